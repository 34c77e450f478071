/* The iterations of the layered decoder and its stopping rules, for one frame or for a batch of
 * interleaved frames. A GPU follows the same rules.
 *
 * Every iteration updates all layers in order. With early stop, frames are tested before the first
 * iteration and then after every `test_interval` layers of each: four times an iteration if a frame
 * has the vectors to itself, and else once. A frame ends at the first test where one of these
 * holds:
 *
 * 1. Every check is satisfied, and none of the job's bits has a posterior of 0.
 * 2. An iteration is complete, the checks of row 0 are satisfied, and the job's CRC passes.
 * 3. The job's outer code finishes the frame. It is tried once, after at least one iteration, as
 *    soon as the next `test_interval` layers have at most `max_violations` violated checks. That
 *    is only for frames that have the vectors to themselves.
 *
 * Rules 2 and 3 do not apply to a frame that is `undecided`, nor to a job with soft output, which
 * needs the parity bits too. After the last iteration, with or without early stop, rules 1 and 2
 * say whether the frame has converged. Extrinsic output needs a message on every edge, so with it
 * the tests begin after the first iteration. */
#include "base/pool.h"
#include "codes/ldpc/prefetch.h"
#include "codes/ldpc/schedule.h"
#include "kernels/permute.h"

struct gfi_ldpc_cpu_decoder {
  const gfi_ldpc_code *code;
  gfi_settings settings;
  gfi_ldpc_schedule single, batch;     /* one that is not needed has 0 frames */
  int8_t *interleaved;                 /* a batch's LLRs in graph order */
  int8_t *separate;                    /* the same, frame after frame */
  uint32_t starts[GFI_LDPC_MAX_BATCH]; /* of each frame there */
  uintptr_t input, input_step;         /* see gfi_ldpc_cpu_track_input */
  size_t prefetch_bytes;               /* at input + input_step */
};

gfec_status gfi_ldpc_cpu_decoder_create(gfi_ldpc_cpu_decoder **decoder, gfi_arena *arena,
                                        const gfi_ldpc_code *code, const gfi_settings *settings,
                                        gfec_error *error) {
  return gfi_ldpc_cpu_decoder_create_for(decoder, arena, code, settings, gfi_ldpc_batch(code),
                                         error);
}

