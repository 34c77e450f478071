/* The invariants. Each function checks one case, which `seed` and the mode determine, and returns
 * the number of findings. It prints each as one line. */
#ifndef INVARIANTS_CHECKS_H
#define INVARIANTS_CHECKS_H

#include "random.h"

#include <gigafec/gigafec.h>

typedef enum payload_kind { RANDOM_BITS, ZEROS, ONES, PADDED, PAYLOAD_KINDS } payload_kind;

static inline const char *payload_name(payload_kind kind) {
  static const char *const names[] = {"random", "zero", "all-ones", "padded"};
  return names[kind];
}

/* What may happen by chance is a finding if it happens more often than this in so many repeats. */
enum { REPEATS = 24, MAX_RECURRENCES = 3 };

/* The back ends whose results are compared. The first is the reference. */
typedef struct backend_list {
  const char *names[16];
  size_t count;
} backend_list;

size_t check_frames(const gfec_mode *mode, uint64_t seed, const backend_list *backends);
size_t check_stream(const char *name, uint64_t seed, const backend_list *backends);

#endif
