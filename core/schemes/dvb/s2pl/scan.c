/* Blind acquisition proposes the carriers, and an s2-pl receiver then visits each of them. */
#include "backend/dispatch.h"
#include "base/structs.h"
#include "dsp/acquisition.h"
#include "schemes/dvb/baseband/header.h"
#include "schemes/dvb/s2pl/stream.h"

#include <gigafec/scan.h>
#include <stdio.h>

enum { STRETCHES = 8, MAX_CARRIERS = 64, BINS = 1024 };
enum { VISITED_SYMBOLS = 250000, KEPT_SYMBOLS = 3240 };

typedef struct sighting {
  gfec_carrier carrier;
  size_t start; /* of the stretch that showed it first, in samples */
  float symbols[2 * KEPT_SYMBOLS];
} sighting;

struct gfec_scan {
  gfi_arena arena;
  size_t count, bins;
  sighting *found[MAX_CARRIERS];
  float spectrum[BINS]; /* as power until the end */
};

typedef struct input {
  const uint8_t *samples;
  size_t count, sample_bytes;
  gfec_stream_options options;
  gfi_isa isa;
} input;

static bool overlap(const gfec_carrier *a, const gfec_carrier *b) {
  return gfi_frequency_distance(a->frequency, b->frequency) * fmin(a->sps, b->sps) < 0.5;
}

/* ---- Finding carriers ---- */

/* The density in the carrier's middle over that of the quietest part of the spectrum. */
static double snr_from_spectrum(const gfi_spectrum *spectrum, const gfi_tuning *tuning) {
  const double centre = tuning->samples.carrier, reach = 0.3 / tuning->sps;
  double floor = INFINITY;
  for (int k = -28; k < 28; k++) /* a receiver's own filter lowers the edges */
    floor = fmin(floor, gfi_spectrum_mean(spectrum, k / 64.0, (k + 1) / 64.0));
  const double density = gfi_spectrum_mean(spectrum, centre - reach, centre + reach);
  return 10 * log10(fmax(density / (floor + 1e-30) - 1, 0.01));
}

static bool add_carrier(gfec_scan *scan, const gfi_tuning *tuning, const gfi_spectrum *spectrum,
                        size_t start) {
  const gfec_carrier next = {.frequency = remainder(tuning->samples.carrier, 1),
                             .sps = tuning->sps,
                             .rolloff = tuning->rolloff,
                             .snr_db = snr_from_spectrum(spectrum, tuning)};
  for (size_t k = 0; k < scan->count; k++)
    if (overlap(&scan->found[k]->carrier, &next) &&
        fabs(scan->found[k]->carrier.sps / next.sps - 1) < 0.01)
      return true;
  if (scan->count == MAX_CARRIERS)
    return true;
  sighting *made = scan->found[scan->count++] = GFI_NEW(&scan->arena, sighting, 1);
  if (made) {
    made->carrier = next;
    made->start = start;
  }
  return made;
}

static bool study_stretch(gfec_scan *scan, gfi_arena *arena, const input *from, size_t start) {
  const size_t count = GFI_MIN((size_t)gfi_acquisition_length(0), from->count - start);
  gfi_sample_ring *ring =
      gfi_sample_ring_create(arena, from->isa, gfi_s2pl_sample_format(from->options.format), 0);
  gfi_planes samples;
  if (!ring || !gfi_sample_ring_reserve(ring, (double)count) ||
      !gfi_planes_create(&samples, arena, count))
    return false;
  gfi_sample_ring_push(ring, from->samples + start * from->sample_bytes, count);
  gfi_sample_ring_end(ring);
  const gfi_sample_view view = gfi_sample_ring_view(ring, INT64_MAX);
  gfi_proposals found;
  gfi_spectrum spectrum;
  if (!gfi_acquire(&view, 0, (gfi_carrier_hint){0}, &found))
    return false;
  /* Every proposal has the gain that gives the stretch a power of 1. */
  const float gain = found.tuning[0].samples.gain;
  gfi_samples_read(&view, &(gfi_conditioning){.gain = gain}, 0, count, samples);
  if (!gfi_spectrum_measure(&spectrum, arena, samples, count, BINS))
    return false;
  if (spectrum.segments > 0)
    scan->bins = (size_t)spectrum.bins;
  for (size_t k = 0; k < scan->bins; k++)
    scan->spectrum[k] +=
        spectrum.power[(k + scan->bins / 2) % scan->bins] / (float)spectrum.segments;
  for (size_t k = 0; k < found.count; k++)
    if (!add_carrier(scan, &found.tuning[k], &spectrum, start))
      return false;
  return true;
}

