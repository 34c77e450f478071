/* The `chase` kernel of kernels/ofec.h, for a file that defines two_errors(). The search has the
 * test patterns of one word in its lanes, and every other step a word in each lane. */
#ifndef GFI_OFEC_CHASE_H
#define GFI_OFEC_CHASE_H

#include "body/product.h"
#include "kernels/ofec.h"

/* As gfi_ofec_two_errors. Returns 255 in the lanes that have no solution, and 0 in the others. */
GFI_INLINE vu8 two_errors(const gfi_ofec_tables *tables, vu8 s1, vu8 s3, vu8 *x);

enum { WEAK = GFI_OFEC_WEAK, PATTERN_VECTORS = GFI_OFEC_PATTERNS / VEC_BYTES };

typedef struct weak_bits {
  vu8 magnitude[WEAK], locator[WEAK];
} weak_bits;

/* For each lane, a test pattern and up to two errors solved for. */
typedef struct candidate {
  uint8_t cost[VEC_BYTES], pattern[VEC_BYTES];
  uint8_t locator[2][VEC_BYTES], magnitude[2][VEC_BYTES];
} candidate;

GFI_INLINE void sort_pairs(vu16 *keys, const uint8_t (*pairs)[2], size_t count) {
  GFI_UNROLL(19)
  for (size_t i = 0; i < count; i++) {
    const vu16 a = keys[pairs[i][0]], b = keys[pairs[i][1]];
    keys[pairs[i][0]] = min_keys(a, b);
    keys[pairs[i][1]] = max_keys(a, b);
  }
}

/* Sorts the magnitudes 8 at a time, and keeps the lower half of a bitonic merge with them. */
static void find_weakest(weak_bits *weak, const uint8_t *magnitudes,
                         const gfi_ofec_tables *tables) {
  static const uint8_t sort[][2] = {{0, 2}, {1, 3}, {4, 6}, {5, 7}, {0, 4}, {1, 5}, {2, 6},
                                    {3, 7}, {0, 1}, {2, 3}, {4, 5}, {6, 7}, {2, 4}, {3, 5},
                                    {1, 4}, {3, 6}, {1, 2}, {3, 4}, {5, 6}};
  static const uint8_t merge[][2] = {{0, 4}, {1, 5}, {2, 6}, {3, 7}, {0, 2}, {1, 3},
                                     {4, 6}, {5, 7}, {0, 1}, {2, 3}, {4, 5}, {6, 7}};
  vi8 sides[2][WEAK];
  GFI_UNROLL(2)
  for (size_t side = 0; side < 2; side++) {
    vu16 least[WEAK], keys[WEAK];
    GFI_UNROLL(8)
    for (size_t j = 0; j < WEAK; j++)
      least[j] = ~(vu16){0};
    for (size_t x = 0; x < GFI_OFEC_WORD; x += WEAK) {
      GFI_UNROLL(8)
      for (size_t j = 0; j < WEAK; j++)
        keys[j] = make_keys(load_bytes(magnitudes + (x + j) * GFI_OFEC_LANES),
                            (vu8)((vu32){0} + tables->repeated[x + j]), side);
      sort_pairs(keys, sort, GFI_COUNT(sort));
      GFI_UNROLL(8)
      for (size_t j = 0; j < WEAK; j++)
        least[j] = min_keys(least[j], keys[WEAK - 1 - j]);
      sort_pairs(least, merge, GFI_COUNT(merge));
    }
    GFI_UNROLL(8)
    for (size_t j = 0; j < WEAK; j++)
      sides[side][j] = (vi8)least[j];
  }
  for (size_t j = 0; j < WEAK; j++) { /* four more zips undo that of make_keys */
    vi8 a = sides[0][j], b = sides[1][j];
    GFI_UNROLL(4)
    for (size_t round = 0; round < 4; round++) {
      const vi8 low = zip_low(a, b);
      b = zip_high(a, b);
      a = low;
    }
    weak->locator[j] = (vu8)a;
    weak->magnitude[j] = (vu8)b;
  }
}

