#include "kernels/carrier.h"

#include "body/planes.h"

GFI_INLINE void store_sums(gfi_planes sums, size_t block, pair lanes) {
  const vf32 both = sum_lanes(lanes.i, lanes.q);
  sums.i[block] = both[0];
  sums.q[block] = both[1];
}

GFI_INLINE vf32 scrubbed(vf32 value) { return where(magnitude(value) < GFI_MAX_AMPLITUDE, value); }

static void split(const void *pairs, size_t count, gfi_planes out) {
  const char *from = pairs;
  size_t k = 0;
  for (; k + VEC_FLOATS <= count; k += VEC_FLOATS, from += 2 * VEC_BYTES) {
    const vf32 a = scrubbed(load_floats(from)), b = scrubbed(load_floats(from + VEC_BYTES));
    store_pair(out, k, (pair){evens(a, b), odds(a, b)});
  }
  gfi_carrier_generic.split(from, count - k, gfi_planes_at(out, (ptrdiff_t)k));
}

static void join(gfi_planes in, size_t count, void *pairs) {
  const vi32 odd = -((vi32)v_load(counting) & 1);
  char *to = pairs;
  size_t k = 0;
  for (; k + VEC_FLOATS / 2 <= count; k += VEC_FLOATS / 2, to += VEC_BYTES)
    v_store(to, (vi8)(((vi32)load_twice(in.i + k) & ~odd) | ((vi32)load_twice(in.q + k) & odd)));
  gfi_carrier_generic.join(gfi_planes_at(in, (ptrdiff_t)k), count - k, to);
}

/* Half turns only change the sign, which leaves an angle x pi / 2 with |x| <= 1. */
GFI_INLINE pair phasor(vu32 phase, vf32 gain) {
  const vu32 sign = (phase + 0x40000000) & 0x80000000;
  const vf32 x = __builtin_convertvector((vi32)(phase ^ sign), vf32) * 0x1p-30F, x2 = x * x;
  const vf32 scale = (vf32)((vu32)gain ^ sign);
  const vf32 c =
      multiply_add(multiply_add(x2, each(-0.0190926F), each(0.2525803F)), x2, each(-1.2334845F));
  const vf32 s =
      multiply_add(multiply_add(x2, each(0.0718609F), each(-0.6421132F)), x2, each(1.5703200F));
  return (pair){multiply_add(c, x2, each(0.9999933F)) * scale, s * (x * scale)};
}

static void rotate(gfi_planes in, size_t count, const gfi_derotation *by, gfi_planes out) {
  const gfi_derotation t = *by;
  const vu32 lanes = (vu32)v_load(counting), shifts = 30 - 2 * lanes;
  vu32 phase = t.phase + lanes * t.step;
  for (size_t k = 0; k < count; k += VEC_FLOATS, phase += t.step * VEC_FLOATS) {
    uint64_t word;
    memcpy(&word, t.quarters + (t.first + k) / 4, sizeof word);
    const vu32 quarters = ((vu32){0} + (uint32_t)(word >> 2 * (t.first % 4))) << shifts;
    const pair back = phasor(phase + (quarters & 0xC0000000), each(t.gain));
    store_pair(out, k, times_conjugate(load_pair(in, k), back));
  }
}

static void nonlinearity(gfi_planes symbols, size_t count, const gfi_nonlinearity *by) {
  const pair c = {each(by->i), each(by->q)};
  const vf32 centre = each(by->centre), low = each(by->low), high = each(by->high);
  for (size_t k = 0; k < count; k += VEC_FLOATS) {
    const pair r = load_pair(symbols, k), change = times(r, c);
    const vf32 excess = vf_max(vf_min(power_of(r), high), low) - centre;
    store_pair(symbols, k,
               (pair){multiply_add(excess, change.i, r.i), multiply_add(excess, change.q, r.q)});
  }
}

static void filter(gfi_planes in, size_t count, const float *taps, size_t length, gfi_planes out) {
  for (size_t k = 0; k < count; k += VEC_FLOATS) {
    pair by_i = {{0}, {0}}, by_q = {{0}, {0}};
    for (size_t t = 0; t < length; t++) {
      const pair r = load_pair(in, k + t);
      const vf32 i = each(taps[2 * t]), q = each(taps[2 * t + 1]);
      by_i = (pair){multiply_add(r.i, i, by_i.i), multiply_add(r.q, i, by_i.q)};
      by_q = (pair){multiply_add(r.i, q, by_q.i), multiply_add(r.q, q, by_q.q)};
    }
    store_pair(out, k, (pair){by_i.i - by_q.q, by_i.q + by_q.i});
  }
}

static void dot(gfi_planes a, gfi_planes b, size_t count, float *sum) {
  pair lanes = {{0}, {0}};
  for (size_t k = 0; k < count; k += VEC_FLOATS) {
    const pair product = times_conjugate(load_pair(a, k), load_pair(b, k));
    lanes = (pair){lanes.i + product.i, lanes.q + product.q};
  }
  store_sums((gfi_planes){sum, sum + 1}, 0, lanes);
}

