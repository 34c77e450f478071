/* `bench` for the coherent line codes. Each thread decodes one noisy capture again and again, with
 * a new receiver each time. Edge frames, and their share of the time, are left out. */
#include "sim/ofec_signal.h"

#include "capture/bits.h"
#include "common/message.h"
#include "common/threads.h"
#include "sim/figures.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
  MAX_CAPTURE_BYTES = 140 << 20,
  MAX_CAPTURE_FRAMES = 1000,
  PIECE_BYTES = 1 << 18,
  PIECE_BITS = 1024 /* every frame has a multiple of this */
};

typedef struct capture {
  const char *name;
  const options *given;
  gfec_stream_format format;
  ofec_sizes sizes;
  size_t frames, frame_bytes;
  uint8_t *signal, *payloads;
  timing *threads;
} capture;

/* Line bits as antipodal values of size 1, in the Gaussian noise that gives this BER. */
static void add_bit_noise(const capture *c, uint8_t *to, const uint8_t *bits, gfec_noise *noise,
                          double sigma) {
  float values[PIECE_BITS];
  const float to_llr = (float)fmin(8 / (sigma * sigma), INT8_MAX);
  for (size_t first = 0; first < c->sizes.line_bits; first += PIECE_BITS) {
    gfec_noise_fill(noise, values, PIECE_BITS / 2, 2 * sigma * sigma);
    for (size_t i = 0, at = first; i < PIECE_BITS; i++, at++) {
      const float value = values[i] + (float)(1 - 2 * bit_at(bits, at));
      if (c->format == GFEC_STREAM_BITS)
        to[at / 8] |= (uint8_t)((value < 0) << (7 - at % 8));
      else
        to[at] = (uint8_t)lrintf(fmaxf(-INT8_MAX, fminf(to_llr * value, INT8_MAX)));
    }
  }
}

static double sigma_for(double ber) {
  double low = 1e-3, high = 1e6;
  for (int step = 0; step < 50; step++) {
    const double middle = sqrt(low * high);
    *(erfc(sqrt(0.5) / middle) / 2 < ber ? &low : &high) = middle;
  }
  return low;
}

static int record(capture *c, double esn0_db, double ber) {
  const bool has_symbols = c->format == GFEC_STREAM_CF32;
  c->frame_bytes = has_symbols                     ? 2 * sizeof(float) * c->sizes.samples
                   : c->format == GFEC_STREAM_BITS ? c->sizes.line_bits / 8
                                                   : c->sizes.line_bits;
  c->frames = MAX_CAPTURE_BYTES / c->frame_bytes;
  c->frames = c->frames < MAX_CAPTURE_FRAMES ? c->frames : MAX_CAPTURE_FRAMES;
  c->signal = calloc(c->frames, c->frame_bytes);
  c->payloads = calloc(c->frames, c->sizes.payload_bytes);
  if (!c->signal || !c->payloads)
    return fail_memory();
  ofec_signal sent = {0};
  int status = ofec_signal_start(&sent, c->name, has_symbols ? c->format : GFEC_STREAM_BITS,
                                 esn0_db, 0, c->given);
  for (size_t i = 0; i < c->frames && !status; i++) {
    gfec_stream_frame frame;
    gfec_noise noise;
    status = ofec_signal_next(&sent, &frame, &noise);
    if (status)
      break;
    uint8_t *to = c->signal + i * c->frame_bytes;
    memcpy(c->payloads + i * c->sizes.payload_bytes, sent.payload, c->sizes.payload_bytes);
    if (has_symbols)
      gfec_noise_add(&noise, memcpy(to, frame.data, frame.bytes), c->sizes.samples,
                     pow(10, -esn0_db / 10));
    else
      add_bit_noise(c, to, frame.data, &noise, sigma_for(ber));
  }
  ofec_signal_close(&sent);
  return status;
}

static double thread_seconds(void) {
  struct timespec used;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return (double)used.tv_sec + 1e-9 * (double)used.tv_nsec;
}

/* One decoding of the capture. A delay is the time from one frame to the next. */
typedef struct pass {
  gfec_stream *receiver;
  size_t counted;
  double last_frame;
} pass;