gfec_status gfi_ldpc_cpu_decoder_create_for(gfi_ldpc_cpu_decoder **decoder, gfi_arena *arena,
                                            const gfi_ldpc_code *code, const gfi_settings *settings,
                                            size_t frames, gfec_error *error) {
  GFI_ASSERT(frames >= 1 && frames <= gfi_ldpc_batch(code));
  gfi_ldpc_cpu_decoder *made = *decoder = GFI_NEW(arena, gfi_ldpc_cpu_decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  const size_t stride =
      gfi_round_up((size_t)code->graph.columns * code->graph.lifting_size, 64) + GFI_SLACK;
  made->code = code;
  made->settings = *settings;
  made->interleaved = gfi_alloc_unset(arena, frames > 1 ? frames : 0, stride);
  made->separate = gfi_alloc_unset(arena, frames, stride);
  if (!made->interleaved || !made->separate)
    return gfi_no_memory(error);
  for (size_t f = 0; f < frames; f++)
    made->starts[f] = (uint32_t)(f * stride);
  if (frames > 1)
    GFI_TRY(gfi_ldpc_schedule_build(&made->batch, arena, code, settings, frames, NULL, error));
  /* In a very large code, a lone frame saves no time that is worth a second set of tables. */
  if (frames > 1 && gfi_ldpc_needs_narrow_vectors(code))
    return GFEC_OK;
  return gfi_ldpc_schedule_build(&made->single, arena, code, settings, 1,
                                 frames > 1 ? &made->batch : NULL, error);
}

void gfi_ldpc_cpu_track_input(gfi_ldpc_cpu_decoder *decoder, const void *input, size_t bytes) {
  const uintptr_t step = (uintptr_t)input - decoder->input;
  decoder->prefetch_bytes = step && step == decoder->input_step ? bytes : 0;
  decoder->input = (uintptr_t)input;
  decoder->input_step = step;
}

/* A decode in progress. Sets of frames are masks with bit f for jobs[f]. */
typedef struct progress {
  const gfi_ldpc_cpu_decoder *decoder;
  const gfi_ldpc_schedule *schedule;
  gfi_ldpc_job *jobs;
  uint32_t iteration;     /* complete ones */
  size_t layer;           /* the next to update */
  const uint32_t *shifts; /* of the columns, before that layer */
  uint64_t running, with_crc;
  bool outer_untried;
  uint8_t crc_streaks[GFI_LDPC_MAX_BATCH];
} progress;

static size_t first_frame(uint64_t frames) { return frames ? (size_t)__builtin_ctzll(frames) : 0; }

/* Runs with `f` set to each frame of the set. */
#define FOR_EACH_FRAME(frames)                                                                     \
  for (uint64_t left = (frames), f = first_frame(left); left;                                      \
       left &= left - 1, f = first_frame(left))

static size_t layer_after(const progress *at, size_t layer) {
  return layer + 1 < at->schedule->layers ? layer + 1 : 0;
}

static gfi_ldpc_syndrome check(const progress *at, size_t layer) {
  return gfi_ldpc_schedule_check(at->schedule, at->shifts, layer);
}

/* The running frames that satisfy every check. The search begins at the layer that was updated
 * longest ago, which is the likeliest to have a violation. */
static uint64_t satisfying_all(const progress *at) {
  uint64_t frames = at->running;
  for (size_t i = 0, layer = at->layer; frames && i < at->schedule->layers; i++) {
    frames &= ~check(at, layer).frames;
    layer = layer_after(at, layer);
  }
  return frames;
}

/* The violated checks in the next `test_interval` layers; the count ends once it is above `limit`.
 */
static size_t violations_ahead(const progress *at, size_t limit) {
  size_t weight = 0, layer = at->layer;
  for (size_t i = 0; weight <= limit && i < at->decoder->code->test_interval; i++) {
    weight += check(at, layer).weight;
    layer = layer_after(at, layer);
  }
  return weight;
}

/* Puts the first `bits` posteriors of each frame into `separate`. */
static void separate_frames(const progress *at, size_t bits) {
  const gfi_ldpc_cpu_decoder *decoder = at->decoder;
  const gfi_ldpc_layout *layout = &at->schedule->layout;
  const size_t z = decoder->code->graph.lifting_size;
  int8_t *unloaded = layout->frames > 1 ? decoder->interleaved : decoder->separate;
  at->schedule->kernels.unload(layout, at->shifts, unloaded, (bits + z - 1) / z);
  const gfi_tile tile = {bits, layout->frames, decoder->starts};
  if (layout->frames > 1)
    GFI_KERNEL(permute, decoder->settings.isa, split)(decoder->separate, unloaded, &tile);
}

/* Writes the results of `frames` as they stand, but not `converged`. Returns those without a
 * posterior of 0. */
static uint64_t read_out(const progress *at, uint64_t frames) {
  const gfi_ldpc_cpu_decoder *decoder = at->decoder;
  const gfi_ldpc_layout *layout = &at->schedule->layout;
  const gfi_ldpc_kernels *kernels = &at->schedule->kernels;
  const size_t all_bits = layout->columns * decoder->code->graph.lifting_size;
  const bool in_place = layout->frames == 1 && layout->lanes % 8 == 0 && !at->jobs->soft;
  size_t bits = 0;
  FOR_EACH_FRAME(frames) {
    bits = GFI_MAX(bits, at->jobs[f].soft ? all_bits : at->jobs[f].bit_count);
  }
  if (!in_place)
    separate_frames(at, bits);
  uint64_t decided = 0;
  FOR_EACH_FRAME(frames) {
    gfi_ldpc_job *job = &at->jobs[f];
    const int8_t *posteriors = decoder->separate + decoder->starts[f];
    const gfi_ldpc_counts counts =
        in_place ? kernels->decide_columns(layout, at->shifts, job->bits, job->llr, job->bit_count)
                 : kernels->decide(job->bits, posteriors, job->llr, job->bit_count);
    if (job->soft)
      kernels->soft_output(job->soft, posteriors, job->llr, all_bits, decoder->settings.extrinsic);
    job->iterations = at->iteration + (at->layer > 0);
    job->corrected = counts.changed;
    job->undecided = gfi_ldpc_undecided(counts.zeros, job->bit_count);
    decided |= (uint64_t)!counts.zeros << f;
  }
  return decided;
}

/* Those of `frames`, which have been read out, whose CRC has now passed often enough in a row. */
static uint64_t passing_crc(progress *at, uint64_t frames) {
  uint64_t passing = 0;
  FOR_EACH_FRAME(frames) {
    const gfi_ldpc_job *job = &at->jobs[f];
    if (job->undecided)
      continue;
    const bool passed =
        !gfi_crc_compute(job->crc, at->decoder->settings.isa, job->bits, job->bit_count);
    at->crc_streaks[f] = passed ? at->crc_streaks[f] + 1 : 0;
    passing |= (uint64_t)(at->crc_streaks[f] >= job->crc_passes) << f;
  }
  return passing;
}

static bool outer_code_finishes(progress *at) {
  const gfi_ldpc_job *job = at->jobs;
  read_out(at, 1);
  at->outer_untried = job->undecided;
  return !job->undecided && job->outer->finish(job->outer->context, job);
}

/* Ends the frames that meet a stopping rule, or all of them after the last iteration. */
static void test_frames(progress *at, bool last) {
  uint64_t converged = 0;
  size_t violations = 0;
  if (at->outer_untried && at->iteration && !last) {
    const size_t limit = at->jobs->outer->max_violations;
    violations = violations_ahead(at, limit);
    converged = violations <= limit && outer_code_finishes(at);
  }
  if (!converged) {
    const uint64_t satisfying = violations ? 0 : satisfying_all(at);
    /* Reading the decisions out costs a good part of an iteration, and one layer's checks little.
     */
    uint64_t trying = at->iteration && !at->layer ? at->running & at->with_crc : 0;
    if (trying & ~satisfying)
      trying &= ~check(at, at->decoder->code->first_row_layer).frames;
    const uint64_t wanted = last ? at->running : satisfying | trying;
    if (wanted)
      converged = satisfying & read_out(at, wanted);
    converged |= passing_crc(at, trying & ~converged);
  }
  const uint64_t ended = last ? at->running : converged;
  FOR_EACH_FRAME(ended) { at->jobs[f].converged = converged >> f & 1; }
  at->running &= ~ended;
}

/* The layout's `next_input` for the layers that come next. Each iteration has its own part. */
static uintptr_t input_to_prefetch(const progress *at) {
  const gfi_ldpc_cpu_decoder *decoder = at->decoder;
  const gfi_ldpc_layout *layout = &at->schedule->layout;
  const size_t part = at->iteration * decoder->code->graph.entry_count * GFI_LDPC_PREFETCH_BYTES;
  const size_t done = part + (size_t)layout->layers[at->layer].first_edge * GFI_LDPC_PREFETCH_BYTES;
  return layout->frames == 1 && done < decoder->prefetch_bytes
             ? decoder->input + decoder->input_step + part
             : 0;
}

/* Decodes `count` jobs, whose LLRs are interleaved in `llr`. */
static void run(const gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_schedule *schedule, const int8_t *llr,
                gfi_ldpc_job *jobs, size_t count) {
  const gfi_settings *settings = &decoder->settings;
  progress at = {.decoder = decoder,
                 .schedule = schedule,
                 .jobs = jobs,
                 .shifts = schedule->shifts,
                 .outer_untried = jobs->outer && !jobs->soft && gfi_ldpc_batch(decoder->code) == 1};
  for (size_t f = 0; f < count; f++) {
    GFI_ASSERT(jobs[f].soft != jobs[f].llr);
    at.running |= (uint64_t)1 << f;
    at.with_crc |= (uint64_t)(jobs[f].crc && !jobs[f].soft) << f;
  }
  schedule->kernels.load(&schedule->layout, at.shifts, llr);
  for (;;) {
    const bool last = at.iteration == settings->iterations;
    if (last || (settings->early_stop && (at.iteration || !settings->extrinsic)))
      test_frames(&at, last);
    if (!at.running)
      return;
    if (!at.layer && at.iteration >= GFI_LDPC_FIRST_RESET &&
        at.iteration % GFI_LDPC_RESET_INTERVAL == 0)
      schedule->kernels.reset_messages(&schedule->layout, at.shifts,
                                       decoder->code->graph.entry_count);
    const size_t end = GFI_MIN(at.layer + decoder->code->test_interval, schedule->layers);
    schedule->layout.next_input = input_to_prefetch(&at);
    gfi_ldpc_schedule_update(schedule, at.layer, end, !at.iteration);
    at.layer = layer_after(&at, end - 1);
    at.shifts = at.layer ? at.shifts + schedule->layout.columns : schedule->shifts;
    at.iteration += !at.layer;
  }
}

static void decode_batch(gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_job *jobs, size_t count) {
  const gfi_ldpc_graph *graph = &decoder->code->graph;
  const gfi_tile tile = {(size_t)graph->columns * graph->lifting_size, decoder->batch.layout.frames,
                         decoder->starts};
  for (size_t f = 0; f < count; f++)
    memcpy(decoder->separate + decoder->starts[f], jobs[f].llr, tile.rows);
  GFI_KERNEL(permute, decoder->settings.isa, merge)(decoder->interleaved, decoder->separate, &tile);
  run(decoder, &decoder->batch, decoder->interleaved, jobs, count);
}

void gfi_ldpc_cpu_decode(gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_job *jobs, size_t count) {
  const gfi_ldpc_layout *single = &decoder->single.layout, *batch = &decoder->batch.layout;
  while (count) {
    size_t taken = GFI_MIN(count, batch->frames);
    if (!single->frames || (taken > 1 && taken * single->vectors >= batch->vectors)) {
      decode_batch(decoder, jobs, taken);
    } else {
      taken = 1;
      run(decoder, &decoder->single, jobs->llr, jobs, 1);
    }
    jobs += taken;
    count -= taken;
  }
}
