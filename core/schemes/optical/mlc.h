/* A multilevel mode as data: mlc.c builds it, and mlc_encoder.c and mlc_decoder.c run it.
 *
 * The payload and the codeword both hold level 1 first and then each upper level, word after word.
 * In the code, levels are numbered from 0, like the label bits that they protect. */
#ifndef GFI_MLC_H
#define GFI_MLC_H

#include "codes/rs/hard_block.h"
#include "kernels/mlc.h"
#include "mode/scheme.h"
#include "modem/constellation.h"

enum { GFI_MLC_MAX_LEVELS = 5 };

typedef struct gfi_mlc_level {
  gfi_hard_block block;
  size_t payload_at, codeword_at; /* in bits */
  bool shared;                    /* one bit per symbol, which both of its lanes hold */
} gfi_mlc_level;

typedef struct gfi_mlc {
  const gfec_mode *first; /* level 1 as a mode of its own: bit i of its codeword goes to lane i */
  gfi_mlc_level upper[GFI_MLC_MAX_LEVELS]; /* indexed by label bit, so from 1 */
  uint32_t levels, amplitudes, passes;
  size_t lanes;
  float spacing;                   /* between neighbouring amplitudes */
  const gfi_constellation *points; /* for estimating gain and noise */
} gfi_mlc;

/* One frame's labels, with the encoders of all levels. The receiver has one too, since it builds
 * the labels up again from the levels that it has decoded. */
typedef struct gfi_mlc_labels {
  const gfec_mode *mode;
  const gfi_mlc *mlc;
  gfi_mlc_kernels kernels;
  void *first_encoder;
  gfi_hard_work upper[GFI_MLC_MAX_LEVELS];
  uint8_t *labels; /* a byte for each lane */
  uint8_t *bits;   /* scratch: a packed bit for each lane */
} gfi_mlc_labels;

gfec_status gfi_mlc_labels_create(gfi_mlc_labels *work, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error);

/* A level's packed bit for each lane. Level 1 is encoded from `payload`, which is arena memory. */
const uint8_t *gfi_mlc_first_bits(const gfi_mlc_labels *work, const uint8_t *payload);
const uint8_t *gfi_mlc_upper_bits(const gfi_mlc_labels *work, uint32_t level);

/* Encodes level 1 into the labels. */
void gfi_mlc_insert_first(const gfi_mlc_labels *work, const uint8_t *payload);

/* Puts an upper level's stream into the labels. */
void gfi_mlc_insert_upper(const gfi_mlc_labels *work, uint32_t level);

/* The members of the mode's gfi_codec. */
gfec_status gfi_mlc_encoder_create(void **encoder, gfi_arena *arena, const gfec_mode *mode,
                                   const gfi_settings *settings, gfec_error *error);
void gfi_mlc_encode(void *encoder, const uint8_t *payload, uint8_t *codeword, float *symbols);
gfec_status gfi_mlc_decoder_create(void **decoder, gfi_arena *arena, const gfec_mode *mode,
                                   const gfi_settings *settings, gfec_error *error);
gfec_status gfi_mlc_decode(void *decoder, gfec_frame *frames, size_t count, gfec_error *error);

#endif
