/* From the command line's inputs to a list of files, each with an output of its own. */
#include "pipeline/batch.h"

#include "capture/payload.h"
#include "capture/reader.h"
#include "capture/sigmf.h"
#include "common/cluster.h"
#include "common/message.h"

#include <dirent.h>
#include <errno.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A path in batch.taken. */
typedef struct taken_path {
  const char *path;
  size_t copies; /* the highest number that was added to this name to make another one */
} taken_path;

static int compare_paths(const void *a, const void *b) {
  return strcmp(((const taken_path *)a)->path, ((const taken_path *)b)->path);
}

static taken_path *find_taken(batch *files, const char *path) {
  taken_path *const *found = tfind(&(taken_path){.path = path}, &files->taken, compare_paths);
  return found ? *found : NULL;
}

/* `path` must outlive the tree. */
static int take_path(batch *files, const char *path) {
  if (find_taken(files, path))
    return STATUS_OK;
  taken_path *added = malloc(sizeof *added);
  if (added)
    *added = (taken_path){path, 1};
  if (added && tsearch(added, &files->taken, compare_paths))
    return STATUS_OK;
  free(added);
  return fail_memory();
}

static void forget_taken(batch *files) {
  while (files->taken) {
    taken_path *root = *(taken_path **)files->taken;
    tdelete(root, &files->taken, compare_paths);
    free(root);
  }
}

static uint64_t file_bytes(const char *path) {
  struct stat about;
  if (strcmp(path, "-") ? stat(path, &about) : fstat(STDIN_FILENO, &about))
    return 0;
  return S_ISREG(about.st_mode) ? (uint64_t)about.st_size : 0;
}

static int add_item(batch *files, const char *path, uint64_t bytes) {
  if ((files->count & (files->count - 1)) == 0) {
    batch_item *grown = realloc(files->items, (2 * files->count + 1) * sizeof *grown);
    if (!grown)
      return fail_memory();
    files->items = grown;
  }
  files->items[files->count] = (batch_item){.input = strdup(path), .bytes = bytes};
  return files->items[files->count++].input ? STATUS_OK : fail_memory();
}

/* Protects the inputs that metadata names: a dataset, and the files of its mode. Returns the
 * dataset's size in bytes. */
static uint64_t protect_recording(const char *path) {
  reader *input;
  uint64_t bytes = 0;
  mute_messages(true);
  if (!reader_open(&input, path, &(options){0})) {
    bytes = reader_size(input);
    output_protect_mode(reader_info(input)->mode);
  }
  mute_messages(false);
  reader_close(input);
  return bytes;
}

/* Both files of a pair are one recording, whichever are named. */
static int add_pair(batch *files, const char *path) {
  char meta[PATH_BYTES], data[PATH_BYTES];
  if (sigmf_sibling(meta, path, SIGMF_META) || sigmf_sibling(data, path, SIGMF_DATA))
    return STATUS_INPUT;
  const char *other = strcmp(path, meta) ? meta : data;
  if (find_taken(files, other))
    return STATUS_OK;
  int status = output_protect(other);
  if (!status)
    status = add_item(files, path, files->to_folder ? protect_recording(path) : file_bytes(data));
  return status ? status : take_path(files, files->items[files->count - 1].input);
}

static int add_member(void *files, const char *path, uint64_t bytes) {
  return add_item(files, path, bytes);
}

static int add_file(batch *files, const char *path) {
  int status = output_protect(path);
  if (status)
    return status;
  if (has_extension(path, SIGMF_META) || has_extension(path, SIGMF_DATA))
    return add_pair(files, path);
  if (files->to_folder && has_extension(path, SIGMF_ARCHIVE))
    return sigmf_list_archive(path, add_member, files);
  return add_item(files, path, file_bytes(path));
}

static int is_visible(const struct dirent *entry) { return entry->d_name[0] != '.'; }

