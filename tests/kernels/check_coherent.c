#include "check.h"
#include "kernels/coherent.h"

enum { MAX_COUNT = 70, ROOM = MAX_COUNT + GFI_COHERENT_OVERRUN };

KERNEL_CHECK(coherent) {
  uint64_t seed = 19;
  for (size_t count = 1; count < MAX_COUNT; count++) {
    gfi_coherent_demapping d = {.symbol_bits = count % 2 ? 4 : 8};
    for (size_t i = 0; i < 4; i++) {
      d.own[i] = (float)(320 * random_normal(&seed));
      d.other[i] = (float)(320 * random_normal(&seed));
      d.own_step[i] = (float)(0.1 * random_normal(&seed));
      d.other_step[i] = (float)(0.1 * random_normal(&seed));
      d.threshold[i] = (int16_t)(480 + 8 * random_normal(&seed));
    }
    for (size_t i = 0; i < 16; i++)
      d.order[i] = (uint8_t)(i ^ count / 2 % d.symbol_bits);
    float symbols[4 * ROOM] = {0};
    int8_t llr[2][8 * ROOM];
    bool has_nan[2];
    fill_floats(&seed, symbols, 4 * count, count % 3 == 0);
    for (int side = 0; side < 2; side++)
      has_nan[side] = ON_SIDE(side, coherent, demap, llr[side], symbols, count, &d);
    assert_memory_equal(llr[1], llr[0], count * d.symbol_bits);
    assert_int_equal(has_nan[1], has_nan[0]);
  }
}
