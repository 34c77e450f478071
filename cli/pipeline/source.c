#include "pipeline/source.h"

#include "capture/bits.h"
#include "capture/payload.h"
#include "common/message.h"
#include "pipeline/ip_packets.h"

#include <stdlib.h>
#include <string.h>

enum { SYNC_BYTE = 0x47 };

struct source {
  reader *input;
  payload_kind kind;
  int status;
  bool ended;
  bit_reader bits;

  packet_reader *pcap; /* owns `input` */
  gfec_gse_packer *gse;
  uint64_t not_ip;

  gfec_ts_packer *packer;
  uint16_t matype;
  uint64_t packets_read;
  size_t waiting; /* bytes in `packets` */
  uint8_t packets[GFEC_TS_MAX_BYTES];
};

static int open_pcap(source *in, const char *path) {
  gfec_error error;
  const int status = ip_packets_open(&in->pcap, path);
  if (status)
    return status;
  in->input = packet_reader_input(in->pcap);
  return gfec_gse_packer_create(&in->gse, &error) ? fail_library(&error) : STATUS_OK;
}

int source_open(source **opened, const char *path, const options *given) {
  *opened = NULL;
  source *in = calloc(1, sizeof *in);
  if (!in)
    return fail_memory();
  in->kind = payload_of_path(path, given);
  in->matype = GFEC_TS_MATYPE;
  gfec_error error;
  int status = in->kind == PAYLOAD_PCAP ? open_pcap(in, path) : reader_open_bytes(&in->input, path);
  in->bits = (bit_reader){.input = in->input, .unpacked = in->kind == PAYLOAD_U8};
  if (!status && in->kind == PAYLOAD_TS &&
      gfec_ts_packer_create(&in->packer, GFEC_TS_NORMAL, &error))
    status = fail_library(&error);
  if (status)
    source_close(in);
  else
    *opened = in;
  return status;
}

void source_set_matype(source *in, uint16_t matype) { in->matype = matype; }

static bool read_packet(source *in, uint8_t *bytes) {
  size_t got = reader_bytes(in->input, bytes, GFEC_TS_PACKET_BYTES);
  if (got && bytes[0] != SYNC_BYTE)
    in->status =
        fail(STATUS_INPUT,
             "%s is not a transport stream of 188-byte packets: byte %llu is not the sync "
             "byte 0x47; --payload raw takes any bytes",
             reader_name(in->input), (unsigned long long)(in->packets_read * GFEC_TS_PACKET_BYTES));
  else if (got && got < GFEC_TS_PACKET_BYTES && !reader_status(in->input))
    in->status = fail(STATUS_FRAMES, "%s ends inside a packet: its last %zu bytes are left out",
                      reader_name(in->input), got);
  in->packets_read++;
  in->ended = in->status || got < GFEC_TS_PACKET_BYTES;
  return !in->ended;
}

static bool pack_frame(source *in, uint8_t *payload, size_t bits) {
  /* No more than a frame can take, so that a live stream is not held up. */
  while (!in->ended && in->waiting < bits / 8 && in->waiting < sizeof in->packets &&
         read_packet(in, in->packets + in->waiting))
    in->waiting += GFEC_TS_PACKET_BYTES;
  size_t taken = 0;
  gfec_error error;
  gfec_status status =
      gfec_ts_pack(in->packer, in->packets, in->waiting, &taken, in->matype, payload, bits, &error);
  if (status && status != GFEC_AGAIN)
    in->status = fail_library(&error);
  in->waiting -= taken;
  memmove(in->packets, in->packets + taken, in->waiting);
  return !status;
}

static bool read_frame(source *in, uint8_t *payload, size_t bits) {
  size_t got = in->ended ? 0 : bits_read(&in->bits, payload, bits);
  in->ended = got < bits;
  return got;
}

static bool pack_ip(source *in, uint8_t *payload, size_t bits) {
  while (!in->ended && gfec_gse_waiting(in->gse) < bits / 8 - GFEC_BB_HEADER_BYTES)
    in->status = ip_packets_read(in->pcap, in->gse, &in->not_ip, &in->ended);
  return !gfec_gse_pack(in->gse, in->matype, payload, bits, NULL);
}

/* Data fields have whole bytes, even where the frame has not. */
static bool wrap_field(source *in, uint8_t *payload, size_t bits) {
  const size_t room = bits / 8 - GFEC_BB_HEADER_BYTES;
  const size_t got = in->ended ? 0 : reader_bytes(in->input, payload + GFEC_BB_HEADER_BYTES, room);
  in->ended = got < room;
  return got && !gfec_bb_wrap(payload, bits, 8 * got, in->matype, NULL);
}

bool source_frame(source *in, const gfec_mode *mode, uint8_t *payload) {
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  bool made = in->kind == PAYLOAD_TS           ? pack_frame(in, payload, bits)
              : in->kind == PAYLOAD_PCAP       ? pack_ip(in, payload, bits)
              : in->kind == PAYLOAD_DATAFIELDS ? wrap_field(in, payload, bits)
              : in->kind == PAYLOAD_BBFRAMES   ? read_frame(in, payload, 8 * bytes_for(bits))
                                               : read_frame(in, payload, bits);
  if (made && in->kind >= PAYLOAD_BBFRAMES)
    gfec_bb_scramble(payload, bits);
  return made && !reader_status(in->input);
}

reader *source_reader(source *in) { return in->input; }

int source_close(source *in) {
  if (!in)
    return STATUS_OK;
  int status = worst_status(in->status, in->bits.status);
  if (in->input)
    status = worst_status(status, reader_status(in->input));
  if (in->not_ip)
    say("warning: %s: skipped %llu packets that are not IPv4 or IPv6", reader_name(in->input),
        (unsigned long long)in->not_ip);
  gfec_ts_packer_destroy(in->packer);
  gfec_gse_packer_destroy(in->gse);
  if (in->pcap)
    packet_reader_close(in->pcap);
  else
    reader_close(in->input);
  free(in);
  return status;
}
