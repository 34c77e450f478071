/* vht: the data field of a single-user 802.11ac packet, from its keys to its permutations. */
#include "schemes/wifi/vht.h"

#include "schemes/wifi/vht_order.h"

#include <string.h>

enum { MAX_LENGTH = 1048575, DEFAULT_LENGTH = 1500, DEFAULT_SEED = 93 };

static gfec_status read_rate(gfi_vht_rate *rate, gfi_spec *spec, gfec_error *error) {
  int width = GFI_VHT_20, ldpc = 0;
  long streams = 1, mcs = 0;
  GFI_TRY(gfi_spec_choice(spec, "bw", "20|40|80|160|80+80", &width, error));
  GFI_TRY(gfi_spec_integer(spec, "nss", 1, GFI_VHT_MAX_STREAMS, &streams, error));
  GFI_TRY(gfi_spec_integer(spec, "mcs", 0, GFI_VHT_MAX_MCS, &mcs, error));
  GFI_TRY(gfi_spec_choice(spec, "fec", "bcc|ldpc", &ldpc, error));
  return gfi_vht_rate_init(rate, (gfi_vht_width)GFI_MIN(width, GFI_VHT_160), (size_t)streams,
                           (size_t)mcs, ldpc, error);
}

/* Clause 21.3.10.3: the CRC of VHT-SIG-B, which holds the length in units of 4 octets, lowest bit
 * first, and then reserved ones. */
static uint8_t signal_crc(gfi_vht_width width, size_t length) {
  static const uint8_t length_bits[] = {17, 19, 21, 21}, all_bits[] = {20, 21, 23, 23};
  const size_t signal = (length + 3) / 4 | SIZE_MAX << length_bits[width];
  unsigned crc = UINT8_MAX;
  for (unsigned i = 0; i < all_bits[width]; i++)
    crc = crc << 1 ^ ((crc >> 7 ^ signal >> i) & 1 ? 0x07 : 0);
  return (uint8_t)~crc;
}

static gfec_status read_packet(gfi_vht *vht, gfi_spec *spec, gfec_error *error) {
  long length = DEFAULT_LENGTH, seed = DEFAULT_SEED;
  int whole_field = 0;
  /* VHT-SIG-B has 17 bits for the length at 20 MHz. */
  const long max_length = vht->rate.width == GFI_VHT_20 ? 4 * ((1L << 17) - 1) : MAX_LENGTH;
  GFI_TRY(gfi_spec_integer(spec, "length", 1, max_length, &length, error));
  GFI_TRY(gfi_spec_integer(spec, "seed", 1, GFI_WIFI_PERIOD, &seed, error));
  GFI_TRY(gfi_spec_choice(spec, "data", "packet|field", &whole_field, error));
  vht->length = (size_t)length;
  vht->whole_field = whole_field;
  vht->signal_crc = signal_crc(vht->rate.width, vht->length);
  vht->first_byte = gfi_wifi_first_byte((unsigned)seed);
  gfi_wifi_scrambler_init(&vht->scrambler);
  return GFEC_OK;
}

static gfec_status create_constellation(const gfi_constellation **constellation, gfi_arena *arena,
                                        size_t bits, gfec_error *error) {
  static const float bpsk[] = {-1, 0, 1, 0};
  if (bits == 1)
    return gfi_constellation_create(constellation, arena, 1, bpsk, error);
  return gfi_constellation_qam(constellation, arena, (unsigned)bits, GFI_QAM_WIFI, error);
}

