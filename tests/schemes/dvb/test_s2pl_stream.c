/* The stream mode s2-pl, through the public functions alone. */
#include "support/support.h"

#include <gigafec/channel.h>
#include <gigafec/s2pl.h>
#include <gigafec/scan.h>
#include <math.h>
#include <stdlib.h>

enum { FRAMES = 36, MAX_BYTES = 1464, MAX_SAMPLES = 600000, GAP_AT = 300000, GAP = 777 };

/* A recording of changing modes, with Doppler and one place where samples were dropped. */
typedef struct recording {
  uint8_t payloads[FRAMES][MAX_BYTES];
  size_t count;
  int16_t samples[2 * MAX_SAMPLES];
} recording;

static void store(recording *made, gfec_impairments *link) {
  const float *ready;
  for (size_t count; (count = gfec_impairments_pull(link, &ready)); made->count += count) {
    assert_true(made->count + count <= MAX_SAMPLES);
    for (size_t k = 0; k < 2 * count; k++)
      made->samples[2 * made->count + k] = (int16_t)lrintf(4096 * ready[k]);
  }
}

static void transmit_ready(recording *made, gfec_stream *sender, gfec_impairments *link) {
  for (gfec_stream_frame piece = {.size = sizeof piece}; !gfec_stream_pull(sender, &piece, NULL);)
    for (size_t done = 0, count = piece.bytes / 8; done < count; store(made, link))
      done += gfec_impairments_push(link, (const float *)piece.data + 2 * done, count - done);
}

static int record(void **state) {
  recording *made = *state = calloc(1, sizeof *made);
  gfec_stream *sender;
  gfec_impairments *link;
  const gfec_impairment_options channel = {.size = sizeof channel,
                                           .sps = 2.2,
                                           .carrier_offset = 0.05,
                                           .carrier_drift = 1.5e-7,
                                           .esn0_db = 13,
                                           .dc = 0.1};
  MUST(gfec_stream_create(&sender,
                          "s2-pl,sps=2.2,root=8,modcod=short-16apsk-3/4+dummy+short-8psk-3/5",
                          GFEC_TRANSMITTER, NULL, &error));
  MUST(gfec_impairments_create(&link, &channel, &error));
  uint64_t seed = 1;
  for (size_t k = 0, taken; k < FRAMES; k++) {
    const size_t bits = gfec_mode_size(gfec_s2pl_next_mode(sender), GFEC_PAYLOAD_BITS);
    random_bits(&seed, made->payloads[k], bits);
    MUST(gfec_stream_push(sender, 0, made->payloads[k], bits / 8, &taken, &error));
    assert_int_equal(taken, bits / 8);
    transmit_ready(made, sender, link);
  }
  gfec_stream_end(sender, 0);
  transmit_ready(made, sender, link);
  gfec_impairments_end(link);
  store(made, link);
  made->count -= GAP;
  memmove(made->samples + 2 * GAP_AT, made->samples + 2 * (GAP_AT + GAP),
          4 * (made->count - GAP_AT));
  gfec_impairments_destroy(link);
  gfec_stream_destroy(sender);
  return 0;
}

static int forget(void **state) {
  free(*state);
  return 0;
}

typedef struct outcome {
  size_t frames, right, gaps;
  double facts[FRAMES][4];
  gfec_s2pl_summary summary;
} outcome;

static void take_frames(outcome *out, gfec_stream *receiver, const recording *made) {
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_s2pl_frame_info info = {.size = sizeof info};
  for (; !gfec_stream_pull(receiver, &frame, NULL); out->frames++) {
    assert_true(out->frames < FRAMES);
    MUST(gfec_s2pl_last_frame(receiver, &info, &error));
    assert_int_equal(frame.ok, !memcmp(frame.data, made->payloads[out->frames], frame.bytes));
    assert_int_equal(frame.position, llround(info.sample));
    out->right += frame.ok;
    out->gaps += frame.gap;
    const double facts[] = {info.sample, info.carrier_offset, info.decoded->snr,
                            crc32_of(info.decoded->input, info.decoded->input_bytes)};
    memcpy(out->facts[out->frames], facts, sizeof facts);
  }
  assert_int_equal(gfec_s2pl_last_frame(receiver, &info, NULL), GFEC_ERROR_ARGUMENT);
}

