/* Two-channel WAV and RF64: channel 0 is I and channel 1 is Q. */
#ifndef CLI_CAPTURE_WAV_H
#define CLI_CAPTURE_WAV_H

#include "capture/layout.h"
#include "capture/stream.h"

enum { WAV_HEADER_BYTES = 80 };

/* Reads the header. Where its length field cannot be right, the data runs to the end. */
int wav_read_header(stream *in, layout *form);

/* A header for 16-bit samples: RF64 beyond 4 GiB. LAYOUT_OPEN_END is an unknown length. */
void wav_make_header(uint8_t header[WAV_HEADER_BYTES], uint64_t data_bytes, double sample_rate);

#endif
