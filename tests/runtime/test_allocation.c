/* Coding allocates nothing, and creation survives the failure of any one allocation. */
#include "schemes/nr/grants.h"
#include "support/support.h"

#include <gigafec/adaptive.h>
#include <gigafec/custom.h>
#include <gigafec/engine.h>
#include <gigafec/gse.h>
#include <gigafec/s2pl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static atomic_long requests, live_blocks, sorts;
static atomic_long doomed_request = -1;

static bool granted(void) { return atomic_fetch_add(&requests, 1) != doomed_request; }

static void *counted(void *block) {
  live_blocks += block != NULL;
  return block;
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap dictates these names */
#define WRAP(type, name, ...)                                                                      \
  type __real_##name(__VA_ARGS__);                                                                 \
  type __wrap_##name(__VA_ARGS__);                                                                 \
  type __wrap_##name(__VA_ARGS__)

WRAP(void *, malloc, size_t size) { return granted() ? counted(__real_malloc(size)) : NULL; }

WRAP(void *, calloc, size_t count, size_t size) {
  return granted() ? counted(__real_calloc(count, size)) : NULL;
}

WRAP(void *, aligned_alloc, size_t alignment, size_t size) {
  return granted() ? counted(__real_aligned_alloc(alignment, size)) : NULL;
}

WRAP(void *, realloc, void *block, size_t size) {
  void *moved = granted() ? __real_realloc(block, size) : NULL;
  return block ? moved : counted(moved);
}

WRAP(void, free, void *block) {
  live_blocks -= block != NULL;
  __real_free(block);
}

/* It may allocate inside libc, out of the other wrappers' sight. */
WRAP(void, qsort, void *items, size_t count, size_t size,
     int (*order)(const void *, const void *)) {
  sorts++;
  __real_qsort(items, count, size, order);
}

WRAP(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes,
     void *(*start)(void *), void *argument) {
  return granted() ? __real_pthread_create(thread, attributes, start, argument) : 1;
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* A small mode for each way of building one. */
static const char *const mode_names[] = {
    "s2-short-8psk-3_5",
    "t2-short-64qam-2_3-rot",
    "cable-short-1024qam-3_4",
    "mimo-short-2_3,qam=16+4",
    "mlc-16qam,ldpc=s2-short-qpsk-3_4,passes=2",
    "wifi-648-1_2",
    "vht,bw=160,mcs=5,nss=2,fec=bcc,length=100",
    "vht,bw=40,mcs=3,nss=1,fec=ldpc,length=100",
    "nr-bg2,z=16",
    "nr,a=8456,r1024=658,g=13200,qm=4,layers=1,rv=0",
    "turbo-lte,k=256",
    "turbo,k=1024,qam=16,rate=5_8",
    "turbo-adaptive,k=1024,snrs=7+11+15",
    "rs-kp4",
    "pon-50g",
};

static gfec_frame frame_for(const gfec_mode *mode, gfi_arena *arena) {
  const size_t bytes = gfi_bytes(gfec_mode_size(mode, GFEC_PAYLOAD_BITS));
  gfec_frame frame = {.size = sizeof frame,
                      .input = test_array(arena, 8 * gfec_mode_size(mode, GFEC_SENT_BITS) +
                                                     4 * gfec_mode_size(mode, GFEC_CODED_BITS)),
                      .input_bytes = 8 * gfec_mode_size(mode, GFEC_RECEIVED_SYMBOLS),
                      .payload = test_array(arena, bytes),
                      .payload_bytes = bytes,
                      .matrix_floats = gfec_mode_size(mode, GFEC_MATRIX_FLOATS)};
  float *matrices = test_array(arena, frame.matrix_floats * sizeof(float));
  for (size_t i = 0; i < frame.matrix_floats; i += 8)
    matrices[i] = matrices[i + 6] = 1; /* the 2 x 2 identity */
  frame.matrices = frame.matrix_floats ? matrices : NULL;
  return frame;
}

/* A frame that decodes, one that cannot, and then the latter's bytes as two kinds of LLR. */
static void code_frames(const gfec_mode *mode, gfec_encoder *encoder, gfec_decoder *decoder,
                        gfec_frame frame) {
  uint64_t seed = 1;
  random_bits(&seed, frame.payload, gfec_mode_size(mode, GFEC_PAYLOAD_BITS));
  MUST(gfec_encode(encoder, frame.payload, frame.payload_bytes, GFEC_CF32, (void *)frame.input,
                   frame.input_bytes, &error));
  for (int esn0_db = 40; esn0_db >= -10; esn0_db -= 50) {
    add_noise(&seed, (float *)frame.input, frame.input_bytes / 8, esn0_db);
    MUST(gfec_decode(decoder, &frame, 1, &error));
    assert_true(frame.ok || esn0_db < 0);
  }
  frame.format = GFEC_LLR8;
  frame.input_bytes = gfec_mode_size(mode, GFEC_CODED_BITS);
  MUST(gfec_decode(decoder, &frame, 1, &error));
  frame.format = GFEC_SENT_LLR32;
  frame.input_bytes = 4 * gfec_mode_size(mode, GFEC_SENT_BITS);
  MUST(gfec_decode(decoder, &frame, 1, &error));
}

static void coding_allocates_nothing(void **state) {
  (void)state;
  for (size_t i = 0; i < GFI_COUNT(mode_names); i++) {
    gfec_mode *mode;
    MUST(gfec_mode_create(&mode, mode_names[i], &error));
    gfi_arena arena = {0};
    const gfec_frame frame = frame_for(mode, &arena);
    FOR_EACH_ISA(isa) {
      gfec_options options = {sizeof options, gfi_isa_name(isa), .iterations = 3};
      gfec_encoder *encoder;
      gfec_decoder *decoder;
      const long at_start = requests;
      MUST(gfec_encoder_create(&encoder, mode, &options, &error));
      MUST(gfec_decoder_create(&decoder, mode, &options, &error));
      assert_true(requests > at_start);
      const long created = requests + sorts;
      code_frames(mode, encoder, decoder, frame);
      if (requests + sorts != created)
        fail_msg("%s allocates on %s", mode_names[i], options.backend);
      gfec_decoder_destroy(decoder);
      gfec_encoder_destroy(encoder);
    }
    gfi_arena_free(&arena);
    gfec_mode_destroy(mode);
  }
}

static gfec_status pass_through(gfec_engine *engine, const gfec_mode *mode, gfec_frame *frame,
                                gfec_error *error) {
  GFI_TRY(gfec_engine_submit(engine, mode, frame, NULL, error));
  return gfec_engine_receive(engine, NULL, NULL, -1, error);
}

static void an_engine_allocates_only_for_a_new_mode(void **state) {
  (void)state;
  gfec_mode *modes[2];
  gfec_frame frames[2];
  gfi_arena arena = {0};
  gfec_engine *engine;
  const gfec_engine_options options = {.size = sizeof options, .threads = 1};
  MUST(gfec_engine_create(&engine, &options, &error));
  for (size_t i = 0; i < 2; i++) {
    MUST(gfec_mode_create(&modes[i], i ? "rs-kr4" : "wifi-648-1_2", &error));
    frames[i] = frame_for(modes[i], &arena);
    MUST(pass_through(engine, modes[i], &frames[i], &error));
  }
  const long warm = requests;
  for (size_t i = 0; i < 100; i++)
    MUST(pass_through(engine, modes[i % 2], &frames[i % 2], &error));
  assert_int_equal(requests, warm);
  gfec_engine_destroy(engine);
  gfec_mode_destroy(modes[0]);
  gfec_mode_destroy(modes[1]);
  gfi_arena_free(&arena);
}

static void forgetting_a_mode_frees_all_that_it_took(void **state) {
  (void)state;
  gfi_arena arena = {0};
  gfec_mode *mode = mode_named("wifi-648-1_2");
  gfec_frame frame = frame_for(mode, &arena);
  gfec_engine *engine;
  MUST(gfec_engine_create(
      &engine, &(gfec_engine_options){sizeof(gfec_engine_options), .threads = 3}, &error));
  const long live = live_blocks;
  for (size_t i = 0; i < 20; i++)
    MUST(pass_through(engine, mode, &frame, &error));
  assert_true(live_blocks > live);
  gfec_engine_forget(engine, mode);
  assert_int_equal(live_blocks, live);
  gfec_engine_destroy(engine);
  gfec_mode_destroy(mode);
  gfi_arena_free(&arena);
}

/* GIGAFEC_SOAK_GRANTS sets how many. The sent bits, read as LLRs, are as good as noise. */
static void new_grants_allocate_nothing(void **state) {
  (void)state;
  enum { BYTES = 1 << 20 };
  const char *asked = getenv("GIGAFEC_SOAK_GRANTS");
  gfi_arena arena = {0};
  uint64_t seed = 1;
  const uint8_t *payload = random_payload(&arena, &seed, BYTES);
  uint8_t *sent = test_array(&arena, BYTES);
  gfec_nr_grant grant;
  gfec_nr_job job = {
      sizeof job, &grant, (int8_t *)sent, test_array(&arena, BYTES), test_array(&arena, BYTES),
      BYTES,      BYTES,  .new_data = 1};
  gfec_nr *nr = workspace_with(&(gfec_options){sizeof(gfec_options), .iterations = 1});
  const long created = requests + sorts;
  for (long left = asked ? strtol(asked, NULL, 10) : 500; left > 0; left--) {
    grant = random_grant(&seed, 20000);
    grant.rv = random_below(&seed, 4);
    MUST(gfec_nr_encode(nr, &grant, payload, BYTES, sent, BYTES, &error));
    MUST(gfec_nr_decode(nr, (gfec_nr_job *[]){&job}, 1, NULL, &error));
  }
  assert_int_equal(requests + sorts, created);
  gfec_nr_destroy(nr);
  gfi_arena_free(&arena);
}

/* Creates something, destroys it, and returns how the creation went. */
typedef gfec_status attempt(const gfec_mode *mode, gfec_error *error);

static gfec_status try_mode(const gfec_mode *like, gfec_error *error) {
  gfec_mode *mode;
  const gfec_status status = gfec_mode_create(&mode, gfec_mode_name(like), error);
  gfec_mode_destroy(mode);
  return status;
}

static gfec_status try_encoder(const gfec_mode *mode, gfec_error *error) {
  gfec_encoder *encoder;
  const gfec_status status = gfec_encoder_create(&encoder, mode, NULL, error);
  gfec_encoder_destroy(encoder);
  return status;
}

static gfec_status try_decoder(const gfec_mode *mode, gfec_error *error) {
  gfec_decoder *decoder;
  const gfec_status status = gfec_decoder_create(&decoder, mode, NULL, error);
  gfec_decoder_destroy(decoder);
  return status;
}

/* A worker's failure to build its decoder comes back with the frame. */
static gfec_status try_engine(const gfec_mode *mode, gfec_error *error) {
  uint8_t codeword[81] = {0}, payload[41];
  gfec_frame frame = {sizeof frame, codeword,       sizeof codeword,
                      payload,      sizeof payload, .format = GFEC_BITS};
  const gfec_engine_options options = {.size = sizeof options, .threads = 2, .capacity = 2};
  gfec_engine *engine;
  gfec_status status = gfec_engine_create(&engine, &options, error);
  if (status == GFEC_OK)
    status = pass_through(engine, mode, &frame, error);
  gfec_engine_destroy(engine);
  return status;
}

static gfec_status try_nr_workspace(const gfec_mode *unused, gfec_error *error) {
  (void)unused;
  gfec_nr *nr;
  const gfec_status status = gfec_nr_create(&nr, NULL, error);
  gfec_nr_destroy(nr);
  return status;
}

static gfec_status try_custom_mode(const gfec_mode *like, gfec_error *error) {
  const gfec_code code = {.size = sizeof code, .mode = gfec_mode_name(like)};
  gfec_mode *mode;
  const gfec_status status = gfec_mode_create_custom(&mode, &code, NULL, error);
  gfec_mode_destroy(mode);
  return status;
}

static gfec_status try_adaptive(const gfec_mode *mode, gfec_error *error) {
  gfec_adaptive *adaptive;
  const gfec_status status = gfec_adaptive_create(&adaptive, mode, NULL, error);
  gfec_adaptive_destroy(adaptive);
  return status;
}

static gfec_status try_dvb_layers(const gfec_mode *unused, gfec_error *error) {
  (void)unused;
  gfec_ts_packer *packer = NULL;
  gfec_ts_unpacker *unpacker = NULL;
  gfec_gse_packer *gse_packer = NULL;
  gfec_gse_unpacker *gse_unpacker = NULL;
  gfec_s2pl_framer *framer = NULL;
  gfec_s2pl_receiver *receiver = NULL;
  const bool failed = gfec_ts_packer_create(&packer, GFEC_TS_NORMAL, error) ||
                      gfec_ts_unpacker_create(&unpacker, 0, error) ||
                      gfec_gse_packer_create(&gse_packer, error) ||
                      gfec_gse_unpacker_create(&gse_unpacker, 0, error) ||
                      gfec_s2pl_framer_create(&framer, 0, error) ||
                      gfec_s2pl_receiver_create(&receiver, NULL, error);
  gfec_s2pl_receiver_destroy(receiver);
  gfec_s2pl_framer_destroy(framer);
  gfec_gse_unpacker_destroy(gse_unpacker);
  gfec_gse_packer_destroy(gse_packer);
  gfec_ts_unpacker_destroy(unpacker);
  gfec_ts_packer_destroy(packer);
  return failed ? error->status : GFEC_OK;
}

static void fail_each_allocation(attempt *create, const char *name) {
  gfec_mode *mode;
  MUST(gfec_mode_create(&mode, name, &error));
  const long live = live_blocks, start = requests;
  MUST(create(mode, &error));
  const long needed = requests - start;
  assert_true(needed > 0);
  for (long i = 0; i < needed; i++) {
    gfec_error error = {GFEC_OK, ""};
    doomed_request = requests + i;
    const gfec_status status = create(mode, &error);
    doomed_request = -1;
    if (status != GFEC_ERROR_MEMORY || error.status != status || live_blocks != live)
      fail_msg("%s, allocation %ld of %ld: status %d, '%s', %ld blocks lost", name, i, needed,
               status, error.message, live_blocks - live);
  }
  gfec_mode_destroy(mode);
}

static void creation_survives_each_failure(void **state) {
  (void)state;
  for (size_t i = 0; i < GFI_COUNT(mode_names); i++) {
    fail_each_allocation(try_mode, mode_names[i]);
    fail_each_allocation(try_encoder, mode_names[i]);
    fail_each_allocation(try_decoder, mode_names[i]);
  }
  fail_each_allocation(try_engine, "wifi-648-1_2");
  fail_each_allocation(try_nr_workspace, "rs-kr4");
  fail_each_allocation(try_custom_mode, "wifi-648-1_2");
  fail_each_allocation(try_adaptive, "turbo-adaptive,k=1024,snrs=7+11+15");
  fail_each_allocation(try_dvb_layers, "rs-kr4");
}

static void loading_a_matrix_survives_each_failure(void **state) {
  (void)state;
  static const char hamming[] = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n"
                                "1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";
  char name[] = "ldpc,file=/tmp/gigafec-XXXXXX", *path = strchr(name, '/');
  FILE *file = fdopen(mkstemp(path), "w");
  assert_true(file && fputs(hamming, file) >= 0 && !fclose(file));
  fail_each_allocation(try_mode, name);
  fail_each_allocation(try_encoder, name);
  fail_each_allocation(try_decoder, name);
  unlink(path);
}

int main(void) {
  const struct CMUnitTest tests[] = {cmocka_unit_test(coding_allocates_nothing),
                                     cmocka_unit_test(an_engine_allocates_only_for_a_new_mode),
                                     cmocka_unit_test(forgetting_a_mode_frees_all_that_it_took),
                                     cmocka_unit_test(new_grants_allocate_nothing),
                                     cmocka_unit_test(creation_survives_each_failure),
                                     cmocka_unit_test(loading_a_matrix_survives_each_failure)};
  return cmocka_run_group_tests(tests, NULL, NULL);
}
