#include "schemes/dvb/s2pl/blocks.h"

#include <math.h>

enum { HEADER_EDGE = 18 };

/* No known block is trusted beyond this Es/N0, since distortion moves it against the payload. */
#define MAX_KNOWN_SNR 300.0F

bool gfi_s2pl_blocks_init(gfi_s2pl_blocks *frame, gfi_arena *arena, gfi_isa isa) {
  frame->kernels = GFI_KERNELS(carrier, isa);
  return gfi_planes_create(&frame->payload, arena, GFI_S2PL_PIECE) &&
         gfi_planes_create(&frame->errors, arena, GFI_S2PL_PIECE) &&
         gfi_planes_create(&frame->sums, arena, GFI_MAX_BLOCKS) &&
         gfi_planes_create(&frame->scratch, arena, GFI_S2PL_HEADER);
}

/* Appends a block, and returns where the next one starts. */
static size_t add_block(gfi_s2pl_blocks *frame, size_t start, size_t count, size_t index) {
  const size_t block = frame->series.count++;
  frame->block[block] = (gfi_s2pl_block){(uint32_t)start, (uint32_t)count, (uint32_t)index, false};
  frame->series.time[block] = (float)start + (float)(count - 1) / 2;
  return start + count;
}

static size_t add_known(gfi_s2pl_blocks *frame, size_t start, size_t count, const uint8_t *quarters,
                        size_t first) {
  frame->known[frame->known_count++] = (gfi_s2pl_known_symbols){
      .block = frame->series.count, .quarters = quarters, .first = (uint32_t)first};
  return add_block(frame, start, count, GFI_S2PL_KNOWN);
}

void gfi_s2pl_lay_out(gfi_s2pl_blocks *frame, unsigned pls, int next_pls, size_t length) {
  const size_t payload = gfi_s2pl_payload_symbols(pls);
  frame->payload_symbols = payload;
  frame->length = length;
  frame->whole = payload / length;
  frame->series.count = frame->known_count = 0;
  frame->series.fast = length == GFI_S2PL_FINE_BLOCK;
  frame->headers[0] = gfi_s2pl_header_of(pls);
  /* Under strong phase noise, only the part of a header next to the payload shares its phase. */
  const size_t used = frame->series.fast ? HEADER_EDGE : GFI_S2PL_HEADER;
  const size_t skipped = GFI_S2PL_HEADER - used;
  size_t start = add_known(frame, skipped, used, frame->headers[0].quarters, skipped);
  for (size_t place = 0, index = 0; place < payload; place += length, index++) {
    if (place && place % GFI_S2PL_RUN == 0 && gfi_s2pl_has_pilots(pls))
      start = add_known(frame, start, GFI_S2PL_PILOTS, frame->scrambling->quarters,
                        start - GFI_S2PL_HEADER);
    start = add_block(frame, start, GFI_MIN(length, payload - place), index);
  }
  if (next_pls >= 0) {
    frame->headers[1] = gfi_s2pl_header_of((unsigned)next_pls);
    add_known(frame, start, used, frame->headers[1].quarters, 0);
  }
}

/* Undoes the carrier over a run of symbols whose centre is at `time`, and `phase` cycles more. */
static gfi_derotation derotation_at(const gfi_s2pl_blocks *frame, size_t start, double time,
                                    double phase, double frequency) {
  const double from_middle = time - frame->middle, bend = frame->carrier.drift * from_middle;
  frequency += frame->carrier.frequency + bend;
  phase += frame->carrier.frequency * time + bend * from_middle / 2;
  return (gfi_derotation){.phase = gfi_fixed_turns(phase - frequency * (time - (double)start)),
                          .step = gfi_fixed_turns(frequency),
                          .gain = 1};
}

typedef struct known_sums {
  float complex mean, tilt; /* the latter is the sum of (k - middle) r[k] */
  float power;
} known_sums;

static known_sums sum_known(gfi_s2pl_blocks *frame, size_t start, size_t count,
                            const uint8_t *quarters, size_t first) {
  gfi_derotation rotation =
      derotation_at(frame, start, (double)start + (double)(count - 1) / 2, 0.125, 0);
  rotation.quarters = quarters;
  rotation.first = (uint32_t)first;
  frame->kernels.rotate(gfi_planes_at(frame->input, (ptrdiff_t)start), count, &rotation,
                        frame->scratch);
  known_sums sums = {0};
  float from_middle = -(float)(count - 1) / 2;
  for (size_t k = 0; k < count; k++) {
    const float complex symbol = gfi_planes_get(frame->scratch, k);
    sums.mean += symbol;
    sums.tilt += from_middle++ * symbol;
    sums.power += gfi_power(symbol);
  }
  sums.mean /= (float)count;
  sums.power = sums.power / (float)count + 1e-35F;
  return sums;
}

