/* decode s2-pl: the frames of a recording go through the pipeline, each with its own mode. */
#include "capture/payload.h"
#include "common/message.h"
#include "pipeline/pipeline.h"
#include "stream/s2pl_mode.h"
#include "stream/sync/recording.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PREFERRED_GOLDS = 7, GOLD_STEP = 10949, TRIAL_FRAMES = 3, MAX_PAYLOAD_BYTES = 64800 / 8 };
enum {
  GAPS_TOLD = 10,
  SYMBOL_BYTES = 2 * sizeof(float),
  ROOM = GFEC_S2PL_MAX_SYMBOLS * SYMBOL_BYTES
};

typedef struct receiving {
  options given;
  reader *input;
  pl_mode mode;
  pl_modes modes;
  recording *signal;
  pipeline *line;
  float *spare; /* for a payload whose slot is not ready */

  unsigned gold_trials; /* that may still be made */
  bool after_gap;
  recorded_frame last;
  uint64_t frames, dummies, unsupported, gaps, wrong_pilots;
  double lost_symbols; /* since the last frame that was reported */
} receiving;

static gfec_frame describe_input(gfec_frame frame, const recorded_frame *from, double snr_db) {
  frame.gain = 1;
  frame.snr = isnan(snr_db) ? from->found.snr : (float)pow(10, snr_db / 10);
  return frame;
}

static int try_decoding(receiving *job, const gfec_mode *mode, const recorded_frame *from,
                        bool *ok) {
  uint8_t payload[MAX_PAYLOAD_BYTES];
  gfec_frame frame =
      describe_input((gfec_frame){.size = sizeof frame,
                                  .input = from->payload,
                                  .input_bytes = from->found.payload_symbols * SYMBOL_BYTES,
                                  .payload = payload,
                                  .payload_bytes = gfec_mode_size(mode, GFEC_PAYLOAD_BITS) / 8},
                     from, job->given.snr_db);
  const gfec_options settings = options_for_library(&job->given);
  gfec_decoder *decoder = NULL;
  gfec_error error;
  const bool failed = gfec_decoder_create(&decoder, mode, &settings, &error) ||
                      gfec_decode(decoder, &frame, 1, &error);
  gfec_decoder_destroy(decoder);
  *ok = frame.ok;
  return failed ? fail_library(&error) : STATUS_OK;
}

/* Without pilots only the decoder can tell a wrong scrambling index. Each of the first frames is
 * tried with all preferred ones, and then taken with 0. Sets *again if the frame will come again.
 */
static int search_gold(receiving *job, const gfec_mode *mode, const recorded_frame *frame,
                       bool *again) {
  const unsigned turn = PREFERRED_GOLDS - (job->gold_trials - 1) % (PREFERRED_GOLDS + 1);
  if (!turn && 10 * log10f(frame->found.snr) < gfec_mode_threshold_db(mode))
    return STATUS_OK;
  job->gold_trials--;
  if (turn == PREFERRED_GOLDS)
    return STATUS_OK;
  bool ok;
  int status = try_decoding(job, mode, frame, &ok);
  *again = !status && !ok;
  if (*again)
    recording_repeat(job->signal, frame, (turn + 1) % PREFERRED_GOLDS * GOLD_STEP);
  else
    job->gold_trials = 0;
  return status;
}

/* Samples that were dropped make a frame overlap the next. */
static void note_gap(receiving *job, const recorded_frame *frame) {
  const double symbols = round((frame->sample - job->last.end) / frame->sps);
  if (!job->frames || symbols == 0)
    return;
  job->after_gap = true;
  job->lost_symbols += fabs(symbols);
  if (++job->gaps > GAPS_TOLD)
    return;
  say("%s: locked again at sample %.0f, with %.0f symbols %s", reader_name(job->input),
      frame->sample, fabs(symbols), symbols > 0 ? "lost before it" : "missing from the last frame");
}

