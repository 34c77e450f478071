#include "schemes/dvb/s2pl/cells.h"

#include <math.h>

/* No anchor is trusted beyond this Es/N0, since distortion moves it against the payload. */
#define MAX_ANCHOR_SNR 300.0F

bool gfi_s2pl_new_planes(gfi_planes *planes, gfi_arena *arena, size_t count) {
  *planes = (gfi_planes){GFI_NEW(arena, float, count), GFI_NEW(arena, float, count)};
  return planes->i && planes->q;
}

bool gfi_s2pl_cells_init(gfi_s2pl_cells *frame, gfi_arena *arena, gfi_isa isa) {
  frame->kernels = GFI_KERNELS(carrier, isa);
  return gfi_s2pl_new_planes(&frame->payload, arena, GFI_S2PL_PIECE) &&
         gfi_s2pl_new_planes(&frame->errors, arena, GFI_S2PL_PIECE) &&
         gfi_s2pl_new_planes(&frame->sums, arena, GFI_MAX_CELLS) &&
         gfi_s2pl_new_planes(&frame->scratch, arena, GFI_S2PL_HEADER);
}

/* Appends a cell, and returns where the next one starts. */
static size_t add_cell(gfi_s2pl_cells *frame, size_t start, size_t count, size_t index) {
  const size_t cell = frame->series.count++;
  frame->cell[cell] = (gfi_s2pl_cell){(uint32_t)start, (uint32_t)count, (uint32_t)index};
  frame->series.time[cell] = (float)start + (float)(count - 1) / 2;
  return start + count;
}

static size_t add_anchor(gfi_s2pl_cells *frame, size_t start, size_t count, const uint8_t *quarters,
                         size_t first) {
  frame->anchor[frame->anchor_count++] = (gfi_s2pl_anchor){
      .cell = frame->series.count, .quarters = quarters, .first = (uint32_t)first};
  return add_cell(frame, start, count, GFI_S2PL_ANCHOR);
}

void gfi_s2pl_lay_out(gfi_s2pl_cells *frame, unsigned pls, int next_pls, size_t length) {
  const size_t payload = gfi_s2pl_payload_symbols(pls);
  frame->payload_symbols = payload;
  frame->length = length;
  frame->whole = payload / length;
  frame->series.count = frame->anchor_count = 0;
  frame->headers[0] = gfi_s2pl_header_of(pls);
  size_t start = add_anchor(frame, 0, GFI_S2PL_HEADER, frame->headers[0].quarters, 0);
  for (size_t place = 0, index = 0; place < payload; place += length, index++) {
    if (place && place % GFI_S2PL_RUN == 0 && gfi_s2pl_has_pilots(pls))
      start = add_anchor(frame, start, GFI_S2PL_PILOTS, frame->scrambling->quarters,
                         start - GFI_S2PL_HEADER);
    start = add_cell(frame, start, GFI_MIN(length, payload - place), index);
  }
  if (next_pls >= 0) {
    frame->headers[1] = gfi_s2pl_header_of((unsigned)next_pls);
    add_anchor(frame, start, GFI_S2PL_HEADER, frame->headers[1].quarters, 0);
  }
}

static uint32_t fixed_turns(double turns) { return (uint32_t)(int64_t)(turns * 4294967296.0); }

typedef struct known_sums {
  float complex mean, tilt; /* the latter is the sum of (k - middle) r[k] */
  float power;
} known_sums;

