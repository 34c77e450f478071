/* The LDPC kernels in plain C. They define the result of every back end. */
#include "kernels/ldpc.h"

#define VEC_BYTES 64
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

GFI_INLINE uint8_t least(uint8_t a, uint8_t b) { return a < b ? a : b; }
GFI_INLINE uint8_t most(uint8_t a, uint8_t b) { return a > b ? a : b; }
GFI_INLINE uint8_t magnitude(int8_t x) { return least((uint8_t)x, (uint8_t)-x); }
GFI_INLINE uint8_t reduced(uint8_t a, uint8_t b) { return (uint8_t)(most(a, b) - b); }

/* GFI_LDPC_CORRECTION as comparisons, which vectorise where a table would not. */
GFI_INLINE uint8_t correction(uint8_t i) { return (uint8_t)((i < 1) + (i < 4) + (i < 9)); }

GFI_INLINE uint8_t box_plus(uint8_t a, uint8_t b) {
  const uint8_t low = least(a, b), high = most(a, b);
  return (uint8_t)(low + correction((uint8_t)(low + high)) - correction((uint8_t)(high - low)));
}

/* For one vector of checks: the least magnitude, and the signed message for the edge that has it
 * and for the others. */
typedef struct outcome {
  uint8_t minimum[VEC_BYTES];
  int8_t weakest[VEC_BYTES], others[VEC_BYTES];
} outcome;

static void gather(const gfi_ldpc_layout *layout, const gfi_ldpc_layer *layer,
                   const gfi_ldpc_view *views, size_t vector, gfec_rule rule,
                   outcome *restrict out) {
  uint8_t first[VEC_BYTES], second[VEC_BYTES], third[VEC_BYTES];
  int8_t sign[VEC_BYTES] = {0}, old[VEC_BYTES] = {0};
  memset(first, GFI_LDPC_MESSAGE_CAP, VEC_BYTES);
  memset(second, GFI_LDPC_MESSAGE_CAP, VEC_BYTES);
  memset(third, GFI_LDPC_MESSAGE_CAP, VEC_BYTES);
  for (size_t e = 0; e < layer->degree; e++) {
    const int8_t *restrict posterior = vector_of(views[e], vector);
    int8_t *restrict message = layer->messages + (e * layout->vectors + vector) * VEC_BYTES;
    if (layer->has_messages)
      memcpy(old, message, VEC_BYTES);
    for (size_t i = 0; i < VEC_BYTES; i++) {
      const int8_t x = message[i] = saturating_subtract(posterior[i], old[i]);
      sign[i] ^= x;
      third[i] = least(third[i], most(second[i], magnitude(x)));
      second[i] = least(second[i], most(first[i], magnitude(x)));
      first[i] = least(first[i], magnitude(x));
    }
  }
  const uint8_t offset = (uint8_t)gfi_ldpc_offset(layer, rule);
  memcpy(out->minimum, first, VEC_BYTES);
  if (rule == GFEC_RULE_BEST)
    for (size_t i = 0; i < VEC_BYTES; i++) {
      second[i] = box_plus(second[i], third[i]);
      first[i] = box_plus(first[i], second[i]);
    }
  if (rule == GFEC_RULE_BEST && layer->damped)
    for (size_t i = 0; i < VEC_BYTES; i++) {
      second[i] -= reduced(second[i], GFI_LDPC_DAMPING_KNEE) / 4;
      first[i] -= reduced(first[i], GFI_LDPC_DAMPING_KNEE) / 4;
    }
  if (offset)
    for (size_t i = 0; i < VEC_BYTES; i++) {
      second[i] = reduced(second[i], offset);
      first[i] = reduced(first[i], offset);
    }
  for (size_t i = 0; i < VEC_BYTES; i++) {
    out->weakest[i] = (int8_t)(sign[i] < 0 ? -second[i] : second[i]);
    out->others[i] = (int8_t)(sign[i] < 0 ? -first[i] : first[i]);
  }
}

