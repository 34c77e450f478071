/* The transmitter's physical lanes: skew, order, bit multiplexing, precoding, errors, polarity and
 * the output format. */
#ifndef GFI_ETHERNET_LINE_H
#define GFI_ETHERNET_LINE_H

#include "schemes/ethernet/ethernet.h"

typedef struct gfi_eth_line gfi_eth_line;

/* A batch has up to `max_bits` of each PCS lane. `history_bits`, at least the skew, are kept from
 * one to the next. Both are multiples of 8. */
gfec_status gfi_eth_line_create(gfi_eth_line **line, gfi_arena *arena, const gfi_eth_config *config,
                                gfi_isa isa, size_t max_bits, size_t history_bits,
                                gfec_error *error);

/* Starts a batch of `bits`, a multiple of 8, on each PCS lane. */
void gfi_eth_line_begin(gfi_eth_line *line, size_t bits);

/* Where a PCS lane's bits of that batch are to be written. */
uint8_t *gfi_eth_line_input(const gfi_eth_line *line, size_t pcs_lane);

/* Sets `data`, `bytes`, `position` and `lane` to a physical lane's part of the batch. Each lane is
 * taken once a batch, or not at all. */
void gfi_eth_line_output(gfi_eth_line *line, size_t lane, gfec_stream_frame *piece);

#endif
