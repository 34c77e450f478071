/* Creating a mode from its name, and querying its sizes and properties. */
#include "mode/registry.h"
#include "mode/stream.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A short code on a practical constellation needs about this much more SNR than the Shannon
 * limit. */
static const double GAP_TO_CAPACITY_DB = 2.5;

gfec_status gfi_mode_begin(gfec_mode **mode, const char *name, gfec_error *error) {
  gfi_arena arena = {0};
  const size_t bytes = strlen(name) + 1;
  *mode = gfi_alloc(&arena, 1, sizeof **mode + bytes);
  if (!*mode)
    return gfi_no_memory(error);
  (*mode)->arena = arena;
  (*mode)->name = memcpy(*mode + 1, name, bytes);
  return GFEC_OK;
}

gfec_status gfi_mode_finish(gfec_mode *mode, gfec_error *error) {
  if (!mode->payload_bits || !mode->symbols)
    return gfi_fail(error, GFEC_ERROR_MODE, "%.200s carries no payload", mode->name);
  if (!mode->received_symbols)
    mode->received_symbols = mode->symbols;
  if (!mode->batch_frames)
    mode->batch_frames = 1;
  if (mode->threshold_db == 0) {
    const double efficiency = (double)mode->payload_bits / (double)mode->symbols;
    mode->threshold_db = 10 * log10(exp2(efficiency) - 1) + GAP_TO_CAPACITY_DB;
  }
  return GFEC_OK;
}

gfec_status gfi_mode_describe(gfec_mode *mode, gfec_error *error, const char *key,
                              const char *format, ...) {
  if (mode->property_count == GFI_MAX_PROPERTIES)
    return gfi_fail(error, GFEC_ERROR_MODE, "%.200s has too many properties", mode->name);
  va_list arguments;
  va_start(arguments, format);
  const size_t bytes = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
  va_end(arguments);
  char *value = GFI_NEW(&mode->arena, char, bytes);
  if (!value)
    return gfi_no_memory(error);
  va_start(arguments, format);
  vsnprintf(value, bytes, format, arguments);
  va_end(arguments);
  mode->properties[mode->property_count].key = key;
  mode->properties[mode->property_count++].value = value;
  return GFEC_OK;
}

gfec_status gfi_mode_parse(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  GFI_TRY(gfi_spec_parse(spec, &mode->arena, mode->name, error));
  mode->name = spec->canonical;
  return GFEC_OK;
}

static gfec_status build(gfec_mode *mode, gfec_error *error) {
  gfi_spec spec;
  GFI_TRY(gfi_mode_parse(mode, &spec, error));
  if (gfi_stream_family_find(spec.name))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "%.80s is a stream mode, whose signal is not cut into frames: create it with "
                    "gfec_stream_create",
                    spec.name);
  const gfi_scheme *scheme = gfi_scheme_find(spec.name);
  if (!scheme)
    return gfi_unknown_mode(&spec, error);
  GFI_TRY(scheme->create(mode, &spec, error));
  GFI_TRY(gfi_spec_check_used(&spec, error));
  return gfi_mode_finish(mode, error);
}

gfec_status gfec_mode_create(gfec_mode **mode, const char *name, gfec_error *error) {
  if (mode)
    *mode = NULL;
  if (!mode || !name)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_mode_create was given a null pointer");
  GFI_TRY(gfi_mode_begin(mode, name, error));
  const gfec_status status = build(*mode, error);
  if (status != GFEC_OK) {
    gfec_mode_destroy(*mode);
    *mode = NULL;
  }
  return status;
}

void gfec_mode_destroy(gfec_mode *mode) {
  if (mode)
    gfi_arena_free(&mode->arena);
}

const char *gfec_mode_name(const gfec_mode *mode) { return mode ? mode->name : NULL; }

double gfec_mode_threshold_db(const gfec_mode *mode) { return mode ? mode->threshold_db : NAN; }

size_t gfec_mode_size(const gfec_mode *mode, gfec_size which) {
  if (!mode)
    return 0;
  /* A frame of U channel uses has U T symbols sent, U R received, and 2 U R T matrix floats. */
  const size_t entries = mode->matrix_floats / 2;
  const size_t sizes[] = {[GFEC_PAYLOAD_BITS] = mode->payload_bits,
                          [GFEC_CODED_BITS] = mode->coded_bits,
                          [GFEC_SENT_BITS] = mode->sent_bits,
                          [GFEC_SYMBOLS] = mode->symbols,
                          [GFEC_RECEIVED_SYMBOLS] = mode->received_symbols,
                          [GFEC_MATRIX_FLOATS] = mode->matrix_floats,
                          [GFEC_SOFT_BUFFER_BYTES] = mode->soft_buffer_bytes,
                          [GFEC_LEVELS] = mode->levels,
                          [GFEC_TRANSMIT_ANTENNAS] = entries ? entries / mode->received_symbols : 1,
                          [GFEC_RECEIVE_ANTENNAS] = entries ? entries / mode->symbols : 1,
                          [GFEC_TONES] = mode->tones,
                          [GFEC_SPATIAL_STREAMS] = GFI_MAX(mode->spatial_streams, 1),
                          [GFEC_BBFRAME_BITS] = mode->bbframe_bits,
                          [GFEC_RS_WORDS] = mode->rs_words};
  return (size_t)which < GFI_COUNT(sizes) ? sizes[which] : 0;
}

const char *gfec_mode_key(const gfec_mode *mode, size_t index) {
  return mode && index < mode->property_count ? mode->properties[index].key : NULL;
}

const char *gfec_mode_value(const gfec_mode *mode, const char *key) {
  for (size_t i = 0; mode && key && i < mode->property_count; i++)
    if (!strcmp(mode->properties[i].key, key))
      return mode->properties[i].value;
  return NULL;
}

gfec_status gfec_mode_permutation(const gfec_mode *mode, int32_t *indices, size_t count,
                                  gfec_error *error) {
  if (!mode || !indices)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_mode_permutation was given a null pointer");
  if (count != mode->sent_bits)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the permutation has %zu entries, not %zu",
                    mode->sent_bits, count);
  for (size_t i = 0; i < count; i++)
    indices[i] = GFI_MAX(gfi_mode_source(mode, i), -1);
  return GFEC_OK;
}
