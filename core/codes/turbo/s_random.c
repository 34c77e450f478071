/* The S-random interleaver (Dolinar and Divsalar): a pseudo-random permutation in which indices
 * that are at most S steps apart differ by more than S. Captures depend on the exact permutation,
 * so neither the generator nor the search may change. */
#include "codes/turbo/turbo.h"

#include <math.h>
#include <stdlib.h>

typedef struct search {
  int32_t *order; /* the steps placed so far, and then the unused indices */
  uint8_t *near;  /* for each index, how many of the last S steps lie within S of it */
  size_t k, spread;
} search;

static void swap(int32_t *a, int32_t *b) {
  const int32_t kept = *a;
  *a = *b;
  *b = kept;
}

static void shuffle(int32_t *order, size_t k) {
  uint64_t state = k;
  for (size_t i = 0; i < k; i++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    order[i] = (int32_t)i;
    swap(&order[i], &order[(state >> 32) * (i + 1) >> 32]);
  }
}

static void mark(const search *s, int32_t index, int change) {
  const size_t first = (size_t)index - GFI_MIN((size_t)index, s->spread);
  for (size_t i = first, end = GFI_MIN((size_t)index + s->spread + 1, s->k); i < end; i++)
    s->near[i] = (uint8_t)(s->near[i] + change);
}

static bool fits_at(const search *s, int32_t index, size_t step) {
  for (size_t i = step - GFI_MIN(step, s->spread); i <= step + s->spread; i++)
    if (i != step && (size_t)abs(s->order[i] - index) <= s->spread)
      return false;
  return true;
}

/* Takes the first unused index that meets the spread. Near the end there may be none, and then one
 * is swapped with an earlier step's. */
static bool place(const search *s, size_t step) {
  for (size_t unused = step; unused < s->k; unused++)
    if (!s->near[s->order[unused]]) {
      swap(&s->order[step], &s->order[unused]);
      return true;
    }
  for (size_t earlier = 0; earlier + s->spread < step; earlier++)
    if (!s->near[s->order[earlier]] && fits_at(s, s->order[step], earlier)) {
      swap(&s->order[step], &s->order[earlier]);
      return true;
    }
  return false;
}

static bool place_all(const search *s) {
  shuffle(s->order, s->k);
  memset(s->near, 0, s->k);
  for (size_t step = 0; step < s->k; step++) {
    if (!place(s, step))
      return false;
    mark(s, s->order[step], 1);
    if (step >= s->spread)
      mark(s, s->order[step - s->spread], -1);
  }
  return true;
}

size_t gfi_turbo_s_random_order(int32_t *order, size_t k, uint8_t *scratch) {
  search s = {order, scratch, k, (size_t)sqrt((double)k / 2)};
  while (!place_all(&s))
    s.spread--;
  return s.spread;
}
