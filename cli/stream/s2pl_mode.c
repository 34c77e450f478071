#include "stream/s2pl_mode.h"

#include "common/message.h"

#include <ctype.h>
#include <gigafec/s2pl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { USUAL_PLS = 28 }; /* s2-normal-qpsk-3_4 */

#define MIN_SPS 1.2
#define MAX_SPS 1000.0
#define KEYS "sps, symbol-rate, rolloff, gold, modcod and pilots"

bool pl_is_named(const char *text) {
  const size_t length = strlen(PL_NAME);
  return !strncasecmp(text, PL_NAME, length) && (!text[length] || text[length] == ',');
}

static int parse_number(double *value, const char *key, const char *text, double least,
                        double most) {
  char *end;
  *value = strtod(text, &end);
  if (end == text || *end || !(*value >= least && *value <= most))
    return fail(STATUS_INPUT, "%s= takes a number from %g to %g, not '%s'", key, least, most, text);
  return STATUS_OK;
}

/* "s2-", "s2x-" and "normal-" may be left out. S2 comes first, and so do normal frames. */
static bool names_mode(const char *text, const char *name) {
  const char *frame = strchr(name, '-') + 1;
  return !strcmp(text, name) || !strcmp(text, frame) ||
         (frame[0] == 'n' && !strcmp(text, strchr(frame, '-') + 1));
}

/* Sets *is_exact for a PLS value, which says itself whether there are pilots. */
static int parse_modcod(unsigned *pls, bool *is_exact, const char *text) {
  *is_exact = true;
  *pls = 0;
  if (!strcmp(text, "dummy"))
    return STATUS_OK;
  if (*text && !text[strspn(text, "0123456789")] && strlen(text) <= 3) {
    *pls = (unsigned)strtoul(text, NULL, 10);
    if (!*pls || gfec_s2pl_mode_name(*pls))
      return STATUS_OK;
  }
  *is_exact = false;
  for (*pls = 0; *pls < PL_VALUES; *pls += 2)
    if (gfec_s2pl_mode_name(*pls) && names_mode(text, gfec_s2pl_mode_name(*pls)))
      return STATUS_OK;
  return fail(STATUS_INPUT,
              "modcod= has no '%s': it takes S2 and S2X modes but for VL-SNR (see gigafec list "
              "s2), PLS values and dummy, joined by +",
              text);
}

/* Cuts `*rest` at the separator, and leaves it NULL after the last piece. */
static char *next_piece(char **rest, char separator) {
  char *piece = *rest;
  *rest = strchr(piece, separator);
  if (*rest)
    *(*rest)++ = '\0';
  return piece;
}

static int parse_pattern(pl_mode *mode, char *list, bool pilots) {
  bool has_payload = false;
  for (mode->pattern_length = 0; list; mode->pattern_length++) {
    if (mode->pattern_length == PL_MAX_MODCODS)
      return fail(STATUS_INPUT, "modcod= takes at most %d entries", PL_MAX_MODCODS);
    unsigned *pls = &mode->pattern[mode->pattern_length];
    bool is_exact;
    int status = parse_modcod(pls, &is_exact, next_piece(&list, '+'));
    if (status)
      return status;
    *pls += pilots && !is_exact;
    has_payload |= *pls != 0;
  }
  return has_payload ? STATUS_OK : fail(STATUS_INPUT, "modcod= needs more than dummy frames");
}

enum { SPS, SYMBOL_RATE, ROLLOFF, GOLD, MODCOD, PILOTS, KEY_COUNT };

static int split_items(char *items, char **values) {
  static const char *const keys[] = {"sps", "symbol-rate", "rolloff", "gold", "modcod", "pilots"};
  while (items) {
    char *value = next_piece(&items, ',');
    const char *key = next_piece(&value, '=');
    size_t k = 0;
    while (k < KEY_COUNT && strcmp(key, keys[k]) != 0)
      k++;
    if (k == KEY_COUNT)
      return fail(STATUS_INPUT, PL_NAME " has no key '%s'; it has " KEYS, key);
    if (!value || values[k])
      return fail(STATUS_INPUT, value ? "%s= is given twice" : "%s needs = and a value", key);
    values[k] = value;
  }
  return STATUS_OK;
}

static int check_sps(double sps) {
  if (sps == 0 || sps == 1 || (sps >= MIN_SPS && sps <= MAX_SPS))
    return STATUS_OK;
  return fail(STATUS_INPUT, PL_NAME " takes 1 sample a symbol, or %g to %g, not %g", MIN_SPS,
              MAX_SPS, sps);
}

