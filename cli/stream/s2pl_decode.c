/* decode s2-pl: a recording goes through the library's receiver to the sink and the report. */
#include "capture/payload.h"
#include "common/message.h"
#include "common/threads.h"
#include "pipeline/frame_writer.h"
#include "stream/s2pl.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { GAPS_TOLD = 10, MEMBER_BYTES = 256, MAX_PAYLOAD_BYTES = 64800 / 8 };
/* Samples read at a time: a pipe's must not wait long, and a file's should stay in the cache. */
enum { PIPE_SAMPLES = 8192, FILE_SAMPLES = 32768 };

typedef struct receiving {
  options given;
  reader *input;
  gfec_stream *receiver;
  double sample_rate;
  frame_writer *out;
  uint64_t gaps;
  int status;
} receiving;

s2pl_samples s2pl_sample_form(const reader *input) {
  gfec_format native;
  if (!reader_native_format(input, &native) || native == GFEC_CF32)
    return (s2pl_samples){GFEC_STREAM_CF32, 2 * sizeof(float)};
  if (native == GFEC_CI16)
    return (s2pl_samples){GFEC_STREAM_CI16, 2 * sizeof(int16_t)};
  return (s2pl_samples){native == GFEC_CI8 ? GFEC_STREAM_CI8 : GFEC_STREAM_CU8, 2};
}

size_t s2pl_read_samples(reader *input, void *samples, size_t count) {
  return s2pl_sample_form(input).format == GFEC_STREAM_CF32
             ? reader_samples(input, samples, count)
             : reader_native_samples(input, samples, count);
}

/* Writes the members that the report has for this mode alone. */
static void describe_position(const receiving *job, const gfec_s2pl_frame_info *info,
                              char *members) {
  char hertz[48] = "";
  if (job->sample_rate > 0)
    snprintf(hertz, sizeof hertz, ",\"carrier_hz\":%.8g",
             info->carrier_offset * job->sample_rate / info->sps);
  snprintf(members, MEMBER_BYTES,
           "\"sample\":%.2f,\"pls\":%u,\"pilots\":%s,\"carrier_offset\":%.7f%s,"
           "\"carrier_drift\":%.3g,\"lost_symbols\":%.0f",
           info->sample, info->pls, info->pls % 2 ? "true" : "false", info->carrier_offset, hertz,
           info->carrier_drift, info->lost_symbols);
}

static int write_frame(receiving *job, const gfec_stream_frame *frame) {
  gfec_s2pl_frame_info info = {.size = sizeof info};
  gfec_s2pl_last_frame(job->receiver, &info, NULL);
  if (frame->gap) {
    frame_writer_gap(job->out);
    if (++job->gaps <= GAPS_TOLD)
      say("%s: locked again at sample %.0f, with %.0f symbols %s", reader_name(job->input),
          info.sample, info.lost_symbols,
          info.overlaps ? "missing from the last frame" : "lost before it");
  }
  uint8_t payload[MAX_PAYLOAD_BYTES];
  gfec_frame decoded = *info.decoded;
  decoded.payload = memcpy(payload, frame->data, frame->bytes);
  char members[MEMBER_BYTES] = "";
  if (job->given.report)
    describe_position(job, &info, members);
  return frame_writer_put(job->out, info.mode, &decoded, members);
}

static void write_ready(receiving *job) {
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_error error;
  while (!job->status && !gfec_stream_pull(job->receiver, &frame, &error))
    job->status = write_frame(job, &frame);
  if (!job->status && error.status != GFEC_AGAIN)
    job->status = fail_library(&error);
}

/* Also when a pipe runs dry. */
static bool drain(void *context) {
  receiving *job = context;
  gfec_stream_flush(job->receiver);
  write_ready(job);
  if (!job->status)
    job->status = frame_writer_flush(job->out);
  return !job->status;
}

static void push_all(receiving *job, const char *samples, size_t bytes) {
  for (size_t done = 0, taken; done < bytes && !job->status; done += taken) {
    gfec_error error;
    if (gfec_stream_push(job->receiver, 0, samples + done, bytes - done, &taken, &error))
      job->status = fail_library(&error);
    write_ready(job);
  }
}

static void receive_all(receiving *job) {
  const size_t wanted = reader_can_rewind(job->input) ? FILE_SAMPLES : PIPE_SAMPLES;
  const size_t sample_bytes = s2pl_sample_form(job->input).bytes;
  void *buffer = malloc(wanted * sample_bytes);
  if (!buffer)
    job->status = fail_memory();
  reader_on_idle(job->input, drain, job);
  for (size_t count = wanted; count == wanted && !job->status;) {
    count = s2pl_read_samples(job->input, buffer, wanted);
    push_all(job, buffer, count * sample_bytes);
  }
  reader_on_idle(job->input, NULL, NULL);
  free(buffer);
  gfec_stream_end(job->receiver, 0);
  drain(job);
}

