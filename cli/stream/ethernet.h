/* The command's side of the Ethernet modes: its row in the table of stream families. */
#ifndef CLI_STREAM_ETHERNET_H
#define CLI_STREAM_ETHERNET_H

#include "common/options.h"

int eth_encode(const char *name, const options *given);
int eth_decode(const char *name, char *const *inputs, size_t count, const options *given);
int eth_sim(const double *esn0_db, size_t count, const options *given);
int eth_bench(const char *name, const options *given);

#endif
