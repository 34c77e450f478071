/* One or two errors, the usual case on a working link, are solved in closed form (Peterson). More
 * take Berlekamp-Massey, a Chien search and Forney's formula.
 *
 * An error of value e in the coefficient of x^p has the locator X = alpha^p. With the first root
 * alpha^b, it adds (e X^b) X^j to syndrome j. Everything here finds e X^b first. */
#include "codes/rs/locate.h"

enum { MAX_STEPS = (1 << GFI_RS_MAX_WIDTH) / GFI_RS_CHIEN_STEP };
enum { FORNEY_ROOTS = 4 }; /* that share a pass over the terms */
_Static_assert((int)GFI_RS_MAX_WIDTH <= GFI_SMALL_FIELD,
               "products of logarithms need no test for 0");

/* A term c x^d at x = alpha^-p, for p = 0, 1, ..., is the run that begins at values + start[c]. */
typedef struct term_table {
  const uint16_t *values, *start;
} term_table;

struct gfi_rs_locator {
  gfi_field field;
  uint32_t n, parity, first_root;
  const uint16_t *quadratic;          /* gfi_field_solve_quadratic of each element */
  term_table terms[GFI_RS_MAX_T + 1]; /* by degree d */
};

/* Steps of alpha^-d go round one of gcd(d, order) cycles. Each is stored with a whole run more. */
static gfec_status create_term_table(gfi_rs_locator *self, size_t d, gfi_arena *arena,
                                     gfec_error *error) {
  const gfi_field *field = &self->field;
  size_t period = 1;
  while (period * d % field->order)
    period++;
  const size_t cycles = field->order / period;
  const size_t span = period + gfi_round_up(self->n, GFI_RS_CHIEN_STEP);
  uint16_t *values = GFI_NEW(arena, uint16_t, cycles * span);
  uint16_t *start = GFI_NEW(arena, uint16_t, field->order + 1);
  if (!values || !start)
    return gfi_no_memory(error);
  GFI_ASSERT(cycles * span <= UINT16_MAX);
  for (size_t at = 0; at < cycles * span; at++) {
    values[at] = field->exp[(at / span + at % span * (field->order - d)) % field->order];
    if (at % span < period)
      start[values[at]] = (uint16_t)at;
  }
  self->terms[d] = (term_table){values, start};
  return GFEC_OK;
}

gfec_status gfi_rs_locator_create(const gfi_rs_locator **locator, gfi_arena *arena,
                                  const gfi_field *field, gfi_rs_spec spec, gfec_error *error) {
  gfi_rs_locator *made = GFI_NEW(arena, gfi_rs_locator, 1);
  uint16_t *quadratic = GFI_NEW(arena, uint16_t, field->order + 1);
  if (!made || !quadratic)
    return gfi_no_memory(error);
  *made = (gfi_rs_locator){.field = *field,
                           .n = (uint32_t)spec.n,
                           .parity = (uint32_t)(spec.n - spec.k),
                           .first_root = spec.first_root % field->order,
                           .quadratic = quadratic};
  for (uint32_t c = 1; c <= field->order; c++)
    quadratic[c] = gfi_field_solve_quadratic(field, c);
  for (size_t d = 1; d <= made->parity / 2; d++)
    GFI_TRY(create_term_table(made, d, arena, error));
  *locator = made;
  return GFEC_OK;
}

/* The error whose locator is alpha^p, from e X^b. */
static gfi_rs_error error_at(const gfi_rs_locator *self, uint32_t p, uint16_t scaled) {
  const gfi_field *field = &self->field;
  if (self->first_root)
    scaled = gfi_field_divide(field, scaled, field->exp[p * self->first_root % field->order]);
  return (gfi_rs_error){(uint16_t)(self->n - 1 - p), scaled};
}

/* Whether the syndromes are the geometric series of one error. s[0] and s[1] are not 0. */
static bool is_single(const gfi_rs_locator *self, const uint16_t *s, uint32_t p) {
  const uint16_t *times_x = self->field.exp + p, *log = self->field.log;
  unsigned difference = 0;
  GFI_UNROLL(4)
  for (size_t j = 2; j < self->parity; j++)
    difference |= s[j] ^ times_x[log[s[j - 1]]];
  return !difference;
}

