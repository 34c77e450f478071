/* A mode with its encoder, its decoder and the buffers of one frame. */
#ifndef TEST_LINK_H
#define TEST_LINK_H

#include "mode/scheme.h"
#include "support/support.h"

typedef struct test_link {
  gfi_arena arena;
  gfec_mode *mode;
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  size_t payload_bits, coded_bits, sent_bits, symbol_count;
  uint8_t *payload; /* starts as that of the known answers */
  uint8_t *codeword, *decoded;
  uint8_t *sent;    /* the codeword after the mode's permutation */
  int32_t *sources; /* that permutation */
  float *symbols;

  /* The channel of link_send and link_receive. */
  uint64_t seed;
  float *received, *matrices;
  gfec_frame frame; /* reads `received`; gain and SNR are left to the decoder */
} test_link;

/* The link owns the mode, an adopted one too. `options` may be NULL. */
test_link link_open(const char *mode_name, gfi_isa isa);
test_link link_named(const gfec_options *options, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
test_link link_adopt(gfec_mode *mode, const gfec_options *options);
void link_close(test_link *link);

/* Turns `payload` into `codeword`, `sent` and `symbols`. */
void link_encode(test_link *link);

/* Decodes `codeword` or `symbols` into `decoded`. The receiver is told the gain and the SNR. */
gfec_frame link_decode_bits(test_link *link);
gfec_frame link_decode_symbols(test_link *link, double esn0_db);

/* Takes the input from `frame`, and fills in the rest. */
gfec_frame link_decode(test_link *link, gfec_frame frame);

/* Whether `decoded` is the payload. */
bool link_delivered(const test_link *link);

/* Encodes a random payload, and passes it through white noise into `received`: with several
 * antennas, after a new Rayleigh matrix for each use. */
void link_send(test_link *link, double esn0_db);

/* The same for the payload that the link holds. */
void link_send_payload(test_link *link, double esn0_db);

/* Decodes `frame` and returns its `ok`. Fails the test if that vouches for a wrong payload. */
bool link_receive(test_link *link);

/* Further frames, each with a new buffer for its payload: one for that input, and one with a noisy
 * copy of the payload's symbols and their true SNR. */
gfec_frame link_frame(test_link *link, gfec_format format, const void *input);
gfec_frame link_noisy_frame(test_link *link, double esn0_db, uint64_t *seed);

/* Decodes such a frame; true if it is `ok` and has the link's payload. */
bool link_recovers(test_link *link, gfec_frame *frame);

/* An int8 LLR of that size for each packed bit. */
int8_t *link_llrs(test_link *link, const uint8_t *bits, size_t count, int8_t size);

/* One of the mode's properties, as a number. */
size_t link_value(const test_link *link, const char *key);

/* The CRC-32 of the point that was sent for each label, as signed bytes I and Q after `scale`. */
uint32_t link_mapper_crc(test_link *link, double scale);

/* On every instruction set: the known answers' payload gives a codeword of `bits` bits with this
 * CRC-32, and comes back, with corrections, from noise 0.5 dB above the threshold. */
void check_known_codeword(const char *mode_name, size_t bits, uint32_t crc);

/* Sends random frames through white noise, with gain and SNR known to the decoder, and counts
 * those whose payload comes out wrong. `options` may be NULL. */
size_t count_frame_errors(const char *mode_name, const gfec_options *options, double esn0_db,
                          size_t frames, uint64_t seed);

#endif
