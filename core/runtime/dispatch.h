/* Turns a caller's options into what encoders and decoders are built with. */
#ifndef GFI_DISPATCH_H
#define GFI_DISPATCH_H

#include "kernels/isa.h"

typedef struct gfi_settings {
  gfi_isa isa;
  gfec_rule rule;
  uint32_t iterations; /* 0 for GFEC_STAGE_DEMAP */
  bool early_stop;
  bool inner_only; /* leave out a code that lies outside a soft-decision one */
} gfi_settings;

gfec_status gfi_settings_from(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error);

#endif
