/* The channel interleavers, the puncturer and the multiplexer: which bit of a turbo word goes where
 * in a packet's labels. The word is three streams: x, the information; and y and z, each encoder's
 * parity and then its six tail bits. */
#ifndef GFI_PUNCTURER_H
#define GFI_PUNCTURER_H

#include "schemes/turbo/loading.h"

typedef struct gfi_puncturing {
  size_t k;
  bool interleave_first; /* or else puncture in trellis order */
  bool common_rate;      /* all segments have one rate */
  bool spare_zeros;      /* or else repeat code bits */
} gfi_puncturing;

/* The number of int32_t that gfi_place_bits needs as scratch. */
static inline size_t gfi_placing_scratch(size_t k) { return 12 * (k + GFI_TURBO_TAIL_BITS / 2); }

/* Fills in packet->source from its segments. */
void gfi_place_bits(gfi_packet *packet, const gfi_puncturing *rule, int32_t *scratch);

#endif
