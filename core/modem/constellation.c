#include "modem/geometry.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Of the root mean square: tables with four decimals are still recognised. */
#define TOLERANCE 1e-4

/* ---- Square QAM ---- */

static unsigned bit_of_label(unsigned label, unsigned bits, unsigned bit) {
  return label >> (bits - 1 - bit) & 1U;
}

/* t[times] of gfi_square_qam. */
static double boundary_distance(double t, unsigned depth, unsigned times) {
  for (unsigned d = 1; d <= times; d++)
    t = fabs(t) - (1U << (depth - d));
  return t;
}

double gfi_coordinate(const gfi_constellation *c, size_t label, unsigned axis) {
  const double own = c->points[2 * label + axis], other = c->points[2 * label + !axis];
  if (c->angle == 0)
    return own;
  return own * cos(c->angle) + (axis ? -other : other) * sin(c->angle);
}

static double radius(const gfi_constellation *c, size_t label) {
  return hypotf(c->points[2 * label], c->points[2 * label + 1]);
}

/* Finds the label bit that follows the sign of t[d] on one axis. */
static bool match_bit_level(gfi_constellation *c, unsigned axis, unsigned d) {
  const unsigned count = 1U << c->bits;
  unsigned agree[GFI_MAX_LABEL_BITS] = {0};
  for (unsigned label = 0; label < count; label++) {
    const bool negative =
        boundary_distance(gfi_coordinate(c, label, axis) / c->qam.step, c->qam.depth, d) < 0;
    for (unsigned bit = 0; bit < c->bits; bit++)
      agree[bit] += negative == bit_of_label(label, c->bits, bit);
  }
  for (unsigned bit = 0; bit < c->bits; bit++)
    if (agree[bit] == 0 || agree[bit] == count) {
      c->label_bit[d][axis] = bit;
      c->qam.sign[d][axis] = agree[bit] ? 1.0F : -1.0F;
      return true;
    }
  return false;
}

/* How far the outermost point is from a diagonal. */
static double corner_angle(const gfi_constellation *c) {
  const double eighth = atan(1);
  size_t corner = 0;
  for (size_t label = 1; label < 1U << c->bits; label++)
    if (radius(c, label) > radius(c, corner))
      corner = label;
  const double i = c->points[2 * corner], q = c->points[2 * corner + 1];
  const double angle = remainder(atan2(q, i) - eighth, 2 * eighth);
  return fabs(angle) < TOLERANCE / 2 ? 0 : angle;
}

static bool recognise_square(gfi_constellation *c) {
  const unsigned depth = c->bits / 2, count = 1U << c->bits;
  if (c->bits % 2)
    return false;
  c->angle = corner_angle(c);
  c->qam = (gfi_square_qam){.depth = depth, .step = (float)sqrt(1.5 * c->energy / (count - 1))};
  for (unsigned i = 0; i < 2 * count; i++) {
    const double miss =
        boundary_distance(gfi_coordinate(c, i / 2, i % 2) / c->qam.step, depth, depth);
    if (fabs(miss) * c->qam.step > TOLERANCE * sqrt(c->energy))
      return false;
  }
  unsigned used = 0;
  for (unsigned axis = 0; axis < 2; axis++)
    for (unsigned d = 0; d < depth; d++) {
      if (!match_bit_level(c, axis, d))
        return false;
      used |= 1U << c->label_bit[d][axis];
    }
  for (int level = 1 - (1 << depth); level < 1 << depth; level += 2) {
    unsigned signs = 0;
    for (unsigned d = 0; d < depth; d++)
      signs = 2 * signs + (boundary_distance(level, depth, d) < 0);
    c->qam.levels[signs] = (float)level;
  }
  return used == count - 1;
}

/* ---- Amplitudes, for the blind estimator ---- */

/* Groups magnitudes that lie within `width` of each other. Fails if there are too many groups. */
static bool group_amplitudes(gfi_amplitudes *a, const gfi_constellation *c, bool radial,
                             double width) {
  const size_t values = (size_t)(radial ? 1 : 2) << c->bits;
  *a = (gfi_amplitudes){.radial = radial};
  for (size_t v = 0; v < values; v++) {
    const float size = (float)(radial ? radius(c, v) : fabs(gfi_coordinate(c, v / 2, v % 2)));
    unsigned at = 0;
    while (at < a->count && a->size[at] < size - width)
      at++;
    if (at == a->count || a->size[at] > size + width) {
      if (a->count == GFI_MAX_AMPLITUDES)
        return false;
      memmove(a->size + at + 1, a->size + at, (a->count - at) * sizeof(float));
      memmove(a->share + at + 1, a->share + at, (a->count++ - at) * sizeof(float));
      a->size[at] = size;
      a->share[at] = 0;
    }
    a->share[at] += 1 / (float)values;
  }
  /* Radii in greater number than this come in clusters. */
  enum { MAX_RINGS = 8 };
  a->spacing = a->size[a->count - 1] / (float)(radial ? GFI_MIN(a->count, MAX_RINGS) : a->count);
  return true;
}

