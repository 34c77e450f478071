/* The Ethernet layers against outside answers, and the library's streams on long captures. The
 * command's tests compare whole lanes with the independent transmitter. */
#include "schemes/ethernet/blocks.h"
#include "support/support.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_LANES = 4, LANE_BYTES = 4 << 20 };

/* Frame i has 60 + i octets, and octet j is 7 i + j. */
static size_t numbered_frame(size_t i, uint8_t *frame) {
  for (size_t j = 0; j < 60 + i; j++)
    frame[j] = (uint8_t)(7 * i + j);
  return 60 + i;
}

/* From the 10GBASE-R transmitter of verilog-ethernet: both start positions and all terminates. */
static void outside_blocks_give_their_frames(void **state) {
  (void)state;
  enum { BLOCKS = 320 };
  table rows = table_open(shared_path("standards/ethernet/vectors/blocks-verilog-ethernet.tsv"));
  gfi_arena arena = {0};
  gfi_eth_blocks line, plain, own;
  MUST(gfi_eth_blocks_create(&line, &arena, BLOCKS, &error));
  MUST(gfi_eth_blocks_create(&plain, &arena, BLOCKS, &error));
  MUST(gfi_eth_blocks_create(&own, &arena, BLOCKS, &error));
  for (size_t i = 0; table_next(&rows); i++) {
    plain.kinds[i] = rows.cells[0][0] == '1';
    gfi_store_lsb(line.payloads + 8 * i, strtoull(rows.cells[1], NULL, 16));
  }
  FOR_EACH_ISA(isa) {
    gfec_eth_stats stats = {0};
    gfi_eth_deframer deframer;
    gfec_stream_frame frame;
    uint8_t expected[100];
    size_t at = 1, start, gap, count = 0, encoded = 0;
    MUST(gfi_eth_deframer_create(&deframer, &arena, isa, &stats, &error));
    GFI_KERNEL(pcs, isa, descramble)(plain.payloads, line.payloads, BLOCKS, 0);
    while (gfi_eth_deframe(&deframer, plain, &at, BLOCKS, &start, &frame)) {
      assert_true(frame.ok);
      assert_int_equal(frame.bytes, numbered_frame(count++, expected));
      assert_memory_equal(frame.data, expected, frame.bytes);
      /* The deframer has overwritten the start and terminate blocks. */
      GFI_KERNEL(pcs, isa, descramble)(plain.payloads, line.payloads, BLOCKS, 0);
      if (plain.payloads[8 * start] != 0x78)
        continue;
      assert_int_equal(gfi_eth_encode_frame(&deframer.fcs, own, expected, frame.bytes, &gap),
                       at - start);
      assert_memory_equal(own.payloads, plain.payloads + 8 * start, 8 * (at - start));
      encoded++;
    }
    assert_int_equal(count, 24);
    assert_in_range(encoded, 1, 23);
  }
  gfi_arena_free(&arena);
}

/* Three data blocks and a terminate, from a testbench for FPGA hard IP. */
static void transcoding_matches_an_outside_block(void **state) {
  (void)state;
  uint64_t payloads[4] = {0x2928272625242322, 0x31302F2E2D2C2B2A, 0x6438373635343332, 0x652B1FB4};
  const uint64_t expected[4] = {0x9282726252423227, 0x1302F2E2D2C2B2A2, 0x4383736353433323,
                                0x652B1F46};
  assert_int_equal(gfi_eth_transcode(payloads, 8), 0);
  assert_memory_equal(payloads, expected, sizeof expected);
}

