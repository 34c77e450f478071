/* PLFRAMEs against GNU Radio's known answers, and the receiver on awkward streams. */
#include "schemes/dvb/s2pl/format.h"
#include "support/plstream.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PLS, GOLD, MODE, SYMBOLS, PLS_BITS, PROBES, WEIGHTED_SUM };
enum { QPSK_1_2 = 18, PSK8_3_5 = 50, APSK16_2_3 = 74, APSK32_3_4 = 98, PILOTS = 1 }; /* short */
enum { NORMAL_QPSK_3_4 = 28, VLSNR_SET_2 = 131, PIECE = 5000 };

static float complex payload[GFEC_S2PL_MAX_SYMBOLS], frame[GFEC_S2PL_MAX_SYMBOLS];

static size_t encode_known(const char *name) {
  uint8_t bits[8100];
  gfec_mode *mode;
  gfec_encoder *encoder;
  MUST(gfec_mode_create(&mode, name, &error));
  MUST(gfec_encoder_create(&encoder, mode, NULL, &error));
  const size_t count = gfec_mode_size(mode, GFEC_SYMBOLS);
  known_payload(bits, gfec_mode_size(mode, GFEC_PAYLOAD_BITS));
  MUST(gfec_encode(encoder, bits, gfec_mode_size(mode, GFEC_PAYLOAD_BITS) / 8, GFEC_CF32, payload,
                   count * sizeof *payload, &error));
  gfec_encoder_destroy(encoder);
  gfec_mode_destroy(mode);
  return count;
}

static void expect_near(char **text, double complex value, double tolerance) {
  assert_true(fabs(creal(value) - strtod(*text, text)) <= tolerance);
  assert_true(fabs(cimag(value) - strtod(*text, text)) <= tolerance);
}

static void check_frame(const table *row, unsigned pls, size_t length) {
  uint64_t bits = 0;
  for (size_t k = 26; k < 90; k++) {
    const float complex zero = (k % 2 ? -1 + I : 1 + I) * (pls >= 128 ? I : 1);
    bits = bits << 1 | (crealf(frame[k] * conjf(zero)) < 0);
  }
  assert_int_equal(bits, strtoull(row->cells[PLS_BITS], NULL, 16));
  char *text = row->cells[PROBES];
  expect_near(&text, frame[26], 1e-5);
  expect_near(&text, frame[90], 1e-5);
  expect_near(&text, frame[length - 1], 1e-5);
  double complex sum = 0;
  for (size_t k = 0; k < length; k++)
    sum += (double complex)frame[k] * (double)(1 + k % 7);
  text = row->cells[WEIGHTED_SUM];
  expect_near(&text, sum, 0.1);
}

static void frames_match_the_known_answers(void **state) {
  (void)state;
  table rows = table_open(data_path("s2pl-frames.tsv"));
  size_t checked = 0, count = 0;
  for (unsigned encoded = 0; table_next(&rows); checked++) {
    const unsigned pls = (unsigned)strtoul(rows.cells[PLS], NULL, 10);
    const size_t length = strtoul(rows.cells[SYMBOLS], NULL, 10);
    assert_int_equal(gfec_s2pl_symbols(pls), length);
    assert_string_equal(pls ? gfec_s2pl_mode_name(pls) : "dummy", rows.cells[MODE]);
    if (pls / 2 != encoded)
      count = pls ? encode_known(rows.cells[MODE]) : 0;
    encoded = pls / 2;
    gfec_s2pl_framer *framer;
    MUST(gfec_s2pl_framer_create(&framer, (uint32_t)strtoul(rows.cells[GOLD], NULL, 10), &error));
    MUST(gfec_s2pl_frame(framer, pls, count ? payload : NULL, count, frame, length, &error));
    gfec_s2pl_framer_destroy(framer);
    check_frame(&rows, pls, length);
  }
  assert_int_equal(checked, 216);
}

