/* An unscrambled payload can select points that are a scaled copy of others. Several gains then fit
 * its symbols, and only the code can tell which is right. */
#include "modem/state.h"
#include "modem/uneven.h"

#include <math.h>

/* The gain at which the sample is the point of `label` in noise, or 0. That is how a
 * constant word arrives, and noise can make its one cluster look like two amplitudes. The mean is a
 * geometric one, which an impulse hardly moves. */
static float gain_of_constant_word(const gfi_constellation *c, const gfi_sample *sample,
                                   size_t label) {
  const double i = gfi_coordinate(c, label, 0), q = gfi_coordinate(c, label, 1);
  double logs = 0, angles = 0;
  /* With more strays it may be a padded payload, which a wrong gain could turn into zeros. */
  const size_t max_strays = GFI_MIN(sample->count / 8, 3 + sample->count / 256);
  size_t near = 0;
  for (size_t s = 0; s < sample->count && s - near <= max_strays; s++) {
    const float *y = sample->symbols[s];
    const double along = y[0] * i + y[1] * q, across = y[0] * q - y[1] * i;
    if (along > fabs(across)) {
      logs += log(hypot(along, across));
      angles += across / along;
      near++;
    }
  }
  if (!near || sample->count - near > max_strays || fabs(angles) > 0.1 * (double)near + 1)
    return 0;
  return (float)(exp(logs / (double)near) / (i * i + q * q));
}

size_t gfi_other_gains(const gfi_constellation *c, size_t symbols, bool delay_q,
                       const gfec_frame *frame, float gains[GFI_MAX_OTHER_GAINS]) {
  const bool estimated = !(frame->gain > 0) && !frame->symbol_gain && !frame->symbol_snr;
  if (!estimated || c->amplitudes.count == 1 || !(frame->used_snr > 0))
    return 0;
  const float scale = 1 / frame->used_gain;
  gfi_sample sample;
  gfi_sample_evenly(&sample, frame->input, frame->format, symbols, delay_q, scale);
  const gfi_rotation back = gfi_rotation_by(-c->angle, 0);
  float *values = (float *)sample.symbols;
  gfi_modem_generic.rotate(values, values, values, sample.count, &back);
  float ratios[GFI_MAX_AMPLITUDES + 2];
  /* Below an Es/N0 of half the number of points, decisions are too unreliable to fit any gain. */
  const bool can_decide = frame->used_snr > (float)(1U << c->bits) / 2;
  ratios[0] = gain_of_constant_word(c, &sample, 0);
  ratios[1] = gain_of_constant_word(c, &sample, ((size_t)1 << c->bits) - 1);
  const size_t listed =
      2 + (can_decide ? gfi_list_fitting_gains(ratios + 2, c, &sample, scale) : 0);
  size_t count = 0;
  for (size_t i = 0; i < listed && count < GFI_MAX_OTHER_GAINS; i++)
    if (ratios[i] > 0 && fabsf(ratios[i] - 1) > 0.02F)
      gains[count++] = ratios[i] * frame->used_gain;
  return count;
}
