#include "schemes/threshold.h"

#include <math.h>

enum { RATES = 8, LONG_FRAME = 64800 };

/* Decibels above Shannon's limit for 64,800-bit codes of rate 0.2, 0.3, ... 0.9, by QAM size. */
static const double gaps[][RATES] = {
    {2.1, 1.5, 1.2, 1.0, 1.0, 1.2, 1.5, 2.4}, {2.9, 2.2, 1.8, 1.5, 1.4, 1.5, 1.6, 2.2},
    {3.5, 2.9, 2.5, 2.2, 1.9, 1.8, 1.8, 2.2}, {4.0, 3.5, 3.2, 2.9, 2.5, 2.2, 2.0, 2.2},
    {4.3, 4.0, 3.7, 3.5, 3.0, 2.6, 2.2, 2.2}, {4.6, 4.3, 4.1, 3.9, 3.5, 3.0, 2.4, 2.2},
};

double gfi_qam_threshold_db(unsigned bits, size_t n, size_t k) {
  const double rate = (double)k / (double)n, column = fmin(fmax(10 * rate - 2, 0), RATES - 1);
  const size_t left = GFI_MIN((size_t)column, (size_t)RATES - 2);
  const double *gap = &gaps[(bits + 1) / 2 - 1][left];
  const double shortness = 0.2 * (sqrt((double)LONG_FRAME / (double)n) - 1);
  return 10 * log10(exp2(bits * rate) - 1) + gap[0] + (column - (double)left) * (gap[1] - gap[0]) +
         shortness;
}

double gfi_repeated_threshold_db(unsigned bits, size_t sent, size_t n, size_t k) {
  const double copies = (bits == 1 ? 2.0 : 1.0) * (double)sent / (double)n;
  return gfi_qam_threshold_db(GFI_MAX(bits, 2), n, k) - 10 * log10(copies);
}
