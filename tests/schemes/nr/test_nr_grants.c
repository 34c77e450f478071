/* Transport blocks through gigafec/nr.h: against the `nr` mode, with each kind of input, and with
 * HARQ. */
#include "grants.h"
#include "support/link.h"

static gfi_arena arena;
static gfec_nr *nr;

static int set_up(void **state) {
  (void)state;
  nr = workspace_with(NULL);
  return 0;
}

static int tear_down(void **state) {
  (void)state;
  gfec_nr_destroy(nr);
  gfi_arena_free(&arena);
  return 0;
}

static test_link link_for(const gfec_nr_grant *g, const char *more) {
  char scrambling[40] = "";
  if (g->scrambled)
    snprintf(scrambling, sizeof scrambling, ",rnti=%u,nid=%u", g->c_init >> 15, g->c_init & 1023);
  return link_named(NULL, "nr,a=%u,bg=%u,g=%u,qm=%u,layers=%u,rv=%u,nref=%u%s%s", g->payload_bits,
                    g->base_graph, g->sent_bits, g->qm, g->layers, g->rv, g->buffer_limit,
                    scrambling, more);
}

/* The mode's sent bits have outside known answers, in test_nr.c. Failed payloads must agree too. */
static void random_grants_equal_the_mode(void **state) {
  (void)state;
  uint64_t seed = 1;
  size_t passed = 0;
  for (size_t turn = 0; turn < 120; turn++) {
    gfec_nr_grant grant = random_grant(&seed, 30000);
    grant.rv = turn % 3 ? 0 : random_below(&seed, 4);
    grant.buffer_limit = turn % 5 ? 0 : 1 + random_below(&seed, 3 * (size_t)grant.payload_bits);
    test_link s = link_for(&grant, "");
    const size_t bytes = gfi_bytes(grant.payload_bits), sent_bytes = gfi_bytes(grant.sent_bits);
    random_bits(&seed, s.payload, s.payload_bits);
    MUST(gfec_encode(s.encoder, s.payload, bytes, GFEC_SENT_PACKED, s.sent, sent_bytes, &error));
    assert_memory_equal(encoded(nr, &s.arena, &grant, s.payload), s.sent, sent_bytes);

    gfec_nr_job job =
        new_job(&s.arena, &grant, noisy_llrs(&s.arena, &seed, s.sent, s.sent_bits, 3));
    gfec_frame frame = link_frame(&s, GFEC_SENT_LLR8, job.llrs);
    const bool ok = link_recovers(&s, &frame);
    assert_int_equal(run_job(nr, &job, s.payload), ok ? GFEC_NR_PASSED : GFEC_NR_FAILED);
    assert_memory_equal(job.payload, frame.payload, bytes);
    passed += ok;
    link_close(&s);
  }
  assert_in_range(passed, 40, 110);
}

/* TS 38.211 clause 5.2.1 a bit at a time, far beyond the generator's window. */
static void a_long_grant_is_scrambled_as_the_standard_says(void **state) {
  (void)state;
  enum { G = 150006 };
  uint64_t seed = 2;
  gfec_nr_grant grant = {sizeof grant, 25104, 1, .sent_bits = G, .qm = 6, .c_init = 0x5A3C96E1};
  const uint8_t *payload = random_payload(&arena, &seed, grant.payload_bits);
  const uint8_t *plain = encoded(nr, &arena, &grant, payload);
  grant.scrambled = 1;
  const uint8_t *scrambled = encoded(nr, &arena, &grant, payload);
  uint8_t *x1 = test_array(&arena, G + 1631), *x2 = test_array(&arena, G + 1631);
  x1[0] = 1;
  for (size_t n = 0; n < 31; n++)
    x2[n] = grant.c_init >> n & 1;
  size_t wrong = 0;
  for (size_t n = 0; n < G + 1600; n++) {
    x1[n + 31] = x1[n + 3] ^ x1[n];
    x2[n + 31] = x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n];
    if (n >= 1600)
      wrong += (gfi_bit(plain, n - 1600) ^ x1[n] ^ x2[n]) != gfi_bit(scrambled, n - 1600);
  }
  assert_int_equal(wrong, 0);
}

