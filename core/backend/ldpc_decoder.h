/* The LDPC decoder of the chosen back end, and the schemes' one interface to a GPU. A code that a
 * GPU would decode more slowly, or that is too large for it, gets the CPU's decoder. */
#ifndef GFI_BACKEND_LDPC_DECODER_H
#define GFI_BACKEND_LDPC_DECODER_H

#include "codes/ldpc/ldpc.h"
#include "device/receiver.h"

typedef struct gfi_ldpc_decoder gfi_ldpc_decoder;

/* The jobs that one call needs to fill the vector lanes, or to keep a GPU busy. */
size_t gfi_ldpc_capacity(const gfi_ldpc_code *code, const gfi_settings *settings);

gfec_status gfi_ldpc_decoder_create(gfi_ldpc_decoder **decoder, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    gfec_error *error);

/* Takes any number of jobs. Only a GPU can fail. */
gfec_status gfi_ldpc_decode(gfi_ldpc_decoder *decoder, gfi_ldpc_job *jobs, size_t count,
                            gfec_error *error);

/* Optional, before each job: gfi_ldpc_cpu_track_input of codes/ldpc/prefetch.h. */
void gfi_ldpc_track_input(gfi_ldpc_decoder *decoder, const void *input, size_t bytes);

/* Fills `spec`, with memory from `temporary`. */
typedef gfec_status gfi_describe_input(gfi_receiver_spec *spec, gfi_arena *temporary,
                                       const void *context, gfec_error *error);

/* Offers the decoder the demapping and deinterleaving of its input. If it has `taken` them, use
 * gfi_ldpc_receive, which does not read the jobs' `llr`. */
gfec_status gfi_ldpc_offer_input(gfi_ldpc_decoder *decoder, gfi_arena *arena,
                                 gfi_describe_input *describe, const void *context, bool *taken,
                                 gfec_error *error);
gfec_status gfi_ldpc_receive(gfi_ldpc_decoder *decoder, gfi_inputs inputs, gfi_ldpc_job *jobs,
                             size_t count, gfec_error *error);

#endif
