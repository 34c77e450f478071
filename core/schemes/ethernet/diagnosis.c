#include "schemes/ethernet/diagnosis.h"

#include <inttypes.h>
#include <stdio.h>

enum { SAMPLE_WORDS = 1024, MIN_WORDS = 8 };

/* A stretch of an input. */
typedef struct excerpt {
  gfi_pcs_lane lane;
  size_t words;
} excerpt;

static excerpt read_excerpt(const gfi_eth_finder *finder, const gfi_eth_input *input,
                            gfi_eth_coding coding) {
  const gfi_eth_tap tap = {.input = input, .coding = coding, .mux = 1};
  const size_t words =
      (size_t)GFI_MIN((gfi_eth_window_end(input) - input->begin) / 64, (int64_t)SAMPLE_WORDS);
  return (excerpt){gfi_eth_tap_read(&tap, input->begin, 64 * words, finder->decoder->buffer,
                                    finder->decoder->scratch),
                   words};
}

/* The share of ones in the XOR of the bits at each delay whose bit is set in `delays`. */
static double syndrome_density(excerpt part, uint64_t delays) {
  size_t ones = 0;
  for (size_t word = 1; word < part.words; word++) {
    uint64_t sum = 0;
    for (uint64_t rest = delays; rest; rest &= rest - 1)
      sum ^= gfi_load_at(part.lane.bits,
                         part.lane.first_bit + 64 * word - (size_t)__builtin_ctzll(rest));
    ones += (size_t)__builtin_popcountll(sum);
  }
  return (double)ones / (double)(64 * (part.words - 1));
}

/* A PRBS satisfies its polynomial. Multiplying that by 1 + x^2 cancels reversed polarity, of NRZ
 * and of PAM4. Returns the polynomial's degree, or 0. */
static int prbs_degree(excerpt part) {
#define X(power) (UINT64_C(1) << (power))
  static const uint64_t polynomials[] = {X(7) | X(6),   X(9) | X(5),   X(13) | X(12) | X(2) | X(1),
                                         X(15) | X(14), X(23) | X(18), X(31) | X(28)};
#undef X
  for (size_t i = 0; i < GFI_COUNT(polynomials); i++)
    if (syndrome_density(part, (polynomials[i] | 1) ^ (polynomials[i] | 1) << 2) < 0.2)
      return 63 - __builtin_clzll(polynomials[i]);
  return 0;
}

static bool name_prbs(const gfi_eth_finder *finder, const gfi_eth_input *input, char *fault) {
  for (gfi_eth_coding coding = 0; coding <= GFI_ETH_PRECODED; coding++) {
    const int degree = prbs_degree(read_excerpt(finder, input, coding));
    if (!degree)
      continue;
    /* Packed bits do not say whether they were NRZ or PAM4. */
    const bool either = !input->slicer.levels && !coding;
    const bool pam4 = either ? degree == 13 || degree == 31 : input->slicer.levels != 2;
    snprintf(fault, sizeof(gfi_eth_fault), "carries the test pattern PRBS%d%s%s, not traffic",
             degree, pam4 ? "Q" : "",
             coding           ? " with precoding"
             : either && pam4 ? " (or its NRZ form)"
                              : "");
    return true;
  }
  return false;
}

/* Random data changes sign after every other symbol. */
static bool name_oversampling(double crossings, char *fault) {
  if (!(crossings > 0 && crossings < 0.36))
    return false;
  snprintf(
      fault, sizeof(gfi_eth_fault),
      "looks like an oversampled waveform, with about %.2g samples a symbol: recover the clock "
      "and equalise it in the oscilloscope's software, then save one sample a symbol",
      0.5 / crossings);
  return true;
}

/* Names a signal that is no Ethernet lane, if the input has one. */
static bool name_signal(const gfi_eth_finder *finder, const gfi_eth_input *input, char *fault) {
  const char *plain = NULL;
  const excerpt part = read_excerpt(finder, input, GFI_ETH_PLAIN);
  if (name_oversampling(input->slicer.crossings, fault))
    return true;
  if (!input->pushed) {
    plain = "is empty";
  } else if (!input->end && input->pushed >= 64 * MIN_WORDS) {
    plain = input->slicer.crossings > 0 ? "shows no NRZ or PAM4 levels: it holds noise, a closed "
                                          "eye, or samples of another type"
                                        : "is constant: it holds no signal";
  } else if (part.words < MIN_WORDS) {
    plain = "is too short to hold an alignment marker and a codeword";
  } else {
    const double next = syndrome_density(part, 1 | 2), second = syndrome_density(part, 1 | 4);
    if (second < 0.001)
      plain = next < 0.001 ? "is constant: it holds no signal" : "holds only a clock pattern";
    else
      return name_oversampling(next < 0.36 && second > 1.5 * next ? next : second, fault) ||
             name_prbs(finder, input, fault);
  }
  snprintf(fault, sizeof(gfi_eth_fault), "%s", plain);
  return true;
}

