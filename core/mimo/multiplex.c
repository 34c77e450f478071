#include "mimo/multiplex.h"

#include "mimo/joint.h"

#include <math.h>
#include <string.h>

struct gfi_multiplex {
  gfi_multiplex_spec spec;
  const gfi_constellation *qams[GFI_MAX_ANTENNAS];
  const gfi_modem *modems[GFI_MAX_ANTENNAS];
  const gfi_joint *joint;
  float *identity; /* the matrices of a frame that brings none; NULL unless they are square */
};

struct gfi_multiplex_work {
  const gfi_multiplex *multiplex;
  gfi_isa isa;
  gfi_modem_work *modems[GFI_MAX_ANTENNAS];
  float *streams, *stream_snr;  /* all antennas, interleaved */
  float *antenna, *antenna_snr; /* one of them */
  void *joint_scratch;
};

/* ---- Building ---- */

static gfec_status create_modem(gfi_multiplex *made, gfi_arena *arena, size_t antenna,
                                gfec_error *error) {
  const gfi_multiplex_spec *spec = &made->spec;
  const size_t bits = 2 * spec->axis_bits[antenna];
  size_t offset = 0, use_bits = 0;
  for (size_t t = 0; t < spec->transmit; t++) {
    offset = t == antenna ? use_bits : offset;
    use_bits += 2 * spec->axis_bits[t];
  }
  int32_t *source = GFI_NEW(arena, int32_t, spec->uses * bits);
  if (!source)
    return gfi_no_memory(error);
  for (size_t use = 0; use < spec->uses; use++)
    for (size_t i = 0; i < bits; i++)
      source[use * bits + i] = spec->source[use * use_bits + offset + i];
  const gfi_modem_spec modem = {.constellation = made->qams[antenna],
                                .source = source,
                                .symbols = spec->uses,
                                .code_bits = spec->code_bits,
                                .is_part = true};
  return gfi_modem_create(&made->modems[antenna], arena, &modem, error);
}

gfec_status gfi_multiplex_create(const gfi_multiplex **multiplex, gfi_arena *arena,
                                 const gfi_multiplex_spec *spec, gfec_error *error) {
  gfi_multiplex *made = GFI_NEW(arena, gfi_multiplex, 1);
  if (!made)
    return gfi_no_memory(error);
  made->spec = *spec;
  *multiplex = made;
  if (spec->joint)
    GFI_TRY(gfi_joint_create(&made->joint, arena, spec, error));
  const size_t antennas = spec->transmit;
  for (size_t t = 0; t < antennas; t++) {
    GFI_TRY(
        gfi_constellation_qam(&made->qams[t], arena, 2 * spec->axis_bits[t], GFI_QAM_DVB, error));
    GFI_TRY(create_modem(made, arena, t, error));
  }
  if (spec->receive != antennas)
    return GFEC_OK;
  made->identity = GFI_NEW(arena, float, 2 * spec->uses * antennas * antennas);
  for (size_t row = 0; made->identity && row < spec->uses * antennas; row++)
    made->identity[2 * (row * antennas + row % antennas)] = 1;
  return made->identity ? GFEC_OK : gfi_no_memory(error);
}

gfec_status gfi_multiplex_work_create(gfi_multiplex_work **work, gfi_arena *arena,
                                      const gfi_multiplex *multiplex, gfi_isa isa,
                                      gfec_error *error) {
  const gfi_multiplex_spec *spec = &multiplex->spec;
  gfi_multiplex_work *made = *work = GFI_NEW(arena, gfi_multiplex_work, 1);
  if (!made)
    return gfi_no_memory(error);
  const size_t joint_bytes = multiplex->joint ? gfi_joint_scratch_bytes(multiplex->joint) : 0;
  *made = (gfi_multiplex_work){.multiplex = multiplex,
                               .isa = isa,
                               .streams = GFI_NEW(arena, float, 2 * spec->uses * spec->transmit),
                               .stream_snr = GFI_NEW(arena, float, 2 * spec->uses * spec->transmit),
                               .antenna = GFI_NEW(arena, float, 2 * spec->uses),
                               .antenna_snr = GFI_NEW(arena, float, spec->uses),
                               .joint_scratch = gfi_alloc(arena, joint_bytes, 1)};
  if (!made->streams || !made->stream_snr || !made->antenna || !made->antenna_snr ||
      !made->joint_scratch)
    return gfi_no_memory(error);
  for (size_t t = 0; t < spec->transmit; t++)
    GFI_TRY(gfi_modem_work_create(&made->modems[t], arena, multiplex->modems[t], isa, error));
  return GFEC_OK;
}

/* ---- Sending ---- */

