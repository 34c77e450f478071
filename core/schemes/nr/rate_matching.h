/* Where the sent bits of an NR code block lie in its codeword: TS 38.212 clause 5.4.2. All of it is
 * computed from a few numbers, so that a new grant needs no tables.
 *
 * A graph position counts all bits of the whole base graph, the two unsent columns included. A code
 * position counts those of a row set's code (code.h). */
#ifndef GFI_NR_RATE_MATCHING_H
#define GFI_NR_RATE_MATCHING_H

#include "schemes/nr/code.h"

#include <gigafec/nr.h>

enum { GFI_NR_VERSIONS = 4, GFI_NR_MAX_QM = 10, GFI_NR_MAX_SENT_BITS = 1 << 25 };

/* What stays the same for all transmissions of a code block. */
typedef struct gfi_nr_layout {
  const gfi_nr_graph *base;
  size_t lifting_size;
  size_t block_bits;  /* K': data and CRC, more than the unsent columns hold */
  size_t buffer_bits; /* N_cb */
  gfec_nr_crc crc;
} gfi_nr_layout;

/* What one transmission takes from the circular buffer. */
typedef struct gfi_nr_selection {
  size_t sent_bits; /* E */
  size_t qm;
  unsigned rv;
} gfi_nr_selection;

/* Checks a caller's description of a code block. */
gfec_status gfi_nr_import_code(gfi_nr_layout *layout, gfi_nr_selection *selection,
                               const gfec_nr_code *code, gfec_error *error);
gfec_status gfi_nr_check_selection(const gfi_nr_selection *selection, gfec_error *error);

static inline size_t gfi_nr_crc_bits(gfec_nr_crc crc) {
  return crc == GFEC_NR_CRC_NONE ? 0 : crc == GFEC_NR_CRC_16 ? 16 : 24;
}

/* The CRCs, by gfec_nr_crc; NULL for none. */
typedef struct gfi_nr_crcs {
  const gfi_crc *of[GFEC_NR_CRC_24B + 1];
} gfi_nr_crcs;
gfec_status gfi_nr_crcs_create(gfi_nr_crcs *crcs, gfi_arena *arena, gfec_error *error);

static inline size_t gfi_nr_fillers(const gfi_nr_layout *layout) {
  return layout->base->information_columns * layout->lifting_size - layout->block_bits;
}

/* N: the length of a circular buffer without a limit. */
static inline size_t gfi_nr_whole_buffer(const gfi_nr_layout *layout) {
  const gfi_nr_graph *base = layout->base;
  return (base->information_columns + base->rows - GFI_NR_UNSENT_COLUMNS) * layout->lifting_size;
}

/* k0: where a redundancy version starts in the circular buffer. */
size_t gfi_nr_start(const gfi_nr_layout *layout, unsigned rv);

/* The circular buffer without its fillers, as bit selection walks it from k0. */
typedef struct gfi_nr_ring {
  size_t first;     /* the graph position of the buffer's first bit */
  size_t data_bits; /* before the fillers */
  size_t fillers, bits, start;
} gfi_nr_ring;

gfi_nr_ring gfi_nr_ring_of(const gfi_nr_layout *layout, unsigned rv);

typedef struct gfi_nr_run {
  size_t position, length;
} gfi_nr_run;

/* The graph position of selected bit `index`, and how many bits from there on are consecutive. */
static inline gfi_nr_run gfi_nr_locate(const gfi_nr_ring *ring, size_t index) {
  size_t at = ring->start + index;
  if (at >= ring->bits)
    at %= ring->bits;
  if (at < ring->data_bits)
    return (gfi_nr_run){ring->first + at, ring->data_bits - at};
  return (gfi_nr_run){ring->first + ring->fillers + at, ring->bits - at};
}

/* The bit interleaver writes the selected bits as `qm` rows and sends a column as one symbol. For
 * the columns from `symbol` on, this writes the graph position at which each row begins, and
 * returns for how many of them, at most `max`, every row is consecutive there. */
size_t gfi_nr_locate_symbols(const gfi_nr_ring *ring, const gfi_nr_selection *selection,
                             size_t symbol, size_t max, uint32_t *positions);

/* The row set that a transmission sends parity of. */
uint64_t gfi_nr_rows_sent(const gfi_nr_layout *layout, const gfi_nr_selection *selection);

/* The row set with parity in the circular buffer. */
uint64_t gfi_nr_rows_buffered(const gfi_nr_layout *layout);

/* The code position of a graph position that the code of `rows` has. */
size_t gfi_nr_code_position(const gfi_nr_layout *layout, uint64_t rows, size_t position);

#endif
