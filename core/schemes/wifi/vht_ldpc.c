/* The VHT data field with LDPC: clause 21.3.10.5.4. The word holds whole codewords in graph order,
 * far enough apart for each to count as arena memory. */
#include "schemes/wifi/vht.h"

#include "backend/ldpc_decoder.h"
#include "mode/threshold.h"

#include <string.h>

typedef struct ldpc {
  gfi_wifi_words words;
  size_t stride; /* bits from one codeword to the next */
  const gfi_ldpc_code *code;
  const gfi_ldpc_solver *solver;
} ldpc;

static gfec_status describe(const gfi_wifi_words *words, gfec_mode *mode, gfec_error *error) {
  GFI_TRY(gfi_mode_describe(mode, error, "codewords", "%zu", words->count));
  GFI_TRY(gfi_mode_describe(mode, error, "codeword_bits", "%zu", words->length));
  GFI_TRY(gfi_mode_describe(mode, error, "shortened", "%zu", words->shortened));
  GFI_TRY(gfi_mode_describe(mode, error, "punctured", "%zu", words->punctured));
  GFI_TRY(gfi_mode_describe(mode, error, "repeated", "%zu", words->repeated));
  return gfi_mode_describe(mode, error, "extra_symbol", "%d", words->extra_symbol);
}

static double punctured_share(const gfi_wifi_words *words) {
  const size_t parity = words->length - gfi_wifi_information_bits(words);
  return 1 - (double)gfi_wifi_word_at(words, 0).parity / (double)parity;
}

static double threshold_db(const gfi_wifi_words *words, const gfi_vht_rate *rate) {
  const gfi_wifi_word word = gfi_wifi_word_at(words, 0);
  return gfi_fitted_threshold_db(&(gfi_coded_frame){.code = GFI_FIT_WIFI,
                                                    .blocks = words->count,
                                                    .k = word.data,
                                                    .n = word.data + word.parity,
                                                    .sent = word.data + word.parity + word.repeated,
                                                    .label_bits = (unsigned)rate->tone_bits,
                                                    .punctured_share = punctured_share(words)});
}

static gfec_status prepare(gfi_vht *vht, gfec_mode *mode, size_t step, gfec_error *error) {
  const gfi_vht_rate *rate = &vht->rate;
  ldpc *own = GFI_NEW(&mode->arena, ldpc, 1);
  if (!own)
    return gfi_no_memory(error);
  vht->code_data = own;
  vht->field_bits = gfi_vht_symbols_for(vht, 0, step) * rate->data_bits;
  own->words = gfi_wifi_words_for(vht->field_bits, step * rate->coded_bits, rate->code_rate);
  own->stride = gfi_round_up(own->words.length, 64) + GFI_SLACK;
  vht->ofdm_symbols = own->words.sent_bits / rate->coded_bits;
  vht->word_bits = own->words.count * own->stride;
  GFI_TRY(
      gfi_wifi_code_create(&own->code, &mode->arena, own->words.length, rate->code_rate, error));
  GFI_TRY(gfi_ldpc_solver_create(&own->solver, &mode->arena, own->code, error));
  mode->ldpc = own->code;
  mode->ldpc_words = own->words.count;
  mode->has_extrinsic_output = true;
  mode->batch_frames = (gfi_ldpc_batch(own->code) + own->words.count - 1) / own->words.count;
  mode->threshold_db = threshold_db(&own->words, rate);
  return describe(&own->words, mode, error);
}

static size_t list(const gfi_vht *vht, gfi_vht_lists lists) {
  const ldpc *own = vht->code_data;
  const size_t information = gfi_wifi_information_bits(&own->words);
  size_t count = 0;
  for (size_t w = 0; w < own->words.count; w++) {
    const gfi_wifi_word word = gfi_wifi_word_at(&own->words, w);
    const size_t kept = word.data + word.parity;
    for (size_t i = 0, at = 0; i < kept + word.repeated; i++, at = at + 1 < kept ? at + 1 : 0)
      *lists.parsed++ = (int32_t)(count + at);
    for (size_t i = 0; i < kept; i++)
      lists.codeword[count++] =
          (int32_t)(w * own->stride + (i < word.data ? i : information + i - word.data));
  }
  return count;
}

