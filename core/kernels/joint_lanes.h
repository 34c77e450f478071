/* Joint detection with one group in each lane. Include scalar_lanes.h, or its vector form, first.
 *
 * With the levels a counted in steps, |y - H x|^2 is a' G a - 2 z' a and a constant. */
#ifndef GFI_JOINT_LANES_H
#define GFI_JOINT_LANES_H

#include "kernels/complex_lanes.h"
#include "kernels/joint.h"

#include <float.h>

enum { AXES = GFI_MAX_JOINT_AXES };

typedef struct quadratic {
  lanes g[AXES][AXES], z[AXES];
} quadratic;

/* One search. Axes are numbered in its own order, and levels from the highest down. */
typedef struct tree {
  size_t axes, listed;
  int levels[AXES];
  lanes g[AXES][AXES];
  lanes z[AXES][AXES]; /* at [d]: what is left of z once the axes before d are fixed */
  lanes best[AXES][1 << GFI_MAX_AXIS_BITS];
} tree;

/* Fills the block of G and z for the use that starts at axis `at`. */
GFI_INLINE void add_use(quadratic *form, size_t at, const complex_lanes *h, const complex_lanes *y,
                        size_t receive, size_t transmit) {
  for (size_t i = 0; i < transmit; i++) {
    const size_t row = at + 2 * i;
    for (size_t j = 0; j <= i; j++) {
      const size_t column = at + 2 * j;
      const complex_lanes sum = inner_product(h + i, transmit, h + j, transmit, receive);
      form->g[row][column] = form->g[column][row] = sum.re;
      form->g[row + 1][column + 1] = form->g[column + 1][row + 1] = sum.re;
      form->g[row + 1][column] = form->g[column][row + 1] = sum.im;
      form->g[row][column + 1] = form->g[column + 1][row] = -sum.im;
    }
    const complex_lanes matched = inner_product(h + i, transmit, y, 1, receive);
    form->z[row] = matched.re;
    form->z[row + 1] = matched.im;
  }
}

/* Multiplies a row vector, whose entries are `stride` apart, by P. */
static void times_precoder(const gfi_joint_search *search, lanes *vector, size_t stride) {
  lanes product[AXES];
  for (size_t i = 0; i < search->axes; i++) {
    product[i] = same(0);
    for (size_t j = 0; j < search->axes; j++)
      product[i] += vector[j * stride] * search->precoder[j * search->axes + i];
  }
  for (size_t i = 0; i < search->axes; i++)
    vector[i * stride] = product[i];
}

static void apply_precoder(const gfi_joint_search *search, quadratic *form) {
  lanes *entries = (lanes *)form->g;
  times_precoder(search, form->z, 1);
  for (size_t i = 0; i < search->axes; i++)
    times_precoder(search, entries + i * AXES, 1);
  for (size_t i = 0; i < search->axes; i++)
    times_precoder(search, entries + i, AXES);
}

GFI_INLINE void form_quadratic(quadratic *form, const gfi_joint_search *search,
                               const gfi_linear_input *input, size_t first, size_t receive,
                               size_t transmit) {
  const size_t span = search->precoder ? search->span : 1;
  for (size_t i = 0; span > 1 && i < search->axes; i++)
    memset(form->g[i], 0, search->axes * sizeof(lanes));
  for (size_t k = 0; k < span; k++) {
    channel_use use;
    load_uses(&use, input, first * span + k, span, receive, transmit);
    const lanes heard = lanes_if_zero(received_size(&use, receive), same(0), same(1));
    for (size_t i = 0; i < receive; i++)
      use.y[i] = scaled(use.y[i], same(1 / input->gain));
    for (size_t i = 0; i < receive * transmit; i++)
      use.h[i] = scaled(use.h[i], heard); /* a gap says nothing */
    add_use(form, 2 * k * transmit, use.h, use.y, receive, transmit);
  }
  if (search->precoder)
    apply_precoder(search, form);
}

/* Completes the square in a rounded axis r. With its level written 2 n + 1, it then costs
 * 4 G[r][r] (n - w)^2, where w takes the place of z[r] and is as linear in the listed levels. */
GFI_INLINE void complete_square(tree *t, size_t r) {
  const lanes g = lanes_max(t->g[r][r], same(1e-30F)), inverse = 1 / g;
  for (size_t i = 0; i < t->listed; i++) {
    const lanes slope = t->g[i][r] * inverse;
    for (size_t j = i; j < t->listed; j++)
      t->g[i][j] -= slope * t->g[j][r];
    t->z[0][i] -= slope * t->z[0][r];
    t->g[i][r] = slope * 0.5F;
  }
  t->z[0][r] = t->z[0][r] * inverse * 0.5F - 0.5F;
  t->g[r][r] = 4 * g;
}

