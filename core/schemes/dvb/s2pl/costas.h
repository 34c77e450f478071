/* A decision-directed second-order Costas loop, symbol by symbol. Under strong phase noise and at a
 * high Es/N0 it slips less often than the trellis, whose blocks are then too long. */
#ifndef GFI_S2PL_COSTAS_H
#define GFI_S2PL_COSTAS_H

#include "schemes/dvb/s2pl/blocks.h"

/* Runs from the header to the frame's end, and writes each block's mean phase. It needs the frame's
 * levels and measured known symbols, and zeroes its phases. Returns false, with `phases`
 * incomplete, if the noise is too strong for decisions, or a known block shows a cycle slip. */
bool gfi_s2pl_run_costas(gfi_s2pl_blocks *frame, float *phases);

#endif
