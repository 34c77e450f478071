/* The mimo-* modes: from a name and its keys to a code and a gfec_mimo. */
#include "base/text.h"
#include "mode/registry.h"
#include "schemes/dvb/dvb.h"
#include "schemes/mimo/mimo.h"

#include <math.h>
#include <string.h>

#define PREFIX "mimo-"

enum { MAX_SIZE = GFEC_MAX_PRECODER_SIZE, MAX_FILE_BYTES = 1 << 20, MAX_LIST = 16384 };

/* Leaves *list NULL where the key is absent. */
static gfec_status read_list(gfi_spec *spec, gfi_arena *arena, const char *key,
                             const uint32_t **list, size_t *count, gfec_error *error) {
  if (!gfi_spec_text(spec, key))
    return GFEC_OK;
  long *values = GFI_NEW(arena, long, MAX_LIST);
  uint32_t *narrowed = GFI_NEW(arena, uint32_t, MAX_LIST);
  if (!values || !narrowed)
    return gfi_no_memory(error);
  GFI_TRY(gfi_spec_integers(spec, key, 0, INT32_MAX, values, MAX_LIST, count, error));
  for (size_t i = 0; i < *count; i++)
    narrowed[i] = (uint32_t)values[i];
  *list = narrowed;
  return GFEC_OK;
}

static gfec_status read_antennas(gfec_mimo *mimo, gfi_arena *arena, gfi_spec *spec,
                                 gfec_error *error) {
  const uint32_t *qam = (const uint32_t[]){16, 16};
  size_t count = 2;
  long receive = 0;
  int detector = GFEC_DETECTOR_MMSE;
  GFI_TRY(read_list(spec, arena, "qam", &qam, &count, error));
  GFI_TRY(gfi_spec_integer(spec, "rx", 1, GFEC_MAX_ANTENNAS, &receive, error));
  GFI_TRY(gfi_spec_choice(spec, "detector", "mmse|joint", &detector, error));
  memcpy(mimo->qam, qam, GFI_MIN(count * sizeof *qam, sizeof mimo->qam));
  mimo->transmit_antennas = (uint32_t)count;
  mimo->receive_antennas = (uint32_t)receive;
  mimo->detector = (gfec_detector)detector;
  return GFEC_OK;
}

static gfec_status read_orders(gfec_mimo *mimo, gfi_arena *arena, gfi_spec *spec,
                               gfec_error *error) {
  GFI_TRY(read_list(spec, arena, "bit_order", &mimo->bit_order, &mimo->bit_count, error));
  const char *text = gfi_spec_text(spec, "order");
  if (text && text[0] >= '0' && text[0] <= '9')
    return read_list(spec, arena, "order", &mimo->block_order, &mimo->block_count, error);
  int order = GFEC_ORDER_NATURAL;
  GFI_TRY(gfi_spec_choice(spec, "order", "natural|degree|none", &order, error));
  mimo->order = (gfec_block_order)order;
  return GFEC_OK;
}

/* The DCT-IV: orthogonal at every size, and with no zero entry. */
static void fill_cosines(float *matrix, size_t size) {
  const double n = (double)size;
  for (size_t row = 0; row < size; row++)
    for (size_t column = 0; column < size; column++)
      matrix[row * size + column] =
          (float)(sqrt(2 / n) * cos(GFI_PI / n * ((double)row + 0.5) * ((double)column + 0.5)));
}

static gfec_status read_matrix(float *matrix, size_t *size, gfi_text *text, gfec_error *error) {
  text->separators = ",;\"";
  size_t rows = 0;
  for (*size = 0; gfi_text_next_line(text); rows++) {
    const size_t words = gfi_text_words(text);
    *size = rows ? *size : words;
    if (words > MAX_SIZE)
      return gfi_text_fail(text, error, "a precoder has at most %d columns", MAX_SIZE);
    if (words != *size || rows == *size)
      return gfi_text_fail(text, error, "expected %zu rows of %zu numbers", *size, *size);
    for (size_t i = 0; i < words; i++) {
      double value;
      GFI_TRY(
          gfi_text_real(text, "an entry of an orthogonal matrix", -1.001, 1.001, &value, error));
      *matrix++ = (float)value;
    }
  }
  if (!rows || rows != *size)
    return gfi_text_fail(text, error, "the file ends before the square matrix does");
  return GFEC_OK;
}

