#include "capture/bits.h"

#include "common/message.h"

#include <stdlib.h>
#include <string.h>

static size_t read_unpacked(bit_reader *in, uint8_t *bits, size_t count) {
  uint8_t block[4096];
  size_t done = 0;
  memset(bits, 0, bytes_for(count));
  while (done < count && !in->status) {
    size_t wanted = count - done < sizeof block ? count - done : sizeof block;
    size_t got = reader_bytes(in->input, block, wanted);
    for (size_t i = 0; i < got; i++, done++, in->position++) {
      if (block[i] > 1) {
        in->status = fail(STATUS_INPUT, "%s: byte %llu is %d, but u8 holds one bit a byte, 0 or 1",
                          reader_name(in->input), (unsigned long long)in->position, block[i]);
        return 0;
      }
      bits[done / 8] |= (uint8_t)(block[i] << (7 - done % 8));
    }
    if (got < wanted)
      break;
  }
  return done;
}

static size_t read_packed(bit_reader *in, uint8_t *bits, size_t count) {
  const size_t bytes = bytes_for(count),
               wanted = count > in->held ? bytes_for(count - in->held) : 0;
  const size_t got = reader_bytes(in->input, bits, wanted), there = in->held + 8 * got;
  memset(bits + got, 0, bytes - got);
  unsigned carry = in->rest;
  for (size_t i = 0; in->held && i < bytes; i++) {
    unsigned byte = bits[i];
    bits[i] = (uint8_t)(carry | byte >> in->held);
    carry = byte << (8 - in->held) & 0xFF;
  }
  if (there < count) {
    in->held = in->rest = 0;
    return there < 8 && !bits[0] ? 0 : there;
  }
  const unsigned used = (unsigned)(count - 8 * (bytes - 1)); /* bits of the last byte */
  in->rest = ((unsigned)bits[bytes - 1] << 8 | carry) << used >> 8 & 0xFF;
  in->held = (unsigned)(there - count);
  bits[bytes - 1] &= (uint8_t)(0xFF00 >> used);
  return count;
}

size_t bits_read(bit_reader *in, uint8_t *bits, size_t count) {
  return in->unpacked ? read_unpacked(in, bits, count) : read_packed(in, bits, count);
}

static size_t unpack(uint8_t *unit, const uint8_t *bits, size_t count) {
  /* The product copies a byte eight times, so shifted that each copy has another bit on top. */
  for (size_t i = 0; i < bytes_for(count); i++) {
    uint64_t spread = bits[i] * UINT64_C(0x8040201008040201) >> 7 & UINT64_C(0x0101010101010101);
    memcpy(unit + 8 * i, &spread, sizeof spread);
  }
  return count;
}

static size_t join(bit_writer *out, const uint8_t *restrict bits, size_t count) {
  const size_t bytes = bytes_for(count), total = out->held + count;
  const unsigned shift = out->held;
  uint8_t *restrict unit = out->unit;
  unit[0] = (uint8_t)(out->rest | bits[0] >> shift);
  size_t i = 1;
  /* Eight bytes, read as one big-endian word, give seven. The eighth is then written again. */
  for (uint64_t word; i + sizeof word <= bytes; i += sizeof word - 1) {
    memcpy(&word, bits + i - 1, sizeof word);
    word = __builtin_bswap64(__builtin_bswap64(word) << (8 - shift));
    memcpy(unit + i, &word, sizeof word);
  }
  for (; i < bytes; i++)
    unit[i] = (uint8_t)(bits[i - 1] << (8 - shift) | bits[i] >> shift);
  unit[bytes] = (uint8_t)(bits[bytes - 1] << (8 - shift));
  out->held = total % 8;
  out->rest = unit[total / 8];
  return total / 8;
}

int bits_write(bit_writer *out, const uint8_t *bits, size_t count) {
  if (!out->unpacked && !out->held && count % 8 == 0)
    return output_write(out->file, bits, count / 8);
  const size_t needed = bytes_for(count) * (out->unpacked ? 8 : 1) + 1;
  if (needed > out->unit_bytes) {
    free(out->unit);
    out->unit = malloc(needed);
    out->unit_bytes = out->unit ? needed : 0;
    if (!out->unit)
      return fail_memory();
  }
  size_t bytes = out->unpacked ? unpack(out->unit, bits, count) : join(out, bits, count);
  return output_write(out->file, out->unit, bytes);
}

int bits_close(bit_writer *out) {
  if (out->held)
    output_write(out->file, &(uint8_t){(uint8_t)out->rest}, 1);
  free(out->unit);
  return output_close(out->file);
}
