/* The linear receivers against the textbook formulas in double precision, and eigenmodes. */
#include "mimo/linear.h"
#include "support/support.h"

#include <complex.h>
#include <gigafec/adaptive.h>
#include <math.h>

enum { MAX_SIDE = GFI_MAX_ANTENNAS, USES = 37 };

typedef struct trial {
  gfi_linear_input input;
  float matrices[2 * USES * MAX_SIDE * MAX_SIDE], received[2 * USES * MAX_SIDE];
  float streams[2 * USES * MAX_SIDE], snr[USES * MAX_SIDE];
} trial;

static void draw(trial *t, uint64_t *seed, size_t receive, size_t transmit, bool zero_forcing) {
  for (size_t i = 0; i < GFI_COUNT(t->matrices); i++)
    t->matrices[i] = (float)(random_normal(seed) * sqrt(0.5));
  for (size_t i = 0; i < GFI_COUNT(t->received); i++)
    t->received[i] = (float)random_normal(seed);
  t->input =
      (gfi_linear_input){zero_forcing, receive, transmit, USES, t->matrices, t->received, 3, 20};
}

static double complex value_at(const float *values, size_t i) {
  return values[2 * i] + I * values[2 * i + 1];
}

/* Gauss-Jordan on [H* H + load | H*], which leaves the filter in the right-hand columns. */
static void find_filter(const gfi_linear_input *in, const float *h,
                        double complex m[][2 * MAX_SIDE]) {
  const size_t n = in->transmit;
  for (size_t i = 0; i < n; i++) {
    for (size_t j = 0; j < n; j++)
      m[i][j] = i == j && !in->zero_forcing ? 1 / in->snr : 0;
    for (size_t r = 0; r < in->receive; r++) {
      m[i][n + r] = conj(value_at(h, r * n + i));
      for (size_t j = 0; j < n; j++)
        m[i][j] += m[i][n + r] * value_at(h, r * n + j);
    }
  }
  for (size_t p = 0; p < n; p++)
    for (size_t i = 0; i < n; i++) {
      const double complex factor = m[i][p] / m[p][p];
      for (size_t j = 0; i != p && j < n + in->receive; j++)
        m[i][j] -= factor * m[p][j];
    }
}

static void check_use(const trial *t, size_t use) {
  const size_t n = t->input.transmit, receive = t->input.receive;
  const float *h = t->matrices + 2 * use * receive * n;
  double complex m[MAX_SIDE][2 * MAX_SIDE];
  find_filter(&t->input, h, m);
  /* Single precision loses accuracy as the matrix nears a singular one, and the filter grows. */
  double tolerance = 1e-3;
  for (size_t i = 0; i < n * receive; i++)
    tolerance += 2e-5 * pow(cabs(m[i % n][n + i / n] / m[i % n][i % n]), 2);
  for (size_t s = 0; s < n; s++) {
    double complex output = 0, response[MAX_SIDE] = {0};
    double noise = 0;
    for (size_t r = 0; r < receive; r++) {
      output += m[s][n + r] * value_at(t->received, use * receive + r) / t->input.gain;
      noise += pow(cabs(m[s][n + r]), 2) / t->input.snr;
      for (size_t j = 0; j < n; j++)
        response[j] += m[s][n + r] * value_at(h, r * n + j);
    }
    for (size_t j = 0; j < n; j++)
      noise += j == s ? 0 : pow(cabs(response[j]), 2);
    const double snr = pow(cabs(response[s]), 2) / noise;
    assert_true(fabs(t->snr[use * n + s] - snr) < tolerance * snr + 1e-6);
    const double complex miss = value_at(t->streams, use * n + s) - output / response[s];
    assert_true(cabs(miss) < tolerance * (1 + 3 / sqrt(snr) + 0.01 / snr));
  }
}

static void every_size_matches_the_formulas(void **state) {
  (void)state;
  static trial t;
  uint64_t seed = 1;
  for (size_t receive = 1; receive <= MAX_SIDE; receive++)
    for (size_t transmit = 1; transmit <= MAX_SIDE; transmit++)
      for (int zero_forcing = 0; zero_forcing <= (receive >= transmit); zero_forcing++)
        FOR_EACH_ISA(isa) {
          draw(&t, &seed, receive, transmit, zero_forcing);
          assert_int_equal(gfi_equalize(isa, &t.input, t.streams, t.snr), 0);
          for (size_t use = 0; use < USES; use++)
            check_use(&t, use);
        }
}