static size_t locate_one(const gfi_rs_locator *self, const uint16_t *s, gfi_rs_error *errors) {
  const gfi_field *field = &self->field;
  const uint32_t p = field->log[gfi_field_divide(field, s[1], s[0])];
  if (p >= self->n || !is_single(self, s, p))
    return 0;
  errors[0] = error_at(self, p, s[0]);
  return 1;
}

/* a b + c d, from their logarithms. */
static uint32_t sum_of_products(const gfi_field *field, uint32_t a, uint32_t b, uint32_t c,
                                uint32_t d) {
  return field->exp[a + b] ^ field->exp[c + d];
}

/* The locators are the roots of X^2 + sum X + product, and the syndromes must obey the same
 * recurrence. `l` holds the logarithms of the first four. */
static size_t locate_two(const gfi_rs_locator *self, const uint16_t *s, const uint32_t *l,
                         uint32_t determinant, gfi_rs_error *errors) {
  const gfi_field *field = &self->field;
  const uint32_t sum =
      gfi_field_divide(field, sum_of_products(field, l[1], l[2], l[0], l[3]), determinant);
  const uint32_t product =
      gfi_field_divide(field, sum_of_products(field, l[1], l[3], l[2], l[2]), determinant);
  if (!sum || !product)
    return 0;
  const uint16_t *times_sum = field->exp + field->log[sum];
  const uint16_t *times_product = field->exp + field->log[product];
  uint32_t older = l[2], newer = l[3];
  for (size_t j = 4; j < self->parity; j++) {
    if (s[j] != (times_sum[newer] ^ times_product[older]))
      return 0;
    older = newer;
    newer = field->log[s[j]];
  }
  /* With X = sum y, that equation is y^2 + y = product / sum^2. */
  const uint32_t y = self->quadratic[gfi_field_divide(field, product, times_sum[field->log[sum]])];
  if (!y)
    return 0;
  const uint32_t root = times_sum[field->log[y]];
  const uint32_t p = field->log[root], q = field->log[root ^ sum];
  const uint32_t first = GFI_MAX(p, q), second = GFI_MIN(p, q);
  if (first >= self->n)
    return 0;
  const uint16_t value = gfi_field_divide(field, field->exp[l[0] + second] ^ s[1], sum);
  errors[0] = error_at(self, first, value);
  errors[1] = error_at(self, second, value ^ s[0]);
  return 2;
}

/* Returns 0 unless there are one or two errors. The code has at least four syndromes. */
static size_t locate_few(const gfi_rs_locator *self, const uint16_t *s, gfi_rs_error *errors) {
  const gfi_field *field = &self->field;
  const uint32_t l[] = {field->log[s[0]], field->log[s[1]], field->log[s[2]], field->log[s[3]]};
  const uint32_t determinant = sum_of_products(field, l[1], l[1], l[0], l[2]);
  if (determinant)
    return locate_two(self, s, l, determinant, errors);
  return s[0] && s[1] ? locate_one(self, s, errors) : 0;
}

/* Lists the runs of the nonzero terms of degree 1, 1 + step, ... up to `degree`. */
static size_t list_runs(const gfi_rs_locator *self, const uint16_t *polynomial, size_t degree,
                        size_t step, const uint16_t **runs) {
  size_t count = 0;
  for (size_t d = 1; d <= degree; d += step)
    if (polynomial[d]) // NOLINT(clang-analyzer-core.uninitialized.Branch): set up to `degree`
      runs[count++] = self->terms[d].values + self->terms[d].start[polynomial[d]];
  return count;
}

/* Adds the runs' values at FORNEY_ROOTS positions to `sums`. */
GFI_INLINE void add_runs(unsigned *sums, const uint16_t *const *runs, size_t count,
                         const uint32_t *roots) {
  for (size_t r = 0; r < count; r++) {
    GFI_UNROLL(4)
    for (size_t i = 0; i < FORNEY_ROOTS; i++)
      sums[i] ^= runs[r][roots[i]];
  }
}

