#include "support/frames.h"

#include <math.h>
#include <string.h>

gfi_isa fastest_isa(void) {
  gfi_isa last = GFI_GENERIC;
  FOR_EACH_ISA(isa) { last = isa; }
  return last;
}

test_link link_open(const char *mode_name, gfi_isa isa) {
  gfec_mode *mode;
  MUST(gfec_mode_create(&mode, mode_name, &error));
  return link_adopt(mode, isa);
}

test_link link_adopt(gfec_mode *mode, gfi_isa isa) {
  const gfec_options options = {.size = sizeof options, .backend = gfec_backend_name(isa)};
  return link_with_options(mode, &options);
}

test_link link_with_options(gfec_mode *mode, const gfec_options *options) {
  test_link link = {.mode = mode};
  MUST(gfec_encoder_create(&link.encoder, link.mode, options, &error));
  MUST(gfec_decoder_create(&link.decoder, link.mode, options, &error));
  link.payload_bits = gfec_mode_size(link.mode, GFEC_PAYLOAD_BITS);
  link.coded_bits = gfec_mode_size(link.mode, GFEC_CODED_BITS);
  link.sent_bits = gfec_mode_size(link.mode, GFEC_SENT_BITS);
  link.symbol_count = gfec_mode_size(link.mode, GFEC_SYMBOLS);
  link.payload = test_array(&link.arena, gfi_bytes(link.payload_bits));
  link.decoded = test_array(&link.arena, gfi_bytes(link.payload_bits));
  link.codeword = test_array(&link.arena, gfi_bytes(link.coded_bits));
  link.sent = test_array(&link.arena, gfi_bytes(link.sent_bits));
  link.symbols = test_array(&link.arena, 8 * link.symbol_count);
  return link;
}

void link_close(test_link *link) {
  gfec_decoder_destroy(link->decoder);
  gfec_encoder_destroy(link->encoder);
  gfec_mode_destroy(link->mode);
  gfi_arena_free(&link->arena);
}

void link_encode(test_link *link) {
  const size_t bytes = gfi_bytes(link->payload_bits);
  MUST(gfec_encode(link->encoder, link->payload, bytes, GFEC_BITS, link->codeword,
                   gfi_bytes(link->coded_bits), &error));
  MUST(gfec_encode(link->encoder, link->payload, bytes, GFEC_CF32, link->symbols,
                   8 * link->symbol_count, &error));
}

gfec_frame link_decode(test_link *link, gfec_frame frame) {
  frame.size = sizeof frame;
  frame.payload = link->decoded;
  frame.payload_bytes = gfi_bytes(link->payload_bits);
  MUST(gfec_decode(link->decoder, &frame, 1, &error));
  return frame;
}

gfec_frame link_decode_bits(test_link *link) {
  return link_decode(link, (gfec_frame){.format = GFEC_BITS,
                                        .input = link->codeword,
                                        .input_bytes = gfi_bytes(link->coded_bits)});
}

gfec_frame link_decode_symbols(test_link *link, double esn0_db) {
  return link_decode(link, (gfec_frame){.input = link->symbols,
                                        .input_bytes = 8 * link->symbol_count,
                                        .gain = 1,
                                        .snr = (float)pow(10, esn0_db / 10)});
}

bool link_delivered(const test_link *link) {
  return !memcmp(link->payload, link->decoded, gfi_bytes(link->payload_bits));
}

void assert_mode_refused(const char *mode_name, const char *words) {
  gfec_mode *mode;
  gfec_error error = {GFEC_OK, "it was accepted"};
  if (gfec_mode_create(&mode, mode_name, &error) == GFEC_OK || !strstr(error.message, words))
    fail_msg("%s: expected '%s', but: %s", mode_name, words, error.message);
}

unsigned rs_symbol(const uint8_t *bits, unsigned width, size_t index) {
  unsigned value = 0;
  for (unsigned b = 0; b < width; b++)
    value |= gfi_bit(bits, index * width + b) << (width == 10 ? b : 7 - b);
  return value;
}

void rs_set_symbol(uint8_t *bits, unsigned width, size_t index, unsigned value) {
  for (unsigned b = 0; b < width; b++)
    gfi_set_bit(bits, index * width + b, value >> (width == 10 ? b : 7 - b) & 1);
}
