/* What most tests need: cmocka, seeded noise, modes, and tables of known answers. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#include "kernels/table.h"

#define FOR_EACH_ISA(isa)                                                                          \
  for (gfi_isa isa = GFI_GENERIC; (isa) < GFI_ISA_COUNT; (isa)++)                                  \
    if (gfi_isa_usable(isa))

/* A pointer to a family's merged table, which lasts until the end of the enclosing block. */
#define KERNELS(x, isa) ((const gfi_##x##_kernels[]){GFI_KERNELS(x, isa)})

/* Runs a call that takes `&error`, and fails the test with its message. */
#define MUST(call)                                                                                 \
  do {                                                                                             \
    gfec_error error = {GFEC_OK, ""};                                                              \
    if ((call) != GFEC_OK)                                                                         \
      test_abort(#call, error.message);                                                            \
  } while (0)
_Noreturn void test_abort(const char *what, const char *why);

/* Arena memory, or a failed test. */
void *test_array(gfi_arena *arena, size_t bytes);

uint64_t random_next(uint64_t *seed);
double random_normal(uint64_t *seed);
void random_bits(uint64_t *seed, uint8_t *bits, size_t count); /* spare bits become zero */
void add_noise(uint64_t *seed, float *symbols, size_t count, double esn0_db);

/* The payload of the known answers (xorshift32 from 0x9E3779B9), and zlib's CRC-32. */
void known_payload(uint8_t *bits, size_t count);
uint32_t crc32_of(const void *bytes, size_t count);

/* The path of a file in tests/data, or in ../shared. The latter skips the test if that folder is
 * absent. The text lasts until the next call. */
const char *data_path(const char *name);
const char *shared_path(const char *name);

/* Reads a tab-separated file a row at a time. */
typedef struct table {
  FILE *file;
  char *line;
  size_t capacity, count;
  char *cells[32];
} table;
table table_open(const char *path); /* steps over the header line */
bool table_next(table *rows);       /* closes the file at its end */

/* A cell of the current row, in decimal or hexadecimal. */
size_t cell_number(const table *rows, size_t column);
uint32_t cell_hex(const table *rows, size_t column);

/* The mode, or a failed test. */
gfec_mode *mode_named(const char *name);

/* Fails the test unless the mode is refused with a message that holds `words`. */
void assert_mode_refused(const char *mode_name, const char *words);

/* Symbol `index` of a Reed-Solomon stream: 10 bits lowest first, or 8 bits highest first. */
unsigned rs_symbol(const uint8_t *bits, unsigned width, size_t index);
void rs_set_symbol(uint8_t *bits, unsigned width, size_t index, unsigned value);

#endif