static void describe_position(receiving *job, const recorded_frame *frame, slot *next) {
  const double sample_rate = reader_info(job->input)->sample_rate;
  char hertz[48] = "";
  if (sample_rate > 0)
    snprintf(hertz, sizeof hertz, ",\"carrier_hz\":%.8g",
             frame->carrier * sample_rate / frame->sps);
  snprintf(
      next->report, sizeof next->report,
      "\"sample\":%.2f,\"pls\":%u,\"pilots\":%s,\"carrier_offset\":%.7f%s,\"lost_symbols\":%.0f",
      fmax(frame->sample, 0), frame->found.pls, frame->found.pls % 2 ? "true" : "false",
      frame->carrier, hertz, job->lost_symbols);
}

/* Most frames have the mode of the one before. If that is long, the next goes straight to a slot.
 */
static slot *guess_slot(receiving *job, const gfec_mode *mode) {
  const size_t bytes = mode ? gfec_mode_size(mode, GFEC_SYMBOLS) * SYMBOL_BYTES : 0;
  return bytes > ROOM / 3 ? pipeline_slot(job->line, mode, bytes, ROOM - bytes) : NULL;
}

/* `next` is a slot of this mode that has the payload, or NULL. False after a failure, which
 * pipeline_close returns. */
static bool submit(receiving *job, slot *next, const gfec_mode *mode, const recorded_frame *frame) {
  if (!next) {
    const size_t bytes = frame->found.payload_symbols * SYMBOL_BYTES;
    if (frame->payload != job->spare)
      memcpy(job->spare, frame->payload, bytes);
    next = pipeline_slot(job->line, mode, bytes, 0);
    if (!next)
      return false;
    memcpy(next->input, job->spare, bytes);
  }
  next->frame = describe_input(next->frame, frame, job->given.snr_db);
  next->after_gap = job->after_gap;
  if (job->given.report)
    describe_position(job, frame, next);
  job->after_gap = false;
  job->lost_symbols = 0;
  pipeline_submit(job->line);
  return true;
}

static void count_frame(receiving *job, const recorded_frame *frame) {
  const bool is_dummy = frame->found.pls < 4;
  note_gap(job, frame);
  job->frames++;
  job->dummies += is_dummy;
  job->unsupported += !is_dummy && !frame->found.payload_symbols;
  job->wrong_pilots += frame->found.pilots == GFEC_CHECK_FAILED;
  job->last = *frame;
}

static int receive_all(receiving *job) {
  recorded_frame frame;
  for (const gfec_mode *guess = NULL;;) {
    slot *ready = guess_slot(job, guess);
    if (!recording_next(job->signal, ready ? ready->input : job->spare, &frame))
      break;
    const gfec_mode *mode = NULL;
    bool again = false;
    int status = frame.found.payload_symbols ? pl_mode_of(&job->modes, frame.found.pls, &mode) : 0;
    if (frame.found.pilots == GFEC_CHECK_PASSED)
      job->gold_trials = 0;
    if (mode && job->gold_trials && frame.found.pilots == GFEC_CHECK_NONE)
      status = search_gold(job, mode, &frame, &again);
    if (status)
      return status;
    if (again)
      continue;
    count_frame(job, &frame);
    if (mode && !submit(job, mode == guess ? ready : NULL, mode, &frame))
      break;
    guess = mode ? mode : guess;
  }
  return STATUS_OK;
}

static void describe_signal(const receiving *job) {
  const recorded_frame *last = &job->last;
  const double sample_rate = reader_info(job->input)->sample_rate;
  char shape[64] = "", rates[96] = "";
  if (last->sps != 1)
    snprintf(shape, sizeof shape, ",rolloff=%g", last->rolloff);
  if (sample_rate > 0)
    snprintf(rates, sizeof rates, " (%+.0f Hz at %.0f symbols a second)",
             last->carrier * sample_rate / last->sps, sample_rate / last->sps);
  say("found " PL_NAME ",sps=%.6g%s,gold=%u%s, carrier at %+.3f %% of the symbol rate%s, %llu "
      "dummy frames",
      last->sps, shape, last->found.gold, last->found.mirrored ? ", mirrored" : "",
      100 * last->carrier, rates, (unsigned long long)job->dummies);
}

