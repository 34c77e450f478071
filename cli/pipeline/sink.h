/* The user side of decode: payloads become bits, BBFRAMEs, data fields, a transport stream or IP
 * packets. */
#ifndef CLI_SINK_H
#define CLI_SINK_H

#include "common/options.h"

typedef struct sink sink;

/* Follows --payload (or the extension) and --stream. */
int sink_open(sink **opened, const char *path, const options *given);

/* The DVB input stream that a good payload belongs to, or -1 if it names none. */
int sink_stream_number(const gfec_mode *mode, const uint8_t *payload);

/* Takes the next frame's payload, which it may change. The mode may differ from frame to frame. */
int sink_frame(sink *out, const gfec_mode *mode, uint8_t *payload, bool ok);

/* Notes that frames are missing before the next one. */
void sink_gap(sink *out);

int sink_flush(sink *out);

/* Says what was dropped, and frees. `out` may be NULL. */
int sink_close(sink *out);

#endif
