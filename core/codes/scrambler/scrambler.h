/* The scrambling sequences of 5G NR and Wi-Fi. */
#ifndef GFI_SCRAMBLER_H
#define GFI_SCRAMBLER_H

#include "base/base.h"

/* The first `count` bits of TS 38.211 clause 5.2.1, packed, into arena memory. */
void gfi_gold_sequence(uint8_t *bits, uint32_t c_init, size_t count);

/* x^7 + x^4 + 1 repeats after 127 bits, and so after 127 bytes. Each seed starts at one of them. */
enum { GFI_WIFI_PERIOD = 127 };

typedef struct gfi_wifi_scrambler {
  uint8_t bytes[2 * GFI_WIFI_PERIOD];
  uint8_t start[GFI_WIFI_PERIOD + 1]; /* by the first 7 bits of the sequence */
} gfi_wifi_scrambler;

void gfi_wifi_scrambler_init(gfi_wifi_scrambler *scrambler);

/* The first byte of the sequence from a state of 1 to 127, whose bit 6 is the cell x7. */
uint8_t gfi_wifi_first_byte(unsigned state);

/* XORs in the sequence that begins like `first_byte`. Only its first 7 bits count. */
void gfi_wifi_scramble(const gfi_wifi_scrambler *scrambler, uint8_t first_byte, uint8_t *bytes,
                       size_t count);

#endif
