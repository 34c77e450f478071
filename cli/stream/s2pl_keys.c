/* What a recording says about itself, as keys of s2-pl. The library parses them. */
#include "common/message.h"
#include "stream/s2pl.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* NaN where a mode or a recording does not state it. */
typedef struct stated {
  double sps, symbol_rate, rolloff, gold, centre, snr_db;
} stated;

double s2pl_number(const gfec_stream *stream, const char *key, double absent) {
  const char *value = gfec_stream_value(stream, key);
  return value ? strtod(value, NULL) : absent;
}

/* A name that is not a valid s2-pl mode states nothing. */
static stated stated_by_mode(const char *name) {
  const char *family = gfec_stream_family(name);
  gfec_stream *mode = NULL;
  if (family && !strcmp(family, S2PL_NAME))
    gfec_stream_create(&mode, name, GFEC_DESCRIPTION, NULL, NULL);
  const stated keys = {s2pl_number(mode, "sps", NAN),
                       s2pl_number(mode, "symbol_rate", NAN),
                       s2pl_number(mode, "rolloff", NAN),
                       s2pl_number(mode, "gold_stated", 0) > 0 ? s2pl_number(mode, "gold", 0) : NAN,
                       s2pl_number(mode, "centre", NAN),
                       s2pl_number(mode, "snr_db", NAN)};
  gfec_stream_destroy(mode);
  return keys;
}

/* From gigafec:mode and the dvbs2 extension of SigMF. */
static stated stated_by_recording(const capture_info *info) {
  stated keys = stated_by_mode(info->mode);
  if (isnan(keys.symbol_rate) && info->sample_rate > 0 && info->symbol_rate > 0)
    keys.symbol_rate = info->symbol_rate;
  if (info->rolloff >= 0.05 && info->rolloff <= 1)
    keys.rolloff = info->rolloff;
  if (info->gold_code)
    keys.gold = info->gold_code;
  if (info->frequency != 0)
    keys.centre = info->frequency;
  return keys;
}

static void add_key(char *mode, const char *key, double typed, double value) {
  const size_t length = strlen(mode);
  if (isnan(typed) && !isnan(value))
    snprintf(mode + length, MODE_BYTES - length, ",%s=%.12g", key, value);
}

int s2pl_complete_mode(char *completed, const char *name, const capture_info *info,
                       const options *given) {
  enum { ADDED_BYTES = 200 };
  if (strlen(name) >= MODE_BYTES - ADDED_BYTES)
    return fail(STATUS_INPUT, "a mode of " S2PL_NAME " has fewer than %d characters",
                MODE_BYTES - ADDED_BYTES);
  const stated typed = stated_by_mode(name), recorded = stated_by_recording(info);
  snprintf(completed, MODE_BYTES, "%s", name);
  if (isnan(typed.sps) && isnan(typed.symbol_rate)) {
    add_key(completed, "sps", NAN, recorded.sps);
    add_key(completed, "symbol-rate", NAN, recorded.symbol_rate);
  }
  add_key(completed, "rolloff", typed.rolloff, recorded.rolloff);
  add_key(completed, "gold", typed.gold, recorded.gold);
  add_key(completed, "centre", typed.centre, recorded.centre);
  add_key(completed, "snr", typed.snr_db, given->snr_db);
  return STATUS_OK;
}

int s2pl_recorded_sps(double *sps, const capture_info *info) {
  const stated keys = stated_by_recording(info);
  const bool by_rates = isnan(keys.sps) && !isnan(keys.symbol_rate);
  if (by_rates && info->sample_rate <= 0)
    return fail(STATUS_INPUT, "symbol-rate= needs the sample rate: give --sample-rate, or --sps");
  *sps = fmax(by_rates ? info->sample_rate / keys.symbol_rate : keys.sps, 1);
  return STATUS_OK;
}
