/* The arithmetic of an NR transport block: TS 38.212 clauses 5.2.2, 5.4.2, 7.2.1 and 7.2.2. */
#ifndef GFI_NR_TRANSPORT_H
#define GFI_NR_TRANSPORT_H

#include "schemes/nr/code.h"

enum { GFI_NR_BLOCK_CRC_BITS = 24, GFI_NR_VERSIONS = 4 };

typedef struct gfi_nr_transport {
  /* Given. */
  size_t payload_bits; /* A */
  size_t r1024;        /* the target rate, times 1024 */
  size_t sent_bits;    /* G */
  size_t qm, layers;
  size_t nref, tbs_lbrm; /* either limits the buffer; 0: no limit */

  /* Derived. */
  const gfi_nr_graph *base;
  size_t crc_bits;
  size_t blocks;     /* C */
  size_t piece_bits; /* what a block holds of the payload and its CRC */
  size_t block_bits; /* K': with the block's own CRC */
  size_t lifting_size;
  size_t buffer_bits;  /* N_cb */
  size_t short_blocks; /* the first so many blocks send block_sent[0] bits, the others [1] */
  size_t block_sent[2];
} gfi_nr_transport;

gfec_status gfi_nr_transport_derive(gfi_nr_transport *tb, gfec_error *error);

static inline size_t gfi_nr_fillers(const gfi_nr_transport *tb) {
  return tb->base->information_columns * tb->lifting_size - tb->block_bits;
}

/* k0: where a redundancy version starts in the circular buffer. */
size_t gfi_nr_start(const gfi_nr_transport *tb, unsigned rv);

/* The position in the whole graph of each of a block's `count` sent bits, after the interleaver. */
void gfi_nr_select(const gfi_nr_transport *tb, unsigned rv, int32_t *positions, size_t count);

/* The set of rows that a redundancy version sends parity of, in any block. */
uint64_t gfi_nr_rows_sent(const gfi_nr_transport *tb, unsigned rv);

/* The set of rows with parity in the circular buffer. */
uint64_t gfi_nr_rows_buffered(const gfi_nr_transport *tb);

#endif
