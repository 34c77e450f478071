/* Finds where the information can go in any check matrix, of full rank or not. */
#ifndef GFI_LDPC_SYSTEMATIC_H
#define GFI_LDPC_SYSTEMATIC_H

#include "codes/ldpc/ldpc.h"

/* `form` receives the same code with independent rows only, and with its columns reordered so that
 * the last `rows` are invertible; `position` receives where each column went. Information and
 * parity both keep their order, so nothing moves if the last columns can be the parity. `plain` has
 * a lifting size of 1. */
gfec_status gfi_ldpc_systematic(gfi_ldpc_graph *form, int32_t *position, gfi_arena *arena,
                                const gfi_ldpc_graph *plain, gfec_error *error);

#endif