static void values_without_a_mode(void **state) {
  (void)state;
  static const unsigned lengths[][2] = {{3, 3330},    {46, 0},     {116, 0}, {127, 0}, {129, 33282},
                                        {131, 16686}, {255, 6714}, {256, 0}, {~0U, 0}};
  for (size_t k = 0; k < GFI_COUNT(lengths); k++) {
    assert_int_equal(gfec_s2pl_symbols(lengths[k][0]), lengths[k][1]);
    assert_null(gfec_s2pl_mode_name(lengths[k][0]));
  }
}

static void add_mixture(plstream *stream) {
  static const unsigned pattern[] = {APSK32_3_4 + PILOTS, 0, QPSK_1_2,  PSK8_3_5 + PILOTS,
                                     APSK16_2_3,          0, APSK32_3_4};
  for (size_t k = 0; k < GFI_COUNT(pattern); k++)
    plstream_add_frames(stream, pattern[k], 1);
}

static void every_back_end_follows_a_changing_mode(void **state) {
  (void)state;
  plstream stream = {.seed = 1};
  add_mixture(&stream);
  plstream_impair(&stream, -0.11, 0, 16);
  FOR_EACH_ISA(isa) {
    const gfec_s2pl_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
    const plstream_outcome out = plstream_receive(&stream, &options, PIECE);
    assert_int_equal(out.count, stream.frames);
    assert_int_equal(out.right, stream.frames);
    for (size_t k = 0; k < out.count; k++) {
      assert_true(fabs(out.result[k].frequency + 0.11) < 1e-5);
      assert_true(fabsf(10 * log10f(out.result[k].snr) - 16) < 0.5F);
      assert_false(out.result[k].mirrored);
    }
  }
  plstream_free(&stream);
}

static void results_do_not_depend_on_the_pieces(void **state) {
  (void)state;
  plstream stream = {.seed = 2};
  plstream_add_silence(&stream, 140001);
  add_mixture(&stream);
  plstream_add_silence(&stream, 777);
  plstream_add_frames(&stream, NORMAL_QPSK_3_4, 1);
  plstream_impair(&stream, 0.02, 0, 17);
  const plstream_outcome whole = plstream_receive(&stream, NULL, SIZE_MAX);
  const plstream_outcome cut = plstream_receive(&stream, NULL, 37);
  assert_int_equal(whole.right, stream.frames);
  assert_int_equal(cut.count, whole.count);
  assert_int_equal(cut.checksum, whole.checksum);
  assert_memory_equal(cut.result, whole.result, sizeof whole.result);
  plstream_free(&stream);
}

static void any_scale_mirrored_or_noiseless(void **state) {
  (void)state;
  static const float scales[] = {1e-12F, 1, 1e12F};
  for (size_t k = 0; k < GFI_COUNT(scales); k++) {
    plstream stream = {.seed = 3};
    plstream_add_frames(&stream, APSK32_3_4, 2);
    plstream_add_frames(&stream, QPSK_1_2 + PILOTS, 1);
    plstream_impair(&stream, 0.05, 0, k == 1 ? 200 : 20);
    for (size_t n = 0; n < stream.count; n++)
      stream.symbols[n] = scales[k] * conjf(stream.symbols[n]);
    const plstream_outcome out = plstream_receive(&stream, NULL, PIECE);
    assert_int_equal(out.right, 3);
    assert_true(out.result[2].mirrored);
    assert_true(fabs(out.result[2].frequency + 0.05) < 1e-5);
    plstream_free(&stream);
  }
}

static plstream_outcome receive_scrambled(uint32_t sent, uint32_t stated) {
  plstream stream = {.seed = 4, .gold = sent};
  plstream_add_frames(&stream, APSK16_2_3 + PILOTS, 1);
  plstream_add_frames(&stream, APSK16_2_3, 1);
  plstream_impair(&stream, 0, 0, 13);
  const gfec_s2pl_options options = {.size = sizeof options, .gold = stated};
  const plstream_outcome out = plstream_receive(&stream, &options, PIECE);
  plstream_free(&stream);
  return out;
}