float gfi_s2pl_pilot_fit(gfi_s2pl_blocks *frame, const gfi_s2pl_scrambling *scrambling,
                         size_t start) {
  const known_sums sums =
      sum_known(frame, start, GFI_S2PL_PILOTS, scrambling->quarters, start - GFI_S2PL_HEADER);
  return gfi_power(sums.mean) / sums.power;
}

void gfi_s2pl_pilot_run_at(gfi_s2pl_blocks *frame, size_t start, gfi_s2pl_pilot_run *run) {
  static const uint8_t unscrambled[GFI_S2PL_PILOTS / 4 + 16];
  const float scale = 1 / sqrtf(sum_known(frame, start, GFI_S2PL_PILOTS, unscrambled, 0).power);
  run->first = start - GFI_S2PL_HEADER;
  for (size_t k = 0; k < GFI_S2PL_PILOTS; k++)
    run->symbols[k] = scale * gfi_planes_get(frame->scratch, k);
}

/* Returns the slope of the block's phase in cycles a symbol, and sets 1 / its variance. */
static double measure_block(gfi_s2pl_blocks *frame, gfi_s2pl_known_symbols *known, double *weight) {
  const gfi_s2pl_block *block = &frame->block[known->block];
  const known_sums sums =
      sum_known(frame, block->start, block->count, known->quarters, known->first);
  const float n = (float)block->count, signal = gfi_power(sums.mean);
  known->noise = fmaxf(sums.power - signal, 1e-6F * sums.power) * n / (n - 1);
  known->signal = signal;
  known->phase = cargf(sums.mean);
  if (frame->nonlinearity != 0) {
    const float power = signal * expf(-2 * frame->level[known->block]);
    known->phase +=
        cargf(1 + frame->nonlinearity * gfi_excess_power(&frame->shape->nonlinearity, power));
  }
  const float snr = fminf(signal / known->noise, MAX_KNOWN_SNR);
  const float variance = 1 / (2 * n * snr + 1 / GFI_UNMEASURED), moment = n * (n * n - 1) / 12;
  known->certainty = 1 / (variance + frame->process_noise * n / 12);
  *weight = GFI_TURN * GFI_TURN / (variance * n / moment + 2.5F * frame->process_noise / n);
  /* Beyond a third of a cycle over the block, the linear estimate overshoots. */
  const double slope = cimagf(sums.tilt / (signal + 1e-35F) * conjf(sums.mean)) / moment / GFI_TURN;
  return fmax(-0.3 / n, fmin(slope, 0.3 / n));
}

/* A weighted regression of the slopes on time. */
gfi_s2pl_known_fit gfi_s2pl_measure_known(gfi_s2pl_blocks *frame) {
  const double drift_weight = 1 / (2e-7 * 2e-7); /* of a prior that the drift is 0 */
  double total = 1, t = 0, v = 0, tt = 0, tv = 0;
  for (size_t k = 0; k < frame->known_count; k++) {
    const double time = frame->series.time[frame->known[k].block] - frame->middle;
    double weight;
    const double slope =
        measure_block(frame, &frame->known[k], &weight) + frame->carrier.drift * time;
    total += weight;
    t += weight * time;
    v += weight * slope;
    tt += weight * time * time;
    tv += weight * time * slope;
  }
  const double information = tt - t * t / total + drift_weight;
  return (gfi_s2pl_known_fit){.time = frame->middle + t / total,
                              .frequency = frame->carrier.frequency + v / total,
                              .deviation = 1 / sqrt(total),
                              .drift = (tv - t * v / total) / information,
                              .drift_deviation = 1 / sqrt(information)};
}

gfi_s2pl_known_fit gfi_s2pl_fit_known(gfi_s2pl_blocks *frame) {
  const gfi_s2pl_carrier given = frame->carrier;
  gfi_s2pl_known_fit fit = gfi_s2pl_measure_known(frame);
  for (int pass = 0; pass < 3; pass++) {
    frame->carrier =
        (gfi_s2pl_carrier){fit.frequency + fit.drift * (frame->middle - fit.time), fit.drift};
    fit = gfi_s2pl_measure_known(frame);
  }
  frame->carrier = given;
  return fit;
}

