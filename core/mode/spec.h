/* The parser of mode strings: a name and ",key=value" items. */
#ifndef GFI_SPEC_H
#define GFI_SPEC_H

#include "base/base.h"

enum { GFI_MAX_ITEMS = 24, GFI_MAX_SPEC_BYTES = 65536 };

/* `name`, `key` and `value` are normalised: in lower case, with '/' replaced by '_'. `typed` is the
 * value as given. Blanks around the name, the keys and the values are dropped. */
typedef struct gfi_spec {
  const char *name;
  const char *canonical; /* the normalised name, then the items as given */
  size_t count;
  struct gfi_spec_item {
    const char *key, *value, *typed;
    bool used;
  } items[GFI_MAX_ITEMS];
} gfi_spec;

gfec_status gfi_spec_parse(gfi_spec *spec, gfi_arena *arena, const char *text, gfec_error *error);

/* A key's value, normalised (_text) or as given (_path). NULL if the key is absent. */
const char *gfi_spec_text(gfi_spec *spec, const char *key);
const char *gfi_spec_path(gfi_spec *spec, const char *key);

/* These leave *value, the default, unchanged if the key is absent. An integer may be written as
 * gfi_parse_number takes it, such as 0x4601 or 1e3. `choices` is like "a|b|c". */
gfec_status gfi_spec_integer(gfi_spec *spec, const char *key, long min, long max, long *value,
                             gfec_error *error);
gfec_status gfi_spec_choice(gfi_spec *spec, const char *key, const char *choices, int *value,
                            gfec_error *error);

/* A decimal number, with an optional k, M or G for thousands, millions or billions. */
gfec_status gfi_spec_real(gfi_spec *spec, const char *key, double min, double max, double *value,
                          gfec_error *error);

/* A list such as 8+19+13, of at most `capacity` numbers. *count is 0 where the key is absent. */
gfec_status gfi_spec_integers(gfi_spec *spec, const char *key, long min, long max, long *values,
                              size_t capacity, size_t *count, gfec_error *error);

/* Refuses a key that the scheme did not ask for. */
gfec_status gfi_spec_check_used(const gfi_spec *spec, gfec_error *error);

/* The text after `prefix`, a normalised name, in a mode string as typed; NULL if the string does
 * not begin with that name. */
const char *gfi_spec_after(const char *typed, const char *prefix);

#endif
