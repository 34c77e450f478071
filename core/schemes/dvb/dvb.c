/* DVB-S2 and S2X (EN 302 307-1 and -2), T2 (EN 302 755) and C2 (EN 302 769). */
#include "schemes/dvb/dvb.h"

#include "schemes/dvb/tables.h"

#include <math.h>
#include <string.h>

enum { MAX_POINTS = 256, SLOT_SYMBOLS = 90, MAX_SENT_BITS = 64890 };

#define FIND_ROW(row, rows, wanted)                                                                \
  for ((row) = (rows); (row)->name && strcmp((row)->name, wanted) != 0;)                           \
  (row)++

gfi_chain_spec gfi_dvb_chain(const gfi_dvb_code *code) {
  return (gfi_chain_spec){.code = code->ldpc,
                          .outer = code->bch,
                          .payload_bits = code->payload_bits,
                          .message_offset = code->shortened,
                          .codeword = code->position,
                          .coded_bits = code->n};
}

gfec_status gfi_dvb_describe(gfec_mode *mode, const gfi_dvb_code *code, gfec_error *error) {
  mode->bbframe_bits = code->payload_bits;
  GFI_TRY(gfi_mode_describe(mode, error, "inner_code", "LDPC(%zu,%zu)", code->n, code->k));
  return gfi_mode_describe(mode, error, "outer_code", "BCH(%zu,%zu)", gfi_bch_length(code->bch),
                           code->payload_bits);
}

void gfi_interleave_columns(int32_t *sent, size_t n, size_t columns, const uint8_t *order,
                            const uint8_t *twist) {
  const size_t rows = n / columns;
  for (size_t i = 0; i < columns; i++) {
    size_t row = twist ? twist[order[i]] : 0;
    for (size_t j = 0; j < rows; j++, row = row + 1 < rows ? row + 1 : 0)
      sent[row * columns + i] = (int32_t)(order[i] * rows + j);
  }
}

/* ---- Permutations. Each fills `sent` and returns its length. ---- */

/* EN 302 307-1 clause 5.3.3. Only 128APSK leaves columns and slots to be filled: with zeros before
 * the interleaver, and with ones after it (EN 302 307-2 clause 5.3.2). */
static size_t interleave_satellite(int32_t *sent, size_t n, const char *digits) {
  const size_t bits = strlen(digits), filled = gfi_round_up(n, bits);
  const size_t total = gfi_round_up(n, bits * SLOT_SYMBOLS);
  uint8_t order[8];
  for (size_t i = 0; i < bits; i++)
    order[i] = (uint8_t)(digits[i] - '0');
  gfi_interleave_columns(sent, filled, bits, order, NULL);
  for (size_t i = 0; i < total; i++)
    if (i >= filled || (size_t)sent[i] >= n)
      sent[i] = i < filled ? GFI_PAD_ZERO : GFI_PAD_ONE;
  return total;
}

/* EN 302 755 clauses 6.1.3 and 6.2.1: parity interleaver, column twist and demultiplexer. */
static size_t interleave_terrestrial(int32_t *sent, const gfi_dvb_code *code, const char *name) {
  const gfi_twist_row *row;
  FIND_ROW(row, gfi_twist_rows, name);
  uint8_t order[GFI_MAX_TWIST_COLUMNS] = {0};
  for (size_t column = 0; column < row->columns; column++)
    order[row->demux[column]] = (uint8_t)column;
  gfi_interleave_columns(sent, code->n, GFI_MAX(row->columns, 1U), order, row->twist);
  for (size_t i = 0; i < code->n; i++)
    sent[i] = gfi_dvb_codeword_index(code, (size_t)sent[i]);
  return code->n;
}

static size_t repeat_bits(int32_t *sent, size_t count, size_t times) {
  for (size_t i = 0; i < count * times; i++)
    sent[i] = (int32_t)(i / times);
  return count * times;
}

/* Lists the graph positions that VL-SNR's shortening and puncturing leave. */
static size_t shorten_and_puncture(int32_t *codeword, const gfi_dvb_code *code,
                                   const gfi_vlsnr_row *row) {
  size_t count = 0;
  for (size_t i = row->shortened; i < code->n; i++)
    if (i < code->k || (i - code->k) % row->puncture_period ||
        (i - code->k) / row->puncture_period >= row->punctured)
      codeword[count++] = code->position[i];
  return count;
}

/* ---- Constellations ---- */

static void place_on_rings(const gfi_apsk_row *row, float *points) {
  const size_t count = (size_t)1 << row->bits;
  double energy = 0;
  for (size_t label = 0; label < count; label++)
    energy += pow(row->radii[row->labels[label][0]], 2) / (double)count;
  for (size_t label = 0; label < count; label++) {
    const double radius = row->radii[row->labels[label][0]] / sqrt(energy);
    const double angle = GFI_PI * row->labels[label][1] / row->half_turn;
    points[2 * label] = (float)(radius * cos(angle));
    points[2 * label + 1] = (float)(radius * sin(angle));
  }
}

void gfi_dvb_apsk_points(const char *name, float *points) {
  const gfi_apsk_row *row;
  FIND_ROW(row, gfi_apsk_rows, name);
  if (row->half_turn)
    place_on_rings(row, points);
  else
    for (size_t label = 0; label < (size_t)1 << row->bits; label++)
      for (size_t axis = 0; axis < 2; axis++)
        points[2 * label + axis] = (float)(row->labels[label][axis] * 1e-4);
}

