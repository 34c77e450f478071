/* From a frame's symbols to LLRs. Most frames go directly through one demapper: max-log where that
 * loses nothing, else log-MAP. A gain for each symbol, a NaN or a huge value needs a pass before
 * it, which applies the channel state information (CSI) and gives each I and Q a weight. */
#include "modem/state.h"

#include "kernels/permute.h"
#include "kernels/rounding.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct symbol_array {
  const void *data;
  gfec_format format;
} symbol_array;

static const float *as_floats(gfi_modem_work *work, symbol_array symbols) {
  if (symbols.format == GFEC_CF32)
    return symbols.data;
  work->kernels.to_floats(work->symbols, symbols.data, symbols.format, work->modem->symbols);
  return work->symbols;
}

/* ---- Rotation and delay ---- */

/* Takes back the delay of Q, if there is one, and rotates. `to` may be `from`. */
static void realign(const gfi_modem_work *work, float *to, const float *from,
                    gfi_rotation rotation) {
  const size_t count = work->modem->symbols;
  if (!work->modem->delay_q) {
    work->kernels.rotate(to, from, from, count, &rotation);
    return;
  }
  /* The last Q is the first symbol's. A rotation's pattern must begin at an even symbol. */
  const size_t even = (count - 1) & ~(size_t)1;
  const float first_q = from[1],
              last_q[4] = {0, count % 2 ? first_q : from[2 * count - 1], 0, first_q};
  work->kernels.rotate(to, from, from + 2, even, &rotation);
  work->kernels.rotate(to + 2 * even, from + 2 * even, last_q, count - even, &rotation);
}

/* The symbols as they left the mapper, before any rotation or delay. */
static symbol_array derotate(gfi_modem_work *work, symbol_array symbols) {
  const gfi_modem *modem = work->modem;
  if (!gfi_modem_rotates(modem))
    return symbols;
  realign(work, work->symbols, as_floats(work, symbols),
          gfi_rotation_by(-modem->constellation->angle, -modem->quarter_turns));
  return (symbol_array){work->symbols, GFEC_CF32};
}

/* ---- Directly ---- */

static float weight_of(const gfi_modem *modem, const gfec_frame *frame) {
  const float weight = (float)(frame->used_snr / modem->constellation->energy);
  return GFI_MIN(weight, modem->max_weight);
}

static bool suits_max_log(const gfi_modem *modem, const gfec_frame *frame) {
  return frame->symbol_snr || frame->used_snr >= modem->constellation->max_log_snr;
}

/* A job without its symbols and planes. */
static gfi_maxlog_job max_log_job(const gfi_modem *modem, const gfec_frame *frame) {
  const gfi_constellation *c = modem->constellation;
  const float scale = 1 / frame->used_gain, step = c->qam.step;
  const float weight = frame->symbol_snr ? (float)(1 / c->energy) : weight_of(modem, frame);
  /* Decision boundaries must fall on whole numbers, which scales the LLRs by 3 % at most. */
  if (c->square)
    return (gfi_maxlog_job){.scale = scale / (2 * step), .spacing = 32 * step * step * weight};
  /* One unit of a metric is rounding noise, and must never count for more than one LLR step. */
  return (gfi_maxlog_job){.scale = (float)(scale * c->fixed_scale),
                          .factor =
                              (int16_t)fmin(8 * weight / c->metric_unit * 32768 + 0.5, INT16_MAX),
                          .keep_zeros = c->has_origin};
}

static size_t demap_log_map(const gfi_modem_work *work, gfi_demap_job job, bool by_axis) {
  const gfi_constellation *c = work->modem->constellation;
  job.scratch = work->point_scratch;
  job.keep_zeros = c->has_origin;
  return by_axis                            ? work->kernels.demap_square_qam(&job, &c->qam)
         : c->quadrant.bits && !job.weights ? work->kernels.demap_quadrant(&job, &c->quadrant)
                                            : work->kernels.demap_points(&job, c->points, c->bits);
}

