#include "schemes/dvb/s2pl/parity_search.h"

#include "schemes/dvb/code.h"
#include "schemes/dvb/code_table.h"

#include <stdlib.h>

/* By chance, the best of all indices violates about 90 of the checks. */
enum { CHECKS = 255, COUNTER_BITS = 8, MAX_VIOLATED = 80, MAX_DEGREE = 40 };
enum { HIGH_BIT_DELAY = 131072, SEQUENCE_BITS = GFI_S2PL_MAX_ROOT + HIGH_BIT_DELAY + 65536 };

typedef struct decision {
  uint8_t labels[4]; /* if the symbol was sent with 0 to 3 quarter turns */
  float doubt;       /* roughly the probability that they are wrong */
} decision;

typedef struct check {
  float doubt;
  uint32_t index, degree;
  uint32_t sent_bits[MAX_DEGREE];
} check;

typedef struct search {
  const gfi_dvb_code_row *code;
  unsigned label_bits;
  gfi_s2pl_scrambling scrambling; /* that the payload was descrambled with */
  decision *decisions;
  uint32_t *sent_bit; /* of each codeword bit */
  check *checks;
  uint64_t x[SEQUENCE_BITS / 64 + 1]; /* the x register's sequence, lowest bit first */
} search;

static decision decide(float complex symbol, const float *points, size_t count, float snr) {
  decision made = {0};
  for (unsigned quarter = 0; quarter < 4; quarter++, symbol *= -I) {
    float least = INFINITY, second = INFINITY;
    for (size_t label = 0; label < count; label++) {
      const float distance =
          gfi_power(symbol - gfi_complex(points[2 * label], points[2 * label + 1]));
      second = GFI_MIN(second, GFI_MAX(least, distance));
      made.labels[quarter] = distance < least ? (uint8_t)label : made.labels[quarter];
      least = GFI_MIN(least, distance);
    }
    made.doubt = fmaxf(made.doubt, expf((least - second) * snr));
  }
  return made;
}

static void decide_all(search *job, const float *payload, const gfec_s2pl_result *found) {
  static const float complex turns[] = {1, I, -1, -I};
  float points[2 * GFI_MAX_POINTS];
  const size_t count = gfi_s2pl_points(found->pls, points);
  job->label_bits = (unsigned)__builtin_ctzll(count);
  for (size_t k = 0; k < found->payload_symbols; k++)
    job->decisions[k] = decide(gfi_complex(payload[2 * k], payload[2 * k + 1]) *
                                   turns[gfi_quarter(job->scrambling.quarters, k)],
                               points, count, found->snr);
}

static void connect(search *job, size_t index, size_t bit) {
  check *to = &job->checks[index];
  const uint32_t sent = job->sent_bit[bit];
  to->index = (uint32_t)index;
  to->doubt += to->degree < MAX_DEGREE ? job->decisions[sent / job->label_bits].doubt : INFINITY;
  if (to->degree < MAX_DEGREE)
    to->sent_bits[to->degree++] = sent;
}

static int by_doubt(const void *a, const void *b) {
  const check *x = a, *y = b;
  return x->doubt != y->doubt ? (x->doubt > y->doubt ? 1 : -1) : (int)x->index - (int)y->index;
}

/* The checks of EN 302 307-1 clause 5.3.2, the most reliable first. */
static void list_checks(search *job) {
  const gfi_dvb_code_row *code = job->code;
  const size_t count = code->n - code->k, step = count / GFI_DVB_LIFTING;
  size_t first = 0;
  for (const uint16_t *group = code->addresses; first < code->k;
       group += 1 + *group, first += GFI_DVB_LIFTING)
    for (size_t a = 1; a <= *group; a++)
      for (size_t k = 0; k < GFI_DVB_LIFTING; k++)
        connect(job, (group[a] + k * step) % count, first + k);
  for (size_t k = 0; k < count; k++) {
    connect(job, k, code->k + k);
    if (k)
      connect(job, k, code->k + k - 1);
  }
  qsort(job->checks, count, sizeof *job->checks, by_doubt);
}

static uint64_t x_from(const search *job, size_t place) {
  const uint64_t *words = job->x + place / 64;
  return words[0] >> place % 64 | words[1] << 1 << (63 - place % 64);
}

static uint64_t all(uint64_t bit) { return 0 - (bit & 1); }