static int explain(const receiving *job) {
  const char *name = reader_name(job->input);
  const totals *sum = pipeline_totals(job->line);
  if (!job->frames)
    return fail(STATUS_FRAMES,
                "%s: found no whole DVB-S2 frame in %lld samples: check the --format, and %s", name,
                (long long)recording_samples(job->signal),
                job->mode.sps > 0 ? "the symbol rate (leave it out to have it estimated)"
                                  : "give sps= or symbol-rate=");
  if (!job->given.in_batch)
    describe_signal(job);
  const double rest = (double)recording_samples(job->signal) - job->last.end;
  if (rest > (GFEC_S2PL_MAX_SYMBOLS + 1) * job->last.sps && !interrupted())
    say("%s: no frame in the last %.0f samples", name, rest);
  if (job->gaps > GAPS_TOLD)
    say("%s: %llu gaps in all; --report lists them", name, (unsigned long long)job->gaps);
  if (job->unsupported)
    say("%s: passed over %llu VL-SNR or reserved frames", name,
        (unsigned long long)job->unsupported);
  if (sum->frames && sum->failed == sum->frames)
    say("%s: every frame failed: %s", name,
        2 * job->wrong_pilots > sum->frames
            ? "the pilots have another scrambling index, so give gold="
            : "check gold=, and that the signal is strong enough (--report gives its Es/N0)");
  return job->gaps || job->unsupported ? STATUS_FRAMES : STATUS_OK;
}

static int prepare(receiving *job, const batch_item *item, const char *text) {
  options *given = &job->given;
  if (!format_has_symbols(reader_format(job->input)))
    return fail(STATUS_INPUT, "%s holds bits or LLRs; " PL_NAME " takes samples, such as cu8",
                reader_name(job->input));
  if (given->symbol_snr || given->matrices || !isnan(given->gain) || given->llr_invert)
    return fail(STATUS_INPUT, PL_NAME " measures the channel itself: leave out --gain, "
                                      "--symbol-snr, --matrices and --llr-invert");
  int status = pl_parse(&job->mode, text);
  if (!status)
    status = pl_complete(&job->mode, reader_info(job->input));
  const pl_mode *mode = &job->mode;
  const gfec_s2pl_options settings = {
      .size = sizeof settings, .backend = given->backend, .gold = (uint32_t)fmax(mode->gold, 0)};
  if (!status)
    status = recording_open(&job->signal, job->input, mode->sps, mode->rolloff, &settings);
  job->gold_trials = mode->gold < 0 ? TRIAL_FRAMES * (PREFERRED_GOLDS + 1) : 0;
  given->payload = (int)payload_of_path(item->output, given);
  given->finds_frames = true;
  return status ? status : pipeline_open(&job->line, job->input, item->output, item->report, given);
}

int pl_decode(batch_item *item, reader *input, const char *text, const options *given) {
  receiving job = {.given = *given, .input = input, .spare = malloc(ROOM)};
  int status = job.spare ? prepare(&job, item, text) : fail_memory();
  if (!status) {
    status = receive_all(&job);
    const bool written = pipeline_drain(job.line);
    pipeline_finish(job.line);
    item->result.frames = pipeline_totals(job.line)->frames;
    item->result.failed = pipeline_totals(job.line)->failed;
    /* A recording may end anywhere, even inside a sample. */
    if (reader_status(input) > STATUS_FRAMES)
      status = worst_status(status, reader_status(input));
    if (!status && written)
      status = explain(&job);
  }
  status = worst_status(status, recording_close(job.signal));
  status = worst_status(status, pipeline_close(job.line));
  pl_modes_free(&job.modes);
  free(job.spare);
  return status;
}