void gfi_multiplex_modulate(gfi_multiplex_work *work, const uint8_t *code, float *symbols) {
  const gfi_multiplex_spec *spec = &work->multiplex->spec;
  const size_t uses = spec->uses, antennas = spec->transmit;
  const float *antenna = work->antenna;
  for (size_t t = 0; t < antennas; t++) {
    gfi_modulate(work->modems[t], code, work->antenna);
    for (size_t use = 0; use < uses; use++)
      memcpy(symbols + 2 * (use * antennas + t), antenna + 2 * use, 2 * sizeof *symbols);
  }
  if (spec->precoder)
    gfi_precode(spec->precoder, symbols, uses);
}

/* ---- Equalising ---- */

static size_t equalize(gfi_multiplex_work *work, const gfi_linear_input *input) {
  const gfi_precoder *precoder = work->multiplex->spec.precoder;
  return precoder
             ? gfi_equalize_precoded(precoder, work->isa, input, work->streams, work->stream_snr)
             : gfi_equalize(work->isa, input, work->streams, work->stream_snr);
}

/* Demaps one antenna's equalised symbols, and returns the count of clipped LLRs. */
static size_t demap_antenna(gfi_multiplex_work *work, size_t t, int8_t *llr) {
  const gfi_multiplex_spec *spec = &work->multiplex->spec;
  const size_t uses = spec->uses, antennas = spec->transmit;
  const float *streams = work->streams + 2 * t, *snr = work->stream_snr + t;
  if (spec->precoder)
    return gfi_demodulate_axes(work->modems[t], streams, work->stream_snr + 2 * t, antennas, llr);
  float *antenna = work->antenna, *antenna_snr = work->antenna_snr;
  for (size_t use = 0; use < uses; use++) {
    memcpy(antenna + 2 * use, streams + 2 * use * antennas, 2 * sizeof *antenna);
    antenna_snr[use] = snr[use * antennas];
  }
  gfec_frame stream = {
      .input = antenna, .gain = 1, .symbol_snr = antenna_snr, .symbol_count = uses};
  gfi_demodulate(work->modems[t], &stream, llr);
  return stream.clipped;
}

static void detect_linear(gfi_multiplex_work *work, const gfi_linear_input *input,
                          gfec_frame *frame, int8_t *llr) {
  frame->erased = (uint32_t)equalize(work, input);
  frame->clipped = 0;
  for (size_t t = 0; t < input->transmit; t++)
    frame->clipped += (uint32_t)demap_antenna(work, t, llr);
}

/* ---- Estimating gain and noise ---- */

/* The mean power of the finite ones among every `step`th of `count` complex values. */
static double mean_power(const float *values, size_t count, size_t step) {
  double sum = 0, finite = 0;
  for (size_t i = 0; i < 2 * count; i += 2 * step) {
    const double power = (double)values[i] * values[i] + (double)values[i + 1] * values[i + 1];
    if (isfinite(power)) {
      sum += power;
      finite++;
    }
  }
  return finite > 0 ? sum / finite : 0;
}

static float mean_from(const float *values, size_t count, float lowest) {
  double sum = 0, taken = 0;
  for (size_t i = 0; i < count; i++) {
    sum += values[i] >= lowest ? values[i] : 0;
    taken += values[i] >= lowest;
  }
  return taken > 0 ? (float)(sum / taken) : 0;
}

/* Gathers the symbols of all antennas that send this QAM, each with one SNR. Returns their number.
 */
static size_t keep_qam(gfi_multiplex_work *work, unsigned axis_bits) {
  const gfi_multiplex_spec *spec = &work->multiplex->spec;
  float *snr = work->stream_snr;
  size_t kept = 0;
  for (size_t first = 0; first < spec->uses * spec->transmit; first += spec->transmit)
    for (size_t i = first; i < first + spec->transmit; i++)
      if (spec->axis_bits[i - first] == axis_bits) {
        snr[kept] = spec->precoder ? 2 / (1 / snr[2 * i] + 1 / snr[2 * i + 1]) : snr[i];
        memmove(work->streams + 2 * kept++, work->streams + 2 * i, 2 * sizeof(float));
      }
  return kept;
}

/* Keeps, of `count` symbols, those whose SNR is near or a little above the mean: they all see much
 * the same noise. Returns their number, and their mean 1 / SNR. */
static size_t keep_alike(gfi_multiplex_work *work, size_t count, double *noise) {
  const float *snr = work->stream_snr;
  const float lowest = 0.9F * mean_from(snr, count, 0),
              highest = 1.3F * mean_from(snr, count, lowest);
  size_t kept = 0;
  double sum = 0;
  for (size_t i = 0; i < count; i++) {
    const bool alike = (snr[i] > lowest) & (snr[i] < highest);
    memmove(work->streams + 2 * kept, work->streams + 2 * i, 2 * sizeof(float));
    sum += (float)alike / GFI_MAX(snr[i], lowest);
    kept += alike;
  }
  *noise = kept ? sum / (double)kept : 0;
  return kept;
}

