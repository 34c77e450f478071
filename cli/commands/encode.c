#include "capture/bits.h"
#include "capture/llr_file.h"
#include "capture/payload.h"
#include "capture/writer.h"
#include "commands/commands.h"
#include "common/message.h"
#include "pipeline/progress.h"
#include "pipeline/source.h"
#include "stream/families.h"

#include <math.h>
#include <stdlib.h>

typedef struct encoding {
  const options *given;
  gfec_mode *mode;
  gfec_encoder *encoder;
  file_format format;
  source *in;
  writer *symbols; /* one of these three is open */
  llr_file llr_out;
  bit_writer bits;
  uint8_t *payload;
  void *frame;
  int8_t *llrs;
  size_t payload_bytes, frame_bytes, llr_count;
  gfec_format frame_format;
} encoding;

static int prepare_llrs(encoding *job) {
  job->llr_count = job->frame_format == GFEC_BITS ? gfec_mode_size(job->mode, GFEC_CODED_BITS)
                                                  : job->frame_bytes;
  job->llrs = malloc(job->llr_count);
  return job->llrs ? STATUS_OK : fail_memory();
}

static void choose_frame_format(encoding *job) {
  if (format_has_symbols(job->format)) {
    job->frame_format = GFEC_CF32;
    job->frame_bytes = 2 * sizeof(float) * gfec_mode_size(job->mode, GFEC_SYMBOLS);
  } else if (job->given->llr_order == ORDER_CHANNEL) {
    job->frame_format = GFEC_SENT_LLR8;
    job->frame_bytes = gfec_mode_size(job->mode, GFEC_SENT_BITS);
  } else {
    job->frame_format = GFEC_BITS;
    job->frame_bytes = bytes_for(gfec_mode_size(job->mode, GFEC_CODED_BITS));
  }
}

static int prepare(encoding *job) {
  const gfec_options settings = options_for_library(job->given);
  gfec_error error;
  if (gfec_encoder_create(&job->encoder, job->mode, &settings, &error))
    return fail_library(&error);
  job->payload_bytes = bytes_for(gfec_mode_size(job->mode, GFEC_PAYLOAD_BITS));
  choose_frame_format(job);
  job->payload = malloc(job->payload_bytes);
  job->frame = malloc(job->frame_bytes);
  if (!job->payload || !job->frame)
    return fail_memory();
  if (job->format == FORMAT_LLR8 || job->format == FORMAT_LLR32)
    return prepare_llrs(job);
  if (job->given->llr_order == ORDER_CHANNEL || job->given->llr_invert)
    return fail(STATUS_INPUT, "encode takes --llr-order and --llr-invert only for llr8 and llr32");
  return STATUS_OK;
}

static int open_output(encoding *job) {
  const options *given = job->given;
  job->bits.unpacked = job->format == FORMAT_U8;
  if (job->llrs)
    return llr_file_open(&job->llr_out, given->output, job->format == FORMAT_LLR32,
                         given->llr_invert);
  if (!format_has_symbols(job->format))
    return output_open(&job->bits.file, given->output, true);
  capture_info info = {.sample_rate = isnan(given->sample_rate) ? 0 : given->sample_rate};
  if (snprintf(info.mode, MODE_BYTES, "%s", gfec_mode_name(job->mode)) >= MODE_BYTES)
    info.mode[0] = '\0';
  return writer_open(&job->symbols, given->output, job->format, &info);
}

static int write_llrs(encoding *job) {
  for (size_t i = 0; i < job->llr_count; i++) {
    const int sign = job->frame_format == GFEC_BITS ? 1 - 2 * bit_at(job->frame, i)
                                                    : ((const int8_t *)job->frame)[i] / INT8_MAX;
    job->llrs[i] = (int8_t)(CLEAN_LLR * sign);
  }
  return llr_file_write(&job->llr_out, job->llrs, job->llr_count);
}

static int encode_frame(encoding *job) {
  gfec_error error;
  if (gfec_encode(job->encoder, job->payload, job->payload_bytes, job->frame_format, job->frame,
                  job->frame_bytes, &error))
    return fail_library(&error);
  if (job->symbols)
    return writer_samples(job->symbols, job->frame, gfec_mode_size(job->mode, GFEC_SYMBOLS));
  if (job->llrs)
    return write_llrs(job);
  return bits_write(&job->bits, job->frame, gfec_mode_size(job->mode, GFEC_CODED_BITS));
}

static bool flush_when_idle(void *context) {
  encoding *job = context;
  return !(job->symbols ? writer_flush(job->symbols)
                        : output_flush(job->llrs ? job->llr_out.file : job->bits.file));
}

static int encode_all(encoding *job) {
  reader *input = source_reader(job->in);
  const uint64_t frame_bits = gfec_mode_size(job->mode, GFEC_PAYLOAD_BITS);
  const double started = now_seconds();
  uint64_t frames = 0;
  progress shown = {0};
  progress_start(reader_size(input));
  reader_on_idle(input, flush_when_idle, job);
  while (source_frame(job->in, job->mode, job->payload)) {
    int status = encode_frame(job);
    if (status)
      return status;
    progress_update(&shown, input, ++frames * frame_bits);
  }
  if (!flush_when_idle(job))
    return STATUS_OUTPUT;
  say("%llu frame%s of %s, %.1f Mbit/s", (unsigned long long)frames, frames == 1 ? "" : "s",
      gfec_mode_name(job->mode), 1e-6 * (double)(frames * frame_bits) / (now_seconds() - started));
  return STATUS_OK;
}

static int encode_file(encoding *job, const char *path) {
  options given = *job->given;
  int status = format_choose(&job->format, given.format, given.output);
  if (!status)
    status = payload_choose(&given, path, job->mode);
  if (!status)
    status = prepare(job);
  if (!status)
    status = source_open(&job->in, path, &given);
  if (!status)
    status = open_output(job);
  return status ? status : encode_all(job);
}

static int finish(encoding *job) {
  int status = worst_status(source_close(job->in), writer_close(job->symbols));
  status = worst_status(status, bits_close(&job->bits));
  status = worst_status(status, llr_file_close(&job->llr_out));
  gfec_encoder_destroy(job->encoder);
  gfec_mode_destroy(job->mode);
  free(job->payload);
  free(job->frame);
  free(job->llrs);
  return status;
}

int run_encode(const options *given) {
  const stream_family *family = stream_family_of(given->operands[0]);
  if (family)
    return family->encode(given->operands[0], given);
  encoding job = {.given = given};
  gfec_error error;
  if (gfec_mode_create(&job.mode, given->operands[0], &error))
    return fail_library(&error);
  int status = output_protect_mode(given->operands[0]);
  if (!status)
    status = encode_file(&job, given->operands[1]);
  return worst_status(status, finish(&job));
}
