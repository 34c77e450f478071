#include "codes/product/hamming.h"

#include "codes/product/parity.h"

enum { MESSAGE_BITS = GFI_HAMMING_MESSAGE_BITS, PARITY_BITS = GFI_HAMMING_PARITY_BITS };

/* Index i has the column: its own 7 bits, then 1 if i % 8 is 0, 3, 5 or 7, then 1. The parity bits
 * have the indices below, and the message bits the others in rising order. */
void gfi_hamming_init(gfi_hamming *code) {
  static const uint8_t parity_indices[PARITY_BITS] = {63, 95, 111, 119, 121, 123, 125, 126, 127};
  gfi_hamming_tables *t = &code->tables;
  uint32_t columns[GFI_HAMMING_BITS];
  memset(code, 0, sizeof *code);
  memset(t->position, GFI_HAMMING_NONE, sizeof t->position);
  for (unsigned i = 0, passed = 0; i < GFI_HAMMING_BITS; i++) {
    const unsigned at = parity_indices[passed] == i ? MESSAGE_BITS + passed++ : i - passed;
    t->column[at] = (uint8_t)(i | (0xA9U >> i % 8 & 1) << 7);
    t->position[t->column[at]] = (uint8_t)at;
    columns[at] = 256U | t->column[at];
    for (unsigned byte = 0; byte < 256; byte++)
      t->by_byte[at / 8][byte] ^= (uint16_t)(byte >> (7 - at % 8) & 1 ? columns[at] : 0);
  }
  gfi_invert_checks(code->parity_of_check, columns + MESSAGE_BITS, PARITY_BITS);
  for (unsigned odd = 0; odd < 2; odd++)
    for (unsigned p = 0; p < GFI_HAMMING_PATTERNS; p++)
      t->pattern[odd][p] = (uint8_t)(p << 1 | ((unsigned)__builtin_parity(p) == odd));
}

void gfi_hamming_encode(const gfi_hamming *code, uint8_t *word) {
  uint8_t *end = word + GFI_HAMMING_BYTES - 2;
  const unsigned syndrome = gfi_hamming_syndrome(&code->tables, word);
  gfi_store_pair(end,
                 gfi_load_pair(end) ^ gfi_parity_for(code->parity_of_check, PARITY_BITS, syndrome));
}
