/* 10-bit symbols with VBMI's byte permutations: 32 of them are 40 packed bytes, or one vector. */
#include "kernels/pcs.h"
#include "body/crc32.h"

GFI_INLINE vu16 count_words(void) {
  return (vu16){0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
}

/* Every four symbols get a 64-bit lane, from which vpmultishiftqb picks their bytes. */
GFI_INLINE __m512i unpack(const gfi_pcs_lane *lane, size_t round) {
  const uint64_t each = 0x0101010101010101;
  const vu64 sources = (vu64){0, 5, 10, 15, 20, 25, 30, 35} * each + 0x0706050403020100;
  const __m512i shifts = (__m512i)((vu64){0} + (0x261E1C14120A0800 + lane->first_bit % 8 * each));
  const uint8_t *first = lane->bits + lane->first_bit / 8 + round / 4 * 5;
  const __m512i bytes = _mm512_loadu_si512(first);
  __builtin_prefetch(first + GFI_SLACK);
  const __m512i fields =
      _mm512_multishift_epi64_epi8(shifts, _mm512_permutexvar_epi8((__m512i)sources, bytes));
  return (__m512i)(((vu16)fields & 0x3FF) ^ lane->invert);
}

/* A transposition by log2(ways) perfect shuffles, all in registers. */
GFI_INLINE void merge_ways(uint16_t *symbols, const gfi_pcs_lane *lanes, size_t ways, size_t rounds,
                           bool cross) {
  const vu16 low = count_words() >> 1 | (count_words() & 1) << 5, high = low + 16;
  const __mmask32 odd = cross ? 0xAAAAAAAA : 0;
  for (size_t round = 0; round < rounds; round += 32) {
    __m512i rows[GFI_PCS_MAX_LANES], next[GFI_PCS_MAX_LANES];
    GFI_UNROLL(16)
    for (size_t l = 0; l < ways; l++)
      next[l] = unpack(lanes + l, round);
    GFI_UNROLL(16)
    for (size_t l = 0; l < ways; l++)
      rows[l] = _mm512_mask_blend_epi16(odd, next[l], next[(l ^ 1) % ways]);
    GFI_UNROLL(4)
    for (int stage = 0; stage < __builtin_ctzll(ways); stage++) {
      GFI_UNROLL(16)
      for (size_t l = 0; l < ways; l++)
        next[l] = _mm512_permutex2var_epi16(rows[l / 2], (__m512i)(l % 2 ? high : low),
                                            rows[(l + ways) / 2]);
      GFI_UNROLL(16)
      for (size_t l = 0; l < ways; l++)
        rows[l] = next[l];
    }
    GFI_UNROLL(16)
    for (size_t l = 0; l < ways; l++)
      if (32 * l < (rounds - round) * ways)
        _mm512_storeu_si512(symbols + round * ways + 32 * l, rows[l]);
  }
}

static void merge_lanes(uint16_t *symbols, const gfi_pcs_lane *given, size_t ways, size_t rounds,
                        bool cross) {
  gfi_pcs_lane lanes[GFI_PCS_MAX_LANES]; /* a copy, which the stores cannot alias */
  memcpy(lanes, given, ways * sizeof *lanes);
  if (ways == 16)
    merge_ways(symbols, lanes, 16, rounds, cross);
  else if (ways == 8)
    merge_ways(symbols, lanes, 8, rounds, cross);
  else if (ways == 4)
    merge_ways(symbols, lanes, 4, rounds, cross);
  else if (ways == 2)
    merge_ways(symbols, lanes, 2, rounds, cross);
  else
    merge_ways(symbols, lanes, 1, rounds, cross);
}

static void pack_symbols(uint8_t *bits, const uint16_t *symbols, size_t count) {
  static const uint8_t order[64] = {0,  1,  2,  3,  4,  8,  9,  10, 11, 12, 16, 17, 18, 19,
                                    20, 24, 25, 26, 27, 28, 32, 33, 34, 35, 36, 40, 41, 42,
                                    43, 44, 48, 49, 50, 51, 52, 56, 57, 58, 59, 60};
  const __m512i sources = _mm512_loadu_si512(order), weights = _mm512_set1_epi32(1 << 26 | 1);
  for (size_t at = 0; at < count; at += 32) {
    const vu64 pairs = (vu64)_mm512_madd_epi16(_mm512_loadu_si512(symbols + at), weights);
    const vu64 fours = (pairs & 0xFFFFF) | (pairs >> 12 & ~UINT64_C(0xFFFFF));
    _mm512_storeu_si512(bits + at / 4 * 5, _mm512_permutexvar_epi8(sources, (__m512i)fours));
  }
}

/* Shifting each byte's bits to the bottom and summing neighbours gathers a phase without pext. */
static void demultiplex(uint8_t *to, const uint8_t *from, size_t words, unsigned ways,
                        unsigned phase) {
  uint64_t matrix = 0;
  for (unsigned bit = 0; bit < 8 / ways; bit++)
    matrix |= (uint64_t)1 << (bit * ways + phase) << 8 * (7 - bit);
  const __m512i select = _mm512_set1_epi64((long long)matrix);
  for (size_t at = 0; at < 8 * words * ways; at += 64) {
    const __m512i own = _mm512_gf2p8affine_epi64_epi8(_mm512_loadu_si512(from + at), select, 0);
    if (ways == 2)
      _mm256_storeu_si256((void *)(to + at / 2), _mm512_cvtepi16_epi8(_mm512_maddubs_epi16(
                                                     own, _mm512_set1_epi16(0x1001))));
    else
      _mm_storeu_si128((void *)(to + at / 4),
                       _mm512_cvtepi32_epi8(_mm512_dpbusd_epi32(_mm512_setzero_si512(), own,
                                                                _mm512_set1_epi32(0x40100401))));
  }
}

GFI_INLINE vu64 fold(vu64 sums, vu64 factors) {
  return (vu64)(_mm512_clmulepi64_epi128((__m512i)sums, (__m512i)factors, 0x00) ^
                _mm512_clmulepi64_epi128((__m512i)sums, (__m512i)factors, 0x11));
}

static uint32_t crc32(const uint8_t *bytes, size_t count) {
  const size_t head = (count - 1) % VEC_BYTES + 1;
  vu64 sums = (vu64)(v_load(bytes + head - VEC_BYTES) & v_load(first_step_mask(head)));
  const vu64 one = {FORWARD_512, FORWARD_512, FORWARD_512, FORWARD_512};
  const vu64 two = {FORWARD_1024, FORWARD_1024, FORWARD_1024, FORWARD_1024};
  /* Two steps at a time halve the chain of multiplications. For an odd number, the first pair
   * begins with zeros. */
  const size_t even = (count - head) / VEC_BYTES % 2;
  const vu64 keep = (vu64){0} - even;
  vu64 earlier = sums & keep;
  sums = (sums & ~keep) | ((vu64)v_load(bytes + head - VEC_BYTES * !even) & keep);
  for (size_t at = head + VEC_BYTES * even; at < count; at += 2 * VEC_BYTES) {
    earlier = fold(earlier, two) ^ (vu64)v_load(bytes + at);
    sums = fold(sums, two) ^ (vu64)v_load(bytes + at + VEC_BYTES);
  }
  sums ^= fold(earlier, one);
  const __m512i moved = _mm512_mask_blend_epi64(
      0xC0, (__m512i)fold(sums, (vu64){FORWARD_384, FORWARD_256, FORWARD_128}), (__m512i)sums);
  const __m256i half = _mm512_castsi512_si256(moved) ^ _mm512_extracti64x4_epi64(moved, 1);
  return finish_crc32(
      (word_pair)(_mm256_castsi256_si128(half) ^ _mm256_extracti128_si256(half, 1)));
}

const gfi_pcs_kernels GFI_TABLE(pcs) = {.demultiplex = demultiplex,
                                        .merge_lanes = merge_lanes,
                                        .pack_symbols = pack_symbols,
                                        .crc32 = crc32};
