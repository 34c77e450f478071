/* Checks a GPU back end against generic C: gpu_check BACKEND [brief | decoder]. The brief form is
 * for simulators that take seconds for a frame; the other leaves out all but the LDPC kernels. */
#include "backend/dispatch.h"
#include "compare.h"
#include "device/ldpc.h"
#include "mode/chain.h"
#include "mode/scheme.h"
#include "support/random_code.h"
#include "support/support.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *backend;
static bool brief;

static gfi_settings open_backend(void) {
  const gfec_options options = {.size = sizeof options, .backend = backend};
  gfi_settings settings;
  MUST(gfi_settings_open(&settings, &options, &error));
  assert_non_null(settings.device);
  return settings;
}

/* ---- The LDPC kernels ---- */

/* A codeword whose first `count` bits pass the CRC. */
static uint8_t *word_with_crc(gfi_arena *arena, uint64_t *seed, const gfi_ldpc_solver *solver,
                              uint32_t z, const gfi_crc *crc, size_t count) {
  uint8_t *word = random_codeword(arena, seed, solver, z, GFI_GENERIC);
  const uint32_t check = gfi_crc_compute(crc, GFI_GENERIC, word, count - 16);
  for (size_t i = 0; i < 16; i++)
    gfi_set_bit(word, count - 16 + i, check >> (15 - i) & 1);
  gfi_ldpc_encoder *encoder;
  MUST(gfi_ldpc_encoder_create(&encoder, arena, solver, GFI_GENERIC, &error));
  gfi_ldpc_encode(encoder, word);
  return word;
}

static gfi_ldpc_job *random_jobs(gfi_arena *arena, uint64_t *seed, const gfi_ldpc_solver *solver,
                                 uint32_t z, size_t count) {
  const size_t n = COLUMNS * z, k = (COLUMNS - ROWS) * z;
  const gfi_crc *crc;
  MUST(gfi_crc_create(&crc, arena, 0x11021, &error));
  gfi_ldpc_job *jobs = test_array(arena, count * sizeof *jobs);
  for (gfi_ldpc_job *job = jobs; job < jobs + count; job++) {
    const bool checked = k >= 32 && random_next(seed) % 2;
    job->bit_count = checked ? k - random_next(seed) % 8 : n - random_next(seed) % (n / 2);
    job->crc = checked ? crc : NULL;
    job->outer = random_next(seed) % 2 ? NULL : &random_outer_code;
    job->crc_passes = 1 + random_next(seed) % 2;
    const uint8_t *word = checked ? word_with_crc(arena, seed, solver, z, crc, job->bit_count)
                                  : random_codeword(arena, seed, solver, z, GFI_GENERIC);
    int8_t *llr = noisy_llrs(arena, seed, word, n);
    job->llr = random_next(seed) % 16 ? llr : memset(llr, 0, n);
  }
  return jobs;
}

static gfi_settings vary(uint64_t *seed, gfi_settings settings) {
  settings.rule = random_next(seed) % 2 ? GFEC_RULE_BEST : GFEC_RULE_FAST;
  settings.early_stop = random_next(seed) % 5 != 0;
  settings.extrinsic = random_next(seed) % 4 == 0;
  settings.iterations = brief ? 2 : (uint32_t)(random_next(seed) % 18);
  return settings;
}

static void compare_decoders(uint64_t *seed, gfi_settings settings, uint32_t z, shape kind) {
  gfi_arena arena = {0};
  const gfi_ldpc_solver *solver;
  const gfi_ldpc_code *code = random_code(&arena, seed, z, kind, &solver);
  const size_t count = 1 + random_next(seed) % (brief ? 5 : z < 64 ? 150 : 14);
  const gfi_ldpc_job *jobs = random_jobs(&arena, seed, solver, z, count);
  compare_with_generic(code, vary(seed, settings), jobs, count, 3);
  gfi_arena_free(&arena);
}

/* A device with next to no local memory or buffer space takes the global path, in many slices. */
static gfi_device cramped(gfi_device device) {
  device.local_bytes = 256;
  device.max_buffer_bytes = 1 << 19;
  device.max_group_size = GFI_MIN(device.max_group_size, 64);
  return device;
}

