/* `sim` for the coherent line codes. A point's frames are divided among separate streams, so that
 * any thread may run any stream. The first frame of each is an edge frame and is not counted. No
 * stream is ended: it is fed until the counted frames have been decoded. The receiver runs
 * blind. */
#include "sim/ofec_signal.h"

#include "common/message.h"
#include "sim/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
  STREAM_BYTES = 16000000, /* of payload that counts */
  MAX_DELAY = 16,          /* frames; one that has not come out by then was never found */
  PIECE_SAMPLES = 4096
};

typedef struct ofec_link {
  const options *given;
  const char *name;
  ofec_signal signal;
  gfec_stream *receiver;
  size_t batch, known; /* frames of a stream that count; those with an outcome */
  outcome *outcomes;
} ofec_link;

static int open_link(void **opened, const char *name, const options *given, link_sizes *sizes) {
  ofec_link *link = calloc(1, sizeof *link);
  *opened = link;
  if (!link)
    return fail_memory();
  *link = (ofec_link){.given = given, .name = name};
  const int status = ofec_signal_start(&link->signal, name, GFEC_STREAM_CF32, NAN, 0, given);
  if (status)
    return status;
  const ofec_sizes *frame = &link->signal.sizes;
  link->batch = sizes->batch = STREAM_BYTES / frame->payload_bytes;
  sizes->bits_a_symbol = 8 * (double)frame->payload_bytes / (double)frame->samples;
  link->outcomes = calloc(link->batch, sizeof *link->outcomes);
  return link->outcomes ? STATUS_OK : fail_memory();
}

/* A frame that the receiver did not find has half of its bits wrong. */
static void lose_frames_before(ofec_link *link, uint64_t index) {
  const uint32_t bits = (uint32_t)(8 * link->signal.sizes.payload_bytes);
  while (link->known < index && link->known < link->batch)
    link->outcomes[link->known++] = (outcome){.bits = bits, .bit_errors = bits / 2};
}

static void take_frames(ofec_link *link) {
  gfec_stream_frame frame = {.size = sizeof frame};
  while (gfec_stream_pull(link->receiver, &frame, NULL) == GFEC_OK) {
    const uint64_t number = frame.position / link->signal.sizes.samples;
    if (number <= link->known)
      continue;
    lose_frames_before(link, number - 1);
    if (link->known == link->batch)
      continue;
    gfec_noise unused;
    const uint8_t *sent = ofec_signal_payload(&link->signal, number, &unused);
    link->outcomes[link->known++] =
        (outcome){.bits = (uint32_t)(8 * frame.bytes),
                  .bit_errors = count_bit_errors(frame.data, sent, frame.bytes),
                  .iterations = frame.iterations,
                  .ok = frame.ok};
  }
}

static int send_frame(ofec_link *link) {
  gfec_stream_frame frame;
  gfec_noise noise;
  const int status = ofec_signal_next(&link->signal, &frame, &noise);
  if (status)
    return status;
  const double noise_power = pow(10, -link->signal.esn0_db / 10);
  float piece[2 * PIECE_SAMPLES];
  for (size_t at = 0; at < frame.bytes; at += sizeof piece) {
    const size_t bytes = frame.bytes - at < sizeof piece ? frame.bytes - at : sizeof piece;
    memcpy(piece, (const char *)frame.data + at, bytes);
    gfec_noise_add(&noise, piece, bytes / (2 * sizeof *piece), noise_power);
    for (size_t done = 0, taken; done < bytes; done += taken) {
      gfec_error error;
      if (gfec_stream_push(link->receiver, 0, (char *)piece + done, bytes - done, &taken, &error))
        return fail_library(&error);
      take_frames(link);
    }
  }
  if (link->signal.sent > MAX_DELAY)
    lose_frames_before(link, link->signal.sent - MAX_DELAY);
  return STATUS_OK;
}

static int run_link(void *opened, double esn0_db, uint64_t first, size_t count, outcome *outcomes) {
  ofec_link *link = opened;
  int status = STATUS_OK;
  for (size_t i = 0; i < count && !status; i++) {
    const uint64_t number = (first + i) / link->batch, index = (first + i) % link->batch;
    if (number != link->signal.number || esn0_db != link->signal.esn0_db) {
      link->known = 0;
      status = ofec_signal_start(&link->signal, link->name, GFEC_STREAM_CF32, esn0_db, number,
                                 link->given);
      if (!status)
        status = ofec_receiver_renew(&link->receiver, link->name, GFEC_STREAM_CF32, link->given);
    }
    while (link->known <= index && !status)
      status = send_frame(link);
    outcomes[i] = link->outcomes[index];
  }
  return status;
}

static const char *channel_name(const void *link) {
  (void)link;
  return "white noise";
}

static double input_ber(const void *link, double esn0_db) {
  return gfec_ofec_input_ber(((const ofec_link *)link)->signal.transmitter, esn0_db);
}

static void close_link(void *opened) {
  ofec_link *link = opened;
  ofec_signal_close(&link->signal);
  gfec_stream_destroy(link->receiver);
  free(link->outcomes);
  free(link);
}

int ofec_sim(const double *esn0_db, size_t count, const options *given) {
  static const link_kind kind = {.open_stream = open_link,
                                 .run = run_link,
                                 .channel_name = channel_name,
                                 .input_ber = input_ber,
                                 .close = close_link};
  double of_ber = NAN;
  const int status = ofec_choose_channel(&of_ber, given->operands[0], given);
  if (status)
    return status;
  if (isnan(of_ber))
    return sweep_run(&kind, esn0_db, count, given);
  if (given->operand_count > 1)
    return fail(STATUS_INPUT, "--ber takes one mode; give several an Es/N0 with --snr");
  return sweep_run(&kind, &of_ber, 1, given);
}
