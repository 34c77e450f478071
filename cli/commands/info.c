#include "commands/commands.h"
#include "common/message.h"

#include <gigafec/stream.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DIGITS = JSON_REAL_PRECISION(10) };

static json_t *json_text(const char *text) {
  char escaped[4096];
  escape_text(escaped, sizeof escaped, text);
  return json_string(escaped);
}

/* A number or a list where the text is one. */
static json_t *json_value(const char *text) {
  json_t *number = json_loads(text, JSON_DECODE_ANY, NULL);
  if (json_is_number(number) || json_is_array(number))
    return number;
  json_decref(number);
  return json_text(text);
}

/* Prints an object as JSON or as one line a member, and releases it. */
static int print_object(json_t *object, bool as_json) {
  if (!object)
    return fail_memory();
  if (as_json) {
    json_dumpf(object, stdout, JSON_INDENT(2) | DIGITS);
    putchar('\n');
  } else {
    const char *key;
    json_t *value;
    json_object_foreach(object, key, value) {
      printf("%-20s ", key);
      if (json_is_string(value))
        fputs(json_string_value(value), stdout);
      else
        json_dumpf(value, stdout, JSON_ENCODE_ANY | DIGITS);
      putchar('\n');
    }
  }
  json_decref(object);
  return STATUS_OK;
}

/* Adds "NAME:N" and its description to `devices` for each device of a GPU back end. */
static void list_devices(json_t *devices, const char *backend) {
  char name[32], text[512];
  for (unsigned number = 0;; number++) {
    snprintf(name, sizeof name, "%s:%u", backend, number);
    if (gfec_backend_device(name, text, sizeof text, NULL))
      return;
    json_object_set_new(devices, name, json_text(text));
  }
}

static int describe_backends(const options *given) {
  const char *selected;
  gfec_error error;
  if (gfec_backend_select(given->backend, &selected, &error))
    return fail_library(&error);
  json_t *usable = json_array(), *devices = json_object();
  json_t *lines = json_pack("{ss}", "version", gfec_version());
  for (size_t i = 0; gfec_backend_name(i); i++) {
    const char *name = gfec_backend_name(i);
    bool works = !gfec_backend_select(name, NULL, &error);
    if (works)
      json_array_append_new(usable, json_string(name));
    const char *state = strcmp(name, selected) ? "usable" : "selected";
    json_object_set_new(lines, name, json_text(works ? state : error.message));
    list_devices(devices, name);
    json_object_update(lines, devices);
  }
  json_t *summary = json_pack("{sssossso}", "version", gfec_version(), "backends", usable,
                              "selected", selected, "devices", devices);
  json_decref(given->json ? lines : summary);
  return print_object(given->json ? summary : lines, given->json);
}

static int describe_mode(const gfec_mode *mode, bool as_json) {
  static const struct {
    const char *key;
    gfec_size which;
  } sizes[] = {{"payload_bits", GFEC_PAYLOAD_BITS},
               {"coded_bits", GFEC_CODED_BITS},
               {"sent_bits", GFEC_SENT_BITS},
               {"symbols", GFEC_SYMBOLS},
               {"received_symbols", GFEC_RECEIVED_SYMBOLS},
               {"matrix_floats", GFEC_MATRIX_FLOATS}};
  json_t *object = json_pack("{so}", "mode", json_text(gfec_mode_name(mode)));
  for (size_t i = 0; i < sizeof sizes / sizeof sizes[0]; i++) {
    size_t size = gfec_mode_size(mode, sizes[i].which);
    if (size)
      json_object_set_new(object, sizes[i].key, json_integer((json_int_t)size));
  }
  json_object_set_new(object, "threshold_db",
                      json_real(round(100 * gfec_mode_threshold_db(mode)) / 100));
  for (size_t i = 0; gfec_mode_key(mode, i); i++) {
    const char *key = gfec_mode_key(mode, i);
    if (!json_object_get(object, key))
      json_object_set_new(object, key, json_value(gfec_mode_value(mode, key)));
  }
  return print_object(object, as_json);
}

static int print_permutation(const gfec_mode *mode) {
  size_t count = gfec_mode_size(mode, GFEC_SENT_BITS);
  int32_t *indices = malloc(count * sizeof *indices);
  if (!indices)
    return fail_memory();
  gfec_error error;
  int status = gfec_mode_permutation(mode, indices, count, &error) ? fail_library(&error) : 0;
  for (size_t i = 0; i < count && !status; i++)
    printf("%d\n", (int)indices[i]);
  free(indices);
  return status;
}

static int describe_stream(const options *given) {
  if (given->permutation)
    return fail(STATUS_INPUT, "%s is a stream mode, and has no permutation of its own",
                given->operands[0]);
  gfec_stream *stream;
  gfec_error error;
  if (gfec_stream_create(&stream, given->operands[0], GFEC_DESCRIPTION, NULL, &error))
    return fail_library(&error);
  json_t *object = json_pack("{so}", "mode", json_text(gfec_stream_name(stream)));
  const char *key;
  for (size_t i = 0; (key = gfec_stream_key(stream, i)); i++)
    json_object_set_new(object, key, json_value(gfec_stream_value(stream, key)));
  gfec_stream_destroy(stream);
  return print_object(object, given->json);
}

int run_info(const options *given) {
  if (!given->operand_count)
    return given->permutation ? fail(STATUS_INPUT, "--permutation needs a mode")
                              : describe_backends(given);
  if (gfec_stream_family(given->operands[0]))
    return describe_stream(given);
  gfec_mode *mode;
  gfec_error error;
  if (gfec_mode_create(&mode, given->operands[0], &error))
    return fail_library(&error);
  int status = given->permutation ? print_permutation(mode) : describe_mode(mode, given->json);
  gfec_mode_destroy(mode);
  return status;
}
