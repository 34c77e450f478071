/* Decodes a stream of blocks on several threads.
 *
 * A decoder's state depends on all that came before, so the stream is cut into stretches of a fixed
 * length, with one thread too. Each is decoded afresh, from a few blocks before its start. */
#ifndef GFI_COHERENT_STRETCHES_H
#define GFI_COHERENT_STRETCHES_H

#include "schemes/optical/coherent/source.h"

typedef struct gfi_block_decoder {
  size_t room_bytes, payload_bytes;
  size_t stretch, lead_in, delay; /* in blocks */
  const void *context;
  gfec_status (*create)(void **decoder, gfi_arena *arena, const void *context, gfec_error *error);
  void (*restart)(void *decoder);
  /* As gfi_ofec_decode. */
  void (*decode)(void *decoder, const gfi_product_input *input, uint8_t *payload,
                 gfi_product_result *result);
} gfi_block_decoder;

typedef struct gfi_stretches gfi_stretches;

/* Starts threads, so it must be the last thing created in the arena that they use. */
gfec_status gfi_stretches_create(gfi_stretches **stretches, gfi_arena *arena,
                                 const gfi_block_decoder *decoder, size_t threads,
                                 gfec_error *error);

/* The next decoded block, valid until the next call, or NULL if that needs more of the signal.
 * Takes blocks from the source as needed. Only with `draining` does it wait for other threads
 * while there is room for more. */
const gfi_line_block *gfi_stretches_next(gfi_stretches *stretches, gfi_line_source *source,
                                         bool ended, bool draining);

/* The block `ahead` places after that one, up to the decoder's delay; NULL past the end. Its
 * payload and result are not ready. */
const gfi_line_block *gfi_stretches_peek(const gfi_stretches *stretches, size_t ahead);

#endif
