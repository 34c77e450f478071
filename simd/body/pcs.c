#include "body/crc32.h"
#include "kernels/pcs_loops.h"

static void reverse_bits(uint8_t *to, const uint8_t *from, size_t bytes) {
  static const uint8_t reversed[16] = {0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15};
  const vi8 low = v_table(reversed), high = (vi8)((vu16)low << 4);
  if (bytes < VEC_BYTES) {
    gfi_reverse_bits(to, from, bytes);
    return;
  }
  for (size_t next = 0; next < bytes; next += VEC_BYTES) {
    const size_t at = GFI_MIN(next, bytes - VEC_BYTES);
    const vi8 value = v_load(from + at);
    v_store(to + at, v_lookup(high, value & 15) | v_lookup(low, (vi8)((vu16)value >> 4) & 15));
  }
}

/* Decisions go into the sign bits of bytes, which v_signs then packs. */
static void slice(uint8_t *restrict bits, const float *restrict samples, size_t count,
                  const float thresholds[3], bool pam4) {
  const float low = thresholds[0], middle = thresholds[1], high = thresholds[2];
  for (const float *end = samples + count; samples < end; samples += 64) {
    union {
      uint8_t nrz[128];
      uint16_t pam4[64];
    } signs;
    if (pam4)
      for (size_t i = 0; i < 64; i++)
        signs.pam4[i] =
            (uint16_t)((samples[i] > middle ? 0x80 : 0) ^ (samples[i] > low ? 0x8000 : 0) ^
                       (samples[i] > high ? 0x8000 : 0));
    else
      for (size_t i = 0; i < 64; i++)
        signs.nrz[i] = samples[i] > middle ? 0x80 : 0;
    for (size_t i = 0; i < (pam4 ? 128U : 64U); i += VEC_BYTES, bits += VEC_BYTES / 8)
      gfi_store_lsb(bits, v_signs(v_load(signs.nrz + i)));
  }
}

GFI_INLINE vi8 is_inverse(const uint8_t *bits) { return (v_load(bits) ^ v_load(bits + 4)) == -1; }

static size_t find_inverse_runs(const uint8_t *bits, size_t from, size_t end) {
  for (size_t i = from; i < end; i += VEC_BYTES) {
    const uint8_t *at = bits + i;
    const uint64_t found =
        v_signs(is_inverse(at) + is_inverse(at + 1) + is_inverse(at + 8) + is_inverse(at + 9) < -1);
    if (found)
      return GFI_MIN(i + (size_t)__builtin_ctzll(found), end);
  }
  return end;
}

static uint64_t cut_blocks(uint8_t *restrict payloads, const uint8_t *restrict bits,
                           size_t first_bit, size_t count) {
  typedef uint64_t payload __attribute__((vector_size(32)));
  uint64_t headers = 0;
  for (size_t block = count; block--;) {
    const size_t at = first_bit + 257 * block;
    payload low, high;
    memcpy(&low, bits + at / 8, sizeof low);
    memcpy(&high, bits + at / 8 + 1, sizeof high);
    headers = 2 * headers + (bits[at / 8] >> at % 8 & 1);
    low = low >> (at % 8 + 1) | high << (7 - at % 8);
    memcpy(payloads + sizeof low * block, &low, sizeof low);
  }
  return headers;
}

CARRYLESS_TARGET static uint32_t fold_crc32(const uint8_t *bytes, size_t count) {
  word_pair sums[4], next[4];
  const size_t head = (count - 1) % GFI_CRC32_STEP + 1;
  memcpy(sums, bytes + head - GFI_CRC32_STEP, sizeof sums);
  memcpy(next, first_step_mask(head), sizeof next);
  for (size_t i = 0; i < 4; i++)
    sums[i] &= next[i];
  for (size_t at = head; at < count; at += sizeof next) {
    memcpy(next, bytes + at, sizeof next);
    for (size_t i = 0; i < 4; i++)
      sums[i] = carryless_dot(sums[i], (word_pair){FORWARD_512}) ^ next[i];
  }
  return finish_crc32(carryless_dot(sums[0], (word_pair){FORWARD_384}) ^
                      carryless_dot(sums[1], (word_pair){FORWARD_256}) ^
                      carryless_dot(sums[2], (word_pair){FORWARD_128}) ^ sums[3]);
}

static uint32_t crc32(const uint8_t *bytes, size_t count) {
  return carryless_usable() ? fold_crc32(bytes, count) : gfi_pcs_generic.crc32(bytes, count);
}

const gfi_pcs_kernels GFI_TABLE(pcs) = {.reverse_bits = reverse_bits,
                                        .slice = slice,
                                        .unprecode = unprecode,
                                        .demultiplex = demultiplex,
                                        .find_inverse_runs = find_inverse_runs,
                                        .merge_lanes = merge_lanes,
                                        .pack_symbols = pack_symbols,
                                        .descramble = descramble,
                                        .cut_blocks = cut_blocks,
                                        .crc32 = crc32};
