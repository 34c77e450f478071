/* Kernels of the layered LDPC decoder.
 *
 * A block column has `lanes` posteriors: the lifting size times the frames that are interleaved in
 * it. No step rotates a column. It stays rotated as the last layer wrote it, with its first vector
 * repeated after its end, so stores are aligned and a rotation is only a load offset.
 *
 * For each edge of a layer, with x = posterior - message (saturating):
 *     posterior = x + r (saturating),  message = posterior - x
 * where r has the sign of the other edges' product and the magnitude that the rule gives. The
 * message is what saturation let through, not r: subtracting a full r from a clipped posterior
 * makes converged frames fall apart.
 *
 * Where a layer has several edges to one column, each writes a spare column. The result is the
 * first one's posterior plus, in turn, each other's change from the old posterior (saturating). */
#ifndef GFI_KERNELS_LDPC_H
#define GFI_KERNELS_LDPC_H

#include "kernels/table.h"

/* A check node takes no magnitude as larger than this. */
enum { GFI_LDPC_MESSAGE_CAP = 63 };

/* Every decoder limits its input to this as it loads it. Two checks must be able to outvote a wrong
 * input: else one impulse on a bit of degree 2 stays, and unravels the saturated frame around it.
 */
enum { GFI_LDPC_INPUT_CAP = 80 };

/* In a code of short blocks, GFEC_RULE_BEST takes a quarter off what a magnitude has above this.
 * Else a frame saturates before its last trapping set is undone, and then falls apart. Two checks
 * still outvote an input. */
enum { GFI_LDPC_DAMPING_KNEE = 12 };

/* 4 ln(1 + exp(-i / 4)), rounded: the correction that turns a minimum into a box-plus. */
#define GFI_LDPC_CORRECTION 3, 2, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0

typedef struct gfi_ldpc_edge {
  uint32_t column, target; /* the target is the column, or a spare one */
  uint32_t shift;          /* in lanes */
} gfi_ldpc_edge;

typedef struct gfi_ldpc_layer {
  const gfi_ldpc_edge *edges; /* followed in memory by at least as many more */
  uint32_t degree;
  uint32_t plain;    /* edges from this one on write spare columns, and are grouped by column */
  int8_t *messages;  /* [edge][vector] */
  bool has_messages; /* until then they count as zero */
  bool prefetch;     /* it pays to fetch the next layer's data early */
  bool crowded;      /* a large check among heavy columns */
  bool damped;       /* see GFI_LDPC_DAMPING_KNEE */
} gfi_ldpc_layer;

/* What a rule takes off its magnitudes at the end. With GFEC_RULE_FAST, small checks overestimate
 * less, and fail with the larger offset. Three minima overestimate a large check too, which does
 * harm where each bit adds up many such messages, as in 10GBASE-T and PON. */
static inline int8_t gfi_ldpc_offset(const gfi_ldpc_layer *layer, gfec_rule rule) {
  if (rule == GFEC_RULE_BEST)
    return layer->crowded;
  return layer->degree <= 5 ? 1 : 2;
}

typedef struct gfi_ldpc_layout {
  size_t frames, lanes, vectors; /* vectors that cover the lanes */
  size_t period;                 /* the largest multiple of `frames` up to 64 */
  const uint8_t *phases;         /* each vector's first lane, modulo the period */
  size_t columns, stride;        /* spare columns follow the last; bytes from one to the next */
  gfi_ldpc_layer *layers;
  int8_t *posteriors;
  uint32_t *held;      /* each column's present rotation */
  const int32_t *wrap; /* 0 up to index `vectors` - 1, and then as many of minus the lanes */
  int8_t *minima;      /* scratch of 3 vectors for each of `vectors` */
  const int8_t *zeros; /* `vectors` of them */
} gfi_ldpc_layout;

GFI_INLINE int8_t *gfi_ldpc_column(const gfi_ldpc_layout *layout, size_t column) {
  return layout->posteriors + column * layout->stride;
}

/* A column under some rotation. Vector v is at start + wrap[v] + v times the vector's bytes. */
typedef struct gfi_ldpc_view {
  int8_t *start;
  const int32_t *wrap;
} gfi_ldpc_view;

GFI_INLINE gfi_ldpc_view gfi_ldpc_rotate(const gfi_ldpc_layout *layout, size_t column,
                                         size_t rotation, size_t vector_bytes) {
  const ptrdiff_t turn = (ptrdiff_t)rotation - (ptrdiff_t)layout->held[column];
  const size_t first = (size_t)turn + (turn < 0 ? layout->lanes : 0);
  const size_t unwrapped = (layout->lanes + vector_bytes - 1 - first) / vector_bytes;
  return (gfi_ldpc_view){gfi_ldpc_column(layout, column) + first,
                         layout->wrap + layout->vectors - unwrapped};
}

typedef struct gfi_ldpc_syndrome {
  uint64_t lanes; /* bit i: a violated check in some lane of frame i mod `frames` */
  size_t weight;
} gfi_ldpc_syndrome;

typedef struct gfi_ldpc_counts {
  uint32_t changed, zeros, known; /* signs that differ; posteriors of 0; inputs of 127 */
} gfi_ldpc_counts;

typedef struct gfi_ldpc_kernels {
  size_t vector_bytes;

  /* Between the columns and arena memory in graph order. */
  void (*load)(const gfi_ldpc_layout *layout, const int8_t *llr);
  void (*unload)(const gfi_ldpc_layout *layout, int8_t *llr, size_t columns);

  /* What each of a layer's edges is to read, as the columns are held now. */
  void (*aim)(const gfi_ldpc_layout *layout, size_t layer, gfi_ldpc_view *views);

  /* Updates layers `begin` to `end` - 1. `views` has what each of their edges is to read. */
  void (*update)(const gfi_ldpc_layout *layout, size_t begin, size_t end,
                 const gfi_ldpc_view *views, gfec_rule rule);

  gfi_ldpc_syndrome (*check)(const gfi_ldpc_layout *layout, size_t layer);

  /* Packs the signs of the posteriors, and compares them with the input. */
  gfi_ldpc_counts (*decide)(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                            size_t count);
} gfi_ldpc_kernels;

GFI_DECLARE_KERNELS(ldpc);

#endif
