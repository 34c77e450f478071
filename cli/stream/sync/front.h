/* From samples to symbols, a block at a time: conditioning, timing, and the matched filter. The
 * timing of a block comes from the blocks before and after it, so there is nothing to pull in. */
#ifndef CLI_SYNC_FRONT_H
#define CLI_SYNC_FRONT_H

#include "stream/sync/history.h"

typedef struct tuning {
  conditioning samples;
  double sps; /* exactly 1 for symbols, which are not filtered */
  double rolloff;
  double coherence; /* of the products of the band edges, from 0 to 1 */
} tuning;

typedef struct front front;

/* Gives the symbols from sample `start` on. NULL if memory runs out. */
front *front_open(history *samples, const tuning *tuned, int64_t start);
void front_close(front *stage);

/* The next symbols, which last until the next call; NULL at the end of the input. */
float *front_next(front *stage, size_t *count);

/* The sample that the next symbols will come from. */
int64_t front_position(const front *stage);

typedef struct origin {
  double sample;  /* at the symbol's centre */
  double carrier; /* that was removed there, in cycles a symbol */
} origin;

/* For one of the last 200,000 symbols given out, counted from 0. */
origin front_origin(const front *stage, uint64_t symbol);

/* Tells that a frame was found, and the carrier offset that remained, in cycles a symbol. The mixer
 * follows that slowly, which keeps a drifting signal inside the matched filter. */
void front_settle(front *stage, double offset);

#endif
