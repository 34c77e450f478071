/* Surveys a stretch, and tries each proposed tuning from before its start. One that gives frames is
 * kept until they stop coming; then the survey goes back to the last of them. */
#include "stream/sync/recording.h"

#include "common/message.h"
#include "stream/sync/spurs.h"
#include "stream/sync/survey.h"

#include <math.h>
#include <stdlib.h>

enum {
  /* Symbols within which a signal yields a frame: one cut short, a whole one, and some delay. */
  PATIENCE = 2 * GFEC_S2PL_MAX_SYMBOLS + 4096,
  LOOK_AHEAD = 16384,
  HEADER_SYMBOLS = 90
};

/* Carrier offsets that remain after the mixer, in cycles a symbol. */
#define WELL_TUNED 0.006
#define MISTUNED 0.015

struct recording {
  history samples;
  gfec_s2pl_options settings;
  gfec_s2pl_receiver *receiver;
  double sps, rolloff; /* as stated */
  int status;

  int64_t floor, surveyed; /* no new frame lies before the first; the second is a survey's start */
  proposals choices;
  size_t tried;

  front *stage; /* NULL between tunings */
  tuning tuned;
  spurs tones;
  int64_t start, sighted, deadline; /* the second is where the signal is thought to be */
  bool refined, retuned;            /* since the survey, and since the last frame */
  bool fruitful, drained; /* the tuning has given a frame; the receiver has had its last symbol */
  float *symbols;         /* that the receiver has yet to take */
  size_t symbol_count;
};

int recording_open(recording **opened, reader *input, double sps, double rolloff,
                   const gfec_s2pl_options *settings) {
  *opened = NULL;
  recording *signal = calloc(1, sizeof *signal);
  if (!signal)
    return fail_memory();
  signal->samples = (history){.input = input, .loops = vector_choose(settings->backend)};
  signal->settings = *settings;
  signal->sps = sps;
  signal->rolloff = rolloff;
  signal->surveyed = -(int64_t)survey_length(sps);
  gfec_error error;
  if (gfec_s2pl_receiver_create(&signal->receiver, settings, &error)) {
    free(signal);
    return fail_library(&error);
  }
  *opened = signal;
  return STATUS_OK;
}

int recording_close(recording *signal) {
  if (!signal)
    return STATUS_OK;
  const int status = signal->status;
  front_close(signal->stage);
  gfec_s2pl_receiver_destroy(signal->receiver);
  history_free(&signal->samples);
  free(signal);
  return status;
}

int64_t recording_samples(const recording *signal) { return signal->samples.end; }

static int64_t later(int64_t a, int64_t b) { return a > b ? a : b; }

static bool out_of_memory(recording *signal) {
  signal->status = fail_memory();
  return false;
}

/* Enough to go back over a survey, the half before it, a wait for a frame, and the look-ahead. */
static bool reserve(recording *signal, double sps, int64_t start) {
  const double count = 1.5 * (double)survey_length(signal->sps) + (PATIENCE + LOOK_AHEAD) * sps;
  if (!history_reserve(&signal->samples, count))
    return false;
  history_recall(&signal->samples, start);
  return true;
}

static bool start_front(recording *signal) {
  front_close(signal->stage);
  gfec_s2pl_reset(signal->receiver);
  signal->symbol_count = 0;
  signal->drained = false;
  const bool ready = reserve(signal, signal->tuned.sps, signal->start) &&
                     spurs_find(&signal->tones, &signal->samples, &signal->tuned,
                                later(signal->sighted, signal->start));
  history_recall(&signal->samples, signal->start);
  signal->start = later(signal->start, signal->samples.oldest);
  signal->stage = ready ? front_open(&signal->samples, &signal->tuned, signal->start) : NULL;
  return signal->stage || out_of_memory(signal);
}

static void restart_at(recording *signal, const recorded_frame *frame) {
  signal->start = later((int64_t)(frame->sample - HEADER_SYMBOLS * frame->sps), 0);
  start_front(signal);
}

void recording_repeat(recording *signal, const recorded_frame *frame, uint32_t gold) {
  gfec_error error;
  gfec_s2pl_receiver_destroy(signal->receiver);
  signal->settings.gold = gold;
  if (gfec_s2pl_receiver_create(&signal->receiver, &signal->settings, &error))
    signal->status = fail_library(&error);
  restart_at(signal, frame);
}

/* False when nothing is left to try. */
static bool next_tuning(recording *signal) {
  const int64_t length = (int64_t)survey_length(signal->sps);
  while (signal->tried == signal->choices.count) {
    const int64_t next = signal->fruitful ? signal->floor : signal->surveyed + length;
    if (!reserve(signal, fmax(signal->sps, 1), next))
      return out_of_memory(signal);
    signal->surveyed = later(next, signal->samples.oldest);
    signal->fruitful = false;
    signal->tried = 0;
    if (!survey(&signal->samples, signal->surveyed, signal->sps, signal->rolloff, &signal->choices))
      return out_of_memory(signal);
    if (signal->surveyed >= signal->samples.end || interrupted())
      return false;
  }
  signal->tuned = signal->choices.tuning[signal->tried++];
  signal->start = later(signal->floor, signal->surveyed - length / 2);
  signal->deadline = signal->surveyed + length + (int64_t)(PATIENCE * signal->tuned.sps);
  signal->sighted = signal->surveyed;
  signal->refined = signal->tuned.sps == 1;
  return start_front(signal);
}

