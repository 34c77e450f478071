/* A caller's gfec_frame: importing and checking it, and giving back its results. */
#ifndef GFI_FRAME_H
#define GFI_FRAME_H

#include "mode/scheme.h"

/* The length of one frame's input in a format; 0 if there is no such format. */
size_t gfi_input_bytes(const gfec_mode *mode, gfec_format format);

/* Copies the caller's frame, of any release's size and any alignment, and clears the copy's
 * results. Fails unless the mode can decode it. */
gfec_status gfi_import_frame(gfec_frame *frame, const void *given, const gfec_mode *mode,
                             gfec_error *error);

/* Writes the results, and no input, to the caller's frame, which was imported. */
void gfi_export_results(void *given, const gfec_frame *frame);

/* Zeroes the results of a frame that is `size` bytes long. */
void gfi_clear_results(void *frame, size_t size);

/* Whether `size` can be that of a gfec_frame. */
bool gfi_frame_size_valid(size_t size);

#endif
