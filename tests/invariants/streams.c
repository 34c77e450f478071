/* The invariants of stream modes. They need to know nothing of a family: its own transmitter makes
 * the signal, and the frames of the clean signal are the reference for a damaged one. */
#include "checks.h"

#include <gigafec/stream.h>
#include <math.h>
#include <string.h>

enum { MAX_LANES = 32, PAYLOAD_BYTES = 1 << 16, MIN_PACKET = 60, MAX_PACKET = 1500 };

typedef enum stream_damage {
  NONE,
  IMPULSE, /* one strong sample or wrong bit, which must be corrected */
  NOISE,
  DROPOUT,
  SLIP, /* a stretch is missing */
  SILENCE,
  CONSTANT,
  NOISE_ONLY,
  STREAM_DAMAGES
} stream_damage;

typedef struct buffer {
  uint8_t *data;
  size_t bytes, capacity;
} buffer;

typedef struct stream_case {
  const char *name;
  gfec_noise random;
  gfec_stream_format format; /* GFEC_STREAM_CF32 or GFEC_STREAM_BITS */
  payload_kind payload_kind;
  size_t payload_bytes, lane_count;
  stream_damage damage;
  double level; /* of the damage, from 0 to 1 */
  buffer payload, lanes[MAX_LANES];
  gfec_error error;
} stream_case;

typedef struct frame_record {
  uint64_t hash, position;
  uint32_t ok, gap;
} frame_record;

typedef struct reception {
  gfec_status status;
  buffer records, good_data;
  size_t count, good;
} reception;

static const char *const damages[] = {"undamaged", "impulse", "noise",    "dropout",
                                      "slip",      "silence", "constant", "noise only"};

static const char wrong_payload[] = "ok with a wrong payload";
static const char one_frame[] = "the signal has only one frame";

static void append(buffer *to, const void *data, size_t bytes) {
  if (!bytes)
    return;
  if (to->bytes + bytes > to->capacity) {
    uint8_t *larger = realloc(to->data, to->capacity = 2 * (to->bytes + bytes));
    if (!larger)
      abort();
    to->data = larger;
  }
  memcpy(to->data + to->bytes, data, bytes);
  to->bytes += bytes;
}

static const frame_record *records_of(const reception *got) {
  return (const void *)got->records.data;
}

static void reception_free(reception *got) {
  free(got->records.data);
  free(got->good_data.data);
}

/* ---- The transmitter and the channel ---- */

static gfec_status pull_signal(stream_case *test, gfec_stream *stream) {
  gfec_stream_frame piece = {.size = sizeof piece};
  gfec_status status;
  while ((status = gfec_stream_pull(stream, &piece, &test->error)) == GFEC_OK) {
    append(&test->lanes[piece.lane % MAX_LANES], piece.data, piece.bytes);
    test->lane_count = piece.lane < test->lane_count ? test->lane_count : piece.lane + 1;
  }
  return status == GFEC_AGAIN ? GFEC_OK : status;
}

static void fill_payload(stream_case *test) {
  const size_t bytes = test->payload_bytes;
  test->payload = (buffer){allocate(bytes), bytes, bytes};
  if (test->payload_kind == ONES)
    memset(test->payload.data, 0xFF, bytes);
  else if (test->payload_kind != ZEROS)
    gfec_noise_bits(&test->random, test->payload.data,
                    test->payload_kind == PADDED ? bytes : 8 * bytes);
}

/* Each push has the size of a packet, for families that carry packets. */
static gfec_status send_payload(stream_case *test, gfec_stream *stream) {
  gfec_status status = GFEC_OK;
  for (size_t done = 0, taken = 0; done < test->payload.bytes && !status; done += taken) {
    const size_t left = test->payload.bytes - done;
    const size_t bytes = left < MAX_PACKET + MIN_PACKET
                             ? left
                             : MIN_PACKET + random_below(&test->random, MAX_PACKET - MIN_PACKET);
    status = gfec_stream_push(stream, 0, test->payload.data + done, bytes, &taken, &test->error);
    status = status ? status : pull_signal(test, stream);
  }
  gfec_stream_end(stream, GFEC_ALL_LANES);
  return status ? status : pull_signal(test, stream);
}

