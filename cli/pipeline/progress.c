#include "pipeline/progress.h"

#include "common/message.h"

#include <pthread.h>

enum { STEP_BYTES = 1 << 18 };
static const double SHOW_EVERY_SECONDS = 0.25;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static progress sum;
static uint64_t expected_bytes;
static double started, shown;

void progress_start(uint64_t input_bytes) {
  expected_bytes = input_bytes;
  started = shown = now_seconds();
}

static void show(double seconds) {
  const double megabits = 1e-6 * (double)sum.payload_bits;
  if (sum.input_bytes > expected_bytes) {
    show_progress("%.0f Mbit, %.1f Mbit/s", megabits, megabits / seconds);
    return;
  }
  const double share = (double)sum.input_bytes / (double)expected_bytes;
  const long long left = (long long)(seconds / share - seconds + 0.5);
  show_progress("%.0f %%, %.1f Mbit/s, %lld:%02lld left", 100 * share, megabits / seconds,
                left / 60, left % 60);
}

void progress_update(progress *part, const reader *input, uint64_t payload_bits) {
  const uint64_t position = reader_position(input);
  if (position < part->input_bytes + STEP_BYTES)
    return;
  pthread_mutex_lock(&lock);
  sum.input_bytes += position - part->input_bytes;
  sum.payload_bits += payload_bits - part->payload_bits;
  const double now = now_seconds();
  if (now - shown >= SHOW_EVERY_SECONDS) {
    shown = now;
    show(now - started);
  }
  pthread_mutex_unlock(&lock);
  *part = (progress){position, payload_bits};
}
