#include "codes/rs/rs.h"

#include "kernels/rs.h"

enum { MAX_T = GFI_MAX_LOCATOR_DEGREE, MAX_PARITY = 2 * MAX_T };

/* Every sequence c alpha^(-d p), p = 0 to n - 1, for one d: it starts at values + start[c]. */
typedef struct powers {
  const uint16_t *values, *start;
} powers;

struct gfi_rs {
  gfi_field field;
  size_t n, k;
  bool lsb_first;
  const uint16_t *parity_rows, *syndrome_rows; /* [panel][symbol][column] */
  powers terms[MAX_T + 1];
};

static uint16_t *new_matrix(gfi_arena *arena, size_t rows, size_t columns) {
  return GFI_NEW(arena, uint16_t, rows * gfi_round_up(columns, GFI_RS_PANEL));
}

static uint16_t *element(uint16_t *matrix, size_t rows, size_t row, size_t column) {
  return matrix + (column / GFI_RS_PANEL * rows + row) * GFI_RS_PANEL + column % GFI_RS_PANEL;
}

/* Row i is x^(n - 1 - i) modulo the generator, highest power first. */
static void fill_parity_rows(const gfi_rs *code, uint16_t *rows) {
  const gfi_field *field = &code->field;
  const size_t parity = code->n - code->k;
  uint16_t generator[MAX_PARITY + 1] = {1}, remainder[MAX_PARITY + 1] = {1};
  for (size_t root = 0; root < parity; root++)
    for (size_t j = root + 1; j; j--)
      generator[j] ^= gfi_field_multiply(field, generator[j - 1], field->exp[root]);
  for (size_t i = code->k; i--;) {
    const uint16_t top = remainder[0];
    for (size_t j = 0; j < parity; j++) {
      remainder[j] = remainder[j + 1] ^ gfi_field_multiply(field, top, generator[j + 1]);
      *element(rows, code->k, i, j) = remainder[j];
    }
  }
}

static void fill_syndrome_rows(const gfi_rs *code, uint16_t *rows) {
  for (size_t i = 0; i < code->n; i++)
    for (size_t j = 0; j < code->n - code->k; j++)
      *element(rows, code->n, i, j) = code->field.exp[j * (code->n - 1 - i) % code->field.order];
}

/* Steps of alpha^-d go round one of gcd(d, order) cycles. Each is stored with n more steps. */
static gfec_status list_powers(gfi_rs *code, size_t d, gfi_arena *arena, gfec_error *error) {
  const gfi_field *field = &code->field;
  size_t period = 1;
  while (period * d % field->order)
    period++;
  const size_t cycles = field->order / period, span = period + code->n;
  uint16_t *values = GFI_NEW(arena, uint16_t, cycles * span);
  uint16_t *start = GFI_NEW(arena, uint16_t, field->order + 1);
  if (!values || !start)
    return gfi_no_memory(error);
  for (size_t at = 0; at < cycles * span; at++) {
    values[at] = field->exp[(at / span + at % span * (field->order - d)) % field->order];
    if (at % span < period)
      start[values[at]] = (uint16_t)at;
  }
  code->terms[d] = (powers){values, start};
  return GFEC_OK;
}

gfec_status gfi_rs_create(const gfi_rs **code, gfi_arena *arena, unsigned symbol_bits, size_t n,
                          size_t k, gfec_error *error) {
  const size_t longest = (1U << symbol_bits) - 1;
  if (n > longest)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a Reed-Solomon word of %u-bit symbols has at most %zu of them, not %zu",
                    symbol_bits, longest, n);
  if (!k || k >= n || n - k > MAX_PARITY)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "there is no RS(%zu,%zu): it needs a message and 1 to %d parity symbols", n, k,
                    MAX_PARITY);
  gfi_rs *made = GFI_NEW(arena, gfi_rs, 1);
  uint16_t *parity_rows = new_matrix(arena, k, n - k), *syndrome_rows = new_matrix(arena, n, n - k);
  if (!made || !parity_rows || !syndrome_rows)
    return gfi_no_memory(error);
  *made = (gfi_rs){.n = n,
                   .k = k,
                   .lsb_first = symbol_bits == 10,
                   .parity_rows = parity_rows,
                   .syndrome_rows = syndrome_rows};
  GFI_TRY(gfi_field_create(&made->field, arena, symbol_bits == 10 ? 0x409 : 0x11D, error));
  fill_parity_rows(made, parity_rows);
  fill_syndrome_rows(made, syndrome_rows);
  for (size_t d = 1; d <= (n - k) / 2; d++)
    GFI_TRY(list_powers(made, d, arena, error));
  *code = made;
  return GFEC_OK;
}

static gfi_rs_symbols word_in(const gfi_rs *code, const uint8_t *block, size_t index, size_t depth,
                              size_t count) {
  const size_t width = code->field.degree;
  return (gfi_rs_symbols){block, index * width, depth * width, count, code->lsb_first};
}

