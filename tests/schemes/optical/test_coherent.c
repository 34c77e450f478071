/* The receivers of the coherent line codes, on short signals. */
#include "support/coherent.h"

#include <complex.h>
#include <math.h>

static int make_arena(void **state) {
  static gfi_arena arena;
  *state = &arena;
  return 0;
}

static int free_arena(void **state) {
  gfi_arena_free(*state);
  return 0;
}

static line_signal send_frames(gfi_arena *arena, const char *mode, gfec_stream_format format,
                               size_t frames) {
  return line_transmit(arena, mode, format, NULL, frames * line_payload_bytes(mode));
}

static line_reception receive(gfi_arena *arena, const line_signal *signal) {
  return line_receive(arena, signal, (line_receiver){0});
}

static void assert_all_right(const line_reception *got, const line_signal *signal) {
  assert_line_decoded(got, signal);
  for (size_t i = 0; i < got->count; i++)
    assert_true(got->frames[i].frame.ok);
}

static float complex *samples_of(const line_signal *signal) {
  return (float complex *)signal->data;
}

/* Replaces `count` samples at `at` with `zeros` zeros, which are no more. */
static void splice(line_signal *signal, size_t at, size_t count, size_t zeros) {
  uint8_t *start = signal->data + 8 * at;
  memmove(start + 8 * zeros, start + 8 * count, signal->bytes - 8 * (at + count));
  memset(start, 0, 8 * zeros);
  signal->bytes -= 8 * (count - zeros);
}

static const char *const modes[] = {"ofec-16qam",  "ofec-qpsk", "ofec,encoders=2,qam=4",
                                    "ofec,qam=16", "staircase", "cfec"};

static void test_one_short_frame_comes_back(void **state) {
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    for (int has_symbols = 0; has_symbols < 2; has_symbols++) {
      const line_signal signal = line_transmit(
          *state, modes[m], has_symbols ? GFEC_STREAM_CF32 : GFEC_STREAM_BITS, NULL, 1000);
      const line_reception got = receive(*state, &signal);
      assert_all_right(&got, &signal);
      assert_int_equal(got.frames[0].facts.corrected, 0);
      gfi_arena_free(*state);
    }
}

/* Bare oFEC and the staircase code have no scrambler, so zeros give constant symbols. */
static void test_a_payload_of_zeros_comes_back(void **state) {
  for (size_t m = 2; m < 5; m++) {
    const size_t bytes = 2 * line_payload_bytes(modes[m]);
    const line_signal signal =
        line_transmit(*state, modes[m], GFEC_STREAM_CF32, test_array(*state, bytes), bytes);
    const line_reception got = receive(*state, &signal);
    assert_all_right(&got, &signal);
  }
}

static void test_silence_is_never_ok(void **state) {
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    for (int has_symbols = 0; has_symbols < 2; has_symbols++) {
      line_signal signal =
          send_frames(*state, modes[m], has_symbols ? GFEC_STREAM_CF32 : GFEC_STREAM_BITS, 1);
      signal.format = has_symbols ? GFEC_STREAM_CF32 : GFEC_STREAM_LLR8;
      signal.bytes *= has_symbols ? 1 : 8;
      signal.data = test_array(*state, signal.bytes);
      const line_reception got = receive(*state, &signal);
      assert_int_equal(got.count, has_symbols && m < 2 ? 0 : 1);
      assert_false(got.count && got.frames[0].frame.ok);
      gfi_arena_free(*state);
    }
}

static void test_unsigned_silence_is_never_ok(void **state) {
  for (size_t m = 2; m < 5; m++)
    for (int value = 127; value <= 128; value++) {
      line_signal signal = send_frames(*state, modes[m], GFEC_STREAM_CF32, 1);
      signal.format = GFEC_STREAM_CU8;
      memset(signal.data, value, signal.bytes /= sizeof(float));
      assert_false(receive(*state, &signal).frames[0].frame.ok);
    }
}

static void test_back_ends_and_cuts_agree(void **state) {
  static const struct {
    const char *mode;
    size_t frames;
    double ber;
  } cases[] = {{"ofec-qpsk", 1, 2.2e-2}, {"ofec,encoders=2", 2, 2.2e-2}, {"cfec", 1, 1.3e-2}};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    line_signal signal = send_frames(*state, cases[i].mode, GFEC_STREAM_CF32, cases[i].frames);
    line_add_noise(&signal, cases[i].ber, i);
    const line_reception expected = line_receive(*state, &signal, (line_receiver){.iterations = 2});
    assert_true(expected.frames[0].facts.corrected > 1000);
    FOR_EACH_ISA(isa) {
      const line_reception got = line_receive(
          *state, &signal,
          (line_receiver){.backend = gfi_isa_name(isa), .iterations = 2, .piece = 1001 + isa});
      assert_same_reception(&got, &expected);
    }
  }
}

