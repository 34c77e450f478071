/* The bit-reversed CRC-32 by folding (Gopal et al., "Fast CRC computation for generic polynomials
 * using PCLMULQDQ"). A pair of factors moves 128 bits forward by D: they are the remainders of
 * x^(D + 32) and x^(D - 32), reversed in 33 bits. */
#ifndef GFI_CRC32_H
#define GFI_CRC32_H

#include "body/carryless.h"

#define FORWARD_128 0x1751997D0, 0x0CCAA009E
#define FORWARD_256 0x0F1DA05AA, 0x15A546366
#define FORWARD_384 0x03DB1ECDC, 0x174359406
#define FORWARD_512 0x154442BD4, 0x1C6E41596
#define FORWARD_1024 0x1E88EF372, 0x14A7FE880

/* Zeros in front do not change a CRC, so the first step starts early. This is the mask that keeps
 * its last `kept` bytes. */
GFI_INLINE const uint8_t *first_step_mask(size_t kept) {
  static const uint64_t halves[16] = {0,     0,     0,     0,     0,     0,     0,     0,
                                      ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL, ~0ULL};
  return (const uint8_t *)halves + kept;
}

CARRYLESS_INLINE word_pair times(uint64_t a, uint64_t b) {
  return carryless_dot((word_pair){a, 0}, (word_pair){b, 0});
}

/* From the last 128 bits to the register: two more folds, then Barrett's reduction. */
CARRYLESS_INLINE uint32_t finish_crc32(word_pair last) {
  const word_pair folded = times(last[0], 0x0CCAA009E) ^ (word_pair) { last[1], 0 };
  const uint64_t rest =
      times((uint32_t)folded[0], 0x163CD6124)[0] ^ folded[0] >> 32 ^ folded[1] << 32;
  const uint32_t quotient = (uint32_t)times((uint32_t)rest, 0x1F7011641)[0];
  return (uint32_t)((rest ^ times(quotient, 0x1DB710641)[0]) >> 32);
}

#endif
