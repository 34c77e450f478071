/* The `nr` mode: one grant, or the same grant with several redundancy versions in a row. */
#ifndef GFI_NR_MODE_H
#define GFI_NR_MODE_H

#include "mode/scheme.h"
#include "schemes/nr/receiver.h"
#include "schemes/nr/transport.h"

enum { GFI_NR_MAX_TRANSMISSIONS = 8, GFI_NR_MAX_RUNS = GFI_NR_MAX_TRANSMISSIONS + 2 };

/* A code block's part of the mode's codeword: the bits that any transmission selects, once each and
 * by graph position. The fillers and the end of the circular buffer may each cut one run in two. */
typedef struct gfi_nr_selected {
  size_t bits, run_count;
  gfi_nr_run runs[GFI_NR_MAX_RUNS];
} gfi_nr_selected;

typedef struct gfi_nr_mode {
  gfi_nr_transport tb;
  size_t transmissions;
  unsigned versions[GFI_NR_MAX_TRANSMISSIONS];
  gfi_nr_selected selected[2]; /* of the short blocks, and of the long ones */
  gfi_nr_codes codes; /* the first has the rows that a frame sends, and the last the whole buffer */
  gfi_nr_crcs crcs;
  const gfi_modem *modem;
} gfi_nr_mode;

static inline const gfi_nr_selected *gfi_nr_selected_of(const gfi_nr_mode *nr, size_t block) {
  return &nr->selected[block >= nr->tb.short_blocks];
}

/* Where a block begins in the mode's codeword. */
static inline size_t gfi_nr_coded_offset(const gfi_nr_mode *nr, size_t block) {
  const size_t short_blocks = GFI_MIN(block, nr->tb.short_blocks);
  return short_blocks * nr->selected[0].bits + (block - short_blocks) * nr->selected[1].bits;
}

extern const gfi_codec gfi_nr_codec;

#endif
