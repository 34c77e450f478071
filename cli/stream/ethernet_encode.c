/* encode: the frames of a packet file as one file for each lane. */
#include "capture/pcap.h"
#include "common/message.h"
#include "stream/ethernet_common.h"
#include "stream/families.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct encoding {
  packet_reader *in;
  gfec_stream *transmitter;
  size_t lanes;
  output *outputs[MAX_LANE_FILES];
  uint64_t frames, lane_bytes;
} encoding;

static int open_packets(encoding *job, const char *path) {
  const char *link;
  const int status = packet_reader_open(&job->in, path);
  if (!status && packet_reader_link(job->in, &link) != LINK_ETHERNET)
    return fail(STATUS_INPUT, "%s holds packets of the link type %s, not Ethernet frames", path,
                link);
  return status;
}

/* -o is a folder, but a single lane may go to a file whose name gives the format, or to a pipe. */
static int open_lanes(encoding *job, const char *path, bool to_file) {
  job->lanes = strtoul(gfec_stream_value(job->transmitter, "lanes"), NULL, 10);
  if (to_file && job->lanes > 1)
    return fail(STATUS_INPUT, "%s has %zu lanes, so -o must name a folder, not %s",
                gfec_stream_name(job->transmitter), job->lanes, path);
  if (to_file)
    return output_open(&job->outputs[0], path, true);
  int status = make_folder(path, "for Ethernet lanes");
  for (size_t i = 0; i < job->lanes && !status; i++) {
    char name[PATH_BYTES];
    status = make_path(name, "%s%slane%02zu.%s", path, has_extension(path, "/") ? "" : "/", i,
                       gfec_stream_value(job->transmitter, "format"));
    if (!status)
      status = output_open(&job->outputs[i], name, true);
  }
  return status;
}

static int write_ready(encoding *job) {
  gfec_stream_frame piece = {.size = sizeof piece};
  int status = STATUS_OK;
  while (!status && gfec_stream_pull(job->transmitter, &piece, NULL) == GFEC_OK) {
    status = output_write(job->outputs[piece.lane], piece.data, piece.bytes);
    job->lane_bytes += piece.lane ? 0 : piece.bytes;
    if (!status && piece.lane + 1 == job->lanes && interrupted())
      status = fail(STATUS_FRAMES, "interrupted");
  }
  return status;
}

static int send_frames(encoding *job, const char *path) {
  for (;;) {
    packet next;
    size_t taken;
    gfec_error error;
    int status = packet_read(job->in, &next);
    if (status || !next.data)
      return status;
    if (!next.bytes)
      return fail(STATUS_INPUT, "%s, packet %" PRIu64 ": it is empty", path, job->frames + 1);
    if (gfec_stream_push(job->transmitter, 0, next.data, next.bytes, &taken, &error))
      return fail(STATUS_INPUT, "%s, packet %" PRIu64 ": %s", path, job->frames + 1, error.message);
    job->frames++;
    if ((status = write_ready(job)))
      return status;
  }
}

/* Frames before a fault in the packet file are still sent, and the lanes end in order. */
static int run(encoding *job, const char *path) {
  int status = send_frames(job, path);
  if (status == STATUS_OUTPUT || interrupted() || (status && !job->frames))
    return status;
  gfec_stream_end(job->transmitter, GFEC_ALL_LANES);
  status = worst_status(status, write_ready(job));
  if (status < STATUS_OUTPUT)
    say("%" PRIu64 " frames on %zu lane%s of %" PRIu64 " bytes", job->frames, job->lanes,
        job->lanes == 1 ? "" : "s", job->lane_bytes);
  return status;
}

int eth_encode(const char *name, const options *given) {
  const char *input = given->operands[1], *path = given->output;
  const gfec_stream_format named =
      is_folder(path) ? GFEC_STREAM_DEFAULT : lane_format_of_path(path);
  encoding job = {0};
  gfec_stream_format format;
  int status = eth_check_payload(input, given);
  if (!status)
    status = eth_stated_format(&format, name, given);
  if (!status && format && named && format != named)
    status = fail(STATUS_INPUT, "the name %s implies another format than the one stated", path);
  if (!status)
    status = stream_create(&job.transmitter, name, GFEC_TRANSMITTER,
                           (gfec_stream_options){.format = format ? format : named}, given);
  if (!status)
    status = open_packets(&job, input);
  if (!status)
    status = open_lanes(&job, path, named || !strcmp(path, "-"));
  if (!status)
    status = run(&job, input);
  for (size_t i = 0; i < job.lanes; i++)
    status = worst_status(status, output_close(job.outputs[i]));
  packet_reader_close(job.in);
  gfec_stream_destroy(job.transmitter);
  return status;
}
