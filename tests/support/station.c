#include "support/station.h"

#include <math.h>
#include <stdlib.h>

station station_open(const gfec_options *options, const char *format, ...) {
  char name[256];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(name, sizeof name, format, arguments);
  va_end(arguments);
  gfec_mode *mode;
  MUST(gfec_mode_create(&mode, name, &error));
  station s = link_with_options(mode, options);
  known_payload(s.payload, s.payload_bits);
  return s;
}

void station_close(station *s) { link_close(s); }

static void modulate(station *s, float *symbols) {
  MUST(gfec_encode(s->encoder, s->payload, gfi_bytes(s->payload_bits), GFEC_CF32, symbols,
                   8 * s->symbol_count, &error));
}

void station_encode(station *s) {
  modulate(s, s->symbols);
  MUST(gfec_encode(s->encoder, s->payload, gfi_bytes(s->payload_bits), GFEC_BITS, s->codeword,
                   gfi_bytes(s->coded_bits), &error));
  int32_t *indices = test_array(&s->arena, s->sent_bits * sizeof *indices);
  MUST(gfec_mode_permutation(s->mode, indices, s->sent_bits, &error));
  for (size_t i = 0; i < s->sent_bits; i++)
    gfi_set_bit(s->sent, i, indices[i] >= 0 && gfi_bit(s->codeword, (size_t)indices[i]));
}

gfec_frame station_frame(station *s, gfec_format format, const void *input) {
  const size_t bytes[] = {[GFEC_CF32] = 8 * s->symbol_count, [GFEC_BITS] = gfi_bytes(s->coded_bits),
                          [GFEC_LLR8] = s->coded_bits,       [GFEC_LLR32] = 4 * s->coded_bits,
                          [GFEC_SENT_LLR8] = s->sent_bits,   [GFEC_SENT_LLR32] = 4 * s->sent_bits};
  return (gfec_frame){.size = sizeof(gfec_frame),
                      .format = format,
                      .input = input,
                      .input_bytes = bytes[format],
                      .payload = test_array(&s->arena, gfi_bytes(s->payload_bits)),
                      .payload_bytes = gfi_bytes(s->payload_bits)};
}

gfec_frame station_send(station *s, double esn0_db, uint64_t *seed) {
  float *symbols = test_array(&s->arena, 8 * s->symbol_count);
  modulate(s, symbols);
  add_noise(seed, symbols, s->symbol_count, esn0_db);
  gfec_frame frame = station_frame(s, GFEC_CF32, symbols);
  frame.gain = 1;
  frame.snr = (float)pow(10, esn0_db / 10);
  return frame;
}

bool station_receives(station *s, gfec_frame *frame) {
  MUST(gfec_decode(s->decoder, frame, 1, &error));
  return frame->ok && !memcmp(frame->payload, s->payload, frame->payload_bytes);
}

int8_t *station_llrs(station *s, const uint8_t *bits, size_t count, int8_t size) {
  int8_t *llr = test_array(&s->arena, count);
  for (size_t i = 0; i < count; i++)
    llr[i] = (int8_t)(gfi_bit(bits, i) ? -size : size);
  return llr;
}

size_t station_value(const station *s, const char *key) {
  const char *text = gfec_mode_value(s->mode, key);
  if (!text)
    test_abort(key, "the mode has no such property");
  return strtoul(text, NULL, 10);
}

uint32_t station_mapper_crc(station *s, double scale) {
  const size_t bits = s->sent_bits / s->symbol_count;
  int8_t *points = test_array(&s->arena, (size_t)2 << bits);
  station_encode(s);
  for (size_t i = 0; i < s->symbol_count; i++) {
    size_t label = 0;
    for (size_t b = 0; b < bits; b++)
      label = label << 1 | gfi_bit(s->sent, i * bits + b);
    for (size_t axis = 0; axis < 2; axis++) {
      const double level = scale * s->symbols[2 * i + axis];
      points[2 * label + axis] = (int8_t)lround(level);
      assert_true(fabs(level - round(level)) < 1e-4);
    }
  }
  return crc32_of(points, (size_t)2 << bits);
}

size_t cell_number(const table *rows, size_t column) {
  return strtoul(rows->cells[column], NULL, 10);
}

uint32_t cell_hex(const table *rows, size_t column) {
  return (uint32_t)strtoul(rows->cells[column], NULL, 16);
}