/* Turns 16 vectors into 16 bytes for each lane, `stride` apart. */
GFI_INLINE void store_by_lane(uint8_t *to, size_t stride, vi8 *v) {
  transpose_segments(v);
  GFI_UNROLL(16)
  for (size_t j = 0; j < 16; j++)
    store_segments(to + j * stride, 16 * stride, v[j]);
}

/* What the search reads about one word. Each table has the weak bits by rank. */
typedef struct word_tables {
  uint8_t locator[WEAK], magnitude[WEAK], cube[WEAK], unused[WEAK];
} word_tables;
#define table_of(word, member) v_table((const uint8_t *)(word) + offsetof(word_tables, member))

static void make_word_tables(word_tables *words, uint8_t (*magnitudes)[GFI_OFEC_WORD],
                             const gfi_ofec_tables *tables, const weak_bits *weak,
                             const uint8_t *by_locator) {
  vi8 v[16];
  enum { STEP = 16 * GFI_OFEC_LANES };
  static const size_t offsets[4] = {0, STEP, 2 * STEP, 3 * STEP};
  for (size_t lane = 0; lane < VEC_BYTES; lane += 16)
    for (size_t x = 0; x < GFI_OFEC_WORD; x += VEC_BYTES) {
      GFI_UNROLL(16)
      for (size_t j = 0; j < 16; j++)
        v[j] = load_lanes((const int8_t *)by_locator + (x + j) * GFI_OFEC_LANES + lane, offsets);
      transpose_segments(v);
      GFI_UNROLL(16)
      for (size_t j = 0; j < 16; j++)
        v_store(magnitudes[lane + j] + x, v[j]);
    }
  GFI_UNROLL(8)
  for (size_t j = 0; j < WEAK; j++) {
    v[j] = (vi8)weak->locator[j];
    v[WEAK + j] = (vi8)weak->magnitude[j];
  }
  store_by_lane((uint8_t *)words + offsetof(word_tables, locator), sizeof *words, v);
  GFI_UNROLL(8)
  for (size_t j = 0; j < WEAK; j++)
    v[j] = v[WEAK + j] = (vi8)lookup_256(tables->cube, weak->locator[j]);
  store_by_lane((uint8_t *)words + offsetof(word_tables, cube), sizeof *words, v);
}

/* 255 where a solved error does not rank after the pattern's last bit. `step` is 1, or 0 for the
 * empty pattern. */
GFI_INLINE vu8 ranks_too_early(vu8 x, vu8 magnitude, vu8 last_x, vu8 last_magnitude, vu8 step) {
  return (vu8)(magnitude < last_magnitude + ((vu8)(x <= last_x) & step));
}

/* One word's test patterns. The search takes all words through each of its three steps in turn:
 * a single loop would be one long chain of dependent instructions. */
typedef struct trials {
  vu8 x[2][PATTERN_VECTORS], cost[PATTERN_VECTORS]; /* GFI_OFEC_NONE once rejected */
} trials;

GFI_INLINE void solve(trials *t, const gfi_ofec_tables *tables, const word_tables *word,
                      uint8_t word_s1, uint8_t word_s3, size_t odd) {
  const vi8 weak_x = table_of(word, locator), weak_cube = table_of(word, cube);
  for (size_t v = 0; v < PATTERN_VECTORS; v++) {
    vu8 s1 = (vu8)v_splat((int8_t)word_s1), s3 = (vu8)v_splat((int8_t)word_s3), x;
    GFI_UNROLL(4)
    for (size_t j = 0; j < GFI_OFEC_MAX_FLIPS; j++) {
      const vi8 member = v_load(tables->member[odd][j] + v * VEC_BYTES);
      s1 ^= (vu8)v_lookup(weak_x, member);
      s3 ^= (vu8)v_lookup(weak_cube, member);
    }
    t->cost[v] = two_errors(tables, s1, s3, &x);
    t->x[0][v] = x;
    t->x[1][v] = x ^ s1;
  }
}

