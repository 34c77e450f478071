/* The encoder's kernels for a matrix without structure. Nothing rotates, so a slot is one word. */
#include "kernels/circulant.h"

static void set(const gfi_circulants *c, size_t slot) { c->store[slot] = c->column[0]; }

static void run(const gfi_circulants *c, gfi_ldpc_steps steps) {
  uint64_t *store = c->store;
  for (const gfi_ldpc_step *step = steps.steps; step < steps.steps + steps.count; step++) {
    uint64_t sum = 0;
    for (size_t t = 0; t < step->term_count; t++)
      sum ^= store[step->terms[t] / 64];
    store[step->slot] = sum;
  }
}

static void read_bits(const gfi_circulants *c, const uint8_t *word, size_t end) {
  uint64_t *store = c->store;
  for (size_t first = 0; first < end; first += 64) {
    uint64_t bits = gfi_load_word(word + first / 8);
    for (size_t i = first; i < GFI_MIN(first + 64, end); i++, bits <<= 1)
      store[i] = bits;
  }
}

static void write_bits(const gfi_circulants *c, uint8_t *word, size_t begin, size_t end) {
  const uint64_t *store = c->store;
  for (size_t first = begin / 8 * 8; first < end; first += 8) {
    unsigned byte = 0;
    for (size_t i = 0; i < 8; i++)
      byte = 2 * byte + (unsigned)(store[first + i] >> 63);
    word[first / 8] = (uint8_t)byte;
  }
}

const gfi_circulant_kernels gfi_circulant_single = {set, run, read_bits, write_bits};
