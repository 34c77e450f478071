/* Seeded choices. */
#ifndef INVARIANTS_RANDOM_H
#define INVARIANTS_RANDOM_H

#include <gigafec/channel.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static inline size_t random_below(gfec_noise *random, size_t limit) {
  return limit ? (size_t)(gfec_noise_word(random) % limit) : 0;
}

static inline bool one_in(gfec_noise *random, size_t count) { return !random_below(random, count); }

/* Uniform from `low` to `high`. */
static inline double random_between(gfec_noise *random, double low, double high) {
  return low + (high - low) * (double)(gfec_noise_word(random) >> 11) * 0x1p-53;
}

#define PICK(random, array) ((array)[random_below(random, COUNT(array))])

/* Zeroed memory, or the end of the run. */
static inline void *allocate(size_t bytes) {
  void *memory = calloc(bytes ? bytes : 1, 1);
  if (!memory)
    abort();
  return memory;
}

#endif
