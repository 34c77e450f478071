#include "codes/scrambler/scrambler.h"

enum { GOLD_SKIPPED_BITS = 1600 };

/* Each register holds x[n] to x[n + 30] from bit 31 down, so one step yields up to 28 new bits. */
static void gold_advance(uint32_t *x1, uint32_t *x2, unsigned bits) {
  const uint32_t wanted = UINT32_MAX << (32 - bits);
  *x1 = *x1 << bits | ((*x1 ^ *x1 << 3) & wanted) >> (31 - bits);
  *x2 = *x2 << bits | ((*x2 ^ *x2 << 1 ^ *x2 << 2 ^ *x2 << 3) & wanted) >> (31 - bits);
}

void gfi_gold_sequence(uint8_t *bits, uint32_t c_init, size_t count) {
  uint32_t x1 = (uint32_t)1 << 31, x2 = 0;
  for (unsigned i = 0; i < 31; i++)
    x2 |= (c_init >> i & 1) << (31 - i);
  for (unsigned i = 0; i < GOLD_SKIPPED_BITS; i += 16)
    gold_advance(&x1, &x2, 16);
  for (size_t i = 0; i < gfi_bytes(count); i += 3) {
    for (unsigned byte = 0; byte < 3; byte++)
      bits[i + byte] = (uint8_t)((x1 ^ x2) >> (24 - 8 * byte));
    gold_advance(&x1, &x2, 24);
  }
  gfi_clear_spare_bits(bits, count);
}

uint8_t gfi_wifi_first_byte(unsigned state) {
  for (int i = 0; i < 8; i++)
    state = state << 1 | ((state >> 6 ^ state >> 3) & 1);
  return (uint8_t)state;
}

void gfi_wifi_scrambler_init(gfi_wifi_scrambler *scrambler) {
  uint8_t byte = UINT8_MAX;
  scrambler->start[0] = 0;
  for (size_t i = 0; i < GFI_WIFI_PERIOD; i++) {
    byte = gfi_wifi_first_byte(byte); /* the state is the last 7 bits put out */
    scrambler->bytes[i] = scrambler->bytes[GFI_WIFI_PERIOD + i] = byte;
    scrambler->start[byte >> 1] = (uint8_t)i;
  }
}

void gfi_wifi_scramble(const gfi_wifi_scrambler *scrambler, uint8_t first_byte, uint8_t *bytes,
                       size_t count) {
  if (first_byte >> 1 == 0)
    return;
  const uint8_t *period = scrambler->bytes + scrambler->start[first_byte >> 1];
  for (size_t i = 0; i < count; i += GFI_WIFI_PERIOD)
    gfi_xor_bytes(bytes + i, period, GFI_MIN(count - i, (size_t)GFI_WIFI_PERIOD));
}
