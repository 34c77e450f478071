#include "stream/ofec_report.h"

#include "capture/bits.h"
#include "common/message.h"
#include "pipeline/polarity.h"
#include "pipeline/progress.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PIECE_BYTES = 1 << 18, GAPS_TOLD = 10 };

typedef struct decoding {
  const options *given;
  reader *input;
  gfec_stream *stream;
  ofec_sizes sizes;
  bit_writer out;
  output *report;

  gfec_stream_format format; /* that the stream takes */
  size_t value_bytes;        /* of a sample or an LLR in that format, or of 8 bits */
  bool has_symbols, finds_frames;
  bool is_native;  /* the file's bytes are in that format */
  bit_reader bits; /* for u8 */
  void *piece, *unscaled;

  uint64_t length;     /* of the input so far, in the unit of a frame's position */
  uint64_t start, end; /* of the first frame, and of the last */
  ofec_totals sum;
  progress shown;
  int status;
} decoding;

static uint64_t frame_length(const decoding *job) {
  return job->has_symbols ? job->sizes.samples : job->sizes.line_bits;
}

static int take_frame(decoding *job, const gfec_stream_frame *frame) {
  gfec_ofec_facts facts = {.size = sizeof facts};
  gfec_error error;
  if (gfec_ofec_frame_facts(job->stream, &facts, &error))
    return fail_library(&error);
  const uint64_t number = job->sum.frames;
  const char *name = reader_name(job->input);
  if (frame->gap && job->sum.gaps < GAPS_TOLD)
    say("%s: locked again at symbol %llu, %+lld from where frame %llu was due", name,
        (unsigned long long)frame->position / 2,
        (long long)(frame->position / 2) - (long long)(job->end / 2), (unsigned long long)number);
  job->start = number ? job->start : frame->position;
  job->end = frame->position + frame_length(job);
  ofec_count(&job->sum, frame, &facts);
  progress_update(&job->shown, job->input, 8 * frame->bytes * job->sum.frames);
  const int status = bits_write(&job->out, frame->data, 8 * frame->bytes);
  if (status || !job->report)
    return status;
  return ofec_report_frame(job->report, number, frame, &facts, job->has_symbols,
                           gfec_stream_name(job->stream), job->given->in_batch ? name : NULL);
}

static void drain(decoding *job) {
  gfec_stream_frame frame = {.size = sizeof frame};
  while (!job->status && gfec_stream_pull(job->stream, &frame, NULL) == GFEC_OK)
    job->status = take_frame(job, &frame);
}

static bool flush_when_idle(void *context) {
  decoding *job = context;
  gfec_stream_flush(job->stream);
  drain(job);
  if (!job->status)
    job->status = output_flush(job->out.file);
  if (!job->status && job->report)
    job->status = output_flush(job->report);
  return !job->status;
}

static void feed(decoding *job, const uint8_t *data, size_t bytes) {
  job->length += job->format == GFEC_STREAM_BITS ? 8 * bytes : bytes / job->value_bytes;
  for (size_t taken; bytes && !job->status; data += taken, bytes -= taken) {
    gfec_error error;
    if (gfec_stream_push(job->stream, 0, data, bytes, &taken, &error))
      job->status = fail_library(&error);
    drain(job);
  }
}

/* The library scales floats by itself and takes int8 values as they are. So --llr-scale auto turns
 * int8 into floats, and a stated scale gives int8. */
static size_t read_scaled(decoding *job, size_t count) {
  const bool are_floats = reader_format(job->input) == FORMAT_LLR32;
  const size_t size = are_floats ? sizeof(float) : 1;
  count = reader_bytes(job->input, job->unscaled, count * size) / size;
  for (size_t i = 0; i < count; i++) {
    const float llr = are_floats ? 4 * ((float *)job->unscaled)[i] : ((int8_t *)job->unscaled)[i];
    const double scaled = isnan(llr) ? 0 : llr * job->given->llr_scale;
    job->sum.erased += isnan(llr) != 0;
    if (job->format == GFEC_STREAM_LLR32)
      ((float *)job->piece)[i] = llr;
    else
      ((int8_t *)job->piece)[i] = (int8_t)lrint(fmax(-INT8_MAX, fmin(scaled, INT8_MAX)));
  }
  return count;
}

