#include "kernels/permute.h"

#include "kernels/rounding.h"

static int8_t symmetric(int8_t llr) { return (int8_t)(llr + (llr == INT8_MIN)); }

static void copy(int8_t *to, const int8_t *from, size_t count) {
  for (size_t i = 0; i < count; i++)
    to[i] = symmetric(from[i]);
}

static void add(int8_t *to, const int8_t *from, size_t count) {
  for (size_t i = 0; i < count; i++) {
    const int16_t sum = (int16_t)(to[i] + symmetric(from[i]));
    to[i] = gfi_limit_llr(sum);
  }
}

GFI_INLINE void copy_strided(int8_t *restrict to, size_t to_step, const int8_t *restrict from,
                             size_t from_step, size_t count) {
  for (size_t i = 0; i < count; i++)
    to[i * to_step] = symmetric(from[i * from_step]);
}

static void split(int8_t *runs, const int8_t *matrix, const gfi_tile *tile) {
  for (size_t c = 0; c < tile->columns; c++)
    if (tile->columns == 2) /* compilers vectorise a constant step */
      copy_strided(runs + tile->starts[c], 1, matrix + c, 2, tile->rows);
    else if (tile->columns == 4)
      copy_strided(runs + tile->starts[c], 1, matrix + c, 4, tile->rows);
    else
      copy_strided(runs + tile->starts[c], 1, matrix + c, tile->columns, tile->rows);
}

static void merge(int8_t *matrix, const int8_t *runs, const gfi_tile *tile) {
  for (size_t c = 0; c < tile->columns; c++)
    copy_strided(matrix + c, tile->columns, runs + tile->starts[c], 1, tile->rows);
}

static void unpack(int8_t *restrict llr, const uint8_t *restrict bits, size_t bytes) {
  for (size_t i = 0; i < bytes; i++)
    for (unsigned b = 0; b < 8; b++)
      llr[8 * i + b] = (int8_t)(bits[i] & 128 >> b ? -127 : 127);
}

static void pack(uint8_t *restrict bits, const int8_t *restrict llr, size_t bytes) {
  for (size_t i = 0; i < bytes; i++) {
    uint8_t byte = 0;
    for (unsigned b = 0; b < 8; b++)
      byte |= ((uint8_t)llr[8 * i + b] & 128) >> b;
    bits[i] = byte;
  }
}

const gfi_permute_kernels gfi_permute_generic = {copy, add, split, merge, unpack, pack};
