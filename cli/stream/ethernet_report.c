/* What decode tells about an Ethernet capture: a table, messages, and the JSON of --stats. */
#include "common/message.h"
#include "stream/ethernet_common.h"

#include <inttypes.h>
#include <string.h>

enum { MAX_TOLD_EVENTS = 8, NAME_BYTES = 4 * PATH_BYTES };

typedef struct findings {
  const gfec_stream *receiver;
  const lane_files *files;
  gfec_eth_stats stats;
  gfec_eth_input inputs[MAX_LANE_FILES];
} findings;

static bool get_lane(const findings *seen, size_t index, gfec_eth_lane *lane) {
  *lane = (gfec_eth_lane){.size = sizeof *lane};
  return gfec_eth_get_lane(seen->receiver, index, lane, NULL) == GFEC_OK;
}

static bool get_event(const findings *seen, size_t index, gfec_eth_event *event) {
  *event = (gfec_eth_event){.size = sizeof *event};
  return gfec_eth_get_event(seen->receiver, index, event, NULL) == GFEC_OK;
}

static double ns_of(const findings *seen, uint64_t bits) {
  return (double)bits / seen->stats.lane_gbit_s;
}

static const char *name_of(const findings *seen, size_t input) {
  return seen->files->lanes[input]->name;
}

static fec_counts counts_of(const gfec_eth_stats *stats) {
  fec_counts counts = {.n = stats->n,
                       .t = stats->t,
                       .symbol_bits = 10,
                       .interleaved = stats->interleaved,
                       .corrected_bits = stats->corrected_bits};
  memcpy(counts.histogram, stats->histogram, sizeof stats->histogram);
  counts.histogram[stats->t + 1] = stats->uncorrectable;
  return counts;
}

/* ---- JSON ---- */

static json_t *json_text(const char *text) {
  char escaped[NAME_BYTES];
  if (!text)
    return json_null();
  escape_text(escaped, sizeof escaped, text);
  return json_string(escaped);
}

static json_t *json_lanes(const findings *seen) {
  json_t *list = json_array();
  gfec_eth_lane lane;
  for (size_t i = 0; get_lane(seen, i, &lane); i++)
    json_array_append_new(
        list, json_pack("{si so si si si sI sf ss sb sI si si}", "pcs_lane", lane.pcs_lane, "file",
                        json_text(seen->files->lanes[lane.input]->path), "input", lane.input,
                        "multiplexed", lane.multiplexed, "phase", lane.phase, "skew_bits",
                        (json_int_t)lane.skew_bits, "skew_ns", ns_of(seen, lane.skew_bits),
                        "polarity", lane.inverted ? "inverted" : "normal", "precoding",
                        lane.precoded, "symbol_errors", (json_int_t)lane.symbol_errors, "markers",
                        lane.markers, "marker_bit_errors", lane.marker_errors));
  return list;
}

static json_t *json_inputs(const findings *seen) {
  json_t *list = json_array();
  for (size_t i = 0; i < seen->files->count; i++) {
    const gfec_eth_input *input = &seen->inputs[i];
    json_t *thresholds = json_array();
    for (size_t t = 0; t + 1 < input->levels; t++)
      json_array_append_new(thresholds, json_real(input->thresholds[t]));
    json_array_append_new(list,
                          json_pack("{so sI sI so so so}", "file", json_text(name_of(seen, i)),
                                    "bits", (json_int_t)input->bits, "skipped_bits",
                                    (json_int_t)input->skipped, "modulation",
                                    json_text(input->levels == 4 ? "PAM4"
                                              : input->levels    ? "NRZ"
                                                                 : NULL),
                                    "thresholds", thresholds, "fault", json_text(input->fault)));
  }
  return list;
}

static json_t *json_events(const findings *seen) {
  json_t *list = json_array();
  gfec_eth_event event;
  for (size_t i = 0; get_event(seen, i, &event); i++)
    json_array_append_new(
        list,
        json_pack("{ss sf sI sI sb so si}", "kind", event.realigned ? "slip" : "loss_of_lock",
                  "time_ns", ns_of(seen, event.position), "codeword", (json_int_t)event.codeword,
                  "uncorrectable", (json_int_t)event.lost, "recovered", event.recovered, "file",
                  json_text(event.input < 0 ? NULL : name_of(seen, (size_t)event.input)),
                  "slip_bits", event.slip_bits));
  return list;
}

