/* A receiver's front end turns the signal into the blocks that the code's decoder takes. */
#ifndef GFI_COHERENT_SOURCE_H
#define GFI_COHERENT_SOURCE_H

#include "base/workers.h"
#include "codes/product/product.h"
#include "mode/stream.h"
#include "schemes/optical/coherent/format.h"

/* What the front end found out about a block. Pairs are for X and Y as they were sent. */
typedef struct gfi_line_facts {
  uint64_t position; /* of its frame */
  bool wanted;       /* else it belongs to no whole frame, and only helps its neighbour */
  bool gap;          /* frames are missing before it */
  bool hard;         /* its LLRs are hard decisions; not reported for W-port symbols */
  bool swapped, conjugated[2];
  float snr[2];
  uint32_t erased;
} gfi_line_facts;

typedef struct gfi_line_block {
  void *room;              /* for oFEC's LLRs or a staircase block */
  gfi_product_input input; /* whose data is `room` or NULL */
  gfi_line_facts facts;
  uint8_t *payload; /* the decoder's output */
  gfi_product_result result;
} gfi_line_block;

/* The first member of each front end. */
typedef struct gfi_line_source {
  /* Copies whole samples, as many as fit, and returns their bytes. */
  size_t (*push)(struct gfi_line_source *source, const uint8_t *data, size_t bytes);
  /* Fills in the next block's room, input and facts. False if that needs more of the signal. */
  bool (*next)(struct gfi_line_source *source, gfi_line_block *block, bool ended,
               gfi_workers *workers);
} gfi_line_source;

/* For a signal that starts with a frame and has the right phase. Each block has `line_bits` of the
 * line, as LLRs or, for the staircase code, as packed bits. */
gfec_status gfi_plain_source_create(gfi_line_source **source, gfec_stream *stream,
                                    const gfi_line_format *format, size_t line_bits,
                                    gfec_error *error);

/* Finds W-port frames among symbols. */
gfec_status gfi_wport_source_create(gfi_line_source **source, gfec_stream *stream,
                                    const gfi_line_format *format, gfec_error *error);

/* C-FEC's inner decoder. A block's room is a gfi_cfec_room. */
gfec_status gfi_cfec_source_create(gfi_line_source **source, gfec_stream *stream,
                                   const gfi_line_format *format, gfec_error *error);

/* Whether more LLRs are 0 than any of these codes could fill in. Looks at a sample. */
bool gfi_line_is_erased(const int8_t *llr, size_t count);

#endif
