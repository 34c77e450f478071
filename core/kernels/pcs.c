#include "kernels/pcs_loops.h"

static void slice(uint8_t *bits, const float *samples, size_t count, const float thresholds[3],
                  bool pam4) {
  const size_t width = pam4 ? 2 : 1;
  for (size_t byte = 0; byte < count * width / 8; byte++) {
    unsigned value = 0;
    for (size_t shift = 0; shift < 8; shift += width) {
      const float sample = *samples++;
      const unsigned inner = pam4 && (sample > thresholds[0]) != (sample > thresholds[2]);
      value |= ((sample > thresholds[1]) | inner << 1) << shift;
    }
    bits[byte] = (uint8_t)value;
  }
}

static size_t find_inverse_runs(const uint8_t *bits, size_t from, size_t end) {
  for (const uint8_t *at = bits + from; at < bits + end; at++)
    if (((at[0] ^ at[4]) == 255) + ((at[1] ^ at[5]) == 255) + ((at[8] ^ at[12]) == 255) +
            ((at[9] ^ at[13]) == 255) >=
        2)
      return (size_t)(at - bits);
  return end;
}

static uint64_t cut_blocks(uint8_t *restrict payloads, const uint8_t *restrict bits,
                           size_t first_bit, size_t count) {
  uint64_t headers = 0;
  for (size_t block = 0, at = first_bit; block < count; block++, at += 257) {
    const uint8_t *first = bits + at / 8;
    headers |= (uint64_t)(*first >> at % 8 & 1) << block;
    for (size_t i = 0; i < 32; i += 8)
      gfi_store_lsb(payloads + 32 * block + i, gfi_load_shifted(first + i, at % 8 + 1));
  }
  return headers;
}

/* The remainder of a byte is the XOR of those of its bits. */
#define OF_2(base) (base), (base) ^ 0x77073096
#define OF_4(base) OF_2(base), OF_2((base) ^ 0xEE0E612C)
#define OF_8(base) OF_4(base), OF_4((base) ^ 0x076DC419)
#define OF_16(base) OF_8(base), OF_8((base) ^ 0x0EDB8832)
#define OF_32(base) OF_16(base), OF_16((base) ^ 0x1DB71064)
#define OF_64(base) OF_32(base), OF_32((base) ^ 0x3B6E20C8)
#define OF_128(base) OF_64(base), OF_64((base) ^ 0x76DC4190)

static uint32_t crc32(const uint8_t *bytes, size_t count) {
  static const uint32_t remainders[256] = {OF_128(0), OF_128(0xEDB88320)};
  uint32_t state = 0;
  for (size_t i = 0; i < count; i++)
    state = state >> 8 ^ remainders[(state ^ bytes[i]) & 255];
  return state;
}

const gfi_pcs_kernels gfi_pcs_generic = {.reverse_bits = gfi_reverse_bits,
                                         .slice = slice,
                                         .unprecode = unprecode,
                                         .demultiplex = demultiplex,
                                         .find_inverse_runs = find_inverse_runs,
                                         .merge_lanes = merge_lanes,
                                         .pack_symbols = pack_symbols,
                                         .descramble = descramble,
                                         .cut_blocks = cut_blocks,
                                         .crc32 = crc32};
