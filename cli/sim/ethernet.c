/* sim and bench for the Ethernet modes. Both send numbered frames into a capture in memory, and
 * give that to a new receiver, which has to find its lock like any other. */
#include "stream/ethernet_common.h"

#include "common/message.h"
#include "common/threads.h"
#include "sim/figures.h"
#include "sim/sweep.h"
#include "stream/families.h"

#include <gigafec/channel.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
  MIN_FRAME_BYTES = 60,
  MAX_FRAME_BYTES = 1514,
  POOL_BYTES = 1 << 16,
  MESSAGE_BITS = 5140,
  TRIAL_FRAMES = 1 << 14, /* in each of sim's captures */
  BENCH_FRAMES = 50000
};

static const double BENCH_BER = 2e-4;

typedef struct capture {
  char name[2 * MODE_BYTES];
  size_t frames, lanes, bytes, capacity; /* the last two are those of each lane */
  bool mixed_sizes;
  uint8_t *data[MAX_LANE_FILES];
  uint8_t pool[POOL_BYTES + MAX_FRAME_BYTES];
} capture;

typedef enum fate { LOST, DELIVERED, WRONG } fate;

/* A frame is its number, and then a stretch of the pool. */
static const uint8_t *frame_body(const capture *sent, uint32_t number, size_t *bytes) {
  const uint32_t hash = number * 2654435761U;
  *bytes = MIN_FRAME_BYTES +
           (sent->mixed_sizes ? (hash >> 8) % (MAX_FRAME_BYTES - MIN_FRAME_BYTES + 1) : 0);
  return sent->pool + (hash >> 16);
}

static int keep_ready(capture *sent, gfec_stream *transmitter) {
  gfec_stream_frame piece = {.size = sizeof piece};
  while (gfec_stream_pull(transmitter, &piece, NULL) == GFEC_OK) {
    const size_t at = piece.position / 8;
    sent->bytes = at + piece.bytes;
    for (size_t i = 0; sent->bytes > sent->capacity && i < sent->lanes; i++) {
      uint8_t *grown = realloc(sent->data[i], 2 * sent->bytes);
      if (!grown)
        return fail_memory();
      sent->data[i] = grown;
      sent->capacity = i + 1 == sent->lanes ? 2 * sent->bytes : sent->capacity;
    }
    memcpy(sent->data[piece.lane] + at, piece.data, piece.bytes);
  }
  return STATUS_OK;
}

static int transmit(capture *sent, uint64_t seed, const options *given) {
  gfec_stream *transmitter;
  gfec_noise noise;
  int status =
      stream_create(&transmitter, sent->name, GFEC_TRANSMITTER, (gfec_stream_options){0}, given);
  if (status)
    return status;
  sent->lanes = strtoul(gfec_stream_value(transmitter, "lanes"), NULL, 10);
  gfec_noise_seed(&noise, seed, 0);
  gfec_noise_bits(&noise, sent->pool, 8 * sizeof sent->pool);
  for (uint32_t number = 0; number < sent->frames && !status; number++) {
    uint8_t frame[MAX_FRAME_BYTES];
    size_t bytes, taken;
    const uint8_t *body = frame_body(sent, number, &bytes);
    memcpy(frame, &number, sizeof number);
    memcpy(frame + sizeof number, body, bytes - sizeof number);
    gfec_stream_push(transmitter, 0, frame, bytes, &taken, NULL);
    status = keep_ready(sent, transmitter);
  }
  gfec_stream_end(transmitter, GFEC_ALL_LANES);
  if (!status)
    status = keep_ready(sent, transmitter);
  gfec_stream_destroy(transmitter);
  return status;
}

/* A wrong frame that is marked good is counted against the number after the last one received. */
static gfec_status check_ready(const capture *sent, gfec_stream *receiver, uint8_t *fates,
                               uint32_t *next) {
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_status status;
  while ((status = gfec_stream_pull(receiver, &frame, NULL)) == GFEC_OK) {
    uint32_t number = UINT32_MAX;
    size_t bytes;
    if (!frame.ok)
      continue;
    memcpy(&number, frame.data, frame.bytes < sizeof number ? 0 : sizeof number);
    const uint8_t *body = frame_body(sent, number, &bytes);
    const bool right =
        number < sent->frames && frame.bytes == bytes &&
        !memcmp((const uint8_t *)frame.data + sizeof number, body, bytes - sizeof number);
    number = right ? number : *next % (uint32_t)sent->frames;
    fates[number] = right ? DELIVERED : WRONG;
    *next = number + 1;
  }
  return status;
}

/* Gives each frame's outcome, and the receiver's counters. Without a lock, every codeword is
 * lost. */
