/* The encoder and the decoder of a chain. */
#include "mode/chain_codec.h"

#include "backend/ldpc_decoder.h"
#include "base/pool.h"
#include "mode/stuck_input.h"

#include <string.h>

enum { KNOWN_ZERO = 127 };

/* What an encoder and a decoder both hold. */
typedef struct workspace {
  const gfec_mode *mode;
  const gfi_chain *chain;
  gfi_isa isa;
  bool inner_only;
  void *front_end, *scratch;
  uint8_t *message;   /* used where the message does not start on a byte */
  uint8_t *reordered; /* a word on its way from or to the systematic form */
} workspace;

static gfec_status workspace_create(workspace *work, gfi_arena *arena, const gfec_mode *mode,
                                    gfi_isa isa, gfec_error *error) {
  const gfi_chain *stages = mode->data;
  size_t scratch_bytes = gfi_permutation_scratch_bytes(stages->codeword);
  if (stages->to_systematic) {
    scratch_bytes = GFI_MAX(scratch_bytes, gfi_permutation_scratch_bytes(stages->from_systematic));
    scratch_bytes = GFI_MAX(scratch_bytes, gfi_permutation_scratch_bytes(stages->to_systematic));
  }
  *work = (workspace){.mode = mode,
                      .chain = stages,
                      .isa = isa,
                      .scratch = gfi_alloc(arena, scratch_bytes, 1),
                      .reordered = GFI_NEW(arena, uint8_t, gfi_bytes(stages->graph_bits)),
                      .message = GFI_NEW(arena, uint8_t, gfi_bytes(stages->message_bits))};
  if (!work->scratch || !work->reordered || !work->message)
    return gfi_no_memory(error);
  return stages->front_end->create(&work->front_end, arena, stages->front_end_data, isa, error);
}

static uint8_t *message_in(const workspace *work, uint8_t *word) {
  return work->chain->codes.message_offset % 8 ? work->message
                                               : word + work->chain->codes.message_offset / 8;
}

static uint8_t *reorder(const workspace *work, const gfi_permutation *plan, uint8_t *word) {
  if (!plan)
    return word;
  gfi_interleave(plan, work->isa, word, work->reordered, work->scratch);
  return work->reordered;
}

static int8_t *new_llrs(const gfi_chain *stages, gfi_arena *arena) {
  int8_t *llr = GFI_NEW(arena, int8_t, stages->graph_bits);
  if (llr) {
    memset(llr, KNOWN_ZERO, stages->information_bits);
    memset(llr + stages->codes.message_offset, 0, stages->message_bits);
  }
  return llr;
}

static gfec_status describe_input(gfi_receiver_spec *spec, gfi_arena *arena, const void *context,
                                  gfec_error *error) {
  const workspace *work = context;
  const gfec_mode *mode = work->mode;
  const gfi_chain *stages = mode->data;
  *spec = (gfi_receiver_spec){.modem = stages->modem,
                              .estimator = work->front_end,
                              .orders = {{gfi_chain_sent_positions(mode, arena), mode->sent_bits},
                                         {stages->codes.codeword, mode->coded_bits}},
                              .graph_bits = stages->graph_bits,
                              .unsent = new_llrs(stages, arena)};
  return spec->orders[0].position && spec->unsent ? GFEC_OK : gfi_no_memory(error);
}

/* ---- Encoding ---- */

typedef struct encoder {
  workspace work;
  gfi_ldpc_encoder *ldpc;
  uint8_t *word, *codeword;
} encoder;

static gfec_status encoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_chain *stages = mode->data;
  encoder *made = *result = GFI_NEW(arena, encoder, 1);
  if (!made)
    return gfi_no_memory(error);
  made->word = GFI_NEW(arena, uint8_t, gfi_bytes(stages->graph_bits));
  made->codeword = GFI_NEW(arena, uint8_t, gfi_bytes(mode->coded_bits));
  if (!made->word || !made->codeword)
    return gfi_no_memory(error);
  GFI_TRY(workspace_create(&made->work, arena, mode, settings->isa, error));
  return gfi_ldpc_encoder_create(&made->ldpc, arena, stages->solver, settings->isa, error);
}

/* Returns the word in graph order. */
static const uint8_t *encode_word(encoder *self, const uint8_t *payload) {
  const workspace *work = &self->work;
  const gfi_chain *stages = work->chain;
  uint8_t *message = message_in(work, self->word);
  gfi_copy_bits(message, 0, payload, 0, work->mode->payload_bits);
  if (stages->codes.outer)
    gfi_bch_encode(stages->codes.outer, work->isa, message);
  if (message == work->message)
    gfi_copy_bits(self->word, stages->codes.message_offset, message, 0, stages->message_bits);
  gfi_ldpc_encode(self->ldpc, self->word);
  return reorder(work, stages->from_systematic, self->word);
}

