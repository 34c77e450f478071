/* Exit statuses, messages on standard error, and Ctrl-C.
 *
 * Throughout the command, a function that returns `int` returns an exit status, and has already
 * said why if that is not STATUS_OK. */
#ifndef CLI_MESSAGE_H
#define CLI_MESSAGE_H

#include <gigafec/gigafec.h>
#include <stdbool.h>

enum {
  STATUS_OK = 0,
  STATUS_FRAMES = 1, /* some frames failed, or the input was not read to the end of a frame */
  STATUS_INPUT = 2,  /* bad usage or unreadable input */
  STATUS_OUTPUT = 3  /* output, memory or device failure */
};

static inline int worst_status(int a, int b) { return a > b ? a : b; }

/* Prints one line. Control characters and invalid UTF-8 in it are escaped, so the arguments may
 * come from files. */
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* While muted, this thread's `say` prints nothing: for a first look at a file, whose errors are
 * reported when it is decoded. */
void mute_messages(bool mute);

/* Prints one line like `say`, and gives `status`. */
#define fail(status, ...) (say(__VA_ARGS__), (status))
#define fail_memory() fail(STATUS_OUTPUT, "out of memory")

static inline int fail_library(const gfec_error *error) {
  say("%s", error->message);
  return error->status == GFEC_ERROR_MEMORY || error->status == GFEC_ERROR_DEVICE ? STATUS_OUTPUT
                                                                                  : STATUS_INPUT;
}

/* Replaces the progress line, if standard error is a terminal. The next message erases it. */
void show_progress(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Copies text, writing as \xNN each byte that a terminal would not show as text. */
void escape_text(char *escaped, size_t size, const char *text);

/* After this, SIGINT and SIGTERM only make `interrupted` true (a second one ends the process), and
 * a closed pipe or a file size limit is a write error. */
void catch_signals(void);
bool interrupted(void);

/* A monotonic clock. */
double now_seconds(void);

#endif
