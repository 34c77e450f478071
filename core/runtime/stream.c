/* The public stream: checks arguments, joins samples that a push cut in two, and calls the family.
 */
#include "mode/stream.h"

#include "backend/dispatch.h"
#include "base/cores.h"
#include "base/structs.h"
#include "mode/registry.h"

#include <math.h>

enum { MAX_THREADS = 1024 };

static gfec_status take_options(gfec_stream *stream, const gfec_stream_options *given,
                                gfec_error *error) {
  gfec_stream_options options;
  GFI_TRY(GFI_IMPORT(&options, given, gfec_stream_options, reserved, error));
  if (options.reserved)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_stream_options.reserved must be zero");
  if ((unsigned)options.format > GFEC_STREAM_U8)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%d is no gfec_stream_format", options.format);
  if (options.lanes > GFI_MAX_LANES)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a stream has at most %d lanes, not %u",
                    GFI_MAX_LANES, options.lanes);
  if (options.threads > MAX_THREADS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a stream has at most %d threads, not %u",
                    MAX_THREADS, options.threads);
  if (!isfinite(options.sample_rate) || options.sample_rate < 0)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the sample rate cannot be %g Hz",
                    options.sample_rate);
  GFI_TRY(gfi_settings_from(&stream->settings, options.decoding, error));
  GFI_TRY(GFI_IMPORT(&stream->decoding, options.decoding, gfec_options, last_stage, error));
  stream->format = options.format;
  stream->lanes = GFI_MAX(options.lanes, 1U);
  stream->threads = options.threads ? options.threads : gfi_usable_cores();
  stream->sample_rate = options.sample_rate;
  return GFEC_OK;
}

static gfec_status build(gfec_stream *stream, const char *name, const gfec_stream_options *options,
                         gfec_error *error) {
  gfi_spec spec;
  stream->about.name = name;
  GFI_TRY(gfi_mode_parse(&stream->about, &spec, error));
  stream->family = gfi_stream_family_find(name);
  if (!stream->family && gfi_scheme_find(spec.name))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "%.80s is no stream mode: its frames go through gfec_mode_create", spec.name);
  if (!stream->family)
    return gfi_unknown_mode(&spec, error);
  GFI_TRY(take_options(stream, options, error));
  GFI_TRY(stream->family->create(stream, &spec, error));
  GFI_ASSERT(stream->unit && stream->unit <= GFI_MAX_UNIT_BYTES);
  GFI_ASSERT(stream->ops || stream->role == GFEC_DESCRIPTION);
  return gfi_spec_check_used(&spec, error);
}

gfec_status gfec_stream_create(gfec_stream **stream, const char *name, gfec_stream_role role,
                               const gfec_stream_options *options, gfec_error *error) {
  if (stream)
    *stream = NULL;
  if (!stream || !name)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_stream_create was given a null pointer");
  if ((unsigned)role > GFEC_DESCRIPTION)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%d is no gfec_stream_role", role);
  gfi_arena arena = {0};
  gfec_stream *made = GFI_NEW(&arena, gfec_stream, 1);
  if (!made)
    return gfi_no_memory(error);
  made->about.arena = arena;
  made->arena = &made->about.arena;
  made->role = role;
  made->unit = 1;
  const gfec_status status = build(made, name, options, error);
  if (status == GFEC_OK)
    *stream = made;
  else
    gfec_stream_destroy(made);
  return status;
}

void gfec_stream_destroy(gfec_stream *stream) {
  if (stream)
    gfi_arena_free(stream->arena);
}

static gfec_status check_running(const gfec_stream *stream, gfec_error *error) {
  if (stream->role != GFEC_DESCRIPTION)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a GFEC_DESCRIPTION neither takes nor gives data");
}

gfec_status gfec_stream_push(gfec_stream *stream, uint32_t lane, const void *data, size_t bytes,
                             size_t *taken, gfec_error *error) {
  if (taken)
    *taken = 0;
  if (!stream || !taken || (bytes && !data))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_stream_push was given a null pointer");
  GFI_TRY(check_running(stream, error));
  if (lane >= stream->lanes || stream->lane[lane].ended)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "lane %u %s", lane,
                    lane < stream->lanes ? "has ended" : "does not exist");
  if (!bytes)
    return GFEC_OK;
  stream->draining = false;
  struct gfi_stream_lane *input = &stream->lane[lane];
  const uint8_t *from = data;
  size_t copied = 0;
  if (input->held && input->held + bytes >= stream->unit) {
    const size_t missing = stream->unit - input->held;
    memcpy(input->partial + input->held, from, missing);
    GFI_TRY(stream->ops->push(stream, lane, input->partial, stream->unit, &copied, error));
    if (!copied)
      return GFEC_OK;
    input->held = 0;
    *taken = missing;
  }
  const size_t rest = (bytes - *taken) % stream->unit, whole = bytes - *taken - rest;
  if (whole) {
    copied = 0;
    const gfec_status status =
        stream->ops->push(stream, lane, from + *taken, whole, &copied, error);
    *taken += copied;
    if (status != GFEC_OK || copied < whole)
      return status;
  }
  memcpy(input->partial + input->held, from + *taken, rest);
  input->held += (uint8_t)rest;
  *taken = bytes;
  return GFEC_OK;
}

void gfec_stream_end(gfec_stream *stream, uint32_t lane) {
  if (!stream)
    return;
  stream->ended = true;
  for (size_t i = 0; i < stream->lanes; i++) {
    stream->lane[i].ended |= lane == i || lane == GFEC_ALL_LANES;
    stream->ended &= stream->lane[i].ended;
  }
  stream->draining |= stream->ended;
}

void gfec_stream_flush(gfec_stream *stream) {
  if (stream)
    stream->draining = true;
}

gfec_status gfec_stream_pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  if (!stream || !frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_stream_pull was given a null pointer");
  GFI_TRY(check_running(stream, error));
  gfec_stream_frame result;
  GFI_TRY(GFI_IMPORT(&result, frame, gfec_stream_frame, iterations, error));
  result = (gfec_stream_frame){.size = sizeof result};
  const gfec_status status = stream->ops->pull(stream, &result, error);
  if (status == GFEC_AGAIN)
    return gfi_fail(error, GFEC_AGAIN, "%s",
                    stream->ended ? "the stream has no more frames" : "more input is needed");
  if (status == GFEC_OK)
    GFI_EXPORT(frame, &result);
  return status;
}

const char *gfec_stream_name(const gfec_stream *stream) {
  return stream ? stream->about.name : NULL;
}

const char *gfec_stream_key(const gfec_stream *stream, size_t index) {
  return stream ? gfec_mode_key(&stream->about, index) : NULL;
}

const char *gfec_stream_value(const gfec_stream *stream, const char *key) {
  return stream ? gfec_mode_value(&stream->about, key) : NULL;
}