static gfec_status make_signal(stream_case *test) {
  const gfec_stream_options options = {
      .size = sizeof options, .format = test->format, .threads = 1};
  gfec_stream *stream;
  gfec_status status =
      gfec_stream_create(&stream, test->name, GFEC_TRANSMITTER, &options, &test->error);
  status = status ? status : send_payload(test, stream);
  gfec_stream_destroy(stream);
  return status;
}

static void free_case(stream_case *test) {
  free(test->payload.data);
  for (size_t i = 0; i < MAX_LANES; i++)
    free(test->lanes[i].data);
}

static void add_noise(stream_case *test, buffer *lane, double level) {
  if (test->format == GFEC_STREAM_CF32) {
    gfec_noise_add(&test->random, (float *)(void *)lane->data, lane->bytes / 8,
                   pow(10, 3 * level - 2.5));
    return;
  }
  const size_t flips = (size_t)(8 * (double)lane->bytes * pow(10, 3 * level - 4));
  for (size_t i = 0; i < flips; i++)
    lane->data[random_below(&test->random, lane->bytes)] ^= 1 << random_below(&test->random, 8);
}

static void damage_lane(stream_case *test, buffer *lane, bool is_chosen, double level) {
  const bool has_samples = test->format == GFEC_STREAM_CF32;
  const size_t unit = has_samples ? 2 * sizeof(float) : 1, count = lane->bytes / unit;
  const size_t length = unit * (size_t)pow((double)count / 2, level);
  uint8_t *start = lane->data + unit * random_below(&test->random, count - length / unit);
  float *values = (float *)(void *)lane->data;
  /* A convolutional code or interleaver protects the end of a signal less. */
  const size_t early = random_below(&test->random, count / 2);
  if (test->damage == IMPULSE && is_chosen && has_samples) {
    values[2 * early] = 20;
  } else if (test->damage == IMPULSE && is_chosen) {
    lane->data[early] ^= 16;
  } else if (test->damage == NOISE) {
    add_noise(test, lane, level);
  } else if (test->damage == DROPOUT && is_chosen) {
    memset(start, 0, length);
  } else if (test->damage == SLIP && is_chosen) {
    lane->bytes -= length;
    memmove(start, start + length, lane->bytes - (size_t)(start - lane->data));
  } else if (test->damage == SILENCE || (test->damage == CONSTANT && !has_samples)) {
    memset(lane->data, test->damage == SILENCE ? 0 : 0xFF, lane->bytes);
  } else if (test->damage == CONSTANT) {
    for (size_t i = 0; i < 2 * count; i++)
      values[i] = i % 2 ? 0 : (float)level; /* no point of a square QAM */
  } else if (test->damage == NOISE_ONLY && has_samples) {
    gfec_noise_fill(&test->random, values, count, 1);
  } else if (test->damage == NOISE_ONLY) {
    gfec_noise_bits(&test->random, lane->data, 8 * lane->bytes);
  }
}

/* ---- The receiver ---- */

/* FNV-1a. */
static uint64_t hash_of(const uint8_t *data, size_t bytes) {
  uint64_t hash = 14695981039346656037U;
  for (size_t i = 0; i < bytes; i++)
    hash = (hash ^ data[i]) * 1099511628211U;
  return hash;
}

static gfec_status pull_frames(stream_case *test, gfec_stream *stream, reception *got) {
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_status status;
  while ((status = gfec_stream_pull(stream, &frame, &test->error)) == GFEC_OK) {
    const frame_record record = {hash_of(frame.data, frame.bytes), frame.position, frame.ok,
                                 frame.gap};
    append(&got->records, &record, sizeof record);
    append(&got->good_data, frame.data, frame.ok ? frame.bytes : 0);
    got->count++;
    got->good += frame.ok != 0;
  }
  return status == GFEC_AGAIN ? GFEC_OK : status;
}

