/* alist and .qc files. A file that is refused must get a message, and a matrix that is taken must
 * decode what it encodes. */
#include "support.h"

#include "schemes/custom/matrix.h"
#include <stdlib.h>

enum { MAX_BITS = 2048 }; /* larger matrices are only read, to keep each run short */

static void round_trip(const gfec_mode *mode, const uint8_t *data, size_t size) {
  uint8_t payload[MAX_BITS / 8], decoded[MAX_BITS / 8], codeword[MAX_BITS / 8];
  for (size_t i = 0; i < sizeof payload; i++)
    payload[i] = data[i % size];
  gfi_clear_spare_bits(payload, mode->payload_bits);
  gfec_frame frame = {.size = sizeof frame,
                      .format = GFEC_BITS,
                      .input = codeword,
                      .input_bytes = gfi_bytes(mode->coded_bits),
                      .payload = decoded,
                      .payload_bytes = gfi_bytes(mode->payload_bits)};
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  if (gfec_encoder_create(&encoder, mode, NULL, NULL) ||
      gfec_decoder_create(&decoder, mode, NULL, NULL) ||
      gfec_encode(encoder, payload, frame.payload_bytes, GFEC_BITS, codeword, frame.input_bytes,
                  NULL) ||
      gfec_decode(decoder, &frame, 1, NULL))
    abort();
  const bool whole = !strcmp(gfec_mode_value(mode, "punctured"), "0");
  if (whole &&
      (!frame.ok || frame.iterations || memcmp(payload, decoded, frame.payload_bytes) != 0))
    abort();
  gfec_decoder_destroy(decoder);
  gfec_encoder_destroy(encoder);
}

static gfec_status load(gfec_mode **mode, gfi_arena *arena, const uint8_t *data, size_t size,
                        gfec_error *error) {
  gfi_text text;
  gfi_matrix matrix;
  GFI_TRY(gfi_text_from_bytes(&text, arena, "H", data, size, error));
  GFI_TRY(gfi_matrix_read(&matrix, arena, &text, error));
  if (matrix.graph.columns * matrix.graph.lifting_size > MAX_BITS)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "too large to try");
  GFI_TRY(gfi_mode_begin(mode, "ldpc", error));
  GFI_TRY(gfi_matrix_build(*mode, &matrix, arena, error));
  return gfi_mode_finish(*mode, error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  gfi_arena arena = {0};
  gfec_mode *mode = NULL;
  gfec_error error = {0};
  const gfec_status status = load(&mode, &arena, data, size, &error);
  gfi_arena_free(&arena);
  if (status == GFEC_OK)
    round_trip(mode, data, size);
  else if (!error.message[0])
    abort();
  gfec_mode_destroy(mode);
  return 0;
}
