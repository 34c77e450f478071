/* The shape of the spectrum gives each carrier's frequency, roll-off and rough symbol rate. The
 * clock line at its edges proves that it is a carrier, and gives the rate to a few ppm. */
#include "stream/sync/survey.h"

#include "stream/sync/edges.h"

#include <math.h>
#include <stdlib.h>

enum { SURVEY_SYMBOLS = 32768, BLIND_SAMPLES = 1 << 18, MAX_SAMPLES = 1 << 22 };
enum { MIN_DC_SYMBOLS = 128, MAX_DC_SYMBOLS = 4096 };

#define RATE_RANGE 0.11 /* how far the rate may be from what was stated or first estimated */
#define LINE_PROOF 15   /* in multiples of the mean power of a bin */
#define USUAL_ROLLOFF 0.25
#define CLOSE_RATE 0.02

typedef struct stretch {
  history *samples;
  int64_t start;
  size_t count;
  planes work;
  conditioning by;
} stretch;

size_t survey_length(double sps) {
  return sps > 0 ? (size_t)fmin(SURVEY_SYMBOLS * sps, MAX_SAMPLES) : BLIND_SAMPLES;
}

static int64_t dc_reach_for(stretch *part, double sps) {
  return history_choose_dc_reach(part->samples, part->start, part->count,
                                 (int64_t)ceil(MIN_DC_SYMBOLS * sps / DC_BLOCK),
                                 (int64_t)ceil(MAX_DC_SYMBOLS * sps / DC_BLOCK), sps == 1);
}

static void read_stretch(stretch *part, double carrier) {
  conditioning by = part->by;
  by.carrier = carrier;
  history_read(part->samples, &by, part->start, part->count, part->work);
}

/* A modulated signal is circular, so a mean of x^2 shows that I and Q differ in gain or are not in
 * quadrature. A very large one shows real samples, which need no repair. */