static void decoder_matches_generic_c(void **state) {
  (void)state;
  static const uint32_t sizes[] = {5, 12, 54, 104, 1, 2, 27, 81, 194, 360, 384, 449, 1100};
  gfi_settings settings = open_backend();
  const gfi_device devices[2] = {*settings.device, cramped(*settings.device)};
  uint64_t seed = 1;
  for (size_t i = 0; i < (brief ? 2 : GFI_COUNT(sizes)); i++)
    for (size_t variant = 0; variant < (size_t)2 * SHAPES; variant++) {
      settings.device = &devices[variant % 2];
      compare_decoders(&seed, settings, sizes[i], variant / 2);
    }
}

enum { EMPTY_ROW = 601 };

/* Row r has degree 1 + r % max_degree, but row EMPTY_ROW has none. The frames are the zero codeword
 * in noise. */
static void compare_degrees(uint64_t *seed, gfi_settings settings, uint32_t max_degree,
                            uint32_t rows, uint32_t z, size_t count) {
  gfi_arena arena = {0};
  const uint32_t columns = rows + 2 * max_degree;
  gfi_ldpc_entry *entries = test_array(&arena, (size_t)rows * max_degree * sizeof *entries);
  gfi_ldpc_graph graph = {.lifting_size = z, .rows = rows, .columns = columns, .entries = entries};
  for (uint32_t row = 0; row < rows; row++)
    for (uint32_t e = 0, shift = random_next(seed) % z;
         row != EMPTY_ROW && e < 1 + row % max_degree; e++)
      entries[graph.entry_count++] =
          (gfi_ldpc_entry){row, random_next(seed) % columns, (shift + e) % z};
  const gfi_ldpc_code *code;
  MUST(gfi_ldpc_code_create(&code, &arena, &graph, &error));
  const size_t n = (size_t)columns * z;
  gfi_ldpc_job *jobs = test_array(&arena, count * sizeof *jobs);
  for (size_t j = 0; j < count; j++)
    jobs[j] = (gfi_ldpc_job){.llr = noisy_llrs(&arena, seed, test_array(&arena, n), n),
                             .bit_count = n,
                             .outer = &random_outer_code};
  compare_with_generic(code, settings, jobs, count, 2);
  gfi_arena_free(&arena);
}

static void every_degree_matches_generic_c(void **state) {
  (void)state;
  static const uint32_t degrees[] = {8, 20, 32, 35};
  gfi_settings settings = open_backend();
  const gfi_device devices[2] = {*settings.device, cramped(*settings.device)};
  uint64_t seed = 5;
  settings.iterations = brief ? 1 : 3;
  for (size_t i = 0; i < GFI_COUNT(degrees); i++)
    for (size_t variant = 0; variant < (brief ? 1 : 4); variant++) {
      settings.device = &devices[variant % 2];
      settings.rule = variant / 2 ? GFEC_RULE_FAST : GFEC_RULE_BEST;
      compare_degrees(&seed, settings, degrees[i], degrees[i], 36, brief ? 1 : 5);
    }
  compare_degrees(&seed, settings, 2, 1, 36, 5);
  settings.device = devices;
  if (!brief)
    compare_degrees(&seed, settings, 2, EMPTY_ROW + 2, 36, 1);
}

/* On one compute unit, a launch has room for 6 iterations of these 8 work-groups of 2400 edges. */
static void a_long_decode_continues_in_the_next_launch(void **state) {
  (void)state;
  gfi_settings settings = open_backend();
  gfi_device device = *settings.device;
  device.max_group_size = 2;
  device.compute_units = 1;
  settings.device = &device;
  settings.iterations = brief ? 0 : 17;
  settings.early_stop = false;
  compare_degrees(&(uint64_t){7}, settings, 3, brief ? 2 : 600, 8, 8);
  settings.early_stop = true;
  compare_degrees(&(uint64_t){8}, settings, 3, brief ? 2 : 600, 8, 8);
}

/* ---- The multilevel demapper ---- */

static void assert_within_a_step(const int8_t *got, const int8_t *expected, size_t count) {
  for (size_t i = 0; i < count; i++)
    assert_in_range(abs(got[i] - expected[i]), 0, 1);
}

enum { LANES = 648, FRAMES = 3 };

/* Feeds a device random bits as each level's, and checks its decisions for the next. */
typedef struct slicing {
  uint64_t seed;
  uint32_t amplitudes;
  size_t calls;
  uint8_t *bits, *labels[FRAMES];
  int8_t *positions[FRAMES];
} slicing;