GFI_INLINE void price(trials *t, const gfi_ofec_tables *tables, const word_tables *word,
                      const uint8_t *magnitudes, size_t odd) {
  const vi8 weak_magnitude = table_of(word, magnitude);
  for (size_t v = 0; v < PATTERN_VECTORS; v++) {
    const size_t at = v * VEC_BYTES;
    const vi8 last = v_load(tables->member[odd][0] + at);
    const vu8 last_x = (vu8)v_lookup(table_of(word, locator), last),
              last_magnitude = (vu8)v_lookup(weak_magnitude, last),
              step = (vu8)v_minu(v_load(tables->pattern[odd] + at), v_splat(1));
    vu8 cost = t->cost[v] | last_magnitude, solved[2];
    GFI_UNROLL(3)
    for (size_t j = 1; j < GFI_OFEC_MAX_FLIPS; j++)
      cost = add_costs(cost, (vu8)v_lookup(weak_magnitude, v_load(tables->member[odd][j] + at)));
    GFI_UNROLL(2)
    for (size_t e = 0; e < 2; e++) {
      const vu8 x = t->x[e][v], magnitude = lookup_256(magnitudes, x);
      solved[e] = magnitude | ranks_too_early(x, magnitude, last_x, last_magnitude, step);
    }
    t->cost[v] = add_costs(cost, add_costs(solved[0], solved[1]));
  }
}

/* The two least keys of cost and pattern for each word, with the words in the lanes again. */
GFI_INLINE void find_best(uint16_t (*keys)[VEC_BYTES], const trials *all) {
  enum { STEP = 16 * sizeof *all };
  static const size_t offsets[4] = {0, STEP, 2 * STEP, 3 * STEP};
  vu16 first[2] = {~(vu16){0}, ~(vu16){0}}, second[2] = {first[0], first[0]};
  vu8 number = {0};
  for (size_t at = 0; at < GFI_OFEC_PATTERNS; at += 16) {
    vi8 v[16];
    GFI_UNROLL(16)
    for (size_t j = 0; j < 16; j++)
      v[j] = load_lanes((const int8_t *)all[j].cost + at, offsets);
    transpose_segments(v);
    GFI_UNROLL(16)
    for (size_t j = 0; j < 16; j++, number += 1) {
      GFI_UNROLL(2)
      for (size_t side = 0; side < 2; side++) {
        const vu16 key = make_keys((vu8)v[j], number, side);
        second[side] = min_keys(second[side], max_keys(first[side], key));
        first[side] = min_keys(first[side], key);
      }
    }
  }
  for (size_t side = 0; side < 2; side++) {
    store_segments(keys[0] + 8 * side, 16 * sizeof **keys, (vi8)first[side]);
    store_segments(keys[1] + 8 * side, 16 * sizeof **keys, (vi8)second[side]);
  }
}

#define FOR_EACH_LANE(lane, set)                                                                   \
  for (uint64_t left = (set), lane; left && ((lane) = (uint64_t)__builtin_ctzll(left), true);      \
       left &= left - 1)

/* Finds the best two candidates of the words in the set `lanes`, of the vector from word `at` on.
 */
static void search(candidate *best, gfi_ofec_work *work, size_t at, uint64_t lanes,
                   const gfi_ofec_tables *tables, const weak_bits *weak) {
  word_tables words[VEC_BYTES];
  trials all[VEC_BYTES];
  uint16_t keys[2][VEC_BYTES];
  const uint8_t *odd = work->odd + at;
  make_word_tables(words, work->scratch, tables, weak, (const uint8_t *)work->soft + at);
  for (size_t w = 0; w < VEC_BYTES; w++)
    memset(all[w].cost, GFI_OFEC_NONE, sizeof all[w].cost);
  FOR_EACH_LANE(w, lanes)
  solve(&all[w], tables, &words[w], work->s1[at + w], work->s3[at + w], odd[w] & 1);
  FOR_EACH_LANE(w, lanes)
  price(&all[w], tables, &words[w], work->scratch[w], odd[w] & 1);
  find_best(keys, all);
  FOR_EACH_LANE(w, lanes) {
    GFI_UNROLL(2)
    for (size_t c = 0; c < 2; c++) {
      const size_t p = keys[c][w] & 255;
      best[c].cost[w] = (uint8_t)(keys[c][w] >> 8);
      best[c].pattern[w] = tables->pattern[odd[w] & 1][p];
      GFI_UNROLL(2)
      for (size_t e = 0; e < 2; e++) {
        const uint8_t x = best[c].locator[e][w] = ((const uint8_t *)all[w].x[e])[p];
        best[c].magnitude[e][w] = work->scratch[w][x];
      }
    }
  }
}

