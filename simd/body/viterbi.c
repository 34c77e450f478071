/* All 64 metrics stay in registers. The loops over them are unrolled, so that each of the six kinds
 * of step becomes fixed shuffles. */
#include "kernels/viterbi.h"
#include "viterbi_ops.h"

enum { LANES = VEC_BYTES / 2, VECTORS = GFI_VITERBI_STATES / LANES, ENTRIES = 4 };

/* A step's table has a branch metric for each pair of bits AB that a branch may send. Entries 3
 * and 2 are the opposites of 0 and 1. */
GFI_INLINE unsigned entry_of(size_t step, unsigned place) {
  return (unsigned)(2 * __builtin_parity(place & gfi_viterbi_taps(GFI_GENERATOR_A, step)) +
                    __builtin_parity(place & gfi_viterbi_taps(GFI_GENERATOR_B, step)));
}

/* The byte indices that look up the first vector's entries. */
static vi8 indices_of(size_t step) {
  vu16 indices = {0};
  for (unsigned lane = 0; lane < LANES; lane++)
    indices[lane] = (uint16_t)(entry_of(step, lane) * 0x0202 + 0x0100);
  return (vi8)indices;
}

GFI_INLINE vi8 repeat_word(const void *bytes) {
  uint64_t word;
  memcpy(&word, bytes, sizeof word);
  return (vi8)((vu64){0} + word);
}

/* The tables of LANES / ENTRIES steps. `spread` gives each step's LLR to all of its entries. */
GFI_INLINE vi16 make_tables(const int8_t *a, const int8_t *b, vi8 spread) {
  const vi16 sign_a = (vi16)repeat_word((const int16_t[]){1, 1, -1, -1});
  const vi16 sign_b = (vi16)repeat_word((const int16_t[]){1, -1, 1, -1});
  return ((vi16)v_lookup(repeat_word(a), spread) >> 8) * sign_a +
         ((vi16)v_lookup(repeat_word(b), spread) >> 8) * sign_b;
}

/* Entries are linear in the place, so two lookups serve every vector. */
GFI_INLINE void take_step(vi16 *metrics, size_t step, vi8 table, vi8 indices,
                          gfi_viterbi_choice *choice) {
  const unsigned bit = 1U << gfi_viterbi_bit(step);
  const vi16 branches[] = {(vi16)v_lookup(table, indices), (vi16)v_lookup(table, indices ^ 2)};
  vi16 own[VECTORS], partner[VECTORS];
  GFI_UNROLL(8)
  for (unsigned v = 0; v < VECTORS; v++) {
    const unsigned entry = entry_of(step, v * LANES);
    const vi16 branch = entry < 2 ? branches[entry] : -branches[3 - entry];
    own[v] = metrics[v] + branch;
    partner[v] = (bit < LANES ? swap_lanes(metrics[v], bit) : metrics[v ^ bit / LANES]) - branch;
  }
  GFI_UNROLL(8)
  for (unsigned v = 0; v < VECTORS; v++)
    metrics[v] = larger(own[v], partner[v]);
  store_choice(choice, own, partner);
}

static void forward(gfi_viterbi_choice *choices, const int8_t *a, const int8_t *b, size_t steps) {
  vi8 indices[GFI_VITERBI_MEMORY], spread = {0};
  for (size_t step = 0; step < GFI_VITERBI_MEMORY; step++)
    indices[step] = indices_of(step);
  for (unsigned i = 0; i < VEC_BYTES; i++)
    spread[i] = (int8_t)(i / (2 * ENTRIES));
  vi16 metrics[VECTORS];
  GFI_UNROLL(8)
  for (unsigned v = 0; v < VECTORS; v++)
    metrics[v] = (vi16){v ? 0 : -GFI_VITERBI_IMPOSSIBLE} + GFI_VITERBI_IMPOSSIBLE;

  for (size_t first = 0; first < steps; first += GFI_VITERBI_STEPS) {
    _Alignas(VEC_BYTES) int16_t tables[GFI_VITERBI_STEPS][ENTRIES];
    for (size_t step = 0; step < GFI_VITERBI_STEPS; step += LANES / ENTRIES)
      v_store(tables + step, (vi8)make_tables(a + first + step, b + first + step, spread));
    for (size_t round = 0; round < GFI_VITERBI_STEPS; round += GFI_VITERBI_MEMORY) {
      GFI_UNROLL(6)
      for (size_t step = 0; step < GFI_VITERBI_MEMORY; step++)
        take_step(metrics, step, repeat_word(tables[round + step]), indices[step], choices++);
    }
    const int16_t base = metrics[0][0];
    GFI_UNROLL(8)
    for (unsigned v = 0; v < VECTORS; v++)
      metrics[v] -= base;
  }
}

const gfi_viterbi_kernels GFI_TABLE(viterbi) = {forward, gfi_viterbi_trace_back};
