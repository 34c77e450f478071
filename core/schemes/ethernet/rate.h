/* The Ethernet rates with RS-FEC (IEEE 802.3 clauses 108, 134, 91, 119 and 172), and their
 * alignment markers. Throughout this folder, bits are packed least significant first.
 *
 * A flow is one chain of scrambler, markers and encoder; 800G has two. A unit is what a flow
 * encodes at once: one codeword, or from 200G a pair interleaved by symbol. "PCS lane" also stands
 * for the FEC lanes of 25G to 100G. */
#ifndef GFI_ETHERNET_RATE_H
#define GFI_ETHERNET_RATE_H

#include "kernels/pcs.h"

enum {
  GFI_ETH_K = 514,
  GFI_ETH_MAX_N = 544,
  GFI_ETH_MAX_T = 15,
  GFI_ETH_WORD_BLOCKS = 20, /* 257-bit blocks in a codeword */
  GFI_ETH_MAX_FLOWS = 2,
  GFI_ETH_MAX_LANES = 32,
  GFI_ETH_MAX_MUX = 4,
  GFI_ETH_MAX_BIPS = 20,
  GFI_ETH_BATCH_WORDS =
      16, /* codewords that pass through the stages together, within the L1 cache */
  GFI_ETH_GROUP_BYTES = 272 /* room for a marker group */
};

typedef enum gfi_eth_rate_id {
  GFI_ETH_25G,
  GFI_ETH_50G,
  GFI_ETH_100G,
  GFI_ETH_100G_KR4,
  GFI_ETH_200G,
  GFI_ETH_400G,
  GFI_ETH_800G,
  GFI_ETH_RATES
} gfi_eth_rate_id;

typedef struct gfi_eth_rate {
  const char *name, *summary;
  gfi_eth_rate_id id;
  unsigned clause, n, flows;
  unsigned words;         /* codewords in a unit; with two, the scrambler follows the transcoder */
  unsigned lanes;         /* of all flows */
  unsigned period;        /* the standard's, in codewords of one flow */
  unsigned marker_blocks; /* 257-bit blocks in a marker group */
  unsigned muxes;         /* the sum of the numbers of PCS lanes that a physical lane may carry */
} gfi_eth_rate;

extern const gfi_eth_rate gfi_eth_rates[GFI_ETH_RATES];

static inline unsigned gfi_eth_t(const gfi_eth_rate *rate) { return (rate->n - GFI_ETH_K) / 2; }
static inline unsigned gfi_eth_flow_lanes(const gfi_eth_rate *rate) {
  return rate->lanes / rate->flows;
}
static inline double gfi_eth_lane_gbit_s(const gfi_eth_rate *rate) {
  return rate->n * (25.78125 / 528);
}

/* What each PCS lane carries of one unit; a multiple of 8. */
static inline int64_t gfi_eth_unit_bits(const gfi_eth_rate *rate) {
  return 10 * rate->n * rate->words / gfi_eth_flow_lanes(rate);
}
static inline int64_t gfi_eth_period_bits(const gfi_eth_rate *rate, unsigned period) {
  return period / rate->words * gfi_eth_unit_bits(rate);
}

/* The 66-bit blocks in a unit of all flows, with those that a marker group may take. */
static inline size_t gfi_eth_unit_blocks(const gfi_eth_rate *rate) {
  return 4 * GFI_ETH_WORD_BLOCKS * rate->words * rate->flows;
}

/* Whether the rate can be sent on so many physical lanes. */
static inline bool gfi_eth_fits(const gfi_eth_rate *rate, size_t physical) {
  return rate->lanes % physical == 0 && (rate->muxes & rate->lanes / physical);
}

/* Those numbers as text, such as "16, 8 or 4". */
const char *gfi_eth_widths(const gfi_eth_rate *rate, char text[16]);

/* Symbol `index` of a unit, counted in the order of its message, is sent by this lane of its flow
 * in round index / lanes. Clause 119 swaps neighbours in odd rounds. */
static inline size_t gfi_eth_lane_of(const gfi_eth_rate *rate, size_t index) {
  const size_t lanes = gfi_eth_flow_lanes(rate);
  return (index & (lanes - 1)) ^ (rate->words == 2 && (index & lanes));
}

/* The first 128 bits that a lane sends in a period. Octets 3, 7, 11 and 15 are not reliable: they
 * are parity or pad. In each half, octets 4 to 6 are the inverse of octets 0 to 2. */
typedef struct gfi_eth_marker {
  uint64_t half[2];
} gfi_eth_marker;
#define GFI_ETH_MARKER_MASK UINT64_C(0x00FFFFFF00FFFFFF)

gfi_eth_marker gfi_eth_marker_of(const gfi_eth_rate *rate, size_t lane);

/* Writes the markers of a flow's group in message order, and returns the number of bits. The pad
 * that fills the group is the caller's. `bips` has the parity octet of each lane of clause 82. */
size_t gfi_eth_write_markers(const gfi_eth_rate *rate, size_t flow,
                             const uint8_t bips[GFI_ETH_MAX_BIPS], uint8_t *group);

#endif
