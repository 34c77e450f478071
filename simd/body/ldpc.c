/* The LDPC kernels over the vector layer. A layer takes two passes over its edges, each on up to
 * CHUNK independent vectors at once: one gathers the minima, the other scatters the messages. */
#include "kernels/ldpc.h"

#include "kernels/ldpc_lanes.h"
#include "ldpc_ops.h"

#define EACH_VECTOR _Pragma("GCC unroll 6") for (size_t v = 0; v < count; v++)

typedef struct outcome {
  vi8 minimum, weakest, others;
} outcome;

GFI_INLINE vi8 box_plus(vi8 low, vi8 high) {
  static const int8_t corrections[16] = {GFI_LDPC_CORRECTION};
  const vi8 table = v_table(corrections), last = v_splat(15);
  const vi8 less = v_lookup(table, v_minu((vi8)((vu8)high - (vu8)low), last));
  const vi8 more = v_lookup(table, v_minu((vi8)((vu8)high + (vu8)low), last));
  return v_subus(low + more, less);
}

GFI_INLINE void gather(const gfi_ldpc_layout *layout, size_t begin, size_t end, size_t vector,
                       const size_t count, const gfec_rule rule, bool fresh, outcome *out) {
  vi8 first[CHUNK], second[CHUNK], third[CHUNK], sign[CHUNK];
  EACH_VECTOR {
    first[v] = second[v] = third[v] = v_splat(INT8_MAX);
    sign[v] = v_splat(0);
  }
  const size_t vectors = layout->vectors, old_step = fresh ? 0 : vectors;
  const int8_t *posteriors = layout->posteriors;
  const uint16_t *at = layout->load_at + begin * vectors + vector;
  vi8 *message = (vi8 *)layout->messages + begin * vectors + vector;
  const vi8 *old = fresh ? (const vi8 *)layout->zeros : message;
  const gfi_ldpc_edge *last = layout->edges + end;
  for (const gfi_ldpc_edge *edge = layout->edges + begin; edge < last; edge++) {
    const int8_t *column = posteriors + edge->source;
    EACH_VECTOR {
      const vi8 x = v_subs(v_load(column + at[v]), old[v]), magnitude = v_abs(x);
      message[v] = x;
      sign[v] ^= x;
      if (rule == GFEC_RULE_BEST)
        third[v] = v_minu(third[v], v_maxu(second[v], magnitude));
      second[v] = v_minu(second[v], v_maxu(first[v], magnitude));
      first[v] = v_minu(first[v], magnitude);
    }
    at += vectors;
    message += vectors;
    old += old_step;
  }
  const vi8 cap = v_splat(GFI_LDPC_MESSAGE_CAP), offset = v_splat(gfi_ldpc_offset(end - begin));
  EACH_VECTOR {
    vi8 weakest, others;
    if (rule == GFEC_RULE_BEST) {
      weakest = box_plus(second[v], third[v]);
      others = box_plus(v_minu(first[v], weakest), v_maxu(first[v], weakest));
    } else {
      weakest = v_subus(second[v], offset);
      others = v_subus(first[v], offset);
    }
    out[v] = (outcome){first[v], negate_where(v_minu(weakest, cap), sign[v]),
                       negate_where(v_minu(others, cap), sign[v])};
  }
}

/* Edges go last to first: parity columns come last, and the next layer is about to read them. */
GFI_INLINE void scatter(const gfi_ldpc_layout *layout, size_t begin, size_t end, size_t vector,
                        const size_t count, const outcome *from) {
  outcome checks[CHUNK];
  EACH_VECTOR checks[v] = from[v];
  const size_t vectors = layout->vectors, lanes = layout->lanes;
  int8_t *posteriors = layout->posteriors + vector * VEC_BYTES;
  vi8 *message = (vi8 *)layout->messages + end * vectors + vector;
  const gfi_ldpc_edge *first = layout->edges + begin;
  for (const gfi_ldpc_edge *edge = layout->edges + end; edge > first;) {
    int8_t *column = posteriors + (--edge)->target;
    message -= vectors;
    vi8 head = {0};
    EACH_VECTOR {
      const vi8 x = message[v];
      const vi8 r = where_equal(v_abs(x), checks[v].minimum, checks[v].weakest, checks[v].others);
      const vi8 posterior = v_adds(x, negate_where(r, x));
      message[v] = posterior - x;
      v_store(column + v * VEC_BYTES, posterior);
      if (!v)
        head = posterior;
    }
    if (!vector)
      v_store(column + lanes, head);
  }
}

/* `head` vectors, then whole chunks. A column is rewritten in place under a new rotation, so all of
 * it is gathered before any is scattered, and the head, with its repeat, is scattered last. */
GFI_INLINE void update_layers(const gfi_ldpc_layout *shared, size_t begin, size_t end,
                              const size_t head, const gfec_rule rule, bool fresh) {
  /* Byte stores may alias anything; a copy keeps the members in registers. */
  const gfi_ldpc_layout copy = *shared, *layout = &copy;
  outcome *outcomes = (outcome *)layout->minima;
  for (size_t layer = begin; layer < end; layer++) {
    const size_t first = layout->layer_start[layer], last = layout->layer_start[layer + 1];
    outcome heads[CHUNK];
    if (layout->vectors == head) {
      gather(layout, first, last, 0, head, rule, fresh, heads);
      scatter(layout, first, last, 0, head, heads);
      continue;
    }
    gather(layout, first, last, 0, head, rule, fresh, outcomes);
    for (size_t v = head; v < layout->vectors; v += CHUNK)
      gather(layout, first, last, v, CHUNK, rule, fresh, outcomes + v);
    for (size_t v = head; v < layout->vectors; v += CHUNK)
      scatter(layout, first, last, v, CHUNK, outcomes + v);
    scatter(layout, first, last, 0, head, outcomes);
  }
}

