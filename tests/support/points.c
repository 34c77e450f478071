#include "support/points.h"

#include "support/support.h"
#include <math.h>

enum { MAX_BITS = 12 };

static const gfi_constellation *create(gfi_arena *arena, unsigned bits, const float *points) {
  const gfi_constellation *c;
  MUST(gfi_constellation_create(&c, arena, bits, points, &error));
  return c;
}

const gfi_constellation *ring_points(gfi_arena *arena, unsigned bits) {
  const size_t count = (size_t)1 << bits, ring = GFI_MIN(count, bits < 7 ? 8 : 32);
  float *points = test_array(arena, 2 * count * sizeof *points);
  const double rings = (double)count / (double)ring, energy = (4 * rings * rings - 1) / 3;
  for (size_t i = 0; i < count; i++) {
    const size_t circle = i / ring, label = i ^ i >> 1;
    const double radius = (2 * (double)circle + 1) / sqrt(energy);
    const double angle = 8 * atan(1) * (double)(i % ring) / (bits == 2 ? 5 : (double)ring);
    points[2 * label] = (float)(radius * cos(angle));
    points[2 * label + 1] = bits == 1 ? 0 : (float)(radius * sin(angle));
  }
  return create(arena, bits, points);
}

const gfi_constellation *mirrored_points(gfi_arena *arena, unsigned bits) {
  const size_t count = (size_t)1 << bits, half = count / 4, ring = bits < 8 ? 4 : 8;
  float *points = test_array(arena, 2 * count * sizeof *points);
  const double rings = (double)half / (double)ring, energy = (4 * rings * rings - 1) / 3;
  for (size_t label = 0; label < count; label++) {
    const size_t index = (label / (2 * half) * half + label % half) / 2, circle = index / ring;
    const double radius = (2 * (double)circle + 1) / sqrt(energy);
    const double angle = 2 * atan(1) * ((double)(index % ring) + 0.5) / (double)ring;
    points[2 * label] = (float)(radius * cos(angle) * (label & 1 ? -1 : 1));
    points[2 * label + 1] = (float)(radius * sin(angle) * (label & half ? 1 : -1));
  }
  return create(arena, bits, points);
}

const gfi_constellation *rotated_qam(gfi_arena *arena, unsigned bits, double degrees) {
  const gfi_constellation *plain;
  MUST(gfi_constellation_qam(&plain, arena, bits, GFI_QAM_DVB, &error));
  const float *from = gfi_constellation_points(plain);
  float *points = test_array(arena, sizeof *points * (2U << bits));
  const double angle = degrees * atan(1) / 45;
  for (size_t i = 0; i < 2U << bits; i += 2) {
    points[i] = (float)(from[i] * cos(angle) - from[i + 1] * sin(angle));
    points[i + 1] = (float)(from[i] * sin(angle) + from[i + 1] * cos(angle));
  }
  return create(arena, bits, points);
}

void exact_llrs(const gfi_constellation *c, const double *y, const double *weight, bool max_log,
                double *llrs) {
  const unsigned bits = gfi_constellation_bits(c);
  const float *points = gfi_constellation_points(c);
  static double metrics[1 << MAX_BITS];
  double best = -INFINITY, sums[MAX_BITS][2] = {{0}};
  for (size_t p = 0; p < 1U << bits; p++) {
    const double i = y[0] - points[2 * p], q = y[1] - points[2 * p + 1];
    metrics[p] = -weight[0] * i * i - weight[1] * q * q;
    best = GFI_MAX(best, metrics[p]);
  }
  for (size_t p = 0; p < 1U << bits; p++) {
    if (metrics[p] < best - 60)
      continue;
    const double likelihood = exp(metrics[p] - best);
    for (unsigned b = 0; b < bits; b++) {
      double *sum = &sums[b][p >> (bits - 1 - b) & 1];
      *sum = max_log ? GFI_MAX(*sum, likelihood) : *sum + likelihood;
    }
  }
  for (unsigned b = 0; b < bits; b++)
    llrs[b] = log(sums[b][0] / sums[b][1]);
}
