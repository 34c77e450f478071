/* The frames that `bench` decodes repeatedly: too many for the CPU's branch predictor or caches. */
#ifndef CLI_SIM_WORKLOAD_H
#define CLI_SIM_WORKLOAD_H

#include "sim/frame_source.h"

typedef struct workload {
  frame_source flow;
  uint8_t *inputs;       /* for --stage code or --ber: the LLRs or bits that replace the symbols */
  gfec_options decoding; /* with the stage */
} workload;

/* The frame count is a multiple of `batch`. Call workload_close whatever it returns. */
int workload_open(workload *load, const gfec_mode *mode, const options *given, double esn0_db,
                  size_t batch);
void workload_close(workload *load);

#endif
