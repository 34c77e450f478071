/* What decode reports about frames: a JSON line for each, and a summary with hints. */
#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include "capture/reader.h"

typedef struct totals {
  uint64_t frames, failed, payload_bits, iterations;
  uint64_t erased, clipped, sent_bits;
  uint64_t snr_frames; /* good frames that have an SNR */
  double snr_db_sum;
  size_t threads;
  bool bare_s2;  /* the first frame has a DVB-S2 mode, but no gain from a physical layer */
  bool mimo;     /* the first frame has several antennas */
  bool inverted; /* failed frames decode with the opposite sign */
} totals;

typedef struct report report;

/* With given->in_batch, lines are added to the file and name their input. */
int report_open(report **opened, const char *path, const char *input_name, const options *given);

/* `stream` is the DVB input stream, or -1. `members` is NULL or more JSON for the line, such as
 * "\"sample\":12". */
int report_frame(report *out, uint64_t number, const gfec_mode *mode, const gfec_frame *frame,
                 int stream, const char *members);

int report_flush(report *out);

/* `out` may be NULL. */
int report_close(report *out);

/* Prints the hints that apply and, unless given->in_batch, the summary line. */
void report_summary(const reader *input, const totals *sum, double seconds, const options *given);

#endif
