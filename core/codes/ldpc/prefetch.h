/* Prefetching of the next frame's input. A demapper mostly waits for main memory, which is idle
 * while the LDPC decoder iterates. */
#ifndef GFI_LDPC_PREFETCH_H
#define GFI_LDPC_PREFETCH_H

#include "codes/ldpc/ldpc.h"

/* Names the caller's memory from which the next job comes. While successive inputs are evenly
 * spaced, as in a capture or a ring of buffers, each decode of a lone frame prefetches the input
 * one step further on. That address is only a guess, so nothing is ever read from it. */
void gfi_ldpc_cpu_track_input(gfi_ldpc_cpu_decoder *decoder, const void *input, size_t bytes);

#endif
