#include "stream/ofec.h"

#include "capture/bits.h"
#include "capture/llr_file.h"
#include "capture/payload.h"
#include "capture/writer.h"
#include "common/message.h"
#include "pipeline/progress.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

ofec_sizes ofec_sizes_of(const gfec_stream *stream) {
  return (ofec_sizes){
      .payload_bytes = strtoul(gfec_stream_value(stream, "payload_bits"), NULL, 10) / 8,
      .line_bits = strtoul(gfec_stream_value(stream, "coded_bits"), NULL, 10),
      .samples = 2 * strtoul(gfec_stream_value(stream, "symbols"), NULL, 10),
      .limit_db = gfec_ofec_esn0_db(stream, strtod(gfec_stream_value(stream, "limit_ber"), NULL)),
      .takes_hard_bits = !strcmp(gfec_stream_name(stream), "staircase")};
}

int ofec_payload_kind(bool *unpacked, const char *path, const char *name, const options *given) {
  payload_kind kind;
  const int status = payload_require_bits(&kind, path, name, given);
  *unpacked = kind == PAYLOAD_U8;
  return status;
}

typedef struct encoding {
  const options *given;
  gfec_stream *stream;
  ofec_sizes sizes;
  file_format format;
  bit_reader in;
  writer *symbols; /* one of these three is open */
  bit_writer bits;
  llr_file llr_out;
  uint8_t *payload;
  int8_t *llrs;
} encoding;

static int write_frame(encoding *job, const gfec_stream_frame *frame) {
  if (job->symbols)
    return writer_samples(job->symbols, frame->data, job->sizes.samples);
  if (!job->llrs)
    return bits_write(&job->bits, frame->data, job->sizes.line_bits);
  for (size_t i = 0; i < job->sizes.line_bits; i++)
    job->llrs[i] = (int8_t)(CLEAN_LLR * (1 - 2 * bit_at(frame->data, i)));
  return llr_file_write(&job->llr_out, job->llrs, job->sizes.line_bits);
}

static bool flush_when_idle(void *context) {
  encoding *job = context;
  return !(job->symbols ? writer_flush(job->symbols)
                        : output_flush(job->llrs ? job->llr_out.file : job->bits.file));
}

static int encode_all(encoding *job) {
  const size_t bytes = job->sizes.payload_bytes;
  const double started = now_seconds();
  uint64_t frames = 0;
  progress shown = {0};
  progress_start(reader_size(job->in.input));
  reader_on_idle(job->in.input, flush_when_idle, job);
  while (bits_read(&job->in, job->payload, 8 * bytes)) {
    gfec_stream_frame frame = {.size = sizeof frame};
    gfec_error error;
    size_t taken;
    if (gfec_stream_push(job->stream, 0, job->payload, bytes, &taken, &error) ||
        gfec_stream_pull(job->stream, &frame, &error))
      return fail_library(&error);
    const int status = write_frame(job, &frame);
    if (status)
      return status;
    progress_update(&shown, job->in.input, 8 * bytes * ++frames);
  }
  const int status = worst_status(job->in.status, reader_status(job->in.input));
  if (status > STATUS_FRAMES)
    return status;
  if (!frames && !status)
    return fail(STATUS_INPUT, "%s is empty", reader_name(job->in.input));
  if (!flush_when_idle(job))
    return STATUS_OUTPUT;
  say("%llu frame%s of %s, %.1f Mbit/s", (unsigned long long)frames, frames == 1 ? "" : "s",
      gfec_stream_name(job->stream), 8e-6 * (double)(frames * bytes) / (now_seconds() - started));
  return status;
}

static int open_output(encoding *job) {
  const options *given = job->given;
  const bool has_llrs = job->format == FORMAT_LLR8 || job->format == FORMAT_LLR32;
  if (given->llr_invert && !has_llrs)
    return fail(STATUS_INPUT, "encode takes --llr-invert only for llr8 and llr32");
  job->payload = malloc(job->sizes.payload_bytes);
  job->llrs = has_llrs ? malloc(job->sizes.line_bits) : NULL;
  if (!job->payload || (has_llrs && !job->llrs))
    return fail_memory();
  if (has_llrs)
    return llr_file_open(&job->llr_out, given->output, job->format == FORMAT_LLR32,
                         given->llr_invert);
  job->bits.unpacked = job->format == FORMAT_U8;
  if (!format_has_symbols(job->format))
    return output_open(&job->bits.file, given->output, true);
  capture_info info = {.sample_rate = isnan(given->sample_rate) ? 0 : given->sample_rate};
  snprintf(info.mode, MODE_BYTES, "%s", gfec_stream_name(job->stream));
  return writer_open(&job->symbols, given->output, job->format, &info);
}

int ofec_encode(const char *name, const options *given) {
  encoding job = {.given = given};
  int status = format_choose(&job.format, given->format, given->output);
  const gfec_stream_options wanted = {.format = format_has_symbols(job.format) ? GFEC_STREAM_CF32
                                                                               : GFEC_STREAM_BITS};
  if (!status)
    status = stream_create(&job.stream, name, GFEC_TRANSMITTER, wanted, given);
  if (!status) {
    job.sizes = ofec_sizes_of(job.stream);
    status = ofec_payload_kind(&job.in.unpacked, given->operands[1], name, given);
  }
  if (!status)
    status = reader_open_bytes(&job.in.input, given->operands[1]);
  if (!status)
    status = open_output(&job);
  if (!status)
    status = encode_all(&job);
  status = worst_status(status, writer_close(job.symbols));
  status = worst_status(status, bits_close(&job.bits));
  status = worst_status(status, llr_file_close(&job.llr_out));
  reader_close(job.in.input);
  gfec_stream_destroy(job.stream);
  free(job.payload);
  free(job.llrs);
  return status;
}
