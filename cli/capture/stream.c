#include "capture/stream.h"

#include "capture/output.h"
#include "common/message.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A fast pipe is often empty for a moment, and flushing each time would leave cores unused.
 * Ctrl-C may go to another thread, so no wait is endless. */
enum { IDLE_AFTER_MS = 5, SIGNAL_CHECK_MS = 100 };

static int fail_system(stream *in) {
  in->status = STATUS_INPUT;
  return fail(STATUS_INPUT, "cannot read %s: %s", in->name, strerror(errno));
}

static int connect_file(stream *in, const char *path) {
  bool is_standard = !strcmp(path, "-");
  int status = make_path(in->name, "%s", is_standard ? "standard input" : path);
  if (status)
    return status;
  in->descriptor = is_standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_NOCTTY | O_CLOEXEC);
  struct stat about;
  if (in->descriptor < 0 || fstat(in->descriptor, &about))
    return fail_system(in);
  if (S_ISDIR(about.st_mode))
    return fail(STATUS_INPUT, "%s is a folder, not a file", in->name);
  off_t origin = lseek(in->descriptor, 0, SEEK_CUR);
  in->is_file = S_ISREG(about.st_mode) && origin >= 0 && origin <= about.st_size;
  if (in->is_file) {
    in->origin = (uint64_t)origin;
    in->size = (uint64_t)(about.st_size - origin);
  }
  return output_protect(path);
}

int stream_open(stream **opened, const char *path) {
  *opened = NULL;
  stream *in = calloc(1, sizeof *in);
  if (!in)
    return fail_memory();
  in->descriptor = -1;
  int status = connect_file(in, path);
  if (status)
    stream_close(in);
  else
    *opened = in;
  return status;
}

void stream_close(stream *in) {
  if (in && in->descriptor >= 0)
    close(in->descriptor);
  free(in);
}

static bool has_stopped(stream *in) {
  if (!in->status && interrupted())
    in->status = fail(STATUS_FRAMES, "interrupted while reading %s", in->name);
  return in->status || in->abandoned;
}

static bool is_readable(const stream *in, int timeout_ms) {
  return poll(&(struct pollfd){in->descriptor, POLLIN, 0}, 1, timeout_ms) > 0;
}

static bool wait_for_pipe(stream *in) {
  if (is_readable(in, 0))
    return true;
  double start = now_seconds();
  bool ready = is_readable(in, IDLE_AFTER_MS);
  in->waited += now_seconds() - start;
  if (in->idle && (!ready || in->waited * 1e3 >= IDLE_AFTER_MS)) {
    in->waited = 0;
    in->abandoned = !in->idle(in->idle_context);
  }
  while (!has_stopped(in))
    if (ready || is_readable(in, SIGNAL_CHECK_MS))
      return true;
  return false;
}

/* One read that brings something, or 0. A pipe ignores `offset`. */
static size_t fetch(stream *in, uint64_t offset, void *bytes, size_t count) {
  if (offset > (uint64_t)INT64_MAX - in->origin - count)
    return 0;
  while (!has_stopped(in) && (in->is_file || wait_for_pipe(in))) {
    ssize_t got = in->is_file ? pread(in->descriptor, bytes, count, (off_t)(in->origin + offset))
                              : read(in->descriptor, bytes, count);
    if (got >= 0)
      return (size_t)got;
    if (errno != EINTR && errno != EAGAIN)
      fail_system(in);
  }
  return 0;
}

static size_t take_buffered(stream *in, uint8_t *bytes, size_t count) {
  if (in->head == in->tail) {
    in->head = 0;
    in->tail = fetch(in, in->position, in->buffer, STREAM_BUFFER_BYTES);
  }
  size_t taken = in->tail - in->head < count ? in->tail - in->head : count;
  memcpy(bytes, in->buffer + in->head, taken);
  in->head += taken;
  return taken;
}

size_t stream_read(stream *in, void *bytes, size_t count) {
  size_t done = 0;
  while (done < count) {
    uint8_t *next = (uint8_t *)bytes + done;
    bool direct = in->head == in->tail && count - done >= STREAM_BUFFER_BYTES / 8;
    size_t got = direct ? fetch(in, in->position, next, count - done)
                        : take_buffered(in, next, count - done);
    if (!got)
      break;
    done += got;
    in->position += got;
  }
  return done;
}

static size_t peek_pipe(stream *in, uint64_t offset, void *bytes, size_t count) {
  if (offset >= STREAM_BUFFER_BYTES)
    return 0;
  size_t got = 1;
  while (got && in->tail < STREAM_BUFFER_BYTES && in->tail < offset + count) {
    got = fetch(in, 0, in->buffer + in->tail, STREAM_BUFFER_BYTES - in->tail);
    in->tail += got;
  }
  size_t there = in->tail > offset ? in->tail - (size_t)offset : 0;
  count = count < there ? count : there;
  memcpy(bytes, in->buffer + offset, count);
  return count;
}

size_t stream_peek(stream *in, uint64_t offset, void *bytes, size_t count) {
  if (!in->is_file)
    return peek_pipe(in, offset, bytes, count);
  size_t done = 0, got = 1;
  while (got && done < count) {
    got = fetch(in, offset + done, (uint8_t *)bytes + done, count - done);
    done += got;
  }
  return done;
}

void stream_seek(stream *in, uint64_t offset) {
  if (offset >= in->position && offset - in->position <= in->tail - in->head)
    in->head += (size_t)(offset - in->position);
  else
    in->head = in->tail;
  in->position = offset;
}
