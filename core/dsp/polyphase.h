/* Polyphase FIR filters: their design, and their use at any sampling instants. The functions that
 * design one return false if memory runs out. */
#ifndef GFI_POLYPHASE_H
#define GFI_POLYPHASE_H

#include "kernels/sync.h"

/* The root-raised-cosine pulse, `time` symbols from its centre. Its energy is 1. */
double gfi_root_raised_cosine(double time, double rolloff);

/* sinc(time) under a Kaiser window for 70 dB, which ends at +-reach. */
double gfi_windowed_sinc(double time, double reach);

/* The matched filter, for `sps` input samples a symbol. With `selective` it is twice as long, and
 * rejects a stronger adjacent carrier. */
bool gfi_polyphase_matched(gfi_polyphase *filter, gfi_arena *arena, double sps, double rolloff,
                           bool selective);

/* The pulse-shaping filter: symbols of energy 1 become samples of power 1. */
bool gfi_polyphase_pulse(gfi_polyphase *filter, gfi_arena *arena, double rolloff);

/* Interpolates a signal between its samples. */
bool gfi_polyphase_interpolator(gfi_polyphase *filter, gfi_arena *arena);

/* Rows of zeros, for the caller to fill. */
bool gfi_polyphase_create(gfi_polyphase *filter, gfi_arena *arena, size_t min_taps,
                          unsigned phase_bits);

/* The samples that a filter reads before the one that it is centred on. */
static inline size_t gfi_polyphase_lead(const gfi_polyphase *filter) {
  return filter->taps / 2 - 1;
}

/* Filters at the times first + k step, in samples from the start of `in`. */
void gfi_polyphase_apply(const gfi_polyphase *filter, const gfi_sync_kernels *kernels,
                         gfi_planes in, double first, double step, size_t count, float *pairs);

#endif
