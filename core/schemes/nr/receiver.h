/* Decodes NR code blocks. A block is opened, filled with LLRs and committed. A large one is decoded
 * at once, while it is in the cache. Small ones wait, so that those of one code share the vector
 * lanes, and on a GPU all wait for a full batch. Blocks are finished in the order of opening. */
#ifndef GFI_NR_RECEIVER_H
#define GFI_NR_RECEIVER_H

#include "backend/ldpc_decoder.h"
#include "schemes/nr/input.h"

enum { GFI_NR_MAX_CODES = 4 };

/* Codes that are made ahead: one graph and lifting size, and row sets that each hold the last. */
typedef struct gfi_nr_codes {
  size_t count;
  uint64_t rows[GFI_NR_MAX_CODES];
  const gfi_ldpc_code *ldpc[GFI_NR_MAX_CODES];
} gfi_nr_codes;

typedef struct gfi_nr_slot gfi_nr_slot;

typedef struct gfi_nr_ticket {
  gfi_nr_layout layout;
  uint64_t rows;         /* that the block has LLRs for. Its code may have more */
  gfec_nr_limits limits; /* codes that are made ahead ignore its iterations */
  bool soft_output;      /* only for codes that are made ahead */
  void (*finish)(const gfi_nr_slot *slot);
  void *owner, *item; /* for `finish`, as is `index` */
  size_t index;
} gfi_nr_ticket;

struct gfi_nr_slot {
  gfi_nr_ticket ticket;
  gfi_nr_llrs llrs; /* the decoder's input, which it leaves as it is */
  gfi_ldpc_job job; /* the decisions and the soft output, unless the outcome is GFEC_NR_PENDING */
  gfec_nr_outcome outcome;
};

typedef struct gfi_nr_receiver gfi_nr_receiver;

/* With `codes`, which must outlive it, the receiver takes blocks of those only, on any back end.
 * With NULL it takes every NR code, and builds each decoder in a pool when its turn comes. That
 * needs a CPU back end. */
gfec_status gfi_nr_receiver_create(gfi_nr_receiver **receiver, gfi_arena *arena,
                                   const gfi_nr_codes *codes, const gfi_nr_crcs *crcs,
                                   const gfi_settings *settings, gfec_error *error);

/* Whether blocks of this layout wait for others. */
bool gfi_nr_shares_lanes(const gfi_nr_receiver *receiver, const gfi_nr_layout *layout);

/* Returns the block's LLRs: zeros, but for the fillers. */
gfi_nr_llrs *gfi_nr_receiver_open(gfi_nr_receiver *receiver, const gfi_nr_ticket *ticket);

/* Offers the decoder of the first code that was made ahead the demapping and de-rate-matching: see
 * gfi_ldpc_offer_input. If it has `taken` them, gfi_nr_receiver_open_symbols may open a block. */
gfec_status gfi_nr_receiver_offer_input(gfi_nr_receiver *receiver, gfi_arena *arena,
                                        gfi_describe_input *describe, const void *context,
                                        bool *taken, gfec_error *error);
void gfi_nr_receiver_open_symbols(gfi_nr_receiver *receiver, const gfi_nr_ticket *ticket,
                                  const gfi_segment *symbols);

/* Both may call `finish` for every waiting block. After a failure, which only a GPU has, those
 * blocks are dropped. */
gfec_status gfi_nr_receiver_commit(gfi_nr_receiver *receiver, gfec_error *error);
gfec_status gfi_nr_receiver_flush(gfi_nr_receiver *receiver, gfec_error *error);

#endif
