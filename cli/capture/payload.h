/* Which kind of payload a file holds, and which modes can carry it. */
#ifndef CLI_PAYLOAD_H
#define CLI_PAYLOAD_H

#include "common/options.h"

/* --payload, or else what the extension says. */
payload_kind payload_of_path(const char *path, const options *given);

/* The extension that a file of this kind gets in an output folder. */
const char *payload_extension(payload_kind kind);

/* Sets given->payload for a file and a mode. Only the DVB codes carry BBFRAMEs: other modes refuse
 * --payload ts and bbframes, and take a .ts file as raw bytes. */
int payload_choose(options *given, const char *path, const gfec_mode *mode);

#endif
