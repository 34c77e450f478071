/* Packet files, through libpcap: pcap and pcapng in, pcap out. Only files and pipes are opened,
 * never a network interface. */
#ifndef CLI_CAPTURE_PCAP_H
#define CLI_CAPTURE_PCAP_H

#include "capture/reader.h"

enum { MAX_PACKET_BYTES = 262144 }; /* libpcap's limit */

/* What each packet of a file begins with. */
typedef enum link_type {
  LINK_OTHER,
  LINK_ETHERNET, /* a MAC frame, from its destination address on, without FCS */
  LINK_RAW_IP    /* an IPv4 or IPv6 packet */
} link_type;

typedef struct packet {
  const uint8_t *data;
  size_t bytes;
  uint64_t time_ns;
} packet;

typedef struct packet_reader packet_reader;
typedef struct packet_writer packet_writer;

/* "-" is standard input. The file is protected from being overwritten. */
int packet_reader_open(packet_reader **opened, const char *path);

/* The file's link type. `name`, if not NULL, receives libpcap's description of it. */
link_type packet_reader_link(const packet_reader *in, const char **name);

/* The file's bytes, for progress and for waits. */
reader *packet_reader_input(packet_reader *in);

/* The next packet, valid until the next call; `data` is NULL at the end. An FCS that the file's
 * header declares is removed. A packet that was captured only in part is refused. */
int packet_read(packet_reader *in, packet *next);

/* `in` may be NULL. */
void packet_reader_close(packet_reader *in);

/* Opens `path` as output_open does. `link` is not LINK_OTHER. Times are in nanoseconds for
 * Ethernet, and in the more widely read microseconds for IP, whose packets have up to 65,535 bytes.
 */
int packet_writer_open(packet_writer **opened, const char *path, link_type link);

/* Takes up to MAX_PACKET_BYTES. If the disk fills up, the file ends with a whole packet. */
int packet_write(packet_writer *out, const packet *next);
int packet_flush(packet_writer *out);

/* Flushes and frees. `out` may be NULL. */
int packet_writer_close(packet_writer *out);

#endif
