/* What `bench` prints, as text or JSON. */
#ifndef CLI_SIM_FIGURES_H
#define CLI_SIM_FIGURES_H

#include "sim/timing.h"

#include <jansson.h>

enum { DEFAULT_BENCH_SECONDS = 2 };

typedef struct bench_setting {
  const char *mode;
  char channel[160];   /* in words */
  double esn0_db, ber; /* of the input; NaN where one does not apply */
  size_t frame_bits;   /* of payload */
  size_t threads, batch;
} bench_setting;

int figures_print(const bench_setting *setting, const timing *measured, const options *given);

/* Percentiles in microseconds, as a line of text and as a JSON object. */
void figures_print_latency(const char *label, const latencies *delays);
json_t *figures_latency_json(const latencies *delays);

/* Prints and frees the object. NULL is taken for a lack of memory. */
int figures_print_json(json_t *object);

#endif