static void start_search(tree *t, const quadratic *form, const gfi_joint_search *search,
                         const uint8_t *order) {
  t->axes = search->axes;
  t->listed = search->axes - (search->precoder ? 1 : 2);
  for (size_t i = 0; i < t->axes; i++) {
    const float step = search->step[order[i]];
    t->levels[i] = 1 << search->bits[order[i]];
    t->z[0][i] = form->z[order[i]] * step;
    for (size_t j = i; j < t->axes; j++)
      t->g[i][j] = form->g[order[i]][order[j]] * (step * search->step[order[j]]);
    for (int level = 0; i < t->listed && level < t->levels[i]; level++)
      t->best[i][level] = same(FLT_MAX);
  }
  for (size_t r = t->listed; r < t->axes; r++)
    complete_square(t, r);
}

GFI_INLINE lanes cost_of(lanes level, lanes g, lanes z) { return level * (level * g - (z + z)); }

/* Adding and taking away 1.5 * 2^23 rounds a float to a whole number. */
GFI_INLINE lanes rounding_cost(lanes weight, lanes w, lanes lowest, lanes highest) {
  const lanes miss = w - (lanes_min(lanes_max(w, lowest), highest) + 0x1.8p23F - 0x1.8p23F);
  return miss * miss * weight;
}

/* The last listed axis, and below each of its levels the `rounded` ones. */
GFI_INLINE lanes search_leaves(tree *t, lanes cost, size_t rounded) {
  const size_t axis = t->listed - 1;
  const int levels = t->levels[axis];
  const lanes *z = t->z[axis], *g = t->g[axis];
  const lanes lowest = same(-0.5F * (float)t->levels[axis + 1]), highest = -1 - lowest;
  lanes least = same(FLT_MAX), level = same((float)levels - 1);
  for (int i = 0; i < levels; i++, level -= 2) {
    lanes total = cost + cost_of(level, g[axis], z[axis]);
    for (size_t r = axis + 1; r <= axis + rounded; r++)
      total += rounding_cost(t->g[r][r], z[r] - level * g[r], lowest, highest);
    t->best[axis][i] = lanes_min(t->best[axis][i], total);
    least = lanes_min(least, total);
  }
  return least;
}

/* The minimum cost below a node. Leaves in `best` the minimum cost of each level of each axis. */
static lanes search_below(tree *t, size_t axis, lanes cost) {
  const bool above_leaves = axis + 2 == t->listed;
  lanes least = same(FLT_MAX), level = same((float)t->levels[axis] - 1);
  for (int i = 0; i < t->levels[axis]; i++, level -= 2) {
    for (size_t j = axis + 1; j < t->axes; j++)
      t->z[axis + 1][j] = t->z[axis][j] - level * t->g[axis][j];
    const lanes here = cost + cost_of(level, t->g[axis][axis], t->z[axis][axis]);
    const lanes total = !above_leaves              ? search_below(t, axis + 1, here)
                        : t->listed + 2 == t->axes ? search_leaves(t, here, 2)
                                                   : search_leaves(t, here, 1);
    t->best[axis][i] = lanes_min(t->best[axis][i], total);
    least = lanes_min(least, total);
  }
  return least;
}

/* In a Gray code the last bit runs 0 1 1 0, and merging neighbours leaves the next shorter code. */
GFI_INLINE void write_llrs(lanes *best, size_t bits, lanes factor, float *planes, size_t stride,
                           size_t groups) {
  while (bits--) {
    lanes by_value[2] = {same(FLT_MAX), same(FLT_MAX)};
    for (size_t i = 0; i < (size_t)1 << bits; i++) {
      by_value[i % 2] = lanes_min(by_value[i % 2], best[2 * i]);
      by_value[1 - i % 2] = lanes_min(by_value[1 - i % 2], best[2 * i + 1]);
      best[i] = lanes_min(best[2 * i], best[2 * i + 1]);
    }
    const lanes llr = (by_value[1] - by_value[0]) * factor;
    if (groups == LANES)
      memcpy(planes + bits * stride, &llr, sizeof llr);
    else
      memcpy(planes + bits * stride, &llr, groups * sizeof(float));
  }
}

static void search_twice(const gfi_joint_search *search, const quadratic *form, float snr,
                         float *planes, size_t stride, size_t groups) {
  lanes factor = same(snr);
  for (size_t i = 0; i < search->axes; i++)
    factor += (form->z[i] + form->g[i][i]) * 0; /* NaN unless both are finite */
  tree t;
  for (size_t pass = 0; pass < 2; pass++) {
    const uint8_t *order = search->order[pass];
    start_search(&t, form, search, order);
    search_below(&t, 0, same(0));
    for (size_t i = 0; i < (pass ? t.axes - t.listed : t.listed); i++)
      write_llrs(t.best[i], search->bits[order[i]], factor,
                 planes + search->first_plane[order[i]] * stride, stride, groups);
  }
}

static void detect(const gfi_joint_search *search, const gfi_linear_input *input, float *planes) {
  const size_t total = input->uses / search->span;
  for (size_t first = 0; first < total; first += LANES) {
    const size_t groups = GFI_MIN((size_t)LANES, total - first);
    quadratic form;
    if (input->receive == 2 && input->transmit == 2 && !search->precoder)
      form_quadratic(&form, search, input, first, 2, 2);
    else
      form_quadratic(&form, search, input, first, input->receive, input->transmit);
    search_twice(search, &form, input->snr, planes + first, total, groups);
  }
}

#endif
