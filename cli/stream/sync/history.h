/* The latest samples of a recording. Acquisition looks ahead and then goes back, so no frame is
 * lost to it, and a pipe works as well as a file. */
#ifndef CLI_SYNC_HISTORY_H
#define CLI_SYNC_HISTORY_H

#include "capture/reader.h"
#include "stream/sync/vector.h"

enum { DC_BLOCK = 256 };

typedef struct history {
  reader *input;
  const vector_loops *loops;
  float complex *ring;
  double complex *totals; /* a ring too: the sum of all samples before each block */
  size_t capacity;        /* a power of 2 */
  int64_t oldest, end;
  float power; /* of the last block */
  bool ended;
} history;

/* What is done to the samples before the matched filter. */
typedef struct conditioning {
  int64_t dc_reach;    /* the DC offset is a mean over so many blocks to each side; 0: none */
  float complex image; /* the share of their conjugate that the samples hold */
  float gain;
  double carrier, phase; /* in turns a sample, and in turns */
} conditioning;

/* Keeps at least `count` samples from now on, within a limit. False if memory runs out. */
bool history_reserve(history *samples, double count);
void history_free(history *samples);

/* A file can be read again, so a steady reader of it needs only a small ring, which stays in the
 * cache. The first shrinks it for reads of up to `count` samples from `start` on, unless it has
 * read too far ahead. The second gets back older samples. Neither does anything for a pipe. */
void history_narrow(history *samples, const conditioning *by, int64_t start, size_t count);
void history_recall(history *samples, int64_t start);

/* Reads until it has the samples before `end`, or the input ends. */
void history_fill(history *samples, int64_t end);

/* Conditions `count` samples, and advances the phase. Those that it does not have become 0. */
void history_read(history *samples, conditioning *by, int64_t start, size_t count, planes out);

/* The dc_reach, from `least` to `most`, that best predicts each block's mean from its neighbours.
 * If `optional`, gives 0 where there is no offset to speak of. */
int64_t history_choose_dc_reach(history *samples, int64_t start, size_t count, int64_t least,
                                int64_t most, bool optional);

#endif