static void find_amplitudes(gfi_constellation *c) {
  for (int doublings = 2;; doublings++) {
    const double width = ldexp(TOLERANCE, doublings) * sqrt(c->energy);
    gfi_amplitudes axes;
    const bool by_axis = group_amplitudes(&axes, c, false, width);
    const bool by_radius = group_amplitudes(&c->amplitudes, c, true, width);
    if (by_axis && (!by_radius || axes.count < c->amplitudes.count))
      c->amplitudes = axes;
    if (by_axis || by_radius)
      return;
  }
}

/* ---- Max-log demapping ---- */

static double squared_distance(const gfi_constellation *c, size_t a, size_t b) {
  const double i = c->points[2 * a] - c->points[2 * b],
               q = c->points[2 * a + 1] - c->points[2 * b + 1];
  return i * i + q * q;
}

/* Max-log is good once neighbours are a few N0 apart in squared distance. The figures come from the
 * mutual information of DVB's constellations; one that is far from Gray gets the cautious one. */
static double find_max_log_snr(const gfi_constellation *c) {
  const size_t count = (size_t)1 << c->bits;
  double spacing = 0, neighbours = 0, differing_bits = 0, closest = INFINITY;
  for (size_t a = 0; a < count; a++) {
    double nearest = INFINITY;
    for (size_t b = 0; b < count; b++)
      nearest = b == a ? nearest : GFI_MIN(nearest, squared_distance(c, a, b));
    for (size_t b = 0; b < count; b++)
      if (b != a && squared_distance(c, a, b) <= 1.2 * nearest) {
        neighbours++;
        differing_bits += __builtin_popcountll(a ^ b);
      }
    spacing += nearest / (double)count;
    closest = GFI_MIN(closest, nearest);
  }
  /* Fixed-point metrics must leave the two closest points an LLR of 12 or more. */
  if (closest * c->metric_unit / 8 < 12)
    return INFINITY;
  const bool gray = differing_bits < 1.3 * neighbours;
  const double ratio = !gray || c->bits > 5 ? 8 : c->amplitudes.count > 1 ? 4 : 2.5;
  /* Below 6 dB, noise and LLRs would outgrow the range of the fixed-point metrics. */
  return fmax(ratio * c->energy / spacing, 4);
}

/* Inputs reach FIXED_RANGE times the root mean square, and no metric can overflow. */
static void fix_points(gfi_constellation *c) {
  enum { FIXED_RANGE = 4 };
  const double limit = FIXED_RANGE * sqrt(c->energy);
  double largest = 0;
  for (const float *p = c->points; p < c->points + (2U << c->bits); p += 2) {
    const double size = limit * (fabsf(p[0]) + fabsf(p[1])) + (p[0] * p[0] + p[1] * p[1]) / 2;
    largest = GFI_MAX(largest, size); /* fmax here crashes GCC 12 for ARM */
  }
  c->fixed_scale = 32768 / limit;
  c->metric_unit = 32760 / largest;
  for (size_t label = 0; label < 1U << c->bits; label++) {
    const double i = c->points[2 * label], q = c->points[2 * label + 1];
    const int16_t x = (int16_t)lrint(i * limit * c->metric_unit);
    const int16_t y = (int16_t)lrint(q * limit * c->metric_unit);
    const int16_t bias = (int16_t)lrint(-(i * i + q * q) / 2 * c->metric_unit);
    c->fixed[label] = (gfi_fixed_point){{x, x}, {y, y}, {bias, bias}};
  }
}

/* ---- Symmetry ---- */

/* The mask of the label bit that mirrors every point in one axis, and is its sign there; else 0. */
static size_t find_sign_bit(const gfi_constellation *c, unsigned axis) {
  const double tolerance = 1e-6 * sqrt(c->energy);
  for (size_t mask = 1; mask >> c->bits == 0; mask *= 2) {
    bool mirrors = true;
    for (size_t label = 0; mirrors && label >> c->bits == 0; label++) {
      const float *own = c->points + 2 * label, *image = c->points + 2 * (label ^ mask);
      mirrors = fabsf(own[axis] + image[axis]) < tolerance &&
                fabsf(own[!axis] - image[!axis]) < tolerance &&
                (own[axis] * c->points[axis] > 0) == !(label & mask);
    }
    if (mirrors)
      return mask;
  }
  return 0;
}

