/* The stages of every turbo mode: optional CRC, turbo code, puncturing, one QAM or several. */
#ifndef GFI_TURBO_CODEC_H
#define GFI_TURBO_CODEC_H

#include "codes/turbo/turbo.h"
#include "mode/scheme.h"
#include "modem/modem.h"
#include "schemes/turbo/antennas.h"
#include "schemes/turbo/puncturer.h"

enum { GFI_TURBO_CRC_BITS = 24 };

/* One turbo word of a frame. */
typedef struct gfi_turbo_part {
  gfi_packet packet;
  size_t first_symbol;
  const gfi_permutation *codeword; /* the word's bits that are sent, in order; NULL: all */
  size_t first_coded_bit, coded_bits;
} gfi_turbo_part;

typedef struct gfi_turbo_mode {
  gfi_turbo_code code;
  const gfi_crc *crc;  /* or NULL */
  size_t payload_bits; /* of one part */
  size_t part_count;
  gfi_turbo_part *parts;
  gfi_puncturing puncturing;

  const gfi_modem *modem; /* NULL for turbo-adaptive, which has the members below */
  gfi_loading_table table;
  const float *snrs;
  size_t subchannels;
  const gfi_antennas *antennas; /* NULL: the symbols are those of the sub-channels */
} gfi_turbo_mode;

/* For a mode whose `data` is a gfi_turbo_mode. */
extern const gfi_codec gfi_turbo_codec;

#endif
