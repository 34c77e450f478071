/* Decodes a run of units, from aligned lanes to 66-bit blocks. Runs do not depend on each other, so
 * threads can share a capture. */
#ifndef GFI_ETHERNET_UNITS_H
#define GFI_ETHERNET_UNITS_H

#include "codes/rs/rs.h"
#include "schemes/ethernet/blocks.h"
#include "schemes/ethernet/input.h"

enum { GFI_ETH_RUN_WORDS = 256 }; /* the maximum codewords of a flow in a run */

/* A PCS lane, and where it lies. */
typedef struct gfi_eth_lane {
  gfi_eth_tap tap;
  unsigned number, markers, marker_errors;
  int64_t marker; /* the position of a marker; after deskewing, of the same one in every lane */
  int64_t origin; /* the position of unit 0 */
} gfi_eth_lane;

/* Lanes in ascending order. A complete link has each of the rate's lanes once. */
typedef struct gfi_eth_link {
  const gfi_eth_rate *rate; /* NULL if no marker was seen */
  unsigned period;
  bool period_measured;
  size_t count;
  gfi_eth_lane lanes[GFI_MAX_LANES];
} gfi_eth_link;

/* The arrays hold, for each unit, flow 0's codewords and then flow 1's. */
typedef struct gfi_eth_run {
  int64_t first;
  size_t count;
  gfi_eth_blocks blocks; /* gfi_eth_unit_blocks for each unit */
  gfi_rs_result *results;
  gfi_rs_error *errors; /* GFI_ETH_MAX_T for each codeword */
} gfi_eth_run;

gfec_status gfi_eth_run_create(gfi_eth_run *run, gfi_arena *arena, size_t flows, gfec_error *error);

/* One thread's workspace, for any rate. */
typedef struct gfi_eth_decoder {
  gfi_pcs_kernels kernels;
  gfi_rs_work *rs[2];
  uint8_t *buffer, *scratch; /* for gfi_eth_tap_read */
  uint16_t *symbols;
  uint8_t *message, *plain;
  gfi_eth_blocks flow_blocks;
  const gfi_eth_rate *rate; /* whose marker groups begin with `marker`, where `mask` is set */
  uint64_t marker[2], mask[2];
  gfi_rs_result results[GFI_ETH_BATCH_WORDS];
  gfi_rs_error errors[GFI_ETH_BATCH_WORDS * GFI_ETH_MAX_T];
} gfi_eth_decoder;

/* `codes` are RS(528,514) and RS(544,514). */
gfec_status gfi_eth_decoder_create(gfi_eth_decoder *decoder, gfi_arena *arena,
                                   const gfi_rs *const codes[2], gfi_isa isa, gfec_error *error);

/* Decodes run->count units from run->first on. The descrambler does not know the bits before them,
 * so the first 257-bit block is GFI_ETH_LOST: let each run repeat the last unit of the one before.
 */
void gfi_eth_decode_run(gfi_eth_decoder *decoder, const gfi_eth_link *link, gfi_eth_run *run);

/* Whether each flow has a codeword in that unit that decodes. */
bool gfi_eth_probe(gfi_eth_decoder *decoder, const gfi_eth_link *link, int64_t unit);

#endif
