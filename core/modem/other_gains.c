/* An unscrambled payload can select points that are a scaled copy of others. Several gains then fit
 * its symbols, and only the code can tell which is right. */
#include "modem/state.h"
#include "modem/uneven.h"

#include <math.h>

size_t gfi_other_gains(const gfi_modem *modem, const gfec_frame *frame,
                       float gains[GFI_MAX_OTHER_GAINS]) {
  const gfi_constellation *c = modem->constellation;
  const bool estimated = !(frame->gain > 0) && !frame->symbol_gain && !frame->symbol_snr;
  /* Below an Es/N0 of half the number of points, decisions are too unreliable to fit any gain. */
  if (!estimated || c->amplitudes.count == 1 || !(frame->used_snr > (float)(1U << c->bits) / 2))
    return 0;
  const float scale = 1 / frame->used_gain;
  gfi_sample sample;
  gfi_sample_evenly(&sample, frame->input, frame->format, modem->symbols, modem->delay_q, scale);
  const gfi_rotation back = gfi_rotation_by(-c->angle, 0);
  float *symbols = (float *)sample.symbols;
  gfi_modem_generic.rotate(symbols, symbols, symbols, sample.count, &back);
  float ratios[GFI_MAX_AMPLITUDES];
  const size_t fitting = gfi_list_fitting_gains(ratios, c, &sample, scale);
  size_t count = 0;
  for (size_t i = 0; i < fitting && count < GFI_MAX_OTHER_GAINS; i++)
    if (fabsf(ratios[i] - 1) > 0.02F)
      gains[count++] = ratios[i] * frame->used_gain;
  return count;
}
