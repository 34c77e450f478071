/* DPDK's 30 bbdev vectors for NR and LTE, through the public interface alone. */
#include "support/support.h"

#include <gigafec/nr.h>
#include <glob.h>
#include <stdlib.h>

/* A file of lines "key value". */
typedef struct vector {
  gfi_arena arena;
  const char *path;
  char *text;
} vector;

static vector open_vector(const char *path) {
  enum { MAX_BYTES = 1 << 17 };
  vector v = {.path = path};
  v.text = test_array(&v.arena, MAX_BYTES + 1);
  FILE *file = fopen(path, "r");
  assert_non_null(file);
  assert_in_range(fread(v.text, 1, MAX_BYTES, file), 1, MAX_BYTES - 1);
  fclose(file);
  return v;
}

/* NULL if the key is absent. */
static const char *value(const vector *v, const char *key) {
  char line[32];
  snprintf(line, sizeof line, "\n%s ", key);
  const char *found = strstr(v->text, line);
  return found ? found + strlen(line) : NULL;
}

static bool has(const vector *v, const char *key, const char *word) {
  const char *text = value(v, key);
  return text && !strncmp(text, word, strlen(word));
}

static uint32_t number(const vector *v, const char *key) {
  const char *text = value(v, key);
  if (!text)
    test_abort(v->path, key);
  return (uint32_t)strtoul(text, NULL, 10);
}

typedef struct array {
  uint8_t *bytes;
  size_t count;
} array;

static array hex(vector *v, const char *key) {
  const char *text = value(v, key);
  array a = {.count = text ? strcspn(text, "\n") / 2 : 0};
  a.bytes = test_array(&v->arena, a.count);
  for (size_t i = 0; i < a.count; i++)
    a.bytes[i] = (uint8_t)strtoul((char[]){text[2 * i], text[2 * i + 1], 0}, NULL, 16);
  return a;
}

static void expect(const vector *v, bool holds, const char *what) {
  if (!holds)
    fail_msg("%s: %s", v->path, what);
}

static void expect_bytes(vector *v, const void *bytes, const char *key) {
  const array wanted = hex(v, key);
  expect(v, wanted.count && !memcmp(bytes, wanted.bytes, wanted.count), key);
}

/* ---- NR ---- */

static gfec_nr_code code_of(const vector *v) {
  return (gfec_nr_code){
      number(v, "base_graph"), number(v, "lifting_size"),
      number(v, "fillers"),    number(v, "buffer_bits"),
      number(v, "sent_bits"),  number(v, "qm"),
      number(v, "rv"),         has(v, "crc", "24b") ? GFEC_NR_CRC_24B : GFEC_NR_CRC_NONE};
}

static void nr_encode(vector *v, const gfec_options *options) {
  const gfec_nr_code code = code_of(v);
  const array payload = hex(v, "payload");
  uint8_t *sent = test_array(&v->arena, gfi_bytes(code.sent_bits));
  gfec_nr *nr;
  MUST(gfec_nr_create(&nr, options, &error));
  MUST(gfec_nr_encode_block(nr, &code, payload.bytes, payload.count, sent,
                            gfi_bytes(code.sent_bits), &error));
  expect_bytes(v, sent, "sent");
  gfec_nr_destroy(nr);
}

static size_t block_bits(const gfec_nr_code *code) {
  return (code->base_graph == 1 ? 22 : 10) * code->lifting_size - code->fillers;
}

/* The vectors' HARQ arrays skip the fillers, and leave out zeros at the end. */
static int8_t *harq_buffer(vector *v, const gfec_nr_code *code, const char *key) {
  const array given = hex(v, key);
  const size_t fillers_at = block_bits(code) - 2 * (size_t)code->lifting_size;
  int8_t *buffer = test_array(&v->arena, code->buffer_bits);
  memset(buffer + fillers_at, INT8_MAX, code->fillers);
  for (size_t i = 0; i < given.count; i++)
    buffer[i < fillers_at ? i : i + code->fillers] = (int8_t)given.bytes[i];
  return buffer;
}