/* Fills job->piece, and returns the number of values. */
static size_t read_piece(decoding *job) {
  const size_t count = PIECE_BYTES / job->value_bytes;
  if (job->has_symbols)
    return job->is_native ? reader_native_samples(job->input, job->piece, count)
                          : reader_samples(job->input, job->piece, count);
  size_t got;
  if (job->bits.unpacked)
    got = bytes_for(bits_read(&job->bits, job->piece, 8 * count));
  else if (job->unscaled)
    got = read_scaled(job, count);
  else
    got = reader_bytes(job->input, job->piece, PIECE_BYTES) / job->value_bytes;
  if (job->given->llr_invert)
    polarity_invert(job->format == GFEC_STREAM_BITS   ? GFEC_BITS
                    : job->format == GFEC_STREAM_LLR8 ? GFEC_LLR8
                                                      : GFEC_LLR32,
                    job->piece, got * job->value_bytes);
  return got;
}

static void receive_all(decoding *job) {
  reader_on_idle(job->input, flush_when_idle, job);
  for (size_t bytes = PIECE_BYTES; bytes == PIECE_BYTES && !job->status;) {
    const void *borrowed = job->is_native ? reader_borrow(job->input, PIECE_BYTES) : NULL;
    bytes = borrowed ? PIECE_BYTES : read_piece(job) * job->value_bytes;
    feed(job, borrowed ? borrowed : job->piece, bytes);
    if (borrowed)
      reader_give_back(job->input, borrowed);
  }
  if (job->bits.unpacked) /* a last byte may be incomplete */
    job->length = job->bits.position;
  gfec_stream_end(job->stream, GFEC_ALL_LANES);
  flush_when_idle(job);
}

static void choose_symbol_format(decoding *job) {
  gfec_format native = GFEC_CF32;
  job->is_native = reader_native_format(job->input, &native);
  job->format = !job->is_native || native == GFEC_CF32 ? GFEC_STREAM_CF32
                : native == GFEC_CI16                  ? GFEC_STREAM_CI16
                : native == GFEC_CI8                   ? GFEC_STREAM_CI8
                                                       : GFEC_STREAM_CU8;
  job->value_bytes = job->format == GFEC_STREAM_CF32 ? 8 : job->format == GFEC_STREAM_CI16 ? 4 : 2;
}

static int choose_format(decoding *job) {
  const options *given = job->given;
  const file_format format = reader_format(job->input);
  const bool has_llrs = format == FORMAT_LLR8 || format == FORMAT_LLR32;
  job->has_symbols = format_has_symbols(format);
  if (given->symbol_snr || given->matrices)
    return fail(STATUS_INPUT, "this mode takes no --symbol-snr or --matrices");
  if (!isnan(given->gain) || !isnan(given->snr_db))
    say("this mode measures the channel itself, and does not use --gain or --snr");
  if ((job->has_symbols && given->llr_invert) || (!has_llrs && !isnan(given->llr_scale)))
    say("%s holds no LLRs, so --llr-%s is not used", reader_name(job->input),
        isnan(given->llr_scale) ? "invert" : "scale");
  if (job->has_symbols) {
    reader_join_channels(job->input, 2);
    choose_symbol_format(job);
    return STATUS_OK;
  }
  const bool rescales = has_llrs && !isnan(given->llr_scale);
  const bool floats = rescales ? given->llr_scale == 0 : format == FORMAT_LLR32;
  job->format = !has_llrs ? GFEC_STREAM_BITS : floats ? GFEC_STREAM_LLR32 : GFEC_STREAM_LLR8;
  job->value_bytes = floats ? sizeof(float) : 1;
  job->bits = (bit_reader){.input = job->input, .unpacked = format == FORMAT_U8};
  job->is_native = !rescales && !job->bits.unpacked && !given->llr_invert;
  job->unscaled = rescales ? malloc(PIECE_BYTES * sizeof(float)) : NULL;
  return rescales && !job->unscaled ? fail_memory() : STATUS_OK;
}

