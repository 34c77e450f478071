/* The name "nr-cell" and its keys. */
#ifndef CLI_SIM_CELL_KEYS_H
#define CLI_SIM_CELL_KEYS_H

#include <stdbool.h>

#define CELL_NAME "nr-cell"

typedef struct cell_keys {
  unsigned prbs, layers, users;
  unsigned slots; /* 0: as many as --seconds allows */
  unsigned with_modes;
} cell_keys;

/* Whether the text is that name, with or without keys. */
bool cell_is_named(const char *text);

int cell_read_keys(cell_keys *read, const char *name);

#endif
