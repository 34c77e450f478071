/* Errors, memory and bit access, for every part of the library. Internal names begin with gfi_. */
#ifndef GFI_BASE_H
#define GFI_BASE_H

#include <gigafec/gigafec.h>
#include <stdbool.h>
#include <string.h>

#define GFI_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define GFI_MIN(a, b) ((a) < (b) ? (a) : (b))
#define GFI_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Inlining, and GFI_UNROLL(n) before a loop, keep a kernel's arrays of vectors in registers. With a
 * sanitizer's checks in every copy, they would take minutes to compile. */
#ifdef GFI_SANITIZED
#define GFI_INLINE static inline
#define GFI_UNROLL(times)
#else
#define GFI_INLINE static inline __attribute__((always_inline))
#ifdef __clang__
/* Clang would unroll by the count before inlining has made the bound constant, and so keep a loop.
 * Asked for all of it, it waits, and leaves a loop alone whose bound stays unknown. */
#pragma clang diagnostic ignored "-Wpass-failed"
#define GFI_UNROLL(times) _Pragma("clang loop unroll(full)")
#else
#define GFI_PRAGMA(text) _Pragma(#text)
#define GFI_UNROLL(times) GFI_PRAGMA(GCC unroll times)
#endif
#endif

/* A condition that the library's own code guarantees. It is checked in builds with
 * GIGAFEC_ASSERTIONS, which Debug and sanitizer builds have. Callers' mistakes get a status. */
#ifdef GFI_ASSERTIONS
#define GFI_ASSERT(condition)                                                                      \
  ((condition) ? (void)0 : gfi_assertion_failed(#condition, __FILE__, __LINE__))
void gfi_assertion_failed(const char *condition, const char *file, int line)
    __attribute__((noreturn));
#else
#define GFI_ASSERT(condition) ((void)sizeof(!(condition)))
#endif

#define GFI_PI 3.14159265358979323846

/* Returns from the caller unless the call gives GFEC_OK. */
#define GFI_TRY(call)                                                                              \
  do {                                                                                             \
    const gfec_status try_status = (call);                                                         \
    if (try_status != GFEC_OK)                                                                     \
      return try_status;                                                                           \
  } while (0)

void gfi_describe_error(gfec_error *error, gfec_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Records the message and yields the status. A macro, so that analysers see which status. */
#define gfi_fail(error, status, ...) (gfi_describe_error(error, status, __VA_ARGS__), status)
#define gfi_no_memory(error) gfi_fail(error, GFEC_ERROR_MEMORY, "out of memory")

/* Owns allocations that are all freed together. Starts zeroed. */
typedef struct gfi_arena {
  struct gfi_block *blocks;
} gfi_arena;

/* Kernels may read and write this far past the end of arena memory, never of a caller's. */
enum { GFI_SLACK = 128 };

/* Zeroed and aligned to 64 bytes, or NULL. */
void *gfi_alloc(gfi_arena *arena, size_t count, size_t size);
#define GFI_NEW(arena, type, count) ((type *)gfi_alloc(arena, count, sizeof(type)))

/* Has `release` called with an allocation just before it is freed. Later allocations go first. */
void gfi_on_release(void *memory, void (*release)(void *memory));
void gfi_arena_free(gfi_arena *arena);

/* Moves everything that `from` owns to `arena`. */
void gfi_arena_adopt(gfi_arena *arena, gfi_arena *from);

static inline size_t gfi_bytes(size_t bits) { return (bits + 7) / 8; }
static inline size_t gfi_round_up(size_t n, size_t step) { return (n + step - 1) / step * step; }
static inline unsigned gfi_bit(const uint8_t *bits, size_t i) {
  return (bits[i / 8] >> (7 - i % 8)) & 1U;
}
static inline void gfi_flip_bit(uint8_t *bits, size_t i) { bits[i / 8] ^= (uint8_t)(128 >> i % 8); }
static inline void gfi_set_bit(uint8_t *bits, size_t i, unsigned value) {
  bits[i / 8] ^= (uint8_t)((gfi_bit(bits, i) ^ value) << (7 - i % 8));
}

static inline void gfi_clear_spare_bits(uint8_t *bits, size_t count) {
  if (count % 8)
    bits[count / 8] &= (uint8_t)(0xFF00 >> count % 8);
}

/* 16 packed bits as a number, the first one highest. */
static inline unsigned gfi_load_pair(const uint8_t *bits) {
  return (unsigned)bits[0] << 8 | bits[1];
}
static inline void gfi_store_pair(uint8_t *bits, unsigned pair) {
  bits[0] = (uint8_t)(pair >> 8);
  bits[1] = (uint8_t)pair;
}

/* 64 packed bits as a number, the first one highest. */
static inline uint64_t gfi_load_word(const uint8_t *bits) {
  uint64_t word;
  memcpy(&word, bits, sizeof word);
  return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? __builtin_bswap64(word) : word;
}
static inline void gfi_store_word(uint8_t *bits, uint64_t word) {
  word = gfi_load_word((const uint8_t *)&word);
  memcpy(bits, &word, sizeof word);
}

/* A caller's buffer must be there, and be exactly as long as one frame needs. */
gfec_status gfi_check_buffer(const char *name, const void *buffer, size_t length, size_t expected,
                             gfec_error *error);

/* Copies a run of bits; touches no other bit of `to` and reads no byte outside the run. */
void gfi_copy_bits(uint8_t *to, size_t to_bit, const uint8_t *from, size_t from_bit, size_t count);

void gfi_xor_bytes(uint8_t *to, const uint8_t *from, size_t count);

/* Copies bytes, each with its bits in the opposite order. */
void gfi_reverse_bits(uint8_t *to, const uint8_t *from, size_t count);

#endif
