/* The modem against a direct evaluation in doubles. */
#include "support/support.h"

#include "modem/geometry.h"
#include "modem/modem.h"
#include "support/points.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* One frame through one modem. The caller's side is in memory of exactly its size. */
typedef struct link {
  gfi_arena arena;
  gfi_modem_spec spec;
  gfi_modem_work *work;
  uint8_t *code;
  float *symbols, *gains, *snrs;
  int8_t *llr;
  gfec_frame frame;
} link;

static link open_link(gfi_isa isa, gfi_modem_spec spec, uint64_t *seed) {
  spec.code_bits = spec.symbols * spec.constellation->bits;
  link l = {.spec = spec};
  const gfi_modem *modem;
  MUST(gfi_modem_create(&modem, &l.arena, &spec, &error));
  MUST(gfi_modem_work_create(&l.work, &l.arena, modem, isa, &error));
  l.code = test_array(&l.arena, gfi_bytes(spec.code_bits));
  l.llr = test_array(&l.arena, spec.code_bits);
  l.symbols = malloc(2 * spec.symbols * sizeof(float));
  l.gains = malloc(spec.symbols * sizeof(float));
  l.snrs = malloc(spec.symbols * sizeof(float));
  if (!l.symbols || !l.gains || !l.snrs)
    test_abort("malloc", "out of memory");
  random_bits(seed, l.code, spec.code_bits);
  gfi_modulate(l.work, l.code, l.symbols);
  l.frame = (gfec_frame){.input = l.symbols, .gain = 1};
  return l;
}

static void close_link(link *l) {
  free(l->symbols), free(l->gains), free(l->snrs);
  gfi_arena_free(&l->arena);
}

/* Where one axis of a label's point is sent, and with which sign. */
static size_t place_of(const gfi_modem_spec *spec, size_t s, size_t axis, double *sign) {
  const bool rotated = spec->quarter_turns && s % 2;
  *sign = rotated && axis ? -1 : 1;
  axis ^= rotated;
  return 2 * (axis && spec->delay_q ? (s + 1) % spec->symbols : s) + axis;
}

static void check_mapping(const link *l) {
  const gfi_constellation *c = l->spec.constellation;
  for (size_t s = 0; s < l->spec.symbols; s++) {
    size_t label = 0;
    for (size_t b = 0; b < c->bits; b++)
      label = 2 * label + gfi_bit(l->code, s * c->bits + b);
    for (size_t axis = 0; axis < 2; axis++) {
      double sign;
      const float sent = l->symbols[place_of(&l->spec, s, axis, &sign)];
      assert_true(fabs(sign * sent - c->points[2 * label + axis]) < 1e-6);
    }
  }
}

static void reference_llrs(const link *l, size_t s, bool max_log, double *llrs) {
  const gfec_frame *f = &l->frame;
  double y[2], weight[2];
  for (size_t axis = 0; axis < 2; axis++) {
    double sign;
    const size_t at = place_of(&l->spec, s, axis, &sign);
    y[axis] = sign * l->symbols[at] / (f->symbol_gain ? f->symbol_gain[at / 2] : f->gain);
    weight[axis] = isnan(y[axis]) ? 0 : f->symbol_snr ? f->symbol_snr[at / 2] : f->snr;
    if (!l->spec.constellation->square)
      weight[axis] = fmin(weight[axis], 1e4); /* the documented limit of 40 dB */
    y[axis] = fmax(fmin(y[axis], 16), -16);
  }
  if (y[0] == 0 && y[1] == 0 && !l->spec.constellation->has_origin)
    weight[0] = weight[1] = 0;
  exact_llrs(l->spec.constellation, y, weight, max_log, llrs);
}

