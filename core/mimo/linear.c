#include "mimo/linear.h"

#include <math.h>

size_t gfi_equalize(gfi_isa isa, const gfi_linear_input *input, float *streams, float *stream_snr) {
  if (GFI_KERNEL(linear, isa, equalize)(input, streams, stream_snr))
    return 0;
  size_t erased = 0;
  for (size_t i = 0; i < 2 * input->uses * input->receive; i++)
    erased += isnan(input->received[i]) != 0;
  return erased;
}
