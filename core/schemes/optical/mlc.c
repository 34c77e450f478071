/* mlc-*: multilevel coding after ES 2 633 186. LDPC protects two bits of each symbol, and
 * hard-decision codes, or none, the others. */
#include "schemes/optical/mlc.h"

#include "schemes/custom/matrix.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_PASSES = 16, MAX_LABEL_BITS = 2 * GFI_MLC_MAX_LEVELS };

/* Label bits b0, b1, ... are written 2 * level + axis, with levels from 0 and I as axis 0. */
typedef struct qam {
  const char *name;
  uint32_t label_bits, levels, amplitudes;
  uint8_t label[MAX_LABEL_BITS];
  float energy;    /* with amplitudes 1 apart */
  double limit_db; /* where level 1 has a capacity of 3/4 */
} qam;

static const qam qams[] = {
    {"mlc-16qam", 4, 2, 4, {0, 2, 1, 3}, 2.5F, 11.56},
    {"mlc-32qam", 5, 3, GFI_MLC_CROSS, {0, 1, 2, 4, 5}, 5, 14.79},
    {"mlc-64qam", 6, 3, 8, {0, 2, 4, 1, 3, 5}, 10.5F, 18.18},
    {"mlc-256qam", 8, 4, 16, {0, 2, 4, 6, 1, 3, 5, 7}, 42.5F, 24.41},
    {"mlc-1024qam", 10, 5, 32, {0, 2, 4, 6, 8, 1, 3, 5, 7, 9}, 170.5F, 30.52}};

static gfec_status first_from_file(gfec_mode *mode, gfec_mode **first, gfi_spec *spec,
                                   gfec_error *error) {
  GFI_TRY(gfi_mode_begin(first, mode->name, error));
  const gfec_status status = gfi_matrix_attach(*first, spec, error);
  gfi_arena_adopt(&mode->arena, &(*first)->arena);
  return status == GFEC_OK ? gfi_mode_finish(*first, error) : status;
}

/* `code` is a rate of DVB-S2's normal frame, or a mode whose constellation plays no part. */
static gfec_status first_from_name(gfec_mode *mode, gfec_mode **first, const char *code,
                                   gfec_error *error) {
  char name[128];
  snprintf(name, sizeof name, "%s%.100s", code[0] >= '0' && code[0] <= '9' ? "s2-normal-qpsk-" : "",
           code);
  GFI_TRY(gfec_mode_create(first, name, error));
  gfi_arena_adopt(&mode->arena, &(*first)->arena);
  if (!(*first)->has_soft_output || (*first)->levels)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "level 1 needs a single code with soft output, which %s is not", name);
  return gfi_mode_describe(mode, error, "level_1_mode", "%s", name);
}

static gfec_status create_first(gfec_mode *mode, gfi_mlc *mlc, gfi_spec *spec, gfec_error *error) {
  const char *code = gfi_spec_text(spec, "ldpc"), *path = gfi_spec_path(spec, "file");
  if (code && path)
    return gfi_fail(error, GFEC_ERROR_MODE, "level 1 takes either ldpc= or file=, not both");
  gfec_mode *first;
  GFI_TRY(path ? first_from_file(mode, &first, spec, error)
               : first_from_name(mode, &first, code ? code : "3_4", error));
  mlc->first = first;
  return gfi_mode_describe(mode, error, "level_1", "%zu bits in %zu", first->payload_bits,
                           first->coded_bits);
}