GFI_INLINE vi8 soft_min(vi8 a, vi8 b) {
  static const int8_t terms[16] = GFI_OFEC_SOFT_MIN_TERMS;
  const vi8 least = v_min(a, b), apart = (vi8)((vu8)v_max(a, b) - (vu8)least);
  return least - v_lookup(v_table(terms), v_minu(apart, v_splat(15)));
}

/* (value * factor + 64) >> 7, for unsigned and for signed bytes. */
GFI_INLINE vi8 scale_unsigned(vi8 value, uint16_t factor) {
  const vu16 even = ((vu16)value & 255) * factor + 64, odd = ((vu16)value >> 8) * factor + 64;
  return (vi8)(even >> 7 | odd >> 7 << 8);
}
GFI_INLINE vi8 scale_signed(vi8 value, uint16_t factor) {
  return (vi8)((vu8)scale_unsigned(value ^ INT8_MIN, factor) - (uint8_t)factor);
}

/* What the messages of a vector of words follow from. kernels/ofec.c explains the terms. */
typedef struct verdict {
  vi8 agreed[2], gap_first, gap_second, gap_both;
  vi8 solved[2][2]; /* where candidate c has error e */
  vu8 pattern[2];
} verdict;

GFI_INLINE verdict judge(const candidate *best, const weak_bits *weak, vi8 simple, vi8 odd,
                         const gfi_ofec_weights *weights) {
  vu8 weak_sum = {0};
  for (size_t j = 0; j < WEAK; j++)
    weak_sum = add_costs(weak_sum, weak->magnitude[j]);
  const vi8 outside_cost = v_addus(scale_unsigned((vi8)weak_sum, weights->outside_slope),
                                   v_splat((int8_t)weights->outside_base));
  const vi8 costs[2] = {v_load(best[0].cost), v_load(best[1].cost)};
  const vi8 absent[2] = {costs[0] == -1, costs[1] == -1};
  const vi8 outside = v_minu(v_subus(outside_cost, costs[0]), v_splat(100)) -
                      v_minu(v_subus(costs[0], outside_cost), v_splat(60));
  const vi8 second = v_minu(v_subus(costs[1], costs[0]) | absent[1], v_splat(127));
  const vi8 trust = outside - soft_min(soft_min(outside, absent[0] & 127), second), zero = {0};
  return (verdict){
      .agreed = {v_minu(scale_unsigned(trust, weights->agreed[0]),
                        v_splat(GFI_OFEC_MAX_FRONT_MESSAGE)),
                 scale_unsigned(trust, weights->agreed[1])},
      .gap_first = -soft_min(outside, second),
      .gap_second = v_subs(second, soft_min(outside, zero)),
      .gap_both = soft_min(zero, second) - outside,
      .solved = {{~absent[0] & (~simple | odd), ~absent[0] & ~simple}, {~absent[1], ~absent[1]}},
      .pattern = {(vu8)(v_load(best[0].pattern) & ~absent[0]),
                  (vu8)(v_load(best[1].pattern) & ~absent[1])}};
}

/* Writes the message of the bit with locator x, in the lanes where a candidate flips it. `rank_bit`
 * is its bit in a pattern, or 0. */
