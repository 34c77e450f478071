/* Against an exhaustive search over messages, and against generic C. */
#include "check.h"
#include "codes/turbo/turbo.h"

#include <string.h>

enum { LANES = GFI_TURBO_LANES, MAX_STEPS = 70 };

typedef struct bench {
  gfi_turbo_pass pass;
  gfi_turbo_row in[4][MAX_STEPS], out[2][MAX_STEPS];
  gfi_turbo_costs backward[MAX_STEPS];
} bench;

/* Uniform from -limit to limit or, if `extreme`, only near those ends. 128 stands for all bytes. */
static void fill(void *bytes, size_t count, int limit, bool extreme, uint64_t *seed) {
  for (size_t i = 0; i < count; i++) {
    int value = (int)(random_next(seed) % (uint64_t)(2 * limit + 1)) - limit;
    value = extreme ? (value < 0 ? -limit : limit) : value;
    ((int8_t *)bytes)[i] = (int8_t)GFI_MIN(value, 127);
  }
}

static void prepare(bench *b, size_t steps, size_t parities, uint64_t seed, bool extreme) {
  memset(b, 0, sizeof *b);
  b->pass = (gfi_turbo_pass){.steps = steps,
                             .training = 1 + seed % steps,
                             .parities = parities,
                             .sixteenths = 8 + (int)(seed % 9),
                             .prior = b->in[0],
                             .systematic = b->in[1],
                             .parity = {b->in[2], b->in[3]},
                             .next_prior = b->out[0],
                             .posterior = b->out[1],
                             .backward = b->backward};
  fill(b->in, sizeof b->in, GFI_TURBO_CHANNEL_CAP, extreme, &seed);
  fill(b->in[0], sizeof b->in[0], 128, extreme, &seed);
  fill(&b->pass.forward_seed, sizeof(gfi_turbo_costs), 128, extreme, &seed);
  fill(&b->pass.backward_seed, sizeof(gfi_turbo_costs), 128, extreme, &seed);
}

/* The LLRs that a message's ones meet, from the shift register as the standard draws it. */
static int cost_of_message(const bench *b, size_t lane, unsigned message) {
  int cost = 0;
  for (unsigned step = 0, a = 0, c1 = 0, c2 = 0; step < b->pass.steps; step++) {
    const unsigned x = message >> step & 1, w = x ^ c1 ^ c2;
    cost += (int)x * b->in[0][step][lane] + (int)(w ^ a ^ c2) * b->in[2][step][lane];
    if (b->pass.parities == 2)
      cost += (int)(w ^ a ^ c1 ^ c2) * b->in[3][step][lane];
    c2 = c1;
    c1 = a;
    a = w;
  }
  return cost;
}

static void posteriors_are_those_of_the_best_messages(void) {
  enum { STEPS = 9 };
  static bench b;
  for (uint64_t parities = 1, seed = 5; parities <= 2; parities++) {
    prepare(&b, STEPS, parities, seed, false);
    fill(b.in, sizeof b.in, 12, false, &seed);
    memset(b.pass.start.of[1], 255, sizeof b.pass.start - LANES);
    CALL(turbo, decode, &b.pass, UINT64_MAX);
    for (size_t lane = 0; lane < LANES; lane++) {
      int best[STEPS][2];
      memset(best, 1, sizeof best);
      for (unsigned message = 0; message < 1 << STEPS; message++) {
        const int cost = cost_of_message(&b, lane, message);
        for (size_t step = 0; step < STEPS; step++)
          best[step][message >> step & 1] = GFI_MIN(best[step][message >> step & 1], cost);
      }
      for (size_t step = 0; step < STEPS; step++)
        assert_int_equal(b.out[1][step][lane], best[step][1] - best[step][0]);
    }
  }
}

static void passes_match_generic(void) {
  static bench want, got;
  for (size_t steps = 1; steps <= MAX_STEPS; steps += 3) {
    for (size_t i = 0; i < 2; i++) {
      bench *b = i ? &got : &want;
      prepare(b, steps, 1 + steps % 2, 77 * steps, steps % 4 < 2);
      ON_SIDE(i, turbo, train, &b->pass, UINT64_MAX);
      ON_SIDE(i, turbo, decode, &b->pass, UINT64_MAX);
    }
    assert_memory_equal(got.out, want.out, sizeof want.out);
    assert_memory_equal(&got.pass, &want.pass, offsetof(gfi_turbo_pass, steps));
  }
}

static void transposes_and_counts_are_exact(void) {
  static int8_t runs[MAX_STEPS * LANES], back[MAX_STEPS * LANES];
  static gfi_turbo_row rows[MAX_STEPS];
  uint16_t place[MAX_STEPS], changes[LANES];
  uint64_t seed = 3;
  for (size_t count = 16; count <= MAX_STEPS; count += 9) {
    for (size_t i = 0; i < count; i++)
      place[i] = (uint16_t)(count - 1 - i);
    fill(runs, sizeof runs, 128, false, &seed);
    CALL(turbo, to_rows, rows, place, runs, count, UINT64_MAX);
    CALL(turbo, from_rows, back, (const int8_t *)rows, count, UINT64_MAX);
    CALL(turbo, count_changes, changes, runs, back, count);
    for (size_t i = 0; i < count * LANES; i++) {
      const int llr = runs[i - i % count + place[i % count]], cap = GFI_TURBO_CHANNEL_CAP;
      assert_int_equal(back[i], GFI_MAX(-cap, GFI_MIN(llr, cap)));
      changes[i % LANES] -= (runs[i] < 0) != (back[i] < 0);
    }
    assert_memory_equal(changes, (uint16_t[LANES]){0}, sizeof changes);
  }
}

static void shuffles_follow_their_sources(void) {
  enum { K = 1056 };
  static int32_t order[K];
  static gfi_turbo_row to[MAX_STEPS];
  uint64_t seed = 4;
  for (int lte = 0; lte < 2; lte++) {
    gfi_arena arena = {0};
    gfi_turbo_code code;
    gfi_turbo_cdma2000_order(order, K);
    if (lte)
      MUST(gfi_turbo_lte_order(order, K, &error));
    MUST(gfi_turbo_code_init(&code, &arena, order, K, 1, &error));
    assert_int_equal(code.interleave.source_row != NULL, lte);
    int8_t *from = test_array(&arena, code.steps * LANES);
    fill(from, code.steps * LANES, 128, false, &seed);
    CALL(turbo, shuffle, to, from, &code.interleave, UINT64_MAX);
    for (size_t i = 0; i < code.steps * LANES; i++)
      assert_int_equal(to[i / LANES][i % LANES], from[code.interleave.source[i]]);
    gfi_arena_free(&arena);
  }
}

KERNEL_CHECK(turbo) {
  posteriors_are_those_of_the_best_messages();
  passes_match_generic();
  transposes_and_counts_are_exact();
  shuffles_follow_their_sources();
}