/* Writes the locator's roots alpha^-p as p, ascending, then a few zeros. False unless `degree` lie
 * in the word. */
static bool find_roots(const gfi_rs_locator *self, const gfi_rs_kernels *kernels,
                       const uint16_t *locator, size_t degree, uint32_t *roots) {
  const uint16_t *runs[GFI_RS_MAX_T];
  uint64_t found[MAX_STEPS];
  const size_t steps = (self->n + GFI_RS_CHIEN_STEP - 1) / GFI_RS_CHIEN_STEP;
  kernels->chien_search(found, steps, runs, list_runs(self, locator, degree, 1, runs));
  /* A mask of the steps that still have a root keeps the branches here predictable. */
  uint32_t left = 0;
  for (size_t step = 0; step < steps; step++)
    left |= (uint32_t)(found[step] != 0) << step;
  for (size_t r = 0; r < degree; r++) {
    if (!left)
      return false;
    const unsigned step = (unsigned)__builtin_ctz(left);
    roots[r] = step * GFI_RS_CHIEN_STEP + (unsigned)__builtin_ctzll(found[step]);
    found[step] &= found[step] - 1;
    left ^= (uint32_t)!found[step] << step;
  }
  memset(roots + degree, 0, (FORNEY_ROOTS - 1) * sizeof *roots);
  return roots[degree - 1] < self->n;
}

/* Forney's formula: e X^b is the error evaluator over the odd terms of the locator, both at 1 / X.
 * The roots are all different, so the divisor is not 0. */
static void forney(const gfi_rs_locator *self, const uint16_t *syndromes, const uint16_t *locator,
                   size_t degree, const uint32_t *roots, gfi_rs_error *errors) {
  const gfi_field *field = &self->field;
  uint16_t evaluator[GFI_RS_MAX_T];
  evaluator[0] = syndromes[0];
  uint32_t syndrome_logs[GFI_RS_MAX_T], locator_logs[GFI_RS_MAX_T];
  for (size_t d = 0; d < degree; d++) {
    syndrome_logs[d] = field->log[syndromes[d]];
    locator_logs[d] = field->log[locator[d]];
    unsigned sum = syndromes[d];
    for (size_t i = 1; i <= d; i++)
      sum ^= field->exp[locator_logs[i] + syndrome_logs[d - i]];
    evaluator[d] = (uint16_t)sum;
  }
  const uint16_t *above[GFI_RS_MAX_T], *below[GFI_RS_MAX_T];
  const size_t above_count = list_runs(self, evaluator, degree - 1, 1, above);
  const size_t below_count = list_runs(self, locator, degree, 2, below);
  for (size_t r = 0; r < degree; r += FORNEY_ROOTS) {
    unsigned numerators[FORNEY_ROOTS] = {0}, divisors[FORNEY_ROOTS] = {0};
    add_runs(numerators, above, above_count, roots + r);
    add_runs(divisors, below, below_count, roots + r);
    GFI_UNROLL(4)
    for (size_t i = 0; i < FORNEY_ROOTS; i++)
      if (r + i < degree)
        errors[degree - 1 - r - i] = error_at(
            self, roots[r + i], gfi_field_divide(field, evaluator[0] ^ numerators[i], divisors[i]));
  }
}

size_t gfi_rs_locate(const gfi_rs_locator *self, const gfi_rs_kernels *kernels,
                     const uint16_t *syndromes, gfi_rs_error *errors) {
  const size_t few = self->parity >= 4 ? locate_few(self, syndromes, errors) : 0;
  if (few)
    return few;
  uint16_t locator[2 * GFI_RS_MAX_T + 1];
  uint32_t roots[GFI_RS_MAX_T + FORNEY_ROOTS];
  const size_t degree = gfi_berlekamp_massey(&self->field, syndromes, self->parity, locator);
  GFI_ASSERT(degree);
  if (2 * degree > self->parity || !find_roots(self, kernels, locator, degree, roots))
    return 0;
  forney(self, syndromes, locator, degree, roots, errors);
  return degree;
}
