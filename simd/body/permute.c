#include "kernels/permute.h"

#include "modem_ops.h"

/* A transposition works on SIDE rows in each 16-byte lane of a vector. */
enum { SIDE = 16, LANES = VEC_BYTES / SIDE };

GFI_INLINE vi8 symmetric(vi8 llr) { return v_max(llr, v_splat(-127)); }

static void copy(int8_t *to, const int8_t *from, size_t count) {
  if (count < VEC_BYTES) {
    gfi_permute_generic.copy(to, from, count);
    return;
  }
  const size_t last = count - VEC_BYTES;
  v_store(to, symmetric(v_load(from)));
  for (size_t i = -(uintptr_t)to % VEC_BYTES; i < last; i += VEC_BYTES)
    v_store(to + i, symmetric(v_load(from + i)));
  v_store(to + last, symmetric(v_load(from + last)));
}

static void add(int8_t *to, const int8_t *from, size_t count) {
  size_t i = 0;
  for (; i + VEC_BYTES <= count; i += VEC_BYTES)
    v_store(to + i, symmetric(v_adds(v_load(to + i), symmetric(v_load(from + i)))));
  gfi_permute_generic.add(to + i, from + i, count - i);
}

/* Perfect shuffles: each round doubles a byte's index, modulo the `width` x 16 bytes of a lane less
 * one. For a power of two, that rotates the index's bits. */
GFI_INLINE void shuffle(vi8 *v, size_t width, unsigned rounds) {
  const size_t half = width / 2;
  GFI_UNROLL(4)
  for (unsigned round = 0; round < rounds; round++) {
    vi8 next[SIDE];
    GFI_UNROLL(8)
    for (size_t i = 0; i < half; i++) {
      next[2 * i] = zip_low(v[i], v[i + half]);
      next[2 * i + 1] = zip_high(v[i], v[i + half]);
    }
    GFI_UNROLL(16)
    for (size_t i = 0; i < width; i++)
      v[i] = next[i];
  }
}

/* Three columns are no rotation of index bits: each result picks its bytes from all three. */
GFI_INLINE void shuffle_three(vi8 *v, bool merging) {
  const vi8 given[3] = {v[0], v[1], v[2]};
  GFI_UNROLL(3)
  for (int to = 0; to < 3; to++) {
    v[to] = v_splat(0);
    GFI_UNROLL(3)
    for (int from = 0; from < 3; from++) {
      int8_t picks[SIDE];
      GFI_UNROLL(16)
      for (int i = 0; i < SIDE; i++) {
        const int n = SIDE * to + i, source = merging ? n % 3 * SIDE + n / 3 : 3 * i + to;
        picks[i] = (int8_t)(source / SIDE == from ? source % SIDE : -1); /* -1 picks a zero */
      }
      v[to] |= v_lookup(given[from], v_table(picks));
    }
  }
}

/* From rows to columns, or back. */
GFI_INLINE void reorder(vi8 *v, size_t width, bool merging) {
  if (width == 3) {
    shuffle_three(v, merging);
  } else if (width == 6 && merging) { /* the even columns, the odd ones, and then those two */
    vi8 halves[6] = {v[0], v[2], v[4], v[1], v[3], v[5]};
    shuffle_three(halves, true);
    shuffle_three(halves + 3, true);
    shuffle(halves, 6, 1);
    GFI_UNROLL(6)
    for (size_t i = 0; i < 6; i++)
      v[i] = halves[i];
  } else {
    shuffle(v, width, merging ? (unsigned)__builtin_ctzll(width) : 4);
  }
}

/* The part of a tile that `width` vectors hold. */
typedef struct patch {
  size_t row[LANES], offset[LANES]; /* each lane's first row, and that row's place in the matrix */
  size_t step;                      /* from a lane of one vector to that of the next */
  size_t columns;
  const uint32_t *starts;
} patch;

GFI_INLINE void split_patch(int8_t *runs, const int8_t *matrix, const patch *p, size_t width,
                            bool joined) {
  vi8 v[SIDE];
  GFI_UNROLL(16)
  for (size_t i = 0; i < width; i++)
    v[i] = symmetric(load_lanes(matrix + i * p->step, p->offset));
  reorder(v, width, false);
  GFI_UNROLL(16)
  for (size_t c = 0; c < width; c++) {
    if (c >= p->columns)
      break;
    int8_t *run = runs + p->starts[c];
    if (joined) {
      v_store(run + p->row[0], v[c]);
      continue;
    }
    GFI_UNROLL(4)
    for (unsigned lane = 0; lane < LANES; lane++)
      store_lane(run + p->row[lane], v[c], lane);
  }
}

