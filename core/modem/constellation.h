/* Point sets. A label's first bit is its most significant. */
#ifndef GFI_CONSTELLATION_H
#define GFI_CONSTELLATION_H

#include "base/base.h"

typedef struct gfi_constellation gfi_constellation;

/* Any 2^bits points (I, Q), indexed by label, 1 <= bits <= 12. They are copied as they stand. A
 * table within 1e-4 of a square Gray QAM is recognised, whatever its labelling and rotation, and
 * is mapped and demapped by axis. */
gfec_status gfi_constellation_create(const gfi_constellation **constellation, gfi_arena *arena,
                                     unsigned bits, const float *points, gfec_error *error);

typedef enum gfi_qam_labels {
  GFI_QAM_DVB,  /* I and Q bits alternate; EN 302 755 clause 6.2.2 */
  GFI_QAM_NR,   /* TS 38.211 clause 5.1 */
  GFI_QAM_WIFI, /* all I bits, then all Q bits; IEEE 802.11 clause 21.3.10.9 */
} gfi_qam_labels;

/* Square Gray QAM of mean energy 1, for even `bits`. All agree on QPSK but for Wi-Fi's sign. */
gfec_status gfi_constellation_qam(const gfi_constellation **constellation, gfi_arena *arena,
                                  unsigned bits, gfi_qam_labels labels, gfec_error *error);

unsigned gfi_constellation_bits(const gfi_constellation *constellation);
const float *gfi_constellation_points(const gfi_constellation *constellation);

#endif
