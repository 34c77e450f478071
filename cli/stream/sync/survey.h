/* Studies a stretch of a recording, and proposes how to tune the front end. */
#ifndef CLI_SYNC_SURVEY_H
#define CLI_SYNC_SURVEY_H

#include "stream/sync/front.h"
#include "stream/sync/spectrum.h"

enum { MAX_TUNINGS = MAX_BANDS + 2 };

typedef struct proposals {
  size_t count;
  tuning tuning[MAX_TUNINGS]; /* the likeliest first */
} proposals;

/* The samples that a survey studies. In both functions `sps` and `rolloff` are 0 if unknown. */
size_t survey_length(double sps);

/* False if memory runs out. */
bool survey(history *samples, int64_t start, double sps, double rolloff, proposals *found);

#endif
