/* Times one job on one thread, for scripts/compare.py. It calls only what the first release has,
 * so that it builds against the library of any commit.
 *
 *     timer MODE [KEY=VALUE...]
 *
 * It prepares a pool of frames and prints "ready". For each number of seconds on standard input, it
 * then works for that long and prints the payload Mbit/s of CPU time, and the share of the frames
 * that came out wrong. The exit status is 3 if the back end is not usable here.
 *
 *     snr=DB        decode symbols at this Es/N0; with several antennas, in Rayleigh fading
 *     inner=1       with snr: the inner decoder alone, from the demapper's LLRs
 *     ber=P         decode packed bits at this bit error rate
 *     errors=N      decode packed bits with N wrong 10-bit symbols in each frame
 *     encode=1      encode to packed bits
 *     backend=NAME  the back end
 *     fixed=N       N iterations of the rule `fast`, without early stop */
#include <gigafec/gigafec.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The pool is too large for the branch predictor to learn. */
enum { POOL_BITS = 1 << 22, MIN_FRAMES = 16, SYMBOL_BITS = 10, NO_BACKEND = 3 };

typedef struct job {
  char **settings;
  gfec_mode *mode;
  gfec_options options;
  gfec_encoder *encoder;
  gfec_decoder *decoder; /* NULL to time the encoder */
  size_t count, batch, payload_bytes, codeword_bytes;
  gfec_frame *frames;
  uint8_t *sent, *decoded;
  uint64_t random;
  gfec_error error;
} job;

static void check(const job *work, gfec_status status) {
  if (status == GFEC_OK)
    return;
  fprintf(stderr, "timer: %s\n", work->error.message);
  exit(status == GFEC_ERROR_BACKEND ? NO_BACKEND : EXIT_FAILURE);
}

/* Zeroed memory that lives as long as the process. */
static void *allocate(size_t bytes) {
  void *memory = calloc(bytes + 1, 1);
  if (!memory) {
    perror("timer");
    exit(EXIT_FAILURE);
  }
  return memory;
}

static const char *setting(const job *work, const char *key) {
  const size_t length = strlen(key);
  for (char **word = work->settings; *word; word++)
    if (!strncmp(*word, key, length) && (*word)[length] == '=')
      return *word + length + 1;
  return NULL;
}

static double number(const job *work, const char *key) {
  const char *text = setting(work, key);
  return text ? strtod(text, NULL) : 0;
}

/* Uniform in (0, 1), by Knuth's 64-bit linear congruence. */
static double uniform(job *work) {
  work->random = work->random * 6364136223846793005U + 1442695040888963407U;
  return ((double)(work->random >> 32) + 0.5) * 0x1p-32;
}

/* Complex Gaussian values of this mean power, by the Box-Muller method. */
static void draw_gaussian(job *work, float *values, size_t count, double power) {
  for (size_t i = 0; i < count; i++) {
    const float radius = sqrtf((float)-power * logf((float)uniform(work)));
    const float angle = (float)(2 * acos(-1) * uniform(work));
    values[2 * i] = radius * cosf(angle);
    values[2 * i + 1] = radius * sinf(angle);
  }
}

static void add_through_matrices(const gfec_frame *frame, size_t symbols, const float *sent,
                                 float *received) {
  const size_t rows = frame->input_bytes / (2 * sizeof(float));
  const size_t transmit = frame->matrix_floats / (2 * rows), receive = rows * transmit / symbols;
  const float *h = frame->matrices;
  for (size_t row = 0; row < rows; row++)
    for (size_t t = 0; t < transmit; t++, h += 2) {
      const float *x = sent + 2 * (row / receive * transmit + t);
      received[2 * row] += h[0] * x[0] - h[1] * x[1];
      received[2 * row + 1] += h[0] * x[1] + h[1] * x[0];
    }
}

static void send_symbols(job *work, const uint8_t *payload, gfec_frame *frame) {
  const size_t symbols = gfec_mode_size(work->mode, GFEC_SYMBOLS);
  const size_t received_symbols = gfec_mode_size(work->mode, GFEC_RECEIVED_SYMBOLS);
  frame->gain = 1;
  frame->snr = (float)pow(10, number(work, "snr") / 10);
  frame->input_bytes = 2 * sizeof(float) * received_symbols;
  frame->matrix_floats = gfec_mode_size(work->mode, GFEC_MATRIX_FLOATS);
  float *sent = allocate(2 * sizeof(float) * symbols), *received = allocate(frame->input_bytes);
  frame->input = received;
  check(work, gfec_encode(work->encoder, payload, work->payload_bytes, GFEC_CF32, sent,
                          2 * sizeof(float) * symbols, &work->error));
  draw_gaussian(work, received, received_symbols, 1 / frame->snr);
  if (frame->matrix_floats) {
    float *matrices = allocate(sizeof(float) * frame->matrix_floats);
    draw_gaussian(work, matrices, frame->matrix_floats / 2, 1);
    frame->matrices = matrices;
    add_through_matrices(frame, symbols, sent, received);
  } else {
    for (size_t i = 0; i < 2 * symbols; i++)
      received[i] += sent[i];
  }
  free(sent);
}

static void flip(uint8_t *bits, size_t index) { bits[index / 8] ^= 128 >> index % 8; }

