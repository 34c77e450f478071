/* The joint max-log receiver of a spatial modem: received symbols to code LLRs. */
#ifndef GFI_JOINT_H
#define GFI_JOINT_H

#include "mimo/multiplex.h"

typedef struct gfi_joint gfi_joint;

/* Refuses a search that would be too long. */
gfec_status gfi_joint_create(const gfi_joint **joint, gfi_arena *arena,
                             const gfi_multiplex_spec *spec, gfec_error *error);
size_t gfi_joint_scratch_bytes(const gfi_joint *joint);

/* Sets the frame's erased and clipped. `scratch` is arena memory. */
void gfi_joint_detect(const gfi_joint *joint, gfi_isa isa, const gfi_linear_input *input,
                      gfec_frame *frame, int8_t *llr, void *scratch);

#endif
