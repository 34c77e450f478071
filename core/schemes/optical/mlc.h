/* A multilevel mode as data: what schemes/optical/mlc.c builds and schemes/optical/mlc_codec.c
 * runs.
 *
 * The payload and the codeword both hold level 1 first and then each upper level, word after
 * word. */
#ifndef GFI_MLC_H
#define GFI_MLC_H

#include "codes/rs/hard_block.h"
#include "kernels/mlc.h"
#include "mode/scheme.h"
#include "modem/constellation.h"

typedef struct gfi_mlc_level {
  gfi_hard_block block;
  size_t payload_at, codeword_at; /* in bits */
  bool shared;                    /* one bit a symbol, which both of its lanes hold */
} gfi_mlc_level;

typedef struct gfi_mlc {
  const gfec_mode *first; /* level 1 as a mode of its own: bit i of its codeword goes to lane i */
  gfi_mlc_level upper[GFEC_MAX_LEVELS]; /* indexed by label bit, so from 1 */
  uint32_t levels, amplitudes, passes;
  size_t lanes;
  float spacing;                   /* between neighbouring amplitudes */
  const gfi_constellation *points; /* for estimating gain and noise */
} gfi_mlc;

extern const gfi_codec gfi_mlc_codec;

#endif
