/* A mode from your own parts: a quasi-cyclic LDPC code, a block interleaver and 8PSK. */
#include "radio.h"

#include <gigafec/custom.h>
#include <string.h>

enum { LIFTING = 127, ROWS = 4, COLUMNS = 12, DATA_COLUMNS = COLUMNS - ROWS };
enum { BITS = COLUMNS * LIFTING, LABEL_BITS = 3, SYMBOLS = BITS / LABEL_BITS, POINTS = 8 };

/* An array code on the data, and a staircase of parity blocks, which is always invertible. */
static size_t fill_matrix(gfec_circulant *blocks) {
  size_t count = 0;
  for (uint32_t row = 0; row < ROWS; row++) {
    for (uint32_t column = 0; column < DATA_COLUMNS; column++)
      blocks[count++] = (gfec_circulant){row, column, (1U << row) * (column + 1) * 5 % LIFTING};
    for (uint32_t step = row ? row - 1 : 0; step <= row; step++)
      blocks[count++] = (gfec_circulant){row, DATA_COLUMNS + step, 0};
  }
  return count;
}

static gfec_mode *create_mode(void) {
  gfec_circulant blocks[ROWS * COLUMNS];
  const gfec_code code = {.size = sizeof code,
                          .circulants = blocks,
                          .circulant_count = fill_matrix(blocks),
                          .lifting_size = LIFTING,
                          .rows = ROWS,
                          .columns = COLUMNS};

  int32_t permutation[BITS]; /* written down three columns, read by rows */
  for (int32_t bit = 0; bit < BITS; bit++)
    permutation[bit] = bit % LABEL_BITS * SYMBOLS + bit / LABEL_BITS;
  float points[POINTS][2];
  for (int step = 0; step < POINTS; step++) {
    const int gray_label = step ^ step >> 1;
    points[gray_label][0] = (float)cos(2 * acos(-1) * step / POINTS);
    points[gray_label][1] = (float)sin(2 * acos(-1) * step / POINTS);
  }
  const gfec_modulation modulation = {.size = sizeof modulation,
                                      .permutation = permutation,
                                      .sent_bits = BITS,
                                      .points = points[0],
                                      .point_count = POINTS};
  gfec_mode *mode;
  CHECK(gfec_mode_create_custom(&mode, &code, &modulation, &error));
  return mode;
}

int main(void) {
  gfec_mode *mode = create_mode();
  gfec_decoder *decoder;
  CHECK(gfec_decoder_create(&decoder, mode, NULL, &error));

  uint8_t sent[DATA_COLUMNS * LIFTING / 8], decoded[sizeof sent];
  float symbols[2 * SYMBOLS];
  random_payload(sent, sizeof sent);
  gfec_frame frame = transmit(mode, sent, 9.5, symbols);
  frame.payload = decoded;
  CHECK(gfec_decode(decoder, &frame, 1, &error));
  printf("%u bits corrected in %u iterations\n", frame.corrected, frame.iterations);

  gfec_decoder_destroy(decoder);
  gfec_mode_destroy(mode);
  return !frame.ok || memcmp(decoded, sent, sizeof sent) != 0;
}
