/* What the mode, the encoder and the decoder of an NR transport block share. */
#ifndef GFI_NR_H
#define GFI_NR_H

#include "codes/crc/crc.h"
#include "mode/scheme.h"
#include "modem/modem.h"
#include "schemes/nr/transport.h"

enum { GFI_NR_MAX_TRANSMISSIONS = 8, GFI_NR_MAX_CODES = 4 };

/* Blocks come in two lengths. Both plans lead to graph positions of the first code. */
typedef struct gfi_nr_shape {
  size_t sent_bits; /* E: in one transmission */
  size_t coded_bits;
  const gfi_permutation *sent; /* transmission after transmission */
  const gfi_permutation *codeword;
} gfi_nr_shape;

typedef struct gfi_nr {
  gfi_nr_transport tb;
  size_t transmissions;
  long versions[GFI_NR_MAX_TRANSMISSIONS];
  gfi_nr_shape shapes[2];

  /* Growing sets of rows. The first is what a frame sends, and the last is the whole buffer. */
  size_t code_count;
  struct {
    uint64_t rows;
    const gfi_ldpc_code *ldpc;
  } codes[GFI_NR_MAX_CODES];

  const gfi_ldpc_solver *solver;
  const gfi_crc *crc;        /* of the transport block */
  const gfi_crc *block_crc;  /* what ends a block: `crc`, if there is only one */
  const uint8_t *scrambling; /* a bit for each sent bit, or NULL */
  const gfi_modem *modem;    /* permutes nothing */
  size_t scratch_bytes;      /* enough for every plan */
} gfi_nr;

static inline const gfi_nr_shape *gfi_nr_shape_of(const gfi_nr *nr, size_t block) {
  return &nr->shapes[block >= nr->tb.short_blocks];
}

/* Where a block starts among a frame's sent bits, and in its codeword. */
size_t gfi_nr_sent_offset(const gfi_nr *nr, size_t transmission, size_t block);
size_t gfi_nr_coded_offset(const gfi_nr *nr, size_t block);

/* The graph positions of one of `codes`. */
size_t gfi_nr_code_bits(const gfi_nr *nr, size_t code);

gfec_status gfi_nr_encoder_create(void **encoder, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error);
void gfi_nr_encode(void *encoder, const uint8_t *payload, uint8_t *codeword, float *symbols);
gfec_status gfi_nr_decoder_create(void **decoder, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error);
gfec_status gfi_nr_decode(void *decoder, gfec_frame *frames, size_t count, gfec_error *error);

#endif
