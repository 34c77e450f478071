#include "support/random_code.h"

#include "support/support.h"

#include <string.h>

static size_t add_entry(gfi_ldpc_entry *entries, size_t count, gfi_ldpc_entry entry) {
  for (size_t i = 0; i < count; i++)
    if (!memcmp(&entries[i], &entry, sizeof entry))
      return count;
  entries[count] = entry;
  return count + 1;
}

const gfi_ldpc_code *random_code(gfi_arena *arena, uint64_t *seed, uint32_t z, shape kind,
                                 const gfi_ldpc_solver **solver) {
  const uint32_t parity = COLUMNS - ROWS;
  for (;;) {
    gfi_ldpc_entry entries[4 * COLUMNS];
    size_t count = 0;
    for (uint32_t i = 0; i < 3 * (kind == IRREGULAR ? COLUMNS : parity); i++)
      count = add_entry(entries, count,
                        (gfi_ldpc_entry){random_next(seed) % ROWS, i / 3, random_next(seed) % z});
    for (uint32_t row = 0; kind != IRREGULAR && row < ROWS; row++) {
      entries[count++] = (gfi_ldpc_entry){row, parity + row, 0};
      entries[count++] = row ? (gfi_ldpc_entry){row, parity + row - 1, 0}
                             : (gfi_ldpc_entry){0, COLUMNS - 1, z - 1};
    }
    if (kind == DUAL_DIAGONAL)
      entries[count++] = (gfi_ldpc_entry){2, COLUMNS - 1, 0};
    const gfi_ldpc_graph graph = {
        z, ROWS, COLUMNS, count, entries, kind == OPEN_ACCUMULATOR, kind == IRREGULAR ? 2 : 0};
    const gfi_ldpc_code *code;
    MUST(gfi_ldpc_code_create(&code, arena, &graph, &error));
    const gfec_status status = gfi_ldpc_solver_create(solver, arena, code, NULL);
    if (status == GFEC_OK)
      return code;
    assert_int_equal(status, GFEC_ERROR_UNSUPPORTED);
    assert_int_equal(kind, IRREGULAR);
  }
}

uint8_t *random_codeword(gfi_arena *arena, uint64_t *seed, const gfi_ldpc_solver *solver,
                         uint32_t z, gfi_isa isa) {
  gfi_ldpc_encoder *encoder;
  MUST(gfi_ldpc_encoder_create(&encoder, arena, solver, isa, &error));
  uint8_t *word = test_array(arena, COLUMNS * z), *before = test_array(arena, COLUMNS * z);
  random_bits(seed, word, COLUMNS * z);
  memcpy(before, word, COLUMNS * z);
  gfi_ldpc_encode(encoder, word);
  for (size_t i = 0; i < (COLUMNS - ROWS) * z; i++)
    assert_int_equal(gfi_bit(word, i), gfi_bit(before, i));
  return word;
}

int8_t *noisy_llrs(gfi_arena *arena, uint64_t *seed, const uint8_t *word, size_t n) {
  static const double means[] = {4, 14, 24, 60, 150}, deviations[] = {8, 9, 12, 50, 90};
  const size_t level = random_next(seed) % GFI_COUNT(means);
  int8_t *llr = test_array(arena, n);
  for (size_t i = 0; i < n; i++) {
    const double value =
        (gfi_bit(word, i) ? -1 : 1) * means[level] + deviations[level] * random_normal(seed);
    llr[i] = (int8_t)GFI_MAX(-128, GFI_MIN(value, 127));
  }
  return llr;
}

static bool finish_some(void *context, const gfi_ldpc_job *job) {
  (void)context;
  return job->corrected % 2;
}

const gfi_ldpc_outer random_outer_code = {.max_violations = 12, .finish = finish_some};
