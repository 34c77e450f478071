/* The LDPC kernels over the vector layer; kernels/ldpc_rule.h explains the names. A layer takes two
 * passes over its edges: `gather` finds the minima, and `scatter` sends the messages. Each works on
 * a chunk of up to CHUNK independent vectors at once, which hides the instructions' latencies. */
#include "ldpc_ops.h"

#include "kernels/ldpc_lanes.h"

#define EACH_VECTOR                                                                                \
  GFI_UNROLL(8)                                                                                    \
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

GFI_INLINE vi8 box_plus(vi8 low, vi8 high) {
  static const int8_t corrections[16] = {GFI_LDPC_CORRECTION};
  const vi8 table = v_table(corrections);
  const vu8 middle = (vu8)high + LOOKUP_BIAS;
  return low + v_lookup(table, (vi8)(middle + (vu8)low)) -
         v_lookup(table, (vi8)(middle - (vu8)low));
}

GFI_INLINE vi8 limit(vi8 size, vi8 knee) { return v_minu(size, average(size, knee)); }

/* Takes two v2c into the minima. Sorted, they merge with min1 and min2 in fewer steps than one at a
 * time. */
GFI_INLINE void receive_pair(minima *found, vi8 a, vi8 b, const gfec_rule rule) {
  vi8 low = v_abs(a);
  const vi8 high = keep_smaller(&low, v_abs(b));
  found->sign ^= a ^ b;
  const vi8 displaced = keep_smaller(&found->min1, low);
  found->min2 = v_minu(found->min2, high);
  if (rule == GFEC_RULE_BEST)
    found->min3 = v_minu(found->min3, keep_smaller(&found->min2, displaced));
  else
    found->min2 = v_minu(found->min2, displaced);
}

/* From the minima of `count` vectors to their messages. Steps that the layer's constants make idle
 * are left out. */
GFI_INLINE void find_messages(check_nodes *checks, minima *found, const size_t count,
                              const gfec_rule rule, gfi_ldpc_rule constants) {
  const vi8 offset = v_splat((int8_t)constants.offset), knee = v_splat((int8_t)constants.knee);
  if (rule == GFEC_RULE_FAST) {
    EACH_VECTOR checks[v] = (check_nodes){found[v].min1, v_subus(found[v].min2, offset),
                                          v_subus(found[v].min1, offset)};
  } else {
    if (constants.offset)
      EACH_VECTOR found[v].min3 = keep_smaller(&found[v].min2, v_subus(found[v].min3, offset));
    EACH_VECTOR checks[v].c2v_min_edge = box_plus(found[v].min2, found[v].min3);
    EACH_VECTOR {
      vi8 low = checks[v].min1 = found[v].min1;
      const vi8 high = keep_smaller(&low, checks[v].c2v_min_edge);
      checks[v].c2v_other_edges = box_plus(low, high);
    }
    if (constants.knee < constants.cap)
      EACH_VECTOR {
        checks[v].c2v_min_edge = limit(checks[v].c2v_min_edge, knee);
        checks[v].c2v_other_edges = limit(checks[v].c2v_other_edges, knee);
      }
  }
  EACH_VECTOR {
    checks[v].c2v_min_edge = negate_where(checks[v].c2v_min_edge, found[v].sign);
    checks[v].c2v_other_edges = negate_where(checks[v].c2v_other_edges, found[v].sign);
  }
}

/* ---- Updating layers ---- */

/* One edge's v2c, which takes the place of its c2v. */
GFI_INLINE vi8 take_v2c(reader chunk, gfi_ldpc_view view, vi8 *message, size_t v,
                        const bool first_iteration) {
  const int8_t *start = chunk.start + view.start;
  __asm__("" : "+r"(start)); /* one register for all vectors, as in read_view */
  const vi8 posterior = v_load(start + (chunk.wraps + v)[view.wrap] + v * VEC_BYTES);
  return message[v] = first_iteration ? posterior : v_subs(posterior, message[v]);
}

/* The part of the next frame's input that belongs to two edges. */
GFI_INLINE void prefetch_input(const gfi_ldpc_layout *layout, const gfi_ldpc_access *pair) {
  const uintptr_t part =
      layout->next_input + (size_t)(pair - layout->accesses) * GFI_LDPC_PREFETCH_BYTES;
  for (size_t i = 0; i < (size_t)2 * GFI_LDPC_PREFETCH_BYTES; i += CACHE_LINE)
    __builtin_prefetch((const void *)(part + i), 0, 2); // NOLINT(performance-no-int-to-ptr)
}

