/* The multilevel demappers against the formulas in double precision, and against generic C. */
#include "check.h"
#include "kernels/mlc.h"

#include <math.h>
#include <stdlib.h>

enum { LANES = 610, ROOM = LANES + GFI_SLACK };

static const uint32_t all_amplitudes[] = {4, GFI_MLC_CROSS, 8, 16, 32};

static uint32_t levels_of(uint32_t amplitudes) {
  return amplitudes == GFI_MLC_CROSS ? 3 : (uint32_t)__builtin_ctz(amplitudes);
}

/* Every point of a QAM: the labels of its two lanes, and where it lies with amplitudes 1 apart. */
typedef struct points {
  size_t count;
  uint8_t labels[2048];
  float values[2048];
} points;

static points points_of(uint32_t amplitudes) {
  points all = {0};
  const unsigned labels = 1U << levels_of(amplitudes);
  for (unsigned i = 0; i < labels; i++)
    for (unsigned q = 0; q < labels; q++)
      if (amplitudes != GFI_MLC_CROSS || !((i ^ q) & 2)) {
        all.labels[2 * all.count] = (uint8_t)i;
        all.labels[2 * all.count++ + 1] = (uint8_t)q;
      }
  gfi_mlc_generic.map(all.values, all.labels, 2 * all.count, amplitudes, 1);
  return all;
}

static void labels_partition_the_set(void) {
  for (size_t a = 0; a < GFI_COUNT(all_amplitudes); a++) {
    const uint32_t amplitudes = all_amplitudes[a];
    const points all = points_of(amplitudes);
    bool seen[32][32] = {{0}};
    for (size_t p = 0; p < all.count; p++) {
      const long u = lrint(all.values[2 * p] + (amplitudes - 1) / 2.0);
      const long v = lrint(all.values[2 * p + 1] + (amplitudes - 1) / 2.0);
      assert_in_range(u, 0, amplitudes - 1);
      assert_in_range(v, 0, amplitudes - 1);
      assert_false(seen[u][v]);
      seen[u][v] = true;
      const uint8_t *label = all.labels + 2 * p;
      if (amplitudes != GFI_MLC_CROSS) {
        assert_true(label[0] == u && label[1] == v);
        continue;
      }
      assert_true(u % 5 || v % 5);
      assert_int_equal(label[0] & 1, u % 2);
      assert_int_equal(label[1] & 1, v % 2);
      assert_int_equal(label[0] >> 1 & 1, (u / 2 + v / 2) % 2);
    }
  }
}

/* Noisy points, with priors and labels that are sometimes wrong. */
typedef struct trial {
  points all;
  float symbols[LANES], weights[ROOM];
  uint8_t labels[ROOM];
  int8_t priors[ROOM];
  gfi_mlc_signal signal;
} trial;

static void draw(trial *t, uint32_t amplitudes, float weight, bool fading, uint64_t *seed) {
  *t = (trial){.all = points_of(amplitudes)};
  t->signal = (gfi_mlc_signal){t->symbols, fading ? t->weights : NULL, LANES, amplitudes, 4, weight,
                               GFEC_CF32};
  for (size_t s = 0; s < LANES / 2; s++) {
    const size_t sent = random_next(seed) % t->all.count;
    const size_t believed = s % 4 ? sent : random_next(seed) % t->all.count;
    const float here = fading ? weight * (float)(1 + s % 3) : weight;
    for (size_t axis = 0; axis < 2; axis++) {
      const size_t lane = 2 * s + axis;
      const double noise = random_normal(seed) * (s % 5 ? sqrt(2.0 / here) : 0.7);
      t->symbols[lane] = (float)(t->all.values[2 * sent + axis] + noise) / t->signal.scale;
      t->weights[lane] = here;
      t->labels[lane] = t->all.labels[2 * believed + axis];
      t->priors[lane] = (int8_t)(random_next(seed) % 121 - 60);
    }
  }
}

/* The LLR times 4, over all points that agree with the known bits. A point's likelihood is weighted
 * by exp(prior) where its level-1 bit is 0. With `nearest`, only the best point of each value. */
