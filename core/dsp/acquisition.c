/* The shape of the spectrum gives each carrier's frequency, roll-off and rough symbol rate. The
 * spectral line of its symbol clock proves that it is a carrier, and gives the rate to a few ppm.
 */
#include "dsp/acquisition.h"

#include "dsp/fft.h"
#include "dsp/timing_detector.h"

enum { STUDIED_SYMBOLS = 32768, BLIND_SAMPLES = 1 << 18, MAX_SAMPLES = 1 << 22 };
enum { MIN_DC_SYMBOLS = 128, MAX_DC_SYMBOLS = 4096 }; /* to each side of the DC offset's mean */
enum { BINS_A_BAND = 128, BLIND_BINS = 4096 };

#define RATE_RANGE 0.11 /* how far the rate may be from what was stated or first estimated */
#define CLOSE_RATE 0.02
#define MIN_GAP 0.005 /* cycles a sample */
#define MIN_SPS 1.04
#define LINE_PROOF 15 /* in multiples of the mean power of a bin */
#define USUAL_ROLLOFF 0.25
#define STRONGER                                                                                   \
  3 /* a ratio of power densities, from which a neighbour needs selective filters                  \
     */

typedef struct stretch {
  gfi_arena arena;
  const gfi_sample_view *view;
  int64_t start;
  size_t count;
  gfi_planes samples;
  gfi_conditioning by;
  gfi_spectrum spectrum;
  size_t bands; /* that the spectrum shows */
} stretch;

int64_t gfi_acquisition_length(double sps) {
  return sps > 0 ? (int64_t)fmin(STUDIED_SYMBOLS * sps, MAX_SAMPLES) : BLIND_SAMPLES;
}

int64_t gfi_acquisition_margin(double sps) { return gfi_acquisition_length(sps) / 16; }

static int64_t dc_reach_for(const stretch *part, double sps) {
  return gfi_samples_dc_reach(part->view, part->start, part->count,
                              (int64_t)ceil(MIN_DC_SYMBOLS * sps / GFI_RING_BLOCK),
                              (int64_t)ceil(MAX_DC_SYMBOLS * sps / GFI_RING_BLOCK), sps == 1);
}

static void read_stretch(stretch *part, double carrier) {
  gfi_conditioning by = part->by;
  by.carrier = carrier;
  gfi_samples_read(part->view, &by, part->start, part->count, part->samples);
}

/* A modulated signal is circular, so a mean of x^2 shows I/Q imbalance. A very large one shows real
 * samples, which need no correction. */
static void measure_level(stretch *part) {
  read_stretch(part, 0);
  double ii = 0, qq = 0, iq = 0;
  for (size_t k = 0; k < part->count; k++) {
    const double i = part->samples.i[k], q = part->samples.q[k];
    ii += i * i;
    qq += q * q;
    iq += i * q;
  }
  if (!(ii + qq > 0))
    return;
  const double complex image = (ii - qq + 2 * iq * I) / (2 * (ii + qq));
  part->by.gain = (float)fmin(sqrt((double)part->count / (ii + qq)), 1e30);
  if (cabs(image) > 0.01 && cabs(image) < 0.2)
    part->by.image = (float complex)image;
}

/* Fills `products`, scaled so that a perfect clock gives 1 on average, and returns their energy. */
static double collect_products(const stretch *part, const gfi_timing_detector *detector,
                               size_t count, gfi_planes products) {
  double energy = 0;
  for (size_t done = 0; done < count; done += GFI_EDGE_PRODUCTS) {
    const size_t run = GFI_MIN(count - done, GFI_EDGE_PRODUCTS), offset = done * detector->stride;
    const size_t first = gfi_polyphase_lead(&detector->cosine) + offset;
    const float bound = gfi_timing_detect(detector, part->samples, first, run).energy;
    const float complex scale = (float)run * gfi_phasor(-(double)offset / detector->sps);
    for (size_t k = 0; k < run && isnormal(bound); k++) {
      const float complex product = gfi_planes_get(detector->products, k) / bound * scale;
      gfi_planes_set(products, done + k, product);
      energy += gfi_power(product);
    }
  }
  return energy;
}

