/* Blind estimates of a frame's gain and Es/N0, from its symbols alone. */
#ifndef GFI_ESTIMATE_H
#define GFI_ESTIMATE_H

#include "modem/constellation.h"

#include "base/cpu.h"

/* Which runs of equal symbols a codeword can be sent as. */
typedef enum gfi_constant_symbols {
  GFI_CONSTANT_CODEWORD,  /* those of the all-zero and the all-one word */
  GFI_CONSTANT_ANY_POINT, /* the symbols are only a part of the codeword, such as one antenna's */
  GFI_CONSTANT_NEVER      /* as with pi/2-BPSK */
} gfi_constant_symbols;

/* Whether a frame holds no signal: all its symbols are equal, and they are not what a constant
 * codeword is sent as. Such input lies nearer to some points than to others, and would pass for the
 * all-zero codeword. `symbols` are in the frame's format, and as received. If so, sets the frame's
 * used_gain, and its used_snr to 0. */
bool gfi_detect_blank(const gfi_constellation *constellation, const void *symbols, size_t count,
                      gfi_constant_symbols allowed, gfec_frame *frame);

/* Sets used_gain and used_snr to the frame's gain and snr, and estimates whichever of them is 0.
 * With symbol_snr, the gain defaults to 1 and nothing is estimated. `symbols` are in the frame's
 * format, with any rotation undone. A frame without a signal gets a used_snr of 0. */
void gfi_estimate(const gfi_constellation *constellation, gfi_isa isa, const void *symbols,
                  size_t count, gfec_frame *frame);

/* The same without gfi_detect_blank. */
void gfi_estimate_signal(const gfi_constellation *constellation, gfi_isa isa, const void *symbols,
                         size_t count, gfec_frame *frame);

#endif
