#include "support/link.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void allocate_buffers(test_link *link) {
  const gfec_mode *mode = link->mode;
  gfi_arena *arena = &link->arena;
  link->payload = test_array(arena, gfi_bytes(mode->payload_bits));
  link->decoded = test_array(arena, gfi_bytes(mode->payload_bits));
  link->codeword = test_array(arena, gfi_bytes(mode->coded_bits));
  link->sent = test_array(arena, gfi_bytes(mode->sent_bits));
  link->sources = test_array(arena, mode->sent_bits * sizeof *link->sources);
  link->symbols = test_array(arena, 8 * mode->symbols);
  link->received = test_array(arena, 8 * mode->received_symbols);
  link->matrices = mode->matrix_floats ? test_array(arena, 4 * mode->matrix_floats) : NULL;
}

test_link link_adopt(gfec_mode *mode, const gfec_options *options) {
  test_link link = {.mode = mode,
                    .payload_bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS),
                    .coded_bits = gfec_mode_size(mode, GFEC_CODED_BITS),
                    .sent_bits = gfec_mode_size(mode, GFEC_SENT_BITS),
                    .symbol_count = gfec_mode_size(mode, GFEC_SYMBOLS),
                    .seed = mode->payload_bits};
  MUST(gfec_encoder_create(&link.encoder, mode, options, &error));
  MUST(gfec_decoder_create(&link.decoder, mode, options, &error));
  allocate_buffers(&link);
  MUST(gfec_mode_permutation(mode, link.sources, link.sent_bits, &error));
  known_payload(link.payload, link.payload_bits);
  link.frame = (gfec_frame){.size = sizeof link.frame,
                            .input = link.received,
                            .input_bytes = 8 * mode->received_symbols,
                            .payload = link.decoded,
                            .payload_bytes = gfi_bytes(link.payload_bits),
                            .matrices = link.matrices,
                            .matrix_floats = mode->matrix_floats};
  return link;
}

