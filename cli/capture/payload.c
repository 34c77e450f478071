#include "capture/payload.h"

#include "capture/format.h"
#include "common/message.h"

#include <string.h>

payload_kind payload_of_path(const char *path, const options *given) {
  if (given->payload)
    return (payload_kind)given->payload;
  return has_extension(path, ".ts") ? PAYLOAD_TS : PAYLOAD_RAW;
}

const char *payload_extension(payload_kind kind) {
  static const char *const extensions[] = {[PAYLOAD_RAW] = ".bin",
                                           [PAYLOAD_U8] = ".u8",
                                           [PAYLOAD_BBFRAMES] = ".bbframes",
                                           [PAYLOAD_TS] = ".ts"};
  return extensions[kind];
}

static bool begins(const char *text, const char *prefix) {
  return text && !strncmp(text, prefix, strlen(prefix));
}

static bool carries_bbframes(const gfec_mode *mode) {
  const char *name = gfec_mode_name(mode);
  return begins(gfec_mode_value(mode, "standard"), "DVB") || begins(name, "cable-") ||
         begins(name, "mimo-normal") || begins(name, "mimo-short");
}

int payload_choose(options *given, const char *path, const gfec_mode *mode) {
  payload_kind kind = payload_of_path(path, given);
  if (kind >= PAYLOAD_BBFRAMES && !carries_bbframes(mode)) {
    if (given->payload)
      return fail(STATUS_INPUT, "--payload %s is for DVB modes, and %s is not one",
                  kind == PAYLOAD_TS ? "ts" : "bbframes", gfec_mode_name(mode));
    say("%s is not a DVB mode, so %s holds raw bytes", gfec_mode_name(mode), path);
    kind = PAYLOAD_RAW;
  }
  given->payload = (int)kind;
  return STATUS_OK;
}
