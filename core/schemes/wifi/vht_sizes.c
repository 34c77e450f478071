#include "schemes/wifi/vht_sizes.h"

/* One BCC encoder serves up to 600 Mbit/s with the short guard interval. */
enum { ENCODER_DATA_BITS = 2160 };

static bool is_excluded(gfi_vht_width width, size_t streams, size_t mcs) {
  if (width == GFI_VHT_20)
    return mcs == 9 && streams % 3;
  if (width == GFI_VHT_80)
    return (mcs == 6 && (streams == 3 || streams == 7)) || (mcs == 9 && streams == 6);
  return width == GFI_VHT_160 && mcs == 9 && streams == 3;
}

static size_t count_encoders(const gfi_vht_rate *rate) {
  size_t count = (rate->data_bits + ENCODER_DATA_BITS - 1) / ENCODER_DATA_BITS;
  while (rate->data_bits % count || rate->coded_bits % count)
    count++;
  return count;
}

gfec_status gfi_vht_rate_init(gfi_vht_rate *rate, gfi_vht_width width, size_t streams, size_t mcs,
                              bool ldpc, gfec_error *error) {
  static const uint16_t tones[] = {52, 108, 234, 468};
  static const struct {
    uint8_t tone_bits;
    gfi_wifi_rate code_rate;
  } schemes[] = {{1, GFI_WIFI_1_2}, {2, GFI_WIFI_1_2}, {2, GFI_WIFI_3_4}, {4, GFI_WIFI_1_2},
                 {4, GFI_WIFI_3_4}, {6, GFI_WIFI_2_3}, {6, GFI_WIFI_3_4}, {6, GFI_WIFI_5_6},
                 {8, GFI_WIFI_3_4}, {8, GFI_WIFI_5_6}};
  if (is_excluded(width, streams, mcs))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "802.11ac has no mcs=%zu with nss=%zu at %d MHz; mcs=%zu is the next below",
                    mcs, streams, 20 << width, mcs - 1);
  *rate = (gfi_vht_rate){.width = width,
                         .code_rate = schemes[mcs].code_rate,
                         .ldpc = ldpc,
                         .streams = streams,
                         .tones = tones[width],
                         .tone_bits = schemes[mcs].tone_bits};
  rate->axis_bits = GFI_MAX(rate->tone_bits / 2, 1);
  rate->coded_bits = rate->tones * rate->tone_bits * streams;
  rate->data_bits = rate->coded_bits - rate->coded_bits / gfi_wifi_denominator(rate->code_rate);
  rate->encoders = ldpc ? 1 : count_encoders(rate);
  return GFEC_OK;
}

static size_t excess(size_t a, size_t b) { return a > b ? a - b : 0; }

/* Table 19-16. With R = (d - 1) / d, a term x (1 - R) is x / d. */
static void choose_length(gfi_wifi_words *words, size_t payload_bits, size_t d) {
  const size_t available = words->sent_bits, spare = d * (available - payload_bits);
  const size_t longest = 1944 / d * (d - 1);
  words->count = 1;
  words->length = 1944;
  if (available <= 648) {
    words->length = spare >= 912 ? 1296 : 648;
  } else if (available <= 1296) {
    words->length = spare >= 1464 ? 1944 : 1296;
  } else if (available > 2592) {
    words->count = (payload_bits + longest - 1) / longest;
  } else if (available > 1944) {
    words->count = 2;
    words->length = spare >= 2916 ? 1944 : 1296;
  }
}

gfi_wifi_words gfi_wifi_words_for(size_t payload_bits, size_t step_bits, gfi_wifi_rate rate) {
  const size_t d = gfi_wifi_denominator(rate), step_data = step_bits - step_bits / d;
  gfi_wifi_words words = {.rate = rate,
                          .sent_bits = (payload_bits + step_data - 1) / step_data * step_bits};
  choose_length(&words, payload_bits, d);
  const size_t parity = words.count * words.length / d;
  words.shortened = words.count * words.length - parity - payload_bits;
  const size_t punctured = excess(payload_bits + parity, words.sent_bits);
  words.extra_symbol = 10 * punctured > 3 * parity ||
                       (10 * punctured > parity && 10 * words.shortened < 12 * punctured * (d - 1));
  words.sent_bits += words.extra_symbol ? step_bits : 0;
  words.punctured = excess(payload_bits + parity, words.sent_bits);
  words.repeated = excess(words.sent_bits, payload_bits + parity);
  return words;
}

static size_t share(const gfi_wifi_words *words, size_t total, size_t index) {
  return total / words->count + (index < total % words->count);
}

gfi_wifi_word gfi_wifi_word_at(const gfi_wifi_words *words, size_t index) {
  const size_t information = gfi_wifi_information_bits(words);
  return (gfi_wifi_word){information - share(words, words->shortened, index),
                         words->length - information - share(words, words->punctured, index),
                         share(words, words->repeated, index)};
}
