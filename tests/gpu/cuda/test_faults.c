/* The host side of a GPU back end: its failures, its memory, and the choice of a GPU. */
#include "backend/dispatch.h"
#include "device/device.h"
#include "stand_in.h"
#include "support/support.h"

#include <gigafec/engine.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const gfec_options on_cuda = {.size = sizeof on_cuda, .backend = "cuda"};
static const stand_in_card small = {.count = 1, .multiprocessors = 1, .gibibytes = 1};
static const stand_in_card large = {.count = 2, .multiprocessors = 128, .gibibytes = 24};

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
}

static int close_devices(void **state) {
  (void)state;
  gfi_close_devices();
  stand_in_pose(small);
  return stand_in_leftovers() != 0;
}

static void assert_device_error(gfec_status status, const gfec_error *error) {
  assert_true(status == GFEC_ERROR_DEVICE || status == GFEC_ERROR_BACKEND);
  assert_non_null(strstr(error->message, status == GFEC_ERROR_DEVICE ? "failed with" : "not load"));
}

static void each_failure_in_creation_is_a_status(void **state) {
  (void)state;
  traffic flow = traffic_create("wifi-648-1_2", 1);
  long calls = 0;
  for (bool injected = true; injected; calls++) {
    gfec_decoder *decoder = NULL;
    gfec_error error;
    stand_in_fail_after(calls);
    gfec_status status = gfec_decoder_create(&decoder, flow.mode, &on_cuda, &error);
    injected = stand_in_fail_after(-1);
    if (injected)
      assert_device_error(status, &error);
    else
      assert_int_equal(status, GFEC_OK);
    gfec_decoder_destroy(decoder);
    gfi_close_devices();
    assert_int_equal(stand_in_leftovers(), 0);
  }
  assert_true(calls > 50);
  traffic_destroy(&flow);
}

