#include "schemes/wifi/vht_order.h"

#include <gigafec/wifi.h>

enum { MAX_STREAM_BITS = 468 * 8 };

/* Tables 21-17 and 21-19. The last line is not in the standard: it is for GFI_PARSER_NONE. */
static const struct geometry {
  uint8_t columns, rotation[2], tone_distance;
} geometries[] = {{13, {11, 6}, 4}, {18, {29, 13}, 6}, {26, {58, 28}, 9}, {26, {116, 56}, 18}};

size_t gfi_vht_stream_source(const gfi_vht_rate *rate, size_t stream, size_t k) {
  const size_t s = rate->axis_bits, encoders = rate->encoders;
  const size_t each = rate->coded_bits / encoders, round_bits = s * rate->streams,
               rounds = each / round_bits;
  if (k < rounds * encoders * s)
    return k / s % encoders * each + k / (encoders * s) * round_bits + stream * s + k % s;
  /* The groups left over go to the streams in rotation, all of the first encoder's first. */
  const size_t left = each % round_bits / s,
               group = (k / s - rounds * encoders) * rate->streams + stream;
  return group / left * each + rounds * round_bits + group % left * s + k % s;
}

/* The residue is what remains once no whole round of runs is left. */
static size_t segment_source(size_t each, size_t segments, size_t run, size_t residue_run,
                             size_t segment, size_t k) {
  const size_t whole = each / run * run;
  const size_t start = k < whole ? k / run * run : k - (k - whole) % residue_run;
  const size_t length = k < whole ? run : GFI_MIN(residue_run, each - start);
  return segments * start + segment * length + k - start;
}

gfec_status gfec_segment_parser(int32_t *indices, size_t count, size_t segments, size_t run,
                                size_t residue_run, gfec_error *error) {
  if (!indices)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_segment_parser was given a null pointer");
  if (!segments || !run || !residue_run)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "segments and runs must be at least 1");
  if (count % segments || count > INT32_MAX)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%zu bits do not make %zu equal segments with 32-bit indices", count, segments);
  const size_t each = count / segments;
  for (size_t i = 0; i < count; i++)
    indices[i] = (int32_t)segment_source(each, segments, run, residue_run, i / each, i % each);
  return GFEC_OK;
}

size_t gfi_vht_interleave(const gfi_vht_rate *rate, size_t segments, size_t stream, size_t k) {
  static const uint8_t turns[2][GFI_VHT_MAX_STREAMS] = {{0, 2, 1, 3}, {0, 5, 2, 7, 3, 6, 1, 4}};
  const struct geometry *geometry = &geometries[rate->width - (segments - 1)];
  const size_t tones = rate->tones / segments, n = tones * rate->tone_bits, s = rate->axis_bits;
  if (rate->ldpc) {
    const size_t distance = geometry->tone_distance, point = k / rate->tone_bits;
    const size_t tone = distance * (point % (tones / distance)) + point * distance / tones;
    return tone * rate->tone_bits + k % rate->tone_bits;
  }
  const bool many = rate->streams > 4;
  const size_t columns = geometry->columns;
  const size_t i = n / columns * (k % columns) + k / columns;
  const size_t j = i / s * s + (i + n - columns * i / n) % s;
  return (j + n - turns[many][stream] * geometry->rotation[many] * rate->tone_bits % n) % n;
}

gfec_status gfi_vht_order(int32_t *order, const gfi_vht_rate *rate, gfi_vht_parser parser,
                          gfec_error *error) {
  const size_t segments = rate->width == GFI_VHT_160 && parser != GFI_PARSER_NONE ? 2 : 1;
  const size_t bits = rate->tones * rate->tone_bits, each = bits / segments;
  const size_t run = parser == GFI_PARSER_BITWISE ? 1 : rate->axis_bits * rate->encoders;
  int32_t parsed[MAX_STREAM_BITS];
  GFI_TRY(gfec_segment_parser(parsed, bits, segments, run,
                              parser == GFI_PARSER_PAIRS ? 2 : rate->axis_bits, error));
  for (size_t stream = 0; stream < rate->streams; stream++)
    for (size_t i = 0; i < bits; i++)
      order[stream * bits + i / each * each +
            gfi_vht_interleave(rate, segments, stream, i % each)] =
          (int32_t)gfi_vht_stream_source(rate, stream, (size_t)parsed[i]);
  return GFEC_OK;
}
