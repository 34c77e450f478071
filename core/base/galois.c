#include "base/galois.h"

#include <string.h>

enum { MAX_TERMS = 2 * GFI_MAX_LOCATOR_DEGREE + 1 };

/* Subtracts rows of field->quadratic until no leading bit of theirs is left. */
static uint32_t reduce(const gfi_field *field, uint32_t row) {
  for (uint32_t b = field->degree; b--;)
    row ^= field->quadratic[b] & -(row >> b & 1);
  return row;
}

gfec_status gfi_field_create(gfi_field *field, gfi_arena *arena, uint32_t polynomial,
                             gfec_error *error) {
  if (polynomial < 4 || polynomial >> (GFI_MAX_FIELD_DEGREE + 1))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "the field polynomial 0x%X must have a degree from 2 to %d", polynomial,
                    GFI_MAX_FIELD_DEGREE);
  const uint32_t degree = 31 - (uint32_t)__builtin_clz(polynomial), order = (1U << degree) - 1;
  uint16_t *exp = GFI_NEW(arena, uint16_t, 4 * order + 1),
           *log = GFI_NEW(arena, uint16_t, order + 1);
  uint32_t *quadratic = GFI_NEW(arena, uint32_t, degree);
  if (!exp || !log || !quadratic)
    return gfi_no_memory(error);
  uint32_t power = 0, element = 1;
  do {
    exp[power] = exp[power + order] = (uint16_t)element;
    log[element] = (uint16_t)power++;
    element = element << 1 ^ (polynomial & -(element >> (degree - 1)));
  } while (element != 1 && power < order);
  if (element != 1 || power != order)
    return gfi_fail(error, GFEC_ERROR_MODE, "the field polynomial 0x%X is not primitive",
                    polynomial);
  log[0] = (uint16_t)(2 * order);
  *field = (gfi_field){degree, order, exp, log, quadratic};
  /* y^2 + y is linear over GF(2), so Gaussian elimination inverts it. */
  for (uint32_t b = 1; b < degree; b++) {
    const uint32_t row = reduce(field, (uint32_t)exp[b] << 16 | (exp[2 * b] ^ exp[b]));
    quadratic[31 - __builtin_clz(row & 0xFFFF)] = row;
  }
  return GFEC_OK;
}

uint16_t gfi_field_solve_quadratic(const gfi_field *field, uint32_t c) {
  const uint32_t row = reduce(field, c);
  return (uint16_t)(row & 0xFFFF ? 0 : row >> 16);
}

/* ---- Berlekamp-Massey ----
 *
 * It works on logarithms, with 2 * order for 0, so that a product is one lookup and has no branch.
 */

GFI_INLINE uint32_t log_of(const gfi_field *field, uint32_t a, bool small) {
  return small || a ? field->log[a] : 2 * field->order;
}

/* Returns the first step from `step` whose discrepancy is not 0, or one of the last three. With few
 * errors most discrepancies are 0, so four are computed in one pass over the locator. */
GFI_INLINE size_t skip_agreeing(const uint16_t *exp, const uint16_t *syndromes,
                                const uint32_t *syndrome_logs, const uint32_t *logs, size_t length,
                                size_t step, size_t count) {
  for (; step + 4 <= count; step += 4) {
    uint32_t a = syndromes[step], b = syndromes[step + 1], c = syndromes[step + 2],
             d = syndromes[step + 3];
    for (size_t i = 1; i <= length; i++) {
      const uint16_t *times = exp + logs[i];
      const uint32_t *from = syndrome_logs + step - i;
      a ^= times[from[0]];
      b ^= times[from[1]];
      c ^= times[from[2]];
      d ^= times[from[3]];
    }
    if (a | b | c | d)
      return step + (a ? 0 : b ? 1 : c ? 2 : 3);
  }
  return step;
}

GFI_INLINE size_t berlekamp_massey(gfi_field field, const uint16_t *syndromes, size_t count,
                                   uint16_t *locator, bool small) {
  /* `previous` is the locator before its last change of length, which was at step `changed` - 1. */
  uint32_t syndrome_logs[MAX_TERMS], logs[MAX_TERMS], previous[MAX_TERMS];
  uint32_t previous_discrepancy = 0;
  size_t length = 0, previous_length = 0, changed = 0;
  memset(locator, 0, (count + 1) * sizeof *locator);
  locator[0] = 1;
  logs[0] = previous[0] = 0;
  for (size_t step = 0; step < count; step++)
    syndrome_logs[step] = log_of(&field, syndromes[step], small);
  for (size_t step = 0; step < count;) {
    uint32_t sum = syndromes[step];
    for (size_t i = length; i; i--)
      sum ^= field.exp[logs[i] + syndrome_logs[step - i]];
    if (!sum) {
      step = skip_agreeing(field.exp, syndromes, syndrome_logs, logs, length, step + 1, count);
      continue;
    }
    const uint32_t discrepancy = field.log[sum];
    const uint16_t *scaled = field.exp + (discrepancy < previous_discrepancy ? field.order : 0) +
                             discrepancy - previous_discrepancy;
    const size_t shift = ++step - changed;
    if (2 * length >= step) {
      for (size_t i = previous_length + shift; i >= shift; i--)
        logs[i] = log_of(&field, locator[i] ^= scaled[previous[i - shift]], small);
      continue;
    }
    /* In descending order, both polynomials can change in place. */
    previous_length = length;
    length = step - length;
    size_t i = length;
    for (; i > previous_length; i--)
      logs[i] = log_of(&field, locator[i] = i >= shift ? scaled[previous[i - shift]] : 0, small);
    for (; i >= shift; i--) {
      const uint16_t change = scaled[previous[i - shift]];
      previous[i] = logs[i];
      logs[i] = log_of(&field, locator[i] ^= change, small);
    }
    for (; i; i--)
      previous[i] = logs[i];
    previous_discrepancy = discrepancy;
    changed = step;
  }
  return length;
}

