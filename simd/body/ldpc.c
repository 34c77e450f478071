/* The LDPC kernels over the vector layer; kernels/ldpc_rule.h explains the names. A layer takes two
 * passes over its edges: `gather` finds the minima, and `scatter` sends the messages. Each works on
 * a chunk of up to CHUNK independent vectors at once, which hides the instructions' latencies. */
#include "ldpc_ops.h"

#include "kernels/ldpc_lanes.h"

#define EACH_VECTOR                                                                                \
  GFI_UNROLL(6)                                                                                    \
  for (size_t v = 0; v < count; v++)

enum { CACHE_LINE = 64 };

/* One vector of check nodes. The two messages have the sign of the product of all v2c. */
typedef struct check_nodes {
  vi8 min1, c2v_min_edge, c2v_other_edges;
} check_nodes;

typedef struct minima {
  vi8 min1, min2, min3, sign;
} minima;

/* Leaves the smaller magnitude in `*kept`, and returns the larger. */
GFI_INLINE vi8 keep_smaller(vi8 *kept, vi8 other) {
  const vi8 larger = v_maxu(*kept, other);
  *kept = smaller_given(*kept, other, larger);
  return larger;
}

GFI_INLINE vi8 box_plus(vi8 low, vi8 other) {
  static const int8_t corrections[16] = {GFI_LDPC_CORRECTION};
  const vi8 table = v_table(corrections);
  const vu8 high = (vu8)keep_smaller(&low, other) + LOOKUP_BIAS;
  return low + v_lookup(table, (vi8)(high + (vu8)low)) - v_lookup(table, (vi8)(high - (vu8)low));
}

/* Takes a v2c into the first `depth` minima. */
GFI_INLINE void receive(minima *found, vi8 v2c, const int depth) {
  vi8 rest = v_abs(v2c);
  vi8 *last = depth == 1 ? &found->min1 : depth == 2 ? &found->min2 : &found->min3;
  found->sign ^= v2c;
  if (depth > 1)
    rest = keep_smaller(&found->min1, rest);
  if (depth > 2)
    rest = keep_smaller(&found->min2, rest);
  *last = v_minu(*last, rest);
}

GFI_INLINE check_nodes find_messages(minima found, const gfec_rule rule, vi8 offset, vi8 knee) {
  vi8 min_edge, other_edges;
  if (rule == GFEC_RULE_FAST) {
    min_edge = v_subus(found.min2, offset);
    other_edges = v_subus(found.min1, offset);
  } else {
    min_edge = box_plus(found.min2, v_subus(found.min3, offset));
    other_edges = box_plus(found.min1, min_edge);
    min_edge = v_minu(min_edge, average(min_edge, knee));
    other_edges = v_minu(other_edges, average(other_edges, knee));
  }
  return (check_nodes){found.min1, negate_where(min_edge, found.sign),
                       negate_where(other_edges, found.sign)};
}

/* ---- Updating layers ---- */

/* Where a pass is within a layer. */
typedef struct cursor {
  const gfi_ldpc_access *access;
  vi8 *message;
  const vi8 *old_message; /* the same, or zeros in the first iteration */
  size_t old_step;
} cursor;

GFI_INLINE void gather_edge(const gfi_ldpc_layout *layout, cursor *at, size_t vector,
                            const size_t count, const int depth, const bool prefetch, size_t ahead,
                            minima *found) {
  const reader from = read_view(layout, at->access->source, vector);
  EACH_VECTOR {
    const vi8 v2c = v_subs(v_load(vector_of(from, v)), at->old_message[v]);
    at->message[v] = v2c;
    receive(&found[v], v2c, depth);
    if (prefetch && v * VEC_BYTES % CACHE_LINE == 0)
      __builtin_prefetch(at->message + ahead + v);
  }
  at->access++;
  at->message += layout->vectors;
  at->old_message += at->old_step;
}

/* Leaves each edge's v2c in the place of its c2v. */
GFI_INLINE void gather(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer,
                       bool first_iteration, size_t vector, const size_t count,
                       const gfec_rule rule, const bool prefetch, check_nodes *checks) {
  const vi8 cap = v_splat((int8_t)layer->rule.cap);
  minima found[CHUNK];
  EACH_VECTOR found[v] = (minima){cap, cap, cap, v_splat(0)};
  vi8 *message = (vi8 *)layout->messages + layer->first_edge * layout->vectors + vector;
  cursor at = {layout->accesses + layer->first_edge, message,
               first_iteration ? (const vi8 *)layout->zeros : message,
               first_iteration ? 0 : layout->vectors};
  const gfi_ldpc_access *end = at.access + layer->degree;
  const size_t ahead = layer->degree * layout->vectors;
  if (at.access < end)
    gather_edge(layout, &at, vector, count, 1, prefetch, ahead, found);
  if (at.access < end)
    gather_edge(layout, &at, vector, count, 2, prefetch, ahead, found);
  while (at.access < end)
    gather_edge(layout, &at, vector, count, rule == GFEC_RULE_BEST ? 3 : 2, prefetch, ahead, found);
  const vi8 offset = v_splat((int8_t)layer->rule.offset), knee = v_splat((int8_t)layer->rule.knee);
  EACH_VECTOR checks[v] = find_messages(found[v], rule, offset, knee);
}

