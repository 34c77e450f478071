#include "capture/sigmf.h"

#include "capture/metadata.h"
#include "capture/tar.h"
#include "common/message.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

int sigmf_sibling(char *sibling, const char *path, const char *extension) {
  bool replaces = has_extension(path, SIGMF_META) || has_extension(path, SIGMF_DATA);
  int stem = replaces ? stem_length(path) : (int)strlen(path);
  int status = make_path(sibling, "%.*s%s", stem, path, extension);
  for (int i = stem; !status && sibling[i] && path[i]; i++)
    if (isupper((unsigned char)path[i]))
      sibling[i] = (char)toupper(sibling[i]);
  return status;
}

const char *sigmf_member_name(const char *path) {
  for (const char *slash = strchr(path, '/'); slash; slash = strchr(slash + 1, '/')) {
    char archive[PATH_BYTES];
    struct stat about;
    snprintf(archive, sizeof archive, "%.*s", (int)(slash - path), path);
    if (has_extension(archive, SIGMF_ARCHIVE) && !stat(archive, &about) && S_ISREG(about.st_mode))
      return slash + 1;
  }
  return NULL;
}

static int open_file(stream **opened, const char *path) {
  int status = stream_open(opened, path);
  if (!status && !(*opened)->is_file)
    return fail(STATUS_INPUT, "%s is a pipe; SigMF is read from files", (*opened)->name);
  return status;
}

static int load_metadata(metadata **meta, stream *in, extent where, const char *name,
                         layout *form) {
  if (where.end - where.begin > METADATA_MAX_BYTES)
    return fail(STATUS_INPUT, "%s is larger than %d MiB, the limit for metadata", name,
                METADATA_MAX_BYTES >> 20);
  size_t bytes = (size_t)(where.end - where.begin);
  char *text = malloc(bytes + 1);
  if (!text)
    return fail_memory();
  bytes = stream_peek(in, where.begin, text, bytes);
  int status = in->status ? in->status : metadata_parse(meta, name, text, bytes, form);
  free(text);
  return status;
}

static int dataset_path(char *path, const metadata *meta, const char *meta_path) {
  const char *dataset = metadata_dataset(meta);
  if (!dataset)
    return sigmf_sibling(path, meta_path, SIGMF_DATA);
  return make_path(path, "%.*s%s%s", (int)(base_name(meta_path) - meta_path), meta_path,
                   base_name(meta_path) == meta_path && !strcmp(dataset, "-") ? "./" : "", dataset);
}

static bool is_file(const char *path, struct stat *about) {
  return !stat(path, about) && S_ISREG(about->st_mode);
}

/* Looks for a file that a recording's mode names, by its path from the recording's folder and then
 * by its last part. The working folder comes first, since that is where `encode` found the file. */
static bool find_beside(char *found, const char *named, const char *recording) {
  const int folder = (int)(base_name(recording) - recording);
  const char *const tails[] = {named, base_name(named)};
  struct stat here, beside;
  for (size_t i = 0; i < sizeof tails / sizeof tails[0]; i++) {
    if (snprintf(found, PATH_BYTES, "%.*s%s", folder, recording, tails[i]) >= PATH_BYTES ||
        !is_file(found, &beside) || strchr(found, ','))
      continue;
    if (stat(named, &here))
      return true;
    if (here.st_ino != beside.st_ino && named[0] != '/')
      say("%s names %s: reading that in the working folder, not %s", recording, named, found);
    break;
  }
  return false;
}

/* Lets a recording and its matrix be moved together, or be decoded from another folder. */
static void locate_mode_files(capture_info *info, const char *recording) {
  char located[MODE_BYTES], value[PATH_BYTES], found[PATH_BYTES];
  const char *copied = info->mode;
  size_t used = 0;
  for (const char *at = info->mode; (at = strchr(at, '=')) && used < sizeof located;) {
    const char *end = mode_value(value, at);
    if (find_beside(found, value, recording)) {
      used += (size_t)snprintf(located + used, sizeof located - used, "%.*s=%s", (int)(at - copied),
                               copied, found);
      copied = end;
    }
    at = end;
  }
  if (!used || used + strlen(copied) >= sizeof located)
    return;
  memcpy(located + used, copied, strlen(copied) + 1);
  /* A value such as fec=ldpc may be a file's name by chance. */
  gfec_mode *as_recorded;
  if (gfec_mode_create(&as_recorded, info->mode, NULL))
    memcpy(info->mode, located, strlen(located) + 1);
  gfec_mode_destroy(as_recorded);
}

