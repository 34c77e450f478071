#include "check.h"
#include "kernels/viterbi.h"

enum { STEPS = 30 * GFI_VITERBI_STEPS, ROOM = 2 * STEPS + 2 * GFI_SLACK };

KERNEL_CHECK(viterbi) {
  static int8_t llr[ROOM];
  static gfi_viterbi_choice choices[2][STEPS];
  uint64_t seed = 3;
  for (size_t trial = 0; trial < 12; trial++) {
    /* Full-range values, only the extremes, or small ones that tie often. */
    fill_llrs(&seed, llr, ROOM);
    for (size_t i = 0; trial % 3 && i < ROOM; i++)
      llr[i] = (int8_t)(trial % 3 == 1 ? (llr[i] < 0 ? -128 : 127) : llr[i] % 2);
    const int8_t *a = llr + trial, *b = a + STEPS + trial;
    uint8_t bits[2][STEPS / 8];
    bool decided[2];
    for (int side = 0; side < 2; side++) {
      ON_SIDE(side, viterbi, forward, choices[side], a, b, STEPS);
      decided[side] = ON_SIDE(side, viterbi, trace_back, bits[side], choices[0], STEPS);
    }
    assert_memory_equal(choices[1], choices[0], sizeof choices[0]);
    assert_memory_equal(bits[1], bits[0], sizeof bits[0]);
    assert_int_equal(decided[1], decided[0]);
  }
}