static int prepare(decoding *job, const batch_item *item, const char *name) {
  const options *given = job->given;
  int status = job->piece ? choose_format(job) : fail_memory();
  if (!status)
    status = ofec_payload_kind(&job->out.unpacked, item->output, name, given);
  if (!status)
    status = stream_create(&job->stream, name, GFEC_RECEIVER,
                           (gfec_stream_options){.format = job->format}, given);
  if (status)
    return status;
  job->sizes = ofec_sizes_of(job->stream);
  job->finds_frames = job->has_symbols && gfec_stream_value(job->stream, "pilots");
  status = output_open(&job->out.file, item->output, true);
  if (status || !item->report)
    return status;
  return given->in_batch ? output_append(&job->report, item->report)
                         : output_open(&job->report, item->report, false);
}

/* A capture of W-port frames may begin and end anywhere. Any other input holds whole frames. */
static int check_extent(const decoding *job) {
  const char *name = reader_name(job->input), *unit = job->has_symbols ? "symbols" : "bits";
  const unsigned long long per_unit = job->has_symbols ? 2 : 1, rest = job->length - job->end;
  if (!job->length && !interrupted())
    return fail(STATUS_INPUT, "%s is empty", name);
  if (!job->sum.frames && job->finds_frames && job->length >= frame_length(job))
    return fail(STATUS_FRAMES,
                "%s: found no whole frame in %llu symbols: check the mode, the --format, and that "
                "X and Y alternate, equalised, at one sample a symbol",
                name, rest / per_unit);
  if (!job->sum.frames || (rest && !job->finds_frames))
    return fail(STATUS_FRAMES, "%s ends inside a frame of %llu %s; its last %llu were left out",
                name, frame_length(job) / per_unit, unit, rest / per_unit);
  if (job->start >= frame_length(job))
    say("%s: no frame in the first %llu symbols", name, job->start / per_unit);
  if (rest >= frame_length(job))
    say("%s: no frame in the last %llu symbols", name, rest / per_unit);
  return STATUS_OK;
}

static void explain(const decoding *job) {
  const char *name = reader_name(job->input);
  const ofec_totals *sum = &job->sum;
  if (sum->erased)
    say("%s: %llu values were NaN, and count as erased", name, (unsigned long long)sum->erased);
  if (sum->gaps > GAPS_TOLD)
    say("%s: %llu slips in all; --report lists them", name, (unsigned long long)sum->gaps);
  if (sum->failed == sum->frames)
    say("%s: every frame failed: check the mode%s", name,
        job->finds_frames  ? ", and that Es/N0 is above the code's limit"
        : job->has_symbols ? ", the SNR, the phase, and that the input begins with a frame"
                           : ", --llr-invert, and that the input begins with a frame");
}

int ofec_decode(batch_item *item, reader *input, const char *name, const options *given) {
  decoding job = {.given = given, .input = input, .piece = malloc(PIECE_BYTES)};
  int status = prepare(&job, item, name);
  if (!status) {
    const double started = now_seconds();
    receive_all(&job);
    item->result.frames = job.sum.frames;
    item->result.failed = job.sum.failed;
    status = worst_status(job.status, job.bits.status);
    if (!job.finds_frames || reader_status(input) > STATUS_FRAMES || interrupted())
      status = worst_status(status, reader_status(input));
    if (status <= STATUS_FRAMES)
      status = worst_status(status, check_extent(&job));
    if (status <= STATUS_FRAMES && job.sum.frames) {
      explain(&job);
      if (!given->in_batch)
        ofec_summarise(&job.sum, job.stream, now_seconds() - started, given);
      status = job.sum.failed || job.sum.gaps ? STATUS_FRAMES : status;
    }
  }
  status = worst_status(status, bits_close(&job.out));
  status = worst_status(status, output_close(job.report));
  gfec_stream_destroy(job.stream);
  free(job.unscaled);
  free(job.piece);
  return status;
}