/* Pushes pieces of random lengths below `piece` bytes, and flushes after some. */
static outcome receive(const recording *made, uint32_t threads, size_t piece) {
  const gfec_stream_options options = {
      .size = sizeof options, .format = GFEC_STREAM_CI16, .threads = threads};
  gfec_stream *receiver;
  MUST(gfec_stream_create(&receiver, "s2-pl,sps=2.2", GFEC_RECEIVER, &options, &error));
  outcome out = {.summary = {.size = sizeof out.summary}};
  uint64_t seed = piece;
  for (size_t done = 0, taken, bytes = 4 * made->count; done < bytes; done += taken) {
    const size_t wanted = random_next(&seed) % piece;
    MUST(gfec_stream_push(receiver, 0, (const char *)made->samples + done,
                          GFI_MIN(wanted, bytes - done), &taken, &error));
    if (wanted % 64 == 0)
      gfec_stream_flush(receiver);
    take_frames(&out, receiver, made);
  }
  gfec_stream_end(receiver, GFEC_ALL_LANES);
  take_frames(&out, receiver, made);
  MUST(gfec_s2pl_summarise(receiver, &out.summary, &error));
  gfec_stream_destroy(receiver);
  return out;
}

static void results_depend_on_neither_cuts_nor_threads(void **state) {
  const outcome first = receive(*state, 1, SIZE_MAX);
  assert_int_equal(first.frames, FRAMES);
  assert_int_equal(first.right, FRAMES - 1);
  assert_int_equal(first.gaps, 1);
  assert_int_equal(first.summary.dummy_frames, FRAMES / 2);
  assert_int_equal(first.summary.gold, 262140);
  assert_float_equal(first.facts[FRAMES - 1][1],
                     0.05 + 1.5e-7 * (first.facts[FRAMES - 1][0] / 2.2 + 3100), 1e-4);
  for (uint32_t threads = 1; threads <= 3; threads++) {
    const outcome other = receive(*state, threads, threads == 3 ? 1 << 20 : 999 * threads);
    assert_memory_equal(&other, &first, sizeof first);
  }
}

static void a_receiver_may_be_destroyed_while_it_works(void **state) {
  const recording *made = *state;
  const gfec_stream_options options = {
      .size = sizeof options, .format = GFEC_STREAM_CI16, .threads = 3};
  gfec_stream *receiver;
  gfec_stream_frame frame = {.size = sizeof frame};
  size_t taken;
  MUST(
      gfec_stream_create(&receiver, "dvb-s2,sps=2.2,gold=262140", GFEC_RECEIVER, &options, &error));
  MUST(gfec_stream_push(receiver, 0, made->samples, 4 * made->count, &taken, &error));
  gfec_stream_flush(receiver);
  MUST(gfec_stream_pull(receiver, &frame, &error));
  assert_memory_equal(frame.data, made->payloads[0], frame.bytes);
  gfec_stream_destroy(receiver);
}

static void a_scan_describes_the_carrier(void **state) {
  const recording *made = *state;
  const gfec_stream_options options = {
      .size = sizeof options, .format = GFEC_STREAM_CI16, .threads = 1};
  gfec_scan *scan;
  MUST(gfec_scan_create(&scan, made->samples, 4 * 100000, &options, &error));
  const gfec_carrier *carrier = gfec_scan_carrier(scan, 0);
  assert_non_null(carrier);
  assert_null(gfec_scan_carrier(scan, 1));
  assert_float_equal(carrier->frequency * carrier->sps, 0.05, 0.001);
  assert_float_equal(carrier->sps, 2.2, 1e-4);
  assert_float_equal(carrier->snr_db, 13, 0.3);
  assert_int_equal(carrier->pls_frames[79] + carrier->pls_frames[51], carrier->frames);
  size_t bins;
  const float *spectrum = gfec_scan_spectrum(scan, &bins);
  assert_float_equal(spectrum[bins * 6 / 10] - spectrum[0], 13.2, 1.5);
  gfec_scan_destroy(scan);
  for (size_t bytes = 0; bytes < 3000; bytes = 3 * bytes + 1) {
    MUST(gfec_scan_create(&scan, made->samples, bytes, &options, &error));
    assert_true(!gfec_scan_carrier(scan, 0) || !gfec_scan_carrier(scan, 0)->frames);
    gfec_scan_destroy(scan);
  }
}

