#include "schemes/turbo/loading.h"

void gfi_loading_add_row(gfi_loading_table *table, double from_db, double bits,
                         unsigned label_bits) {
  if (!label_bits) /* QPSK goes up to rate 3/4, as in the default table */
    label_bits = bits <= 1.5 ? 2 : GFI_MIN(2 * (unsigned)ceil((bits + 1) / 2), 12);
  table->rows[table->count++] = (gfi_loading_row){
      (float)from_db, gfi_ratio_of_db(from_db), (unsigned)lrint(bits * GFI_MILLIBITS), label_bits};
}

/* ES 2 745 137, table 1: the SNRs for 1 % frame errors at 1, 1.5, ... 5 bits per symbol. */
void gfi_loading_default(gfi_loading_table *table) {
  static const double from_db[] = {1.5, 4.4, 6.4, 8.35, 10.4, 12.3, 14.15, 15.55, 17.35};
  table->count = 0;
  for (size_t row = 0; row < GFI_COUNT(from_db); row++)
    gfi_loading_add_row(table, from_db[row], 1 + 0.5 * (double)row, 0);
}

int gfi_loading_row_of(const gfi_loading_table *table, float snr) {
  int reached = 0;
  for (size_t row = 0; row < table->count; row++)
    reached += snr >= table->rows[row].from_snr;
  return reached - 1;
}

size_t gfi_max_cells(const gfi_loading_table *table, size_t k, size_t extra) {
  size_t most = 0;
  for (const gfi_loading_row *row = table->rows; row < table->rows + table->count; row++)
    most = GFI_MAX(most, k * GFI_MILLIBITS / row->millibits);
  return most + 1 + extra;
}

size_t gfi_max_sent_bits(const gfi_loading_table *table, size_t k, size_t extra) {
  size_t most = 0, widest = 0;
  for (const gfi_loading_row *row = table->rows; row < table->rows + table->count; row++) {
    most = GFI_MAX(most, k * GFI_MILLIBITS * row->label_bits / row->millibits);
    widest = GFI_MAX(widest, row->label_bits);
  }
  return most + (1 + extra) * widest + 1;
}

/* Rounding the running total, not each share, carries a segment's fraction over to the next. */
void gfi_share_bits(gfi_packet *packet, size_t k, const uint64_t *weights) {
  uint64_t total = 0, running = 0;
  for (size_t s = 0; s < packet->segment_count; s++)
    total += weights[s];
  packet->symbols = packet->sent_bits = 0;
  for (size_t s = 0, given = 0; s < packet->segment_count; s++) {
    gfi_segment *segment = &packet->segments[s];
    running += weights[s];
    segment->information = (size_t)(k * running / total) - given;
    given += segment->information;
    segment->parity = 2 * segment->information;
    segment->parity += s + 1 == packet->segment_count ? GFI_TURBO_TAIL_BITS : 0;
    segment->kept = GFI_MIN(segment->parity, gfi_segment_bits(segment) - segment->information);
    packet->symbols += segment->symbols;
    packet->sent_bits += gfi_segment_bits(segment);
  }
}

/* Lists the packet's cells in time order, and returns their number. The SNRs are read for one time
 * slot's worth of sub-channels; later cells repeat those. Stops once past GFI_MAX_SPAN. */
static size_t take_cells(gfi_cell *cells, const gfi_loading_request *request, size_t *span) {
  const size_t period = request->subchannels;
  size_t count = 0, looked_at = 0, repeated = 0, end = SIZE_MAX;
  for (uint64_t load = 0;;) {
    gfi_cell cell;
    if (looked_at < period) {
      const size_t index = request->first + looked_at;
      const float snr = request->snrs[index < period ? index : index - period];
      const int row = gfi_loading_row_of(request->table, snr);
      cell = (gfi_cell){(uint32_t)looked_at++, (uint32_t)row, snr};
      if (row < 0)
        continue;
    } else if (count) {
      cell = cells[repeated++];
      cell.at += (uint32_t)period;
    } else {
      break;
    }
    if (cell.at >= GFI_MIN(end, GFI_MAX_SPAN))
      break;
    cells[count++] = cell;
    load += request->table->rows[cell.row].millibits;
    if (end == SIZE_MAX && load >= (uint64_t)request->k * GFI_MILLIBITS)
      end = request->fill_slot ? gfi_round_up(request->first + cell.at + 1, period) - request->first
                               : cell.at + 1;
  }
  *span = end;
  return count;
}

gfec_status gfi_load_packet(gfi_packet *packet, const gfi_loading_request *request,
                            gfi_cell *scratch, gfec_error *error) {
  const gfi_loading_table *table = request->table;
  const size_t count = take_cells(scratch, request, &packet->span);
  if (!count)
    return gfi_fail(error, GFEC_AGAIN,
                    "no sub-channel reaches the loading table's first row, %g dB",
                    (double)table->rows[0].from_db);
  if (packet->span > GFI_MAX_SPAN)
    return gfi_fail(error, GFEC_AGAIN,
                    "so few sub-channels are usable that a packet would span more than %d symbols",
                    GFI_MAX_SPAN);
  size_t on_row[GFI_MAX_ROWS] = {0}, next[GFI_MAX_ROWS] = {0};
  uint64_t weights[GFI_MAX_ROWS];
  for (size_t i = 0; i < count; i++)
    on_row[scratch[i].row]++;
  packet->segment_count = 0;
  for (size_t row = 0, placed = 0; row < table->count; placed += on_row[row++]) {
    const gfi_loading_row *entry = &table->rows[row];
    next[row] = placed;
    if (!on_row[row])
      continue;
    weights[packet->segment_count] =
        on_row[row] * (request->common_rate ? entry->label_bits : entry->millibits);
    packet->segments[packet->segment_count++] = (gfi_segment){
        .row = (unsigned)row, .label_bits = entry->label_bits, .symbols = on_row[row]};
  }
  for (size_t i = 0; i < count; i++)
    packet->cells[next[scratch[i].row]++] = scratch[i];
  gfi_share_bits(packet, request->k, weights);
  return GFEC_OK;
}
