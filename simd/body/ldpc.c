/* The LDPC kernels over the vector layer. A layer takes two passes over its edges, each on up to
 * CHUNK independent vectors at once: one gathers the minima, the other scatters the messages. */
#include "ldpc_ops.h"

#include "kernels/ldpc_lanes.h"

#define EACH_VECTOR                                                                                \
  GFI_UNROLL(6)                                                                                    \
  for (size_t v = 0; v < count; v++)

enum { CACHE_LINE = 64, CHECK_CHUNK = 6 };

typedef struct outcome {
  vi8 minimum, weakest, others;
} outcome;

typedef struct minima {
  vi8 first[CHUNK], second[CHUNK], third[CHUNK], sign[CHUNK];
} minima;

GFI_INLINE vi8 box_plus(vi8 low, vi8 high) {
  static const int8_t corrections[16] = {GFI_LDPC_CORRECTION};
  const vi8 table = v_table(corrections);
  const vu8 middle = (vu8)high + LOOKUP_BIAS;
  return low + v_lookup(table, (vi8)(middle + (vu8)low)) -
         v_lookup(table, (vi8)(middle - (vu8)low));
}

GFI_INLINE vi8 damp(vi8 size) {
  return size - (vi8)((vu8)v_subus(size, v_splat(GFI_LDPC_DAMPING_KNEE)) >> 2);
}

/* Lets `*kept` have the lesser, and returns the greater. */
GFI_INLINE vi8 keep_least(vi8 *kept, vi8 other) {
  const vi8 greatest = v_maxu(*kept, other);
  *kept = lesser(*kept, other, greatest);
  return greatest;
}

/* Takes one edge into the minima, of which it can change the first `depth`. */
GFI_INLINE void take_edge(gfi_ldpc_view view, size_t vector, const size_t count, const int depth,
                          const vi8 *old, vi8 *message, const bool prefetch, size_t ahead,
                          minima *found) {
  EACH_VECTOR {
    const vi8 x = v_subs(v_load(vector_of(view, vector + v)), old[v]);
    message[v] = x;
    found->sign[v] ^= x;
    vi8 rest = v_abs(x), *deepest = depth == 1   ? found->first
                                    : depth == 2 ? found->second
                                                 : found->third;
    if (depth > 1)
      rest = keep_least(&found->first[v], rest);
    if (depth > 2)
      rest = keep_least(&found->second[v], rest);
    deepest[v] = v_minu(deepest[v], rest);
    if (prefetch && v * VEC_BYTES % CACHE_LINE == 0)
      __builtin_prefetch(message + ahead + v);
  }
}

GFI_INLINE void gather(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer,
                       const gfi_ldpc_view *views, size_t vector, const size_t count,
                       const gfec_rule rule, bool prefetch, outcome *out) {
  minima found;
  EACH_VECTOR {
    found.first[v] = found.second[v] = found.third[v] = v_splat(GFI_LDPC_MESSAGE_CAP);
    found.sign[v] = v_splat(0);
  }
  const size_t degree = layer->degree, vectors = layout->vectors, ahead = degree * vectors;
  const size_t old_step = layer->has_messages ? vectors : 0;
  vi8 *message = (vi8 *)layer->messages + vector;
  const vi8 *old = layer->has_messages ? message : (const vi8 *)layout->zeros;
  if (degree > 0)
    take_edge(views[0], vector, count, 1, old, message, prefetch, ahead, &found);
  if (degree > 1)
    take_edge(views[1], vector, count, 2, old += old_step, message += vectors, prefetch, ahead,
              &found);
  for (size_t e = 2; e < degree; e++)
    take_edge(views[e], vector, count, rule == GFEC_RULE_BEST ? 3 : 2, old += old_step,
              message += vectors, prefetch, ahead, &found);
  EACH_VECTOR out[v] = (outcome){found.first[v], found.second[v], found.first[v]};
  if (rule == GFEC_RULE_BEST)
    EACH_VECTOR {
      out[v].weakest = box_plus(out[v].weakest, found.third[v]);
      const vi8 high = keep_least(&out[v].others, out[v].weakest);
      out[v].others = box_plus(out[v].others, high);
    }
  if (rule == GFEC_RULE_BEST && layer->damped)
    EACH_VECTOR {
      out[v].weakest = damp(out[v].weakest);
      out[v].others = damp(out[v].others);
    }
  const int8_t offset = gfi_ldpc_offset(layer, rule);
  if (rule == GFEC_RULE_FAST || offset)
    EACH_VECTOR {
      out[v].weakest = v_subus(out[v].weakest, v_splat(offset));
      out[v].others = v_subus(out[v].others, v_splat(offset));
    }
  EACH_VECTOR {
    out[v].weakest = negate_where(out[v].weakest, found.sign[v]);
    out[v].others = negate_where(out[v].others, found.sign[v]);
  }
}