static known_sums sum_known(gfi_s2pl_cells *frame, size_t start, size_t count,
                            const uint8_t *quarters, size_t first) {
  const uint32_t step = fixed_turns(frame->frequency);
  const gfi_carrier_turn turn = {quarters, (uint32_t)first,
                                 step * (uint32_t)start + fixed_turns(0.125), step, 1};
  frame->kernels.turn(gfi_planes_at(frame->input, (ptrdiff_t)start), count, &turn, frame->scratch);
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

float gfi_s2pl_known_fit(gfi_s2pl_cells *frame, const gfi_s2pl_scrambling *scrambling, size_t start,
                         size_t count) {
  const known_sums sums =
      sum_known(frame, start, count, scrambling->quarters, start - GFI_S2PL_HEADER);
  return gfi_power(sums.mean) / sums.power;
}

gfi_s2pl_offset gfi_s2pl_measure_anchors(gfi_s2pl_cells *frame) {
  float slope = 0, information = 1;
  for (gfi_s2pl_anchor *a = frame->anchor; a < frame->anchor + frame->anchor_count; a++) {
    const gfi_s2pl_cell *cell = &frame->cell[a->cell];
    const known_sums sums = sum_known(frame, cell->start, cell->count, a->quarters, a->first);
    const float n = (float)cell->count, signal = gfi_power(sums.mean);
    a->noise = fmaxf(sums.power - signal, 1e-6F * sums.power) * n / (n - 1);
    const float doubt = fmaxf(a->noise, signal / MAX_ANCHOR_SNR);
    a->signal = signal;
    a->phase = cargf(sums.mean);
    if (frame->warp != 0) {
      const float power = signal * expf(-2 * frame->level[a->cell]);
      a->phase += cargf(1 + frame->warp * gfi_warp_excess(&frame->shape->warp, power));
    }
    a->certainty = 2 * n * (signal / doubt) + 1 / GFI_UNMEASURED;
    slope += 2 * cimagf(sums.tilt / doubt * conjf(sums.mean));
    information += a->certainty * (n * n - 1) / 12;
  }
  return (gfi_s2pl_offset){slope / information / (float)GFI_TURN,
                           1 / sqrtf(information) / (float)GFI_TURN};
}

gfi_s2pl_offset gfi_s2pl_centre_on_anchors(gfi_s2pl_cells *frame, gfi_s2pl_offset anchors) {
  const float linear = 0.003F; /* the range in which one step is reliable */
  for (int pass = 0; pass < 2; pass++) {
    frame->frequency += fmaxf(-linear, fminf(anchors.offset, linear));
    anchors = gfi_s2pl_measure_anchors(frame);
  }
  return anchors;
}

void gfi_s2pl_use_anchors(gfi_s2pl_cells *frame) {
  for (const gfi_s2pl_anchor *a = frame->anchor; a < frame->anchor + frame->anchor_count; a++) {
    const float near = frame->phase[a->cell];
    frame->series.value[a->cell] = near + remainderf(a->phase - near, (float)GFI_TURN);
    frame->series.variance[a->cell] = 1 / a->certainty;
  }
}

gfi_s2pl_piece gfi_s2pl_piece_at(const gfi_s2pl_cells *frame, size_t number) {
  const size_t place = number * GFI_S2PL_PIECE;
  const size_t count = GFI_MIN(GFI_S2PL_PIECE, frame->payload_symbols - place);
  return (gfi_s2pl_piece){place, count, place / frame->length, count / frame->length};
}

gfi_s2pl_piece gfi_s2pl_correct(gfi_s2pl_cells *frame, size_t number) {
  const gfi_s2pl_piece piece = gfi_s2pl_piece_at(frame, number);
  const uint32_t step = fixed_turns(frame->frequency);
  const float *time = frame->series.time;
  for (size_t k = piece.first + 1, done = 0; done < piece.count; k++) {
    const gfi_s2pl_cell *cell = &frame->cell[k];
    if (cell->index < piece.first || cell->index == GFI_S2PL_ANCHOR)
      continue;
    const size_t after = GFI_MIN(k + 1, frame->series.count - 1);
    const float slope = (frame->phase[after] - frame->phase[k - 1]) / (time[after] - time[k - 1]);
    const float phase = frame->phase[k] - slope * (time[k] - (float)cell->start);
    const gfi_carrier_turn turn = {frame->scrambling->quarters, cell->start - GFI_S2PL_HEADER,
                                   step * cell->start + fixed_turns(phase * (1 / GFI_TURN)),
                                   step + fixed_turns(slope * (1 / GFI_TURN)),
                                   expf(-frame->level[k])};
    frame->kernels.turn(gfi_planes_at(frame->input, cell->start), cell->count, &turn,
                        gfi_planes_at(frame->payload, (ptrdiff_t)done));
    done += cell->count;
  }
  if (frame->warp != 0) {
    gfi_warp warp = frame->shape->warp;
    warp.i = crealf(frame->warp);
    warp.q = cimagf(frame->warp);
    frame->kernels.warp(frame->payload, piece.count, &warp);
  }
  return piece;
}

gfi_decision_sums gfi_s2pl_decide(gfi_s2pl_cells *frame, size_t pieces) {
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
