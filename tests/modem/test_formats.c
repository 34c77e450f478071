/* The input formats of gfec_decode, in one mode of every family. */
#include "support/link.h"

#include <gigafec/custom.h>
#include <math.h>

static const char *const modes[] = {"s2-short-qpsk-1/2",
                                    "s2-short-8psk-3/5",
                                    "s2-short-32apsk-3/4",
                                    "c2-short-256qam-3/4",
                                    "wifi-648-1/2",
                                    "vht,mcs=4,length=300",
                                    "nr-bg2",
                                    "turbo-lte",
                                    "mlc-64qam",
                                    "rs-kp4",
                                    "mimo-short-2/3"};

/* Rounds symbols to integers at a quarter of full scale, as the header defines them, and leaves in
 * `symbols` the floats that those integers stand for. */
static void digitise(void *integers, gfec_format format, float *symbols, size_t count) {
  const double full = format == GFEC_CI16 ? 32768 : 128, zero = format == GFEC_CU8 ? 127.5 : 0;
  const double lowest = format == GFEC_CU8 ? 0 : -full;
  for (size_t i = 0; i < 2 * count; i++) {
    const double x = fmin(fmax(round(symbols[i] * full / 4 + zero), lowest), lowest + 2 * full - 1);
    symbols[i] = (float)((x - zero) / full);
    if (format == GFEC_CI16)
      memcpy((char *)integers + 2 * i, &(int16_t){(int16_t)x}, 2);
    else
      ((uint8_t *)integers)[i] = (uint8_t)(int)x;
  }
}

static void compare_with_floats(test_link *link, gfec_format format, bool blind) {
  const size_t count = gfec_mode_size(link->mode, GFEC_RECEIVED_SYMBOLS);
  const double esn0_db = gfec_mode_threshold_db(link->mode) + 5;
  link_send(link, esn0_db);
  char *integers = (char *)test_array(&link->arena, 4 * count + 1) + 1; /* misaligned */
  digitise(integers, format, link->received, count);
  gfec_frame floats = link->frame;
  if (link->matrices)
    for (size_t i = 0; i < floats.matrix_floats; i++)
      link->matrices[i] /= 4;
  else if (!blind)
    floats.gain = 0.25F;
  floats.snr = blind || link->matrices ? 0 : (float)pow(10, esn0_db / 10);
  if (link->mode->has_soft_output) {
    floats.soft_output_bytes = link->coded_bits;
    floats.soft_output = test_array(&link->arena, 2 * link->coded_bits);
  }
  gfec_frame direct = floats;
  direct.format = format;
  direct.input = integers;
  direct.input_bytes = count * (format == GFEC_CI16 ? 4 : 2);
  if (floats.soft_output)
    direct.soft_output += link->coded_bits;
  MUST(gfec_decode(link->decoder, &floats, 1, &error));
  memset(link->decoded, 0, gfi_bytes(link->payload_bits));
  MUST(gfec_decode(link->decoder, &direct, 1, &error));
  assert_true(direct.ok && link_delivered(link));
  assert_int_equal(direct.format, format);
  assert_true(direct.used_gain == floats.used_gain && direct.used_snr == floats.used_snr);
  assert_int_equal(direct.corrected, floats.corrected);
  if (floats.soft_output)
    assert_memory_equal(direct.soft_output, floats.soft_output, link->coded_bits);
}

static void integers_decode_as_the_floats_that_they_stand_for(void **state) {
  (void)state;
  for (size_t m = 0; m < GFI_COUNT(modes); m++)
    FOR_EACH_ISA(isa) {
      test_link link = link_open(modes[m], isa);
      for (gfec_format format = GFEC_CI16; format <= GFEC_CU8; format++)
        compare_with_floats(&link, format, (m + isa + format) % 2);
      link_close(&link);
    }
}

/* Some points of this constellation differ by less than the rounding to 8 bits. */
static void rounding_is_not_taken_for_information(void **state) {
  (void)state;
  const gfec_options options = {
      .size = sizeof options, .iterations = 50, .rule = GFEC_RULE_FAST, .no_early_stop = true};
  test_link link = link_named(&options, "s2x-normal-256apsk-2_3-l");
  const size_t count = gfec_mode_size(link.mode, GFEC_SYMBOLS);
  memset(link.payload, 0xFF, gfi_bytes(link.payload_bits));
  link_encode(&link);
  int8_t *integers = test_array(&link.arena, 2 * count);
  digitise(integers, GFEC_CI8, link.symbols, count);
  gfec_frame frame = link_frame(&link, GFEC_CI8, integers);
  frame.gain = 0.25F;
  frame.snr = 1e6F;
  assert_true(link_recovers(&link, &frame));
  link_close(&link);
}

static void noise_is_not_taken_for_information(void **state) {
  (void)state;
  test_link link = link_named(NULL, "s2x-normal-256apsk-2_3-l");
  memset(link.payload, 0xFF, gfi_bytes(link.payload_bits));
  link.frame.gain = 1;
  link.frame.snr = 1e6F;
  for (int frame = 0; frame < 4; frame++) {
    link_send_payload(&link, 30);
    assert_true(link_receive(&link));
  }
  link_close(&link);
}

static void a_length_in_another_format_is_refused(void **state) {
  (void)state;
  test_link link = link_open(modes[0], GFI_GENERIC);
  link.frame.format = GFEC_CI16;
  assert_int_equal(gfec_decode(link.decoder, &link.frame, 1, NULL), GFEC_ERROR_ARGUMENT);
  link_close(&link);
}

/* Every bit is sent twice, and the first hundred three times. */
static void the_llrs_of_repeated_bits_add_up(void **state) {
  (void)state;
  enum { CODED = 648, SENT = 2 * CODED + 100 };
  int32_t sources[SENT];
  int8_t sent[SENT], sums[CODED] = {0}, found[CODED];
  float floats[SENT];
  uint64_t seed = 1;
  for (int32_t i = 0; i < SENT; i++) {
    sources[i] = i * 5 % CODED;
    sent[i] = (int8_t)((int)(random_next(&seed) % 21) - 10);
    floats[i] = (float)sent[i] / 4;
    sums[sources[i]] = (int8_t)(sums[sources[i]] + sent[i]);
  }
  const gfec_code code = {.size = sizeof code, .mode = "wifi-648-1/2"};
  const gfec_modulation twice = {.size = sizeof twice, .permutation = sources, .sent_bits = SENT};
  const gfec_options options = {.size = sizeof options, .last_stage = GFEC_STAGE_DEMAP};
  gfec_mode *mode;
  MUST(gfec_mode_create_custom(&mode, &code, &twice, &error));
  test_link link = link_adopt(mode, &options);
  const gfec_frame frames[] = {
      {.format = GFEC_SENT_LLR8, .input = sent, .input_bytes = sizeof sent},
      {.format = GFEC_SENT_LLR32, .input = floats, .input_bytes = sizeof floats, .llr_scale = 1}};
  for (size_t i = 0; i < GFI_COUNT(frames); i++) {
    gfec_frame frame = frames[i];
    frame.soft_output = memset(found, 0, sizeof found);
    frame.soft_output_bytes = sizeof found;
    link_decode(&link, frame);
    assert_memory_equal(found, sums, sizeof sums);
  }
  link_close(&link);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(integers_decode_as_the_floats_that_they_stand_for),
      cmocka_unit_test(rounding_is_not_taken_for_information),
      cmocka_unit_test(noise_is_not_taken_for_information),
      cmocka_unit_test(the_llrs_of_repeated_bits_add_up),
      cmocka_unit_test(a_length_in_another_format_is_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
