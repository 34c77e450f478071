/* The scrambling sequences of 5G NR and Wi-Fi. */
#ifndef GFI_SCRAMBLER_H
#define GFI_SCRAMBLER_H

#include "base/base.h"

enum { GFI_GOLD_MAX_READ = 8192, GFI_GOLD_WINDOW_WORDS = 512 };

/* The Gold sequence of TS 38.211 clause 5.2.1, generated as it is read. Starts zeroed. */
typedef struct gfi_gold {
  uint32_t c_init;
  size_t first, count; /* the words of the two m-sequences that the window holds */
  uint64_t x1[GFI_GOLD_WINDOW_WORDS], x2[GFI_GOLD_WINDOW_WORDS]; /* packed bits */
} gfi_gold;

/* Costs nothing if `c_init` is the present one. */
void gfi_gold_seed(gfi_gold *gold, uint32_t c_init);

/* Packs bits `first` to `first` + `count` - 1, at most GFI_GOLD_MAX_READ, into arena memory, and
 * may write more. Reading far back starts the sequence again. */
void gfi_gold_read(gfi_gold *gold, uint8_t *bits, size_t first, size_t count);

/* Packs the first `count` bits, however many, into arena memory. */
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
