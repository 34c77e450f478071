/* The stream family of the coherent line formats: its two roles. */
#ifndef GFI_COHERENT_H
#define GFI_COHERENT_H

#include "mode/stream.h"
#include "schemes/optical/coherent/format.h"

#include <gigafec/ofec.h>

extern const gfi_stream_family gfi_stream_ofec;

/* The stream's state, in every role. */
typedef struct gfi_coherent {
  gfi_line_format format;
  void *role;            /* the transmitter's or the receiver's own */
  gfec_ofec_facts facts; /* of the last frame received; its size is 0 before the first */
} gfi_coherent;

/* Both check the stream's format, and set its `ops` and the state's `role`. */
gfec_status gfi_coherent_transmitter_create(gfec_stream *stream, gfec_error *error);
gfec_status gfi_coherent_receiver_create(gfec_stream *stream, gfec_error *error);

#endif
