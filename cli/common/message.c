#include "common/message.h"

#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { LINE_BYTES = 2048 };

static atomic_bool stop_requested;
static atomic_bool progress_shown;
static _Thread_local bool muted;

/* The length of the printable UTF-8 character at `text`, or 0. */
static size_t printable_length(const unsigned char *text) {
  if (text[0] < 0x80)
    return text[0] >= 0x20 && text[0] != 0x7F;
  if (text[0] < 0xC2 || text[0] > 0xF4)
    return 0;
  size_t length = text[0] < 0xE0 ? 2 : text[0] < 0xF0 ? 3 : 4;
  uint32_t code = text[0] & (0x7FU >> length);
  for (size_t i = 1; i < length; i++) {
    if ((text[i] & 0xC0) != 0x80)
      return 0;
    code = code << 6 | (text[i] & 0x3FU);
  }
  static const uint32_t min_code[] = {0, 0, 0xA0, 0x800, 0x10000};
  bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  return code < min_code[length] || code > 0x10FFFF || surrogate || reorders ? 0 : length;
}

void escape_text(char *escaped, size_t size, const char *text) {
  const unsigned char *next = (const unsigned char *)text;
  size_t used = 0;
  while (*next && used + 5 <= size) {
    size_t length = printable_length(next);
    if (length) {
      memcpy(escaped + used, next, length);
      used += length;
      next += length;
    } else {
      used += (size_t)snprintf(escaped + used, 5, "\\x%02x", *next++);
    }
  }
  escaped[used] = '\0';
}

static void format_line(char *escaped, const char *format, va_list arguments) {
  char line[LINE_BYTES];
  vsnprintf(line, sizeof line, format, arguments);
  escape_text(escaped, LINE_BYTES, line);
}

void mute_messages(bool mute) { muted = mute; }

void say(const char *format, ...) {
  if (muted)
    return;
  char line[LINE_BYTES];
  va_list arguments;
  va_start(arguments, format);
  format_line(line, format, arguments);
  va_end(arguments);
  fprintf(stderr, "%sgigafec: %s\n", atomic_exchange(&progress_shown, false) ? "\r\033[K" : "",
          line);
}

void show_progress(const char *format, ...) {
  if (!isatty(STDERR_FILENO))
    return;
  char line[LINE_BYTES];
  va_list arguments;
  va_start(arguments, format);
  format_line(line, format, arguments);
  va_end(arguments);
  /* Line wrap is off while it prints: a wrapped line could not be replaced. */
  fprintf(stderr, "\r\033[K\033[?7l%s\033[?7h", line);
  atomic_store(&progress_shown, true);
}

static void request_stop(int number) {
  (void)number;
  atomic_store(&stop_requested, true);
}

void catch_signals(void) {
  struct sigaction action = {.sa_handler = request_stop, .sa_flags = (int)SA_RESETHAND};
  sigemptyset(&action.sa_mask);
  sigaction(SIGINT, &action, NULL);
  sigaction(SIGTERM, &action, NULL);
  signal(SIGPIPE, SIG_IGN);
  signal(SIGXFSZ, SIG_IGN);
}

bool interrupted(void) { return atomic_load(&stop_requested); }

double now_seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
