#include "capture/output.h"

#include "capture/format.h"
#include "common/message.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <pthread.h>
#include <search.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Large writes let the kernel cache a file in large pages, which is several times cheaper. A pipe
 * gets small ones, so that its reader works meanwhile. */
enum { BUFFER_BYTES = 1 << 20, PIPE_BYTES = 1 << 17, BUFFER_UNITS = 1 << 14 };

/* A file that is an input, or an open output. Links give it many names but one device and inode. */
typedef struct claim {
  dev_t device;
  ino_t inode;
  output *writer; /* NULL for an input */
} claim;

struct output {
  int descriptor, status;
  bool is_standard, is_regular;
  bool is_new, started;
  claim own;
  output *holder; /* where this one appends: the output that holds the file open */
  output *next_unsettled;
  uint64_t size;
  size_t capacity, used, units;
  uint32_t *unit_ends;
  uint8_t *buffer;
  char name[PATH_BYTES];
};

static void *claims; /* a search tree */
static pthread_mutex_t claims_lock = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local output *unsettled;

static int compare_claims(const void *left, const void *right) {
  const claim *a = left, *b = right;
  if (a->device != b->device)
    return a->device < b->device ? -1 : 1;
  return (a->inode > b->inode) - (a->inode < b->inode);
}

/* The lock must be held. */
static const claim *find_claim(const struct stat *file) {
  const claim key = {.device = file->st_dev, .inode = file->st_ino};
  const claim *const *found = tfind(&key, &claims, compare_claims);
  return found ? *found : NULL;
}

static int refuse_claimed(const claim *other, const char *name) {
  return other ? fail(STATUS_INPUT, "%s is also %s: refusing to overwrite it", name,
                      other->writer ? "another output" : "an input")
               : STATUS_OK;
}

/* An input's claim lasts as long as the process, and an output's until it is released. */
static int claim_locked(const struct stat *file, output *writer) {
  const claim *other = find_claim(file);
  if (other)
    return writer ? refuse_claimed(other, writer->name) : STATUS_OK;
  claim *added = writer ? &writer->own : malloc(sizeof *added);
  if (!added)
    return fail_memory();
  *added = (claim){file->st_dev, file->st_ino, writer};
  if (tsearch(added, &claims, compare_claims))
    return STATUS_OK;
  if (!writer)
    free(added);
  return fail_memory();
}

