/* Posterior LLRs of a constituent code's parity and tail bits. The vector kernels compute only
 * those of the data bits, so this max-log-MAP pass runs once at the end, and only for soft output.
 */
#ifndef GFI_TURBO_PARITY_LLRS_H
#define GFI_TURBO_PARITY_LLRS_H

#include "codes/turbo/turbo.h"

typedef int16_t gfi_turbo_state_costs[GFI_TURBO_STATES];

/* `priors` has, for each of the encoder's K steps, the input bit's channel LLR plus the other
 * decoder's extrinsic LLR. In `word`, the channel LLRs of encoder `which`'s parity and tail bits
 * become posteriors, or `extrinsic` LLRs. `backward` is scratch for K + GFI_TURBO_TAIL_STEPS steps.
 */
void gfi_turbo_parity_llrs(const gfi_turbo_code *code, size_t which, const int8_t *priors,
                           int8_t *word, bool extrinsic, gfi_turbo_state_costs *backward);

#endif
