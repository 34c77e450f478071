/* All 64 metrics stay in registers. Every loop here is unrolled, so that each of the six kinds of
 * step becomes fixed shuffles. */
#include "kernels/viterbi.h"
#include "viterbi_ops.h"

enum { LANES = VEC_BYTES / 2, VECTORS = GFI_VITERBI_STATES / LANES };

/* A step's four branch metrics, by the bits A and B that a branch sends: 00, 01, 10, 11. */
typedef int16_t branch_table[4];

GFI_INLINE vu16 parity(vu16 bits) {
  bits ^= bits >> 4;
  bits ^= bits >> 2;
  return (bits ^ bits >> 1) & 1;
}

/* Which entry of the table each lane of a vector needs, as indices of bytes. */
GFI_INLINE vi8 branch_indices(size_t step, unsigned vector) {
  static const uint16_t lanes[] = {0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                                   16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
  const vu16 places = (vu16)v_load(lanes) + (uint16_t)(vector * LANES);
  const vu16 a = parity(places & (uint16_t)gfi_viterbi_taps(GFI_GENERATOR_A, step));
  const vu16 b = parity(places & (uint16_t)gfi_viterbi_taps(GFI_GENERATOR_B, step));
  return (vi8)((2 * a + b) * 0x0202 + 0x0100);
}

GFI_INLINE void take_step(vi16 *metrics, size_t step, const branch_table branches,
                          gfi_viterbi_choice *choice) {
  const unsigned bit = 1U << gfi_viterbi_bit(step);
  uint64_t word;
  memcpy(&word, branches, sizeof word);
  const vi8 table = (vi8)((vu64){0} + word);
  vi16 own[VECTORS], partner[VECTORS];
#pragma GCC unroll 8
  for (unsigned v = 0; v < VECTORS; v++) {
    const vi16 branch = (vi16)v_lookup(table, branch_indices(step, v));
    own[v] = metrics[v] + branch;
    partner[v] = (bit < LANES ? swap_lanes(metrics[v], bit) : metrics[v ^ bit / LANES]) - branch;
  }
#pragma GCC unroll 8
  for (unsigned v = 0; v < VECTORS; v++)
    metrics[v] = larger(own[v], partner[v]);
  store_choice(choice, own, partner);
}

static void advance(int16_t *stored, const int8_t *a, const int8_t *b,
                    gfi_viterbi_choice *choices) {
  branch_table branches[GFI_VITERBI_STEPS];
  for (size_t step = 0; step < GFI_VITERBI_STEPS; step++) {
    branches[step][0] = (int16_t)(a[step] + b[step]);
    branches[step][1] = (int16_t)(a[step] - b[step]);
    branches[step][2] = (int16_t)(b[step] - a[step]);
    branches[step][3] = (int16_t)(-a[step] - b[step]);
  }
  vi16 metrics[VECTORS];
#pragma GCC unroll 8
  for (unsigned v = 0; v < VECTORS; v++)
    metrics[v] = (vi16)v_load(stored + v * LANES);
  for (size_t round = 0; round < GFI_VITERBI_STEPS; round += GFI_VITERBI_MEMORY) {
#pragma GCC unroll 6
    for (size_t step = 0; step < GFI_VITERBI_MEMORY; step++)
      take_step(metrics, step, branches[round + step], &choices[round + step]);
  }
#pragma GCC unroll 8
  for (unsigned v = 0; v < VECTORS; v++)
    v_store(stored + v * LANES, (vi8)(metrics[v] - metrics[0][0]));
}

const gfi_viterbi_kernels GFI_TABLE(viterbi) = {advance};
