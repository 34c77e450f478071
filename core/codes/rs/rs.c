#include "codes/rs/rs.h"

#include "kernels/rs.h"

enum { MAX_T = GFI_MAX_LOCATOR_DEGREE, MAX_PARITY = 2 * MAX_T };

/* Every sequence c alpha^(-d p), p = 0 to n - 1, for one d: it starts at values + start[c]. */
typedef struct powers {
  const uint16_t *values, *start;
} powers;

struct gfi_rs {
  gfi_field field;
  size_t n, k, first_root;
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
      generator[j] ^= gfi_field_multiply(field, generator[j - 1],
                                         field->exp[(code->first_root + root) % field->order]);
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
      *element(rows, code->n, i, j) =
          code->field.exp[(code->first_root + j) * (code->n - 1 - i) % code->field.order];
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

gfec_status gfi_rs_create(const gfi_rs **code, gfi_arena *arena, gfi_rs_spec spec,
                          gfec_error *error) {
  if (spec.polynomial >> 8 != 1 && spec.polynomial >> 10 != 1)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a Reed-Solomon field polynomial has degree 8 or 10, unlike 0x%X",
                    spec.polynomial);
  const unsigned symbol_bits = spec.polynomial >> 10 ? 10 : 8;
  const size_t n = spec.n, k = spec.k;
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
                   .first_root = spec.first_root % longest,
                   .lsb_first = spec.lsb_first,
                   .parity_rows = parity_rows,
                   .syndrome_rows = syndrome_rows};
  GFI_TRY(gfi_field_create(&made->field, arena, spec.polynomial, error));
  fill_parity_rows(made, parity_rows);
  fill_syndrome_rows(made, syndrome_rows);
  for (size_t d = 1; d <= (n - k) / 2; d++)
    GFI_TRY(list_powers(made, d, arena, error));
  *code = made;
  return GFEC_OK;
}

struct gfi_rs_work {
  const gfi_rs *code;
  gfi_isa isa;
  uint8_t *packed; /* one word that came unpacked */
};

gfec_status gfi_rs_work_create(gfi_rs_work **work, gfi_arena *arena, const gfi_rs *code,
                               gfi_isa isa, gfec_error *error) {
  *work = GFI_NEW(arena, gfi_rs_work, 1);
  uint8_t *packed = GFI_NEW(arena, uint8_t, 2 * code->n);
  if (!*work || !packed)
    return gfi_no_memory(error);
  **work = (gfi_rs_work){code, isa, packed};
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

static gfi_rs_symbols find_word(const gfi_rs_work *work, gfi_rs_blocks blocks, size_t word,
                                size_t count) {
  const gfi_rs *code = work->code;
  const uint8_t *block = (uint8_t *)blocks.data + word / blocks.depth * blocks.stride_bytes;
  if (!blocks.unpacked)
    return word_in(code, block, word % blocks.depth, blocks.depth, count);
  memset(work->packed, 0, 2 * code->n);
  for (size_t i = 0; i < count; i++)
    flip(work->packed, i * code->field.degree, code->field.degree,
         as_sent(code, ((const uint16_t *)block)[i * blocks.depth + word % blocks.depth]));
  return word_in(code, work->packed, 0, 1, count);
}

/* Adds `value` to a symbol, or to zero if `replace`. */
static void change_symbol(const gfi_rs *code, gfi_rs_blocks blocks, size_t word, size_t position,
                          unsigned value, bool replace) {
  uint8_t *block = (uint8_t *)blocks.data + word / blocks.depth * blocks.stride_bytes;
  const size_t index = position * blocks.depth + word % blocks.depth;
  const unsigned width = code->field.degree;
  uint16_t *symbols = (uint16_t *)block;
  if (blocks.unpacked)
    symbols[index] = (uint16_t)((replace ? 0 : symbols[index]) ^ value);
  else
    flip(block, index * width, width,
         (replace ? gfi_rs_field_at(block, index * width, width) : 0) ^ as_sent(code, value));
}

void gfi_rs_encode(gfi_rs_work *work, gfi_rs_blocks blocks) {
  const gfi_rs *code = work->code;
  for (size_t w = 0; w < blocks.count * blocks.depth; w++) {
    const gfi_rs_symbols message = find_word(work, blocks, w, code->k);
    uint16_t parity[MAX_PARITY];
    times_matrix(code, work->isa, &message, code->parity_rows, parity);
    for (size_t i = code->k; i < code->n; i++)
      change_symbol(code, blocks, w, i, parity[i - code->k], true);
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

/* Returns the number of errors, or -1. */
static int find_errors(const gfi_rs *code, gfi_isa isa, gfi_rs_symbols word, gfi_rs_error *found) {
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
  const size_t order = code->field.order;
  for (size_t e = 0; e < errors; e++)
    found[errors - 1 - e] =
        (gfi_rs_error){(uint16_t)(code->n - 1 - positions[e]),
                       gfi_field_divide(&code->field, values[e],
                                        code->field.exp[positions[e] * code->first_root % order])};
  return (int)errors;
}

size_t gfi_rs_decode(gfi_rs_work *work, gfi_rs_blocks blocks, gfi_rs_result *results,
                     gfi_rs_error *errors) {
  const gfi_rs *code = work->code;
  size_t failed = 0;
  for (size_t w = 0; w < blocks.count * blocks.depth; w++) {
    gfi_rs_error own[MAX_T], *found = errors ? errors + w * ((code->n - code->k) / 2) : own;
    const int count = find_errors(code, work->isa, find_word(work, blocks, w, code->n), found);
    results[w] = (gfi_rs_result){.failed = count < 0};
    failed += count < 0;
    for (int e = 0; e < count; e++) {
      change_symbol(code, blocks, w, found[e].position, found[e].value, false);
      results[w].symbol_errors++;
      results[w].bit_errors += (uint16_t)__builtin_popcount(found[e].value);
    }
  }
  return failed;
}
