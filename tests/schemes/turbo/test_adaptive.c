/* The loader, the puncturer, their text files, and re-planning. */
#include "permute/permutation.h"
#include "schemes/turbo/lists.h"
#include "schemes/turbo/puncturer.h"
#include "support/support.h"

#include <gigafec/adaptive.h>
#include <string.h>

enum { MAX_SUBCHANNELS = 200, X = 2 };

typedef struct trial {
  gfi_arena arena;
  gfi_loading_table table;
  float snrs[MAX_SUBCHANNELS];
  gfi_loading_request request;
  gfi_puncturing rule;
  gfi_packet packet;
} trial;

static double uniform(uint64_t *seed, double least, double most) {
  return least + (most - least) * (double)(random_next(seed) % 10000) / 10000;
}

static void plan(trial *t) {
  const size_t k = t->request.k, extra = t->request.fill_slot ? t->request.subchannels : 0;
  const size_t cell_bytes = gfi_max_cells(&t->table, k, extra) * sizeof(gfi_cell);
  t->request.table = &t->table;
  t->request.snrs = t->snrs;
  t->rule.k = k;
  t->rule.common_rate = t->request.common_rate;
  t->packet.cells = test_array(&t->arena, cell_bytes);
  MUST(gfi_load_packet(&t->packet, &t->request, test_array(&t->arena, cell_bytes), &error));
  assert_true(t->packet.symbols * sizeof(gfi_cell) <= cell_bytes);
  assert_true(t->packet.sent_bits <= gfi_max_sent_bits(&t->table, k, extra));
  t->packet.source = test_array(&t->arena, t->packet.sent_bits * sizeof(int32_t));
  gfi_place_bits(&t->packet, &t->rule,
                 test_array(&t->arena, gfi_placing_scratch(k) * sizeof(int32_t)));
}

/* Every third table is a random one, with low rates that leave spare bits. */
static void draw(trial *t, uint64_t *seed, size_t index) {
  *t = (trial){.rule = {.interleave_first = index & 1, .spare_zeros = index & 2}};
  gfi_loading_default(&t->table);
  if (index % 3 == 0)
    for (t->table.count = 0; t->table.count < 20;)
      gfi_loading_add_row(&t->table, (double)t->table.count, uniform(seed, 0.2, 11.9), 0);
  const size_t count = 1 + random_next(seed) % MAX_SUBCHANNELS;
  for (size_t i = 0; i < count; i++)
    t->snrs[i] = gfi_ratio_of_db(uniform(seed, i ? -5 : 2, 22));
  t->request = (gfi_loading_request){.subchannels = count,
                                     .first = random_next(seed) % count,
                                     .k = 16 + random_next(seed) % (index % 5 ? 400 : 4200),
                                     .common_rate = index & 4,
                                     .fill_slot = index & 8};
  plan(t);
}

/* 0 for y, 1 for z, or X; and the bit's place in that stream. */
static size_t stream_of(size_t k, int32_t bit, size_t *position) {
  const size_t index = (size_t)bit;
  *position = index < 3 * k ? index / 3 : k + (index - 3 * k) % 6;
  return index < 3 * k ? (index + 2) % 3 : (index - 3 * k) / 6;
}

static void check_cells(trial *t) {
  const gfi_packet *packet = &t->packet;
  int *taken = test_array(&t->arena, packet->span * sizeof *taken);
  const gfi_cell *cell = packet->cells;
  size_t millibits = 0;
  for (const gfi_segment *s = packet->segments; s < packet->segments + packet->segment_count; s++)
    for (size_t i = 0; i < s->symbols; i++, cell++) {
      assert_true(cell->at < packet->span && !taken[cell->at]);
      assert_int_equal(s->label_bits, t->table.rows[s->row].label_bits);
      taken[cell->at] = (int)s->row + 1;
      millibits += t->table.rows[s->row].millibits;
    }
  for (size_t at = 0; at < packet->span; at++) {
    const float snr = t->snrs[(t->request.first + at) % t->request.subchannels];
    assert_int_equal(taken[at] - 1, gfi_loading_row_of(&t->table, snr));
  }
  assert_true(millibits >= t->request.k * GFI_MILLIBITS);
  if (t->request.fill_slot)
    assert_int_equal((t->request.first + packet->span) % t->request.subchannels, 0);
  else
    assert_true(millibits - t->table.rows[taken[packet->span - 1] - 1].millibits <
                t->request.k * GFI_MILLIBITS);
}

