/* The line formats of coherent optics. A frame has a whole number of the code's blocks. */
#ifndef GFI_COHERENT_FORMAT_H
#define GFI_COHERENT_FORMAT_H

#include "kernels/coherent.h"

typedef enum gfi_line_kind { GFI_WPORT, GFI_BARE_OFEC, GFI_STAIRCASE, GFI_CFEC } gfi_line_kind;

typedef struct gfi_line_format {
  gfi_line_kind kind;
  unsigned encoders;    /* of oFEC */
  unsigned symbol_bits; /* of both polarisations: 4 or 8 */
  /* Which bit of the label each line bit of a symbol is. The label has the bits of XI, XQ, YI and
   * YQ in turn: a sign, and with 16QAM a 1 for the inner level. */
  uint8_t label_bit[8];
  int sign_of_one;                          /* +1 or -1 */
  size_t payload_bytes, line_bits, symbols; /* of a frame */
  size_t blocks, block_payload_bytes;       /* in a frame; what the code takes for each */
  double limit_ber;                         /* the input BER that the code is specified for */
} gfi_line_format;

/* `encoders` and `symbol_bits` count only where the kind has a choice. */
gfi_line_format gfi_line_format_of(gfi_line_kind kind, unsigned encoders, unsigned symbol_bits);

static inline bool gfi_line_has_ofec(const gfi_line_format *format) {
  return format->kind == GFI_WPORT || format->kind == GFI_BARE_OFEC;
}

/* The mean energy of a polarisation whose levels are +-1, and for 16QAM +-3. */
static inline float gfi_line_energy(const gfi_line_format *format) {
  return format->symbol_bits == 8 ? 10 : 2;
}

/* The BER of hard decisions in AWGN at an Es/N0 ratio, and the inverse. */
double gfi_line_ber(const gfi_line_format *format, double snr);
double gfi_line_snr(const gfi_line_format *format, double ber);

/* I or Q of a polarisation of mean energy 1. `inner` counts only for 16QAM. */
float gfi_line_level(const gfi_line_format *format, unsigned sign, unsigned inner);

/* The symbols, of mean energy 1 in each polarisation, for each byte of line bits. */
typedef struct gfi_line_mapper {
  float symbols[256][8];
  size_t floats; /* that a byte gives */
} gfi_line_mapper;

void gfi_line_mapper_init(gfi_line_mapper *mapper, const gfi_line_format *format);
void gfi_line_map(const gfi_line_mapper *mapper, const uint8_t *bits, size_t bytes, float *symbols);

/* A demapping with only its order filled in. With `swapped`, Y comes first. */
gfi_coherent_demapping gfi_line_demapping(const gfi_line_format *format, bool swapped);

/* For a polarisation at an Es/N0 ratio: the factor from symbols of energy 1 to LLRs of sign bits,
 * and the demapping's threshold. */
typedef struct gfi_line_weight {
  float factor;
  int16_t threshold;
} gfi_line_weight;
gfi_line_weight gfi_line_weight_at(const gfi_line_format *format, float snr);

uint32_t gfi_count_nans(const float *values, size_t count);

#endif
