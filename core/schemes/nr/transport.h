/* An NR transport block and its code blocks: TS 38.212 clauses 5.2.2, 5.4.2.1, 7.2.1 and 7.2.2, and
 * the code block groups of TS 38.214 clause 6.1.5.1. */
#ifndef GFI_NR_TRANSPORT_H
#define GFI_NR_TRANSPORT_H

#include "schemes/nr/rate_matching.h"

/* The largest transport block of TS 38.214 has 1,277,992 bits. */
enum { GFI_NR_MAX_PAYLOAD_BITS = 1 << 22 };

typedef struct gfi_nr_transport {
  gfec_nr_grant grant;
  gfi_nr_layout layout; /* of every code block */
  gfec_nr_crc crc;      /* of the transport block */
  size_t blocks;        /* C */
  size_t piece_bits;    /* what a code block holds of the payload and its CRC */

  size_t groups; /* M; 1 without code block groups */
  uint32_t groups_sent, groups_flushed;
  size_t short_blocks; /* the first so many sent blocks have block_sent[0] bits, the others [1] */
  size_t block_sent[2];
} gfi_nr_transport;

/* Copies a caller's grant, and segments the block. Looks only at the grant's fixed members. */
gfec_status gfi_nr_transport_segment(gfi_nr_transport *tb, const gfec_nr_grant *grant,
                                     gfec_error *error);

/* The same, and shares out the sent bits. */
gfec_status gfi_nr_transport_init(gfi_nr_transport *tb, const gfec_nr_grant *grant,
                                  gfec_error *error);

/* One code block's part of a transmission. */
typedef struct gfi_nr_share {
  gfi_nr_selection selection; /* of 0 bits if the block is not sent */
  size_t first_bit;           /* among the G bits */
  uint32_t group_bit;
} gfi_nr_share;

gfi_nr_share gfi_nr_share_of(const gfi_nr_transport *tb, size_t block);

/* The row set that a redundancy version sends parity of, in any block. */
uint64_t gfi_nr_transport_rows(const gfi_nr_transport *tb, unsigned rv);

/* How many bits of a code block are payload. The last block ends in the transport block's CRC. */
static inline size_t gfi_nr_payload_bits_in(const gfi_nr_transport *tb, size_t block) {
  return tb->piece_bits - (block + 1 == tb->blocks ? gfi_nr_crc_bits(tb->crc) : 0);
}

/* Copies a decoded code block's part of the payload there. The last block also clears the payload's
 * spare bits, and sets `check` to the transport block's CRC as received. */
void gfi_nr_place_block(const gfi_nr_transport *tb, size_t block, const uint8_t *bits,
                        uint8_t *payload, uint32_t *check);

#endif
