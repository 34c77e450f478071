/* Iterative bounded-distance decoding in a sliding window. It works on syndromes alone: a
 * correction updates those of the crossing words, and only words that changed are tried again. */
#include "codes/product/staircase.h"

enum {
  ROWS = GFI_STAIRCASE_ROWS,
  RING = 8, /* the window, and the words that its newest block begins */
  MAX_SWEEPS = 8,
  MIN_START_WORDS = 8
};
_Static_assert(RING >= GFI_STAIRCASE_DELAY + 2, "the ring holds the window");

/* A block, and the words whose right halves are its rows. */
typedef struct block {
  uint8_t rows[ROWS * GFI_STAIRCASE_ROW_BYTES];
  uint32_t syndromes[ROWS];
  uint64_t changed[ROWS / 64], whole[ROWS / 64]; /* sets of words; the second were received */
  const uint8_t *received;
  uint32_t corrected;
  bool complete; /* all its words were received */
  bool lacks_parity;
  bool zero_left; /* the encoder started here */
} __attribute__((aligned(64))) block;

struct gfi_staircase_decoder {
  block blocks[RING];
  const gfi_staircase *code;
  gfi_staircase_kernels kernels;
  uint64_t count; /* blocks since the restart */
};

gfec_status gfi_staircase_decoder_create(gfi_staircase_decoder **decoder, gfi_arena *arena,
                                         const gfi_staircase *code, gfi_isa isa,
                                         gfec_error *error) {
  *decoder = GFI_NEW(arena, gfi_staircase_decoder, 1);
  if (!*decoder)
    return gfi_no_memory(error);
  (*decoder)->code = code;
  (*decoder)->kernels = GFI_KERNELS(staircase, isa);
  return GFEC_OK;
}

void gfi_staircase_restart(gfi_staircase_decoder *decoder) { decoder->count = 0; }

/* a times alpha^power, for a power up to 1023. */
GFI_INLINE unsigned times_power(const gfi_staircase *code, unsigned a, unsigned power) {
  return code->exp[code->log[a] + power] & -(unsigned)(a != 0);
}

GFI_INLINE unsigned reduce(unsigned power) { return power >= 1023 ? power - 1023 : power; }

/* Peterson's direct solution: writes up to three locators whose columns sum to the syndrome, and
 * returns their number, or 0 if there are none. */
GFI_INLINE size_t solve(const gfi_staircase *code, uint32_t syndrome, unsigned *x) {
  const unsigned s1 = syndrome >> 22;
  const uint32_t rest = syndrome ^ code->check[s1];
  const unsigned d3 = rest >> 12 & 1023, d5 = rest >> 2 & 1023; /* s3 + s1^3, and s5 + s1^5 */
  x[0] = s1;
  if (!d3)
    return !rest;
  const unsigned log_d3 = code->log[d3];
  if (!((syndrome ^ syndrome >> 1) & 1)) { /* even weight: x = s1 y, with y^2 + y = d3 / s1^3 */
    const unsigned c = code->exp[log_d3 + 1023 - code->log[code->check[s1] >> 12 & 1023]];
    x[0] = times_power(code, code->quadratic[c], code->log[s1]);
    x[1] = x[0] ^ s1;
    return (code->check[x[0]] ^ code->check[x[1]]) == syndrome ? 2 : 0;
  }
  if (d5) { /* x = s1 + r y, with r^2 = d5 / d3 and y^3 + y = d3 / r^3 */
    const unsigned square = reduce(code->log[d5] + 1023 - log_d3);
    const unsigned r = (square + square % 2 * 1023) / 2;
    const uint16_t *y = code->cubic[code->exp[log_d3 + 1023 - reduce(reduce(2 * r) + r)]];
    x[0] = times_power(code, y[0], r) ^ s1;
    x[1] = times_power(code, y[1], r) ^ s1;
  } else { /* x + s1 is a cube root of d3 */
    x[0] = code->exp[log_d3 / 3] ^ s1;
    x[1] = code->exp[log_d3 / 3 + 341] ^ s1;
  }
  x[2] = x[0] ^ x[1] ^ s1;
  return (code->check[x[0]] ^ code->check[x[1]] ^ code->check[x[2]]) == syndrome ? 3 : 0;
}

static block *block_at(gfi_staircase_decoder *d, uint64_t number) {
  return &d->blocks[number % RING];
}

/* Flips the bit at a place of word j, and updates the word that crosses there. */
GFI_INLINE void flip(gfi_staircase_decoder *d, uint64_t number, size_t j, size_t place) {
  const gfi_staircase *code = d->code;
  const bool left = place < ROWS;
  const size_t row = left ? place : j, column = left ? code->column_of_word[j] : place - ROWS;
  block *owner = block_at(d, number - left), *crossing = block_at(d, number + 1 - 2 * (size_t)left);
  const size_t word = left ? row : code->word_of_column[column];
  const size_t at = 8 * row * GFI_STAIRCASE_ROW_BYTES + column;
  gfi_flip_bit(owner->rows, at);
  const unsigned differs =
      gfi_bit(owner->rows, at) ^ gfi_bit(owner->received, row * GFI_STAIRCASE_COLUMNS + column);
  owner->corrected += 2 * differs - 1;
  crossing->syndromes[word] ^= left ? code->tables.along[column] : code->tables.down[row];
  crossing->changed[word / 64] |= 1ULL << word % 64;
}