static void scatter(int8_t *restrict posterior, int8_t *restrict message,
                    const outcome *restrict checks) {
  for (size_t i = 0; i < VEC_BYTES; i++) {
    const int8_t x = message[i], weakest = checks->weakest[i], others = checks->others[i];
    const int8_t r = (int8_t)(magnitude(x) == checks->minimum[i] ? weakest : others);
    posterior[i] = saturating_add(x, (int8_t)(x < 0 ? -r : r));
    message[i] = (int8_t)(posterior[i] - x);
  }
}

/* From the spare columns of edges `first` to `end` - 1 to their own. */
static void merge(const gfi_ldpc_layout *layout, const gfi_ldpc_edge *first,
                  const gfi_ldpc_edge *end) {
  int8_t *column = gfi_ldpc_column(layout, first->column), sum[VEC_BYTES];
  const size_t rotation = layout->held[first->column];
  for (size_t v = 0; v < layout->vectors; v++) {
    int8_t *old = column + v * VEC_BYTES;
    memcpy(sum, vector_of(rotate(layout, first->target, rotation), v), VEC_BYTES);
    for (const gfi_ldpc_edge *edge = first + 1; edge < end; edge++) {
      const int8_t *other = vector_of(rotate(layout, edge->target, rotation), v);
      for (size_t i = 0; i < VEC_BYTES; i++)
        sum[i] = saturating_add(sum[i], saturating_subtract(other[i], old[i]));
    }
    memcpy(old, sum, VEC_BYTES);
  }
  memmove(column + layout->lanes, column, VEC_BYTES);
}

static void update_layer(const gfi_ldpc_layout *layout, gfi_ldpc_layer *layer,
                         const gfi_ldpc_view *views, gfec_rule rule) {
  outcome *outcomes = (outcome *)layout->minima;
  for (size_t v = 0; v < layout->vectors; v++)
    gather(layout, layer, views, v, rule, &outcomes[v]);
  int8_t *message = layer->messages;
  const gfi_ldpc_edge *end = layer->edges + layer->degree;
  for (const gfi_ldpc_edge *edge = layer->edges; edge < end; edge++) {
    int8_t *column = gfi_ldpc_column(layout, edge->target);
    for (size_t v = 0; v < layout->vectors; v++, message += VEC_BYTES)
      scatter(column + v * VEC_BYTES, message, &outcomes[v]);
    memmove(column + layout->lanes, column, VEC_BYTES);
    layout->held[edge->target] = edge->shift;
  }
  for (const gfi_ldpc_edge *edge = layer->edges + layer->plain; edge < end;
       edge = next_column(edge, end))
    merge(layout, edge, next_column(edge, end));
  layer->has_messages = true;
}

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end,
                   const gfi_ldpc_view *views, gfec_rule rule) {
  for (size_t layer = begin; layer < end; views += layout->layers[layer++].degree)
    update_layer(layout, &layout->layers[layer], views, rule);
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, size_t layer) {
  gfi_ldpc_syndrome syndrome = {0};
  for (size_t v = 0; v < layout->vectors; v++) {
    int8_t parity[VEC_BYTES] = {0}, any = 0;
    for (size_t e = 0; e < layout->layers[layer].degree; e++) {
      const gfi_ldpc_edge edge = layout->layers[layer].edges[e];
      const int8_t *posterior = vector_of(rotate(layout, edge.column, edge.shift), v);
      for (size_t i = 0; i < VEC_BYTES; i++)
        parity[i] ^= posterior[i];
    }
    const size_t lanes = GFI_MIN(VEC_BYTES, layout->lanes - v * VEC_BYTES);
    for (size_t i = 0; i < lanes; i++)
      any |= parity[i];
    uint64_t violated = 0;
    for (size_t i = 0; any < 0 && i < lanes; i++)
      violated |= (uint64_t)(parity[i] < 0) << i;
    note_violations(&syndrome, layout, v, violated);
  }
  return syndrome;
}

static gfi_ldpc_counts decide(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                              size_t count) {
  gfi_ldpc_counts counts = {0};
  for (size_t i = 0; i < count; i++) {
    counts.changed += (posteriors[i] ^ llr[i]) < 0;
    counts.zeros += posteriors[i] == 0;
    counts.known += llr[i] == INT8_MAX;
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

const gfi_ldpc_kernels gfi_ldpc_generic = {VEC_BYTES, load, unload, aim, update, check, decide};
