/* Rate recovery: from a transmission's LLRs or symbols to the LLRs of its code blocks. The input is
 * demapped or scaled, descrambled and deinterleaved a few kilobytes at a time, within the cache. */
#ifndef GFI_NR_INPUT_H
#define GFI_NR_INPUT_H

#include "modem/modem.h"
#include "schemes/nr/rate_matching.h"

/* A transmission as the caller holds it. Exactly one of the first three members is set. */
typedef struct gfi_nr_input {
  const int8_t *llrs;
  const int16_t *llrs16;
  const void *symbols;
  float llr_scale; /* 0 selects 0.25 */

  gfec_format symbol_format;
  float gain, snr; /* a gain of 0 selects 1 */
  const float *symbol_snr;
  bool pi2_bpsk;

  bool scrambled;
  uint32_t c_init;
} gfi_nr_input;

gfec_status gfi_nr_check_input(const gfi_nr_input *input, size_t qm, gfec_error *error);

/* The modem of TS 38.211 clause 5.1, which permutes nothing. */
gfec_status gfi_nr_modem_create(const gfi_modem **modem, gfi_arena *arena, size_t qm, bool pi2_bpsk,
                                size_t symbols, gfec_error *error);

typedef struct gfi_nr_reader gfi_nr_reader;

/* Without `demaps` the reader takes LLRs only. */
gfec_status gfi_nr_reader_create(gfi_nr_reader **reader, gfi_arena *arena, gfi_isa isa, bool demaps,
                                 gfec_error *error);

/* One code block's LLRs in steps of 1/4, by code position. */
typedef struct gfi_nr_llrs {
  gfi_nr_layout layout;
  uint64_t rows; /* whose code it is */
  int8_t *llr;
  bool blank; /* nothing has been added since it was cleared */
} gfi_nr_llrs;

/* Adds the block's sent bits, which begin at `first_bit` of the input. Sums stop at +-127. */
void gfi_nr_recover(gfi_nr_reader *reader, const gfi_nr_input *input, size_t first_bit,
                    const gfi_nr_selection *selection, gfi_nr_llrs *block);

#endif
