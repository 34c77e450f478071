#include "modem/geometry.h"

#include <math.h>
#include <string.h>

static unsigned label_bit(unsigned label, unsigned bits, unsigned bit) {
  return label >> (bits - 1 - bit) & 1U;
}

static float fold(float t, unsigned depth, unsigned times) {
  for (unsigned d = 1; d <= times; d++)
    t = fabsf(t) - (float)(1U << (depth - d));
  return t;
}

/* Finds the label bit that follows the sign of fold `d` on one axis. */
static bool match_fold(gfi_constellation *c, unsigned axis, unsigned d) {
  const unsigned count = 1U << c->bits;
  for (unsigned bit = 0; bit < c->bits; bit++) {
    unsigned agree = 0;
    for (unsigned label = 0; label < count; label++)
      agree += (fold(c->points[2 * label + axis] / c->step, c->bits / 2, d) < 0) ==
               label_bit(label, c->bits, bit);
    if (agree == 0 || agree == count) {
      c->axes[axis].bit[d] = bit;
      c->axes[axis].sign[d] = agree ? 1.0F : -1.0F;
      return true;
    }
  }
  return false;
}

static bool recognise_square(gfi_constellation *c) {
  const unsigned depth = c->bits / 2, count = 1U << c->bits;
  if (c->bits % 2)
    return false;
  c->step = (float)sqrt(1.5 * c->energy / (count - 1));
  for (unsigned i = 0; i < 2 * count; i++)
    if (fabsf(fabsf(fold(c->points[i] / c->step, depth, depth - 1)) - 1) > 1e-3F)
      return false;
  unsigned used = 0;
  for (unsigned axis = 0; axis < 2; axis++)
    for (unsigned d = 0; d < depth; d++) {
      if (!match_fold(c, axis, d))
        return false;
      used |= 1U << c->axes[axis].bit[d];
    }
  return used == count - 1;
}

static gfec_status allocate(gfi_constellation **made, gfi_arena *arena, unsigned bits,
                            gfec_error *error) {
  if (bits < 1 || bits > GFI_MAX_LABEL_BITS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a label has 1 to %d bits, not %u",
                    GFI_MAX_LABEL_BITS, bits);
  gfi_constellation *c = GFI_NEW(arena, gfi_constellation, 1);
  float *points = GFI_NEW(arena, float, 2U << bits);
  if (!c || !points)
    return gfi_no_memory(error);
  *c = (gfi_constellation){.bits = bits, .points = points};
  *made = c;
  return GFEC_OK;
}

static gfec_status analyse(gfi_constellation *c, gfec_error *error) {
  for (unsigned i = 0; i < 2U << c->bits; i++)
    c->energy += (double)c->points[i] * c->points[i] / (1U << c->bits);
  if (!(c->energy > 1e-12 && c->energy < 1e12))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "the constellation's mean energy is %g; it should be about 1", c->energy);
  c->square = recognise_square(c);
  return GFEC_OK;
}

gfec_status gfi_constellation_create(const gfi_constellation **constellation, gfi_arena *arena,
                                     unsigned bits, const float *points, gfec_error *error) {
  gfi_constellation *c;
  GFI_TRY(allocate(&c, arena, bits, error));
  memcpy(c->points, points, sizeof(float) * (2U << bits));
  *constellation = c;
  return analyse(c, error);
}

static int qam_level(unsigned label, unsigned bits, unsigned axis, gfi_qam_labels labels) {
  const unsigned depth = bits / 2;
  int level = 0;
  for (unsigned d = depth; d--;) {
    const unsigned bit = labels == GFI_QAM_WIFI ? axis * depth + d : 2 * d + axis;
    const bool inverted = d ? labels == GFI_QAM_NR : labels == GFI_QAM_WIFI;
    level += 1 << (depth - 1 - d);
    if (label_bit(label, bits, bit) != inverted)
      level = -level;
  }
  return level;
}

gfec_status gfi_constellation_qam(const gfi_constellation **constellation, gfi_arena *arena,
                                  unsigned bits, gfi_qam_labels labels, gfec_error *error) {
  if (bits % 2)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a square QAM cannot have %u bits a symbol", bits);
  gfi_constellation *c;
  GFI_TRY(allocate(&c, arena, bits, error));
  const double step = sqrt(1.5 / ((1U << bits) - 1));
  for (unsigned i = 0; i < 2U << bits; i++)
    c->points[i] = (float)(step * qam_level(i / 2, bits, i % 2, labels));
  *constellation = c;
  return analyse(c, error);
}

unsigned gfi_constellation_bits(const gfi_constellation *constellation) {
  return constellation->bits;
}

const float *gfi_constellation_points(const gfi_constellation *constellation) {
  return constellation->points;
}
