#include "support/support.h"

#include <math.h>
#include <string.h>

size_t count_frame_errors(const char *mode_name, const gfec_options *options, double esn0_db,
                          size_t frames, uint64_t seed) {
  gfec_mode *mode;
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  MUST(gfec_mode_create(&mode, mode_name, &error));
  MUST(gfec_encoder_create(&encoder, mode, options, &error));
  MUST(gfec_decoder_create(&decoder, mode, options, &error));
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS), bytes = gfi_bytes(bits);
  const size_t count = gfec_mode_size(mode, GFEC_SYMBOLS);
  gfi_arena arena = {0};
  uint8_t *payload = test_array(&arena, bytes);
  float *symbols = test_array(&arena, 8 * count);
  gfec_frame frame = {.size = sizeof frame,
                      .input = symbols,
                      .input_bytes = 8 * count,
                      .payload = test_array(&arena, bytes),
                      .payload_bytes = bytes,
                      .gain = 1,
                      .snr = (float)pow(10, esn0_db / 10)};
  size_t errors = 0;
  for (size_t i = 0; i < frames; i++) {
    random_bits(&seed, payload, bits);
    MUST(gfec_encode(encoder, payload, bytes, GFEC_CF32, symbols, 8 * count, &error));
    add_noise(&seed, symbols, count, esn0_db);
    MUST(gfec_decode(decoder, &frame, 1, &error));
    errors += memcmp(frame.payload, payload, bytes) != 0;
  }
  gfi_arena_free(&arena);
  gfec_decoder_destroy(decoder);
  gfec_encoder_destroy(encoder);
  gfec_mode_destroy(mode);
  return errors;
}
