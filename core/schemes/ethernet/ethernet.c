/* eth and eth-*: the mode names, their keys, and what `info` says about them. */
#include "schemes/ethernet/ethernet.h"

#include <math.h>
#include <stdlib.h>

static const char format_words[] = "bits|lsb|sym|f32|i16|i8";
static const struct {
  gfec_stream_format format;
  const char *word;
} formats[] = {{GFEC_STREAM_BITS, "bits"}, {GFEC_STREAM_BITS_LSB, "lsb"}, {GFEC_STREAM_U8, "sym"},
               {GFEC_STREAM_F32, "f32"},   {GFEC_STREAM_I16, "i16"},      {GFEC_STREAM_I8, "i8"}};

static const char *list(size_t index) {
  return index < GFI_ETH_RATES ? gfi_eth_rates[index].name : index == GFI_ETH_RATES ? "eth" : NULL;
}

/* The key takes precedence over the caller's option. */
static gfec_status read_format(gfec_stream *stream, gfi_spec *spec, gfi_eth_config *config,
                               gfec_error *error) {
  int index = stream->format == GFEC_STREAM_DEFAULT ? 0 : -1;
  for (size_t i = 0; i < GFI_COUNT(formats); i++)
    if (formats[i].format == stream->format)
      index = (int)i;
  GFI_TRY(gfi_spec_choice(spec, "format", format_words, &index, error));
  if (index < 0)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "Ethernet lanes are bits, symbols or real samples, not I/Q pairs or LLRs");
  stream->format = config->format = formats[index].format;
  return gfi_stream_describe(stream, error, "format", "%s", formats[index].word);
}

static gfec_status read_order(gfi_spec *spec, const gfi_eth_rate *rate, gfi_eth_config *config,
                              gfec_error *error) {
  size_t count;
  uint64_t named = 0;
  for (unsigned lane = 0; lane < rate->lanes; lane++)
    config->order[lane] = lane;
  GFI_TRY(gfi_spec_integer(spec, "shuffle", 0, 1, &config->shuffle, error));
  GFI_TRY(gfi_spec_integers(spec, "order", 0, rate->lanes - 1, config->order, rate->lanes, &count,
                            error));
  for (size_t i = 0; i < count; i++)
    named |= UINT64_C(1) << config->order[i];
  config->order_given = count;
  if (count && (config->shuffle || __builtin_popcountll(named) != (int)rate->lanes))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "order must name each of the %u PCS lanes once, and excludes shuffle=1",
                    rate->lanes);
  return GFEC_OK;
}

static gfec_status read_line_keys(gfi_spec *spec, const gfi_eth_rate *rate, gfi_eth_config *config,
                                  gfec_error *error) {
  const unsigned period = config->period ? (unsigned)config->period : rate->period;
  long inverted[GFI_ETH_MAX_LANES];
  size_t count;
  char widths[16];
  config->lanes = rate->lanes;
  GFI_TRY(gfi_spec_integer(spec, "lanes", 1, GFI_MAX_LANES, &config->lanes, error));
  if (config->rate && !gfi_eth_fits(rate, (size_t)config->lanes))
    return gfi_fail(error, GFEC_ERROR_MODE, "%s has %s physical lanes, not %ld", rate->name,
                    gfi_eth_widths(rate, widths), config->lanes);
  GFI_TRY(gfi_spec_integer(spec, "precode", 0, 1, &config->precode, error));
  config->pam4 = config->precode || config->lanes < (long)rate->lanes;
  GFI_TRY(gfi_spec_integer(spec, "pam4", 0, 1, &config->pam4, error));
  if (config->precode && !config->pam4)
    return gfi_fail(error, GFEC_ERROR_MODE, "precode=1 needs PAM4, so it excludes pam4=0");
  GFI_TRY(read_order(spec, rate, config, error));
  GFI_TRY(gfi_spec_integers(spec, "invert", 0, GFI_MIN(config->lanes, GFI_ETH_MAX_LANES) - 1,
                            inverted, GFI_COUNT(inverted), &count, error));
  for (size_t i = 0; i < count; i++)
    config->inverted |= 1U << inverted[i];
  GFI_TRY(gfi_spec_integer(spec, "skew", 0, (long)gfi_eth_period_bits(rate, period) / 2 - 1,
                           &config->skew, error));
  GFI_TRY(gfi_spec_real(spec, "snr", -50, 200, &config->snr_db, error));
  GFI_TRY(gfi_spec_real(spec, "ber", 0, 0.5, &config->ber, error));
  GFI_TRY(gfi_spec_real(spec, "bursts", 0, 0.1, &config->bursts, error));
  GFI_TRY(gfi_spec_real(spec, "stay", 0, 0.999, &config->stay, error));
  return gfi_spec_integer(spec, "seed", 0, (1L << 53) - 1, &config->seed, error);
}

