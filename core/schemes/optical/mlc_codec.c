/* The multilevel transmitter, and the receiver that decodes level after level. */
#include "schemes/optical/mlc.h"

#include "device/mlc.h"
#include "kernels/ldpc.h"
#include "modem/modem.h"

#include <math.h>
#include <string.h>

enum { DEMAPPING_ITERATIONS = 25 };

/* What an encoder and a decoder both hold. */
typedef struct workspace {
  const gfec_mode *mode;
  const gfi_mlc *mlc;
  gfi_mlc_kernels kernels;
  gfi_settings settings;
  void *first; /* level 1's encoder or decoder */
  gfi_hard_work upper[GFEC_MAX_LEVELS];
  uint8_t *labels;
  uint8_t *bits; /* packed, one a lane */
} workspace;

static gfec_status workspace_create(workspace *work, gfi_arena *arena, const gfec_mode *mode,
                                    const gfi_settings *settings, gfec_error *error) {
  const gfi_mlc *mlc = mode->data;
  *work = (workspace){.mode = mode,
                      .mlc = mlc,
                      .kernels = GFI_KERNELS(mlc, settings->isa),
                      .settings = *settings,
                      .labels = GFI_NEW(arena, uint8_t, mlc->lanes),
                      .bits = GFI_NEW(arena, uint8_t, gfi_bytes(mlc->lanes))};
  if (!work->labels || !work->bits)
    return gfi_no_memory(error);
  for (uint32_t l = 1; l < mlc->levels; l++)
    GFI_TRY(gfi_hard_work_create(&work->upper[l], arena, &mlc->upper[l].block, l, settings->isa,
                                 error));
  return GFEC_OK;
}

/* Puts an upper level's stream into the labels. */
static void insert_level(const workspace *work, uint32_t level) {
  const uint8_t *bits = work->upper[level].stream;
  if (work->mlc->upper[level].shared) {
    gfi_mlc_share_bits(work->bits, bits, work->mode->symbols);
    bits = work->bits;
  }
  work->kernels.insert(work->labels, bits, work->mlc->lanes, level);
}

/* ---- Encoding ---- */

static gfec_status encoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  workspace *work = *result = GFI_NEW(arena, workspace, 1);
  if (!work)
    return gfi_no_memory(error);
  GFI_TRY(workspace_create(work, arena, mode, settings, error));
  const gfec_mode *first = work->mlc->first;
  return first->codec->encoder_create(&work->first, arena, first, settings, error);
}

static void encode(void *context, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  const workspace *work = context;
  const gfi_mlc *mlc = work->mlc;
  mlc->first->codec->encode(work->first, payload, codeword ? codeword : work->bits, NULL);
  if (symbols)
    work->kernels.insert(work->labels, work->bits, mlc->lanes, 0);
  for (uint32_t l = 1; l < mlc->levels; l++) {
    gfi_hard_encode(&work->upper[l], payload, mlc->upper[l].payload_at);
    if (symbols)
      insert_level(work, l);
    else
      gfi_hard_get_words(&work->upper[l], codeword, mlc->upper[l].codeword_at);
  }
  if (symbols)
    work->kernels.map(symbols, work->labels, mlc->lanes, mlc->amplitudes, mlc->spacing);
}

/* ---- Decoding ---- */

/* One frame of a batch. */
typedef struct slot {
  gfi_mlc_signal signal;
  float *equalised, *weights; /* used only for a gain or an SNR that changes by symbol */
  int8_t *llr, *soft;         /* level 1, before and after its decoder */
  int8_t *positions;
  size_t on_device; /* its number there */
} slot;

typedef struct decoder {
  workspace work;
  slot *slots;
  gfec_frame *firsts; /* level 1 of each frame */
  int8_t *priors, *llr;
  gfi_device_mlc *device; /* or NULL */
} decoder;