/* Past the end of the first stretch, and with errors left, which any difference would change. */
static void test_threads_agree(void **state) {
  line_signal signal = send_frames(*state, "ofec,encoders=2", GFEC_STREAM_CF32, 69);
  line_add_noise(&signal, 2e-2, 3);
  const line_reception expected = line_receive(*state, &signal, (line_receiver){.iterations = 1});
  assert_false(line_frame_is(&expected.frames[64], &signal, 64));
  for (uint32_t threads = 2; threads <= 3; threads++) {
    const line_receiver how = {
        .iterations = 1, .threads = threads, .piece = 3000001, .flushes = threads == 3};
    const line_reception got = line_receive(*state, &signal, how);
    assert_same_reception(&got, &expected);
  }
}

static void test_any_orientation_scale_and_start(void **state) {
  const line_signal sent = send_frames(*state, "ofec-16qam", GFEC_STREAM_CF32, 2);
  const size_t frame = sent.frame_bytes / 8;
  line_signal signal = sent;
  signal.data = test_array(*state, sent.bytes);
  for (unsigned kind = 0; kind < 8; kind++) {
    const size_t swapped = kind & 1, start = frame - 100001 - 7 * kind; /* odd and even */
    const float complex gains[2] = {powf(1e3F, (float)kind - 4) * cexpf(I * (float)kind),
                                    powf(1e3F, (float)kind - 4) * 2 * cexpf(-2 * I * (float)kind)};
    signal.bytes = sent.bytes - 8 * start;
    for (size_t n = start; n < 2 * frame; n++) {
      const size_t p = n % 2 ^ swapped;
      const float complex value = samples_of(&sent)[n ^ swapped];
      samples_of(&signal)[n - start] = gains[p] * (kind >> (1 + p) & 1 ? conjf(value) : value);
    }
    const line_reception got = receive(*state, &signal);
    assert_int_equal(got.count, 1);
    assert_true(got.frames[0].frame.ok && line_frame_is(&got.frames[0], &sent, 1));
    assert_int_equal(got.frames[0].frame.position, frame - start);
    const gfec_ofec_facts *facts = &got.frames[0].facts;
    assert_int_equal(facts->swapped | facts->conjugated[0] << 1 | facts->conjugated[1] << 2, kind);
  }
}

static void test_a_slip_costs_one_frame(void **state) {
  static const size_t slips[] = {2, 128, 14592 /* a whole part */, 200001};
  for (size_t i = 0; i < GFI_COUNT(slips); i++) {
    line_signal signal = send_frames(*state, "ofec-qpsk", GFEC_STREAM_CF32, 3);
    const size_t frame = signal.frame_bytes / 8;
    splice(&signal, frame + 1000, slips[i], 0);
    const line_reception got = receive(*state, &signal);
    assert_int_equal(got.count, 3);
    for (size_t f = 0; f < 3; f++) {
      assert_int_equal(got.frames[f].frame.ok, f != 1);
      assert_int_equal(line_frame_is(&got.frames[f], &signal, f), f != 1);
      assert_int_equal(got.frames[f].frame.gap, f == 2);
    }
    assert_int_equal(got.frames[2].frame.position, 2 * frame - slips[i]);
    gfi_arena_free(*state);
  }
}

static void test_frames_keep_their_places(void **state) {
  line_signal signal = send_frames(*state, "ofec-qpsk", GFEC_STREAM_CF32, 7);
  const size_t frame = signal.frame_bytes / 8;
  splice(&signal, 2 * frame, 3 * frame, 3 * frame);
  splice(&signal, 0, 66, 66); /* the first and the last head */
  splice(&signal, 6 * frame, 66, 66);
  samples_of(&signal)[frame + 5001] = NAN;
  samples_of(&signal)[frame + 6400] = INFINITY; /* a pilot */
  const line_reception got = receive(*state, &signal);
  assert_line_decoded(&got, &signal);
  for (size_t f = 0; f < 7; f++)
    assert_int_equal(got.frames[f].frame.ok, f < 2 || f > 4);
  assert_int_equal(got.frames[1].facts.erased, 1);
}

/* A waveform generator repeats its pattern, and with it the encoders' start. */
static void test_a_repeated_signal_decodes(void **state) {
  line_signal signal = send_frames(*state, "ofec-qpsk", GFEC_STREAM_CF32, 2);
  memcpy(signal.data + signal.frame_bytes, signal.data, signal.frame_bytes);
  memcpy(signal.payload + signal.payload_bytes, signal.payload, signal.payload_bytes);
  line_add_noise(&signal, 1e-3, 1);
  const line_reception got = receive(*state, &signal);
  assert_all_right(&got, &signal);
}

