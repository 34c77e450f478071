/* A point advances in rounds. In each, every process takes a run of frames in proportion to its
 * speed, and its threads take batches from that run. */
#include "sim/point.h"

#include "common/cluster.h"
#include "common/message.h"
#include "common/threads.h"
#include "sim/checkpoint.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

enum { DEFAULT_ERRORS = 100, DEFAULT_FRAMES = 10000, FRAMES_WITH_ERROR_LIMIT = 1000000 };
enum { MAX_ROUND_FRAMES = 1 << 20 };

/* Long enough to hide the wait for the slowest thread, short enough for Ctrl-C and the display. */
static const double ROUND_SECONDS = 0.25, CHECKPOINT_SECONDS = 10;

struct simulator {
  const options *given;
  const char *name;
  double bits_a_symbol;
  const link_kind *kind;
  void **links; /* one per thread */
  size_t threads, batch;
  uint64_t max_frames, max_errors;
  uint64_t *offers;     /* one per process */
  error_counts *counts; /* the same */

  /* This process's part of the current round. */
  double esn0_db;
  uint64_t first;
  size_t count;
  atomic_size_t taken;
  outcome *outcomes;
};

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }

static void set_limits(simulator *sim, const options *given) {
  sim->max_frames = given->errors ? FRAMES_WITH_ERROR_LIMIT : DEFAULT_FRAMES;
  sim->max_errors = given->frames ? UINT64_MAX : DEFAULT_ERRORS;
  if (given->frames)
    sim->max_frames = (uint64_t)given->frames;
  if (given->errors)
    sim->max_errors = (uint64_t)given->errors;
}

static int allocate(simulator **opened, const link_kind *kind, const char *name,
                    const options *given) {
  simulator *sim = calloc(1, sizeof *sim);
  *opened = sim;
  if (!sim)
    return fail_memory();
  sim->given = given;
  sim->name = name;
  sim->kind = kind;
  sim->threads = thread_count(given);
  set_limits(sim, given);
  sim->links = (void **)calloc(sim->threads, sizeof *sim->links);
  sim->offers = calloc(cluster_size(), sizeof *sim->offers);
  sim->counts = calloc(cluster_size(), sizeof *sim->counts);
  sim->outcomes = calloc(MAX_ROUND_FRAMES, sizeof *sim->outcomes);
  return sim->links && sim->offers && sim->counts && sim->outcomes ? STATUS_OK : fail_memory();
}

int simulator_open(simulator **opened, const gfec_mode *mode, const options *given) {
  int status = allocate(opened, link_choose(mode, given), gfec_mode_name(mode), given);
  if (status)
    return status;
  simulator *sim = *opened;
  sim->batch = gfec_mode_batch(mode, given->backend);
  /* A binary symmetric channel stands for the codeword on QPSK. */
  const double symbols = sim->kind->input_ber ? (double)gfec_mode_size(mode, GFEC_CODED_BITS) / 2
                                              : (double)gfec_mode_size(mode, GFEC_SYMBOLS);
  sim->bits_a_symbol = (double)gfec_mode_size(mode, GFEC_PAYLOAD_BITS) / symbols;
  for (size_t i = 0; i < sim->threads && !status; i++)
    status = sim->kind->open(&sim->links[i], mode, given);
  return status;
}

int simulator_open_stream(simulator **opened, const link_kind *kind, const char *name,
                          const options *given) {
  int status = allocate(opened, kind, name, given);
  if (status)
    return status;
  simulator *sim = *opened;
  link_sizes sizes = {0};
  for (size_t i = 0; i < sim->threads && !status; i++)
    status = kind->open_stream(&sim->links[i], name, given, &sizes);
  sim->batch = sizes.batch;
  sim->bits_a_symbol = sizes.bits_a_symbol;
  return status;
}

void simulator_close(simulator *sim) {
  if (!sim)
    return;
  for (size_t i = 0; sim->links && i < sim->threads; i++)
    if (sim->links[i])
      sim->kind->close(sim->links[i]);
  free(sim->outcomes);
  free(sim->counts);
  free(sim->offers);
  free((void *)sim->links);
  free(sim);
}

static int run_batches(void *context, size_t thread) {
  simulator *sim = context;
  int status = STATUS_OK;
  while (!status) {
    /* Batches end on multiples of their size, where a stream mode's link begins a new stream. */
    const size_t skipped = sim->first % sim->batch;
    const size_t from = atomic_fetch_add(&sim->taken, sim->batch);
    const size_t at = from ? from - skipped : 0, end = from + sim->batch - skipped;
    if (at >= sim->count)
      break;
    status = sim->kind->run(sim->links[thread], sim->esn0_db, sim->first + at,
                            least(end, sim->count) - at, sim->outcomes + at);
  }
  return status;
}

/* Frames that should reach the error limit, going by the rate so far. */
static double frames_expected(const simulator *sim, const error_counts *so_far) {
  double missing = (double)(sim->max_errors - so_far->frame_errors);
  return missing * (double)(so_far->frames + 1) / (double)(so_far->frame_errors + 1);
}

