/* A modem and its permutations on a device. Gain and noise are still estimated on the host. */
#ifndef GFI_DEVICE_MODEM_H
#define GFI_DEVICE_MODEM_H

#include "device/ldpc.h"
#include "modem/modem.h"

/* Positions are the graph's, and negative for padding. */
typedef struct gfi_device_modem_spec {
  const gfi_modem *modem;
  const int32_t *sent, *codeword;
  size_t sent_bits, coded_bits, graph_bits;
  const int8_t *unsent; /* the LLR of each position, if it is not among those */
} gfi_device_modem_spec;

/* Symbols, or LLRs of the codeword, go in; the LDPC decoder's input never leaves the device. */
typedef struct gfi_device_receiver gfi_device_receiver;

gfec_status gfi_device_receiver_create(gfi_device_receiver **receiver, gfi_arena *arena,
                                       gfi_device_ldpc *ldpc, gfi_modem_work *estimator,
                                       const gfi_device_modem_spec *spec, gfec_error *error);

/* Does for each frame what gfi_demodulate or gfi_deinterleave would, and decodes its job. */
gfec_status gfi_device_receive(gfi_device_receiver *receiver, gfec_frame *frames,
                               gfi_ldpc_job *jobs, size_t count, gfec_error *error);

typedef struct gfi_device_mapper gfi_device_mapper;

gfec_status gfi_device_mapper_create(gfi_device_mapper **mapper, gfi_arena *arena,
                                     const gfi_device *device, const gfi_device_modem_spec *spec,
                                     gfec_error *error);

/* As gfi_modulate. */
gfec_status gfi_device_map(gfi_device_mapper *mapper, const uint8_t *word, float *symbols,
                           gfec_error *error);

#endif
