#include "schemes/optical/coherent/checks.h"

gfec_status gfi_line_checks_create(gfi_line_checks *checks, gfi_arena *arena, size_t sequence_bytes,
                                   gfi_isa isa, gfec_error *error) {
  checks->isa = isa;
  checks->sequence = GFI_NEW(arena, uint8_t, sequence_bytes);
  if (!checks->sequence)
    return gfi_no_memory(error);
  /* Squaring the polynomial three times shows that bytes obey the recurrence of the bits. */
  uint8_t *s = checks->sequence;
  unsigned next = 0xFFFF; /* 16 bits, the first one highest */
  for (size_t n = 0; n < 8 * (size_t)16; n++) {
    gfi_set_bit(s, n, next >> 15 & 1);
    next = next << 1 | ((next ^ next >> 2 ^ next >> 11 ^ next >> 15) & 1);
  }
  for (size_t i = 16; i < sequence_bytes; i++)
    s[i] = s[i - 1] ^ s[i - 3] ^ s[i - 12] ^ s[i - 16];
  return gfi_crc_create(&checks->crc, arena, 0x104C11DB7, error);
}

static void complement(uint8_t *bytes) {
  for (size_t i = 0; i < GFI_LINE_CRC_BYTES; i++)
    bytes[i] ^= 0xFF;
}

/* A register that starts as all ones acts like complementing the first 32 bits. */
static uint32_t crc_of(const gfi_line_checks *checks, uint8_t *data, size_t bytes) {
  complement(data);
  const uint32_t crc = gfi_crc_compute(checks->crc, checks->isa, data, 8 * bytes);
  complement(data);
  return ~crc;
}

void gfi_line_append_crc(const gfi_line_checks *checks, uint8_t *data, size_t bytes) {
  const uint32_t crc = crc_of(checks, data, bytes);
  gfi_store_pair(data + bytes, crc >> 16);
  gfi_store_pair(data + bytes + 2, crc);
}

bool gfi_line_crc_holds(const gfi_line_checks *checks, uint8_t *data, size_t bytes) {
  const uint32_t sent = gfi_load_pair(data + bytes) << 16 | gfi_load_pair(data + bytes + 2);
  return crc_of(checks, data, bytes) == sent;
}
