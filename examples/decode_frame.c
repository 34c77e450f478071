/* Decodes one Wi-Fi LDPC frame in which every 29th bit is wrong. */
#include <gigafec/gigafec.h>
#include <stdio.h>
#include <string.h>

int main(void) {
  char sent[648 / 2 / 8 + 1] = "Forward error correction", decoded[sizeof sent];
  uint8_t codeword[648 / 8];
  int8_t llrs[648];
  gfec_frame frame = {.size = sizeof frame, .format = GFEC_LLR8, .input = llrs};
  frame.input_bytes = sizeof llrs, frame.payload = decoded, frame.payload_bytes = sizeof decoded;
  gfec_mode *mode = NULL;
  gfec_encoder *encoder = NULL;
  gfec_decoder *decoder = NULL;
  gfec_error error;
  if (gfec_mode_create(&mode, "wifi-648-1/2", &error) ||
      gfec_encoder_create(&encoder, mode, NULL, &error) ||
      gfec_decoder_create(&decoder, mode, NULL, &error) ||
      gfec_encode(encoder, sent, sizeof sent, GFEC_BITS, codeword, sizeof codeword, &error))
    return fprintf(stderr, "%s\n", error.message), 1;
  for (int i = 0; i < 648; i++) /* positive means 0 */
    llrs[i] = (codeword[i / 8] >> (7 - i % 8) & 1) == (i % 29 == 0) ? 14 : -14;
  if (gfec_decode(decoder, &frame, 1, &error))
    return fprintf(stderr, "%s\n", error.message), 1;
  printf("\"%.40s\": %u bits corrected\n", decoded, frame.corrected);
  gfec_decoder_destroy(decoder);
  gfec_encoder_destroy(encoder);
  gfec_mode_destroy(mode);
  return !frame.ok || memcmp(decoded, sent, sizeof sent) != 0;
}
