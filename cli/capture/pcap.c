/* libpcap works on a FILE. The FILEs here are views of `reader` and `output`, so packet files get
 * the same protection and the same messages as all others. */
#define _GNU_SOURCE /* NOLINT(bugprone-reserved-identifier): fopencookie is an extension */
#include "capture/pcap.h"

#include "capture/output.h"
#include "common/message.h"

#include <inttypes.h>
#include <pcap/pcap.h>
#include <stdio_ext.h>
#include <stdlib.h>

enum { RECORD_HEADER_BYTES = 16, FLUSH_BYTES = 1 << 19, NS_PER_SECOND = 1000000000 };

struct packet_reader {
  reader *in;
  pcap_t *pcap;
  size_t fcs_bytes;
  uint64_t count;
};

struct packet_writer {
  bool has_packets;
  unsigned tick_ns;
  output *file;
  pcap_t *pcap;
  pcap_dumper_t *dumper;
  int status;
  size_t buffered;
  /* So long that stdio never flushes by itself, which it would do inside a packet. */
  char buffer[FLUSH_BYTES + 2 * MAX_PACKET_BYTES];
};

static ssize_t read_stream(void *in, char *bytes, size_t count) {
  return (ssize_t)reader_bytes(in, bytes, count);
}

static int start_reading(packet_reader *file) {
  FILE *view = fopencookie(file->in, "r", (cookie_io_functions_t){.read = read_stream});
  if (!view)
    return fail_memory();
  char why[PCAP_ERRBUF_SIZE];
  file->pcap = pcap_fopen_offline_with_tstamp_precision(view, PCAP_TSTAMP_PRECISION_NANO, why);
  if (!file->pcap) {
    fclose(view);
    return reader_status(file->in) ? reader_status(file->in)
                                   : fail(STATUS_INPUT, "%s is not a pcap or pcapng file: %s",
                                          reader_name(file->in), why);
  }
  const unsigned extension = (unsigned)pcap_datalink_ext(file->pcap);
  if (LT_FCS_LENGTH_PRESENT(extension))
    file->fcs_bytes = 2 * LT_FCS_LENGTH(extension);
  return STATUS_OK;
}

int packet_reader_open(packet_reader **opened, const char *path) {
  *opened = NULL;
  packet_reader *file = calloc(1, sizeof *file);
  if (!file)
    return fail_memory();
  int status = reader_open_bytes(&file->in, path);
  if (!status)
    status = start_reading(file);
  if (status)
    packet_reader_close(file);
  else
    *opened = file;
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

reader *packet_reader_input(packet_reader *in) { return in->in; }

int packet_read(packet_reader *in, packet *next) {
  struct pcap_pkthdr *header;
  const u_char *data;
  *next = (packet){0};
  const int outcome = pcap_next_ex(in->pcap, &header, &data);
  if (reader_status(in->in) || outcome == PCAP_ERROR_BREAK)
    return reader_status(in->in);
  in->count++;
  if (outcome != 1)
    return fail(STATUS_INPUT, "%s, packet %" PRIu64 ": %s", reader_name(in->in), in->count,
                pcap_geterr(in->pcap));
  if (header->caplen < header->len)
    return fail(STATUS_INPUT,
                "%s, packet %" PRIu64 ": only %u of its %u bytes were captured; capture again "
                "without a snapshot length",
                reader_name(in->in), in->count, header->caplen, header->len);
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
  reader_close(in->in);
  free(in);
}

static ssize_t write_output(void *cookie, const char *bytes, size_t count) {
  packet_writer *writer = cookie;
  writer->status =
      (writer->has_packets ? output_write : output_write_framing)(writer->file, bytes, count);
  return (ssize_t)count;
}

static int start_writing(packet_writer *writer, link_type link) {
  writer->tick_ns = link == LINK_ETHERNET ? 1 : 1000;
  writer->pcap = link == LINK_ETHERNET
                     ? pcap_open_dead_with_tstamp_precision(DLT_EN10MB, MAX_PACKET_BYTES,
                                                            PCAP_TSTAMP_PRECISION_NANO)
                     : pcap_open_dead(DLT_RAW, UINT16_MAX);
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
             .tv_usec = (suseconds_t)(next->time_ns % NS_PER_SECOND / out->tick_ns)},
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
