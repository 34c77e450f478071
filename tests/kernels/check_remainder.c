#include "check.h"
#include "codes/crc/divisor.h"

#include <stdlib.h>

KERNEL_CHECK(remainder) {
  static const size_t degrees[] = {1, 8, 24, 64, 65, 128, 168, 192, 193, 320, 1024};
  static const size_t lengths[] = {0,   1,   15,  16,  17,   31,   32,   187,
                                   496, 511, 512, 513, 1023, 1024, 1041, 7274};
  uint64_t seed = 1;
  for (size_t d = 0; d < GFI_COUNT(degrees); d++) {
    uint64_t terms[GFI_MAX_DIVISOR_WORDS] = {0}, remainders[2][GFI_MAX_DIVISOR_WORDS];
    for (size_t i = 0; i < degrees[d]; i++)
      terms[i / 64] |= (random_next(&seed) >> 63) << (63 - i % 64);
    gfi_divisor divisor;
    MUST(gfi_divisor_create(&divisor, arena, terms, degrees[d], &error));
    for (size_t i = 0; i < 2 * GFI_COUNT(lengths); i++) {
      const size_t count = lengths[i / 2], offset = 1 + i % 7;
      uint8_t *memory = (uint8_t *)allocate_llrs(&seed, offset + count);
      if (i % 2)
        memset(memory + offset, 0xFF, count);
      for (int side = 0; side < 2; side++)
        ON_SIDE(side, remainder, divide, &divisor, memory + offset, count, remainders[side]);
      assert_memory_equal(remainders[1], remainders[0], divisor.words * sizeof(uint64_t));
      free(memory);
    }
  }
}
