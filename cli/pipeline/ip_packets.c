#include "pipeline/ip_packets.h"

#include "common/message.h"

#include <inttypes.h>
#include <string.h>

enum { IPV4_HEADER = 20, IPV6_HEADER = 40, MAC_BYTES = 6, TYPE_BYTES = 2, TAG_BYTES = 4 };
enum { VLAN = 0x8100, OUTER_VLAN = 0x88A8 };

static uint16_t big_endian(const uint8_t *pair) { return (uint16_t)(pair[0] << 8 | pair[1]); }

/* The EtherType that a packet's version implies, or 0 if it is not IP. */
static uint16_t ip_type(const uint8_t *data, size_t bytes) {
  const unsigned version = bytes ? data[0] >> 4 : 0;
  return version == 4 ? GFEC_GSE_IPV4 : version == 6 ? GFEC_GSE_IPV6 : 0;
}

static bool is_ip(const gfec_gse_pdu *pdu) {
  return pdu->type && pdu->type == ip_type(pdu->data, pdu->bytes);
}

int ip_packets_open(packet_reader **opened, const char *path) {
  const char *link;
  const int status = packet_reader_open(opened, path);
  if (!status && packet_reader_link(*opened, &link) == LINK_OTHER)
    return fail(STATUS_INPUT, "%s holds packets of the link type %s, not raw IP or Ethernet", path,
                link);
  return status;
}

/* A length field of 0, which segmentation offload leaves, says nothing. */
static size_t unpadded_bytes(const gfec_gse_pdu *pdu) {
  const uint8_t *ip = pdu->data;
  if (!is_ip(pdu) || pdu->bytes < IPV4_HEADER)
    return pdu->bytes;
  const bool is_v4 = pdu->type == GFEC_GSE_IPV4;
  const size_t field = big_endian(ip + (is_v4 ? 2 : 4)), stated = field + (is_v4 ? 0 : IPV6_HEADER);
  return field && stated >= IPV4_HEADER && stated < pdu->bytes ? stated : pdu->bytes;
}

static gfec_gse_pdu pdu_of_frame(const packet *frame) {
  gfec_gse_pdu pdu = {.size = sizeof pdu, .label_bytes = MAC_BYTES};
  for (size_t at = 2 * MAC_BYTES; at + TYPE_BYTES <= frame->bytes; at += TAG_BYTES) {
    const uint16_t type = big_endian(frame->data + at);
    if (type == VLAN || type == OUTER_VLAN)
      continue;
    static const uint8_t no_address[MAC_BYTES]; /* as on a loopback; GSE forbids that label */
    memcpy(pdu.label, frame->data, MAC_BYTES);
    pdu.label_bytes = memcmp(pdu.label, no_address, MAC_BYTES) ? MAC_BYTES : 0;
    pdu.type = type;
    pdu.data = frame->data + at + TYPE_BYTES;
    pdu.bytes = frame->bytes - at - TYPE_BYTES;
    pdu.bytes = unpadded_bytes(&pdu);
    break;
  }
  return pdu;
}

int ip_packets_read(packet_reader *in, gfec_gse_packer *packer, uint64_t *skipped, bool *ended) {
  packet next;
  const int status = packet_read(in, &next);
  *ended = !next.data;
  if (*ended)
    return status;
  const gfec_gse_pdu pdu = packet_reader_link(in, NULL) == LINK_ETHERNET
                               ? pdu_of_frame(&next)
                               : (gfec_gse_pdu){.size = sizeof pdu,
                                                .data = next.data,
                                                .bytes = next.bytes,
                                                .type = ip_type(next.data, next.bytes)};
  gfec_error error;
  *skipped += !is_ip(&pdu);
  *ended = is_ip(&pdu) && gfec_gse_put(packer, &pdu, &error);
  return *ended ? fail(STATUS_INPUT, "%s: %s", reader_name(packet_reader_input(in)), error.message)
                : STATUS_OK;
}

int ip_packets_write(packet_writer *out, gfec_gse_unpacker *unpacker, uint64_t *skipped) {
  gfec_gse_pdu pdu = {.size = sizeof pdu};
  int status = STATUS_OK;
  while (!status && !gfec_gse_next(unpacker, &pdu, NULL)) {
    if (is_ip(&pdu))
      status = packet_write(out, &(packet){.data = pdu.data, .bytes = pdu.bytes});
    else
      ++*skipped;
  }
  return status;
}

int ip_packets_explain(const gfec_gse_unpacker *unpacker, uint64_t skipped, const char *name) {
  static const struct {
    gfec_gse_counter counter;
    const char *cause;
  } losses[] = {{GFEC_GSE_CRC_ERRORS, "with a wrong CRC-32"},
                {GFEC_GSE_INCOMPLETE, "whose start or end is missing"},
                {GFEC_GSE_MALFORMED, "with an impossible length"}};
  int status = STATUS_OK;
  for (size_t i = 0; i < sizeof losses / sizeof losses[0]; i++) {
    const uint64_t count = gfec_gse_count(unpacker, losses[i].counter);
    if (count)
      status = fail(STATUS_FRAMES, "%s lacks %" PRIu64 " GSE packet%s %s", name, count,
                    count == 1 ? "" : "s", losses[i].cause);
  }
  const uint64_t wrong = gfec_gse_count(unpacker, GFEC_GSE_WRONG_LENGTHS);
  if (wrong)
    say("warning: %s: the total length of %" PRIu64 " packets is wrong, but their CRC-32 is right",
        name, wrong);
  if (skipped)
    say("%s: skipped %" PRIu64 " PDUs that are not IPv4 or IPv6", name, skipped);
  if (gfec_gse_count(unpacker, GFEC_GSE_PDUS) == skipped && (skipped || status))
    return fail(STATUS_FRAMES,
                "%s has no packets; if the stream is not IP over GSE, try --payload datafields",
                name);
  return status;
}