static void transcoding_is_undone_for_every_pattern(void **state) {
  (void)state;
  uint64_t seed = 1;
  for (unsigned controls = 1; controls < 16; controls++) {
    uint64_t sent[4], payloads[4];
    uint8_t kinds[4], bytes[40] = {0};
    for (size_t i = 0; i < 4; i++)
      payloads[i] = sent[i] =
          controls >> i & 1 ? random_next(&seed) << 8 | 0xB4 : random_next(&seed);
    assert_int_equal(gfi_eth_transcode(payloads, controls), 0);
    for (size_t i = 0; i < 4; i++)
      gfi_store_lsb(bytes + 8 * i, payloads[i]);
    gfi_eth_untranscode((gfi_eth_blocks){kinds, bytes}, NULL, false);
    for (size_t i = 0; i < 4; i++) {
      assert_int_equal(kinds[i], controls >> i & 1);
      assert_int_equal(gfi_load_lsb(bytes + 8 * i), sent[i]);
    }
  }
  /* No control block; a nibble that names no type; a type that only 25G has. */
  static const uint8_t invalid[] = {0xEF, 0x0E, 0x3E};
  for (size_t i = 0; i < GFI_COUNT(invalid); i++) {
    uint8_t kinds[4], bytes[40] = {invalid[i]};
    gfi_eth_untranscode((gfi_eth_blocks){kinds, bytes}, NULL, false);
    assert_int_equal(kinds[3], GFI_ETH_INVALID);
  }
}

/* IEEE 802.3's frame loss ratios at a BER of 2.4e-4, for 1, 2 and 4 interleaved codewords. */
static void the_projection_gives_the_standards_limits(void **state) {
  (void)state;
  static const double limits[] = {9.2e-13, 1.7e-12, 3.4e-12};
  const double total = 1e12, errors = total * 544 * (1 - pow(1 - 2 * 2.4e-4, 5));
  uint64_t histogram[17] = {[1] = (uint64_t)(2 * total - errors), [2] = (uint64_t)(errors - total)};
  gfec_eth_projection loss = {.size = sizeof loss};
  double expected[17];
  for (uint32_t i = 0; i < 3; i++) {
    MUST(gfec_eth_project(histogram, 544, 15, 1U << i, &loss, expected, &error));
    assert_true(fabs(loss.frame_loss_independent / limits[i] - 1) < 0.03);
  }
  assert_true(fabs(expected[0] / total / pow(1 - 2 * 2.4e-4, 5 * 544) - 1) < 1e-6);

  /* Bins that fall tenfold each continue to do so. */
  const uint64_t falling[9] = {8890000, 1000000, 100000, 10000};
  MUST(gfec_eth_project(falling, 528, 7, 1, &loss, NULL, &error));
  assert_true(fabs(loss.frame_loss_extrapolated / (1.11111e-8 * 9 / 8) - 1) < 1e-6);
  MUST(gfec_eth_project((uint64_t[9]){5}, 528, 7, 1, &loss, NULL, &error));
  assert_true(isnan(loss.frame_loss_extrapolated) && loss.frame_loss_independent == 0);
  assert_int_equal(gfec_eth_project(falling, 7, 7, 1, &loss, NULL, NULL), GFEC_ERROR_ARGUMENT);
}

typedef struct capture {
  size_t count, frames, bytes[MAX_LANES];
  uint8_t *lanes[MAX_LANES];
} capture;

/* A frame's number gives all of it. Every 500th has the greatest length. */
static size_t long_frame(uint32_t number, uint8_t *frame) {
  uint64_t seed = number;
  const size_t bytes = number % 500 == 9 ? GFEC_ETH_MAX_FRAME_BYTES : 60 + number * 97 % 1455;
  memset(frame, (int)(random_next(&seed) & 255), bytes);
  memcpy(frame, &number, sizeof number);
  return bytes;
}