GFI_INLINE void find_minima(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer,
                            const bool first_iteration, size_t vector, const size_t count,
                            const gfec_rule rule, const bool prefetch, minima *found) {
  const vi8 cap = v_splat((int8_t)layer->rule.cap);
  const reader chunk = read_view(layout, (gfi_ldpc_view){0, 0}, vector);
  const gfi_ldpc_access *access = layout->accesses + layer->first_edge,
                        *end = access + layer->degree;
  vi8 *message = (vi8 *)layout->messages + layer->first_edge * layout->vectors + vector;
  if (layer->degree % 2) {
    const gfi_ldpc_view view = access++->source;
    EACH_VECTOR {
      const vi8 v2c = take_v2c(chunk, view, message, v, first_iteration);
      found[v] = (minima){v_minu(v_abs(v2c), cap), cap, cap, v2c};
    }
    message += layout->vectors;
  } else {
    EACH_VECTOR found[v] = (minima){cap, cap, cap, v_splat(0)};
  }
  for (; access < end; access += 2, message += 2 * layout->vectors) {
    if (prefetch && layout->next_input)
      prefetch_input(layout, access);
    const gfi_ldpc_view a = access[0].source, b = access[1].source;
    EACH_VECTOR {
      const vi8 first = take_v2c(chunk, a, message, v, first_iteration);
      receive_pair(&found[v], first,
                   take_v2c(chunk, b, message + layout->vectors, v, first_iteration), rule);
    }
  }
}

GFI_INLINE void gather(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer,
                       bool first_iteration, size_t vector, const size_t count,
                       const gfec_rule rule, const bool prefetch, check_nodes *checks) {
  minima found[CHUNK];
  if (first_iteration)
    find_minima(layout, layer, true, vector, count, rule, prefetch, found);
  else
    find_minima(layout, layer, false, vector, count, rule, prefetch, found);
  find_messages(checks, found, count, rule, layer->rule);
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

/* A column is cut into chunks as evenly as can be: some of `size` vectors, then some of one less.
 * It is rewritten in place under a new shift, so all of it is gathered before any is scattered. The
 * first chunk is scattered last, because its repeat overlaps the last vector. */
GFI_INLINE void update_layers(const gfi_ldpc_layout *shared, size_t begin, size_t end,
                              bool first_iteration, const size_t size, const gfec_rule rule) {
  const gfi_ldpc_layout copy = *shared, *layout = &copy;
  const size_t vectors = layout->vectors, chunks = (vectors + size - 1) / size;
  const size_t smaller = vectors - (chunks * size - vectors) * (size - 1); /* where those begin */
  const bool several = 2 * size > CHUNK && chunks > 1;
  for (const gfi_ldpc_layer *layer = layout->layers + begin; layer < layout->layers + end;
       layer++) {
    check_nodes checks[CHUNK], *stored = (check_nodes *)layout->scratch;
    if (several) {
      for (size_t v = 0; v < smaller; v += size)
        gather(layout, layer, first_iteration, v, size, rule, false, stored + v);
      for (size_t v = smaller; v < vectors; v += size - 1)
        gather(layout, layer, first_iteration, v, size - 1, rule, false, stored + v);
      for (size_t v = size; v < smaller; v += size)
        scatter(layout, layer, v, size, false, stored + v);
      for (size_t v = smaller; v < vectors; v += size - 1)
        scatter(layout, layer, v, size - 1, false, stored + v);
      scatter(layout, layer, 0, size, false, stored);
    } else {
      /* Prefetching the input pays only for a full chunk of the widest vectors. */
      const bool prefetch = size == CHUNK && VEC_BYTES == CACHE_LINE;
      gather(layout, layer, first_iteration, 0, size, rule, prefetch, checks);
      if (size == CHUNK && layout->prefetch)
        scatter(layout, layer, 0, size, true, checks);
      else
        scatter(layout, layer, 0, size, false, checks);
    }
    const size_t end_edge = layer->first_edge + layer->degree;
    for (size_t e = layer->first_edge + layer->single_edges, next; e < end_edge; e = next) {
      next = next_column(layout, e, end_edge);
      for (size_t v = size; several && v < smaller; v += size)
        merge(layout, e, next, v, size);
      for (size_t v = smaller; several && v < vectors; v += size - 1)
        merge(layout, e, next, v, size - 1);
      merge(layout, e, next, 0, size);
    }
  }
}

#define DEFINE_UPDATE(size)                                                                        \
  static void update_##size(const gfi_ldpc_layout *layout, size_t begin, size_t end,               \
                            bool first_iteration) {                                                \
    if ((size) <= CHUNK && layout->rule == GFEC_RULE_BEST)                                         \
      update_layers(layout, begin, end, first_iteration, size, GFEC_RULE_BEST);                    \
    else if ((size) <= CHUNK)                                                                      \
      update_layers(layout, begin, end, first_iteration, size, GFEC_RULE_FAST);                    \
  }
