/* MAC frames as 64B/66B blocks (IEEE 802.3 clauses 49 and 82), and four such blocks as one of 257
 * bits (clauses 91 and 119). */
#ifndef GFI_ETHERNET_BLOCKS_H
#define GFI_ETHERNET_BLOCKS_H

#include "kernels/pcs.h"

#include <gigafec/ethernet.h>

/* A block's sync header, or what stands in the place of a block. */
enum { GFI_ETH_DATA, GFI_ETH_CONTROL, GFI_ETH_MARKER, GFI_ETH_INVALID, GFI_ETH_LOST };

enum {
  GFI_ETH_IDLE = 0x1E, /* the whole payload of an idle block */
  GFI_ETH_MAX_FRAME_BLOCKS = (GFEC_ETH_MAX_FRAME_BYTES + 4) / 8 + 2
};

/* A run of blocks in arena memory: a kind and 8 bytes of payload for each. */
typedef struct gfi_eth_blocks {
  uint8_t *kinds, *payloads;
} gfi_eth_blocks;

gfec_status gfi_eth_blocks_create(gfi_eth_blocks *blocks, gfi_arena *arena, size_t count,
                                  gfec_error *error);

static inline gfi_eth_blocks gfi_eth_blocks_at(gfi_eth_blocks blocks, size_t index) {
  return (gfi_eth_blocks){blocks.kinds + index, blocks.payloads + 8 * index};
}

/* ---- Frames ---- */

/* Room for one frame, and the kernel for its check sequence (FCS). */
typedef struct gfi_eth_fcs {
  uint32_t (*crc32)(const uint8_t *bytes, size_t count);
  uint8_t *octets;
} gfi_eth_fcs;

gfec_status gfi_eth_fcs_create(gfi_eth_fcs *fcs, gfi_arena *arena, gfi_isa isa, gfec_error *error);

/* Writes a frame, padded to 60 octets, from its start block to its terminate block. Returns the
 * number of blocks. `gap` receives the octets of interpacket gap that the last one holds. */
size_t gfi_eth_encode_frame(const gfi_eth_fcs *fcs, gfi_eth_blocks blocks, const uint8_t *frame,
                            size_t bytes, size_t *gap);

/* Collects frames from runs of blocks. It counts them, and the blocks between them, in `stats`. */
typedef struct gfi_eth_deframer {
  gfi_eth_fcs fcs;
  gfec_eth_stats *stats;
  uint8_t *octets; /* of the open frame, after the preamble: among the blocks, or in `fcs` */
  size_t count;
  size_t preamble; /* its octets that are still to come */
  bool open, delimited;
} gfi_eth_deframer;

gfec_status gfi_eth_deframer_create(gfi_eth_deframer *deframer, gfi_arena *arena, gfi_isa isa,
                                    gfec_eth_stats *stats, gfec_error *error);

/* Reads blocks from *at up to `end`. Returns true, with `data`, `bytes` and `ok` of `frame` set, as
 * soon as a frame ends. If a frame starts, *start receives the index of its first block.
 * Frames are left where they lie if possible, which overwrites their start and terminate blocks. */
bool gfi_eth_deframe(gfi_eth_deframer *deframer, gfi_eth_blocks blocks, size_t *at, size_t end,
                     size_t *start, gfec_stream_frame *frame);

/* Copies the open frame out of the blocks, whose memory may then be used again. */
void gfi_eth_deframer_detach(gfi_eth_deframer *deframer);

/* ---- 256B/257B ---- */

/* Turns four payloads into the last 256 bits of their 257-bit block, and returns its first bit. Bit
 * j of `controls` is set if block j is a control block. */
unsigned gfi_eth_transcode(uint64_t payloads[4], unsigned controls);

/* Undoes that in place for a 257-bit block whose first bit is 0, and sets its four kinds. Where the
 * payloads are still scrambled, `before` points to the scrambled payload ahead of them; else it is
 * NULL. Only 25G has the types of clause 49. */
void gfi_eth_untranscode(gfi_eth_blocks four, const uint8_t *before, bool clause_49);

#endif
