/* The multilevel receiver: multistage decoding, from the lowest label bit upwards.
 *
 * Once level 1 has passed its check, its payload is encoded again. That gives every bit of its
 * codeword for certain, also where the decoder stopped with wrong parity bits, and the upper levels
 * need only a search for the nearest point. If level 1 fails, its extrinsic LLRs are the priors of
 * a soft demapper. */
#include "schemes/optical/mlc.h"

#include "base/pool.h"
#include "kernels/hard.h"
#include "mode/chain.h"
#include "modem/modem.h"

#include <math.h>
#include <string.h>

enum { DEMAPPING_ITERATIONS = 25 };

/* One frame of a batch. */
typedef struct slot {
  gfec_frame *frame;
  gfi_mlc_signal signal;
  float *equalised, *weights; /* used only for a gain or an SNR that changes by symbol */
  int8_t *llr, *soft;         /* level 1, before and after its decoder */
  uint8_t *payload;           /* level 1's */
  int8_t *positions;
  bool settled; /* a device has taken it through all levels */
  gfec_check checks[GFI_MLC_MAX_LEVELS];
  uint32_t corrected[GFI_MLC_MAX_LEVELS];
} slot;

typedef struct decoder {
  gfi_mlc_labels work;
  const gfi_mlc *mlc;
  gfi_settings settings;
  void *first_decoder;
  slot *slots;
  gfec_frame *firsts;      /* level 1 of each frame */
  gfi_first_level *levels; /* and its demapping */
  int8_t *priors, *llr;
  uint8_t *erased; /* packed, one a lane */
} decoder;