/* Edges go from last to first: those gathered last are the surest to be in the cache, and spare
 * columns have left the store buffer by the time that they are merged. */
GFI_INLINE void scatter(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer, size_t vector,
                        const size_t count, const bool prefetch, const check_nodes *from) {
  check_nodes checks[CHUNK];
  EACH_VECTOR checks[v] = from[v];
  const size_t degree = layer->degree;
  const gfi_ldpc_access *first = layout->accesses + layer->first_edge;
  vi8 *message = (vi8 *)layout->messages + (layer->first_edge + degree) * layout->vectors + vector;
  int8_t *posteriors = layout->posteriors + vector * VEC_BYTES;
  for (const gfi_ldpc_access *access = first + degree; access > first;) {
    access--;
    message -= layout->vectors;
    int8_t *column = posteriors + access->target;
    const int8_t *next = prefetch ? posteriors + access[degree].target : NULL;
    vi8 head = {0};
    EACH_VECTOR {
      const vi8 v2c = message[v];
      const vi8 c2v = where_equal(v_abs(v2c), checks[v].min1, checks[v].c2v_min_edge,
                                  checks[v].c2v_other_edges);
      const vi8 posterior = v_adds(v2c, negate_where(c2v, v2c));
      message[v] = posterior - v2c;
      v_store(column + v * VEC_BYTES, posterior);
      if (!v)
        head = posterior;
      if (prefetch && v * VEC_BYTES % CACHE_LINE == 0)
        __builtin_prefetch(next + v * VEC_BYTES);
    }
    if (!vector)
      v_store(column + layout->repeat, head);
    if (!vector && prefetch)
      __builtin_prefetch(next + layout->stride - 1);
  }
}

/* From the spare columns of edges `first` to `end` - 1 to the column that they share. */
GFI_INLINE void merge(const gfi_ldpc_layout *layout, size_t first, size_t end, size_t vector,
                      const size_t count) {
  vi8 *column = (vi8 *)(layout->posteriors + layout->edges[first].column * layout->stride) + vector;
  vi8 sum[CHUNK];
  reader from = read_spare(layout, first, vector);
  EACH_VECTOR sum[v] = v_load(vector_of(from, v));
  for (size_t e = first + 1; e < end; e++) {
    from = read_spare(layout, e, vector);
    EACH_VECTOR sum[v] = v_adds(sum[v], v_subs(v_load(vector_of(from, v)), column[v]));
  }
  EACH_VECTOR column[v] = sum[v];
  if (!vector)
    v_store((int8_t *)column + layout->repeat, sum[0]);
}

/* A first chunk of `head` vectors, then whole chunks. A column is rewritten in place under a new
 * shift, so all of it is gathered before any is scattered. The head is scattered last, because its
 * repeat overlaps the last vector. */
GFI_INLINE void update_layers(const gfi_ldpc_layout *shared, size_t begin, size_t end,
                              bool first_iteration, const size_t head, const gfec_rule rule) {
  const gfi_ldpc_layout copy = *shared, *layout = &copy;
  for (const gfi_ldpc_layer *layer = layout->layers + begin; layer < layout->layers + end;
       layer++) {
    check_nodes checks[CHUNK], *stored = (check_nodes *)layout->scratch;
    if (layout->vectors != head) {
      for (size_t v = head; v < layout->vectors; v += CHUNK)
        gather(layout, layer, first_iteration, v, CHUNK, rule, false, stored + v);
      gather(layout, layer, first_iteration, 0, head, rule, false, stored);
      for (size_t v = head; v < layout->vectors; v += CHUNK)
        scatter(layout, layer, v, CHUNK, false, stored + v);
      scatter(layout, layer, 0, head, false, stored);
    } else if (head == CHUNK && layout->prefetch) {
      gather(layout, layer, first_iteration, 0, head, rule, true, checks);
      scatter(layout, layer, 0, head, true, checks);
    } else {
      gather(layout, layer, first_iteration, 0, head, rule, false, checks);
      scatter(layout, layer, 0, head, false, checks);
    }
    const size_t end_edge = layer->first_edge + layer->degree;
    for (size_t e = layer->first_edge + layer->single_edges, next; e < end_edge; e = next) {
      next = next_column(layout, e, end_edge);
      for (size_t v = head; v < layout->vectors; v += CHUNK)
        merge(layout, e, next, v, CHUNK);
      merge(layout, e, next, 0, head);
    }
  }
}

