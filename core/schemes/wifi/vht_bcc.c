/* The VHT data field with BCC: clause 21.3.10.5.2 and 3. Each encoder has a row of input bits, and
 * two rows of the word, one for each generator. */
#include "schemes/wifi/vht.h"

#include "codes/conv/convolutional.h"
#include "codes/conv/significance.h"
#include "kernels/soft.h"
#include "kernels/soft_output.h"
#include "kernels/symbol_format.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct bcc {
  size_t steps;  /* of one encoder, with its tail */
  size_t stride; /* bits from one row to the next */
  const gfi_permutation *deal,
      *collect; /* the encoder parser, from the field to the rows and back */
} bcc;

static gfec_status create_parser(bcc *code, const gfi_vht *vht, gfi_arena *arena,
                                 gfi_arena *scratch, gfec_error *error) {
  const size_t encoders = vht->rate.encoders, row_bits = encoders * code->stride;
  int32_t *dealt = GFI_NEW(scratch, int32_t, row_bits);
  int32_t *collected = GFI_NEW(scratch, int32_t, vht->field_bits);
  if (!dealt || !collected)
    return gfi_no_memory(error);
  for (size_t row = 0, at = 0; row < encoders; row++)
    for (size_t i = row; at < (row + 1) * code->stride; i += encoders, at++) {
      dealt[at] = i < vht->field_bits ? (int32_t)i : GFI_PAD_ZERO;
      if (i < vht->field_bits)
        collected[i] = (int32_t)at;
    }
  GFI_TRY(gfi_permutation_create(&code->deal, arena, dealt, row_bits, vht->field_bits, error));
  return gfi_permutation_create(&code->collect, arena, collected, vht->field_bits, row_bits, error);
}

/* Measured at 1,500 bytes for each MCS. The error rate of a bit falls exponentially with the SNR,
 * so the SNR for 1 % packet errors grows with the logarithm of the length. */
static double threshold_db(const gfi_vht *vht) {
  static const struct {
    size_t tone_bits, denominator;
    double db, slope;
  } rows[] = {{1, 2, 1.44, 3.6},  {2, 2, 4.45, 3.6},  {2, 4, 7.03, 3.6},  {4, 2, 10.38, 4.9},
              {4, 4, 13.52, 4.2}, {6, 3, 17.85, 5.3}, {6, 4, 19.28, 5.2}, {6, 6, 20.5, 5.0},
              {8, 4, 24.53, 5.5}, {8, 6, 26.1, 5.0}};
  size_t mcs = 0;
  while (mcs + 1 < GFI_COUNT(rows) &&
         (rows[mcs].tone_bits != vht->rate.tone_bits ||
          rows[mcs].denominator != gfi_wifi_denominator(vht->rate.code_rate)))
    mcs++;
  return rows[mcs].db + rows[mcs].slope * log(log(800.0 * (double)vht->length) / log(800.0 * 1500));
}

static gfec_status prepare(gfi_vht *vht, gfec_mode *mode, size_t step, gfec_error *error) {
  const size_t encoders = vht->rate.encoders;
  bcc *code = GFI_NEW(&mode->arena, bcc, 1);
  if (!code)
    return gfi_no_memory(error);
  vht->code_data = code;
  vht->ofdm_symbols = gfi_vht_symbols_for(vht, encoders * GFI_TAIL_BITS, step);
  code->steps = vht->ofdm_symbols * vht->rate.data_bits / encoders;
  code->stride = gfi_round_up(code->steps + GFI_VITERBI_STEPS, 64);
  vht->field_bits = encoders * (code->steps - GFI_TAIL_BITS);
  vht->word_bits = 2 * encoders * code->stride;
  mode->threshold_db = threshold_db(vht);
  GFI_TRY(gfi_mode_describe(mode, error, "encoders", "%zu", encoders));
  gfi_arena scratch = {0};
  const gfec_status status = create_parser(code, vht, &mode->arena, &scratch, error);
  gfi_arena_free(&scratch);
  return status;
}

/* The codeword is one encoder's punctured output after another's. */
static size_t list(const gfi_vht *vht, gfi_vht_lists lists) {
  static const char *const kept[GFI_WIFI_RATES] = {"11", "1110", "111001", "1110011001"};
  const bcc *code = vht->code_data;
  const char *mask = kept[vht->rate.code_rate];
  const size_t encoders = vht->rate.encoders, each = vht->rate.coded_bits / encoders;
  size_t count = 0;
  for (size_t row = 0; row < encoders; row++)
    for (size_t i = 0, phase = 0; i < 2 * code->steps; i++, phase = mask[phase + 1] ? phase + 1 : 0)
      if (mask[phase] == '1')
        lists.codeword[count++] = (int32_t)((2 * row + i % 2) * code->stride + i / 2);
  for (size_t symbol = 0; symbol < vht->ofdm_symbols; symbol++)
    for (size_t row = 0; row < encoders; row++)
      for (size_t i = 0; i < each; i++)
        *lists.parsed++ = (int32_t)((row * vht->ofdm_symbols + symbol) * each + i);
  return count;
}

/* An encoder, or a decoder, which encodes its result again to count what it corrected. */
typedef struct codec {
  const gfi_vht *vht;
  const bcc *code;
  gfi_isa isa;
  uint8_t *rows, *word;
  void *scratch;
  gfi_viterbi *viterbi;
  bool demap_only;
} codec;