/* If there is a symbol clock, corrects `sps` and sets `coherence`. False if memory runs out. */
static bool find_clock(stretch *part, gfi_arena *arena, gfi_tuning *tuning) {
  gfi_timing_detector detector;
  if (!gfi_timing_detector_init(&detector, arena, &part->view->ring->kernels, tuning->sps,
                                tuning->rolloff, tuning->selective))
    return false;
  if (part->count < detector.cosine.taps + GFI_EDGE_PRODUCTS * detector.stride / 4)
    return true;
  const size_t count = (part->count - detector.cosine.taps) / detector.stride - 1;
  const size_t size = gfi_fft_size(2 * count);
  const gfi_fft *fft = gfi_fft_create(arena, size);
  gfi_planes products;
  if (!fft || !gfi_planes_create(&products, arena, size))
    return false;
  read_stretch(part, tuning->samples.carrier);
  const double energy = collect_products(part, &detector, count, products);
  gfi_fft_run(fft, products, size);
  const double bins_a_rate = (double)(size * detector.stride) / tuning->sps;
  const long range = lround(fmin(RATE_RANGE * bins_a_rate, (double)size / 2 - 1));
  double height;
  const double sps =
      tuning->sps / (1 + gfi_strongest_line(products, size, range, &height) / bins_a_rate);
  if (height * height > LINE_PROOF * energy && sps > MIN_SPS) {
    tuning->sps = sps;
    tuning->coherence = height / (double)count;
  }
  return true;
}

static bool is_proposed(const gfi_proposals *found, const gfi_tuning *tuning) {
  for (const gfi_tuning *other = found->tuning; other < found->tuning + found->count; other++)
    if (fabs(other->sps / tuning->sps - 1) < 1e-3 &&
        gfi_frequency_distance(other->samples.carrier, tuning->samples.carrier) * tuning->sps <
            0.06)
      return true;
  return false;
}

static bool measure_spectrum(stretch *part, double sps, gfi_spectrum *spectrum) {
  read_stretch(part, 0);
  return gfi_spectrum_measure(spectrum, &part->arena, part->samples, part->count,
                              sps > 0 ? BINS_A_BAND * sps : BLIND_BINS);
}

/* A clock far from the band's width shows that the band was fitted badly: fits it again. */
static bool refit(stretch *part, double rolloff, gfi_tuning *tuning) {
  gfi_spectrum spectrum;
  if (!measure_spectrum(part, tuning->sps, &spectrum))
    return false;
  gfi_band bands[GFI_MAX_BANDS];
  const gfi_band known = {tuning->samples.carrier, 1 / tuning->sps, rolloff};
  for (size_t k = 0, count = gfi_find_bands(&spectrum, known, bands); k < count; k++)
    if (gfi_frequency_distance(bands[k].centre, known.centre) * tuning->sps < 0.2) {
      tuning->samples.carrier = bands[k].centre;
      tuning->rolloff = bands[k].rolloff;
      break;
    }
  return true;
}

static bool has_stronger_neighbour(const gfi_spectrum *spectrum, gfi_band band) {
  const double own =
      gfi_spectrum_mean(spectrum, band.centre - 0.3 * band.width, band.centre + 0.3 * band.width);
  for (int step = 3; step < 10; step++)
    for (int side = -1; side <= 1; side += 2) {
      const double at = band.centre + side * 0.25 * step * band.width;
      if (gfi_spectrum_mean(spectrum, at - band.width / 8, at + band.width / 8) > STRONGER * own)
        return true;
    }
  return false;
}

static bool try_band(stretch *part, gfi_band band, double rolloff, gfi_proposals *found) {
  gfi_tuning tuning = {.samples = part->by,
                       .sps = 1 / band.width,
                       .rolloff = band.rolloff,
                       .selective = has_stronger_neighbour(&part->spectrum, band)};
  tuning.samples.carrier = band.centre;
  if (is_proposed(found, &tuning) || found->count == GFI_COUNT(found->tuning) - 1)
    return true;
  gfi_arena arena = {0};
  const bool done = find_clock(part, &arena, &tuning);
  gfi_arena_free(&arena);
  if (tuning.coherence == 0)
    return done;
  if (fabs(tuning.sps * band.width - 1) > CLOSE_RATE && !refit(part, rolloff, &tuning))
    return false;
  tuning.samples.dc_reach = dc_reach_for(part, tuning.sps);
  if (!is_proposed(found, &tuning))
    found->tuning[found->count++] = tuning;
  return true;
}

/* An insertion sort. Of two that are about as near, the clearer band stays first. */
static void sort_by_distance(gfi_proposals *found, double frequency) {
  for (size_t k = 1; k < found->count; k++) {
    const gfi_tuning moved = found->tuning[k];
    const double distance =
        gfi_frequency_distance(moved.samples.carrier, frequency) + 0.1 / moved.sps;
    gfi_tuning *at = &found->tuning[k];
    for (;
         at > found->tuning && gfi_frequency_distance(at[-1].samples.carrier, frequency) > distance;
         at--)
      *at = at[-1];
    *at = moved;
  }
}

