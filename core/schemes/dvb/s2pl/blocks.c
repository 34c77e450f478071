#include "schemes/dvb/s2pl/blocks.h"

#include <math.h>

/* No known block is trusted beyond this Es/N0, since distortion moves it against the payload. */
#define MAX_KNOWN_SNR 300.0F

bool gfi_s2pl_new_planes(gfi_planes *planes, gfi_arena *arena, size_t count) {
  *planes = (gfi_planes){GFI_NEW(arena, float, count), GFI_NEW(arena, float, count)};
  return planes->i && planes->q;
}

bool gfi_s2pl_blocks_init(gfi_s2pl_blocks *frame, gfi_arena *arena, gfi_isa isa) {
  frame->kernels = GFI_KERNELS(carrier, isa);
  return gfi_s2pl_new_planes(&frame->payload, arena, GFI_S2PL_PIECE) &&
         gfi_s2pl_new_planes(&frame->errors, arena, GFI_S2PL_PIECE) &&
         gfi_s2pl_new_planes(&frame->sums, arena, GFI_MAX_BLOCKS) &&
         gfi_s2pl_new_planes(&frame->scratch, arena, GFI_S2PL_HEADER);
}

/* Appends a block, and returns where the next one starts. */
static size_t add_block(gfi_s2pl_blocks *frame, size_t start, size_t count, size_t index) {
  const size_t block = frame->series.count++;
  frame->block[block] = (gfi_s2pl_block){(uint32_t)start, (uint32_t)count, (uint32_t)index};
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
  frame->headers[0] = gfi_s2pl_header_of(pls);
  size_t start = add_known(frame, 0, GFI_S2PL_HEADER, frame->headers[0].quarters, 0);
  for (size_t place = 0, index = 0; place < payload; place += length, index++) {
    if (place && place % GFI_S2PL_RUN == 0 && gfi_s2pl_has_pilots(pls))
      start = add_known(frame, start, GFI_S2PL_PILOTS, frame->scrambling->quarters,
                        start - GFI_S2PL_HEADER);
    start = add_block(frame, start, GFI_MIN(length, payload - place), index);
  }
  if (next_pls >= 0) {
    frame->headers[1] = gfi_s2pl_header_of((unsigned)next_pls);
    add_known(frame, start, GFI_S2PL_HEADER, frame->headers[1].quarters, 0);
  }
}

static uint32_t fixed_turns(double turns) { return (uint32_t)(int64_t)(turns * 4294967296.0); }

typedef struct known_sums {
  float complex mean, tilt; /* the latter is the sum of (k - middle) r[k] */
  float power;
} known_sums;

static known_sums sum_known(gfi_s2pl_blocks *frame, size_t start, size_t count,
                            const uint8_t *quarters, size_t first) {
  const uint32_t step = fixed_turns(frame->frequency);
  const gfi_derotation rotation = {quarters, (uint32_t)first,
                                   step * (uint32_t)start + fixed_turns(0.125), step, 1};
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

float gfi_s2pl_known_fit(gfi_s2pl_blocks *frame, const gfi_s2pl_scrambling *scrambling,
                         size_t start, size_t count) {
  const known_sums sums =
      sum_known(frame, start, count, scrambling->quarters, start - GFI_S2PL_HEADER);
  return gfi_power(sums.mean) / sums.power;
}

gfi_s2pl_offset gfi_s2pl_measure_known(gfi_s2pl_blocks *frame) {
  float slope = 0, information = 1;
  for (gfi_s2pl_known_symbols *a = frame->known; a < frame->known + frame->known_count; a++) {
    const gfi_s2pl_block *block = &frame->block[a->block];
    const known_sums sums = sum_known(frame, block->start, block->count, a->quarters, a->first);
    const float n = (float)block->count, signal = gfi_power(sums.mean);
    a->noise = fmaxf(sums.power - signal, 1e-6F * sums.power) * n / (n - 1);
    const float doubt = fmaxf(a->noise, signal / MAX_KNOWN_SNR);
    a->signal = signal;
    a->phase = cargf(sums.mean);
    if (frame->nonlinearity != 0) {
      const float power = signal * expf(-2 * frame->level[a->block]);
      a->phase +=
          cargf(1 + frame->nonlinearity * gfi_excess_power(&frame->shape->nonlinearity, power));
    }
    a->certainty = 2 * n * (signal / doubt) + 1 / GFI_UNMEASURED;
    slope += 2 * cimagf(sums.tilt / doubt * conjf(sums.mean));
    information += a->certainty * (n * n - 1) / 12;
  }
  return (gfi_s2pl_offset){slope / information / (float)GFI_TURN,
                           1 / sqrtf(information) / (float)GFI_TURN};
}

gfi_s2pl_offset gfi_s2pl_centre_on_known(gfi_s2pl_blocks *frame, gfi_s2pl_offset measured) {
  const float linear = 0.003F; /* the range in which one step is reliable */
  for (int pass = 0; pass < 2; pass++) {
    frame->frequency += fmaxf(-linear, fminf(measured.offset, linear));
    measured = gfi_s2pl_measure_known(frame);
  }
  return measured;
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
  const uint32_t step = fixed_turns(frame->frequency);
  const float *time = frame->series.time;
  for (size_t k = piece.first + 1, done = 0; done < piece.count; k++) {
    const gfi_s2pl_block *block = &frame->block[k];
    if (block->index < piece.first || block->index == GFI_S2PL_KNOWN)
      continue;
    const size_t after = GFI_MIN(k + 1, frame->series.count - 1);
    const float slope = (frame->phase[after] - frame->phase[k - 1]) / (time[after] - time[k - 1]);
    const float phase = frame->phase[k] - slope * (time[k] - (float)block->start);
    const gfi_derotation rotation = {frame->scrambling->quarters, block->start - GFI_S2PL_HEADER,
                                     step * block->start + fixed_turns(phase * (1 / GFI_TURN)),
                                     step + fixed_turns(slope * (1 / GFI_TURN)),
                                     expf(-frame->level[k])};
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
