/* Markers can lie: a burst that inverts one shows the wrong polarity, a slip moves the later ones,
 * and they give skew only modulo the period. So the markers vote for a few alignments, and the
 * first one under which codewords decode is taken. */
#include "schemes/ethernet/lock.h"

enum { SAMPLED_UNITS = 8, MAX_SPACINGS = GFI_MAX_LANES * (GFI_ETH_MAX_HITS - 1) };

static int64_t modulo(int64_t value, int64_t modulus) {
  return (value % modulus + modulus) % modulus;
}

/* Phase number `index` of all inputs, counting GFI_ETH_MAX_MUX for each. */
static const struct gfi_eth_phase *phase_at(const gfi_eth_finder *finder, size_t index) {
  return &finder->sightings[index / GFI_ETH_MAX_MUX].phases[index % GFI_ETH_MAX_MUX];
}

/* The rate that explains the most phases. 200G and 400G share lanes 1 to 7. */
static const gfi_eth_rate *vote_for_rate(const gfi_eth_finder *finder) {
  const gfi_eth_rate *best = NULL;
  size_t most = 0;
  for (const gfi_eth_rate *rate = gfi_eth_rates; rate < gfi_eth_rates + GFI_ETH_RATES; rate++) {
    size_t votes = 0;
    for (size_t i = 0; i < finder->count * GFI_ETH_MAX_MUX; i++) {
      const struct gfi_eth_phase *phase = phase_at(finder, i);
      bool seen = false;
      for (size_t h = 0; h < phase->count && !seen; h++)
        seen = gfi_eth_identify(rate, phase->hits[h].bits, NULL) >= 0;
      votes += seen;
    }
    if (votes > most || (votes && votes == most && rate == finder->rate)) {
      best = rate;
      most = votes;
    }
  }
  return best;
}

/* The most frequent spacing of markers that is a whole number of units, in codewords, or 0. */
static unsigned measure_period(const gfi_eth_finder *finder, const gfi_eth_rate *rate) {
  const int64_t unit = gfi_eth_unit_bits(rate);
  unsigned periods[MAX_SPACINGS], best = 0;
  size_t count = 0, most = 0;
  for (size_t i = 0; i < finder->count * GFI_ETH_MAX_MUX; i++) {
    const struct gfi_eth_phase *phase = phase_at(finder, i);
    for (size_t h = 1; h < phase->count && count < MAX_SPACINGS; h++) {
      const int64_t spacing = phase->hits[h].position - phase->hits[h - 1].position;
      if (spacing % unit == 0 && spacing <= gfi_eth_period_bits(rate, rate->period))
        periods[count++] = (unsigned)(spacing / unit) * rate->words;
    }
  }
  for (size_t i = 0; i < count; i++) {
    size_t votes = periods[i] == finder->period; /* which breaks a tie */
    for (size_t j = 0; j < count; j++)
      votes += 2 * (size_t)(periods[j] == periods[i]);
    if (votes > most || (votes == most && periods[i] < best)) {
      best = periods[i];
      most = votes;
    }
  }
  return best;
}

/* The lane that most of a phase's markers show; a tie goes to the latest. Unless `any_place`, only
 * those count that lie whole periods after the first, since a slip may follow it. `markers` is 0 if
 * none is of this rate. */
static gfi_eth_lane read_phase(const gfi_eth_link *link, const struct gfi_eth_phase *phase,
                               bool any_place) {
  const int64_t period = gfi_eth_period_bits(link->rate, link->period);
  int numbers[GFI_ETH_MAX_HITS];
  unsigned errors[GFI_ETH_MAX_HITS];
  for (size_t i = 0; i < phase->count; i++)
    numbers[i] = gfi_eth_identify(link->rate, phase->hits[i].bits, &errors[i]);
  gfi_eth_lane best = {0};
  for (size_t i = 0; i < phase->count; i++) {
    const gfi_eth_hit *hit = &phase->hits[i];
    if (!any_place && best.markers &&
        (numbers[i] != (int)best.number || (hit->position - best.marker) % period))
      continue;
    gfi_eth_lane lane = {.tap.invert = hit->invert, .number = (unsigned)numbers[i]};
    for (size_t j = phase->count; numbers[i] >= 0 && j--;)
      if (numbers[j] == numbers[i] && phase->hits[j].invert == hit->invert &&
          (phase->hits[j].position - hit->position) % period == 0) {
        lane.marker = phase->hits[j].position;
        lane.markers++;
        lane.marker_errors += errors[j];
      }
    if (lane.markers >= best.markers)
      best = lane;
  }
  return best;
}