static int receive(const capture *sent, const options *given, uint8_t *fates,
                   gfec_eth_stats *stats) {
  gfec_stream *receiver;
  const int status = stream_create(&receiver, sent->name, GFEC_RECEIVER,
                                   (gfec_stream_options){.lanes = (uint32_t)sent->lanes}, given);
  if (status)
    return status;
  size_t done[MAX_LANE_FILES] = {0};
  uint32_t next = 0;
  memset(fates, LOST, sent->frames);
  for (bool more = true; more && check_ready(sent, receiver, fates, &next) == GFEC_AGAIN;) {
    more = false;
    for (uint32_t i = 0; i < sent->lanes; i++) {
      size_t taken, bytes = sent->bytes - done[i];
      gfec_stream_push(receiver, i, sent->data[i] + done[i],
                       bytes < LANE_PIECE_BYTES ? bytes : LANE_PIECE_BYTES, &taken, NULL);
      done[i] += taken;
      more |= done[i] < sent->bytes;
      if (done[i] == sent->bytes)
        gfec_stream_end(receiver, i);
    }
  }
  check_ready(sent, receiver, fates, &next);
  *stats = (gfec_eth_stats){.size = sizeof *stats};
  gfec_eth_get_stats(receiver, stats, NULL);
  if (!stats->locked)
    stats->codewords = stats->uncorrectable =
        8 * sent->bytes * sent->lanes / (10 * strtoul(gfec_stream_value(receiver, "n"), NULL, 10));
  gfec_stream_destroy(receiver);
  return STATUS_OK;
}

static void free_lanes(capture *sent) {
  for (size_t i = 0; i < sent->lanes; i++)
    free(sent->data[i]);
}

static int refuse_own_keys(const char *name) {
  static const char *const keys[] = {"snr", "seed", "format"};
  for (size_t i = 0; i < sizeof keys / sizeof keys[0]; i++)
    if (eth_has_key(name, keys[i]))
      return fail(STATUS_INPUT, "sim and bench set %s= themselves; they take --snr and --seed",
                  keys[i]);
  return strlen(name) < MODE_BYTES ? STATUS_OK : fail(STATUS_INPUT, "the mode is too long");
}

/* ---- sim ---- */

typedef struct eth_link {
  const char *name;
  options given;
  bool pam4;
  capture sent;
  /* The latest trial, which holds frames TRIAL_FRAMES * trial and on. */
  double snr_db;
  uint64_t trial;
  outcome outcomes[TRIAL_FRAMES];
} eth_link;

static int open_link(void **opened, const char *name, const options *given, link_sizes *sizes) {
  eth_link *link = *opened = calloc(1, sizeof *link);
  if (!link)
    return fail_memory();
  link->name = name;
  link->given = *given;
  link->given.threads = 1;
  link->snr_db = NAN;
  link->sent.frames = TRIAL_FRAMES;
  gfec_stream *about;
  int status = refuse_own_keys(name);
  if (status ||
      (status = stream_create(&about, name, GFEC_TRANSMITTER, (gfec_stream_options){0}, given)))
    return status;
  link->pam4 = strcmp(gfec_stream_value(about, "modulation"), "NRZ") != 0;
  /* The SNR of real samples is the Es/N0 of a pair of them. */
  *sizes = (link_sizes){.batch = TRIAL_FRAMES,
                        .bits_a_symbol = (link->pam4 ? 4 : 2) * (MESSAGE_BITS / 10.0) /
                                         strtod(gfec_stream_value(about, "n"), NULL)};
  gfec_stream_destroy(about);
  return STATUS_OK;
}

/* Part `index` of `total` split evenly into `parts`. */
static uint32_t share(uint64_t total, uint64_t index, uint64_t parts) {
  return (uint32_t)(total * (index + 1) / parts - total * index / parts);
}

/* A short marker period keeps the idles at the end few. Codewords are credited evenly to the
 * frames, and the uncorrectable ones to the lost frames, so that a point may end within a trial. */
static int run_trial(eth_link *link) {
  uint8_t fates[TRIAL_FRAMES];
  gfec_eth_stats stats;
  gfec_noise noise;
  gfec_noise_seed(&noise, (uint64_t)link->given.seed, link->trial);
  const uint64_t seed = gfec_noise_word(&noise) >> 12;
  snprintf(link->sent.name, sizeof link->sent.name, "%s,snr=%.6f,seed=%" PRIu64 "%s", link->name,
           link->snr_db, seed, eth_has_key(link->name, "period") ? "" : ",period=128");
  int status = transmit(&link->sent, seed, &link->given);
  if (status || (status = receive(&link->sent, &link->given, fates, &stats)))
    return status;
  size_t lost = 0, rank = 0;
  for (size_t i = 0; i < TRIAL_FRAMES; i++)
    lost += fates[i] != DELIVERED;
  for (size_t i = 0; i < TRIAL_FRAMES; i++)
    link->outcomes[i] = (outcome){
        .bits = 8 * MIN_FRAME_BYTES,
        .bit_errors = fates[i] == DELIVERED ? 0 : 8 * MIN_FRAME_BYTES,
        .ok = fates[i] != LOST,
        .codewords = share(stats.codewords, i, TRIAL_FRAMES),
        .uncorrectable = !lost                   ? share(stats.uncorrectable, i, TRIAL_FRAMES)
                         : fates[i] != DELIVERED ? share(stats.uncorrectable, rank++, lost)
                                                 : 0};
  return STATUS_OK;
}

