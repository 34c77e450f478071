#include "modem/modem.h"

#include "modem/geometry.h"
#include <math.h>
#include <string.h>

struct gfi_modem {
  gfi_modem_spec spec;
  const gfi_plan *plan;
};

struct gfi_modem_work {
  const gfi_modem *modem;
  gfi_isa isa;
  uint8_t *sent;
  void *scratch;
};

gfec_status gfi_modem_create(const gfi_modem **modem, gfi_arena *arena, const gfi_modem_spec *spec,
                             gfec_error *error) {
  gfi_modem *made = GFI_NEW(arena, gfi_modem, 1);
  if (!made)
    return gfi_no_memory(error);
  made->spec = *spec;
  *modem = made;
  return gfi_plan_create(&made->plan, arena, spec->source,
                         spec->symbols * spec->constellation->bits, spec->code_bits, error);
}

gfec_status gfi_modem_work_create(gfi_modem_work **work, gfi_arena *arena, const gfi_modem *modem,
                                  gfi_isa isa, gfec_error *error) {
  gfi_modem_work *made = GFI_NEW(arena, gfi_modem_work, 1);
  uint8_t *sent = GFI_NEW(arena, uint8_t, modem->spec.symbols * modem->spec.constellation->bits);
  void *scratch = gfi_alloc(arena, gfi_plan_scratch_bytes(modem->plan), 1);
  if (!made || !sent || !scratch)
    return gfi_no_memory(error);
  *made = (gfi_modem_work){modem, isa, sent, scratch};
  *work = made;
  return GFEC_OK;
}

void gfi_modulate(gfi_modem_work *work, const uint8_t *code, float *symbols) {
  const gfi_modem_spec *spec = &work->modem->spec;
  const unsigned bits = spec->constellation->bits;
  gfi_plan_send(work->modem->plan, work->isa, code, work->sent, work->scratch);
  for (size_t s = 0; s < spec->symbols; s++) {
    unsigned label = 0;
    for (unsigned b = 0; b < bits; b++)
      label = label << 1 | gfi_bit(work->sent, s * bits + b);
    const float *point = spec->constellation->points + 2 * label;
    const bool turn = spec->quarter_turns && s % 2;
    symbols[2 * s] = turn ? -point[1] : point[0];
    symbols[2 * ((s + spec->delay_q) % spec->symbols) + 1] = turn ? point[0] : point[1];
  }
}

static int8_t to_llr(float value, gfec_frame *frame) {
  if (isnan(value))
    return 0;
  frame->clipped += fabsf(value) > 127.5F;
  return (int8_t)lrintf(GFI_MAX(GFI_MIN(value, 127), -127));
}

/* Fills metric[] with -|y - x|^2 * snr and returns the largest. */
static float metrics(const gfi_constellation *c, const float *y, const float *snr, float *metric) {
  float best = -INFINITY;
  for (unsigned p = 0; p < 1U << c->bits; p++) {
    const float di = y[0] - c->points[2 * p], dq = y[1] - c->points[2 * p + 1];
    metric[p] = -di * di * snr[0] - dq * dq * snr[1];
    best = GFI_MAX(best, metric[p]);
  }
  return best;
}

static void demap(const gfi_constellation *c, const float *y, const float *snr, int8_t *llr,
                  gfec_frame *frame) {
  float metric[1 << GFI_MAX_LABEL_BITS], sums[GFI_MAX_LABEL_BITS][2] = {{0}};
  const float best = metrics(c, y, snr, metric);
  for (unsigned p = 0; p < 1U << c->bits; p++) {
    if (metric[p] < best - 36)
      continue;
    const float weight = expf(metric[p] - best);
    for (unsigned b = 0; b < c->bits; b++)
      sums[b][p >> (c->bits - 1 - b) & 1] += weight;
  }
  for (unsigned b = 0; b < c->bits; b++)
    llr[b] = to_llr(4 * logf(sums[b][0] / sums[b][1]), frame);
}

void gfi_demodulate(gfi_modem_work *work, gfec_frame *frame, int8_t *llr) {
  const gfi_modem_spec *spec = &work->modem->spec;
  const float *input = frame->input;
  gfi_estimate(spec->constellation, work->isa, input, spec->symbols, frame);
  frame->erased = frame->clipped = 0;
  for (size_t s = 0; s < spec->symbols; s++) {
    float y[2], snr[2];
    for (size_t axis = 0; axis < 2; axis++) {
      const size_t at = axis && spec->delay_q ? (s + 1) % spec->symbols : s;
      y[axis] =
          input[2 * at + axis] / (frame->symbol_gain ? frame->symbol_gain[at] : frame->used_gain);
      snr[axis] = frame->symbol_snr ? frame->symbol_snr[at] : frame->used_snr;
      frame->erased += isnan(input[2 * at + axis]) != 0;
      if (isnan(y[axis]))
        y[axis] = snr[axis] = 0;
      y[axis] = GFI_MAX(GFI_MIN(y[axis], 100), -100);
    }
    const bool turn = spec->quarter_turns && s % 2;
    demap(spec->constellation, turn ? (float[]){y[1], -y[0]} : y, snr,
          (int8_t *)work->sent + s * spec->constellation->bits, frame);
  }
  gfi_plan_receive(work->modem->plan, work->isa, (int8_t *)work->sent, llr, work->scratch);
}

void gfi_estimate(const gfi_constellation *c, gfi_isa isa, const float *symbols, size_t count,
                  gfec_frame *frame) {
  (void)isa;
  frame->used_gain = frame->gain > 0 ? frame->gain : 1;
  frame->used_snr = frame->snr;
  if (frame->symbol_snr || (frame->gain > 0 && frame->snr > 0))
    return;
  double m2 = 0, m4 = 0, n = 0, kurtosis = 0;
  for (size_t s = 0; s < count; s++) {
    const double power = pow(symbols[2 * s], 2) + pow(symbols[2 * s + 1], 2);
    if (isfinite(power))
      m2 += power, m4 += power * power, n++;
  }
  frame->used_snr = 0;
  if (!(m2 > 0))
    return;
  m2 /= n, m4 /= n;
  for (unsigned p = 0; p < 1U << c->bits; p++)
    kurtosis += pow(pow(c->points[2 * p], 2) + pow(c->points[2 * p + 1], 2), 2) / (1U << c->bits);
  double share = sqrt(fmax((2 - m4 / (m2 * m2)) / (2 - kurtosis), 0.01));
  share = frame->snr > 0 ? frame->snr / (1.0 + frame->snr) : fmin(share, 1 - 0.1 / (1U << c->bits));
  frame->used_gain = frame->gain > 0 ? frame->gain : (float)sqrt(m2 * share);
  frame->used_snr = frame->snr > 0 ? frame->snr : (float)(share / (1 - share));
}

void gfi_quantize(gfi_isa isa, const void *floats, size_t count, int8_t *llr, gfec_frame *frame) {
  (void)isa;
  float scale = frame->llr_scale, value;
  if (scale == 0) {
    double sum = 0, n = 0;
    for (size_t i = 0; i < count; i++) {
      memcpy(&value, (const char *)floats + 4 * i, 4);
      if (isfinite(value) && value != 0)
        sum += fabsf(value), n++;
    }
    scale = sum > 0 ? (float)(4 * n / sum) : 1;
  }
  frame->erased = frame->clipped = 0;
  for (size_t i = 0; i < count; i++) {
    memcpy(&value, (const char *)floats + 4 * i, 4);
    frame->erased += isnan(value) != 0;
    llr[i] = to_llr(4 * scale * value, frame);
  }
}
