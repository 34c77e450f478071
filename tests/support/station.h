/* More ways to use a test link: with options, the sent bits, and frames of any format. */
#ifndef TEST_STATION_H
#define TEST_STATION_H

#include "support/frames.h"

typedef test_link station;

/* `options` may be NULL. The payload starts as that of the known answers. */
station station_open(const gfec_options *options, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void station_close(station *s);

/* Fills the codeword, the sent bits and the symbols from the payload. */
void station_encode(station *s);

/* A frame for that input, with a new buffer for its payload. */
gfec_frame station_frame(station *s, gfec_format format, const void *input);

/* Encodes the payload, and returns a frame with a noisy copy of its symbols and their true SNR. */
gfec_frame station_send(station *s, double esn0_db, uint64_t *seed);

/* Decodes the frame; true if it is `ok` and has the station's payload. */
bool station_receives(station *s, gfec_frame *frame);

/* An int8 LLR of that size for each packed bit. */
int8_t *station_llrs(station *s, const uint8_t *bits, size_t count, int8_t size);

/* One of the mode's properties, as a number. */
size_t station_value(const station *s, const char *key);

/* The CRC-32 of the point that was sent for each label, as signed bytes I and Q after `scale`. */
uint32_t station_mapper_crc(station *s, double scale);

/* A cell of a table of known answers, in decimal or hexadecimal. */
size_t cell_number(const table *rows, size_t column);
uint32_t cell_hex(const table *rows, size_t column);

#endif
