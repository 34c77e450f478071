/* The LDPC decoder of the chosen back end: the CPU's, or a GPU's. */
#ifndef GFI_BACKEND_LDPC_DECODER_H
#define GFI_BACKEND_LDPC_DECODER_H

#include "codes/ldpc/ldpc.h"

typedef struct gfi_ldpc_decoder gfi_ldpc_decoder;

/* The jobs that one call needs to fill the vector lanes, or to keep a GPU busy. */
size_t gfi_ldpc_capacity(const gfi_ldpc_code *code, const gfi_settings *settings);

gfec_status gfi_ldpc_decoder_create(gfi_ldpc_decoder **decoder, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    gfec_error *error);

/* Takes any number of jobs. Only a GPU can fail. */
gfec_status gfi_ldpc_decode(gfi_ldpc_decoder *decoder, gfi_ldpc_job *jobs, size_t count,
                            gfec_error *error);

/* The GPU's decoder; NULL on a CPU back end. */
struct gfi_device_ldpc *gfi_ldpc_decoder_device(const gfi_ldpc_decoder *decoder);

#endif
