/* The public functions of gigafec/ethernet.h. */
#include "base/structs.h"
#include "schemes/ethernet/receiver.h"

#include <math.h>

/* Declares `rx`, and checks the caller's struct `to`, of which `copy` is the library's. */
#define BEGIN_REPORT(copy, to, type, last)                                                         \
  const gfi_eth_receiver *rx = gfi_stream_state(stream, &gfi_stream_ethernet, GFEC_RECEIVER);      \
  if (!rx || !(to))                                                                                \
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s needs an Ethernet receiver and a " #type,      \
                    __func__);                                                                     \
  GFI_TRY(GFI_IMPORT(copy, to, type, last, error))

static gfec_status past_last(gfec_error *error) {
  return gfi_fail(error, GFEC_AGAIN, "the index is past the last");
}

gfec_status gfec_eth_get_stats(const gfec_stream *stream, gfec_eth_stats *stats,
                               gfec_error *error) {
  gfec_eth_stats own;
  BEGIN_REPORT(&own, stats, gfec_eth_stats, events);
  const gfi_eth_rate *rate = rx->reported.rate;
  const gfi_eth_counts *counts = &rx->monitor.counts;
  own = rx->stats;
  if (rate) {
    own.mode = rate->name;
    own.lane_gbit_s = gfi_eth_lane_gbit_s(rate);
    own.pcs_lanes = rate->lanes;
    own.period = rx->reported.period;
    own.period_measured = rx->reported.period_measured;
    own.n = rate->n;
    own.t = gfi_eth_t(rate);
    own.interleaved = rate->words * rate->flows;
  }
  own.codewords = counts->codewords;
  own.uncorrectable = counts->uncorrectable;
  own.corrected_bits = counts->corrected_bits;
  memcpy(own.histogram, counts->histogram, sizeof own.histogram);
  for (size_t i = 0; i < rx->finder.count; i++)
    gfi_eth_bursts_report(&rx->monitor.bursts[i], &own);
  own.events = rx->monitor.event_count;
  GFI_EXPORT(stats, &own);
  return GFEC_OK;
}

gfec_status gfec_eth_get_lane(const gfec_stream *stream, size_t index, gfec_eth_lane *lane,
                              gfec_error *error) {
  gfec_eth_lane own;
  BEGIN_REPORT(&own, lane, gfec_eth_lane, symbol_errors);
  const gfi_eth_link *link = &rx->reported;
  if (index >= link->count)
    return past_last(error);
  const gfi_eth_lane *seen = &link->lanes[index];
  int64_t earliest = seen->marker;
  for (size_t l = 0; l < link->count; l++)
    earliest = GFI_MIN(earliest, link->lanes[l].marker);
  own = (gfec_eth_lane){.pcs_lane = seen->number,
                        .input = (uint32_t)(seen->tap.input - rx->finder.inputs),
                        .multiplexed = seen->tap.mux,
                        .phase = seen->tap.phase,
                        .inverted = gfi_eth_is_inverted(link, seen),
                        .precoded = seen->tap.coding != GFI_ETH_PLAIN,
                        .markers = seen->markers,
                        .marker_errors = seen->marker_errors,
                        .skew_bits = (uint64_t)(seen->marker - earliest),
                        .symbol_errors = rx->monitor.counts.symbol_errors[seen->number]};
  GFI_EXPORT(lane, &own);
  return GFEC_OK;
}

gfec_status gfec_eth_get_input(const gfec_stream *stream, size_t index, gfec_eth_input *input,
                               gfec_error *error) {
  gfec_eth_input own;
  BEGIN_REPORT(&own, input, gfec_eth_input, thresholds);
  if (index >= rx->finder.count)
    return past_last(error);
  const gfi_eth_input *seen = &rx->finder.inputs[index];
  const gfi_eth_slicer *slicer = &seen->slicer;
  const int pam4 = slicer->levels == 4;
  own = (gfec_eth_input){.fault = rx->faults[index][0] ? rx->faults[index] : NULL,
                         .bits = (uint64_t)seen->pushed << pam4,
                         .skipped = (uint64_t)seen->skipped,
                         .levels = slicer->levels};
  for (size_t i = 0; i + 1 < slicer->levels; i++)
    own.thresholds[i] = slicer->thresholds[i + !pam4];
  GFI_EXPORT(input, &own);
  return GFEC_OK;
}

