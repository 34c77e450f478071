/* The library's simulator as a link: over the channels of fading.h, or a binary symmetric one. */
#include "sim/link.h"

#include "common/message.h"
#include "sim/fading.h"
#include "sim/ofdm.h"

#include <gigafec/simulate.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef struct plain_link {
  gfec_simulator *simulator;
  gfec_outcome *outcomes; /* one batch */
  const char *channel;
  uint32_t payload_bits;
  bool binary;
} plain_link;

double qpsk_bit_error_rate(double esn0_db) { return erfc(sqrt(pow(10, esn0_db / 10) / 2)) / 2; }

uint32_t count_bit_errors(const uint8_t *decoded, const uint8_t *sent, size_t bytes) {
  uint32_t errors = 0;
  if (memcmp(decoded, sent, bytes) != 0)
    for (size_t i = 0; i < bytes; i++)
      errors += (uint32_t)__builtin_popcount(decoded[i] ^ sent[i]);
  return errors;
}

outcome outcome_of(const gfec_mode *mode, const gfec_frame *frame, const uint8_t *sent) {
  return (outcome){.bits = (uint32_t)gfec_mode_size(mode, GFEC_PAYLOAD_BITS),
                   .bit_errors = count_bit_errors(frame->payload, sent, frame->payload_bytes),
                   .iterations = frame->iterations,
                   .ok = frame->ok};
}

static bool is_binary(const options *given) { return given->bsc || !isnan(given->ber); }

static int open_plain(void **opened, const gfec_mode *mode, const options *given) {
  plain_link *link = *opened = calloc(1, sizeof *link);
  if (!link)
    return fail_memory();
  link->binary = is_binary(given);
  if (link->binary && (given->fading == FADING_RAYLEIGH || given->taps || ofdm_wanted(mode, given)))
    return fail(STATUS_INPUT, "a binary symmetric channel has neither fading nor antennas");
  fading channel;
  const int status = fading_open(&channel, mode, given);
  if (status)
    return status;
  link->channel = link->binary ? "binary symmetric channel" : fading_name(&channel);
  fading_close(&channel);
  const gfec_options decoding = options_for_library(given);
  const gfec_fading_options fades = fading_options(given);
  const gfec_simulator_options settings = {sizeof settings, &decoding, &fades,
                                           (uint64_t)given->seed};
  gfec_error error;
  if (gfec_simulator_create(&link->simulator, mode, &settings, &error))
    return fail_library(&error);
  link->payload_bits = (uint32_t)gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  link->outcomes = calloc(gfec_mode_batch(mode, given->backend), sizeof *link->outcomes);
  return link->outcomes ? STATUS_OK : fail_memory();
}

static int run_plain(void *opened, double esn0_db, uint64_t first, size_t count,
                     outcome *outcomes) {
  const plain_link *link = opened;
  gfec_point point = {.size = sizeof point,
                      .esn0_db = esn0_db,
                      .crossover = link->binary ? fmax(qpsk_bit_error_rate(esn0_db), 1e-300) : 0,
                      .first_frame = first,
                      .max_frames = count,
                      .outcomes = link->outcomes};
  gfec_error error;
  if (gfec_simulate(link->simulator, &point, &error))
    return fail_library(&error);
  for (size_t i = 0; i < count; i++)
    outcomes[i] = (outcome){.bits = link->payload_bits,
                            .bit_errors = link->outcomes[i].bit_errors,
                            .iterations = link->outcomes[i].iterations,
                            .ok = link->outcomes[i].ok};
  return STATUS_OK;
}

static const char *plain_channel_name(const void *link) {
  return ((const plain_link *)link)->channel;
}

static void close_plain(void *opened) {
  plain_link *link = opened;
  gfec_simulator_destroy(link->simulator);
  free(link->outcomes);
  free(link);
}

static double crossover_of(const void *link, double esn0_db) {
  (void)link;
  return qpsk_bit_error_rate(esn0_db);
}

const link_kind *link_choose(const gfec_mode *mode, const options *given) {
  static const link_kind plain = {open_plain, run_plain, plain_channel_name, close_plain,
                                  .adapts = false};
  static const link_kind binary = {open_plain, run_plain, plain_channel_name, close_plain,
                                   .input_ber = crossover_of};
  return is_binary(given) ? &binary : ofdm_wanted(mode, given) ? &ofdm_link : &plain;
}
