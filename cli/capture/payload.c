#include "capture/payload.h"

#include "capture/format.h"
#include "common/message.h"

payload_kind payload_of_path(const char *path, const options *given) {
  if (given->payload)
    return (payload_kind)given->payload;
  if (has_extension(path, ".pcap") || has_extension(path, ".pcapng"))
    return PAYLOAD_PCAP;
  return has_extension(path, ".ts") ? PAYLOAD_TS : PAYLOAD_RAW;
}

const char *payload_extension(payload_kind kind) {
  static const char *const extensions[] = {[PAYLOAD_RAW] = ".bin",
                                           [PAYLOAD_U8] = ".u8",
                                           [PAYLOAD_BBFRAMES] = ".bbframes",
                                           [PAYLOAD_TS] = ".ts",
                                           [PAYLOAD_PCAP] = ".pcap"};
  return extensions[kind];
}

int payload_choose(options *given, const char *path, const gfec_mode *mode) {
  payload_kind kind = payload_of_path(path, given);
  if (kind == PAYLOAD_PCAP)
    return fail(STATUS_INPUT,
                "%s carries no packets for a pcap file; --payload raw takes %s as plain bytes",
                gfec_mode_name(mode), path);
  if (kind >= PAYLOAD_BBFRAMES && !gfec_mode_size(mode, GFEC_BBFRAME_BITS)) {
    if (given->payload)
      return fail(STATUS_INPUT, "--payload %s is for DVB modes, and %s is not one",
                  kind == PAYLOAD_TS ? "ts" : "bbframes", gfec_mode_name(mode));
    say("%s is not a DVB mode, so %s holds raw bytes", gfec_mode_name(mode), path);
    kind = PAYLOAD_RAW;
  }
  given->payload = (int)kind;
  return STATUS_OK;
}
