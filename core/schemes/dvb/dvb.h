/* What the schemes that are built on a DVB code have in common. */
#ifndef GFI_DVB_H
#define GFI_DVB_H

#include "mode/chain.h"
#include "schemes/dvb/code.h"

/* The code's whole FECFRAME, in order, on QPSK. */
gfi_chain_spec gfi_dvb_chain(const gfi_dvb_code *code);

/* Adds the sizes of both codes to the mode's properties. */
gfec_status gfi_dvb_describe(gfec_mode *mode, const gfi_dvb_code *code, gfec_error *error);

/* Writes the points of a row of gfi_apsk_rows as pairs, by label. */
void gfi_dvb_apsk_points(const char *name, float *points);

/* Writes n bits down `columns` columns and reads them by rows. Bit i of a row is from column
 * order[i], which was written starting twist[order[i]] rows down. `twist` may be NULL. */
void gfi_interleave_columns(int32_t *sent, size_t n, size_t columns, const uint8_t *order,
                            const uint8_t *twist);

#endif
