/* A caller's options, checked and with the defaults filled in. */
#ifndef GFI_SETTINGS_H
#define GFI_SETTINGS_H

#include "base/cpu.h"

typedef struct gfi_settings {
  gfi_isa isa;                     /* with a GPU back end, for what stays on the host */
  const struct gfi_device *device; /* open, or NULL for a CPU back end */
  bool automatic;                  /* the caller named no back end */
  gfec_rule rule;
  uint32_t iterations; /* 0 for GFEC_STAGE_DEMAP */
  bool early_stop;
  bool inner_only;     /* leave out a code that lies outside a soft-decision one */
  bool extrinsic;      /* soft output leaves out each bit's own input */
  size_t batch_frames; /* the maximum that a codec's decode is given */
} gfi_settings;

#endif
