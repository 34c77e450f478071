#include "capture/datatype.h"

#include <math.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "raw files are read in host byte order");

bool datatype_parse(datatype *type, const char *text) {
  static const struct {
    const char *name;
    uint8_t bytes;
  } components[] = {{"f64", 8}, {"f32", 4}, {"i32", 4}, {"u32", 4},
                    {"i16", 2}, {"u16", 2}, {"i8", 1},  {"u8", 1}};
  if (text[0] != 'r' && text[0] != 'c')
    return false;
  for (size_t i = 0; i < sizeof components / sizeof components[0]; i++) {
    size_t length = strlen(components[i].name);
    if (strncmp(text + 1, components[i].name, length) != 0)
      continue;
    const char *order = text + 1 + length;
    *type = (datatype){text[1], components[i].bytes, text[0] == 'r', !strcmp(order, "_be")};
    return type->big_endian || !*order || !strcmp(order, "_le");
  }
  return false;
}

static float component(datatype type, const uint8_t *raw) {
  uint64_t word = 0;
  for (size_t i = 0; i < type.bytes; i++)
    word = word << 8 | raw[type.big_endian ? i : type.bytes - 1 - i];
  if (type.kind == 'f') {
    union {
      uint64_t word;
      double wide;
      float narrow;
    } value = {word};
    return type.bytes == sizeof(double) ? (float)value.wide : value.narrow;
  }
  /* An unsigned type's zero lies halfway between its two middle values, as in an RTL-SDR. */
  uint64_t half = (uint64_t)1 << (8 * type.bytes) >> 1;
  double above_min = type.kind == 'u' ? (double)word + 0.5 : (double)(word ^ half);
  return (float)(above_min / (double)half - 1);
}

/* Loops that compilers vectorise, for the types that radios write. */
static bool convert_common(datatype type, const uint8_t *restrict raw, size_t count,
                           float *restrict values) {
  if (type.kind == 'u' && type.bytes == 1) {
    for (size_t i = 0; i < count; i++)
      values[i] = ((float)raw[i] - 127.5F) * 0x1p-7F;
  } else if (type.kind == 'i' && type.bytes == 1) {
    for (size_t i = 0; i < count; i++)
      values[i] = (float)(int8_t)raw[i] * 0x1p-7F;
  } else if (type.kind == 'i' && type.bytes == 2 && !type.big_endian) {
    for (size_t i = 0; i < count; i++) {
      int16_t value;
      memcpy(&value, raw + 2 * i, sizeof value);
      values[i] = (float)value * 0x1p-15F;
    }
  } else {
    return false;
  }
  return true;
}

void datatype_to_floats(datatype type, const uint8_t *raw, size_t stride, size_t count,
                        float *samples) {
  if (!type.is_real && stride == datatype_sample_bytes(type) &&
      convert_common(type, raw, 2 * count, samples))
    return;
  for (size_t i = 0; i < count; i++, raw += stride) {
    samples[2 * i] = component(type, raw);
    samples[2 * i + 1] = type.is_real ? 0 : component(type, raw + type.bytes);
  }
}

size_t datatype_from_floats(datatype type, const float *samples, size_t count, void *raw) {
  const bool wide = type.bytes == 2;
  const float scale = wide ? 4096 : 32, max = wide ? 65535 : 255;
  /* Values are rounded as unsigned ones; flipping the top bit then makes them signed. */
  const float zero = type.kind == 'u' ? max / 2 : (max + 1) / 2;
  const int flip = type.kind == 'u' ? 0 : (int)zero;
  size_t clipped = 0;
  for (size_t i = 0; i < 2 * count; i++) {
    float value = (isnan(samples[i]) ? 0 : samples[i]) * scale + zero;
    float limited = value < 0 ? 0 : value > max ? max : value;
    clipped += limited != value;
    int word = (int)(limited + 0.5F) ^ flip;
    if (wide)
      ((uint16_t *)raw)[i] = (uint16_t)word;
    else
      ((uint8_t *)raw)[i] = (uint8_t)word;
  }
  return clipped;
}
