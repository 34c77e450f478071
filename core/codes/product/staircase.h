/* The staircase code of ITU-T G.709.2. A block has 512 rows of 478 payload and 32 parity bits. Row
 * j is the right half of a BCH word that corrects three errors, whose left half is a column of the
 * block before. Blocks are packed by rows, in arena memory. */
#ifndef GFI_STAIRCASE_H
#define GFI_STAIRCASE_H

#include "codes/product/product.h"
#include "kernels/staircase.h"

enum {
  GFI_STAIRCASE_COLUMNS = 510,
  GFI_STAIRCASE_PAYLOAD_COLUMNS = 478,
  GFI_STAIRCASE_PARITY_BITS = GFI_STAIRCASE_COLUMNS - GFI_STAIRCASE_PAYLOAD_COLUMNS, /* of a row */
  GFI_STAIRCASE_BITS = GFI_STAIRCASE_ROWS * GFI_STAIRCASE_COLUMNS,
  GFI_STAIRCASE_PAYLOAD_BITS = GFI_STAIRCASE_ROWS * GFI_STAIRCASE_PAYLOAD_COLUMNS,
  GFI_STAIRCASE_DELAY = 6 /* blocks by which the decoder's output follows its input */
};

/* Immutable. A word's places are its left half, from the top row down, and then its right half. A
 * syndrome is x, x^3 and x^5 summed over the locators x in GF(1024), and two more checks. */
typedef struct gfi_staircase {
  gfi_staircase_tables tables;
  uint16_t word_of_column[GFI_STAIRCASE_COLUMNS]; /* in the next block */
  uint16_t column_of_word[GFI_STAIRCASE_ROWS];    /* from word 2 on; the first two have zeros */
  uint32_t parity_of_check[32];                   /* the parity bits that give each syndrome bit */

  /* By element of the field. */
  uint32_t check[1024]; /* the parity-check column of that locator */
  uint16_t place[1024]; /* or GFI_STAIRCASE_NO_PLACE */
  uint16_t log[1024], exp[2 * 1023];
  uint16_t quadratic[1024], cubic[1024][2]; /* y with y^2 + y = c; two with y^3 + y = c; or 0 */
} gfi_staircase;

enum { GFI_STAIRCASE_NO_PLACE = 1023 };

gfec_status gfi_staircase_create(const gfi_staircase **code, gfi_arena *arena, gfec_error *error);

/* The parity bits, and the two spare ones, are the last 34 bits of an unpacked row. */
static inline void gfi_staircase_set_parity(uint8_t *rows, size_t row, uint32_t parity) {
  uint8_t *end = rows + (row + 1) * GFI_STAIRCASE_ROW_BYTES - 8;
  gfi_store_word(end, gfi_load_word(end) >> 34 << 34 | (uint64_t)parity << 2);
}

typedef struct gfi_staircase_encoder gfi_staircase_encoder;

/* The block before the first one is zero. */
gfec_status gfi_staircase_encoder_create(gfi_staircase_encoder **encoder, gfi_arena *arena,
                                         const gfi_staircase *code, gfi_isa isa, gfec_error *error);
void gfi_staircase_encode(gfi_staircase_encoder *encoder, const uint8_t *payload, uint8_t *block);

typedef struct gfi_staircase_decoder gfi_staircase_decoder;

gfec_status gfi_staircase_decoder_create(gfi_staircase_decoder **decoder, gfi_arena *arena,
                                         const gfi_staircase *code, gfi_isa isa, gfec_error *error);

/* Forgets all blocks. */
void gfi_staircase_restart(gfi_staircase_decoder *decoder);

/* Takes the next block, which must stay in place for GFI_STAIRCASE_DELAY more calls. Unless
 * `payload` is NULL, also gives the block that came that many calls ago. */
void gfi_staircase_decode(gfi_staircase_decoder *decoder, const gfi_product_input *input,
                          uint8_t *payload, gfi_product_result *result);

#endif
