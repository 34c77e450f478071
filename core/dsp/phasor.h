/* Scalar complex arithmetic that the signal-processing code shares. */
#ifndef GFI_PHASOR_H
#define GFI_PHASOR_H

#include "kernels/planes.h"

#include <complex.h>
#include <math.h>

#define GFI_TURN (2 * GFI_PI)

static inline float complex gfi_complex(float re, float im) {
  const union {
    float parts[2];
    float complex whole;
  } value = {{re, im}};
  return value.whole;
}

static inline float gfi_power(float complex z) {
  return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

/* exp(2 pi j turns), for any number of turns. */
static inline float complex gfi_phasor(double turns) {
  const float angle = (float)(GFI_TURN * (turns - (double)(int64_t)turns));
  return gfi_complex(cosf(angle), sinf(angle));
}

static inline float complex gfi_planes_get(gfi_planes planes, size_t k) {
  return gfi_complex(planes.i[k], planes.q[k]);
}

static inline void gfi_planes_set(gfi_planes planes, size_t k, float complex value) {
  planes.i[k] = crealf(value);
  planes.q[k] = cimagf(value);
}

#endif