/* Many small blocks of few lifting sizes, with large ones between them. */
static void results_depend_on_neither_grouping_nor_back_end(void **state) {
  (void)state;
  enum { JOBS = 150 };
  static const uint32_t sizes[] = {24, 176, 184, 552, 1032, 3000};
  static gfec_nr_grant grants[JOBS];
  static gfec_nr_job alone[JOBS], together[JOBS];
  gfec_nr_job *pointers[JOBS];
  uint64_t seed = 3;
  size_t passed = 0;
  for (size_t i = 0; i < JOBS; i++) {
    const uint32_t a = sizes[random_below(&seed, GFI_COUNT(sizes))];
    const uint32_t g = 2 * (a * 3 / 4 + random_below(&seed, a) + 16);
    grants[i] =
        (gfec_nr_grant){sizeof *grants, a, 2, 0, g, 2, .scrambled = 1, .c_init = (uint32_t)i};
    const uint8_t *payload = random_payload(&arena, &seed, a);
    const uint8_t *sent = encoded(nr, &arena, &grants[i], payload);
    alone[i] = new_job(&arena, &grants[i], noisy_llrs(&arena, &seed, sent, g, 1));
    passed += run_job(nr, &alone[i], payload) == GFEC_NR_PASSED;
  }
  assert_in_range(passed, JOBS / 3, JOBS - 10);
  FOR_EACH_ISA(isa) {
    gfec_nr *other =
        workspace_with(&(gfec_options){sizeof(gfec_options), .backend = gfi_isa_name(isa)});
    for (size_t i = 0; i < JOBS; i++) {
      together[i] = new_job(&arena, &grants[i], alone[i].llrs);
      pointers[i] = &together[i];
    }
    MUST(gfec_nr_decode(other, pointers, JOBS, NULL, &error));
    for (size_t i = 0; i < JOBS; i++) {
      assert_int_equal(together[i].outcome, alone[i].outcome);
      assert_int_equal(together[i].iterations, alone[i].iterations);
      assert_memory_equal(together[i].payload, alone[i].payload, alone[i].payload_capacity);
      assert_memory_equal(together[i].harq, alone[i].harq, alone[i].harq_capacity);
    }
    gfec_nr_destroy(other);
  }
}

/* ---- Inputs ---- */

/* A block that fails leaves its LLRs in the buffer, where they can be compared. */
static void llrs_of_any_stated_scale_are_the_same_llrs(void **state) {
  (void)state;
  uint64_t seed = 4;
  const gfec_nr_grant grant = {sizeof grant, 8456, 1, 0, 13206, 6, .scrambled = 1, .c_init = 77};
  const uint8_t *payload = random_payload(&arena, &seed, grant.payload_bits);
  const int8_t *llr = noisy_llrs(&arena, &seed, encoded(nr, &arena, &grant, payload), 13206, -3);
  int8_t *doubled = test_array(&arena, grant.sent_bits);
  int16_t *words = test_array(&arena, 2 * (size_t)grant.sent_bits);
  for (size_t i = 0; i < grant.sent_bits; i++) {
    doubled[i] = (int8_t)(2 * llr[i]);
    words[i] = (int16_t)(100 * llr[i] + 30);
  }
  gfec_nr_job jobs[] = {new_job(&arena, &grant, llr), new_job(&arena, &grant, doubled),
                        new_job(&arena, &grant, NULL)};
  jobs[1].llr_scale = 0.125F;
  jobs[2].llrs16 = words;
  jobs[2].llr_scale = 0.0025F;
  for (size_t i = 0; i < GFI_COUNT(jobs); i++) {
    assert_int_equal(run_job(nr, &jobs[i], payload), GFEC_NR_FAILED);
    assert_memory_equal(jobs[i].harq, jobs[0].harq, jobs[0].harq_capacity);
  }
}

