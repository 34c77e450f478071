/* The plain link: encoder, one of the channels of fading.h, decoder. */
#include "sim/link.h"

#include "common/message.h"
#include "sim/frame_source.h"
#include "sim/ofdm.h"

#include <stdlib.h>
#include <string.h>

typedef struct plain_link {
  frame_source flow;
  gfec_decoder *decoder;
} plain_link;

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

static int open_plain(void **opened, const gfec_mode *mode, const options *given) {
  plain_link *link = calloc(1, sizeof *link);
  *opened = link;
  if (!link)
    return fail_memory();
  gfec_options settings = options_for_library(given);
  gfec_error error;
  if (gfec_decoder_create(&link->decoder, mode, &settings, &error))
    return fail_library(&error);
  return frame_source_open(&link->flow, mode, given, gfec_mode_batch(mode, given->backend));
}

static int run_plain(void *opened, double esn0_db, uint64_t first, size_t count,
                     outcome *outcomes) {
  plain_link *link = opened;
  frame_source *flow = &link->flow;
  for (size_t i = 0; i < count; i++) {
    int status = frame_source_make(flow, i, esn0_db, first + i);
    if (status)
      return status;
  }
  gfec_error error;
  if (gfec_decode(link->decoder, flow->frames, count, &error))
    return fail_library(&error);
  for (size_t i = 0; i < count; i++)
    outcomes[i] = outcome_of(flow->mode, &flow->frames[i], frame_source_payload(flow, i));
  return STATUS_OK;
}

static const char *plain_channel_name(const void *opened) {
  const plain_link *link = opened;
  return fading_name(&link->flow.channel);
}

static void close_plain(void *opened) {
  plain_link *link = opened;
  frame_source_close(&link->flow);
  gfec_decoder_destroy(link->decoder);
  free(link);
}

const link_kind *link_choose(const gfec_mode *mode, const options *given) {
  static const link_kind plain = {open_plain, run_plain, plain_channel_name, close_plain,
                                  .adapts = false};
  return ofdm_wanted(mode, given) ? &ofdm_link : &plain;
}