static int open_dataset(stream **data, layout *form, const metadata *meta, const char *meta_path) {
  char path[PATH_BYTES];
  int status = dataset_path(path, meta, meta_path);
  if (status)
    return status;
  if (access(path, F_OK))
    return fail(STATUS_INPUT, "%s has no data file: %s is missing", meta_path, path);
  status = open_file(data, path);
  return status ? status : metadata_place(meta, (extent){0, (*data)->size}, form);
}

static int open_pair(stream **data, layout *form, const char *path) {
  char meta_path[PATH_BYTES];
  stream *file = NULL;
  metadata *meta = NULL;
  int status = sigmf_sibling(meta_path, path, SIGMF_META);
  if (!status)
    status = open_file(&file, meta_path);
  if (!status)
    status = load_metadata(&meta, file, (extent){0, file->size}, meta_path, form);
  if (!status)
    status = open_dataset(data, form, meta, meta_path);
  metadata_free(meta);
  stream_close(file);
  return status;
}

/* macOS archives hold a "._X" of file attributes beside each X. */
static bool is_recording(const char *member) {
  return has_extension(member, SIGMF_META) && strncmp(base_name(member), "._", 2) != 0;
}

/* `wanted` is the member's path or its last part, with or without the extension. */
static bool is_named(const char *member, const char *wanted) {
  char name[PATH_BYTES];
  return !sigmf_sibling(name, wanted, SIGMF_META) &&
         (!strcasecmp(member, name) || !strcasecmp(base_name(member), name));
}

static int find_recording(stream *in, const char *wanted, tar_member *found) {
  tar_member member = {0};
  char names[1024] = "";
  size_t count = 0, used = 0;
  while (tar_next(in, &member)) {
    if (!is_recording(member.name))
      continue;
    if (used < sizeof names)
      used += (size_t)snprintf(names + used, sizeof names - used, "%s%.*s", used ? ", " : "",
                               stem_length(member.name), member.name);
    if ((!wanted || is_named(member.name, wanted)) && !count++)
      *found = member;
  }
  if (member.status || count == 1)
    return member.status;
  if (!used)
    return fail(STATUS_INPUT, "%s holds no " SIGMF_META " file", in->name);
  return fail(STATUS_INPUT, "%s holds the recordings %s: name one as %s/NAME", in->name, names,
              in->name);
}

int sigmf_list_archive(const char *path,
                       int (*found)(void *context, const char *path, uint64_t bytes),
                       void *context) {
  stream *in = NULL;
  tar_member member = {0};
  size_t count = 0;
  mute_messages(true);
  if (!stream_open(&in, path) && in->is_file)
    while (tar_next(in, &member))
      count += is_recording(member.name);
  mute_messages(false);
  int status = STATUS_OK;
  if (count < 2 || member.status) {
    status = found(context, path, in ? in->size : 0);
  } else {
    char name[PATH_BYTES];
    for (member = (tar_member){0}; !status && tar_next(in, &member);)
      if (is_recording(member.name) && !make_path(name, "%s/%s", path, member.name))
        status = found(context, name, in->size / count);
  }
  stream_close(in);
  return status;
}

static int find_dataset(stream *in, layout *form, const metadata *meta, const char *meta_name) {
  char name[PATH_BYTES];
  int status = dataset_path(name, meta, meta_name);
  tar_member member = {.status = status};
  while (!status && tar_next(in, &member))
    if (!strcmp(member.name, name))
      return metadata_place(meta, member.bytes, form);
  return member.status ? member.status
                       : fail(STATUS_INPUT, "%s has no data file: %s is missing", in->name, name);
}

static int open_archive(stream **data, layout *form, const char *path, const char *wanted) {
  char name[PATH_BYTES];
  tar_member recording = {0};
  metadata *meta = NULL;
  int status = make_path(name, "%.*s", wanted ? (int)(wanted - path) - 1 : (int)strlen(path), path);
  if (!status)
    status = open_file(data, name);
  if (!status)
    status = find_recording(*data, wanted, &recording);
  if (!status)
    status = load_metadata(&meta, *data, recording.bytes, path, form);
  if (!status)
    status = find_dataset(*data, form, meta, recording.name);
  metadata_free(meta);
  return status;
}

int sigmf_open(stream **data, layout *form, const char *path) {
  const char *wanted = sigmf_member_name(path);
  const bool is_archive = wanted || has_extension(path, SIGMF_ARCHIVE) || !strcmp(path, "-");
  const int status =
      is_archive ? open_archive(data, form, path, wanted) : open_pair(data, form, path);
  if (!status)
    locate_mode_files(&form->info, is_archive ? (*data)->name : path);
  return status;
}
