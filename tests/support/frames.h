/* A mode with its encoder, its decoder and the buffers of one frame. */
#ifndef TEST_FRAMES_H
#define TEST_FRAMES_H

#include "support/support.h"

typedef struct test_link {
  gfi_arena arena;
  gfec_mode *mode;
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  size_t payload_bits, coded_bits, sent_bits, symbol_count;
  uint8_t *payload, *codeword, *decoded;
  uint8_t *sent; /* the codeword after the mode's permutation: see station_encode */
  float *symbols;
} test_link;

gfi_isa fastest_isa(void);

test_link link_open(const char *mode_name, gfi_isa isa);

/* The link then owns the mode. `options` may be NULL. */
test_link link_adopt(gfec_mode *mode, gfi_isa isa);
test_link link_with_options(gfec_mode *mode, const gfec_options *options);
void link_close(test_link *link);

/* Turns `payload` into both `codeword` and `symbols`. */
void link_encode(test_link *link);

/* Decodes `codeword` or `symbols` into `decoded`. The receiver is told the gain and the SNR. */
gfec_frame link_decode_bits(test_link *link);
gfec_frame link_decode_symbols(test_link *link, double esn0_db);

/* Takes the input from `frame`, and fills in the rest. */
gfec_frame link_decode(test_link *link, gfec_frame frame);

bool link_delivered(const test_link *link);

/* Fails the test unless the mode is refused with a message that holds `words`. */
void assert_mode_refused(const char *mode_name, const char *words);

/* Symbol `index` of a Reed-Solomon stream: 10 bits lowest first, or 8 bits highest first. */
unsigned rs_symbol(const uint8_t *bits, unsigned width, size_t index);
void rs_set_symbol(uint8_t *bits, unsigned width, size_t index, unsigned value);

#endif
