#ifndef GFI_ENCODER_H
#define GFI_ENCODER_H

#include "mode/scheme.h"

/* As gfec_encoder_create, with settings that have been checked. */
gfec_status gfi_encoder_create(gfec_encoder **encoder, const gfec_mode *mode,
                               const gfi_settings *settings, gfec_error *error);

/* The length of one encoded frame; 0 for a format that encoders do not write. */
size_t gfi_output_bytes(const gfec_mode *mode, gfec_format format);

/* Fails for a format that encoders do not write. */
gfec_status gfi_check_output_format(const gfec_mode *mode, gfec_format format, gfec_error *error);

#endif
