/* test_kernels checks and times every entry of every kernel table, at every usable CPU level.
 *
 * Each family in core/kernels has a file check_FAMILY.c here, with one KERNEL_CHECK. That runs once
 * for each level, generic C included, and must use the same seeded input each time. It calls the
 * level's functions through CALL, and compares the results with those of REFERENCE or of a formula.
 * The program fails if the check leaves an entry uncalled, and does not link without the check.
 *
 *     test_kernels [--bench] [FAMILY...]
 */
#ifndef TEST_KERNELS_CHECK_H
#define TEST_KERNELS_CHECK_H

#include "support/support.h"

/* The body that follows has the parameter `arena`, which is freed after it. */
#define KERNEL_CHECK(family)                                                                       \
  const size_t check_##family##_entries = sizeof(gfi_##family##_kernels) / sizeof(size_t);         \
  void check_##family(gfi_arena *arena);                                                           \
  void check_##family(gfi_arena *arena __attribute__((unused)))

/* Calls and times the entry of the level being checked. */
#define CALL(family, entry, ...)                                                                   \
  __extension__({                                                                                  \
    __typeof__(gfi_##family##_generic.entry) function = GFI_KERNEL(family, checked_isa, entry);    \
    __attribute__((cleanup(call_end), unused)) const call_timer timer =                            \
        call_begin(offsetof(gfi_##family##_kernels, entry), #entry);                               \
    function(__VA_ARGS__);                                                                         \
  })

#define REFERENCE(family, entry, ...) gfi_##family##_generic.entry(__VA_ARGS__)

/* REFERENCE for side 0 and CALL for side 1, for a loop that fills two sets of outputs. */
#define ON_SIDE(side, family, entry, ...)                                                          \
  ((side) ? CALL(family, entry, __VA_ARGS__) : REFERENCE(family, entry, __VA_ARGS__))

/* An entry that is a number, not a function. */
#define VALUE(family, entry)                                                                       \
  (call_begin(offsetof(gfi_##family##_kernels, entry), #entry),                                    \
   GFI_KERNEL(family, checked_isa, entry))

extern gfi_isa checked_isa;

typedef struct call_timer {
  size_t entry;
  uint64_t start;
} call_timer;
call_timer call_begin(size_t offset, const char *name);
void call_end(const call_timer *timer);

/* ---- Inputs and comparisons that several families use ---- */

/* LLRs of every value, with many at 127 and -128. */
void fill_llrs(uint64_t *seed, int8_t *llr, size_t count);

/* The same in a block of exactly `count` bytes, so that a sanitizer sees any step outside it. The
 * caller frees it. */
int8_t *allocate_llrs(uint64_t *seed, size_t count);

/* Gaussian values. With `extreme`, a third are zeros, NaNs, infinities, tiny or huge. */
void fill_floats(uint64_t *seed, float *values, size_t count, bool extreme);

/* Each value is within `tolerance` (1 + |expected|), or both are NaN. A compiler may fuse
 * multiplications and additions at one level and not at another. */
void assert_floats_near(const float *found, const float *expected, size_t count, float tolerance);

#endif