/* Every fifth symbol is ruined, and only its own SNR says so. */
static void check_symbols(uint32_t qm, bool pi2, double esn0_db) {
  uint64_t seed = qm;
  const gfec_nr_grant grant = {sizeof grant, 8456, 1, 0, 20002 / qm * qm, qm, 1, 0, 1, .c_init = 9};
  test_link s = link_for(&grant, pi2 ? ",pi2=1" : "");
  float *symbols = (float *)link_noisy_frame(&s, esn0_db, &seed).input;
  gfec_nr_job job = new_job(&s.arena, &grant, NULL);
  job.symbols = symbols;
  job.pi2_bpsk = pi2;
  job.snr = (float)pow(10, esn0_db / 10);
  assert_int_equal(run_job(nr, &job, s.payload), GFEC_NR_PASSED);

  float *snrs = test_array(&s.arena, s.symbol_count * sizeof(float));
  int16_t *words = test_array(&s.arena, 4 * s.symbol_count);
  for (size_t i = 0; i < 2 * s.symbol_count; i++) {
    snrs[i / 2] = i / 2 % 5 ? job.snr : 1e-3F;
    symbols[i] *= i / 2 % 5 ? 1 : -1;
    words[i] = (int16_t)lroundf(4096 * symbols[i]);
  }
  if (qm <= 4) /* a negated symbol has only two wrong bits */
    assert_int_equal(run_job(nr, &job, s.payload), GFEC_NR_FAILED);
  job.snr = 0;
  job.symbol_snr = snrs;
  assert_int_equal(run_job(nr, &job, s.payload), GFEC_NR_PASSED);
  job.symbols = words;
  job.symbol_format = GFEC_CI16;
  job.gain = 0.125F;
  assert_int_equal(run_job(nr, &job, s.payload), GFEC_NR_PASSED);
  memset(words, 0, 4 * s.symbol_count);
  assert_int_equal(run_job(nr, &job, s.payload), GFEC_NR_FAILED);
  link_close(&s);
}

static void equalised_symbols_with_an_snr_each(void **state) {
  (void)state;
  check_symbols(1, false, 0.5);
  check_symbols(1, true, 0.5); /* its second block begins at an odd symbol */
  check_symbols(2, false, 3.5);
  check_symbols(4, false, 9);
  check_symbols(6, false, 13.5);
  check_symbols(8, false, 17.5);
  check_symbols(10, false, 22);
}

static void zeros_pass_and_silence_fails(void **state) {
  (void)state;
  static const uint32_t sizes[] = {24, 1032, 25104};
  uint64_t seed = 5;
  for (size_t i = 0; i < 2 * GFI_COUNT(sizes); i++) {
    const uint32_t a = sizes[i / 2], g = 2 * a + 100;
    const gfec_nr_grant grant = {sizeof grant, a, a < 4000 ? 2 : 1, 0, g, 2, .scrambled = i % 2};
    const uint8_t *zeros = test_array(&arena, gfi_bytes(a));
    gfec_nr_job job = new_job(&arena, &grant, test_array(&arena, g));
    assert_int_equal(run_job(nr, &job, zeros), GFEC_NR_FAILED);
    job.llrs = noisy_llrs(&arena, &seed, encoded(nr, &arena, &grant, zeros), g, 8);
    assert_int_equal(run_job(nr, &job, zeros), GFEC_NR_PASSED);
  }
}

/* ---- HARQ ---- */

enum { BLOCKS = 8, BLOCK_SENT = 10000 };

/* Eight code blocks, and the job that receives their transmissions. */
typedef struct process {
  gfec_nr_grant grant;
  const uint8_t *payload;
  gfec_nr_job job;
  uint64_t seed;
} process;

static void start_process(process *p, uint32_t groups) {
  p->seed = 6;
  p->grant = (gfec_nr_grant){sizeof p->grant,
                             63528,
                             1,
                             0,
                             BLOCKS * BLOCK_SENT,
                             4,
                             .scrambled = 1,
                             .c_init = 1234,
                             .groups = groups,
                             .groups_sent = UINT32_MAX};
  p->payload = random_payload(&arena, &p->seed, p->grant.payload_bits);
  p->job = new_job(&arena, &p->grant, NULL);
}