static void check_demapping(link *l) {
  const gfi_constellation *c = l->spec.constellation;
  gfi_demodulate(l->work, &l->frame, l->llr);
  uint32_t clipped = 0, erased = 0;
  for (size_t i = 0; i < 2 * l->spec.symbols; i++)
    erased += isnan(l->symbols[i]) != 0;
  const bool max_log = !l->frame.symbol_gain && !erased && l->frame.snr >= c->max_log_snr &&
                       (!l->frame.symbol_snr || (c->square && c->angle == 0));
  /* Each of two fixed-point metrics has three roundings, of half a unit at most. */
  const double rounding = max_log && !c->square ? 1 + 3 * 8 * l->frame.snr / c->metric_unit : 1;
  for (size_t s = 0; s < l->spec.symbols; s++) {
    double llrs[GFI_MAX_LABEL_BITS];
    reference_llrs(l, s, max_log, llrs);
    for (size_t b = 0; b < c->bits; b++) {
      const int8_t llr = l->llr[s * c->bits + b];
      const double expected = fmax(fmin(4 * llrs[b], 127), -127);
      const double slack = max_log && c->square && c->bits > 2 ? 0.06 * fabs(expected) : 0;
      if (!(fabs(llr - expected) <= rounding + slack))
        fail_msg("%u bits: bit %zu of symbol %zu is %d, not %g", c->bits, b, s, llr, 4 * llrs[b]);
      clipped += abs(llr) == 127;
    }
  }
  assert_int_equal(l->frame.clipped, clipped);
  assert_int_equal(l->frame.erased, erased);
}

typedef enum channel { WEAK, STRONG, EQUALISED, FADING, DAMAGED, CHANNELS } channel;

static void check_link(gfi_isa isa, gfi_modem_spec spec, channel kind, uint64_t *seed) {
  link l = open_link(isa, spec, seed);
  check_mapping(&l);
  const double clear_db = 10 * log10(fmin(fmax(spec.constellation->max_log_snr, 2), 3000));
  const double esn0_db = kind == STRONG || kind == EQUALISED
                             ? clear_db + 0.1 + (double)(spec.symbols % 5)
                             : 3.0 * spec.constellation->bits - 8;
  add_noise(seed, l.symbols, spec.symbols, esn0_db);
  l.frame.snr = (float)pow(10, esn0_db / 10);
  l.frame.gain = kind == STRONG ? 3e4F : 2e-3F;
  for (size_t s = 0; s < spec.symbols; s++) {
    l.gains[s] = kind == FADING ? (float)exp(random_normal(seed)) : l.frame.gain;
    const double fade = random_normal(seed);
    l.snrs[s] = s % 9 ? l.frame.snr * (float)exp(kind == FADING ? fade : fabs(fade) / 4) : 0;
    l.symbols[2 * s] *= l.gains[s];
    l.symbols[2 * s + 1] *= l.gains[s];
  }
  l.frame.symbol_gain = kind == FADING ? l.gains : NULL;
  l.frame.symbol_snr = kind == FADING || kind == EQUALISED ? l.snrs : NULL;
  const float damage[] = {INFINITY, -INFINITY, 1e30F, NAN, -NAN};
  for (size_t i = 0; kind == DAMAGED && i < GFI_COUNT(damage); i++)
    l.symbols[random_next(seed) % (2 * spec.symbols)] = damage[i];
  if (spec.symbols > 100 && !spec.delay_q)
    memset(l.symbols + 2 * 60, 0, 2 * 9 * sizeof(float)); /* a gap */
  check_demapping(&l);
  close_link(&l);
}

static void check_constellation(gfi_modem_spec spec) {
  static const size_t lengths[] = {1, 2, 63, 64, 65, 130, 271};
  uint64_t seed = spec.constellation->bits;
  const size_t tried = spec.constellation->bits > 8 ? 1 : GFI_COUNT(lengths);
  FOR_EACH_ISA(isa) for (channel kind = WEAK; kind < CHANNELS; kind++) {
    for (size_t i = 0; i < tried; i++) {
      spec.symbols = tried == 1 ? 67 : lengths[i];
      check_link(isa, spec, kind, &seed);
    }
  }
}

