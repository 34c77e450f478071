#include "kernels/circulant.h"

typedef uint64_t words;

/* Between a word as a number and as packed bits in memory. */
static words swap_bytes(words value) { return gfi_load_word((const uint8_t *)&value); }

#include "kernels/circulant_lanes.h"

const gfi_circulant_kernels gfi_circulant_generic = {set, run, read_columns, write_columns};
