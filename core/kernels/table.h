/* Kernel tables, and the choice of each function by CPU level.
 *
 * A family `x` declares `typedef struct {...} gfi_x_kernels` in kernels/x.h, followed by
 * GFI_DECLARE_KERNELS(x). kernels/x.c defines gfi_x_generic: the reference C, which is complete and
 * defines the results. simd/body/x.c is compiled for AVX2, AVX-512 and NEON, and defines
 * GFI_TABLE(x). A family with GFI_DECLARE_KERNELS_WITH_GFNI also has simd/avx512gfni/x.c.
 *
 * A level's table names only the functions that it does better. Each entry that it leaves zero
 * comes from the level below, and in the end from the reference C. Entries are function pointers
 * or size_t values. All tables are constant, so nothing is patched at run time. */
#ifndef GFI_KERNELS_TABLE_H
#define GFI_KERNELS_TABLE_H

#include "base/cpu.h"

/* One function at a level: GFI_KERNEL(rs, isa, chien_search)(...). */
#define GFI_KERNEL(x, isa, entry)                                                                  \
  (gfi_##x##_supplier(isa, offsetof(gfi_##x##_kernels, entry))->entry)

/* The whole table at a level, by value, for an object to keep. */
#define GFI_KERNELS(x, isa) gfi_##x##_table(isa)

static inline bool gfi_table_has(const void *table, size_t offset) {
  size_t entry = 0;
  if (table)
    memcpy(&entry, (const char *)table + offset, sizeof entry);
  return entry != 0;
}

#if defined(__x86_64__)
#define GFI_LEVEL_TABLE(x, isa, gfni)                                                              \
  ((isa) == GFI_AVX512_GFNI ? (gfni)                                                               \
   : (isa) == GFI_AVX512    ? &gfi_##x##_avx512                                                    \
   : (isa) == GFI_AVX2      ? &gfi_##x##_avx2                                                      \
                            : NULL)
#elif defined(__aarch64__)
#define GFI_LEVEL_TABLE(x, isa, gfni) ((isa) == GFI_NEON ? &gfi_##x##_neon : NULL)
#else
#define GFI_LEVEL_TABLE(x, isa, gfni) NULL
#endif

#define GFI_DECLARE_KERNELS(x) GFI_DECLARE_LEVELS(x, NULL)
#define GFI_DECLARE_KERNELS_WITH_GFNI(x) GFI_DECLARE_LEVELS(x, &gfi_##x##_avx512gfni)

#define GFI_DECLARE_LEVELS(x, gfni)                                                                \
  extern const gfi_##x##_kernels gfi_##x##_generic, gfi_##x##_avx2, gfi_##x##_avx512,              \
      gfi_##x##_avx512gfni, gfi_##x##_neon;                                                        \
  /* The highest table, from `isa` downwards, that has the entry at `offset`. */                   \
  static inline const gfi_##x##_kernels *gfi_##x##_supplier(gfi_isa isa, size_t offset) {          \
    for (; isa != GFI_GENERIC; isa = gfi_isa_below(isa)) {                                         \
      const gfi_##x##_kernels *level = GFI_LEVEL_TABLE(x, isa, gfni);                              \
      if (gfi_table_has(level, offset))                                                            \
        return level;                                                                              \
    }                                                                                              \
    return &gfi_##x##_generic;                                                                     \
  }                                                                                                \
  static inline gfi_##x##_kernels gfi_##x##_table(gfi_isa isa) {                                   \
    gfi_##x##_kernels merged;                                                                      \
    for (size_t at = 0; at < sizeof merged; at += sizeof(size_t))                                  \
      memcpy((char *)&merged + at, (const char *)gfi_##x##_supplier(isa, at) + at,                 \
             sizeof(size_t));                                                                      \
    return merged;                                                                                 \
  }                                                                                                \
  typedef char gfi_##x##_entries_are_words[sizeof(gfi_##x##_kernels) % sizeof(size_t) ? -1 : 1]

#endif
