/* Adaptive bit loading: from the SNRs of sub-channels to a packet's symbols, segments and bit
 * counts. */
#ifndef GFI_LOADING_H
#define GFI_LOADING_H

#include "base/base.h"

#include <math.h>

enum {
  GFI_MAX_ROWS = 32,
  GFI_MAX_SUBCHANNELS = 65536,
  GFI_MAX_SPAN = 1 << 24,
  GFI_MILLIBITS = 1000,     /* loads are whole thousandths of a bit, so fractions carry exactly */
  GFI_TURBO_TAIL_BITS = 12, /* with one parity stream per encoder */
};

typedef struct gfi_loading_row {
  float from_db;
  float from_snr;      /* the same as a ratio */
  unsigned millibits;  /* information per symbol */
  unsigned label_bits; /* of its constellation */
} gfi_loading_row;

/* SNRs rise from row to row. */
typedef struct gfi_loading_table {
  size_t count;
  gfi_loading_row rows[GFI_MAX_ROWS];
} gfi_loading_table;

static inline float gfi_ratio_of_db(double db) { return (float)pow(10, db / 10); }

/* With `label_bits` 0, picks the lowest QAM that leaves a bit for parity. */
void gfi_loading_add_row(gfi_loading_table *table, double from_db, double bits,
                         unsigned label_bits);
void gfi_loading_default(gfi_loading_table *table);

/* The highest row that the SNR reaches; -1 below the first, and for NaN. */
int gfi_loading_row_of(const gfi_loading_table *table, float snr);

/* A used sub-channel in one time slot. */
typedef struct gfi_cell {
  uint32_t at; /* counted from the packet's start, over all sub-channels */
  uint32_t row;
  float snr;
} gfi_cell;

/* The cells that use one row of the table. Their label bits are information, parity that survives
 * puncturing, and spare bits. */
typedef struct gfi_segment {
  unsigned row, label_bits;
  size_t symbols;
  size_t information, parity, kept; /* bits; `kept` of `parity` is the puncturer's P of Q */
} gfi_segment;

static inline size_t gfi_segment_bits(const gfi_segment *segment) {
  return segment->symbols * segment->label_bits;
}

typedef struct gfi_packet {
  size_t span; /* sub-channels from its start to its end, used or not */
  size_t segment_count, symbols, sent_bits;
  gfi_segment segments[GFI_MAX_ROWS];
  gfi_cell *cells; /* segment after segment, and in the order of time within each */
  int32_t *source; /* each label bit of those cells: its index in the word, or GFI_PAD_ZERO */
} gfi_packet;

static inline size_t gfi_spare_bits(const gfi_packet *packet) {
  size_t spare = packet->sent_bits;
  for (size_t s = 0; s < packet->segment_count; s++)
    spare -= packet->segments[s].information + packet->segments[s].kept;
  return spare;
}

typedef struct gfi_loading_request {
  const gfi_loading_table *table;
  const float *snrs; /* ratios */
  size_t subchannels;
  size_t first; /* the packet's first sub-channel; after the last comes the next time slot */
  size_t k;
  bool common_rate;
  bool fill_slot; /* also take what is left of the last time slot */
} gfi_loading_request;

/* Upper bounds on the cells and label bits of a packet that takes `extra` cells more than it
 * needs. */
size_t gfi_max_cells(const gfi_loading_table *table, size_t k, size_t extra);
size_t gfi_max_sent_bits(const gfi_loading_table *table, size_t k, size_t extra);

/* Fills in all of `packet` but its `source`. `scratch` is as large as its `cells`. Gives GFEC_AGAIN
 * if no sub-channel reaches the table. */
gfec_status gfi_load_packet(gfi_packet *packet, const gfi_loading_request *request,
                            gfi_cell *scratch, gfec_error *error);

/* Shares K bits among the packet's segments in proportion to `weights`, and sets their budgets. */
void gfi_share_bits(gfi_packet *packet, size_t k, const uint64_t *weights);

#endif
