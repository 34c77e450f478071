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

/* Bit b of each lane becomes the parity of that lane of sums[b]. Each round halves the bits that
 * hold a parity, and the number of vectors. */
GFI_INLINE vu16 parities(vu16 sums[16]) {
  static const uint16_t low_halves[] = {0x00FF, 0x0F0F, 0x3333, 0x5555};
  GFI_UNROLL(4)
  for (unsigned round = 0; round < 4; round++) {
    const unsigned half = 8 >> round;
    const uint16_t low = low_halves[round], high = (uint16_t)~low;
    GFI_UNROLL(8)
    for (unsigned b = 0; b < half; b++)
      sums[b] =
          ((sums[b] ^ sums[b] >> half) & low) | ((sums[b + half] ^ sums[b + half] << half) & high);
  }
  return sums[0];
}

/* From remainders to syndromes. The two bytes of each term come from `low` and `high`. */
GFI_INLINE void evaluate(uint16_t *syndromes, const gfi_rs_panel *panel, bool reversed,
                         const uint8_t *low, const uint8_t *high, unsigned width, size_t slots) {
  typedef uint8_t half_vector __attribute__((vector_size(LANES)));
  const size_t terms = width > 8 ? width : 4;
  for (size_t j = 0; j < panel->count; j += LANES) {
    half_vector cosets;
    memcpy(&cosets, panel->coset + j, sizeof cosets);
    const vu16 coset = __builtin_convertvector(cosets, vu16);
    const uint16_t *masks = panel->masks[reversed] + j;
    vu16 sums[16] = {0};
    GFI_UNROLL(10)
    for (size_t c = 0; c < terms; c++) {
      const size_t row = c * slots / 16 * 16;
      const vu16 slot = coset + (uint16_t)(c * slots % 16);
      /* An index of 0x80 gives zero at every level. */
      const vu16 term = (vu16)(v_lookup(v_table(low + row), (vi8)(slot | 0x8000)) |
                               v_lookup(v_table(high + row), (vi8)(slot << 8 | 0x80)));
      GFI_UNROLL(10)
      for (size_t b = 0; b < width; b++) {
        sums[b] ^= term & (vu16)v_load(masks + (c * width + b) * GFI_RS_PANEL);
        KEEP_IN_REGISTER(sums[b]);
      }
    }
    v_store(syndromes + j, (vi8)parities(sums));
  }
}

#endif