static const uint8_t *settle(void *context, size_t frame, uint32_t level,
                             const uint8_t *decisions) {
  slicing *own = context;
  own->calls++;
  if (level) {
    gfi_mlc_generic.slice(own->bits, own->positions[frame], own->labels[frame], LANES,
                          own->amplitudes, level);
    assert_memory_equal(decisions, own->bits, LANES / 8);
  }
  random_bits(&own->seed, own->bits, LANES);
  if (own->amplitudes == GFI_MLC_CROSS && level == 1) /* both lanes share this bit */
    for (size_t i = 0; i < LANES; i += 2)
      gfi_set_bit(own->bits, i + 1, gfi_bit(own->bits, i));
  gfi_mlc_generic.insert(own->labels[frame], own->bits, LANES, level);
  return own->bits;
}

/* Without iterations, level 1's soft output is its demapper's. */
static void multilevel_demapper_matches_generic_c(void **state) {
  (void)state;
  static const uint32_t amplitudes[] = {4, GFI_MLC_CROSS, 8, 16, 32};
  gfi_arena arena = {0};
  gfi_settings settings = open_backend();
  settings.batch_frames = FRAMES;
  settings.iterations = 0;
  gfec_mode *mode;
  void *decoder;
  MUST(gfec_mode_create(&mode, "wifi-648-1_2", &error));
  MUST(mode->codec->decoder_create(&decoder, &arena, mode, &settings, &error));
  float *symbols = test_array(&arena, sizeof(float) * 2 * LANES), *weights = symbols + LANES;
  int8_t(*out)[LANES] = test_array(&arena, (size_t)2 * (FRAMES + 1) * sizeof *out);
  uint8_t *bytes = test_array(&arena, LANES), *payload = test_array(&arena, LANES);
  uint64_t seed = 3;
  for (size_t a = 0; a < (brief ? 2 : GFI_COUNT(amplitudes)); a++) {
    const uint32_t size = amplitudes[a];
    for (size_t i = 0; i < LANES; i++) {
      symbols[i] = i == 5 ? NAN : i == 9 ? INFINITY : (float)(size * random_normal(&seed) / 3);
      weights[i] = (float)(random_next(&seed) % 40);
      bytes[i] = (uint8_t)random_next(&seed);
    }
    const gfi_mlc_signal signals[FRAMES] = {{symbols, weights, LANES, size, 1, 0, GFEC_CF32},
                                            {symbols, NULL, LANES, size, 0.9F, 11, GFEC_CF32},
                                            {bytes, NULL, LANES, size, 3.1F, 11, GFEC_CU8}};
    gfec_frame frames[FRAMES];
    gfi_first_level levels[FRAMES];
    gfi_mlc_counts counts[FRAMES];
    slicing own = {seed, size, .bits = test_array(&arena, LANES)};
    for (size_t f = 0; f < FRAMES; f++) {
      levels[f] = (gfi_first_level){.signal = &signals[f]};
      frames[f] = (gfec_frame){
          .format = GFEC_LLR8, .payload = payload, .payload_bytes = 41, .soft_output = out[f]};
      own.labels[f] = test_array(&arena, LANES);
      own.positions[f] = test_array(&arena, LANES);
      counts[f] = gfi_mlc_generic.demap_first(&signals[f], out[FRAMES + f], own.positions[f]);
    }
    const uint32_t depth = size == GFI_MLC_CROSS ? 3 : (uint32_t)__builtin_ctz(size);
    const gfi_multilevel batch = {levels, depth, settle, &own};
    MUST(gfi_decode_first_level(mode, decoder, NULL, frames, &batch, FRAMES, &error));
    assert_int_equal(own.calls, FRAMES * depth);
    for (size_t f = 0; f < FRAMES; f++) {
      assert_int_equal(levels[f].counts.erased, counts[f].erased);
      assert_within_a_step(out[f], out[FRAMES + f], LANES);
    }
  }
  gfi_arena_free(&arena);
  gfec_mode_destroy(mode);
}

/* ---- Whole chains ---- */

typedef struct trial {
  gfi_arena arena;
  gfec_mode *mode;
  size_t count, payload_bytes, symbols, coded_bits;
  uint8_t *payloads;
  gfec_frame *frames;
} trial;

static float *encode_with(trial *t, gfec_encoder *encoder, const uint8_t *payload) {
  float *symbols = test_array(&t->arena, 2 * sizeof(float) * t->symbols);
  MUST(gfec_encode(encoder, payload, t->payload_bytes, GFEC_CF32, symbols,
                   2 * sizeof(float) * t->symbols, &error));
  return symbols;
}

/* Frames differ in what the decoder is told: nothing, gain and SNR, or each symbol's. The last
 * kind has an impulse, which takes a frame off the fixed-point path. */