/* Demaps the job's whole blocks. The log-MAP demappers take only their place from it. */
static size_t demap_blocks(const gfi_modem_work *work, const gfec_frame *frame,
                           const gfi_maxlog_job *job) {
  const gfi_modem *modem = work->modem;
  const gfi_constellation *c = modem->constellation;
  if (suits_max_log(modem, frame))
    return c->square ? work->max_log.demap_square_qam(job, &c->qam)
                     : work->max_log.demap_points(job, c->fixed, c->bits);
  GFI_ASSERT(job->format == GFEC_CF32);
  const gfi_demap_job exact = {.symbols = job->symbols,
                               .count = job->count,
                               .scale = 1 / frame->used_gain,
                               .limit = modem->limit,
                               .weight = weight_of(modem, frame),
                               .planes = job->planes,
                               .stride = job->stride};
  return demap_log_map(work, exact, c->square);
}

/* How many LLRs clipped in the zeros that fill the last block. They are all alike, and are erasures
 * unless the constellation has a point at the origin. */
static size_t clipped_padding(const gfi_modem_work *work) {
  const gfi_modem *modem = work->modem;
  size_t clipped = 0;
  for (size_t plane = 1; modem->constellation->has_origin && plane <= modem->planes; plane++)
    clipped += abs(work->planes[plane * modem->stride - 1]) == 127;
  return clipped * (gfi_padded_symbols(modem->symbols) - modem->symbols);
}

/* Returns the count of clipped LLRs, or GFI_OUT_OF_RANGE. */
static size_t demap_directly(gfi_modem_work *work, symbol_array symbols, const gfec_frame *frame) {
  const gfi_modem *modem = work->modem;
  const size_t rest = modem->symbols % GFI_SYMBOL_BLOCK, whole = modem->symbols - rest;
  gfi_maxlog_job job = {0};
  if (suits_max_log(modem, frame))
    job = max_log_job(modem, frame);
  else
    symbols = (symbol_array){as_floats(work, symbols), GFEC_CF32};
  /* The tail is copied first, so that its stores have finished when vectors load it. */
  work->kernels.to_floats(work->tail, gfi_symbol_at(symbols.data, symbols.format, whole),
                          symbols.format, rest);
  job.symbols = symbols.data;
  job.format = symbols.format;
  job.snrs = frame->symbol_snr;
  job.count = whole;
  job.planes = work->planes;
  job.stride = modem->stride;
  const size_t clipped = demap_blocks(work, frame, &job);
  if (clipped == GFI_OUT_OF_RANGE || !rest)
    return clipped;
  job.symbols = work->tail;
  job.format = GFEC_CF32;
  job.count = GFI_SYMBOL_BLOCK;
  job.planes += whole * (modem->constellation->square ? 2 : 1);
  if (frame->symbol_snr) {
    memset(work->snrs, 0, sizeof(float) * GFI_SYMBOL_BLOCK);
    job.snrs = memcpy(work->snrs, frame->symbol_snr + whole, sizeof(float) * rest);
  }
  const size_t more = demap_blocks(work, frame, &job);
  return more == GFI_OUT_OF_RANGE ? more : clipped + more - clipped_padding(work);
}

/* ---- With a pass for the channel state ---- */

/* Fills the work's symbols and weights, and returns how many floats were NaN. `gain` and `snr`
 * stand in where the frame has none for each symbol. */
static size_t apply_csi(gfi_modem_work *work, const gfec_frame *frame, float gain, float snr) {
  const gfi_modem *modem = work->modem;
  for (size_t i = 0; i < GFI_MIN(modem->symbols, GFI_CSI_CHUNK); i++) {
    work->gains[i] = gain;
    work->snrs[i] = snr;
  }
  size_t erased = 0;
  for (size_t at = 0; at < modem->symbols; at += GFI_CSI_CHUNK) {
    const gfi_csi state = {.count = GFI_MIN(modem->symbols - at, GFI_CSI_CHUNK),
                           .gains = frame->symbol_gain ? frame->symbol_gain + at : work->gains,
                           .snrs = frame->symbol_snr ? frame->symbol_snr + at : work->snrs,
                           .limit = modem->limit,
                           .weight_per_snr = (float)(1 / modem->constellation->energy),
                           .max_weight = modem->max_weight};
    work->kernels.to_floats(work->symbols + 2 * at, gfi_symbol_at(frame->input, frame->format, at),
                            frame->format, state.count);
    erased += work->kernels.apply_csi(work->symbols + 2 * at, work->weights + 2 * at, &state);
  }
  return erased;
}

