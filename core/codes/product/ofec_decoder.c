/* The oFEC decoder's schedule. Each pass sweeps forward over the block rows, LAG rows behind the
 * pass before. The two words of a bit therefore take turns, and one LLR for each bit serves both:
 * the channel's value plus the message of the word that came last. */
#include "codes/product/ofec.h"

enum {
  BLOCK_ROWS = GFI_OFEC_BLOCK_ROWS,
  LAG = 21, /* the two words of a bit are at most this many block rows apart */
  HARD_PASSES = 2,
  START_TEST_ROWS = 6,
  CLEAN_MESSAGE = GFI_OFEC_MAX_FRONT_MESSAGE /* from a block row of codewords only */
};

typedef enum front_kind {
  FRONT_RECEIVED,
  FRONT_ZERO,   /* the encoders have just started */
  FRONT_UNKNOWN /* half of each word was not received, so the row is not decoded */
} front_kind;

typedef struct row_state {
  uint64_t signs[GFI_OFEC_HALF]; /* of the channel's LLRs */
  front_kind front;
  bool clean;  /* all its words are known to be codewords */
  bool failed; /* the latest hard pass left errors in it */
  uint8_t iterations;
} row_state;

struct gfi_ofec_decoder {
  gfi_ofec_work work;
  int8_t zeros[GFI_OFEC_SQUARE_BYTES], discarded[GFI_OFEC_SQUARE_BYTES];
  const gfi_ofec *code;
  gfi_ofec_kernels kernels;
  unsigned soft_passes;
  bool early_stop;
  size_t lanes;

  /* Rings of block rows. Both have an even length, and the channel's holds whole blocks. */
  size_t channel_rows, ring_rows;
  int8_t *channel, *llr;
  row_state *states; /* a ring whose length is a power of two */
  size_t state_mask;

  uint64_t rows;      /* taken since the restart */
  bool last_received; /* the block before was */
};

/* Found by simulation at the code's limit. The last pass takes the last line, whatever its number.
 */
static const gfi_ofec_weights pass_weights[] = {{20, 58, {109, 102}, {90, 102}},
                                                {24, 77, {83, 90}, {64, 90}},
                                                {28, 64, {90, 90}, {77, 90}},
                                                {36, 64, {128, 102}, {128, 90}}};

size_t gfi_ofec_delay(unsigned soft_passes) {
  return ((soft_passes + HARD_PASSES) * LAG + BLOCK_ROWS - 1) / BLOCK_ROWS;
}

gfec_status gfi_ofec_decoder_create(gfi_ofec_decoder **decoder, gfi_arena *arena,
                                    const gfi_ofec *code, gfi_isa isa, unsigned soft_passes,
                                    bool early_stop, gfec_error *error) {
  GFI_ASSERT(soft_passes >= 1 && soft_passes <= GFI_OFEC_MAX_SOFT_PASSES);
  gfi_ofec_decoder *d = *decoder = GFI_NEW(arena, gfi_ofec_decoder, 1);
  if (!d)
    return gfi_no_memory(error);
  d->code = code;
  d->kernels = GFI_KERNELS(ofec, isa);
  d->soft_passes = soft_passes;
  d->early_stop = early_stop;
  d->lanes = 16 * (size_t)code->encoders;
  d->channel_rows = gfi_round_up((size_t)soft_passes * LAG, BLOCK_ROWS) + BLOCK_ROWS;
  d->ring_rows = (gfi_ofec_delay(soft_passes) + 1) * BLOCK_ROWS + LAG + 1;
  d->channel = gfi_alloc(arena, d->channel_rows, GFI_OFEC_ROW_BYTES);
  d->llr = gfi_alloc(arena, d->ring_rows, GFI_OFEC_ROW_BYTES);
  d->state_mask = UINT32_MAX >> __builtin_clz((unsigned)d->ring_rows);
  d->states = GFI_NEW(arena, row_state, d->state_mask + 1);
  memset(d->zeros, INT8_MAX, sizeof d->zeros);
  return d->channel && d->llr && d->states ? GFEC_OK : gfi_no_memory(error);
}

void gfi_ofec_restart(gfi_ofec_decoder *decoder) {
  decoder->rows = 0;
  decoder->last_received = false;
}

static row_state *state_of(const gfi_ofec_decoder *d, uint64_t row) {
  return &d->states[row & d->state_mask];
}

