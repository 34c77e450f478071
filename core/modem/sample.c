#include "modem/sample.h"

#include "kernels/measure.h"
#include "kernels/symbol_format.h"

#include <math.h>

void gfi_sample_keep_usable(gfi_sample *sample, size_t count) {
  sample->count = 0;
  for (size_t s = 0; s < count; s++) {
    const float size = fabsf(sample->symbols[s][0]) + fabsf(sample->symbols[s][1]);
    memmove(sample->symbols[sample->count], sample->symbols[s], sizeof sample->symbols[s]);
    sample->count += size > 0 && size < 128 * GFI_BINS;
  }
}

/* The place within a part varies by the golden ratio, so that a periodic payload does not alias. */
void gfi_sample_evenly(gfi_sample *sample, const void *symbols, gfec_format format, size_t count,
                       bool delay_q, float scale) {
  const size_t parts = GFI_MIN(count, GFI_MAX_SAMPLE);
  for (size_t s = 0; s < parts; s++) {
    const size_t first = s * count / parts, end = (s + 1) * count / parts;
    const size_t at = first + (s * 40503 % 65536 * (end - first) >> 16);
    const size_t q_at = delay_q ? (at + 1) % count : at;
    sample->symbols[s][0] = gfi_symbol_value(symbols, format, 2 * at) * scale;
    sample->symbols[s][1] = gfi_symbol_value(symbols, format, 2 * q_at + 1) * scale;
  }
  sample->step = format == GFEC_CF32 ? 0 : scale * gfi_symbol_unit(format);
  gfi_sample_keep_usable(sample, parts);
}
