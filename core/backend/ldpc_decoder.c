#include "backend/ldpc_decoder.h"

#include "codes/ldpc/prefetch.h"

struct gfi_ldpc_decoder {
  gfi_ldpc_cpu_decoder *cpu; /* NULL if the rest is set */
  const gfi_device *device;
  gfi_device_ldpc *gpu;
  gfi_device_receiver *receiver; /* optional */
};

static size_t device_capacity(const gfi_ldpc_code *code, const gfi_settings *settings) {
  return settings->device ? gfi_device_ldpc_capacity(code, settings->device) : 0;
}

size_t gfi_ldpc_capacity(const gfi_ldpc_code *code, const gfi_settings *settings) {
  const size_t capacity = device_capacity(code, settings);
  return capacity ? capacity : gfi_ldpc_batch(code);
}

gfec_status gfi_ldpc_decoder_create(gfi_ldpc_decoder **decoder, gfi_arena *arena,
                                    const gfi_ldpc_code *code, const gfi_settings *settings,
                                    gfec_error *error) {
  gfi_ldpc_decoder *made = *decoder = GFI_NEW(arena, gfi_ldpc_decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  if (!device_capacity(code, settings))
    return gfi_ldpc_cpu_decoder_create(&made->cpu, arena, code, settings, error);
  made->device = settings->device;
  return gfi_device_ldpc_create(&made->gpu, arena, code, settings, error);
}

gfec_status gfi_ldpc_decode(gfi_ldpc_decoder *decoder, gfi_ldpc_job *jobs, size_t count,
                            gfec_error *error) {
  if (decoder->gpu)
    return gfi_device_ldpc_decode(decoder->gpu, jobs, count, NULL, error);
  gfi_ldpc_cpu_decode(decoder->cpu, jobs, count);
  return GFEC_OK;
}

void gfi_ldpc_track_input(gfi_ldpc_decoder *decoder, const void *input, size_t bytes) {
  if (decoder->cpu)
    gfi_ldpc_cpu_track_input(decoder->cpu, input, bytes);
}

gfec_status gfi_ldpc_offer_input(gfi_ldpc_decoder *decoder, gfi_arena *arena,
                                 gfi_describe_input *describe, const void *context, bool *taken,
                                 gfec_error *error) {
  *taken = false;
  if (!decoder->gpu)
    return GFEC_OK;
  gfi_arena temporary = {0};
  gfi_receiver_spec spec;
  gfec_status status = describe(&spec, &temporary, context, error);
  if (status == GFEC_OK)
    status = gfi_device_receiver_create(&decoder->receiver, arena, decoder->device, &spec, error);
  gfi_arena_free(&temporary);
  *taken = decoder->receiver != NULL;
  return status;
}

gfec_status gfi_ldpc_receive(gfi_ldpc_decoder *decoder, gfi_inputs inputs, gfi_ldpc_job *jobs,
                             size_t count, gfec_error *error) {
  const gfi_input_stage stage = gfi_device_receiver_stage(decoder->receiver, inputs, count);
  return gfi_device_ldpc_decode(decoder->gpu, jobs, count, &stage, error);
}
