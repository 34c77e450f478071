/* From the command line's inputs to a list of files, each with an output of its own. */
#include "pipeline/batch.h"

#include "capture/output.h"
#include "capture/payload.h"
#include "capture/reader.h"
#include "capture/sigmf.h"
#include "common/message.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_folder(const char *path) {
  struct stat about;
  return strcmp(path, "-") != 0 && !stat(path, &about) && S_ISDIR(about.st_mode);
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

/* Metadata can name more inputs: a dataset, and the files of its mode. Returns the samples' size.
 */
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
  for (size_t i = 0; i < files->count; i++)
    if (!strcmp(files->items[i].input, other))
      return STATUS_OK;
  int status = output_protect(other);
  return status
             ? status
             : add_item(files, path, files->to_folder ? protect_recording(path) : file_bytes(data));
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
  const int format = (int)format_of_path(path);
  if (!format)
    return given->format && given->format != FORMAT_SIGMF;
  return !given->format || format == given->format;
}

static int add_entry(batch *files, const char *path, const options *given, size_t *passed_over) {
  struct stat about;
  if (is_wanted(path, given) && (stat(path, &about) || S_ISREG(about.st_mode)))
    return add_file(files, path);
  ++*passed_over;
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
  size_t passed_over = 0;
  for (int i = 0; i < count; i++) {
    char path[PATH_BYTES];
    if (!status)
      status = make_path(path, "%s%s%s", folder, has_extension(folder, "/") ? "" : "/",
                         entries[i]->d_name);
    if (!status)
      status = add_entry(files, path, given, &passed_over);
    free(entries[i]);
  }
  free((void *)entries);
  if (passed_over)
    say("%s: passing over %zu entr%s whose name is not that of a recording", folder, passed_over,
        passed_over == 1 ? "y" : "ies");
  return status;
}

static int make_folder(const char *folder) {
  char path[PATH_BYTES];
  if (!strcmp(folder, "-"))
    return fail(STATUS_INPUT, "with several inputs, -o must name a folder");
  if (make_path(path, "%s/", folder))
    return STATUS_INPUT;
  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    bool exists = !mkdir(path, 0777) || errno == EEXIST;
    if (!exists)
      return fail(STATUS_OUTPUT, "cannot create the folder %s: %s", path, strerror(errno));
    *slash = '/';
  }
  return is_folder(folder)
             ? STATUS_OK
             : fail(STATUS_INPUT, "with several inputs, -o must name a folder, and %s is a file",
                    folder);
}

static bool is_taken(const batch *files, size_t count, const char *path) {
  for (size_t i = 0; i < count; i++)
    if (!strcmp(files->items[i].output, path))
      return true;
  return false;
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
  for (size_t copy = 2; !status && is_taken(files, index, path); copy++)
    status = make_path(path, "%s%s%.*s-%zu%s", given->output, slash, stem, name, copy, extension);
  if (status)
    return status;
  item->output = strdup(path);
  item->report = given->report;
  return item->output ? STATUS_OK : fail_memory();
}

/* All files add their lines to one report, which no output may then replace. */
static int start_report(const char *path) {
  output *file;
  int status = output_open(&file, path, false);
  if (!status)
    status = output_close(file);
  return status || !strcmp(path, "-") ? status : output_protect(path);
}

int batch_plan(batch *files, char *const *inputs, size_t count, const options *given) {
  *files = (batch){.to_folder = count > 1 || is_folder(inputs[0]) || is_folder(given->output) ||
                                has_extension(given->output, "/")};
  int status = STATUS_OK;
  for (size_t i = 0; i < count && !status; i++) {
    status =
        is_folder(inputs[i]) ? add_folder(files, inputs[i], given) : add_file(files, inputs[i]);
  }
  if (!status && !files->count)
    status = fail(STATUS_INPUT,
                  "%s holds no recordings; for files without a known extension, give --format",
                  inputs[0]);
  if (!status && files->to_folder)
    status = make_folder(given->output);
  for (size_t i = 0; i < files->count && !status; i++)
    status = name_output(files, i, given);
  return !status && files->to_folder && given->report ? start_report(given->report) : status;
}

void batch_free(batch *files) {
  for (size_t i = 0; i < files->count; i++) {
    free(files->items[i].input);
    free(files->items[i].output);
  }
  free(files->items);
}
