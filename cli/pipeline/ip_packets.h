/* IP packets between pcap files and the library's GSE packer and unpacker. */
#ifndef CLI_IP_PACKETS_H
#define CLI_IP_PACKETS_H

#include "capture/pcap.h"

#include <gigafec/gse.h>
#include <stdbool.h>

/* Opens a file of IP packets or Ethernet frames. */
int ip_packets_open(packet_reader **opened, const char *path);

/* Moves the file's next packet to the packer, or sets *ended. An Ethernet frame's destination
 * becomes the label; its source, VLAN tags and padding are left out. Packets that are not IP are
 * only added to *skipped. */
int ip_packets_read(packet_reader *in, gfec_gse_packer *packer, uint64_t *skipped, bool *ended);

/* Writes the IP packets of the unpacker's last frame. Other PDUs are only added to *skipped. */
int ip_packets_write(packet_writer *out, gfec_gse_unpacker *unpacker, uint64_t *skipped);

/* Says what the unpacker dropped on the way to the file `name`. */
int ip_packets_explain(const gfec_gse_unpacker *unpacker, uint64_t skipped, const char *name);

#endif
