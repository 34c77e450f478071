#include "base/structs.h"

/* A larger `size` is taken for uninitialised memory, which keeps the library from reading far past
 * the struct. */
enum { MAX_STRUCT_BYTES = 1 << 16 };

bool gfi_struct_size_valid(size_t size, size_t min_size) {
  return size >= min_size && size <= MAX_STRUCT_BYTES;
}

gfec_status gfi_import_struct(void *to, size_t size, const void *from, size_t min_size,
                              const char *type, gfec_error *error) {
  const size_t given = from ? gfi_struct_size(from) : 0;
  const bool valid = gfi_struct_size_valid(given, min_size);
  const size_t known = valid ? GFI_MIN(given, size) : 0;
  if (known)
    memcpy(to, from, known);
  memset((char *)to + known, 0, size - known);
  memcpy(to, &size, sizeof size);
  if (from && !valid)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s.size is %zu; set it to sizeof(%s)", type, given,
                    type);
  for (size_t at = size; at < given; at++)
    if (((const unsigned char *)from)[at])
      return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                      "%s.size is %zu and byte %zu is not zero: gigafec %s knows only the first "
                      "%zu bytes of a %s",
                      type, given, at, gfec_version(), size, type);
  return GFEC_OK;
}

void gfi_export_range(void *to, const void *from, size_t begin, size_t end) {
  end = GFI_MIN(end, gfi_struct_size(to));
  if (begin < end)
    memcpy((char *)to + begin, (const char *)from + begin, end - begin);
}
