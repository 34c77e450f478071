/* The multi-antenna receivers against their definitions, in double precision. */
#include "support/support.h"

#include "mimo/multiplex.h"

#include <math.h>
#include <string.h>

enum { GROUPS = 19, MAX_AXES = 8, MAX_ROWS = 12, MAX_BITS = 16 };

typedef struct setup {
  size_t transmit, receive, span; /* a span of 0 means no precoding */
  unsigned axis_bits[GFI_MAX_ANTENNAS];
  float snr;
} setup;

/* A frame, and one group of it as the real model y = A s + noise. */
typedef struct model {
  gfi_arena arena;
  gfi_multiplex_spec spec;
  size_t axes, rows, bits;
  float precoder[MAX_AXES * MAX_AXES];
  const float *points[MAX_AXES / 2];
  gfec_frame frame;
  double a[MAX_ROWS][MAX_AXES], y[MAX_ROWS];
} model;

/* Two reflections make an orthogonal matrix that is not symmetric. */
static void random_orthogonal(uint64_t *seed, float *matrix, size_t size) {
  for (size_t i = 0; i < size * size; i++)
    matrix[i] = i % (size + 1) == 0;
  for (size_t pass = 0; pass < 2; pass++) {
    double v[MAX_AXES], norm = 0;
    for (size_t i = 0; i < size; i++) {
      v[i] = random_normal(seed);
      norm += v[i] * v[i];
    }
    for (float *row = matrix; row < matrix + size * size; row += size) {
      double along = 0;
      for (size_t i = 0; i < size; i++)
        along += row[i] * v[i];
      for (size_t i = 0; i < size; i++)
        row[i] -= (float)(2 * along * v[i] / norm);
    }
  }
}

static void model_open(model *m, const setup *given, bool joint) {
  uint64_t seed = given->receive + 10 * given->span;
  const size_t span = GFI_MAX(given->span, (size_t)1), uses = GROUPS * span;
  *m = (model){.spec = {given->transmit, given->receive, uses, .joint = joint},
               .axes = 2 * span * given->transmit,
               .rows = 2 * span * given->receive};
  memcpy(m->spec.axis_bits, given->axis_bits, sizeof given->axis_bits);
  for (size_t i = 0; i < m->axes / 2; i++) {
    const unsigned bits = 2 * given->axis_bits[i % given->transmit];
    const gfi_constellation *qam;
    MUST(gfi_constellation_qam(&qam, &m->arena, bits, GFI_QAM_DVB, &error));
    m->points[i] = gfi_constellation_points(qam);
    m->bits += bits;
  }
  if (given->span) {
    random_orthogonal(&seed, m->precoder, m->axes);
    MUST(gfi_precoder_create(&m->spec.precoder, &m->arena, m->precoder, m->axes, given->transmit,
                             &error));
  }
  m->spec.code_bits = GROUPS * m->bits;
  int32_t *source = test_array(&m->arena, sizeof *source * m->spec.code_bits);
  for (size_t i = 0; i < m->spec.code_bits; i++)
    source[i] = (int32_t)i;
  m->spec.source = source;
  const size_t rows = uses * given->receive;
  float *values = (float *)test_array(&m->arena, 4 + 8 * rows * (given->transmit + 1)) + 1;
  add_noise(&seed, values, rows * (given->transmit + 1), 0);
  m->frame =
      (gfec_frame){.input = values, .matrices = values + 2 * rows, .gain = 0.7F, .snr = given->snr};
}

static void select_group(model *m, size_t group) {
  const size_t transmit = m->spec.transmit;
  for (size_t row = 0; row < m->rows; row++) {
    const float *h = m->frame.matrices + (group * m->rows + row - row % 2) * transmit;
    const size_t first = row / 2 / m->spec.receive * 2 * transmit;
    m->y[row] = ((const float *)m->frame.input)[group * m->rows + row] / m->frame.gain;
    memset(m->a[row], 0, sizeof m->a[row]);
    for (size_t i = 0; i < 2 * transmit; i++) {
      const double entry = row % 2 ? h[i ^ 1] : i % 2 ? -h[i] : h[i];
      for (size_t j = 0; j < m->axes; j++)
        m->a[row][j] += entry * (m->spec.precoder ? m->precoder[(first + i) * m->axes + j]
                                                  : (float)(first + i == j));
    }
  }
}

static double distance_to(const model *m, size_t labels) {
  double s[MAX_AXES] = {0}, sum = 0;
  for (size_t i = m->axes / 2; i--;) {
    const size_t size = (size_t)1 << 2 * m->spec.axis_bits[i % m->spec.transmit];
    s[2 * i] = m->points[i][2 * (labels % size)];
    s[2 * i + 1] = m->points[i][2 * (labels % size) + 1];
    labels /= size;
  }
  for (size_t row = 0; row < m->rows; row++) {
    double miss = m->y[row];
    for (size_t j = 0; j < m->axes; j++)
      miss -= m->a[row][j] * s[j];
    sum += miss * miss;
  }
  return sum;
}

static void list_every_candidate(const model *m, double *llrs) {
  double least[MAX_BITS][2];
  for (size_t bit = 0; bit < m->bits; bit++)
    least[bit][0] = least[bit][1] = INFINITY;
  for (size_t labels = 0; labels < (size_t)1 << m->bits; labels++) {
    const double distance = distance_to(m, labels);
    for (size_t bit = 0; bit < m->bits; bit++) {
      double *slot = &least[bit][labels >> (m->bits - 1 - bit) & 1];
      *slot = GFI_MIN(*slot, distance);
    }
  }
  for (size_t bit = 0; bit < m->bits; bit++)
    llrs[bit] = m->frame.snr * (least[bit][1] - least[bit][0]);
}