/* Applies the frame's channel as estimated, and brings each symbol's I and Q together. */
static void equalize(gfi_modem_work *work, gfec_frame *frame) {
  const gfi_modem *modem = work->modem;
  frame->erased = (uint32_t)apply_csi(work, frame, frame->used_gain, frame->used_snr);
  if (modem->quarter_turns || modem->delay_q) {
    gfi_rotation rotation = gfi_rotation_by(0, -modem->quarter_turns);
    realign(work, work->symbols, work->symbols, rotation);
    rotation.other[3] = rotation.other[2];
    realign(work, work->weights, work->weights, rotation);
  }
}

/* Interleaves the planes of the label bits into those of the bit levels. */
static void pair_planes(const gfi_modem_work *work) {
  const gfi_modem *modem = work->modem;
  const uint32_t length = (uint32_t)gfi_padded_symbols(modem->symbols);
  for (size_t d = 0; d < modem->planes; d++) {
    const unsigned *bits = modem->constellation->label_bit[d];
    const gfi_tile tile = {length, 2, (const uint32_t[]){bits[0] * length, bits[1] * length}};
    GFI_KERNEL(permute, work->isa, merge)
    (work->planes + d * modem->stride, work->label_planes, &tile);
  }
}

/* Demaps the work's symbols and weights. I and Q may differ in weight, so a rotated QAM cannot be
 * rotated back, and needs all its points. */
static size_t demap_with_csi(gfi_modem_work *work) {
  const gfi_modem *modem = work->modem;
  const size_t count = gfi_padded_symbols(modem->symbols);
  const bool rotated = modem->constellation->angle != 0;
  const gfi_demap_job job = {.symbols = work->symbols,
                             .count = count,
                             .scale = 1,
                             .limit = 2 * modem->limit,
                             .weights = work->weights,
                             .planes = rotated ? work->label_planes : work->planes,
                             .stride = rotated ? count : modem->stride};
  const size_t clipped = demap_log_map(work, job, modem->constellation->square && !rotated);
  if (rotated)
    pair_planes(work);
  return clipped;
}

/* An SNR for each symbol needs no pass on an unrotated square QAM, if few are too low for max-log.
 */
static bool needs_csi_pass(const gfi_modem *modem, const gfec_frame *frame) {
  enum { EVERY = 13, SHARE = 8 };
  if (frame->symbol_gain || !frame->symbol_snr)
    return frame->symbol_gain;
  if (!modem->constellation->square || gfi_modem_rotates(modem))
    return true;
  const float least = (float)modem->constellation->max_log_snr;
  size_t weak = 0;
  for (size_t s = 0; s < modem->symbols; s += EVERY)
    weak += frame->symbol_snr[s] > 0 && frame->symbol_snr[s] < least;
  return weak * EVERY * SHARE > modem->symbols;
}

/* ---- Frames ---- */

static bool detect_blank(const gfi_modem *modem, gfec_frame *frame) {
  const gfi_constant_symbols allowed = modem->quarter_turns ? GFI_CONSTANT_NEVER
                                       : modem->is_part     ? GFI_CONSTANT_ANY_POINT
                                                            : GFI_CONSTANT_CODEWORD;
  return gfi_detect_blank(modem->constellation, frame->input, modem->symbols, allowed, frame);
}

