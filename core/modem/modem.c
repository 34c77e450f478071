#include "modem/modem.h"

#include "kernels/permute.h"
#include "modem/geometry.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Symbols are limited to MAX_SIZE times the points' root mean square, and Es/N0 to MAX_SNR and to
 * MAX_STEP_SNR for one step of a grid. Beyond these every LLR clips, and floats lose precision. */
#define MAX_SIZE 16.0
#define MAX_SNR 1e5
#define MAX_STEP_SNR 100.0

enum { CHUNK = 256 }; /* symbols weighed at a time */

struct gfi_modem {
  const gfi_constellation *constellation;
  const gfi_permutation *permutation;
  size_t symbols, whole; /* `whole` leaves out a last partial block */
  size_t planes, stride;
  bool quarter_turns, delay_q;
  float limit, max_weight;
};

struct gfi_modem_work {
  const gfi_modem *modem;
  gfi_isa isa;
  gfi_modem_kernels kernels;
  int8_t *planes;
  int8_t *label_planes; /* for a rotated grid, when it is demapped as a point table */
  void *permutation_scratch, *point_scratch;
  float *symbols, *weights, *gains, *snrs;
  float *tail; /* the last partial block, padded */
};

static size_t padded(size_t symbols) { return gfi_round_up(symbols, GFI_SYMBOL_BLOCK); }

/* Lists the code bit at each place of the planes. */
static void list_planes(int32_t *list, const gfi_modem *modem, const gfi_modem_spec *spec) {
  const gfi_constellation *c = modem->constellation;
  const size_t width = c->bits / modem->planes;
  for (size_t plane = 0; plane < modem->planes; plane++)
    for (size_t s = 0; s < padded(modem->symbols); s++)
      for (size_t axis = 0; axis < width; axis++) {
        const size_t sent = s * c->bits + (c->square ? c->label_bit[plane][axis] : plane);
        if (s >= modem->symbols)
          *list++ = GFI_PAD_ZERO;
        else if (spec->source)
          *list++ = spec->source[sent];
        else
          *list++ = sent < spec->code_bits ? (int32_t)sent : GFI_PAD_ZERO;
      }
}

gfec_status gfi_modem_create(const gfi_modem **modem, gfi_arena *arena, const gfi_modem_spec *spec,
                             gfec_error *error) {
  const gfi_constellation *c = spec->constellation;
  const size_t places = padded(spec->symbols) * c->bits, planes = c->square ? c->bits / 2 : c->bits;
  gfi_arena temporary = {0};
  gfi_modem *made = GFI_NEW(arena, gfi_modem, 1);
  int32_t *list = made ? GFI_NEW(&temporary, int32_t, places) : NULL;
  if (!list)
    return gfi_no_memory(error);
  const double qam_weight = c->square ? MAX_STEP_SNR / (c->qam.step * c->qam.step) : INFINITY;
  *made = (gfi_modem){.constellation = c,
                      .symbols = spec->symbols,
                      .whole = spec->symbols - spec->symbols % GFI_SYMBOL_BLOCK,
                      .planes = planes,
                      .stride = places / planes,
                      .quarter_turns = spec->quarter_turns,
                      .delay_q = spec->delay_q,
                      .limit = (float)(MAX_SIZE * sqrt(c->energy)),
                      .max_weight = (float)fmin(MAX_SNR / c->energy, qam_weight)};
  *modem = made;
  list_planes(list, made, spec);
  const gfec_status status = gfi_permutation_create_planar(&made->permutation, arena, list, places,
                                                           planes, spec->code_bits, error);
  gfi_arena_free(&temporary);
  return status;
}

