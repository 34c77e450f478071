/* decode: the lanes of one capture as a packet file. */
#include "capture/pcap.h"
#include "common/cluster.h"
#include "common/message.h"
#include "stream/ethernet_common.h"
#include "stream/families.h"

#include <inttypes.h>

typedef struct outputs {
  packet_writer *packets;
  output *report;
  stats_files stats;
} outputs;

/* One reading of the files. */
typedef struct attempt {
  lane_files files;
  gfec_stream *receiver;
  gfec_error failure; /* the receiver's */
  double ns_per_bit;
  uint64_t frames;
} attempt;

static gfec_eth_stats stats_of(const attempt *run) {
  gfec_eth_stats stats = {.size = sizeof stats};
  gfec_eth_get_stats(run->receiver, &stats, NULL);
  return stats;
}

static int write_frame(attempt *run, outputs *to, const gfec_stream_frame *frame) {
  if (!run->frames++)
    run->ns_per_bit = 1 / stats_of(run).lane_gbit_s;
  const packet next = {frame->data, frame->bytes,
                       (uint64_t)((double)frame->position * run->ns_per_bit + 0.5)};
  const int status = frame->ok ? packet_write(to->packets, &next) : STATUS_OK;
  if (status || !to->report)
    return status;
  char line[160];
  const int length =
      snprintf(line, sizeof line,
               "{\"frame\":%" PRIu64 ",\"ok\":%s,\"time_ns\":%" PRIu64 ",\"bytes\":%zu}\n",
               run->frames - 1, frame->ok ? "true" : "false", next.time_ns, next.bytes);
  return output_write(to->report, line, (size_t)length);
}

static int write_ready(attempt *run, outputs *to) {
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_error error;
  gfec_status outcome;
  while ((outcome = gfec_stream_pull(run->receiver, &frame, &error)) == GFEC_OK) {
    const int status = write_frame(run, to, &frame);
    if (status)
      return status;
  }
  if (outcome != GFEC_AGAIN)
    run->failure = error;
  return STATUS_OK;
}

/* Feeds the lanes in turn. After a fault in a file, what has been read is still decoded. */
static int feed(attempt *run, outputs *to) {
  uint64_t open = UINT64_MAX >> (64 - run->files.count);
  int status = STATUS_OK;
  while (open && !status && !run->failure.status) {
    for (uint32_t i = 0; i < run->files.count && !status; i++) {
      bool ended = false;
      if (open >> i & 1)
        status = lane_files_push(&run->files, i, run->receiver, &ended);
      open ^= (uint64_t)ended << i;
    }
    if (!status)
      status = write_ready(run, to);
  }
  if (status == STATUS_OUTPUT || (status && !stats_of(run).locked))
    return status;
  gfec_stream_end(run->receiver, GFEC_ALL_LANES);
  return worst_status(status, write_ready(run, to));
}

static int open_attempt(attempt *run, const char *name, const lane_paths *paths,
                        gfec_stream_format format, unsigned reading, const options *given) {
  const int status = lane_files_open(&run->files, paths, format, reading);
  const gfec_stream_options wanted = {.format = run->files.format,
                                      .lanes = (uint32_t)run->files.count};
  return status ? status : stream_create(&run->receiver, name, GFEC_RECEIVER, wanted, given);
}

static void close_attempt(attempt *run) {
  gfec_stream_destroy(run->receiver);
  lane_files_close(&run->files);
}

static int open_outputs(outputs *to, const options *given) {
  int status = packet_writer_open(&to->packets, given->output, LINK_ETHERNET);
  if (!status && given->report)
    status = output_open(&to->report, given->report, false);
  return status ? status : stats_files_open(&to->stats, given);
}

/* The files are read in each way that they allow, until one shows a marker. If none does, the first
 * reading is the one reported. */
static int decode_paths(const char *name, const lane_paths *paths, gfec_stream_format format,
                        outputs *to, const options *given) {
  attempt run = {0};
  int status = open_attempt(&run, name, paths, format, 0, given);
  if (!status)
    status = open_outputs(to, given);
  if (!status)
    status = feed(&run, to);
  for (unsigned reading = 1; !status && reading < run.files.readings && !stats_of(&run).mode;
       reading++) {
    attempt other = {0};
    status = open_attempt(&other, name, paths, format, reading, given);
    if (!status)
      status = feed(&other, to);
    const bool found = other.receiver && stats_of(&other).mode;
    close_attempt(found ? &run : &other);
    if (found)
      run = other;
  }
  if (!status || (status < STATUS_OUTPUT && run.receiver && stats_of(&run).locked))
    status = worst_status(status, eth_report(run.receiver, &run.files, &to->stats,
                                             run.failure.status ? &run.failure : NULL));
  close_attempt(&run);
  return status;
}

int eth_decode(const char *name, char *const *inputs, size_t count, const options *given) {
  if (cluster_rank()) /* one capture is one process's work */
    return STATUS_OK;
  lane_paths paths = {0};
  outputs to = {0};
  gfec_stream_format format;
  int status = eth_check_payload(given->output, given);
  if (!status && (is_folder(given->output) || has_extension(given->output, "/") ||
                  has_extension(given->output, ".pcapng")))
    status = fail(STATUS_INPUT, "the lanes give one pcap file, so -o must name one, not %s",
                  given->output);
  if (!status)
    status = eth_stated_format(&format, name, given);
  if (!status)
    status = lane_paths_list(&paths, inputs, count, format != GFEC_STREAM_DEFAULT);
  if (!status)
    status = decode_paths(name, &paths, format, &to, given);
  status = worst_status(status, packet_writer_close(to.packets));
  status = worst_status(status, output_close(to.report));
  lane_paths_free(&paths);
  return worst_status(status, stats_files_close(&to.stats));
}
