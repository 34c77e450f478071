/* Under random signs, the likelihood ratio of one codeword against noise has a mean of 1. So by the
 * union bound, the best of 2^k words exceeds 2^(k + m) with a probability of 2^-m at most. A frame
 * that decodes holds far more: n times the channel's capacity, in bits. */
#include "codes/conv/significance.h"

#include <math.h>

/* The hard test and the soft one at each scale make eight tries, which cost 3 bits of the margin.
 */
enum { MARGIN_BITS = 11, SCALES = 7 };

/* log2 of the likelihood ratio on a binary symmetric channel with that many errors. */
static double hard_evidence(const int8_t *llr, size_t count, size_t mismatches) {
  uint32_t known = 0;
  for (size_t i = 0; i < count; i++)
    known += llr[i] != 0;
  if (!mismatches)
    return known;
  const double p = fmin((double)mismatches / known, 0.5);
  return known * (1 + p * log2(p) + (1 - p) * log2(1 - p));
}

/* The same from the LLRs' magnitudes, which matter where much of the frame has faded. Their scale
 * may be wrong, so this takes the maximum over several scales. */
static double soft_evidence(const int8_t *llr, const uint8_t *codeword, size_t count) {
  uint32_t counts[2 * 128 + 1] = {0};
  for (size_t i = 0; i < count; i++)
    counts[128 + (gfi_bit(codeword, i) ? -llr[i] : llr[i])]++;
  double best = 0;
  for (int scale = 0; scale < SCALES; scale++) {
    const double unit = ldexp(1, scale - 5); /* 1/4 if the LLRs are true */
    double sum = 0;
    for (int value = -128; value <= 128; value++)
      if (counts[128 + value])
        sum += counts[128 + value] * (1 - log2(1 + exp(-value * unit)));
    best = fmax(best, sum);
  }
  return best;
}

bool gfi_is_significant(const int8_t *llr, const uint8_t *codeword, size_t count, size_t mismatches,
                        size_t information_bits) {
  const double needed = (double)information_bits + MARGIN_BITS;
  return hard_evidence(llr, count, mismatches) >= needed ||
         soft_evidence(llr, codeword, count) >= needed;
}