static capture transmit(gfi_arena *arena, const char *mode, uint32_t frames) {
  capture made = {.frames = frames};
  uint8_t *frame = test_array(arena, GFEC_ETH_MAX_FRAME_BYTES);
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, mode, GFEC_TRANSMITTER, NULL, &error));
  made.count = strtoul(gfec_stream_value(stream, "lanes"), NULL, 10);
  for (size_t i = 0; i < made.count; i++)
    made.lanes[i] = test_array(arena, LANE_BYTES);
  for (uint32_t number = 0; number <= frames; number++) {
    size_t taken;
    if (number < frames)
      MUST(gfec_stream_push(stream, 0, frame, long_frame(number, frame), &taken, &error));
    else
      gfec_stream_end(stream, GFEC_ALL_LANES);
    for (gfec_stream_frame piece = {.size = sizeof piece};
         !gfec_stream_pull(stream, &piece, NULL);) {
      assert_true(made.bytes[piece.lane] + piece.bytes <= LANE_BYTES);
      memcpy(made.lanes[piece.lane] + made.bytes[piece.lane], piece.data, piece.bytes);
      made.bytes[piece.lane] += piece.bytes;
    }
  }
  gfec_stream_destroy(stream);
  return made;
}

typedef struct reception {
  gfec_eth_stats stats;
  gfec_eth_event event;
  uint64_t positions, gaps;
} reception;

static void pull_frames(gfec_stream *stream, uint8_t *expected, uint32_t *next, reception *got) {
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_error error;
  while (gfec_stream_pull(stream, &frame, &error) == GFEC_OK) {
    uint32_t number;
    got->positions += frame.position;
    got->gaps += frame.gap;
    if (!frame.ok)
      continue;
    memcpy(&number, frame.data, sizeof number);
    assert_true(number == *next || (number > *next && frame.gap));
    assert_int_equal(frame.bytes, long_frame(number, expected));
    assert_int_equal(memcmp(frame.data, expected, frame.bytes), 0);
    *next = number + 1;
  }
  assert_int_equal(error.status, GFEC_AGAIN);
}

/* Lane i gets pieces of up to `max_push` << i bytes, so that the later ones run ahead. */
static reception receive(gfi_arena *arena, const capture *sent, const char *mode, uint32_t threads,
                         size_t max_push) {
  const gfec_stream_options options = {
      .size = sizeof options, .lanes = (uint32_t)sent->count, .threads = threads};
  reception got = {.stats.size = sizeof got.stats, .event.size = sizeof got.event};
  uint8_t *expected = test_array(arena, GFEC_ETH_MAX_FRAME_BYTES);
  size_t done[MAX_LANES] = {0};
  uint64_t seed = max_push;
  uint32_t next = 0;
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, mode, GFEC_RECEIVER, &options, &error));
  for (size_t open = sent->count, i = 0; open; i = (i + 1) % sent->count) {
    const size_t left = sent->bytes[i] - done[i], wanted = 1 + random_next(&seed) % (max_push << i);
    size_t taken;
    if (!left)
      continue;
    MUST(gfec_stream_push(stream, (uint32_t)i, sent->lanes[i] + done[i], GFI_MIN(wanted, left),
                          &taken, &error));
    done[i] += taken;
    if (taken == left) {
      gfec_stream_end(stream, (uint32_t)i);
      open--;
    }
    pull_frames(stream, expected, &next, &got);
  }
  MUST(gfec_eth_get_stats(stream, &got.stats, &error));
  assert_int_equal(gfec_eth_get_event(stream, 0, &got.event, NULL),
                   got.stats.events ? GFEC_OK : GFEC_AGAIN);
  assert_int_equal(next, sent->frames);
  gfec_stream_destroy(stream);
  return got;
}

/* At the standard's period, so the rings wrap, and with skews of up to half of it. */
static void a_slip_is_followed_whatever_the_cuts_and_threads(void **state) {
  (void)state;
  static const char *const modes[] = {"eth-50g,skew=1300000,ber=2e-4,invert=1,seed=3",
                                      "eth-50g,lanes=1,precode=1,skew=1300000,bursts=1e-4"};
  for (size_t m = 0; m < GFI_COUNT(modes); m++) {
    gfi_arena arena = {0};
    capture sent = transmit(&arena, modes[m], 2600);
    const size_t cut = sent.bytes[0] * 11 / 20;
    memmove(sent.lanes[0] + cut, sent.lanes[0] + cut + 1, --sent.bytes[0] - cut);
    const reception first = receive(&arena, &sent, "eth-50g", 1, 1 << 22);
    assert_int_equal(first.stats.events, 1);
    assert_int_equal(first.event.slip_bits, -8);
    assert_true(first.event.recovered && first.gaps);
    /* Within one input, the skew puts the slip into distant codewords of its two lanes. */
    assert_in_range(first.stats.uncorrectable, 1, m ? 512 : 2);
    for (uint32_t threads = 1; threads <= 3; threads += 2) {
      const reception again = receive(&arena, &sent, "eth", threads, 3000 * threads);
      assert_memory_equal(&again, &first, sizeof first);
    }
    gfi_arena_free(&arena);
  }
}

