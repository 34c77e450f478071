/* Which kind of payload a file holds, and which modes can carry it. */
#ifndef CLI_PAYLOAD_H
#define CLI_PAYLOAD_H

#include "common/options.h"

/* --payload, or else what the extension says. */
payload_kind payload_of_path(const char *path, const options *given);

/* The extension that a file of this kind gets in an output folder. */
const char *payload_extension(payload_kind kind);

/* The payload of a mode without BBFRAMEs: raw or u8. A .ts file is taken as raw bytes, and the
 * other kinds are refused. */
int payload_require_bits(payload_kind *kind, const char *path, const char *mode_name,
                         const options *given);

/* Sets given->payload for a file and a mode. Only the DVB codes carry BBFRAMEs. */
int payload_choose(options *given, const char *path, const gfec_mode *mode);

#endif
