#include "schemes/dvb/s2pl/shape.h"

#include <math.h>
#include <string.h>

enum { MAX_ORDER = GFI_PHASES / 4 };

#define SAME_RING 0.94F /* a ratio of powers */
#define NO_LIMIT 1e4F

static float complex point_of(const gfi_s2pl_shape *shape, size_t label) {
  return shape->points[2 * label] + shape->points[2 * label + 1] * I;
}

/* The power of the next ring inwards, or 0. */
static float ring_inside(const gfi_s2pl_shape *shape, float power) {
  float inner = 0;
  for (size_t label = 0; label < shape->count; label++)
    if (gfi_power(point_of(shape, label)) < SAME_RING * power)
      inner = fmaxf(inner, gfi_power(point_of(shape, label)));
  return inner;
}

/* The order is a multiple of 4, so that scrambling does not change the harmonic. */
static bool find_order(const gfi_s2pl_shape *shape, float power, gfi_s2pl_ring *ring) {
  float complex sums[MAX_ORDER / 4] = {0};
  float members = 0;
  for (size_t label = 0; label < shape->count; label++) {
    const float complex point = point_of(shape, label);
    if (gfi_power(point) > power || gfi_power(point) < SAME_RING * power)
      continue;
    const float complex twice = point * point / gfi_power(point);
    float complex term = 1;
    for (size_t k = 0; k < GFI_COUNT(sums); k++)
      sums[k] += term *= twice * twice;
    members++;
  }
  for (unsigned k = 0; k < GFI_COUNT(sums); k++)
    if (cabsf(sums[k]) > 0.9F * members) {
      ring->harmonic.order = 4 * (k + 1);
      ring->way = sums[k] / cabsf(sums[k]);
      return true;
    }
  return false;
}

static float border(float inner, float outer) {
  return (inner + outer + 2 * sqrtf(inner * outer)) / 4;
}

/* A symbol counts for the ring that it is nearest to, and more if it is further out, where noise
 * turns it less. */
static void find_rings(gfi_s2pl_shape *shape) {
  float outer = 0, power = shape->peak;
  while (power > 0 && shape->ring_count < GFI_MAX_WAVES) {
    const float inner = ring_inside(shape, power);
    const float high = outer > 0 ? border(power, outer) : NO_LIMIT;
    gfi_s2pl_ring ring = {{0, border(inner, power), fminf(1.1F * power, (power + high) / 2), high},
                          0};
    if (inner == 0 && outer == 0)
      ring.harmonic.top = 2.5F * power;
    if (find_order(shape, power, &ring))
      shape->ring[shape->ring_count++] = ring;
    outer = power;
    power = inner;
  }
}

/* With few rings the outer one is moved as a whole, which does not stretch the noise round it. The
 * centre is such that the correction leaves the overall gain and phase alone. */
static void find_nonlinearity(gfi_s2pl_shape *shape) {
  const float middle = border(ring_inside(shape, shape->peak), shape->peak);
  const float span = 0.3F * (shape->peak - middle);
  gfi_nonlinearity nonlinearity = {.low = middle - span, .high = middle + span};
  if (shape->count > 32)
    nonlinearity = (gfi_nonlinearity){.high = shape->peak};
  shape->nonlinearity = nonlinearity;
  for (size_t label = 0; label < shape->count; label++) {
    const float power = gfi_power(point_of(shape, label));
    shape->nonlinearity.centre +=
        power * gfi_excess_power(&nonlinearity, power) / (float)shape->count;
  }
}

bool gfi_s2pl_shape_init(gfi_s2pl_shape *shape, gfi_arena *arena, unsigned pls) {
  float points[2 * GFI_MAX_POINTS];
  const size_t count = gfi_s2pl_points(pls, points);
  float *kept = GFI_NEW(arena, float, 2 * count);
  if (!kept)
    return false;
  memcpy(kept, points, 2 * count * sizeof *kept);
  *shape = (gfi_s2pl_shape){.count = count, .points = kept};
  for (size_t label = 0; label < count; label++)
    shape->peak = fmaxf(shape->peak, gfi_power(point_of(shape, label)));
  find_nonlinearity(shape);
  find_rings(shape);
  return true;
}

void gfi_s2pl_prepare_decision(gfi_decision *decision, const gfi_s2pl_shape *shape, float noise) {
  decision->points = shape->count;
  /* The floor keeps symbols between the points from counting as outliers. */
  decision->noise = fmaxf(noise, 0.15F / (float)shape->count);
  for (size_t label = 0; label < shape->count; label++) {
    const float i = shape->points[2 * label], q = shape->points[2 * label + 1];
    decision->point[label] = (struct gfi_decision_point){i, q, i, q, i * i + q * q};
  }
}