static gfec_status read_precoder(gfec_mimo *mimo, gfi_arena *arena, gfi_spec *spec,
                                 gfec_error *error) {
  const char *name = gfi_spec_text(spec, "precoding");
  const bool cosines = name && !strcmp(name, "dct");
  if (!cosines && gfi_spec_text(spec, "span"))
    return gfi_fail(error, GFEC_ERROR_MODE, "span goes with precoding=dct");
  if (!name || !strcmp(name, "none"))
    return GFEC_OK;
  float *matrix = GFI_NEW(arena, float, MAX_SIZE *MAX_SIZE);
  if (!matrix)
    return gfi_no_memory(error);
  mimo->precoder = matrix;
  if (!cosines) {
    gfi_text text;
    GFI_TRY(gfi_text_open(&text, arena, gfi_spec_path(spec, "precoding"), MAX_FILE_BYTES, error));
    return read_matrix(matrix, &mimo->precoder_size, &text, error);
  }
  long span = 1;
  GFI_TRY(gfi_spec_integer(spec, "span", 1, MAX_SIZE / 4, &span, error));
  mimo->precoder_size = 2 * (size_t)span * mimo->transmit_antennas;
  if (mimo->precoder_size <= MAX_SIZE)
    fill_cosines(matrix, mimo->precoder_size);
  return GFEC_OK;
}

static gfec_status take_dvb_code(gfi_chain_spec *chain, gfec_mode *mode, const char *frame,
                                 const char *rate, gfec_error *error) {
  gfi_dvb_code code;
  GFI_TRY(gfi_dvb_code_create(&code, &mode->arena, frame, rate, error));
  *chain = gfi_dvb_chain(&code);
  GFI_TRY(gfi_mode_describe(mode, error, "standard", "DVB-S2"));
  return gfi_dvb_describe(mode, &code, error);
}

/* The prefix is followed by a DVB-S2 frame size and rate, or by another mode with the unused
 * keys. */
static gfec_status take_code(gfi_chain_spec *chain, gfec_mode *mode, gfi_arena *arena,
                             gfi_spec *spec, gfec_error *error) {
  const char *rest = spec->name + strlen(PREFIX);
  if (!strncmp(rest, "normal-", strlen("normal-")) || !strncmp(rest, "short-", strlen("short-")))
    return take_dvb_code(chain, mode, *rest == 'n' ? "normal" : "short", strchr(rest, '-') + 1,
                         error);
  const gfi_scheme *scheme = gfi_scheme_find(rest);
  if (!scheme || !strcmp(scheme->prefix, PREFIX))
    return gfi_unknown_mode(spec, error);
  char *name = GFI_NEW(arena, char, strlen(mode->name) + 1);
  if (!name)
    return gfi_no_memory(error);
  char *end = stpcpy(name, rest);
  for (struct gfi_spec_item *item = spec->items; item < spec->items + spec->count; item++) {
    if (!item->used)
      end = stpcpy(stpcpy(stpcpy(stpcpy(end, ","), item->key), "="), item->typed);
    item->used = true;
  }
  return gfi_chain_borrow(chain, mode, name, error);
}

static gfec_status build(gfec_mode *mode, gfi_arena *temporary, gfi_spec *spec, gfec_error *error) {
  gfec_mimo mimo = {.size = sizeof mimo};
  gfi_chain_spec chain;
  GFI_TRY(read_antennas(&mimo, temporary, spec, error));
  GFI_TRY(read_orders(&mimo, temporary, spec, error));
  GFI_TRY(read_precoder(&mimo, temporary, spec, error));
  GFI_TRY(take_code(&chain, mode, temporary, spec, error));
  return gfi_mimo_attach(mode, &chain, &mimo, error);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  gfi_arena temporary = {0};
  const gfec_status status = build(mode, &temporary, spec, error);
  gfi_arena_free(&temporary);
  return status;
}

static const char *list(size_t index) {
  static const char *const examples[] = {"mimo-normal-2_3,qam=64+16",
                                         "mimo-normal-3_4,qam=16+16,order=degree,detector=joint",
                                         "mimo-short-1_2,qam=16+16+4+4,rx=6,precoding=dct"};
  return index < GFI_COUNT(examples) ? examples[index] : NULL;
}

const gfi_scheme gfi_scheme_mimo = {PREFIX, create, list};
