/* Symbol synchronisation, a block at a time: conditioning, timing recovery and the matched filter.
 * The timing is feed-forward, from the blocks before and after, so there is nothing to pull in. */
#ifndef GFI_SYMBOL_SYNC_H
#define GFI_SYMBOL_SYNC_H

#include "dsp/sample_ring.h"

/* A block has about GFI_SYNC_SYMBOLS, and never more than GFI_SYNC_MAX_SYMBOLS. */
enum { GFI_SYNC_SYMBOLS = 480, GFI_SYNC_MAX_SYMBOLS = 528 };

/* How to receive one carrier. */
typedef struct gfi_tuning {
  gfi_conditioning samples;
  double sps; /* exactly 1 for symbols, which are not filtered */
  double rolloff;
  double coherence; /* of the timing detector's products, from 0 to 1 */
  bool selective;   /* a stronger carrier is adjacent */
} gfi_tuning;

typedef struct gfi_symbol_block {
  float pairs[2 * GFI_SYNC_MAX_SYMBOLS];
  size_t count;
  double sample, step; /* the first symbol's centre, and the spacing of the symbols, in samples */
  double steering;     /* as given to gfi_symbol_sync_next */
  bool past_end;       /* the stream ended before this block */
} gfi_symbol_block;

typedef struct gfi_symbol_sync gfi_symbol_sync;

/* Gives the symbols from sample `start` on. NULL if memory runs out. */
gfi_symbol_sync *gfi_symbol_sync_create(gfi_arena *arena, gfi_isa isa, const gfi_tuning *tuning,
                                        int64_t start);

/* For a block counted from 0: its first sample, and the end of the samples that making it reads.
 * Both may be called while another thread makes blocks. */
int64_t gfi_symbol_sync_position(const gfi_symbol_sync *sync, int64_t block);
int64_t gfi_symbol_sync_needs(const gfi_symbol_sync *sync, int64_t block);

/* Makes the next block. The filters are centred `steering` cycles a symbol above the tuning's
 * carrier, which keeps a drifting signal inside them; it may change by 2e-4 from block to block.
 * The symbols' own carrier is still measured from the tuning's. */
void gfi_symbol_sync_next(gfi_symbol_sync *sync, const gfi_sample_view *view, double steering,
                          gfi_symbol_block *out);

#endif