static void bad_uses_are_erased_alone(void **state) {
  (void)state;
  static trial t;
  uint64_t seed = 2;
  FOR_EACH_ISA(isa) {
    draw(&t, &seed, 2, 2, true);
    t.received[1] = NAN;
    t.matrices[8 + 3] = INFINITY;
    for (size_t i = 16; i < 32; i++)
      t.matrices[i] = i < 24 ? 0 : 1; /* no signal, then rank 1 */
    assert_int_equal(gfi_equalize(isa, &t.input, t.streams, t.snr), 1);
    for (size_t i = 0; i < 8; i++)
      assert_true(t.snr[i] < 1e-3 && isfinite(t.streams[2 * i] + t.streams[2 * i + 1]));
    for (size_t use = 4; use < USES; use++)
      check_use(&t, use);
  }
}

/* Checks that E has orthonormal columns, and that the gains fall and hold all of H's energy. */
static void check_modes(const gfec_matrices *h, size_t use, const float *e, const float *gains) {
  const size_t modes = GFI_MIN(h->rows, h->columns), entries = h->rows * h->columns;
  double energy = 0;
  for (size_t i = 0; i < entries; i++)
    energy += pow(cabs(value_at(h->values, use * entries + i)), 2);
  for (size_t a = 0; a < modes; a++) {
    energy -= gains[a];
    assert_true(a == 0 || gains[a] <= gains[a - 1]);
    for (size_t b = 0; b < modes; b++) {
      double complex inner = 0;
      for (size_t t = 0; t < h->columns; t++)
        inner += conj(value_at(e, t * modes + a)) * value_at(e, t * modes + b);
      assert_true(cabs(inner - (a == b)) < 1e-5);
    }
  }
  assert_true(fabs(energy) < 1e-4);
}

static void eigenmodes_come_apart_at_the_receiver(void **state) {
  (void)state;
  static trial t, made;
  static float precoders[2 * USES * MAX_SIDE * MAX_SIDE], antennas[2 * USES * MAX_SIDE];
  uint64_t seed = 3;
  for (size_t size = 0; size < MAX_SIDE * MAX_SIDE; size++) {
    const size_t receive = 1 + size / MAX_SIDE, transmit = 1 + size % MAX_SIDE;
    const size_t modes = GFI_MIN(receive, transmit);
    draw(&t, &seed, receive, transmit, true);
    const gfec_matrices h = {t.matrices, receive, transmit, USES};
    const gfec_matrices e = {precoders, transmit, modes, USES};
    const gfec_matrices effective = {made.matrices, receive, modes, USES};
    const float *sent = t.received, *gains = made.snr;
    MUST(gfec_mimo_eigenmodes(&h, precoders, made.matrices, made.snr, &error));
    MUST(gfec_mimo_multiply(&e, sent, antennas, &error));
    MUST(gfec_mimo_multiply(&h, antennas, made.received, &error));
    MUST(gfec_mimo_equalize(&effective, GFEC_RECEIVER_ZERO_FORCING, 50, made.received, t.streams,
                            t.snr, NULL, &error));
    for (size_t use = 0; use < USES; use++)
      check_modes(&h, use, precoders + 2 * use * transmit * modes, gains + use * modes);
    for (size_t i = 0; i < USES * modes; i++) {
      assert_true(cabs(value_at(t.streams, i) - value_at(sent, i)) < 1e-3);
      assert_true(fabs(t.snr[i] / (50.0 * gains[i]) - 1) < 1e-3);
    }
  }
}

static void impossible_shapes_are_refused(void **state) {
  (void)state;
  static trial t;
  const gfec_matrices wide = {t.matrices, 2, 3, 1}, large = {t.matrices, 9, 2, 1};
  assert_int_equal(gfec_mimo_equalize(&wide, GFEC_RECEIVER_ZERO_FORCING, 1, t.received, t.streams,
                                      t.snr, NULL, NULL),
                   GFEC_ERROR_ARGUMENT);
  assert_int_equal(
      gfec_mimo_equalize(&wide, GFEC_RECEIVER_MMSE, 0, t.received, t.streams, t.snr, NULL, NULL),
      GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_mimo_multiply(&large, t.received, t.streams, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_mimo_eigenmodes(&wide, t.streams, NULL, t.snr, NULL), GFEC_ERROR_ARGUMENT);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_size_matches_the_formulas),
                                     cmocka_unit_test(bad_uses_are_erased_alone),
                                     cmocka_unit_test(eigenmodes_come_apart_at_the_receiver),
                                     cmocka_unit_test(impossible_shapes_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