/* Lists the lanes in ascending order. Returns whether each is there once, and nothing else is. */
static bool read_lanes(const gfi_eth_finder *finder, gfi_eth_link *link, bool any_place) {
  size_t phases = 0;
  link->count = 0;
  for (size_t i = 0; i < finder->count; i++) {
    const gfi_eth_sighting *sighting = &finder->sightings[i];
    phases += GFI_MAX(sighting->mux, 1U);
    for (unsigned phase = 0; phase < sighting->mux && link->count < GFI_MAX_LANES; phase++) {
      gfi_eth_lane lane = read_phase(link, &sighting->phases[phase], any_place);
      if (!lane.markers)
        continue;
      lane.tap = (gfi_eth_tap){&finder->inputs[i], sighting->coding, sighting->mux, phase,
                               lane.tap.invert};
      size_t place = link->count++;
      for (; place && link->lanes[place - 1].number > lane.number; place--)
        link->lanes[place] = link->lanes[place - 1];
      link->lanes[place] = lane;
    }
  }
  bool complete = link->count == link->rate->lanes && phases == link->count;
  for (size_t l = 0; l < link->count; l++)
    complete &= link->lanes[l].number == l;
  return complete;
}

/* Takes lane `earliest` as the one without delay, and moves each `marker` by whole periods to the
 * first at or after that lane's. Returns the largest skew. */
static int64_t deskew(gfi_eth_link *link, size_t earliest) {
  const int64_t period = gfi_eth_period_bits(link->rate, link->period);
  const int64_t reference = link->lanes[earliest].marker;
  int64_t largest = 0;
  for (gfi_eth_lane *lane = link->lanes; lane < link->lanes + link->count; lane++) {
    lane->marker = reference + modulo(lane->marker - reference, period);
    largest = GFI_MAX(largest, lane->marker - reference);
  }
  return largest;
}

static void deskew_least(gfi_eth_link *link) {
  size_t best = 0;
  int64_t least = INT64_MAX;
  for (size_t l = 0; l < link->count; l++) {
    gfi_eth_link trial = *link;
    const int64_t skew = deskew(&trial, l);
    if (skew < least) {
      best = l;
      least = skew;
    }
  }
  if (link->count)
    deskew(link, best);
}

/* Counts units backwards from the markers to the first that every lane holds, which becomes unit 0.
 * Returns the markers' unit. */
static int64_t place_origins(const gfi_eth_finder *finder, gfi_eth_link *link) {
  const int64_t unit = gfi_eth_unit_bits(link->rate);
  int64_t back = INT64_MAX;
  for (size_t l = 0; l < link->count; l++) {
    const gfi_eth_tap *tap = &link->lanes[l].tap;
    const int64_t ahead = link->lanes[l].marker -
                          GFI_MAX(finder->floors[l], gfi_eth_tap_position(tap, tap->input->begin));
    back = GFI_MIN(back, (ahead - modulo(ahead, unit)) / unit);
  }
  for (size_t l = 0; l < link->count; l++)
    link->lanes[l].origin = link->lanes[l].marker - back * unit;
  return back;
}

static int64_t units_in_window(const gfi_eth_link *link) {
  int64_t units = INT64_MAX;
  for (const gfi_eth_lane *lane = link->lanes; lane < link->lanes + link->count; lane++) {
    const int64_t end = gfi_eth_tap_position(&lane->tap, gfi_eth_window_end(lane->tap.input));
    units = GFI_MIN(units, (end - lane->origin) / gfi_eth_unit_bits(link->rate));
  }
  return units;
}

/* Whether a unit near the markers decodes. */
static bool verify(const gfi_eth_finder *finder, gfi_eth_link *link) {
  static const int offsets[] = {1, -1, 4, -5, 16, -17, 64};
  const int64_t marked = place_origins(finder, link), units = units_in_window(link);
  for (size_t i = 0; units > 0 && i < GFI_COUNT(offsets); i++)
    if (gfi_eth_probe(finder->decoder, link, GFI_MAX(0, GFI_MIN(marked + offsets[i], units - 1))))
      return true;
  return false;
}

/* Tries the smallest skew, and then each lane as the earliest. */
static bool verify_skews(const gfi_eth_finder *finder, gfi_eth_link *link) {
  const gfi_eth_link read = *link;
  deskew_least(link);
  if (verify(finder, link))
    return true;
  for (size_t l = 0; l < link->count; l++) {
    gfi_eth_link trial = read;
    deskew(&trial, l);
    if (verify(finder, &trial)) {
      *link = trial;
      return true;
    }
  }
  return false;
}

