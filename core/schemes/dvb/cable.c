/* DVB-S2's codes on 1024- and 4096-QAM, with the bit permutations of ES 2 443 299. */
#include "schemes/dvb/dvb.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_COLUMNS = 24, TABLES = 4 };

/* For each bit of two labels, the column that it comes from: demux=a to demux=d. */
// clang-format off
static const uint8_t demux_1024[TABLES][MAX_COLUMNS] = {
  {8, 19, 13, 6, 4, 15, 17, 2, 0, 11, 10, 9, 7, 12, 14, 5, 1, 16, 18, 3},
  {19, 8, 6, 13, 15, 4, 2, 17, 11, 0, 9, 10, 12, 7, 5, 14, 16, 1, 3, 18},
  {9, 10, 12, 7, 5, 14, 16, 1, 3, 18, 19, 8, 6, 13, 15, 4, 2, 17, 11, 0},
  {10, 9, 7, 12, 14, 5, 1, 16, 18, 3, 8, 19, 13, 6, 4, 15, 17, 2, 0, 11}};
static const uint8_t demux_4096[TABLES][MAX_COLUMNS] = {
  {10, 23, 15, 8, 6, 17, 19, 4, 2, 21, 13, 0, 11, 12, 14, 9, 7, 16, 18, 5, 1, 20, 22, 3},
  {23, 10, 8, 15, 17, 6, 4, 19, 21, 2, 0, 13, 12, 11, 9, 14, 16, 7, 5, 18, 20, 1, 3, 22},
  {11, 12, 14, 9, 7, 16, 18, 5, 1, 20, 22, 3, 10, 23, 15, 8, 6, 17, 19, 4, 2, 21, 13, 0},
  {12, 11, 9, 14, 16, 7, 5, 18, 20, 1, 3, 22, 23, 10, 8, 15, 17, 6, 4, 19, 21, 2, 0, 13}};

#define RATES(stem) stem "1_4", stem "1_3", stem "2_5", stem "1_2", stem "3_5", stem "2_3", \
                    stem "3_4", stem "4_5", stem "5_6", stem "8_9"
static const char *const names[] = {
  RATES("cable-normal-1024qam-"), ("cable-normal-1024qam-9_10"),
  RATES("cable-normal-4096qam-"), ("cable-normal-4096qam-9_10"),
  RATES("cable-short-1024qam-"), RATES("cable-short-4096qam-")};

/* Measured, in the order of `names`: with the patent's tables, which perform alike, and with none.
 * No formula fits: at low rates it matters greatly which code bits get the weakest label bits. */
static const double thresholds_db[][GFI_COUNT(names)] = {
  {17.9, 17.9, 18.2, 19.1, 23.3, 22.6, 25.0, 26.3, 27.3, 29.2, 29.4,
   23.2, 21.7, 23.1, 23.7, 28.0, 27.2, 29.9, 31.4, 32.5, 34.7, 35.0,
   13.6, 17.6, 17.3, 18.8, 23.5, 23.0, 25.0, 26.4, 27.4, 29.4,
   17.6, 22.8, 21.9, 24.4, 28.4, 27.5, 29.8, 31.6, 32.6, 34.7},
  {18.5, 18.9, 19.9, 20.3, 22.2, 23.9, 25.6, 26.8, 27.6, 29.2, 29.5,
   23.1, 24.5, 25.4, 25.3, 27.1, 28.8, 30.5, 32.0, 32.9, 34.7, 35.0,
   14.1, 18.4, 19.4, 20.0, 22.3, 23.7, 25.4, 26.4, 27.6, 29.4,
   18.0, 22.4, 24.1, 25.0, 27.3, 28.6, 30.5, 31.5, 33.0, 35.1}};
// clang-format on

