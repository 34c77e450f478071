/* Public structs that begin with `size`, and so can grow from one release to the next.
 *
 * The library never uses a caller's struct in place. It imports a copy of its own length, in which
 * members that the caller's release lacked are zero, and exports results up to the caller's size.
 * New members go at the end, and zero must mean their default. */
#ifndef GFI_STRUCTS_H
#define GFI_STRUCTS_H

#include "base/base.h"

#define GFI_SIZE_THROUGH(type, member) (offsetof(type, member) + sizeof(((type *)0)->member))

/* Copies the caller's struct `from` to `*to`; NULL gives the defaults. `last` is the last member
 * that the struct had when it was first released, which fixes the minimum size for good. A longer
 * struct is accepted if all the bytes that this library does not know are zero. */
#define GFI_IMPORT(to, from, type, last, error)                                                    \
  gfi_import_struct((type *){to}, sizeof(type), from, GFI_SIZE_THROUGH(type, last), #type, error)

gfec_status gfi_import_struct(void *to, size_t size, const void *from, size_t min_size,
                              const char *type, gfec_error *error);

/* Whether a struct's `size` can be that of any release. */
bool gfi_struct_size_valid(size_t size, size_t min_size);

/* The `size` member of a struct of any alignment. */
static inline size_t gfi_struct_size(const void *given) {
  size_t size;
  memcpy(&size, given, sizeof size);
  return size;
}

/* Copies bytes `begin` to `end` - 1 of the library's struct `from` into the caller's struct `to`,
 * as far as that reaches. `to` has been imported, so its size is valid. */
void gfi_export_range(void *to, const void *from, size_t begin, size_t end);

/* The same for every member after `size`, for a struct that holds only results. */
#define GFI_EXPORT(to, from) gfi_export_range(to, from, sizeof(size_t), sizeof *(from))

#endif