size_t gfi_berlekamp_massey(const gfi_field *field, const uint16_t *syndromes, size_t count,
                            uint16_t *locator) {
  GFI_ASSERT(count < MAX_TERMS);
  return field->degree <= GFI_SMALL_FIELD
             ? berlekamp_massey(*field, syndromes, count, locator, true)
             : berlekamp_massey(*field, syndromes, count, locator, false);
}

/* ---- Roots, by Berlekamp's trace algorithm ----
 *
 * The trace Tr(y) = y + y^2 + y^4 + ... is 0 for half of the field and 1 for the rest, so
 * gcd(f, Tr(b x)) holds some of the roots of f. Some b of a basis separates any two roots. Factors
 * are split until they are linear or quadratic.
 *
 * A large field's tables are seldom in the cache, so the time goes into chains of lookups that wait
 * for each other. Keeping logarithms shortens those chains. */

enum { MAX_DEGREE = GFI_MAX_LOCATOR_DEGREE };

typedef struct polynomial {
  size_t count; /* of terms, lowest power first; the last is not 0 */
  uint16_t term[MAX_DEGREE + 1];
} polynomial;

static void take_logs(const gfi_field *field, uint32_t *logs, const uint16_t *terms, size_t count) {
  for (size_t i = 0; i < count; i++)
    logs[i] = log_of(field, terms[i], false);
}

/* sum += alpha^power times a polynomial given by logarithms, for power < order. */
static void add_multiple(const gfi_field *field, uint16_t *sum, const uint32_t *logs, size_t count,
                         uint32_t power) {
  const uint16_t *exp = field->exp + power;
  for (size_t i = 0; i < count; i++)
    sum[i] ^= exp[logs[i]];
}

/* a + b modulo the order, where the sum is below twice that. */
static uint32_t add_logs(const gfi_field *field, uint32_t a, uint32_t b) {
  return a + b - (a + b < field->order ? 0 : field->order);
}

static uint32_t subtract_logs(const gfi_field *field, uint32_t a, uint32_t b) {
  return add_logs(field, a, field->order - b);
}

static void trim(polynomial *f) {
  while (f->count && !f->term[f->count - 1])
    f->count--;
}

/* Replaces f by its remainder. `quotient` may be NULL. */
static void divide(const gfi_field *field, polynomial *f, const polynomial *divisor,
                   polynomial *quotient) {
  const size_t degree = divisor->count - 1;
  uint32_t logs[MAX_DEGREE + 1];
  take_logs(field, logs, divisor->term, divisor->count);
  if (quotient)
    quotient->count = f->count - degree;
  for (; f->count > degree; f->count--) {
    const uint16_t top = f->term[f->count - 1];
    const uint32_t power = top ? subtract_logs(field, field->log[top], logs[degree]) : 0;
    if (top)
      add_multiple(field, f->term + f->count - 1 - degree, logs, degree, power);
    if (quotient)
      quotient->term[f->count - 1 - degree] = top ? field->exp[power] : 0;
  }
  trim(f);
}

/* Euclid's algorithm. Both are overwritten, and the result is one of them. */
static const polynomial *common_factor(const gfi_field *field, polynomial *a, polynomial *b) {
  while (b->count > 1) {
    divide(field, a, b, NULL);
    polynomial *const rest = a;
    a = b;
    b = rest;
  }
  return b->count ? b : a;
}

/* The logarithms of the terms of x^(2^i) modulo f, for each i < m. */
typedef struct frobenius {
  size_t degree; /* of f */
  uint32_t logs[GFI_MAX_FIELD_DEGREE][MAX_DEGREE];
} frobenius;

