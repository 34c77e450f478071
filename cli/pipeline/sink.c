#include "pipeline/sink.h"

#include "capture/bits.h"
#include "capture/payload.h"
#include "common/message.h"
#include "pipeline/ip_packets.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { STREAMS = 256 };

struct sink {
  payload_kind kind;
  bit_writer out;
  packet_writer *pcap; /* in place of `out` */
  gfec_ts_unpacker *ts;
  gfec_gse_unpacker *gse;
  uint8_t *packets; /* of one frame of a transport stream */
  uint64_t not_ip;

  int stream; /* -1 without --stream */
  int first_stream;
  bool seen[STREAMS];
  uint64_t frames;  /* decoded ones; the next three are among them */
  uint64_t skipped; /* of other streams */
  uint64_t refused; /* unusable as this payload */
  uint64_t foreign; /* the same, but of a numbered stream, while the first usable one is sought */
  gfec_error first_refusal;
  gfec_bb_content refused_content;
  char name[PATH_BYTES];
};

static int open_unpacker(sink *out) {
  gfec_error error;
  if (out->stream >= 0 && out->kind < PAYLOAD_BBFRAMES)
    return fail(STATUS_INPUT, "--stream needs --payload ts, pcap, datafields or bbframes");
  if (out->kind == PAYLOAD_PCAP && gfec_gse_unpacker_create(&out->gse, out->stream, &error))
    return fail_library(&error);
  if (out->kind != PAYLOAD_TS)
    return STATUS_OK;
  if (gfec_ts_unpacker_create(&out->ts, out->stream, &error))
    return fail_library(&error);
  out->packets = malloc(GFEC_TS_MAX_RESTORED_BYTES);
  return out->packets ? STATUS_OK : fail_memory();
}

int sink_open(sink **opened, const char *path, const options *given) {
  *opened = NULL;
  sink *out = calloc(1, sizeof *out);
  if (!out)
    return fail_memory();
  out->kind = payload_of_path(path, given);
  out->out.unpacked = out->kind == PAYLOAD_U8;
  out->stream = out->first_stream = (int)given->stream;
  int status = make_path(out->name, "%s", path);
  if (!status)
    status = open_unpacker(out);
  if (!status)
    status = out->gse ? packet_writer_open(&out->pcap, path, LINK_RAW_IP)
                      : output_open(&out->out.file, path, true);
  if (status)
    sink_close(out);
  else
    *opened = out;
  return status;
}

int sink_stream_number(const gfec_mode *mode, const uint8_t *payload) {
  const size_t bits = gfec_mode_size(mode, GFEC_BBFRAME_BITS);
  uint8_t header[GFEC_BB_HEADER_BYTES];
  gfec_bb_info info = {.size = sizeof info, .stream = -1};
  if (bits) {
    gfec_bb_scramble(memcpy(header, payload, sizeof header), 8 * sizeof header);
    gfec_bb_inspect(header, bits, &info, NULL);
  }
  return info.stream;
}

static void note_refusal(sink *out, const gfec_bb_info *info, const gfec_error *error) {
  const bool is_foreign =
      error->status == GFEC_ERROR_UNSUPPORTED && info->stream >= 0 && out->stream < 0;
  if (!out->refused && (!is_foreign || !out->foreign)) {
    out->first_refusal = *error;
    out->refused_content = info->content;
  }
  ++*(is_foreign ? &out->foreign : &out->refused);
}

/* `frame` and `info` are NULL for a lost frame. */
static int write_packets(sink *out, const uint8_t *frame, size_t bits, const gfec_bb_info *info) {
  size_t written = 0;
  gfec_error error;
  const gfec_status outcome = out->gse
                                  ? gfec_gse_unpack(out->gse, frame, bits, &error)
                                  : gfec_ts_unpack(out->ts, frame, bits, out->packets,
                                                   GFEC_TS_MAX_RESTORED_BYTES, &written, &error);
  if (outcome && info)
    note_refusal(out, info, &error);
  return out->gse ? ip_packets_write(out->pcap, out->gse, &out->not_ip)
                  : output_write(out->out.file, out->packets, written);
}

/* Whole frames keep every stream unless one is named; data fields keep the first. */
static bool is_other_stream(sink *out, int number) {
  if (out->first_stream < 0 && out->kind == PAYLOAD_DATAFIELDS)
    out->first_stream = number;
  const bool is_other = number >= 0 && out->first_stream >= 0 && number != out->first_stream;
  out->skipped += is_other;
  return is_other;
}

