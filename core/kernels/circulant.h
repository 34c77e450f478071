/* Kernels of the LDPC encoder: XORs of rotated block columns, on packed bits.
 *
 * A slot of the store holds one column twice in a row, so that a rotation is a run. A word's first
 * bit is its highest. Bits after the second copy may hold anything, and reach no result. */
#ifndef GFI_KERNELS_CIRCULANT_H
#define GFI_KERNELS_CIRCULANT_H

#include "kernels/table.h"

typedef struct gfi_ldpc_step {
  uint32_t slot, term_count;
  const uint32_t *terms; /* bit offsets into the store; the slot becomes the XOR of these runs */
} gfi_ldpc_step;

typedef struct gfi_ldpc_steps {
  gfi_ldpc_step *steps;
  size_t count;
} gfi_ldpc_steps;

/* Both arrays are arena memory, and each has one more word in front. */
typedef struct gfi_circulants {
  size_t bits, words, slot_words; /* `words` cover one copy of a column */
  uint64_t *store;
  uint64_t *column; /* scratch of `words` words */
} gfi_circulants;

/* Leaves room for whole vectors to be written. */
static inline size_t gfi_slot_words(size_t bits) {
  if (bits == 1)
    return 1;
  return gfi_round_up(bits / 64 + gfi_round_up((bits + 63) / 64 + (bits % 64 != 0), 8), 8);
}

typedef struct gfi_circulant_kernels {
  /* Sets a slot from `column`. */
  void (*set)(const gfi_circulants *c, size_t slot);

  void (*run)(const gfi_circulants *c, gfi_ldpc_steps steps);

  /* Between slots and the same columns of a packed word in arena memory. Writing may change any bit
   * after the last column. */
  void (*read)(const gfi_circulants *c, const uint8_t *word, size_t end);
  void (*write)(const gfi_circulants *c, uint8_t *word, size_t begin, size_t end);
} gfi_circulant_kernels;

GFI_DECLARE_KERNELS(circulant);

/* The only table for columns of one bit, which is the highest of its word. `run` treats all 64
 * alike. */
extern const gfi_circulant_kernels gfi_circulant_single;

#endif