/* Feeds the lanes in turn, in pieces of random lengths up to `max_push`. */
static reception receive_signal(stream_case *test, uint32_t threads, size_t max_push,
                                const char *backend) {
  const gfec_options decoding = {.size = sizeof decoding, .backend = backend};
  const gfec_stream_options options = {.size = sizeof options,
                                       .decoding = &decoding,
                                       .format = test->format,
                                       .lanes = (uint32_t)test->lane_count,
                                       .threads = threads};
  gfec_stream *stream;
  reception got = {
      .status = gfec_stream_create(&stream, test->name, GFEC_RECEIVER, &options, &test->error)};
  size_t done[MAX_LANES] = {0};
  for (size_t ended = 0, i = 0; ended < test->lane_count && !got.status;
       i = (i + 1) % test->lane_count) {
    const size_t left = test->lanes[i].bytes - done[i],
                 wanted = 1 + random_below(&test->random, max_push);
    size_t taken = 0;
    if (left)
      got.status = gfec_stream_push(stream, (uint32_t)i, test->lanes[i].data + done[i],
                                    wanted < left ? wanted : left, &taken, &test->error);
    done[i] += taken;
    if (left && taken == left) {
      gfec_stream_end(stream, (uint32_t)i);
      ended++;
    }
    got.status = got.status ? got.status : pull_frames(test, stream, &got);
  }
  gfec_stream_destroy(stream);
  return got;
}

/* ---- The invariants ---- */

/* A transmitter may pad the payload with zeros. */
static const char *check_clean(const stream_case *test, const reception *clean) {
  if (clean->status)
    return test->error.message;
  const buffer *data = &clean->good_data;
  if (!data->data || clean->good < clean->count || data->bytes < test->payload.bytes ||
      memcmp(data->data, test->payload.data, test->payload.bytes) != 0)
    return "a clean signal does not give its payload";
  for (size_t i = test->payload.bytes; i < data->bytes; i++)
    if (data->data[i])
      return "a clean signal gives more than its payload";
  return NULL;
}

static bool holds_frame(const reception *got, uint64_t hash) {
  for (size_t i = 0; i < got->count; i++)
    if (records_of(got)[i].hash == hash)
      return true;
  return false;
}

/* Without a scrambler, constant bits may be a true sequence of codewords. */
static bool lacks_scrambler(const stream_case *test) {
  stream_case zeros = {.name = test->name,
                       .random = test->random,
                       .format = GFEC_STREAM_BITS,
                       .payload_kind = ZEROS,
                       .payload_bytes = PAYLOAD_BYTES};
  fill_payload(&zeros);
  bool is_zero = make_signal(&zeros) == GFEC_OK;
  for (size_t i = 0; is_zero && i < zeros.lanes[0].bytes; i++)
    is_zero = !zeros.lanes[0].data[i];
  free_case(&zeros);
  return is_zero;
}

static const char *check_damaged(const stream_case *test, const reception *clean,
                                 const reception *got) {
  if (got->status && got->status != GFEC_ERROR_INPUT)
    return test->error.message;
  if (test->damage >= SILENCE && got->good)
    return test->format == GFEC_STREAM_BITS && test->damage != NOISE_ONLY && lacks_scrambler(test)
               ? NULL
               : "ok without a signal";
  for (size_t i = 0; i < got->count; i++)
    if (records_of(got)[i].ok && !holds_frame(clean, records_of(got)[i].hash))
      return wrong_payload;
  return test->damage <= IMPULSE && got->good != clean->good ? "frames that can be decoded are lost"
                                                             : NULL;
}

