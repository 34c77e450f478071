#include "dsp/timing_detector.h"

#include "dsp/phasor.h"

bool gfi_timing_detector_init(gfi_timing_detector *detector, gfi_arena *arena,
                              const gfi_sync_kernels *kernels, double sps, double rolloff,
                              bool selective) {
  /* A Hann window of this length passes about the band in which the edges overlap. */
  const double length = 2.4 * sps / fmin(rolloff, 0.27) * (selective ? 2 : 1);
  *detector =
      (gfi_timing_detector){.kernels = kernels, .stride = (size_t)(0.48 * length), .sps = sps};
  if (!gfi_polyphase_create(&detector->cosine, arena, (size_t)length + 2, 0) ||
      !gfi_polyphase_create(&detector->sine, arena, (size_t)length + 2, 0) ||
      !gfi_planes_create(&detector->phasors, arena, GFI_EDGE_PRODUCTS) ||
      !gfi_planes_create(&detector->products, arena, GFI_EDGE_PRODUCTS))
    return false;
  for (size_t t = 0; t < detector->cosine.taps; t++) {
    const double time = (double)t - (double)gfi_polyphase_lead(&detector->cosine);
    const double hann = fabs(time) < length / 2 ? (1 + cos(GFI_TURN * time / length)) / length : 0;
    gfi_planes_set((gfi_planes){detector->cosine.rows, detector->sine.rows}, t,
                   (float)hann * gfi_phasor(time / sps / 2));
  }
  for (size_t k = 0; k < GFI_EDGE_PRODUCTS; k++)
    gfi_planes_set(detector->phasors, k, gfi_phasor(-(double)(k * detector->stride) / sps));
  return true;
}

/* The upper edge is a - j b and the lower a + j b, for the outputs a and b of the two filters. */
gfi_sample_sums gfi_timing_detect(const gfi_timing_detector *detector, gfi_planes in, size_t first,
                                  size_t count) {
  GFI_ASSERT(count <= GFI_EDGE_PRODUCTS);
  float a[2 * GFI_EDGE_PRODUCTS], b[2 * GFI_EDGE_PRODUCTS];
  const double stride = (double)detector->stride;
  gfi_polyphase_apply(&detector->cosine, detector->kernels, in, (double)first, stride, count, a);
  gfi_polyphase_apply(&detector->sine, detector->kernels, in, (double)first, stride, count, b);
  for (; count % GFI_SYNC_STEP; count++)
    a[2 * count] = a[2 * count + 1] = b[2 * count] = b[2 * count + 1] = 0;
  return detector->kernels->edge_products(a, b, detector->phasors, count, detector->products);
}