static int claim_file(const struct stat *file, output *writer) {
  if (!S_ISREG(file->st_mode) && !S_ISBLK(file->st_mode))
    return STATUS_OK;
  pthread_mutex_lock(&claims_lock);
  int status = claim_locked(file, writer);
  pthread_mutex_unlock(&claims_lock);
  return status;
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
    value = mode_value(path, value);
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

/* Closes and frees. A file that was created but never started is removed. */
static int release(output *file) {
  if (file->descriptor >= 0 && !file->is_standard && close(file->descriptor) && !file->status)
    fail_system(file);
  pthread_mutex_lock(&claims_lock);
  if (file->own.writer)
    tdelete(&file->own, &claims, compare_claims);
  pthread_mutex_unlock(&claims_lock);
  if (file->is_new && !file->started)
    unlink(file->name);
  const int status = file->status;
  free(file->unit_ends);
  free(file->buffer);
  free(file);
  return status;
}

static int connect_file(output *file, const char *path, int flag, struct stat *about) {
  const int flags = O_WRONLY | O_CREAT | O_NOCTTY | O_CLOEXEC | flag;
  file->descriptor = file->is_standard ? STDOUT_FILENO : open(path, flags | O_EXCL, 0666);
  file->is_new = !file->is_standard && file->descriptor >= 0;
  if (file->descriptor < 0 && errno == EEXIST)
    file->descriptor = open(path, flags, 0666);
  if (file->descriptor < 0 || fstat(file->descriptor, about))
    return fail_system(file);
  file->is_regular = S_ISREG(about->st_mode);
  return STATUS_OK;
}

static int connect_to_replace(output *file, const char *path, bool binary) {
  struct stat about;
  int status = output_check(path);
  if (!status)
    status = connect_file(file, path, 0, &about);
  if (!status && binary && isatty(file->descriptor))
    return fail(STATUS_INPUT, "refusing to write binary data to a terminal: name a file with -o, "
                              "or use a pipe");
  file->capacity = file->is_regular ? BUFFER_BYTES : PIPE_BYTES;
  return status ? status : claim_file(&about, file);
}

static int connect_to_append(output *file, const char *path) {
  struct stat about;
  const int status = connect_file(file, path, O_APPEND, &about);
  if (status)
    return status;
  /* A pipe keeps only a write of up to PIPE_BUF bytes in one piece. */
  file->capacity = file->is_regular ? BUFFER_BYTES : PIPE_BUF;
  pthread_mutex_lock(&claims_lock);
  const claim *held = find_claim(&about);
  file->holder = held ? held->writer : NULL;
  pthread_mutex_unlock(&claims_lock);
  file->started = !file->holder;
  return STATUS_OK;
}

static int open_file(output **opened, const char *path, bool binary, bool appends) {
  *opened = NULL;
  output *file = calloc(1, sizeof *file);
  if (!file)
    return fail_memory();
  file->descriptor = -1;
  file->is_standard = !strcmp(path, "-");
  file->buffer = malloc(BUFFER_BYTES);
  file->unit_ends = malloc(BUFFER_UNITS * sizeof *file->unit_ends);
  int status = file->buffer && file->unit_ends
                   ? make_path(file->name, "%s", file->is_standard ? "standard output" : path)
                   : fail_memory();
  if (!status)
    status = appends ? connect_to_append(file, path) : connect_to_replace(file, path, binary);
  if (status)
    release(file);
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

/* The shell has emptied standard output already, or means it to be appended to. */
static int empty_once(output *file) {
  if (!file->started && file->is_regular && !file->is_standard && !file->is_new &&
      ftruncate(file->descriptor, 0))
    fail_system(file);
  file->started = true;
  return file->status;
}

int output_start(output *file) {
  if (file->started || !file->holder)
    return empty_once(file);
  pthread_mutex_lock(&claims_lock);
  file->status = empty_once(file->holder);
  pthread_mutex_unlock(&claims_lock);
  file->started = true;
  return file->status;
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
  if (!file->started)
    return file->status;
  size_t done = write_all(file, file->buffer, file->used);
  while (file->units && file->unit_ends[file->units - 1] > done)
    file->units--;
  take_back(file, done - (file->units ? file->unit_ends[file->units - 1] : 0));
  file->used = file->units = 0;
  return file->status;
}

int output_write_framing(output *file, const void *unit, size_t bytes) {
  if (bytes > file->capacity - file->used || file->units == BUFFER_UNITS) {
    output_start(file);
    output_flush(file);
  }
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

int output_write(output *file, const void *unit, size_t bytes) {
  if (bytes && !file->started)
    output_start(file);
  return output_write_framing(file, unit, bytes);
}

uint64_t output_size(const output *file) { return file->size + file->used; }

int output_rewrite_start(output *file, const void *start, size_t bytes) {
  if (!file->started && file->used >= bytes) {
    memcpy(file->buffer, start, bytes);
    return STATUS_OK;
  }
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
  if (file->started || file->holder) {
    output_flush(file);
    return release(file);
  }
  file->next_unsettled = unsettled;
  unsettled = file;
  return STATUS_OK;
}

int output_settle(int status) {
  const bool keeps = status < STATUS_INPUT;
  while (unsettled) {
    output *file = unsettled;
    unsettled = file->next_unsettled;
    if (keeps && !output_start(file))
      output_flush(file);
    status = worst_status(status, release(file));
  }
  return status;
}
