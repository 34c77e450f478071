/* The design of polyphase filters. Each function returns false if memory runs out. */
#ifndef CLI_SYNC_BANK_H
#define CLI_SYNC_BANK_H

#include "stream/sync/vector.h"

/* The filter matched to a root-raised-cosine pulse, for `sps` input samples a symbol. */
bool bank_matched(bank *made, double sps, double rolloff);

/* That pulse for sending: symbols of energy 1 become samples of power 1. */
bool bank_pulse(bank *made, double rolloff);

/* Gives the signal between its samples. */
bool bank_interpolator(bank *made);

/* Gives the nearest sample. */
bool bank_identity(bank *made);

/* One row, all zero, for the caller to fill. */
bool bank_empty(bank *made, size_t least_taps);

void bank_free(bank *made);

/* The samples that a filter reads before the one it is centred on. */
static inline size_t bank_lead(const bank *by) { return by->taps / 2 - 1; }

/* Filters at the times first + k step, in samples from the start of `in`; first >= bank_lead. */
void bank_apply(const bank *by, const vector_loops *loops, planes in, double first, double step,
                size_t count, float *pairs);

#endif
