/* The inner code of 400ZR: a double-extended Hamming code of 119 message and 9 parity bits. */
#ifndef GFI_HAMMING_H
#define GFI_HAMMING_H

#include "kernels/hamming.h"

enum { GFI_HAMMING_MESSAGE_BITS = 119, GFI_HAMMING_PARITY_BITS = 9 };

typedef struct gfi_hamming {
  gfi_hamming_tables tables;
  uint32_t parity_of_check[GFI_HAMMING_PARITY_BITS];
} gfi_hamming;

void gfi_hamming_init(gfi_hamming *code);

/* Replaces the last 9 bits of a packed word with the parity of the others. */
void gfi_hamming_encode(const gfi_hamming *code, uint8_t *word);

#endif
