#include "mode/spec.h"

#include "base/text.h"

#include <math.h>
#include <string.h>

#define BLANKS " \t\r\n"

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

/* Copies `text` without the blanks around its name, keys and values. A value, such as a path, may
 * hold blanks and '='. Returns the new length. */
static size_t drop_blanks(char *copy, const char *text) {
  size_t length = 0;
  for (bool in_value = false;; text++) {
    text += strspn(text, BLANKS);
    const size_t part = strcspn(text, in_value ? "," : ",=");
    size_t kept = part;
    while (kept && strchr(BLANKS, text[kept - 1]))
      kept--;
    memcpy(copy + length, text, kept);
    length += kept;
    text += part;
    copy[length] = *text;
    if (!*text)
      return length;
    length++;
    in_value = *text == '=';
  }
}

gfec_status gfi_spec_parse(gfi_spec *spec, gfi_arena *arena, const char *text, gfec_error *error) {
  const size_t bytes = strnlen(text, GFI_MAX_SPEC_BYTES) + 1;
  if (bytes > GFI_MAX_SPEC_BYTES)
    return gfi_fail(error, GFEC_ERROR_MODE, "a mode is shorter than %d bytes", GFI_MAX_SPEC_BYTES);
  char *canonical = GFI_NEW(arena, char, 3 * bytes);
  if (!canonical)
    return gfi_no_memory(error);
  char *typed = canonical + bytes, *folded = typed + bytes;
  const size_t length = drop_blanks(canonical, text);
  for (size_t i = 0; i < length; i++) {
    typed[i] = (char)(canonical[i] == ',' ? 0 : canonical[i]);
    folded[i] = fold(typed[i]);
  }
  for (size_t i = 0; folded[i]; i++)
    canonical[i] = folded[i];
  *spec = (gfi_spec){.name = folded, .canonical = canonical};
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

gfec_status gfi_spec_integers(gfi_spec *spec, const char *key, long min, long max, long *values,
                              size_t capacity, size_t *count, gfec_error *error) {
  const char *text = gfi_spec_path(spec, key);
  *count = 0;
  for (const char *at = text; at;) {
    at += strspn(at, BLANKS);
    /* A '+' at the start of a number is its sign. */
    const char *end = at + (*at == '+') + strcspn(at + (*at == '+'), "+" BLANKS);
    const double value = gfi_parse_number(at, (size_t)(end - at));
    end += strspn(end, BLANKS);
    if ((*end && *end != '+') || !(value >= (double)min && value <= (double)max) ||
        value != floor(value))
      return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: expected %s from %ld to %ld", key, text,
                      capacity == 1 ? "a whole number" : "whole numbers joined by +, each", min,
                      max);
    if (*count == capacity)
      return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: too many numbers; the most is %zu", key,
                      text, capacity);
    values[(*count)++] = (long)value;
    at = *end ? end + 1 : NULL;
  }
  return GFEC_OK;
}

gfec_status gfi_spec_integer(gfi_spec *spec, const char *key, long min, long max, long *value,
                             gfec_error *error) {
  size_t count;
  return gfi_spec_integers(spec, key, min, max, value, 1, &count, error);
}

gfec_status gfi_spec_real(gfi_spec *spec, const char *key, double min, double max, double *value,
                          gfec_error *error) {
  const char *text = gfi_spec_path(spec, key);
  if (!text)
    return GFEC_OK;
  const size_t length = strlen(text);
  const char last = fold(text[length - 1]); /* letter case is free, so m is mega too */
  const double unit = last == 'k' ? 1e3 : last == 'm' ? 1e6 : last == 'g' ? 1e9 : 1;
  const double number = unit * gfi_parse_number(text, length - (unit > 1));
  if (!(number >= min && number <= max))
    return gfi_fail(error, GFEC_ERROR_MODE, "%s=%.80s: expected a number from %g to %g", key, text,
                    min, max);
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
  for (typed += strspn(typed, BLANKS); *prefix; typed++, prefix++)
    if (fold(*typed) != *prefix)
      return NULL;
  return typed + strspn(typed, BLANKS);
}