/* The first frame tells where the signal is and what its carrier is. If the survey saw little of it
 * or was far off, this tunes again and starts over, and returns true. */
static bool refine(recording *signal, const recorded_frame *frame) {
  tuning *tuned = &signal->tuned;
  const int64_t length = (int64_t)survey_length(tuned->sps),
                seen = (int64_t)survey_length(signal->sps);
  const bool saw_little = signal->surveyed + seen - (int64_t)frame->sample < length / 2;
  signal->refined = true;
  if (!saw_little && fabs(frame->found.frequency) < WELL_TUNED)
    return false;
  const int64_t needed = (int64_t)frame->sample + length + (int64_t)(LOOK_AHEAD * tuned->sps);
  if (later(needed, signal->samples.end) - signal->start > (int64_t)signal->samples.capacity)
    return false;
  proposals closer = {0};
  if (saw_little && !survey(&signal->samples, later((int64_t)frame->sample, 0), tuned->sps,
                            signal->rolloff, &closer))
    return !out_of_memory(signal);
  if (closer.count && fabs(closer.tuning[0].samples.carrier * tuned->sps - frame->carrier) < 0.05)
    *tuned = closer.tuning[0];
  tuned->samples.carrier = frame->carrier / tuned->sps;
  signal->sighted = later((int64_t)frame->sample, 0);
  start_front(signal);
  return true;
}

/* A carrier that has jumped is too far off for steering. Does that frame again, once. */
static bool retune(recording *signal, const recorded_frame *frame) {
  if (signal->retuned || frame->sps == 1 || fabs(frame->found.frequency) < MISTUNED)
    return false;
  signal->retuned = true;
  signal->tuned.samples.carrier = frame->carrier / frame->sps;
  restart_at(signal, frame);
  return true;
}

static void locate(const recording *signal, recorded_frame *frame) {
  const uint64_t position = frame->found.position;
  const origin first = front_origin(signal->stage, position);
  frame->sample = first.sample;
  frame->end = front_origin(signal->stage, position + gfec_s2pl_symbols(frame->found.pls)).sample;
  frame->carrier = first.carrier + frame->found.frequency;
  frame->sps = signal->tuned.sps;
  frame->rolloff = signal->tuned.rolloff;
}

static void note_progress(recording *signal, const recorded_frame *frame) {
  signal->floor = (int64_t)(frame->sample + HEADER_SYMBOLS * frame->sps);
  signal->deadline = (int64_t)(frame->end + PATIENCE * frame->sps);
  signal->fruitful = true;
  signal->retuned = false;
  signal->tried = signal->choices.count;
  front_settle(signal->stage, frame->found.frequency);
}

/* Gives the receiver more symbols. False when this tuning has had its chance. */
static bool frame_reader(recording *signal) {
  if (signal->drained)
    return false;
  if (!signal->symbol_count) {
    const bool in_time = front_position(signal->stage) < signal->deadline;
    signal->symbols = in_time ? front_next(signal->stage, &signal->symbol_count) : NULL;
    spurs_cancel(&signal->tones, signal->symbols, signal->symbol_count);
  }
  if (signal->symbols) {
    const size_t taken = gfec_s2pl_push(signal->receiver, signal->symbols, signal->symbol_count);
    signal->symbols += 2 * taken;
    signal->symbol_count -= taken;
  } else {
    gfec_s2pl_end(signal->receiver);
    signal->drained = true;
  }
  return true;
}

/* After the last frame, less than a frame is not worth another survey. */
static bool is_finished(const recording *signal) {
  const double rest = (PATIENCE - GFEC_S2PL_MAX_SYMBOLS) * signal->tuned.sps;
  return signal->fruitful && signal->samples.ended &&
         (double)(signal->deadline - signal->samples.end) > rest;
}

bool recording_next(recording *signal, float *payload, recorded_frame *frame) {
  *frame = (recorded_frame){.found = {.size = sizeof frame->found}, .payload = payload};
  while (!signal->status && (signal->stage || next_tuning(signal))) {
    if (gfec_s2pl_pull(signal->receiver, payload, GFEC_S2PL_MAX_SYMBOLS, &frame->found, NULL) ==
        GFEC_OK) {
      locate(signal, frame);
      if ((!signal->refined && refine(signal, frame)) || retune(signal, frame))
        continue;
      note_progress(signal, frame);
      return true;
    }
    if (frame_reader(signal))
      continue;
    if (is_finished(signal))
      return false;
    front_close(signal->stage);
    signal->stage = NULL;
  }
  return false;
}