gfec_status gfi_modem_work_create(gfi_modem_work **work, gfi_arena *arena, const gfi_modem *modem,
                                  gfi_isa isa, gfec_error *error) {
  const gfi_constellation *c = modem->constellation;
  const size_t room = padded(modem->symbols) + GFI_SYMBOL_BLOCK;
  const size_t points = c->square && c->angle == 0 ? 0 : (size_t)1 << c->bits;
  gfi_modem_work *w = GFI_NEW(arena, gfi_modem_work, 1);
  if (!w)
    return gfi_no_memory(error);
  *w = (gfi_modem_work){.modem = modem,
                        .isa = isa,
                        .kernels = GFI_KERNELS(modem, isa),
                        .planes = gfi_alloc(arena, room, c->bits),
                        .label_planes = gfi_alloc(arena, c->angle == 0 ? 0 : room, c->bits),
                        .permutation_scratch =
                            gfi_alloc(arena, gfi_permutation_scratch_bytes(modem->permutation), 1),
                        .point_scratch = gfi_alloc(arena, points, GFI_SCRATCH_PER_POINT),
                        .symbols = GFI_NEW(arena, float, 2 * room),
                        .weights = GFI_NEW(arena, float, 2 * room),
                        .gains = GFI_NEW(arena, float, CHUNK),
                        .snrs = GFI_NEW(arena, float, CHUNK),
                        .tail = GFI_NEW(arena, float, 2 * GFI_SYMBOL_BLOCK)};
  *work = w;
  return w->planes && w->label_planes && w->permutation_scratch && w->point_scratch && w->symbols &&
                 w->weights && w->gains && w->snrs && w->tail
             ? GFEC_OK
             : gfi_no_memory(error);
}

/* ---- Rotation and delay ---- */

/* By `angle`, and odd symbols by `quarters` right angles more, which is -1, 0 or 1. */
static gfi_rotation rotation_by(double angle, int quarters) {
  const float c = (float)cos(angle), s = (float)sin(angle);
  const float odd_c = quarters ? (float)-quarters * s : c,
              odd_s = quarters ? (float)quarters * c : s;
  return (gfi_rotation){{c, c, odd_c, odd_c}, {-s, s, -odd_s, odd_s}};
}

static bool is_rotated(const gfi_modem *modem) {
  return modem->constellation->angle != 0 || modem->quarter_turns || modem->delay_q;
}

/* Takes back the delay of Q, if there is one, and turns. `to` may be `from`. */
static void realign(const gfi_modem_work *work, float *to, const float *from,
                    gfi_rotation rotation) {
  const size_t count = work->modem->symbols;
  if (!work->modem->delay_q) {
    work->kernels.rotate(to, from, from, count, &rotation);
    return;
  }
  /* The last Q is the first symbol's. A turn's pattern must begin at an even symbol. */
  const size_t even = (count - 1) & ~(size_t)1;
  const float first_q = from[1],
              last_q[4] = {0, count % 2 ? first_q : from[2 * count - 1], 0, first_q};
  work->kernels.rotate(to, from, from + 2, even, &rotation);
  work->kernels.rotate(to + 2 * even, from + 2 * even, last_q, count - even, &rotation);
}

/* ---- Mapping ---- */

static void map(const gfi_modem_work *work, float *symbols, size_t first, size_t count) {
  const gfi_constellation *c = work->modem->constellation;
  const size_t stride = work->modem->stride;
  if (c->square)
    work->kernels.map_square_qam(symbols, count, &c->qam, work->planes + 2 * first, stride);
  else
    work->kernels.map_points(symbols, count, c->points, c->bits, work->planes + first, stride);
}

/* Less than a block. */
static void map_few(const gfi_modem_work *work, float *symbols, size_t first, size_t count) {
  map(work, work->tail, first, padded(count));
  memcpy(symbols + 2 * first, work->tail, 2 * count * sizeof(float));
}

void gfi_modulate(gfi_modem_work *work, const uint8_t *code, float *symbols) {
  const gfi_modem *modem = work->modem;
  const size_t count = modem->symbols;
  gfi_interleave_unpacked(modem->permutation, work->isa, code, work->planes,
                          work->permutation_scratch);
  float *mapped = modem->delay_q ? work->symbols : symbols;
  /* Stores that straddle cache lines take twice as long. */
  const size_t head = GFI_MIN(-(uintptr_t)mapped % 64 / (2 * sizeof(float)), count);
  const size_t rest = (count - head) % GFI_SYMBOL_BLOCK;
  map_few(work, mapped, 0, head);
  map(work, mapped + 2 * head, head, count - head - rest);
  map_few(work, mapped, count - rest, rest);
  if (!is_rotated(modem))
    return;
  const gfi_rotation rotation = rotation_by(modem->constellation->angle, modem->quarter_turns);
  work->kernels.rotate(mapped, mapped, mapped, count, &rotation);
  if (modem->delay_q) {
    const gfi_rotation none = rotation_by(0, 0);
    work->kernels.rotate(symbols + 2, mapped + 2, mapped, count - 1, &none);
    symbols[0] = mapped[0];
    symbols[1] = mapped[2 * count - 1];
  }
}

