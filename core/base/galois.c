#include "base/galois.h"

#include <string.h>

enum { MAX_FIELD_DEGREE = 16, MAX_TERMS = 2 * GFI_MAX_LOCATOR_DEGREE + 1 };

gfec_status gfi_field_create(gfi_field *field, gfi_arena *arena, uint32_t polynomial,
                             gfec_error *error) {
  if (polynomial < 4 || polynomial >> (MAX_FIELD_DEGREE + 1))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "the field polynomial 0x%X must have a degree from 2 to %d", polynomial,
                    MAX_FIELD_DEGREE);
  const uint32_t degree = 31 - (uint32_t)__builtin_clz(polynomial), order = (1U << degree) - 1;
  uint16_t *exp = GFI_NEW(arena, uint16_t, 4 * order + 1),
           *log = GFI_NEW(arena, uint16_t, order + 1);
  if (!exp || !log)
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
  *field = (gfi_field){degree, order, exp, log};
  return GFEC_OK;
}

/* sum += alpha^power * terms, for power < order. */
static inline void add_multiple(const gfi_field *field, uint16_t *sum, const uint16_t *terms,
                                size_t count, uint32_t power) {
  const uint16_t *exp = field->exp + power, *log = field->log;
  for (size_t i = 0; i < count; i++)
    if (terms[i])
      sum[i] ^= exp[log[terms[i]]];
}

/* The logarithm of a / b, neither of them 0. */
static uint32_t log_ratio(const gfi_field *field, uint32_t a, uint32_t b) {
  const uint32_t above = field->log[a], below = field->log[b];
  return above - below + (above < below ? field->order : 0);
}

/* ---- Berlekamp-Massey ----
 *
 * It works on logarithms, with 2 * order for 0, so that a product is one lookup and has no branch.
 */

GFI_INLINE uint32_t log_of(const gfi_field *field, uint32_t a, bool small) {
  return small || a ? field->log[a] : 2 * field->order;
}

/* The first step from `step` whose discrepancy is not 0, or one of the last three. With few errors
 * most steps have none, and four of them share one pass over the locator. */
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
 * gcd(f, Tr(b x)) holds some of the roots of f. Some b of a basis separates any two roots. */

typedef struct polynomial {
  size_t count; /* of terms, lowest power first; the last is not 0 */
  uint16_t term[GFI_MAX_LOCATOR_DEGREE + 1];
} polynomial;

static size_t trimmed(const uint16_t *terms, size_t count) {
  while (count && !terms[count - 1])
    count--;
  return count;
}

/* Leaves the remainder in `terms` and returns its term count. `quotient` may be NULL. */
static size_t divide(const gfi_field *field, uint16_t *terms, size_t count,
                     const polynomial *divisor, polynomial *quotient) {
  const size_t degree = divisor->count - 1;
  if (quotient)
    *quotient = (polynomial){.count = count - degree};
  for (; count > degree; count--) {
    if (!terms[count - 1])
      continue;
    const uint32_t power = log_ratio(field, terms[count - 1], divisor->term[degree]);
    add_multiple(field, terms + count - 1 - degree, divisor->term, degree, power);
    if (quotient)
      quotient->term[count - 1 - degree] = field->exp[power];
  }
  return trimmed(terms, count);
}

static void square_modulo(const gfi_field *field, const polynomial *value,
                          const polynomial *modulus, polynomial *square) {
  uint16_t terms[MAX_TERMS + 1];
  for (size_t i = 0; i < value->count; i++) {
    terms[2 * i] = gfi_field_multiply(field, value->term[i], value->term[i]);
    terms[2 * i + 1] = 0;
  }
  square->count = divide(field, terms, 2 * value->count, modulus, NULL);
  memcpy(square->term, terms, square->count * sizeof *terms);
}

static polynomial common_factor(const gfi_field *field, polynomial first, polynomial second) {
  polynomial *a = &first, *b = &second;
  while (b->count) {
    a->count = divide(field, a->term, a->count, b, NULL);
    polynomial *const rest = a;
    a = b;
    b = rest;
  }
  return *a;
}

/* Tr(alpha^power x), from x^(2^i) for each i. */
static polynomial trace(const gfi_field *field, const polynomial *squares, uint32_t power) {
  polynomial sum = {0};
  for (size_t i = 0; i < field->degree; i++) {
    add_multiple(field, sum.term, squares[i].term, squares[i].count, power);
    sum.count = GFI_MAX(sum.count, squares[i].count);
    power = 2 * power - (2 * power < field->order ? 0 : field->order);
  }
  sum.count = trimmed(sum.term, sum.count);
  return sum;
}

/* Splits each factor that the trace can split, and returns the new number of factors. */
static size_t split(const gfi_field *field, polynomial *factors, size_t count,
                    const polynomial *by) {
  size_t total = count;
  for (size_t i = 0; i < count; i++) {
    if (factors[i].count <= 2)
      continue;
    const polynomial part = common_factor(field, *by, factors[i]);
    if (part.count == 1 || part.count == factors[i].count)
      continue;
    divide(field, factors[i].term, factors[i].count, &part, &factors[total++]);
    factors[i] = part;
  }
  return total;
}

/* Fills in x^(2^i) modulo f for i <= m. Its roots are all in the field, and all different, exactly
 * if the last of them is x again. */
static bool has_distinct_roots(const gfi_field *field, const polynomial *f, polynomial *squares) {
  squares[0] = (polynomial){2, {0, 1}};
  for (size_t i = 0; i < field->degree; i++)
    square_modulo(field, &squares[i], f, &squares[i + 1]);
  const polynomial *last = &squares[field->degree];
  return last->count == 2 && last->term[0] == 0 && last->term[1] == 1;
}

bool gfi_field_locations(const gfi_field *field, const uint16_t *locator, size_t degree,
                         uint32_t *locations) {
  if (degree > GFI_MAX_LOCATOR_DEGREE || !locator[0] || !locator[degree])
    return false;
  polynomial factors[GFI_MAX_LOCATOR_DEGREE], squares[MAX_FIELD_DEGREE + 1];
  factors[0].count = degree + 1;
  memcpy(factors[0].term, locator, (degree + 1) * sizeof *locator);
  if (degree > 1 && !has_distinct_roots(field, &factors[0], squares))
    return false;
  size_t count = 1;
  for (uint32_t power = 0; count < degree; power++) {
    const polynomial by = trace(field, squares, power);
    count = split(field, factors, count, &by);
  }
  for (size_t i = 0; i < degree; i++)
    locations[i] = log_ratio(field, factors[i].term[1], factors[i].term[0]);
  return true;
}
