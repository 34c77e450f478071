/* rs-*: Reed-Solomon words, one or several interleaved by symbol, sent as QPSK. The payload's
 * symbols go to the words round-robin, so a frame is its payload followed by the parity. */
#include "codes/rs/rs.h"
#include "kernels/hard.h"
#include "kernels/rs.h"
#include "kernels/symbol_format.h"
#include "mode/scheme.h"
#include "modem/estimate.h"
#include "modem/modem.h"

#include <math.h>
#include <string.h>

enum { MAX_DEPTH = 256, BATCH_WORDS = 16 };

typedef struct standard {
  const char *name;
  long n, k;
  unsigned symbol_bits;
  bool lane_order; /* two words in the order of 400GBASE-R */
} standard;

static const standard standards[] = {{"rs-kp4", 544, 514, 10, false},
                                     {"rs-kp4-400g", 544, 514, 10, true},
                                     {"rs-kr4", 528, 514, 10, false},
                                     {"rs-g709", 255, 239, 8, false}};

typedef struct framing {
  const gfi_rs *code;
  const gfi_modem *modem;
  const gfi_constellation *qpsk;
  size_t depth, t;
  bool lane_order;
} framing;

typedef struct workspace {
  const gfec_mode *mode;
  const framing *framing;
  gfi_isa isa;
  gfi_modem_work *modem;
  gfi_rs_work *rs;
  size_t stride; /* bytes from a frame's block to the next */
  uint8_t *blocks, *erased;
  gfi_rs_blocks first_block;
  int8_t *llr;
} workspace;

static gfec_status workspace_create(void **result, gfi_arena *arena, const gfec_mode *mode,
                                    const gfi_settings *settings, gfec_error *error) {
  workspace *work = *result = GFI_NEW(arena, workspace, 1);
  if (!work)
    return gfi_no_memory(error);
  const size_t stride = gfi_round_up(gfi_bytes(mode->coded_bits), 64);
  *work = (workspace){.mode = mode,
                      .framing = mode->data,
                      .isa = settings->isa,
                      .stride = stride,
                      .blocks = gfi_alloc(arena, settings->batch_frames, stride),
                      .erased = gfi_alloc(arena, 1, stride),
                      .llr = GFI_NEW(arena, int8_t, mode->coded_bits)};
  if (!work->blocks || !work->erased || !work->llr)
    return gfi_no_memory(error);
  work->first_block = (gfi_rs_blocks){
      .data = work->blocks, .count = 1, .stride_bytes = stride, .depth = work->framing->depth};
  GFI_TRY(gfi_rs_work_create(&work->rs, arena, work->framing->code, work->isa, error));
  return gfi_modem_work_create(&work->modem, arena, work->framing->modem, work->isa, error);
}

/* IEEE 802.3 clause 119: the two words change places in every other round of 16 symbols. This is
 * its own inverse. */
static void swap_odd_rounds(const workspace *work, uint8_t *block) {
  GFI_KERNEL(rs, work->isa, swap_neighbours)
  (block, work->mode->coded_bits / 8 / GFI_RS_PERIOD_BYTES);
}

static void encode(void *context, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  const workspace *work = context;
  memcpy(work->blocks, payload, gfi_bytes(work->mode->payload_bits));
  gfi_rs_encode(work->rs, work->first_block);
  if (work->framing->lane_order)
    swap_odd_rounds(work, work->blocks);
  if (symbols)
    gfi_modulate(work->modem, work->blocks, symbols);
  else
    memcpy(codeword, work->blocks, gfi_bytes(work->mode->coded_bits));
}

static size_t take_signs(const workspace *work, uint8_t *block, const void *values,
                         gfec_format format) {
  return GFI_KERNEL(hard, work->isa, hard_decide)(block, work->erased, values, format,
                                                  work->mode->coded_bits);
}

/* A decision-directed estimate of the gain and Es/N0, from the mean and variance of |I| and |Q| in
 * 512 symbols spread over the frame. Returns false where that would be biased: below 8 dB, with an
 * impulse among them, or with values whose squares do not fit a float. */
