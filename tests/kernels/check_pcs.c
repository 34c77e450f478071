/* Each kernel is compared with its definition, one bit or symbol at a time. */
#include "check.h"
#include "kernels/pcs.h"

#include <stdlib.h>

enum { BYTES = 1 << 16 };

static unsigned bit(const uint8_t *bits, size_t at) { return bits[at / 8] >> at % 8 & 1U; }

static unsigned field(const uint8_t *bits, size_t at, unsigned width) {
  unsigned value = 0;
  for (unsigned i = 0; i < width; i++)
    value |= bit(bits, at + i) << i;
  return value;
}

static unsigned level(const uint8_t *bits, size_t symbol) {
  static const unsigned of_gray[] = {0, 3, 1, 2};
  return of_gray[field(bits, 2 * symbol, 2)];
}

static void check_reverse(uint64_t *seed) {
  for (size_t bytes = 1; bytes < 700; bytes += 1 + bytes / 4) {
    uint8_t *from = (uint8_t *)allocate_llrs(seed, bytes), *to = malloc(bytes);
    CALL(pcs, reverse_bits, to, from, bytes);
    for (size_t i = 0; i < 8 * bytes; i++)
      assert_int_equal(bit(to, i), gfi_bit(from, i));
    free(from);
    free(to);
  }
}

static void check_slice(gfi_arena *arena, uint64_t *seed, uint8_t *out) {
  enum { COUNT = 64 * 33 };
  static const float thresholds[] = {-0.7F, 0, 0.6F};
  float *samples = test_array(arena, COUNT * sizeof *samples);
  fill_floats(seed, samples, COUNT, true);
  CALL(pcs, slice, out, samples, COUNT, thresholds, false);
  for (size_t i = 0; i < COUNT; i++)
    assert_int_equal(bit(out, i), samples[i] > 0);
  CALL(pcs, slice, out, samples, COUNT, thresholds, true);
  for (size_t i = 0; i < COUNT; i++)
    assert_int_equal(level(out, i), (samples[i] > -0.7F) + (samples[i] > 0) + (samples[i] > 0.6F));
}

static void check_words(const uint8_t *in, uint8_t *out, size_t words) {
  for (unsigned top = 0; top <= 3; top += 3) {
    CALL(pcs, unprecode, out, in + 8, words, gfi_load_lsb(in), top ? GFI_FIRST_BITS : 0);
    for (size_t i = 0; i < 32 * words; i++)
      assert_int_equal(level(out, i), ((level(in, 32 + i) ^ top) + (level(in, 31 + i) ^ top)) % 4);
  }
  for (unsigned ways = 2; ways <= 4; ways += 2)
    for (unsigned phase = 0; phase < ways; phase++) {
      CALL(pcs, demultiplex, out, in, words, ways, phase);
      for (size_t i = 0; i < 64 * words; i++)
        assert_int_equal(bit(out, i), bit(in, i * ways + phase));
    }
  CALL(pcs, descramble, out, in + 8, words, gfi_load_lsb(in));
  for (size_t i = 64; i < 64 * (words + 1); i++)
    assert_int_equal(bit(out, i - 64), bit(in, i) ^ bit(in, i - 39) ^ bit(in, i - 58));
}

static void check_symbols(uint64_t *seed, const uint8_t *in, uint16_t *symbols, uint8_t *out,
                          size_t ways, size_t rounds, bool cross) {
  gfi_pcs_lane lanes[GFI_PCS_MAX_LANES];
  for (size_t l = 0; l < ways; l++)
    lanes[l] = (gfi_pcs_lane){in + 1000 * l, random_next(seed) % 99, random_next(seed) % 1024};
  CALL(pcs, merge_lanes, symbols, lanes, ways, rounds, cross);
  CALL(pcs, pack_symbols, out, symbols, ways * rounds);
  for (size_t i = 0; i < ways * rounds; i++) {
    const gfi_pcs_lane *lane = &lanes[i % ways ^ (cross && i / ways % 2)];
    assert_int_equal(symbols[i],
                     field(lane->bits, lane->first_bit + i / ways * 10, 10) ^ lane->invert);
    assert_int_equal(field(out, 10 * i, 10), symbols[i]);
  }
}

static void check_blocks(const uint8_t *in, uint8_t *out, size_t first, size_t count) {
  const uint64_t headers = CALL(pcs, cut_blocks, out, in, first, count);
  for (size_t block = 0; block < 64; block++)
    assert_int_equal(headers >> block & 1, block < count && bit(in, first + 257 * block));
  for (size_t i = 0; i < 256 * count; i++)
    assert_int_equal(bit(out, i), bit(in, first + 1 + i + i / 256));
}

static void check_search(uint64_t *seed, uint8_t *in) {
  static const size_t places[] = {0, 1, 8, 9};
  for (size_t at = 100; at < BYTES - 200; at += 100 + random_next(seed) % 300)
    for (size_t i = 0; i < 4; i++)
      if (random_next(seed) % 2)
        in[at + places[i] + 4] = (uint8_t)~in[at + places[i]];
  size_t found = 0;
  for (size_t at = 0; at < BYTES - 200; at++) {
    const size_t end = at + random_next(seed) % 200;
    const size_t expected = REFERENCE(pcs, find_inverse_runs, in, at, end);
    assert_int_equal(CALL(pcs, find_inverse_runs, in, at, end), expected);
    found += expected < end;
    at = expected;
  }
  assert_true(found > 100);
}

KERNEL_CHECK(pcs) {
  uint64_t seed = 1;
  uint8_t *in = test_array(arena, BYTES), *out = test_array(arena, BYTES);
  uint16_t *symbols = test_array(arena, BYTES);
  random_bits(&seed, in, 8 * BYTES);
  check_reverse(&seed);
  check_slice(arena, &seed, out);
  for (size_t words = 1; words < 200; words = 2 * words + 1)
    check_words(in, out, words);
  for (size_t ways = 1; ways <= GFI_PCS_MAX_LANES; ways *= 2)
    for (size_t rounds = 1; rounds < 700; rounds = 3 * rounds + 1)
      check_symbols(&seed, in, symbols, out, ways, rounds, ways > 1 && rounds % 3 != rounds % 2);
  for (size_t count = 1; count <= 64; count += 9)
    check_blocks(in, out, 3 * count, count);
  check_search(&seed, in);
  in += GFI_CRC32_STEP;
  for (size_t count = 4; count < 2000; count += 1 + count / 128) {
    const uint32_t expected = ~crc32_of(in + count + 1, count);
    gfi_store_lsb(in + count + 1, gfi_load_lsb(in + count + 1) ^ UINT32_MAX);
    assert_int_equal(CALL(pcs, crc32, in + count + 1, count), expected);
  }
}
