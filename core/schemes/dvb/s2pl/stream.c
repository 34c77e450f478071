#include "schemes/dvb/s2pl/stream.h"

#include <stdio.h>
#include <stdlib.h>

enum { USUAL_PLS = 28 }; /* s2-normal-qpsk-3_4 */

#define MAX_SPS 1000.0
#define MAX_HERTZ 1e12
#define KEYS "sps, symbol-rate, rolloff, carrier, centre, gold, root, snr, modcod and pilots"

static void destroy_modes(void *memory) {
  gfi_s2pl_modes *modes = memory;
  for (size_t k = 0; k < GFI_COUNT(modes->mode); k++)
    gfec_mode_destroy(modes->mode[k]);
}

gfi_s2pl_modes *gfi_s2pl_modes_create(gfi_arena *arena) {
  gfi_s2pl_modes *modes = GFI_NEW(arena, gfi_s2pl_modes, 1);
  if (modes)
    gfi_on_release(modes, destroy_modes);
  return modes;
}

gfec_status gfi_s2pl_mode_of(gfi_s2pl_modes *modes, unsigned pls, const gfec_mode **mode,
                             gfec_error *error) {
  if (!modes->mode[pls / 2])
    GFI_TRY(gfec_mode_create(&modes->mode[pls / 2], gfec_s2pl_mode_name(pls), error));
  *mode = modes->mode[pls / 2];
  return GFEC_OK;
}

/* ---- Keys ---- */

static bool equals(const char *text, size_t length, const char *word) {
  return length == strlen(word) && !strncmp(text, word, length);
}

/* "s2-", "s2x-" and "normal-" may be left out. */
static bool names_mode(const char *text, size_t length, const char *name) {
  const char *frame = strchr(name, '-') + 1;
  return equals(text, length, name) || equals(text, length, frame) ||
         (frame[0] == 'n' && equals(text, length, strchr(frame, '-') + 1));
}

/* A PLS value says itself whether there are pilots. Of names that match, S2's comes first. */
static gfec_status parse_modcod(const char *text, size_t length, bool pilots, unsigned *pls,
                                gfec_error *error) {
  *pls = 0;
  if (equals(text, length, "dummy"))
    return GFEC_OK;
  if (length && length <= 3 && strspn(text, "0123456789") == length) {
    *pls = (unsigned)strtoul(text, NULL, 10);
    if (!*pls || gfec_s2pl_mode_name(*pls))
      return GFEC_OK;
  }
  for (*pls = pilots; *pls < GFI_S2PL_VALUES; *pls += 2)
    if (gfec_s2pl_mode_name(*pls) && names_mode(text, length, gfec_s2pl_mode_name(*pls)))
      return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_MODE,
                  "modcod= has no '%.*s': it takes S2 and S2X modes but for VL-SNR (see gigafec "
                  "list s2), PLS values and dummy, joined by +",
                  (int)GFI_MIN(length, 80), text);
}

static gfec_status parse_pattern(gfi_s2pl_keys *keys, gfi_spec *spec, gfec_error *error) {
  int choice = 0;
  GFI_TRY(gfi_spec_choice(spec, "pilots", "on|off|1|0", &choice, error));
  const bool pilots = choice % 2 == 0;
  const char *list = gfi_spec_text(spec, "modcod");
  keys->pattern[0] = USUAL_PLS + pilots;
  keys->pattern_length = !list;
  bool has_payload = !list;
  while (list) {
    if (keys->pattern_length == GFI_S2PL_MAX_MODCODS)
      return gfi_fail(error, GFEC_ERROR_MODE, "modcod= takes at most %d entries",
                      GFI_S2PL_MAX_MODCODS);
    const size_t length = strcspn(list, "+");
    unsigned *pls = &keys->pattern[keys->pattern_length++];
    GFI_TRY(parse_modcod(list, length, pilots, pls, error));
    has_payload |= *pls != 0;
    list = list[length] ? list + length + 1 : NULL;
  }
  return has_payload ? GFEC_OK
                     : gfi_fail(error, GFEC_ERROR_MODE, "modcod= needs more than dummy frames");
}