bool gfi_s2pl_is_predicted(const gfi_s2pl_blocks *frame, gfi_s2pl_carrier carrier) {
  const double off = fabs(carrier.frequency - frame->predicted.frequency);
  return frame->prediction_weight > 0 && carrier.drift == frame->predicted.drift &&
         (off * 2 * frame->middle < 0.4 || off * off * frame->prediction_weight < 9);
}

gfi_slope_prior gfi_s2pl_slope_prior(const gfi_s2pl_blocks *frame) {
  if (frame->known_count > 1 || !gfi_s2pl_is_predicted(frame, frame->carrier))
    return (gfi_slope_prior){0};
  return (gfi_slope_prior){GFI_TURN * (frame->predicted.frequency - frame->carrier.frequency),
                           frame->prediction_weight / (GFI_TURN * GFI_TURN)};
}

void gfi_s2pl_use_known(gfi_s2pl_blocks *frame) {
  for (const gfi_s2pl_known_symbols *a = frame->known; a < frame->known + frame->known_count; a++) {
    const float near = frame->phase[a->block];
    frame->series.value[a->block] = near + remainderf(a->phase - near, (float)GFI_TURN);
    frame->series.variance[a->block] = 1 / a->certainty;
  }
}

gfi_s2pl_piece gfi_s2pl_piece_at(const gfi_s2pl_blocks *frame, size_t number) {
  const size_t place = number * GFI_S2PL_PIECE;
  const size_t count = GFI_MIN(GFI_S2PL_PIECE, frame->payload_symbols - place);
  return (gfi_s2pl_piece){place, count, place / frame->length, count / frame->length};
}

gfi_s2pl_piece gfi_s2pl_correct(gfi_s2pl_blocks *frame, size_t number) {
  const gfi_s2pl_piece piece = gfi_s2pl_piece_at(frame, number);
  const float *time = frame->series.time;
  for (size_t k = piece.first + 1, done = 0; done < piece.count; k++) {
    const gfi_s2pl_block *block = &frame->block[k];
    if (block->index < piece.first || block->index == GFI_S2PL_KNOWN)
      continue;
    const size_t after = GFI_MIN(k + 1, frame->series.count - 1);
    const float slope = (frame->phase[after] - frame->phase[k - 1]) / (time[after] - time[k - 1]);
    gfi_derotation rotation = derotation_at(
        frame, block->start, time[k], frame->phase[k] * (1 / GFI_TURN), slope * (1 / GFI_TURN));
    rotation.quarters = frame->scrambling->quarters;
    rotation.first = block->start - GFI_S2PL_HEADER;
    rotation.gain = expf(-frame->level[k]);
    frame->kernels.rotate(gfi_planes_at(frame->input, block->start), block->count, &rotation,
                          gfi_planes_at(frame->payload, (ptrdiff_t)done));
    done += block->count;
  }
  if (frame->nonlinearity != 0) {
    gfi_nonlinearity nonlinearity = frame->shape->nonlinearity;
    nonlinearity.i = crealf(frame->nonlinearity);
    nonlinearity.q = cimagf(frame->nonlinearity);
    frame->kernels.nonlinearity(frame->payload, piece.count, &nonlinearity);
  }
  return piece;
}

gfi_decision_sums gfi_s2pl_decide(gfi_s2pl_blocks *frame, size_t pieces) {
  gfi_decision decision;
  gfi_s2pl_prepare_decision(&decision, frame->shape, frame->noise);
  const gfi_s2pl_piece last = gfi_s2pl_piece_at(frame, pieces - 1);
  const float share = 1 / (float)((last.first + last.whole) * frame->length);
  gfi_decision_sums means = {0};
  while (pieces-- > 0) {
    const gfi_s2pl_piece piece = gfi_s2pl_correct(frame, pieces);
    const gfi_decision_sums sums =
        frame->kernels.decide(frame->payload, piece.whole, frame->length, &decision, frame->errors,
                              gfi_planes_at(frame->sums, (ptrdiff_t)piece.first));
    means.angle_squares += share * sums.angle_squares;
    means.radius_squares += share * sums.radius_squares;
    means.distance += share * sums.distance;
    means.likelihood += share * sums.likelihood;
  }
  return means;
}
