/* The 12 LDPC codes of IEEE 802.11, annex F. */
#ifndef GFI_WIFI_CODE_H
#define GFI_WIFI_CODE_H

#include "codes/ldpc/ldpc.h"

typedef enum gfi_wifi_rate {
  GFI_WIFI_1_2,
  GFI_WIFI_2_3,
  GFI_WIFI_3_4,
  GFI_WIFI_5_6,
  GFI_WIFI_RATES
} gfi_wifi_rate;

/* Codewords have 1, 2 or 3 times the shortest length. */
enum { GFI_WIFI_COLUMNS = 24, GFI_WIFI_SHORTEST = 648, GFI_WIFI_LENGTHS = 3 };

/* Every rate is (d - 1) / d. */
static inline size_t gfi_wifi_denominator(gfi_wifi_rate rate) {
  return rate == GFI_WIFI_5_6 ? 6 : 2 + (size_t)rate;
}

/* Shifts by rows, -1 for a zero block. */
extern const int8_t (*const gfi_wifi_shifts[GFI_WIFI_LENGTHS][GFI_WIFI_RATES])[GFI_WIFI_COLUMNS];

gfec_status gfi_wifi_code_create(const gfi_ldpc_code **code, gfi_arena *arena, size_t length,
                                 gfi_wifi_rate rate, gfec_error *error);

#endif