static void samples_may_be_cut_anywhere(void **state) {
  (void)state;
  gfi_arena arena = {0};
  const capture sent =
      transmit(&arena, "eth-100g,lanes=2,period=64,format=i8,snr=17.5,shuffle=1", 2000);
  const reception first = receive(&arena, &sent, "eth,format=i8", 1, 1 << 20);
  const reception again = receive(&arena, &sent, "eth-100g,format=i8", 2, 999);
  assert_int_equal(first.stats.frames, sent.frames);
  assert_memory_equal(&again, &first, sizeof first);
  gfi_arena_free(&arena);
}

static void wrong_calls_are_refused(void **state) {
  (void)state;
  static const char *const modes[] = {"eth-300g",
                                      "eth-400g,period=7",
                                      "eth-25g,period=2048",
                                      "eth-400g,lanes=32",
                                      "eth-50g,order=0+0",
                                      "eth-50g,precode=1,pam4=0",
                                      "eth-50g,lanes=1,invert=1",
                                      "eth-25g,period=2,skew=5280",
                                      "eth-25g,scrambler=ffffffffffffffff",
                                      "eth"};
  gfec_stream *stream;
  for (size_t i = 0; i < GFI_COUNT(modes); i++)
    assert_int_equal(gfec_stream_create(&stream, modes[i], GFEC_TRANSMITTER, NULL, NULL),
                     GFEC_ERROR_MODE);
  gfec_eth_stats stats = {.size = sizeof stats};
  gfec_eth_input input = {.size = sizeof input};
  gfec_stream_frame frame = {.size = sizeof frame};
  MUST(gfec_stream_create(&stream, "eth-25g", GFEC_TRANSMITTER, NULL, &error));
  assert_int_equal(gfec_eth_get_stats(stream, &stats, NULL), GFEC_ERROR_ARGUMENT);
  gfec_stream_destroy(stream);
  MUST(gfec_stream_create(&stream, "eth-25g", GFEC_RECEIVER, NULL, &error));
  assert_int_equal(gfec_eth_get_stats(stream, NULL, NULL), GFEC_ERROR_ARGUMENT);
  assert_int_equal(gfec_eth_get_stats(stream, &(gfec_eth_stats){0}, NULL), GFEC_ERROR_ARGUMENT);
  gfec_stream_end(stream, GFEC_ALL_LANES);
  assert_int_equal(gfec_stream_pull(stream, &frame, NULL), GFEC_ERROR_INPUT);
  MUST(gfec_eth_get_input(stream, 0, &input, &error));
  assert_string_equal(input.fault, "is empty");
  assert_int_equal(gfec_eth_get_input(stream, 1, &input, NULL), GFEC_AGAIN);
  gfec_stream_destroy(stream);
}

int main(void) {
  const struct CMUnitTest tests[] = {
      cmocka_unit_test(outside_blocks_give_their_frames),
      cmocka_unit_test(transcoding_matches_an_outside_block),
      cmocka_unit_test(transcoding_is_undone_for_every_pattern),
      cmocka_unit_test(the_projection_gives_the_standards_limits),
      cmocka_unit_test(a_slip_is_followed_whatever_the_cuts_and_threads),
      cmocka_unit_test(samples_may_be_cut_anywhere),
      cmocka_unit_test(wrong_calls_are_refused)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