test_link link_named(const gfec_options *options, const char *format, ...) {
  char name[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(name, sizeof name, format, arguments);
  va_end(arguments);
  return link_adopt(mode_named(name), options);
}

test_link link_open(const char *mode_name, gfi_isa isa) {
  const gfec_options options = {.size = sizeof options, .backend = gfi_isa_name(isa)};
  return link_adopt(mode_named(mode_name), &options);
}

void link_close(test_link *link) {
  gfec_decoder_destroy(link->decoder);
  gfec_encoder_destroy(link->encoder);
  gfec_mode_destroy(link->mode);
  gfi_arena_free(&link->arena);
}

static void modulate(test_link *link, float *symbols) {
  MUST(gfec_encode(link->encoder, link->payload, gfi_bytes(link->payload_bits), GFEC_CF32, symbols,
                   8 * link->symbol_count, &error));
}

void link_encode(test_link *link) {
  MUST(gfec_encode(link->encoder, link->payload, gfi_bytes(link->payload_bits), GFEC_BITS,
                   link->codeword, gfi_bytes(link->coded_bits), &error));
  modulate(link, link->symbols);
  for (size_t i = 0; i < link->sent_bits; i++) {
    const int32_t source = link->sources[i];
    gfi_set_bit(link->sent, i, source >= 0 && gfi_bit(link->codeword, (size_t)source));
  }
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

static void mix_antennas(test_link *link) {
  const gfec_mode *mode = link->mode;
  const size_t transmit = mode->matrix_floats / 2 / mode->received_symbols;
  const size_t receive = mode->matrix_floats / 2 / mode->symbols;
  memset(link->matrices, 0, sizeof(float) * mode->matrix_floats);
  add_noise(&link->seed, link->matrices, mode->matrix_floats / 2, 0);
  for (size_t row = 0; row < mode->received_symbols; row++) {
    const float *h = link->matrices + 2 * row * transmit;
    const float *x = link->symbols + 2 * (row / receive) * transmit;
    float *y = link->received + 2 * row;
    y[0] = y[1] = 0;
    for (size_t i = 0; i < 2 * transmit; i += 2) {
      y[0] += h[i] * x[i] - h[i + 1] * x[i + 1];
      y[1] += h[i] * x[i + 1] + h[i + 1] * x[i];
    }
  }
}

void link_send(test_link *link, double esn0_db) {
  random_bits(&link->seed, link->payload, link->payload_bits);
  link_send_payload(link, esn0_db);
}

void link_send_payload(test_link *link, double esn0_db) {
  link_encode(link);
  if (link->matrices)
    mix_antennas(link);
  else
    memcpy(link->received, link->symbols, 8 * link->symbol_count);
  if (isfinite(esn0_db))
    add_noise(&link->seed, link->received, link->mode->received_symbols, esn0_db);
}

bool link_receive(test_link *link) {
  if (!link_recovers(link, &link->frame) && link->frame.ok)
    fail_msg("%s passed a wrong payload", link->mode->name);
  return link->frame.ok;
}

gfec_frame link_frame(test_link *link, gfec_format format, const void *input) {
  const size_t bytes[] = {[GFEC_CF32] = 8 * gfec_mode_size(link->mode, GFEC_RECEIVED_SYMBOLS),
                          [GFEC_BITS] = gfi_bytes(link->coded_bits),
                          [GFEC_LLR8] = link->coded_bits,
                          [GFEC_LLR32] = 4 * link->coded_bits,
                          [GFEC_SENT_LLR8] = link->sent_bits,
                          [GFEC_SENT_LLR32] = 4 * link->sent_bits,
                          [GFEC_CI8] = 2 * gfec_mode_size(link->mode, GFEC_RECEIVED_SYMBOLS),
                          [GFEC_CU8] = 2 * gfec_mode_size(link->mode, GFEC_RECEIVED_SYMBOLS)};
  return (gfec_frame){.size = sizeof(gfec_frame),
                      .format = format,
                      .input = input,
                      .input_bytes = bytes[format],
                      .payload = test_array(&link->arena, gfi_bytes(link->payload_bits)),
                      .payload_bytes = gfi_bytes(link->payload_bits)};
}

gfec_frame link_noisy_frame(test_link *link, double esn0_db, uint64_t *seed) {
  float *symbols = test_array(&link->arena, 8 * link->symbol_count);
  modulate(link, symbols);
  add_noise(seed, symbols, link->symbol_count, esn0_db);
  gfec_frame frame = link_frame(link, GFEC_CF32, symbols);
  frame.gain = 1;
  frame.snr = (float)pow(10, esn0_db / 10);
  return frame;
}

bool link_recovers(test_link *link, gfec_frame *frame) {
  MUST(gfec_decode(link->decoder, frame, 1, &error));
  return frame->ok && !memcmp(frame->payload, link->payload, frame->payload_bytes);
}

int8_t *link_llrs(test_link *link, const uint8_t *bits, size_t count, int8_t size) {
  int8_t *llr = test_array(&link->arena, count);
  for (size_t i = 0; i < count; i++)
    llr[i] = (int8_t)(gfi_bit(bits, i) ? -size : size);
  return llr;
}

size_t link_value(const test_link *link, const char *key) {
  const char *text = gfec_mode_value(link->mode, key);
  if (!text)
    test_abort(key, "the mode has no such property");
  return strtoul(text, NULL, 10);
}

uint32_t link_mapper_crc(test_link *link, double scale) {
  const size_t bits = link->sent_bits / link->symbol_count;
  int8_t *points = test_array(&link->arena, (size_t)2 << bits);
  link_encode(link);
  for (size_t i = 0; i < link->symbol_count; i++) {
    size_t label = 0;
    for (size_t b = 0; b < bits; b++)
      label = label << 1 | gfi_bit(link->sent, i * bits + b);
    for (size_t axis = 0; axis < 2; axis++) {
      const double level = scale * link->symbols[2 * i + axis];
      points[2 * label + axis] = (int8_t)lround(level);
      assert_true(fabs(level - round(level)) < 1e-4);
    }
  }
  return crc32_of(points, (size_t)2 << bits);
}

void check_known_codeword(const char *mode_name, size_t bits, uint32_t crc) {
  FOR_EACH_ISA(isa) {
    test_link link = link_open(mode_name, isa);
    known_payload(link.payload, link.payload_bits);
    link_encode(&link);
    assert_int_equal(link.coded_bits, bits);
    assert_int_equal(crc32_of(link.codeword, bits / 8), crc);
    const double esn0_db = gfec_mode_threshold_db(link.mode) + 0.5;
    add_noise(&link.seed, link.symbols, link.symbol_count, esn0_db);
    const gfec_frame frame = link_decode_symbols(&link, esn0_db);
    assert_true(frame.ok && link_delivered(&link));
    assert_true((link.mode->ldpc ? frame.corrected : frame.outer_corrected) > 0);
    link_close(&link);
  }
}

size_t count_frame_errors(const char *mode_name, const gfec_options *options, double esn0_db,
                          size_t frames, uint64_t seed) {
  test_link link = link_adopt(mode_named(mode_name), options);
  size_t errors = 0;
  for (size_t i = 0; i < frames; i++) {
    random_bits(&seed, link.payload, link.payload_bits);
    modulate(&link, link.symbols);
    add_noise(&seed, link.symbols, link.symbol_count, esn0_db);
    link_decode_symbols(&link, esn0_db);
    errors += !link_delivered(&link);
  }
  link_close(&link);
  return errors;
}
