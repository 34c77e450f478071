/* Estimates of the threshold, the Es/N0 for 1 % frame errors, for modes that have too many variants
 * to measure each. */
#ifndef GFI_THRESHOLD_H
#define GFI_THRESHOLD_H

#include "mimo/multiplex.h"

typedef enum gfi_fitted_code {
  GFI_FIT_WIFI,
  GFI_FIT_NR_GRAPH_1,
  GFI_FIT_NR_GRAPH_2,
  GFI_FIT_TURBO
} gfi_fitted_code;

/* A frame of equal code blocks. The counts of bits are for one block. */
typedef struct gfi_coded_frame {
  gfi_fitted_code code;
  size_t blocks;
  size_t k;               /* information bits, with any CRC */
  size_t n;               /* distinct code bits that are sent */
  size_t sent;            /* bits sent, counting repetitions */
  unsigned label_bits;    /* 1 to 8, 10 or 12 */
  double punctured_share; /* Wi-Fi: of the parity bits */
} gfi_coded_frame;

/* The threshold in dB in AWGN, with the default decoder, by a model that was fitted to simulations.
 */
double gfi_fitted_threshold_db(const gfi_coded_frame *frame);

/* A rough threshold in dB for any (n, k) LDPC code as good as DVB's, in AWGN, on a Gray QAM of 1 to
 * 12 bits per symbol. */
double gfi_qam_threshold_db(unsigned bits, size_t n, size_t k);

/* The same for a MIMO channel with a new Rayleigh matrix at every channel use. */
gfec_status gfi_rayleigh_threshold_db(double *threshold_db, const gfi_multiplex_spec *spec,
                                      size_t n, size_t k, gfec_error *error);

#endif
