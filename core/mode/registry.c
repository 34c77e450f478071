/* The registry of schemes: lookup by mode name, and suggestions for a wrong name. */
#include "mode/registry.h"

#include <gigafec/stream.h>
#include <string.h>

/* schemes.def has one name per line; `name` stands for the gfi_scheme called gfi_scheme_name. */
#define SCHEME(name) extern const gfi_scheme gfi_scheme_##name;
#include "mode/schemes.def"
#undef SCHEME

static const gfi_scheme *const schemes[] = {
#define SCHEME(name) &gfi_scheme_##name,
#include "mode/schemes.def"
    NULL};

enum { COMPARED = 64, SUGGESTIONS = 3 };

const gfi_scheme *gfi_scheme_find(const char *name) {
  const gfi_scheme *best = NULL;
  for (const gfi_scheme *const *scheme = schemes; *scheme; scheme++) {
    const size_t length = strlen((*scheme)->prefix);
    if (!strncmp(name, (*scheme)->prefix, length) && (!best || length > strlen(best->prefix)))
      best = *scheme;
  }
  return best;
}

const char *gfec_mode_list(size_t index) {
  for (const gfi_scheme *const *scheme = schemes; *scheme; scheme++) {
    if (!(*scheme)->list)
      continue;
    for (size_t i = 0; (*scheme)->list(i); i++)
      if (!index--)
        return (*scheme)->list(i);
  }
  return NULL;
}

/* Levenshtein distance of the two names, without their keys. */
static size_t distance(const char *a, const char *b) {
  const size_t columns = GFI_MIN(strcspn(b, ","), (size_t)COMPARED);
  size_t row[COMPARED + 1];
  for (size_t j = 0; j <= COMPARED; j++)
    row[j] = j;
  for (size_t i = 0; a[i] && i < COMPARED; i++) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < columns; j++) {
      const size_t replaced = diagonal + (a[i] != b[j]);
      diagonal = row[j + 1];
      const size_t skipped = GFI_MIN(row[j], diagonal) + 1;
      row[j + 1] = GFI_MIN(replaced, skipped);
    }
  }
  return row[columns];
}

gfec_status gfi_unknown_mode(const gfi_spec *spec, gfec_error *error) {
  const char *nearest[SUGGESTIONS + 1] = {"", "", ""};
  size_t distances[SUGGESTIONS + 1] = {SIZE_MAX, SIZE_MAX, SIZE_MAX};
  size_t modes = 0, streams = 0;
  for (const char *name;
       (name = gfec_mode_list(modes++)) || (name = gfec_stream_list(streams++));) {
    /* A substring of a name, such as kp4, counts as an exact match. */
    const size_t d = strstr(name, spec->name) ? 0 : distance(spec->name, name);
    size_t at = SUGGESTIONS;
    for (; at && d < distances[at - 1]; at--) {
      nearest[at] = nearest[at - 1];
      distances[at] = distances[at - 1];
    }
    nearest[at] = name;
    distances[at] = d;
  }
  return gfi_fail(error, GFEC_ERROR_MODE, "unknown mode '%.80s'; the nearest are %s, %s and %s",
                  spec->name, nearest[0], nearest[1], nearest[2]);
}