/* Composes every stage between the code and the mapper, so that each LLR moves once. */
static gfec_status compose_stages(gfi_vht *vht, gfec_mode *mode, gfi_vht_parser parser,
                                  gfi_arena *scratch, gfec_error *error) {
  const size_t symbol_bits = vht->rate.coded_bits;
  const gfi_vht_lists lists = {GFI_NEW(scratch, int32_t, mode->sent_bits),
                               GFI_NEW(scratch, int32_t, mode->sent_bits)};
  int32_t *order = GFI_NEW(scratch, int32_t, symbol_bits);
  int32_t *permutation = GFI_NEW(&mode->arena, int32_t, mode->sent_bits);
  if (!lists.codeword || !lists.parsed || !order || !permutation)
    return gfi_no_memory(error);
  mode->coded_bits = vht->code->list(vht, lists);
  GFI_TRY(gfi_vht_order(order, &vht->rate, parser, error));
  for (size_t first = 0; first < mode->sent_bits; first += symbol_bits)
    for (size_t i = 0; i < symbol_bits; i++)
      permutation[first + i] = lists.parsed[first + (size_t)order[i]];
  mode->permutation = permutation;

  int32_t *source = lists.parsed;
  for (size_t i = 0; i < mode->sent_bits; i++)
    source[i] = lists.codeword[permutation[i]];
  gfi_modem_spec modem = {.source = source, .symbols = mode->symbols, .code_bits = vht->word_bits};
  GFI_TRY(create_constellation(&modem.constellation, &mode->arena, vht->rate.tone_bits, error));
  GFI_TRY(gfi_modem_create(&vht->modem, &mode->arena, &modem, error));
  mode->modem = vht->modem;
  return gfi_permutation_create(&vht->codeword, &mode->arena, lists.codeword, mode->coded_bits,
                                vht->word_bits, error);
}

static gfec_status describe(const gfi_vht *vht, gfec_mode *mode, gfec_error *error) {
  const gfi_vht_rate *rate = &vht->rate;
  const size_t d = gfi_wifi_denominator(rate->code_rate);
  GFI_TRY(gfi_mode_describe(mode, error, "code_rate", "%zu/%zu", d - 1, d));
  GFI_TRY(gfi_mode_describe(mode, error, "bits_per_tone", "%zu", rate->tone_bits));
  GFI_TRY(gfi_mode_describe(mode, error, "tones", "%zu", rate->tones));
  GFI_TRY(gfi_mode_describe(mode, error, "streams", "%zu", rate->streams));
  GFI_TRY(gfi_mode_describe(mode, error, "ofdm_symbols", "%zu", vht->ofdm_symbols));
  return gfi_mode_describe(mode, error, "field_bits", "%zu", vht->field_bits);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  if (strcmp(spec->name, "vht") != 0)
    return gfi_unknown_mode(spec, error);
  gfi_vht *vht = GFI_NEW(&mode->arena, gfi_vht, 1);
  if (!vht)
    return gfi_no_memory(error);
  long stbc = 0;
  int parser = GFI_PARSER_STANDARD;
  GFI_TRY(read_rate(&vht->rate, spec, error));
  GFI_TRY(read_packet(vht, spec, error));
  GFI_TRY(gfi_spec_integer(spec, "stbc", 0, 1, &stbc, error));
  GFI_TRY(gfi_spec_choice(spec, "parser", "standard|pairs|bitwise|none", &parser, error));
  if (stbc && 2 * vht->rate.streams > GFI_VHT_MAX_STREAMS)
    return gfi_fail(error, GFEC_ERROR_MODE, "stbc=1 doubles the streams, so nss is at most 4");
  if (parser != GFI_PARSER_STANDARD && vht->rate.width != GFI_VHT_160)
    return gfi_fail(error, GFEC_ERROR_MODE, "only bw=160 and bw=80+80 have a segment parser");

  vht->code = vht->rate.ldpc ? &gfi_vht_ldpc : &gfi_vht_bcc;
  GFI_TRY(vht->code->prepare(vht, mode, stbc ? 2 : 1, error));
  mode->codec = &gfi_vht_codec;
  mode->data = vht;
  mode->payload_bits = vht->whole_field ? vht->field_bits : 8 * vht->length;
  mode->overhead_bits = vht->field_bits - mode->payload_bits;
  mode->sent_bits = vht->ofdm_symbols * vht->rate.coded_bits;
  mode->symbols = mode->sent_bits / vht->rate.tone_bits;
  mode->has_soft_output = mode->takes_integers = true;
  mode->tones = vht->rate.tones;
  mode->spatial_streams = vht->rate.streams;
  GFI_TRY(describe(vht, mode, error));
  gfi_arena scratch = {0};
  const gfec_status status = compose_stages(vht, mode, (gfi_vht_parser)parser, &scratch, error);
  gfi_arena_free(&scratch);
  return status;
}

static const char *list(size_t index) {
  static const char *const names[] = {"vht,bw=160,mcs=5,nss=5,fec=bcc,length=1500",
                                      "vht,bw=80,mcs=9,nss=2,fec=ldpc,length=1500"};
  return index < GFI_COUNT(names) ? names[index] : NULL;
}

const gfi_scheme gfi_scheme_vht = {"vht", create, list};