#define DEFINE_UPDATE(head)                                                                        \
  static void update_##head(const gfi_ldpc_layout *layout, size_t begin, size_t end,               \
                            gfec_rule rule, bool fresh) {                                          \
    if ((head) <= CHUNK && rule == GFEC_RULE_BEST)                                                 \
      update_layers(layout, begin, end, head, GFEC_RULE_BEST, fresh);                              \
    else if ((head) <= CHUNK)                                                                      \
      update_layers(layout, begin, end, head, GFEC_RULE_FAST, fresh);                              \
  }
DEFINE_UPDATE(1)
DEFINE_UPDATE(2)
DEFINE_UPDATE(3)
DEFINE_UPDATE(4)
DEFINE_UPDATE(5)
DEFINE_UPDATE(6)

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end, gfec_rule rule,
                   bool fresh) {
  static void (*const by_head[])(const gfi_ldpc_layout *, size_t, size_t, gfec_rule, bool) = {
      update_1, update_2, update_3, update_4, update_5, update_6};
  by_head[(layout->vectors - 1) % CHUNK](layout, begin, end, rule, fresh);
}

static void add_change(const gfi_ldpc_layout *layout, int8_t *column, const uint16_t *load_at,
                       int8_t *before, const int8_t *after) {
  const size_t vectors = layout->vectors, lanes = layout->lanes;
  vi8 *sums = (vi8 *)before;
  for (size_t v = 0; v < vectors; v++)
    sums[v] = v_adds(v_load(column + load_at[v]), v_subs(v_load(after + v * VEC_BYTES), sums[v]));
  for (size_t v = 0; v < vectors; v++)
    v_store(column + v * VEC_BYTES, sums[v]);
  v_store(column + lanes, sums[0]);
}

static uint64_t first_lanes(size_t count) {
  return count >= 64 ? UINT64_MAX : ((uint64_t)1 << count) - 1;
}

/* A bit for each lane, modulo 64, with a failed check. */
GFI_INLINE uint64_t failing_lanes(const gfi_ldpc_layout *layout, size_t layer, size_t vector,
                                  const size_t count) {
  vi8 parity[CHUNK] = {{0}};
  for (size_t e = layout->layer_start[layer]; e < layout->layer_start[layer + 1]; e++) {
    const int8_t *column = layout->posteriors + layout->edges[e].source;
    const uint16_t *at = layout->check_at + e * layout->vectors + vector;
    EACH_VECTOR parity[v] ^= v_load(column + at[v]);
  }
  uint64_t lanes = 0;
  EACH_VECTOR {
    const size_t lane = (vector + v) * VEC_BYTES;
    lanes |= (v_signs(parity[v]) & first_lanes(layout->lanes - lane)) << lane % 64;
  }
  return lanes;
}

static uint64_t failing(const gfi_ldpc_layout *layout, size_t begin, size_t end, uint64_t wanted) {
  uint64_t frames = 0;
  for (size_t layer = begin; layer < end && (wanted & ~frames); layer++) {
    uint64_t lanes = 0;
    size_t v = 0;
    for (; v + CHUNK <= layout->vectors; v += CHUNK)
      lanes |= failing_lanes(layout, layer, v, CHUNK);
    for (; v < layout->vectors; v++)
      lanes |= failing_lanes(layout, layer, v, 1);
    frames |= fold_lanes(lanes, layout->frames);
  }
  return frames;
}

static gfi_ldpc_tally decide(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                             size_t count) {
  static const int8_t reversal[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
  gfi_ldpc_tally tally = {0};
  for (size_t i = 0; i < count; i += VEC_BYTES) {
    const vi8 posterior = v_load(posteriors + i), input = v_load(llr + i);
    const uint64_t valid = first_lanes(count - i);
    tally.changed += (uint32_t)__builtin_popcountll(v_signs(posterior ^ input) & valid);
    tally.zeros += (uint32_t)__builtin_popcountll(v_signs(posterior == 0) & valid);
    tally.known += (uint32_t)__builtin_popcountll(v_signs(input == INT8_MAX) & valid);
    const uint64_t packed = v_signs(v_lookup(posterior, v_table(reversal)));
    if (count - i >= VEC_BYTES)
      memcpy(bits + i / 8, &packed, VEC_BYTES / 8);
    else
      memcpy(bits + i / 8, &packed, gfi_bytes(count - i));
  }
  gfi_clear_spare_bits(bits, count);
  return tally;
}

static void xor_runs(uint64_t *sum, const uint64_t *store, const uint32_t *offsets, size_t count,
                     size_t words) {
  for (size_t w = 0; w < words; w += VEC_BYTES / 8) {
    vu64 total = {0};
    for (size_t i = 0; i < count; i++) {
      const uint64_t *run = store + offsets[i] / 64 + w;
      const unsigned shift = offsets[i] % 64;
      total ^= (vu64)v_load(run) << shift | (vu64)v_load(run + 1) >> 1 >> (63 - shift);
    }
    v_store(sum + w, (vi8)total);
  }
}

const gfi_ldpc_kernels GFI_TABLE(ldpc) = {VEC_BYTES,  update,       add_change, failing,
                                          interleave, deinterleave, decide,     xor_runs};
