#include "support/coherent.h"

#include <gigafec/channel.h>
#include <math.h>
#include <stdlib.h>

static gfec_stream *describe(const char *mode) {
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, mode, GFEC_DESCRIPTION, NULL, &error));
  return stream;
}

size_t line_payload_bytes(const char *mode) {
  gfec_stream *stream = describe(mode);
  const size_t bits = strtoul(gfec_stream_value(stream, "payload_bits"), NULL, 10);
  gfec_stream_destroy(stream);
  return bits / 8;
}

line_signal line_transmit(gfi_arena *arena, const char *mode, gfec_stream_format format,
                          const uint8_t *payload, size_t payload_bytes) {
  line_signal signal = {.mode = mode, .format = format, .payload_bytes = line_payload_bytes(mode)};
  signal.frames = (payload_bytes + signal.payload_bytes - 1) / signal.payload_bytes;
  signal.payload = test_array(arena, signal.frames * signal.payload_bytes);
  uint64_t seed = payload_bytes;
  if (payload)
    memcpy(signal.payload, payload, payload_bytes);
  else
    random_bits(&seed, signal.payload, 8 * payload_bytes);
  const gfec_stream_options options = {.size = sizeof options, .format = format};
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, mode, GFEC_TRANSMITTER, &options, &error));
  for (size_t at = 0, taken; at < payload_bytes; at += taken) {
    MUST(gfec_stream_push(stream, 0, signal.payload + at, payload_bytes - at, &taken, &error));
    if (at + taken == payload_bytes)
      gfec_stream_end(stream, 0);
    gfec_stream_frame frame = {.size = sizeof frame};
    MUST(gfec_stream_pull(stream, &frame, &error));
    signal.frame_bytes = frame.bytes;
    if (!signal.data)
      signal.data = test_array(arena, signal.frames * frame.bytes);
    memcpy(signal.data + signal.bytes, frame.data, frame.bytes);
    signal.bytes += frame.bytes;
    assert_int_equal(gfec_stream_pull(stream, &frame, NULL), GFEC_AGAIN);
  }
  gfec_stream_destroy(stream);
  assert_int_equal(signal.bytes, signal.frames * signal.frame_bytes);
  return signal;
}

double line_add_noise(line_signal *signal, double ber, uint64_t seed) {
  gfec_stream *stream = describe(signal->mode);
  const double esn0_db = gfec_ofec_esn0_db(stream, ber);
  gfec_stream_destroy(stream);
  gfec_noise noise;
  gfec_noise_seed(&noise, seed, 0);
  gfec_noise_add(&noise, (float *)signal->data, signal->bytes / 8, pow(10, -esn0_db / 10));
  return esn0_db;
}

static void pull_all(gfi_arena *arena, gfec_stream *stream, line_reception *got, size_t room) {
  line_frame next = {.frame.size = sizeof next.frame, .facts.size = sizeof next.facts};
  while (gfec_stream_pull(stream, &next.frame, NULL) == GFEC_OK) {
    MUST(gfec_ofec_frame_facts(stream, &next.facts, &error));
    next.frame.data =
        memcpy(test_array(arena, next.frame.bytes), next.frame.data, next.frame.bytes);
    assert_true(got->count < room);
    got->frames[got->count++] = next;
  }
}

line_reception line_receive(gfi_arena *arena, const line_signal *signal, line_receiver how) {
  const gfec_options decoding = {
      .size = sizeof decoding, .backend = how.backend, .iterations = how.iterations};
  const gfec_stream_options options = {.size = sizeof options,
                                       .decoding = &decoding,
                                       .format = signal->format,
                                       .threads = GFI_MAX(how.threads, 1U)};
  const size_t room = signal->frames + 4;
  line_reception got = {.frames = test_array(arena, room * sizeof *got.frames)};
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, signal->mode, GFEC_RECEIVER, &options, &error));
  for (size_t at = 0, taken; at < signal->bytes; at += taken) {
    const size_t left = signal->bytes - at;
    MUST(gfec_stream_push(stream, 0, signal->data + at, how.piece ? GFI_MIN(how.piece, left) : left,
                          &taken, &error));
    assert_true(taken > 0);
    if (how.flushes)
      gfec_stream_flush(stream);
    pull_all(arena, stream, &got, room);
  }
  gfec_stream_end(stream, 0);
  pull_all(arena, stream, &got, room);
  gfec_stream_destroy(stream);
  return got;
}

bool line_frame_is(const line_frame *received, const line_signal *signal, size_t number) {
  return received->frame.bytes == signal->payload_bytes &&
         !memcmp(received->frame.data, signal->payload + number * signal->payload_bytes,
                 signal->payload_bytes);
}

void assert_line_decoded(const line_reception *received, const line_signal *signal) {
  assert_int_equal(received->count, signal->frames);
  for (size_t i = 0; i < received->count; i++) {
    const line_frame *got = &received->frames[i];
    const bool right = line_frame_is(got, signal, i);
    if (got->frame.gap || (got->frame.ok ? !right : !got->facts.edge))
      fail_msg("%s: frame %zu: right %d, ok %u, edge %u, gap %u", signal->mode, i, right,
               got->frame.ok, got->facts.edge, got->frame.gap);
  }
  assert_true(received->frames[0].facts.edge && received->frames[signal->frames - 1].facts.edge);
}

void assert_same_reception(const line_reception *a, const line_reception *b) {
  assert_int_equal(a->count, b->count);
  for (const line_frame *x = a->frames, *y = b->frames; x < a->frames + a->count; x++, y++) {
    assert_memory_equal(x->frame.data, y->frame.data, x->frame.bytes);
    assert_int_equal(x->frame.position, y->frame.position);
    assert_int_equal(x->frame.ok, y->frame.ok);
    assert_int_equal(x->frame.iterations, y->frame.iterations);
    assert_int_equal(x->facts.corrected, y->facts.corrected);
    assert_int_equal(x->facts.edge, y->facts.edge);
  }
}
