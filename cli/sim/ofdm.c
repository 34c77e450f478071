/* A frame is one packet over its own static channel, which both ends know. The packet starts on a
 * random sub-channel, so it shares its first and last OFDM symbols with other traffic. Sub-channels
 * are numbered by tone, then by stream. */
#include "sim/ofdm.h"

#include "capture/bits.h"
#include "common/message.h"
#include "sim/frame_source.h"

#include <gigafec/adaptive.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DEFAULT_ANTENNAS = 2, DEFAULT_TONES = 64, MAX_ANTENNAS = 8 };

typedef struct ofdm {
  const gfec_mode *mode;
  gfec_options settings;
  uint64_t seed;
  int receiver;
  gfec_ofdm_options shape;
  size_t streams, subchannels;
  gfec_ofdm_channel *medium;
  gfec_adaptive *codec;
  gfec_noise noise;

  float *block; /* holds the arrays below, each one OFDM symbol's */
  float *channel, *precoders, *effective;
  float *snrs, *antennas, *received;
  uint8_t *payload, *decoded;
  size_t payload_bytes;
  float *symbols; /* whole OFDM symbols: sent, then replaced by their estimates */
  size_t capacity;
} ofdm;

bool ofdm_wanted(const gfec_mode *mode, const options *given) {
  const char *subchannels = gfec_mode_value(mode, "subchannels");
  return (subchannels && !strcmp(subchannels, "0")) || given->antennas || given->tones ||
         given->prefix >= 0 || given->receiver;
}

static int read_antennas(gfec_ofdm_options *shape, const char *text) {
  shape->transmit = shape->receive = DEFAULT_ANTENNAS;
  if (!text)
    return STATUS_OK;
  char *end;
  shape->transmit = shape->receive = strtoul(text, &end, 10);
  if (*end == 'x' || *end == 'X')
    shape->receive = strtoul(end + 1, &end, 10);
  if (*end || shape->transmit - 1 >= MAX_ANTENNAS || shape->receive - 1 >= MAX_ANTENNAS)
    return fail(STATUS_INPUT, "--antennas takes TRANSMITxRECEIVE, each from 1 to %d, not '%s'",
                MAX_ANTENNAS, text);
  return STATUS_OK;
}

static int read_shape(ofdm *link, const options *given) {
  if (!gfec_mode_value(link->mode, "subchannels") || gfec_adaptive_snrs(link->mode, NULL))
    return fail(STATUS_INPUT,
                "--antennas, --tones, --prefix and --receiver are for turbo-adaptive without snrs");
  if (given->fading == FADING_NONE)
    return fail(STATUS_INPUT, "the MIMO-OFDM link always fades; for fixed SNRs give snrs=FILE");
  gfec_ofdm_options *shape = &link->shape;
  shape->tones = given->tones ? (size_t)given->tones : DEFAULT_TONES;
  shape->prefix = given->prefix >= 0 ? (size_t)given->prefix : shape->tones / 4;
  shape->taps = given->taps ? (size_t)given->taps : (shape->tones + 3) / 4;
  shape->taps = given->taps || shape->taps < DEFAULT_TAPS ? shape->taps : DEFAULT_TAPS;
  if (shape->prefix > shape->tones || shape->taps > shape->tones)
    return fail(STATUS_INPUT, "--prefix and --taps cannot exceed the %zu tones", shape->tones);
  link->receiver = given->receiver ? given->receiver : RECEIVER_EIGEN;
  int status = read_antennas(shape, given->antennas);
  if (!status && link->receiver == RECEIVER_ZF && shape->receive < shape->transmit)
    return fail(STATUS_INPUT, "--receiver zf needs as many receive antennas as transmit antennas");
  const bool fewer_modes = link->receiver == RECEIVER_EIGEN && shape->receive < shape->transmit;
  link->streams = fewer_modes ? shape->receive : shape->transmit;
  link->subchannels = link->streams * shape->tones;
  return status;
}

static int allocate(ofdm *link) {
  float **const arrays[] = {&link->channel, &link->precoders, &link->effective,
                            &link->snrs,    &link->antennas,  &link->received};
  const size_t count = sizeof arrays / sizeof arrays[0];
  const size_t floats = 2 * link->shape.tones * link->shape.transmit * link->shape.receive;
  link->block = calloc(count, floats * sizeof(float));
  link->payload_bytes = bytes_for(gfec_mode_size(link->mode, GFEC_PAYLOAD_BITS));
  link->payload = calloc(2, link->payload_bytes);
  link->shape.size = sizeof link->shape;
  gfec_ofdm_channel_create(&link->medium, &link->shape, NULL);
  if (!link->block || !link->payload || !link->medium)
    return fail_memory();
  for (size_t i = 0; i < count; i++)
    *arrays[i] = link->block + i * floats;
  link->decoded = link->payload + link->payload_bytes;
  return STATUS_OK;
}

static int open_link(void **opened, const gfec_mode *mode, const options *given) {
  ofdm *link = *opened = calloc(1, sizeof *link);
  if (!link)
    return fail_memory();
  *link =
      (ofdm){.mode = mode, .settings = options_for_library(given), .seed = (uint64_t)given->seed};
  int status = read_shape(link, given);
  if (status)
    return status;
  gfec_error error;
  if (gfec_adaptive_create(&link->codec, mode, &link->settings, &error))
    return fail_library(&error);
  return allocate(link);
}

static void close_link(void *opened) {
  ofdm *link = opened;
  gfec_adaptive_destroy(link->codec);
  gfec_ofdm_channel_destroy(link->medium);
  free(link->symbols);
  free(link->payload);
  free(link->block);
  free(link);
}

