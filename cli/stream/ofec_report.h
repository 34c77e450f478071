/* What decode tells about a coherent line: a JSON line for each frame, and a summary. */
#ifndef CLI_STREAM_OFEC_REPORT_H
#define CLI_STREAM_OFEC_REPORT_H

#include "stream/ofec.h"

/* Starts zeroed. */
typedef struct ofec_totals {
  uint64_t frames, failed, failed_edges, gaps, erased;
  double ber_sum;          /* over the frames that are ok */
  uint64_t measured;       /* frames with an SNR: those that are ok, if any is */
  double noise_sum[2];     /* of its inverse */
  gfec_ofec_facts last_ok; /* for its orientation */
} ofec_totals;

void ofec_count(ofec_totals *sum, const gfec_stream_frame *frame, const gfec_ofec_facts *facts);

/* `file_name` is NULL outside a batch. */
int ofec_report_frame(output *report, uint64_t number, const gfec_stream_frame *frame,
                      const gfec_ofec_facts *facts, bool has_symbols, const char *mode,
                      const char *file_name);

void ofec_summarise(const ofec_totals *sum, const gfec_stream *stream, double seconds,
                    const options *given);

#endif
