/* The demapper of dual-polarisation QPSK and 16QAM. A symbol is four floats: I and Q of one
 * polarisation, and then of the other.
 *
 * Each float is corrected in gain and phase, which gives the LLR of its sign bit. With 16QAM, the
 * magnitude of that less a threshold is the LLR of its second bit. Both are the max-log values, but
 * for the sign of an outer level, which is sure either way. No operation is fused, so all levels
 * give the same LLRs. */
#ifndef GFI_KERNELS_COHERENT_H
#define GFI_KERNELS_COHERENT_H

#include "kernels/table.h"

enum { GFI_COHERENT_OVERRUN = 16 }; /* symbols that the kernel may read and write past its count */

/* A corrected float is rounded in units of 1/GFI_COHERENT_FINE of an LLR step, within the limit. */
enum { GFI_COHERENT_FINE = 8, GFI_COHERENT_LIMIT = 30000 };

typedef struct gfi_coherent_demapping {
  /* Float i of symbol n becomes (own[i] + n own_step[i]) times itself, plus the like of `other`
   * times the other float of its polarisation. */
  float own[4], other[4], own_step[4], other_step[4];
  int16_t threshold[4]; /* not negative; in the fine units too */
  /* Where each of 16 output LLRs comes from, among the LLRs of the floats in their order. */
  uint8_t order[16];
  unsigned symbol_bits; /* 4 or 8 */
} gfi_coherent_demapping;

typedef struct gfi_coherent_kernels {
  /* A polarisation that is zero or not a number gets LLRs of 0. Returns false only if no corrected
   * float was NaN. */
  bool (*demap)(int8_t *llr, const float *symbols, size_t count,
                const gfi_coherent_demapping *demapping);
} gfi_coherent_kernels;

GFI_DECLARE_KERNELS(coherent);

#endif
