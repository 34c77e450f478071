#include "schemes/turbo/codec.h"

#include "mode/stuck_input.h"
#include "schemes/turbo/mixed_modem.h"
#include <string.h>

/* The state that an encoder and a decoder have in common. */
typedef struct workspace {
  const gfi_turbo_mode *mode;
  gfi_isa isa;
  gfi_modem_work *modem;
  gfi_mixed_modem *mixed_modem;
  gfi_antenna_work antennas;
  void *scratch;
} workspace;

static gfec_status workspace_create(workspace *work, gfi_arena *arena, const gfec_mode *whole,
                                    gfi_isa isa, gfec_error *error) {
  const gfi_turbo_mode *mode = whole->data;
  if (!mode->part_count)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "turbo-adaptive needs snrs=FILE, the SNR of each sub-channel in dB");
  size_t scratch_bytes = 1;
  for (const gfi_turbo_part *part = mode->parts; part < mode->parts + mode->part_count; part++)
    if (part->codeword)
      scratch_bytes = GFI_MAX(scratch_bytes, gfi_permutation_scratch_bytes(part->codeword));
  *work = (workspace){.mode = mode, .isa = isa, .scratch = gfi_alloc(arena, scratch_bytes, 1)};
  if (!work->scratch)
    return gfi_no_memory(error);
  if (mode->modem)
    return gfi_modem_work_create(&work->modem, arena, mode->modem, isa, error);
  if (mode->antennas)
    GFI_TRY(gfi_antenna_work_create(&work->antennas, arena, mode->antennas, whole, isa, error));
  return gfi_mixed_modem_create(&work->mixed_modem, arena, &mode->table, isa, error);
}

/* ---- Encoding ---- */

typedef struct encoder {
  workspace work;
  gfi_turbo_encoder *turbo;
  uint8_t *data, *word, *kept;
} encoder;

static gfec_status encoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_turbo_mode *turbo = mode->data;
  encoder *made = *result = GFI_NEW(arena, encoder, 1);
  if (!made)
    return gfi_no_memory(error);
  made->data = GFI_NEW(arena, uint8_t, gfi_bytes(turbo->code.k));
  made->word = GFI_NEW(arena, uint8_t, gfi_bytes(turbo->code.word_bits));
  made->kept = GFI_NEW(arena, uint8_t, gfi_bytes(turbo->code.word_bits));
  if (!made->data || !made->word || !made->kept)
    return gfi_no_memory(error);
  GFI_TRY(workspace_create(&made->work, arena, mode, settings->isa, error));
  return gfi_turbo_encoder_create(&made->turbo, arena, &turbo->code, settings->isa, error);
}

static void encode(void *context, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  encoder *self = context;
  const workspace *work = &self->work;
  const gfi_turbo_mode *mode = work->mode;
  float *subchannels = mode->antennas ? work->antennas.symbols : symbols;
  for (size_t p = 0; p < mode->part_count; p++) {
    const gfi_turbo_part *part = &mode->parts[p];
    gfi_copy_bits(self->data, 0, payload, p * mode->payload_bits, mode->payload_bits);
    if (mode->crc)
      gfi_crc_append(mode->crc, work->isa, self->data, mode->payload_bits);
    gfi_turbo_encode(self->turbo, self->data, self->word);
    if (codeword) {
      if (part->codeword)
        gfi_interleave(part->codeword, work->isa, self->word, self->kept, work->scratch);
      gfi_copy_bits(codeword, part->first_coded_bit, part->codeword ? self->kept : self->word, 0,
                    part->coded_bits);
    } else if (work->modem) {
      gfi_modulate(work->modem, self->word, symbols);
    } else {
      gfi_mixed_modulate(work->mixed_modem, &part->packet, self->word,
                         subchannels + 2 * part->first_symbol);
    }
  }
  if (symbols && mode->antennas)
    gfi_antennas_precode(&work->antennas, symbols);
}

/* ---- Decoding ---- */

/* One word of a batch. */
typedef struct slot {
  int8_t *llr;
  uint8_t *bits;
  gfec_frame *frame;
  size_t part;
} slot;

typedef struct decoder {
  workspace work;
  gfi_turbo_decoder *turbo;
  bool guesses_snr; /* see decode_at_higher_snr */
  slot slots[GFI_TURBO_LANES];
  gfi_turbo_job jobs[GFI_TURBO_LANES];
} decoder;

static gfec_status decoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_turbo_mode *turbo = mode->data;
  decoder *made = *result = GFI_NEW(arena, decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  for (slot *at = made->slots; at < made->slots + turbo->code.batch; at++) {
    at->llr = GFI_NEW(arena, int8_t, turbo->code.word_bits);
    at->bits = GFI_NEW(arena, uint8_t, gfi_bytes(turbo->code.k));
    if (!at->llr || !at->bits)
      return gfi_no_memory(error);
  }
  GFI_TRY(workspace_create(&made->work, arena, mode, settings->isa, error));
  made->guesses_snr = turbo->antennas && settings->iterations;
  return gfi_turbo_decoder_create(&made->turbo, arena, &turbo->code, turbo->crc, settings, error);
}

