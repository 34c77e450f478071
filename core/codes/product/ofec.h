/* oFEC: a braided product code of extended BCH(256,239) words, and its interleaver. Encoder and
 * decoder work an interleaver block at a time. kernels/ofec.h has the terms and the layout. */
#ifndef GFI_OFEC_H
#define GFI_OFEC_H

#include "codes/product/product.h"
#include "kernels/ofec.h"

enum {
  GFI_OFEC_NEW_BITS = 111,  /* of payload in each word */
  GFI_OFEC_START_ROWS = 20, /* an encoder's first block rows, whose front halves are zero */
  GFI_OFEC_MAX_SOFT_PASSES = 16
};

/* Immutable. */
typedef struct gfi_ofec {
  unsigned encoders;    /* 2 or 4 */
  unsigned symbol_bits; /* of both polarisations: 4 or 8 */
  gfi_ofec_tables tables;
} gfi_ofec;

gfec_status gfi_ofec_create(const gfi_ofec **code, gfi_arena *arena, unsigned encoders,
                            unsigned symbol_bits, gfec_error *error);

static inline size_t gfi_ofec_payload_bits(unsigned encoders) {
  return (size_t)encoders * GFI_OFEC_BLOCK_ROWS * 16 * GFI_OFEC_NEW_BITS;
}
static inline size_t gfi_ofec_line_bits(unsigned encoders) {
  return (size_t)encoders / 2 * GFI_OFEC_INTERLEAVER_BITS;
}

/* The block row that holds square `square` of the front halves of block row `row`. */
static inline uint64_t gfi_ofec_front_row(uint64_t row, size_t square) {
  return (row ^ 1) - GFI_OFEC_START_ROWS + 2 * square;
}

/* Between an interleaver block's packed payload, in arena memory, and the lanes' bits at the first
 * GFI_OFEC_NEW_BITS positions of its block row `row`. Write the rows in rising order. */
void gfi_ofec_read_payload(uint64_t *bits, const uint8_t *payload, size_t row, unsigned encoders);
void gfi_ofec_write_payload(uint8_t *payload, const uint64_t *bits, size_t row, unsigned encoders);

/* ---- Encoder ---- */

typedef struct gfi_ofec_encoder gfi_ofec_encoder;

gfec_status gfi_ofec_encoder_create(gfi_ofec_encoder **encoder, gfi_arena *arena,
                                    const gfi_ofec *code, gfec_error *error);

/* Encodes the next interleaver block. Both buffers are packed arena memory. */
void gfi_ofec_encode(gfi_ofec_encoder *encoder, const uint8_t *payload, uint8_t *line);

/* ---- Decoder ---- */

typedef struct gfi_ofec_decoder gfi_ofec_decoder;

/* Two hard passes follow the soft ones. With `early_stop`, a soft pass does not search a block row
 * whose words are all codewords. */
gfec_status gfi_ofec_decoder_create(gfi_ofec_decoder **decoder, gfi_arena *arena,
                                    const gfi_ofec *code, gfi_isa isa, unsigned soft_passes,
                                    bool early_stop, gfec_error *error);

/* By how many blocks the output follows the input. */
size_t gfi_ofec_delay(unsigned soft_passes);

/* Forgets all blocks. */
void gfi_ofec_restart(gfi_ofec_decoder *decoder);

/* Takes the next block, as int8 LLRs in the line's order. Unless `payload` (arena memory) is NULL,
 * also gives the block that came gfi_ofec_delay calls ago. */
void gfi_ofec_decode(gfi_ofec_decoder *decoder, const gfi_product_input *input, uint8_t *payload,
                     gfi_product_result *result);

#endif
