#include "sim/cell_keys.h"

#include "common/message.h"
#include "sim/cell.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_SLOTS = 1000000000 };

static const char *skip_blanks(const char *text) { return text + strspn(text, " \t"); }

bool cell_is_named(const char *text) {
  text = skip_blanks(text);
  return !strncasecmp(text, CELL_NAME, strlen(CELL_NAME)) &&
         strchr(",", *skip_blanks(text + strlen(CELL_NAME)));
}

int cell_read_keys(cell_keys *read, const char *name) {
  *read = (cell_keys){.prbs = 273, .layers = 1, .users = 16};
  struct {
    const char *key;
    unsigned *value;
    long min, max;
    bool seen;
  } keys[] = {{"prbs", &read->prbs, 1, CELL_MAX_PRBS, false},
              {"layers", &read->layers, 1, CELL_MAX_LAYERS, false},
              {"users", &read->users, 1, CELL_MAX_USERS, false},
              {"slots", &read->slots, 1, MAX_SLOTS, false},
              {"modes", &read->with_modes, 0, 1, false}};
  const size_t count = sizeof keys / sizeof keys[0];
  for (const char *item = strchr(name, ','); item; item = strchr(item, ',')) {
    item = skip_blanks(item + 1);
    const size_t length = strcspn(item, "=, \t");
    size_t k = 0;
    while (k < count && (strncasecmp(item, keys[k].key, length) != 0 || keys[k].key[length]))
      k++;
    if (k == count)
      return fail(STATUS_INPUT,
                  CELL_NAME " has no key '%.*s'; it has prbs, layers, users, slots and modes",
                  (int)length, item);
    if (keys[k].seen)
      return fail(STATUS_INPUT, "%s= is given twice", keys[k].key);
    keys[k].seen = true;
    const char *equals = skip_blanks(item + length);
    char *end = NULL;
    const long value = *equals == '=' ? strtol(equals + 1, &end, 10) : 0;
    if (!end || end == equals + 1 || !strchr(",", *skip_blanks(end)) || value < keys[k].min ||
        value > keys[k].max)
      return fail(STATUS_INPUT, "'%.*s': %s= takes a whole number from %ld to %ld",
                  (int)strcspn(item, ","), item, keys[k].key, keys[k].min, keys[k].max);
    *keys[k].value = (unsigned)value;
  }
  return STATUS_OK;
}