/* Edges go last to first: those gathered last are the surest to be in the cache, and spare columns
 * have left the store buffer by the time that they are merged. */
GFI_INLINE void scatter(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer, size_t vector,
                        const size_t count, bool prefetch, const outcome *from) {
  outcome checks[CHUNK];
  EACH_VECTOR checks[v] = from[v];
  const size_t degree = layer->degree;
  vi8 *message = (vi8 *)layer->messages + degree * layout->vectors + vector;
  for (const gfi_ldpc_edge *first = layer->edges, *edge = first + degree; edge > first;) {
    edge--;
    message -= layout->vectors;
    int8_t *column = gfi_ldpc_column(layout, edge->target) + vector * VEC_BYTES;
    const int8_t *next = gfi_ldpc_column(layout, edge[degree].column) + vector * VEC_BYTES;
    layout->held[edge->target] = edge->shift;
    vi8 head = {0};
    EACH_VECTOR {
      const vi8 x = message[v];
      const vi8 r = where_equal(v_abs(x), checks[v].minimum, checks[v].weakest, checks[v].others);
      const vi8 posterior = v_adds(x, negate_where(r, x));
      message[v] = posterior - x;
      v_store(column + v * VEC_BYTES, posterior);
      if (!v)
        head = posterior;
      if (prefetch && v * VEC_BYTES % CACHE_LINE == 0)
        __builtin_prefetch(next + v * VEC_BYTES);
    }
    if (!vector)
      v_store(column + layout->lanes, head);
    if (!vector && prefetch)
      __builtin_prefetch(next + layout->stride - 1);
  }
}

/* From the spare columns of edges `first` to `end` - 1 to their own. */
GFI_INLINE void merge(const gfi_ldpc_layout *layout, const gfi_ldpc_edge *first,
                      const gfi_ldpc_edge *end, size_t vector, const size_t count) {
  vi8 *column = (vi8 *)gfi_ldpc_column(layout, first->column) + vector, sum[CHUNK];
  const size_t rotation = layout->held[first->column];
  gfi_ldpc_view view = rotate(layout, first->target, rotation);
  EACH_VECTOR sum[v] = v_load(vector_of(view, vector + v));
  for (const gfi_ldpc_edge *edge = first + 1; edge < end; edge++) {
    view = rotate(layout, edge->target, rotation);
    EACH_VECTOR sum[v] = v_adds(sum[v], v_subs(v_load(vector_of(view, vector + v)), column[v]));
  }
  EACH_VECTOR column[v] = sum[v];
  if (!vector)
    v_store((int8_t *)column + layout->lanes, sum[0]);
}

/* `head` vectors, then whole chunks. A column is rewritten in place under a new rotation, so all of
 * it is gathered before any is scattered, and the head, with its repeat, is scattered last. */
GFI_INLINE void update_chunks(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer,
                              const gfi_ldpc_view *views, const size_t head, const gfec_rule rule) {
  outcome *outcomes = (outcome *)layout->minima;
  gather(layout, layer, views, 0, head, rule, false, outcomes);
  for (size_t v = head; v < layout->vectors; v += CHUNK)
    gather(layout, layer, views, v, CHUNK, rule, false, outcomes + v);
  for (size_t v = head; v < layout->vectors; v += CHUNK)
    scatter(layout, layer, v, CHUNK, false, outcomes + v);
  scatter(layout, layer, 0, head, false, outcomes);
}

