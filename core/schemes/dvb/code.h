/* The LDPC codes of DVB-S2, S2X, T2 and C2, each with its BCH code. */
#ifndef GFI_DVB_CODE_H
#define GFI_DVB_CODE_H

#include "codes/bch/bch.h"
#include "codes/ldpc/ldpc.h"

enum { GFI_DVB_LIFTING = 360 };

typedef struct gfi_dvb_code {
  const gfi_ldpc_code *ldpc;
  const gfi_bch *bch;
  size_t n, k; /* of the LDPC code */
  size_t payload_bits;
  size_t shortened; /* zeros in front of the BCH word; 0 for every S2 code */
  /* Graph position of each of the n bits in the standard's order. Graph order is the order after
   * the parity interleaver of DVB-T2. */
  const int32_t *position;
} gfi_dvb_code;

/* The DVB-S2 code for `frame` ("normal" or "short") and `rate` (such as "3_4"). Fails with
 * GFEC_ERROR_MODE and a message that lists the rates. */
gfec_status gfi_dvb_code_create(gfi_dvb_code *code, gfi_arena *arena, const char *frame,
                                const char *rate, gfec_error *error);

/* Any code by its name, such as "s2x-normal-140_180". */
gfec_status gfi_dvb_code_named(gfi_dvb_code *code, gfi_arena *arena, const char *name,
                               size_t shortened, gfec_error *error);

/* The inverse of `position`. */
int32_t gfi_dvb_codeword_index(const gfi_dvb_code *code, size_t position);

#endif
