#include "support/rig.h"

#include <math.h>
#include <string.h>

gfec_mode *mode_named(const char *name) {
  gfec_mode *mode;
  MUST(gfec_mode_create(&mode, name, &error));
  return mode;
}

rig rig_open(gfec_mode *mode, const gfec_options *options) {
  rig link = {.mode = mode, .seed = mode->payload_bits};
  MUST(gfec_encoder_create(&link.encoder, mode, options, &error));
  MUST(gfec_decoder_create(&link.decoder, mode, options, &error));
  const size_t bytes = gfi_bytes(mode->payload_bits);
  link.payload = test_array(&link.arena, bytes);
  link.codeword = test_array(&link.arena, gfi_bytes(mode->coded_bits));
  link.sent = test_array(&link.arena, 8 * mode->symbols);
  link.received = test_array(&link.arena, 8 * mode->received_symbols);
  link.matrices = mode->matrix_floats ? test_array(&link.arena, 4 * mode->matrix_floats) : NULL;
  link.frame = (gfec_frame){.size = sizeof link.frame,
                            .input = link.received,
                            .input_bytes = 8 * mode->received_symbols,
                            .payload = test_array(&link.arena, bytes),
                            .payload_bytes = bytes,
                            .matrices = link.matrices,
                            .matrix_floats = mode->matrix_floats};
  return link;
}

void rig_close(rig *link) {
  gfec_decoder_destroy(link->decoder);
  gfec_encoder_destroy(link->encoder);
  gfec_mode_destroy(link->mode);
  gfi_arena_free(&link->arena);
}

static void mix_antennas(rig *link) {
  const gfec_mode *mode = link->mode;
  const size_t transmit = mode->matrix_floats / 2 / mode->received_symbols;
  const size_t receive = mode->matrix_floats / 2 / mode->symbols;
  memset(link->matrices, 0, sizeof(float) * mode->matrix_floats);
  add_noise(&link->seed, link->matrices, mode->matrix_floats / 2, 0);
  for (size_t row = 0; row < mode->received_symbols; row++) {
    const float *h = link->matrices + 2 * row * transmit;
    const float *x = link->sent + 2 * (row / receive) * transmit;
    float *y = link->received + 2 * row;
    y[0] = y[1] = 0;
    for (size_t i = 0; i < 2 * transmit; i += 2) {
      y[0] += h[i] * x[i] - h[i + 1] * x[i + 1];
      y[1] += h[i] * x[i + 1] + h[i + 1] * x[i];
    }
  }
}

void rig_send(rig *link, double esn0_db) {
  const gfec_mode *mode = link->mode;
  const size_t bytes = link->frame.payload_bytes;
  random_bits(&link->seed, link->payload, mode->payload_bits);
  MUST(gfec_encode(link->encoder, link->payload, bytes, GFEC_BITS, link->codeword,
                   gfi_bytes(mode->coded_bits), &error));
  MUST(gfec_encode(link->encoder, link->payload, bytes, GFEC_CF32, link->sent, 8 * mode->symbols,
                   &error));
  if (link->matrices)
    mix_antennas(link);
  else
    memcpy(link->received, link->sent, 8 * mode->symbols);
  if (isfinite(esn0_db))
    add_noise(&link->seed, link->received, mode->received_symbols, esn0_db);
}

bool rig_receive(rig *link) {
  MUST(gfec_decode(link->decoder, &link->frame, 1, &error));
  const bool right = !memcmp(link->frame.payload, link->payload, link->frame.payload_bytes);
  if (link->frame.ok && !right)
    fail_msg("%s passed a wrong payload", link->mode->name);
  return link->frame.ok;
}
