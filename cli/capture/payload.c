#include "capture/payload.h"

#include "capture/format.h"
#include "common/message.h"

payload_kind payload_of_path(const char *path, const options *given) {
  if (given->payload)
    return (payload_kind)given->payload;
  if (has_extension(path, ".pcap") || has_extension(path, ".pcapng"))
    return PAYLOAD_PCAP;
  if (has_extension(path, ".bbframes") || has_extension(path, ".bbframe"))
    return PAYLOAD_BBFRAMES;
  if (has_extension(path, ".datafields"))
    return PAYLOAD_DATAFIELDS;
  return has_extension(path, ".ts") ? PAYLOAD_TS : PAYLOAD_RAW;
}

const char *payload_extension(payload_kind kind) {
  static const char *const extensions[] = {
      [PAYLOAD_RAW] = ".bin", [PAYLOAD_U8] = ".u8",     [PAYLOAD_BBFRAMES] = ".bbframes",
      [PAYLOAD_TS] = ".ts",   [PAYLOAD_PCAP] = ".pcap", [PAYLOAD_DATAFIELDS] = ".datafields"};
  return extensions[kind];
}

int payload_require_bits(payload_kind *kind, const char *path, const char *mode_name,
                         const options *given) {
  *kind = payload_of_path(path, given);
  if (*kind < PAYLOAD_BBFRAMES)
    return STATUS_OK;
  if (given->payload || *kind != PAYLOAD_TS)
    return fail(STATUS_INPUT,
                "%s is not a DVB mode and carries no packets or BBFRAMEs, so the payload cannot be "
                "%s; it takes only --payload raw or u8",
                mode_name, payload_extension(*kind) + 1);
  say("%s is not a DVB mode, so %s holds raw bytes", mode_name, path);
  *kind = PAYLOAD_RAW;
  return STATUS_OK;
}

int payload_choose(options *given, const char *path, const gfec_mode *mode) {
  payload_kind kind = payload_of_path(path, given);
  if (!gfec_mode_size(mode, GFEC_BBFRAME_BITS) &&
      payload_require_bits(&kind, path, gfec_mode_name(mode), given))
    return STATUS_INPUT;
  given->payload = (int)kind;
  return STATUS_OK;
}
