#include "pipeline/equalised_gain.h"

#include "common/message.h"

#include <math.h>
#include <stdlib.h>

/* Fixed-point formats put amplitude 1 at a power of two, so an estimate this close is rounded. */
static const double ROUNDING_OCTAVES = 0.04;

/* Equalising a deep fade multiplies the noise, so only the better symbols are of use: those whose
 * SNR reaches the geometric mean. The others stay zero, which the decoder takes as erased. */
static void copy_better_symbols(float *kept, const gfec_frame *frame) {
  const float *symbols = frame->input, *snr = frame->symbol_snr;
  double log_sum = 0, count = 0;
  for (size_t i = 0; i < frame->symbol_count; i++)
    if (isnormal(snr[i]) && snr[i] > 0) {
      log_sum += logf(snr[i]);
      count++;
    }
  const double limit = 0.99 * exp(log_sum / fmax(count, 1));
  for (size_t i = 0; i < 2 * frame->symbol_count; i++)
    kept[i] = snr[i / 2] >= limit ? symbols[i] : 0;
}

int equalised_gain(float *gain, const gfec_mode *mode, gfec_frame frame, const options *given) {
  float *kept = malloc(frame.input_bytes);
  if (!kept)
    return fail_memory();
  copy_better_symbols(kept, &frame);
  frame.input = kept;
  frame.symbol_snr = NULL;
  frame.snr = 0;
  const gfec_options decoding = options_for_library(given);
  gfec_decoder *decoder;
  gfec_error error;
  const bool failed = gfec_decoder_create(&decoder, mode, &decoding, &error) ||
                      gfec_decode(decoder, &frame, 1, &error);
  gfec_decoder_destroy(decoder);
  free(kept);
  const float octaves = log2f(frame.used_gain);
  *gain = fabsf(octaves - roundf(octaves)) < ROUNDING_OCTAVES ? exp2f(roundf(octaves))
                                                              : frame.used_gain;
  return failed ? fail_library(&error) : STATUS_OK;
}