static void plans_fill_every_sub_channel_exactly(void **state) {
  (void)state;
  uint64_t seed = 1;
  for (size_t index = 0; index < 400; index++) {
    trial t;
    draw(&t, &seed, index);
    check_cells(&t);
    const size_t k = t.request.k;
    size_t *sends = test_array(&t.arena, (3 * k + 12) * sizeof *sends), fewest = SIZE_MAX, most = 0;
    for (size_t i = 0; i < t.packet.sent_bits; i++)
      if (!t.rule.spare_zeros || t.packet.source[i] != GFI_PAD_ZERO) {
        assert_in_range(t.packet.source[i], 0, 3 * k + 11);
        sends[t.packet.source[i]]++;
      }
    for (size_t i = 0; i < 3 * k + 12; i++) {
      assert_true(sends[i] || i % 3 || i >= 3 * k);
      fewest = sends[i] ? GFI_MIN(fewest, sends[i]) : fewest;
      most = GFI_MAX(most, sends[i]);
    }
    assert_true(most <= (t.rule.spare_zeros ? 1 : fewest + 1));
    gfi_arena_free(&t.arena);
  }
}

/* The puncturer as its description runs, a step at a time. */
static void check_against_accumulator(const gfi_segment *s, size_t first, const bool *sent) {
  for (size_t t = 0, accumulator = 0, stream = 0; t < s->parity && s->kept; t++) {
    if (t == 0 || accumulator >= s->parity) {
      assert_true(sent[2 * (first + t / 2) + stream]);
      stream ^= 1;
    }
    accumulator = accumulator % s->parity + s->kept;
  }
}

static void segments_keep_p_of_q_in_equal_shares(void **state) {
  (void)state;
  uint64_t seed = 2;
  for (size_t index = 0; index < 400; index++) {
    trial t;
    draw(&t, &seed, index | 2);
    bool *sent = test_array(&t.arena, 2 * t.request.k + 12);
    const int32_t *bit = t.packet.source;
    size_t first = 0, all_parity = 0;
    for (const gfi_segment *s = t.packet.segments; s < t.packet.segments + t.packet.segment_count;
         s++) {
      size_t counts[3] = {0}, position;
      for (const int32_t *end = bit + gfi_segment_bits(s); bit < end; bit++) {
        if (*bit < 0)
          continue;
        const size_t stream = stream_of(t.request.k, *bit, &position);
        counts[stream]++;
        if (stream != X)
          sent[2 * position + stream] = true;
      }
      assert_int_equal(counts[X], s->information);
      assert_int_equal(counts[0] + counts[1], GFI_MIN(s->parity, gfi_segment_bits(s) - counts[X]));
      assert_in_range(counts[0] - counts[1], 0, 1);
      if (!t.rule.interleave_first)
        check_against_accumulator(s, first, sent);
      first += s->information;
      all_parity += s->parity;
    }
    assert_int_equal(first, t.request.k);
    assert_int_equal(all_parity, 2 * t.request.k + 12);
    gfi_arena_free(&t.arena);
  }
}

static void twenty_symbols_of_2_75_bits_keep_25_of_122(void **state) {
  (void)state;
  trial t = {.snrs = {10}, .request = {.subchannels = 1, .k = 55}};
  gfi_loading_add_row(&t.table, 9, 2.75, 0);
  plan(&t);
  const gfi_segment *s = t.packet.segments;
  assert_true(s->label_bits == 4 && s->symbols == 20 && s->information == 55);
  assert_true(s->kept == 25 && s->parity == 122);
  gfi_arena_free(&t.arena);
}

/* A sub-channel that is exactly on a row's SNR takes that row. */
static void each_row_leaves_short_gaps_and_mixes_its_streams(void **state) {
  (void)state;
  static const unsigned label_bits[] = {2, 2, 4, 4, 4, 6, 6, 6, 6};
  for (size_t index = 0; index < 2 * GFI_COUNT(label_bits); index++) {
    trial t = {.request = {.subchannels = 1, .k = 4096}, .rule.interleave_first = index % 2};
    gfi_loading_default(&t.table);
    t.snrs[0] = t.table.rows[index / 2].from_snr;
    plan(&t);
    const gfi_segment *s = t.packet.segments;
    assert_true(s->row == index / 2 && s->label_bits == label_bits[s->row]);
    bool sent[3][4102] = {{0}};
    size_t on_level[3][3] = {{0}}, position;
    for (size_t i = 0; i < t.packet.sent_bits; i++) {
      const size_t stream = stream_of(4096, t.packet.source[i], &position);
      sent[stream][position] = true;
      on_level[stream][i % s->label_bits / 2]++;
    }
    const size_t stride = (s->parity + s->kept - 1) / s->kept;
    for (size_t stream = 0; stream < 3; stream++) {
      for (size_t i = 0, gap = 1; i < 4096; i++, gap++) {
        assert_true(gap <= (t.rule.interleave_first ? 5 * stride : stride + 1));
        gap = sent[stream][i] ? 0 : gap;
      }
      const size_t even = (stream == X ? 4096 : s->kept / 2) / (s->label_bits / 2);
      for (size_t level = 0; level < s->label_bits / 2; level++)
        assert_in_range(on_level[stream][level], even * 9 / 10, even * 11 / 10);
    }
    gfi_arena_free(&t.arena);
  }
}