static gfec_status read_scrambler(gfi_spec *spec, gfi_eth_config *config, gfec_error *error) {
  const char *text = gfi_spec_text(spec, "scrambler");
  char *end;
  if (!text)
    return GFEC_OK;
  config->scrambler = strtoull(text, &end, 16);
  if (*end || config->scrambler >> 58)
    return gfi_fail(error, GFEC_ERROR_MODE, "scrambler=%.80s: expected 58 bits in hexadecimal",
                    text);
  return GFEC_OK;
}

/* Without a rate, the limits are those of the largest. */
static gfec_status read_keys(gfi_spec *spec, gfi_eth_config *config, gfec_error *error) {
  const gfi_eth_rate *rate = config->rate ? config->rate : &gfi_eth_rates[GFI_ETH_800G];
  GFI_TRY(gfi_spec_integer(spec, "period", 2, rate->period, &config->period, error));
  if (config->rate && config->period % rate->words)
    return gfi_fail(error, GFEC_ERROR_MODE, "%s encodes pairs of codewords, so period must be even",
                    rate->name);
  GFI_TRY(gfi_spec_integer(spec, "periods", 1, INT32_MAX, &config->periods, error));
  GFI_TRY(gfi_spec_integer(spec, "lead", 8, INT32_MAX, &config->lead, error));
  GFI_TRY(gfi_spec_integer(spec, "gap", 1, INT32_MAX, &config->gap, error));
  GFI_TRY(read_scrambler(spec, config, error));
  GFI_TRY(gfi_spec_integer(spec, "pad", 1, 511, &config->pad, error));
  return read_line_keys(spec, rate, config, error);
}

static gfec_status describe(gfec_stream *stream, const gfi_eth_config *config, gfec_error *error) {
  const gfi_eth_rate *rate = config->rate;
  char widths[16];
  GFI_TRY(gfi_stream_describe(stream, error, "clause", "%u", rate->clause));
  GFI_TRY(gfi_stream_describe(stream, error, "code", "RS(%u,%d)", rate->n, GFI_ETH_K));
  GFI_TRY(gfi_stream_describe(stream, error, "n", "%u", rate->n));
  GFI_TRY(gfi_stream_describe(stream, error, "correctable_symbols", "%u", gfi_eth_t(rate)));
  GFI_TRY(gfi_stream_describe(stream, error, "interleave", "%u", rate->words * rate->flows));
  GFI_TRY(gfi_stream_describe(stream, error, "pcs_lanes", "%u", rate->lanes));
  GFI_TRY(gfi_stream_describe(stream, error, "pcs_lane_gbit_s", "%.7g", gfi_eth_lane_gbit_s(rate)));
  GFI_TRY(gfi_stream_describe(stream, error, "physical_lanes", "%s", gfi_eth_widths(rate, widths)));
  GFI_TRY(gfi_stream_describe(stream, error, "lanes", "%ld", config->lanes));
  GFI_TRY(gfi_stream_describe(stream, error, "modulation", "%s",
                              config->precode ? "precoded PAM4"
                              : config->pam4  ? "PAM4"
                                              : "NRZ"));
  GFI_TRY(gfi_stream_describe(stream, error, "period", "%ld",
                              config->period ? config->period : (long)rate->period));
  if (rate->id != GFI_ETH_800G)
    return GFEC_OK;
  return gfi_stream_describe(
      stream, error, "caution",
      "800G rests on one source, a teaching model; its markers and its split "
      "into flows were checked against neither the standard nor hardware");
}

static gfec_status create(gfec_stream *stream, gfi_spec *spec, gfec_error *error) {
  gfi_eth_config config = {.periods = 1,
                           .lead = 16,
                           .gap = 12,
                           .scrambler = 0x24E6959D0FA5DBD,
                           .pad = 0x100,
                           .seed = 1,
                           .snr_db = INFINITY,
                           .stay = 0.75};
  for (size_t i = 0; i < GFI_ETH_RATES; i++)
    if (!strcmp(spec->name, gfi_eth_rates[i].name))
      config.rate = &gfi_eth_rates[i];
  if (!config.rate && strcmp(spec->name, "eth") != 0)
    return gfi_unknown_mode(spec, error);
  GFI_TRY(gfi_stream_describe(
      stream, error, "summary", "%s: lanes to MAC frames",
      config.rate ? config.rate->summary : "Ethernet from 25G to 800G, at the rate that is found"));
  GFI_TRY(read_format(stream, spec, &config, error));
  GFI_TRY(read_keys(spec, &config, error));
  if (config.rate)
    GFI_TRY(describe(stream, &config, error));
  if (stream->role == GFEC_DESCRIPTION)
    return GFEC_OK;
  if (stream->role == GFEC_RECEIVER)
    return gfi_eth_receiver_create(stream, &config, error);
  if (!config.rate)
    return gfi_fail(error, GFEC_ERROR_MODE, "eth only receives: name a rate, such as eth-400g");
  if (stream->lanes != 1)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "a transmitter has one input; the key lanes= sets its outputs");
  return gfi_eth_transmitter_create(stream, &config, error);
}

const gfi_stream_family gfi_stream_ethernet = {.name = "eth", .list = list, .create = create};
