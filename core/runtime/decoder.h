#ifndef GFI_DECODER_H
#define GFI_DECODER_H

#include "schemes/scheme.h"

/* As gfec_decoder_create, for decoders that share a device. */
gfec_status gfi_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                               const gfi_settings *settings, gfec_error *error);

/* The frames that a decoder takes at a time. `device` may be NULL. */
size_t gfi_batch_frames(const gfec_mode *mode, const struct gfi_device *device);

/* Says whether gfec_decode would take this frame. */
gfec_status gfi_check_frame(const gfec_mode *mode, const gfec_frame *frame, gfec_error *error);

#endif
