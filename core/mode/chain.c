#include "mode/chain.h"

#include "backend/ldpc_decoder.h"
#include "base/pool.h"
#include "mode/stuck_input.h"

#include <string.h>

enum { KNOWN_ZERO = 127 };

typedef struct chain {
  gfi_chain_spec codes; /* without anything of the modulation */
  const gfi_ldpc_solver *solver;
  const gfi_permutation *codeword; /* between graph order and the codeword */
  const gfi_permutation *from_systematic,
      *to_systematic; /* NULL if the graph is systematic itself */
  const gfi_front_end *front_end;
  const void *front_end_data;
  const gfi_modem *modem; /* if that is the front end */
  size_t graph_bits, information_bits, message_bits;
} chain;

/* What an encoder and a decoder both hold. */
typedef struct workspace {
  const gfec_mode *mode;
  const chain *chain;
  gfi_isa isa;
  bool inner_only;
  void *front_end, *scratch;
  uint8_t *message;   /* used where the message does not start on a byte */
  uint8_t *reordered; /* a word on its way from or to the systematic form */
} workspace;

static gfec_status workspace_create(workspace *work, gfi_arena *arena, const gfec_mode *mode,
                                    gfi_isa isa, gfec_error *error) {
  const chain *stages = mode->data;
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

static int8_t *new_llrs(const chain *stages, gfi_arena *arena) {
  int8_t *llr = GFI_NEW(arena, int8_t, stages->graph_bits);
  if (llr) {
    memset(llr, KNOWN_ZERO, stages->information_bits);
    memset(llr + stages->codes.message_offset, 0, stages->message_bits);
  }
  return llr;
}

/* The graph position of each sent bit: both permutations in one, so that each LLR moves once. */
static int32_t *sent_positions(const gfec_mode *mode, gfi_arena *arena) {
  const chain *stages = mode->data;
  int32_t *list = GFI_NEW(arena, int32_t, mode->sent_bits);
  for (size_t i = 0; list && i < mode->sent_bits; i++) {
    const int32_t source = gfi_mode_source(mode, i);
    list[i] = source < 0 ? source : stages->codes.codeword[source];
  }
  return list;
}

static gfec_status describe_input(gfi_receiver_spec *spec, gfi_arena *arena, const void *context,
                                  gfec_error *error) {
  const workspace *work = context;
  const gfec_mode *mode = work->mode;
  const chain *stages = mode->data;
  *spec = (gfi_receiver_spec){.modem = stages->modem,
                              .estimator = work->front_end,
                              .orders = {{sent_positions(mode, arena), mode->sent_bits},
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
  const chain *stages = mode->data;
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
  const chain *stages = work->chain;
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
  const chain *stages = work->chain;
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
  const chain *stages = work->chain;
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
  const chain *stages = self->work.chain;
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
  const chain *stages = mode->data;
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
  const chain *stages = work->chain;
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
  const chain *stages = work->chain;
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

/* All ones violate a check of odd degree. In a very short code that may be one correctable error.
 */
static bool is_far_from_all_ones(const chain *stages) {
  enum { MIN_BITS = 64 };
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(stages->codes.code);
  for (size_t e = 0; e < graph->entry_count && stages->graph_bits >= MIN_BITS; e += 2)
    if (e + 1 == graph->entry_count || graph->entries[e].row != graph->entries[e + 1].row)
      return true;
  return false;
}

static void finish_job(void *context, size_t job) {
  const decoder *self = context;
  gfec_frame *frame = self->slots[job].frame;
  end_frame(&self->work, &self->jobs[job], frame);
  /* With puncturing or shortening, all ones may be exactly what a codeword sends. */
  const bool changed = frame->corrected || frame->outer_corrected;
  if (frame->ok && gfi_is_stuck_at_one(frame) && changed &&
      is_far_from_all_ones(self->work.chain)) {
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

static const gfi_codec chain_codec = {.encoder_create = encoder_create,
                                      .encode = encode,
                                      .decoder_create = decoder_create,
                                      .decode = decode};

gfec_status gfi_decode_first_level(const gfec_mode *mode, void *context,
                                   const gfi_mlc_kernels *kernels, gfec_frame *frames,
                                   const gfi_multilevel *batch, size_t count, gfec_error *error) {
  if (mode->codec == &chain_codec && ((const decoder *)context)->takes_input)
    return decode_frames(context, frames, batch, count, error);
  for (gfi_first_level *level = batch->frames; level < batch->frames + count; level++)
    if (level->signal)
      level->counts = kernels->demap_first(level->signal, level->llr, level->positions);
  return mode->codec->decode(context, frames, count, error);
}

/* ---- The usual front end: one antenna and one constellation ---- */

static gfec_status modem_work_create(void **work, gfi_arena *arena, const void *modem, gfi_isa isa,
                                     gfec_error *error) {
  gfi_modem_work *made = NULL;
  const gfec_status status = gfi_modem_work_create(&made, arena, modem, isa, error);
  *work = made;
  return status;
}

static void modulate(void *work, const uint8_t *word, float *symbols) {
  gfi_modulate(work, word, symbols);
}

static gfec_status demodulate(void *work, gfec_frame *frame, int8_t *llr, gfec_error *error) {
  (void)error;
  gfi_demodulate(work, frame, llr);
  return GFEC_OK;
}

static const gfi_front_end modem_front_end = {modem_work_create, modulate, demodulate};

/* ---- Building ---- */

static gfec_status check_sizes(const chain *stages, const gfi_chain_spec *spec, gfec_error *error) {
  if (spec->outer && gfi_bch_message_bits(spec->outer) != spec->payload_bits)
    return gfi_fail(error, GFEC_ERROR_MODE, "the BCH code takes %zu bits, not %zu",
                    gfi_bch_message_bits(spec->outer), spec->payload_bits);
  if (stages->codes.message_offset + stages->message_bits > stages->information_bits)
    return gfi_fail(error, GFEC_ERROR_MODE, "the LDPC code takes %zu bits, not %zu",
                    stages->information_bits, stages->codes.message_offset + stages->message_bits);
  return GFEC_OK;
}

/* A copy of `indices`, or 0, 1, 2, ... for NULL, followed by padding up to `padded`. */
static int32_t *index_list(gfi_arena *arena, const int32_t *indices, size_t count, size_t padded) {
  int32_t *list = GFI_NEW(arena, int32_t, padded);
  for (size_t i = 0; list && i < padded; i++)
    list[i] = i >= count ? GFI_PAD_ZERO : indices ? indices[i] : (int32_t)i;
  return list;
}

static gfec_status keep_permutations(gfec_mode *mode, chain *stages, const gfi_chain_spec *spec,
                                     gfec_error *error) {
  stages->codes.codeword =
      index_list(&mode->arena, spec->codeword, mode->coded_bits, mode->coded_bits);
  if (spec->sent)
    mode->permutation = index_list(&mode->arena, spec->sent, spec->sent_bits, mode->sent_bits);
  if (!stages->codes.codeword || (spec->sent && !mode->permutation))
    return gfi_no_memory(error);
  return gfi_permutation_create(&stages->codeword, &mode->arena, stages->codes.codeword,
                                mode->coded_bits, stages->graph_bits, error);
}

static gfec_status plan_systematic(gfec_mode *mode, chain *stages, const int32_t *position,
                                   gfi_arena *temporary, gfec_error *error) {
  const size_t bits = stages->graph_bits;
  int32_t *inverse = GFI_NEW(temporary, int32_t, bits);
  stages->codes.systematic_position = index_list(&mode->arena, position, bits, bits);
  if (!inverse || !stages->codes.systematic_position)
    return gfi_no_memory(error);
  for (size_t i = 0; i < bits; i++)
    inverse[position[i]] = (int32_t)i;
  GFI_TRY(
      gfi_permutation_create(&stages->from_systematic, &mode->arena, position, bits, bits, error));
  return gfi_permutation_create(&stages->to_systematic, &mode->arena, inverse,
                                stages->information_bits, bits, error);
}

static gfec_status create_modem(gfec_mode *mode, chain *stages, const gfi_chain_spec *spec,
                                gfi_arena *temporary, gfec_error *error) {
  gfi_modem_spec modem_spec = {.constellation = spec->constellation,
                               .source = sent_positions(mode, temporary),
                               .code_bits = stages->graph_bits,
                               .quarter_turns = spec->quarter_turns,
                               .delay_q = spec->delay_q};
  if (!modem_spec.source)
    return gfi_no_memory(error);
  if (!modem_spec.constellation)
    GFI_TRY(gfi_constellation_qam(&modem_spec.constellation, &mode->arena, 2, GFI_QAM_DVB, error));
  modem_spec.symbols = mode->symbols =
      mode->sent_bits / gfi_constellation_bits(modem_spec.constellation);
  GFI_TRY(gfi_modem_create(&stages->modem, &mode->arena, &modem_spec, error));
  stages->front_end = &modem_front_end;
  stages->front_end_data = mode->modem = stages->modem;
  return GFEC_OK;
}

static void set_sizes(gfec_mode *mode, const chain *stages, const gfi_chain_spec *spec) {
  const size_t label_bits = spec->constellation ? gfi_constellation_bits(spec->constellation) : 2;
  mode->payload_bits = spec->payload_bits;
  mode->coded_bits = spec->codeword ? spec->coded_bits : stages->graph_bits;
  mode->sent_bits = gfi_round_up(spec->sent ? spec->sent_bits : mode->coded_bits, label_bits);
  mode->ldpc = spec->code;
  mode->ldpc_words = 1;
  mode->batch_frames = gfi_ldpc_batch(spec->code);
  mode->has_soft_output = mode->has_extrinsic_output = true;
  mode->takes_integers = !spec->front_end;
}

gfec_status gfi_chain_attach(gfec_mode *mode, const gfi_chain_spec *spec, gfec_error *error) {
  const gfi_ldpc_code *encoded = spec->systematic ? spec->systematic : spec->code;
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(encoded);
  chain *stages = GFI_NEW(&mode->arena, chain, 1);
  if (!stages)
    return gfi_no_memory(error);
  const size_t z = graph->lifting_size;
  *stages = (chain){.codes = {.code = spec->code,
                              .outer = spec->outer,
                              .payload_bits = spec->payload_bits,
                              .message_offset = spec->message_offset,
                              .systematic = spec->systematic},
                    .front_end = spec->front_end,
                    .front_end_data = spec->front_end_data,
                    .graph_bits = z * graph->columns,
                    .information_bits = z * (graph->columns - GFI_MIN(graph->rows, graph->columns)),
                    .message_bits = spec->outer ? gfi_bch_length(spec->outer) : spec->payload_bits};
  GFI_TRY(check_sizes(stages, spec, error));
  GFI_TRY(gfi_ldpc_solver_create(&stages->solver, &mode->arena, encoded, error));
  mode->codec = &chain_codec;
  mode->data = stages;
  set_sizes(mode, stages, spec);
  stages->codes.coded_bits = mode->coded_bits;

  gfi_arena temporary = {0};
  gfec_status status = keep_permutations(mode, stages, spec, error);
  if (status == GFEC_OK && spec->systematic)
    status = plan_systematic(mode, stages, spec->systematic_position, &temporary, error);
  if (status == GFEC_OK && !spec->front_end)
    status = create_modem(mode, stages, spec, &temporary, error);
  gfi_arena_free(&temporary);
  return status;
}

gfec_status gfi_chain_borrow(gfi_chain_spec *spec, gfec_mode *mode, const char *name,
                             gfec_error *error) {
  gfec_mode *lender;
  GFI_TRY(gfec_mode_create(&lender, name, error));
  return gfi_chain_adopt(spec, mode, lender, error);
}

gfec_status gfi_chain_adopt(gfi_chain_spec *spec, gfec_mode *mode, gfec_mode *lender,
                            gfec_error *error) {
  static const char *const inherited[] = {"standard", "inner_code", "outer_code",
                                          "information_columns"};
  gfi_arena_adopt(&mode->arena, &lender->arena);
  if (lender->codec != &chain_codec)
    return gfi_fail(error, GFEC_ERROR_MODE, "a frame of %.200s is not one LDPC codeword",
                    lender->name);
  *spec = ((const chain *)lender->data)->codes;
  mode->bbframe_bits = lender->bbframe_bits;
  for (size_t i = 0; i < GFI_COUNT(inherited); i++) {
    const char *value = gfec_mode_value(lender, inherited[i]);
    if (value)
      GFI_TRY(gfi_mode_describe(mode, error, inherited[i], "%s", value));
  }
  return GFEC_OK;
}
