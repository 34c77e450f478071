// An arena that frees itself.
#ifndef BENCH_ARENA_H
#define BENCH_ARENA_H

#include "common.h"

struct Arena : gfi_arena {
  Arena() : gfi_arena{} {}
  Arena(const Arena &) = delete;
  Arena &operator=(const Arena &) = delete;
  ~Arena() { gfi_arena_free(this); }
};

#endif
