/* Turns a caller's options into what encoders and decoders are built with. */
#ifndef GFI_DISPATCH_H
#define GFI_DISPATCH_H

#include "kernels/isa.h"

typedef struct gfi_settings {
  gfi_isa isa;
  gfec_rule rule;
  uint32_t iterations;
  bool early_stop;
} gfi_settings;

gfec_status gfi_settings_from(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error);

#endif
