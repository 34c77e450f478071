/* The registry of stream families, and the sample formats that they share. */
#include "mode/stream.h"

#define STREAM(name) extern const gfi_stream_family gfi_stream_##name;
#include "mode/streams.def"
#undef STREAM

static const gfi_stream_family *const families[] = {
#define STREAM(name) &gfi_stream_##name,
#include "mode/streams.def"
    NULL};

static bool takes_name(const gfi_stream_family *family, const char *name) {
  const char *rest = gfi_spec_after(name, family->name);
  if (rest && (!*rest || *rest == ',' || *rest == '-'))
    return true;
  for (size_t i = 0; family->list(i); i++) {
    rest = gfi_spec_after(name, family->list(i));
    if (rest && (!*rest || *rest == ','))
      return true;
  }
  return false;
}

const gfi_stream_family *gfi_stream_family_find(const char *name) {
  for (const gfi_stream_family *const *family = families; *family; family++)
    if (takes_name(*family, name))
      return *family;
  return NULL;
}

const char *gfec_stream_family(const char *name) {
  const gfi_stream_family *family = name ? gfi_stream_family_find(name) : NULL;
  return family ? family->name : NULL;
}

const char *gfec_stream_list(size_t index) {
  for (const gfi_stream_family *const *family = families; *family; family++)
    for (size_t i = 0; (*family)->list(i); i++)
      if (!index--)
        return (*family)->list(i);
  return NULL;
}

size_t gfi_stream_sample_bytes(gfec_stream_format format) {
  switch (format) {
  case GFEC_STREAM_CF32:
    return 8;
  case GFEC_STREAM_CI16:
  case GFEC_STREAM_F32:
  case GFEC_STREAM_LLR32:
    return 4;
  case GFEC_STREAM_CI8:
  case GFEC_STREAM_CU8:
  case GFEC_STREAM_I16:
    return 2;
  default:
    return 1;
  }
}

void gfi_stream_to_floats(gfec_stream_format format, const uint8_t *restrict data, size_t count,
                          float *restrict values) {
  GFI_ASSERT(format >= GFEC_STREAM_CF32 && format <= GFEC_STREAM_I8);
  count *= gfi_stream_is_complex(format) ? 2 : 1;
  if (format == GFEC_STREAM_CF32 || format == GFEC_STREAM_F32) {
    memcpy(values, data, count * sizeof *values);
  } else if (format == GFEC_STREAM_CU8) {
    for (size_t i = 0; i < count; i++)
      values[i] = ((float)data[i] - 127.5F) * 0x1p-7F;
  } else if (format == GFEC_STREAM_CI8 || format == GFEC_STREAM_I8) {
    for (size_t i = 0; i < count; i++)
      values[i] = (float)(int8_t)data[i] * 0x1p-7F;
  } else {
    for (size_t i = 0; i < count; i++) {
      int16_t value;
      memcpy(&value, data + 2 * i, sizeof value);
      values[i] = (float)value * 0x1p-15F;
    }
  }
}