typedef struct encoder {
  const ldpc *own;
  gfi_ldpc_encoder *ldpc;
} encoder;

static gfec_status encoder_create(void **made, gfi_arena *arena, const gfi_vht *vht, gfi_isa isa,
                                  gfec_error *error) {
  encoder *e = *made = GFI_NEW(arena, encoder, 1);
  if (!e)
    return gfi_no_memory(error);
  e->own = vht->code_data;
  return gfi_ldpc_encoder_create(&e->ldpc, arena, e->own->solver, isa, error);
}

static void encode(void *state, const uint8_t *field, uint8_t *word) {
  const encoder *e = state;
  const size_t bytes = e->own->stride / 8;
  for (size_t w = 0, first = 0; w < e->own->words.count; w++, word += bytes) {
    const size_t data = gfi_wifi_word_at(&e->own->words, w).data;
    gfi_copy_bits(memset(word, 0, bytes), 0, field, first, data);
    gfi_ldpc_encode(e->ldpc, word);
    first += data;
  }
}

typedef struct decoder {
  const ldpc *own;
  gfi_ldpc_decoder *ldpc;
  gfi_ldpc_job *jobs; /* frame after frame */
} decoder;

static gfec_status decoder_create(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_vht_slot *slots, const gfi_settings *settings,
                                  gfec_error *error) {
  const ldpc *own = ((const gfi_vht *)mode->data)->code_data;
  const size_t words = own->words.count, information = gfi_wifi_information_bits(&own->words);
  const size_t count = settings->batch_frames * words, bytes = gfi_bytes(information) + GFI_SLACK;
  decoder *d = *made = GFI_NEW(arena, decoder, 1);
  gfi_ldpc_job *jobs = GFI_NEW(arena, gfi_ldpc_job, count);
  uint8_t *bits = gfi_alloc(arena, count, bytes);
  if (!d || !jobs || !bits)
    return gfi_no_memory(error);
  for (size_t i = 0; i < count; i++) {
    const size_t data = gfi_wifi_word_at(&own->words, i % words).data;
    int8_t *llr = slots[i / words].llr + i % words * own->stride;
    memset(llr + data, INT8_MAX, information - data);
    jobs[i] = (gfi_ldpc_job){.llr = llr, .bits = bits + i * bytes, .bit_count = data};
  }
  *d = (decoder){.own = own, .jobs = jobs};
  /* Punctured parity bits form a chain, and offset min-sum loses its offset at every link. */
  gfi_settings chosen = *settings;
  chosen.rule = punctured_share(&own->words) > 0.5 ? GFEC_RULE_BEST : settings->rule;
  return gfi_ldpc_decoder_create(&d->ldpc, arena, own->code, &chosen, error);
}

static void finish_frame(const gfi_ldpc_job *jobs, size_t count, uint8_t *field,
                         gfec_frame *frame) {
  frame->converged = true;
  for (size_t w = 0, first = 0; w < count; first += jobs[w++].bit_count) {
    gfi_copy_bits(field, first, jobs[w].bits, 0, jobs[w].bit_count);
    frame->converged &= jobs[w].converged;
    frame->iterations = GFI_MAX(frame->iterations, jobs[w].iterations);
    frame->corrected += jobs[w].corrected;
  }
}

static gfec_status decode(void *state, const gfi_vht_slot *slots, gfec_frame *frames, size_t count,
                          gfec_error *error) {
  const decoder *d = state;
  const size_t words = d->own->words.count;
  for (size_t f = 0; f < count; f++)
    for (size_t w = 0; w < words; w++)
      d->jobs[f * words + w].soft =
          frames[f].soft_output ? slots[f].soft + w * d->own->stride : NULL;
  GFI_TRY(gfi_ldpc_decode(d->ldpc, d->jobs, count * words, error));
  for (size_t f = 0; f < count; f++)
    finish_frame(d->jobs + f * words, words, slots[f].field, &frames[f]);
  return GFEC_OK;
}

const gfi_vht_code gfi_vht_ldpc = {prepare, list, encoder_create, encode, decoder_create, decode};
