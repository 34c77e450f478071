/* The kernels work on a layout that depends on the vector width, so both sides run through a
 * schedule, and are compared in graph order after each round of updates. */
#include "check.h"
#include "codes/ldpc/schedule.h"
#include "support/random_code.h"

static void load(const gfi_ldpc_layout *layout, const int8_t *llr) {
  CALL(ldpc, load, layout, llr);
}

static void aim(const gfi_ldpc_layout *layout, size_t layer, gfi_ldpc_view *views) {
  CALL(ldpc, aim, layout, layer, views);
}

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end,
                   const gfi_ldpc_view *views, gfec_rule rule) {
  CALL(ldpc, update, layout, begin, end, views, rule);
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, size_t layer) {
  return CALL(ldpc, check, layout, layer);
}

static void check_code(uint32_t z, unsigned trial, gfi_arena *arena, uint64_t *seed) {
  const gfi_ldpc_solver *solver;
  const gfi_ldpc_code *code = random_code(arena, seed, z, trial % SHAPES, &solver);
  const size_t bits = (size_t)COLUMNS * z;
  const uint8_t *word = random_codeword(arena, seed, solver, z, GFI_GENERIC);
  const int8_t *llr = noisy_llrs(arena, seed, word, bits);
  gfi_ldpc_schedule schedules[2];
  int8_t *posteriors[2];
  uint8_t *decisions[2];
  for (int side = 0; side < 2; side++) {
    const gfi_settings settings = {.isa = side ? checked_isa : GFI_GENERIC, .rule = trial % 2};
    gfi_ldpc_schedule *schedule = &schedules[side];
    MUST(gfi_ldpc_schedule_build(schedule, arena, code, &settings, 1, &error));
    if (side) {
      assert_int_equal(schedule->kernels.vector_bytes, VALUE(ldpc, vector_bytes));
      schedule->kernels.load = load;
      schedule->kernels.aim = aim;
      schedule->kernels.update = update;
      schedule->kernels.check = check;
    }
    gfi_ldpc_schedule_load(schedule, llr);
    posteriors[side] = test_array(arena, bits);
    decisions[side] = test_array(arena, gfi_bytes(bits));
  }
  for (size_t round = 0; round < 5; round++) {
    gfi_ldpc_counts counts[2];
    for (int side = 0; side < 2; side++) {
      gfi_ldpc_schedule_update(&schedules[side], round == 3 ? 2 : 0, ROWS); /* one jump */
      ON_SIDE(side, ldpc, unload, &schedules[side].layout, posteriors[side], COLUMNS);
      counts[side] =
          ON_SIDE(side, ldpc, decide, decisions[side], posteriors[side], llr, bits - round);
    }
    assert_memory_equal(posteriors[1], posteriors[0], bits);
    assert_memory_equal(decisions[1], decisions[0], gfi_bytes(bits - round));
    assert_memory_equal(&counts[1], &counts[0], sizeof counts[0]);
    for (size_t layer = 0; layer < ROWS; layer++)
      assert_int_equal(gfi_ldpc_schedule_check(&schedules[1], layer).weight,
                       gfi_ldpc_schedule_check(&schedules[0], layer).weight);
  }
}

KERNEL_CHECK(ldpc) {
  static const uint32_t sizes[] = {7, 27, 64, 81, 200, 360, 384};
  uint64_t seed = 1;
  for (unsigned trial = 0; trial < 6 * GFI_COUNT(sizes); trial++)
    check_code(sizes[trial / 6], trial, arena, &seed);
}