/* Samples go through floating point, so only bits must give the same on every back end. */
static const char *check_cutting(stream_case *test, const reception *got,
                                 const backend_list *backends) {
  const char *any = backends->names[random_below(&test->random, backends->count)];
  reception again = receive_signal(test, 1 + (uint32_t)random_below(&test->random, 3), 2000,
                                   test->format == GFEC_STREAM_BITS ? any : NULL);
  const bool same =
      again.status == got->status && again.count == got->count &&
      (!got->count || !memcmp(again.records.data, got->records.data, got->records.bytes));
  reception_free(&again);
  return same ? NULL : "the results change with the cuts, the threads or the back end";
}

static const char *check_receivers(stream_case *test, const backend_list *backends) {
  reception clean = receive_signal(test, 1, 1 << 20, NULL), got = {0};
  const char *finding = check_clean(test, &clean);
  if (!finding && test->damage == IMPULSE && clean.count == 1)
    finding = one_frame;
  if (!finding) {
    const size_t chosen = random_below(&test->random, test->lane_count);
    for (size_t i = 0; i < test->lane_count; i++)
      damage_lane(test, &test->lanes[i], i == chosen, test->level);
    got = receive_signal(test, 1, 1 << 20, NULL);
    finding = check_damaged(test, &clean, &got);
  }
  finding = finding ? finding : check_cutting(test, &got, backends);
  reception_free(&clean);
  reception_free(&got);
  return finding;
}

static const char *run_case(stream_case *test, const backend_list *backends) {
  fill_payload(test);
  gfec_status status = make_signal(test);
  if (status == GFEC_ERROR_UNSUPPORTED) {
    test->format = test->format == GFEC_STREAM_BITS ? GFEC_STREAM_CF32 : GFEC_STREAM_BITS;
    status = make_signal(test);
  }
  const char *finding = status             ? test->error.message
                        : test->lane_count ? check_receivers(test, backends)
                                           : "the transmitter gives nothing";
  free_case(test);
  return finding;
}

static bool recurs(const stream_case *plan, uint64_t seed, const backend_list *backends) {
  size_t recurrences = 0;
  for (size_t i = 1; i <= REPEATS && recurrences <= MAX_RECURRENCES; i++) {
    stream_case test = *plan;
    gfec_noise_seed(&test.random, seed, i);
    recurrences += run_case(&test, backends) != NULL;
  }
  return recurrences > MAX_RECURRENCES;
}

/* A bare code has no CRC, and so a few undetected errors. Among hard bits, zeros in place of a run
 * of ones can even be exactly the difference between two codewords. */
static bool is_undetectable(const stream_case *plan, uint64_t seed, const backend_list *backends) {
  if ((plan->damage != NOISE && plan->damage != DROPOUT) || !lacks_scrambler(plan))
    return false;
  return (plan->damage == DROPOUT && plan->format == GFEC_STREAM_BITS &&
          plan->payload_kind == ONES) ||
         !recurs(plan, seed, backends);
}

size_t check_stream(const char *name, uint64_t seed, const backend_list *backends) {
  stream_case plan = {.name = name, .payload_bytes = PAYLOAD_BYTES};
  gfec_noise_seed(&plan.random, seed, 0);
  plan.payload_kind = (payload_kind)random_below(&plan.random, PAYLOAD_KINDS);
  plan.format = one_in(&plan.random, 3) ? GFEC_STREAM_BITS : GFEC_STREAM_CF32;
  plan.damage = (stream_damage)random_below(&plan.random, STREAM_DAMAGES);
  plan.level = random_between(&plan.random, 0, 1);
  stream_case test = plan;
  const char *finding = run_case(&test, backends);
  if (finding == one_frame) { /* an impulse is meant to come before the last one */
    plan.payload_bytes *= 4;
    test = plan;
    finding = run_case(&test, backends);
  }
  if (!finding || (finding == wrong_payload && is_undetectable(&plan, seed, backends)))
    return 0;
  printf("FINDING %s: %s (%s payload, %s, %s at level %.2f)\n", name, finding,
         payload_name(test.payload_kind), test.format == GFEC_STREAM_BITS ? "BITS" : "CF32",
         damages[test.damage], test.level);
  return 1;
}
