/* The receiver. It first fills a window of each input and locks on the markers in it. Worker
 * threads then decode runs of units from the window's start on, and the caller's thread counts them
 * and collects the frames, in order.
 *
 * Units that fail stay in the rings. Once they have failed for a whole period, a marker must have
 * passed, so the search runs again from the first of them; if the lanes have moved, all those units
 * are decoded anew, and a slip costs only the codewords that it touches. */
#include "schemes/ethernet/receiver.h"

enum { MAX_THREADS = 32 };

typedef gfi_eth_receiver receiver;
typedef gfi_eth_slot slot;

static gfec_status push(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                        size_t *taken, gfec_error *error) {
  receiver *rx = stream->state;
  gfi_eth_input *input = &rx->finder.inputs[lane];
  (void)error;
  /* What comes after the end of the shortest lane is only measured. */
  *taken = rx->stage >= GFI_ETH_FINISHED ? gfi_eth_input_discard(input, bytes)
                                         : gfi_eth_input_push(input, data, bytes);
  return GFEC_OK;
}

/* ---- Lock ---- */

static bool windows_ready(const receiver *rx) {
  for (size_t i = 0; i < rx->finder.count; i++)
    if (!gfi_eth_window_ready(&rx->finder.inputs[i]))
      return false;
  return true;
}

static void adopt(receiver *rx, const gfi_eth_link *link) {
  rx->link = *link;
  rx->finder.rate = link->rate;
  rx->finder.period = link->period;
  rx->origin = gfi_eth_unit_position(link, 0);
  rx->submitted = rx->counted = 0;
  rx->stage = GFI_ETH_DECODING;
}

/* Without a lock, the windows move on by a period, as long as every input has more. */
static void search(receiver *rx) {
  gfi_eth_finder *finder = &rx->finder;
  gfi_eth_link link;
  if (gfi_eth_find_link(finder, &link) != GFI_ETH_INCOMPLETE) {
    memset(rx->faults, 0, finder->count * sizeof *rx->faults);
    for (size_t i = 0; i < finder->count; i++)
      finder->inputs[i].skipped = finder->inputs[i].begin;
    rx->reported = link;
    rx->stats.locked = gfi_eth_check_expected(finder, &link, &rx->failure) == GFEC_OK;
    if (rx->stats.locked)
      adopt(rx, &link);
    else
      rx->stage = GFI_ETH_FAILED;
    return;
  }
  if (link.count >= rx->reported.count) {
    rx->reported = link;
    if (gfi_eth_diagnose(finder, &link, rx->faults, &rx->failure))
      rx->stage = GFI_ETH_FAILED;
  }
  for (gfi_eth_input *input = finder->inputs; input < finder->inputs + finder->count; input++) {
    if (input->end < input->begin + input->window)
      rx->stage = GFI_ETH_FAILED;
    gfi_eth_input_release(input, input->begin + input->window * 4 / 9);
  }
}

/* Gives up each input's bits ahead of `unit` and `slack` more on each of its PCS lanes. */
static void release_before(receiver *rx, int64_t unit, int64_t slack) {
  int64_t keep[GFI_MAX_LANES];
  for (size_t i = 0; i < rx->finder.count; i++)
    keep[i] = INT64_MAX;
  for (size_t l = 0; l < rx->link.count; l++) {
    const gfi_eth_lane *lane = &rx->link.lanes[l];
    int64_t *own = &keep[lane->tap.input - rx->finder.inputs];
    rx->finder.floors[l] = lane->origin + unit * gfi_eth_unit_bits(rx->link.rate) - slack;
    *own = GFI_MIN(*own, rx->finder.floors[l] * lane->tap.mux);
  }
  for (size_t i = 0; i < rx->finder.count; i++)
    gfi_eth_input_release(&rx->finder.inputs[i], keep[i]);
}