static gfec_status parse_scrambling(gfi_s2pl_keys *keys, gfi_spec *spec, gfec_error *error) {
  double gold = -1;
  long root = 0;
  GFI_TRY(gfi_spec_real(spec, "gold", 0, GFEC_S2PL_MAX_GOLD, &gold, error));
  GFI_TRY(gfi_spec_integer(spec, "root", 1, GFI_S2PL_MAX_ROOT, &root, error));
  if (gold != floor(gold))
    return gfi_fail(error, GFEC_ERROR_MODE, "gold= takes a whole number, not %g", gold);
  keys->gold = root ? (long)gfi_s2pl_gold_of_root((uint32_t)root) : (long)gold;
  if (keys->gold > GFEC_S2PL_MAX_GOLD)
    return gfi_fail(error, GFEC_ERROR_MODE, "root=%ld is index %ld, which the standard leaves out",
                    root, keys->gold);
  if (gold >= 0 && (long)gold != keys->gold)
    return gfi_fail(error, GFEC_ERROR_MODE, "root=%ld is gold=%ld, not gold=%.0f: give one of them",
                    root, keys->gold, gold);
  return GFEC_OK;
}

static gfec_status check_sps(double sps, gfec_error *error) {
  if (sps == 0 || sps == 1 || (sps >= GFI_S2PL_MIN_SPS && sps <= MAX_SPS))
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_MODE, "s2-pl takes 1 sample a symbol, or %g to %g, not %g",
                  GFI_S2PL_MIN_SPS, MAX_SPS, sps);
}

static gfec_status parse_keys(gfi_s2pl_keys *keys, gfi_spec *spec, gfec_error *error) {
  *keys = (gfi_s2pl_keys){.carrier = NAN, .centre = NAN, .snr_db = NAN};
  GFI_TRY(gfi_spec_real(spec, "sps", 1, MAX_SPS, &keys->sps, error));
  GFI_TRY(check_sps(keys->sps, error));
  GFI_TRY(gfi_spec_real(spec, "symbol-rate", 1, MAX_HERTZ, &keys->symbol_rate, error));
  GFI_TRY(gfi_spec_real(spec, "rolloff", 0.05, 1, &keys->rolloff, error));
  GFI_TRY(gfi_spec_real(spec, "carrier", -MAX_HERTZ, MAX_HERTZ, &keys->carrier, error));
  GFI_TRY(gfi_spec_real(spec, "centre", -MAX_HERTZ, MAX_HERTZ, &keys->centre, error));
  GFI_TRY(gfi_spec_real(spec, "snr", -50, 200, &keys->snr_db, error));
  GFI_TRY(parse_scrambling(keys, spec, error));
  GFI_TRY(parse_pattern(keys, spec, error));
  for (const struct gfi_spec_item *item = spec->items; item < spec->items + spec->count; item++)
    if (!item->used)
      return gfi_fail(error, GFEC_ERROR_MODE, "s2-pl has no key '%.80s'; it has " KEYS, item->key);
  return GFEC_OK;
}

/* Any two of sps, the symbol rate and the sample rate give the third. */
static gfec_status resolve_rates(gfec_stream *stream, gfi_s2pl_keys *keys, gfec_error *error) {
  if (stream->sample_rate == 0)
    stream->sample_rate = keys->sps * keys->symbol_rate;
  if (keys->sps > 0 || keys->symbol_rate == 0)
    return GFEC_OK;
  if (stream->sample_rate == 0)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "symbol-rate= needs the sample rate: give --sample-rate, or sps=");
  keys->sps = stream->sample_rate / keys->symbol_rate;
  return check_sps(keys->sps, error);
}

/* ---- The description ---- */

