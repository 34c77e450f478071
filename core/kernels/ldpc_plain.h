/* The LDPC kernels in plain C. They define the results of every back end. The includer defines
 * VEC_BYTES. */
#ifndef GFI_LDPC_PLAIN_H
#define GFI_LDPC_PLAIN_H

#include "kernels/ldpc_lanes.h"

/* Saturation is written in bytes and without branches, so that compilers vectorise it. */
GFI_INLINE int8_t saturating_add(int8_t a, int8_t b) {
  const int8_t sum = (int8_t)(uint8_t)((uint8_t)a + (uint8_t)b);
  const int8_t limit = (int8_t)(a < 0 ? INT8_MIN : INT8_MAX);
  return (int8_t)((int8_t)((a ^ sum) & (b ^ sum)) < 0 ? limit : sum);
}

GFI_INLINE int8_t saturating_subtract(int8_t a, int8_t b) {
  const int8_t difference = (int8_t)(uint8_t)((uint8_t)a - (uint8_t)b);
  const int8_t limit = (int8_t)(a < 0 ? INT8_MIN : INT8_MAX);
  return (int8_t)((int8_t)((a ^ b) & (a ^ difference)) < 0 ? limit : difference);
}

GFI_INLINE uint8_t smaller(uint8_t a, uint8_t b) { return a < b ? a : b; }
GFI_INLINE uint8_t larger(uint8_t a, uint8_t b) { return a > b ? a : b; }
GFI_INLINE uint8_t magnitude(int8_t x) { return smaller((uint8_t)x, (uint8_t)-x); }
GFI_INLINE uint8_t reduced(uint8_t a, uint8_t b) { return (uint8_t)(larger(a, b) - b); }

/* GFI_LDPC_CORRECTION as comparisons, which vectorise where a table would not. */
GFI_INLINE uint8_t correction(uint8_t i) { return (uint8_t)((i < 1) + (i < 4) + (i < 9)); }

GFI_INLINE uint8_t box_plus(uint8_t a, uint8_t b) {
  const uint8_t low = smaller(a, b), high = larger(a, b);
  return (uint8_t)(low + correction((uint8_t)(low + high)) - correction((uint8_t)(high - low)));
}

GFI_INLINE uint8_t limit(uint8_t x, uint8_t knee) {
  return smaller(x, (uint8_t)((x + knee + 1) >> 1));
}

/* One vector of check nodes. The two messages have the sign of the product of all v2c. */
typedef struct check_nodes {
  uint8_t min1[VEC_BYTES];
  int8_t c2v_min_edge[VEC_BYTES], c2v_other_edges[VEC_BYTES];
} check_nodes;

/* The first pass over a layer's edges. It leaves each edge's v2c in the place of its c2v. */
GFI_INLINE void gather(const gfi_ldpc_layout *layout, gfi_ldpc_layer layer, size_t vector,
                       check_nodes *restrict checks) {
  const uint8_t offset = layer.rule.offset, knee = layer.rule.knee;
  uint8_t min1[VEC_BYTES], min2[VEC_BYTES], min3[VEC_BYTES];
  int8_t sign[VEC_BYTES] = {0};
  memset(min1, layer.rule.cap, VEC_BYTES);
  memset(min2, layer.rule.cap, VEC_BYTES);
  memset(min3, layer.rule.cap, VEC_BYTES);
  for (size_t e = layer.first_edge; e < layer.first_edge + layer.degree; e++) {
    const int8_t *restrict posterior =
        vector_of(read_view(layout, layout->accesses[e].source, vector), 0);
    int8_t *restrict message = layout->messages + (e * layout->vectors + vector) * VEC_BYTES;
    EACH_LANE {
      const int8_t v2c = message[i] = saturating_subtract(posterior[i], message[i]);
      sign[i] ^= v2c;
      min3[i] = smaller(min3[i], larger(min2[i], magnitude(v2c)));
      min2[i] = smaller(min2[i], larger(min1[i], magnitude(v2c)));
      min1[i] = smaller(min1[i], magnitude(v2c));
    }
  }
  uint8_t min_edge[VEC_BYTES], other_edges[VEC_BYTES];
  if (layout->rule == GFEC_RULE_FAST)
    EACH_LANE {
      min_edge[i] = reduced(min2[i], offset);
      other_edges[i] = reduced(min1[i], offset);
    }
  else
    EACH_LANE {
      const uint8_t without_min1 = box_plus(min2[i], reduced(min3[i], offset));
      min_edge[i] = limit(without_min1, knee);
      other_edges[i] = limit(box_plus(min1[i], without_min1), knee);
    }
  EACH_LANE {
    checks->min1[i] = min1[i];
    checks->c2v_min_edge[i] = (int8_t)(sign[i] < 0 ? -min_edge[i] : min_edge[i]);
    checks->c2v_other_edges[i] = (int8_t)(sign[i] < 0 ? -other_edges[i] : other_edges[i]);
  }
}