static gfec_status encoder_create(void **made, gfi_arena *arena, const gfi_vht *vht, gfi_isa isa,
                                  gfec_error *error) {
  const bcc *code = vht->code_data;
  const size_t scratch_bytes = GFI_MAX(gfi_permutation_scratch_bytes(code->deal),
                                       gfi_permutation_scratch_bytes(code->collect));
  codec *c = *made = GFI_NEW(arena, codec, 1);
  uint8_t *rows = gfi_alloc(arena, vht->rate.encoders, code->stride / 8);
  void *scratch = gfi_alloc(arena, scratch_bytes, 1);
  if (!c || !rows || !scratch)
    return gfi_no_memory(error);
  *c = (codec){.vht = vht, .code = code, .isa = isa, .rows = rows, .scratch = scratch};
  return GFEC_OK;
}

static void convolve_rows(const codec *c, uint8_t *word) {
  const size_t bytes = c->code->stride / 8;
  for (size_t row = 0; row < c->vht->rate.encoders; row++, word += 2 * bytes)
    gfi_convolve(word, word + bytes, c->rows + row * bytes, c->code->steps);
}

static void encode(void *state, const uint8_t *field, uint8_t *word) {
  const codec *c = state;
  gfi_interleave(c->code->deal, c->isa, field, c->rows, c->scratch);
  convolve_rows(c, word);
}

static gfec_status decoder_create(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_vht_slot *slots, const gfi_settings *settings,
                                  gfec_error *error) {
  (void)slots;
  GFI_TRY(encoder_create(made, arena, mode->data, settings->isa, error));
  codec *c = *made;
  c->demap_only = !settings->iterations;
  c->word = GFI_NEW(arena, uint8_t, c->vht->word_bits / 8);
  if (!c->word)
    return gfi_no_memory(error);
  return gfi_viterbi_create(&c->viterbi, arena, c->code->steps, c->isa, error);
}

/* The number of unconstrained bits in a decoded field, for the likelihood-ratio test. Where SERVICE
 * has the expected reserved bit and CRC, those bits count as checks. */
static size_t free_bits(const gfi_vht *vht, const uint8_t *field) {
  enum { CHECKED_BITS = 9 };
  uint8_t service[2] = {field[0], field[1]};
  gfi_wifi_scramble(&vht->scrambler, field[0], service, sizeof service);
  const bool expected = !vht->whole_field && service[0] == 0 && service[1] == vht->signal_crc;
  return vht->field_bits - (expected ? CHECKED_BITS : 0);
}

/* The code has no check of its own. A frame fails if two paths tie for the best, or if the best one
 * fits no better than it would fit noise. */
static void decode_frame(const codec *c, const gfi_vht_slot *slot, gfec_frame *frame) {
  const gfi_soft_kernels soft = GFI_KERNELS(soft, c->isa);
  const size_t stride = c->code->stride, word_bits = c->vht->word_bits;
  frame->converged = frame->iterations = 1;
  for (size_t row = 0; row < c->vht->rate.encoders; row++) {
    const int8_t *a = slot->llr + 2 * row * stride;
    frame->converged &= gfi_viterbi_decode(c->viterbi, a, a + stride, c->rows + row * stride / 8);
  }
  gfi_interleave(c->code->collect, c->isa, c->rows, slot->field, c->scratch);
  convolve_rows(c, c->word);
  frame->corrected = (uint32_t)soft.mismatches(slot->llr, c->word, word_bits);
  frame->converged &= gfi_is_significant(slot->llr, c->word, word_bits, frame->corrected,
                                         free_bits(c->vht, slot->field));
  if (frame->soft_output)
    soft.flip(slot->soft, memset(slot->soft, INT8_MAX, word_bits), c->word, word_bits);
}

/* Holds given LLRs to 2.5 times their mean magnitude. One wrong LLR then weighs less than the three
 * others that a free distance of 4 sets against it. */
static void limit_outliers(int8_t *llr, size_t count, size_t sent) {
  size_t sum = 0;
  for (size_t i = 0; i < count; i++)
    sum += (size_t)abs(llr[i]);
  const int8_t limit = (int8_t)GFI_MIN(5 * sum / (2 * sent) + 1, (size_t)INT8_MAX);
  for (size_t i = 0; i < count; i++)
    llr[i] = gfi_llr_within(llr[i], limit);
}

static gfec_status decode(void *state, const gfi_vht_slot *slots, gfec_frame *frames, size_t count,
                          gfec_error *error) {
  (void)error;
  const codec *c = state;
  for (size_t i = 0; i < count; i++)
    if (c->demap_only) {
      memcpy(slots[i].soft, slots[i].llr, c->vht->word_bits);
      memset(slots[i].field, 0, gfi_bytes(c->vht->field_bits));
    } else {
      if (!gfi_holds_symbols(frames[i].format))
        limit_outliers(slots[i].llr, c->vht->word_bits, frames[i].input_bytes);
      decode_frame(c, &slots[i], &frames[i]);
    }
  return GFEC_OK;
}

const gfi_vht_code gfi_vht_bcc = {prepare, list, encoder_create, encode, decoder_create, decode};
