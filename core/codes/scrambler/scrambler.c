#include "codes/scrambler/scrambler.h"

/* Over GF(2), p(x)^64 = p(x^64): the words of an m-sequence obey the same recurrence as its bits.
 * So only the first GOLD_DEGREE words are made bit by bit. */
enum { GOLD_DEGREE = 31, GOLD_SKIPPED_BITS = 1600, GOLD_READ_WORDS = GFI_GOLD_MAX_READ / 64 + 1 };

void gfi_gold_seed(gfi_gold *gold, uint32_t c_init) {
  if (c_init != gold->c_init)
    gold->count = 0;
  gold->c_init = c_init;
}

/* Each register holds x[n] to x[n + 30] from bit 31 down, and a step yields 16 new bits. */
static void gold_restart(gfi_gold *gold) {
  uint32_t x1 = (uint32_t)1 << 31, x2 = 0;
  for (unsigned i = 0; i < GOLD_DEGREE; i++)
    x2 |= (gold->c_init >> i & 1) << (31 - i);
  for (size_t at = 0; at < GOLD_DEGREE * sizeof(uint64_t); at += 2) {
    gfi_store_pair((uint8_t *)gold->x1 + at, x1 >> 16);
    gfi_store_pair((uint8_t *)gold->x2 + at, x2 >> 16);
    x1 = x1 << 16 | (x1 ^ x1 << 3) >> 16 << 1;
    x2 = x2 << 16 | (x2 ^ x2 << 1 ^ x2 << 2 ^ x2 << 3) >> 16 << 1;
  }
  gold->first = 0;
  gold->count = GOLD_DEGREE;
}

static void gold_fill(gfi_gold *gold, size_t count) {
  uint64_t *x1 = gold->x1, *x2 = gold->x2;
  for (size_t n = gold->count - GOLD_DEGREE; n + GOLD_DEGREE < count; n++) {
    x1[n + GOLD_DEGREE] = x1[n + 3] ^ x1[n];
    x2[n + GOLD_DEGREE] = x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n];
  }
  gold->count = GFI_MAX(gold->count, count);
}

static uint64_t eight_bytes(const uint8_t *bytes) {
  uint64_t word;
  memcpy(&word, bytes, sizeof word);
  return word;
}

void gfi_gold_read(gfi_gold *gold, uint8_t *restrict bits, size_t first, size_t count) {
  enum { SLIDE = GFI_GOLD_WINDOW_WORDS - GOLD_READ_WORDS };
  GFI_ASSERT(count <= GFI_GOLD_MAX_READ);
  const size_t word = (GOLD_SKIPPED_BITS + first) / 64, words = (count + 63) / 64;
  const unsigned shift = (GOLD_SKIPPED_BITS + first) % 64;
  if (!gold->count || word < gold->first)
    gold_restart(gold);
  while (word - gold->first > SLIDE) {
    gold_fill(gold, GFI_GOLD_WINDOW_WORDS);
    memcpy(gold->x1, gold->x1 + SLIDE, GOLD_READ_WORDS * sizeof(uint64_t));
    memcpy(gold->x2, gold->x2 + SLIDE, GOLD_READ_WORDS * sizeof(uint64_t));
    gold->first += SLIDE;
    gold->count = GOLD_READ_WORDS;
  }
  const size_t at = word - gold->first;
  gold_fill(gold, at + words + 1);
  const uint8_t *x1 = (const uint8_t *)(gold->x1 + at) + shift / 8;
  const uint8_t *x2 = (const uint8_t *)(gold->x2 + at) + shift / 8;
  /* Each byte is shifted by itself, and takes its last bits from the next. */
  const uint64_t own = 0x0101010101010101U * (uint8_t)(0xFF << shift % 8);
  for (size_t i = 0; i < 8 * words; i += 8) {
    const uint64_t present = eight_bytes(x1 + i) ^ eight_bytes(x2 + i);
    const uint64_t next = eight_bytes(x1 + i + 1) ^ eight_bytes(x2 + i + 1);
    const uint64_t shifted = (present << shift % 8 & own) | (next >> (8 - shift % 8) & ~own);
    memcpy(bits + i, &shifted, sizeof shifted);
  }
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

void gfi_gold_sequence(uint8_t *bits, uint32_t c_init, size_t count) {
  gfi_gold gold = {0};
  gfi_gold_seed(&gold, c_init);
  for (size_t at = 0; at < count; at += GFI_GOLD_MAX_READ)
    gfi_gold_read(&gold, bits + at / 8, at, GFI_MIN(count - at, GFI_GOLD_MAX_READ));
}
