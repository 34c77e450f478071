/* Chase-Pyndiah decoding, in which the codewords outside the list get a cost of their own (Janz et
 * al., "Soft-output from covered space"). A candidate's cost is the sum of the |LLR| it flips. */
#include "kernels/ofec.h"

typedef struct candidate {
  int cost;
  size_t count;
  uint8_t flips[GFI_OFEC_MAX_FLIPS + 2]; /* locators */
} candidate;

static int clamp(int value, int low, int high) { return GFI_MAX(low, GFI_MIN(value, high)); }
static int saturate(int value) { return clamp(value, INT8_MIN, INT8_MAX); }
static int scale(int value, int factor) { return (value * factor + 64) >> 7; }

static int soft_min(int a, int b) {
  static const int8_t terms[16] = GFI_OFEC_SOFT_MIN_TERMS;
  return GFI_MIN(a, b) - terms[GFI_MIN(GFI_MAX(a, b) - GFI_MIN(a, b), 15)];
}

/* The offset of position i of lane w within its square. */
static size_t place(size_t i, size_t w) {
  return i % 16 * GFI_OFEC_LANES + (i < GFI_OFEC_HALF ? w ^ i % 16 : w);
}

static uint64_t syndromes(gfi_ofec_work *work, const gfi_ofec_tables *tables,
                          const gfi_ofec_row *row, bool magnitudes) {
  uint64_t failing = 0;
  for (size_t w = 0; w < row->lanes; w++) {
    uint8_t s1 = 0, s3 = 0, odd = 0;
    for (size_t i = 0; i < GFI_OFEC_WORD; i++) {
      const int llr = row->square[i / 16][place(i, w)];
      const uint8_t one = llr < 0 ? 255 : 0, x = tables->locator[i];
      s1 ^= x & one;
      s3 ^= tables->cube[x] & one;
      odd ^= one;
      if (magnitudes)
        work->soft[x][w] = (uint8_t)(llr < 0 ? -llr : llr);
    }
    work->s1[w] = s1;
    work->s3[w] = s3;
    work->odd[w] = odd;
    failing |= (uint64_t)((s1 | s3 | odd) != 0) << w;
  }
  return failing;
}

/* Bits rank by magnitude, and then by locator. */
static int rank_key(const gfi_ofec_work *work, size_t w, unsigned locator) {
  return work->soft[locator][w] << 8 | (int)locator;
}

static void find_weakest(int *keys, const gfi_ofec_work *work, size_t w) {
  for (size_t j = 0; j < GFI_OFEC_WEAK; j++)
    keys[j] = UINT16_MAX;
  for (unsigned x = 0; x < GFI_OFEC_WORD; x++) {
    const int key = rank_key(work, w, x);
    size_t j = GFI_OFEC_WEAK - 1;
    if (key >= keys[j])
      continue;
    for (; j && keys[j - 1] > key; j--)
      keys[j] = keys[j - 1];
    keys[j] = key;
  }
}

static void add_flip(candidate *c, int key) {
  c->flips[c->count++] = (uint8_t)key;
  c->cost += key >> 8;
}

/* Solves each test pattern for exactly two more errors. Both must rank after all of the pattern, so
 * that no codeword comes twice. Keeps the best two, and the earlier one of equals. */
static void search(candidate *best, const gfi_ofec_work *work, const gfi_ofec_tables *tables,
                   size_t w, const int *weak) {
  for (size_t p = 0; p < GFI_OFEC_PATTERNS; p++) {
    candidate c = {0};
    uint8_t s1 = work->s1[w], s3 = work->s3[w], x;
    int last = -1;
    for (unsigned rest = tables->pattern[work->odd[w] & 1][p]; rest; rest &= rest - 1) {
      last = weak[__builtin_ctz(rest)];
      add_flip(&c, last);
      s1 ^= (uint8_t)last;
      s3 ^= tables->cube[(uint8_t)last];
    }
    if (!gfi_ofec_two_errors(tables, s1, s3, &x))
      continue;
    const int first = rank_key(work, w, x), second = rank_key(work, w, x ^ s1);
    add_flip(&c, first);
    add_flip(&c, second);
    if (first <= last || second <= last || c.cost >= best[1].cost)
      continue;
    best[1] = c.cost < best[0].cost ? best[0] : c;
    if (c.cost < best[0].cost)
      best[0] = c;
  }
}