/* The sent blocks that `jammed` names, counted among those sent, arrive as confident noise. */
static void prepare(process *p, double esn0_db, uint32_t jammed) {
  uint8_t *sent = encoded(nr, &arena, &p->grant, p->payload);
  for (size_t block = 0; block < BLOCKS; block++)
    if (jammed >> block & 1)
      random_bits(&p->seed, sent + block * BLOCK_SENT / 8, BLOCK_SENT);
  p->job.llrs = noisy_llrs(&arena, &p->seed, sent, p->grant.sent_bits, esn0_db);
}

static uint32_t transmit(process *p, double esn0_db, uint32_t jammed) {
  prepare(p, esn0_db, jammed);
  const uint32_t outcome = run_job(nr, &p->job, p->payload);
  p->job.new_data = 0;
  memset(p->job.payload, 0, p->job.payload_capacity);
  return outcome;
}

static void retransmissions_with_other_shapes_add_up(void **state) {
  (void)state;
  process p;
  start_process(&p, 0);
  assert_int_equal(transmit(&p, 0, 0), GFEC_NR_FAILED);
  void *moved = memcpy(test_array(&arena, p.job.harq_capacity), p.job.harq, p.job.harq_capacity);
  p.job.harq = moved;
  p.grant.rv = 3;
  p.grant.qm = 2;
  p.grant.sent_bits = 20002;
  assert_int_equal(transmit(&p, -1, 0), GFEC_NR_FAILED);
  p.grant.rv = 2;
  p.grant.qm = 6;
  p.grant.layers = 3;
  p.grant.sent_bits = 72018;
  assert_int_equal(transmit(&p, 1, 0), GFEC_NR_PASSED);
  p.job.new_data = 1; /* that transmission alone is not enough */
  assert_int_equal(transmit(&p, 1, 0), GFEC_NR_FAILED);
}

static void a_block_that_passed_stays_passed(void **state) {
  (void)state;
  process p;
  start_process(&p, 0);
  assert_int_equal(transmit(&p, 7, 1 << 0), GFEC_NR_FAILED);
  assert_int_equal(p.job.blocks_passed, BLOCKS - 1);
  assert_int_equal(transmit(&p, 16, 1 << 5), GFEC_NR_PASSED);
  assert_int_equal(p.job.blocks_passed, BLOCKS);
  assert_int_equal(transmit(&p, 16, 0xFF), GFEC_NR_PASSED);
  assert_int_equal(p.job.iterations, 0);
}

static void one_group_is_resent_and_flushed(void **state) {
  (void)state;
  process p;
  start_process(&p, 8);
  assert_int_equal(transmit(&p, 12, 1 << 3 | 1 << 6), GFEC_NR_FAILED);
  assert_int_equal(p.job.groups_passed, 0xB7);
  p.grant.groups_sent = 1 << 3;
  p.grant.sent_bits = BLOCK_SENT;
  assert_int_equal(transmit(&p, 7, 0), GFEC_NR_FAILED); /* outvoted by what the buffer holds */
  assert_int_equal(p.job.groups_passed, 0xB7);
  p.grant.groups_flushed = 1 << 3 | 1 << 6;
  assert_int_equal(transmit(&p, 7, 0), GFEC_NR_PENDING);
  assert_int_equal(p.job.groups_passed, 0xBF);
  p.grant.groups_sent = 1 << 6;
  p.grant.groups_flushed = 0;
  assert_int_equal(transmit(&p, 7, 0), GFEC_NR_PASSED);
  assert_int_equal(p.job.groups_passed, 0xFF);
}

/* Eight blocks in six groups are 2, 2, 1, 1, 1, 1. The last of the sent blocks are the long ones.
 */