/* Sets `first` and `count`: the offers, all scaled down alike if fewer frames are needed. */
static void share_round(simulator *sim, uint64_t offer, const error_counts *so_far) {
  cluster_gather(&offer, sim->offers, sizeof offer);
  uint64_t offered = 0, before = 0;
  for (size_t rank = 0; rank < cluster_size(); rank++) {
    offered += sim->offers[rank];
    before += rank < cluster_rank() ? sim->offers[rank] : 0;
  }
  double wanted = fmin((double)offered, ceil(frames_expected(sim, so_far)));
  wanted = fmin(wanted, (double)(sim->max_frames - so_far->frames));
  uint64_t start = (uint64_t)(wanted * (double)before / (double)offered);
  uint64_t end = (uint64_t)(wanted * (double)(before + offer) / (double)offered);
  sim->first = so_far->frames + start;
  sim->count = end - start;
}

/* This process's outcomes, up to the one that makes `max_errors` errors. */
static error_counts count_outcomes(const simulator *sim, uint64_t max_errors) {
  error_counts sum = {0};
  for (; sum.frames < sim->count && sum.frame_errors < max_errors; sum.frames++) {
    const outcome *frame = &sim->outcomes[sum.frames];
    sum.frame_errors += frame->bit_errors > 0;
    sum.undetected_errors += frame->bit_errors > 0 && frame->ok;
    sum.bits += frame->bits;
    sum.bit_errors += frame->bit_errors;
    sum.iterations += frame->iterations;
    sum.symbols += frame->symbols;
    sum.goodput += frame->goodput;
    sum.codewords += frame->codewords;
    sum.uncorrectable += frame->uncorrectable;
  }
  return sum;
}

static void add_round(simulator *sim, error_counts *total) {
  uint64_t missing = sim->max_errors - total->frame_errors;
  error_counts mine = count_outcomes(sim, missing);
  cluster_gather(&mine, sim->counts, sizeof mine);
  for (size_t rank = 0; rank < cluster_rank(); rank++)
    missing -= least(missing, sim->counts[rank].frame_errors);
  mine = count_outcomes(sim, missing);
  cluster_gather(&mine, sim->counts, sizeof mine);
  for (const error_counts *part = sim->counts; part < sim->counts + cluster_size(); part++) {
    total->frames += part->frames;
    total->frame_errors += part->frame_errors;
    total->undetected_errors += part->undetected_errors;
    total->bits += part->bits;
    total->bit_errors += part->bit_errors;
    total->iterations += part->iterations;
    total->symbols += part->symbols;
    total->goodput += part->goodput;
    total->codewords += part->codewords;
    total->uncorrectable += part->uncorrectable;
  }
}

/* A whole number of batches for each thread, to last about one round. */
static uint64_t next_offer(const simulator *sim, double seconds) {
  uint64_t unit = sim->threads * sim->batch;
  double frames = (double)sim->count * fmin(ROUND_SECONDS / seconds, 16);
  return least(((uint64_t)frames / unit + 1) * unit, MAX_ROUND_FRAMES);
}

double simulator_esn0_offset(const simulator *sim) {
  return sim->kind->adapts ? NAN : 10 * log10(sim->bits_a_symbol);
}

static void set_ebn0(const simulator *sim, point *at) {
  const error_counts *counts = &at->counts;
  const double bits =
      counts->symbols ? (double)counts->bits / (double)counts->symbols : sim->bits_a_symbol;
  at->ebn0_db = at->esn0_db - 10 * log10(bits);
}

/* Only the first process uses the file. */
static int resume(simulator *sim, point *at) {
  const int status =
      cluster_rank() ? STATUS_OK : checkpoint_load(sim->given, at->mode, at->esn0_db, &at->counts);
  cluster_gather(&at->counts, sim->counts, sizeof at->counts);
  at->counts = sim->counts[0];
  set_ebn0(sim, at);
  return cluster_worst(status);
}

static int save(const simulator *sim, const point *at) {
  return cluster_rank() ? STATUS_OK : checkpoint_save(sim->given, at);
}

static int run_rounds(simulator *sim, point *result, void (*progress)(const point *)) {
  error_counts *total = &result->counts;
  uint64_t offer = least(sim->threads * sim->batch, MAX_ROUND_FRAMES);
  for (double saved = now_seconds();
       total->frames < sim->max_frames && total->frame_errors < sim->max_errors;) {
    if (cluster_worst(interrupted()))
      return STATUS_FRAMES;
    share_round(sim, offer, total);
    atomic_store(&sim->taken, 0);
    const double start = now_seconds();
    int status = threads_run(sim->threads, run_batches, sim);
    offer = next_offer(sim, now_seconds() - start);
    if (!status && start > saved + CHECKPOINT_SECONDS) {
      status = save(sim, result);
      saved = start;
    }
    status = cluster_worst(status);
    if (status)
      return status;
    add_round(sim, total);
    set_ebn0(sim, result);
    progress(result);
  }
  return STATUS_OK;
}

int simulator_run(simulator *sim, double esn0_db, point *result, void (*progress)(const point *)) {
  *result = (point){.mode = sim->name,
                    .channel = sim->kind->channel_name(sim->links[0]),
                    .esn0_db = esn0_db,
                    .has_goodput = sim->kind->adapts,
                    .has_codewords = sim->kind->counts_codewords,
                    .has_input_ber = sim->kind->input_ber != NULL};
  if (sim->kind->input_ber)
    result->input_ber = sim->kind->input_ber(sim->links[0], esn0_db);
  sim->esn0_db = esn0_db;
  int status = resume(sim, result);
  if (status)
    return status;
  const uint64_t resumed = result->counts.frames;
  status = run_rounds(sim, result, progress);
  return result->counts.frames > resumed ? worst_status(status, save(sim, result)) : status;
}
