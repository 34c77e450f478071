#include "schemes/ethernet/monitor.h"

int64_t gfi_eth_unit_position(const gfi_eth_link *link, int64_t unit) {
  int64_t earliest = INT64_MAX;
  for (size_t l = 0; l < link->count; l++)
    earliest = GFI_MIN(earliest, link->lanes[l].origin);
  return earliest + unit * gfi_eth_unit_bits(link->rate);
}

/* Packed bits are taken as PAM4 where the standard or the lane's coding implies it. */
static bool is_pam4(const gfi_eth_tap *tap) {
  if (tap->input->slicer.levels)
    return tap->input->slicer.levels == 4;
  return tap->mux > 1 || tap->coding != GFI_ETH_PLAIN || (tap->invert && ~tap->invert);
}

/* `word` counts the codewords of the unit, over all flows. */
static void count_errors(gfi_eth_monitor *monitor, const gfi_eth_link *link, int64_t unit,
                         size_t word, const gfi_rs_error *errors, size_t count, bool bursts) {
  const gfi_eth_rate *rate = link->rate;
  const size_t ways = gfi_eth_flow_lanes(rate);
  const int64_t start = unit * gfi_eth_unit_bits(rate);
  for (const gfi_rs_error *wrong = errors; wrong < errors + count; wrong++) {
    const size_t index = wrong->position * rate->words + (word & (rate->words - 1));
    const size_t number = (word >= rate->words ? ways : 0) + gfi_eth_lane_of(rate, index);
    const gfi_eth_tap *tap = &link->lanes[number].tap;
    const int64_t first =
        link->lanes[number].origin + start + 10 * (int64_t)(index >> __builtin_ctzll(ways));
    monitor->counts.symbol_errors[number]++;
    for (unsigned bits = bursts ? wrong->value : 0; bits; bits &= bits - 1)
      gfi_eth_bursts_add(&monitor->bursts[tap->input - monitor->inputs],
                         ((first + __builtin_ctz(bits)) * tap->mux + tap->phase) >> is_pam4(tap));
  }
}

static void publish_outage(gfi_eth_monitor *monitor) {
  monitor->outage.lost = monitor->counts.uncorrectable - monitor->uncorrectable_before_outage;
  if (monitor->outage_units >= GFI_ETH_OUTAGE_UNITS && monitor->event_count <= GFI_ETH_MAX_EVENTS)
    monitor->events[monitor->event_count - 1] = monitor->outage;
}

static void note_failure(gfi_eth_monitor *monitor, const gfi_eth_link *link, int64_t unit) {
  if (!monitor->doubtful++)
    monitor->before_doubtful = monitor->counts;
  if (!monitor->outage_units++) {
    monitor->outage = (gfec_eth_event){.position = (uint64_t)gfi_eth_unit_position(link, unit),
                                       .codeword = monitor->counts.codewords,
                                       .input = -1};
    monitor->uncorrectable_before_outage = monitor->counts.uncorrectable;
  }
  monitor->event_count += monitor->outage_units == GFI_ETH_OUTAGE_UNITS;
}

bool gfi_eth_monitor_count(gfi_eth_monitor *monitor, const gfi_eth_link *link,
                           const gfi_eth_run *run, size_t index) {
  const size_t words = link->rate->words * link->rate->flows;
  const gfi_rs_result *results = run->results + index * words;
  const int64_t unit = run->first + (int64_t)index;
  gfi_eth_counts *counts = &monitor->counts;
  bool failed = false;
  for (size_t w = 0; w < words; w++)
    failed |= results[w].failed;
  if (failed)
    note_failure(monitor, link, unit);
  counts->codewords += words;
  for (size_t w = 0; w < words; w++) {
    counts->uncorrectable += results[w].failed;
    counts->histogram[results[w].symbol_errors] += !results[w].failed;
    counts->corrected_bits += results[w].bit_errors;
    /* With a partner's errors unknown, a burst would be counted in pieces. */
    if (results[w].symbol_errors)
      count_errors(monitor, link, unit, w, run->errors + (index * words + w) * GFI_ETH_MAX_T,
                   results[w].symbol_errors, !failed);
  }
  if (monitor->outage_units) {
    monitor->outage.recovered = !failed;
    publish_outage(monitor);
  }
  if (!failed)
    monitor->doubtful = 0, monitor->outage_units = 0;
  return failed;
}

/* How far a lane's markers have moved on its physical lane, within half a period either way. */
static int64_t slip_bits(const gfi_eth_link *link, const gfi_eth_lane *before,
                         const gfi_eth_lane *after) {
  const int64_t period = gfi_eth_period_bits(link->rate, link->period) * after->tap.mux;
  const int64_t moved =
      (after->marker - before->marker) * after->tap.mux + after->tap.phase - before->tap.phase;
  return (moved % period + period + period / 2) % period - period / 2;
}

void gfi_eth_monitor_realign(gfi_eth_monitor *monitor, const gfi_eth_link *before,
                             const gfi_eth_link *after) {
  const gfi_eth_input *input = NULL;
  int64_t slip = 0;
  size_t moved = 0;
  bool one_input = true, alike = true;
  for (size_t l = 0; l < after->count; l++) {
    const gfi_eth_lane *lane = &after->lanes[l];
    const int64_t own = slip_bits(after, &before->lanes[l], lane);
    if (!own)
      continue;
    if (!moved++) {
      input = lane->tap.input;
      slip = own;
    }
    one_input &= lane->tap.input == input;
    alike &= own == slip;
  }
  monitor->counts = monitor->before_doubtful;
  monitor->doubtful = 0;
  monitor->outage.realigned = true;
  monitor->outage.input = moved && one_input ? (int32_t)(input - monitor->inputs) : -1;
  monitor->outage.slip_bits = alike && (one_input || moved == after->count) ? (int32_t)slip : 0;
  publish_outage(monitor);
}
