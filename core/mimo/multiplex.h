/* The modem for spatial multiplexing: a square QAM on each of several antennas, optional precoding,
 * and a receiver that is given the channel matrices. */
#ifndef GFI_MULTIPLEX_H
#define GFI_MULTIPLEX_H

#include "mimo/precoder.h"
#include "modem/modem.h"

typedef struct gfi_multiplex gfi_multiplex; /* immutable */
typedef struct gfi_multiplex_work
    gfi_multiplex_work; /* one thread's buffers, for both directions */

typedef struct gfi_multiplex_spec {
  size_t transmit, receive, uses;
  unsigned axis_bits[GFI_MAX_ANTENNAS];
  /* As for gfi_permutation_create, by use, antenna and label bit. No code bit is sent twice. */
  const int32_t *source;
  size_t code_bits;
  const gfi_precoder *precoder; /* or NULL */
  bool joint;                   /* detection; or else MMSE */
} gfi_multiplex_spec;

gfec_status gfi_multiplex_create(const gfi_multiplex **multiplex, gfi_arena *arena,
                                 const gfi_multiplex_spec *spec, gfec_error *error);
gfec_status gfi_multiplex_work_create(gfi_multiplex_work **work, gfi_arena *arena,
                                      const gfi_multiplex *multiplex, gfi_isa isa,
                                      gfec_error *error);

/* As gfi_modulate and gfi_demodulate. Symbols are by use and then by antenna. */
void gfi_multiplex_modulate(gfi_multiplex_work *work, const uint8_t *code, float *symbols);
gfec_status gfi_multiplex_demodulate(gfi_multiplex_work *work, gfec_frame *frame, int8_t *llr,
                                     gfec_error *error);

#endif
