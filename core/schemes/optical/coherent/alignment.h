/* Recognises the known symbols at the head of a W-port frame, at any scale and phase, and with the
 * polarisations swapped or conjugated. Samples are float pairs, X and Y in turn. */
#ifndef GFI_COHERENT_ALIGNMENT_H
#define GFI_COHERENT_ALIGNMENT_H

#include "schemes/optical/coherent/wport.h"

enum { GFI_HEAD_SAMPLES = 2 * GFI_WPORT_HEAD };

typedef struct gfi_orientation {
  bool swapped;
  bool conjugated[2]; /* by the order of arrival */
} gfi_orientation;

/* Whether GFI_HEAD_SAMPLES samples are a head. Sets `found` only if so. */
bool gfi_match_head(const float *samples, gfi_orientation *found);

/* The first of `count` places at which a head starts, or `count`. Reads a head's length from each.
 */
size_t gfi_find_head(const float *samples, size_t count, gfi_orientation *found);

#endif
