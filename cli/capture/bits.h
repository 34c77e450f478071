/* Files of bits, packed or one per byte. Packed frames follow each other without padding, so a
 * frame may begin inside a byte. */
#ifndef CLI_BITS_H
#define CLI_BITS_H

#include "capture/output.h"
#include "capture/reader.h"

static inline size_t bytes_for(size_t bits) { return (bits + 7) / 8; }
static inline int bit_at(const uint8_t *bits, size_t i) { return bits[i / 8] >> (7 - i % 8) & 1; }

/* Set the first two members of these and zero the rest. */
typedef struct bit_reader {
  reader *input;
  bool unpacked;
  int status;
  uint64_t position;   /* unpacked: bytes read */
  unsigned held, rest; /* packed: the last byte's `held` unread bits, at the top of `rest` */
} bit_reader;

typedef struct bit_writer {
  output *file;
  bool unpacked;
  unsigned held, rest;
  uint8_t *unit;
  size_t unit_bytes;
} bit_writer;

/* Packs the next `count` bits into `bits`, and returns how many there were; zeros stand for the
 * others. Fewer than 8 zero bits at the end of a packed file are padding, and count as none. */
size_t bits_read(bit_reader *in, uint8_t *bits, size_t count);

/* Writes a frame as one unit (see output_write). The spare bits of its last byte must be zero. */
int bits_write(bit_writer *out, const uint8_t *bits, size_t count);

/* Pads the last byte with zeros, and closes the file if there is one. */
int bits_close(bit_writer *out);

#endif