/* Estimates the streams from `received`, and leaves their SNRs in `snrs`. */
static gfec_status equalize(ofdm *link, float snr, float *streams, gfec_error *error) {
  const gfec_matrices seen = {link->receiver == RECEIVER_EIGEN ? link->effective : link->channel,
                              link->shape.receive, link->streams, link->shape.tones};
  const gfec_receiver receiver =
      link->receiver == RECEIVER_MMSE ? GFEC_RECEIVER_MMSE : GFEC_RECEIVER_ZERO_FORCING;
  return gfec_mimo_equalize(&seen, receiver, snr, link->received, streams, link->snrs,
                            &link->settings, error);
}

/* A new channel, and what the receiver reports of it: the precoders, or only the SNRs. */
static gfec_status sound_channel(ofdm *link, float snr, gfec_error *error) {
  gfec_ofdm_channel_draw(link->medium, &link->noise, link->channel);
  const gfec_matrices channel = {link->channel, link->shape.receive, link->shape.transmit,
                                 link->shape.tones};
  if (link->receiver == RECEIVER_EIGEN &&
      gfec_mimo_eigenmodes(&channel, link->precoders, link->effective, link->snrs, error))
    return error->status;
  memset(link->received, 0, 2 * link->shape.tones * link->shape.receive * sizeof(float));
  return equalize(link, snr, link->antennas, error);
}

static gfec_status pass_symbol(ofdm *link, float snr, float *streams, gfec_error *error) {
  const gfec_matrices precoders = {link->precoders, link->shape.transmit, link->streams,
                                   link->shape.tones};
  const bool precoded = link->receiver == RECEIVER_EIGEN;
  if (precoded && gfec_mimo_multiply(&precoders, streams, link->antennas, error))
    return error->status;
  gfec_ofdm_channel_apply(link->medium, &link->noise, 1 / snr, precoded ? link->antennas : streams,
                          link->received);
  return equalize(link, snr, streams, error);
}

/* Sends the planned packet, which lies from `first` to `end` in `total` sub-channels. */
static gfec_status carry_packet(ofdm *link, float snr, size_t first, size_t end, size_t total,
                                gfec_frame *frame, gfec_error *error) {
  float *packet = link->symbols + 2 * first;
  gfec_noise_fill(&link->noise, link->symbols, first, 1);
  gfec_noise_fill(&link->noise, link->symbols + 2 * end, total - end, 1);
  gfec_status status = gfec_adaptive_encode(link->codec, link->payload, link->payload_bytes, packet,
                                            end - first, error);
  for (size_t at = 0; at < total && !status; at += link->subchannels)
    status = pass_symbol(link, snr, link->symbols + 2 * at, error);
  frame->input = packet;
  frame->input_bytes = 2 * sizeof(float) * (end - first);
  frame->gain = 1;
  return status ? status : gfec_adaptive_decode(link->codec, frame, error);
}

static bool make_room(ofdm *link, size_t symbols) {
  if (symbols > link->capacity) {
    free(link->symbols);
    link->symbols = malloc(2 * sizeof(float) * symbols);
    link->capacity = link->symbols ? symbols : 0;
  }
  return link->symbols != NULL;
}

static int run_packet(ofdm *link, float snr, outcome *result) {
  gfec_noise_bits(&link->noise, link->payload, gfec_mode_size(link->mode, GFEC_PAYLOAD_BITS));
  memset(link->decoded, 0, link->payload_bytes);
  gfec_frame frame = {
      .size = sizeof frame, .payload = link->decoded, .payload_bytes = link->payload_bytes};
  const size_t slot = link->subchannels, first = gfec_noise_word(&link->noise) % slot;
  size_t span = 0;
  gfec_error error;
  gfec_status status = sound_channel(link, snr, &error);
  if (!status)
    status = gfec_adaptive_plan(link->codec, link->snrs, slot, first, &span, &error);
  if (!status) {
    const size_t total = (first + span + slot - 1) / slot * slot;
    if (!make_room(link, total))
      return fail_memory();
    status = carry_packet(link, snr, first, first + span, total, &frame, &error);
  }
  /* A channel with no usable sub-channel loses its packet. */
  if (status && status != GFEC_AGAIN)
    return fail_library(&error);
  *result = outcome_of(link->mode, &frame, link->payload);
  result->symbols = (uint32_t)span;
  if (result->ok && !result->bit_errors) {
    const double samples = (double)(span * (link->shape.tones + link->shape.prefix)) / (double)slot;
    result->goodput = (uint32_t)lrint(GOODPUT_UNITS * (double)result->bits / samples);
  }
  return STATUS_OK;
}

static int run_link(void *opened, double esn0_db, uint64_t first, size_t count, outcome *outcomes) {
  ofdm *link = opened;
  int status = STATUS_OK;
  for (size_t i = 0; i < count && !status; i++) {
    seed_frame(&link->noise, link->seed, esn0_db, first + i);
    status = run_packet(link, (float)pow(10, esn0_db / 10), &outcomes[i]);
  }
  return status;
}

static const char *channel_name(const void *opened) {
  static const char *const names[] = {[RECEIVER_EIGEN] = "MIMO-OFDM on eigenmodes",
                                      [RECEIVER_MMSE] = "MIMO-OFDM with MMSE",
                                      [RECEIVER_ZF] = "MIMO-OFDM with zero forcing"};
  const ofdm *link = opened;
  return names[link->receiver];
}

const link_kind ofdm_link = {open_link, run_link, channel_name, close_link, .adapts = true};
