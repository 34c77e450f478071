#include "pipeline/frame_writer.h"

#include "capture/llr_file.h"
#include "common/message.h"
#include "common/threads.h"
#include "pipeline/fec_stats.h"
#include "pipeline/progress.h"
#include "pipeline/sink.h"

#include <math.h>
#include <stdlib.h>

struct frame_writer {
  reader *input;
  const options *given;
  sink *payloads;
  report *lines;
  llr_file soft;
  stats_files stats;
  fec_counts words;
  const gfec_mode *rs_mode; /* once a frame has been counted in `words` */
  totals sum;
  progress shown;
  double started;
};

static int open_llrs(llr_file *file, const char *path, const options *given) {
  if (!path)
    return STATUS_OK;
  const file_format format = format_of_path(path);
  if (format && format != FORMAT_LLR8 && format != FORMAT_LLR32)
    return fail(STATUS_INPUT, "%s would hold LLRs: name it .llr8 or .llr32", path);
  return llr_file_open(file, path, format == FORMAT_LLR32, given->llr_invert);
}

int frame_writer_open(frame_writer **opened, reader *input, const char *output_path,
                      const char *report_path, const options *given) {
  *opened = NULL;
  frame_writer *out = malloc(sizeof *out);
  if (!out)
    return fail_memory();
  *out = (frame_writer){
      .input = input, .given = given, .sum.threads = thread_count(given), .started = now_seconds()};
  int status = sink_open(&out->payloads, output_path, given);
  if (!status && report_path)
    status = report_open(&out->lines, report_path, reader_name(input), given);
  if (!status)
    status = open_llrs(&out->soft, given->soft_output, given);
  if (!status)
    status = stats_files_open(&out->stats, given);
  if (status)
    return frame_writer_close(out, status);
  *opened = out;
  return STATUS_OK;
}

static void count_frame(totals *sum, const gfec_mode *mode, const gfec_frame *frame) {
  if (!sum->frames) {
    sum->bare_s2 = gfec_mode_value(mode, "pls_code") && frame->gain == 0;
    sum->mimo = gfec_mode_size(mode, GFEC_MATRIX_FLOATS);
  }
  sum->frames++;
  sum->failed += !frame->ok;
  sum->payload_bits += gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  sum->sent_bits += gfec_mode_size(mode, GFEC_SENT_BITS);
  sum->iterations += frame->iterations;
  sum->erased += frame->erased;
  sum->clipped += frame->clipped;
  if (frame->ok && isnormal(frame->used_snr)) {
    sum->snr_frames++;
    sum->snr_db_sum += 10 * log10f(frame->used_snr);
  }
}

int frame_writer_put(frame_writer *out, const gfec_mode *mode, const gfec_frame *frame,
                     const char *members) {
  const int stream = out->lines && frame->ok ? sink_stream_number(mode, frame->payload) : -1;
  int status = sink_frame(out->payloads, mode, frame->payload, frame->ok);
  if (!status && out->soft.file)
    status = llr_file_write(&out->soft, frame->soft_output, frame->soft_output_bytes);
  if (!status && out->lines)
    status = report_frame(out->lines, out->sum.frames, mode, frame, stream, members);
  if (frame->word_errors) {
    fec_counts_add(&out->words, mode, frame);
    out->rs_mode = mode;
  }
  count_frame(&out->sum, mode, frame);
  progress_update(&out->shown, out->input, out->sum.payload_bits);
  return status;
}

void frame_writer_gap(frame_writer *out) { sink_gap(out->payloads); }

int frame_writer_flush(frame_writer *out) {
  int status = sink_flush(out->payloads);
  if (!status && out->soft.file)
    status = output_flush(out->soft.file);
  return !status && out->lines ? report_flush(out->lines) : status;
}

totals *frame_writer_totals(frame_writer *out) { return &out->sum; }

int frame_writer_close(frame_writer *out, int status) {
  if (!out)
    return status;
  status = worst_status(status, sink_close(out->payloads));
  status = worst_status(status, llr_file_close(&out->soft));
  status = worst_status(status, report_close(out->lines));
  if (status < STATUS_OUTPUT && out->rs_mode) {
    fec_counts_print(&out->words);
    status = worst_status(
        status, stats_files_write(&out->stats, gfec_mode_name(out->rs_mode), &out->words,
                                  json_pack("{sI sI}", "frames",
                                            (json_int_t)(out->sum.frames - out->sum.failed),
                                            "bad_frames", (json_int_t)out->sum.failed)));
  }
  status = worst_status(status, stats_files_close(&out->stats));
  if (status < STATUS_OUTPUT)
    report_summary(out->input, &out->sum, now_seconds() - out->started, out->given);
  status = worst_status(status, out->sum.failed ? STATUS_FRAMES : STATUS_OK);
  free(out);
  return status;
}