static int8_t *receive_on(model *m, gfi_isa isa) {
  const gfi_multiplex *multiplex;
  gfi_multiplex_work *work;
  int8_t *llr = test_array(&m->arena, m->spec.code_bits);
  MUST(gfi_multiplex_create(&multiplex, &m->arena, &m->spec, &error));
  MUST(gfi_multiplex_work_create(&work, &m->arena, multiplex, isa, &error));
  MUST(gfi_multiplex_demodulate(work, &m->frame, llr, &error));
  return llr;
}

static const setup setups[] = {
    {2, 2, 0, {1, 1}, 4},     {2, 2, 0, {2, 3}, 30},   {2, 1, 0, {2, 1}, 30},
    {2, 3, 0, {6, 1}, 8},     {3, 4, 0, {1, 2, 2}, 5}, {2, 2, 1, {3, 1}, 10},
    {3, 2, 1, {1, 1, 2}, 10}, {2, 3, 2, {1, 2}, 3},    {4, 4, 1, {1, 1, 1, 1}, 2}};

static void joint_detection_is_exact_max_log(void **state) {
  (void)state;
  for (size_t i = 0; i < GFI_COUNT(setups); i++) {
    model m;
    model_open(&m, &setups[i], true);
    const int8_t *llr = receive_on(&m, GFI_GENERIC);
    for (size_t group = 0; group < GROUPS; group++) {
      double want[MAX_BITS];
      select_group(&m, group);
      list_every_candidate(&m, want);
      for (size_t bit = 0; bit < m.bits; bit++)
        assert_true(fabs(fmax(fmin(4 * want[bit], 127), -127) - llr[group * m.bits + bit]) < 0.51);
    }
    float *received = (float *)m.frame.input;
    received[0] = NAN;
    received[m.rows] = INFINITY;
    received[2 * m.rows] = 1e30F;
    const int8_t *spoilt = receive_on(&m, GFI_GENERIC);
    assert_memory_equal(spoilt, (int8_t[2 * MAX_BITS]){0}, 2 * m.bits);
    assert_memory_equal(spoilt + 3 * m.bits, llr + 3 * m.bits, (GROUPS - 3) * m.bits);
    FOR_EACH_ISA(isa) {
      const int8_t *got = receive_on(&m, isa);
      assert_int_equal(m.frame.erased, 1);
      for (size_t bit = 0; bit < m.spec.code_bits; bit++)
        assert_in_range(got[bit] - spoilt[bit] + 1, 0, 2);
    }
    gfi_arena_free(&m.arena);
  }
}

/* Gauss-Jordan on [A'A + I / snr | I | A'y]. */
static void solve_mmse(const model *m, double *estimates, double *snrs) {
  const size_t n = m->axes;
  double t[MAX_AXES][2 * MAX_AXES + 1] = {{0}};
  for (size_t i = 0; i < n; i++) {
    t[i][i] = 1 / m->frame.snr;
    t[i][n + i] = 1;
    for (size_t row = 0; row < m->rows; row++)
      for (size_t j = 0; j <= n; j++)
        t[i][j < n ? j : 2 * n] += m->a[row][i] * (j < n ? m->a[row][j] : m->y[row]);
  }
  for (size_t pivot = 0; pivot < n; pivot++)
    for (size_t i = 0; i < n; i++) {
      const double factor = i == pivot ? 0 : t[i][pivot] / t[pivot][pivot];
      for (size_t j = 0; j <= 2 * n; j++)
        t[i][j] -= factor * t[pivot][j];
    }
  for (size_t i = 0; i < n; i++) {
    const double error = t[i][n + i] / t[i][i] / m->frame.snr;
    estimates[i] = t[i][2 * n] / t[i][i] / (1 - error);
    snrs[i] = (1 - error) / error;
  }
}

static void check_precoded_mmse(model *m, gfi_isa isa) {
  const gfi_linear_input input = {false,         m->spec.receive,   m->spec.transmit,
                                  m->spec.uses,  m->frame.matrices, m->frame.input,
                                  m->frame.gain, m->frame.snr};
  float streams[GROUPS * MAX_AXES], snrs[GROUPS * MAX_AXES];
  gfi_equalize_precoded(m->spec.precoder, isa, &input, streams, snrs);
  for (size_t group = 0; group < GROUPS; group++) {
    double want[MAX_AXES], want_snr[MAX_AXES];
    select_group(m, group);
    solve_mmse(m, want, want_snr);
    for (size_t i = 0; i < m->axes; i++) {
      assert_true(fabs(streams[group * m->axes + i] - want[i]) < 1e-3);
      assert_true(fabs(snrs[group * m->axes + i] / want_snr[i] - 1) < 1e-3);
    }
  }
}

static void precoded_mmse_is_the_real_valued_solution(void **state) {
  (void)state;
  for (size_t i = 0; i < GFI_COUNT(setups); i++) {
    model m;
    model_open(&m, &setups[i], false);
    if (setups[i].span)
      FOR_EACH_ISA(isa) { check_precoded_mmse(&m, isa); }
    gfi_arena_free(&m.arena);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(joint_detection_is_exact_max_log),
      cmocka_unit_test(precoded_mmse_is_the_real_valued_solution),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