gfec_status gfi_mlc_decoder_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                   const gfi_settings *settings, gfec_error *error) {
  const gfi_mlc *mlc = mode->data;
  decoder *made = *result = GFI_NEW(arena, decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (decoder){.mlc = mlc,
                    .settings = *settings,
                    .slots = GFI_NEW(arena, slot, settings->batch_frames),
                    .firsts = GFI_NEW(arena, gfec_frame, settings->batch_frames),
                    .levels = GFI_NEW(arena, gfi_first_level, settings->batch_frames),
                    .priors = GFI_NEW(arena, int8_t, mlc->lanes),
                    .llr = GFI_NEW(arena, int8_t, mlc->lanes),
                    .erased = GFI_NEW(arena, uint8_t, gfi_bytes(mlc->lanes))};
  if (!made->slots || !made->firsts || !made->levels || !made->priors || !made->llr ||
      !made->erased)
    return gfi_no_memory(error);
  for (slot *at = made->slots; at < made->slots + settings->batch_frames; at++) {
    *at = (slot){.equalised = gfi_alloc_unset(arena, mlc->lanes, sizeof(float)),
                 .weights = gfi_alloc_unset(arena, mlc->lanes, sizeof(float)),
                 .llr = gfi_alloc_unset(arena, mlc->lanes, sizeof(int8_t)),
                 .soft = gfi_alloc_unset(arena, mlc->lanes, sizeof(int8_t)),
                 .payload = GFI_NEW(arena, uint8_t, gfi_bytes(mlc->first->payload_bits)),
                 .positions = gfi_alloc_unset(arena, mlc->lanes, sizeof(int8_t))};
    if (!at->equalised || !at->weights || !at->llr || !at->soft || !at->payload || !at->positions)
      return gfi_no_memory(error);
  }
  GFI_TRY(gfi_mlc_labels_create(&made->work, arena, mode, settings, error));
  /* Even the demappers alone need level 1 decoded. */
  gfi_settings first = *settings;
  if (!first.iterations)
    first.iterations = DEMAPPING_ITERATIONS;
  return mlc->first->codec->decoder_create(&made->first_decoder, arena, mlc->first, &first, error);
}

/* ---- Level 1 ---- */

static bool has_symbols(const slot *at) { return gfi_holds_symbols(at->frame->format); }

static void estimate_channel(const decoder *self, slot *at) {
  const gfi_mlc *mlc = self->mlc;
  const size_t count = mlc->lanes / 2;
  gfec_frame *frame = at->frame, level = *frame;
  if (frame->symbol_gain) {
    gfi_mlc_equalise(at->equalised, frame->input, frame->format, frame->symbol_gain, count);
    level.input = at->equalised;
    level.format = GFEC_CF32;
    level.symbol_gain = NULL;
    level.gain = 1;
  }
  /* The pattern that fills an upper level keeps even the zero word from being constant. */
  const bool is_filled = self->work.mode->sent_bits >= self->work.mode->coded_bits + 64;
  if (gfi_detect_blank(mlc->points, level.input, count,
                       is_filled ? GFI_CONSTANT_NEVER : GFI_CONSTANT_CODEWORD, &level))
    level.symbol_snr = NULL;
  else
    gfi_estimate_signal(mlc->points, self->settings.isa, level.input, count, &level);
  frame->used_gain = level.used_gain;
  frame->used_snr = level.used_snr;
  const float factor = 4 * mlc->spacing * mlc->spacing,
              scale = 1 / (level.used_gain * mlc->spacing);
  if (level.symbol_snr)
    gfi_mlc_weigh(at->weights, level.symbol_snr, count, factor);
  at->signal = (gfi_mlc_signal){.symbols = level.input,
                                .format = level.format,
                                .weights = level.symbol_snr ? at->weights : NULL,
                                .lanes = mlc->lanes,
                                .amplitudes = mlc->amplitudes,
                                .scale = isnormal(scale) ? scale : 1,
                                .weight = fminf(level.used_snr * factor, GFI_MLC_MAX_WEIGHT)};
}

static gfec_frame first_level_job(const decoder *self, const slot *at, bool soft) {
  const gfec_mode *first = self->mlc->first;
  return (gfec_frame){.size = sizeof(gfec_frame),
                      .format = GFEC_LLR8,
                      .input = has_symbols(at) ? at->llr : at->frame->input,
                      .input_bytes = first->coded_bits,
                      .payload = at->payload,
                      .payload_bytes = gfi_bytes(first->payload_bits),
                      .soft_output = soft ? at->soft : NULL,
                      .soft_output_bytes = first->coded_bits};
}

static gfec_status decode_first_softly(const decoder *self, const slot *at, gfec_frame *first,
                                       gfec_error *error) {
  *first = first_level_job(self, at, true);
  return self->mlc->first->codec->decode(self->first_decoder, first, 1, error);
}

static void record_first_level(slot *at, const gfec_frame *first) {
  at->frame->converged = first->converged;
  at->frame->iterations += first->iterations;
  at->frame->corrected = first->corrected;
  at->frame->outer_corrected = first->outer_corrected;
  at->checks[0] = first->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
  at->corrected[0] = first->corrected + first->outer_corrected;
}

/* ---- The upper levels ---- */

/* Returns how many of the LLRs are 0. */
static size_t pack_signs(const decoder *self, uint8_t *bits, const int8_t *llr, size_t count) {
  return GFI_KERNEL(hard, self->settings.isa, hard_decide)(bits, self->erased, llr, GFEC_LLR8,
                                                           count);
}

static void decode_level(const decoder *self, slot *at, uint32_t level) {
  at->checks[level] = gfi_hard_decode(&self->work.upper[level], at->frame->payload,
                                      self->mlc->upper[level].payload_at, &at->corrected[level]);
}

/* The upper label bits that may be fed back. A level that failed holds the very errors that made it
 * fail, and passes them on to an uncoded level above it. */
static uint32_t trusted_bits(const gfi_mlc *mlc, const slot *at) {
  uint32_t trusted = 0;
  bool right_below = true;
  for (uint32_t level = 1; level < mlc->levels; level++) {
    right_below &= at->checks[level] != GFEC_CHECK_FAILED;
    trusted |= (uint32_t)(right_below || at->checks[level] == GFEC_CHECK_PASSED) << level;
  }
  return trusted;
}

/* The levels below are known, and in a later pass the trusted ones above. */
static void demap_level(const decoder *self, const slot *at, uint32_t level, bool first_pass) {
  const gfi_mlc_labels *work = &self->work;
  const gfi_mlc *mlc = self->mlc;
  const gfi_mlc_level *upper = &mlc->upper[level];
  uint8_t *stream = work->upper[level].stream, *bits = upper->shared ? work->bits : stream;
  int8_t *soft_output = at->frame->soft_output;
  const bool first_known = at->checks[0] == GFEC_CHECK_PASSED, slices = first_pass && first_known;
  if (!slices || soft_output) {
    const uint32_t above = (1U << mlc->levels) - (2U << level);
    const uint32_t unknown = 1U << level | (first_pass ? above : above & ~trusted_bits(mlc, at));
    const gfi_mlc_query query = {level, unknown | !first_known, work->labels,
                                 first_known ? NULL : self->priors};
    work->kernels.demap_soft(&at->signal, &query, self->llr);
  }
  if (slices)
    work->kernels.slice(bits, at->positions, work->labels, mlc->lanes, mlc->amplitudes, level);
  else
    pack_signs(self, bits, self->llr, mlc->lanes);
  if (soft_output)
    gfi_hard_block_sort(&upper->block, soft_output + upper->codeword_at, self->llr,
                        upper->shared ? 2 : 1);
  if (upper->shared)
    gfi_mlc_unshare_bits(stream, bits, mlc->lanes / 2);
}

static void run_upper_levels(const decoder *self, slot *at, bool first_pass) {
  const gfi_mlc *mlc = self->mlc;
  if (at->checks[0] == GFEC_CHECK_PASSED)
    gfi_mlc_insert_first(&self->work, at->payload);
  else
    gfi_mlc_extrinsic(self->priors, at->soft, at->llr, mlc->lanes);
  for (uint32_t level = 1; level < mlc->levels; level++) {
    if (at->checks[level] == GFEC_CHECK_PASSED)
      continue;
    demap_level(self, at, level, first_pass);
    decode_level(self, at, level);
    if (level + 1 < mlc->levels || mlc->passes > 1)
      gfi_mlc_insert_upper(&self->work, level);
  }
}

static bool has_check(const slot *at, gfec_check check) {
  for (size_t level = 0; level < GFI_MLC_MAX_LEVELS; level++)
    if (at->checks[level] == check)
      return true;
  return false;
}

/* An erased symbol reads as 0. That favours neither value of level 1's bit until upper bits are
 * known, and must not do so then. */
static void keep_erasures(const gfi_mlc_signal *signal, int8_t *llr) {
  for (size_t i = 0; i < signal->lanes; i++) {
    const float value = gfi_symbol_value(signal->symbols, signal->format, i);
    if (isnan(value) ||
        (value == 0 && gfi_symbol_value(signal->symbols, signal->format, i ^ 1) == 0))
      llr[i] = 0;
  }
}

static gfec_status run_later_passes(const decoder *self, slot *at, gfec_error *error) {
  const gfi_mlc *mlc = self->mlc;
  const uint32_t passes = self->settings.iterations ? mlc->passes : 1;
  for (uint32_t pass = 1, used = 0; pass < passes && has_check(at, GFEC_CHECK_FAILED); pass++) {
    /* With nothing new to feed back, a pass would only repeat the last. */
    if (trusted_bits(mlc, at) == used)
      break;
    used = trusted_bits(mlc, at);
    if (at->checks[0] == GFEC_CHECK_FAILED) {
      const gfi_mlc_query query = {.unknown = ((1U << mlc->levels) - 1) & ~used,
                                   .labels = self->work.labels};
      gfec_frame first;
      self->work.kernels.demap_soft(&at->signal, &query, at->llr);
      keep_erasures(&at->signal, at->llr);
      GFI_TRY(decode_first_softly(self, at, &first, error));
      record_first_level(at, &first);
    }
    run_upper_levels(self, at, false);
  }
  return GFEC_OK;
}

static bool has_gap(const gfi_mlc *mlc, const int8_t *llr) {
  size_t run = 0;
  for (size_t i = 0; i < mlc->lanes && run < GFI_MLC_GAP_LANES; i++)
    run = llr[i] ? 0 : run + 1;
  return run == GFI_MLC_GAP_LANES;
}

/* Whether a symbol was NaN or a float's exact zero, had no gain or SNR, or lay in a gap. */
static bool has_erasures(const decoder *self, const slot *at) {
  const gfec_frame *frame = at->frame;
  for (size_t i = 0; (frame->symbol_gain || frame->symbol_snr) && i < self->mlc->lanes / 2; i++)
    if ((frame->symbol_gain && frame->symbol_gain[i] == 0) ||
        (frame->symbol_snr && !(frame->symbol_snr[i] > 0)))
      return true;
  const float *symbols = frame->format == GFEC_CF32 ? frame->input : NULL;
  for (size_t i = 0; symbols && i < self->mlc->lanes; i += 2)
    if (symbols[i] == 0 && symbols[i + 1] == 0)
      return true;
  return frame->erased ||
         (at->settled ? self->levels[at - self->slots].has_gap : has_gap(self->mlc, at->llr));
}

/* Fails every upper level whose check is `check`. */
static void fail_levels(const gfi_mlc *mlc, slot *at, gfec_check check) {
  for (uint32_t level = 1; level < mlc->levels; level++)
    if (at->checks[level] == check)
      at->checks[level] = GFEC_CHECK_FAILED;
}

static gfec_status decode_multistage(const decoder *self, slot *at, gfec_error *error) {
  const gfi_mlc *mlc = self->mlc;
  if (!at->settled)
    run_upper_levels(self, at, true);
  /* Silence looks like one point over and over, and that can be a codeword of every upper level. */
  if (at->checks[0] == GFEC_CHECK_FAILED &&
      pack_signs(self, self->work.bits, at->llr, mlc->lanes) > mlc->lanes / 2)
    fail_levels(mlc, at, GFEC_CHECK_PASSED);
  /* An uncoded level cannot restore what an erased symbol carried. */
  bool uncoded = false;
  for (uint32_t level = 1; level < mlc->levels; level++)
    uncoded |= at->checks[level] == GFEC_CHECK_NONE;
  const bool lost = uncoded && has_erasures(self, at);
  GFI_TRY(run_later_passes(self, at, error));
  if (lost)
    fail_levels(mlc, at, GFEC_CHECK_NONE);
  return GFEC_OK;
}

/* The host's part when a device slices: see gfi_multilevel. A frame that needs a soft demapper is
 * left for decode_multistage to begin again. */
static const uint8_t *settle(void *context, size_t index, uint32_t level,
                             const uint8_t *decisions) {
  const decoder *self = context;
  const gfi_mlc_labels *work = &self->work;
  slot *at = &self->slots[index];
  if (!level)
    return self->firsts[index].ok && !at->frame->soft_output ? gfi_mlc_first_bits(work, at->payload)
                                                             : NULL;
  uint8_t *stream = work->upper[level].stream;
  const bool shared = self->mlc->upper[level].shared;
  memcpy(shared ? work->bits : stream, decisions, gfi_bytes(self->mlc->lanes));
  if (shared)
    gfi_mlc_unshare_bits(stream, work->bits, self->mlc->lanes / 2);
  decode_level(self, at, level);
  if (at->checks[level] == GFEC_CHECK_FAILED && self->mlc->passes > 1) {
    memset(at->checks, 0, sizeof at->checks);
    return NULL;
  }
  at->settled = level + 1 == self->mlc->levels;
  return gfi_mlc_upper_bits(work, level);
}

/* LLRs come from someone else's demapper, so the levels cannot help each other. */
static void decode_separately(const decoder *self, slot *at) {
  const gfec_frame *frame = at->frame;
  for (uint32_t level = 1; level < self->mlc->levels; level++) {
    const gfi_mlc_level *upper = &self->mlc->upper[level];
    const size_t count = upper->block.words * upper->block.word_bits;
    const int8_t *llr = (const int8_t *)frame->input + upper->codeword_at;
    at->checks[level] = gfi_hard_decode_llrs(&self->work.upper[level], llr, frame->payload,
                                             upper->payload_at, &at->corrected[level]);
    if (frame->soft_output)
      memmove(frame->soft_output + upper->codeword_at, llr, count);
  }
}

/* ---- Frames ---- */

static void write_results(const decoder *self, const slot *at, const gfec_frame *first) {
  gfec_frame *frame = at->frame;
  gfi_copy_bits(frame->payload, 0, at->payload, 0, self->mlc->first->payload_bits);
  gfi_clear_spare_bits(frame->payload, self->work.mode->payload_bits);
  if (frame->soft_output)
    memmove(frame->soft_output, self->settings.iterations ? at->soft : first->input,
            first->input_bytes);
  frame->ok = !has_check(at, GFEC_CHECK_FAILED);
  bool checked = first->outer != GFEC_CHECK_NONE;
  for (uint32_t level = 0; level < self->mlc->levels; level++) {
    const uint32_t place = level % GFEC_MAX_LEVELS;
    const bool more = level >= GFEC_MAX_LEVELS;
    (more ? frame->more_level_check : frame->level_check)[place] = at->checks[level];
    (more ? frame->more_level_corrected : frame->level_corrected)[place] = at->corrected[level];
    checked |= level && at->checks[level] != GFEC_CHECK_NONE;
    frame->outer_corrected += level ? at->corrected[level] : 0;
  }
  if (checked)
    frame->outer = frame->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
}

gfec_status gfi_mlc_decode(void *context, gfec_frame *frames, size_t count, gfec_error *error) {
  const decoder *self = context;
  for (size_t i = 0; i < count; i++) {
    slot *at = &self->slots[i];
    at->frame = &frames[i];
    at->settled = false;
    memset(at->checks, 0, sizeof at->checks);
    self->firsts[i] = first_level_job(self, at, frames[i].soft_output != NULL);
    self->levels[i] = (gfi_first_level){.llr = at->llr, .positions = at->positions};
    if (has_symbols(at)) {
      estimate_channel(self, at);
      self->levels[i].signal = &at->signal;
    }
  }
  const gfi_multilevel batch = {self->levels, self->mlc->levels, settle, context};
  GFI_TRY(gfi_decode_first_level(self->mlc->first, self->first_decoder, &self->work.kernels,
                                 self->firsts, &batch, count, error));
  for (size_t i = 0; i < count; i++) {
    slot *at = &self->slots[i];
    gfec_frame *first = &self->firsts[i];
    frames[i].erased += self->levels[i].counts.erased;
    frames[i].clipped += self->levels[i].counts.clipped;
    /* A device rounds as generic C does, and these must be the LLRs that it decoded. */
    if (self->levels[i].on_device && !at->settled)
      gfi_mlc_generic.demap_first(&at->signal, at->llr, at->positions);
    /* Soft output would slow every frame down, so only a failed one is decoded again for it. */
    if (has_symbols(at) && !first->ok && !first->soft_output)
      GFI_TRY(decode_first_softly(self, at, first, error));
    record_first_level(at, first);
    if (has_symbols(at))
      GFI_TRY(decode_multistage(self, at, error));
    else
      decode_separately(self, at);
    write_results(self, at, first);
  }
  return GFEC_OK;
}