static int write_decoded(sink *out, uint8_t *frame, size_t bits) {
  gfec_bb_info info = {.size = sizeof info, .stream = -1};
  gfec_error error;
  const bool has_header = !gfec_bb_inspect(frame, bits, &info, &error);
  out->frames++;
  if (info.stream >= 0)
    out->seen[info.stream] = true;
  if (out->ts || out->gse)
    return write_packets(out, frame, bits, &info);
  if (is_other_stream(out, info.stream))
    return STATUS_OK;
  if (out->kind == PAYLOAD_BBFRAMES)
    return output_write(out->out.file, frame, bytes_for(bits));
  if (!has_header)
    note_refusal(out, &info, &error);
  uint8_t *field = frame + GFEC_BB_HEADER_BYTES;
  if (info.data_bits % 8)
    field[info.data_bits / 8] &= (uint8_t)(0xFF00 >> info.data_bits % 8);
  return info.data_bits ? bits_write(&out->out, field, info.data_bits) : STATUS_OK;
}

int sink_frame(sink *out, const gfec_mode *mode, uint8_t *payload, bool ok) {
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  if (out->kind < PAYLOAD_BBFRAMES)
    return bits_write(&out->out, payload, bits);
  gfec_bb_scramble(payload, bits);
  if (ok)
    return write_decoded(out, payload, bits);
  sink_gap(out);
  return out->kind == PAYLOAD_BBFRAMES ? output_write(out->out.file, payload, bytes_for(bits))
                                       : STATUS_OK;
}

void sink_gap(sink *out) {
  if (out->ts || out->gse)
    write_packets(out, NULL, 0, NULL);
}

int sink_flush(sink *out) {
  return out->pcap ? packet_flush(out->pcap) : output_flush(out->out.file);
}

static int explain_crcs(const sink *out) {
  const uint64_t trailing = gfec_ts_count(out->ts, GFEC_TS_TRAILING_CRCS);
  const uint64_t wrong = gfec_ts_count(out->ts, GFEC_TS_CRC_ERRORS);
  if (trailing)
    say("warning: %s: the sender is not standard: it puts each packet's CRC-8 after the packet. "
        "%" PRIu64 " packets were recovered that way",
        out->name, trailing);
  return wrong ? fail(STATUS_FRAMES, "%s: %" PRIu64 " packet%s a wrong CRC-8", out->name, wrong,
                      wrong == 1 ? " has" : "s have")
               : STATUS_OK;
}

static int explain_refusals(const sink *out, uint64_t kept) {
  static const char *const payloads[] = {
      [GFEC_BB_GENERIC_PACKETS] = "--payload datafields writes their data",
      [GFEC_BB_GENERIC_CONTINUOUS] =
          "--payload pcap writes IP packets, --payload datafields any data",
      [GFEC_BB_GSE_HEM] = "--payload pcap writes their IP packets",
      [GFEC_BB_TS] = "--payload ts writes their packets"};
  if (!out->refused)
    return STATUS_OK;
  const bool is_other_content = out->first_refusal.status == GFEC_ERROR_UNSUPPORTED;
  say("%s lacks %" PRIu64 " decoded frames: %s", out->name, out->refused,
      out->first_refusal.message);
  say("%s%s--payload bbframes writes such frames as they are",
      is_other_content ? payloads[out->refused_content] : "", is_other_content ? "; " : "");
  return kept || !is_other_content ? STATUS_FRAMES : STATUS_INPUT;
}

static int explain_streams(const sink *out, uint64_t kept) {
  if (!out->skipped)
    return STATUS_OK;
  char numbers[STREAMS * sizeof ", 255"] = "";
  for (size_t i = 0, length = 0; i < STREAMS; i++)
    if (out->seen[i])
      length += (size_t)snprintf(numbers + length, sizeof numbers - length, "%s%zu",
                                 length ? ", " : "", i);
  if (!kept && !out->refused && out->stream >= 0)
    return fail(STATUS_INPUT, "%s: no frame belongs to stream %d; the signal has %s", out->name,
                out->stream, numbers);
  say("%s: skipped %" PRIu64 " frames of other streams; %s %s", out->name, out->skipped,
      out->stream < 0 ? "--stream chooses one of" : "the signal has", numbers);
  return STATUS_OK;
}

static int explain(sink *out) {
  out->skipped += gfec_ts_count(out->ts, GFEC_TS_OTHER_FRAMES) +
                  gfec_gse_count(out->gse, GFEC_GSE_OTHER_FRAMES);
  const uint64_t kept = out->frames - out->skipped - out->refused - out->foreign;
  *(kept ? &out->skipped : &out->refused) += out->foreign;
  int status = out->gse ? ip_packets_explain(out->gse, out->not_ip, out->name) : explain_crcs(out);
  status = worst_status(status, explain_refusals(out, kept));
  return worst_status(status, explain_streams(out, kept));
}

int sink_close(sink *out) {
  if (!out)
    return STATUS_OK;
  int status = worst_status(bits_close(&out->out), packet_writer_close(out->pcap));
  status = worst_status(status, explain(out));
  gfec_ts_unpacker_destroy(out->ts);
  gfec_gse_unpacker_destroy(out->gse);
  free(out->packets);
  free(out);
  return status;
}
