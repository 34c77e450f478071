/* The section interleaver of ES 2 619 687. docs/mimo.md gives its steps. */
#ifndef GFI_SECTION_H
#define GFI_SECTION_H

#include "mode/chain.h"

#include <gigafec/custom.h>

/* Bits on one axis of a square QAM. */
static inline unsigned gfi_axis_bits(uint32_t qam) { return (unsigned)__builtin_ctz(qam) / 2; }

/* Bits in one channel use. */
size_t gfi_section_use_bits(const gfec_mimo *mimo);

/* Writes the codeword index of each label bit of `uses` channel uses, which hold the codeword and
 * then zeros. The antennas and their QAMs have been checked. */
gfec_status gfi_section_interleave(int32_t *sent, size_t uses, const gfi_chain_spec *chain,
                                   const gfec_mimo *mimo, gfec_error *error);

#endif
