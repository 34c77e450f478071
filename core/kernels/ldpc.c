/* The LDPC kernels in plain C. They define the result of every back end. */
#include "kernels/ldpc.h"

#include "kernels/ldpc_lanes.h"

#include <string.h>

enum { WIDTH = 64 };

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
  return reduced((uint8_t)(low + correction((uint8_t)(low + high))),
                 correction((uint8_t)(high - low)));
}

/* For one vector of checks: the least magnitude, and the signed message for the edge that has it
 * and for the others. */
typedef struct outcome {
  uint8_t minimum[WIDTH];
  int8_t weakest[WIDTH], others[WIDTH];
} outcome;

static void gather(const gfi_ldpc_layout *layout, size_t layer, size_t vector, gfec_rule rule,
                   bool fresh, outcome *restrict out) {
  uint8_t first[WIDTH], second[WIDTH], third[WIDTH];
  int8_t sign[WIDTH] = {0}, old[WIDTH] = {0};
  memset(first, INT8_MAX, WIDTH);
  memset(second, INT8_MAX, WIDTH);
  memset(third, INT8_MAX, WIDTH);
  const size_t begin = layout->layer_start[layer], end = layout->layer_start[layer + 1];
  for (size_t edge = begin; edge < end; edge++) {
    const size_t slot = edge * layout->vectors + vector;
    const int8_t *restrict posterior =
        layout->posteriors + layout->edges[edge].source + layout->load_at[slot];
    int8_t *restrict message = layout->messages + slot * WIDTH;
    if (!fresh)
      memcpy(old, message, WIDTH);
    for (size_t i = 0; i < WIDTH; i++) {
      const int8_t x = message[i] = saturating_subtract(posterior[i], old[i]);
      sign[i] ^= x;
      third[i] = least(third[i], most(second[i], magnitude(x)));
      second[i] = least(second[i], most(first[i], magnitude(x)));
      first[i] = least(first[i], magnitude(x));
    }
  }
  const uint8_t offset = (uint8_t)gfi_ldpc_offset(end - begin);
  memcpy(out->minimum, first, WIDTH);
  if (rule == GFEC_RULE_BEST)
    for (size_t i = 0; i < WIDTH; i++) {
      second[i] = box_plus(second[i], third[i]);
      first[i] = box_plus(first[i], second[i]);
    }
  else
    for (size_t i = 0; i < WIDTH; i++) {
      second[i] = reduced(second[i], offset);
      first[i] = reduced(first[i], offset);
    }
  for (size_t i = 0; i < WIDTH; i++) {
    const int8_t weakest = (int8_t)least(second[i], GFI_LDPC_MESSAGE_CAP);
    const int8_t others = (int8_t)least(first[i], GFI_LDPC_MESSAGE_CAP);
    out->weakest[i] = (int8_t)(sign[i] < 0 ? -weakest : weakest);
    out->others[i] = (int8_t)(sign[i] < 0 ? -others : others);
  }
}

static void scatter(int8_t *restrict posterior, int8_t *restrict message,
                    const outcome *restrict checks) {
  for (size_t i = 0; i < WIDTH; i++) {
    const int8_t x = message[i], weakest = checks->weakest[i], others = checks->others[i];
    const int8_t r = (int8_t)(magnitude(x) == checks->minimum[i] ? weakest : others);
    posterior[i] = saturating_add(x, (int8_t)(x < 0 ? -r : r));
    message[i] = (int8_t)(posterior[i] - x);
  }
}

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end, gfec_rule rule,
                   bool fresh) {
  outcome *outcomes = (outcome *)layout->minima;
  for (size_t layer = begin; layer < end; layer++) {
    for (size_t v = 0; v < layout->vectors; v++)
      gather(layout, layer, v, rule, fresh, &outcomes[v]);
    for (size_t edge = layout->layer_start[layer]; edge < layout->layer_start[layer + 1]; edge++) {
      int8_t *column = layout->posteriors + layout->edges[edge].target;
      for (size_t v = 0; v < layout->vectors; v++)
        scatter(column + v * WIDTH, layout->messages + (edge * layout->vectors + v) * WIDTH,
                &outcomes[v]);
      memmove(column + layout->lanes, column, WIDTH);
    }
  }
}

static void add_change(const gfi_ldpc_layout *layout, int8_t *column, const uint16_t *load_at,
                       int8_t *before, const int8_t *after) {
  const size_t vectors = layout->vectors;
  for (size_t v = 0; v < vectors; v++) {
    const int8_t *posterior = column + load_at[v];
    for (size_t i = 0, at = v * WIDTH; i < WIDTH; i++, at++)
      before[at] = saturating_add(posterior[i], saturating_subtract(after[at], before[at]));
  }
  memcpy(column, before, vectors * WIDTH);
  memcpy(column + layout->lanes, before, WIDTH);
}

static uint64_t failing(const gfi_ldpc_layout *layout, size_t begin, size_t end, uint64_t wanted) {
  uint64_t frames = 0;
  for (size_t layer = begin; layer < end && (wanted & ~frames); layer++)
    for (size_t v = 0; v < layout->vectors; v++) {
      int8_t parity[WIDTH] = {0};
      for (size_t e = layout->layer_start[layer]; e < layout->layer_start[layer + 1]; e++) {
        const int8_t *posterior = layout->posteriors + layout->edges[e].source +
                                  layout->check_at[e * layout->vectors + v];
        for (size_t i = 0; i < WIDTH; i++)
          parity[i] ^= posterior[i];
      }
      uint64_t lanes = 0;
      for (size_t i = 0; i < WIDTH && v * WIDTH + i < layout->lanes; i++)
        lanes |= (uint64_t)(parity[i] < 0) << i;
      frames |= fold_lanes(lanes, layout->frames);
    }
  return frames;
}

static gfi_ldpc_tally decide(uint8_t *bits, const int8_t *posteriors, const int8_t *llr,
                             size_t count) {
  gfi_ldpc_tally tally = {0};
  for (size_t i = 0; i < count; i++) {
    tally.changed += (posteriors[i] ^ llr[i]) < 0;
    tally.zeros += posteriors[i] == 0;
    tally.known += llr[i] == INT8_MAX;
  }
  for (size_t byte = 0; byte < gfi_bytes(count); byte++) {
    unsigned packed = 0;
    for (size_t i = 0; i < 8; i++)
      packed = packed << 1 | (posteriors[8 * byte + i] < 0);
    bits[byte] = (uint8_t)packed;
  }
  gfi_clear_spare_bits(bits, count);
  return tally;
}

static void xor_runs(uint64_t *restrict sum, const uint64_t *store, const uint32_t *offsets,
                     size_t count, size_t words) {
  memset(sum, 0, words * sizeof *sum);
  for (size_t i = 0; i < count; i++) {
    const uint64_t *run = store + offsets[i] / 64;
    const unsigned shift = offsets[i] % 64;
    for (size_t w = 0; w < words; w++)
      sum[w] ^= run[w] << shift | run[w + 1] >> 1 >> (63 - shift);
  }
}

const gfi_ldpc_kernels gfi_ldpc_generic = {WIDTH,      update,       add_change, failing,
                                           interleave, deinterleave, decide,     xor_runs};
