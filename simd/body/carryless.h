/* Carry-less multiplication, 128 bits wide whatever the vector width, and with VPCLMULQDQ also 512.
 *
 * load_big_endian: 16 bytes as a number, its low word first. carryless_dot: a[0] b[0] + a[1] b[1].
 */
#ifndef GFI_CARRYLESS_H
#define GFI_CARRYLESS_H

#include "vec.h"

typedef uint64_t word_pair __attribute__((vector_size(16)));

#define CARRYLESS_INLINE CARRYLESS_TARGET GFI_INLINE

#if defined(__aarch64__)

#include <sys/auxv.h>

/* PMULL is an option of the architecture: the Raspberry Pi 4 lacks it. */
#ifdef __clang__
#define CARRYLESS_TARGET __attribute__((target("aes")))
#else
#define CARRYLESS_TARGET __attribute__((target("+crypto")))
#endif

GFI_INLINE bool carryless_usable(void) { return getauxval(AT_HWCAP) & HWCAP_PMULL; }

CARRYLESS_INLINE word_pair load_big_endian(const uint8_t *bytes) {
  const uint8x16_t swapped = vrev64q_u8(vld1q_u8(bytes));
  return (word_pair)vextq_u8(swapped, swapped, 8);
}

CARRYLESS_INLINE word_pair carryless_dot(word_pair a, word_pair b) {
  return (word_pair)vreinterpretq_u64_p128(vmull_p64(a[0], b[0])) ^
         (word_pair)vreinterpretq_u64_p128(vmull_high_p64((poly64x2_t)a, (poly64x2_t)b));
}

#else

#define CARRYLESS_TARGET

GFI_INLINE bool carryless_usable(void) { return true; }

CARRYLESS_INLINE word_pair load_big_endian(const uint8_t *bytes) {
  const __m128i reversed = _mm_set_epi8(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  return (word_pair)_mm_shuffle_epi8(_mm_loadu_si128((const void *)bytes), reversed);
}

CARRYLESS_INLINE word_pair carryless_dot(word_pair a, word_pair b) {
  return (word_pair)(_mm_clmulepi64_si128((__m128i)a, (__m128i)b, 0x00) ^
                     _mm_clmulepi64_si128((__m128i)a, (__m128i)b, 0x11));
}

#if defined(__VPCLMULQDQ__) && defined(__AVX512VBMI__)
#define CARRYLESS_WIDE_PAIRS 4

/* carryless_dot of each pair, of 64 big-endian bytes and of eight words. */
GFI_INLINE vu64 carryless_wide_dot(const uint8_t *bytes, const uint64_t *words) {
  const vu64 reversed = (vu64){7, 6, 5, 4, 3, 2, 1, 0} * 0x0808080808080808 + 0x0001020304050607;
  const __m512i a = _mm512_permutexvar_epi8((__m512i)reversed, _mm512_loadu_si512(bytes));
  const __m512i b = _mm512_loadu_si512(words);
  return (vu64)(_mm512_clmulepi64_epi128(a, b, 0x00) ^ _mm512_clmulepi64_epi128(a, b, 0x11));
}

GFI_INLINE word_pair sum_of_pairs(vu64 pairs) {
  const __m256i half =
      _mm512_castsi512_si256((__m512i)pairs) ^ _mm512_extracti64x4_epi64((__m512i)pairs, 1);
  return (word_pair)(_mm256_castsi256_si128(half) ^ _mm256_extracti128_si256(half, 1));
}
#endif

#endif

#endif
