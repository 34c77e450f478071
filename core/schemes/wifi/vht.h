/* Types shared by the stages of the VHT data field. The data field is the scrambler's input. BCC or
 * LDPC encodes it into a "word", whose layout suits that code's decoder. One permutation maps the
 * word to the codeword, and another maps it to the tones. */
#ifndef GFI_VHT_H
#define GFI_VHT_H

#include "codes/scrambler/scrambler.h"
#include "mode/scheme.h"
#include "modem/modem.h"
#include "schemes/wifi/vht_sizes.h"

typedef struct gfi_vht gfi_vht;

/* Index lists that a code fills in, each with room for every sent bit. */
typedef struct gfi_vht_lists {
  int32_t *codeword; /* the position in the word of each bit of the codeword */
  int32_t *parsed;   /* the codeword index of each bit that enters the stream parser, by symbol */
} gfi_vht_lists;

/* One frame's buffers in the decoder, all in arena memory. */
typedef struct gfi_vht_slot {
  int8_t *llr, *soft; /* in the word's layout; bits that are never sent keep their first value */
  uint8_t *field;     /* still scrambled */
} gfi_vht_slot;

typedef struct gfi_vht_code {
  /* Sets the sizes and the code's own data. `step` is m_STBC. */
  gfec_status (*prepare)(gfi_vht *vht, gfec_mode *mode, size_t step, gfec_error *error);
  /* Returns the codeword's length. */
  size_t (*list)(const gfi_vht *vht, gfi_vht_lists lists);

  gfec_status (*encoder_create)(void **encoder, gfi_arena *arena, const gfi_vht *vht, gfi_isa isa,
                                gfec_error *error);
  void (*encode)(void *encoder, const uint8_t *field, uint8_t *word);

  gfec_status (*decoder_create)(void **decoder, gfi_arena *arena, const gfec_mode *mode,
                                const gfi_vht_slot *slots, const gfi_settings *settings,
                                gfec_error *error);
  /* Fills each slot's field, its soft values if the frame asks, and the frame's results. */
  gfec_status (*decode)(void *decoder, const gfi_vht_slot *slots, gfec_frame *frames, size_t count,
                        gfec_error *error);
} gfi_vht_code;

struct gfi_vht {
  gfi_vht_rate rate;
  size_t length;                  /* of the packet, in octets */
  bool whole_field;               /* the payload is the data field, not only the packet */
  uint8_t signal_crc, first_byte; /* the second SERVICE byte; the first one, scrambled */
  gfi_wifi_scrambler scrambler;

  const gfi_vht_code *code;
  const void *code_data;
  size_t ofdm_symbols, field_bits, word_bits;

  const gfi_permutation *codeword;
  const gfi_modem *modem;
};

/* The OFDM symbols that carry SERVICE, the packet and a tail, as a multiple of `step`. */
static inline size_t gfi_vht_symbols_for(const gfi_vht *vht, size_t tail_bits, size_t step) {
  const size_t bits = GFI_VHT_SERVICE_BITS + 8 * vht->length + tail_bits;
  return gfi_round_up(bits, step * vht->rate.data_bits) / vht->rate.data_bits;
}

extern const gfi_vht_code gfi_vht_bcc, gfi_vht_ldpc;
extern const gfi_codec gfi_vht_codec;

#endif