/* The sizes are those of one round of the pattern. */
static gfec_status describe_pattern(gfec_stream *stream, const gfi_s2pl_keys *keys,
                                    gfi_s2pl_modes *modes, gfec_error *error) {
  size_t payload_bits = 0, coded_bits = 0, symbols = 0, used = 0;
  double threshold_db = -INFINITY;
  char frames[GFI_S2PL_MAX_MODCODS * 96];
  for (size_t k = 0; k < keys->pattern_length; k++) {
    const unsigned pls = keys->pattern[k];
    const gfec_mode *mode = NULL;
    if (pls) {
      GFI_TRY(gfi_s2pl_mode_of(modes, pls, &mode, error));
      threshold_db = fmax(threshold_db, gfec_mode_threshold_db(mode));
    }
    payload_bits += gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
    coded_bits += gfec_mode_size(mode, GFEC_CODED_BITS);
    symbols += gfec_s2pl_symbols(pls);
    used += (size_t)snprintf(frames + used, sizeof frames - used,
                             "%s{\"mode\":\"%.48s\",\"pilots\":%s,\"pls\":%u}", k ? "," : "",
                             pls ? gfec_mode_name(mode) : "dummy", pls % 2 ? "true" : "false", pls);
  }
  GFI_TRY(gfi_stream_describe(stream, error, "payload_bits", "%zu", payload_bits));
  GFI_TRY(gfi_stream_describe(stream, error, "coded_bits", "%zu", coded_bits));
  GFI_TRY(gfi_stream_describe(stream, error, "symbols", "%zu", symbols));
  GFI_TRY(gfi_stream_describe(stream, error, "threshold_db", "%.2f", threshold_db));
  GFI_TRY(gfi_stream_describe(stream, error, "modcods", "%zu", keys->pattern_length));
  return gfi_stream_describe(stream, error, "frames", "[%s]", frames);
}

static gfec_status describe_keys(gfec_stream *stream, const gfi_s2pl_keys *keys,
                                 gfec_error *error) {
  const struct {
    const char *key;
    double value;
    bool stated;
  } numbers[] = {{"gold", (double)GFI_MAX(keys->gold, 0), true},
                 {"gold_stated", keys->gold >= 0, true},
                 {"sps", keys->sps, keys->sps > 0},
                 {"symbol_rate", keys->symbol_rate, keys->symbol_rate > 0},
                 {"rolloff", keys->rolloff, keys->rolloff > 0},
                 {"carrier", keys->carrier, !isnan(keys->carrier)},
                 {"centre", keys->centre, !isnan(keys->centre)},
                 {"snr_db", keys->snr_db, !isnan(keys->snr_db)}};
  for (size_t k = 0; k < GFI_COUNT(numbers); k++)
    if (numbers[k].stated)
      GFI_TRY(gfi_stream_describe(stream, error, numbers[k].key, "%.12g", numbers[k].value));
  return gfi_stream_describe(stream, error, "keys", KEYS);
}

static const char *list(size_t index) {
  return index == 0 ? "s2-pl" : index == 1 ? "dvb-s2" : NULL;
}

static gfec_status create(gfec_stream *stream, gfi_spec *spec, gfec_error *error) {
  const bool is_alias = !strcmp(spec->name, list(1));
  if (!is_alias && strcmp(spec->name, list(0)) != 0)
    return gfi_unknown_mode(spec, error);
  gfi_s2pl_keys keys;
  GFI_TRY(parse_keys(&keys, spec, error));
  if (stream->role != GFEC_DESCRIPTION)
    GFI_TRY(resolve_rates(stream, &keys, error));
  gfi_s2pl_modes *modes = gfi_s2pl_modes_create(stream->arena);
  if (!modes)
    return gfi_no_memory(error);
  GFI_TRY(gfi_stream_describe(stream, error, "mode", "s2-pl"));
  GFI_TRY(gfi_stream_describe(stream, error, "summary", "%s",
                              is_alias ? "another name for s2-pl"
                                       : "any S2 or S2X mode in PLFRAMEs, as recorded"));
  GFI_TRY(gfi_stream_describe(stream, error, "standard", "DVB-S2 and S2X physical layer"));
  /* A receiver ignores the pattern, so it does not pay for making those modes. */
  if (stream->role != GFEC_RECEIVER)
    GFI_TRY(describe_pattern(stream, &keys, modes, error));
  GFI_TRY(describe_keys(stream, &keys, error));
  if (stream->role == GFEC_DESCRIPTION)
    return GFEC_OK;
  if (stream->lanes != 1)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "s2-pl has one lane, not %zu", stream->lanes);
  if (stream->format == GFEC_STREAM_DEFAULT)
    stream->format = GFEC_STREAM_CF32;
  return stream->role == GFEC_RECEIVER ? gfi_s2pl_start_receiver(stream, &keys, modes, error)
                                       : gfi_s2pl_start_transmitter(stream, &keys, modes, error);
}

const gfi_stream_family gfi_stream_s2pl = {.name = "s2-pl", .list = list, .create = create};