/* Without a CRC, `ok` rests on the codewords alone. */
static void test_damage_is_never_ok(void **state) {
  for (size_t m = 2; m < 5; m++) {
    line_signal signal = send_frames(*state, modes[m], GFEC_STREAM_BITS, 6);
    uint64_t seed = m;
    random_bits(&seed, signal.data + 2 * signal.frame_bytes, 4 * signal.frame_bytes);
    const line_reception got = receive(*state, &signal);
    assert_false(got.frames[2].frame.ok);
    assert_true(got.frames[0].frame.ok && got.frames[5].frame.ok);
    for (size_t f = 0; f < 6; f++)
      assert_true(!got.frames[f].frame.ok || line_frame_is(&got.frames[f], &signal, f));
  }
}

static void test_corrections_are_counted(void **state) {
  for (size_t m = 0; m < 5; m++) {
    line_signal signal = send_frames(*state, modes[m], GFEC_STREAM_BITS, 2);
    for (size_t i = 0; i < 100; i++)
      gfi_flip_bit(signal.data, 1499 * i);
    const line_reception got = receive(*state, &signal);
    assert_line_decoded(&got, &signal);
    /* Bare oFEC has no CRC to confirm an edge frame with this share of hard errors. */
    const bool is_bare_ofec = !strcmp(modes[m], "ofec") || !strncmp(modes[m], "ofec,", 5);
    assert_int_equal(got.frames[0].frame.ok,
                     !is_bare_ofec || got.frames[0].facts.pre_fec_ber <= 3e-4);
    assert_true(got.frames[1].frame.ok);
    assert_true(line_frame_is(&got.frames[0], &signal, 0));
    assert_int_equal(got.frames[0].facts.corrected, 100);
    assert_int_equal(got.frames[1].facts.corrected, 0);
    gfi_arena_free(*state);
  }
}

static void assert_refused(const char *mode, gfec_stream_role role, gfec_stream_options options,
                           gfec_status expected) {
  gfec_stream *stream;
  options.size = sizeof options;
  assert_int_equal(gfec_stream_create(&stream, mode, role, &options, NULL), expected);
}

static void test_refusals(void **state) {
  (void)state;
  static const char *const wrong[] = {"ofec-8qam", "ofec,encoders=3", "ofec,qam=64",
                                      "ofec-16qam,encoders=2", "staircase,qam=4"};
  for (size_t i = 0; i < GFI_COUNT(wrong); i++)
    assert_refused(wrong[i], GFEC_DESCRIPTION, (gfec_stream_options){0}, GFEC_ERROR_MODE);
  assert_refused("cfec", GFEC_RECEIVER, (gfec_stream_options){.lanes = 2}, GFEC_ERROR_UNSUPPORTED);
  assert_refused("ofec", GFEC_RECEIVER, (gfec_stream_options){.format = GFEC_STREAM_F32},
                 GFEC_ERROR_UNSUPPORTED);
  assert_refused("ofec", GFEC_TRANSMITTER, (gfec_stream_options){.format = GFEC_STREAM_LLR8},
                 GFEC_ERROR_UNSUPPORTED);
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, "ofec-16qam", GFEC_DESCRIPTION, NULL, &error));
  gfec_ofec_facts facts = {.size = sizeof facts};
  assert_int_equal(gfec_ofec_frame_facts(stream, &facts, NULL), GFEC_ERROR_ARGUMENT);
  assert_float_equal(gfec_ofec_esn0_db(stream, 2.0e-2), 12.71, 0.005);
  assert_float_equal(gfec_ofec_input_ber(stream, 12.53), 2.2e-2, 1e-4);
  assert_true(isnan(gfec_ofec_esn0_db(stream, 0)) && isnan(gfec_ofec_input_ber(NULL, 1)));
  gfec_stream_destroy(stream);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, make_arena, free_arena)

int main(void) {
  const struct CMUnitTest tests[] = {TEST(test_one_short_frame_comes_back),
                                     TEST(test_a_payload_of_zeros_comes_back),
                                     TEST(test_silence_is_never_ok),
                                     TEST(test_unsigned_silence_is_never_ok),
                                     TEST(test_back_ends_and_cuts_agree),
                                     TEST(test_threads_agree),
                                     TEST(test_any_orientation_scale_and_start),
                                     TEST(test_a_slip_costs_one_frame),
                                     TEST(test_frames_keep_their_places),
                                     TEST(test_a_repeated_signal_decodes),
                                     TEST(test_damage_is_never_ok),
                                     TEST(test_corrections_are_counted),
                                     TEST(test_refusals)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
