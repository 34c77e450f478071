/* From a Reed-Solomon word's syndromes to the positions and values of its errors. */
#ifndef GFI_RS_LOCATE_H
#define GFI_RS_LOCATE_H

#include "codes/rs/rs.h"
#include "kernels/rs.h"

typedef struct gfi_rs_locator gfi_rs_locator; /* immutable tables */

/* The field must outlive the locator. */
gfec_status gfi_rs_locator_create(const gfi_rs_locator **locator, gfi_arena *arena,
                                  const gfi_field *field, gfi_rs_spec spec, gfec_error *error);

/* Takes n - k syndromes, not all 0. Writes the errors in ascending position and returns how many
 * there are, or 0 if no codeword lies within t symbols. */
size_t gfi_rs_locate(const gfi_rs_locator *locator, const gfi_rs_kernels *kernels,
                     const uint16_t *syndromes, gfi_rs_error *errors);

#endif
