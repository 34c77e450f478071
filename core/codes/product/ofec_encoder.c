/* The oFEC encoder, bit-sliced: a uint64_t holds one position of all the words of a block row. */
#include "codes/product/ofec.h"

enum {
  MESSAGE_BITS = GFI_OFEC_HALF + GFI_OFEC_NEW_BITS,
  GENERATOR = 0x16F63, /* of the BCH code, whose roots are alpha and alpha^3 */
  GENERATOR_DEGREE = 16
};

struct gfi_ofec_encoder {
  const gfi_ofec *code;
  uint64_t rows_done;
  uint32_t *sources; /* gfi_ofec_line_source of each bit of a block */
  /* Block row R is at R % GFI_OFEC_BLOCK_ROWS, which keeps all that a front half needs. */
  uint64_t rows[GFI_OFEC_BLOCK_ROWS * GFI_OFEC_HALF];
};

gfec_status gfi_ofec_encoder_create(gfi_ofec_encoder **encoder, gfi_arena *arena,
                                    const gfi_ofec *code, gfec_error *error) {
  const size_t line_bits = gfi_ofec_line_bits(code->encoders);
  gfi_ofec_encoder *made = *encoder = GFI_NEW(arena, gfi_ofec_encoder, 1);
  uint32_t *sources = GFI_NEW(arena, uint32_t, line_bits);
  if (!made || !sources)
    return gfi_no_memory(error);
  made->code = code;
  made->sources = sources;
  for (uint32_t n = 0; n < line_bits; n++)
    sources[n] = gfi_ofec_line_source(n, code->encoders, code->symbol_bits);
  return GFEC_OK;
}

static uint64_t *stored_row(gfi_ofec_encoder *encoder, uint64_t row) {
  return encoder->rows + row % GFI_OFEC_BLOCK_ROWS * GFI_OFEC_HALF;
}

/* Moves the bit of lane w to lane w ^ k. */
GFI_INLINE uint64_t twist(uint64_t lanes, unsigned k) {
  GFI_UNROLL(4)
  for (unsigned shift = 1; shift < 16; shift *= 2) {
    const uint64_t mask = UINT64_MAX / ((1U << shift) + 1);
    if (k & shift)
      lanes = (lanes & mask) << shift | (lanes >> shift & mask);
  }
  return lanes;
}

static void encode_row(gfi_ofec_encoder *encoder, const uint8_t *payload) {
  const uint64_t row = encoder->rows_done++;
  uint64_t word[GFI_OFEC_WORD] = {0}, *back = stored_row(encoder, row), parity = 0;
  for (size_t square = 0; row >= GFI_OFEC_START_ROWS && square < 8; square++) {
    const uint64_t *front = stored_row(encoder, gfi_ofec_front_row(row, square)) + 16 * square;
    GFI_UNROLL(16)
    for (unsigned k = 0; k < 16; k++)
      word[16 * square + k] = twist(front[k], k);
  }
  gfi_ofec_read_payload(back, payload, row % GFI_OFEC_BLOCK_ROWS, encoder->code->encoders);
  memcpy(word + GFI_OFEC_HALF, back, GFI_OFEC_NEW_BITS * sizeof *back);
  for (size_t i = 0; i < MESSAGE_BITS; i++)
    parity ^= word[i];
  /* Long division by the generator leaves the remainder behind the message. */
  for (size_t i = 0; i < MESSAGE_BITS; i++) {
    GFI_UNROLL(16)
    for (size_t j = 1; j <= GENERATOR_DEGREE; j++)
      if (GENERATOR >> (GENERATOR_DEGREE - j) & 1)
        word[i + j] ^= word[i];
  }
  for (size_t j = 0; j < GENERATOR_DEGREE; j++)
    parity ^= back[GFI_OFEC_NEW_BITS + j] = word[MESSAGE_BITS + j];
  back[GFI_OFEC_HALF - 1] = parity;
}

void gfi_ofec_encode(gfi_ofec_encoder *encoder, const uint8_t *payload, uint8_t *line) {
  for (size_t row = 0; row < GFI_OFEC_BLOCK_ROWS; row++)
    encode_row(encoder, payload);
  const uint32_t *source = encoder->sources;
  const size_t bytes = gfi_ofec_line_bits(encoder->code->encoders) / 8;
  for (size_t i = 0; i < bytes; i++) {
    unsigned byte = 0;
    GFI_UNROLL(8)
    for (size_t j = 0; j < 8; j++, source++)
      byte = 2 * byte + (unsigned)(encoder->rows[*source / 64] >> *source % 64 & 1);
    line[i] = (uint8_t)byte;
  }
}
