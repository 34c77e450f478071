#ifndef GFI_DECODER_H
#define GFI_DECODER_H

#include "mode/scheme.h"

/* As gfec_decoder_create, for decoders that share a device. */
gfec_status gfi_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                               const gfi_settings *settings, gfec_error *error);

/* The frames that a decoder takes at a time. `device` may be NULL. */
size_t gfi_batch_frames(const gfec_mode *mode, const struct gfi_device *device);

/* Whether a decoder of this mode uses the device, which may be NULL. */
bool gfi_suits_device(const gfec_mode *mode, const struct gfi_device *device);

#endif