static void the_sent_groups_share_the_bits(void **state) {
  (void)state;
  static const uint32_t lengths[BLOCKS] = {0, 0, 1000, 1000, 0, 1008, 0, 1008};
  uint64_t seed = 7;
  const gfec_nr_grant grant = {sizeof grant,       63528, 1, 0, 4016, 4, 2, .groups = 6,
                               .groups_sent = 0x2A};
  uint8_t *message = random_payload(&arena, &seed, grant.payload_bits);
  const uint8_t *sent = encoded(nr, &arena, &grant, message);
  for (size_t block = 0, at = 0; block < BLOCKS; at += lengths[block++]) {
    gfec_nr_code code;
    size_t first, count;
    MUST(gfec_nr_segment(&grant, block, &code, &first, &count, &error));
    assert_true(code.sent_bits == lengths[block] && first == at && count == BLOCKS);
    uint8_t bits[126];
    MUST(gfec_nr_encode_block(nr, &code, message + 993 * block, 993, bits, sizeof bits, &error));
    if (block + 1 < BLOCKS) /* the last needs the transport block's CRC */
      assert_memory_equal(bits, sent + at / 8, lengths[block] / 8);
  }
  assert_int_equal(gfec_nr_segment(&grant, BLOCKS, NULL, NULL, NULL, NULL), GFEC_ERROR_ARGUMENT);
}

static void good_blocks_of_two_payloads_all_fail(void **state) {
  (void)state;
  process p;
  start_process(&p, 4);
  prepare(&p, 9, 0);
  int8_t *mixed = (int8_t *)p.job.llrs;
  p.payload = random_payload(&arena, &p.seed, p.grant.payload_bits);
  prepare(&p, 9, 0);
  memcpy(mixed, p.job.llrs, BLOCK_SENT);
  p.job.llrs = mixed;
  assert_int_equal(run_job(nr, &p.job, p.payload), GFEC_NR_FAILED);
  assert_true(!p.job.blocks_passed && !p.job.groups_passed);
  p.job.new_data = 0;
  assert_int_equal(transmit(&p, 9, 0), GFEC_NR_PASSED);
}

static void late_blocks_are_combined_but_not_decoded(void **state) {
  (void)state;
  process p;
  start_process(&p, 0);
  prepare(&p, 9, 0);
  gfec_nr_job *job = &p.job;
  gfec_nr_limits limits = {sizeof limits, .deadline_ns = 1};
  MUST(gfec_nr_decode(nr, &job, 1, &limits, &error));
  assert_true(job->outcome == GFEC_NR_PENDING && !job->iterations && !job->blocks_passed);
  job->new_data = 0;
  job->llrs = test_array(&arena, p.grant.sent_bits);
  assert_int_equal(run_job(nr, job, p.payload), GFEC_NR_PASSED);

  job->new_data = 1;
  prepare(&p, 0, 0);
  limits = (gfec_nr_limits){sizeof limits, UINT64_MAX, .iterations = 3};
  MUST(gfec_nr_decode(nr, &job, 1, &limits, &error));
  assert_true(job->outcome == GFEC_NR_FAILED && job->iterations == 3);
}

static void two_transmissions_in_one_call_are_taken_in_order(void **state) {
  (void)state;
  uint64_t seed = 8;
  const gfec_nr_grant grants[] = {{sizeof *grants, 552, 2, 0, 700, 2, .rv = 0},
                                  {sizeof *grants, 552, 2, 0, 700, 2, .rv = 2}};
  const uint8_t *payload = random_payload(&arena, &seed, 552);
  gfec_nr_job jobs[2], *pointers[] = {&jobs[0], &jobs[1]};
  for (size_t i = 0; i < 2; i++)
    jobs[i] = new_job(&arena, &grants[i],
                      noisy_llrs(&arena, &seed, encoded(nr, &arena, &grants[i], payload), 700, 2));
  jobs[1].harq = jobs[0].harq;
  jobs[1].new_data = 0;
  MUST(gfec_nr_decode(nr, pointers, 2, NULL, &error));
  assert_true(jobs[0].outcome == GFEC_NR_FAILED && jobs[1].outcome == GFEC_NR_PASSED);
  assert_memory_equal(jobs[1].payload, payload, 69);
}

/* ---- Refusals ---- */

