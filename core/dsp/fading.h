#ifndef GFI_FADING_H
#define GFI_FADING_H

#include <gigafec/channel.h>

/* Draws complex Rayleigh paths, 1 / bandwidth apart, of total mean power 1. */
void gfi_draw_paths(gfec_noise *noise, float *paths, size_t taps);

#endif
