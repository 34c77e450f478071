#include "kernels/carrier.h"

#include <math.h>
#include <string.h>

static float scrubbed(float value) { return fabsf(value) < GFI_MAX_AMPLITUDE ? value : 0; }

static void split(const void *pairs, size_t count, gfi_planes out) {
  for (size_t k = 0; k < count; k++) {
    float pair[2];
    memcpy(pair, (const char *)pairs + k * sizeof pair, sizeof pair);
    out.i[k] = scrubbed(pair[0]);
    out.q[k] = scrubbed(pair[1]);
  }
}

static void join(gfi_planes in, size_t count, void *pairs) {
  for (size_t k = 0; k < count; k++) {
    const float pair[2] = {in.i[k], in.q[k]};
    memcpy((char *)pairs + k * sizeof pair, pair, sizeof pair);
  }
}

static void rotate(gfi_planes in, size_t count, const gfi_derotation *by, gfi_planes out) {
  for (uint32_t k = 0; k < count; k++) {
    const uint32_t phase =
        by->phase + k * by->step + (gfi_quarter(by->quarters, by->first + k) << 30);
    const float angle = (float)(int32_t)phase * (6.28318531F / 4294967296.0F);
    const float c = by->gain * cosf(angle), s = by->gain * sinf(angle);
    const float i = in.i[k], q = in.q[k];
    out.i[k] = i * c + q * s;
    out.q[k] = q * c - i * s;
  }
}

static void nonlinearity(gfi_planes symbols, size_t count, const gfi_nonlinearity *by) {
  for (size_t k = 0; k < count; k++) {
    const float i = symbols.i[k], q = symbols.q[k];
    const float excess = gfi_excess_power(by, i * i + q * q);
    symbols.i[k] = i + excess * (i * by->i - q * by->q);
    symbols.q[k] = q + excess * (i * by->q + q * by->i);
  }
}

static void filter(gfi_planes in, size_t count, const float *taps, size_t length, gfi_planes out) {
  for (size_t k = 0; k < count; k++) {
    float i = 0, q = 0;
    for (size_t t = 0; t < length; t++) {
      i += in.i[k + t] * taps[2 * t] - in.q[k + t] * taps[2 * t + 1];
      q += in.i[k + t] * taps[2 * t + 1] + in.q[k + t] * taps[2 * t];
    }
    out.i[k] = i;
    out.q[k] = q;
  }
}

static void dot(gfi_planes a, gfi_planes b, size_t count, float *sum) {
  float i = 0, q = 0;
  for (size_t k = 0; k < count; k++) {
    i += a.i[k] * b.i[k] + a.q[k] * b.q[k];
    q += a.q[k] * b.i[k] - a.i[k] * b.q[k];
  }
  sum[0] = i;
  sum[1] = q;
}

static float harmonic(gfi_planes in, size_t blocks, size_t length, const gfi_harmonic *of,
                      gfi_planes sums) {
  float squares = 0;
  for (size_t block = 0; block < blocks; block++) {
    sums.i[block] = sums.q[block] = 0;
    for (size_t k = block * length; k < (block + 1) * length; k++) {
      const float i = in.i[k], q = in.q[k], power = i * i + q * q + 1e-20F;
      const float rise = (power - of->low) / (of->top - of->low);
      const float fall = (of->high - power) / (of->high - of->top);
      const float weight = GFI_MAX(GFI_MIN(rise, fall), 0);
      const float twice_i = (i * i - q * q) / power, twice_q = 2 * i * q / power;
      float z_i = weight, z_q = 0;
      for (unsigned order = 0; order < of->order; order += 2) {
        const float next = z_i * twice_i - z_q * twice_q;
        z_q = z_i * twice_q + z_q * twice_i;
        z_i = next;
      }
      sums.i[block] += z_i;
      sums.q[block] += z_q;
      squares += weight * weight;
    }
  }
  return squares;
}

static float limited(float value) {
  return fmaxf(fminf(value, GFI_DECISION_LIMIT), -GFI_DECISION_LIMIT);
}

static gfi_decision_sums decide(gfi_planes in, size_t blocks, size_t length, const gfi_decision *by,
                                gfi_planes errors, gfi_planes sums) {
  gfi_decision_sums all = {0};
  for (size_t block = 0; block < blocks; block++) {
    sums.i[block] = sums.q[block] = 0;
    for (size_t k = block * length; k < (block + 1) * length; k++) {
      const float i = limited(in.i[k]), q = limited(in.q[k]);
      float total = 0, mean_i = 0, mean_q = 0, energy = 0;
      for (const struct gfi_decision_point *a = by->point; a < by->point + by->points; a++) {
        const float exponent = -((i - a->i) * (i - a->i) + (q - a->q) * (q - a->q)) / by->noise;
        const float weight = expf(GFI_MAX(exponent, GFI_MIN_EXPONENT));
        total += weight;
        mean_i += weight * a->value_i;
        mean_q += weight * a->value_q;
        energy += weight * a->value_energy;
      }
      const float scale = 1 / (total + GFI_OUTLIER_WEIGHT), share = total * scale;
      const float along = (i * mean_i + q * mean_q) * scale;
      const float angle = (q * mean_i - i * mean_q) * scale, radius = along - energy * scale;
      errors.i[k] = i * share - mean_i * scale;
      errors.q[k] = q * share - mean_q * scale;
      sums.i[block] += angle;
      sums.q[block] += radius;
      all.likelihood -= logf(scale);
      all.angle_squares += angle * angle;
      all.radius_squares += radius * radius;
      all.distance += (i * i + q * q) * share - along - radius;
    }
  }
  return all;
}

static void trellis(const float *row, const gfi_trellis_step *step, float *next) {
  for (int s = 0; s < step->phases; s++) {
    float best = row[s];
    for (int d = 1; d <= step->reach; d++)
      best = GFI_MAX(best, GFI_MAX(row[s - d], row[s + d]) - step->cost[d - 1]);
    for (size_t w = 0; w < step->wave_count; w++)
      best += step->i[w] * step->waves[w].cosine[s] + step->q[w] * step->waves[w].sine[s];
    next[s] = best;
  }
  memcpy(next - GFI_PHASE_MARGIN, next + step->phases - GFI_PHASE_MARGIN,
         GFI_PHASE_MARGIN * sizeof *next);
  memcpy(next + step->phases, next, GFI_PHASE_MARGIN * sizeof *next);
}

const gfi_carrier_kernels gfi_carrier_generic = {.split = split,
                                                 .join = join,
                                                 .rotate = rotate,
                                                 .nonlinearity = nonlinearity,
                                                 .filter = filter,
                                                 .dot = dot,
                                                 .harmonic = harmonic,
                                                 .decide = decide,
                                                 .trellis = trellis};