static json_t *json_link(const findings *seen) {
  const gfec_eth_stats *stats = &seen->stats;
  json_t *bursts = json_array();
  for (size_t i = 0; i < GFEC_ETH_BURST_BINS; i++)
    json_array_append_new(bursts, json_integer((json_int_t)stats->bursts[i]));
  return json_pack(
      "{so si sb si sb sI sI sI sI sI sI sI so so so}", "burst_lengths", bursts, "longest_burst",
      stats->longest_burst, "locked", stats->locked, "period", stats->period, "period_measured",
      stats->period_measured, "frames", (json_int_t)stats->frames, "bad_frames",
      (json_int_t)stats->bad_frames, "idle_blocks", (json_int_t)stats->idle_blocks,
      "low_power_blocks", (json_int_t)stats->low_power_blocks, "local_fault_blocks",
      (json_int_t)stats->local_faults, "remote_fault_blocks", (json_int_t)stats->remote_faults,
      "error_blocks", (json_int_t)stats->error_blocks, "lanes", json_lanes(seen), "inputs",
      json_inputs(seen), "events", json_events(seen));
}

/* ---- The terminal ---- */

static void print_lanes(const findings *seen) {
  gfec_eth_lane lane;
  for (size_t i = 0; get_lane(seen, i, &lane); i++) {
    char name[NAME_BYTES];
    escape_text(name, sizeof name, name_of(seen, lane.input));
    if (!i)
      fprintf(stderr, "PCS lane  skew: bits       ns  polarity  precoding  %s errors  file\n",
              seen->stats.locked ? "symbol" : "marker");
    fprintf(stderr, "%8u  %10" PRIu64 " %8.1f  %-8s  %-9s  %13" PRIu64 "  %s\n", lane.pcs_lane,
            lane.skew_bits, ns_of(seen, lane.skew_bits), lane.inverted ? "inverted" : "normal",
            lane.precoded ? "on" : "off",
            seen->stats.locked ? lane.symbol_errors : lane.marker_errors, name);
  }
}

static void print_table(const findings *seen) {
  const gfec_eth_stats *stats = &seen->stats;
  const fec_counts counts = counts_of(stats);
  const uint32_t levels = seen->inputs[0].levels;
  uint64_t bursts = 0;
  fprintf(stderr, "link           %s on %zu %slane%s, marker period %u codewords (%s)\n",
          stats->mode, seen->files->count,
          levels == 4 ? "PAM4 "
          : levels    ? "NRZ "
                      : "",
          seen->files->count == 1 ? "" : "s", stats->period,
          stats->period_measured ? "measured" : "assumed: one marker");
  fec_counts_print(&counts);
  for (size_t i = 1; i < GFEC_ETH_BURST_BINS; i++)
    bursts += stats->bursts[i];
  if (stats->longest_burst)
    fprintf(stderr, "bursts         %" PRIu64 " single errors, %" PRIu64 " longer; longest %u\n",
            stats->bursts[0], bursts, stats->longest_burst);
  fprintf(stderr, "frames         %" PRIu64 " good, %" PRIu64 " bad\n", stats->frames,
          stats->bad_frames);
  print_lanes(seen);
}

static void tell_event(const findings *seen, const gfec_eth_event *event) {
  char what[PATH_BYTES + 128];
  const char *where = event->input < 0 ? "every lane" : name_of(seen, (size_t)event->input);
  const long slip = event->slip_bits;
  if (!event->realigned)
    snprintf(what, sizeof what, "loss of lock");
  else if (slip)
    snprintf(what, sizeof what, "slip: %s %s %ld bit%s", where, slip < 0 ? "lost" : "gained",
             slip < 0 ? -slip : slip, slip * slip == 1 ? "" : "s");
  else
    snprintf(what, sizeof what, "slip: the lanes changed their alignment");
  say("%s at %.0f ns (codeword %" PRIu64 "); %" PRIu64 " codewords were lost, and decoding %s",
      what, ns_of(seen, event->position), event->codeword, event->lost,
      event->recovered ? "resumed" : "did not resume");
}

