#include "sim/ofec_signal.h"

#include "common/message.h"
#include "sim/frame_source.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_STREAM_FRAMES = 1 << 16, NOISELESS_DB = 200 };

int ofec_signal_start(ofec_signal *signal, const char *name, gfec_stream_format format,
                      double esn0_db, uint64_t number, const options *given) {
  ofec_signal_close(signal);
  *signal = (ofec_signal){.seed = (uint64_t)given->seed, .number = number, .esn0_db = esn0_db};
  const int status = stream_create(&signal->transmitter, name, GFEC_TRANSMITTER,
                                   (gfec_stream_options){.format = format}, given);
  if (status)
    return status;
  signal->sizes = ofec_sizes_of(signal->transmitter);
  signal->payload = malloc(signal->sizes.payload_bytes);
  return signal->payload ? STATUS_OK : fail_memory();
}

void ofec_signal_close(ofec_signal *signal) {
  gfec_stream_destroy(signal->transmitter);
  free(signal->payload);
}

const uint8_t *ofec_signal_payload(ofec_signal *signal, uint64_t frame, gfec_noise *noise) {
  seed_frame(noise, signal->seed, signal->esn0_db, signal->number * MAX_STREAM_FRAMES + frame);
  gfec_noise_bits(noise, signal->payload, 8 * signal->sizes.payload_bytes);
  return signal->payload;
}

int ofec_signal_next(ofec_signal *signal, gfec_stream_frame *frame, gfec_noise *noise) {
  const uint8_t *payload = ofec_signal_payload(signal, signal->sent++, noise);
  gfec_error error;
  size_t taken;
  *frame = (gfec_stream_frame){.size = sizeof *frame};
  if (gfec_stream_push(signal->transmitter, 0, payload, signal->sizes.payload_bytes, &taken,
                       &error) ||
      gfec_stream_pull(signal->transmitter, frame, &error))
    return fail_library(&error);
  return STATUS_OK;
}

int ofec_receiver_renew(gfec_stream **receiver, const char *name, gfec_stream_format format,
                        const options *given) {
  options alone = *given;
  alone.threads = 1;
  gfec_stream_destroy(*receiver);
  return stream_create(receiver, name, GFEC_RECEIVER, (gfec_stream_options){.format = format},
                       &alone);
}

int ofec_choose_channel(double *esn0_db, const char *name, const options *given) {
  if (given->fading == FADING_RAYLEIGH || given->taps || given->antennas)
    return fail(STATUS_INPUT, "%s runs in AWGN only: leave out --fading, --taps and --antennas",
                name);
  if (isnan(given->ber))
    return STATUS_OK;
  gfec_stream *described;
  const int status =
      stream_create(&described, name, GFEC_DESCRIPTION, (gfec_stream_options){0}, given);
  if (status)
    return status;
  *esn0_db = given->ber == 0 ? NOISELESS_DB : gfec_ofec_esn0_db(described, given->ber);
  gfec_stream_destroy(described);
  return isnan(*esn0_db) ? fail(STATUS_INPUT, "--ber must be below 0.5") : STATUS_OK;
}
