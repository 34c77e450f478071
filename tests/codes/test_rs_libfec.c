/* Reed-Solomon against libfec, on error patterns up to and beyond the codes' capacity. */
#include "support/link.h"

#include <fec.h>
#include <string.h>

enum { LONGEST = 1023 };

typedef struct judge {
  void *codec;
  unsigned width;
  size_t n, k;
} judge;

static void add_errors(test_link *link, const judge *code, size_t count, uint64_t *seed) {
  bool hit[LONGEST] = {0};
  while (count) {
    const size_t at = random_next(seed) % code->n;
    const unsigned error = random_next(seed) % (1U << code->width);
    if (hit[at] || !error)
      continue;
    hit[at] = true;
    count--;
    rs_set_symbol(link->codeword, code->width, at,
                  rs_symbol(link->codeword, code->width, at) ^ error);
  }
}

static void read_word(const test_link *link, const judge *code, unsigned *word) {
  for (size_t i = 0; i < code->n; i++)
    word[i] = rs_symbol(link->codeword, code->width, i);
}

static bool is_codeword(const judge *code, unsigned *word) {
  unsigned parity[LONGEST];
  encode_rs_int(code->codec, word, parity);
  return !memcmp(parity, word + code->k, (code->n - code->k) * sizeof *parity);
}

static void compare_once(test_link *link, const judge *code, size_t errors, uint64_t *seed) {
  unsigned received[LONGEST], word[LONGEST];
  random_bits(seed, link->payload, link->payload_bits);
  link_encode(link);
  read_word(link, code, word);
  assert_true(is_codeword(code, word));

  add_errors(link, code, errors, seed);
  read_word(link, code, received);
  memcpy(word, received, code->n * sizeof *word);
  /* libfec also reports success when it puts errors in the shortened part, or finds more than t. */
  const int found = decode_rs_int(code->codec, word, NULL, 0);
  const bool decoded =
      found >= 0 && 2 * (size_t)found <= code->n - code->k && is_codeword(code, word);
  const gfec_frame frame = link_decode_bits(link);
  assert_int_equal(frame.ok, decoded);
  if (2 * errors <= code->n - code->k)
    assert_true(frame.ok && link_delivered(link));
  unsigned changed = 0;
  for (size_t i = 0; decoded && i < code->n; i++)
    changed += (unsigned)__builtin_popcount(word[i] ^ received[i]);
  assert_int_equal(frame.outer_corrected, changed);
  for (size_t i = 0; i < code->k; i++)
    assert_int_equal(rs_symbol(link->decoded, code->width, i), (decoded ? word : received)[i]);
}

static void agrees_with_libfec(void **state) {
  (void)state;
  /* The small codes often decode to a wrong word; the large ones need several matrix panels. */
  static const struct {
    unsigned width;
    int n, k, trials;
  } codes[] = {{10, 544, 514, 200}, {10, 528, 514, 200}, {8, 255, 239, 200},   {10, 540, 510, 50},
               {8, 204, 188, 50},   {8, 255, 251, 200},  {10, 1023, 1019, 50}, {10, 31, 1, 50},
               {8, 40, 33, 100},    {10, 9, 8, 20},      {10, 1023, 895, 12},  {8, 255, 127, 20},
               {10, 301, 268, 40}};
  uint64_t seed = 1;
  for (size_t c = 0; c < GFI_COUNT(codes); c++) {
    const int width = (int)codes[c].width, n = codes[c].n, k = codes[c].k;
    const judge code = {
        init_rs_int(width, width == 10 ? 0x409 : 0x11D, 0, 1, n - k, (1 << width) - 1 - n),
        codes[c].width, (size_t)n, (size_t)k};
    char name[64];
    snprintf(name, sizeof name, "rs-%s,n=%d,k=%d", width == 10 ? "kp4" : "g709", n, k);
    FOR_EACH_ISA(isa) {
      test_link link = link_open(name, isa);
      const size_t t = (code.n - code.k) / 2;
      compare_once(&link, &code, t, &seed);
      compare_once(&link, &code, t + 1, &seed);
      for (int trial = 0; trial < codes[c].trials; trial++)
        compare_once(&link, &code, random_next(&seed) % (3 * t / 2 + 4), &seed);
      link_close(&link);
    }
    free_rs_int(code.codec);
  }
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(agrees_with_libfec)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
