/* Godard's band-edge timing detector. The two edges of a pulse-shaped spectrum carry the same data,
 * a symbol rate apart. So the product of one with the conjugate of the other rotates once a symbol,
 * and is real at each symbol's centre. It needs no carrier phase and no feedback loop. */
#ifndef GFI_TIMING_DETECTOR_H
#define GFI_TIMING_DETECTOR_H

#include "dsp/polyphase.h"

enum { GFI_EDGE_PRODUCTS = 128 };

typedef struct gfi_timing_detector {
  const gfi_sync_kernels *kernels;
  gfi_polyphase cosine, sine; /* the real and imaginary taps of the upper edge's filter */
  size_t stride;              /* samples from one product to the next */
  double sps;
  gfi_planes phasors; /* undo the nominal clock's rotation at each product */
  gfi_planes products;
} gfi_timing_detector;

/* With `selective` the filters are longer, and reject a stronger adjacent carrier. False if memory
 * runs out. */
bool gfi_timing_detector_init(gfi_timing_detector *detector, gfi_arena *arena,
                              const gfi_sync_kernels *kernels, double sps, double rolloff,
                              bool selective);

/* Makes up to GFI_EDGE_PRODUCTS `products`, centred on the samples first + k stride of `in`, with
 * the nominal rotation since `first` removed. The size of their sum is at most their energy. */
gfi_sample_sums gfi_timing_detect(const gfi_timing_detector *detector, gfi_planes in, size_t first,
                                  size_t count);

#endif