static void encode(void *context, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  encoder *self = context;
  const workspace *work = &self->work;
  const gfi_chain *stages = work->chain;
  const uint8_t *word = encode_word(self, payload);
  if (symbols) {
    stages->front_end->modulate(work->front_end, word, symbols);
    return;
  }
  gfi_interleave(stages->codeword, work->isa, word, self->codeword, work->scratch);
  memcpy(codeword, self->codeword, gfi_bytes(work->mode->coded_bits));
}

/* ---- Decoding ---- */

/* One frame of a batch. Symbols and LLRs need not cover the same bits, and the bits that an input
 * leaves alone are set only once, so each has a buffer of its own. */
typedef struct slot {
  int8_t *from_symbols, *from_llrs, *soft;
  uint8_t *bits;
  gfec_frame *frame;
} slot;

typedef struct decoder {
  workspace work;
  gfi_ldpc_decoder *ldpc;
  bool takes_input; /* the LDPC decoder demaps and deinterleaves too */
  slot *slots;
  gfi_ldpc_job *jobs;
  gfi_ldpc_outer early_outer; /* without `finish` if the BCH code is not to end the iterations */
} decoder;

/* The BCH word or the payload among a job's decisions. */
static uint8_t *message_of(const workspace *work, const gfi_ldpc_job *job) {
  const gfi_chain *stages = work->chain;
  uint8_t *word = reorder(work, stages->to_systematic, job->bits);
  uint8_t *message = message_in(work, word);
  if (message == work->message)
    gfi_copy_bits(message, 0, word, stages->codes.message_offset, stages->message_bits);
  return message;
}

static void write_payload(const workspace *work, const uint8_t *message, gfec_frame *frame) {
  memcpy(frame->payload, message, frame->payload_bytes);
  gfi_clear_spare_bits(frame->payload, work->mode->payload_bits);
}

/* Tries the BCH code, well within its capacity, on a frame that the LDPC decoder has not finished.
 */
static bool finish_early(void *context, const gfi_ldpc_job *job) {
  const decoder *self = context;
  const workspace *work = &self->work;
  gfec_frame *frame = self->slots[job - self->jobs].frame;
  uint8_t *message = message_of(work, job);
  const int corrected = gfi_bch_decode_up_to(work->chain->codes.outer, work->isa,
                                             self->early_outer.max_violations, message);
  if (corrected < 0)
    return false;
  frame->outer = GFEC_CHECK_PASSED;
  frame->outer_corrected = (uint32_t)corrected;
  write_payload(work, message, frame);
  return true;
}

/* A GPU's batch is large and often only partly used, so its outputs are left untouched. */
static gfec_status fill_slots(decoder *self, gfi_arena *arena, size_t count, gfec_error *error) {
  const gfi_chain *stages = self->work.chain;
  const size_t soft_bytes = gfi_round_up(stages->graph_bits, 64) + GFI_SLACK;
  const size_t bits_bytes = gfi_round_up(gfi_bytes(stages->graph_bits), 64) + GFI_SLACK;
  int8_t *soft = gfi_alloc_unset(arena, count, soft_bytes);
  uint8_t *bits = gfi_alloc_unset(arena, count, bits_bytes);
  if (!soft || !bits)
    return gfi_no_memory(error);
  for (size_t i = 0; i < count; i++) {
    slot *at = &self->slots[i];
    *at = (slot){.soft = soft + i * soft_bytes, .bits = bits + i * bits_bytes};
    if (self->takes_input)
      continue;
    at->from_symbols = new_llrs(stages, arena);
    at->from_llrs = new_llrs(stages, arena);
    if (!at->from_symbols || !at->from_llrs)
      return gfi_no_memory(error);
  }
  return GFEC_OK;
}

static gfec_status decoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_chain *stages = mode->data;
  decoder *made = *result = GFI_NEW(arena, decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  made->slots = GFI_NEW(arena, slot, settings->batch_frames);
  made->jobs = GFI_NEW(arena, gfi_ldpc_job, settings->batch_frames);
  if (!made->slots || !made->jobs)
    return gfi_no_memory(error);
  GFI_TRY(workspace_create(&made->work, arena, mode, settings->isa, error));
  made->work.inner_only = settings->inner_only;
  /* Measured on DVB: where a quarter of the layers has as many violated checks as the BCH decoder
   * may correct errors, it succeeds about nine times in ten. */
  const int safe_errors = stages->codes.outer ? gfi_bch_safe_errors(stages->codes.outer) : -1;
  if (safe_errors >= 0 && !settings->inner_only)
    made->early_outer = (gfi_ldpc_outer){(uint32_t)safe_errors, finish_early, made};
  GFI_TRY(gfi_ldpc_decoder_create(&made->ldpc, arena, stages->codes.code, settings, error));
  if (stages->modem)
    GFI_TRY(gfi_ldpc_offer_input(made->ldpc, arena, describe_input, &made->work, &made->takes_input,
                                 error));
  return fill_slots(made, arena, settings->batch_frames, error);
}

