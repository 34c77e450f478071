/* The parity addresses of the DVB codes. */
#ifndef GFI_DVB_CODE_TABLE_H
#define GFI_DVB_CODE_TABLE_H

#include "base/base.h"

typedef struct gfi_dvb_code_row {
  const char *name;
  uint32_t n, k, bch_t;
  /* For each group of 360 information bits: the number of addresses, then the addresses. */
  const uint16_t *addresses;
  size_t length;
} gfi_dvb_code_row;

/* Ends with a row that has no name. */
extern const gfi_dvb_code_row gfi_dvb_code_rows[];

#endif