static void square_qams_match_the_formula(void **state) {
  (void)state;
  gfi_arena arena = {0};
  for (unsigned bits = 2; bits <= GFI_MAX_LABEL_BITS; bits += 2)
    for (gfi_qam_labels labels = GFI_QAM_DVB; labels <= GFI_QAM_WIFI; labels++) {
      const gfi_constellation *c;
      MUST(gfi_constellation_qam(&c, &arena, bits, labels, &error));
      assert_true(c->square);
      check_constellation((gfi_modem_spec){.constellation = c});
    }
  gfi_arena_free(&arena);
}

static void point_tables_match_the_formula(void **state) {
  (void)state;
  gfi_arena arena = {0};
  for (unsigned bits = 1; bits <= 9; bits++) {
    const gfi_constellation *c = ring_points(&arena, bits);
    assert_false(c->square);
    check_constellation((gfi_modem_spec){.constellation = c, .quarter_turns = bits == 1});
  }
  gfi_arena_free(&arena);
}

static void mirrored_tables_match_the_formula(void **state) {
  (void)state;
  gfi_arena arena = {0};
  for (unsigned bits = GFI_MIN_QUADRANT_BITS; bits <= 9; bits++) {
    const gfi_constellation *c = mirrored_points(&arena, bits);
    assert_int_equal(c->quadrant.bits, bits - 2);
    check_constellation((gfi_modem_spec){.constellation = c});
  }
  gfi_arena_free(&arena);
}

static void a_point_at_the_origin_is_no_gap(void **state) {
  (void)state;
  gfi_arena arena = {0};
  const gfi_constellation *c;
  MUST(gfi_constellation_create(&c, &arena, 1, (const float[]){0, 0, 1.4142F, 0}, &error));
  assert_true(c->has_origin);
  check_constellation((gfi_modem_spec){.constellation = c});
  gfi_arena_free(&arena);
}

static void rotated_qams_match_the_formula(void **state) {
  (void)state;
  const double degrees[] = {29.0, 16.8, 8.6, 3.576334375};
  gfi_arena arena = {0};
  for (unsigned i = 0; i < GFI_COUNT(degrees); i++) {
    const gfi_constellation *c = rotated_qam(&arena, 2 * i + 2, degrees[i]);
    assert_true(c->square);
    check_constellation((gfi_modem_spec){.constellation = c, .delay_q = true});
  }
  gfi_arena_free(&arena);
}

static void silence_gives_zeros(void **state) {
  (void)state;
  gfi_arena arena = {0};
  uint64_t seed = 1;
  const gfi_constellation *tried[] = {rotated_qam(&arena, 2, 0), rotated_qam(&arena, 8, 0),
                                      ring_points(&arena, 5)};
  FOR_EACH_ISA(isa) for (size_t i = 0; i < 3 * GFI_COUNT(tried); i++) {
    link l = open_link(isa, (gfi_modem_spec){.constellation = tried[i / 3], .symbols = 200}, &seed);
    for (size_t at = 0; at < 2 * l.spec.symbols; at++)
      l.symbols[at] = i % 3 == 1 ? NAN : 0;
    memset(l.llr, 1, l.spec.code_bits);
    l.frame.gain = l.frame.snr = i % 3 == 2 ? 10 : 0;
    gfi_demodulate(l.work, &l.frame, l.llr);
    for (size_t at = 0; at < l.spec.code_bits; at++)
      assert_int_equal(l.llr[at], 0);
    assert_true(l.frame.used_snr == 0);
    assert_int_equal(l.frame.erased, i % 3 == 1 ? 2 * l.spec.symbols : 0);
    close_link(&l);
  }
  gfi_arena_free(&arena);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(square_qams_match_the_formula),
      cmocka_unit_test(point_tables_match_the_formula),
      cmocka_unit_test(mirrored_tables_match_the_formula),
      cmocka_unit_test(a_point_at_the_origin_is_no_gap),
      cmocka_unit_test(rotated_qams_match_the_formula),
      cmocka_unit_test(silence_gives_zeros),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
