/* A polyphase filter on a stream, which shapes pulses or changes the sample clock. Push samples,
 * pull until nothing comes, and push again. */
#ifndef GFI_RESAMPLER_H
#define GFI_RESAMPLER_H

#include "dsp/polyphase.h"

typedef struct gfi_resampler gfi_resampler;

/* Output k lies at the input time k step - delay, and `delay` is at most the filter's lead. NULL if
 * memory runs out. */
gfi_resampler *gfi_resampler_create(gfi_arena *arena, gfi_isa isa, gfi_polyphase filter,
                                    double step, double delay);

/* Takes some of the float pairs, and returns how many. */
size_t gfi_resampler_push(gfi_resampler *resampler, const float *pairs, size_t count);

/* Lets the output run on until `delay` after the last input. */
void gfi_resampler_end(gfi_resampler *resampler);

/* Writes up to `capacity` float pairs, and returns how many. */
size_t gfi_resampler_pull(gfi_resampler *resampler, float *pairs, size_t capacity);

#endif
