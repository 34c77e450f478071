/* The engine's kinds of submission. Each is checked in full in the caller's thread, so that a
 * worker can fail only for lack of memory or on a GPU. */
#include "base/structs.h"
#include "runtime/encoder.h"
#include "runtime/engine.h"
#include "runtime/frame.h"

gfec_status gfec_engine_submit(gfec_engine *engine, const gfec_mode *mode, gfec_frame *frame,
                               void *tag, gfec_error *error) {
  if (!engine || !mode || !frame)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_submit was given a null pointer");
  gfec_frame copy;
  GFI_TRY(gfi_import_frame(&copy, frame, mode, error));
  const gfi_submission given = {GFI_TASK_DECODE, mode, tag, .parts = 1, .item = frame};
  return gfi_engine_enqueue(engine, &given, NULL, error);
}

gfec_status gfec_engine_submit_frames(gfec_engine *engine, const gfec_mode *mode,
                                      gfec_frame *frames, size_t count, void *tag,
                                      gfec_error *error) {
  if (!engine || !mode || !frames || !count)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_engine_submit_frames was given a null pointer or no frames");
  const size_t stride = gfi_struct_size(frames);
  for (size_t i = 0; i < count; i++) {
    const void *frame = (const char *)frames + i * stride;
    gfec_frame copy;
    gfec_error reason;
    if (gfi_struct_size(frame) != stride)
      return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                      "frame %zu: gfec_frame.size is %zu, and %zu in frame 0", i,
                      gfi_struct_size(frame), stride);
    if (gfi_import_frame(&copy, frame, mode, &reason) != GFEC_OK)
      return gfi_fail(error, reason.status, "frame %zu: %.400s", i, reason.message);
  }
  const gfi_submission given = {GFI_TASK_DECODE, mode, tag, .parts = count, .item = frames};
  return gfi_engine_enqueue(engine, &given, NULL, error);
}

gfec_status gfec_engine_submit_encode(gfec_engine *engine, const gfec_mode *mode,
                                      const void *payload, size_t payload_bytes, gfec_format format,
                                      void *output, size_t output_bytes, void *tag,
                                      gfec_error *error) {
  if (!engine || !mode || !payload || !output)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_engine_submit_encode was given a null pointer");
  GFI_TRY(gfi_check_output_format(mode, format, error));
  const size_t in = gfi_bytes(mode->payload_bits), out = gfi_output_bytes(mode, format);
  const size_t frames = payload_bytes / in;
  if (!frames || payload_bytes % in)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "payload has length %zu, which is no whole number of frames of %zu",
                    payload_bytes, in);
  if (output_bytes % out || output_bytes / out != frames)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "output has length %zu; %zu frames need %zu each",
                    output_bytes, frames, out);
  const gfi_submission given = {GFI_TASK_ENCODE, mode, tag, frames, output, payload, format};
  return gfi_engine_enqueue(engine, &given, NULL, error);
}

gfec_status gfec_engine_submit_nr(gfec_engine *engine, gfec_nr_job *job,
                                  const gfec_nr_limits *limits, void *tag, gfec_error *error) {
  if (!engine)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_engine_submit_nr was given a null pointer");
  gfi_nr_work nr;
  GFI_TRY(gfi_nr_decoding_init(&nr.decoding, job, limits, error));
  const gfi_submission given = {GFI_TASK_NR_DECODE, NULL, tag,
                                .parts = gfi_nr_decoding_parts(&nr.decoding)};
  return gfi_engine_enqueue(engine, &given, &nr, error);
}

gfec_status gfec_engine_submit_nr_encode(gfec_engine *engine, const gfec_nr_grant *grant,
                                         const void *payload, size_t payload_bytes, void *sent,
                                         size_t capacity, void *tag, gfec_error *error) {
  if (!engine)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_engine_submit_nr_encode was given a null pointer");
  gfi_nr_work nr;
  GFI_TRY(
      gfi_nr_check_encoding(&nr.encoding, grant, payload, payload_bytes, sent, capacity, error));
  const gfi_submission given = {GFI_TASK_NR_ENCODE, NULL,         tag,
                                .parts = 1,         .item = sent, .payload = payload};
  return gfi_engine_enqueue(engine, &given, &nr, error);
}