static gfec_status decoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_mlc *mlc = mode->data;
  decoder *made = *result = GFI_NEW(arena, decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (decoder){.slots = GFI_NEW(arena, slot, settings->batch_frames),
                    .firsts = GFI_NEW(arena, gfec_frame, settings->batch_frames),
                    .priors = GFI_NEW(arena, int8_t, mlc->lanes),
                    .llr = GFI_NEW(arena, int8_t, mlc->lanes)};
  if (!made->slots || !made->firsts || !made->priors || !made->llr)
    return gfi_no_memory(error);
  for (slot *at = made->slots; at < made->slots + settings->batch_frames; at++) {
    *at = (slot){.equalised = GFI_NEW(arena, float, mlc->lanes),
                 .weights = GFI_NEW(arena, float, mlc->lanes),
                 .llr = GFI_NEW(arena, int8_t, mlc->lanes),
                 .soft = GFI_NEW(arena, int8_t, mlc->lanes),
                 .positions = GFI_NEW(arena, int8_t, mlc->lanes)};
    if (!at->equalised || !at->weights || !at->llr || !at->soft || !at->positions)
      return gfi_no_memory(error);
  }
  GFI_TRY(workspace_create(&made->work, arena, mode, settings, error));
  if (settings->device)
    GFI_TRY(gfi_device_mlc_create(&made->device, arena, settings->device, settings->batch_frames,
                                  mlc->lanes, mlc->amplitudes, error));
  /* Even the demappers alone need level 1 decoded. */
  gfi_settings first = *settings;
  if (!first.iterations)
    first.iterations = DEMAPPING_ITERATIONS;
  return mlc->first->codec->decoder_create(&made->work.first, arena, mlc->first, &first, error);
}

static void measure(const workspace *work, slot *at, gfec_frame *frame) {
  const gfi_mlc *mlc = work->mlc;
  const size_t count = work->mode->symbols;
  const float *symbols = frame->input;
  gfec_frame level = *frame;
  if (frame->symbol_gain) {
    gfi_mlc_equalise(at->equalised, symbols, frame->symbol_gain, count);
    symbols = at->equalised;
    level.symbol_gain = NULL;
    level.gain = 1;
  }
  gfi_estimate(mlc->points, work->settings.isa, symbols, count, &level);
  frame->used_gain = level.used_gain;
  frame->used_snr = level.used_snr;
  const float factor = 4 * mlc->spacing * mlc->spacing,
              scale = 1 / (level.used_gain * mlc->spacing);
  if (frame->symbol_snr)
    gfi_mlc_weigh(at->weights, frame->symbol_snr, count, factor);
  at->signal = (gfi_mlc_signal){.symbols = symbols,
                                .weights = frame->symbol_snr ? at->weights : NULL,
                                .lanes = mlc->lanes,
                                .amplitudes = mlc->amplitudes,
                                .scale = isnormal(scale) ? scale : 1,
                                .weight = fminf(level.used_snr * factor, GFI_MLC_MAX_WEIGHT)};
}

static gfec_status demap_first(const decoder *self, gfec_frame *frames, size_t count,
                               gfec_error *error) {
  size_t staged = 0;
  for (size_t i = 0; i < count; i++) {
    slot *at = &self->slots[i];
    if (frames[i].format != GFEC_CF32)
      continue;
    measure(&self->work, at, &frames[i]);
    if (self->device)
      gfi_device_mlc_stage(self->device, at->on_device = staged++, &at->signal);
  }
  if (staged)
    GFI_TRY(gfi_device_mlc_first(self->device, staged, error));
  for (size_t i = 0; i < count; i++) {
    const slot *at = &self->slots[i];
    if (frames[i].format != GFEC_CF32)
      continue;
    const gfi_mlc_counts counts =
        self->device ? gfi_device_mlc_fetch(self->device, at->on_device, at->llr, at->positions)
                     : self->work.kernels.demap_first(&at->signal, at->llr, at->positions);
    frames[i].erased = counts.erased;
    frames[i].clipped = counts.clipped;
  }
  return GFEC_OK;
}

static gfec_status demap_soft(const decoder *self, const slot *at, const gfi_mlc_query *query,
                              int8_t *llr, gfec_error *error) {
  if (self->device)
    return gfi_device_mlc_soft(self->device, at->on_device, query, llr, error);
  self->work.kernels.demap_soft(&at->signal, query, llr);
  return GFEC_OK;
}

static gfec_frame first_level_job(const workspace *work, const slot *at, const gfec_frame *frame) {
  const gfec_mode *first = work->mlc->first;
  const bool symbols = frame->format == GFEC_CF32;
  return (gfec_frame){.size = sizeof *frame,
                      .format = GFEC_LLR8,
                      .input = symbols ? at->llr : frame->input,
                      .input_bytes = first->coded_bits,
                      .payload = frame->payload,
                      .payload_bytes = gfi_bytes(first->payload_bits),
                      .soft_output = symbols || frame->soft_output ? at->soft : NULL,
                      .soft_output_bytes = first->coded_bits};
}

