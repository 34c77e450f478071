#include "base/base.h"

#include "base/pool.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

struct gfi_block {
  struct gfi_block *next;
  void (*release)(void *memory);
  char *unused, *end; /* only in the one block of a pool: the memory not handed out yet */
};

const char *gfec_version(void) { return GFI_VERSION; }

#ifdef GFI_ASSERTIONS
void gfi_assertion_failed(const char *condition, const char *file, int line) {
  fprintf(stderr, "gigafec: %s:%d: assertion failed: %s\n", file, line, condition);
  abort();
}
#endif

void gfi_describe_error(gfec_error *error, gfec_status status, const char *format, ...) {
  if (!error)
    return;
  va_list arguments;
  va_start(arguments, format);
  error->status = status;
  vsnprintf(error->message, sizeof error->message, format, arguments);
  va_end(arguments);
}

static void *take_from_pool(struct gfi_block *pool, size_t bytes, bool zeroed) {
  if (bytes > (size_t)(pool->end - pool->unused))
    return NULL;
  char *memory = pool->unused;
  pool->unused += bytes;
  return zeroed ? memset(memory, 0, bytes) : memory;
}

static void *allocate(gfi_arena *arena, size_t count, size_t size, bool zeroed) {
  size_t bytes;
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
    return NULL;
  bytes = gfi_round_up(bytes, ALIGNMENT) + GFI_SLACK;
  if (arena->blocks && arena->blocks->end)
    return take_from_pool(arena->blocks, bytes, zeroed);
  struct gfi_block *block = aligned_alloc(ALIGNMENT, ALIGNMENT + bytes);
  if (!block)
    return NULL;
  memset(block, 0, ALIGNMENT + (zeroed ? bytes : 0));
  block->next = arena->blocks;
  arena->blocks = block;
  return (char *)block + ALIGNMENT;
}

void *gfi_alloc(gfi_arena *arena, size_t count, size_t size) {
  return allocate(arena, count, size, true);
}

void *gfi_alloc_unset(gfi_arena *arena, size_t count, size_t size) {
  return allocate(arena, count, size, false);
}

gfec_status gfi_pool_create(gfi_arena *pool, gfi_arena *owner, size_t bytes, gfec_error *error) {
  char *memory = gfi_alloc(owner, 1, ALIGNMENT + bytes);
  if (!memory)
    return gfi_no_memory(error);
  pool->blocks = (struct gfi_block *)memory;
  pool->blocks->end = memory + ALIGNMENT + bytes;
  gfi_pool_rewind(pool);
  return GFEC_OK;
}

void gfi_pool_rewind(gfi_arena *pool) { pool->blocks->unused = (char *)pool->blocks + ALIGNMENT; }

void gfi_on_release(void *memory, void (*release)(void *memory)) {
  ((struct gfi_block *)((char *)memory - ALIGNMENT))->release = release;
}

void gfi_arena_free(gfi_arena *arena) {
  /* The arena itself may live in one of its blocks. */
  struct gfi_block *block = arena->blocks;
  arena->blocks = NULL;
  while (block) {
    struct gfi_block *next = block->next;
    if (block->release)
      block->release((char *)block + ALIGNMENT);
    free(block);
    block = next;
  }
}

void gfi_arena_adopt(gfi_arena *arena, gfi_arena *from) {
  struct gfi_block **end = &arena->blocks;
  while (*end)
    end = &(*end)->next;
  *end = from->blocks;
  from->blocks = NULL;
}

gfec_status gfi_check_buffer(const char *name, const void *buffer, size_t length, size_t expected,
                             gfec_error *error) {
  if (!buffer)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s is a null pointer", name);
  if (length != expected)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s has length %zu; a frame of this mode needs %zu",
                    name, length, expected);
  return GFEC_OK;
}

void gfi_copy_bits(uint8_t *to, size_t to_bit, const uint8_t *from, size_t from_bit, size_t count) {
  for (; count && to_bit % 8; count--)
    gfi_set_bit(to, to_bit++, gfi_bit(from, from_bit++));
  const size_t whole = count / 8;
  const unsigned shift = from_bit % 8;
  uint8_t *restrict out = to + to_bit / 8;
  const uint8_t *restrict in = from + from_bit / 8;
  if (!shift)
    memcpy(out, in, whole);
  for (size_t i = 0; shift && i + 8 <= whole; i += 8)
    gfi_store_word(out + i, gfi_load_word(in + i) << shift | in[i + 8] >> (8 - shift));
  for (size_t i = whole / 8 * 8; shift && i < whole; i++)
    out[i] = (uint8_t)(in[i] << shift | in[i + 1] >> (8 - shift));
  for (size_t i = whole * 8; i < count; i++)
    gfi_set_bit(to, to_bit + i, gfi_bit(from, from_bit + i));
}

void gfi_xor_bytes(uint8_t *restrict to, const uint8_t *restrict from, size_t count) {
  for (size_t i = 0; i < count; i++)
    to[i] ^= from[i];
}

void gfi_reverse_bits(uint8_t *restrict to, const uint8_t *restrict from, size_t count) {
  for (size_t i = 0; i < count; i++) {
    uint8_t byte = (uint8_t)(from[i] << 4 | from[i] >> 4);
    byte = (uint8_t)((byte & 0x33) << 2 | (byte >> 2 & 0x33));
    to[i] = (uint8_t)((byte & 0x55) << 1 | (byte >> 1 & 0x55));
  }
}
