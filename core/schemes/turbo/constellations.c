#include "schemes/turbo/constellations.h"

#include <math.h>

enum { MAX_ODD_BITS = 7, MAX_BITS = 12 };

unsigned gfi_turbo_label_bits(long points) {
  for (unsigned bits = 2; bits <= MAX_BITS; bits++)
    if (points == 1L << bits && (bits % 2 == 0 || bits <= MAX_ODD_BITS))
      return bits;
  return 0;
}

/* The amplitude, 1, 3, 5, ..., that every second label bit from `first` on selects in a Gray
 * PAM. */
static double gray_size(unsigned label, unsigned bits, unsigned first) {
  double size = 1, middle = 2;
  for (unsigned bit = bits; bit-- > first;)
    if ((bit - first) % 2 == 0) {
      size = label >> (bits - 1 - bit) & 1 ? middle + size : middle - size;
      middle *= 2;
    }
  return size;
}

/* A point of the first quadrant. Cross QAM has no Gray labelling. This is the usual approximation:
 * a Gray rectangle, whose outer columns are moved above its top row. */
static void place_point(double *point, unsigned label, unsigned bits) {
  if (bits == 3) {
    const double angle = (label & 1 ? 3 : 1) * GFI_PI / 8;
    point[0] = cos(angle);
    point[1] = sin(angle);
    return;
  }
  const double i = gray_size(label, bits, 2), q = gray_size(label, bits, 3);
  const double unit = (double)(1U << (bits - 3) / 2); /* the cross is 6 units wide */
  point[0] = i < 3 * unit ? i : q > unit ? i - 2 * unit : 4 * unit - i;
  point[1] = i < 3 * unit ? q : q > unit ? 4 * unit - q : q + 2 * unit;
}

gfec_status gfi_turbo_constellation(const gfi_constellation **constellation, gfi_arena *arena,
                                    unsigned label_bits, gfec_error *error) {
  if (label_bits % 2 == 0)
    return gfi_constellation_qam(constellation, arena, label_bits, GFI_QAM_NR, error);
  GFI_ASSERT(label_bits >= 3 && label_bits <= MAX_ODD_BITS);
  const unsigned count = 1U << label_bits;
  const double energy = label_bits == 3 ? 1 : 2 * (31.0 * count / 32 - 1) / 3;
  float points[2 << MAX_ODD_BITS];
  for (unsigned label = 0; label < count; label++) {
    double point[2];
    place_point(point, label, label_bits);
    for (unsigned axis = 0; axis < 2; axis++)
      points[2 * label + axis] =
          (float)((label >> (label_bits - 1 - axis) & 1 ? -1 : 1) * point[axis] / sqrt(energy));
  }
  return gfi_constellation_create(constellation, arena, label_bits, points, error);
}