/* ---- Demapping ---- */

static size_t demap_exactly(const gfi_modem_work *work, const gfi_demap_job *job, bool by_axis) {
  const gfi_constellation *c = work->modem->constellation;
  return by_axis ? work->kernels.demap_square_qam(job, &c->qam)
                 : work->kernels.demap_points(job, c->points, c->bits);
}

/* A job without its symbols and planes. `scale` and `weight` are those of gfi_demap_job. */
static gfi_maxlog_job max_log_job(const gfi_constellation *c, float scale, float weight,
                                  const float *snrs) {
  /* Folds must fall on whole numbers, which changes the LLRs' scale by 3 % at most. */
  const float step = c->qam.step;
  if (c->square)
    return (gfi_maxlog_job){.scale = scale / (2 * step),
                            .spacing = 32 * step * step * (snrs ? (float)(1 / c->energy) : weight),
                            .snrs = snrs};
  /* One unit of a metric is rounding noise, and must never count for more than one LLR step. */
  return (gfi_maxlog_job){.scale = (float)(scale * c->fixed_scale),
                          .factor =
                              (int16_t)fmin(8 * weight / c->metric_unit * 32768 + 0.5, INT16_MAX)};
}

static size_t demap_max_log(const gfi_modem_work *work, const gfi_demap_job *exact,
                            const float *snrs) {
  const gfi_constellation *c = work->modem->constellation;
  const gfi_maxlog_kernels kernels = GFI_KERNELS(maxlog, work->isa);
  gfi_maxlog_job job = max_log_job(c, exact->scale, exact->weight, snrs);
  job.symbols = exact->symbols;
  job.count = exact->count;
  job.planes = exact->planes;
  job.stride = exact->stride;
  return c->square ? kernels.demap_square_qam(&job, &c->qam)
                   : kernels.demap_points(&job, c->fixed, c->bits);
}

static float weight_of(const gfi_modem *modem, const gfec_frame *frame) {
  return (float)fmin(frame->used_snr / modem->constellation->energy, modem->max_weight);
}

static bool suits_max_log(const gfi_modem *modem, const gfec_frame *frame) {
  return frame->symbol_snr || frame->used_snr >= modem->constellation->max_log_snr;
}

static size_t demap(const gfi_modem_work *work, const gfi_demap_job *job, bool max_log,
                    const float *snrs) {
  return max_log ? demap_max_log(work, job, snrs)
                 : demap_exactly(work, job, work->modem->constellation->square);
}

/* How many LLRs clipped in the zeros that fill the last block, which are all alike. */
static size_t clipped_padding(const gfi_modem_work *work) {
  const gfi_modem *modem = work->modem;
  const size_t width = modem->constellation->bits / modem->planes;
  size_t clipped = 0;
  for (size_t plane = 1; plane <= modem->planes; plane++)
    for (size_t back = 1; back <= width; back++)
      clipped += abs(work->planes[plane * modem->stride - back]) == 127;
  return clipped * (padded(modem->symbols) - modem->symbols);
}

