#include "mode/spec.h"

#include "base/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Not tolower: a mode's name must not depend on the caller's locale. */
static char fold(char c) {
  if (c == '/')
    return '_';
  return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static struct gfi_spec_item *find(gfi_spec *spec, const char *key) {
  for (size_t i = 0; i < spec->count; i++)
    if (!strcmp(spec->items[i].key, key))
      return &spec->items[i];
  return NULL;
}

static gfec_status add_item(gfi_spec *spec, char *folded, const char *typed, gfec_error *error) {
  char *equals = strchr(folded, '=');
  if (!equals || equals == folded || !equals[1])
    return gfi_fail(error, GFEC_ERROR_MODE, "'%.80s' in the mode is not key=value", typed);
  *equals = 0;
  if (find(spec, folded))
    return gfi_fail(error, GFEC_ERROR_MODE, "the mode gives %.80s= twice", folded);
  if (spec->count == GFI_MAX_ITEMS)
    return gfi_fail(error, GFEC_ERROR_MODE, "a mode has at most %d keys", GFI_MAX_ITEMS);
  spec->items[spec->count++] =
      (struct gfi_spec_item){folded, equals + 1, typed + (equals + 1 - folded), false};
  return GFEC_OK;
}

gfec_status gfi_spec_parse(gfi_spec *spec, gfi_arena *arena, const char *text, gfec_error *error) {
  const size_t length = strnlen(text, GFI_MAX_SPEC_BYTES);
  if (length == GFI_MAX_SPEC_BYTES)
    return gfi_fail(error, GFEC_ERROR_MODE, "a mode is shorter than %d bytes", GFI_MAX_SPEC_BYTES);
  char *typed = GFI_NEW(arena, char, 2 * (length + 1));
  if (!typed)
    return gfi_no_memory(error);
  char *folded = typed + length + 1;
  for (size_t i = 0; i < length; i++) {
    typed[i] = (char)(text[i] == ',' ? 0 : text[i]);
    folded[i] = fold(typed[i]);
  }
  *spec = (gfi_spec){.name = folded};
  for (size_t at = strlen(typed) + 1; at <= length; at += strlen(typed + at) + 1)
    GFI_TRY(add_item(spec, folded + at, typed + at, error));
  return GFEC_OK;
}

static const struct gfi_spec_item *use(gfi_spec *spec, const char *key) {
  struct gfi_spec_item *item = find(spec, key);
  if (item)
    item->used = true;
  return item;
}

const char *gfi_spec_text(gfi_spec *spec, const char *key) {
  const struct gfi_spec_item *item = use(spec, key);
  return item ? item->value : NULL;
}

const char *gfi_spec_path(gfi_spec *spec, const char *key) {
  const struct gfi_spec_item *item = use(spec, key);
  return item ? item->typed : NULL;
}

gfec_status gfi_spec_integers(gfi_spec *spec, const char *key, long least, long most, long *values,
                              size_t capacity, size_t *count, gfec_error *error) {
  const char *text = gfi_spec_path(spec, key);
  *count = 0;
  for (const char *at = text; at;) {
    char *end;
    errno = 0;
    const long value = strtol(at, &end, 10);
    if (end == at || (*end && *end != '+') || errno || value < least || value > most)
      return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: expected %s from %ld to %ld", key, text,
                      capacity == 1 ? "a whole number" : "whole numbers joined by +, each", least,
                      most);
    if (*count == capacity)
      return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: too many numbers; the most is %zu", key,
                      text, capacity);
    values[(*count)++] = value;
    at = *end ? end + 1 : NULL;
  }
  return GFEC_OK;
}

gfec_status gfi_spec_integer(gfi_spec *spec, const char *key, long least, long most, long *value,
                             gfec_error *error) {
  size_t count;
  return gfi_spec_integers(spec, key, least, most, value, 1, &count, error);
}

gfec_status gfi_spec_real(gfi_spec *spec, const char *key, double least, double most, double *value,
                          gfec_error *error) {
  const char *text = gfi_spec_path(spec, key);
  if (!text)
    return GFEC_OK;
  const size_t length = strlen(text);
  const char last = text[length - 1];
  const double unit = fold(last) == 'k' ? 1e3 : last == 'M' ? 1e6 : last == 'G' ? 1e9 : 1;
  const double number = unit * gfi_parse_number(text, length - (unit > 1));
  if (!(number >= least && number <= most))
    return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: expected a number from %g to %g", key, text,
                    least, most);
  *value = number;
  return GFEC_OK;
}

gfec_status gfi_spec_choice(gfi_spec *spec, const char *key, const char *choices, int *value,
                            gfec_error *error) {
  const char *text = gfi_spec_text(spec, key);
  if (!text)
    return GFEC_OK;
  int index = 0;
  for (const char *at = choices; *at; index++) {
    const size_t length = strcspn(at, "|");
    if (length == strlen(text) && !strncmp(at, text, length)) {
      *value = index;
      return GFEC_OK;
    }
    at += length + (at[length] == '|');
  }
  return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: expected one of %s", key, text, choices);
}

gfec_status gfi_spec_check_used(const gfi_spec *spec, gfec_error *error) {
  for (size_t i = 0; i < spec->count; i++)
    if (!spec->items[i].used)
      return gfi_fail(error, GFEC_ERROR_MODE, "mode %.80s takes no key '%.80s'", spec->name,
                      spec->items[i].key);
  return GFEC_OK;
}

const char *gfi_spec_after(const char *typed, const char *prefix) {
  for (; *prefix; typed++, prefix++)
    if (fold(*typed) != *prefix)
      return NULL;
  return typed;
}
