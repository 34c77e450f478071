/* Finds the levels of NRZ or PAM4 samples, one per symbol, at any scale and offset. */
#ifndef GFI_ETHERNET_SLICER_H
#define GFI_ETHERNET_SLICER_H

#include "base/base.h"

/* Starts zeroed. */
typedef struct gfi_eth_slicer {
  unsigned levels;     /* 2 or 4; 0 until a block of samples has shown them */
  float thresholds[3]; /* NRZ has only the middle one */
  double crossings;    /* of the median, for each sample; the last that was not zero */
} gfi_eth_slicer;

/* Chooses NRZ or PAM4 and the thresholds. Leaves `levels` zero for silence or noise. */
void gfi_eth_slicer_train(gfi_eth_slicer *slicer, const float *samples, size_t count);

/* Moves the thresholds to suit later samples, unless their levels are not evenly filled. */
bool gfi_eth_slicer_track(gfi_eth_slicer *slicer, const float *samples, size_t count);

#endif
