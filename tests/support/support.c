#include "support/support.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

_Noreturn void test_abort(const char *what, const char *why) {
  fail_msg("%s: %s", what, why);
  abort();
}

void *test_array(gfi_arena *arena, size_t bytes) {
  void *memory = gfi_alloc(arena, bytes, 1);
  if (!memory)
    test_abort("test_array", "out of memory");
  return memory;
}

uint64_t random_next(uint64_t *seed) {
  uint64_t z = *seed += 0x9E3779B97F4A7C15U;
  z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
  z = (z ^ z >> 27) * 0x94D049BB133111EBU;
  return z ^ z >> 31;
}

double random_normal(uint64_t *seed) {
  const uint64_t bits = random_next(seed);
  const float radius = sqrtf(-2 * logf(((float)(bits >> 24) + 1) * 0x1p-40F));
  return radius * cosf((float)(bits & 0xFFFFFF) * (6.2831853F * 0x1p-24F));
}

void random_bits(uint64_t *seed, uint8_t *bits, size_t count) {
  for (size_t i = 0; i < gfi_bytes(count); i++)
    bits[i] = (uint8_t)random_next(seed);
  gfi_clear_spare_bits(bits, count);
}

void add_noise(uint64_t *seed, float *symbols, size_t count, double esn0_db) {
  const double sigma = sqrt(0.5 * pow(10, -esn0_db / 10));
  for (size_t i = 0; i < 2 * count; i++)
    symbols[i] += (float)(sigma * random_normal(seed));
}

void known_payload(uint8_t *bits, size_t count) {
  uint32_t x = 0x9E3779B9;
  for (size_t i = 0; i < gfi_bytes(count); i++) {
    x ^= x << 13;
    x ^= x >> 17;
    x ^= x << 5;
    bits[i] = (uint8_t)(x >> 24);
  }
  gfi_clear_spare_bits(bits, count);
}

uint32_t crc32_of(const void *bytes, size_t count) {
  uint32_t crc = UINT32_MAX;
  for (size_t i = 0; i < count; i++) {
    crc ^= ((const uint8_t *)bytes)[i];
    for (int bit = 0; bit < 8; bit++)
      crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
  }
  return ~crc;
}

static const char *path_under(const char *variable, const char *fallback, const char *name) {
  static char path[4096];
  const char *folder = getenv(variable);
  snprintf(path, sizeof path, "%s/%s", folder ? folder : fallback, name);
  return path;
}

const char *data_path(const char *name) {
  return path_under("GIGAFEC_TEST_DATA", "tests/data", name);
}

const char *shared_path(const char *name) {
  if (access(path_under("GIGAFEC_TEST_SHARED", "../shared", "vectors"), R_OK) != 0) {
    print_message("skipped: ../shared is absent\n");
    skip();
  }
  return path_under("GIGAFEC_TEST_SHARED", "../shared", name);
}

table table_open(const char *path) {
  table rows = {.file = fopen(path, "r")};
  if (!rows.file || !table_next(&rows))
    test_abort(path, "cannot be read");
  return rows;
}

bool table_next(table *rows) {
  if (getline(&rows->line, &rows->capacity, rows->file) < 0) {
    free(rows->line);
    fclose(rows->file);
    return false;
  }
  rows->line[strcspn(rows->line, "\r\n")] = 0;
  rows->count = 0;
  for (char *cell = rows->line; cell && rows->count < GFI_COUNT(rows->cells);) {
    rows->cells[rows->count++] = cell;
    cell = strchr(cell, '\t');
    if (cell)
      *cell++ = 0;
  }
  return true;
}

size_t cell_number(const table *rows, size_t column) {
  return strtoul(rows->cells[column], NULL, 10);
}

uint32_t cell_hex(const table *rows, size_t column) {
  return (uint32_t)strtoul(rows->cells[column], NULL, 16);
}

gfec_mode *mode_named(const char *name) {
  gfec_mode *mode;
  MUST(gfec_mode_create(&mode, name, &error));
  return mode;
}

void assert_mode_refused(const char *mode_name, const char *words) {
  gfec_mode *mode;
  gfec_error error = {GFEC_OK, "it was accepted"};
  if (gfec_mode_create(&mode, mode_name, &error) == GFEC_OK || !strstr(error.message, words))
    fail_msg("%s: expected '%s', but: %s", mode_name, words, error.message);
}

unsigned rs_symbol(const uint8_t *bits, unsigned width, size_t index) {
  unsigned value = 0;
  for (unsigned b = 0; b < width; b++)
    value |= gfi_bit(bits, index * width + b) << (width == 10 ? b : 7 - b);
  return value;
}

void rs_set_symbol(uint8_t *bits, unsigned width, size_t index, unsigned value) {
  for (unsigned b = 0; b < width; b++)
    gfi_set_bit(bits, index * width + b, value >> (width == 10 ? b : 7 - b) & 1);
}
