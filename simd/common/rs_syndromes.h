/* The parts of the syndrome kernel that all levels share. kernels/rs_panel.h has the method. The
 * includer has included its vec.h. */
#ifndef GFI_RS_SYNDROMES_H
#define GFI_RS_SYNDROMES_H

#include "kernels/rs.h"

enum { LANES = VEC_BYTES / 2, MAX_RESULTS = GFI_RS_MAX_WIDTH * GFI_RS_COSETS };

/* Stops the compiler from regrouping a long chain of XORs, which makes it spill the operands. */
#if defined(__aarch64__)
#define KEEP_IN_REGISTER(vector) __asm__("" : "+w"(vector))
#elif VEC_BYTES == 32 || defined(__AVX512F__)
#define KEEP_IN_REGISTER(vector) __asm__("" : "+v"(vector))
#else
#define KEEP_IN_REGISTER(vector) (void)(vector)
#endif

/* Calls function(..., width, slots) with the panel's values as constants. */
#define FOR_PANEL_SHAPE(function, panel, ...)                                                      \
  ((panel)->field->degree == 8                                                                     \
       ? ((panel)->slots == 8 ? function(__VA_ARGS__, 8, 8) : function(__VA_ARGS__, 8, 16))        \
       : ((panel)->slots == 8 ? function(__VA_ARGS__, 10, 8) : function(__VA_ARGS__, 10, 16)))

/* The input of the high pass: bits 8 and 9 of a symbol from each segment, in one low byte. */
GFI_INLINE vu16 high_bits_at(const gfi_rs_panel *panel, const uint16_t *word, size_t i) {
  vu16 bits = {0};
  GFI_UNROLL(4)
  for (size_t s = 0; s < GFI_RS_SEGMENTS; s++)
    bits |= (vu16)(v_load(word + s * panel->segment + i) &
                   v_load(panel->high_bits + s * GFI_RS_MAX_SEGMENT + i)) >>
            (8 - 2 * s);
  return bits;
}

/* The coset of each lane's root, from root j. */
GFI_INLINE vu16 cosets_at(const gfi_rs_panel *panel, size_t j) {
  typedef uint8_t half_vector __attribute__((vector_size(LANES)));
  half_vector cosets;
  memcpy(&cosets, panel->coset + j, sizeof cosets);
  return __builtin_convertvector(cosets, vu16);
}

/* Adds a term to each bit's sum, under the term's masks. */
GFI_INLINE void add_term(vu16 *sums, vu16 term, const uint16_t *masks, unsigned width) {
  GFI_UNROLL(10)
  for (size_t b = 0; b < width; b++) {
    sums[b] ^= term & (vu16)v_load(masks + b * GFI_RS_PANEL);
    KEEP_IN_REGISTER(sums[b]);
  }
}

#endif
