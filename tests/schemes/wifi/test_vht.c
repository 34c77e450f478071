/* Receiving VHT packets: every rate, the parser variants, tones with their own SNR, failures. */
#include "support/link.h"

#include <math.h>

static const char *const codes[] = {"bcc", "ldpc"};

static void all_310_rates_pass_through_noise(void **state) {
  (void)state;
  static const double esn0_db[] = {5, 8, 11, 15, 18, 22, 23, 25, 29, 31};
  uint64_t seed = 1;
  for (table rows = table_open(data_path("wifi/rates.tsv")); table_next(&rows);)
    for (size_t c = 0; cell_number(&rows, 3) && c < GFI_COUNT(codes); c++) {
      test_link s =
          link_named(NULL, "vht,bw=%s,nss=%s,mcs=%s,fec=%s,length=%d", rows.cells[0], rows.cells[1],
                     rows.cells[2], codes[c], (int)(1 + random_next(&seed) % 300));
      gfec_frame frame = link_noisy_frame(&s, esn0_db[cell_number(&rows, 2)], &seed);
      if (!link_recovers(&s, &frame))
        fail_msg("%s fails", gfec_mode_name(s.mode));
      link_close(&s);
    }
}

static void the_receiver_finds_the_scrambler_seed(void **state) {
  (void)state;
  test_link receiver = link_named(NULL, "vht,mcs=2,length=140");
  for (int seed = 1; seed < 128; seed++) {
    test_link sender = link_named(NULL, "vht,mcs=2,length=140,seed=%d", seed);
    link_encode(&sender);
    gfec_frame frame = link_frame(&receiver, GFEC_BITS, sender.codeword);
    assert_true(link_recovers(&receiver, &frame));
    link_close(&sender);
  }
  link_close(&receiver);
}

static void parsers_are_distinct_permutations(void **state) {
  (void)state;
  static const char *const parsers[] = {"standard", "pairs", "bitwise", "none"};
  uint32_t crcs[GFI_COUNT(parsers)];
  uint64_t seed = 2;
  for (size_t p = 0; p < GFI_COUNT(parsers); p++) {
    test_link s = link_named(NULL, "vht,bw=80+80,nss=5,mcs=5,length=900,parser=%s", parsers[p]);
    int32_t *indices = test_array(&s.arena, s.sent_bits * sizeof *indices);
    bool *seen = test_array(&s.arena, s.coded_bits);
    MUST(gfec_mode_permutation(s.mode, indices, s.sent_bits, &error));
    for (size_t i = 0; i < s.sent_bits; seen[indices[i++]] = true)
      assert_false(seen[indices[i]]);
    crcs[p] = crc32_of(indices, s.sent_bits * sizeof *indices);
    for (size_t other = 0; other < p; other++)
      assert_int_not_equal(crcs[p], crcs[other]);
    link_close(&s);
    for (size_t c = 0; c < GFI_COUNT(codes); c++) {
      s = link_named(NULL, "vht,bw=160,nss=3,mcs=4,stbc=1,data=field,fec=%s,parser=%s", codes[c],
                     parsers[p]);
      gfec_frame frame = link_noisy_frame(&s, 17, &seed);
      assert_true(link_recovers(&s, &frame));
      link_close(&s);
    }
  }
}

/* A notch leaves a fifth of the tones with amplified noise, which only their own SNR discounts. */
static void each_tone_has_its_own_noise_level(void **state) {
  (void)state;
  uint64_t seed = 3;
  for (size_t c = 0; c < GFI_COUNT(codes); c++) {
    test_link s = link_named(NULL, "vht,bw=80,nss=2,mcs=3,fec=%s", codes[c]);
    gfec_frame frame = link_noisy_frame(&s, 20, &seed);
    float *snr = test_array(&s.arena, s.symbol_count * sizeof *snr);
    const size_t tones = link_value(&s, "tones");
    for (size_t i = 0; i < s.symbol_count; i++) {
      snr[i] = i % tones < tones / 5 ? 0.1F : 100;
      if (snr[i] < 1)
        add_noise(&seed, (float *)frame.input + 2 * i, 1, -10);
    }
    assert_false(link_recovers(&s, &frame));
    frame.snr = 0;
    frame.symbol_snr = snr;
    frame.symbol_count = s.symbol_count;
    assert_true(link_recovers(&s, &frame));
    link_close(&s);
  }
}

