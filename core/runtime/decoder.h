#ifndef GFI_DECODER_H
#define GFI_DECODER_H

#include "schemes/scheme.h"

/* Says whether gfec_decode would take this frame. */
gfec_status gfi_check_frame(const gfec_mode *mode, const gfec_frame *frame, gfec_error *error);

#endif