static bool estimate_from_sample(const workspace *work, gfec_frame *frame) {
  enum { RUNS = 64 };
  const double min_snr = 6.3, max_snr = 1e7, impulse_deviations = 5, count = RUNS * GFI_HARD_RUN;
  const size_t spacing = work->mode->symbols / RUNS * 2;
  if (spacing < GFI_HARD_RUN)
    return false;
  /* Float sums keep their precision about a centre near the mean. */
  const float centre = fabsf(gfi_symbol_value(frame->input, frame->format, 0));
  const gfi_deviations found =
      GFI_KERNEL(hard, work->isa, deviations)(frame->input, frame->format, RUNS, spacing, centre);
  const double offset = found.sum / count, mean = centre + offset;
  const double variance = GFI_MAX(found.squares / count - offset * offset, mean * mean / max_snr);
  const double normal = impulse_deviations * sqrt(variance), reach = fabs(offset) + normal;
  const bool impulse = fabs(offset) > normal || found.peak > reach * reach;
  if (impulse || !(mean * mean > min_snr * variance) || !isnormal((float)variance))
    return false;
  frame->used_gain = frame->gain > 0 ? frame->gain : (float)(sqrt(2) * mean);
  frame->used_snr = frame->snr > 0
                        ? frame->snr
                        : (float)((double)frame->used_gain * frame->used_gain / (2 * variance));
  return true;
}

/* The bits of QPSK are the signs of I and Q, whatever the gain and the SNR. Those are estimated
 * only for the frame's results. */
static size_t slice_symbols(const workspace *work, gfec_frame *frame, uint8_t *block) {
  const size_t count = work->mode->symbols;
  const size_t erasures = take_signs(work, block, frame->input, frame->format);
  for (size_t i = 0; erasures && frame->format == GFEC_CF32 && i < 2 * count; i++)
    frame->erased += isnan(gfi_symbol_value(frame->input, GFEC_CF32, i)) != 0;
  if (gfi_detect_blank(work->framing->qpsk, frame->input, count, GFI_CONSTANT_CODEWORD, frame)) {
    memset(work->erased, 0xFF, work->stride);
    return 2 * count;
  }
  const bool blind = frame->gain == 0 || frame->snr == 0;
  if (!blind || erasures > work->framing->t || !estimate_from_sample(work, frame))
    gfi_estimate_signal(work->framing->qpsk, work->isa, frame->input, count, frame);
  return erasures;
}

/* Takes hard decisions, and returns the number of erasures. */
static size_t decide(const workspace *work, gfec_frame *frame, uint8_t *block) {
  if (frame->format == GFEC_BITS) {
    memcpy(block, frame->input, gfi_bytes(work->mode->coded_bits));
    return 0;
  }
  if (frame->format == GFEC_LLR8)
    return take_signs(work, block, frame->input, GFEC_LLR8);
  if (!frame->symbol_gain && !frame->symbol_snr)
    return slice_symbols(work, frame, block);
  gfi_demodulate(work->modem, frame, work->llr);
  return take_signs(work, block, work->llr, GFEC_LLR8);
}

static gfi_rs_blocks blocks_at(const workspace *work, size_t first, size_t count) {
  gfi_rs_blocks blocks = work->first_block;
  blocks.data = work->blocks + first * work->stride;
  blocks.count = count;
  return blocks;
}

/* Corrects the frames' blocks, and writes their payloads and results. */
static void finish(const workspace *work, gfec_frame *frames, gfi_rs_blocks blocks) {
  gfi_rs_result results[MAX_DEPTH];
  gfi_rs_decode(work->rs, blocks, results, NULL);
  const size_t bits = work->mode->payload_bits;
  for (size_t i = 0; i < blocks.count; i++) {
    gfec_frame *frame = &frames[i];
    bool failed = false;
    for (size_t word = i * blocks.depth; word < (i + 1) * blocks.depth; word++) {
      frame->outer_corrected += results[word].bit_errors;
      failed |= results[word].failed;
      if (frame->word_errors)
        frame->word_errors[word - i * blocks.depth] =
            results[word].failed ? UINT8_MAX : (uint8_t)results[word].symbol_errors;
    }
    frame->ok = frame->converged = !failed;
    frame->outer = failed ? GFEC_CHECK_FAILED : GFEC_CHECK_PASSED;
    const uint8_t *block = (const uint8_t *)blocks.data + i * blocks.stride_bytes;
    memcpy(frame->payload, block, bits / 8);
    if (bits % 8)
      ((uint8_t *)frame->payload)[bits / 8] = block[bits / 8] & 0xFF00 >> bits % 8;
  }
}

/* Frames wait to be corrected together, but one with erasures goes alone. With at most t
 * corrections, t erasures cannot fail a word. */
static gfec_status decode(void *context, gfec_frame *frames, size_t count, gfec_error *error) {
  (void)error;
  const workspace *work = context;
  const framing *layout = work->framing;
  size_t first = 0;
  for (size_t i = 0; i < count; i++) {
    gfi_rs_blocks block = blocks_at(work, i, 1);
    const size_t erasures = decide(work, &frames[i], block.data);
    if (layout->lane_order)
      swap_odd_rounds(work, block.data);
    if (erasures <= layout->t)
      continue;
    if (layout->lane_order)
      swap_odd_rounds(work, work->erased);
    block.erased = work->erased;
    finish(work, frames + first, blocks_at(work, first, i - first));
    finish(work, frames + i, block);
    first = i + 1;
  }
  finish(work, frames + first, blocks_at(work, first, count - first));
  return GFEC_OK;
}

