#include "capture/output.h"

#include "capture/format.h"
#include "common/message.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUFFER_BYTES = 1 << 17, BUFFER_UNITS = 2048 };

struct output {
  int descriptor, status;
  bool is_standard, is_regular;
  uint64_t size;
  size_t capacity, used, units;
  uint32_t unit_ends[BUFFER_UNITS];
  char name[PATH_BYTES];
  uint8_t buffer[BUFFER_BYTES];
};

/* A file that is an input, or an open output. Links give it many names but one device and inode. */
typedef struct claim {
  struct claim *next;
  dev_t device;
  ino_t inode;
  const output *writer; /* NULL for an input */
} claim;

static claim *claims;
static pthread_mutex_t claims_lock = PTHREAD_MUTEX_INITIALIZER;

static const claim *find_claim(const struct stat *file) {
  const claim *found = claims;
  while (found && (found->device != file->st_dev || found->inode != file->st_ino))
    found = found->next;
  return found;
}

static int refuse_claimed(const claim *other, const char *name) {
  return other ? fail(STATUS_INPUT, "%s is also %s: refusing to overwrite it", name,
                      other->writer ? "another output" : "an input")
               : STATUS_OK;
}

static int claim_locked(const struct stat *file, const output *writer) {
  const claim *other = find_claim(file);
  if (other)
    return writer ? refuse_claimed(other, writer->name) : STATUS_OK;
  claim *added = malloc(sizeof *added);
  if (!added)
    return fail_memory();
  *added = (claim){claims, file->st_dev, file->st_ino, writer};
  claims = added;
  return STATUS_OK;
}

static int claim_file(const struct stat *file, const output *writer) {
  if (!S_ISREG(file->st_mode) && !S_ISBLK(file->st_mode))
    return STATUS_OK;
  pthread_mutex_lock(&claims_lock);
  int status = claim_locked(file, writer);
  pthread_mutex_unlock(&claims_lock);
  return status;
}

static void release_claim(const output *writer) {
  pthread_mutex_lock(&claims_lock);
  claim **link = &claims;
  while (*link && (*link)->writer != writer)
    link = &(*link)->next;
  claim *found = *link;
  if (found)
    *link = found->next;
  pthread_mutex_unlock(&claims_lock);
  free(found);
}

int output_protect(const char *path) {
  struct stat file;
  if (strcmp(path, "-") ? stat(path, &file) : fstat(STDIN_FILENO, &file))
    return STATUS_OK;
  return claim_file(&file, NULL);
}

int output_protect_mode(const char *mode) {
  int status = STATUS_OK;
  for (const char *value = strchr(mode, '='); value && !status; value = strchr(value, '=')) {
    char path[PATH_BYTES];
    value++;
    snprintf(path, sizeof path, "%.*s", (int)strcspn(value, ","), value);
    status = output_protect(path);
  }
  return status;
}

int output_check(const char *path) {
  struct stat file;
  if (!strcmp(path, "-") || stat(path, &file))
    return STATUS_OK;
  pthread_mutex_lock(&claims_lock);
  int status = refuse_claimed(find_claim(&file), path);
  pthread_mutex_unlock(&claims_lock);
  return status;
}

static int fail_system(output *file) {
  file->status = STATUS_OUTPUT;
  return fail(STATUS_OUTPUT, "cannot write %s: %s", file->name, strerror(errno));
}

static int connect_file(output *file, const char *path, int flag, struct stat *about) {
  file->descriptor = file->is_standard
                         ? STDOUT_FILENO
                         : open(path, O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC | flag, 0666);
  if (file->descriptor < 0 || fstat(file->descriptor, about))
    return fail_system(file);
  file->is_regular = S_ISREG(about->st_mode);
  return STATUS_OK;
}

