/* The rates of 802.11ac, and how a packet is cut into OFDM symbols and codewords. Names in capitals
 * are those of IEEE 802.11 clause 21. */
#ifndef GFI_VHT_SIZES_H
#define GFI_VHT_SIZES_H

#include "schemes/wifi/code.h"

enum { GFI_VHT_SERVICE_BITS = 16, GFI_VHT_MAX_STREAMS = 8, GFI_VHT_MAX_MCS = 9 };

/* 80+80 MHz is coded exactly like 160. */
typedef enum gfi_vht_width { GFI_VHT_20, GFI_VHT_40, GFI_VHT_80, GFI_VHT_160 } gfi_vht_width;

typedef struct gfi_vht_rate {
  gfi_vht_width width;
  gfi_wifi_rate code_rate;
  bool ldpc;
  size_t streams;    /* N_SS */
  size_t tones;      /* N_SD */
  size_t tone_bits;  /* N_BPSCS */
  size_t axis_bits;  /* s */
  size_t coded_bits; /* N_CBPS */
  size_t data_bits;  /* N_DBPS */
  size_t encoders;   /* N_ES; 1 with LDPC */
} gfi_vht_rate;

/* Fails for the ten combinations that the standard excludes. */
gfec_status gfi_vht_rate_init(gfi_vht_rate *rate, gfi_vht_width width, size_t streams, size_t mcs,
                              bool ldpc, gfec_error *error);

/* The LDPC codewords of an HT or VHT packet: clause 19.3.11.7.5. */
typedef struct gfi_wifi_words {
  gfi_wifi_rate rate;
  size_t count, length;                  /* N_CW, L_LDPC */
  size_t shortened, punctured, repeated; /* over all codewords */
  size_t sent_bits;                      /* N_avbits */
  bool extra_symbol;
} gfi_wifi_words;

/* `step_bits` is N_CBPS times m_STBC. */
gfi_wifi_words gfi_wifi_words_for(size_t payload_bits, size_t step_bits, gfi_wifi_rate rate);

/* The bits that one codeword sends, in this order. Repeats cycle through the data and parity. */
typedef struct gfi_wifi_word {
  size_t data, parity, repeated;
} gfi_wifi_word;

gfi_wifi_word gfi_wifi_word_at(const gfi_wifi_words *words, size_t index);

static inline size_t gfi_wifi_information_bits(const gfi_wifi_words *words) {
  return words->length - words->length / gfi_wifi_denominator(words->rate);
}

#endif
