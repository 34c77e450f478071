#include "stream/sync/bank.h"

#include <liquid/liquid.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FINE = 128, SENDING_PHASE_BITS = 11 }; /* prototypes have FINE values a period */

static bool allocate(bank *made, size_t least_taps, unsigned phase_bits) {
  const size_t taps = (least_taps + MAX_LANES - 1) / MAX_LANES * MAX_LANES;
  const size_t bytes = (taps << phase_bits) * sizeof(float);
  *made = (bank){aligned_alloc(MAX_LANES * sizeof(float), bytes), taps, phase_bits};
  if (made->rows)
    memset(made->rows, 0, bytes);
  return made->rows;
}

/* The prototype reaches `reach` periods to each side, and a period lasts `samples`. */
static void fill(bank *made, const float *prototype, unsigned reach, double samples, double gain) {
  const size_t phases = (size_t)1 << made->phase_bits;
  for (size_t phase = 0; phase < phases; phase++)
    for (size_t t = 0; t < made->taps; t++) {
      const double time = (double)t - (double)bank_lead(made) - (double)phase / (double)phases;
      const double place = (time / samples + reach) * FINE, part = place - floor(place);
      if (place >= 0 && place < 2 * reach * FINE)
        made->rows[phase * made->taps + t] = (float)(gain * ((1 - part) * prototype[(size_t)place] +
                                                             part * prototype[(size_t)place + 1]));
    }
}

/* `rolloff` is 0 for a windowed sinc. */
static bool design(bank *made, unsigned reach, double samples, double rolloff, unsigned bits) {
  const unsigned length = 2 * reach * FINE + 1;
  float *prototype = malloc(length * sizeof *prototype);
  *made = (bank){0};
  if (prototype && allocate(made, (size_t)ceil(2 * reach * samples), bits)) {
    if (rolloff > 0)
      liquid_firdes_rrcos(FINE, reach, (float)rolloff, 0, prototype);
    else
      liquid_firdes_kaiser(length, 0.5F / FINE, 70, 0, prototype);
    fill(made, prototype, reach, samples, 1 / samples);
  }
  free(prototype);
  return made->rows;
}

/* Cut off here, the pulse leaves interference more than 40 dB down. */
static unsigned reach_of(double rolloff) { return (unsigned)ceil(1.3 / rolloff + 2); }

bool bank_matched(bank *made, double sps, double rolloff) {
  const unsigned bits = (unsigned)fmax(0, ceil(log2(FINE / sps)));
  return design(made, reach_of(rolloff), sps, rolloff, bits);
}

bool bank_pulse(bank *made, double rolloff) {
  return design(made, 2 * reach_of(rolloff), 1, rolloff, SENDING_PHASE_BITS);
}

bool bank_interpolator(bank *made) { return design(made, 16, 1, 0, SENDING_PHASE_BITS); }

bool bank_empty(bank *made, size_t least_taps) { return allocate(made, least_taps, 0); }

bool bank_identity(bank *made) {
  if (!bank_empty(made, 1))
    return false;
  made->rows[bank_lead(made)] = 1;
  return true;
}

void bank_free(bank *made) {
  free(made->rows);
  made->rows = NULL;
}

void bank_apply(const bank *by, const vector_loops *loops, planes in, double first, double step,
                size_t count, float *pairs) {
  const double unit = (double)(1ULL << FRACTION_BITS);
  const uint64_t half_row = 1ULL << (FRACTION_BITS - 1 - by->phase_bits);
  const int64_t position = (int64_t)((first - (double)bank_lead(by)) * unit);
  loops->filter(by, in, (uint64_t)position + half_row, (uint64_t)(step * unit + 0.5), count, pairs);
}
