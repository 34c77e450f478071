/* The circulant kernels, written once for generic C and for vectors. The includer defines `words`,
 * which is one or more uint64_t, and swap_bytes for it. */
#ifndef GFI_KERNELS_CIRCULANT_LANES_H
#define GFI_KERNELS_CIRCULANT_LANES_H

#include "kernels/circulant.h"

enum { WORDS = sizeof(words) / 8 };

GFI_INLINE words load(const void *from) {
  words value;
  memcpy(&value, from, sizeof value);
  return value;
}

GFI_INLINE void store(void *to, words value) { memcpy(to, &value, sizeof value); }

/* The bits that start `shift` bits into `first`; `second` is one word further on. */
GFI_INLINE words join(words first, words second, unsigned shift) {
  return first << shift | second >> 1 >> (63 - shift);
}

GFI_INLINE words run_at(const uint64_t *from, size_t bit) {
  return join(load(from + bit / 64), load(from + bit / 64 + 1), bit % 64);
}

GFI_INLINE void fill_slot(gfi_circulants c, size_t slot) {
  uint64_t *first = c.store + slot * c.slot_words, *second = first + c.bits / 64;
  const unsigned tail = c.bits % 64;
  for (size_t w = 0; w < c.words; w += WORDS)
    store(first + w, load(c.column + w));
  if (!tail) {
    for (size_t w = 0; w < c.words; w += WORDS)
      store(second + w, load(c.column + w));
    return;
  }
  for (size_t w = 0; w <= c.words; w += WORDS)
    store(second + w, run_at(c.column + w - 1, 64 - tail));
  second[0] = (c.column[c.words - 1] & ~(UINT64_MAX >> tail)) | c.column[0] >> tail;
}

static void set(const gfi_circulants *c, size_t slot) { fill_slot(*c, slot); }

static void run(const gfi_circulants *given, gfi_ldpc_steps steps) {
  const gfi_circulants c = *given;
  for (const gfi_ldpc_step *step = steps.steps; step < steps.steps + steps.count; step++) {
    for (size_t w = 0; w < c.words; w += WORDS) {
      words sum = {0};
      for (size_t t = 0; t < step->term_count; t++)
        sum ^= run_at(c.store + w, step->terms[t]);
      store(c.column + w, sum);
    }
    fill_slot(c, step->slot);
  }
}

static void read_columns(const gfi_circulants *given, const uint8_t *word, size_t end) {
  const gfi_circulants c = *given;
  for (size_t slot = 0; slot < end; slot++) {
    const uint8_t *bytes = word + slot * c.bits / 8;
    for (size_t w = 0; w < c.words; w += WORDS)
      store(c.column + w, join(swap_bytes(load(bytes + 8 * w)), swap_bytes(load(bytes + 8 * w + 8)),
                               slot * c.bits % 8));
    fill_slot(c, slot);
  }
}

/* A column that starts inside a byte is read from a little before its slot. */
static void write_columns(const gfi_circulants *given, uint8_t *word, size_t begin, size_t end) {
  const gfi_circulants c = *given;
  for (size_t slot = begin; slot < end; slot++) {
    uint8_t *bytes = word + slot * c.bits / 8;
    const unsigned kept = slot * c.bits % 8, before = bytes[0] & 0xFF00 >> kept;
    const uint64_t *from = c.store + slot * c.slot_words;
    for (size_t w = 0; 64 * w < kept + c.bits; w += WORDS)
      store(bytes + 8 * w, swap_bytes(run_at(from + w - 1, 64 - kept)));
    if (kept)
      bytes[0] = (uint8_t)(before | from[0] >> (56 + kept));
  }
}

#endif