/* KIND or KIND+N+T. Leaves *code alone where the key is absent. */
static gfec_status read_code(gfi_spec *spec, const char *key, gfi_hard_code *code,
                             gfec_error *error) {
  static const struct {
    const char *name;
    gfi_hard_code code;
  } kinds[] = {{"rs", {GFI_HARD_RS10, 540, 15}},
               {"rs8", {GFI_HARD_RS8, 225, 8}},
               {"bch", {GFI_HARD_BCH, 5400, 23}},
               {"uncoded", {GFI_HARD_UNCODED, 0, 0}}};
  const char *text = gfi_spec_text(spec, key);
  if (!text)
    return GFEC_OK;
  const size_t length = strcspn(text, "+");
  for (size_t i = 0; i < GFI_COUNT(kinds); i++) {
    if (strlen(kinds[i].name) != length || strncmp(text, kinds[i].name, length) != 0)
      continue;
    *code = kinds[i].code;
    if (!text[length])
      return GFEC_OK;
    char *end;
    code->n = strtoul(text + length + 1, &end, 10);
    code->t = *end == '+' ? strtoul(end + 1, &end, 10) : 0;
    if (!*end && code->kind != GFI_HARD_UNCODED && code->t && code->t < code->n &&
        code->n <= UINT16_MAX)
      return GFEC_OK;
  }
  return gfi_fail(error, GFEC_ERROR_MODE,
                  "%s is '%.80s'; it must be rs, rs8, bch or uncoded, and a code may add its "
                  "length and the errors that it corrects, as in rs+540+15",
                  key, text);
}

static gfec_status describe_level(gfec_mode *mode, uint32_t level, const gfi_hard_block *block,
                                  gfec_error *error) {
  static const char *const keys[] = {NULL, "level_2", "level_3", "level_4", "level_5"};
  if (!block->rs && !block->bch)
    return gfi_mode_describe(mode, error, keys[level], "uncoded, %zu bits", block->stream_bits);
  const size_t unit = block->rs ? block->unit_bits : 1;
  return gfi_mode_describe(mode, error, keys[level], "%zu x %s(%zu,%zu)", block->words,
                           block->rs ? "RS" : "BCH", block->word_bits / unit,
                           block->message_bits / unit);
}

static gfec_status create_upper(gfec_mode *mode, gfi_mlc *mlc, gfi_spec *spec, gfec_error *error) {
  gfi_hard_code second = {GFI_HARD_RS10, 540, 15};
  GFI_TRY(read_code(spec, "second", &second, error));
  gfi_hard_code top = second;
  GFI_TRY(read_code(spec, "top", &top, error));
  mode->payload_bits = mlc->first->payload_bits;
  mode->coded_bits = mlc->first->coded_bits;
  for (uint32_t l = 1; l < mlc->levels; l++) {
    gfi_mlc_level *level = &mlc->upper[l];
    *level = (gfi_mlc_level){.payload_at = mode->payload_bits,
                             .codeword_at = mode->coded_bits,
                             .shared = l == 1 && mlc->amplitudes == GFI_MLC_CROSS};
    if (l > 2)
      level->block = mlc->upper[2].block;
    else
      GFI_TRY(gfi_hard_block_create(&level->block, &mode->arena, l == 1 ? second : top,
                                    level->shared ? mode->symbols : mlc->lanes, error));
    mode->payload_bits += level->block.words * level->block.message_bits;
    mode->coded_bits += level->block.words * level->block.word_bits;
    GFI_TRY(describe_level(mode, l, &level->block, error));
  }
  return GFEC_OK;
}

static int32_t source_of(const gfi_mlc *mlc, size_t symbol, unsigned place) {
  const size_t lane = 2 * symbol + place % 2;
  if (place < 2)
    return lane < mlc->first->coded_bits ? (int32_t)lane : -1;
  const gfi_mlc_level *level = &mlc->upper[place / 2];
  const int32_t index = gfi_hard_block_source(&level->block, level->shared ? symbol : lane);
  return index < 0 ? -1 : index + (int32_t)level->codeword_at;
}

static gfec_status list_permutation(gfec_mode *mode, const gfi_mlc *mlc, const qam *shape,
                                    gfec_error *error) {
  mode->sent_bits = mode->symbols * shape->label_bits;
  int32_t *sources = GFI_NEW(&mode->arena, int32_t, mode->sent_bits);
  if (!sources)
    return gfi_no_memory(error);
  mode->permutation = sources;
  for (size_t symbol = 0; symbol < mode->symbols; symbol++)
    for (size_t b = 0; b < shape->label_bits; b++)
      *sources++ = source_of(mlc, symbol, shape->label[b]);
  return GFEC_OK;
}

