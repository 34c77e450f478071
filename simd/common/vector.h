/* Types and operations that read the same on every instruction set. C's own operators work on
 * these types; <isa>/vec.h defines VEC_BYTES, includes this, and adds what has no operator. */
#ifndef GFI_VECTOR_H
#define GFI_VECTOR_H

#include "kernels/table.h"
#include <string.h>

/* The name of a family's table at the level being compiled, which the build gives as GFI_LEVEL. */
#define GFI_TABLE(x) GFI_TABLE_AT(x, GFI_LEVEL)
#define GFI_TABLE_AT(x, level) GFI_TABLE_NAME(x, level)
#define GFI_TABLE_NAME(x, level) gfi_##x##_##level

typedef int8_t vi8 __attribute__((vector_size(VEC_BYTES)));
typedef uint8_t vu8 __attribute__((vector_size(VEC_BYTES)));
typedef int16_t vi16 __attribute__((vector_size(VEC_BYTES)));
typedef uint16_t vu16 __attribute__((vector_size(VEC_BYTES)));
typedef int32_t vi32 __attribute__((vector_size(VEC_BYTES)));
typedef uint32_t vu32 __attribute__((vector_size(VEC_BYTES)));
typedef uint64_t vu64 __attribute__((vector_size(VEC_BYTES)));
typedef float vf32 __attribute__((vector_size(VEC_BYTES)));

enum { VEC_FLOATS = VEC_BYTES / 4 };

GFI_INLINE vi8 v_load(const void *from) {
  vi8 value;
  memcpy(&value, from, sizeof value);
  return value;
}
GFI_INLINE void v_store(void *to, vi8 value) { memcpy(to, &value, sizeof value); }
GFI_INLINE vi8 v_splat(int8_t value) { return (vi8){0} + value; }

#endif
