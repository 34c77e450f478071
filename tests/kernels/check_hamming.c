#include "check.h"
#include "codes/product/hamming.h"

enum { WORDS = 203, BITS = WORDS * GFI_HAMMING_BITS };

KERNEL_CHECK(hamming) {
  uint64_t seed = 18;
  gfi_hamming *code = test_array(arena, sizeof *code);
  gfi_hamming_init(code);
  int8_t *llr = test_array(arena, BITS);
  for (int mean = 0; mean <= 40; mean += 10) {
    fill_llrs(&seed, llr, BITS);
    for (size_t i = 0; mean && i < BITS; i++)
      llr[i] = (int8_t)(mean + 12 * random_normal(&seed));
    uint8_t out[2][2][BITS / 8];
    for (int side = 0; side < 2; side++)
      ON_SIDE(side, hamming, decode, out[side][0], out[side][1], llr, WORDS, &code->tables);
    assert_memory_equal(out[1], out[0], sizeof out[0]);
    size_t unsolved = 0; /* now and then no test pattern leads to a codeword */
    for (size_t w = 0; mean && w < WORDS; w++)
      unsolved += gfi_hamming_syndrome(&code->tables, out[1][0] + w * GFI_HAMMING_BYTES) != 0;
    assert_in_range(unsolved, 0, WORDS / 20);
  }
}