DEFINE_UPDATE(1)
DEFINE_UPDATE(2)
DEFINE_UPDATE(3)
DEFINE_UPDATE(4)
DEFINE_UPDATE(5)
DEFINE_UPDATE(6)

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end, bool first_iteration) {
  static void (*const by_size[])(const gfi_ldpc_layout *, size_t, size_t, bool) = {
      update_1, update_2, update_3, update_4, update_5, update_6};
  const size_t chunks = (layout->vectors + CHUNK - 1) / CHUNK;
  by_size[(layout->vectors - 1) / chunks](layout, begin, end, first_iteration);
}

/* ---- Syndromes and decisions ---- */

enum { CHECK_VECTORS = 8 };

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
    syndrome->frames |= layout->frames > 1 ? align_frames(layout, vector + v, violated) : violated;
  }
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                               size_t index) {
  const gfi_ldpc_layer layer = layout->layers[index];
  gfi_ldpc_syndrome syndrome = {0};
  for (size_t v = 0; v < layout->vectors; v += CHECK_VECTORS)
    switch (GFI_MIN(layout->vectors - v, (size_t)CHECK_VECTORS)) {
#define CASE(count)                                                                                \
  case count:                                                                                      \
    check_vectors(layout, shifts, layer, v, count, &syndrome);                                     \
    break
      CASE(1);
      CASE(2);
      CASE(3);
      CASE(4);
      CASE(5);
      CASE(6);
      CASE(7);
      CASE(8);
    default:
      break;
    }
  syndrome.frames = fold_frames(layout, syndrome.frames);
  return syndrome;
}

/* Decides the first `count` lanes of a vector, or all of it. It writes a whole vector's bits. */
GFI_INLINE void decide_vector(uint8_t *bits, vi8 posterior, vi8 input, size_t count,
                              gfi_ldpc_counts *counts) {
  static const int8_t reversal[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
  const uint64_t valid = first_lanes(count);
  counts->changed += (uint32_t)__builtin_popcountll(v_signs(posterior ^ input) & valid);
  counts->zeros += (uint32_t)__builtin_popcountll(zero_lanes(posterior) & valid);
  const uint64_t packed = v_signs(v_lookup(posterior, v_table(reversal)));
  memcpy(bits, &packed, VEC_BYTES / 8);
}

static gfi_ldpc_counts decide(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                              size_t count) {
  gfi_ldpc_counts counts = {0};
  size_t i = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES)
    decide_vector(bits + i / 8, v_load(posteriors + i), v_load(llr + i), 64, &counts);
  if (i < count)
    decide_vector(bits + i / 8, v_load(posteriors + i), v_load(llr + i), count - i, &counts);
  gfi_clear_spare_bits(bits, count);
  return counts;
}

static gfi_ldpc_counts decide_columns(const gfi_ldpc_layout *shared, const uint32_t *shifts,
                                      uint8_t *bits, const int8_t *llr, size_t count) {
  const gfi_ldpc_layout copy = *shared, *layout = &copy;
  gfi_ldpc_counts counts = {0};
  for (size_t c = 0, first = 0; first < count; c++, first += layout->lanes) {
    const reader from = read_column(layout, shifts, (gfi_ldpc_edge){(uint32_t)c, 0}, 0);
    const size_t end = GFI_MIN(first + layout->lanes, count);
    size_t v = 0, i = first;
    for (; i + VEC_BYTES <= end; v++, i += VEC_BYTES)
      decide_vector(bits + i / 8, v_load(vector_of(from, v)), v_load(llr + i), 64, &counts);
    if (i < end)
      decide_vector(bits + i / 8, v_load(vector_of(from, v)), v_load(llr + i), end - i, &counts);
  }
  gfi_clear_spare_bits(bits, count);
  return counts;
}

const gfi_ldpc_kernels GFI_TABLE(ldpc) = {LDPC_KERNELS};
