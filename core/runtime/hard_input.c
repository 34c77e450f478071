#include "runtime/hard_input.h"

#include "kernels/permute.h"
#include "kernels/soft_output.h"
#include "modem/modem.h"

/* An LLR of 8. A smaller magnitude is taken as the true LLR of a binary symmetric channel. */
enum { MIN_HARD_MAGNITUDE = 32 };

static void set_magnitudes(int8_t *to, const int8_t *from, size_t count, int8_t magnitude) {
  for (size_t i = 0; i < count; i++)
    to[i] = (int8_t)(from[i] < 0 ? -magnitude : from[i] > 0 ? magnitude : 0);
}

void gfi_bits_to_llrs(const gfec_mode *mode, gfi_isa isa, const uint8_t *bits, size_t count,
                      int8_t *llr) {
  const int8_t hard = gfi_hard_llr(count, gfi_mode_information_bits(mode));
  GFI_KERNEL(permute, isa, unpack)(llr, bits, gfi_bytes(count));
  for (size_t i = 0; i < count; i++)
    llr[i] = (int8_t)(llr[i] < 0 ? -hard : hard);
}

/* -128 counts as -127. */
static uint8_t magnitude_of(int8_t llr) {
  const uint8_t magnitude = GFI_MIN((uint8_t)llr, (uint8_t)-llr);
  return GFI_MIN(magnitude, (uint8_t)INT8_MAX);
}

int8_t gfi_rescale_hard_llrs(const gfec_mode *mode, const int8_t *given, size_t count,
                             int8_t *llr) {
  enum { BLOCK = 128 };                      /* soft LLRs give themselves away in the first */
  uint8_t smallest = UINT8_MAX, largest = 0; /* `smallest` is one less, and skips zeros */
  size_t used = 0;
  for (size_t begin = 0; begin < count; begin += BLOCK) {
    uint8_t nonzero = 0;
    for (size_t i = begin, end = GFI_MIN(begin + BLOCK, count); i < end; i++) {
      smallest = GFI_MIN(smallest, (uint8_t)(magnitude_of(given[i]) - 1));
      largest = GFI_MAX(largest, magnitude_of(given[i]));
      nonzero += given[i] != 0;
    }
    used += nonzero;
    if (used && (largest != smallest + 1 || largest < MIN_HARD_MAGNITUDE))
      return 0;
  }
  if (used)
    set_magnitudes(llr, given, count, gfi_hard_llr(used, gfi_mode_information_bits(mode)));
  return (int8_t)largest;
}

void gfi_restore_hard_llrs(int8_t *soft, const int8_t *llr, size_t count, int8_t magnitude) {
  for (size_t i = 0; i < count; i++) {
    const int8_t given = (int8_t)(llr[i] < 0 ? -magnitude : llr[i] > 0 ? magnitude : 0);
    soft[i] = gfi_soft_output(soft[i], given, (int8_t)magnitude_of(llr[i]), false);
  }
}