static void disturb(trial *t, uint64_t *seed, gfec_frame *frame, float *symbols, size_t kind) {
  const double esn0_db = gfec_mode_threshold_db(t->mode) + 2.5;
  add_noise(seed, symbols, t->symbols, esn0_db);
  memset(symbols + 30, 0, 6 * sizeof(float)); /* a gap */
  if (kind == 1) {
    frame->gain = 1;
    frame->snr = (float)pow(10, esn0_db / 10);
  }
  if (kind == 3)
    symbols[21] = -INFINITY;
  if (kind != 2)
    return;
  float *gains = test_array(&t->arena, 2 * sizeof(float) * t->symbols), *snrs = gains + t->symbols;
  for (size_t s = 0; s < t->symbols; s++) {
    gains[s] = 0.5F + (float)(s % 7);
    snrs[s] = (float)pow(10, (esn0_db - 0.1 * (double)(s % 5)) / 10);
    symbols[2 * s] *= gains[s];
    symbols[2 * s + 1] *= gains[s];
  }
  symbols[10] = NAN;
  frame->symbol_gain = gains;
  frame->symbol_snr = snrs;
  frame->symbol_count = t->symbols;
}

/* Turns a frame's floats into integers, at an odd address. */
static void quantise(trial *t, gfec_frame *frame, gfec_format format) {
  const float *symbols = frame->input;
  uint8_t *bytes = (uint8_t *)test_array(&t->arena, 4 * t->symbols + 1) + 1;
  for (size_t i = 0; i < 2 * t->symbols; i++) {
    const float value = fmaxf(-127, fminf(40 * symbols[i], 127));
    if (format == GFEC_CI16)
      memcpy(bytes + 2 * i, &(int16_t){(int16_t)lrintf(256 * value)}, 2);
    else
      bytes[i] = (uint8_t)lrintf(format == GFEC_CU8 ? value + 127.5F : value);
  }
  frame->input = bytes;
  frame->format = format;
  frame->input_bytes = t->symbols * gfi_symbol_bytes(format);
}

static trial trial_create(const char *name, size_t count, uint64_t seed) {
  trial t = {.count = count};
  MUST(gfec_mode_create(&t.mode, name, &error));
  const size_t bits = gfec_mode_size(t.mode, GFEC_PAYLOAD_BITS);
  t.payload_bytes = gfi_bytes(bits);
  t.symbols = gfec_mode_size(t.mode, GFEC_SYMBOLS);
  t.coded_bits = gfec_mode_size(t.mode, GFEC_CODED_BITS);
  t.payloads = test_array(&t.arena, count * t.payload_bytes);
  t.frames = test_array(&t.arena, count * sizeof(gfec_frame));
  gfec_encoder *encoder;
  MUST(gfec_encoder_create(&encoder, t.mode, NULL, &error));
  for (size_t f = 0; f < count; f++) {
    uint8_t *payload = t.payloads + f * t.payload_bytes;
    random_bits(&seed, payload, bits);
    float *symbols = encode_with(&t, encoder, payload);
    t.frames[f] = (gfec_frame){.size = sizeof(gfec_frame),
                               .input = symbols,
                               .input_bytes = 2 * sizeof(float) * t.symbols,
                               .payload_bytes = t.payload_bytes};
    static const gfec_format integers[] = {GFEC_CI16, GFEC_CI8, GFEC_CU8};
    disturb(&t, &seed, &t.frames[f], symbols, f < 4 ? f : 0);
    if (f >= 4)
      quantise(&t, &t.frames[f], integers[(t.symbols + t.payload_bytes) % 3]);
  }
  gfec_encoder_destroy(encoder);
  return t;
}

/* Soft output keeps a multilevel frame from the device's slicer, so frames 0 and 4 go without. */
static gfec_frame *decode_with(trial *t, const char *name, gfec_stage stage) {
  const size_t bytes = t->count * sizeof(gfec_frame);
  gfec_frame *frames = memcpy(test_array(&t->arena, bytes), t->frames, bytes);
  for (size_t f = 0; f < t->count; f++) {
    const bool soft = t->mode->has_soft_output && (f % 4 || stage == GFEC_STAGE_DEMAP);
    frames[f].payload = test_array(&t->arena, t->payload_bytes);
    frames[f].soft_output = soft ? test_array(&t->arena, t->coded_bits) : NULL;
    frames[f].soft_output_bytes = soft ? t->coded_bits : 0;
  }
  const gfec_options options = {.size = sizeof options, .backend = name, .last_stage = stage};
  gfec_decoder *decoder;
  MUST(gfec_decoder_create(&decoder, t->mode, &options, &error));
  MUST(gfec_decode(decoder, frames, t->count, &error));
  gfec_decoder_destroy(decoder);
  return frames;
}

