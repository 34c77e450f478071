/* The Ethernet stream family: a mode's keys, and its two roles. */
#ifndef GFI_ETHERNET_H
#define GFI_ETHERNET_H

#include "mode/stream.h"
#include "schemes/ethernet/rate.h"

extern const gfi_stream_family gfi_stream_ethernet;

/* The keys, checked. A receiver uses only the first three members, and finds the rest. */
typedef struct gfi_eth_config {
  const gfi_eth_rate *rate; /* NULL for "eth" */
  gfec_stream_format format;
  long period; /* 0: not stated */

  long lanes, periods, lead, gap;
  uint64_t scrambler; /* its first state and that of the pad, as annex 119A prints them */
  long pad;
  long pam4, precode, skew, shuffle, seed;
  long order[GFI_ETH_MAX_LANES];
  bool order_given;
  uint32_t inverted;                /* a bit for each physical lane */
  double snr_db, ber, bursts, stay; /* `snr_db` is infinite without noise */
} gfi_eth_config;

gfec_status gfi_eth_receiver_create(gfec_stream *stream, const gfi_eth_config *config,
                                    gfec_error *error);
gfec_status gfi_eth_transmitter_create(gfec_stream *stream, const gfi_eth_config *config,
                                       gfec_error *error);

static inline bool gfi_eth_is_packed(gfec_stream_format format) {
  return format == GFEC_STREAM_BITS || format == GFEC_STREAM_BITS_LSB;
}

#endif