static void take_frames(const capture *c, pass *p, timing *measured) {
  const size_t length = c->format == GFEC_STREAM_CF32 ? c->sizes.samples : c->sizes.line_bits;
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_ofec_facts facts = {.size = sizeof facts};
  while (gfec_stream_pull(p->receiver, &frame, NULL) == GFEC_OK &&
         gfec_ofec_frame_facts(p->receiver, &facts, NULL) == GFEC_OK) {
    const uint8_t *sent = c->payloads + frame.position / length * frame.bytes;
    const double now = now_seconds();
    if (!facts.edge) {
      p->counted++;
      measured->frame_errors += memcmp(frame.data, sent, frame.bytes) != 0;
      measured->iterations += frame.iterations;
      latencies_add(&measured->delays, now - p->last_frame);
    }
    p->last_frame = now;
  }
}

static int time_pass(const capture *c, pass *p, timing *measured) {
  const size_t total = c->frames * c->frame_bytes;
  const double start = p->last_frame = now_seconds(), cpu_start = thread_seconds();
  p->counted = 0;
  for (size_t at = 0, taken; at < total; at += taken) {
    gfec_error error;
    if (gfec_stream_push(p->receiver, 0, c->signal + at,
                         total - at < PIECE_BYTES ? total - at : PIECE_BYTES, &taken, &error))
      return fail_library(&error);
    take_frames(c, p, measured);
  }
  gfec_stream_end(p->receiver, GFEC_ALL_LANES);
  take_frames(c, p, measured);
  const double share = (double)p->counted / (double)c->frames;
  measured->frames += p->counted;
  measured->seconds += share * (now_seconds() - start);
  measured->cpu_seconds += share * (thread_seconds() - cpu_start);
  return p->counted ? STATUS_OK
                    : fail(STATUS_FRAMES, "the receiver finds no frames in this much noise");
}

static int run_thread(void *context, size_t thread) {
  const capture *c = context;
  const double seconds = isnan(c->given->seconds) ? DEFAULT_BENCH_SECONDS : c->given->seconds;
  const double deadline = now_seconds() + seconds;
  pass p = {0};
  int status;
  do {
    status = ofec_receiver_renew(&p.receiver, c->name, c->format, c->given);
    if (!status)
      status = time_pass(c, &p, &c->threads[thread]);
  } while (!status && now_seconds() < deadline && !interrupted());
  gfec_stream_destroy(p.receiver);
  return status;
}

static int measure(capture *c, bench_setting *setting) {
  c->threads = calloc(setting->threads, sizeof *c->threads);
  int status = c->threads ? record(c, setting->esn0_db, setting->ber) : fail_memory();
  if (!status)
    status = threads_run(setting->threads, run_thread, c);
  if (status)
    return status;
  timing *sum = c->threads;
  for (const timing *own = sum + 1; own < sum + setting->threads; own++) {
    sum->frames += own->frames;
    sum->frame_errors += own->frame_errors;
    sum->iterations += own->iterations;
    sum->seconds += own->seconds;
    sum->cpu_seconds += own->cpu_seconds;
    latencies_merge(&sum->delays, &own->delays);
  }
  sum->seconds /= (double)setting->threads;
  return figures_print(setting, sum, c->given);
}

int ofec_bench(const char *name, const options *given) {
  if (given->engine || given->batch)
    return fail(STATUS_INPUT, "%s is a stream mode: leave out --engine and --batch", name);
  bench_setting setting = {.esn0_db = given->snr_db, .threads = thread_count(given), .batch = 1};
  gfec_stream *described = NULL;
  int status = ofec_choose_channel(&setting.esn0_db, name, given);
  if (!status)
    status = stream_create(&described, name, GFEC_DESCRIPTION, (gfec_stream_options){0}, given);
  if (status)
    return status;
  capture c = {.name = name, .given = given, .sizes = ofec_sizes_of(described)};
  c.format = c.sizes.takes_hard_bits      ? GFEC_STREAM_BITS
             : given->stage == STAGE_CODE ? GFEC_STREAM_LLR8
                                          : GFEC_STREAM_CF32;
  if (isnan(setting.esn0_db))
    setting.esn0_db = round(100 * c.sizes.limit_db + 100) / 100;
  setting.mode = gfec_stream_name(described);
  setting.ber = gfec_ofec_input_ber(described, setting.esn0_db);
  setting.frame_bits = 8 * c.sizes.payload_bytes;
  snprintf(setting.channel, sizeof setting.channel, "%s in AWGN, Es/N0 %.2f dB, input BER %.3g",
           c.format == GFEC_STREAM_CF32   ? "symbols"
           : c.format == GFEC_STREAM_BITS ? "hard bits"
                                          : "LLRs",
           setting.esn0_db, setting.ber);
  status = measure(&c, &setting);
  gfec_stream_destroy(described);
  free(c.threads);
  free(c.payloads);
  free(c.signal);
  return status;
}