/* Then gives every other frame those LLRs as its input. */
static void compare_demappers(trial *t, const char *name) {
  const gfec_frame *got = decode_with(t, backend, GFEC_STAGE_DEMAP);
  const gfec_frame *expected = decode_with(t, "generic", GFEC_STAGE_DEMAP);
  for (size_t f = 0; f < t->count; f++) {
    assert_int_equal(got[f].erased, expected[f].erased);
    for (size_t i = 0; i < got[f].soft_output_bytes; i++)
      if (abs(got[f].soft_output[i] - expected[f].soft_output[i]) > 1)
        fail_msg("%s, frame %zu, bit %zu: %d for %d", name, f, i, got[f].soft_output[i],
                 expected[f].soft_output[i]);
    if (f % 2 && expected[f].soft_output)
      t->frames[f] = (gfec_frame){.size = sizeof(gfec_frame),
                                  .format = GFEC_LLR8,
                                  .input = expected[f].soft_output,
                                  .input_bytes = t->coded_bits,
                                  .payload_bytes = t->payload_bytes};
  }
}

static void compare_chains(const char *name, size_t count) {
  trial t = trial_create(name, count, 2);
  compare_demappers(&t, name);
  const gfec_frame *got = decode_with(&t, backend, GFEC_STAGE_ALL);
  const gfec_frame *expected = decode_with(&t, "generic", GFEC_STAGE_ALL);
  for (size_t f = 0; f < count; f++) {
    assert_memory_equal(got[f].level_check, expected[f].level_check, sizeof got->level_check);
    if (!got[f].ok)
      fail_msg("%s: frame %zu failed", name, f);
    assert_memory_equal(got[f].payload, t.payloads + f * t.payload_bytes, t.payload_bytes);
    if (gfi_holds_symbols(t.frames[f].format))
      continue;
    assert_int_equal(got[f].iterations, expected[f].iterations);
    assert_int_equal(got[f].corrected, expected[f].corrected);
    assert_memory_equal(got[f].soft_output, expected[f].soft_output, t.coded_bits);
  }
  gfec_mode_destroy(t.mode);
  gfi_arena_free(&t.arena);
}

static void chains_match_generic_c(void **state) {
  (void)state;
  static const char *const names[] = {
      "wifi-648-1_2",
      "s2-normal-qpsk-3_4",
      "s2-short-8psk-3_5",
      "s2-short-32apsk-4_5",
      "t2-short-64qam-2_3-rot",
      "c2-short-1024qam-5_6",
      "pon-50g",
      "nr-bg2,z=52",
      "nr,a=25104,r1024=658,g=39600,qm=4,layers=1,rv=0",
      "nr,a=1032,r1024=340,g=3120,qm=2,layers=1,rv=0",
      "nr,a=16896,r1024=700,g=24006,qm=6,layers=1,rv=0,rnti=4660,nid=77",
      "nr,a=3840,r1024=240,g=15003,qm=1,layers=1,rv=0,pi2=1,rnti=9,nid=1",
      "vht,bw=40,mcs=4,nss=1,fec=ldpc,length=500",
      "s2x-short-bpsks-1_5",
      "mlc-16qam",
      "mlc-32qam",
      "mlc-64qam,passes=2"};
  for (size_t i = 0; i < (brief ? 1 : GFI_COUNT(names)); i++)
    compare_chains(names[i], 5);
}

int main(int argc, char **argv) {
  if (argc < 2)
    return 2;
  backend = argv[1];
  brief = argc > 2 && !strcmp(argv[2], "brief");
  const struct CMUnitTest decoder[] = {
      cmocka_unit_test(decoder_matches_generic_c), cmocka_unit_test(every_degree_matches_generic_c),
      cmocka_unit_test(a_long_decode_continues_in_the_next_launch)};
  const struct CMUnitTest stages[] = {cmocka_unit_test(multilevel_demapper_matches_generic_c),
                                      cmocka_unit_test(chains_match_generic_c)};
  const int failed = cmocka_run_group_tests(decoder, NULL, NULL);
  return argc > 2 && !brief ? failed : failed + cmocka_run_group_tests(stages, NULL, NULL);
}
