/* The mode s2-pl: DVB-S2 and S2X with their framing. It is no gfec_mode, since every frame may have
 * a different one. */
#ifndef CLI_PL_MODE_H
#define CLI_PL_MODE_H

#include "capture/reader.h"
#include "pipeline/batch.h"

#include <jansson.h>

#define PL_NAME "s2-pl"
#define PL_USUAL_ROLLOFF 0.35

enum { PL_VALUES = 256, PL_MAX_MODCODS = 64 };

typedef struct pl_mode {
  double sps, symbol_rate, rolloff; /* 0 where not stated */
  double gold;                      /* negative where not stated */
  size_t pattern_length;
  unsigned pattern[PL_MAX_MODCODS]; /* the PLS values that encode sends, in turn */
} pl_mode;

bool pl_is_named(const char *text);
int pl_parse(pl_mode *mode, const char *text);

/* Takes what the mode does not state from a recording, and `sps` from the two rates. */
int pl_complete(pl_mode *mode, const capture_info *info);

/* The mode of each PLS value, made when it is first needed. Starts zeroed. */
typedef struct pl_modes {
  gfec_mode *mode[PL_VALUES / 2];
} pl_modes;
int pl_mode_of(pl_modes *modes, unsigned pls, const gfec_mode **mode);
void pl_modes_free(pl_modes *modes);

/* What `info` shows. */
int pl_describe(json_t **object, const char *text);

int pl_encode(const char *text, const options *given);
int pl_decode(batch_item *item, reader *input, const char *text, const options *given);

#endif
