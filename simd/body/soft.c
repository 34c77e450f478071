#include "kernels/soft.h"
#include "modem_ops.h"

/* The LLRs, negated where one of the next VEC_BYTES packed bits is set. */
GFI_INLINE vi8 flipped(const int8_t *llr, const uint8_t *bits) {
  static const uint64_t byte_of_lane[] = {0,
                                          0x0101010101010101,
                                          0x0202020202020202,
                                          0x0303030303030303,
                                          0x0404040404040404,
                                          0x0505050505050505,
                                          0x0606060606060606,
                                          0x0707070707070707};
  uint64_t word;
  memcpy(&word, bits, sizeof word);
  const vi8 bytes = v_lookup((vi8)((vu64){0} + word), v_load(byte_of_lane));
  const vi8 set = (bytes & (vi8)((vu64){0} + 0x0102040810204080)) != 0;
  return v_subs(v_max(v_load(llr), v_splat(-127)) ^ set, set);
}

static void flip(int8_t *to, const int8_t *from, const uint8_t *bits, size_t count) {
  size_t i = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES)
    v_store(to + i, flipped(from + i, bits + i / 8));
  gfi_soft_generic.flip(to + i, from + i, bits + i / 8, count - i);
}

static void accumulate(int8_t *sums, const int8_t *llr, size_t count) {
  size_t i = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES)
    v_store(sums + i, v_max(v_adds(v_load(sums + i), v_load(llr + i)), v_splat(-127)));
  gfi_soft_generic.accumulate(sums + i, llr + i, count - i);
}

/* Four vectors of integers, times the factor, as one vector of LLRs. No product overflows. */
GFI_INLINE vi8 scaled(vi32 *values, float factor) {
  GFI_UNROLL(4)
  for (size_t v = 0; v < 4; v++)
    values[v] = round_floats(__builtin_convertvector(values[v], vf32) * factor);
  return v_max(narrow(values), v_splat(-127));
}

static void scale8(int8_t *to, const int8_t *from, size_t count, float factor) {
  size_t i = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES) {
    vi32 values[4];
    GFI_UNROLL(4)
    for (size_t v = 0; v < 4; v++)
      values[v] = widen(from + i + v * VEC_FLOATS);
    v_store(to + i, scaled(values, factor));
  }
  gfi_soft_generic.scale8(to + i, from + i, count - i, factor);
}

static void scale16(int8_t *to, const int16_t *from, size_t count, float factor) {
  typedef int16_t half_vector __attribute__((vector_size(VEC_BYTES / 2)));
  size_t i = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES) {
    vi32 values[4];
    GFI_UNROLL(4)
    for (size_t v = 0; v < 4; v++) {
      half_vector words;
      memcpy(&words, from + i + v * VEC_FLOATS, sizeof words);
      values[v] = __builtin_convertvector(words, vi32);
    }
    v_store(to + i, scaled(values, factor));
  }
  gfi_soft_generic.scale16(to + i, from + i, count - i, factor);
}

static size_t mismatches(const int8_t *llr, const uint8_t *bits, size_t count) {
  size_t i = 0, found = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES)
    found += (size_t)__builtin_popcountll(v_signs(flipped(llr + i, bits + i / 8)));
  return found + gfi_soft_generic.mismatches(llr + i, bits + i / 8, count - i);
}

const gfi_soft_kernels GFI_TABLE(soft) = {.flip = flip,
                                          .accumulate = accumulate,
                                          .scale8 = scale8,
                                          .scale16 = scale16,
                                          .mismatches = mismatches};