static int replace_file(output *file, const char *path, bool binary) {
  struct stat about;
  bool existed = !(file->is_standard ? fstat(STDOUT_FILENO, &about) : stat(path, &about));
  int status = existed ? claim_file(&about, file) : STATUS_OK;
  if (!status)
    status = connect_file(file, path, O_TRUNC, &about);
  if (!status && binary && isatty(file->descriptor))
    return fail(STATUS_INPUT, "refusing to write binary data to a terminal: name a file with -o, "
                              "or use a pipe");
  return status || existed ? status : claim_file(&about, file);
}

static int open_file(output **opened, const char *path, bool binary, bool appends) {
  *opened = NULL;
  output *file = calloc(1, sizeof *file);
  if (!file)
    return fail_memory();
  file->descriptor = -1;
  file->is_standard = !strcmp(path, "-");
  int status = make_path(file->name, "%s", file->is_standard ? "standard output" : path);
  if (!status)
    status = appends ? connect_file(file, path, O_APPEND, &(struct stat){0})
                     : replace_file(file, path, binary);
  /* A pipe keeps only a write of up to PIPE_BUF bytes in one piece. */
  file->capacity = appends && !file->is_regular ? PIPE_BUF : BUFFER_BYTES;
  if (status)
    output_close(file);
  else
    *opened = file;
  return status;
}

int output_open(output **opened, const char *path, bool binary) {
  return open_file(opened, path, binary, false);
}

int output_append(output **opened, const char *path) {
  return open_file(opened, path, false, true);
}

/* Returns the bytes written, which fall short only after an error. */
static size_t write_all(output *file, const uint8_t *bytes, size_t count) {
  size_t done = 0;
  while (done < count && !file->status) {
    ssize_t wrote = write(file->descriptor, bytes + done, count - done);
    if (wrote >= 0)
      done += (size_t)wrote;
    else if (errno == EAGAIN)
      poll(&(struct pollfd){file->descriptor, POLLOUT, 0}, 1, -1);
    else if (errno != EINTR)
      fail_system(file);
  }
  file->size += done;
  return done;
}

static void take_back(output *file, size_t bytes) {
  if (!bytes || !file->is_regular)
    return;
  off_t end = lseek(file->descriptor, -(off_t)bytes, SEEK_CUR);
  if (end >= 0 && !ftruncate(file->descriptor, end))
    file->size -= bytes;
}

int output_flush(output *file) {
  size_t done = write_all(file, file->buffer, file->used);
  while (file->units && file->unit_ends[file->units - 1] > done)
    file->units--;
  take_back(file, done - (file->units ? file->unit_ends[file->units - 1] : 0));
  file->used = file->units = 0;
  return file->status;
}

int output_write(output *file, const void *unit, size_t bytes) {
  if (bytes > file->capacity - file->used || file->units == BUFFER_UNITS)
    output_flush(file);
  if (file->status || !bytes)
    return file->status;
  if (bytes > file->capacity) {
    size_t done = write_all(file, unit, bytes);
    take_back(file, done < bytes ? done : 0);
    return file->status;
  }
  memcpy(file->buffer + file->used, unit, bytes);
  file->used += bytes;
  file->unit_ends[file->units++] = (uint32_t)file->used;
  return STATUS_OK;
}

uint64_t output_size(const output *file) { return file->size; }

int output_rewrite_start(output *file, const void *start, size_t bytes) {
  /* Standard output may be a file that held something before, or one that only appends. */
  if (!file->is_regular || file->size < bytes || (fcntl(file->descriptor, F_GETFL) & O_APPEND))
    return STATUS_OK;
  off_t origin = lseek(file->descriptor, 0, SEEK_CUR) - (off_t)file->size;
  return pwrite(file->descriptor, start, bytes, origin) == (ssize_t)bytes ? STATUS_OK
                                                                          : fail_system(file);
}

int output_close(output *file) {
  if (!file)
    return STATUS_OK;
  output_flush(file);
  if (file->descriptor >= 0 && !file->is_standard && close(file->descriptor) && !file->status)
    fail_system(file);
  int status = file->status;
  release_claim(file);
  free(file);
  return status;
}
