#include "sim/checkpoint.h"

#include "capture/output.h"
#include "common/message.h"

#include <errno.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LINE_START "{\"gigafec_sim\":1,"
#define COUNT(member)                                                                              \
  { #member, offsetof(error_counts, member) }

static const struct {
  const char *key;
  size_t offset;
} members[] = {COUNT(frames),     COUNT(frame_errors), COUNT(undetected_errors), COUNT(bits),
               COUNT(bit_errors), COUNT(iterations),   COUNT(symbols),           COUNT(goodput),
               COUNT(codewords),  COUNT(uncorrectable)};
enum { MEMBER_COUNT = sizeof members / sizeof members[0], NAME_BYTES = 1 << 16 };

/* Everything that a frame's outcome depends on. The limits on frames and errors are not part of it,
 * so a finished sweep can be extended. */
static json_t *identity_of(const options *given, const char *mode, double esn0_db) {
  static char name[NAME_BYTES];
  escape_text(name, sizeof name, mode);
  return json_pack(
      "{ss ss sI sI sI si sb sb si sI ss? sI sI si}", "version", gfec_version(), "mode", name,
      "microdecibels", (json_int_t)llround(esn0_db * 1e6), "seed", (json_int_t)given->seed,
      "iterations", (json_int_t)given->iterations, "rule", given->rule == RULE_FAST,
      "no_early_stop", given->no_early_stop, "bsc", given->bsc || !isnan(given->ber), "fading",
      given->fading, "taps", (json_int_t)given->taps, "antennas", given->antennas, "tones",
      (json_int_t)given->tones, "prefix", (json_int_t)given->prefix, "receiver", given->receiver);
}

static int fail_file(const options *given, int status) {
  return fail(status, "--resume %s: %s", given->resume, strerror(errno));
}

int checkpoint_check(const options *given) {
  if (!given->resume)
    return STATUS_OK;
  const int status = output_check(given->resume);
  FILE *file = status ? NULL : fopen(given->resume, "a+");
  if (!file)
    return status ? status : fail_file(given, STATUS_OUTPUT);
  char start[sizeof LINE_START - 1];
  const size_t bytes = fread(start, 1, sizeof start, file);
  fclose(file);
  if (memcmp(start, LINE_START, bytes) != 0)
    return fail(STATUS_INPUT, "%s was not written by sim --resume; name a new file", given->resume);
  return output_protect(given->resume);
}

/* Leaves `counts` alone unless the line is whole: a killed run may have cut it short. */
static void read_line(const char *line, const json_t *identity, error_counts *counts) {
  json_t *record = json_loads(line, 0, NULL);
  bool valid = json_equal(json_object_get(record, "point"), identity);
  error_counts read;
  for (size_t i = 0; i < MEMBER_COUNT; i++) {
    const json_t *number = json_object_get(record, members[i].key);
    const json_int_t value = json_integer_value(number);
    valid &= json_is_integer(number) && value >= 0;
    *(uint64_t *)((char *)&read + members[i].offset) = (uint64_t)value;
  }
  if (valid)
    *counts = read;
  json_decref(record);
}

int checkpoint_load(const options *given, const char *mode, double esn0_db, error_counts *counts) {
  *counts = (error_counts){0};
  if (!given->resume)
    return STATUS_OK;
  FILE *file = fopen(given->resume, "r");
  if (!file)
    return fail_file(given, STATUS_INPUT);
  json_t *identity = identity_of(given, mode, esn0_db);
  char *line = NULL;
  for (size_t capacity = 0; getline(&line, &capacity, file) > 0;)
    read_line(line, identity, counts);
  free(line);
  json_decref(identity);
  fclose(file);
  return STATUS_OK;
}

int checkpoint_save(const options *given, const point *at) {
  if (!given->resume)
    return STATUS_OK;
  json_t *record =
      json_pack("{si so}", "gigafec_sim", 1, "point", identity_of(given, at->mode, at->esn0_db));
  if (!record)
    return fail_memory();
  for (size_t i = 0; i < MEMBER_COUNT; i++) {
    const uint64_t *value = (const uint64_t *)((const char *)&at->counts + members[i].offset);
    json_object_set_new(record, members[i].key, json_integer((json_int_t)*value));
  }
  FILE *file = fopen(given->resume, "a+");
  bool written = file != NULL;
  if (file) {
    const bool cut_short = !fseek(file, -1, SEEK_END) && fgetc(file) != '\n';
    written = !fseek(file, 0, SEEK_END) && (!cut_short || fputc('\n', file) != EOF) &&
              !json_dumpf(record, file, JSON_COMPACT) && fputc('\n', file) != EOF;
    written &= !fclose(file);
  }
  json_decref(record);
  return written ? STATUS_OK : fail_file(given, STATUS_OUTPUT);
}
