#include "schemes/nr/rate_matching.h"

gfec_status gfi_nr_check_selection(const gfi_nr_selection *selection, gfec_error *error) {
  const size_t qm = selection->qm;
  if (qm != 1 && (!qm || qm % 2 || qm > GFI_NR_MAX_QM))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "qm is %zu; it must be 1, 2, 4, 6, 8 or 10", qm);
  if (selection->rv >= GFI_NR_VERSIONS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "rv is %u; it must be 0 to 3", selection->rv);
  if (selection->sent_bits > GFI_NR_MAX_SENT_BITS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%zu bits would be sent; the limit is %d",
                    selection->sent_bits, GFI_NR_MAX_SENT_BITS);
  return GFEC_OK;
}

gfec_status gfi_nr_import_code(gfi_nr_layout *layout, gfi_nr_selection *selection,
                               const gfec_nr_code *code, gfec_error *error) {
  const gfi_nr_graph *base = gfi_nr_graph_numbered(code->base_graph);
  const size_t z = code->lifting_size;
  if (!base)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "base_graph is %u; it must be 1 or 2",
                    code->base_graph);
  if (!z || gfi_nr_lifting_size(z) != z)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "lifting_size %zu is none of NR's 51 sizes", z);
  if (code->crc > GFEC_NR_CRC_24B)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "crc is %u, which is no gfec_nr_crc", code->crc);
  const size_t information = base->information_columns * z;
  const size_t too_few = GFI_MAX(GFI_NR_UNSENT_COLUMNS * z, gfi_nr_crc_bits(code->crc));
  if (code->fillers + too_few >= information)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%u fillers are too many: more than %zu of the %zu bits must be data and CRC",
                    code->fillers, too_few, information);
  *layout = (gfi_nr_layout){base, z, information - code->fillers, code->buffer_bits, code->crc};
  if (layout->buffer_bits > gfi_nr_whole_buffer(layout))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "buffer_bits is %u; this code has only %zu",
                    code->buffer_bits, gfi_nr_whole_buffer(layout));
  if (!layout->buffer_bits)
    layout->buffer_bits = gfi_nr_whole_buffer(layout);
  *selection = (gfi_nr_selection){code->sent_bits, code->qm, code->rv};
  GFI_TRY(gfi_nr_check_selection(selection, error));
  if (code->sent_bits % code->qm)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "sent_bits is %u, which is no multiple of qm, %u",
                    code->sent_bits, code->qm);
  return GFEC_OK;
}

gfec_status gfi_nr_crcs_create(gfi_nr_crcs *crcs, gfi_arena *arena, gfec_error *error) {
  crcs->of[GFEC_NR_CRC_NONE] = NULL;
  GFI_TRY(gfi_crc_create(&crcs->of[GFEC_NR_CRC_16], arena, GFI_CRC16, error));
  GFI_TRY(gfi_crc_create(&crcs->of[GFEC_NR_CRC_24A], arena, GFI_CRC24A, error));
  return gfi_crc_create(&crcs->of[GFEC_NR_CRC_24B], arena, GFI_CRC24B, error);
}

/* Table 5.4.2.1-2. */
size_t gfi_nr_start(const gfi_nr_layout *layout, unsigned rv) {
  static const uint8_t columns[2][GFI_NR_VERSIONS] = {{0, 17, 33, 56}, {0, 13, 25, 43}};
  return columns[layout->base->number - 1][rv] * layout->buffer_bits / gfi_nr_whole_buffer(layout) *
         layout->lifting_size;
}

gfi_nr_ring gfi_nr_ring_of(const gfi_nr_layout *layout, unsigned rv) {
  const size_t first = GFI_NR_UNSENT_COLUMNS * layout->lifting_size;
  GFI_ASSERT(layout->block_bits > first && layout->buffer_bits);
  const size_t data_bits = GFI_MIN(layout->block_bits - first, layout->buffer_bits);
  const size_t fillers = GFI_MIN(gfi_nr_fillers(layout), layout->buffer_bits - data_bits);
  const size_t k0 = gfi_nr_start(layout, rv);
  const size_t start = k0 <= data_bits ? k0 : k0 - GFI_MIN(fillers, k0 - data_bits);
  return (gfi_nr_ring){first, data_bits, fillers, layout->buffer_bits - fillers, start};
}

size_t gfi_nr_locate_symbols(const gfi_nr_ring *ring, const gfi_nr_selection *selection,
                             size_t symbol, size_t max, uint32_t *positions) {
  const size_t symbols = selection->sent_bits / selection->qm;
  size_t count = GFI_MIN(max, symbols - symbol);
  for (size_t row = 0; row < selection->qm; row++) {
    const gfi_nr_run run = gfi_nr_locate(ring, row * symbols + symbol);
    positions[row] = (uint32_t)run.position;
    count = GFI_MIN(count, run.length);
  }
  return count;
}

/* How many rows have their parity column wholly before a graph position. */
static size_t rows_before(const gfi_nr_layout *layout, size_t position) {
  const size_t columns = position / layout->lifting_size;
  return columns - GFI_MIN(columns, layout->base->information_columns);
}

static uint64_t rows_between(const gfi_nr_layout *layout, size_t first, size_t end) {
  return gfi_nr_first_rows(rows_before(layout, end + layout->lifting_size - 1)) &
         ~gfi_nr_first_rows(rows_before(layout, first));
}

uint64_t gfi_nr_rows_sent(const gfi_nr_layout *layout, const gfi_nr_selection *selection) {
  const gfi_nr_ring ring = gfi_nr_ring_of(layout, selection->rv);
  const size_t distinct = GFI_MIN(selection->sent_bits, ring.bits);
  uint64_t rows = gfi_nr_first_rows(GFI_NR_CORE_ROWS);
  for (size_t index = 0; index < distinct;) {
    const gfi_nr_run run = gfi_nr_locate(&ring, index);
    const size_t length = GFI_MIN(run.length, distinct - index);
    rows |= rows_between(layout, run.position, run.position + length);
    index += length;
  }
  return rows;
}

uint64_t gfi_nr_rows_buffered(const gfi_nr_layout *layout) {
  const size_t end = GFI_NR_UNSENT_COLUMNS * layout->lifting_size + layout->buffer_bits;
  return gfi_nr_first_rows(GFI_NR_CORE_ROWS) | rows_between(layout, 0, end);
}

size_t gfi_nr_code_position(const gfi_nr_layout *layout, uint64_t rows, size_t position) {
  const bool has_gaps = rows & (rows + 1);
  if (!has_gaps)
    return position;
  const uint64_t left_out = ~rows & gfi_nr_first_rows(rows_before(layout, position));
  return position - (size_t)__builtin_popcountll(left_out) * layout->lifting_size;
}