/* One sent bit's hard decision under the indices from `first` on. */
static uint64_t bit_under(const search *job, uint32_t sent, size_t first) {
  const size_t k = sent / job->label_bits, used = job->scrambling.gold + k;
  const unsigned quarter = gfi_quarter(job->scrambling.quarters, k);
  const unsigned shift = job->label_bits - 1 - sent % job->label_bits;
  const uint8_t *labels = job->decisions[k].labels;
  const uint64_t low = x_from(job, first + k) ^ all(x_from(job, used) ^ quarter);
  const uint64_t high = x_from(job, first + k + HIGH_BIT_DELAY) ^
                        all(x_from(job, used + HIGH_BIT_DELAY) ^ quarter >> 1);
  const uint64_t below = (~low & all(labels[0] >> shift)) | (low & all(labels[1] >> shift));
  const uint64_t above = (~low & all(labels[2] >> shift)) | (low & all(labels[3] >> shift));
  return (~high & below) | (high & above);
}

/* Counts each index's violated checks, with one word for each bit of the counters. */
static void count_violations(const search *job, size_t first, uint64_t *counters) {
  for (const check *row = job->checks; row < job->checks + CHECKS; row++) {
    uint64_t carry = 0;
    for (size_t k = 0; k < row->degree; k++)
      carry ^= bit_under(job, row->sent_bits[k], first);
    for (size_t bit = 0; bit < COUNTER_BITS; bit++) {
      counters[bit] ^= carry;
      carry &= ~counters[bit];
    }
  }
}

static uint32_t best_index(const search *job) {
  uint32_t best = job->scrambling.gold;
  unsigned fewest = MAX_VIOLATED;
  for (uint32_t first = 0; first <= GFEC_S2PL_MAX_GOLD; first += 64) {
    uint64_t counters[COUNTER_BITS] = {0};
    count_violations(job, first, counters);
    for (uint32_t lane = 0; lane < 64 && first + lane <= GFEC_S2PL_MAX_GOLD; lane++) {
      unsigned violated = 0;
      for (unsigned bit = 0; bit < COUNTER_BITS; bit++)
        violated |= (unsigned)(counters[bit] >> lane & 1) << bit;
      best = violated < fewest ? first + lane : best;
      fewest = GFI_MIN(fewest, violated);
    }
  }
  return best;
}

static gfec_status prepare(search *job, gfi_arena *arena, const gfec_mode *mode,
                           const gfec_s2pl_result *found, gfec_error *error) {
  const size_t sent_bits = gfec_mode_size(mode, GFEC_SENT_BITS);
  for (job->code = gfi_dvb_code_rows; strcmp(job->code->name, gfi_s2pl_code_name(found->pls)) != 0;)
    job->code++;
  int32_t *permutation = GFI_NEW(arena, int32_t, sent_bits);
  job->sent_bit = GFI_NEW(arena, uint32_t, job->code->n);
  job->decisions = GFI_NEW(arena, decision, found->payload_symbols);
  job->checks = GFI_NEW(arena, check, job->code->n - job->code->k);
  if (!permutation || !job->sent_bit || !job->decisions || !job->checks)
    return gfi_no_memory(error);
  GFI_TRY(gfec_mode_permutation(mode, permutation, sent_bits, error));
  for (uint32_t k = 0; k < sent_bits; k++)
    if (permutation[k] >= 0)
      job->sent_bit[permutation[k]] = k;
  for (uint32_t k = 0, x = 1; k < SEQUENCE_BITS; k++, x = gfi_s2pl_step_x(x))
    job->x[k / 64] |= (uint64_t)(x & 1) << k % 64;
  return gfi_s2pl_scrambling_init(&job->scrambling, found->gold, error);
}

gfec_status gfi_s2pl_search_by_parity(const gfec_mode *mode, const float *payload,
                                      const gfec_s2pl_result *found, uint32_t *gold,
                                      gfec_error *error) {
  GFI_ASSERT(!gfi_s2pl_has_pilots(found->pls));
  gfi_arena arena = {0};
  search *job = GFI_NEW(&arena, search, 1);
  const gfec_status status = job ? prepare(job, &arena, mode, found, error) : gfi_no_memory(error);
  if (status == GFEC_OK) {
    decide_all(job, payload, found);
    list_checks(job);
    *gold = best_index(job);
  }
  gfi_arena_free(&arena);
  return status;
}