static void begin_realigning(receiver *rx) {
  for (; rx->queued; rx->queued--, rx->oldest = (rx->oldest + 1) % rx->slot_count)
    gfi_workers_wait(rx->workers, &rx->slots[rx->oldest].job);
  rx->oldest_done = false;
  rx->submitted = rx->counted;
  release_before(rx, rx->counted - rx->monitor.doubtful, gfi_eth_unit_bits(rx->link.rate) / 2);
  rx->stage = GFI_ETH_REALIGNING;
}

/* A change of polarity alone is taken for a burst of errors. */
static bool has_moved(const gfi_eth_link *before, int64_t unit, const gfi_eth_link *after) {
  for (size_t l = 0; l < before->count; l++) {
    const gfi_eth_lane *a = &before->lanes[l], *b = &after->lanes[l];
    if (a->origin + unit * gfi_eth_unit_bits(before->rate) != b->origin ||
        a->tap.input != b->tap.input || a->tap.coding != b->tap.coding ||
        a->tap.phase != b->tap.phase)
      return true;
  }
  return false;
}

/* If no better alignment is found, the old one goes on counting failures. */
static void realign(receiver *rx) {
  const int64_t unit = rx->counted - rx->monitor.doubtful;
  const int64_t position = gfi_eth_unit_position(&rx->link, unit);
  gfi_eth_link link;
  rx->stage = GFI_ETH_DECODING;
  if (position > rx->realigned_at && gfi_eth_find_link(&rx->finder, &link) == GFI_ETH_VERIFIED &&
      link.rate == rx->link.rate && has_moved(&rx->link, unit, &link)) {
    gfi_eth_monitor_realign(&rx->monitor, &rx->link, &link);
    adopt(rx, &link);
    rx->realigned_at = GFI_MAX(position, rx->origin);
    if (link.period_measured && !rx->reported.period_measured) {
      rx->reported.period = link.period;
      rx->reported.period_measured = true;
    }
  }
  rx->monitor.doubtful = 0;
}

/* ---- Decoding ---- */

static void decode_slot(void *context, size_t index, size_t worker) {
  slot *own = context;
  (void)index;
  gfi_eth_decode_run(&own->owner->decoders[worker], &own->owner->link, &own->run);
}

static int64_t units_in(const receiver *rx, const gfi_eth_lane *lane) {
  const int64_t end = gfi_eth_tap_position(&lane->tap, gfi_eth_input_readable(lane->tap.input));
  return GFI_MAX(end - lane->origin, 0) / gfi_eth_unit_bits(rx->link.rate);
}

typedef enum supply { SUBMITTED, NEEDS_INPUT, RING_FULL, AT_END } supply;

/* Queues the next run, if all of it is there. */
static supply submit(receiver *rx) {
  const gfi_eth_link *link = &rx->link;
  const int64_t first = GFI_MAX(rx->submitted - 1, 0);
  int64_t end = first + GFI_ETH_RUN_WORDS / link->rate->words;
  for (size_t l = 0; l < link->count; l++)
    if (link->lanes[l].tap.input->ended)
      end = GFI_MIN(end, units_in(rx, &link->lanes[l]));
  if (end <= rx->submitted)
    return AT_END;
  for (size_t l = 0; l < link->count; l++)
    if (units_in(rx, &link->lanes[l]) < end)
      return gfi_eth_input_has_room(link->lanes[l].tap.input) ? NEEDS_INPUT : RING_FULL;
  slot *next = &rx->slots[(rx->oldest + rx->queued++) % rx->slot_count];
  next->run.first = first;
  next->run.count = (size_t)(end - first);
  next->next = (size_t)(rx->submitted - first);
  rx->submitted = end;
  gfi_workers_submit(rx->workers, &next->job, decode_slot, next, 1);
  return SUBMITTED;
}