/* The second pass, for one edge: from its v2c to the new posterior and c2v. */
GFI_INLINE void scatter(int8_t *restrict posterior, int8_t *restrict message,
                        const check_nodes *restrict checks) {
  EACH_LANE {
    const int8_t v2c = message[i];
    const int8_t min_edge = checks->c2v_min_edge[i], other_edges = checks->c2v_other_edges[i];
    const int8_t c2v = (int8_t)(magnitude(v2c) == checks->min1[i] ? min_edge : other_edges);
    posterior[i] = saturating_add(v2c, (int8_t)(v2c < 0 ? -c2v : c2v));
    message[i] = (int8_t)(posterior[i] - v2c);
  }
}

/* From the spare columns of edges `first` to `end` - 1 to the column that they share. */
static void merge(const gfi_ldpc_layout *layout, size_t first, size_t end) {
  int8_t *column = layout->posteriors + layout->edges[first].column * layout->stride;
  for (size_t v = 0; v < layout->vectors; v++) {
    int8_t *old = column + v * VEC_BYTES, sum[VEC_BYTES];
    memcpy(sum, vector_of(read_spare(layout, first, v), 0), VEC_BYTES);
    for (size_t e = first + 1; e < end; e++) {
      const int8_t *other = vector_of(read_spare(layout, e, v), 0);
      EACH_LANE sum[i] = saturating_add(sum[i], saturating_subtract(other[i], old[i]));
    }
    memcpy(old, sum, VEC_BYTES);
  }
  repeat_first_vector(layout, column);
}

static void update(const gfi_ldpc_layout *shared, size_t begin, size_t end, bool first_iteration) {
  const gfi_ldpc_layout copy = *shared, *layout = &copy;
  const size_t span = layout->vectors * VEC_BYTES;
  check_nodes *checks = (check_nodes *)layout->scratch;
  for (size_t index = begin; index < end; index++) {
    const gfi_ldpc_layer layer = layout->layers[index];
    const size_t end_edge = layer.first_edge + layer.degree;
    if (first_iteration)
      memset(layout->messages + layer.first_edge * span, 0, layer.degree * span);
    for (size_t v = 0; v < layout->vectors; v++)
      gather(layout, layer, v, &checks[v]);
    for (size_t e = layer.first_edge; e < end_edge; e++) {
      int8_t *column = layout->posteriors + layout->accesses[e].target;
      for (size_t v = 0; v < layout->vectors; v++)
        scatter(column + v * VEC_BYTES, layout->messages + e * span + v * VEC_BYTES, &checks[v]);
      repeat_first_vector(layout, column);
    }
    for (size_t e = layer.first_edge + layer.single_edges, next; e < end_edge; e = next) {
      next = next_column(layout, e, end_edge);
      merge(layout, e, next);
    }
  }
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                               size_t layer) {
  const gfi_ldpc_edge *edges = layout->edges + layout->layers[layer].first_edge;
  gfi_ldpc_syndrome syndrome = {0};
  for (size_t v = 0; v < layout->vectors; v++) {
    int8_t parity[VEC_BYTES] = {0}, any = 0;
    for (size_t e = 0; e < layout->layers[layer].degree; e++) {
      const int8_t *posterior = vector_of(read_column(layout, shifts, edges[e], v), 0);
      EACH_LANE parity[i] ^= posterior[i];
    }
    EACH_LANE any |= parity[i];
    uint64_t violated = 0;
    for (size_t i = 0; any < 0 && i < GFI_MIN(VEC_BYTES, layout->lanes - v * VEC_BYTES); i++) {
      violated |= (uint64_t)(parity[i] < 0) << i;
      syndrome.weight += parity[i] < 0;
    }
    syndrome.frames |= align_frames(layout, v, violated);
  }
  syndrome.frames = fold_frames(layout, syndrome.frames);
  return syndrome;
}

static gfi_ldpc_counts decide(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                              size_t count) {
  gfi_ldpc_counts counts = {0};
  for (size_t i = 0; i < count; i++) {
    counts.changed += (posteriors[i] ^ llr[i]) < 0;
    counts.zeros += posteriors[i] == 0;
  }
  for (size_t byte = 0; byte < gfi_bytes(count); byte++) {
    unsigned packed = 0;
    for (size_t i = 0; i < 8; i++)
      packed = packed << 1 | (posteriors[8 * byte + i] < 0);
    bits[byte] = (uint8_t)packed;
  }
  gfi_clear_spare_bits(bits, count);
  return counts;
}

static gfi_ldpc_counts decide_columns(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                                      uint8_t *bits, const int8_t *llr, size_t count) {
  gfi_ldpc_counts counts = {0};
  for (size_t c = 0, first = 0; first < count; c++, first += layout->lanes) {
    const reader from = read_column(layout, shifts, (gfi_ldpc_edge){(uint32_t)c, 0}, 0);
    const size_t end = GFI_MIN(first + layout->lanes, count);
    for (size_t v = 0, i = first; i < end; v++, i += VEC_BYTES) {
      const gfi_ldpc_counts more =
          decide(bits + i / 8, vector_of(from, v), llr + i, GFI_MIN(end - i, (size_t)VEC_BYTES));
      counts.changed += more.changed;
      counts.zeros += more.zeros;
    }
  }
  return counts;
}

#endif
