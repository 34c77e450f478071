/* The tables behind the DVB modes. Each ends with a row that has no name. */
#ifndef GFI_DVB_TABLE_H
#define GFI_DVB_TABLE_H

#include "base/base.h"

enum { GFI_DVB_MODES = 256, GFI_MAX_RINGS = 8, GFI_MAX_TWIST_COLUMNS = 24 };

typedef struct gfi_dvb_mode_row {
  const char *name, *code;
  unsigned label_bits;
  unsigned pls_code;   /* with pilots off; 0 for T2 and C2 */
  double threshold_db; /* the standard's where it gives one, otherwise measured */
  const char *apsk;    /* NULL: square QAM, or pi/2-BPSK */
  /* NULL: none. S2 and S2X: the column of each label bit. T2 and C2: a row of gfi_twist_rows, or
   * "parity" for the parity interleaver alone. */
  const char *interleaver;
} gfi_dvb_mode_row;

typedef struct gfi_apsk_row {
  const char *name;
  unsigned bits;
  /* Each label has a ring, and an angle in units of pi / half_turn. Where half_turn is 0 it has I
   * and Q instead, in units of 0.0001, as the standard lists them. */
  unsigned half_turn;
  const int16_t (*labels)[2];
  double radii[GFI_MAX_RINGS];
} gfi_apsk_row;

typedef struct gfi_vlsnr_row {
  const char *name;
  unsigned shortened, puncture_period, punctured, repeat;
} gfi_vlsnr_row;

typedef struct gfi_twist_row {
  const char *name;
  unsigned columns;
  uint8_t twist[GFI_MAX_TWIST_COLUMNS], demux[GFI_MAX_TWIST_COLUMNS];
} gfi_twist_row;

extern const gfi_dvb_mode_row gfi_dvb_mode_rows[GFI_DVB_MODES + 1];
extern const gfi_apsk_row gfi_apsk_rows[];
extern const gfi_vlsnr_row gfi_vlsnr_rows[];
extern const gfi_twist_row gfi_twist_rows[];

#endif