static void each_failure_in_decoding_is_a_status_and_a_retry_works(void **state) {
  (void)state;
  traffic flow = traffic_create("s2-short-qpsk-3_4", 40);
  gfec_decoder *decoder;
  MUST(gfec_decoder_create(&decoder, flow.mode, &on_cuda, &error));
  long calls = 0;
  for (;; calls += 3) {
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

/* Returns how many of the frames went to a GPU. */
static uint64_t pass_through(gfec_engine *engine, const traffic *flow) {
  const uint64_t before = gfec_engine_counter(engine, GFEC_COUNT_ON_GPU);
  MUST(gfec_engine_submit_frames(engine, flow->mode, flow->frames, flow->count, NULL, &error));
  MUST(gfec_engine_receive(engine, NULL, NULL, -1, &error));
  assert_delivered(flow);
  return gfec_engine_counter(engine, GFEC_COUNT_ON_GPU) - before;
}

static gfec_engine *engine_of(const gfec_options *decoding, uint32_t threads) {
  const gfec_engine_options options = {
      .size = sizeof options, .decoding = decoding, .threads = threads};
  gfec_engine *engine;
  MUST(gfec_engine_create(&engine, &options, &error));
  return engine;
}

static void only_a_large_backlog_goes_to_a_gpu_unasked(void **state) {
  (void)state;
  traffic flow = traffic_create("s2-normal-qpsk-9_10", 530);
  gfec_engine *engine = engine_of(NULL, 1);
  stand_in_card slow = small;
  slow.hangs = true;
  stand_in_pose(slow);
  assert_int_equal(pass_through(engine, &flow), 0); /* the frames do not wait for the GPU */
  stand_in_pose(small);
  uint64_t on_gpu = 0;
  for (int i = 0; i < 100 && !on_gpu; i++)
    on_gpu = pass_through(engine, &flow);
  assert_in_range(on_gpu, 500, 529);
  flow.count = 500;
  assert_int_equal(pass_through(engine, &flow), 0);
  flow.count = 530;
  assert_int_equal(gfec_engine_gpu_failure(engine, NULL), GFEC_OK);
  stand_in_fail_after(20);
  assert_int_equal(pass_through(engine, &flow), 0);
  assert_true(stand_in_fail_after(-1));
  gfec_error reason;
  assert_device_error(gfec_engine_gpu_failure(engine, &reason), &reason);
  assert_int_equal(pass_through(engine, &flow), 0);
  gfec_engine_destroy(engine);
  traffic_destroy(&flow);
}

static void an_integrated_gpu_must_be_named(void **state) {
  (void)state;
  stand_in_card integrated = small;
  integrated.integrated = true;
  stand_in_pose(integrated);
  const gfi_device *device;
  if (gfi_open_discrete_gpu(&device, NULL) == GFEC_OK) /* this machine has a real one */
    assert_ptr_not_equal(device->driver, &gfi_cuda_driver);
  MUST(gfec_backend_select("cuda", NULL, &error));
}

static void an_old_driver_is_not_usable(void **state) {
  (void)state;
  stand_in_card old = small;
  old.old_driver = true;
  stand_in_pose(old);
  gfec_error reason;
  assert_int_equal(gfec_backend_select("cuda", NULL, &reason), GFEC_ERROR_BACKEND);
  assert_non_null(strstr(reason.message, "need a driver for CUDA"));
  assert_non_null(strstr(reason.message, "this driver is for CUDA 10.2"));
}

static void ranks_take_different_gpus(void **state) {
  (void)state;
  stand_in_pose(large);
  for (int rank = 0; rank < 3; rank++) {
    char text[256];
    setenv("SLURM_LOCALID", (char[]){(char)('0' + rank), 0}, 1);
    MUST(gfec_backend_device("cuda", text, sizeof text, &error));
    assert_non_null(strstr(text, rank == 1 ? "stand-in 1" : "stand-in 0"));
  }
  unsetenv("SLURM_LOCALID");
}

static void a_small_lifting_size_stays_on_the_cpu(void **state) {
  (void)state;
  traffic flow = traffic_create("nr-bg2,z=8", 3);
  gfec_engine *engine = engine_of(&on_cuda, 1);
  assert_int_equal(pass_through(engine, &flow), 0);
  assert_int_equal(stand_in_count().bytes, 0);
  gfec_engine_destroy(engine);
  traffic_destroy(&flow);
}

static void memory_does_not_grow_with_workers_or_modes(void **state) {
  (void)state;
  enum { WORKERS = 16, MODES = 30 };
  static const char *const sizes[] = {"normal-qpsk", "normal-16apsk", "normal-8psk",
                                      "short-qpsk",  "short-8psk",    "short-16apsk"};
  static const char *const rates[] = {"2_3", "3_4", "5_6", "8_9"};
  static const char *const others[] = {"wifi-648-1_2", "wifi-1944-5_6", "nr-bg1",
                                       "nr-bg2",       "pon-50g",       "mlc-16qam"};
  stand_in_pose(large);
  gfec_engine *engine = engine_of(&on_cuda, WORKERS);
  traffic flows[MODES];
  long bytes = 0;
  for (size_t i = 0; i < MODES; i++) {
    char name[64];
    snprintf(name, sizeof name, "s2-%s-%s", sizes[i / 4 % 6], rates[i % 4]);
    flows[i] = traffic_create(i < 24 ? name : others[i - 24], 2);
    flows[i].frames[0].snr = flows[i].frames[1].snr = 100;
    assert_int_equal(pass_through(engine, &flows[i]), 2);
    bytes = i ? bytes : stand_in_count().bytes;
  }
  print_message("%ld MiB, pinned and on the device\n", bytes >> 20);
  assert_int_equal(stand_in_count().bytes, bytes);
  assert_in_range(bytes, 1, 1 << 30);
  gfec_engine_destroy(engine);
  for (size_t i = 0; i < MODES; i++)
    traffic_destroy(&flows[i]);
}

static void a_hundred_decoders_in_turn_make_one_context(void **state) {
  (void)state;
  traffic flow = traffic_create("wifi-648-1_2", 1);
  const stand_in_counts before = stand_in_count();
  for (int i = 0; i < 100; i++) {
    gfec_decoder *decoder;
    MUST(gfec_decoder_create(&decoder, flow.mode, &on_cuda, &error));
    MUST(gfec_decode(decoder, flow.frames, 1, &error));
    gfec_decoder_destroy(decoder);
  }
  assert_int_equal(stand_in_count().contexts, before.contexts + 1);
  assert_int_equal(stand_in_count().modules, before.modules + 1);
  traffic_destroy(&flow);
}

static void integer_symbols_cross_the_bus_as_they_are(void **state) {
  (void)state;
  enum { FRAMES = 8, SYMBOLS = 32400, TABLE_BYTES = 300 << 10 };
  static const char *const names[] = {"s2-normal-qpsk-9_10", "mlc-16qam",
                                      "nr,a=64552,r1024=520,g=129600,qm=4,layers=1,rv=0"};
  for (size_t m = 0; m < GFI_COUNT(names); m++) {
    traffic flow = traffic_create(names[m], FRAMES);
    const float *symbols = flow.frames->input;
    int8_t *integers = test_array(&flow.arena, (size_t)2 * SYMBOLS);
    for (size_t i = 0; i < (size_t)2 * SYMBOLS; i++)
      integers[i] = (int8_t)(64 * symbols[i]);
    for (gfec_frame *frame = flow.frames; frame < flow.frames + FRAMES; frame++) {
      frame->format = GFEC_CI8;
      frame->input = integers;
      frame->input_bytes = (size_t)2 * SYMBOLS;
      frame->gain = 0.5F;
      frame->snr = 100;
    }
    gfec_engine *engine = engine_of(&on_cuda, 1);
    const stand_in_counts before = stand_in_count();
    assert_int_equal(pass_through(engine, &flow), FRAMES);
    assert_in_range(stand_in_count().downloaded - before.downloaded, 1, SYMBOLS * FRAMES * 2 / 3);
    assert_in_range(stand_in_count().uploaded - before.uploaded, 2 * SYMBOLS * FRAMES,
                    (2 * SYMBOLS + SYMBOLS / 4) * FRAMES +
                        2 * TABLE_BYTES); /* with level 1's bits */
    gfec_engine_destroy(engine);
    traffic_destroy(&flow);
  }
}

#define TEST(name) cmocka_unit_test_teardown(name, close_devices)

int main(void) {
  unsetenv("GIGAFEC_BACKEND");
  const struct CMUnitTest tests[] = {TEST(each_failure_in_creation_is_a_status),
                                     TEST(each_failure_in_decoding_is_a_status_and_a_retry_works),
                                     TEST(the_engine_feeds_a_named_gpu),
                                     TEST(only_a_large_backlog_goes_to_a_gpu_unasked),
                                     TEST(an_integrated_gpu_must_be_named),
                                     TEST(an_old_driver_is_not_usable),
                                     TEST(ranks_take_different_gpus),
                                     TEST(a_small_lifting_size_stays_on_the_cpu),
                                     TEST(memory_does_not_grow_with_workers_or_modes),
                                     TEST(a_hundred_decoders_in_turn_make_one_context),
                                     TEST(integer_symbols_cross_the_bus_as_they_are)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
