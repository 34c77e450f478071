/* Spatial multiplexing: a chain's code on several antennas. */
#ifndef GFI_MIMO_H
#define GFI_MIMO_H

#include "mode/chain.h"

#include <gigafec/custom.h>

/* As gfi_chain_attach. `codes` has its coded_bits, and no permutation or constellation. */
gfec_status gfi_mimo_attach(gfec_mode *mode, const gfi_chain_spec *codes, const gfec_mimo *mimo,
                            gfec_error *error);

#endif
