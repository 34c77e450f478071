/* The discrete Fourier transform, X[f] = sum of x[t] exp(-2 pi j f t / size), in place and without
 * scaling. For the inverse, pass gfi_planes_swap of the values. */
#ifndef GFI_FFT_H
#define GFI_FFT_H

#include "dsp/phasor.h"

/* One thread's tables and workspace for one size. */
typedef struct gfi_fft gfi_fft;

/* `size` is any positive number; a power of 2 is fastest. NULL if memory runs out. */
gfi_fft *gfi_fft_create(gfi_arena *arena, size_t size);

/* `size` is that of creation or, if that is a power of 2, any smaller one. */
void gfi_fft_run(const gfi_fft *fft, gfi_planes values, size_t size);

/* The least power of 2 that is at least `count`. */
size_t gfi_fft_size(size_t count);

/* The strongest line of a transform of a power of 2 values, within `range` bins of 0. Returns its
 * frequency in bins, by parabolic interpolation, and sets its magnitude. */
double gfi_strongest_line(gfi_planes bins, size_t size, long range, double *height);

#endif