/* A frame's words come in order, so its first one equalises for all. */
static void demodulate_antennas(const workspace *work, const slot *at) {
  const gfi_turbo_part *part = &work->mode->parts[at->part];
  gfec_frame *frame = at->frame;
  if (!at->part)
    gfi_antennas_equalize(&work->antennas, frame);
  gfec_frame equalised = {
      .input = work->antennas.symbols, .gain = frame->gain, .symbol_snr = work->antennas.snrs};
  if (frame->gain == 0)
    equalised.gain = gfi_mixed_estimate_gain(work->mixed_modem, &part->packet,
                                             work->antennas.symbols + 2 * part->first_symbol);
  if (equalised.gain > 0) /* else the input is silent, and the LLRs stay 0 */
    gfi_mixed_demodulate(work->mixed_modem, &part->packet, part->first_symbol, &equalised, at->llr);
  frame->used_gain = equalised.gain;
  frame->clipped += equalised.clipped;
}

static gfi_turbo_job begin_word(const workspace *work, const slot *at) {
  const gfi_turbo_part *part = &work->mode->parts[at->part];
  gfec_frame *frame = at->frame;
  gfi_turbo_job job = {
      .llr = at->llr, .bits = at->bits, .soft = frame->soft_output ? at->llr : NULL};
  if (part->codeword || work->mixed_modem)
    memset(at->llr, 0, work->mode->code.word_bits);
  if (frame->format == GFEC_CF32) {
    if (work->modem)
      gfi_demodulate(work->modem, frame, at->llr);
    else if (work->mode->antennas)
      demodulate_antennas(work, at);
    else
      gfi_mixed_demodulate(work->mixed_modem, &part->packet, part->first_symbol, frame, at->llr);
    return job;
  }
  const int8_t *input = (const int8_t *)frame->input + part->first_coded_bit;
  if (part->codeword)
    gfi_deinterleave(part->codeword, work->isa, input, at->llr, work->scratch);
  else if (job.soft)
    memcpy(at->llr, input, part->coded_bits);
  else
    job.llr = input;
  return job;
}

/* A frame of several words is ok only if all of them are. */
static void end_word(const workspace *work, const slot *at, const gfi_turbo_job *job) {
  const gfi_turbo_mode *mode = work->mode;
  const gfi_turbo_part *part = &mode->parts[at->part];
  gfec_frame *frame = at->frame;
  frame->ok = frame->converged =
      job->converged && (frame->ok || !at->part) && !gfi_is_stuck_at_one(frame);
  if (mode->crc)
    frame->outer = frame->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
  frame->iterations = GFI_MAX(frame->iterations, job->iterations);
  frame->corrected += job->corrected;
  if (!at->part)
    ((uint8_t *)frame->payload)[frame->payload_bytes - 1] = 0;
  gfi_copy_bits(frame->payload, at->part * mode->payload_bits, job->bits, 0, mode->payload_bits);
  if (!job->soft)
    return;
  int8_t *soft = frame->soft_output + part->first_coded_bit;
  if (part->codeword)
    gfi_interleave_llrs(part->codeword, work->isa, job->soft, soft, work->scratch);
  else
    memcpy(soft, job->soft, part->coded_bits);
}

static void decode_words(decoder *self, gfec_frame *frames, size_t count) {
  const gfi_turbo_mode *mode = self->work.mode;
  const size_t words = count * mode->part_count;
  for (size_t first = 0; first < words; first += mode->code.batch) {
    const size_t batch = GFI_MIN(mode->code.batch, words - first);
    for (size_t i = 0; i < batch; i++) {
      self->slots[i].frame = &frames[(first + i) / mode->part_count];
      self->slots[i].part = (first + i) % mode->part_count;
      self->jobs[i] = begin_word(&self->work, &self->slots[i]);
    }
    gfi_turbo_decode(self->turbo, self->jobs, batch);
    for (size_t i = 0; i < batch; i++)
      end_word(&self->work, &self->slots[i], &self->jobs[i]);
  }
}

/* The planned SNR is assumed unless one is given. On a better link the LLRs are then too small to
 * be limited, and so a few damaged symbols can outweigh the sound ones. */
static void decode_at_higher_snr(decoder *self, gfec_frame *frame) {
  enum { FACTOR = 8 };
  const float planned = frame->used_snr;
  frame->iterations = frame->corrected = frame->erased = frame->clipped = 0;
  frame->snr = FACTOR * planned;
  decode_words(self, frame, 1);
  frame->snr = 0;
  frame->used_snr = planned;
}

static gfec_status decode(void *context, gfec_frame *frames, size_t count, gfec_error *error) {
  decoder *self = context;
  const gfi_turbo_mode *mode = self->work.mode;
  for (size_t i = 0; mode->antennas && i < count; i++)
    if (frames[i].symbol_gain || frames[i].symbol_snr)
      return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                      "a multi-antenna mode takes no gain or SNR for each symbol: put them into "
                      "its channel matrices");
  decode_words(self, frames, count);
  for (gfec_frame *frame = frames; self->guesses_snr && frame < frames + count; frame++)
    if (!frame->ok && frame->format == GFEC_CF32 && !(frame->snr > 0))
      decode_at_higher_snr(self, frame);
  return GFEC_OK;
}

const gfi_codec gfi_turbo_codec = {.encoder_create = encoder_create,
                                   .encode = encode,
                                   .decoder_create = decoder_create,
                                   .decode = decode};
