#include "pipeline/pipeline.h"

#include "capture/bits.h"
#include "common/message.h"
#include "common/threads.h"
#include "pipeline/polarity.h"
#include "pipeline/progress.h"
#include "pipeline/sink.h"

#include <gigafec/engine.h>
#include <math.h>
#include <stdlib.h>
#include <time.h>

/* For each thread, enough is kept in flight that a slow frame holds up no worker, and little enough
 * that input is still in the cache when its turn comes. */
enum { MIN_FRAMES = 4, MAX_FRAMES = 512, ENOUGH_BYTES = 3 << 20, MAX_BYTES = 8 << 20 };

static const double LONGEST_NAP_SECONDS = 2e-3;

enum { POLARITY_TRIALS = 8, ALIGNMENT = 64 };

typedef struct entry {
  slot slot;
  struct entry *next_unused, *next_made;
  const gfec_mode *mode;
  size_t bytes, capacity; /* of the buffer at slot.input, which ends with the payload */
} entry;

struct pipeline {
  reader *input;
  options given;
  gfec_engine *engine;
  sink *out;
  report *lines;
  int status;

  entry *made, *unused; /* the first unused one is the slot being filled */
  size_t frames_in_flight, bytes_in_flight;
  const gfec_mode *batched; /* the latest mode, which wants `batch` frames at a time */
  size_t batch;
  bool on_gpu;

  totals sum;
  progress shown;
  unsigned trials, inverted; /* failed frames that were tried with the other sign, and decoded */
  double started, woken;
  uint64_t frames_when_woken;
};

static void count_frame(totals *sum, const gfec_mode *mode, const gfec_frame *frame) {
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

static void try_other_sign(pipeline *line, entry *failed) {
  if (symbol_bytes(failed->slot.frame.format) || line->trials == POLARITY_TRIALS)
    return;
  line->trials++;
  line->inverted +=
      polarity_is_opposite(failed->mode, failed->slot.frame, failed->slot.input, &line->given);
  /* A short code can reach a codeword by chance. */
  line->sum.inverted = 4 * line->inverted > line->trials;
}

static int write_frame(pipeline *line, entry *done) {
  const gfec_frame *frame = &done->slot.frame;
  if (done->slot.after_gap)
    sink_gap(line->out);
  int status = sink_frame(line->out, done->mode, frame->payload, frame->ok);
  if (!status && line->lines)
    status = report_frame(line->lines, line->sum.frames, done->mode, frame, done->slot.report);
  if (!line->sum.frames) {
    line->sum.bare_s2 = gfec_mode_value(done->mode, "pls_code") && frame->gain == 0;
    line->sum.mimo = gfec_mode_size(done->mode, GFEC_MATRIX_FLOATS);
  }
  count_frame(&line->sum, done->mode, frame);
  if (!frame->ok)
    try_other_sign(line, done);
  if (frame->input != done->slot.input)
    reader_give_back(line->input, frame->input);
  progress_update(&line->shown, line->input, line->sum.payload_bits);
  return status;
}

/* Writes the oldest frame, if it is decoded or `waits` says to wait for that. Its entry is then the
 * next to be used after the slot that is being filled. */
static bool retire(pipeline *line, bool waits) {
  void *tag;
  gfec_error error;
  gfec_status outcome = gfec_engine_receive(line->engine, NULL, &tag, waits ? -1 : 0, &error);
  if (outcome == GFEC_AGAIN)
    return false;
  entry *done = tag;
  line->status = outcome ? fail_library(&error) : write_frame(line, done);
  if (line->status)
    return true;
  line->frames_in_flight--;
  line->bytes_in_flight -= done->bytes;
  entry **link = line->unused ? &line->unused->next_unused : &line->unused;
  done->next_unused = *link;
  *link = done;
  return true;
}

/* Being woken for every frame takes a twentieth of the cores' time. Sleeping for a part of the time
 * that frames spend in flight lets several finish, while the workers still have the rest to do. */
static void make_room(pipeline *line) {
  if (retire(line, false))
    return;
  const double now = now_seconds();
  const double frame_seconds =
      (now - line->woken) / (double)(line->sum.frames - line->frames_when_woken + 1);
  const double nap = fmin(frame_seconds * (double)line->frames_in_flight / 3, LONGEST_NAP_SECONDS);
  line->woken = now;
  line->frames_when_woken = line->sum.frames;
  nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * nap)}, NULL);
  retire(line, true);
}

bool pipeline_drain(pipeline *line) {
  while (line->frames_in_flight && !line->status)
    retire(line, true);
  if (!line->status)
    line->status = sink_flush(line->out);
  if (!line->status && line->lines)
    line->status = report_flush(line->lines);
  return !line->status;
}

static bool drain_when_idle(void *line) { return pipeline_drain(line); }

