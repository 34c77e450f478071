/* Steady tones among the symbols: a sender's carrier leak, a receiver's spur, or a DC offset that
 * was moved when the recording was retuned. Each is followed and subtracted. */
#ifndef CLI_SYNC_SPURS_H
#define CLI_SYNC_SPURS_H

#include "stream/sync/front.h"

enum { MAX_SPURS = 4 };

typedef struct spurs {
  size_t count;
  struct spur {
    double frequency;    /* cycles a symbol */
    float complex value; /* at the next symbol */
    float strength;      /* its power when it was found */
  } spur[MAX_SPURS];
  size_t seen; /* symbols that the values rest on */
} spurs;

/* Studies the symbols from sample `start` on. False if memory runs out. */
bool spurs_find(spurs *tones, history *samples, const tuning *tuned, int64_t start);

void spurs_cancel(spurs *tones, float *pairs, size_t count);

#endif
