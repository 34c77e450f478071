/* Finding and reading PLHEADERs. */
#ifndef GFI_S2PL_HEADER_H
#define GFI_S2PL_HEADER_H

#include "schemes/dvb/s2pl/format.h"

typedef struct gfi_s2pl_header {
  uint64_t position;
  unsigned pls;
  bool mirrored;
  double frequency; /* cycles a symbol, after any mirroring is undone */
  /* The share of the 90 symbols' energy that the header explains. It is Es / (Es + N0) for a true
   * header, and exceeds x with probability (1 - x)^89 for each guess at noise. */
  float fit;
} gfi_s2pl_header;

/* A search tries GFI_S2PL_SEARCH positions, and reads GFI_S2PL_SEARCH_SPAN symbols. */
enum { GFI_S2PL_SEARCH = 1024, GFI_S2PL_SEARCH_SPAN = GFI_S2PL_SEARCH + 2 * GFI_S2PL_HEADER + 8 };

/* The least fit at which a search reports a header. */
#define GFI_S2PL_WEAK_FIT 0.2F

typedef struct gfi_s2pl_detector {
  gfi_s2pl_header_turns plain; /* of PLS value 0 */
  uint16_t length[GFI_S2PL_VALUES];
  bool is_tuned; /* the frequency is probably near 0 */
} gfi_s2pl_detector;

void gfi_s2pl_detector_init(gfi_s2pl_detector *detector);

/* Sets `pls` and `fit` by maximum likelihood, for the header's `frequency` and `mirrored`. */
void gfi_s2pl_read_header(const gfi_s2pl_detector *detector, gfi_planes symbols,
                          gfi_s2pl_header *header);

/* The first header of any frequency, with its position counted from `symbols`; a fit of 0 if there
 * is none. */
gfi_s2pl_header gfi_s2pl_find_header(const gfi_s2pl_detector *detector, gfi_planes symbols);

#endif
