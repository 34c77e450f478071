#include "schemes/optical/coherent/cfec.h"

struct gfi_cfec_encoder {
  gfi_hamming hamming;
  gfi_line_checks checks;
  gfi_staircase_encoder *staircase;
  uint8_t *payload, *spread, *block;
  unsigned block_count;
  /* The interleaver's output, as words: this frame's, and the start of the next one's. */
  uint8_t words[GFI_CFEC_UNITS + GFI_CFEC_MAX_DELAY][GFI_HAMMING_BYTES];
};

gfec_status gfi_cfec_encoder_create(gfi_cfec_encoder **encoder, gfi_arena *arena, gfi_isa isa,
                                    gfec_error *error) {
  gfi_cfec_encoder *e = *encoder = GFI_NEW(arena, gfi_cfec_encoder, 1);
  if (!e)
    return gfi_no_memory(error);
  const gfi_staircase *code;
  gfi_hamming_init(&e->hamming);
  GFI_TRY(gfi_line_checks_create(&e->checks, arena, GFI_CFEC_OUTER_BYTES, isa, error));
  GFI_TRY(gfi_staircase_create(&code, arena, error));
  GFI_TRY(gfi_staircase_encoder_create(&e->staircase, arena, code, isa, error));
  e->payload = GFI_NEW(arena, uint8_t, GFI_STAIRCASE_PAYLOAD_BITS / 8);
  e->spread = GFI_NEW(arena, uint8_t, GFI_CFEC_SPREAD_BYTES);
  e->block = GFI_NEW(arena, uint8_t, GFI_STAIRCASE_BITS / 8);
  return e->payload && e->spread && e->block ? GFEC_OK : gfi_no_memory(error);
}

void gfi_cfec_encode_outer(gfi_cfec_encoder *encoder, const uint8_t *payload, uint8_t *outer) {
  const size_t bytes = GFI_CFEC_BLOCK_PAYLOAD_BYTES;
  memset(outer, 0, GFI_CFEC_OUTER_BYTES);
  for (size_t b = 0; b < GFI_CFEC_BLOCKS; b++) {
    memcpy(encoder->payload, payload + b * bytes, bytes);
    gfi_line_append_crc(&encoder->checks, encoder->payload, bytes);
    encoder->payload[bytes + GFI_LINE_CRC_BYTES] = (uint8_t)(encoder->block_count++ << 2);
    gfi_cfec_spread(encoder->spread, encoder->payload);
    gfi_staircase_encode(encoder->staircase, encoder->spread, encoder->block);
    gfi_copy_bits(outer, b * GFI_CFEC_SENT_PAYLOAD_BITS, encoder->payload, 0,
                  GFI_CFEC_SENT_PAYLOAD_BITS);
    for (size_t row = 0; row < GFI_STAIRCASE_ROWS; row++)
      gfi_copy_bits(outer, gfi_cfec_parity_start(b, row), encoder->block,
                    row * GFI_STAIRCASE_COLUMNS + GFI_STAIRCASE_PAYLOAD_COLUMNS,
                    GFI_STAIRCASE_PARITY_BITS);
  }
}

void gfi_cfec_encode_inner(gfi_cfec_encoder *encoder, uint8_t *outer, uint8_t *line) {
  gfi_xor_bytes(outer, encoder->checks.sequence, GFI_CFEC_OUTER_BYTES);
  memcpy(encoder->words[0], encoder->words[GFI_CFEC_UNITS],
         GFI_CFEC_MAX_DELAY * sizeof encoder->words[0]);
  for (size_t n = 0; n < GFI_CFEC_UNITS; n++) /* with 9 bits too many, which the parity replaces */
    gfi_copy_bits(encoder->words[n + gfi_cfec_delay(n)], 0, outer, n * GFI_HAMMING_MESSAGE_BITS,
                  GFI_HAMMING_BITS);
  for (size_t n = 0; n < GFI_CFEC_UNITS; n++) {
    gfi_hamming_encode(&encoder->hamming, encoder->words[n]);
    for (size_t byte = 0; byte < GFI_HAMMING_BYTES; byte++)
      line[gfi_cfec_symbol(n, byte)] = encoder->words[n][byte];
  }
}
