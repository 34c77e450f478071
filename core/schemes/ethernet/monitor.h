/* A receiver's FEC counters, error bursts and outages. It is given every unit, in order. */
#ifndef GFI_ETHERNET_MONITOR_H
#define GFI_ETHERNET_MONITOR_H

#include "schemes/ethernet/bursts.h"
#include "schemes/ethernet/units.h"

enum {
  GFI_ETH_OUTAGE_UNITS = 3, /* failures in a row after which hardware drops its lock */
  GFI_ETH_MAX_EVENTS = 256
};

typedef struct gfi_eth_counts {
  uint64_t codewords, uncorrectable, corrected_bits;
  uint64_t histogram[GFEC_ETH_HISTOGRAM_BINS], symbol_errors[GFI_ETH_MAX_LANES];
} gfi_eth_counts;

/* Starts zeroed, but for `inputs` and `bursts`. A unit fails if any of its codewords does. */
typedef struct gfi_eth_monitor {
  const gfi_eth_input *inputs;
  gfi_eth_bursts *bursts; /* one for each input */
  gfi_eth_counts counts;

  /* The latest units that failed in a row, which a new alignment may yet decode. */
  int64_t doubtful;
  gfi_eth_counts before_doubtful;

  uint64_t outage_units, uncorrectable_before_outage;
  gfec_eth_event outage;
  uint64_t event_count;
  gfec_eth_event events[GFI_ETH_MAX_EVENTS];
} gfi_eth_monitor;

/* The position of a unit on the earliest lane. */
int64_t gfi_eth_unit_position(const gfi_eth_link *link, int64_t unit);

/* Counts unit `index` of a run, and returns whether it failed. */
bool gfi_eth_monitor_count(gfi_eth_monitor *monitor, const gfi_eth_link *link,
                           const gfi_eth_run *run, size_t index);

/* Takes back the doubtful units, which will come again, and notes how the lanes have moved. */
void gfi_eth_monitor_realign(gfi_eth_monitor *monitor, const gfi_eth_link *before,
                             const gfi_eth_link *after);

#endif
