/* Steady tones among the symbols: a transmitter's carrier leak, a receiver's spur, or a DC offset
 * that was moved when the recording was retuned. Each is tracked and subtracted. */
#ifndef GFI_SPURS_H
#define GFI_SPURS_H

#include "dsp/symbol_sync.h"

enum { GFI_MAX_SPURS = 4, GFI_SPUR_SYMBOLS = 8192 /* that the search studies */ };

typedef struct gfi_spurs {
  size_t count;
  struct gfi_spur {
    double frequency;    /* cycles a symbol */
    float complex value; /* at the next symbol */
    float strength;      /* its power when it was found */
  } spur[GFI_MAX_SPURS];
  size_t seen; /* symbols that the values rest on */
} gfi_spurs;

/* Studies the symbols from sample `start` on. The view has an end. False if memory runs out. */
bool gfi_spurs_find(gfi_spurs *spurs, gfi_isa isa, const gfi_sample_view *view,
                    const gfi_tuning *tuning, int64_t start);

void gfi_spurs_cancel(gfi_spurs *spurs, float *pairs, size_t count);

#endif
