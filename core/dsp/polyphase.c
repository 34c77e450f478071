#include "dsp/polyphase.h"

#include <math.h>

/* A receiver's rows are at most 1/128 symbol apart, and a transmitter's 1/2048. */
enum { RECEIVING_PHASES = 128, SENDING_PHASE_BITS = 11, INTERPOLATOR_REACH = 16 };

double gfi_root_raised_cosine(double time, double rolloff) {
  const double x = 4 * rolloff * time, angle = GFI_PI * time;
  if (fabs(time) < 1e-9)
    return 1 - rolloff + 4 * rolloff / GFI_PI;
  if (fabs(fabs(x) - 1) < 1e-7) { /* the formula's other 0 / 0 */
    const double at = GFI_PI / (4 * rolloff);
    return rolloff / sqrt(2) * ((1 + 2 / GFI_PI) * sin(at) + (1 - 2 / GFI_PI) * cos(at));
  }
  return (sin(angle * (1 - rolloff)) + x * cos(angle * (1 + rolloff))) / (angle * (1 - x * x));
}

/* The modified Bessel function I0, by its power series. */
static double bessel_i0(double x) {
  double sum = 1, term = 1;
  for (int k = 1; term > 1e-10 * sum; k++)
    sum += term *= x * x / (4.0 * k * k);
  return sum;
}

double gfi_windowed_sinc(double time, double reach) {
  const double beta = 0.1102 * (70 - 8.7), place = time / reach;
  const double sinc = fabs(time) < 1e-9 ? 1 : sin(GFI_PI * time) / (GFI_PI * time);
  return sinc * bessel_i0(beta * sqrt(fmax(1 - place * place, 0))) / bessel_i0(beta);
}

bool gfi_polyphase_create(gfi_polyphase *filter, gfi_arena *arena, size_t min_taps,
                          unsigned phase_bits) {
  const size_t taps = gfi_round_up(min_taps, GFI_SYNC_STEP);
  *filter = (gfi_polyphase){GFI_NEW(arena, float, taps << phase_bits), taps, phase_bits};
  return filter->rows;
}

/* Samples shape(time, parameter) from -reach to reach periods, each of `period` samples. */
static bool design(gfi_polyphase *filter, gfi_arena *arena, double (*shape)(double, double),
                   double parameter, double reach, double period, unsigned phase_bits) {
  if (!gfi_polyphase_create(filter, arena, (size_t)ceil(2 * reach * period), phase_bits))
    return false;
  const size_t phases = (size_t)1 << phase_bits;
  const double lead = (double)gfi_polyphase_lead(filter);
  for (size_t phase = 0; phase < phases; phase++)
    for (size_t t = 0; t < filter->taps; t++) {
      const double time = ((double)t - lead - (double)phase / (double)phases) / period;
      if (time >= -reach && time < reach)
        filter->rows[phase * filter->taps + t] = (float)(shape(time, parameter) / period);
    }
  return true;
}

/* In symbols. Cut off here, the pulse leaves intersymbol interference more than 40 dB down. */
static double reach_of(double rolloff) { return ceil(1.3 / rolloff + 2); }

bool gfi_polyphase_matched(gfi_polyphase *filter, gfi_arena *arena, double sps, double rolloff,
                           bool selective) {
  const unsigned bits = (unsigned)fmax(0, ceil(log2(RECEIVING_PHASES / sps)));
  return design(filter, arena, gfi_root_raised_cosine, rolloff,
                (selective ? 2 : 1) * reach_of(rolloff), sps, bits);
}

bool gfi_polyphase_pulse(gfi_polyphase *filter, gfi_arena *arena, double rolloff) {
  return design(filter, arena, gfi_root_raised_cosine, rolloff, 2 * reach_of(rolloff), 1,
                SENDING_PHASE_BITS);
}

bool gfi_polyphase_interpolator(gfi_polyphase *filter, gfi_arena *arena) {
  return design(filter, arena, gfi_windowed_sinc, INTERPOLATOR_REACH, INTERPOLATOR_REACH, 1,
                SENDING_PHASE_BITS);
}

void gfi_polyphase_apply(const gfi_polyphase *filter, const gfi_sync_kernels *kernels,
                         gfi_planes in, double first, double step, size_t count, float *pairs) {
  const double unit = (double)(1ULL << GFI_FRACTION_BITS);
  const uint64_t half_row = 1ULL << (GFI_FRACTION_BITS - 1 - filter->phase_bits);
  const int64_t position = (int64_t)((first - (double)gfi_polyphase_lead(filter)) * unit);
  GFI_ASSERT(position + (int64_t)half_row >= 0);
  kernels->filter(filter, in, (uint64_t)position + half_row, (uint64_t)(step * unit + 0.5), count,
                  pairs);
}