static const gfi_codec codec = {.encoder_create = workspace_create,
                                .encode = encode,
                                .decoder_create = workspace_create,
                                .decode = decode};

/* The QPSK Es/N0 at which about one frame in a hundred has a word with more than t errors. */
static double threshold_db(unsigned symbol_bits, long n, long t, long depth) {
  for (int tenths = 1;; tenths++) {
    const double ber = erfc(sqrt(pow(10, tenths / 100.0) / 2)) / 2;
    const double right = pow(1 - ber, symbol_bits);
    double log_term = (double)n * log(right), decoded = 0;
    for (long errors = 0; errors <= t; errors++) {
      decoded += exp(log_term);
      log_term += log((1 / right - 1) * (double)(n - errors) / (double)(errors + 1));
    }
    if (pow(decoded, (double)depth) > 0.99)
      return tenths / 10.0;
  }
}

static gfec_status build(gfec_mode *mode, const standard *sizes, long depth, gfec_error *error) {
  framing *frames = GFI_NEW(&mode->arena, framing, 1);
  if (!frames)
    return gfi_no_memory(error);
  *frames = (framing){.depth = (size_t)depth,
                      .t = (size_t)(sizes->n - sizes->k) / 2,
                      .lane_order = sizes->lane_order};
  GFI_TRY(gfi_rs_create(
      &frames->code, &mode->arena,
      (sizes->symbol_bits == 8 ? gfi_rs_g709 : gfi_rs_ethernet)((size_t)sizes->n, (size_t)sizes->k),
      error));
  const long t = (sizes->n - sizes->k) / 2;
  mode->codec = &codec;
  mode->rs_words = (size_t)depth;
  mode->data = frames;
  mode->takes_bits = mode->takes_integers = true;
  mode->batch_frames = (size_t)GFI_MAX(BATCH_WORDS / depth, 1);
  mode->payload_bits = (size_t)(sizes->k * depth) * sizes->symbol_bits;
  mode->coded_bits = mode->sent_bits = (size_t)(sizes->n * depth) * sizes->symbol_bits;
  mode->symbols = mode->sent_bits / 2;
  mode->threshold_db = threshold_db(sizes->symbol_bits, sizes->n, t, depth);
  gfi_modem_spec qpsk = {.symbols = mode->symbols, .code_bits = mode->coded_bits};
  GFI_TRY(gfi_constellation_qam(&qpsk.constellation, &mode->arena, 2, GFI_QAM_DVB, error));
  frames->qpsk = qpsk.constellation;
  GFI_TRY(gfi_modem_create(&frames->modem, &mode->arena, &qpsk, error));
  GFI_TRY(gfi_mode_describe(mode, error, "code", "RS(%ld,%ld)", sizes->n, sizes->k));
  GFI_TRY(gfi_mode_describe(mode, error, "symbol_bits", "%u", sizes->symbol_bits));
  GFI_TRY(gfi_mode_describe(mode, error, "correctable_symbols", "%ld", t));
  return gfi_mode_describe(mode, error, "interleave", "%ld", depth);
}

/* Either of n and k alone shortens the code and keeps its parity. */
static gfec_status create_with_keys(gfec_mode *mode, gfi_spec *spec, standard sizes,
                                    gfec_error *error) {
  const long longest = (1L << sizes.symbol_bits) - 1, parity = sizes.n - sizes.k;
  long n = 0, k = 0, depth = 1;
  GFI_TRY(gfi_spec_integer(spec, "k", 1, longest - 1, &k, error));
  GFI_TRY(gfi_spec_integer(spec, "n", k ? k + 1 : parity + 1, longest, &n, error));
  GFI_TRY(gfi_spec_integer(spec, "interleave", 1, MAX_DEPTH, &depth, error));
  if (n || k) {
    sizes.n = n ? n : k + parity;
    sizes.k = k ? k : n - parity;
  }
  return build(mode, &sizes, depth, error);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  for (const standard *named = standards; named < standards + GFI_COUNT(standards); named++)
    if (!strcmp(spec->name, named->name))
      return named->lane_order ? build(mode, named, 2, error)
                               : create_with_keys(mode, spec, *named, error);
  return gfi_unknown_mode(spec, error);
}

static const char *list(size_t index) {
  return index < GFI_COUNT(standards) ? standards[index].name : NULL;
}

const gfi_scheme gfi_scheme_rs = {"rs-", create, list};
