/* Structs that grow, frames that are refused, and the choice of back end. */
#include "base/structs.h"
#include "support/link.h"

#include <gigafec/custom.h>
#include <gigafec/engine.h>
#include <gigafec/s2pl.h>
#include <stdlib.h>

enum { FIRST_FRAME_BYTES = 200, FRAMES = 5, TAIL = 24 };

/* Each makes and frees an object from one struct, with the others at their defaults. */
static gfec_status try_options(void *given, gfec_error *error) {
  gfec_mode *mode = mode_named("wifi-648-1_2");
  gfec_decoder *decoder;
  const gfec_status status = gfec_decoder_create(&decoder, mode, given, error);
  gfec_decoder_destroy(decoder);
  gfec_mode_destroy(mode);
  return status;
}

static gfec_status try_engine_options(void *given, gfec_error *error) {
  gfec_engine *engine;
  const gfec_status status = gfec_engine_create(&engine, given, error);
  gfec_engine_destroy(engine);
  return status;
}

static gfec_status try_s2pl_options(void *given, gfec_error *error) {
  gfec_s2pl_receiver *receiver;
  const gfec_status status = gfec_s2pl_receiver_create(&receiver, given, error);
  gfec_s2pl_receiver_destroy(receiver);
  return status;
}

static gfec_status try_s2pl_result(void *given, gfec_error *error) {
  static float payload[2 * GFEC_S2PL_MAX_SYMBOLS];
  gfec_s2pl_receiver *receiver;
  assert_int_equal(gfec_s2pl_receiver_create(&receiver, NULL, NULL), GFEC_OK);
  const gfec_status status = gfec_s2pl_pull(receiver, payload, GFEC_S2PL_MAX_SYMBOLS, given, error);
  gfec_s2pl_receiver_destroy(receiver);
  return status == GFEC_AGAIN ? GFEC_OK : status;
}

static const gfec_code short_code = {.size = sizeof short_code, .mode = "s2-short-qpsk-1_2"};
static const gfec_mimo two_antennas = {
    .size = sizeof two_antennas, .transmit_antennas = 2, .qam = {4, 4}};

static gfec_status try_parts(const void *code, const void *modulation, const void *mimo,
                             gfec_error *error) {
  gfec_mode *mode;
  const gfec_status status = mimo ? gfec_mode_create_mimo(&mode, code, mimo, error)
                                  : gfec_mode_create_custom(&mode, code, modulation, error);
  gfec_mode_destroy(mode);
  return status;
}
static gfec_status try_code(void *given, gfec_error *error) {
  return try_parts(given, NULL, NULL, error);
}
static gfec_status try_modulation(void *given, gfec_error *error) {
  return try_parts(&short_code, given, NULL, error);
}
static gfec_status try_mimo(void *given, gfec_error *error) {
  return try_parts(&short_code, NULL, given, error);
}

static void every_struct_takes_old_and_longer_sizes(void **state) {
  (void)state;
  static const struct {
    const char *name;
    size_t released, now; /* sizes; the first is that of version 0.1 */
    gfec_status (*try)(void *given, gfec_error *error);
    const void *members;
  } structs[] = {{"gfec_options", 32, sizeof(gfec_options), try_options, NULL},
                 {"gfec_engine_options", 40, sizeof(gfec_engine_options), try_engine_options, NULL},
                 {"gfec_s2pl_options", 24, sizeof(gfec_s2pl_options), try_s2pl_options, NULL},
                 {"gfec_s2pl_result", 56, sizeof(gfec_s2pl_result), try_s2pl_result, NULL},
                 {"gfec_code", 56, sizeof(gfec_code), try_code, &short_code},
                 {"gfec_modulation", 40, sizeof(gfec_modulation), try_modulation, NULL},
                 {"gfec_mimo", 104, sizeof(gfec_mimo), try_mimo, &two_antennas}};
  for (size_t i = 0; i < GFI_COUNT(structs); i++) {
    const size_t sizes[] = {structs[i].released, structs[i].now + TAIL, structs[i].now + TAIL,
                            structs[i].released - 8};
    for (size_t trial = 0; trial < GFI_COUNT(sizes); trial++) {
      uint8_t *given = calloc(sizes[trial], 1); /* exact, for the sanitizer */
      assert_non_null(given);
      if (structs[i].members)
        memcpy(given, structs[i].members, GFI_MIN(sizes[trial], structs[i].now));
      memcpy(given, &sizes[trial], sizeof(size_t));
      given[sizes[trial] - 1] |= trial == 2;
      gfec_error error = {GFEC_OK, ""};
      assert_int_equal(structs[i].try(given, &error), trial < 2 ? GFEC_OK : GFEC_ERROR_ARGUMENT);
      assert_true(trial < 2 || strstr(error.message, structs[i].name));
      free(given);
    }
  }
}

/* An array of frames of `size` bytes each, all for the link's codeword. */
static uint8_t *frames_of_size(test_link *link, size_t size) {
  uint8_t *array = calloc(FRAMES, size);
  assert_non_null(array);
  for (size_t i = 0; i < FRAMES; i++) {
    gfec_frame frame = link_frame(link, GFEC_BITS, link->codeword);
    frame.size = size;
    frame.ok = frame.iterations = 99;
    memcpy(array + i * size, &frame, GFI_MIN(size, sizeof frame));
  }
  return array;
}

static gfec_frame frame_at(const uint8_t *array, size_t size, size_t index) {
  gfec_frame frame = {0};
  memcpy(&frame, array + index * size, GFI_MIN(size, sizeof frame));
  return frame;
}

