/* The base matrix of the PON LDPC code. A shift of -1 is a zero block. */
#ifndef GFI_PON_TABLE_H
#define GFI_PON_TABLE_H

#include <stdint.h>

enum { GFI_PON_ROWS = 12, GFI_PON_COLUMNS = 69, GFI_PON_LIFTING = 256 };

extern const int16_t gfi_pon_shifts[GFI_PON_ROWS][GFI_PON_COLUMNS];

#endif