/* The bad job stands between two good ones, and its buffer must stay as it is. */
static void assert_refused(const process *p, gfec_nr_job bad, const char *words) {
  const size_t bytes = p->job.harq_capacity;
  const void *before = memcpy(test_array(&arena, bytes), p->job.harq, bytes);
  gfec_nr_job first = new_job(&arena, &p->grant, p->job.llrs), last = first;
  last.harq = NULL;
  gfec_error error;
  assert_int_equal(gfec_nr_decode(nr, (gfec_nr_job *[]){&first, &bad, &last}, 3, NULL, &error),
                   GFEC_ERROR_ARGUMENT);
  if (!strstr(error.message, "job 1: ") || !strstr(error.message, words))
    fail_msg("'%s' lacks '%s'", error.message, words);
  assert_int_equal(bad.outcome, GFEC_NR_REFUSED);
  assert_true(first.outcome == GFEC_NR_PASSED && last.outcome == GFEC_NR_PASSED);
  assert_memory_equal(p->job.harq, before, bytes);
}

#define REFUSE(change, words)                                                                      \
  do {                                                                                             \
    gfec_nr_grant grant = p.grant;                                                                 \
    gfec_nr_job job = p.job;                                                                       \
    job.grant = &grant;                                                                            \
    change;                                                                                        \
    assert_refused(&p, job, words);                                                                \
  } while (0)

static void bad_jobs_are_refused_by_name(void **state) {
  (void)state;
  process p;
  start_process(&p, 4);
  assert_int_equal(transmit(&p, 12, 0), GFEC_NR_PASSED);
  REFUSE(grant.payload_bits -= 64, "belongs to another block");
  REFUSE(grant.buffer_limit = 20000, "belongs to another block");
  REFUSE((grant.base_graph = 2, grant.payload_bits = 3000), "belongs to another block");
  REFUSE(job.harq = test_array(&arena, job.harq_capacity), "set new_data");
  REFUSE(job.harq_capacity--, "harq has a capacity");
  REFUSE(job.payload_capacity--, "payload has a capacity");
  REFUSE(job.grant = NULL, "grant is a null pointer");
  REFUSE(job.llrs = NULL, "llrs is a null pointer");
  REFUSE(job.symbols = job.llrs, "more than one");
  REFUSE((job.symbols = job.llrs, job.llrs = NULL), "snr is 0");
  REFUSE(job.llr_scale = NAN, "llr_scale");
  REFUSE(grant.size = 0, "gfec_nr_grant.size");
  REFUSE(grant.base_graph = 0, "base_graph");
  REFUSE(grant.payload_bits++, "the next that does");
  REFUSE(grant.qm = 3, "qm");
  REFUSE(grant.rv = 4, "rv");
  REFUSE(grant.layers = 5, "layers");
  REFUSE(grant.sent_bits += 2, "multiple");
  REFUSE(grant.sent_bits = 0, "leave nothing");
  REFUSE(grant.c_init = UINT32_MAX, "c_init");
  REFUSE(grant.groups_sent = 0x10, "none of this block's 4 groups");
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(random_grants_equal_the_mode),
      cmocka_unit_test(a_long_grant_is_scrambled_as_the_standard_says),
      cmocka_unit_test(results_depend_on_neither_grouping_nor_back_end),
      cmocka_unit_test(llrs_of_any_stated_scale_are_the_same_llrs),
      cmocka_unit_test(equalised_symbols_with_an_snr_each),
      cmocka_unit_test(zeros_pass_and_silence_fails),
      cmocka_unit_test(retransmissions_with_other_shapes_add_up),
      cmocka_unit_test(a_block_that_passed_stays_passed),
      cmocka_unit_test(one_group_is_resent_and_flushed),
      cmocka_unit_test(the_sent_groups_share_the_bits),
      cmocka_unit_test(good_blocks_of_two_payloads_all_fail),
      cmocka_unit_test(late_blocks_are_combined_but_not_decoded),
      cmocka_unit_test(two_transmissions_in_one_call_are_taken_in_order),
      cmocka_unit_test(bad_jobs_are_refused_by_name)};
  return cmocka_run_group_tests(tests, set_up, tear_down);
}