static int parse_values(pl_mode *mode, char **values) {
  if ((values[SPS] && parse_number(&mode->sps, "sps", values[SPS], 1, MAX_SPS)) ||
      (values[SYMBOL_RATE] &&
       parse_number(&mode->symbol_rate, "symbol-rate", values[SYMBOL_RATE], 1, 1e12)) ||
      (values[ROLLOFF] && parse_number(&mode->rolloff, "rolloff", values[ROLLOFF], 0.05, 1)) ||
      (values[GOLD] && parse_number(&mode->gold, "gold", values[GOLD], 0, GFEC_S2PL_MAX_GOLD)) ||
      check_sps(mode->sps))
    return STATUS_INPUT;
  if (mode->gold != floor(mode->gold))
    return fail(STATUS_INPUT, "gold= takes a whole number, not '%s'", values[GOLD]);
  const char *word = values[PILOTS] ? values[PILOTS] : "on";
  const bool pilots = !strcmp(word, "on") || !strcmp(word, "1");
  if (!pilots && strcmp(word, "off") != 0 && strcmp(word, "0") != 0)
    return fail(STATUS_INPUT, "pilots= takes on or off, not '%s'", word);
  mode->pattern[0] = USUAL_PLS + pilots;
  return values[MODCOD] ? parse_pattern(mode, values[MODCOD], pilots) : STATUS_OK;
}

int pl_parse(pl_mode *mode, const char *text) {
  *mode = (pl_mode){.gold = -1, .pattern_length = 1};
  char folded[MODE_BYTES], *items = folded, *values[KEY_COUNT] = {0};
  if (strlen(text) >= sizeof folded)
    return fail(STATUS_INPUT, "a mode of " PL_NAME " has fewer than %d characters", MODE_BYTES);
  for (size_t k = 0; k <= strlen(text); k++)
    folded[k] = (char)(text[k] == '/' ? '_' : tolower((unsigned char)text[k]));
  next_piece(&items, ',');
  int status = split_items(items, values);
  return status ? status : parse_values(mode, values);
}

int pl_complete(pl_mode *mode, const capture_info *info) {
  pl_mode recorded = {.gold = -1};
  if (pl_is_named(info->mode) && pl_parse(&recorded, info->mode))
    recorded = (pl_mode){.gold = -1};
  if (mode->sps == 0 && mode->symbol_rate == 0) {
    mode->sps = recorded.sps;
    mode->symbol_rate = recorded.symbol_rate > 0 ? recorded.symbol_rate
                        : info->sample_rate > 0  ? info->symbol_rate
                                                 : 0;
  }
  if (mode->rolloff == 0)
    mode->rolloff = info->rolloff >= 0.05 && info->rolloff <= 1 ? info->rolloff : recorded.rolloff;
  if (mode->gold < 0)
    mode->gold = info->gold_code ? info->gold_code : recorded.gold;
  if (mode->sps > 0 || mode->symbol_rate == 0)
    return STATUS_OK;
  if (info->sample_rate <= 0)
    return fail(STATUS_INPUT, "symbol-rate= needs the sample rate: give --sample-rate, or sps=");
  mode->sps = info->sample_rate / mode->symbol_rate;
  return check_sps(mode->sps);
}

int pl_mode_of(pl_modes *modes, unsigned pls, const gfec_mode **mode) {
  gfec_error error;
  gfec_mode **kept = &modes->mode[pls / 2];
  if (!*kept && gfec_mode_create(kept, gfec_s2pl_mode_name(pls), &error))
    return fail_library(&error);
  *mode = *kept;
  return STATUS_OK;
}

void pl_modes_free(pl_modes *modes) {
  for (size_t k = 0; k < PL_VALUES / 2; k++)
    gfec_mode_destroy(modes->mode[k]);
}

static void describe_number(json_t *object, const char *key, double value) {
  if (value > 0)
    json_object_set_new(object, key, json_real(value));
}

/* The sizes are those of one round of the pattern. */
int pl_describe(json_t **object, const char *text) {
  pl_mode mode;
  pl_modes modes = {0};
  int status = pl_parse(&mode, text);
  json_int_t payload_bits = 0, coded_bits = 0, symbols = 0;
  double threshold_db = -INFINITY;
  json_t *frames = json_array();
  for (size_t k = 0; !status && k < mode.pattern_length; k++) {
    const unsigned pls = mode.pattern[k];
    const gfec_mode *inner = NULL;
    status = pls ? pl_mode_of(&modes, pls, &inner) : STATUS_OK;
    symbols += (json_int_t)gfec_s2pl_symbols(pls);
    json_array_append_new(frames,
                          json_pack("{sssbsi}", "mode", inner ? gfec_mode_name(inner) : "dummy",
                                    "pilots", pls % 2, "pls", pls));
    if (inner) {
      payload_bits += (json_int_t)gfec_mode_size(inner, GFEC_PAYLOAD_BITS);
      coded_bits += (json_int_t)gfec_mode_size(inner, GFEC_CODED_BITS);
      threshold_db = fmax(threshold_db, gfec_mode_threshold_db(inner));
    }
  }
  pl_modes_free(&modes);
  *object = status
                ? NULL
                : json_pack("{sssIsIsIsfsssOsiss}", "mode", PL_NAME, "payload_bits", payload_bits,
                            "coded_bits", coded_bits, "symbols", symbols, "threshold_db",
                            threshold_db, "standard", "DVB-S2 and S2X physical layer", "frames",
                            frames, "gold", (int)fmax(mode.gold, 0), "keys", KEYS);
  json_decref(frames);
  describe_number(*object, "sps", mode.sps);
  describe_number(*object, "symbol_rate", mode.symbol_rate);
  describe_number(*object, "rolloff", mode.rolloff);
  return status;
}