/* The estimator is quickest on a Gray QAM. Of the labels, it needs only the point of the all-zero
 * word, which Wi-Fi's labelling puts in the same corner. */
static gfec_status list_points(gfi_mlc *mlc, gfi_arena *arena, const qam *shape,
                               gfec_error *error) {
  if (shape->amplitudes != GFI_MLC_CROSS)
    return gfi_constellation_qam(&mlc->points, arena, shape->label_bits, GFI_QAM_WIFI, error);
  uint8_t labels[64];
  float points[64];
  for (size_t p = 0; p < 32; p++) {
    labels[2 * p] = p & 7;
    labels[2 * p + 1] = (uint8_t)((p >> 3 & 1) | (p & 2) | (p >> 4) << 2);
  }
  gfi_mlc_generic.map(points, labels, GFI_COUNT(labels), GFI_MLC_CROSS, mlc->spacing);
  return gfi_constellation_create(&mlc->points, arena, shape->label_bits, points, error);
}

/* Level 1 needs about 1 dB more for each tenth of rate. At low rates level 2 gives out first. */
static double threshold_db(const gfi_mlc *mlc, const qam *shape) {
  const double rate = (double)mlc->first->payload_bits / (double)mlc->first->coded_bits;
  const double short_code_db = 40 / sqrt((double)mlc->first->coded_bits);
  return shape->limit_db + fmax(10 * (rate - 0.75) + 0.34 + short_code_db, -0.4);
}

static const gfi_codec codec = {.encoder_create = gfi_mlc_encoder_create,
                                .encode = gfi_mlc_encode,
                                .decoder_create = gfi_mlc_decoder_create,
                                .decode = gfi_mlc_decode};

static gfec_status build(gfec_mode *mode, gfi_spec *spec, const qam *shape, gfec_error *error) {
  long passes = 1;
  GFI_TRY(gfi_spec_integer(spec, "passes", 1, MAX_PASSES, &passes, error));
  gfi_mlc *mlc = GFI_NEW(&mode->arena, gfi_mlc, 1);
  if (!mlc)
    return gfi_no_memory(error);
  *mlc = (gfi_mlc){.levels = shape->levels,
                   .amplitudes = shape->amplitudes,
                   .passes = (uint32_t)passes,
                   .spacing = 1 / sqrtf(shape->energy)};
  GFI_TRY(create_first(mode, mlc, spec, error));
  mode->symbols = (mlc->first->coded_bits + 1) / 2;
  mlc->lanes = 2 * mode->symbols;
  GFI_TRY(create_upper(mode, mlc, spec, error));
  GFI_TRY(list_permutation(mode, mlc, shape, error));
  GFI_TRY(list_points(mlc, &mode->arena, shape, error));
  mode->codec = &codec;
  mode->data = mlc;
  mode->levels = mlc->levels;
  mode->multilevel_points = mlc->points;
  mode->ldpc = mlc->first->ldpc;
  mode->ldpc_words = mlc->first->ldpc_words;
  mode->has_soft_output = true;
  mode->takes_integers = true;
  mode->batch_frames = mlc->first->batch_frames;
  mode->threshold_db = threshold_db(mlc, shape);
  return gfi_mode_describe(mode, error, "passes", "%ld", passes);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  for (size_t i = 0; i < GFI_COUNT(qams); i++)
    if (!strcmp(spec->name, qams[i].name))
      return build(mode, spec, &qams[i], error);
  return gfi_unknown_mode(spec, error);
}

static const char *list(size_t index) { return index < GFI_COUNT(qams) ? qams[index].name : NULL; }

const gfi_scheme gfi_scheme_mlc = {"mlc-", create, list};