static void silence_and_noise_fail(void **state) {
  (void)state;
  static const char *const keys[] = {"fec=bcc", "fec=bcc,data=field,mcs=7", "fec=ldpc",
                                     "fec=ldpc,data=field,length=1"};
  uint64_t seed = 4;
  for (size_t i = 0; i < GFI_COUNT(keys); i++) {
    test_link s = link_named(NULL, "vht,%s", keys[i]);
    gfec_frame frames[] = {link_frame(&s, GFEC_CF32, s.symbols),
                           link_frame(&s, GFEC_LLR8, test_array(&s.arena, s.coded_bits)),
                           link_noisy_frame(&s, -10, &seed)};
    MUST(gfec_decode(s.decoder, frames, GFI_COUNT(frames), &error));
    assert_false(frames[0].ok || frames[1].ok || frames[2].ok);
    link_close(&s);
  }
}

static void the_fast_rule_decodes_a_heavily_punctured_packet(void **state) {
  (void)state;
  const gfec_options options = {.size = sizeof options, .rule = GFEC_RULE_FAST};
  test_link s = link_named(&options, "vht,mcs=0,length=1,fec=ldpc");
  link_encode(&s);
  gfec_frame frame = link_frame(&s, GFEC_LLR8, link_llrs(&s, s.codeword, s.coded_bits, 6));
  assert_true(link_recovers(&s, &frame));
  link_close(&s);
}

static void an_impulse_is_erased_before_the_viterbi_decoder(void **state) {
  (void)state;
  test_link s = link_named(NULL, "vht,mcs=7,fec=bcc,length=260");
  for (size_t hit = 5; hit < s.symbol_count; hit += 37) {
    link_send(&s, 35);
    s.received[2 * hit] *= -30;
    s.received[2 * hit + 1] *= -30;
    assert_true(link_receive(&s));
  }
  link_close(&s);
}

static void unsigned_bytes_can_erase_single_symbols(void **state) {
  (void)state;
  test_link s = link_named(NULL, "vht,bw=40,mcs=9,fec=bcc,length=2000");
  uint8_t *bytes = test_array(&s.arena, 2 * s.symbol_count);
  for (int turn = 0; turn < 10; turn++) {
    link_send(&s, 50);
    for (size_t i = 0; i < 2 * s.symbol_count; i++)
      bytes[i] = i / 2 % 108 == 50 ? 128 : (uint8_t)lrintf(32 * s.received[i] + 127.5F);
    gfec_frame frame = link_frame(&s, GFEC_CU8, bytes);
    assert_true(link_recovers(&s, &frame));
  }
  link_close(&s);
}

static void a_gain_that_is_too_low_makes_no_impulses(void **state) {
  (void)state;
  test_link s = link_named(NULL, "vht,mcs=1,fec=bcc,length=260");
  link_send(&s, 20);
  s.frame.gain = 0.05F;
  s.frame.snr = 100;
  assert_true(link_receive(&s));
  link_close(&s);
}

static void one_strong_wrong_llr_is_outvoted(void **state) {
  (void)state;
  test_link s = link_named(NULL, "vht,mcs=7,fec=bcc,length=260");
  link_encode(&s);
  for (size_t hit = 200; hit < 230; hit++) {
    int8_t *llr = link_llrs(&s, s.codeword, s.coded_bits, 20);
    llr[hit] = (int8_t)(-6 * llr[hit]);
    gfec_frame frame = link_frame(&s, GFEC_LLR8, llr);
    assert_true(link_recovers(&s, &frame));
  }
  link_close(&s);
}