/* Makes the oldest run ready, or changes the stage. Returns false if more input is needed. */
static bool next_run(receiver *rx) {
  supply last = SUBMITTED;
  /* A run starts one unit early, for the descrambler's sake. */
  release_before(rx, rx->counted - rx->monitor.doubtful, gfi_eth_unit_bits(rx->link.rate));
  while (last == SUBMITTED && rx->queued < rx->slot_count)
    last = submit(rx);
  if (rx->queued) {
    const gfi_job *job = &rx->slots[rx->oldest].job;
    if (last == NEEDS_INPUT && !rx->stream->draining && !gfi_workers_done(rx->workers, job))
      return false;
    gfi_workers_wait(rx->workers, job);
    rx->oldest_done = true;
  } else if (last == NEEDS_INPUT) {
    for (size_t i = 0; i < rx->finder.count; i++)
      gfi_eth_input_rewind(&rx->finder.inputs[i]);
    return false;
  } else if (rx->monitor.doubtful >= GFI_ETH_OUTAGE_UNITS) {
    begin_realigning(rx);
  } else if (last == AT_END) {
    rx->stage = GFI_ETH_FINISHED;
  } else {
    /* Only a skew near the window's length can fill a ring that holds no doubtful units. */
    gfi_describe_error(&rx->failure, GFEC_ERROR_INPUT, "the lanes' skew exceeds the buffers");
    rx->stage = GFI_ETH_FAILED;
  }
  return true;
}

/* Counts the next unit, and hands its blocks to the deframer. */
static void next_unit(receiver *rx) {
  const gfi_eth_link *link = &rx->link;
  slot *oldest = &rx->slots[rx->oldest];
  if (rx->monitor.doubtful >= link->period / link->rate->words + GFI_ETH_OUTAGE_UNITS) {
    begin_realigning(rx);
    return;
  }
  if (oldest->next == oldest->run.count) {
    gfi_eth_deframer_detach(&rx->deframer);
    rx->oldest = (rx->oldest + 1) % rx->slot_count;
    rx->queued--;
    rx->oldest_done = false;
    return;
  }
  const size_t index = oldest->next++;
  rx->counted++;
  rx->block = 0;
  rx->block_count = gfi_eth_unit_blocks(link->rate);
  rx->blocks = gfi_eth_blocks_at(oldest->run.blocks, index * rx->block_count);
  if (gfi_eth_monitor_count(&rx->monitor, link, &oldest->run, index)) {
    /* One lost block stands for the unit: at 800G the other flow alone makes no frame. */
    rx->blocks.kinds[0] = GFI_ETH_LOST;
    rx->block_count = 1;
  }
}

static bool next_frame(receiver *rx, gfec_stream_frame *frame) {
  size_t start = SIZE_MAX;
  const bool found =
      gfi_eth_deframe(&rx->deframer, rx->blocks, &rx->block, rx->block_count, &start, frame);
  if (start != SIZE_MAX) {
    const int64_t unit_bits = gfi_eth_unit_bits(rx->link.rate);
    const int64_t position = rx->origin + (rx->counted - 1) * unit_bits +
                             (uint32_t)((int64_t)start * unit_bits) / (uint32_t)rx->block_count;
    rx->frame_position = GFI_MAX(rx->frame_position, position);
  }
  if (found) {
    frame->position = (uint64_t)rx->frame_position;
    frame->gap = rx->gap;
  }
  rx->gap = rx->monitor.doubtful || (rx->gap && !found);
  return found;
}

static gfec_status pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  receiver *rx = stream->state;
  for (;;) {
    if (rx->block < rx->block_count) {
      if (next_frame(rx, frame))
        return GFEC_OK;
      continue;
    }
    if (rx->oldest_done) {
      next_unit(rx);
      continue;
    }
    if (rx->stage == GFI_ETH_FAILED)
      return gfi_fail(error, GFEC_ERROR_INPUT, "%s", rx->failure.message);
    if (rx->stage == GFI_ETH_FINISHED)
      return GFEC_AGAIN;
    for (size_t i = 0; i < rx->finder.count; i++)
      if (stream->lane[i].ended && !rx->finder.inputs[i].ended)
        gfi_eth_input_end(&rx->finder.inputs[i]);
    if (rx->stage == GFI_ETH_DECODING ? !next_run(rx) : !windows_ready(rx))
      return GFEC_AGAIN;
    if (rx->stage == GFI_ETH_SEARCHING)
      search(rx);
    else if (rx->stage == GFI_ETH_REALIGNING && windows_ready(rx))
      realign(rx);
  }
}