static double formula(const trial *t, const gfi_mlc_query *query, size_t lane, bool nearest) {
  double best[2] = {-INFINITY, -INFINITY};
  const size_t first = lane / 2 * 2;
  for (size_t p = 0; p < t->all.count; p++) {
    const uint8_t *label = t->all.labels + 2 * p;
    if (((label[0] ^ t->labels[first]) | (label[1] ^ t->labels[first + 1])) & ~query->unknown)
      continue;
    double metric = 0;
    for (size_t axis = 0; axis < 2; axis++) {
      const double distance =
          t->symbols[first + axis] * t->signal.scale - t->all.values[2 * p + axis];
      metric -= t->weights[lane] / 4 * distance * distance;
      if (query->priors && !(label[axis] & 1))
        metric += query->priors[first + axis] / 4.0;
    }
    double *sum = &best[label[lane % 2] >> query->level & 1];
    *sum = fmax(*sum, metric) + (nearest ? 0 : log1p(exp(-fabs(*sum - metric))));
  }
  return 4 * (best[0] - best[1]);
}

static void assert_llrs(const trial *t, const gfi_mlc_query *query, const int8_t *llr) {
  for (size_t lane = 0; lane < LANES; lane++) {
    const double exact = fmax(fmin(formula(t, query, lane, false), 127), -127);
    if (fabs(llr[lane] - exact) > 1)
      fail_msg("%u amplitudes, level %u, unknown %u, lane %zu: %d, not %.2f", t->signal.amplitudes,
               query->level, query->unknown, lane, llr[lane], exact);
  }
}

static void first_level_matches_the_formula(void) {
  static const float weights[] = {12, 23, 60, 139, 256, 4000}; /* rate 3/4 needs 23 */
  uint64_t seed = 1;
  trial t;
  int8_t llr[ROOM], positions[ROOM];
  for (size_t a = 0; a < GFI_COUNT(all_amplitudes); a++)
    for (size_t w = 0; w < 2 * GFI_COUNT(weights); w++) {
      draw(&t, all_amplitudes[a], weights[w / 2], w % 2, &seed);
      CALL(mlc, demap_first, &t.signal, llr, positions);
      assert_llrs(&t, &(gfi_mlc_query){.unknown = 31}, llr);
    }
}

static void check_soft(const trial *t, gfi_mlc_query query) {
  int8_t llr[ROOM];
  CALL(mlc, demap_soft, &t->signal, &query, llr);
  assert_llrs(t, &query, llr);
}

static void priors_match_the_formula(void) {
  uint64_t seed = 2;
  trial t;
  for (size_t a = 0; a < GFI_COUNT(all_amplitudes); a++) {
    const uint32_t levels = levels_of(all_amplitudes[a]);
    draw(&t, all_amplitudes[a], 16, a % 2, &seed);
    check_soft(&t, (gfi_mlc_query){0, 1, t.labels, NULL});
    for (uint32_t level = 1; level < levels; level++) {
      const uint32_t own = 1U << level, own_and_above = (1U << levels) - own;
      check_soft(&t, (gfi_mlc_query){level, own_and_above | 1, t.labels, t.priors});
      check_soft(&t, (gfi_mlc_query){level, own | 1, t.labels, t.priors});
      check_soft(&t, (gfi_mlc_query){level, own, t.labels, NULL});
    }
  }
}

/* On the cross the diagonal boundaries are only as fine as the positions. */
static void slicer_finds_the_nearest_point(void) {
  uint64_t seed = 3;
  trial t;
  int8_t llr[ROOM], positions[ROOM];
  uint8_t bits[ROOM];
  for (size_t a = 0; a < GFI_COUNT(all_amplitudes); a++) {
    const uint32_t amplitudes = all_amplitudes[a], levels = levels_of(amplitudes);
    draw(&t, amplitudes, 8, false, &seed);
    gfi_mlc_generic.demap_first(&t.signal, llr, positions);
    for (uint32_t level = 1; level < levels; level++) {
      const gfi_mlc_query query = {level, (1U << levels) - (1U << level), t.labels, NULL};
      const double doubt = amplitudes == GFI_MLC_CROSS && level == 2 ? 8 * 0.25 : 1e-3;
      gfi_mlc_generic.slice(bits, positions, t.labels, LANES, amplitudes, level);
      for (size_t lane = 0; lane < LANES; lane++) {
        const double lead = formula(&t, &query, lane, true);
        if (fabs(lead) > doubt)
          assert_int_equal(gfi_bit(bits, lane), lead < 0);
      }
    }
  }
}