static gfec_status begin_frame(const decoder *self, slot *buffers, gfec_frame *frame,
                               gfi_ldpc_job *job, gfec_error *error) {
  const workspace *work = &self->work;
  const gfi_chain *stages = work->chain;
  int8_t *llr = gfi_holds_symbols(frame->format) ? buffers->from_symbols : buffers->from_llrs;
  *job = (gfi_ldpc_job){.llr = llr,
                        .bits = buffers->bits,
                        .bit_count = stages->to_systematic
                                         ? stages->graph_bits
                                         : stages->codes.message_offset + stages->message_bits,
                        .soft = frame->soft_output ? buffers->soft : NULL,
                        .outer = self->early_outer.finish ? &self->early_outer : NULL};
  buffers->frame = frame;
  frame->outer = GFEC_CHECK_NONE;
  gfi_ldpc_track_input(self->ldpc, frame->input, frame->input_bytes);
  if (self->takes_input)
    return GFEC_OK;
  if (gfi_holds_symbols(frame->format))
    return stages->front_end->demodulate(work->front_end, frame, llr, error);
  gfi_deinterleave(stages->codeword, work->isa, frame->input, llr, work->scratch);
  return GFEC_OK;
}

/* An outer code decides `ok`: it can correct a frame that did not converge, and it can detect one
 * that converged to the wrong codeword. */
static void end_frame(const workspace *work, const gfi_ldpc_job *job, gfec_frame *frame) {
  const gfi_chain *stages = work->chain;
  frame->ok = frame->converged = job->converged;
  frame->iterations = job->iterations;
  frame->corrected = job->corrected;
  if (frame->outer == GFEC_CHECK_PASSED) /* by finish_early */
    return;
  uint8_t *message = message_of(work, job);
  if (stages->codes.outer && !work->inner_only) {
    const int corrected =
        job->undecided ? -1 : gfi_bch_decode(stages->codes.outer, work->isa, message);
    frame->ok = corrected >= 0;
    frame->outer = frame->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
    frame->outer_corrected = frame->ok ? (uint32_t)corrected : 0;
  }
  write_payload(work, message, frame);
  if (frame->soft_output)
    gfi_interleave_llrs(stages->codeword, work->isa, job->soft, frame->soft_output, work->scratch);
}

/* Equal symbols that are not those of the zero word stand for all ones. */
static bool is_all_ones(const gfec_frame *frame) {
  if (!gfi_holds_symbols(frame->format))
    return gfi_is_stuck_at_one(frame);
  const uint8_t *payload = frame->payload;
  return gfi_is_constant(frame) &&
         (payload[0] || memcmp(payload, payload + 1, frame->payload_bytes - 1) != 0);
}

static void finish_job(void *context, size_t job) {
  const decoder *self = context;
  gfec_frame *frame = self->slots[job].frame;
  end_frame(&self->work, &self->jobs[job], frame);
  /* With puncturing or shortening, all ones may be exactly what a codeword sends. */
  const bool changed = frame->corrected || frame->outer_corrected;
  if (frame->ok && changed && is_all_ones(frame) && self->work.chain->far_from_all_ones) {
    frame->ok = frame->converged = false;
    frame->outer = frame->outer ? GFEC_CHECK_FAILED : GFEC_CHECK_NONE;
  }
}

static gfec_status decode_frames(decoder *self, gfec_frame *frames,
                                 const gfi_multilevel *multilevel, size_t count,
                                 gfec_error *error) {
  for (size_t i = 0; i < count; i++)
    GFI_TRY(begin_frame(self, &self->slots[i], &frames[i], &self->jobs[i], error));
  if (self->takes_input)
    return gfi_ldpc_receive(self->ldpc, (gfi_inputs){frames, NULL, multilevel, finish_job, self},
                            self->jobs, count, error);
  GFI_TRY(gfi_ldpc_decode(self->ldpc, self->jobs, count, error));
  for (size_t i = 0; i < count; i++)
    finish_job(self, i);
  return GFEC_OK;
}

static gfec_status decode(void *context, gfec_frame *frames, size_t count, gfec_error *error) {
  return decode_frames(context, frames, NULL, count, error);
}

const gfi_codec gfi_chain_codec = {.encoder_create = encoder_create,
                                   .encode = encode,
                                   .decoder_create = decoder_create,
                                   .decode = decode};

gfec_status gfi_decode_first_level(const gfec_mode *mode, void *context,
                                   const gfi_mlc_kernels *kernels, gfec_frame *frames,
                                   const gfi_multilevel *batch, size_t count, gfec_error *error) {
  if (mode->codec == &gfi_chain_codec && ((const decoder *)context)->takes_input)
    return decode_frames(context, frames, batch, count, error);
  for (gfi_first_level *level = batch->frames; level < batch->frames + count; level++)
    if (level->signal)
      level->counts = kernels->demap_first(level->signal, level->llr, level->positions);
  return mode->codec->decode(context, frames, count, error);
}