/* Row j of `rows` becomes the logarithms of x^(2 (j + low)) modulo f, for 2 low >= the degree. */
static void reduce_even_powers(const gfi_field *field, const polynomial *f, size_t low,
                               uint32_t rows[][MAX_DEGREE]) {
  const size_t degree = f->count - 1;
  uint32_t logs[MAX_DEGREE + 1];
  uint16_t window[2 * MAX_DEGREE]; /* x^e modulo f lies here, one place lower for each e */
  take_logs(field, logs, f->term, f->count);
  memset(window, 0, 2 * degree * sizeof *window);
  uint16_t *power = window + degree;
  power[degree - 1] = 1;
  for (size_t e = degree; e <= 2 * degree - 2; e++) {
    const uint16_t top = power[degree - 1];
    power--;
    if (top)
      add_multiple(field, power, logs, degree, subtract_logs(field, field->log[top], logs[degree]));
    if (e % 2 == 0)
      take_logs(field, rows[e / 2 - low], power, degree);
  }
}

/* The roots of f are all in the field, and all different, exactly if x^(2^m) is x again. */
static bool has_distinct_roots(const gfi_field *field, const polynomial *f, frobenius *powers) {
  const size_t degree = powers->degree = f->count - 1, low = (degree + 1) / 2;
  uint32_t even_powers[MAX_DEGREE / 2][MAX_DEGREE];
  reduce_even_powers(field, f, low, even_powers);
  uint16_t square[MAX_DEGREE];
  for (size_t j = 0; j < degree; j++)
    square[j] = j == 1;
  for (size_t i = 0; i < field->degree; i++) {
    uint32_t *logs = powers->logs[i];
    take_logs(field, logs, square, degree);
    memset(square, 0, degree * sizeof *square);
    for (size_t j = 0; j < degree; j++)
      if (logs[j] < field->order && j < low)
        square[2 * j] ^= field->exp[2 * logs[j]];
      else if (logs[j] < field->order)
        add_multiple(field, square, even_powers[j - low], degree,
                     add_logs(field, logs[j], logs[j]));
  }
  for (size_t j = 0; j < degree; j++)
    if (square[j] != (j == 1))
      return false;
  return true;
}

/* Tr(alpha^power x) modulo f. */
static void trace(const gfi_field *field, const frobenius *powers, uint32_t power,
                  polynomial *sum) {
  sum->count = powers->degree;
  memset(sum->term, 0, sum->count * sizeof *sum->term);
  for (size_t i = 0; i < field->degree; i++, power = add_logs(field, power, power))
    add_multiple(field, sum->term, powers->logs[i], powers->degree, power);
  trim(sum);
}

/* Splits each factor above degree 2 that `by` can split. Returns whether any such factor is left.
 */
static bool split(const gfi_field *field, polynomial *factors, size_t *count,
                  const polynomial *by) {
  bool unfinished = false;
  for (size_t i = 0, given = *count; i < given; i++) {
    if (factors[i].count <= 3)
      continue;
    polynomial a = *by, b = factors[i];
    const polynomial *part = common_factor(field, &a, &b);
    if (part->count > 1 && part->count < factors[i].count) {
      divide(field, &factors[i], part, &factors[*count]);
      unfinished |= factors[(*count)++].count > 3;
      factors[i] = *part;
    }
    unfinished |= factors[i].count > 3;
  }
  return unfinished;
}

/* The error locations given by a linear or quadratic factor, whose constant term is not 0. */
static bool solve(const gfi_field *field, const polynomial *f, uint32_t *locations) {
  if (!f->term[1])
    return false;
  /* The inverses of the roots have the sum f_1 / f_0, and the product f_2 / f_0. */
  const uint32_t constant = field->log[f->term[0]];
  const uint32_t sum = locations[0] = subtract_logs(field, field->log[f->term[1]], constant);
  if (f->count == 2)
    return true;
  const uint32_t product = subtract_logs(field, field->log[f->term[2]], constant);
  const uint16_t y = gfi_field_solve_quadratic(
      field, field->exp[subtract_logs(field, product, add_logs(field, sum, sum))]);
  if (!y)
    return false;
  locations[0] = add_logs(field, sum, field->log[y]);
  locations[1] = add_logs(field, sum, field->log[y ^ 1]);
  return true;
}

bool gfi_field_locations(const gfi_field *field, const uint16_t *locator, size_t degree,
                         uint32_t *locations) {
  if (degree > MAX_DEGREE || !locator[0] || !locator[degree])
    return false;
  polynomial factors[MAX_DEGREE], by;
  size_t count = degree > 0;
  factors[0].count = degree + 1;
  memcpy(factors[0].term, locator, (degree + 1) * sizeof *locator);
  if (degree > 2) {
    frobenius powers;
    if (!has_distinct_roots(field, &factors[0], &powers))
      return false;
    uint32_t power = 0;
    do
      trace(field, &powers, power++, &by);
    while (split(field, factors, &count, &by));
  }
  for (size_t i = 0; i < count; locations += factors[i++].count - 1)
    if (!solve(field, &factors[i], locations))
      return false;
  return true;
}
