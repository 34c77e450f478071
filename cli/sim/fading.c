#include "sim/fading.h"

#include "common/message.h"

gfec_fading_options fading_options(const options *given) {
  return (gfec_fading_options){.size = sizeof(gfec_fading_options),
                               .kind = given->fading == FADING_RAYLEIGH ? GFEC_FADING_RAYLEIGH
                                       : given->fading == FADING_NONE   ? GFEC_FADING_NONE
                                                                        : GFEC_FADING_USUAL,
                               .taps = (uint32_t)given->taps};
}

int fading_open(fading *channel, const gfec_mode *mode, const options *given) {
  const gfec_fading_options wanted = fading_options(given);
  *channel = (fading){.symbols = gfec_mode_size(mode, GFEC_SYMBOLS),
                      .received_symbols = gfec_mode_size(mode, GFEC_RECEIVED_SYMBOLS),
                      .is_mimo = gfec_mode_size(mode, GFEC_MATRIX_FLOATS) > 0};
  gfec_error error;
  if (gfec_fading_create(&channel->model, mode, &wanted, &error))
    return error.status == GFEC_ERROR_UNSUPPORTED
               ? fail(STATUS_INPUT,
                      "--taps needs Rayleigh fading and a mode with tones, such as vht")
               : fail_library(&error);
  channel->state_floats = gfec_fading_state_floats(channel->model);
  return STATUS_OK;
}
