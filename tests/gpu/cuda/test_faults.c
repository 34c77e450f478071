/* What a failing GPU does to callers, and when the engine takes a GPU by itself. */
#include "backend/dispatch.h"
#include "runtime/worker_context.h"
#include "stand_in.h"
#include "support/support.h"

#include <gigafec/engine.h>
#include <stdlib.h>
#include <string.h>

static const gfec_options on_cuda = {.size = sizeof on_cuda, .backend = "cuda"};

/* Frames that all carry one payload, as clean symbols. */
typedef struct traffic {
  gfi_arena arena;
  gfec_mode *mode;
  uint8_t *sent;
  gfec_frame *frames;
  size_t count;
} traffic;

static traffic traffic_create(const char *name, size_t count) {
  traffic made = {.count = count};
  MUST(gfec_mode_create(&made.mode, name, &error));
  const size_t bits = gfec_mode_size(made.mode, GFEC_PAYLOAD_BITS), bytes = gfi_bytes(bits);
  const size_t input_bytes = 2 * sizeof(float) * gfec_mode_size(made.mode, GFEC_SYMBOLS);
  void *symbols = test_array(&made.arena, input_bytes);
  made.sent = test_array(&made.arena, bytes);
  made.frames = test_array(&made.arena, count * sizeof(gfec_frame));
  random_bits(&(uint64_t){1}, made.sent, bits);
  gfec_encoder *encoder;
  MUST(gfec_encoder_create(&encoder, made.mode, NULL, &error));
  MUST(gfec_encode(encoder, made.sent, bytes, GFEC_CF32, symbols, input_bytes, &error));
  gfec_encoder_destroy(encoder);
  for (size_t i = 0; i < count; i++)
    made.frames[i] = (gfec_frame){.size = sizeof(gfec_frame),
                                  .input = symbols,
                                  .input_bytes = input_bytes,
                                  .payload = test_array(&made.arena, bytes),
                                  .payload_bytes = bytes,
                                  .gain = 1,
                                  .snr = 10};
  return made;
}

/* Also wipes the payloads for the next time. */
static void assert_delivered(const traffic *flow) {
  for (gfec_frame *frame = flow->frames; frame < flow->frames + flow->count; frame++) {
    assert_true(frame->ok);
    assert_memory_equal(frame->payload, flow->sent, frame->payload_bytes);
    memset(frame->payload, 0, frame->payload_bytes);
  }
}

static void traffic_destroy(traffic *flow) {
  gfec_mode_destroy(flow->mode);
  gfi_arena_free(&flow->arena);
  assert_int_equal(stand_in_leftovers(), 0);
}

static void assert_device_error(gfec_status status, const gfec_error *error) {
  assert_int_equal(status, GFEC_ERROR_DEVICE);
  assert_non_null(strstr(error->message, "failed with"));
}

static void each_failure_in_creation_is_a_status(void **state) {
  (void)state;
  traffic flow = traffic_create("wifi-648-1_2", 1);
  long calls = 0;
  for (bool injected = true; injected; calls++) {
    gfec_decoder *decoder = NULL;
    gfec_encoder *encoder = NULL;
    gfec_error error;
    stand_in_fail_after(calls);
    gfec_status status = gfec_decoder_create(&decoder, flow.mode, &on_cuda, &error);
    if (status == GFEC_OK)
      status = gfec_encoder_create(&encoder, flow.mode, &on_cuda, &error);
    injected = stand_in_fail_after(-1);
    if (injected)
      assert_device_error(status, &error);
    else
      assert_int_equal(status, GFEC_OK);
    gfec_decoder_destroy(decoder);
    gfec_encoder_destroy(encoder);
    assert_int_equal(stand_in_leftovers(), 0);
  }
  assert_true(calls > 50);
  traffic_destroy(&flow);
}

static void each_failure_in_decoding_is_a_status_and_a_retry_works(void **state) {
  (void)state;
  traffic flow = traffic_create("s2-short-qpsk-3_4", 11);
  gfec_decoder *decoder;
  MUST(gfec_decoder_create(&decoder, flow.mode, &on_cuda, &error));
  long calls = 0;
  for (;; calls++) {
    gfec_error failure;
    stand_in_fail_after(calls);
    const gfec_status status = gfec_decode(decoder, flow.frames, flow.count, &failure);
    if (!stand_in_fail_after(-1))
      break;
    assert_device_error(status, &failure);
    MUST(gfec_decode(decoder, flow.frames, flow.count, &error));
    assert_delivered(&flow);
  }
  assert_delivered(&flow);
  assert_true(calls > 15);
  gfec_decoder_destroy(decoder);
  traffic_destroy(&flow);
}

static void the_engine_feeds_a_named_gpu(void **state) {
  (void)state;
  traffic flow = traffic_create("wifi-1944-5_6", 40);
  const gfec_engine_options options = {.size = sizeof options, .decoding = &on_cuda, .threads = 2};
  gfec_engine *engine;
  MUST(gfec_engine_create(&engine, &options, &error));
  for (size_t i = 0; i < flow.count; i++)
    MUST(gfec_engine_submit(engine, flow.mode, &flow.frames[i], NULL, &error));
  for (size_t i = 0; i < flow.count; i++)
    MUST(gfec_engine_receive(engine, NULL, NULL, -1, &error));
  assert_int_equal(gfec_engine_counter(engine, GFEC_COUNT_ON_GPU), flow.count);
  gfec_engine_destroy(engine);
  assert_delivered(&flow);
  traffic_destroy(&flow);
}

/* One worker takes the whole backlog. Returns how many frames went to the GPU. */
static size_t work_off(const traffic *flow) {
  gfi_arena arena = {0};
  gfi_settings settings;
  gfi_worker_context *context;
  MUST(gfi_settings_open(&settings, &arena, NULL, &error));
  MUST(gfi_worker_context_create(&context, &arena, &settings, true, &error));
  gfi_request *requests = test_array(&arena, flow->count * sizeof *requests);
  gfi_backlog backlog = {.queues = test_array(&arena, sizeof *backlog.queues), .workers = 1};
  for (size_t i = 0; i < flow->count; i++) {
    requests[i] =
        (gfi_request){.given = {.mode = flow->mode, .parts = 1, .item = &flow->frames[i]}};
    gfi_backlog_add(&backlog, &requests[i]);
  }
  size_t on_gpu = 0;
  while (backlog.queue_count) {
    const gfi_batch *batch = gfi_worker_context_take(context, &backlog, 0, &(int64_t){0});
    gfi_worker_context_run(context);
    assert_int_equal(batch->outcome.status, GFEC_OK);
    on_gpu += batch->on_gpu;
  }
  gfi_arena_free(&arena);
  assert_delivered(flow);
  return on_gpu;
}

static void only_a_large_backlog_goes_to_a_gpu_unasked(void **state) {
  (void)state;
  traffic flow = traffic_create("s2-normal-qpsk-9_10", 530);
  assert_in_range(work_off(&flow), 500, 529);
  stand_in_fail_after(200);
  assert_int_equal(work_off(&flow), 0);
  assert_true(stand_in_fail_after(-1));
  flow.count = 500;
  assert_int_equal(work_off(&flow), 0);
  traffic_destroy(&flow);
}

int main(void) {
  unsetenv("GIGAFEC_BACKEND");
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(each_failure_in_creation_is_a_status),
      cmocka_unit_test(each_failure_in_decoding_is_a_status_and_a_retry_works),
      cmocka_unit_test(the_engine_feeds_a_named_gpu),
      cmocka_unit_test(only_a_large_backlog_goes_to_a_gpu_unasked)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