/* The common cases, without a pass of their own over the symbols. */
static size_t demap_directly(gfi_modem_work *work, const float *symbols, const gfec_frame *frame) {
  const gfi_modem *modem = work->modem;
  const gfi_constellation *c = modem->constellation;
  gfi_demap_job job = {.symbols = symbols,
                       .count = modem->whole,
                       .scale = 1 / frame->used_gain,
                       .limit = modem->limit,
                       .weight = weight_of(modem, frame),
                       .planes = work->planes,
                       .stride = modem->stride,
                       .scratch = work->point_scratch};
  const bool max_log = suits_max_log(modem, frame);
  const size_t clipped = demap(work, &job, max_log, frame->symbol_snr),
               rest = 2 * (modem->symbols - modem->whole);
  if (clipped == GFI_OUT_OF_RANGE || !rest)
    return clipped;
  memset(work->tail, 0, sizeof(float) * 2 * GFI_SYMBOL_BLOCK);
  memcpy(work->tail, symbols + 2 * modem->whole, sizeof(float) * rest);
  job.symbols = work->tail;
  job.count = GFI_SYMBOL_BLOCK;
  job.planes += modem->whole * (c->bits / modem->planes);
  if (frame->symbol_snr) {
    memset(work->snrs, 0, sizeof(float) * GFI_SYMBOL_BLOCK);
    memcpy(work->snrs, frame->symbol_snr + modem->whole, sizeof(float) * rest / 2);
  }
  const size_t more = demap(work, &job, max_log, frame->symbol_snr ? work->snrs : NULL);
  return more == GFI_OUT_OF_RANGE ? more : clipped + more - clipped_padding(work);
}

/* Fills the work's symbols and weights, and returns how many floats were NaN. */
static size_t apply_csi(gfi_modem_work *work, const gfec_frame *frame, float gain, float snr) {
  const gfi_modem *modem = work->modem;
  for (size_t i = 0; i < GFI_MIN(modem->symbols, CHUNK); i++) {
    work->gains[i] = gain;
    work->snrs[i] = snr;
  }
  memcpy(work->symbols, frame->input, 2 * modem->symbols * sizeof(float));
  size_t erased = 0;
  for (size_t at = 0; at < modem->symbols; at += CHUNK) {
    const gfi_csi state = {.count = GFI_MIN(modem->symbols - at, CHUNK),
                           .gains = frame->symbol_gain ? frame->symbol_gain + at : work->gains,
                           .snrs = frame->symbol_snr ? frame->symbol_snr + at : work->snrs,
                           .limit = modem->limit,
                           .weight_per_snr = (float)(1 / modem->constellation->energy),
                           .max_weight = modem->max_weight};
    erased += work->kernels.apply_csi(work->symbols + 2 * at, work->weights + 2 * at, &state);
  }
  return erased;
}

/* Interleaves the planes of the label bits into those of the folds. */
static void pair_planes(const gfi_modem_work *work) {
  const gfi_modem *modem = work->modem;
  const uint32_t length = (uint32_t)padded(modem->symbols);
  for (size_t d = 0; d < modem->planes; d++) {
    const unsigned *bits = modem->constellation->label_bit[d];
    const gfi_tile tile = {length, 2, (const uint32_t[]){bits[0] * length, bits[1] * length}};
    GFI_KERNEL(permute, work->isa, merge)
    (work->planes + d * modem->stride, work->label_planes, &tile);
  }
}

/* Demaps what weigh() has left. I and Q may differ in weight, so a rotated grid cannot be turned
 * back, and needs all its points. */
static size_t demap_with_csi(gfi_modem_work *work) {
  const gfi_modem *modem = work->modem;
  const bool rotated = modem->constellation->angle != 0;
  if (modem->quarter_turns || modem->delay_q) {
    gfi_rotation rotation = rotation_by(0, -modem->quarter_turns);
    realign(work, work->symbols, work->symbols, rotation);
    rotation.other[3] = rotation.other[2];
    realign(work, work->weights, work->weights, rotation);
  }
  const gfi_demap_job job = {.symbols = work->symbols,
                             .count = padded(modem->symbols),
                             .scale = 1,
                             .limit = 2 * modem->limit,
                             .weights = work->weights,
                             .planes = rotated ? work->label_planes : work->planes,
                             .stride = rotated ? padded(modem->symbols) : modem->stride,
                             .scratch = work->point_scratch};
  const size_t clipped = demap_exactly(work, &job, modem->constellation->square && !rotated);
  if (rotated)
    pair_planes(work);
  return clipped;
}

