/* Kernels of the layered LDPC decoder. kernels/ldpc_rule.h has their arithmetic.
 *
 * A layer is one block row of the quasi-cyclic check matrix. Its checks are independent, so they
 * are the lanes of the vectors. A block column has as many posteriors as a layer has checks: the
 * lifting size times the number of frames that are interleaved in it.
 *
 * Cyclic shifts move no data. A column is stored at the shift of the layer that last wrote it, with
 * its first vector repeated after its end. The next layer loads at the difference of the two
 * shifts, so only loads are unaligned. Layers are always updated in the same order, so all these
 * offsets are known beforehand.
 *
 * If a layer has several edges to one column, all of them read the old posterior and each writes a
 * spare column. The new posterior is the first edge's result plus, in turn, each other edge's
 * change (saturating). Such a column keeps its shift. */
#ifndef GFI_KERNELS_LDPC_H
#define GFI_KERNELS_LDPC_H

#include "kernels/ldpc_rule.h"
#include "kernels/table.h"

/* One circulant of a layer: lane i of the layer has an edge to lane i + shift of the column. */
typedef struct gfi_ldpc_edge {
  uint32_t column, shift;
} gfi_ldpc_edge;

typedef struct gfi_ldpc_layer {
  uint32_t first_edge, degree;
  uint32_t single_edges; /* these come first; the others share columns, and are grouped by column */
  gfi_ldpc_rule rule;
} gfi_ldpc_layer;

/* A stored column as seen under some shift: vector v begins layout->wraps[wrap + v] + v vectors
 * after byte `start` of layout->posteriors. */
typedef struct gfi_ldpc_view {
  uint32_t start, wrap;
} gfi_ldpc_view;

/* Where an update reads the posteriors of an edge, and the byte offset at which it writes them. */
typedef struct gfi_ldpc_access {
  gfi_ldpc_view source;
  uint32_t target;
} gfi_ldpc_access;

enum { GFI_LDPC_PREFETCH_BYTES = 128 }; /* with each edge; more at once stalls the update */

typedef struct gfi_ldpc_layout {
  gfec_rule rule;
  size_t frames, lanes, vectors; /* `vectors` cover the lanes of one column */
  size_t columns;                /* the spare ones follow */
  size_t stride;                 /* bytes from one column to the next */
  size_t repeat; /* where a column's first vector is repeated: at `lanes`, or at 0 without shifts */
  size_t period; /* the largest multiple of `frames` up to 64 */
  bool prefetch; /* it pays to fetch the next layer's columns early */
  const gfi_ldpc_layer *layers;
  const gfi_ldpc_edge *edges;
  const gfi_ldpc_access *accesses; /* one for each edge, then those of layer 0 again */
  const int32_t *wraps;            /* `vectors` zeros, then as many times minus `lanes` */
  const uint8_t *phases;           /* each vector's first lane, modulo the period */

  int8_t *posteriors;
  int8_t *messages; /* c2v, as [edge][vector] */
  int8_t *scratch;  /* three vectors for each of `vectors` */

  /* 0, or any address: the update of edge e may then prefetch the e-th GFI_LDPC_PREFETCH_BYTES. */
  uintptr_t next_input;
} gfi_ldpc_layout;

/* The view of a column, stored at `stored_shift`, under `shift`. */
GFI_INLINE gfi_ldpc_view gfi_ldpc_view_of(const gfi_ldpc_layout *layout, size_t column,
                                          size_t stored_shift, size_t shift, size_t vector_bytes) {
  const size_t first = shift - stored_shift + (shift < stored_shift ? layout->lanes : 0);
  const size_t before_wrap =
      (layout->lanes + vector_bytes - 1 - first) >> __builtin_ctzll(vector_bytes);
  return (gfi_ldpc_view){(uint32_t)(column * layout->stride + first),
                         (uint32_t)(layout->vectors - before_wrap)};
}

typedef struct gfi_ldpc_syndrome {
  uint64_t frames; /* bit f: frame f has a violated check */
  size_t weight;   /* violated checks, of all frames */
} gfi_ldpc_syndrome;

typedef struct gfi_ldpc_counts {
  uint32_t changed, zeros; /* signs that differ from the input; posteriors of 0 */
} gfi_ldpc_counts;

/* `shifts` has the shift at which each column is stored at that point of an iteration. */
typedef struct gfi_ldpc_kernels {
  size_t vector_bytes;

  /* Fills the columns from arena memory in graph order, limited to GFI_LDPC_MAX_INPUT. */
  void (*load)(const gfi_ldpc_layout *layout, const uint32_t *shifts, const int8_t *llr);

  /* Writes the posteriors of the first `columns` to arena memory in graph order. */
  void (*unload)(const gfi_ldpc_layout *layout, const uint32_t *shifts, int8_t *posteriors,
                 size_t columns);

  /* Updates layers `begin` to `end` - 1. In the first iteration the stored c2v count as zero. */
  void (*update)(const gfi_ldpc_layout *layout, size_t begin, size_t end, bool first_iteration);

  /* Clears the c2v of the first `edges` wherever the posterior is nearly saturated. */
  void (*reset_messages)(const gfi_ldpc_layout *layout, const uint32_t *shifts, size_t edges);

  /* Evaluates one layer's checks on the signs of the posteriors. */
  gfi_ldpc_syndrome (*check)(const gfi_ldpc_layout *layout, const uint32_t *shifts, size_t layer);

  /* Hard decisions: packs the signs of the posteriors, and compares them with the input. All
   * three arrays are arena memory. */
  gfi_ldpc_counts (*decide)(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                            size_t count);

  /* `unload` and `decide` in one pass, for one frame whose lifting size is a multiple of 8. */
  gfi_ldpc_counts (*decide_columns)(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                                    uint8_t *bits, const int8_t *llr, size_t count);

  /* gfi_soft_output of each bit. All three arrays are arena memory. */
  void (*soft_output)(int8_t *soft, const int8_t *posteriors, const int8_t *llr, size_t count,
                      bool extrinsic);
} gfi_ldpc_kernels;

GFI_DECLARE_KERNELS(ldpc);

/* The generic kernels with vectors of 16 bytes. */
extern const gfi_ldpc_kernels gfi_ldpc_narrow;

#endif