/* EN 302 755 clause 6.3; 0 for a mode without rotation. */
static double rotation_degrees(const gfi_dvb_mode_row *row) {
  static const double by_bits[13] = {[2] = 29.0, [4] = 16.8, [6] = 8.6, [8] = 3.576334375};
  return strstr(row->name, "-rot") ? by_bits[row->label_bits] : 0;
}

static void rotate(const float *from, size_t count, double degrees, float *to) {
  const double c = cos(degrees * GFI_PI / 180), s = sin(degrees * GFI_PI / 180);
  for (size_t i = 0; i < 2 * count; i += 2) {
    to[i] = (float)(c * from[i] - s * from[i + 1]);
    to[i + 1] = (float)(s * from[i] + c * from[i + 1]);
  }
}

static gfec_status choose_constellation(gfi_chain_spec *chain, gfi_arena *arena,
                                        const gfi_dvb_mode_row *row, gfec_error *error) {
  const unsigned bits = row->label_bits;
  const float half = sqrtf(0.5F);
  float points[2 * MAX_POINTS] = {half, half, -half, -half}; /* BPSK, unless overwritten */
  chain->quarter_turns = bits == 1;
  chain->delay_q = rotation_degrees(row) != 0;
  if (row->apsk) {
    gfi_dvb_apsk_points(row->apsk, points);
  } else if (bits > 1) {
    GFI_TRY(gfi_constellation_qam(&chain->constellation, arena, bits, GFI_QAM_DVB, error));
    if (!chain->delay_q)
      return GFEC_OK;
    rotate(gfi_constellation_points(chain->constellation), (size_t)1 << bits, rotation_degrees(row),
           points);
  }
  return gfi_constellation_create(&chain->constellation, arena, bits, points, error);
}

/* ---- Modes ---- */

static const char *standard_of(const gfi_dvb_mode_row *row) {
  if (row->name[0] == 's')
    return row->name[2] == 'x' ? "DVB-S2X" : "DVB-S2";
  if (row->name[0] == 'c')
    return "DVB-C2";
  return strstr(row->code, "-1_3") || strstr(row->code, "-2_5") ? "DVB-T2-Lite" : "DVB-T2";
}

static gfec_status describe(gfec_mode *mode, const gfi_dvb_mode_row *row, const gfi_dvb_code *code,
                            gfec_error *error) {
  const char *frame = strchr(row->name, '-') + 1, *modulation = strchr(frame, '-') + 1;
  GFI_TRY(gfi_mode_describe(mode, error, "standard", "%s", standard_of(row)));
  GFI_TRY(gfi_mode_describe(mode, error, "frame", "%.*s", (int)strcspn(frame, "-"), frame));
  GFI_TRY(gfi_mode_describe(mode, error, "modulation", "%.*s", (int)strcspn(modulation, "-"),
                            modulation));
  GFI_TRY(gfi_dvb_describe(mode, code, error));
  if (row->pls_code)
    GFI_TRY(gfi_mode_describe(mode, error, "pls_code", "%u", row->pls_code));
  return GFEC_OK;
}

static gfec_status build(gfec_mode *mode, const gfi_dvb_mode_row *row, int32_t *codeword,
                         int32_t *sent, gfec_error *error) {
  const gfi_vlsnr_row *vlsnr;
  FIND_ROW(vlsnr, gfi_vlsnr_rows, row->name);
  gfi_dvb_code code;
  GFI_TRY(gfi_dvb_code_named(&code, &mode->arena, row->code, vlsnr->shortened, error));
  gfi_chain_spec chain = gfi_dvb_chain(&code);
  if (vlsnr->name) {
    chain.codeword = codeword;
    chain.coded_bits = shorten_and_puncture(codeword, &code, vlsnr);
    chain.sent_bits = repeat_bits(sent, chain.coded_bits, vlsnr->repeat);
  } else if (row->interleaver) {
    chain.sent_bits = row->pls_code ? interleave_satellite(sent, code.n, row->interleaver)
                                    : interleave_terrestrial(sent, &code, row->interleaver);
  }
  chain.sent = chain.sent_bits ? sent : NULL;
  GFI_TRY(choose_constellation(&chain, &mode->arena, row, error));
  GFI_TRY(gfi_chain_attach(mode, &chain, error));
  mode->threshold_db = row->threshold_db;
  return describe(mode, row, &code, error);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  const gfi_dvb_mode_row *row;
  FIND_ROW(row, gfi_dvb_mode_rows, spec->name);
  if (!row->name)
    return gfi_unknown_mode(spec, error);
  gfi_arena temporary = {0};
  int32_t *lists = GFI_NEW(&temporary, int32_t, 2 * MAX_SENT_BITS);
  if (!lists)
    return gfi_no_memory(error);
  const gfec_status status = build(mode, row, lists, lists + MAX_SENT_BITS, error);
  gfi_arena_free(&temporary);
  return status;
}

static const char *list(size_t index) {
  return index < GFI_DVB_MODES ? gfi_dvb_mode_rows[index].name : NULL;
}

const gfi_scheme gfi_scheme_dvb_s2 = {"s2", create, list};
const gfi_scheme gfi_scheme_dvb_t2 = {"t2-", create, NULL};
const gfi_scheme gfi_scheme_dvb_c2 = {"c2-", create, NULL};
