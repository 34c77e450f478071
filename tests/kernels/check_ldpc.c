/* The kernels work on a layout that depends on the vector width, so both sides run through a
 * schedule, and are compared in graph order after each iteration. */
#include "check.h"
#include "codes/ldpc/schedule.h"
#include "support/random_code.h"

static void update(const gfi_ldpc_layout *layout, size_t begin, size_t end, bool first_iteration) {
  CALL(ldpc, update, layout, begin, end, first_iteration);
}

static gfi_ldpc_syndrome check(const gfi_ldpc_layout *layout, const uint32_t *shifts,
                               size_t layer) {
  return CALL(ldpc, check, layout, shifts, layer);
}

static void check_code(uint32_t z, unsigned trial, gfi_arena *arena, uint64_t *seed) {
  const gfi_ldpc_solver *solver;
  const gfi_ldpc_code *code = random_code(arena, seed, z, trial % SHAPES, &solver);
  const size_t bits = (size_t)COLUMNS * z;
  const uint8_t *word = random_codeword(arena, seed, solver, z, GFI_GENERIC);
  const int8_t *llr = noisy_llrs(arena, seed, word, bits);
  gfi_ldpc_schedule schedules[2];
  int8_t *posteriors[2], *soft[2];
  uint8_t *decisions[2];
  for (int side = 0; side < 2; side++) {
    const gfi_settings settings = {.isa = side ? checked_isa : GFI_GENERIC, .rule = trial % 2};
    gfi_ldpc_schedule *schedule = &schedules[side];
    MUST(gfi_ldpc_schedule_build(schedule, arena, code, &settings, 1, NULL, &error));
    if (side) {
      assert_int_equal(schedule->kernels.vector_bytes, VALUE(ldpc, vector_bytes));
      schedule->kernels.update = update;
      schedule->kernels.check = check;
    }
    ON_SIDE(side, ldpc, load, &schedule->layout, schedule->shifts, llr);
    soft[side] = test_array(arena, bits);
    posteriors[side] = test_array(arena, bits);
    decisions[side] = test_array(arena, gfi_bytes(bits));
  }
  for (size_t round = 0; round < 5; round++) {
    gfi_ldpc_counts counts[2];
    for (int side = 0; side < 2; side++) {
      if (round == 3)
        ON_SIDE(side, ldpc, reset_messages, &schedules[side].layout, schedules[side].shifts,
                code->graph.entry_count);
      gfi_ldpc_schedule_update(&schedules[side], 0, ROWS, !round);
      ON_SIDE(side, ldpc, unload, &schedules[side].layout, schedules[side].shifts, posteriors[side],
              COLUMNS);
      ON_SIDE(side, ldpc, soft_output, soft[side], posteriors[side], llr, bits, round % 2);
      counts[side] =
          ON_SIDE(side, ldpc, decide, decisions[side], posteriors[side], llr, bits - round);
    }
    assert_memory_equal(posteriors[1], posteriors[0], bits);
    assert_memory_equal(soft[1], soft[0], bits);
    assert_memory_equal(decisions[1], decisions[0], gfi_bytes(bits - round));
    assert_memory_equal(&counts[1], &counts[0], sizeof counts[0]);
    if (z % 8 == 0) {
      memset(decisions[1], 1, gfi_bytes(bits));
      counts[1] = CALL(ldpc, decide_columns, &schedules[1].layout, schedules[1].shifts,
                       decisions[1], llr, bits - round);
      assert_memory_equal(decisions[1], decisions[0], gfi_bytes(bits - round));
      assert_memory_equal(&counts[1], &counts[0], sizeof counts[0]);
    }
    for (size_t layer = 0; layer < ROWS; layer++)
      assert_int_equal(gfi_ldpc_schedule_check(&schedules[1], schedules[1].shifts, layer).weight,
                       gfi_ldpc_schedule_check(&schedules[0], schedules[0].shifts, layer).weight);
  }
}

KERNEL_CHECK(ldpc) {
  static const uint32_t sizes[] = {7, 27, 64, 81, 200, 360, 384};
  uint64_t seed = 1;
  for (unsigned trial = 0; trial < 6 * GFI_COUNT(sizes); trial++)
    check_code(sizes[trial / 6], trial, arena, &seed);
}
