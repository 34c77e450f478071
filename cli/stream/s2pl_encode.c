/* encode s2-pl: payloads go through the library's transmitter to a file of samples. */
#include "capture/payload.h"
#include "capture/writer.h"
#include "common/message.h"
#include "pipeline/progress.h"
#include "pipeline/source.h"
#include "stream/s2pl.h"

#include <gigafec/dvb.h>
#include <math.h>
#include <string.h>

enum { MAX_PAYLOAD_BYTES = 64800 / 8 };

typedef struct sending {
  options given;
  gfec_stream *transmitter;
  double sps, rolloff;
  bool varies; /* there is more than one entry in modcod= */
  source *in;
  writer *out;
  uint64_t frames, payload_bits;
} sending;

/* The file records what decode needs to be told; the headers say the rest. */
static int open_transmitter(sending *job, const char *name, capture_info *info) {
  info->sample_rate = isnan(job->given.sample_rate) ? 0 : job->given.sample_rate;
  const int status =
      stream_create(&job->transmitter, name, GFEC_TRANSMITTER,
                    (gfec_stream_options){.sample_rate = info->sample_rate}, &job->given);
  if (status)
    return status;
  const gfec_stream *made = job->transmitter;
  job->sps = s2pl_number(made, "sps", 1);
  job->rolloff = s2pl_number(made, "rolloff", 0.35);
  job->varies = s2pl_number(made, "modcods", 1) > 1;
  if (info->sample_rate == 0)
    info->sample_rate = s2pl_number(made, "symbol_rate", 0) * job->sps;
  info->frequency = s2pl_number(made, "centre", 0);
  snprintf(info->mode, sizeof info->mode, S2PL_NAME ",sps=%.12g,rolloff=%g,gold=%.0f", job->sps,
           job->rolloff, s2pl_number(made, "gold", 0));
  return STATUS_OK;
}

static int prepare(sending *job, const char *name) {
  options *given = &job->given;
  capture_info info = {0};
  file_format format;
  int status = open_transmitter(job, name, &info);
  if (!status)
    status = format_choose(&format, given->format, given->output);
  if (status)
    return status;
  format = format_as_samples(format, given->output);
  if (!format_has_symbols(format) || given->llr_order || given->llr_invert)
    return fail(STATUS_INPUT,
                S2PL_NAME " is written as samples, such as cf32, not as bits or LLRs");
  given->payload = (int)payload_of_path(given->operands[1], given);
  status = source_open(&job->in, given->operands[1], given);
  return status ? status : writer_open(&job->out, given->output, format, &info);
}

/* EN 302 307-1 clause 5.1.6. For its low roll-offs, S2X sends 3 in every other frame. */
static uint16_t matype(const sending *job) {
  enum { CONSTANT_MODE = 0x1000, ROLLOFF_SHIFT = 8 };
  const unsigned rank =
      job->rolloff > 0.3 ? 0 : (unsigned)fmin(fmax(round(6 - 20 * job->rolloff), 1), 5);
  const unsigned code = rank >= 3 && job->frames % 2 ? 3 : rank % 3;
  return (uint16_t)((GFEC_TS_MATYPE & ~(job->varies ? CONSTANT_MODE : 0)) | code << ROLLOFF_SHIFT);
}

static int write_ready(sending *job) {
  gfec_stream_frame piece = {.size = sizeof piece};
  gfec_error error;
  int status = STATUS_OK;
  while (!status && !gfec_stream_pull(job->transmitter, &piece, &error))
    status = writer_samples(job->out, piece.data, piece.bytes / (2 * sizeof(float)));
  return status || error.status == GFEC_AGAIN ? status : fail_library(&error);
}

/* Sets *more to false at the end of the input. */
static int send_frame(sending *job, bool *more) {
  const gfec_mode *mode = gfec_s2pl_next_mode(job->transmitter);
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  uint8_t payload[MAX_PAYLOAD_BYTES];
  size_t taken;
  gfec_error error;
  source_set_matype(job->in, matype(job));
  *more = source_frame(job->in, mode, payload);
  if (!*more)
    gfec_stream_end(job->transmitter, 0);
  else if (gfec_stream_push(job->transmitter, 0, payload, bits / 8, &taken, &error))
    return fail_library(&error);
  job->frames += *more;
  job->payload_bits += *more ? bits : 0;
  return write_ready(job);
}

static bool flush_when_idle(void *out) { return !writer_flush(out); }

static int send_all(sending *job) {
  reader *input = source_reader(job->in);
  const double started = now_seconds();
  progress shown = {0};
  progress_start(reader_size(input));
  reader_on_idle(input, flush_when_idle, job->out);
  int status = STATUS_OK;
  for (bool more = true; more && !status;) {
    status = send_frame(job, &more);
    progress_update(&shown, input, job->payload_bits);
  }
  if (!status)
    status = writer_flush(job->out);
  if (!status)
    say("%llu frame%s of " S2PL_NAME ",sps=%g, %.1f Mbit/s", (unsigned long long)job->frames,
        job->frames == 1 ? "" : "s", job->sps,
        1e-6 * (double)job->payload_bits / (now_seconds() - started));
  return status;
}

int s2pl_encode(const char *name, const options *given) {
  sending job = {.given = *given};
  int status = prepare(&job, name);
  if (!status)
    status = send_all(&job);
  status = worst_status(status, source_close(job.in));
  status = worst_status(status, writer_close(job.out));
  gfec_stream_destroy(job.transmitter);
  return status;
}
