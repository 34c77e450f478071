#include "kernels/circulant.h"
#include "vec.h"

typedef vu64 words;

GFI_INLINE words swap_bytes(words value) {
  static const int8_t reversed[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
  return (words)v_lookup((vi8)value, v_table(reversed));
}

#include "kernels/circulant_lanes.h"

const gfi_circulant_kernels GFI_TABLE(circulant) = {set, run, read_columns, write_columns};