static int start_engine(pipeline *line) {
  const gfec_options decoding = options_for_library(&line->given);
  char device[2];
  line->on_gpu = !gfec_backend_device(decoding.backend, device, sizeof device, NULL) && *device;
  line->sum.threads = thread_count(&line->given);
  const gfec_engine_options wanted = {.size = sizeof wanted,
                                      .decoding = &decoding,
                                      .threads = (uint32_t)line->sum.threads,
                                      .capacity = (uint32_t)line->sum.threads * MAX_FRAMES};
  gfec_error error;
  return gfec_engine_create(&line->engine, &wanted, &error) ? fail_library(&error) : STATUS_OK;
}

int pipeline_open(pipeline **opened, reader *input, const char *output_path,
                  const char *report_path, const options *given) {
  *opened = NULL;
  pipeline *line = calloc(1, sizeof *line);
  if (!line)
    return fail_memory();
  *line = (pipeline){.input = input, .given = *given, .started = now_seconds()};
  int status = output_check(output_path);
  if (!status)
    status = start_engine(line);
  if (!status && report_path)
    status = report_open(&line->lines, report_path, reader_name(input), given);
  if (!status)
    status = sink_open(&line->out, output_path, given);
  line->status = status;
  if (status)
    return pipeline_close(line);
  reader_on_idle(input, drain_when_idle, line);
  *opened = line;
  return STATUS_OK;
}

static bool is_full(pipeline *line, const gfec_mode *mode) {
  const size_t frames = line->frames_in_flight / line->sum.threads;
  const size_t bytes = line->bytes_in_flight / line->sum.threads;
  if (line->batched != mode) {
    line->batched = mode;
    line->batch = gfec_mode_batch(mode, line->given.backend);
  }
  /* A GPU needs whole batches, however much memory they take. */
  if (frames >= MAX_FRAMES || (frames && bytes >= MAX_BYTES && !line->on_gpu))
    return true;
  return bytes >= ENOUGH_BYTES && frames >= MIN_FRAMES && frames >= 2 * line->batch;
}

static size_t aligned(size_t bytes) { return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }

static entry *unused_entry(pipeline *line, size_t bytes) {
  if (!line->unused) {
    line->unused = calloc(1, sizeof *line->unused);
    if (!line->unused)
      return NULL;
    line->unused->next_made = line->made;
    line->made = line->unused;
  }
  entry *next = line->unused;
  if (next->capacity < bytes) {
    free(next->slot.input);
    next->slot.input = aligned_alloc(ALIGNMENT, bytes);
    next->capacity = next->slot.input ? bytes : 0;
  }
  next->bytes = bytes;
  return next->slot.input ? next : NULL;
}

slot *pipeline_slot(pipeline *line, const gfec_mode *mode, size_t input_bytes, size_t extra_bytes) {
  while (!line->status && is_full(line, mode))
    make_room(line);
  if (line->status || !line->engine)
    return NULL;
  const size_t payload_at = aligned(input_bytes + extra_bytes);
  const size_t payload_bytes = bytes_for(gfec_mode_size(mode, GFEC_PAYLOAD_BITS));
  entry *next = unused_entry(line, payload_at + aligned(payload_bytes));
  if (!next) {
    line->status = fail_memory();
    return NULL;
  }
  next->mode = mode;
  next->slot.frame = (gfec_frame){.size = sizeof(gfec_frame),
                                  .input = next->slot.input,
                                  .input_bytes = input_bytes,
                                  .payload = (uint8_t *)next->slot.input + payload_at,
                                  .payload_bytes = payload_bytes};
  next->slot.after_gap = false;
  next->slot.report[0] = '\0';
  return &next->slot;
}

void pipeline_submit(pipeline *line) {
  entry *next = line->unused;
  gfec_error error;
  if (line->status)
    return;
  if (gfec_engine_submit(line->engine, next->mode, &next->slot.frame, next, &error)) {
    line->status = fail_library(&error);
    return;
  }
  line->unused = next->next_unused;
  line->frames_in_flight++;
  line->bytes_in_flight += next->bytes;
}

void pipeline_finish(pipeline *line) {
  if (!line->engine)
    return;
  pipeline_drain(line);
  reader_on_idle(line->input, NULL, NULL);
  gfec_engine_destroy(line->engine);
  line->engine = NULL;
}

const totals *pipeline_totals(const pipeline *line) { return &line->sum; }

int pipeline_close(pipeline *line) {
  if (!line)
    return STATUS_OK;
  pipeline_finish(line);
  int status = worst_status(line->status, sink_close(line->out));
  status = worst_status(status, report_close(line->lines));
  if (status < STATUS_OUTPUT)
    report_summary(line->input, &line->sum, now_seconds() - line->started, &line->given);
  status = worst_status(status, line->sum.failed ? STATUS_FRAMES : STATUS_OK);
  for (entry *made = line->made, *next; made; made = next) {
    next = made->next_made;
    free(made->slot.input);
    free(made);
  }
  free(line);
  return status;
}