static bool covers(const gfi_proposals *found, double frequency) {
  for (const gfi_tuning *tuning = found->tuning; tuning < found->tuning + found->count; tuning++)
    if (gfi_frequency_distance(tuning->samples.carrier, frequency) * tuning->sps < 0.5)
      return true;
  return false;
}

/* The skirts must fit in the sampled band. */
static gfi_band guess_band(gfi_carrier_hint hint, double sps) {
  const double rolloff = fmax(fmin(round(20 * (sps - 1)) / 20, USUAL_ROLLOFF), 0.05);
  return (gfi_band){hint.frequency, 1 / sps, hint.rolloff > 0 ? hint.rolloff : rolloff};
}

/* A weak carrier between two strong ones is a trough in the spectrum, and not a band. Tries the gap
 * between the carriers on either side of the wanted frequency. */
static bool try_gap(stretch *part, gfi_carrier_hint hint, gfi_proposals *found) {
  double below = 1, above = 1, rolloff = 0; /* from there to their nearest skirts */
  for (const gfi_tuning *at = found->tuning; at < found->tuning + found->count; at++) {
    const double offset = remainder(at->samples.carrier - hint.frequency, 1);
    const double clear = fabs(offset) - (1 + at->rolloff) / 2 / at->sps;
    if (clear < (offset < 0 ? below : above)) {
      *(offset < 0 ? &below : &above) = clear;
      rolloff = at->rolloff;
    }
  }
  const double gap = below + above;
  if (gap > 0.6 || gap < MIN_GAP)
    return true;
  const gfi_band band = {hint.frequency + (above - below) / 2,
                         hint.sps > 0 ? 1 / hint.sps : gap / (1 + rolloff),
                         hint.rolloff > 0 ? hint.rolloff : rolloff};
  return try_band(part, band, hint.rolloff, found);
}

static bool try_bands(stretch *part, gfi_carrier_hint hint, gfi_proposals *found) {
  static const double usual_sps[] = {2, 2.45, 3, 4, 1.6, 1.32, 1.12};
  if (!measure_spectrum(part, hint.sps, &part->spectrum))
    return false;
  gfi_band bands[GFI_MAX_BANDS];
  const gfi_band known = {hint.frequency, hint.sps > 0 ? 1 / hint.sps : 0, hint.rolloff};
  bool done = true;
  part->bands = gfi_find_bands(&part->spectrum, known, bands);
  for (size_t k = 0; done && k < part->bands; k++)
    done = try_band(part, bands[k], hint.rolloff, found);
  if (!covers(found, hint.frequency))
    done = done && try_gap(part, hint, found);
  /* Close neighbours, or a narrow recording, may hide the skirts. */
  if (hint.sps > 0)
    done = done && try_band(part, guess_band(hint, hint.sps), hint.rolloff, found);
  for (size_t k = 0; hint.sps == 0 && k < GFI_COUNT(usual_sps) && !covers(found, hint.frequency);
       k++)
    done = done && try_band(part, guess_band(hint, usual_sps[k]), hint.rolloff, found);
  sort_by_distance(found, hint.frequency);
  return done;
}

bool gfi_acquire(const gfi_sample_view *view, int64_t start, gfi_carrier_hint hint,
                 gfi_proposals *found) {
  GFI_ASSERT(view->ended);
  found->count = 0;
  if (view->end <= start)
    return true;
  stretch part = {.view = view,
                  .start = start,
                  .count = (size_t)GFI_MIN(gfi_acquisition_length(hint.sps), view->end - start),
                  .by = {.gain = 1}};
  bool done = gfi_planes_create(&part.samples, &part.arena, part.count);
  if (done) {
    part.by.dc_reach = dc_reach_for(&part, hint.sps > 0 ? hint.sps : 2);
    measure_level(&part);
    done = hint.sps == 1 || try_bands(&part, hint, found);
  }
  if (done && hint.sps <= 1) {
    part.by.dc_reach = dc_reach_for(&part, 1);
    part.by.carrier = hint.frequency;
    gfi_tuning *place = found->tuning + (part.bands ? found->count : 0);
    memmove(place + 1, place, (part.bands ? 0 : found->count) * sizeof *place);
    *place = (gfi_tuning){.samples = part.by, .sps = 1};
    found->count++;
  }
  gfi_arena_free(&part.arena);
  return done;
}
