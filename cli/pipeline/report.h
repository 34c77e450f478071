/* What decode tells about frames: a JSON line for each, and a summary with hints. */
#ifndef CLI_REPORT_H
#define CLI_REPORT_H

#include "pipeline/pipeline.h"

typedef struct report report;

/* With given->in_batch, lines are added to the file and name their input. */
int report_open(report **opened, const char *path, const char *input_name, const options *given);
int report_frame(report *out, uint64_t number, const gfec_mode *mode, const slot *done);
int report_flush(report *out);

/* `out` may be NULL. */
int report_close(report *out);

/* Prints the hints that apply and, unless given->in_batch, the summary line. */
void report_summary(const reader *input, const totals *sum, double seconds, const options *given);

#endif