static void compare_first(const gfi_mlc_signal *signal) {
  int8_t llr[2][ROOM], positions[2][ROOM];
  const gfi_mlc_counts expected = gfi_mlc_generic.demap_first(signal, llr[0], positions[0]);
  const gfi_mlc_counts counts = CALL(mlc, demap_first, signal, llr[1], positions[1]);
  assert_int_equal(counts.erased, expected.erased);
  assert_memory_equal(positions[1], positions[0], signal->lanes);
  uint32_t clipped = 0;
  for (size_t lane = 0; lane < signal->lanes; lane++) {
    assert_true(abs(llr[1][lane] - llr[0][lane]) <= 1);
    assert_true(!isnan(gfi_symbol_value(signal->symbols, signal->format, lane)) ||
                llr[1][lane] == 0);
    clipped += abs(llr[1][lane]) == 127;
  }
  assert_int_equal(counts.clipped, clipped);
}

static void compare_integers(const trial *t, uint64_t *seed) {
  const size_t lanes = t->signal.lanes;
  const uint32_t amplitudes = t->signal.amplitudes;
  int8_t positions[ROOM];
  uint8_t bits[2][ROOM], labels[2][ROOM];
  random_bits(seed, (uint8_t *)positions, 8 * sizeof positions);
  for (uint32_t level = 1; level < levels_of(amplitudes); level++) {
    random_bits(seed, bits[0], 8 * sizeof bits[0]);
    gfi_mlc_generic.slice(bits[0], positions, t->labels, lanes, amplitudes, level);
    CALL(mlc, slice, bits[1], positions, t->labels, lanes, amplitudes, level);
    for (size_t lane = 0; lane < lanes; lane++)
      assert_int_equal(gfi_bit(bits[1], lane), gfi_bit(bits[0], lane));
    gfi_mlc_generic.insert(memcpy(labels[0], t->labels, ROOM), bits[0], lanes, level);
    CALL(mlc, insert, memcpy(labels[1], t->labels, ROOM), bits[0], lanes, level);
    assert_memory_equal(labels[1], labels[0], lanes);
  }
  float symbols[2][LANES + 1] = {{0}};
  gfi_mlc_generic.map(symbols[0] + 1, t->labels, lanes, amplitudes, 0.3F);
  CALL(mlc, map, symbols[1] + 1, t->labels, lanes, amplitudes, 0.3F);
  assert_memory_equal(symbols[1], symbols[0], sizeof symbols[0]);
}

static void kernels_match_generic(void) {
  static const float extremes[] = {NAN, INFINITY, -INFINITY, 3e38F, -1e-40F, 0, -0.0F, -NAN};
  static const size_t lengths[] = {2, 14, 62, 64, 66, 130, LANES};
  uint64_t seed = 4;
  trial t;
  for (size_t a = 0; a < GFI_COUNT(all_amplitudes); a++)
    for (size_t i = 0; i < GFI_COUNT(lengths); i++) {
      draw(&t, all_amplitudes[a], i % 3 ? 23 : GFI_MLC_MAX_WEIGHT / 3, i % 2, &seed);
      for (size_t lane = 0; lane < LANES; lane += 7)
        t.symbols[lane] = extremes[lane % GFI_COUNT(extremes)];
      t.signal.lanes = lengths[i];
      t.signal.symbols = t.symbols + LANES - lengths[i];
      compare_first(&t.signal);
      compare_integers(&t, &seed);
    }
}

static void integer_symbols_match_generic(void) {
  static const gfec_format formats[] = {GFEC_CI16, GFEC_CI8, GFEC_CU8};
  uint64_t seed = 5;
  for (size_t i = 0; i < GFI_COUNT(formats) * GFI_COUNT(all_amplitudes); i++) {
    const gfec_format format = formats[i % 3];
    const uint32_t amplitudes = all_amplitudes[i / 3];
    int8_t *bytes = allocate_llrs(&seed, 1 + LANES / 2 * gfi_symbol_bytes(format));
    compare_first(&(gfi_mlc_signal){bytes + 1, NULL, LANES, amplitudes, 0.61F * (float)amplitudes,
                                    4 + 9 * (float)i, format});
    free(bytes);
  }
}

KERNEL_CHECK(mlc) {
  integer_symbols_match_generic();
  labels_partition_the_set();
  first_level_matches_the_formula();
  priors_match_the_formula();
  slicer_finds_the_nearest_point();
  kernels_match_generic();
}