static void send_bits(job *work, const uint8_t *payload, gfec_frame *frame) {
  const size_t count = gfec_mode_size(work->mode, GFEC_CODED_BITS);
  uint8_t *bits = allocate(work->codeword_bytes);
  frame->format = GFEC_BITS;
  frame->input = bits;
  frame->input_bytes = work->codeword_bytes;
  check(work, gfec_encode(work->encoder, payload, work->payload_bytes, GFEC_BITS, bits,
                          work->codeword_bytes, &work->error));
  const double ber = number(work, "ber");
  for (size_t i = 0; ber > 0 && i < count; i++)
    if (uniform(work) < ber)
      flip(bits, i);
  /* Selection sampling: exactly so many symbols, each with a random nonzero error. */
  size_t left = (size_t)number(work, "errors");
  for (size_t symbol = count / SYMBOL_BITS; left && symbol; symbol--) {
    if (uniform(work) * (double)symbol >= (double)left)
      continue;
    left--;
    const unsigned error = 1 + (unsigned)(uniform(work) * ((1 << SYMBOL_BITS) - 1));
    for (size_t bit = 0; bit < SYMBOL_BITS; bit++)
      if (error >> bit & 1)
        flip(bits, (symbol - 1) * SYMBOL_BITS + bit);
  }
}

static void replace_symbols_with_llrs(job *work) {
  const size_t bits = gfec_mode_size(work->mode, GFEC_CODED_BITS);
  gfec_decoder *demapper;
  work->options.last_stage = GFEC_STAGE_DEMAP;
  check(work, gfec_decoder_create(&demapper, work->mode, &work->options, &work->error));
  for (gfec_frame *frame = work->frames; frame < work->frames + work->count; frame++) {
    frame->soft_output = allocate(bits);
    frame->soft_output_bytes = bits;
    check(work, gfec_decode(demapper, frame, 1, &work->error));
    *frame = (gfec_frame){.size = sizeof *frame,
                          .input = frame->soft_output,
                          .input_bytes = bits,
                          .payload = frame->payload,
                          .payload_bytes = frame->payload_bytes,
                          .format = GFEC_LLR8};
  }
  gfec_decoder_destroy(demapper);
  work->options.last_stage = GFEC_STAGE_INNER;
}

static void make_frames(job *work) {
  const size_t bits = gfec_mode_size(work->mode, GFEC_PAYLOAD_BITS);
  const size_t wanted = POOL_BITS / gfec_mode_size(work->mode, GFEC_SENT_BITS) + MIN_FRAMES;
  work->batch = gfec_mode_batch(work->mode, work->options.backend);
  work->count = (wanted + work->batch - 1) / work->batch * work->batch;
  work->payload_bytes = (bits + 7) / 8;
  work->codeword_bytes = (gfec_mode_size(work->mode, GFEC_CODED_BITS) + 7) / 8;
  work->frames = allocate(work->count * sizeof *work->frames);
  work->sent = allocate(work->count * work->payload_bytes);
  work->decoded = allocate(work->count * work->payload_bytes);
  for (size_t i = 0; i < work->count; i++) {
    uint8_t *payload = work->sent + i * work->payload_bytes;
    for (size_t byte = 0; byte < work->payload_bytes; byte++)
      payload[byte] = (uint8_t)(256 * uniform(work));
    payload[work->payload_bytes - 1] &= (uint8_t)(0xFF << -bits % 8);
    work->frames[i] = (gfec_frame){.size = sizeof(gfec_frame),
                                   .payload = work->decoded + i * work->payload_bytes,
                                   .payload_bytes = work->payload_bytes};
    (setting(work, "snr") ? send_symbols : send_bits)(work, payload, &work->frames[i]);
  }
}

static void prepare(job *work, const char *mode) {
  const uint32_t fixed = (uint32_t)number(work, "fixed");
  work->options = (gfec_options){.size = sizeof(gfec_options),
                                 .backend = setting(work, "backend"),
                                 .iterations = fixed,
                                 .rule = fixed ? GFEC_RULE_FAST : GFEC_RULE_BEST,
                                 .no_early_stop = fixed};
  check(work, gfec_mode_create(&work->mode, mode, &work->error));
  check(work, gfec_encoder_create(&work->encoder, work->mode, &work->options, &work->error));
  make_frames(work);
  if (setting(work, "inner"))
    replace_symbols_with_llrs(work);
  if (!setting(work, "encode"))
    check(work, gfec_decoder_create(&work->decoder, work->mode, &work->options, &work->error));
}

static void pass_over_pool(job *work) {
  for (size_t i = 0; work->decoder && i < work->count; i += work->batch)
    check(work, gfec_decode(work->decoder, work->frames + i, work->batch, &work->error));
  for (size_t i = 0; !work->decoder && i < work->count; i++)
    check(work, gfec_encode(work->encoder, work->sent + i * work->payload_bytes,
                            work->payload_bytes, GFEC_BITS, (void *)work->frames[i].input,
                            work->codeword_bytes, &work->error));
}

static double cpu_seconds(void) {
  struct timespec used;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

static void measure(job *work, double seconds) {
  const double start = cpu_seconds();
  double used;
  size_t frames = 0, wrong = 0;
  do {
    pass_over_pool(work);
    frames += work->count;
    used = cpu_seconds() - start;
  } while (used < seconds);
  for (size_t i = 0; work->decoder && i < work->count; i++)
    wrong += memcmp(work->frames[i].payload, work->sent + i * work->payload_bytes,
                    work->payload_bytes) != 0;
  const double bits = (double)frames * (double)gfec_mode_size(work->mode, GFEC_PAYLOAD_BITS);
  printf("%g %g\n", 1e-6 * bits / used, (double)wrong / (double)work->count);
}

int main(int argc, char **argv) {
  if (argc < 2) {
    fprintf(stderr, "usage: timer MODE [KEY=VALUE...]\n");
    return EXIT_FAILURE;
  }
  static job work;
  work.settings = argv + 2;
  prepare(&work, argv[1]);
  pass_over_pool(&work);
  printf("ready\n");
  char line[64];
  while (!fflush(stdout) && fgets(line, sizeof line, stdin))
    measure(&work, strtod(line, NULL));
  return EXIT_SUCCESS;
}
