#include "pipeline/report.h"

#include "capture/output.h"
#include "common/message.h"

#include <jansson.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>

/* A name of up to NAME_BYTES at most doubles in JSON, and a line has two. */
enum { NAME_BYTES = PATH_BYTES, LINE_BYTES = 4 * NAME_BYTES + 1024 };

typedef struct text {
  size_t length;
  char bytes[LINE_BYTES];
} text;

struct report {
  output *file;
  char *input_name, *mode_name; /* as JSON strings; the first only in a batch */
  const gfec_mode *mode;
  text line;
};

__attribute__((format(printf, 2, 3))) static void add(text *line, const char *format, ...) {
  const size_t room = sizeof line->bytes - line->length;
  va_list arguments;
  va_start(arguments, format);
  size_t length = (size_t)vsnprintf(line->bytes + line->length, room, format, arguments);
  va_end(arguments);
  line->length += length < room ? length : room - 1;
}

static char *quote(const char *name) {
  char escaped[NAME_BYTES];
  escape_text(escaped, sizeof escaped, name);
  json_t *string = json_string(escaped);
  char *quoted = json_dumps(string, JSON_ENCODE_ANY);
  json_decref(string);
  return quoted;
}

int report_open(report **opened, const char *path, const char *input_name, const options *given) {
  *opened = NULL;
  report *out = calloc(1, sizeof *out);
  if (!out)
    return fail_memory();
  int status =
      given->in_batch ? output_append(&out->file, path) : output_open(&out->file, path, false);
  if (!status && given->in_batch) {
    out->input_name = quote(input_name);
    status = out->input_name ? STATUS_OK : fail_memory();
  }
  if (status)
    report_close(out);
  else
    *opened = out;
  return status;
}

static const char *truth(bool value) { return value ? "true" : "false"; }

static void add_checks(text *line, const gfec_mode *mode, const gfec_frame *frame) {
  if (frame->outer != GFEC_CHECK_NONE)
    add(line, ",\"outer_ok\":%s,\"outer_corrected\":%u", truth(frame->outer == GFEC_CHECK_PASSED),
        frame->outer_corrected);
  const size_t levels = gfec_mode_size(mode, GFEC_LEVELS);
  for (size_t i = 0; i < levels; i++) {
    const size_t place = i % GFEC_MAX_LEVELS;
    const bool more = i >= GFEC_MAX_LEVELS;
    const gfec_check check = (more ? frame->more_level_check : frame->level_check)[place];
    add(line, "%s{\"ok\":%s,\"corrected\":%u}%s", i ? "," : ",\"levels\":[",
        check == GFEC_CHECK_NONE ? "null" : truth(check == GFEC_CHECK_PASSED),
        (more ? frame->more_level_corrected : frame->level_corrected)[place],
        i + 1 == levels ? "]" : "");
  }
}

int report_frame(report *out, uint64_t number, const gfec_mode *mode, const gfec_frame *frame,
                 int stream, const char *members) {
  if (mode != out->mode) {
    free(out->mode_name);
    out->mode_name = quote(gfec_mode_name(mode));
    out->mode = out->mode_name ? mode : NULL;
    if (!out->mode)
      return fail_memory();
  }
  text *line = &out->line;
  line->length = 0;
  add(line, "{\"frame\":%llu,\"ok\":%s,\"iterations\":%u,\"converged\":%s,\"corrected\":%u",
      (unsigned long long)number, truth(frame->ok), frame->iterations, truth(frame->converged),
      frame->corrected);
  add_checks(line, mode, frame);
  add(line, ",\"erased\":%u,\"clipped\":%u", frame->erased, frame->clipped);
  if (symbol_bytes(frame->format) && isnormal(frame->used_snr))
    add(line, ",\"snr_db\":%.2f", 10 * log10((double)frame->used_snr));
  else if (symbol_bytes(frame->format))
    add(line, ",\"snr_db\":null");
  add(line, ",\"mode\":%s", out->mode_name);
  if (stream >= 0)
    add(line, ",\"stream\":%d", stream);
  if (members && *members)
    add(line, ",%s", members);
  if (out->input_name)
    add(line, ",\"file\":%s", out->input_name);
  add(line, "}\n");
  return output_write(out->file, line->bytes, line->length);
}

int report_flush(report *out) { return output_flush(out->file); }

int report_close(report *out) {
  if (!out)
    return STATUS_OK;
  int status = output_close(out->file);
  free(out->input_name);
  free(out->mode_name);
  free(out);
  return status;
}

static void explain_total_failure(const reader *input, const totals *sum, const options *given) {
  const char *name = reader_name(input), *recorded = reader_info(input)->mode;
  const bool has_symbols = format_has_symbols(reader_format(input));
  say("%s: every frame failed: check the mode, the --format, %s, and that the input begins with a "
      "frame",
      name, has_symbols ? "the SNR" : "--llr-order, --llr-scale");
  if (has_symbols && sum->mimo && !given->matrices)
    say("if the channel mixed the antennas, give its matrices with --matrices FILE");
  if (recorded[0])
    say("%s records its mode as %s", name, recorded);
  else if (has_symbols && sum->bare_s2)
    say("a DVB-S2 recording that has physical-layer headers needs the mode s2-pl");
}

static void print_hints(const reader *input, const totals *sum, const options *given) {
  const char *name = reader_name(input);
  if (sum->inverted)
    say("%s: %s, but with the opposite sign they decode: %s --llr-invert", name,
        sum->failed == sum->frames ? "every frame failed" : "frames failed",
        given->llr_invert ? "leave out" : "add");
  else if (sum->frames && sum->failed == sum->frames && !given->finds_frames)
    explain_total_failure(input, sum, given);
  if (sum->erased)
    say("%s: %llu values were NaN, and count as erased", name, (unsigned long long)sum->erased);
}

void report_summary(const reader *input, const totals *sum, double seconds, const options *given) {
  print_hints(input, sum, given);
  if (given->in_batch || !sum->frames)
    return;
  text line = {0};
  add(&line, "%llu frame%s, %llu failed, %.1f iterations a frame", (unsigned long long)sum->frames,
      sum->frames == 1 ? "" : "s", (unsigned long long)sum->failed,
      (double)sum->iterations / (double)sum->frames);
  if (sum->snr_frames)
    add(&line, ", Es/N0 %.1f dB", sum->snr_db_sum / (double)sum->snr_frames);
  if (sum->clipped)
    add(&line, ", %.3g %% of LLRs clipped", 100 * (double)sum->clipped / (double)sum->sent_bits);
  const char *backend = "";
  gfec_backend_select(given->backend, &backend, NULL);
  say("%s, %.1f Mbit/s (%s, %zu thread%s)", line.bytes, 1e-6 * (double)sum->payload_bits / seconds,
      backend, sum->threads, sum->threads == 1 ? "" : "s");
}