gfec_status gfec_eth_get_event(const gfec_stream *stream, size_t index, gfec_eth_event *event,
                               gfec_error *error) {
  gfec_eth_event own;
  BEGIN_REPORT(&own, event, gfec_eth_event, slip_bits);
  if (index >= GFI_MIN(rx->monitor.event_count, (uint64_t)GFI_ETH_MAX_EVENTS))
    return past_last(error);
  GFI_EXPORT(event, &rx->monitor.events[index]);
  return GFEC_OK;
}

/* The share of codewords with more than t errors, if each symbol is wrong with chance p.
 * `expected`, if not NULL, receives the shares from 0 to t, times `total`. */
static double binomial_tail(uint32_t n, uint32_t t, double p, double total, double *expected) {
  double log_term = n * log1p(-p), tail = 0;
  for (uint32_t errors = 0; errors <= n; errors++) {
    const double term = p < 1 ? exp(log_term) : errors == n;
    if (errors > t)
      tail += term;
    else if (expected)
      expected[errors] = total * term;
    log_term += log(p / (1 - p) * (n - errors) / (errors + 1));
  }
  return fmin(tail, 1);
}

/* A least-squares line through log(share) against the number of errors, summed past t. */
static double extrapolated_tail(const uint64_t *histogram, uint32_t t, double total) {
  double count = 0, x = 0, y = 0, xx = 0, xy = 0, tail = 0;
  for (uint32_t errors = 1; errors <= t; errors++)
    if (histogram[errors] > 10) {
      const double share = log((double)histogram[errors] / total);
      count++;
      x += errors;
      y += share;
      xx += (double)errors * errors;
      xy += errors * share;
    }
  const double slope = count >= 2 ? (count * xy - x * y) / (count * xx - x * x) : 0;
  if (slope >= 0)
    return NAN;
  for (uint32_t errors = t + 1; errors <= t + 6; errors++)
    tail += exp((y - slope * x) / count + slope * errors);
  return tail;
}

static double frame_loss(double codeword_loss, uint32_t interleaved) {
  const double loss = codeword_loss * (1 + 8.0 * interleaved) / 8;
  return loss > 1 ? 1 : loss;
}

gfec_status gfec_eth_project(const uint64_t *histogram, uint32_t n, uint32_t t,
                             uint32_t interleaved, gfec_eth_projection *projection,
                             double *expected, gfec_error *error) {
  gfec_eth_projection own;
  if (!histogram || !projection)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_eth_project was given a null pointer");
  if (t >= n || n > UINT16_MAX || !interleaved)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_eth_project needs t < n <= 65535 and an interleaving of 1 or more");
  GFI_TRY(GFI_IMPORT(&own, projection, gfec_eth_projection, frame_loss_extrapolated, error));
  double total = 0, errors = 0;
  for (uint32_t i = 0; i <= t + 1; i++) {
    total += (double)histogram[i];
    errors += (double)histogram[i] * i;
  }
  own.symbol_error_ratio = errors / fmax(total * n, 1);
  const double tail = binomial_tail(n, t, own.symbol_error_ratio, total, expected);
  if (expected)
    expected[t + 1] = total * tail;
  own.frame_loss_seen = frame_loss((double)histogram[t + 1] / fmax(total, 1), interleaved);
  own.frame_loss_independent = frame_loss(tail, interleaved);
  own.frame_loss_extrapolated = frame_loss(extrapolated_tail(histogram, t, total), interleaved);
  GFI_EXPORT(projection, &own);
  return GFEC_OK;
}
