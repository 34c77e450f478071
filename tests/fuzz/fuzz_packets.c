/* pcap and pcapng files. */
#include "capture/pcap.h"
#include "support.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static uint8_t copy[MAX_PACKET_BYTES];
  packet_reader *in;
  const char *link;
  if (packet_reader_open(&in, fuzz_file("x.pcap", data, size)))
    return 0;
  packet_reader_link(in, &link);
  for (packet next; !packet_read(in, &next) && next.data;) {
    if (next.bytes > size)
      abort();
    memcpy(copy, next.data, next.bytes < sizeof copy ? next.bytes : sizeof copy);
  }
  packet_reader_close(in);
  return 0;
}
