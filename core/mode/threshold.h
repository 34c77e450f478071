/* An estimate of the threshold, for modes that are put together from parts. */
#ifndef GFI_THRESHOLD_H
#define GFI_THRESHOLD_H

#include "mimo/multiplex.h"

/* The Es/N0 in dB from which an (n, k) LDPC code as good as DVB's decodes in white noise, on a Gray
 * QAM of 1 to 12 bits a symbol. */
double gfi_qam_threshold_db(unsigned bits, size_t n, size_t k);

/* The same where `sent` bits carry the n, by repetition, and `bits` may be 1 for BPSK. */
double gfi_repeated_threshold_db(unsigned bits, size_t sent, size_t n, size_t k);

/* The same over antennas whose channel matrix is Rayleigh, and new at every use. */
gfec_status gfi_rayleigh_threshold_db(double *threshold_db, const gfi_multiplex_spec *spec,
                                      size_t n, size_t k, gfec_error *error);

#endif