static void describe_signal(const receiving *job, const gfec_s2pl_summary *found) {
  char shape[64] = "", rates[96] = "";
  if (found->sps != 1)
    snprintf(shape, sizeof shape, ",rolloff=%g", found->rolloff);
  if (job->sample_rate > 0)
    snprintf(rates, sizeof rates, " (%+.0f Hz at %.0f symbol/s)",
             found->carrier_offset * job->sample_rate / found->sps, job->sample_rate / found->sps);
  say("found " S2PL_NAME ",sps=%.6g%s,gold=%u%s, carrier at %+.3f %% of the symbol rate%s, %llu "
      "dummy frames",
      found->sps, shape, found->gold, found->mirrored ? ", mirrored" : "",
      100 * found->carrier_offset, rates, (unsigned long long)found->dummy_frames);
}

static int explain(const receiving *job) {
  const char *name = reader_name(job->input);
  gfec_s2pl_summary found = {.size = sizeof found};
  gfec_s2pl_summarise(job->receiver, &found, NULL);
  if (found.other_carriers && !gfec_stream_value(job->receiver, "carrier"))
    say("%s has several carriers: gigafec scan lists them, and carrier= chooses one", name);
  if (!found.frames && !found.dummy_frames && !found.unsupported_frames)
    return fail(STATUS_FRAMES, "%s: found no whole DVB-S2 frame in %llu samples: %s", name,
                (unsigned long long)found.samples, found.advice);
  if (!job->given.in_batch)
    describe_signal(job, &found);
  const double rest = (double)found.samples - found.last_frame_end;
  if (rest > (GFEC_S2PL_MAX_SYMBOLS + 1) * found.sps && !interrupted())
    say("%s: no frame in the last %.0f samples", name, rest);
  if (found.gaps > job->gaps || found.gaps > GAPS_TOLD)
    say("%s: %llu gaps in all; --report lists them", name, (unsigned long long)found.gaps);
  if (found.unsupported_frames)
    say("%s: skipped %llu VL-SNR or reserved frames", name,
        (unsigned long long)found.unsupported_frames);
  if (found.failed && (found.advice[0] || found.failed == found.frames))
    say("%s: %s failed%s%s", name, found.failed == found.frames ? "every frame" : "frames",
        found.advice[0] ? ": " : "", found.advice);
  return found.gaps || found.unsupported_frames ? STATUS_FRAMES : STATUS_OK;
}

static int open_receiver(receiving *job, const char *name) {
  const capture_info *info = reader_info(job->input);
  const gfec_stream_options wanted = {.sample_rate = info->sample_rate,
                                      .format = s2pl_sample_form(job->input).format};
  char mode[MODE_BYTES];
  int status = s2pl_complete_mode(mode, name, info, &job->given);
  if (!status)
    status = stream_create(&job->receiver, mode, GFEC_RECEIVER, wanted, &job->given);
  job->sample_rate = info->sample_rate > 0 ? info->sample_rate
                                           : s2pl_number(job->receiver, "sps", 0) *
                                                 s2pl_number(job->receiver, "symbol_rate", 0);
  return status;
}

static int prepare(receiving *job, const batch_item *item, const char *name) {
  options *given = &job->given;
  if (!format_has_symbols(reader_format(job->input)))
    return fail(STATUS_INPUT, "%s holds bits or LLRs; " S2PL_NAME " takes samples, such as cu8",
                reader_name(job->input));
  if (given->symbol_snr || given->matrices || !isnan(given->gain) || given->llr_invert)
    return fail(STATUS_INPUT, S2PL_NAME " measures the channel itself: leave out --gain, "
                                        "--symbol-snr, --matrices and --llr-invert");
  given->payload = (int)payload_of_path(item->output, given);
  given->finds_frames = true;
  const int status = open_receiver(job, name);
  return status ? status
                : frame_writer_open(&job->out, job->input, item->output, item->report, given);
}

int s2pl_decode(batch_item *item, reader *input, const char *name, const options *given) {
  receiving job = {.given = *given, .input = input};
  int status = prepare(&job, item, name);
  if (!status) {
    receive_all(&job);
    totals *sum = frame_writer_totals(job.out);
    sum->threads = thread_count(given);
    item->result.frames = sum->frames;
    item->result.failed = sum->failed;
    status = job.status;
    /* A recording may end anywhere, even inside a sample. */
    if (reader_status(input) > STATUS_FRAMES)
      status = worst_status(status, reader_status(input));
    if (!status)
      status = explain(&job);
  }
  status = frame_writer_close(job.out, status);
  gfec_stream_destroy(job.receiver);
  return status;
}