#define DEFINE_UPDATE(head)                                                                        \
  static void update_##head(const gfi_ldpc_layout *layout, size_t begin, size_t end,               \
                            bool first_iteration) {                                                \
    if ((head) <= CHUNK && layout->rule == GFEC_RULE_BEST)                                         \
      update_layers(layout, begin, end, first_iteration, head, GFEC_RULE_BEST);                    \
    else if ((head) <= CHUNK)                                                                      \
      update_layers(layout, begin, end, first_iteration, head, GFEC_RULE_FAST);                    \
  }
DEFINE_UPDATE(1)
DEFINE_UPDATE(2)
DEFINE_UPDATE(3)
DEFINE_UPDATE(4)
DEFINE_UPDATE(5)
DEFINE_UPDATE(6)

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end, bool first_iteration) {
  static void (*const by_head[])(const gfi_ldpc_layout *, size_t, size_t, bool) = {
      update_1, update_2, update_3, update_4, update_5, update_6};
  by_head[(layout->vectors - 1) % CHUNK](layout, begin, end, first_iteration);
}

/* ---- Syndromes and decisions ---- */

enum { CHECK_VECTORS = 6 };

static uint64_t first_lanes(size_t count) {
  return count >= 64 ? UINT64_MAX : ((uint64_t)1 << count) - 1;
}

GFI_INLINE void check_vectors(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                              gfi_ldpc_layer layer, size_t vector, const size_t count,
                              gfi_ldpc_syndrome *syndrome) {
  vi8 parity[CHECK_VECTORS] = {{0}};
  const gfi_ldpc_edge *edges = layout->edges + layer.first_edge;
  for (size_t e = 0; e < layer.degree; e++) {
    const reader from = read_column(layout, shifts, edges[e], vector);
    EACH_VECTOR parity[v] ^= v_load(vector_of(from, v));
  }
  EACH_VECTOR {
    uint64_t violated = v_signs(parity[v]);
    if (v == count - 1)
      violated &= first_lanes(layout->lanes - (vector + v) * VEC_BYTES);
    syndrome->weight += (size_t)__builtin_popcountll(violated);
    syndrome->frames |=
        layout->frames > 1 ? frames_of(layout, vector + v, violated) : violated != 0;
  }
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                               size_t index) {
  const gfi_ldpc_layer layer = layout->layers[index];
  gfi_ldpc_syndrome syndrome = {0};
  size_t v = 0;
  for (; v + CHECK_VECTORS <= layout->vectors; v += CHECK_VECTORS)
    check_vectors(layout, shifts, layer, v, CHECK_VECTORS, &syndrome);
  for (; v + 2 <= layout->vectors; v += 2)
    check_vectors(layout, shifts, layer, v, 2, &syndrome);
  if (v < layout->vectors)
    check_vectors(layout, shifts, layer, v, 1, &syndrome);
  return syndrome;
}

static gfi_ldpc_counts decide(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                              size_t count) {
  static const int8_t reversal[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
  gfi_ldpc_counts counts = {0};
  for (size_t i = 0; i < count; i += VEC_BYTES) {
    const vi8 posterior = v_load(posteriors + i), input = v_load(llr + i);
    const uint64_t valid = first_lanes(count - i);
    counts.changed += (uint32_t)__builtin_popcountll(v_signs(posterior ^ input) & valid);
    counts.zeros += (uint32_t)__builtin_popcountll(v_signs(posterior == 0) & valid);
    const uint64_t packed = v_signs(v_lookup(posterior, v_table(reversal)));
    if (count - i >= VEC_BYTES)
      memcpy(bits + i / 8, &packed, VEC_BYTES / 8);
    else
      memcpy(bits + i / 8, &packed, gfi_bytes(count - i));
  }
  gfi_clear_spare_bits(bits, count);
  return counts;
}

const gfi_ldpc_kernels GFI_TABLE(ldpc) = {.vector_bytes = VEC_BYTES,
                                          .load = load,
                                          .unload = unload,
                                          .update = update,
                                          .check = check,
                                          .decide = decide,
                                          .soft_output = soft_output};