GFI_INLINE void contest(uint8_t *messages, const gfi_ofec_tables *tables,
                        const gfi_ofec_weights *weights, const candidate *best, const verdict *v,
                        vu8 x, vu8 magnitude, uint8_t rank_bit, vi8 wanted) {
  const uint64_t lanes = v_signs(wanted);
  if (!lanes)
    return;
  vi8 flips[2];
  GFI_UNROLL(2)
  for (size_t c = 0; c < 2; c++)
    flips[c] = (v->solved[c][0] & (x == load_bytes(best[c].locator[0]))) |
               (v->solved[c][1] & (x == load_bytes(best[c].locator[1]))) |
               ((v->pattern[c] & rank_bit) != 0);
  const vi8 gap = select_negative(flips[0], select_negative(flips[1], v->gap_both, v->gap_first),
                                  v->gap_second);
  const vi8 extrinsic =
      v_max(v_min(v_subs(gap, v_minu((vi8)magnitude, v_splat(64))), v_splat(63)), v_splat(-64));
  const vi8 position = (vi8)lookup_256(tables->position, x);
  uint8_t positions[VEC_BYTES], values[VEC_BYTES];
  v_store(positions, position);
  v_store(values, select_negative(
                      position, v_min(scale_signed(extrinsic, weights->contested[1]), v->agreed[1]),
                      v_min(scale_signed(extrinsic, weights->contested[0]), v->agreed[0])));
  FOR_EACH_LANE(lane, lanes)
  messages[positions[lane] * (size_t)GFI_OFEC_LANES + lane] = values[lane];
}

/* A weak bit that one candidate solves for may be in the other's pattern, so those go last. */
GFI_INLINE void write_messages(uint8_t *messages, const gfi_ofec_tables *tables,
                               const gfi_ofec_weights *weights, const candidate *best,
                               const weak_bits *weak, const verdict *v) {
  for (size_t half = 0; half < 2; half++) {
    const vi8 agreed = v->agreed[half];
    GFI_UNROLL(8)
    for (size_t i = 0; i < GFI_OFEC_HALF; i++)
      v_store(messages + (half * GFI_OFEC_HALF + i) * GFI_OFEC_LANES, agreed);
  }
  for (size_t c = 0; c < 2; c++)
    for (size_t e = 0; e < 2; e++)
      contest(messages, tables, weights, best, v, load_bytes(best[c].locator[e]),
              load_bytes(best[c].magnitude[e]), 0, v->solved[c][e]);
  for (size_t j = 0; j < WEAK; j++) {
    const uint8_t rank_bit = (uint8_t)(1 << j);
    contest(messages, tables, weights, best, v, weak->locator[j], weak->magnitude[j], rank_bit,
            ((v->pattern[0] | v->pattern[1]) & rank_bit) != 0);
  }
}

static void chase(gfi_ofec_work *work, const gfi_ofec_tables *tables,
                  const gfi_ofec_weights *weights, size_t lanes) {
  for (size_t at = 0; at < lanes; at += VEC_BYTES) {
    uint8_t *soft = (uint8_t *)work->soft + at;
    const vu8 s1 = load_bytes(work->s1 + at);
    const vi8 odd = v_load(work->odd + at);
    const vi8 simple =
        (lookup_256(tables->cube, s1) == load_bytes(work->s3 + at)) & (odd | (s1 == 0));
    weak_bits weak;
    find_weakest(&weak, soft, tables);

    candidate best[2];
    memset(best, 0, sizeof best);
    memset(best[1].cost, GFI_OFEC_NONE, VEC_BYTES);
    v_store(best[0].locator[0], (vi8)s1);
    FOR_EACH_LANE(w, v_signs(simple & odd))
    best[0].cost[w] = best[0].magnitude[0][w] = work->soft[work->s1[at + w]][at + w];
    if (v_signs(~simple))
      search(best, work, at, v_signs(~simple), tables, &weak);
    const verdict v = judge(best, &weak, simple, odd, weights);
    write_messages(soft, tables, weights, best, &weak, &v);
  }
}

#endif
