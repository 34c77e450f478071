#include "kernels/coherent.h"

#include "body/floats.h"
#include "body/product.h"

GFI_INLINE vf32 each_four(const float *values) { return (vf32)v_table(values); }

GFI_INLINE vi8 to_llrs(vi16 low, vi16 high) {
  const vi16 factor = (vi16){0} + 32768 / GFI_COHERENT_FINE;
  return pack_bytes(word_product(low, factor), word_product(high, factor));
}

/* A segment holds one symbol's floats, and after narrowing the sign LLRs of four symbols. */
GFI_INLINE bool demap_as(int8_t *llr, const float *symbols, size_t count,
                         const gfi_coherent_demapping *d, unsigned symbol_bits) {
  const vf32 own = each_four(d->own), own_step = each_four(d->own_step);
  const vf32 other = each_four(d->other), other_step = each_four(d->other_step);
  uint64_t thresholds;
  memcpy(&thresholds, d->threshold, sizeof thresholds);
  const vi16 threshold = (vi16)((vu64){0} + thresholds);
  const vi8 order = v_table(d->order);
  static const float first_numbers[16] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3};
  vf32 n = load_floats(first_numbers);
  vi32 any_nan = {0};
  for (size_t done = 0; done < count; done += 4 * (size_t)SEGMENTS) {
    vi32 fine[4];
    GFI_UNROLL(4)
    for (size_t i = 0; i < 4; i++, n += (float)SEGMENTS) {
      const vf32 x = load_ahead(symbols + 4 * done + i * VEC_FLOATS);
      const vf32 own_change = n * own_step, other_change = n * other_step;
      const vf32 own_part = (own + own_change) * x;
      const vf32 other_part = (other + other_change) * (vf32)v_lookup((vi8)x, counting() ^ 4);
      const vf32 sum = own_part + other_part;
      const vi32 nan = is_nan(sum);
      any_nan |= nan;
      fine[i] = round_floats(limit_to(where(~nan, sum), GFI_COHERENT_LIMIT));
    }
    const vi16 low = pack_words(fine[0], fine[1]), high = pack_words(fine[2], fine[3]);
    const vi8 signs = to_llrs(low, high);
    int8_t *to = llr + done * symbol_bits;
    if (symbol_bits == 4) {
      v_store(to, v_lookup(signs, order));
    } else {
      const vi8 levels = to_llrs(word_size(low) - threshold, word_size(high) - threshold) &
                         (vi8)((vu16)signs != 0);
      store_segments(to, 32, v_lookup(zip_low(signs, levels), order));
      store_segments(to + 16, 32, v_lookup(zip_high(signs, levels), order));
    }
  }
  return v_signs((vi8)any_nan) != 0;
}

static bool demap(int8_t *llr, const float *symbols, size_t count,
                  const gfi_coherent_demapping *d) {
  return d->symbol_bits == 4 ? demap_as(llr, symbols, count, d, 4)
                             : demap_as(llr, symbols, count, d, 8);
}

const gfi_coherent_kernels GFI_TABLE(coherent) = {.demap = demap};
