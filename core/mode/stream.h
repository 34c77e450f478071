/* What a stream family provides. runtime/stream.c checks the caller's arguments and calls it. */
#ifndef GFI_STREAM_H
#define GFI_STREAM_H

#include "mode/scheme.h"

#include <gigafec/stream.h>

enum { GFI_MAX_LANES = 64, GFI_MAX_UNIT_BYTES = 16 };

/* One role of a family. Each function finds its own data in stream->state. */
typedef struct gfi_stream_ops {
  /* Copies up to `bytes` (a positive multiple of stream->unit, at any alignment) and sets *taken, a
   * multiple too. Once pull has given GFEC_AGAIN, some lane that is still open must take input. */
  gfec_status (*push)(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                      size_t *taken, gfec_error *error);
  /* Fills in `frame`, which is zeroed, or returns GFEC_AGAIN. With stream->draining it first waits
   * for work that other threads have. */
  gfec_status (*pull)(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error);
} gfi_stream_ops;

typedef struct gfi_stream_family {
  const char *name; /* takes the modes NAME and NAME-..., and those that it lists */
  /* The mode names, without keys; NULL past the last. */
  const char *(*list)(size_t index);
  /* Reads the keys (the runtime refuses those not asked for) and calls gfi_stream_describe, with
   * "summary" among the keys. Unless the role is GFEC_DESCRIPTION, it then checks `format` and
   * `lanes`, and sets `ops`, `state` and perhaps `unit`. */
  gfec_status (*create)(gfec_stream *stream, gfi_spec *spec, gfec_error *error);
} gfi_stream_family;

struct gfec_stream {
  gfec_mode about;  /* only its name, properties and arena are used */
  gfi_arena *arena; /* that arena, which owns the stream; see gfi_on_release for clean-up */
  const gfi_stream_family *family;
  gfec_stream_role role;

  /* The caller's options, checked, with the defaults filled in (but for `format`). */
  gfec_options decoding; /* as given, so `iterations` may be 0; `backend` is valid only in create */
  gfi_settings settings; /* the same, resolved for the CPU */
  gfec_stream_format format;
  size_t lanes, threads;
  double sample_rate;

  /* Set by the family. */
  const gfi_stream_ops *ops;
  void *state;
  size_t unit; /* bytes that are never split between pushes, up to GFI_MAX_UNIT_BYTES; default 1 */

  /* Kept by the runtime, for the family to read. */
  bool ended;    /* every lane has ended; a last incomplete unit is dropped */
  bool draining; /* ended, or flushed since the last push */
  struct gfi_stream_lane {
    bool ended;
    uint8_t held, partial[GFI_MAX_UNIT_BYTES]; /* the start of a unit, from the last push */
  } lane[GFI_MAX_LANES];
};

/* Adds a line to what `gigafec info MODE` shows: (stream, error, key, format, ...). */
#define gfi_stream_describe(stream, ...) gfi_mode_describe(&(stream)->about, __VA_ARGS__)

/* The family of a mode as typed, keys and all, or NULL. */
const gfi_stream_family *gfi_stream_family_find(const char *name);

/* For a family's public functions: the state of a stream of this family and role, or else NULL. */
static inline void *gfi_stream_state(const gfec_stream *stream, const gfi_stream_family *family,
                                     gfec_stream_role role) {
  return stream && stream->family == family && stream->role == role ? stream->state : NULL;
}

/* The bytes of one sample, real or complex; 1 for packed bits. */
size_t gfi_stream_sample_bytes(gfec_stream_format format);

static inline bool gfi_stream_is_complex(gfec_stream_format format) {
  return format >= GFEC_STREAM_CF32 && format <= GFEC_STREAM_CU8;
}

/* Converts `count` samples of a format from CF32 to I8, at any alignment, to floats (two for a
 * complex sample). An integer's full scale becomes 1. */
void gfi_stream_to_floats(gfec_stream_format format, const uint8_t *data, size_t count,
                          float *values);

#endif
