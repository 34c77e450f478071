#include "kernels/soft.h"
#include "vec.h"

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

static size_t mismatches(const int8_t *llr, const uint8_t *bits, size_t count) {
  size_t i = 0, found = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES)
    found += (size_t)__builtin_popcountll(v_signs(flipped(llr + i, bits + i / 8)));
  return found + gfi_soft_generic.mismatches(llr + i, bits + i / 8, count - i);
}

const gfi_soft_kernels GFI_TABLE(soft) = {flip, accumulate, mismatches};