/* With --format, a folder's files need no known extension, but must not have another format's. */
static bool is_wanted(const char *path, const options *given) {
  const file_format format = format_of_path(path), stated = (file_format)given->format;
  if (!format)
    return stated && stated != FORMAT_SIGMF;
  return !stated || format == stated || format_as_samples(format, path) == stated;
}

static int add_entry(batch *files, const char *path, const options *given, size_t *skipped) {
  struct stat about;
  if (is_wanted(path, given) && (stat(path, &about) || S_ISREG(about.st_mode)))
    return add_file(files, path);
  ++*skipped;
  return STATUS_OK;
}

static int add_folder(batch *files, const char *folder, const options *given) {
  struct dirent **entries;
  const int count = scandir(folder, &entries, is_visible, alphasort);
  if (count < 0) {
    say("cannot list %s: %s", folder, strerror(errno));
    return add_item(files, folder, 0);
  }
  int status = STATUS_OK;
  size_t skipped = 0;
  for (int i = 0; i < count; i++) {
    char path[PATH_BYTES];
    if (!status)
      status = make_path(path, "%s%s%s", folder, has_extension(folder, "/") ? "" : "/",
                         entries[i]->d_name);
    if (!status)
      status = add_entry(files, path, given, &skipped);
    free(entries[i]);
  }
  free((void *)entries);
  if (skipped)
    say("%s: skipping %zu entr%s whose name is not that of a recording", folder, skipped,
        skipped == 1 ? "y" : "ies");
  return status;
}

/* X.cf32 gives X.bin; where that is taken, X-2.bin and so on. */
static int name_output(batch *files, size_t index, const options *given) {
  batch_item *item = &files->items[index];
  const char *name = strcmp(item->input, "-") ? base_name(item->input) : "stdin";
  const char *extension = payload_extension(payload_of_path("", given));
  const char *slash = has_extension(given->output, "/") ? "" : "/";
  const int stem = stem_length(name);
  char path[PATH_BYTES];
  int status = files->to_folder
                   ? make_path(path, "%s%s%.*s%s", given->output, slash, stem, name, extension)
                   : make_path(path, "%s", given->output);
  taken_path *plain = status ? NULL : find_taken(files, path);
  while (plain && !status && find_taken(files, path))
    status = make_path(path, "%s%s%.*s-%zu%s", given->output, slash, stem, name, ++plain->copies,
                       extension);
  if (status)
    return status;
  item->output = strdup(path);
  item->report = given->report;
  return item->output ? take_path(files, item->output) : fail_memory();
}

/* Several processes cannot tell which of them writes first, so they empty the report at once. */
static int open_report(batch *files, const char *path) {
  const int status = output_open(&files->report, path, false);
  return status || cluster_size() == 1 ? status : output_start(files->report);
}

int batch_plan(batch *files, char *const *inputs, size_t count, const options *given) {
  *files = (batch){.to_folder = count > 1 || is_folder(inputs[0]) || is_folder(given->output) ||
                                has_extension(given->output, "/")};
  int status = STATUS_OK;
  for (size_t i = 0; i < count && !status; i++) {
    status =
        is_folder(inputs[i]) ? add_folder(files, inputs[i], given) : add_file(files, inputs[i]);
  }
  forget_taken(files);
  if (!status && !files->count)
    status = fail(STATUS_INPUT,
                  "%s holds no recordings; for files without a known extension, give --format",
                  inputs[0]);
  if (!status && files->to_folder)
    status = make_folder(given->output, "with several inputs");
  for (size_t i = 0; i < files->count && !status; i++)
    status = name_output(files, i, given);
  forget_taken(files);
  return !status && files->to_folder && given->report ? open_report(files, given->report) : status;
}

int batch_close(batch *files) {
  for (size_t i = 0; i < files->count; i++) {
    free(files->items[i].input);
    free(files->items[i].output);
  }
  free(files->items);
  return output_close(files->report);
}