static bool find_carriers(gfec_scan *scan, const input *from) {
  const size_t length = (size_t)gfi_acquisition_length(0);
  const size_t stretches = GFI_MIN((from->count + length - 1) / length, STRETCHES);
  bool done = true;
  for (size_t k = 0; k < stretches && done; k++) {
    gfi_arena arena = {0};
    done = study_stretch(scan, &arena, from, k ? (from->count - length) / (stretches - 1) * k : 0);
    gfi_arena_free(&arena);
  }
  float highest = 1e-30F;
  for (size_t k = 0; k < scan->bins; k++)
    highest = fmaxf(highest, scan->spectrum[k]);
  for (size_t k = 0; k < scan->bins; k++)
    scan->spectrum[k] = 10 * log10f(scan->spectrum[k] / highest + 1e-12F);
  return done;
}

/* ---- Visiting one ---- */

static void note_stream(gfec_carrier *carrier, const gfec_stream_frame *frame) {
  uint8_t start[GFI_BB_HEADER_BITS / 8];
  gfi_bb_header header;
  gfec_bb_scramble(memcpy(start, frame->data, sizeof start), GFI_BB_HEADER_BITS);
  if (gfi_bb_header_read(start, 8 * frame->bytes, &header, NULL))
    return;
  /* The roll-off bits may alternate, and a single stream has no number. */
  const unsigned mask = header.matype & GFI_BB_SINGLE_STREAM ? 0xE000 : 0xE0FF;
  for (size_t k = 0; k < carrier->stream_count; k++)
    if (!((carrier->streams[k] ^ header.matype) & mask))
      return;
  if (carrier->stream_count < GFI_COUNT(carrier->streams))
    carrier->streams[carrier->stream_count++] = header.matype;
}

static gfec_status take_frames(sighting *seen, gfec_stream *receiver, gfec_error *error) {
  gfec_carrier *carrier = &seen->carrier;
  gfec_stream_frame frame = {.size = sizeof frame};
  gfec_s2pl_frame_info info = {.size = sizeof info};
  gfec_error outcome;
  while (gfec_stream_pull(receiver, &frame, &outcome) == GFEC_OK) {
    GFI_TRY(gfec_s2pl_last_frame(receiver, &info, error));
    if (!carrier->frames++) {
      carrier->frequency = remainder(info.carrier_offset / info.sps, 1);
      carrier->symbols = memcpy(seen->symbols, info.decoded->input, sizeof seen->symbols);
      carrier->symbol_count = KEPT_SYMBOLS;
    }
    carrier->snr_db += (10 * log10f(info.decoded->snr) - carrier->snr_db) / carrier->frames;
    carrier->pls_frames[info.pls]++;
    carrier->failed += !frame.ok;
    if (frame.ok)
      note_stream(carrier, &frame);
  }
  return outcome.status == GFEC_AGAIN ? GFEC_OK
                                      : gfi_fail(error, outcome.status, "%s", outcome.message);
}

static gfec_status receive(sighting *seen, gfec_stream *receiver, const input *from,
                           gfec_error *error) {
  gfec_carrier *carrier = &seen->carrier;
  const size_t wanted =
      (size_t)(VISITED_SYMBOLS * carrier->sps) + (size_t)gfi_acquisition_length(0);
  const size_t start = GFI_MIN(seen->start, from->count - GFI_MIN(wanted, from->count));
  const size_t end = GFI_MIN(start + wanted, from->count) * from->sample_bytes;
  for (size_t done = start * from->sample_bytes, taken; done < end; done += taken) {
    GFI_TRY(gfec_stream_push(receiver, 0, from->samples + done, end - done, &taken, error));
    GFI_TRY(take_frames(seen, receiver, error));
  }
  gfec_stream_end(receiver, 0);
  GFI_TRY(take_frames(seen, receiver, error));
  gfec_s2pl_summary summary = {.size = sizeof summary};
  GFI_TRY(gfec_s2pl_summarise(receiver, &summary, error));
  carrier->dummy_frames = (uint32_t)summary.dummy_frames;
  carrier->gold = summary.gold;
  carrier->mirrored = summary.mirrored;
  if (summary.sps > 0) {
    carrier->sps = summary.sps;
    carrier->rolloff = summary.rolloff;
  }
  return GFEC_OK;
}