/* Points to the squares of a block row's words in a ring. */
static void find_squares(int8_t **squares, int8_t *ring, size_t ring_rows, uint64_t row) {
  const size_t at = row % ring_rows;
  for (size_t b = 0; b < 8; b++) {
    size_t front = (size_t)gfi_ofec_front_row(at + ring_rows, b);
    front -= front >= ring_rows ? ring_rows : 0;
    squares[b] = ring + front * GFI_OFEC_ROW_BYTES + b * GFI_OFEC_SQUARE_BYTES;
    squares[8 + b] = ring + at * GFI_OFEC_ROW_BYTES + b * GFI_OFEC_SQUARE_BYTES;
  }
}

static void set_front(gfi_ofec_row *words, int8_t *square) {
  for (size_t b = 0; b < 8; b++)
    words->square[b] = square;
}

static gfi_ofec_row words_of(gfi_ofec_decoder *d, uint64_t row) {
  gfi_ofec_row words = {.lanes = d->lanes};
  find_squares(words.square, d->llr, d->ring_rows, row);
  if (state_of(d, row)->front == FRONT_ZERO)
    set_front(&words, d->zeros);
  return words;
}

static bool has_one_error(const gfi_ofec_decoder *d, size_t w) {
  return d->work.odd[w] && d->code->tables.cube[d->work.s1[w]] == d->work.s3[w];
}

/* Whether the block at `first` has zero front halves. If so, a fifth of its words have no error or
 * one even at the code's limit; if not, one in 500. */
static bool encoders_start_at(gfi_ofec_decoder *d, uint64_t first) {
  size_t near = 0;
  for (size_t i = 0; i < START_TEST_ROWS; i++) {
    gfi_ofec_row words = {.lanes = d->lanes};
    find_squares(words.square, d->channel, d->channel_rows, first + i);
    set_front(&words, d->zeros);
    const uint64_t failing = d->kernels.syndromes(&d->work, &d->code->tables, &words, false);
    for (size_t w = 0; w < d->lanes; w++)
      near += !(failing >> w & 1) || has_one_error(d, w);
  }
  return 16 * near >= START_TEST_ROWS * d->lanes;
}

static void soft_pass(gfi_ofec_decoder *d, uint64_t row, unsigned pass) {
  row_state *state = state_of(d, row);
  const bool last = pass + 1 == d->soft_passes;
  gfi_ofec_row words = words_of(d, row);
  int8_t *channel[16];
  find_squares(channel, d->channel, d->channel_rows, row);
  if (state->front == FRONT_UNKNOWN) { /* no message, or the other word would get its own back */
    memcpy(words.square[8], channel[8], GFI_OFEC_ROW_BYTES);
    return;
  }
  const bool has_errors = d->kernels.syndromes(&d->work, &d->code->tables, &words, true) != 0;
  const size_t final = GFI_COUNT(pass_weights) - 1;
  if (has_errors || !d->early_stop) {
    state->iterations = (uint8_t)(pass + 1);
    d->kernels.chase(&d->work, &d->code->tables,
                     &pass_weights[last ? final : GFI_MIN(pass, final - 1)], d->lanes);
  } else {
    memset(d->work.soft, CLEAN_MESSAGE, sizeof d->work.soft);
  }
  /* A bit's very last message is added to all that is known, which decides it. */
  for (size_t b = 0; b < 16; b++)
    words.base[b] = last && b < 8 ? words.square[b] : channel[b];
  if (state->front == FRONT_ZERO)
    set_front(&words, d->discarded);
  d->kernels.update(&d->work, &words);
}

/* Corrects the errors of lane w, unless there are more than two or one is in a zero front half. */
static bool correct_word(gfi_ofec_decoder *d, uint64_t row, const gfi_ofec_row *words, size_t w) {
  const gfi_ofec_tables *tables = &d->code->tables;
  const uint8_t s1 = d->work.s1[w];
  uint8_t x = s1;
  if (d->work.odd[w] ? !has_one_error(d, w) : !gfi_ofec_two_errors(tables, s1, d->work.s3[w], &x))
    return false;
  const size_t count = d->work.odd[w] ? 1 : 2;
  const size_t positions[2] = {tables->position[x], tables->position[count == 2 ? x ^ s1 : x]};
  if (state_of(d, row)->front == FRONT_ZERO && GFI_MIN(positions[0], positions[1]) < GFI_OFEC_HALF)
    return false;
  for (size_t e = 0; e < count; e++) {
    const size_t b = positions[e] / 16, k = positions[e] % 16;
    int8_t *llr = words->square[b] + k * GFI_OFEC_LANES + (b < 8 ? w ^ k : w);
    *llr = (int8_t) ~*llr;
    const uint64_t crossing =
        b < 8 ? gfi_ofec_front_row(row, b) : (row ^ 1) + GFI_OFEC_START_ROWS - 2 * (b - 8);
    state_of(d, crossing)->clean = false;
  }
  return true;
}