static void pilots_show_the_scrambling_index(void **state) {
  (void)state;
  plstream_outcome out = receive_scrambled(6 * 10949, 0);
  assert_int_equal(out.right, 2);
  assert_int_equal(out.result[0].pilots, GFEC_CHECK_PASSED);
  assert_int_equal(out.result[1].pilots, GFEC_CHECK_NONE);
  assert_int_equal(out.result[1].gold, 6 * 10949);
  out = receive_scrambled(GFEC_S2PL_MAX_GOLD, 0);
  assert_int_equal(out.right, 2);
  assert_int_equal(out.result[0].gold, GFEC_S2PL_MAX_GOLD);
  assert_int_equal(receive_scrambled(GFEC_S2PL_MAX_GOLD, GFEC_S2PL_MAX_GOLD).right, 2);
}

static void damage_costs_only_the_frames_that_it_hits(void **state) {
  (void)state;
  plstream stream = {.seed = 5};
  plstream_add_frames(&stream, APSK16_2_3, 2);
  stream.count -= 1234; /* samples dropped from frame 1 */
  plstream_add_frames(&stream, APSK16_2_3, 7);
  stream.count -= 1;
  plstream_impair(&stream, 0.003, 0, 14);
  memset(stream.symbols + stream.frame[3].position, 0, 90 * sizeof *stream.symbols);
  for (size_t k = 90; k < 4140; k++)
    stream.symbols[stream.frame[5].position + k] = k % 2 ? NAN : INFINITY;
  stream.symbols[stream.frame[7].position + 500] = 1e9F;
  const plstream_outcome out = plstream_receive(&stream, NULL, PIECE);
  assert_int_equal(out.count, 8); /* the last one is not whole */
  assert_int_equal(out.right, 6);
  for (size_t k = 0; k < out.count; k++)
    assert_int_equal(out.result[k].position, stream.frame[k].position);
  plstream_free(&stream);
}

static void frames_without_a_mode_are_stepped_over(void **state) {
  (void)state;
  plstream stream = {.seed = 6};
  plstream_add_silence(&stream, gfec_s2pl_symbols(VLSNR_SET_2));
  const gfi_s2pl_header_turns header = gfi_s2pl_header_of(VLSNR_SET_2);
  for (size_t k = 0; k < GFI_S2PL_HEADER; k++)
    stream.symbols[k] = cexpf(I * (float)(GFI_TURN * (gfi_quarter(header.quarters, k) + 0.5) / 4));
  plstream_add_frames(&stream, QPSK_1_2, 1);
  plstream_impair(&stream, 0.01, 0, 6);
  const plstream_outcome out = plstream_receive(&stream, NULL, PIECE);
  assert_int_equal(out.count, 2);
  assert_int_equal(out.result[0].pls, VLSNR_SET_2);
  assert_int_equal(out.result[0].payload_symbols, 0);
  assert_int_equal(out.right, 1);
  plstream_free(&stream);
}

static void silence_tones_and_noise_hold_no_frames(void **state) {
  (void)state;
  plstream stream = {.seed = 7};
  plstream_add_silence(&stream, 200000);
  for (size_t k = 20000; k < 60000; k++)
    stream.symbols[k] = cexpf(I * (float)(GFI_TURN * (double)(k * (k / 1000) % 40) / 40));
  add_noise(&stream.seed, (float *)(stream.symbols + 60000), 140000, 0);
  assert_int_equal(plstream_receive(&stream, NULL, PIECE).count, 0);
  plstream_free(&stream);
}

