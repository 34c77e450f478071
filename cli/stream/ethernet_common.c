#include "stream/ethernet_common.h"
#include "capture/payload.h"
#include "common/message.h"

#include <string.h>
#include <strings.h>

int eth_check_payload(const char *path, const options *given) {
  const payload_kind kind = payload_of_path(path, given);
  if (kind != PAYLOAD_PCAP && (given->payload || kind != PAYLOAD_RAW))
    return fail(STATUS_INPUT, "Ethernet frames go in pcap files: use a name that ends in .pcap, or "
                              "--payload pcap");
  return STATUS_OK;
}

bool eth_has_key(const char *name, const char *key) {
  for (const char *item = strchr(name, ','); item; item = strchr(item, ',')) {
    item += 1 + strspn(item + 1, " ");
    if (strcspn(item, " =") == strlen(key) && !strncasecmp(item, key, strlen(key)))
      return true;
  }
  return false;
}

int eth_stated_format(gfec_stream_format *format, const char *name, const options *given) {
  *format = given->format == FORMAT_BITS ? GFEC_STREAM_BITS
            : given->format == FORMAT_U8 ? GFEC_STREAM_U8
                                         : GFEC_STREAM_DEFAULT;
  if (given->format && !*format)
    return fail(STATUS_INPUT, "Ethernet lanes hold no I/Q pairs or LLRs: in place of --format, add "
                              "format=bits, lsb, sym, f32, i16 or i8 to the mode");
  if (!eth_has_key(name, "format"))
    return STATUS_OK;
  gfec_stream *about;
  gfec_error error;
  char extension[16];
  if (gfec_stream_create(&about, name, GFEC_DESCRIPTION, NULL, &error))
    return fail_library(&error);
  snprintf(extension, sizeof extension, "x.%s", gfec_stream_value(about, "format"));
  *format = lane_format_of_path(extension);
  gfec_stream_destroy(about);
  return STATUS_OK;
}