static void name_absence(const gfi_eth_finder *finder, const gfi_eth_link *link,
                         const gfi_eth_input *input, char *fault) {
  const gfi_eth_rate *rate = link->rate ? link->rate : finder->rate;
  const int64_t bits = input->end - input->first;
  int64_t period = 2785280; /* the shortest, of any rate */
  if (rate)
    period = gfi_eth_period_bits(rate, link->rate ? link->period : rate->period) *
             (gfi_eth_fits(rate, finder->count) ? rate->lanes / (int64_t)finder->count : 1);
  if (bits < period + 480)
    snprintf(fault, sizeof(gfi_eth_fault),
             "holds no alignment marker: it is noise, or its %" PRId64 " bits are too short a "
             "capture for a marker period of %" PRId64,
             bits, period);
  else
    snprintf(fault, sizeof(gfi_eth_fault),
             "holds no alignment marker in %" PRId64 " bits: it is noise, in another bit order or "
             "format, or from a link without RS-FEC",
             bits);
}

/* Returns whether every phase of the input shows a lane. */
static bool examine(const gfi_eth_finder *finder, const gfi_eth_link *link, size_t index,
                    char *fault) {
  const gfi_eth_input *input = &finder->inputs[index];
  const gfi_eth_sighting *sighting = &finder->sightings[index];
  const gfi_eth_lane *repeat = NULL;
  unsigned seen = 0;
  for (const gfi_eth_lane *lane = link->lanes; lane < link->lanes + link->count; lane++)
    if (lane->tap.input == input) {
      seen++;
      if (lane > link->lanes && lane[-1].number == lane->number)
        repeat = lane;
    }
  *fault = 0;
  if ((!seen || repeat) && name_signal(finder, input, fault))
    return seen;
  if (repeat)
    snprintf(fault, sizeof(gfi_eth_fault), "repeats PCS lane %u: the same lane was given twice",
             repeat->number);
  else if (!sighting->mux)
    name_absence(finder, link, input, fault);
  else if (!seen)
    snprintf(fault, sizeof(gfi_eth_fault), "has the markers of another rate than %s",
             link->rate->name);
  else if (seen < sighting->mux)
    snprintf(fault, sizeof(gfi_eth_fault), "holds markers for only %u of its %u PCS lanes", seen,
             sighting->mux);
  return seen && seen == sighting->mux;
}

gfec_status gfi_eth_check_expected(const gfi_eth_finder *finder, const gfi_eth_link *link,
                                   gfec_error *error) {
  if (finder->rate && link->rate && link->rate != finder->rate)
    return gfi_fail(error, GFEC_ERROR_INPUT,
                    "wrong rate: the markers are those of %s, not %s; name that mode, or eth to "
                    "find the rate",
                    link->rate->name, finder->rate->name);
  if (finder->period && link->period_measured && link->period != finder->period)
    return gfi_fail(error, GFEC_ERROR_INPUT,
                    "wrong period: the markers are %u codewords apart, not %u; leave out period= "
                    "to have it measured",
                    link->period, finder->period);
  return GFEC_OK;
}

static void name_missing(const gfi_eth_finder *finder, const gfi_eth_link *link,
                         gfec_error *error) {
  const gfi_eth_rate *rate = link->rate;
  char list[4 * GFI_ETH_MAX_LANES] = "", widths[16];
  uint64_t seen = 0;
  int length = 0;
  for (size_t l = 0; l < link->count; l++)
    seen |= UINT64_C(1) << link->lanes[l].number;
  for (unsigned lane = 0; lane < rate->lanes; lane++)
    if (!(seen >> lane & 1))
      length +=
          snprintf(list + length, sizeof list - (size_t)length, "%s%u", length ? ", " : "", lane);
  if (length)
    gfi_describe_error(error, GFEC_ERROR_INPUT,
                       "no lock: %d of the %u PCS lanes of %s were seen; missing: %s. It has %s "
                       "physical lanes, and the capture has %zu",
                       __builtin_popcountll(seen), rate->lanes, rate->name, list,
                       gfi_eth_widths(rate, widths), finder->count);
  else
    gfi_describe_error(error, GFEC_ERROR_INPUT,
                       "no lock: every PCS lane of %s was seen, but some inputs are extra or "
                       "repeated; leave them out",
                       rate->name);
}

bool gfi_eth_diagnose(const gfi_eth_finder *finder, const gfi_eth_link *link, gfi_eth_fault *faults,
                      gfec_error *error) {
  bool all_seen = true;
  for (size_t i = 0; i < finder->count; i++)
    all_seen &= examine(finder, link, i, faults[i]);
  if (!link->rate)
    gfi_describe_error(error, GFEC_ERROR_INPUT, "no lock: no alignment marker was found");
  else if (gfi_eth_check_expected(finder, link, error) == GFEC_OK)
    name_missing(finder, link, error);
  return all_seen;
}