static void a_reset_receiver_takes_unaligned_buffers(void **state) {
  (void)state;
  plstream stream = {.seed = 8};
  plstream_add_frames(&stream, APSK32_3_4, 1);
  char *in = (char *)test_array(&stream.arena, 1 + sizeof frame) + 1;
  char *out = (char *)test_array(&stream.arena, 3 + sizeof frame) + 3;
  memcpy(in, stream.symbols, stream.count * sizeof *frame);
  gfec_s2pl_receiver *receiver;
  gfec_s2pl_result result = {.size = sizeof result};
  MUST(gfec_s2pl_receiver_create(&receiver, NULL, &error));
  for (int round = 0; round < 2; round++, gfec_s2pl_reset(receiver)) {
    assert_int_equal(gfec_s2pl_push(receiver, in, stream.count), stream.count);
    assert_int_equal(gfec_s2pl_pull(receiver, out, GFI_COUNT(frame), &result, NULL), GFEC_AGAIN);
    gfec_s2pl_end(receiver);
    assert_int_equal(gfec_s2pl_push(receiver, in, 1), 0);
    MUST(gfec_s2pl_pull(receiver, out, GFI_COUNT(frame), &result, &error));
    assert_int_equal(result.position, 0);
    assert_int_equal(result.payload_symbols, 3240);
    assert_int_equal(out[3240 * sizeof *frame], 0);
  }
  gfec_s2pl_receiver_destroy(receiver);
  plstream_free(&stream);
}

static void bad_arguments_are_refused(void **state) {
  (void)state;
  gfec_s2pl_framer *framer;
  gfec_s2pl_receiver *receiver;
  assert_int_equal(gfec_s2pl_framer_create(&framer, GFEC_S2PL_MAX_GOLD + 1, NULL),
                   GFEC_ERROR_ARGUMENT);
  assert_null(framer);
  MUST(gfec_s2pl_framer_create(&framer, 0, &error));
  assert_int_equal(gfec_s2pl_frame(framer, QPSK_1_2, payload, 8099, frame, 8190, NULL),
                   GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_s2pl_frame(framer, QPSK_1_2, payload, 8100, frame, 8191, NULL),
                   GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_s2pl_frame(framer, 0, payload, 3240, frame, 3330, NULL),
                   GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_s2pl_frame(framer, VLSNR_SET_2, payload, 1, frame, 16686, NULL),
                   GFEC_ERROR_UNSUPPORTED);
  gfec_s2pl_framer_destroy(framer);

  gfec_s2pl_options options = {0};
  assert_int_equal(gfec_s2pl_receiver_create(&receiver, &options, NULL), GFEC_ERROR_ARGUMENT);
  options = (gfec_s2pl_options){.size = sizeof options, .backend = "abacus"};
  assert_int_equal(gfec_s2pl_receiver_create(&receiver, &options, NULL), GFEC_ERROR_BACKEND);
  MUST(gfec_s2pl_receiver_create(&receiver, NULL, &error));
  gfec_s2pl_result result = {0};
  assert_int_equal(gfec_s2pl_pull(receiver, frame, GFI_COUNT(frame), &result, NULL),
                   GFEC_ERROR_ARGUMENT);
  result.size = sizeof result;
  assert_int_equal(gfec_s2pl_pull(receiver, frame, 100, &result, NULL), GFEC_ERROR_ARGUMENT);
  gfec_s2pl_receiver_destroy(receiver);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(frames_match_the_known_answers),
                                     cmocka_unit_test(values_without_a_mode),
                                     cmocka_unit_test(every_back_end_follows_a_changing_mode),
                                     cmocka_unit_test(results_do_not_depend_on_the_pieces),
                                     cmocka_unit_test(any_scale_mirrored_or_noiseless),
                                     cmocka_unit_test(pilots_show_the_scrambling_index),
                                     cmocka_unit_test(damage_costs_only_the_frames_that_it_hits),
                                     cmocka_unit_test(frames_without_a_mode_are_stepped_over),
                                     cmocka_unit_test(silence_tones_and_noise_hold_no_frames),
                                     cmocka_unit_test(a_reset_receiver_takes_unaligned_buffers),
                                     cmocka_unit_test(bad_arguments_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
