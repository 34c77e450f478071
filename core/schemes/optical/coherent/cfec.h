/* C-FEC, the concatenated code of 400ZR: five staircase blocks, a scrambler, a convolutional
 * interleaver of 119-bit units, and a Hamming word for each unit.
 *
 * The order within a frame is gigafec's own, and does not interwork. First come the five blocks'
 * payloads, each with a CRC and a 6-bit block count, then their parity, then zeros. That way, what
 * is still in the interleaver when a stream ends is only parity. */
#ifndef GFI_CFEC_H
#define GFI_CFEC_H

#include "codes/product/hamming.h"
#include "codes/product/staircase.h"
#include "schemes/optical/coherent/checks.h"

enum {
  GFI_CFEC_BLOCKS = 5,
  GFI_CFEC_BLOCK_PAYLOAD_BYTES = 244664 / 8,
  GFI_CFEC_SENT_PAYLOAD_BITS = 244664 + 32 + 6, /* of a block; its other 34 are zeros */
  GFI_CFEC_UNITS = 10976,
  GFI_CFEC_OUTER_BYTES = GFI_CFEC_UNITS * GFI_HAMMING_MESSAGE_BITS / 8,
  GFI_CFEC_LINE_BITS = GFI_CFEC_UNITS * GFI_HAMMING_BITS,
  GFI_CFEC_MAX_DELAY = 480, /* units */
  GFI_CFEC_TURNS = 8        /* words that take turns on the line, a symbol each */
};

/* By how many units the interleaver delays unit n. */
static inline size_t gfi_cfec_delay(size_t n) { return 32 * (15 - n % 16); }

/* The symbol that carries byte `byte` of word `word`. */
static inline size_t gfi_cfec_symbol(size_t word, size_t byte) {
  return word / GFI_CFEC_TURNS * GFI_CFEC_TURNS * GFI_HAMMING_BYTES + byte * GFI_CFEC_TURNS +
         word % GFI_CFEC_TURNS;
}

/* Where the parity of a block's row starts among the outer bits of a frame. */
static inline size_t gfi_cfec_parity_start(size_t block, size_t row) {
  return GFI_CFEC_BLOCKS * (size_t)GFI_CFEC_SENT_PAYLOAD_BITS +
         (block * GFI_STAIRCASE_ROWS + row) * GFI_STAIRCASE_PARITY_BITS;
}

/* The error decorrelator, which is gigafec's own too. A Hamming word that is decoded wrongly has
 * several errors, more than one row of a staircase block could correct. So a block's payload bytes
 * enter the staircase code a little over a row apart. */
enum { GFI_CFEC_SPREAD_BYTES = GFI_STAIRCASE_PAYLOAD_BITS / 8, GFI_CFEC_SPREAD_STEP = 71 };

static inline size_t gfi_cfec_next_place(size_t place) {
  place += GFI_CFEC_SPREAD_STEP;
  return place < GFI_CFEC_SPREAD_BYTES ? place : place - GFI_CFEC_SPREAD_BYTES;
}

static inline void gfi_cfec_spread(uint8_t *spread, const uint8_t *payload) {
  for (size_t i = 0, place = 0; i < GFI_CFEC_SPREAD_BYTES; i++, place = gfi_cfec_next_place(place))
    spread[place] = payload[i];
}

static inline void gfi_cfec_gather(uint8_t *payload, const uint8_t *spread) {
  for (size_t i = 0, place = 0; i < GFI_CFEC_SPREAD_BYTES; i++, place = gfi_cfec_next_place(place))
    payload[i] = spread[place];
}

/* What the inner decoder hands on for each staircase block. */
typedef struct gfi_cfec_room {
  uint8_t block[GFI_STAIRCASE_BITS / 8 + GFI_SLACK];
  uint64_t lost_rows[GFI_STAIRCASE_ROWS / 64];
  uint8_t undecoded[GFI_CFEC_BLOCK_PAYLOAD_BYTES]; /* its payload as it was received */
} gfi_cfec_room;

/* All buffers are arena memory. */
typedef struct gfi_cfec_encoder gfi_cfec_encoder;

gfec_status gfi_cfec_encoder_create(gfi_cfec_encoder **encoder, gfi_arena *arena, gfi_isa isa,
                                    gfec_error *error);

/* A frame's payload to its outer bits, and those (which it changes) to its line bits. */
void gfi_cfec_encode_outer(gfi_cfec_encoder *encoder, const uint8_t *payload, uint8_t *outer);
void gfi_cfec_encode_inner(gfi_cfec_encoder *encoder, uint8_t *outer, uint8_t *line);

#endif
