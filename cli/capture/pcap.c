/* libpcap works on a FILE. The FILEs here are views of `stream` and `output`, so packet files get
 * the same protection and the same messages as all others. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): fopencookie is an extension */
#include "capture/pcap.h"

#include "capture/output.h"
#include "capture/stream.h"
#include "common/message.h"

#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <stdlib.h>

enum { RECORD_HEADER_BYTES = 16, FLUSH_BYTES = 1 << 19, NS_PER_SECOND = 1000000000 };

struct packet_reader {
  stream *in;
  pcap_t *pcap;
  size_t fcs_bytes;
  uint64_t count;
};

struct packet_writer {
  bool has_packets;
  output *file;
  pcap_t *pcap;
  pcap_dumper_t *dumper;
  int status;
  size_t buffered;
  /* So long that stdio never flushes by itself, which it would do inside a packet. */
  char buffer[FLUSH_BYTES + 2 * MAX_PACKET_BYTES];
};

static ssize_t read_stream(void *in, char *bytes, size_t count) {
  return (ssize_t)stream_read(in, bytes, count);
}

static int start_reading(packet_reader *reader) {
  FILE *view = fopencookie(reader->in, "r", (cookie_io_functions_t){.read = read_stream});
  if (!view)
    return fail_memory();
  char why[PCAP_ERRBUF_SIZE];
  reader->pcap = pcap_fopen_offline_with_tstamp_precision(view, PCAP_TSTAMP_PRECISION_NANO, why);
  if (!reader->pcap) {
    fclose(view);
    return reader->in->status
               ? reader->in->status
               : fail(STATUS_INPUT, "%s is not a pcap or pcapng file: %s", reader->in->name, why);
  }
  const unsigned extension = (unsigned)pcap_datalink_ext(reader->pcap);
  if (LT_FCS_LENGTH_PRESENT(extension))
    reader->fcs_bytes = 2 * LT_FCS_LENGTH(extension);
  return STATUS_OK;
}

int packet_reader_open(packet_reader **opened, const char *path) {
  *opened = NULL;
  packet_reader *reader = calloc(1, sizeof *reader);
  if (!reader)
    return fail_memory();
  int status = stream_open(&reader->in, path);
  if (!status)
    status = start_reading(reader);
  if (status)
    packet_reader_close(reader);
  else
    *opened = reader;
  return status;
}

link_type packet_reader_link(const packet_reader *in, const char **name) {
  const int link = pcap_datalink(in->pcap);
  if (name)
    *name = pcap_datalink_val_to_description_or_dlt(link);
  if (link == DLT_RAW || link == DLT_IPV4 || link == DLT_IPV6)
    return LINK_RAW_IP;
  return link == DLT_EN10MB ? LINK_ETHERNET : LINK_OTHER;
}

int packet_read(packet_reader *in, packet *next) {
  struct pcap_pkthdr *header;
  const u_char *data;
  *next = (packet){0};
  const int outcome = pcap_next_ex(in->pcap, &header, &data);
  if (in->in->status || outcome == PCAP_ERROR_BREAK)
    return in->in->status;
  in->count++;
  if (outcome != 1)
    return fail(STATUS_INPUT, "%s, packet %" PRIu64 ": %s", in->in->name, in->count,
                pcap_geterr(in->pcap));
  if (header->caplen < header->len)
    return fail(STATUS_INPUT,
                "%s, packet %" PRIu64 ": only %u of its %u bytes were captured; capture again "
                "without a snapshot length",
                in->in->name, in->count, header->caplen, header->len);
  *next = (packet){.data = data,
                   .bytes = header->caplen > in->fcs_bytes ? header->caplen - in->fcs_bytes : 0,
                   .time_ns =
                       (uint64_t)header->ts.tv_sec * NS_PER_SECOND + (uint64_t)header->ts.tv_usec};
  return STATUS_OK;
}

void packet_reader_close(packet_reader *in) {
  if (!in)
    return;
  if (in->pcap)
    pcap_close(in->pcap);
  stream_close(in->in);
  free(in);
}

static ssize_t write_output(void *cookie, const char *bytes, size_t count) {
  packet_writer *writer = cookie;
  writer->status =
      (writer->has_packets ? output_write : output_write_framing)(writer->file, bytes, count);
  return (ssize_t)count;
}

static int start_writing(packet_writer *writer, link_type link) {
  writer->pcap = pcap_open_dead_with_tstamp_precision(link == LINK_ETHERNET ? DLT_EN10MB : DLT_RAW,
                                                      MAX_PACKET_BYTES, PCAP_TSTAMP_PRECISION_NANO);
  FILE *view = writer->pcap
                   ? fopencookie(writer, "w", (cookie_io_functions_t){.write = write_output})
                   : NULL;
  if (!view)
    return fail_memory();
  setvbuf(view, writer->buffer, _IOFBF, sizeof writer->buffer);
  __fsetlocking(view, FSETLOCKING_BYCALLER);
  writer->dumper = pcap_dump_fopen(writer->pcap, view);
  return writer->dumper ? STATUS_OK : fail(STATUS_OUTPUT, "%s", pcap_geterr(writer->pcap));
}

int packet_writer_open(packet_writer **opened, const char *path, link_type link) {
  *opened = NULL;
  packet_writer *writer = calloc(1, sizeof *writer);
  if (!writer)
    return fail_memory();
  int status = output_open(&writer->file, path, true);
  if (!status)
    status = start_writing(writer, link);
  if (status)
    packet_writer_close(writer);
  else
    *opened = writer;
  return status;
}

int packet_flush(packet_writer *out) {
  pcap_dump_flush(out->dumper);
  out->buffered = 0;
  return out->status = output_flush(out->file);
}

int packet_write(packet_writer *out, const packet *next) {
  const struct pcap_pkthdr header = {
      .ts = {.tv_sec = (time_t)(next->time_ns / NS_PER_SECOND),
             .tv_usec = (suseconds_t)(next->time_ns % NS_PER_SECOND)},
      .caplen = (bpf_u_int32)next->bytes,
      .len = (bpf_u_int32)next->bytes};
  out->has_packets = true;
  pcap_dump((u_char *)out->dumper, &header, next->data);
  out->buffered += RECORD_HEADER_BYTES + next->bytes;
  return out->buffered > FLUSH_BYTES ? packet_flush(out) : out->status;
}

int packet_writer_close(packet_writer *out) {
  if (!out)
    return STATUS_OK;
  if (out->dumper)
    pcap_dump_close(out->dumper);
  if (out->pcap)
    pcap_close(out->pcap);
  const int status = output_close(out->file);
  free(out);
  return status;
}