/* The symbols as they left the mapper, before any rotation or delay. */
static const float *derotate(gfi_modem_work *work, const float *symbols) {
  const gfi_modem *modem = work->modem;
  if (!is_rotated(modem))
    return symbols;
  realign(work, work->symbols, symbols,
          rotation_by(-modem->constellation->angle, -modem->quarter_turns));
  return work->symbols;
}

static void estimate_channel(gfi_modem_work *work, gfec_frame *frame, const float *symbols) {
  gfec_frame known = *frame;
  if (frame->symbol_gain) {
    known.gain = 1;
    if (!frame->symbol_snr && !(frame->snr > 0)) {
      apply_csi(work, frame, 1, 1);
      symbols = derotate(work, work->symbols);
    }
  }
  gfi_estimate(work->modem->constellation, work->isa, symbols, work->modem->symbols, &known);
  frame->used_gain = known.used_gain;
  frame->used_snr = known.used_snr;
}

static bool is_silent(const float *symbols, size_t count) {
  for (size_t i = 0; i < 2 * count; i++)
    if (symbols[i] != 0)
      return false;
  return true;
}

/* An SNR for each symbol has a fast way on a plain grid, if few of them are too low for max-log. */
static bool needs_csi_pass(const gfi_modem *modem, const gfec_frame *frame) {
  enum { EVERY = 13, SHARE = 8 };
  if (frame->symbol_gain || !frame->symbol_snr)
    return frame->symbol_gain;
  if (!modem->constellation->square || is_rotated(modem))
    return true;
  const float clear = (float)modem->constellation->max_log_snr;
  size_t weak = 0;
  for (size_t s = 0; s < modem->symbols; s += EVERY)
    weak += frame->symbol_snr[s] > 0 && frame->symbol_snr[s] < clear;
  return weak * EVERY * SHARE > modem->symbols;
}

static void fill_planes(gfi_modem_work *work, gfec_frame *frame) {
  const bool direct = !needs_csi_pass(work->modem, frame);
  const float *symbols = direct ? derotate(work, frame->input) : frame->input;
  estimate_channel(work, frame, symbols);
  size_t clipped = direct ? demap_directly(work, symbols, frame) : GFI_OUT_OF_RANGE;
  if (clipped == GFI_OUT_OF_RANGE) {
    frame->erased = (uint32_t)apply_csi(work, frame, frame->used_gain, frame->used_snr);
    clipped = demap_with_csi(work);
  }
  frame->clipped = (uint32_t)clipped;
}

/* Silence lies nearer to some points than to others, and could pass for a codeword. */
static bool settle_silence(const gfi_modem *modem, gfec_frame *frame) {
  if (!is_silent(frame->input, modem->symbols))
    return false;
  frame->used_gain = frame->gain > 0 ? frame->gain : 1;
  frame->used_snr = 0;
  return true;
}

void gfi_demodulate(gfi_modem_work *work, gfec_frame *frame, int8_t *llr) {
  const gfi_modem *modem = work->modem;
  frame->erased = frame->clipped = 0;
  if (settle_silence(modem, frame)) {
    memset(work->planes, 0, modem->planes * modem->stride);
  } else {
    fill_planes(work, frame);
  }
  gfi_deinterleave_limited(modem->permutation, work->isa, work->planes, llr,
                           work->permutation_scratch);
}

gfi_modem_facts gfi_modem_facts_of(const gfi_modem *modem) {
  return (gfi_modem_facts){modem->constellation, modem->quarter_turns, modem->delay_q, modem->limit,
                           modem->max_weight};
}

gfi_demapping gfi_modem_estimate_channel(gfi_modem_work *work, gfec_frame *frame,
                                         gfi_maxlog_job *job) {
  const gfi_modem *modem = work->modem;
  if (settle_silence(modem, frame))
    return GFI_DEMAP_NOTHING;
  const bool direct = !needs_csi_pass(modem, frame);
  estimate_channel(work, frame, direct ? derotate(work, frame->input) : frame->input);
  if (!direct || !suits_max_log(modem, frame))
    return GFI_DEMAP_EXACTLY;
  *job = max_log_job(modem->constellation, 1 / frame->used_gain, weight_of(modem, frame),
                     frame->symbol_snr);
  return GFI_DEMAP_MAX_LOG;
}