static float harmonic(gfi_planes in, size_t blocks, size_t length, const gfi_harmonic *of,
                      gfi_planes sums) {
  const vf32 up = each(1 / (of->top - of->low)), up_start = -of->low * up;
  const vf32 down = each(1 / (of->top - of->high)), down_start = -of->high * down;
  const unsigned half = of->order / 2;
  vf32 squares = {0};
  for (size_t block = 0; block < blocks; block++) {
    pair lanes = {{0}, {0}};
    for (size_t k = block * length; k < (block + 1) * length; k += VEC_FLOATS) {
      const pair r = load_pair(in, k), square = times(r, r);
      const vf32 power = power_of(r) + 1e-20F, inverse = 1 / power;
      const vf32 weight =
          vf_max(vf_min(multiply_add(power, up, up_start), multiply_add(power, down, down_start)),
                 each(0));
      const pair twice = {square.i * inverse, square.q * inverse};
      pair z = twice;
      for (int bit = 30 - __builtin_clz(half); bit >= 0; bit--) {
        z = times(z, z);
        if (half >> bit & 1)
          z = times(z, twice);
      }
      lanes = (pair){multiply_add(z.i, weight, lanes.i), multiply_add(z.q, weight, lanes.q)};
      squares = multiply_add(weight, weight, squares);
    }
    store_sums(sums, block, lanes);
  }
  return sum_lanes(squares, squares)[0];
}

/* An exponent x, as the integer x EXP_SCALE + EXP_ONE, has nearly the bits of the float exp(x). */
#define EXP_SCALE (0x1p23F * 1.44269504F)
#define EXP_ONE (0x1p23F * (127 - 0.0436F))

static gfi_decision_sums decide(gfi_planes in, size_t blocks, size_t length, const gfi_decision *by,
                                gfi_planes errors, gfi_planes sums) {
  const vf32 sharpness = each(-EXP_SCALE / by->noise);
  vf32 angles = {0}, radii = {0}, distance = {0}, logs = {0};
  for (size_t block = 0; block < blocks; block++) {
    pair lanes = {{0}, {0}};
    for (size_t k = block * length; k < (block + 1) * length; k += VEC_FLOATS) {
      const pair r = {limit_to(load_floats(in.i + k), GFI_DECISION_LIMIT),
                      limit_to(load_floats(in.q + k), GFI_DECISION_LIMIT)};
      pair mean = {{0}, {0}};
      vf32 total = {0}, energy = {0};
      for (const struct gfi_decision_point *a = by->point; a < by->point + by->points; a++) {
        const vf32 bits =
            multiply_add(power_of((pair){r.i - a->i, r.q - a->q}), sharpness, each(EXP_ONE));
        const vf32 weight =
            (vf32)round_floats(vf_max(bits, each(GFI_MIN_EXPONENT * EXP_SCALE + EXP_ONE)));
        total += weight;
        mean.i = multiply_add(weight, each(a->value_i), mean.i);
        mean.q = multiply_add(weight, each(a->value_q), mean.q);
        energy = multiply_add(weight, each(a->value_energy), energy);
      }
      const vf32 scale = 1 / (total + GFI_OUTLIER_WEIGHT), share = total * scale;
      mean = (pair){mean.i * scale, mean.q * scale};
      const pair product = times_conjugate(r, mean);
      const vf32 radius = multiply_add(energy, -scale, product.i);
      store_pair(errors, k,
                 (pair){multiply_add(r.i, share, -mean.i), multiply_add(r.q, share, -mean.q)});
      lanes = (pair){lanes.i + product.q, lanes.q + radius};
      logs += EXP_ONE - __builtin_convertvector((vi32)scale, vf32);
      angles = multiply_add(product.q, product.q, angles);
      radii = multiply_add(radius, radius, radii);
      distance += multiply_add(power_of(r), share, -product.i) - radius;
    }
    store_sums(sums, block, lanes);
  }
  const vf32 squares = sum_lanes(angles, radii), others = sum_lanes(distance, logs);
  return (gfi_decision_sums){squares[0], squares[1], others[0], others[1] / EXP_SCALE};
}

GFI_INLINE void trellis_within(const float *row, const gfi_trellis_step *given, float *next,
                               int reach) {
  const gfi_trellis_step step = *given;
  GFI_UNROLL(8)
  for (int s = 0; s < GFI_PHASES; s += VEC_FLOATS) {
    vf32 best = load_floats(row + s);
    for (int d = 1; d <= reach; d++)
      best = vf_max(best,
                    vf_max(load_floats(row + s - d), load_floats(row + s + d)) - step.cost[d - 1]);
    for (size_t w = 0; w < GFI_MAX_WAVES && w < step.wave_count; w++) {
      best = multiply_add(load_floats(step.waves[w].cosine + s), each(step.i[w]), best);
      best = multiply_add(load_floats(step.waves[w].sine + s), each(step.q[w]), best);
    }
    store_floats(next + s, best);
  }
  for (int s = 0; s < GFI_PHASE_MARGIN; s += VEC_FLOATS) {
    store_floats(next + s - GFI_PHASE_MARGIN,
                 load_floats(next + step.phases + s - GFI_PHASE_MARGIN));
    store_floats(next + step.phases + s, load_floats(next + s));
  }
}

static void trellis(const float *row, const gfi_trellis_step *step, float *next) {
  if (step->reach == GFI_PHASE_REACH)
    trellis_within(row, step, next, GFI_PHASE_REACH);
  else
    trellis_within(row, step, next, GFI_LONG_PHASE_REACH);
}

const gfi_carrier_kernels GFI_TABLE(carrier) = {.split = split,
                                                .join = join,
                                                .rotate = rotate,
                                                .nonlinearity = nonlinearity,
                                                .filter = filter,
                                                .dot = dot,
                                                .harmonic = harmonic,
                                                .decide = decide,
                                                .trellis = trellis};
