#include "schemes/optical/coherent/alignment.h"

#include <math.h>

/* Of the squared correlation. Noise reaches this in both polarisations at one place in 1e17, and
 * QPSK at an Es/N0 of 0 dB does half the time. */
static const double MIN_MATCH = 0.5;

/* Of 64 phase steps. QPSK at its limit gets 8 wrong, and noise passes at one position in 100. */
enum { MAX_WRONG_TURNS = 21 };

/* match[p][c]: the squared correlation of every second sample with polarisation p of the head,
 * conjugated if c. Only the samples' phases count, so that no impulse outweighs the others. */
static void correlate(double match[2][2], const float *samples, const uint8_t *head) {
  double sums[2][4] = {{0}};
  for (size_t n = 0; n < GFI_WPORT_HEAD; n++) {
    const double re = samples[4 * n], im = samples[4 * n + 1], size = sqrt(re * re + im * im);
    if (!isnormal(size))
      continue;
    for (size_t p = 0; p < 2; p++) {
      const double i = gfi_corner_sign(head[n], 2 * p) / size,
                   q = gfi_corner_sign(head[n], 2 * p + 1) / size;
      sums[p][0] += re * i;
      sums[p][1] += im * q;
      sums[p][2] += im * i;
      sums[p][3] += re * q;
    }
  }
  for (size_t p = 0; p < 2; p++)
    for (size_t c = 0; c < 2; c++) {
      const double sign = c ? -1 : 1, re = sums[p][0] + sign * sums[p][1],
                   im = sign * sums[p][2] - sums[p][3];
      match[p][c] = (re * re + im * im) / (2 * GFI_WPORT_HEAD * GFI_WPORT_HEAD);
    }
}

bool gfi_match_head(const float *samples, gfi_orientation *found) {
  uint8_t head[GFI_WPORT_HEAD];
  double match[2][2][2];
  gfi_wport_head(head);
  correlate(match[0], samples, head);
  correlate(match[1], samples + 2, head);
  for (size_t swapped = 0; swapped < 2; swapped++) {
    const double *first = match[0][swapped], *second = match[1][!swapped];
    const double a = fmax(first[0], first[1]), b = fmax(second[0], second[1]);
    if (a + b > 2 * MIN_MATCH && fmin(a, b) > MIN_MATCH / 2) {
      *found = (gfi_orientation){swapped, {first[1] > first[0], second[1] > second[0]}};
      return true;
    }
  }
  return false;
}

/* Whether a polarisation's phase steps by about 90 degrees, either way, from one sample to its
 * next. That depends neither on its carrier phase nor on conjugation. */
GFI_INLINE bool turns_a_quarter(const float *sample) {
  const double re = (double)sample[4] * sample[0] + (double)sample[5] * sample[1];
  const double im = (double)sample[5] * sample[0] - (double)sample[4] * sample[1];
  return fabs(im) > fabs(re);
}

/* Comparing those phase steps with the head's rules out nearly every position, and costs little. */
size_t gfi_find_head(const float *samples, size_t count, gfi_orientation *found) {
  uint8_t head[GFI_WPORT_HEAD];
  uint64_t expected[2] = {0}, turns = 0;
  gfi_wport_head(head);
  for (size_t i = 0; i < 64; i++)
    for (size_t swapped = 0; swapped < 2; swapped++) {
      const unsigned change = (head[i / 2] ^ head[i / 2 + 1]) >> (i % 2 == swapped ? 2 : 0) & 3;
      expected[swapped] = expected[swapped] << 1 | (change == 1 || change == 2);
    }
  for (size_t i = 0; i < 63; i++)
    turns = turns << 1 | turns_a_quarter(samples + 2 * i);
  for (size_t at = 0; at < count; at++) {
    turns = turns << 1 | turns_a_quarter(samples + 2 * (at + 63));
    if ((__builtin_popcountll(turns ^ expected[0]) <= MAX_WRONG_TURNS ||
         __builtin_popcountll(turns ^ expected[1]) <= MAX_WRONG_TURNS) &&
        gfi_match_head(samples + 2 * at, found))
      return at;
  }
  return count;
}