/* The lanes that hold no codeword. */
static uint64_t check_row(gfi_ofec_decoder *d, uint64_t row) {
  row_state *state = state_of(d, row);
  if (state->clean || state->front == FRONT_UNKNOWN)
    return 0;
  const gfi_ofec_row words = words_of(d, row);
  const uint64_t failing = d->kernels.syndromes(&d->work, &d->code->tables, &words, false);
  state->clean = !failing;
  return failing;
}

/* Returns whether no error is left in the row. Where nearly all words fail, half of the corrections
 * would be wrong and would spread the damage to good rows, so none is made. */
static bool hard_pass(gfi_ofec_decoder *d, uint64_t row) {
  uint64_t failing = check_row(d, row);
  if (!failing)
    return true;
  if (4 * (size_t)__builtin_popcountll(failing) > 3 * d->lanes)
    return false;
  const gfi_ofec_row words = words_of(d, row);
  bool corrected = true;
  for (; failing; failing &= failing - 1)
    corrected &= correct_word(d, row, &words, (size_t)__builtin_ctzll(failing));
  return corrected;
}

static void take_row(gfi_ofec_decoder *d, uint64_t row, front_kind front) {
  const int8_t *channel = d->channel + row % d->channel_rows * GFI_OFEC_ROW_BYTES;
  row_state *state = state_of(d, row);
  state->front = front;
  state->clean = false;
  state->iterations = 0;
  d->kernels.signs(state->signs, channel, d->lanes);
  memcpy(d->llr + row % d->ring_rows * GFI_OFEC_ROW_BYTES, channel, GFI_OFEC_ROW_BYTES);
}

static void give_row(gfi_ofec_decoder *d, uint64_t row, uint8_t *payload,
                     gfi_product_result *result) {
  row_state *state = state_of(d, row);
  check_row(d, row);
  result->converged &= state->clean;
  result->iterations = GFI_MAX(result->iterations, state->iterations);
  result->corrected += (uint32_t)d->kernels.signs(
      state->signs, d->llr + row % d->ring_rows * GFI_OFEC_ROW_BYTES, d->lanes);
  gfi_ofec_write_payload(payload, state->signs, row % BLOCK_ROWS, d->code->encoders);
}

/* Stores a block's LLRs, and returns what the front halves of its first rows are. */
static front_kind take_block(gfi_ofec_decoder *d, const gfi_product_input *input) {
  int8_t *rows = d->channel + d->rows % d->channel_rows * GFI_OFEC_ROW_BYTES;
  const bool continues = input->continues && d->last_received;
  d->last_received = input->data != NULL;
  if (!input->data) {
    memset(rows, 0, (size_t)BLOCK_ROWS * GFI_OFEC_ROW_BYTES);
    return FRONT_UNKNOWN;
  }
  d->kernels.deinterleave(rows, input->data, d->code->encoders, d->code->symbol_bits);
  if (input->may_start && encoders_start_at(d, d->rows))
    return FRONT_ZERO;
  return continues ? FRONT_RECEIVED : FRONT_UNKNOWN;
}

/* Each pass runs over a whole block's worth of rows before the next one does, which keeps the
 * front halves in the cache. */
void gfi_ofec_decode(gfi_ofec_decoder *decoder, const gfi_product_input *input, uint8_t *payload,
                     gfi_product_result *result) {
  gfi_ofec_decoder *d = decoder;
  const front_kind start = take_block(d, input);
  const uint64_t first = d->rows, end = d->rows += BLOCK_ROWS;
  for (uint64_t row = first; row < end; row++) {
    take_row(d, row, row - first < GFI_OFEC_START_ROWS || !input->data ? start : FRONT_RECEIVED);
    soft_pass(d, row, 0);
  }
  for (unsigned pass = 1; pass < d->soft_passes + HARD_PASSES; pass++) {
    const uint64_t lag = (uint64_t)pass * LAG;
    for (uint64_t row = first - GFI_MIN(first, lag); row + lag < end; row++)
      if (pass < d->soft_passes)
        soft_pass(d, row, pass);
      else
        state_of(d, row)->failed = !hard_pass(d, row);
  }
  if (!payload)
    return;
  const size_t behind = (gfi_ofec_delay(d->soft_passes) + 1) * BLOCK_ROWS;
  GFI_ASSERT(end >= behind);
  const uint64_t oldest = end - behind;
  *result = (gfi_product_result){.converged = true};
  for (uint64_t row = oldest; row < oldest + BLOCK_ROWS; row++)
    give_row(d, row, payload, result);
  for (uint64_t row = oldest + BLOCK_ROWS; row < oldest + BLOCK_ROWS + LAG; row++)
    result->converged &= !state_of(d, row)->failed;
}