static gfec_status find_quadrant(gfi_constellation *c, gfi_arena *arena, gfec_error *error) {
  const size_t masks[2] = {find_sign_bit(c, 0), find_sign_bit(c, 1)}, signs = masks[0] | masks[1];
  if (c->bits < GFI_MIN_QUADRANT_BITS || !masks[0] || !masks[1])
    return GFEC_OK;
  float *points = GFI_NEW(arena, float, 3U << (c->bits - 2));
  if (!points)
    return gfi_no_memory(error);
  gfi_quadrant *quadrant = &c->quadrant;
  quadrant->points = points;
  for (size_t label = 0; label >> c->bits == 0; label++)
    if (!(label & signs)) {
      points[0] = fabsf(c->points[2 * label]);
      points[1] = fabsf(c->points[2 * label + 1]);
      points[2] = points[0] * points[0] + points[1] * points[1];
      points += 3;
    }
  for (unsigned bit = 0; bit < c->bits; bit++) {
    const size_t mask = (size_t)1 << (c->bits - 1 - bit);
    const unsigned place = mask & signs ? c->bits - 1 - (mask == masks[0]) : quadrant->bits++;
    quadrant->plane[place] = (uint8_t)bit;
  }
  for (size_t axis = 0; axis < 2; axis++)
    quadrant->sign[axis] = c->points[axis] > 0 ? 1 : -1;
  return GFEC_OK;
}

static int compare_radii(const void *left, const void *right) {
  const gfi_polar_point *a = left, *b = right;
  return a->radius != b->radius ? (a->radius > b->radius ? 1 : -1) : (int)a->label - (int)b->label;
}

static gfec_status sort_by_radius(gfi_constellation *c, gfi_arena *arena, gfec_error *error) {
  c->by_radius = GFI_NEW(arena, gfi_polar_point, 1U << c->bits);
  if (!c->by_radius)
    return gfi_no_memory(error);
  for (uint32_t label = 0; label >> c->bits == 0; label++)
    c->by_radius[label] = (gfi_polar_point){(float)radius(c, label), label};
  qsort(c->by_radius, 1U << c->bits, sizeof *c->by_radius, compare_radii);
  c->has_origin = c->by_radius[0].radius < 0.01 * sqrt(c->energy);
  return GFEC_OK;
}

/* ---- Creation ---- */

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

static gfec_status analyse(gfi_constellation *c, gfi_arena *arena, gfec_error *error) {
  for (unsigned i = 0; i < 2U << c->bits; i++)
    c->energy += (double)c->points[i] * c->points[i] / (1U << c->bits);
  if (!(c->energy > 1e-12 && c->energy < 1e12))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "the constellation's mean energy is %g; it should be about 1", c->energy);
  c->square = recognise_square(c);
  if (!c->square)
    c->angle = 0;
  find_amplitudes(c);
  if (c->square) {
    const double step_snr = GFI_MIN_SPACING / 32.0;
    c->max_log_snr = c->bits == 2 ? 0 : step_snr * c->energy / (c->qam.step * c->qam.step);
    return GFEC_OK;
  }
  GFI_TRY(sort_by_radius(c, arena, error));
  GFI_TRY(find_quadrant(c, arena, error));
  c->max_log_snr = INFINITY;
  if (c->bits > GFI_MAXLOG_BITS)
    return GFEC_OK;
  c->fixed = GFI_NEW(arena, gfi_fixed_point, 1U << c->bits);
  if (!c->fixed)
    return gfi_no_memory(error);
  fix_points(c);
  c->max_log_snr = find_max_log_snr(c);
  return GFEC_OK;
}

gfec_status gfi_constellation_create(const gfi_constellation **constellation, gfi_arena *arena,
                                     unsigned bits, const float *points, gfec_error *error) {
  gfi_constellation *c;
  GFI_TRY(allocate(&c, arena, bits, error));
  memcpy(c->points, points, sizeof(float) * (2U << bits));
  *constellation = c;
  return analyse(c, arena, error);
}

static int qam_level(unsigned label, unsigned bits, unsigned axis, gfi_qam_labels labels) {
  const unsigned depth = bits / 2;
  int level = 0;
  for (unsigned d = depth; d--;) {
    const unsigned bit = labels == GFI_QAM_WIFI ? axis * depth + d : 2 * d + axis;
    const bool inverted = d ? labels == GFI_QAM_NR : labels == GFI_QAM_WIFI;
    level += 1 << (depth - 1 - d);
    if (bit_of_label(label, bits, bit) != inverted)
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
  return analyse(c, arena, error);
}

unsigned gfi_constellation_bits(const gfi_constellation *constellation) {
  return constellation->bits;
}

const float *gfi_constellation_points(const gfi_constellation *constellation) {
  return constellation->points;
}