static gfi_text text_of(gfi_arena *arena, const char *content) {
  gfi_text text;
  MUST(gfi_text_from_bytes(&text, arena, "list", content, strlen(content), &error));
  return text;
}

static void lists_are_read_however_they_are_typed(void **state) {
  (void)state;
  static const char *const lists[] = {
      "10\n-inf\n2.5\n-3\n", "10 -Inf\t2.5 -3", "\xEF\xBB\xBFsnr (dB)\r\n10\r\n-inf\r\n2.5\r\n-3",
      "# Es/N0\n1e1,-inf,2.5,-3,\n", "Es/N0;Es/N0\n+10;-infinity\n\n2.50;-3 % last\n"};
  gfi_arena arena = {0};
  for (size_t i = 0; i < GFI_COUNT(lists); i++) {
    const float *snrs, want[] = {10, 0, gfi_ratio_of_db(2.5), gfi_ratio_of_db(-3)};
    size_t count;
    MUST(gfi_read_snrs(text_of(&arena, lists[i]), &arena, &snrs, &count, &error));
    assert_int_equal(count, 4);
    assert_memory_equal(snrs, want, sizeof want);
  }
  gfi_loading_table read;
  MUST(gfi_read_loading_table(text_of(&arena, "dB bits qam\n-1 0.5\n9,2.75\n20, 5, 256"), &read,
                              &error));
  assert_true(read.count == 3 && read.rows[1].millibits == 2750 && read.rows[2].label_bits == 8);
  MUST(gfi_read_loading_table(text_of(&arena, ",1,1,QPSK\n,7,2,8-PSK\n,12,3.5,32\n,19,5,128qam"),
                              &read, &error));
  for (size_t row = 0; row < 4; row++)
    assert_int_equal(read.rows[row].label_bits, GFI_MAX(2, 2 * row + 1));
  int32_t order[3];
  MUST(gfi_read_interleaver(text_of(&arena, "3,1,2"), &arena, order, 3, &error));
  assert_memory_equal(order, ((int32_t[]){2, 0, 1}), sizeof order);
  gfi_arena_free(&arena);
}

static void bad_lists_are_refused_with_the_cause(void **state) {
  (void)state;
  static const char *const cases[][3] = {{"snrs", "# nothing\n", "holds 0"},
                                         {"snrs", "3\n4\nfive\n", "line 3"},
                                         {"snrs", "nan\n4\n", "line 1"},
                                         {"snrs", "3\n-infra\n", "line 2"},
                                         {"snrs", "3\n#NUM!\n4\n", "#NUM!"},
                                         {"snrs", "12,5\n7,25\n", "ambiguous"},
                                         {"snrs", "12,5;7,25\n", "ambiguous"},
                                         {"snrs", "0 9.5\n1 3\n2 7\n", "numbers the lines"},
                                         {"table", "5 2\n4 1\n", "line 2: SNRs must rise"},
                                         {"table", "5 2 512\n", "not 512"},
                                         {"table", "1,1,4\n,2.5,4\n", "line 2: a cell is empty"},
                                         {"table", "\t2\t4\n9\t3\t16\n", "line 1: a cell is empty"},
                                         {"table", ";1;4\n", "line 1: a cell is empty"},
                                         {"table", "5;;4\n", "line 1: a cell is empty"},
                                         {"snrs", "1.5,,3\n", "line 1: a cell is empty"},
                                         {"table", "5 2 4\n", "no parity"},
                                         {"table", "5\n", "line 1"},
                                         {"order", "0 1", "holds 2"},
                                         {"order", "0 1\n1", "line 2: index 1 appears twice"},
                                         {"order", "0 1 3", "from 0 to 2"}};
  gfi_arena arena = {0};
  for (size_t i = 0; i < GFI_COUNT(cases); i++) {
    const gfi_text text = text_of(&arena, cases[i][1]);
    gfec_error error = {GFEC_OK, "accepted"};
    if (!strcmp(cases[i][0], "snrs"))
      gfi_read_snrs(text, &arena, &(const float *){NULL}, &(size_t){0}, &error);
    else if (!strcmp(cases[i][0], "table"))
      gfi_read_loading_table(text, &(gfi_loading_table){0}, &error);
    else
      gfi_read_interleaver(text, &arena, (int32_t[3]){0}, 3, &error);
    if (!strstr(error.message, cases[i][2]))
      test_abort(cases[i][1], error.message);
  }
  gfi_arena_free(&arena);
}