static void record_first_level(gfec_frame *frame, const gfec_frame *first) {
  frame->converged = first->converged;
  frame->iterations += first->iterations;
  frame->corrected = first->corrected;
  frame->outer_corrected = first->outer_corrected;
  frame->level_check[0] = first->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
  frame->level_corrected[0] = first->corrected + first->outer_corrected;
}

/* Returns how many of the LLRs are 0. */
static size_t pack_signs(const workspace *work, uint8_t *bits, const int8_t *llr, size_t count) {
  return GFI_KERNEL(ldpc, work->settings.isa, decide)(bits, llr, llr, count).zeros;
}

static void decode_level(const workspace *work, gfec_frame *frame, uint32_t level) {
  frame->level_check[level] =
      gfi_hard_decode(&work->upper[level], frame->payload, work->mlc->upper[level].payload_at,
                      &frame->level_corrected[level]);
}

static void distrust(gfec_frame *frame, uint32_t level) {
  if (frame->level_check[level] == GFEC_CHECK_PASSED)
    frame->level_check[level] = GFEC_CHECK_FAILED;
}

/* The upper label bits that may be fed back. A level that failed holds the very errors that made it
 * fail, and passes them on to an uncoded level above it. */
static uint32_t trusted_bits(const gfi_mlc *mlc, const gfec_frame *frame) {
  uint32_t trusted = 0;
  bool sound_below = true;
  for (uint32_t level = 1; level < mlc->levels; level++) {
    const gfec_check check = frame->level_check[level];
    sound_below &= check != GFEC_CHECK_FAILED;
    trusted |= (uint32_t)(sound_below || check == GFEC_CHECK_PASSED) << level;
  }
  return trusted;
}

/* The levels below are known, and in a later pass the trusted ones above. Once the LDPC code has
 * converged its bits are certain, and the nearest point that agrees with them decides. */
static gfec_status demap_level(const decoder *self, const slot *at, const gfec_frame *frame,
                               uint32_t level, bool first_pass, gfec_error *error) {
  const workspace *work = &self->work;
  const gfi_mlc *mlc = work->mlc;
  uint8_t *stream = work->upper[level].stream;
  const gfi_mlc_level *upper = &mlc->upper[level];
  uint8_t *bits = upper->shared ? work->bits : stream;
  const bool certain = first_pass && frame->converged;
  if (!certain || frame->soft_output) {
    const uint32_t above = (1U << mlc->levels) - (2U << level);
    const uint32_t open = 1U << level | (first_pass ? above : above & ~trusted_bits(mlc, frame));
    const gfi_mlc_query query = {level, open | !frame->converged, work->labels,
                                 frame->converged ? NULL : self->priors};
    GFI_TRY(demap_soft(self, at, &query, self->llr, error));
  }
  if (certain)
    work->kernels.slice(bits, at->positions, work->labels, mlc->lanes, mlc->amplitudes, level);
  else
    pack_signs(work, bits, self->llr, mlc->lanes);
  if (frame->soft_output)
    gfi_hard_block_sort(&upper->block, frame->soft_output + upper->codeword_at, self->llr,
                        upper->shared ? 2 : 1);
  if (upper->shared)
    gfi_mlc_unshare_bits(stream, bits, work->mode->symbols);
  return GFEC_OK;
}

static gfec_status run_upper_levels(const decoder *self, const slot *at, gfec_frame *frame,
                                    bool first_pass, gfec_error *error) {
  const gfi_mlc *mlc = self->work.mlc;
  if (frame->converged)
    gfi_mlc_take_signs(self->work.labels, at->soft, mlc->lanes);
  else
    gfi_mlc_extrinsic(self->priors, at->soft, at->llr, mlc->lanes);
  for (uint32_t level = 1; level < mlc->levels; level++) {
    if (frame->level_check[level] == GFEC_CHECK_PASSED)
      continue;
    GFI_TRY(demap_level(self, at, frame, level, first_pass, error));
    decode_level(&self->work, frame, level);
    if (level + 1 < mlc->levels || mlc->passes > 1)
      insert_level(&self->work, level);
  }
  return GFEC_OK;
}

static bool satisfied(const gfec_frame *frame) {
  for (size_t level = 0; level < GFEC_MAX_LEVELS; level++)
    if (frame->level_check[level] == GFEC_CHECK_FAILED)
      return false;
  return true;
}