static void arrays_are_stepped_through_by_size(void **state) {
  (void)state;
  test_link link = link_named(NULL, "wifi-648-1_2");
  link_encode(&link);
  const size_t sizes[] = {FIRST_FRAME_BYTES, sizeof(gfec_frame), sizeof(gfec_frame) + TAIL};
  gfec_engine *engine;
  MUST(gfec_engine_create(&engine, NULL, &error));
  for (size_t trial = 0; trial < 2 * GFI_COUNT(sizes); trial++) {
    const size_t size = sizes[trial / 2];
    uint8_t *array = frames_of_size(&link, size);
    if (trial % 2)
      MUST(gfec_decode(link.decoder, (gfec_frame *)array, FRAMES, &error));
    for (size_t i = 0; i < FRAMES; i++) {
      if (trial % 2 == 0) {
        MUST(gfec_engine_submit(engine, link.mode, (gfec_frame *)(array + i * size), NULL, &error));
        MUST(gfec_engine_receive(engine, NULL, NULL, -1, &error));
      }
      const gfec_frame frame = frame_at(array, size, i);
      assert_true(frame.size == size && frame.ok == 1);
      assert_memory_equal(frame.payload, link.payload, frame.payload_bytes);
    }
    free(array);
  }
  gfec_engine_destroy(engine);
  link_close(&link);
}

static void a_refused_frame_is_named_and_costs_no_other(void **state) {
  (void)state;
  test_link link = link_named(NULL, "wifi-648-1_2");
  link_encode(&link);
  const size_t size = sizeof(gfec_frame) + TAIL;
  uint8_t *array = frames_of_size(&link, size);
  array[2 * size - 1] = 1;
  ((gfec_frame *)(array + 3 * size))->input_bytes--;
  ((gfec_frame *)(array + 4 * size))->size = 0;
  gfec_error error;
  assert_int_equal(gfec_decode(link.decoder, (gfec_frame *)array, FRAMES, &error),
                   GFEC_ERROR_ARGUMENT);
  assert_non_null(strstr(error.message, "frame 1: gfec_frame"));
  assert_non_null(strstr(error.message, "3 of 5"));
  for (size_t i = 0; i < FRAMES; i++) {
    assert_int_equal(frame_at(array, size, i).ok, i == 0 || i == 2);
    assert_int_equal(frame_at(array, size, i).iterations, 0);
  }
  free(array);
  link_close(&link);
}

static void input_that_is_stuck_at_one_fails(void **state) {
  (void)state;
  static const char *const modes[] = {"s2-short-qpsk-1_4", "nr-bg2"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    test_link link = link_named(NULL, "%s", modes[m]);
    int8_t *llr = test_array(&link.arena, link.coded_bits);
    for (int size = 2; size <= 16; size += 2) {
      gfec_frame frame = link_frame(&link, GFEC_LLR8, memset(llr, -size, link.coded_bits));
      MUST(gfec_decode(link.decoder, &frame, 1, &error));
      assert_false(frame.ok);
    }
    link_close(&link);
  }
}

static void all_ones_decode_where_they_are_a_codeword(void **state) {
  (void)state;
  test_link link = link_named(NULL, "%s", "pon-50g");
  int8_t *llr = test_array(&link.arena, link.coded_bits);
  gfec_frame frame = link_frame(&link, GFEC_LLR8, memset(llr, -20, link.coded_bits));
  MUST(gfec_decode(link.decoder, &frame, 1, &error));
  assert_true(frame.ok);
  for (size_t i = 0; i < frame.payload_bytes; i++)
    assert_int_equal(((const uint8_t *)frame.payload)[i], 0xFF);
  link_close(&link);
}

/* Every back end gives the same bits, so only a codec can tell which one it was given. */
static gfi_isa seen_isa;

static gfec_status spy_create(void **codec, gfi_arena *arena, const gfec_mode *mode,
                              const gfi_settings *settings, gfec_error *error) {
  (void)codec, (void)arena, (void)mode, (void)error;
  seen_isa = settings->isa;
  return GFEC_OK;
}

static void assert_codecs_get(const char *backend, gfi_isa isa) {
  static const gfi_codec spy = {.encoder_create = spy_create, .decoder_create = spy_create};
  const gfec_mode mode = {.codec = &spy, .batch_frames = 1};
  const gfec_options options = {.size = sizeof options, .backend = backend};
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  seen_isa = GFI_ISA_COUNT;
  MUST(gfec_encoder_create(&encoder, &mode, &options, &error));
  assert_int_equal(seen_isa, isa);
  seen_isa = GFI_ISA_COUNT;
  MUST(gfec_decoder_create(&decoder, &mode, &options, &error));
  assert_int_equal(seen_isa, isa);
  gfec_encoder_destroy(encoder);
  gfec_decoder_destroy(decoder);
}

static void the_chosen_back_end_reaches_the_codec(void **state) {
  (void)state;
  gfi_isa highest = GFI_GENERIC;
  FOR_EACH_ISA(isa) {
    setenv("GIGAFEC_BACKEND", "generic", 1);
    assert_codecs_get(gfi_isa_name(isa), isa);
    setenv("GIGAFEC_BACKEND", gfi_isa_name(isa), 1);
    assert_codecs_get(NULL, isa);
    highest = isa;
  }
  unsetenv("GIGAFEC_BACKEND");
  assert_codecs_get(NULL, highest);
  if (gfi_isa_is_avx512(highest))
    assert_codecs_get("avx512", highest);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_struct_takes_old_and_longer_sizes),
                                     cmocka_unit_test(arrays_are_stepped_through_by_size),
                                     cmocka_unit_test(a_refused_frame_is_named_and_costs_no_other),
                                     cmocka_unit_test(input_that_is_stuck_at_one_fails),
                                     cmocka_unit_test(all_ones_decode_where_they_are_a_codeword),
                                     cmocka_unit_test(the_chosen_back_end_reaches_the_codec)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