static void chase_word(gfi_ofec_work *work, const gfi_ofec_tables *tables,
                       const gfi_ofec_weights *weights, size_t w) {
  int weak[GFI_OFEC_WEAK], weak_sum = 0;
  find_weakest(weak, work, w);
  for (size_t j = 0; j < GFI_OFEC_WEAK; j++)
    weak_sum += weak[j] >> 8;

  candidate best[2] = {{.cost = GFI_OFEC_NONE}, {.cost = GFI_OFEC_NONE}};
  const uint8_t s1 = work->s1[w];
  if (tables->cube[s1] == work->s3[w] && (work->odd[w] || !s1)) { /* no error, or one */
    best[0].cost = 0;
    if (work->odd[w])
      add_flip(&best[0], rank_key(work, w, s1));
  } else {
    search(best, work, tables, w, weak);
  }

  /* Costs from here on are relative to the best candidate's. */
  const int outside_cost =
      GFI_MIN(weights->outside_base + scale(GFI_MIN(weak_sum, 255), weights->outside_slope), 255);
  const int outside = clamp(outside_cost - best[0].cost, -60, 100);
  const int first = best[0].cost == GFI_OFEC_NONE ? 127 : 0;
  const int second =
      best[1].cost == GFI_OFEC_NONE ? 127 : GFI_MIN(best[1].cost - best[0].cost, 127);
  const int trust = outside - soft_min(soft_min(outside, first), second);
  const int agreed[2] = {GFI_MIN(scale(trust, weights->agreed[0]), GFI_OFEC_MAX_FRONT_MESSAGE),
                         scale(trust, weights->agreed[1])};
  /* The cost with a bit flipped less that without, by the set of candidates that flip it. */
  const int gaps[4] = {0, -soft_min(outside, second), saturate(second - soft_min(outside, 0)),
                       soft_min(0, second) - outside};

  uint8_t flipped_by[GFI_OFEC_WORD] = {0};
  int8_t messages[GFI_OFEC_WORD];
  for (size_t c = 0; c < 2; c++)
    for (size_t j = 0; j < best[c].count; j++)
      flipped_by[best[c].flips[j]] |= (uint8_t)(1 << c);
  for (size_t i = 0; i < GFI_OFEC_WORD; i++) {
    const size_t x = tables->locator[i], half = i / GFI_OFEC_HALF;
    int message = agreed[half];
    if (flipped_by[x]) {
      const int extrinsic = clamp(gaps[flipped_by[x]] - GFI_MIN(work->soft[x][w], 64), -64, 63);
      message = GFI_MIN(message, scale(extrinsic, weights->contested[half]));
    }
    messages[i] = (int8_t)message;
  }
  for (size_t i = 0; i < GFI_OFEC_WORD; i++)
    work->soft[i][w] = (uint8_t)messages[i];
}

static void chase(gfi_ofec_work *work, const gfi_ofec_tables *tables,
                  const gfi_ofec_weights *weights, size_t lanes) {
  for (size_t w = 0; w < lanes; w++)
    chase_word(work, tables, weights, w);
}

static void update(const gfi_ofec_work *work, const gfi_ofec_row *row) {
  for (size_t i = 0; i < GFI_OFEC_WORD; i++)
    for (size_t w = 0; w < row->lanes; w++) {
      int8_t *llr = row->square[i / 16] + place(i, w);
      const int message = (int8_t)work->soft[i][w];
      *llr = (int8_t)saturate(row->base[i / 16][place(i, w)] + (*llr < 0 ? -message : message));
    }
}

static size_t signs(uint64_t *bits, const int8_t *row, size_t lanes) {
  size_t changed = 0;
  for (size_t i = 0; i < GFI_OFEC_HALF; i++) {
    uint64_t now = 0;
    for (size_t w = 0; w < lanes; w++)
      now |= (uint64_t)(row[i * GFI_OFEC_LANES + w] < 0) << w;
    changed += (size_t)__builtin_popcountll(bits[i] ^ now);
    bits[i] = now;
  }
  return changed;
}

static void deinterleave(int8_t *rows, const int8_t *line, unsigned encoders,
                         unsigned symbol_bits) {
  for (uint32_t n = 0; n < encoders / 2 * GFI_OFEC_INTERLEAVER_BITS; n++)
    rows[gfi_ofec_line_source(n, encoders, symbol_bits)] = line[n];
}

const gfi_ofec_kernels gfi_ofec_generic = {.syndromes = syndromes,
                                           .chase = chase,
                                           .update = update,
                                           .signs = signs,
                                           .deinterleave = deinterleave};
