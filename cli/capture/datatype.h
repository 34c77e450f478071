/* The sample types of SigMF, which include those of every raw and WAV format. */
#ifndef CLI_CAPTURE_DATATYPE_H
#define CLI_CAPTURE_DATATYPE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct datatype {
  char kind;     /* 'f', 'i' or 'u' */
  uint8_t bytes; /* of one component */
  bool is_real, big_endian;
} datatype;

/* Takes a core:datatype such as "ci16_le". Without a byte order it is little-endian. */
bool datatype_parse(datatype *type, const char *text);

static inline size_t datatype_sample_bytes(datatype type) {
  return type.is_real ? type.bytes : 2U * type.bytes;
}

/* Makes float pairs of samples that lie `stride` bytes apart. An integer's full scale is 1, and a
 * real sample's Q is 0. */
void datatype_to_floats(datatype type, const uint8_t *raw, size_t stride, size_t count,
                        float *samples);

/* The reverse, for complex integers of 8 or 16 bits at the level that writer_samples describes.
 * Returns the number of components that were clipped. */
size_t datatype_from_floats(datatype type, const float *samples, size_t count, void *raw);

#endif