/* Sets used_gain and used_snr. Returns the derotated symbols, or no data if they need the pass. */
static symbol_array estimate_channel(gfi_modem_work *work, gfec_frame *frame) {
  const bool direct = !needs_csi_pass(work->modem, frame);
  symbol_array symbols = {frame->input, frame->format};
  if (direct)
    symbols = derotate(work, symbols);
  frame->used_gain = frame->gain > 0 && !frame->symbol_gain ? frame->gain : 1;
  frame->used_snr = frame->snr;
  if (!frame->symbol_snr && !(frame->snr > 0 && (frame->gain > 0 || frame->symbol_gain))) {
    if (!direct) {
      apply_csi(work, frame, 1, 1);
      symbols = derotate(work, (symbol_array){work->symbols, GFEC_CF32});
    }
    gfec_frame known = {
        .format = symbols.format, .gain = direct ? frame->gain : 1, .snr = frame->snr};
    gfi_estimate_signal(work->modem->constellation, work->isa, symbols.data, work->modem->symbols,
                        &known);
    frame->used_gain = known.used_gain;
    frame->used_snr = known.used_snr;
  }
  return direct ? symbols : (symbol_array){0};
}

static void fill_planes(gfi_modem_work *work, gfec_frame *frame) {
  const symbol_array symbols = estimate_channel(work, frame);
  size_t clipped = symbols.data ? demap_directly(work, symbols, frame) : GFI_OUT_OF_RANGE;
  if (clipped == GFI_OUT_OF_RANGE) {
    equalize(work, frame);
    clipped = demap_with_csi(work);
  }
  frame->clipped = (uint32_t)clipped;
}

void gfi_demodulate(gfi_modem_work *work, gfec_frame *frame, int8_t *llr) {
  const gfi_modem *modem = work->modem;
  GFI_ASSERT(gfi_holds_symbols(frame->format));
  frame->erased = frame->clipped = 0;
  if (detect_blank(modem, frame))
    memset(work->planes, 0, modem->planes * modem->stride);
  else
    fill_planes(work, frame);
  gfi_deinterleave_limited(modem->permutation, work->isa, work->planes, llr,
                           work->permutation_scratch);
}

void gfi_equalize_frame(gfi_modem_work *work, gfec_frame *frame) {
  if (detect_blank(work->modem, frame)) {
    memset(work->weights, 0, 2 * work->modem->symbols * sizeof *work->weights);
    return;
  }
  estimate_channel(work, frame);
  equalize(work, frame);
}

/* In a form that compilers vectorise. */
GFI_INLINE float limit_magnitude(float value, float limit) {
  const int32_t size = GFI_MIN(gfi_magnitude_bits(value), gfi_float_bits(limit));
  return gfi_bits_float(size | (gfi_float_bits(value) & INT32_MIN));
}

size_t gfi_demodulate_axes(gfi_modem_work *work, const float *symbols, const float *axis_snr,
                           size_t stride, int8_t *llr) {
  const gfi_modem modem = *work->modem;
  GFI_ASSERT(!gfi_modem_rotates(&modem));
  const float weight_per_snr = (float)(1 / modem.constellation->energy);
  float *restrict values = work->symbols, *restrict weights = work->weights;
  for (size_t s = 0; s < modem.symbols; s++) {
    memcpy(values + 2 * s, symbols + 2 * s * stride, 2 * sizeof *values);
    memcpy(weights + 2 * s, axis_snr + 2 * s * stride, 2 * sizeof *weights);
  }
  for (size_t i = 0; i < 2 * modem.symbols; i++) {
    values[i] = limit_magnitude(values[i], modem.limit);
    weights[i] = limit_magnitude(weights[i] * weight_per_snr, modem.max_weight);
  }
  const size_t clipped = demap_with_csi(work);
  gfi_deinterleave_limited(modem.permutation, work->isa, work->planes, llr,
                           work->permutation_scratch);
  return clipped;
}

gfi_demapping gfi_modem_estimate_channel(gfi_modem_work *work, gfec_frame *frame,
                                         gfi_maxlog_job *job) {
  if (detect_blank(work->modem, frame))
    return GFI_DEMAP_NOTHING;
  if (!estimate_channel(work, frame).data || !suits_max_log(work->modem, frame))
    return GFI_DEMAP_EXACTLY;
  *job = max_log_job(work->modem, frame);
  return GFI_DEMAP_MAX_LOG;
}