static gfec_status read_own_demux(gfi_spec *spec, size_t columns, uint8_t *order,
                                  gfec_error *error) {
  long values[MAX_COLUMNS];
  size_t count;
  GFI_TRY(gfi_spec_integers(spec, "demux", 0, (long)columns - 1, values, columns, &count, error));
  if (count != columns)
    return gfi_fail(error, GFEC_ERROR_MODE, "demux lists %zu columns; this QAM has %zu", count,
                    columns);
  for (size_t i = 0; i < columns; i++) {
    if (memchr(order, (int)values[i], i))
      return gfi_fail(error, GFEC_ERROR_MODE, "demux lists column %ld twice", values[i]);
    order[i] = (uint8_t)values[i];
  }
  return GFEC_OK;
}

static gfec_status read_demux(gfi_spec *spec, unsigned bits, uint8_t *order, gfec_error *error) {
  const char *text = gfi_spec_text(spec, "demux");
  if (text && text[0] >= '0' && text[0] <= '9')
    return read_own_demux(spec, 2 * bits, order, error);
  int table = 0;
  GFI_TRY(gfi_spec_choice(spec, "demux", "a|b|c|d|none", &table, error));
  for (size_t i = 0; i < 2 * bits; i++)
    order[i] = table == TABLES ? (uint8_t)i : (bits == 10 ? demux_1024 : demux_4096)[table][i];
  return GFEC_OK;
}

/* A user's own order is taken to be no better than the worse of the two that were measured. */
static double threshold_db(size_t index, unsigned bits, const uint8_t *order) {
  for (size_t table = 0; table < TABLES; table++)
    if (!memcmp(order, (bits == 10 ? demux_1024 : demux_4096)[table], 2 * (size_t)bits))
      return thresholds_db[0][index];
  for (size_t i = 0; i < 2 * bits; i++)
    if (order[i] != i)
      return fmax(thresholds_db[0][index], thresholds_db[1][index]);
  return thresholds_db[1][index];
}

static gfec_status describe(gfec_mode *mode, const gfi_dvb_code *code, unsigned bits,
                            const uint8_t *order, gfec_error *error) {
  char demux[4 * MAX_COLUMNS], *end = demux;
  for (size_t i = 0; i < 2 * bits; i++)
    end += sprintf(end, "+%u", order[i]);
  GFI_TRY(gfi_mode_describe(mode, error, "standard", "DVB-S2"));
  GFI_TRY(gfi_mode_describe(mode, error, "modulation", "%uqam", 1U << bits));
  GFI_TRY(gfi_dvb_describe(mode, code, error));
  return gfi_mode_describe(mode, error, "demux", "%s", demux + 1);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  size_t index = 0;
  while (index < GFI_COUNT(names) && strcmp(names[index], spec->name) != 0)
    index++;
  if (index == GFI_COUNT(names))
    return gfi_unknown_mode(spec, error);
  const unsigned bits = strstr(spec->name, "1024") ? 10 : 12;
  uint8_t order[MAX_COLUMNS];
  GFI_TRY(read_demux(spec, bits, order, error));
  gfi_dvb_code code;
  GFI_TRY(gfi_dvb_code_create(&code, &mode->arena, strstr(spec->name, "short") ? "short" : "normal",
                              strrchr(spec->name, '-') + 1, error));
  int32_t *sent = GFI_NEW(&mode->arena, int32_t, code.n);
  if (!sent)
    return gfi_no_memory(error);
  gfi_interleave_columns(sent, code.n, 2 * bits, order, NULL);
  gfi_chain_spec chain = gfi_dvb_chain(&code);
  chain.sent = sent;
  chain.sent_bits = code.n;
  GFI_TRY(gfi_constellation_qam(&chain.constellation, &mode->arena, bits, GFI_QAM_DVB, error));
  GFI_TRY(gfi_chain_attach(mode, &chain, error));
  mode->threshold_db = threshold_db(index, bits, order);
  return describe(mode, &code, bits, order, error);
}

static const char *list(size_t index) { return index < GFI_COUNT(names) ? names[index] : NULL; }

const gfi_scheme gfi_scheme_cable = {"cable-", create, list};