/* Equalises almost as by zero forcing, and gives the smallest QAM's symbols to the one-antenna
 * estimator. The equaliser's SNRs say how their noise relates to the channel's. */
static void estimate_from_stream(gfi_multiplex_work *work, gfi_linear_input input,
                                 gfec_frame *frame) {
  const gfi_multiplex_spec *spec = &work->multiplex->spec;
  /* Only its order of magnitude matters. The step reaches every entry of a matrix in rotation. */
  const size_t entries = input.receive * input.transmit;
  const double power = mean_power(input.matrices, input.uses * entries, entries + 1);
  if (!(power > 1e-30))
    return;
  input.gain = 1;
  input.snr = (float)(1e4 / power);
  equalize(work, &input);
  size_t smallest = 0;
  for (size_t t = 1; t < spec->transmit; t++)
    smallest = spec->axis_bits[t] < spec->axis_bits[smallest] ? t : smallest;
  double noise;
  const size_t kept = keep_alike(work, keep_qam(work, spec->axis_bits[smallest]), &noise);
  if (!kept)
    return;
  const double noise_gain = noise * input.snr;
  gfec_frame stream = {.gain = frame->gain, .snr = (float)(frame->snr / noise_gain)};
  gfi_estimate(work->multiplex->qams[smallest], work->isa, work->streams, kept, &stream);
  frame->used_gain = stream.used_gain;
  frame->used_snr = frame->snr > 0 ? frame->snr : (float)(stream.used_snr * noise_gain);
}

/* For too few receive antennas to part the streams. Needs the SNR. */
static float gain_from_power(const gfi_linear_input *input) {
  const size_t rows = input->uses * input->receive;
  const double signal =
      (double)input->transmit * mean_power(input->matrices, rows * input->transmit, 1);
  return (float)sqrt(mean_power(input->received, rows, 1) / (signal + 1 / input->snr));
}

/* ---- Receiving ---- */

static gfec_status check_frame(const gfi_multiplex *multiplex, const gfec_frame *frame,
                               gfec_error *error) {
  const size_t receive = multiplex->spec.receive, transmit = multiplex->spec.transmit;
  if (frame->symbol_gain || frame->symbol_snr)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "a multi-antenna mode takes no gain or SNR for each symbol: put them into its "
                    "channel matrices");
  if (!frame->matrices && !multiplex->identity)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%zu receive and %zu transmit antennas need the channel matrices", receive,
                    transmit);
  if (receive < transmit && frame->snr == 0)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "the SNR must be given when there are fewer receive than transmit antennas");
  return GFEC_OK;
}

gfec_status gfi_multiplex_demodulate(gfi_multiplex_work *work, gfec_frame *frame, int8_t *llr,
                                     gfec_error *error) {
  const gfi_multiplex *multiplex = work->multiplex;
  GFI_TRY(check_frame(multiplex, frame, error));
  gfi_linear_input input = {.receive = multiplex->spec.receive,
                            .transmit = multiplex->spec.transmit,
                            .uses = multiplex->spec.uses,
                            .matrices = frame->matrices ? frame->matrices : multiplex->identity,
                            .received = frame->input,
                            .snr = frame->snr};
  frame->used_gain = frame->gain;
  frame->used_snr = frame->snr;
  /* Matrices or a precoder can turn a constant codeword into any constant. */
  const bool plain = !frame->matrices && !multiplex->spec.precoder;
  if (plain && gfi_detect_blank(multiplex->qams[0], frame->input, input.uses * input.receive,
                                GFI_CONSTANT_CODEWORD, frame))
    frame->used_snr = 0;
  else if (input.receive >= input.transmit && (frame->gain == 0 || frame->snr == 0))
    estimate_from_stream(work, input, frame);
  else if (frame->gain == 0)
    frame->used_gain = gain_from_power(&input);

  /* Where there was nothing to estimate from, a tiny SNR makes every LLR zero. */
  const bool silent = !(frame->used_gain > 0 && frame->used_snr > 0);
  input.gain = silent ? 1 : frame->used_gain;
  input.snr = silent ? 1e-30F : frame->used_snr;
  if (multiplex->joint)
    gfi_joint_detect(multiplex->joint, work->isa, &input, frame, llr, work->joint_scratch);
  else
    detect_linear(work, &input, frame, llr);
  return GFEC_OK;
}