/* The two ends share only the SNRs, which change for every packet. */
static void packets_follow_one_another_under_new_plans(void **state) {
  (void)state;
  enum { SUBCHANNELS = 52, BYTES = 125 };
  static float symbols[2 * 8192];
  gfec_mode *mode;
  gfec_adaptive *sender, *receiver;
  MUST(gfec_mode_create(&mode, "turbo-adaptive,k=1024", &error));
  MUST(gfec_adaptive_create(&sender, mode, NULL, &error));
  MUST(gfec_adaptive_create(&receiver, mode, NULL, &error));
  uint64_t seed = 3;
  for (size_t packet = 0, first = 0, span; packet < 30;
       packet++, first = (first + span) % SUBCHANNELS) {
    float snrs[SUBCHANNELS];
    uint8_t payload[BYTES], decoded[BYTES];
    for (size_t i = 0; i < SUBCHANNELS; i++)
      snrs[i] = gfi_ratio_of_db(uniform(&seed, -4, 6 + (double)packet));
    random_bits(&seed, payload, 8 * BYTES);
    MUST(gfec_adaptive_plan(sender, snrs, SUBCHANNELS, first, &span, &error));
    MUST(gfec_adaptive_plan(receiver, snrs, SUBCHANNELS, first, &span, &error));
    assert_true(2 * span <= GFI_COUNT(symbols));
    MUST(gfec_adaptive_encode(sender, payload, BYTES, symbols, span, &error));
    for (size_t i = 0; i < span; i++)
      add_noise(&seed, symbols + 2 * i, 1, 10 * log10f(snrs[(first + i) % SUBCHANNELS]) + 1);
    gfec_frame frame = {sizeof frame, symbols, 8 * span,
                        decoded,      BYTES,   .gain = (float)(packet % 2)};
    MUST(gfec_adaptive_decode(receiver, &frame, &error));
    assert_true(frame.ok && frame.outer == GFEC_CHECK_PASSED);
    assert_memory_equal(decoded, payload, BYTES);
  }
  gfec_adaptive_destroy(sender);
  gfec_adaptive_destroy(receiver);
  gfec_mode_destroy(mode);
}

static void replanning_refuses_what_it_cannot_do(void **state) {
  (void)state;
  static float sparse[GFI_MAX_SUBCHANNELS] = {2};
  gfec_mode *mode, *bare;
  gfec_adaptive *adaptive;
  gfec_encoder *encoder;
  size_t span;
  MUST(gfec_mode_create(&mode, "turbo-adaptive", &error));
  MUST(gfec_mode_create(&bare, "turbo", &error));
  assert_int_equal(gfec_encoder_create(&encoder, mode, NULL, NULL), GFEC_ERROR_MODE);
  assert_int_equal(gfec_adaptive_create(&adaptive, bare, NULL, NULL), GFEC_ERROR_UNSUPPORTED);
  MUST(gfec_adaptive_create(&adaptive, mode, NULL, &error));
  assert_int_equal(gfec_adaptive_plan(adaptive, sparse, 2, 2, &span, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_adaptive_plan(adaptive, sparse, GFI_COUNT(sparse), 0, &span, NULL),
                   GFEC_AGAIN);
  MUST(gfec_adaptive_plan(adaptive, sparse, 1, 0, &span, &error));
  assert_int_equal(gfec_adaptive_encode(adaptive, sparse, 509, sparse, span - 1, NULL),
                   GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_adaptive_plan(adaptive, (float[]){1, NAN}, 2, 0, &span, NULL), GFEC_AGAIN);
  assert_int_equal(gfec_adaptive_encode(adaptive, sparse, 509, sparse, 4096, NULL),
                   GFEC_ERROR_ARGUMENT);
  gfec_adaptive_destroy(adaptive);
  gfec_mode_destroy(bare);
  gfec_mode_destroy(mode);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(plans_fill_every_sub_channel_exactly),
      cmocka_unit_test(segments_keep_p_of_q_in_equal_shares),
      cmocka_unit_test(twenty_symbols_of_2_75_bits_keep_25_of_122),
      cmocka_unit_test(each_row_leaves_short_gaps_and_mixes_its_streams),
      cmocka_unit_test(lists_are_read_however_they_are_typed),
      cmocka_unit_test(bad_lists_are_refused_with_the_cause),
      cmocka_unit_test(packets_follow_one_another_under_new_plans),
      cmocka_unit_test(replanning_refuses_what_it_cannot_do)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
