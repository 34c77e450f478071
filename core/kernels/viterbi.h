/* A Viterbi decoder for the 64-state code with generators 133 and 171 (octal).
 *
 * Metrics are updated in place. Input bit n of a path is bit 5 - n mod 6 of its place, where it
 * replaces the bit that leaves the register. So a place's two predecessors are itself and the
 * partner that differs in that bit, and since both generators tap both ends of the register, their
 * branch metrics are opposite:
 *     metric[p] = max(metric[p] + branch, metric[partner] - branch)
 * A branch metric is the sum of the two LLRs, each negated where the branch sends a 1. */
#ifndef GFI_KERNELS_VITERBI_H
#define GFI_KERNELS_VITERBI_H

#include "kernels/table.h"

enum {
  GFI_VITERBI_MEMORY = 6,
  GFI_VITERBI_STATES = 64,
  /* After so many steps, the metric of place 0 is subtracted from all. They move a metric by 12,288
   * at most, so none overflows 16 bits. */
  GFI_VITERBI_STEPS = 48,
  /* The first metric of every place but 0: further behind than 6 steps can make up. */
  GFI_VITERBI_IMPOSSIBLE = -8192,
  /* Bit d of a generator taps the input of d steps ago. */
  GFI_GENERATOR_A = 0155,
  GFI_GENERATOR_B = 0117
};

/* Bit p of each word is about place p. */
typedef struct gfi_viterbi_choice {
  uint64_t partner; /* the partner's path won */
  uint64_t tied;    /* the two paths were equally likely, and the place kept its own */
} gfi_viterbi_choice;

/* The bit of a place that a step replaces. */
GFI_INLINE unsigned gfi_viterbi_bit(size_t step) {
  return GFI_VITERBI_MEMORY - 1 - step % GFI_VITERBI_MEMORY;
}

/* The bits of a place whose parity a generator sends, on the branch from that place to itself. Its
 * taps at both ends see the same bit there, and cancel. */
GFI_INLINE unsigned gfi_viterbi_taps(unsigned generator, size_t step) {
  const unsigned inner = (generator & 076) << gfi_viterbi_bit(step);
  return (inner | inner >> GFI_VITERBI_MEMORY) % GFI_VITERBI_STATES;
}

typedef struct gfi_viterbi_kernels {
  /* `steps` is a multiple of GFI_VITERBI_STEPS. `a` and `b` are the LLRs of the two generators, in
   * arena memory. */
  void (*forward)(gfi_viterbi_choice *choices, const int8_t *a, const int8_t *b, size_t steps);

  /* Packs the input bits of the path that ends at place 0. False if it went through a tie. */
  bool (*trace_back)(uint8_t *bits, const gfi_viterbi_choice *choices, size_t steps);
} gfi_viterbi_kernels;

GFI_DECLARE_KERNELS(viterbi);

/* Every table's trace_back: scalar code, but faster where it is compiled with BMI2's shifts. After
 * every sixth step, a path's place spells its last six input bits. */
static inline bool gfi_viterbi_trace_back(uint8_t *bits, const gfi_viterbi_choice *choices,
                                          size_t steps) {
  uint64_t place = 0, tied = 0;
  while (steps) {
    uint64_t word = 0;
    for (size_t round = GFI_VITERBI_STEPS; round; round -= GFI_VITERBI_MEMORY) {
      word |= place << (64 - round);
      GFI_UNROLL(6)
      for (size_t bit = 0; bit < GFI_VITERBI_MEMORY; bit++) {
        tied |= choices[--steps].tied >> place;
        place ^= (choices[steps].partner >> place & 1) << bit;
      }
    }
    uint8_t bytes[8];
    gfi_store_word(bytes, word);
    memcpy(bits + steps / 8, bytes, GFI_VITERBI_STEPS / 8);
  }
  return !(tied & 1);
}

#endif
