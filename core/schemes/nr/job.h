/* The decoding of one gfec_nr_job. Its code blocks may be decoded by several threads, each with a
 * workspace of its own; whichever ends the last one writes the job's results. */
#ifndef GFI_NR_JOB_H
#define GFI_NR_JOB_H

#include "schemes/nr/workspace.h"

#include <stdatomic.h>

typedef struct gfi_nr_decoding {
  gfec_nr_job *given;
  gfec_nr_job job; /* a copy; its results are set at the end */
  gfec_nr_limits limits;
  gfi_nr_transport tb;
  gfi_nr_input input;
  uint64_t rows_sent;

  uint32_t check; /* the transport block's CRC as received */
  atomic_uint blocks_left, blocks_passed, groups_not_passed, iterations;
  atomic_bool any_failed;
} gfi_nr_decoding;

/* Checks a job, and sets its outcome to GFEC_NR_PENDING or GFEC_NR_REFUSED. Changes nothing else of
 * the caller's. The decoding may be copied until its first part is decoded. */
gfec_status gfi_nr_decoding_init(gfi_nr_decoding *decoding, gfec_nr_job *given,
                                 const gfec_nr_limits *limits, gfec_error *error);

/* A part is as many code blocks as end on a byte of the payload, so that no two share one. */
size_t gfi_nr_decoding_parts(const gfi_nr_decoding *decoding);

typedef struct gfi_nr_parts {
  gfi_nr_decoding *decoding;
  size_t first, count;
} gfi_nr_parts;

/* No two of the decodings may have the same HARQ buffer. */
gfec_status gfi_nr_decode_parts(gfec_nr *nr, const gfi_nr_parts *parts, size_t count,
                                gfec_error *error);

#endif
