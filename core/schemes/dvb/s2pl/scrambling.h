/* Physical-layer scrambling (EN 302 307-1 clause 5.5.4): a Gold sequence of quarter turns, from two
 * 18-bit shift registers. The index ("gold") is the number of steps by which register x has been
 * advanced from 1, and the "root" is its content after them. */
#ifndef GFI_S2PL_SCRAMBLING_H
#define GFI_S2PL_SCRAMBLING_H

#include "dsp/phasor.h"

#include <gigafec/s2pl.h>

/* S2X prefers the indices k GFI_S2PL_GOLD_STEP. */
enum { GFI_S2PL_PREFERRED_GOLDS = 7, GFI_S2PL_GOLD_STEP = 10949, GFI_S2PL_MAX_ROOT = 0x3FFFF };

typedef struct gfi_s2pl_scrambling {
  uint32_t gold;
  uint8_t quarters[GFEC_S2PL_MAX_SYMBOLS / 4 + 16]; /* packed as for gfi_derotation */
} gfi_s2pl_scrambling;

gfec_status gfi_s2pl_scrambling_init(gfi_s2pl_scrambling *scrambling, uint32_t gold,
                                     gfec_error *error);

/* The x register one step later. Its lowest bit is the output. */
uint32_t gfi_s2pl_step_x(uint32_t x);

/* `root` is not 0. One root gives GFEC_S2PL_MAX_GOLD + 1. */
uint32_t gfi_s2pl_gold_of_root(uint32_t root);

/* A received run of one scrambled constant, with no frequency offset and a mean power of 1. */
enum { GFI_S2PL_PILOTS = 36, GFI_S2PL_SEARCHED_RUNS = 6 };
typedef struct gfi_s2pl_pilot_run {
  size_t first; /* its place in the sequence; later runs have later places */
  float complex symbols[GFI_S2PL_PILOTS];
} gfi_s2pl_pilot_run;

/* The index, of all, that best explains up to GFI_S2PL_SEARCHED_RUNS runs, each of any phase. */
uint32_t gfi_s2pl_search_gold(const gfi_s2pl_pilot_run *runs, size_t count);

#endif