GFI_INLINE void update_layers(const gfi_ldpc_layout *shared, size_t begin, size_t end,
                              const gfi_ldpc_view *views, const size_t head, const gfec_rule rule) {
  /* Byte stores may alias anything; a copy keeps the members in registers. */
  const gfi_ldpc_layout copy = *shared, *layout = &copy;
  for (gfi_ldpc_layer *layer = layout->layers + begin; layer < layout->layers + end; layer++) {
    outcome outcomes[CHUNK];
    if (layout->vectors != head) {
      update_chunks(layout, layer, views, head, rule);
    } else if (head == CHUNK && layer->prefetch) {
      gather(layout, layer, views, 0, head, rule, true, outcomes);
      scatter(layout, layer, 0, head, true, outcomes);
    } else {
      gather(layout, layer, views, 0, head, rule, false, outcomes);
      scatter(layout, layer, 0, head, false, outcomes);
    }
    const gfi_ldpc_edge *last = layer->edges + layer->degree;
    for (const gfi_ldpc_edge *edge = layer->edges + layer->plain, *next; edge < last; edge = next) {
      next = next_column(edge, last);
      for (size_t v = head; v < layout->vectors; v += CHUNK)
        merge(layout, edge, next, v, CHUNK);
      merge(layout, edge, next, 0, head);
    }
    layer->has_messages = true;
    views += layer->degree;
  }
}

#define DEFINE_UPDATE(head)                                                                        \
  static void update_##head(const gfi_ldpc_layout *layout, size_t begin, size_t end,               \
                            const gfi_ldpc_view *views, gfec_rule rule) {                          \
    if ((head) <= CHUNK && rule == GFEC_RULE_BEST)                                                 \
      update_layers(layout, begin, end, views, head, GFEC_RULE_BEST);                              \
    else if ((head) <= CHUNK)                                                                      \
      update_layers(layout, begin, end, views, head, GFEC_RULE_FAST);                              \
  }
DEFINE_UPDATE(1)
DEFINE_UPDATE(2)
DEFINE_UPDATE(3)
DEFINE_UPDATE(4)
DEFINE_UPDATE(5)
DEFINE_UPDATE(6)

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end,
                   const gfi_ldpc_view *views, gfec_rule rule) {
  static void (*const by_head[])(const gfi_ldpc_layout *, size_t, size_t, const gfi_ldpc_view *,
                                 gfec_rule) = {update_1, update_2, update_3,
                                               update_4, update_5, update_6};
  by_head[(layout->vectors - 1) % CHUNK](layout, begin, end, views, rule);
}

static uint64_t first_lanes(size_t count) {
  return count >= 64 ? UINT64_MAX : ((uint64_t)1 << count) - 1;
}

GFI_INLINE void check_vectors(const gfi_ldpc_layout *layout, size_t layer, size_t vector,
                              const size_t count, gfi_ldpc_syndrome *syndrome) {
  vi8 parity[CHECK_CHUNK] = {{0}};
  const gfi_ldpc_edge *edges = layout->layers[layer].edges;
  for (size_t e = 0; e < layout->layers[layer].degree; e++) {
    const gfi_ldpc_view view = rotate(layout, edges[e].column, edges[e].shift);
    EACH_VECTOR parity[v] ^= v_load(vector_of(view, vector + v));
  }
  EACH_VECTOR {
    const size_t lane = (vector + v) * VEC_BYTES;
    uint64_t violated = v_signs(parity[v]);
    if (v == count - 1)
      violated &= first_lanes(layout->lanes - lane);
    note_violations(syndrome, layout, vector + v, violated);
  }
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, size_t layer) {
  gfi_ldpc_syndrome syndrome = {0};
  size_t v = 0;
  for (; v + CHECK_CHUNK <= layout->vectors; v += CHECK_CHUNK)
    check_vectors(layout, layer, v, CHECK_CHUNK, &syndrome);
  for (; v + 2 <= layout->vectors; v += 2)
    check_vectors(layout, layer, v, 2, &syndrome);
  if (v < layout->vectors)
    check_vectors(layout, layer, v, 1, &syndrome);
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
    counts.known += (uint32_t)__builtin_popcountll(v_signs(input == INT8_MAX) & valid);
    const uint64_t packed = v_signs(v_lookup(posterior, v_table(reversal)));
    if (count - i >= VEC_BYTES)
      memcpy(bits + i / 8, &packed, VEC_BYTES / 8);
    else
      memcpy(bits + i / 8, &packed, gfi_bytes(count - i));
  }
  gfi_clear_spare_bits(bits, count);
  return counts;
}

const gfi_ldpc_kernels GFI_TABLE(ldpc) = {VEC_BYTES, load, unload, aim, update, check, decide};
