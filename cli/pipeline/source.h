/* The user side of encode: bits, BBFRAMEs, data fields, a transport stream or IP packets become
 * payloads. */
#ifndef CLI_SOURCE_H
#define CLI_SOURCE_H

#include "capture/reader.h"

typedef struct source source;

/* Follows --payload (or the extension). */
int source_open(source **opened, const char *path, const options *given);

/* Fills in one frame's payload; the mode may differ from frame to frame. Returns false at the end
 * of the input, after an error or after Ctrl-C. */
bool source_frame(source *in, const gfec_mode *mode, uint8_t *payload);

/* The first two bytes of the BBHEADERs that are made from now on. */
void source_set_matype(source *in, uint16_t matype);

reader *source_reader(source *in);

/* Frees, and returns the status of the reading. `in` may be NULL. */
int source_close(source *in);

#endif
