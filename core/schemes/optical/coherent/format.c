#include "schemes/optical/coherent/format.h"

#include "codes/product/ofec.h"
#include "codes/product/staircase.h"
#include "schemes/optical/coherent/cfec.h"
#include "schemes/optical/coherent/wport.h"

#include <math.h>

static gfi_line_format ofec_format(gfi_line_kind kind, unsigned encoders, unsigned symbol_bits) {
  static const uint8_t label_bits[2][8] = {{0, 2, 1, 3}, {0, 4, 1, 5, 2, 6, 3, 7}};
  const bool framed = kind == GFI_WPORT;
  gfi_line_format f = {.kind = kind,
                       .encoders = framed ? 4 : encoders,
                       .symbol_bits = symbol_bits,
                       .sign_of_one = 1,
                       .blocks = framed ? symbol_bits / 2 : 1,
                       .limit_ber = 2.0e-2};
  memcpy(f.label_bit, label_bits[symbol_bits == 8], sizeof f.label_bit);
  f.block_payload_bytes = gfi_ofec_payload_bits(f.encoders) / 8;
  f.payload_bytes = framed ? f.blocks * GFI_WPORT_BLOCK_PAYLOAD_BYTES : f.block_payload_bytes;
  f.line_bits = f.blocks * gfi_ofec_line_bits(f.encoders);
  f.symbols = framed ? GFI_WPORT_SYMBOLS : f.line_bits / symbol_bits;
  return f;
}

gfi_line_format gfi_line_format_of(gfi_line_kind kind, unsigned encoders, unsigned symbol_bits) {
  if (kind == GFI_WPORT || kind == GFI_BARE_OFEC)
    return ofec_format(kind, encoders, symbol_bits);
  const bool alone = kind == GFI_STAIRCASE; /* which is then sent as any other mode's QPSK */
  gfi_line_format f = {.kind = kind,
                       .symbol_bits = alone ? 4 : 8,
                       .label_bit = {0, 1, 2, 3, 4, 5, 6, 7},
                       .sign_of_one = alone ? -1 : 1,
                       .line_bits = alone ? GFI_STAIRCASE_BITS : GFI_CFEC_LINE_BITS,
                       .blocks = alone ? 1 : GFI_CFEC_BLOCKS,
                       .block_payload_bytes = GFI_STAIRCASE_PAYLOAD_BITS / 8,
                       .limit_ber = alone ? 4.5e-3 : 1.25e-2};
  f.payload_bytes = alone ? f.block_payload_bytes : f.blocks * GFI_CFEC_BLOCK_PAYLOAD_BYTES;
  f.symbols = f.line_bits / f.symbol_bits;
  return f;
}

double gfi_line_ber(const gfi_line_format *format, double snr) {
  const double x = sqrt(snr / gfi_line_energy(format));
  return format->symbol_bits == 4 ? erfc(x) / 2 : (3 * erfc(x) + 2 * erfc(3 * x) - erfc(5 * x)) / 8;
}

double gfi_line_snr(const gfi_line_format *format, double ber) {
  double low = 1e-12, high = 1e4;
  for (int step = 0; step < 40; step++) {
    const double middle = sqrt(low * high);
    *(gfi_line_ber(format, middle) > ber ? &low : &high) = middle;
  }
  return high;
}

float gfi_line_level(const gfi_line_format *format, unsigned sign, unsigned inner) {
  const float step =
      (float)(sign ? format->sign_of_one : -format->sign_of_one) / sqrtf(gfi_line_energy(format));
  return format->symbol_bits == 4 || inner ? step : 3 * step;
}

void gfi_line_mapper_init(gfi_line_mapper *mapper, const gfi_line_format *format) {
  const size_t bits = format->symbol_bits;
  mapper->floats = 32 / bits;
  for (unsigned byte = 0; byte < 256; byte++) {
    unsigned label[8];
    for (size_t b = 0; b < 8; b++)
      label[b / bits * bits + format->label_bit[b % bits]] = byte >> (7 - b) & 1;
    for (size_t i = 0; i < mapper->floats; i++)
      mapper->symbols[byte][i] =
          gfi_line_level(format, label[i * bits / 4], label[(i + 1) * bits / 4 - 1]);
  }
}

void gfi_line_map(const gfi_line_mapper *mapper, const uint8_t *bits, size_t bytes,
                  float *symbols) {
  if (mapper->floats == 4)
    for (size_t i = 0; i < bytes; i++)
      memcpy(symbols + 4 * i, mapper->symbols[bits[i]], 4 * sizeof *symbols);
  else
    for (size_t i = 0; i < bytes; i++)
      memcpy(symbols + 8 * i, mapper->symbols[bits[i]], 8 * sizeof *symbols);
}

gfi_coherent_demapping gfi_line_demapping(const gfi_line_format *format, bool swapped) {
  const unsigned bits = format->symbol_bits;
  gfi_coherent_demapping d = {.symbol_bits = bits};
  for (unsigned b = 0; b < sizeof d.order; b++)
    d.order[b] = (uint8_t)(b / bits * bits + (format->label_bit[b % bits] ^ swapped * bits / 2));
  return d;
}

/* Far above the limit, true LLRs would all be clipped, and an impulse would look as sure as any
 * other symbol. So the Es/N0 counts only up to about 3 dB above oFEC's limit. A staircase decoder
 * takes signs alone, which rounding must not lose. */
gfi_line_weight gfi_line_weight_at(const gfi_line_format *format, float snr) {
  const float energy = gfi_line_energy(format), max_snr = 4 * energy;
  const float steps = format->kind == GFI_STAIRCASE ? 1000 : 16 * GFI_MIN(snr, max_snr) / energy;
  const float per_level = GFI_COHERENT_FINE * steps;
  return (gfi_line_weight){(float)-format->sign_of_one * per_level * sqrtf(energy),
                           (int16_t)lrintf(2 * per_level)};
}

uint32_t gfi_count_nans(const float *values, size_t count) {
  uint32_t nans = 0;
  for (size_t i = 0; i < count; i++)
    nans += isnan(values[i]) != 0;
  return nans;
}
