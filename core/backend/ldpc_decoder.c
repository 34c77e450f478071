#include "backend/ldpc_decoder.h"

#include "device/ldpc.h"

struct gfi_ldpc_decoder {
  gfi_ldpc_cpu_decoder *cpu; /* exactly one of the two is set */
  gfi_device_ldpc *device;
};

size_t gfi_ldpc_capacity(const gfi_ldpc_code *code, const gfi_settings *settings) {
  return settings->device ? gfi_device_ldpc_capacity(code, settings->device) : gfi_ldpc_batch(code);
}

gfec_status gfi_ldpc_decoder_create(gfi_ldpc_decoder **decoder, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    gfec_error *error) {
  gfi_ldpc_decoder *made = *decoder = GFI_NEW(arena, gfi_ldpc_decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  return settings->device ? gfi_device_ldpc_create(&made->device, arena, code, settings, error)
                          : gfi_ldpc_cpu_decoder_create(&made->cpu, arena, code, settings, error);
}

gfec_status gfi_ldpc_decode(gfi_ldpc_decoder *decoder, gfi_ldpc_job *jobs, size_t count,
                            gfec_error *error) {
  if (decoder->device)
    return gfi_device_ldpc_decode(decoder->device, jobs, count, NULL, error);
  gfi_ldpc_cpu_decode(decoder->cpu, jobs, count);
  return GFEC_OK;
}

gfi_device_ldpc *gfi_ldpc_decoder_device(const gfi_ldpc_decoder *decoder) {
  return decoder->device;
}
