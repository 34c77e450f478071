#include "mimo/linear.h"

#include <math.h>

size_t gfi_count_erased(const gfi_linear_input *input) {
  size_t erased = 0;
  for (size_t i = 0; i < 2 * input->uses * input->receive; i++)
    erased += isnan(input->received[i]) != 0;
  return erased;
}

size_t gfi_equalize(gfi_isa isa, const gfi_linear_input *input, float *streams, float *stream_snr) {
  const bool finite = GFI_KERNEL(linear, isa, equalize)(input, streams, stream_snr);
  return finite ? 0 : gfi_count_erased(input);
}

size_t gfi_equalize_precoded(const gfi_precoder *precoder, gfi_isa isa,
                             const gfi_linear_input *input, float *streams, float *axis_snr) {
  GFI_ASSERT(input->uses % precoder->span == 0 && input->transmit == precoder->antennas);
  const bool finite =
      GFI_KERNEL(linear, isa, equalize_precoded)(input, precoder, streams, axis_snr);
  return finite ? 0 : gfi_count_erased(input);
}