/* Rows narrower than a lane spill into the next ones, so they are stored in ascending order. */
GFI_INLINE void merge_patch(int8_t *matrix, const int8_t *runs, const patch *p, size_t width,
                            bool joined) {
  vi8 v[SIDE];
  GFI_UNROLL(16)
  for (size_t c = 0; c < width; c++)
    if (c >= p->columns)
      v[c] = v_splat(0);
    else if (joined)
      v[c] = symmetric(v_load(runs + p->starts[c] + p->row[0]));
    else
      v[c] = symmetric(load_lanes(runs + p->starts[c], p->row));
  reorder(v, width, true);
  GFI_UNROLL(4)
  for (unsigned lane = 0; lane < LANES; lane++) {
    GFI_UNROLL(16)
    for (size_t i = 0; i < width; i++)
      store_lane(matrix + p->offset[lane] + i * p->step, v[i], lane);
  }
}

/* The last patches in each direction overlap those before them. Lanes are `joined`, each taking up
 * where the last ends, unless there are too few rows for that. */
GFI_INLINE void transpose_rows(int8_t *to, const int8_t *from, const gfi_tile *tile, size_t rows,
                               size_t width, bool merging, bool joined) {
  const size_t columns = width < SIDE ? width : tile->columns;
  patch p = {.step = width < SIDE ? SIDE : columns, .columns = GFI_MIN(columns, width)};
  for (size_t row = 0; row < rows; row += VEC_BYTES) {
    for (size_t lane = 0; lane < LANES; lane++) {
      p.row[lane] =
          joined ? GFI_MIN(row, rows - VEC_BYTES) + SIDE * lane : GFI_MIN(SIDE * lane, rows - SIDE);
      p.offset[lane] = p.row[lane] * columns;
    }
    for (size_t next = 0; next < columns; next += SIDE) {
      const size_t column = GFI_MIN(next, columns - p.columns);
      p.starts = tile->starts + column;
      if (merging)
        merge_patch(to + column, from, &p, width, joined);
      else
        split_patch(to, from + column, &p, width, joined);
    }
  }
}

GFI_INLINE void transpose_width(int8_t *to, const int8_t *from, const gfi_tile *tile, size_t rows,
                                bool merging, bool joined) {
  if (tile->columns == 2)
    transpose_rows(to, from, tile, rows, 2, merging, joined);
  else if (tile->columns == 3)
    transpose_rows(to, from, tile, rows, 3, merging, joined);
  else if (tile->columns == 4)
    transpose_rows(to, from, tile, rows, 4, merging, joined);
  else if (tile->columns == 6)
    transpose_rows(to, from, tile, rows, 6, merging, joined);
  else if (tile->columns == 8)
    transpose_rows(to, from, tile, rows, 8, merging, joined);
  else
    transpose_rows(to, from, tile, rows, SIDE, merging, joined);
}

/* Returns how many rows it did. It leaves those where a lane would reach past the matrix. */
GFI_INLINE size_t transpose(int8_t *to, const int8_t *from, const gfi_tile *tile, bool merging) {
  const size_t columns = tile->columns;
  const size_t left = gfi_tile_is_dense(columns) ? 0 : (SIDE - 1) / columns;
  if (tile->rows < SIDE + left)
    return 0;
  const size_t rows = tile->rows - left;
  if (rows < VEC_BYTES)
    transpose_width(to, from, tile, rows, merging, false);
  else
    transpose_width(to, from, tile, rows, merging, true);
  return rows;
}

static void split(int8_t *runs, const int8_t *matrix, const gfi_tile *tile) {
  const size_t done = transpose(runs, matrix, tile, false);
  const gfi_tile rest = {tile->rows - done, tile->columns, tile->starts};
  if (rest.rows)
    gfi_permute_generic.split(runs + done, matrix + done * tile->columns, &rest);
}

static void merge(int8_t *matrix, const int8_t *runs, const gfi_tile *tile) {
  const size_t done = transpose(matrix, runs, tile, true);
  const gfi_tile rest = {tile->rows - done, tile->columns, tile->starts};
  if (rest.rows)
    gfi_permute_generic.merge(matrix + done * tile->columns, runs + done, &rest);
}

static void unpack(int8_t *llr, const uint8_t *bits, size_t bytes) {
  const vi8 weights = (vi8)((vu64){0} + 0x0102040810204080);
  size_t i = 0;
  for (; i + VEC_BYTES / 8 <= bytes; i += VEC_BYTES / 8)
    v_store(llr + 8 * i, symmetric(((spread_bytes(bits + i) & weights) == weights) ^ 127));
  gfi_permute_generic.unpack(llr + 8 * i, bits + i, bytes - i);
}

static void pack(uint8_t *bits, const int8_t *llr, size_t bytes) {
  const vi8 reversed = v_table((int8_t[]){7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8});
  size_t i = 0;
  for (; i + VEC_BYTES / 8 <= bytes; i += VEC_BYTES / 8) {
    const uint64_t signs = v_signs(v_lookup(v_load(llr + 8 * i), reversed));
    memcpy(bits + i, &signs, VEC_BYTES / 8);
  }
  gfi_permute_generic.pack(bits + i, llr + 8 * i, bytes - i);
}

const gfi_permute_kernels GFI_TABLE(permute) = {copy, add, split, merge, unpack, pack};