static void measure_level(stretch *part) {
  read_stretch(part, 0);
  double ii = 0, qq = 0, iq = 0;
  for (size_t k = 0; k < part->count; k++) {
    const double i = part->work.i[k], q = part->work.q[k];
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
static double collect_products(const stretch *part, edges *detector, size_t count,
                               float complex *products) {
  double energy = 0;
  for (size_t done = 0; done < count; done += EDGE_PRODUCTS) {
    const size_t run = count - done < EDGE_PRODUCTS ? count - done : EDGE_PRODUCTS;
    const size_t offset = done * detector->stride;
    const float most =
        edges_multiply(detector, part->work, bank_lead(&detector->cosine) + offset, run).energy;
    const float complex scale = (float complex)cexp(-I * TURN * (double)offset / detector->sps);
    for (size_t k = done; k < done + run; k++) {
      const float complex product =
          detector->products[0][k - done] + detector->products[1][k - done] * I;
      products[k] = isnormal(most) ? product / most * (float)run * scale : 0;
      energy += power_of(products[k]);
    }
  }
  return energy;
}

/* Corrects `sps`, and sets `coherence` if there is a clock. */
static bool find_clock(stretch *part, edges *detector, tuning *tuned) {
  if (part->count < detector->cosine.taps + EDGE_PRODUCTS * detector->stride / 4)
    return true;
  const size_t count = (part->count - detector->cosine.taps) / detector->stride - 1;
  size_t size = 2;
  while (size < 2 * count)
    size *= 2;
  float complex *products = calloc(size, sizeof *products);
  if (!products)
    return false;
  read_stretch(part, tuned->samples.carrier);
  const double energy = collect_products(part, detector, count, products);
  const bool done = transform(products, size);
  const double bins_a_rate = (double)(size * detector->stride) / tuned->sps;
  double height;
  const double bin = find_line(
      products, (long)size, lround(fmin(RATE_RANGE * bins_a_rate, (double)size / 2 - 1)), &height);
  if (height * height > LINE_PROOF * energy && tuned->sps / (1 + bin / bins_a_rate) > 1.1) {
    tuned->sps /= 1 + bin / bins_a_rate;
    tuned->coherence = height / (double)count;
  }
  free(products);
  return done;
}

static bool is_proposed(const proposals *found, const tuning *tuned) {
  for (const tuning *other = found->tuning; other < found->tuning + found->count; other++)
    if (fabs(other->sps / tuned->sps - 1) < 1e-3 &&
        fabs(other->samples.carrier - tuned->samples.carrier) * tuned->sps < 0.06)
      return true;
  return false;
}

/* Leaves the coherence 0 if there is no clock. */
static bool tune_to(stretch *part, band place, tuning *tuned) {
  *tuned = (tuning){part->by, 1 / place.width, place.rolloff, 0};
  tuned->samples.carrier = place.centre;
  edges detector;
  const bool done = edges_open(&detector, part->samples->loops, tuned->sps, tuned->rolloff) &&
                    find_clock(part, &detector, tuned);
  edges_free(&detector);
  return done;
}

static bool look_for_bands(stretch *part, band known, band *bands, size_t *count) {
  read_stretch(part, 0);
  return find_bands(part->work, part->count, known, bands, count);
}

/* A clock far from the band's width shows that the band was fitted badly: fits it again. */
static bool refit(stretch *part, double rolloff, tuning *tuned) {
  band bands[MAX_BANDS];
  size_t count;
  if (!look_for_bands(part, (band){0, 1 / tuned->sps, rolloff}, bands, &count))
    return false;
  for (size_t k = 0; k < count; k++)
    if (fabs(bands[k].centre - tuned->samples.carrier) * tuned->sps < 0.2) {
      tuned->samples.carrier = bands[k].centre;
      tuned->rolloff = bands[k].rolloff;
      break;
    }
  return true;
}

static bool try_band(stretch *part, band place, double rolloff, proposals *found) {
  tuning tuned = {.samples = {.carrier = place.centre}, .sps = 1 / place.width};
  if (is_proposed(found, &tuned) || found->count == MAX_TUNINGS - 1)
    return true;
  if (!tune_to(part, place, &tuned))
    return false;
  if (tuned.coherence == 0)
    return true;
  if (fabs(tuned.sps * place.width - 1) > CLOSE_RATE && !refit(part, rolloff, &tuned))
    return false;
  tuned.samples.dc_reach = dc_reach_for(part, tuned.sps);
  if (!is_proposed(found, &tuned))
    found->tuning[found->count++] = tuned;
  return true;
}

static bool try_bands(stretch *part, double sps, double rolloff, proposals *found) {
  static const double usual_sps[] = {2, 2.45, 3, 4};
  band bands[MAX_BANDS];
  size_t count;
  bool done = look_for_bands(part, (band){0, sps > 0 ? 1 / sps : 0, rolloff}, bands, &count);
  for (size_t k = 0; done && k < count; k++)
    done = try_band(part, bands[k], rolloff, found);
  /* Close neighbours, or a narrow recording, may hide the skirts. */
  const size_t guesses = sps > 0 ? 1 : sizeof usual_sps / sizeof *usual_sps;
  for (size_t k = 0; done && k < guesses && (sps > 0 || !found->count); k++) {
    const band middle = {0, 1 / (sps > 0 ? sps : usual_sps[k]),
                         rolloff > 0 ? rolloff : USUAL_ROLLOFF};
    done = try_band(part, middle, rolloff, found);
  }
  return done;
}

bool survey(history *samples, int64_t start, double sps, double rolloff, proposals *found) {
  stretch part = {samples, start, survey_length(sps), .by = {.gain = 1}};
  *found = (proposals){0};
  history_fill(samples, start + (int64_t)part.count);
  if (samples->end <= start)
    return true;
  if (samples->end - start < (int64_t)part.count)
    part.count = (size_t)(samples->end - start);
  bool done = planes_allocate(&part.work, part.count);
  if (done) {
    part.by.dc_reach = dc_reach_for(&part, sps > 0 ? sps : 2);
    measure_level(&part);
    done = sps == 1 || try_bands(&part, sps, rolloff, found);
  }
  if (done && sps <= 1) {
    part.by.dc_reach = dc_reach_for(&part, 1);
    found->tuning[found->count++] = (tuning){.samples = part.by, .sps = 1};
  }
  planes_free(&part.work);
  return done;
}
