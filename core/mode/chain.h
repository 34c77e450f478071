/* The common line of stages: optional BCH, LDPC, permutation, constellation. */
#ifndef GFI_CHAIN_H
#define GFI_CHAIN_H

#include "backend/ldpc_decoder.h"
#include "codes/bch/bch.h"
#include "codes/ldpc/ldpc.h"
#include "mode/scheme.h"
#include "modem/modem.h"

/* The stages between a word in graph order and its symbols, as in modem/modem.h. */
typedef struct gfi_front_end {
  gfec_status (*create)(void **work, gfi_arena *arena, const void *data, gfi_isa isa,
                        gfec_error *error);
  void (*modulate)(void *work, const uint8_t *word, float *symbols);
  gfec_status (*demodulate)(void *work, gfec_frame *frame, int8_t *llr, gfec_error *error);
} gfi_front_end;

typedef struct gfi_chain_spec {
  const gfi_ldpc_code *code;
  const gfi_bch *outer; /* or NULL */
  size_t payload_bits;
  /* The BCH word, or the payload, starts at this graph position. Other information bits are zero,
   * and known to the decoder. */
  size_t message_offset;

  /* Optional, for a code whose last columns cannot be its parity: the same code in a form that has
   * its information first, and the position there of each bit of the graph. */
  const gfi_ldpc_code *systematic;
  const int32_t *systematic_position;

  const int32_t *codeword; /* graph position of each bit of the codeword; NULL: all, in order */
  size_t coded_bits;
  const int32_t *sent; /* codeword index of each sent bit; NULL: in order, padded to a symbol */
  size_t sent_bits;

  const gfi_constellation *constellation; /* NULL: QPSK */
  bool quarter_turns, delay_q;            /* see gfi_modem_spec */

  /* Optional, in place of the constellation. The scheme then sets mode->symbols. */
  const gfi_front_end *front_end;
  const void *front_end_data;
} gfi_chain_spec;

/* Gives `mode` its codec, sizes and permutation. The two index arrays are copied. */
gfec_status gfi_chain_attach(gfec_mode *mode, const gfi_chain_spec *spec, gfec_error *error);

/* Fills `spec` with the codes and the codeword of the chain mode called `name`, and nothing of its
 * modulation. `mode` takes over their memory and their properties. */
gfec_status gfi_chain_borrow(gfi_chain_spec *spec, gfec_mode *mode, const char *name,
                             gfec_error *error);

/* The same for a mode that exists. It belongs to `mode` from here on, whatever the status. */
gfec_status gfi_chain_adopt(gfi_chain_spec *spec, gfec_mode *mode, gfec_mode *lender,
                            gfec_error *error);

/* Demaps and decodes level 1 of multilevel frames, whose code is `mode` and `context` its decoder.
 * A frame with a signal in `batch` has that entry's `llr` as its input. A device goes on to the
 * upper levels. */
gfec_status gfi_decode_first_level(const gfec_mode *mode, void *context,
                                   const gfi_mlc_kernels *kernels, gfec_frame *frames,
                                   const gfi_multilevel *batch, size_t count, gfec_error *error);

#endif
