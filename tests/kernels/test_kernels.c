/* Runs the families' checks: see check.h. */
#include "check.h"

#include <time.h>

/* The build lists the families that core/kernels declares. */
#define FAMILY(name)                                                                               \
  extern const size_t check_##name##_entries;                                                      \
  void check_##name(gfi_arena *arena);
#include "kernel_families.def"
#undef FAMILY

static const struct family {
  const char *name;
  const size_t *entries;
  void (*check)(gfi_arena *arena);
} families[] = {
#define FAMILY(name) {#name, &check_##name##_entries, check_##name},
#include "kernel_families.def"
};

enum { MAX_ENTRIES = 64, BENCH_RUNS = 9 };

gfi_isa checked_isa;
static bool benching;

/* What one run of a check has called. */
static struct {
  const char *name;
  uint64_t calls, ticks;
} called[MAX_ENTRIES];

#ifdef __x86_64__
#define TICKS "cycles of the time-stamp counter"
static uint64_t ticks(void) {
  __builtin_ia32_lfence();
  return __builtin_ia32_rdtsc();
}
#else
#define TICKS "nanoseconds"
static uint64_t ticks(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}
#endif

call_timer call_begin(size_t offset, const char *name) {
  const size_t entry = offset / sizeof(size_t);
  called[entry].name = name;
  return (call_timer){entry, benching ? ticks() : 0};
}

void call_end(const call_timer *timer) {
  called[timer->entry].calls++;
  called[timer->entry].ticks += benching ? ticks() - timer->start : 0;
}

/* Lowers each entry's `best` to its mean time for a call in this run. */
static void run_check(const struct family *family, gfi_isa isa, double *best) {
  gfi_arena arena = {0};
  memset(called, 0, sizeof called);
  checked_isa = isa;
  family->check(&arena);
  gfi_arena_free(&arena);
  for (size_t entry = 0; entry < *family->entries; entry++) {
    if (!called[entry].name)
      fail_msg("entry %zu of gfi_%s_kernels has no check", entry, family->name);
    const double mean = (double)called[entry].ticks / (double)GFI_MAX(called[entry].calls, 1);
    best[entry] = best[entry] ? GFI_MIN(best[entry], mean) : mean;
  }
}

static void check_family(void **state) {
  const struct family *family = *state;
  double best[GFI_ISA_COUNT][MAX_ENTRIES] = {{0}};
  assert_in_range(*family->entries, 1, MAX_ENTRIES);
  FOR_EACH_ISA(isa) {
    if (!benching)
      print_message("%s at %s\n", family->name, gfi_isa_name(isa));
    for (size_t run = 0; run < (benching ? BENCH_RUNS : 1); run++)
      run_check(family, isa, best[isa]);
  }
  for (size_t entry = 0; benching && entry < *family->entries; entry++) {
    if (!called[entry].calls)
      continue;
    printf("%-10s %-18s", family->name, called[entry].name);
    FOR_EACH_ISA(isa) {
      printf("  %s %8.0f", gfi_isa_name(isa), best[isa][entry]);
      if (isa != GFI_GENERIC)
        printf(" (%4.1fx)", best[GFI_GENERIC][entry] / best[isa][entry]);
    }
    printf("\n");
  }
}

int main(int argc, char **argv) {
  benching = argc > 1 && !strcmp(argv[1], "--bench");
  if (benching)
    printf("Mean time of a call on the checks' inputs, in " TICKS "; best of %d runs.\n",
           BENCH_RUNS);
  struct CMUnitTest tests[GFI_COUNT(families)];
  size_t count = 0;
  for (size_t i = 0; i < GFI_COUNT(families); i++) {
    bool wanted = argc == 1 + benching;
    for (int word = 1 + benching; word < argc; word++)
      wanted |= !strcmp(argv[word], families[i].name);
    if (wanted)
      tests[count++] = (struct CMUnitTest){.name = families[i].name,
                                           .test_func = check_family,
                                           .initial_state = (void *)&families[i]};
  }
  if (!count) {
    fprintf(stderr, "usage: test_kernels [--bench] [FAMILY...]\n");
    return 2;
  }
  return _cmocka_run_group_tests("kernels", tests, count, NULL, NULL);
}