static void corrections_and_soft_output(void **state) {
  (void)state;
  for (size_t c = 0; c < GFI_COUNT(codes); c++) {
    test_link s = link_named(NULL, "vht,bw=160,nss=2,mcs=7,length=700,fec=%s", codes[c]);
    link_encode(&s);
    int8_t *llr = link_llrs(&s, s.codeword, s.coded_bits, 20);
    for (size_t i = 100; i <= 900; i += 200)
      llr[i] = (int8_t)(-llr[i] / 4);
    gfec_frame frame = link_frame(&s, GFEC_LLR8, llr);
    frame.soft_output = test_array(&s.arena, s.coded_bits);
    frame.soft_output_bytes = s.coded_bits;
    assert_true(link_recovers(&s, &frame));
    assert_int_equal(frame.corrected, 5);
    for (size_t i = 0; i < s.coded_bits; i++)
      assert_int_equal(frame.soft_output[i] < 0, gfi_bit(s.codeword, i));

    const gfec_options options = {.size = sizeof options, .last_stage = GFEC_STAGE_DEMAP};
    test_link demapper = link_named(&options, "%s", gfec_mode_name(s.mode));
    MUST(gfec_decode(demapper.decoder, &frame, 1, &error));
    assert_memory_equal(frame.soft_output, llr, s.coded_bits);
    link_close(&demapper);
    link_close(&s);
  }
}

static void short_packets_share_a_batch(void **state) {
  (void)state;
  enum { FRAMES = 19 };
  uint64_t seed = 5;
  test_link s = link_named(NULL, "vht,mcs=1,length=30,fec=ldpc");
  assert_true(gfec_mode_batch(s.mode, NULL) > 1);
  gfec_frame alone[FRAMES], together[FRAMES];
  for (size_t f = 0; f < FRAMES; f++) {
    random_bits(&seed, s.payload, s.payload_bits);
    alone[f] = together[f] = link_noisy_frame(&s, f % 4 ? 5 : -5, &seed);
    together[f].payload = test_array(&s.arena, alone[f].payload_bytes);
    assert_int_equal(link_recovers(&s, &alone[f]), f % 4 != 0);
  }
  MUST(gfec_decode(s.decoder, together, FRAMES, &error));
  for (size_t f = 0; f < FRAMES; f++) {
    assert_int_equal(together[f].ok, alone[f].ok);
    assert_int_equal(together[f].iterations, alone[f].iterations);
    assert_memory_equal(together[f].payload, alone[f].payload, alone[f].payload_bytes);
  }
  link_close(&s);
}

static void bad_modes_name_their_cause(void **state) {
  (void)state;
  assert_mode_refused("vht,bw=20,mcs=9", "no mcs=9 with nss=1 at 20 MHz");
  assert_mode_refused("vht,bw=80+80,mcs=9,nss=3,fec=ldpc", "at 160 MHz");
  assert_mode_refused("vht,bw=60", "20|40|80|160|80+80");
  assert_mode_refused("vht,bw=80,parser=bitwise", "segment parser");
  assert_mode_refused("vht,nss=5,stbc=1", "at most 4");
  assert_mode_refused("vht,length=0", "length=0");
  assert_mode_refused("vht,seed=0", "1 to 127");
  assert_mode_refused("wifi-1944-7/8", "wifi-1944-");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(all_310_rates_pass_through_noise),
      cmocka_unit_test(the_receiver_finds_the_scrambler_seed),
      cmocka_unit_test(parsers_are_distinct_permutations),
      cmocka_unit_test(each_tone_has_its_own_noise_level),
      cmocka_unit_test(silence_and_noise_fail),
      cmocka_unit_test(the_fast_rule_decodes_a_heavily_punctured_packet),
      cmocka_unit_test(an_impulse_is_erased_before_the_viterbi_decoder),
      cmocka_unit_test(unsigned_bytes_can_erase_single_symbols),
      cmocka_unit_test(a_gain_that_is_too_low_makes_no_impulses),
      cmocka_unit_test(one_strong_wrong_llr_is_outvoted),
      cmocka_unit_test(corrections_and_soft_output),
      cmocka_unit_test(short_packets_share_a_batch),
      cmocka_unit_test(bad_modes_name_their_cause)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
