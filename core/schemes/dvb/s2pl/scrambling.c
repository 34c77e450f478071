#include "schemes/dvb/s2pl/scrambling.h"

/* Each register holds 18 bits of its sequence, the oldest lowest. These add the next 8. */
static uint32_t extend_x(uint32_t x) { return x | ((x ^ x >> 7) & 255) << 18; }
static uint32_t extend_y(uint32_t y) { return y | ((y ^ y >> 5 ^ y >> 7 ^ y >> 10) & 255) << 18; }

/* Moves bit k of a byte to bit 2 k. */
static uint32_t spread(uint32_t bits) {
  bits = (bits & 0x0F) | (bits & 0xF0) << 4;
  bits = (bits | bits << 2) & 0x3333;
  return (bits | bits << 1) & 0x5555;
}

/* The taps in `later` give the sequences 131072 places on. */
gfec_status gfi_s2pl_scrambling_init(gfi_s2pl_scrambling *scrambling, uint32_t gold,
                                     gfec_error *error) {
  if (gold > GFEC_S2PL_MAX_GOLD)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the scrambling index %u is above the limit of %d",
                    gold, GFEC_S2PL_MAX_GOLD);
  scrambling->gold = gold;
  uint32_t x = 1, y = 0x3FFFF;
  for (uint32_t left = gold; left; left -= GFI_MIN(left, 8))
    x = extend_x(x) >> GFI_MIN(left, 8) & 0x3FFFF;
  for (size_t k = 0; k + 1 < sizeof scrambling->quarters; k += 2, x >>= 8, y >>= 8) {
    x = extend_x(x);
    y = extend_y(y);
    uint32_t later = x >> 4 ^ x >> 6 ^ x >> 15 ^ y >> 5 ^ y >> 6;
    for (unsigned tap = 8; tap < 16; tap++)
      later ^= y >> tap;
    const uint32_t quarters = spread(x ^ y) | spread(later) << 1;
    scrambling->quarters[k] = (uint8_t)quarters;
    scrambling->quarters[k + 1] = (uint8_t)(quarters >> 8);
  }
  return GFEC_OK;
}

uint32_t gfi_s2pl_step_x(uint32_t x) { return extend_x(x) >> 1 & GFI_S2PL_MAX_ROOT; }
static uint32_t step_y(uint32_t y) { return extend_y(y) >> 1 & GFI_S2PL_MAX_ROOT; }

uint32_t gfi_s2pl_gold_of_root(uint32_t root) {
  GFI_ASSERT(root && root <= GFI_S2PL_MAX_ROOT);
  uint32_t gold = 0;
  for (uint32_t x = 1; x != root; x = gfi_s2pl_step_x(x))
    gold++;
  return gold;
}

/* ---- The search ----
 *
 * With a and b the low and the high bit of a symbol's quarter turns, descrambling multiplies it by
 * a constant times (-1)^b + j (-1)^(a + b). Both exponents are linear in the root, so a run's
 * correlation with every sequence at once is a Walsh-Hadamard transform of a sparse table. That is
 * done for the low bits of the root, for each value of the high bits. */

enum { BITS = 18, LOW_BITS = 10, LOW_ROOTS = 1 << LOW_BITS, TERMS = 2 * GFI_S2PL_PILOTS };

/* Contributes value (-1)^parity(mask & root). */
typedef struct term {
  uint32_t mask;
  float complex value;
} term;

static void list_terms(const gfi_s2pl_pilot_run *runs, size_t count, term (*terms)[TERMS]) {
  uint32_t masks[BITS], y = GFI_S2PL_MAX_ROOT; /* which bits of the root make each bit of x */
  for (unsigned bit = 0; bit < BITS; bit++)
    masks[bit] = 1U << bit;
  for (size_t place = 0, run = 0; run < count; place++, y = step_y(y)) {
    if (place >= runs[run].first) {
      const size_t k = place - runs[run].first;
      const uint32_t later = masks[4] ^ masks[6] ^ masks[15];
      const float complex value = runs[run].symbols[k] * (__builtin_parity(y & 0xFF60) ? -1 : 1);
      terms[run][2 * k] = (term){later, value};
      terms[run][2 * k + 1] = (term){later ^ masks[0], value * (y & 1 ? -I : I)};
      run += k + 1 == GFI_S2PL_PILOTS;
    }
    const uint32_t next = masks[0] ^ masks[7];
    memmove(masks, masks + 1, (BITS - 1) * sizeof *masks);
    masks[BITS - 1] = next;
  }
}

/* The runs and their two parts lie side by side, so that every butterfly is vector work. */
typedef float row[2 * GFI_S2PL_SEARCHED_RUNS];

static void hadamard(row *table) {
  for (size_t span = 1; span < LOW_ROOTS; span *= 2)
    for (size_t block = 0; block < LOW_ROOTS; block += 2 * span)
      for (size_t k = block; k < block + span; k++) {
        float *restrict a = table[k], *restrict b = table[k + span];
        for (size_t n = 0; n < GFI_COUNT(*table); n++) {
          const float sum = a[n] + b[n];
          b[n] = a[n] - b[n];
          a[n] = sum;
        }
      }
}

uint32_t gfi_s2pl_search_gold(const gfi_s2pl_pilot_run *runs, size_t count) {
  GFI_ASSERT(count <= GFI_S2PL_SEARCHED_RUNS);
  term terms[GFI_S2PL_SEARCHED_RUNS][TERMS];
  list_terms(runs, count, terms);
  uint32_t best = 1;
  float best_power = 0;
  for (uint32_t high = 0; high <= GFI_S2PL_MAX_ROOT; high += LOW_ROOTS) {
    row table[LOW_ROOTS] = {{0}};
    for (size_t run = 0; run < count; run++)
      for (const term *t = terms[run]; t < terms[run] + TERMS; t++) {
        const float complex value = __builtin_parity(t->mask & high) ? -t->value : t->value;
        table[t->mask % LOW_ROOTS][2 * run] += crealf(value);
        table[t->mask % LOW_ROOTS][2 * run + 1] += cimagf(value);
      }
    hadamard(table);
    for (uint32_t low = !high; low < LOW_ROOTS; low++) {
      float power = 0;
      for (size_t n = 0; n < GFI_COUNT(*table); n++)
        power += table[low][n] * table[low][n];
      if (power > best_power) {
        best_power = power;
        best = high | low;
      }
    }
  }
  const uint32_t gold = gfi_s2pl_gold_of_root(best);
  return GFI_MIN(gold, GFEC_S2PL_MAX_GOLD);
}
