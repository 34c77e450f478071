#include "schemes/nr/harq.h"

#include "kernels/soft.h"

/* Where a row's parity column begins in the circular buffer; at most the buffer's end. */
static size_t parity_offset(const gfi_nr_layout *layout, size_t row) {
  const size_t column = layout->base->information_columns + row - GFI_NR_UNSENT_COLUMNS;
  return GFI_MIN(column * layout->lifting_size, layout->buffer_bits);
}

uint64_t gfi_nr_rows_held(const gfi_nr_layout *layout, const int8_t *sums, uint64_t rows) {
  static const int8_t zeros[GFI_NR_MAX_LIFTING_SIZE];
  for (size_t row = GFI_NR_CORE_ROWS; row < layout->base->rows; row++) {
    const size_t first = parity_offset(layout, row), end = parity_offset(layout, row + 1);
    if (!(rows >> row & 1) && memcmp(sums + first, zeros, end - first) != 0)
      rows |= (uint64_t)1 << row;
  }
  return rows;
}

void gfi_nr_mark_fillers(const gfi_nr_llrs *block) {
  memset(block->llr + block->layout.block_bits, INT8_MAX, gfi_nr_fillers(&block->layout));
}

/* A stretch of the circular buffer, and the same bits of a block. */
typedef struct span {
  size_t offset, length;
  int8_t *llr;
} span;

/* Takes the lowest run of consecutive rows out of `rows`. Row 0 brings the information along. */
static span take_span(const gfi_nr_llrs *block, uint64_t *rows) {
  const gfi_nr_layout *layout = &block->layout;
  const size_t row = (size_t)__builtin_ctzll(*rows);
  const size_t end = row + (size_t)__builtin_ctzll(~(*rows >> row));
  *rows &= ~gfi_nr_first_rows(end);
  const size_t offset = row ? parity_offset(layout, row) : 0;
  const size_t position = GFI_NR_UNSENT_COLUMNS * layout->lifting_size + offset;
  return (span){offset, parity_offset(layout, end) - offset,
                block->llr + gfi_nr_code_position(layout, block->rows, position)};
}

void gfi_nr_load_sums(gfi_isa isa, const gfi_nr_llrs *block, const int8_t *sums, uint64_t rows) {
  GFI_ASSERT(!(rows & ~block->rows));
  while (rows) {
    const span part = take_span(block, &rows);
    GFI_KERNEL(soft, isa, accumulate)(part.llr, sums + part.offset, part.length);
  }
  gfi_nr_mark_fillers(block);
}

void gfi_nr_store_sums(const gfi_nr_llrs *block, int8_t *sums, uint64_t rows) {
  GFI_ASSERT(!(rows & ~block->rows));
  while (rows) {
    const span part = take_span(block, &rows);
    memcpy(sums + part.offset, part.llr, part.length);
  }
}
