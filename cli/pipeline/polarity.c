#include "pipeline/polarity.h"

#include <string.h>

void polarity_invert(gfec_format format, void *input, size_t bytes) {
  if (format == GFEC_LLR32 || format == GFEC_SENT_LLR32) {
    float *llr = input;
    for (size_t i = 0; i < bytes / sizeof *llr; i++)
      llr[i] = -llr[i];
  } else if (format == GFEC_BITS) {
    uint8_t *bits = input;
    for (size_t i = 0; i < bytes; i++)
      bits[i] ^= 0xFF;
  } else {
    int8_t *llr = input;
    for (size_t i = 0; i < bytes; i++)
      llr[i] = (int8_t)(llr[i] == INT8_MIN ? INT8_MAX : -llr[i]);
  }
}

bool polarity_is_opposite(const gfec_mode *mode, gfec_frame frame, void *input,
                          const options *given) {
  const gfec_options decoding = options_for_library(given);
  gfec_decoder *decoder;
  if (gfec_decoder_create(&decoder, mode, &decoding, NULL))
    return false;
  frame.input = memmove(input, frame.input, frame.input_bytes);
  polarity_invert(frame.format, input, frame.input_bytes);
  bool decodes = !gfec_decode(decoder, &frame, 1, NULL) && frame.ok;
  gfec_decoder_destroy(decoder);
  return decodes;
}
