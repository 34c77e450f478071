#include "codes/crc/crc.h"

#include "codes/crc/divisor.h"

struct gfi_crc {
  gfi_divisor divisor;
  unsigned degree;
  uint32_t terms;
};

gfec_status gfi_crc_create(const gfi_crc **crc, gfi_arena *arena, uint64_t polynomial,
                           gfec_error *error) {
  if (polynomial < 2 || polynomial >> 33)
    return gfi_fail(error, GFEC_ERROR_MODE, "a CRC polynomial must have a degree from 1 to 32");
  gfi_crc *made = GFI_NEW(arena, gfi_crc, 1);
  if (!made)
    return gfi_no_memory(error);
  made->degree = 63 - (unsigned)__builtin_clzll(polynomial);
  const uint64_t terms = polynomial << (64 - made->degree);
  made->terms = (uint32_t)(terms >> 32);
  *crc = made;
  return gfi_divisor_create(&made->divisor, arena, &terms, made->degree, error);
}

uint32_t gfi_crc_terms(const gfi_crc *crc, unsigned *degree) {
  *degree = crc->degree;
  return crc->terms;
}

uint32_t gfi_crc_compute(const gfi_crc *crc, gfi_isa isa, const uint8_t *bits, size_t count) {
  uint64_t remainder[GFI_MAX_DIVISOR_WORDS];
  gfi_divisor_remainder(&crc->divisor, isa, bits, count, remainder);
  return (uint32_t)(remainder[0] >> (64 - crc->degree));
}

void gfi_crc_append(const gfi_crc *crc, gfi_isa isa, uint8_t *bits, size_t count) {
  uint8_t check[8];
  gfi_store_word(check, gfi_crc_compute(crc, isa, bits, count));
  gfi_copy_bits(bits, count, check, 8 * sizeof check - crc->degree, crc->degree);
}