static void nr_decode(vector *v, const gfec_options *options) {
  const gfec_nr_code code = code_of(v);
  gfec_nr_block block = {.size = sizeof block,
                         .code = code,
                         .llrs = (const int8_t *)hex(v, "llrs").bytes,
                         .harq = harq_buffer(v, &code, "harq_before"),
                         .harq_capacity = code.buffer_bits,
                         .data = test_array(&v->arena, gfi_bytes(block_bits(&code))),
                         .data_capacity = gfi_bytes(block_bits(&code)),
                         .new_data = !value(v, "harq_before")};
  if (block.new_data)
    memset(block.harq, 0x55, code.buffer_bits);
  const gfec_nr_limits limits = {sizeof limits, .iterations = number(v, "iterations")};
  gfec_nr *nr;
  MUST(gfec_nr_create(&nr, options, &error));
  MUST(gfec_nr_decode_blocks(nr, (gfec_nr_block *[]){&block}, 1, &limits, &error));
  const bool passes = has(v, "expect", "pass");
  expect(v, block.outcome == (passes ? GFEC_NR_PASSED : GFEC_NR_FAILED), "outcome");
  expect(v, block.converged == passes, "converged");
  if (passes)
    expect_bytes(v, block.data, "payload");
  if (value(v, "harq_after"))
    expect(v, !memcmp(block.harq, harq_buffer(v, &code, "harq_after"), code.buffer_bits),
           "harq_after");
  gfec_nr_destroy(nr);
}

/* ---- LTE ---- */

static gfec_mode *lte_mode(const vector *v) {
  char name[96];
  const char *crc = has(v, "crc", "24a") ? "24a" : has(v, "crc", "24b") ? "24b" : "none";
  const size_t length =
      (size_t)sprintf(name, "turbo-lte,k=%u,crc=%s", number(v, "block_bits"), crc);
  const bool by_start = has(v, "rv", "none");
  if (value(v, "sent"))
    snprintf(name + length, sizeof name - length, ",e=%u,ncb=%u,%s=%u", number(v, "sent_bits"),
             number(v, "buffer_bits"), by_start ? "k0" : "rv",
             number(v, by_start ? "start" : "rv"));
  return mode_named(name);
}

static void lte_encode(vector *v, const gfec_options *options) {
  gfec_mode *mode = lte_mode(v);
  const char *key = value(v, "sent") ? "sent" : "codeword";
  const array payload = hex(v, "payload");
  const size_t bytes = hex(v, key).count;
  uint8_t *output = test_array(&v->arena, bytes);
  gfec_encoder *encoder;
  MUST(gfec_encoder_create(&encoder, mode, options, &error));
  MUST(gfec_encode(encoder, payload.bytes, payload.count, GFEC_SENT_PACKED, output, bytes, &error));
  expect_bytes(v, output, key);
  gfec_encoder_destroy(encoder);
  gfec_mode_destroy(mode);
}

static void lte_decode(vector *v, const gfec_options *given) {
  gfec_mode *mode = lte_mode(v);
  gfec_options options = *given;
  options.iterations = number(v, "iterations");
  gfec_decoder *decoder;
  MUST(gfec_decoder_create(&decoder, mode, &options, &error));
  const array llrs = hex(v, "llrs");
  const size_t blocks = number(v, "blocks"), bytes = number(v, "payload_bits") / 8;
  uint8_t *payload = test_array(&v->arena, blocks * bytes);
  for (size_t i = 0; i < blocks; i++) {
    gfec_frame frame = {sizeof frame,
                        llrs.bytes + i * llrs.count / blocks,
                        llrs.count / blocks,
                        payload + i * bytes,
                        bytes,
                        .format = GFEC_LLR8};
    MUST(gfec_decode(decoder, &frame, 1, &error));
    expect(v, frame.ok, "ok");
  }
  expect_bytes(v, payload, "payload");
  gfec_decoder_destroy(decoder);
  gfec_mode_destroy(mode);
}

static void every_vector_on_every_cpu_back_end(void **state) {
  (void)state;
  char pattern[4096];
  snprintf(pattern, sizeof pattern, "%s/*.txt", shared_path("vectors/nr/bbdev"));
  glob_t files;
  assert_int_equal(glob(pattern, 0, NULL, &files), 0);
  assert_int_equal(files.gl_pathc, 30);
  for (size_t i = 0; i < files.gl_pathc; i++) {
    vector v = open_vector(files.gl_pathv[i]);
    void (*check)(vector *, const gfec_options *) = has(&v, "operation", "nr-encode")   ? nr_encode
                                                    : has(&v, "operation", "nr-decode") ? nr_decode
                                                    : has(&v, "operation", "lte-encode")
                                                        ? lte_encode
                                                        : lte_decode;
    FOR_EACH_ISA(isa) {
      check(&v, &(gfec_options){sizeof(gfec_options), .backend = gfi_isa_name(isa)});
    }
    gfi_arena_free(&v.arena);
  }
  globfree(&files);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(every_vector_on_every_cpu_back_end)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
