/* How a mode may be spelled, how text files may be written, and the sizes that modes state. */
#include "base/text.h"
#include "support/support.h"

#include <string.h>

static void assert_spelling(const char *typed, const char *name, size_t payload_bits) {
  gfec_mode *mode = mode_named(typed);
  assert_string_equal(gfec_mode_name(mode), name);
  assert_int_equal(gfec_mode_size(mode, GFEC_PAYLOAD_BITS), payload_bits);
  gfec_mode_destroy(mode);
}

static void blanks_around_items_are_dropped(void **state) {
  (void)state;
  assert_spelling("nr-bg1, z=384", "nr-bg1,z=384", 8448);
  assert_spelling(" NR-BG1 ,\tZ = 16 , rows=8\r\n", "nr-bg1,Z=16,rows=8", 352);
  assert_spelling("mimo-short-1/2 , qam = 16 + 4", "mimo-short-1_2,qam=16 + 4", 7032);
  assert_mode_refused("nr-bg1,z=3 84", "whole number");
  assert_mode_refused("nr-bg1,z= ", "not key=value");
  assert_mode_refused("ldpc, file = no such=file ", "cannot read no such=file:");
}

static void integers_may_be_hexadecimal_or_have_an_exponent(void **state) {
  (void)state;
  assert_spelling("nr-bg1,z=0xC0", "nr-bg1,z=0xC0", 22 * 192);
  assert_spelling("nr-bg1,z=0Xb0", "nr-bg1,z=0Xb0", 22 * 176);
  assert_spelling("nr-bg1,z=010", "nr-bg1,z=010", 22 * 10);
  assert_spelling("nr-bg1,z=+16.0", "nr-bg1,z=+16.0", 22 * 16);
  assert_spelling("turbo,k=1e3", "turbo,k=1e3", 1000);
  const char *const wrong[] = {"nr-bg1,z=16.5", "nr-bg1,z=0x", "nr-bg1,z=0x1g", "nr-bg1,z=16+",
                               "nr-bg1,z=1e999"};
  for (size_t i = 0; i < GFI_COUNT(wrong); i++)
    assert_mode_refused(wrong[i], "whole number");
}

static void numbers_in_files_may_be_quoted(void **state) {
  (void)state;
  static const char csv[] = "\"3.5\",\"-7\"\r\n\"1,5\"\r\n";
  gfi_arena arena = {0};
  gfi_text text;
  double value;
  MUST(gfi_text_from_bytes(&text, &arena, "csv", csv, strlen(csv), &error));
  text.separators = ",";
  assert_true(gfi_text_next_line(&text));
  MUST(gfi_text_real(&text, "a number", -9, 9, &value, &error));
  assert_true(value == 3.5);
  MUST(gfi_text_real(&text, "a number", -9, 9, &value, &error));
  assert_true(value == -7);
  assert_true(gfi_text_next_line(&text)); /* a decimal comma is not two numbers */
  assert_int_equal(gfi_text_real(&text, "a number", -9, 9, &value, NULL), GFEC_ERROR_INPUT);
  gfi_arena_free(&arena);
}

static void modes_state_their_antennas_and_baseband_frames(void **state) {
  (void)state;
  static const struct {
    const char *name;
    size_t transmit, receive, bbframe_bits;
  } rows[] = {{"s2-short-qpsk-1_2", 1, 1, 7032},
              {"cable-short-1024qam-2_3", 1, 1, 10632},
              {"mimo-short-1_2,qam=16+4,rx=3", 2, 3, 7032},
              {"mimo-s2-short-qpsk-1_2,qam=4+4", 2, 2, 7032},
              {"mimo-wifi-1296-1_2,qam=4+4", 2, 2, 0},
              {"mlc-16qam", 1, 1, 0}};
  for (size_t i = 0; i < GFI_COUNT(rows); i++) {
    gfec_mode *mode = mode_named(rows[i].name);
    assert_int_equal(gfec_mode_size(mode, GFEC_TRANSMIT_ANTENNAS), rows[i].transmit);
    assert_int_equal(gfec_mode_size(mode, GFEC_RECEIVE_ANTENNAS), rows[i].receive);
    assert_int_equal(gfec_mode_size(mode, GFEC_BBFRAME_BITS), rows[i].bbframe_bits);
    gfec_mode_destroy(mode);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(blanks_around_items_are_dropped),
      cmocka_unit_test(integers_may_be_hexadecimal_or_have_an_exponent),
      cmocka_unit_test(numbers_in_files_may_be_quoted),
      cmocka_unit_test(modes_state_their_antennas_and_baseband_frames)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