/* ---- Creation ---- */

/* Two and a quarter periods of an input: two markers, or a period of failures, half a period of
 * skew and a run. Without a rate that fits, it is enough for any rate on so many lanes. */
static int64_t window_bits(const gfi_eth_rate *named, size_t inputs) {
  int64_t period = 0;
  for (const gfi_eth_rate *rate = gfi_eth_rates; rate < gfi_eth_rates + GFI_ETH_RATES; rate++) {
    const size_t mux = GFI_MIN((rate->lanes + inputs - 1) / inputs, (size_t)GFI_ETH_MAX_MUX);
    if (rate == named || !named || !gfi_eth_fits(named, inputs))
      period = GFI_MAX(period, gfi_eth_period_bits(rate, rate->period) * (int64_t)mux);
  }
  return period * 9 / 4;
}

static gfec_status create_workers(receiver *rx, size_t threads, size_t flows, gfec_error *error) {
  gfi_arena *arena = rx->stream->arena;
  const gfi_rs *codes[2];
  GFI_TRY(gfi_rs_create(&codes[0], arena, gfi_rs_ethernet(528, GFI_ETH_K), error));
  GFI_TRY(gfi_rs_create(&codes[1], arena, gfi_rs_ethernet(544, GFI_ETH_K), error));
  rx->slot_count = threads == 1 ? 1 : 2 * threads;
  rx->slots = GFI_NEW(arena, slot, rx->slot_count);
  rx->finder.decoder = rx->decoders = GFI_NEW(arena, gfi_eth_decoder, threads);
  if (!rx->slots || !rx->decoders)
    return gfi_no_memory(error);
  for (size_t i = 0; i < threads; i++)
    GFI_TRY(
        gfi_eth_decoder_create(&rx->decoders[i], arena, codes, rx->stream->settings.isa, error));
  for (size_t i = 0; i < rx->slot_count; i++) {
    rx->slots[i].owner = rx;
    GFI_TRY(gfi_eth_run_create(&rx->slots[i].run, arena, flows, error));
  }
  return gfi_workers_create(&rx->workers, arena, threads, error);
}

gfec_status gfi_eth_receiver_create(gfec_stream *stream, const gfi_eth_config *config,
                                    gfec_error *error) {
  static const gfi_stream_ops ops = {.push = push, .pull = pull};
  gfi_arena *arena = stream->arena;
  const size_t count = stream->lanes;
  receiver *rx = stream->state = GFI_NEW(arena, receiver, 1);
  if (!rx)
    return gfi_no_memory(error);
  stream->ops = &ops;
  stream->unit = gfi_stream_sample_bytes(config->format);
  rx->stream = stream;
  rx->realigned_at = -1;
  rx->finder = (gfi_eth_finder){.rate = config->rate,
                                .period = (unsigned)config->period,
                                .count = count,
                                .inputs = GFI_NEW(arena, gfi_eth_input, count),
                                .sightings = GFI_NEW(arena, gfi_eth_sighting, count)};
  rx->faults = GFI_NEW(arena, gfi_eth_fault, count);
  rx->monitor.inputs = rx->finder.inputs;
  rx->monitor.bursts = GFI_NEW(arena, gfi_eth_bursts, count);
  if (!rx->finder.inputs || !rx->finder.sightings || !rx->faults || !rx->monitor.bursts)
    return gfi_no_memory(error);
  for (size_t i = 0; i < count; i++)
    GFI_TRY(gfi_eth_input_create(&rx->finder.inputs[i], arena, config->format, stream->settings.isa,
                                 window_bits(config->rate, count), error));
  GFI_TRY(gfi_eth_deframer_create(&rx->deframer, arena, stream->settings.isa, &rx->stats, error));
  return create_workers(rx, GFI_MIN(stream->threads, (size_t)MAX_THREADS),
                        config->rate ? config->rate->flows : GFI_ETH_MAX_FLOWS, error);
}