static int run_link(void *context, double snr_db, uint64_t first, size_t count, outcome *outcomes) {
  eth_link *link = context;
  for (uint64_t frame = first; frame < first + count; frame++) {
    if (link->snr_db != snr_db || link->trial != frame / TRIAL_FRAMES) {
      link->snr_db = snr_db;
      link->trial = frame / TRIAL_FRAMES;
      const int status = run_trial(link);
      if (status)
        return status;
    }
    *outcomes++ = link->outcomes[frame % TRIAL_FRAMES];
  }
  return STATUS_OK;
}

static const char *channel_name(const void *link) {
  return ((const eth_link *)link)->pam4 ? "PAM4 in AWGN, 64-octet frames"
                                        : "NRZ in AWGN, 64-octet frames";
}

/* From the noise alone, before precoding is undone. */
static double input_ber(const void *link, double snr_db) {
  const double snr = pow(10, snr_db / 10);
  return ((const eth_link *)link)->pam4 ? 0.375 * erfc(sqrt(snr / 10)) : 0.5 * erfc(sqrt(snr / 2));
}

static void close_link(void *link) {
  free_lanes(&((eth_link *)link)->sent);
  free(link);
}

int eth_sim(const double *esn0_db, size_t count, const options *given) {
  static const link_kind kind = {.open_stream = open_link,
                                 .run = run_link,
                                 .channel_name = channel_name,
                                 .input_ber = input_ber,
                                 .counts_codewords = true,
                                 .close = close_link};
  if (!isnan(given->ber))
    return fail(STATUS_INPUT,
                "for Ethernet, give the error rate as a key, and an SNR that adds "
                "nothing: gigafec sim eth-400g,ber=%g --snr 99",
                given->ber);
  return sweep_run(&kind, esn0_db, count, given);
}

/* ---- bench ---- */

static double cpu_seconds(void) { return (double)clock() / CLOCKS_PER_SEC; }

static int time_passes(const capture *sent, const options *given, timing *measured) {
  const double seconds = isnan(given->seconds) ? DEFAULT_BENCH_SECONDS : given->seconds;
  const double start = now_seconds(), cpu_start = cpu_seconds();
  uint8_t fates[BENCH_FRAMES];
  do {
    gfec_eth_stats stats;
    const int status = receive(sent, given, fates, &stats);
    if (status)
      return status;
    uint64_t missing = 0;
    for (size_t i = 0; i < sent->frames; i++)
      missing += fates[i] != DELIVERED;
    measured->frames += stats.codewords;
    measured->frame_errors += stats.uncorrectable ? stats.uncorrectable : missing;
    latencies_add(&measured->delays, now_seconds() - start - measured->seconds);
    measured->seconds = now_seconds() - start;
  } while (measured->seconds < seconds && !interrupted());
  measured->cpu_seconds = cpu_seconds() - cpu_start;
  return STATUS_OK;
}

int eth_bench(const char *name, const options *given) {
  if (given->engine || given->batch || given->stage == STAGE_CODE)
    return fail(STATUS_INPUT,
                "Ethernet is timed from lanes to frames, without --engine, --batch or "
                "--stage code; rs-kp4 is its code alone");
  const bool by_keys = eth_has_key(name, "ber") && isnan(given->ber);
  bench_setting setting = {
      .mode = name,
      .esn0_db = given->snr_db,
      .ber = isnan(given->ber) && isnan(given->snr_db) && !by_keys ? BENCH_BER : given->ber,
      .frame_bits = MESSAGE_BITS,
      .threads = thread_count(given)};
  char errors[80] = "";
  if (!isnan(setting.ber))
    snprintf(errors, sizeof errors, ",ber=%g", setting.ber);
  else if (!isnan(setting.esn0_db))
    snprintf(errors, sizeof errors, ",snr=%g", setting.esn0_db);
  snprintf(setting.channel, sizeof setting.channel,
           "packed lanes%s; a frame here is a codeword, and a call a whole capture", errors);
  capture *sent = calloc(1, sizeof *sent);
  timing *measured = calloc(1, sizeof *measured);
  int status = sent && measured ? refuse_own_keys(name) : fail_memory();
  if (!status) {
    *sent = (capture){.frames = BENCH_FRAMES, .mixed_sizes = true};
    snprintf(sent->name, sizeof sent->name, "%s%s,seed=%" PRId64, name, errors,
             given->seed % (INT64_C(1) << 53));
    status = transmit(sent, (uint64_t)given->seed, given);
  }
  if (!status)
    status = time_passes(sent, given, measured);
  if (!status) {
    setting.batch = measured->frames / measured->delays.count;
    status = figures_print(&setting, measured, given);
  }
  if (sent)
    free_lanes(sent);
  free(sent);
  free(measured);
  return status;
}
