/* What encode, decode, sim and bench share for the Ethernet modes. */
#ifndef CLI_STREAM_ETHERNET_COMMON_H
#define CLI_STREAM_ETHERNET_COMMON_H

#include "capture/lane_files.h"
#include "pipeline/fec_stats.h"
#include "stream/ethernet.h"

#include <gigafec/ethernet.h>

/* Refuses a payload other than pcap, whether stated or implied by `path`. */
int eth_check_payload(const char *path, const options *given);

/* The lanes' format as the mode's key or --format states it, or else GFEC_STREAM_DEFAULT. */
int eth_stated_format(gfec_stream_format *format, const char *name, const options *given);

/* Whether a mode as typed has this key. */
bool eth_has_key(const char *name, const char *key);

/* Prints what a receiver has seen, or why it found no lock, writes --stats and --plot, and returns
 * the exit status that this calls for. `failure` is NULL, or the receiver's error. */
int eth_report(const gfec_stream *receiver, const lane_files *files, stats_files *outputs,
               const gfec_error *failure);

#endif