static gfec_status repeat_first_level(const decoder *self, const slot *at, gfec_frame *frame,
                                      gfec_error *error) {
  const workspace *work = &self->work;
  const uint32_t all = (1U << work->mlc->levels) - 1;
  const gfi_mlc_query query = {.unknown = all & ~trusted_bits(work->mlc, frame),
                               .labels = work->labels};
  GFI_TRY(demap_soft(self, at, &query, at->llr, error));
  /* Level 1 clears the rest of its last byte, which is level 2's. */
  const size_t bits = work->mlc->first->payload_bits;
  uint8_t *last = (uint8_t *)frame->payload + bits / 8;
  const uint8_t kept = *last & 0xFF >> bits % 8;
  gfec_frame first = first_level_job(work, at, frame);
  GFI_TRY(work->mlc->first->codec->decode(work->first, &first, 1, error));
  *last |= kept;
  record_first_level(frame, &first);
  return GFEC_OK;
}

/* Silence looks like one point over and over, and that can be a codeword of every level. */
static bool silent(const workspace *work, const slot *at, const gfec_frame *frame) {
  return !frame->converged &&
         pack_signs(work, work->bits, at->llr, work->mlc->lanes) > work->mlc->lanes / 2;
}

static gfec_status run_passes(const decoder *self, const slot *at, gfec_frame *frame,
                              gfec_error *error) {
  const workspace *work = &self->work;
  GFI_TRY(run_upper_levels(self, at, frame, true, error));
  if (silent(work, at, frame)) {
    for (uint32_t level = 1; level < work->mlc->levels; level++)
      distrust(frame, level);
    return GFEC_OK;
  }
  const uint32_t passes = work->settings.iterations ? work->mlc->passes : 1;
  for (uint32_t pass = 1, used = 0; pass < passes && !satisfied(frame); pass++) {
    /* With nothing new to feed back, a pass would only repeat the last. */
    if (trusted_bits(work->mlc, frame) == used)
      break;
    used = trusted_bits(work->mlc, frame);
    if (frame->level_check[0] == GFEC_CHECK_FAILED)
      GFI_TRY(repeat_first_level(self, at, frame, error));
    GFI_TRY(run_upper_levels(self, at, frame, false, error));
  }
  return GFEC_OK;
}

/* LLRs come from someone else's demapper, so the levels cannot help each other. */
static void decode_apart(const decoder *self, gfec_frame *frame) {
  const workspace *work = &self->work;
  for (uint32_t level = 1; level < work->mlc->levels; level++) {
    const gfi_mlc_level *upper = &work->mlc->upper[level];
    const size_t count = upper->block.words * upper->block.word_bits;
    memcpy(self->llr, (const int8_t *)frame->input + upper->codeword_at, count);
    const size_t zeros = pack_signs(work, work->bits, self->llr, count);
    gfi_hard_put_words(&work->upper[level], work->bits);
    decode_level(work, frame, level);
    if (zeros > count / 2)
      distrust(frame, level);
    if (frame->soft_output)
      memcpy(frame->soft_output + upper->codeword_at, self->llr, count);
  }
}

static void conclude(const workspace *work, gfec_frame *frame, const gfec_frame *first) {
  if (frame->soft_output)
    memmove(frame->soft_output, work->settings.iterations ? first->soft_output : first->input,
            first->input_bytes);
  frame->ok = satisfied(frame);
  bool checked = first->outer != GFEC_CHECK_NONE;
  for (uint32_t level = 1; level < work->mlc->levels; level++) {
    checked |= frame->level_check[level] != GFEC_CHECK_NONE;
    frame->outer_corrected += frame->level_corrected[level];
  }
  if (checked)
    frame->outer = frame->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
  gfi_clear_spare_bits(frame->payload, work->mode->payload_bits);
}

static gfec_status decode(void *context, gfec_frame *frames, size_t count, gfec_error *error) {
  const decoder *self = context;
  const workspace *work = &self->work;
  GFI_TRY(demap_first(self, frames, count, error));
  for (size_t i = 0; i < count; i++)
    self->firsts[i] = first_level_job(work, &self->slots[i], &frames[i]);
  GFI_TRY(work->mlc->first->codec->decode(work->first, self->firsts, count, error));
  for (size_t i = 0; i < count; i++) {
    record_first_level(&frames[i], &self->firsts[i]);
    if (frames[i].format == GFEC_CF32)
      GFI_TRY(run_passes(self, &self->slots[i], &frames[i], error));
    else
      decode_apart(self, &frames[i]);
    conclude(work, &frames[i], &self->firsts[i]);
  }
  return GFEC_OK;
}

const gfi_codec gfi_mlc_codec = {.encoder_create = encoder_create,
                                 .encode = encode,
                                 .decoder_create = decoder_create,
                                 .decode = decode};