/* Tries the changed words of a block, and returns whether it corrected any. */
static bool sweep(gfi_staircase_decoder *d, uint64_t number, bool left_is_fixed) {
  block *b = block_at(d, number);
  bool any = false;
  for (size_t group = 0; group < ROWS / 64; group++) {
    uint64_t words = b->changed[group] & b->whole[group];
    for (b->changed[group] = 0; words; words &= words - 1) {
      const size_t j = 64 * group + (size_t)__builtin_ctzll(words);
      if (!b->syndromes[j])
        continue;
      unsigned x[3];
      const size_t count = solve(d->code, b->syndromes[j], x);
      const unsigned first_place = left_is_fixed || b->zero_left || j < 2 ? ROWS : 0;
      bool possible = count > 0;
      for (size_t i = 0; i < count; i++) {
        x[i] = d->code->place[x[i]];
        possible &= (x[i] >= first_place) & (x[i] != GFI_STAIRCASE_NO_PLACE);
      }
      if (!possible)
        continue;
      for (size_t i = 0; i < count; i++)
        flip(d, number, j, x[i]);
      b->syndromes[j] = 0;
      any = true;
    }
  }
  return any;
}

/* With zero left halves, a tenth of the rows are codewords even at the code's limit. */
static bool encoder_starts(const uint32_t *of_rows) {
  size_t codewords = 0;
  for (size_t j = 0; j < ROWS; j++)
    codewords += !of_rows[j];
  return codewords >= MIN_START_WORDS;
}

static void find_whole_words(const gfi_staircase *code, block *b, const uint64_t *lost_rows,
                             bool left_lacks_parity) {
  b->complete = !lost_rows && !left_lacks_parity;
  for (size_t group = 0; group < ROWS / 64; group++)
    b->whole[group] = lost_rows ? ~lost_rows[group] : UINT64_MAX;
  for (size_t c = GFI_STAIRCASE_PAYLOAD_COLUMNS; left_lacks_parity && c < GFI_STAIRCASE_COLUMNS;
       c++)
    b->whole[code->word_of_column[c] / 64] &= ~(1ULL << code->word_of_column[c] % 64);
}

/* A block's rows complete its own words, and its columns begin those of the next block. */
static void take_block(gfi_staircase_decoder *d, const gfi_product_input *input) {
  const uint64_t number = d->count++;
  block *b = block_at(d, number), *next = block_at(d, number + 1);
  const block *before = block_at(d, number - 1);
  const bool continues = input->continues && number && before->received;
  b->received = input->data;
  b->corrected = 0;
  b->complete = false;
  b->lacks_parity = input->lost_rows != NULL;
  memset(b->whole, 0, sizeof b->whole);
  if (!input->data) {
    memset(b->rows, 0, sizeof b->rows);
    return;
  }
  uint32_t of_rows[ROWS], of_columns[ROWS];
  d->kernels.unpack(b->rows, input->data, GFI_STAIRCASE_COLUMNS);
  d->kernels.syndromes(of_rows, of_columns, b->rows, &d->code->tables);
  b->zero_left = input->may_start && encoder_starts(of_rows);
  if (continues || b->zero_left)
    find_whole_words(d->code, b, input->lost_rows, !b->zero_left && before->lacks_parity);
  if (b->zero_left)
    memset(b->syndromes, 0, sizeof b->syndromes);
  for (size_t j = 0; j < ROWS; j++)
    b->syndromes[j] ^= of_rows[j];
  memset(b->changed, 0xFF, sizeof b->changed);
  next->syndromes[0] = next->syndromes[1] = 0;
  for (size_t j = 2; j < ROWS; j++)
    next->syndromes[j] = of_columns[d->code->column_of_word[j]];
}

static bool has_errors(const block *b) {
  uint32_t any = 0;
  for (size_t j = 0; j < ROWS; j++)
    any |= b->syndromes[j];
  return b->complete && any;
}

void gfi_staircase_decode(gfi_staircase_decoder *decoder, const gfi_product_input *input,
                          uint8_t *payload, gfi_product_result *result) {
  take_block(decoder, input);
  const uint64_t end = decoder->count, oldest = end - GFI_MIN(end, GFI_STAIRCASE_DELAY + 1U);
  bool progress = true;
  for (size_t round = 0; round < MAX_SWEEPS && progress; round++) {
    progress = false;
    for (uint64_t number = end; number-- > oldest;)
      progress |= sweep(decoder, number, number == oldest);
  }
  if (!payload)
    return;
  GFI_ASSERT(end > GFI_STAIRCASE_DELAY);
  const block *b = block_at(decoder, oldest);
  decoder->kernels.pack(payload, b->rows, GFI_STAIRCASE_PAYLOAD_COLUMNS);
  *result = (gfi_product_result){.converged = b->complete && !has_errors(b) &&
                                              !has_errors(block_at(decoder, oldest + 1)),
                                 .corrected = b->corrected};
}