/* Returns STATUS_FRAMES if that leaves a codeword or more undecoded. */
static int tell_lengths(const findings *seen) {
  uint64_t least = UINT64_MAX, most = 0, skipped = 0;
  size_t shortest = 0, longest = 0;
  gfec_eth_lane lane;
  for (size_t i = 0; get_lane(seen, i, &lane); i++) {
    const gfec_eth_input *input = &seen->inputs[lane.input];
    const uint64_t bits = input->bits / lane.multiplexed,
                   unread = input->skipped / lane.multiplexed;
    shortest = bits < least ? lane.input : shortest;
    longest = bits > most ? lane.input : longest;
    least = bits < least ? bits : least;
    most = bits > most ? bits : most;
    skipped = unread > skipped ? unread : skipped;
  }
  if (skipped)
    say("the first %.0f ns gave no lock, and were skipped", ns_of(seen, skipped));
  if (most > least)
    say("the lanes have unequal lengths: %s is the shortest, with %" PRIu64
        " bits, and %s has %" PRIu64 "; decoding ended with the shortest",
        name_of(seen, shortest), seen->inputs[shortest].bits, name_of(seen, longest),
        seen->inputs[longest].bits);
  const uint64_t unit_bits = 10 * seen->stats.n * seen->stats.interleaved / seen->stats.pcs_lanes;
  return skipped || most - least >= unit_bits ? STATUS_FRAMES : STATUS_OK;
}

static void tell_signalling(const gfec_eth_stats *stats) {
  if (stats->local_faults)
    say("the link signals local fault, in %" PRIu64 " blocks", stats->local_faults);
  if (stats->remote_faults)
    say("the link signals remote fault, in %" PRIu64 " blocks", stats->remote_faults);
  if (stats->error_blocks)
    say("%" PRIu64 " blocks were sent as errors, or in no valid form", stats->error_blocks);
  if (!stats->frames && !stats->bad_frames && (stats->idle_blocks || stats->low_power_blocks))
    say("no traffic: the link is %s", stats->low_power_blocks ? "in low-power idle" : "idle");
}

static int tell_outcome(const findings *seen) {
  const gfec_eth_stats *stats = &seen->stats;
  gfec_eth_event event;
  print_table(seen);
  for (size_t i = 0; i < MAX_TOLD_EVENTS && get_event(seen, i, &event); i++)
    tell_event(seen, &event);
  if (stats->events > MAX_TOLD_EVENTS)
    say("and %" PRIu64 " more slips or losses of lock", stats->events - MAX_TOLD_EVENTS);
  tell_signalling(stats);
  const int status = tell_lengths(seen);
  if (!stats->codewords)
    return fail(STATUS_FRAMES, "the capture is too short: no codeword lies whole in all lanes");
  if (stats->uncorrectable == stats->codewords)
    say("the markers were found, but every codeword is uncorrectable: the error rate is too high%s",
        stats->period_measured
            ? ", or the lanes were not captured at the same time"
            : ", the lanes were not captured at the same time, or a simulation's "
              "short marker period needs period=N");
  return stats->uncorrectable || stats->bad_frames || stats->events ? STATUS_FRAMES : status;
}

/* Inputs with the same fault share a line. */
static void tell_faults(const findings *seen) {
  for (size_t i = 0; i < seen->files->count; i++) {
    const char *fault = seen->inputs[i].fault;
    size_t first = i, others = 0;
    for (size_t j = 0; fault && j < seen->files->count; j++)
      if (j != i && seen->inputs[j].fault && !strcmp(fault, seen->inputs[j].fault)) {
        first = j < first ? j : first;
        others++;
      }
    if (fault && first == i && others)
      say("%s, like %zu more, %s", name_of(seen, i), others, fault);
    else if (fault && first == i)
      say("%s %s", name_of(seen, i), fault);
  }
}

int eth_report(const gfec_stream *receiver, const lane_files *files, stats_files *outputs,
               const gfec_error *failure) {
  findings seen = {.receiver = receiver, .files = files, .stats.size = sizeof seen.stats};
  gfec_eth_get_stats(receiver, &seen.stats, NULL);
  for (size_t i = 0; i < files->count; i++) {
    seen.inputs[i].size = sizeof seen.inputs[i];
    gfec_eth_get_input(receiver, i, &seen.inputs[i], NULL);
  }
  if (*files->reading && seen.stats.mode)
    say("reading the files as %s", files->reading);
  int status = seen.stats.locked ? tell_outcome(&seen) : STATUS_OK;
  if (!seen.stats.locked) {
    print_lanes(&seen);
    tell_faults(&seen);
  }
  if (failure)
    status = fail_library(failure);
  /* A refused run leaves files alone, unless it can report some lanes and not others. */
  gfec_eth_lane last;
  if (!seen.stats.locked && (!seen.stats.mode || get_lane(&seen, seen.stats.pcs_lanes - 1, &last)))
    return status;
  const fec_counts counts = counts_of(&seen.stats);
  json_t *link = json_link(&seen);
  return worst_status(status, link ? stats_files_write(outputs, seen.stats.mode, &counts, link)
                                   : fail_memory());
}