/* The keys are written without a decimal point, which would follow the caller's locale. */
static gfec_status visit(sighting *seen, const input *from, gfec_error *error) {
  char name[96];
  snprintf(name, sizeof name, "s2-pl,sps=%.0fe-6,carrier=%.0fe-9",
           1e6 * (seen->carrier.sps == 1 ? 1 : fmax(seen->carrier.sps, GFI_S2PL_MIN_SPS)),
           1e9 * seen->carrier.frequency);
  gfec_stream *receiver;
  GFI_TRY(gfec_stream_create(&receiver, name, GFEC_RECEIVER, &from->options, error));
  const gfec_status status = receive(seen, receiver, from, error);
  gfec_stream_destroy(receiver);
  return status;
}

/* ---- The list ---- */

static bool has_frames(const gfec_carrier *carrier) {
  return carrier->frames || carrier->dummy_frames;
}

/* Repeating frames have spectral lines that pass for other clocks within the same band. */
static bool is_real(const gfec_scan *scan, size_t index) {
  const gfec_carrier *carrier = &scan->found[index]->carrier;
  for (size_t k = 0; k < scan->count; k++) {
    const gfec_carrier *other = &scan->found[k]->carrier;
    const bool is_better = has_frames(other) == has_frames(carrier) ? k < index : has_frames(other);
    if (is_better && overlap(other, carrier) && (has_frames(other) || other->sps != 1))
      return false;
  }
  return has_frames(carrier) || carrier->sps != 1;
}

static void sort_real_carriers(gfec_scan *scan) {
  sighting *real[MAX_CARRIERS] = {0};
  size_t count = 0;
  for (size_t k = 0; k < scan->count; k++) {
    if (!is_real(scan, k))
      continue;
    size_t at = count++;
    for (; at && real[at - 1]->carrier.frequency > scan->found[k]->carrier.frequency; at--)
      real[at] = real[at - 1];
    real[at] = scan->found[k];
  }
  for (scan->count = 0; scan->count < count; scan->count++)
    scan->found[scan->count] = real[scan->count];
}

static gfec_status run(gfec_scan *scan, input *from, size_t bytes, gfec_error *error) {
  gfec_stream_options *options = &from->options;
  gfi_settings settings;
  GFI_TRY(gfi_settings_from(&settings, options->decoding, error));
  if (options->format == GFEC_STREAM_DEFAULT)
    options->format = GFEC_STREAM_CF32;
  if (!gfi_stream_is_complex(options->format))
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "a scan takes complex samples, such as CU8");
  options->sample_rate = 1;
  from->isa = settings.isa;
  from->sample_bytes = gfi_stream_sample_bytes(options->format);
  from->count = bytes / from->sample_bytes;
  if (!find_carriers(scan, from))
    return gfi_no_memory(error);
  for (size_t k = 0; k < scan->count; k++)
    GFI_TRY(visit(scan->found[k], from, error));
  sort_real_carriers(scan);
  return GFEC_OK;
}

gfec_status gfec_scan_create(gfec_scan **scan, const void *samples, size_t bytes,
                             const gfec_stream_options *options, gfec_error *error) {
  if (scan)
    *scan = NULL;
  if (!scan || (bytes && !samples))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_scan_create was given a null pointer");
  input from = {.samples = samples};
  GFI_TRY(GFI_IMPORT(&from.options, options, gfec_stream_options, reserved, error));
  gfi_arena arena = {0};
  gfec_scan *made = GFI_NEW(&arena, gfec_scan, 1);
  if (!made)
    return gfi_no_memory(error);
  made->arena = arena;
  const gfec_status status = run(made, &from, bytes, error);
  if (status == GFEC_OK)
    *scan = made;
  else
    gfec_scan_destroy(made);
  return status;
}

void gfec_scan_destroy(gfec_scan *scan) {
  if (scan)
    gfi_arena_free(&scan->arena);
}

const gfec_carrier *gfec_scan_carrier(const gfec_scan *scan, size_t index) {
  return scan && index < scan->count ? &scan->found[index]->carrier : NULL;
}

const float *gfec_scan_spectrum(const gfec_scan *scan, size_t *bins) {
  if (bins)
    *bins = scan ? scan->bins : 0;
  return scan ? scan->spectrum : NULL;
}
