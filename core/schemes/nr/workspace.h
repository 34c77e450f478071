/* gfec_nr: one thread's transmitter and receiver for every NR code, and what its calls share. */
#ifndef GFI_NR_WORKSPACE_H
#define GFI_NR_WORKSPACE_H

#include "schemes/nr/receiver.h"
#include "schemes/nr/transmitter.h"

/* The items of a call are taken this many at a time, and small blocks among them share lanes. */
enum { GFI_NR_WINDOW = 64 };

struct gfec_nr {
  gfi_arena arena;
  gfi_isa isa;
  gfi_nr_crcs crcs;
  gfi_nr_reader *reader;
  gfi_nr_receiver *receiver;
  gfi_nr_transmitter *transmitter;
  struct gfi_nr_decoding *decodings; /* one window's jobs */
};

/* As gfec_nr_create. */
gfec_status gfi_nr_create(gfec_nr **nr, const gfi_settings *settings, gfec_error *error);

/* `given` may be NULL. */
gfec_status gfi_nr_import_limits(gfec_nr_limits *limits, const gfec_nr_limits *given,
                                 gfec_error *error);

/* A caller's buffer must be there, and hold at least `needed` bytes. */
gfec_status gfi_nr_check_capacity(const char *name, const void *buffer, size_t capacity,
                                  size_t needed, gfec_error *error);

/* The items of a call that were refused. Starts zeroed. */
typedef struct gfi_nr_refusals {
  size_t count, first;
  gfec_error reason; /* of the first */
} gfi_nr_refusals;

void gfi_nr_note_refusal(gfi_nr_refusals *refusals, size_t index, const gfec_error *reason);

/* The status of a call with `count` items, each of which is a `noun`. */
gfec_status gfi_nr_report_refusals(const gfi_nr_refusals *refusals, const char *noun, size_t count,
                                   gfec_error *error);

/* Checks the arguments of gfec_nr_encode, and derives the transport block. */
gfec_status gfi_nr_check_encoding(gfi_nr_transport *tb, const gfec_nr_grant *grant,
                                  const void *payload, size_t payload_bytes, const void *sent,
                                  size_t capacity, gfec_error *error);

/* The rest of gfec_nr_encode. */
void gfi_nr_encode_checked(gfec_nr *nr, const gfi_nr_transport *tb, const void *payload,
                           void *sent);

#endif