static void times_matrix(const gfi_rs *code, gfi_isa isa, const gfi_rs_symbols *word,
                         const uint16_t *rows, uint16_t *product) {
  const size_t columns = code->n - code->k;
  for (size_t j = 0; j < columns; j += GFI_RS_PANEL)
    GFI_KERNEL(rs, isa, gf_matvec)
    (product + j, &code->field, word, rows + j * word->count,
     GFI_MIN(columns - j, (size_t)GFI_RS_PANEL));
}

/* A symbol's bits in sending order, the first one highest. */
static unsigned as_sent(const gfi_rs *code, unsigned symbol) {
  return code->lsb_first ? gfi_rs_reverse(symbol, code->field.degree) : symbol;
}

static void flip(uint8_t *block, size_t at, unsigned width, unsigned pattern) {
  gfi_store_pair(block + at / 8, gfi_load_pair(block + at / 8) ^ pattern << (16 - width - at % 8));
}

void gfi_rs_encode(const gfi_rs *code, gfi_isa isa, uint8_t *block, size_t index, size_t depth) {
  const gfi_rs_symbols message = word_in(code, block, index, depth, code->k);
  const unsigned width = code->field.degree;
  uint16_t parity[MAX_PARITY];
  times_matrix(code, isa, &message, code->parity_rows, parity);
  for (size_t i = code->k; i < code->n; i++) {
    const size_t at = message.first_bit + i * message.stride_bits;
    flip(block, at, width, gfi_rs_field_at(block, at, width) ^ as_sent(code, parity[i - code->k]));
  }
}

/* Lists the runs of the nonzero terms of degree 1, 1 + step, ... up to `degree`. */
static size_t list_runs(const gfi_rs *code, const uint16_t *polynomial, size_t degree, size_t step,
                        const uint16_t **runs) {
  size_t count = 0;
  for (size_t d = 1; d <= degree; d += step)
    if (polynomial[d])
      runs[count++] = code->terms[d].values + code->terms[d].start[polynomial[d]];
  return count;
}

static unsigned sum_at(const uint16_t *const *runs, size_t count, size_t position) {
  unsigned sum = 0;
  for (size_t r = 0; r < count; r++)
    sum ^= runs[r][position];
  return sum;
}

/* Forney's rule. With a first root of 1, the error at X is the evaluator over the odd terms of the
 * locator, both at 1 / X. The roots are all different, so the divisor is not 0. */
static void forney(const gfi_rs *code, const uint16_t *syndromes, const uint16_t *locator,
                   size_t errors, const uint32_t *positions, uint16_t *values) {
  uint16_t evaluator[MAX_T] = {0};
  for (size_t d = 0; d < errors; d++)
    for (size_t j = 0; j <= d; j++)
      evaluator[d] ^= gfi_field_multiply(&code->field, locator[j], syndromes[d - j]);
  const uint16_t *above[MAX_T], *below[MAX_T];
  const size_t above_count = list_runs(code, evaluator, errors - 1, 1, above);
  const size_t below_count = list_runs(code, locator, errors, 2, below);
  for (size_t e = 0; e < errors; e++)
    values[e] =
        gfi_field_divide(&code->field, evaluator[0] ^ sum_at(above, above_count, positions[e]),
                         sum_at(below, below_count, positions[e]));
}

int gfi_rs_decode(const gfi_rs *code, gfi_isa isa, uint8_t *block, size_t index, size_t depth) {
  const gfi_rs_symbols word = word_in(code, block, index, depth, code->n);
  const size_t parity = code->n - code->k;
  uint16_t syndromes[MAX_PARITY], locator[MAX_PARITY + 1], values[MAX_T];
  times_matrix(code, isa, &word, code->syndrome_rows, syndromes);
  unsigned any = 0;
  for (size_t j = 0; j < parity; j++)
    any |= syndromes[j];
  if (!any)
    return 0;

  const size_t errors = gfi_berlekamp_massey(&code->field, syndromes, parity, locator);
  if (2 * errors > parity)
    return -1;
  const uint16_t *runs[MAX_T];
  uint32_t positions[MAX_T];
  const size_t run_count = list_runs(code, locator, errors, 1, runs);
  if (GFI_KERNEL(rs, isa, chien_search)(positions, errors, runs, run_count, code->n) != errors)
    return -1;

  forney(code, syndromes, locator, errors, positions, values);
  int corrected = 0;
  for (size_t e = 0; e < errors; e++) {
    const size_t at = word.first_bit + (code->n - 1 - positions[e]) * word.stride_bits;
    flip(block, at, code->field.degree, as_sent(code, values[e]));
    corrected += __builtin_popcount(values[e]);
  }
  return corrected;
}