/* How many of SAMPLED_UNITS, spread over the window, decode. */
static int count_decodable(const gfi_eth_finder *finder, const gfi_eth_link *link) {
  const int64_t units = units_in_window(link);
  int count = 0;
  for (int i = 0; units > 0 && i < SAMPLED_UNITS; i++)
    count += gfi_eth_probe(finder->decoder, link, (2 * i + 1) * units / (2 * SAMPLED_UNITS));
  return count;
}

/* A burst may have inverted the only marker, or a marker and the codewords round it. So unless most
 * of the window decodes, this tries each set of one input's lanes at the other polarity. Returns
 * whether any sampled unit decodes. */
static bool check_polarity(const gfi_eth_finder *finder, gfi_eth_link *link) {
  const gfi_eth_link read = *link;
  int most = count_decodable(finder, link);
  for (size_t i = 0; i < finder->count; i++)
    for (unsigned set = 1; set < 1U << finder->sightings[i].mux && 2 * most <= SAMPLED_UNITS;
         set++) {
      gfi_eth_link trial = read;
      for (gfi_eth_lane *lane = trial.lanes; lane < trial.lanes + trial.count; lane++)
        if (lane->tap.input == &finder->inputs[i] && set >> lane->tap.phase & 1)
          lane->tap.invert ^= UINT64_MAX;
      const int count = count_decodable(finder, &trial);
      if (count > most) {
        *link = trial;
        most = count;
      }
    }
  return most > 0;
}

static gfi_eth_lock lock_at_rate(const gfi_eth_finder *finder, const gfi_eth_rate *rate,
                                 gfi_eth_link *link) {
  const unsigned measured = measure_period(finder, rate);
  const unsigned stated = finder->period % rate->words ? 0 : finder->period;
  *link = (gfi_eth_link){.rate = rate,
                         .period = measured ? measured
                                   : stated ? stated
                                            : rate->period,
                         .period_measured = measured};
  bool verified = read_lanes(finder, link, false) && verify_skews(finder, link);
  if (!verified && !read_lanes(finder, link, true)) {
    deskew_least(link);
    return GFI_ETH_INCOMPLETE;
  }
  verified = verified || verify_skews(finder, link);
  return check_polarity(finder, link) || verified ? GFI_ETH_VERIFIED : GFI_ETH_ALIGNED;
}

gfi_eth_lock gfi_eth_find_link(gfi_eth_finder *finder, gfi_eth_link *link) {
  gfi_eth_sighting guess = {0};
  if (finder->rate && gfi_eth_fits(finder->rate, finder->count))
    guess.mux = finder->rate->lanes / (unsigned)finder->count;
  for (size_t i = 0; i < finder->count; i++) {
    finder->sightings[i] = gfi_eth_search(&finder->inputs[i], &guess, finder->decoder->buffer,
                                          finder->decoder->scratch);
    if (finder->sightings[i].mux)
      guess = finder->sightings[i];
  }
  const gfi_eth_rate *rate = vote_for_rate(finder);
  if (!rate) {
    *link = (gfi_eth_link){0};
    return GFI_ETH_INCOMPLETE;
  }
  const gfi_eth_lock lock = lock_at_rate(finder, rate, link);
  if (lock == GFI_ETH_VERIFIED || (rate->id != GFI_ETH_100G && rate->id != GFI_ETH_100G_KR4))
    return lock;

  /* The two codes of 100G have the same markers. */
  gfi_eth_link other;
  const gfi_eth_lock other_lock = lock_at_rate(
      finder, &gfi_eth_rates[rate->id == GFI_ETH_100G ? GFI_ETH_100G_KR4 : GFI_ETH_100G], &other);
  if (other_lock != GFI_ETH_VERIFIED && other.period_measured <= link->period_measured)
    return lock;
  *link = other;
  return other_lock;
}

/* A reversed PAM4 lane shows as inversion of the phases on each symbol's first bit. */
bool gfi_eth_is_inverted(const gfi_eth_link *link, const gfi_eth_lane *lane) {
  bool first_bits_only = lane->tap.phase % 2;
  for (const gfi_eth_lane *other = link->lanes; other < link->lanes + link->count; other++)
    if (other->tap.input == lane->tap.input)
      first_bits_only &= (other->tap.invert != 0) == (other->tap.phase % 2 == 0);
  return lane->tap.invert || lane->tap.coding == GFI_ETH_PRECODED_INVERTED || first_bits_only;
}