/* A root is the content of the x register; it is 8 three steps before the end of its period. */
static void roots_are_gold_indices(void **state) {
  (void)state;
  static const char *const pairs[][2] = {
      {"s2-pl,root=1", "0"}, {"s2-pl,root=8", "262140"}, {"s2-pl,root=16416", "131070"}};
  for (size_t k = 0; k < GFI_COUNT(pairs); k++) {
    gfec_stream *stream;
    MUST(gfec_stream_create(&stream, pairs[k][0], GFEC_DESCRIPTION, NULL, &error));
    assert_string_equal(gfec_stream_value(stream, "gold"), pairs[k][1]);
    gfec_stream_destroy(stream);
  }
}

static void expect_refusal(const char *name, gfec_stream_options options, gfec_status status,
                           const char *words) {
  gfec_stream *stream;
  gfec_error error;
  options.size = sizeof options;
  assert_int_equal(gfec_stream_create(&stream, name, GFEC_RECEIVER, &options, &error), status);
  assert_null(stream);
  if (!strstr(error.message, words))
    fail_msg("%s: %s", name, error.message);
}

static void mistakes_are_named(void **state) {
  (void)state;
  const gfec_stream_options none = {0};
  assert_mode_refused("s2-pl,sps=2", "gfec_stream_create");
  assert_mode_refused("s2pl", "s2-pl");
  expect_refusal("s2-normal-qpsk-1/2", none, GFEC_ERROR_MODE, "gfec_mode_create");
  expect_refusal("s2-pl-x", none, GFEC_ERROR_MODE, "unknown");
  expect_refusal("s2-pl,root=8,gold=1", none, GFEC_ERROR_MODE, "262140");
  expect_refusal("s2-pl,carrier=1k", none, GFEC_ERROR_MODE, "sample rate");
  expect_refusal("s2-pl,carrier=2M", (gfec_stream_options){.sample_rate = 2e6}, GFEC_ERROR_MODE,
                 "outside");
  expect_refusal("s2-pl", (gfec_stream_options){.lanes = 2}, GFEC_ERROR_UNSUPPORTED, "one lane");
  expect_refusal("s2-pl", (gfec_stream_options){.format = GFEC_STREAM_LLR8}, GFEC_ERROR_UNSUPPORTED,
                 "complex");
  expect_refusal("s2-pl", (gfec_stream_options){.sample_rate = NAN}, GFEC_ERROR_ARGUMENT, "rate");

  gfec_stream *stream;
  size_t taken;
  gfec_stream_frame frame = {.size = sizeof frame};
  MUST(gfec_stream_create(&stream, "s2-pl", GFEC_TRANSMITTER, NULL, &error));
  assert_int_equal(gfec_stream_push(stream, 1, "", 1, &taken, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(
      gfec_s2pl_summarise(stream, &(gfec_s2pl_summary){.size = sizeof(gfec_s2pl_summary)}, NULL),
      GFEC_ERROR_ARGUMENT);
  gfec_stream_end(stream, 0);
  assert_int_equal(gfec_stream_push(stream, 0, "", 1, &taken, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_stream_pull(stream, &frame, NULL), GFEC_AGAIN);
  gfec_stream_destroy(stream);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(results_depend_on_neither_cuts_nor_threads),
                                     cmocka_unit_test(a_receiver_may_be_destroyed_while_it_works),
                                     cmocka_unit_test(a_scan_describes_the_carrier),
                                     cmocka_unit_test(roots_are_gold_indices),
                                     cmocka_unit_test(mistakes_are_named)};
  return cmocka_run_group_tests(tests, record, forget);
}
