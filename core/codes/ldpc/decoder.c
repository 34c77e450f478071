/* The layered decoder's iterations and stopping rule, for one frame or an interleaved batch. */
#include "base/pool.h"
#include "codes/ldpc/schedule.h"
#include "kernels/permute.h"

enum { MAX_FRAMES = 64 };

struct gfi_ldpc_cpu_decoder {
  const gfi_ldpc_code *code;
  gfi_ldpc_kernels kernels;
  gfi_settings settings;
  gfi_ldpc_schedule single, batch;
  int8_t *lanes;               /* a batch's values in graph order, interleaved */
  int8_t *posteriors;          /* the same, frame after frame */
  uint32_t starts[MAX_FRAMES]; /* of each frame there */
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
  *made = (gfi_ldpc_cpu_decoder){.code = code,
                                 .kernels = GFI_KERNELS(ldpc, settings->isa),
                                 .settings = *settings,
                                 .lanes = gfi_alloc_unset(arena, frames > 1 ? frames : 0, stride),
                                 .posteriors = gfi_alloc_unset(arena, frames, stride)};
  for (size_t f = 0; f < frames; f++)
    made->starts[f] = (uint32_t)(f * stride);
  if (!made->lanes || !made->posteriors)
    return gfi_no_memory(error);
  GFI_TRY(gfi_ldpc_schedule_build(&made->single, arena, code, settings, 1, error));
  if (frames > 1)
    GFI_TRY(gfi_ldpc_schedule_build(&made->batch, arena, code, settings, frames, error));
  return GFEC_OK;
}

static uint64_t failing_in(const gfi_ldpc_schedule *schedule, size_t layer) {
  const size_t frames = schedule->layout.frames;
  uint64_t lanes = gfi_ldpc_schedule_check(schedule, layer).lanes;
  for (size_t step = frames; step < 64; step *= 2)
    lanes |= lanes >> step;
  return lanes & UINT64_MAX >> (64 - frames);
}

/* A bit for each frame with a violated check. Stops looking once all of `wanted` have one. */
static uint64_t failing(const gfi_ldpc_schedule *schedule, uint64_t wanted) {
  uint64_t frames = 0;
  for (size_t layer = 0; layer < schedule->layers && (wanted & ~frames); layer++)
    frames |= failing_in(schedule, layer);
  return frames;
}

/* Writes the decisions, and the soft output if `last`, of the jobs in the `chosen` mask. */
static void read_out(const gfi_ldpc_cpu_decoder *decoder, const gfi_ldpc_schedule *schedule,
                     gfi_ldpc_job *jobs, size_t count, uint64_t chosen, bool last) {
  const gfi_ldpc_graph *graph = &decoder->code->graph;
  const size_t frames = schedule->layout.frames;
  const size_t z = graph->lifting_size, all_bits = graph->columns * z;
  size_t bits = 0;
  for (size_t f = 0; f < count; f++)
    if (chosen >> f & 1)
      bits = GFI_MAX(bits, last && jobs[f].soft ? all_bits : jobs[f].bit_count);
  int8_t *apart = frames == 1 && last && jobs->soft ? jobs->soft : decoder->posteriors;
  decoder->kernels.unload(&schedule->layout, frames > 1 ? decoder->lanes : apart,
                          (bits + z - 1) / z);
  if (frames > 1)
    GFI_KERNEL(permute, decoder->settings.isa, split)
  (apart, decoder->lanes, &(gfi_tile){bits, frames, decoder->starts});
  for (size_t f = 0; f < count; f++) {
    if (!(chosen >> f & 1))
      continue;
    gfi_ldpc_job *job = &jobs[f];
    const int8_t *posteriors = apart + decoder->starts[f];
    if (frames > 1 && last && job->soft)
      memcpy(job->soft, posteriors, all_bits);
    const gfi_ldpc_counts counts =
        decoder->kernels.decide(job->bits, posteriors, job->llr, job->bit_count);
    job->corrected = counts.changed;
    job->undecided = 2 * (size_t)counts.zeros > job->bit_count - counts.known;
  }
}

/* Those of the `running` jobs whose CRC has now passed often enough in a row. */
static uint64_t accepted(const gfi_ldpc_cpu_decoder *decoder, const gfi_ldpc_schedule *schedule,
                         gfi_ldpc_job *jobs, size_t count, uint64_t running, uint8_t *streaks) {
  uint64_t asking = 0, content = 0;
  for (size_t f = 0; f < count; f++)
    asking |= (uint64_t)(jobs[f].crc != NULL) << f & running;
  /* Reading the decisions out costs a good part of an iteration, and one layer's check little. */
  if (asking)
    asking &= ~failing_in(schedule, decoder->code->first_row_layer);
  if (asking)
    read_out(decoder, schedule, jobs, count, asking, false);
  for (size_t f = 0; f < count; f++) {
    if (!(asking >> f & 1) || jobs[f].undecided)
      continue;
    const bool passed =
        !gfi_crc_compute(jobs[f].crc, decoder->settings.isa, jobs[f].bits, jobs[f].bit_count);
    streaks[f] = passed ? streaks[f] + 1 : 0;
    content |= (uint64_t)(streaks[f] >= jobs[f].crc_passes) << f;
  }
  return content;
}

static void run(const gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_schedule *schedule,
                gfi_ldpc_job *jobs, size_t count) {
  const gfi_settings *settings = &decoder->settings;
  uint64_t running = UINT64_MAX >> (64 - count);
  uint8_t streaks[MAX_FRAMES] = {0};
  for (uint32_t iteration = 0;; iteration++) {
    const bool final = iteration == settings->iterations;
    uint64_t converged = 0;
    if (settings->early_stop || final)
      converged = running & ~failing(schedule, running);
    if (iteration && (settings->early_stop || final))
      converged |= accepted(decoder, schedule, jobs, count, running & ~converged, streaks);
    const uint64_t ended = final ? running : converged;
    if (ended)
      read_out(decoder, schedule, jobs, count, ended, true);
    for (size_t f = 0; ended && f < count; f++)
      if (ended >> f & 1) {
        jobs[f].iterations = iteration;
        jobs[f].converged = converged >> f & 1 && !jobs[f].undecided;
      }
    running &= ~ended;
    if (!running)
      return;
    gfi_ldpc_schedule_update(schedule, 0, schedule->layers);
  }
}

/* The state of the selective schedule, which ldpc_code.h describes. */
typedef struct selection {
  size_t updates_left, unchecked, satisfied, light_rounds;
} selection;

static void selective_round(gfi_ldpc_schedule *schedule, selection *state) {
  const size_t layers = schedule->layers;
  bool stubborn = state->light_rounds >= GFI_LDPC_LIGHT_ROUNDS, light = false;
  for (size_t layer = 0; layer < layers && state->updates_left && state->satisfied < layers;) {
    if (!state->unchecked) {
      const size_t weight = gfi_ldpc_schedule_check(schedule, layer).weight;
      state->satisfied = weight ? 0 : state->satisfied + 1;
      if (!weight) {
        light = true;
        layer++;
        continue;
      }
      state->unchecked = weight >= GFI_LDPC_BUSY_WEIGHT ? GFI_MIN(GFI_LDPC_BUSY_RUN, layers) : 1;
      if (stubborn) {
        state->unchecked = layers;
        state->light_rounds = 0;
        stubborn = light = false;
      }
    }
    const size_t run = GFI_MIN(GFI_MIN(state->unchecked, state->updates_left), layers - layer);
    gfi_ldpc_schedule_update(schedule, layer, layer + run);
    layer += run;
    state->unchecked -= run;
    state->updates_left -= run;
  }
  state->light_rounds = light ? state->light_rounds + 1 : 0;
}

static void run_selectively(gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_job *job) {
  gfi_ldpc_schedule *schedule = &decoder->single;
  const size_t layers = schedule->layers, allowed = decoder->settings.iterations * layers;
  selection state = {.updates_left = allowed};
  uint8_t streak = 0;
  bool converged;
  do {
    selective_round(schedule, &state);
    converged = state.satisfied == layers || (!state.updates_left && !failing(schedule, 1)) ||
                accepted(decoder, schedule, job, 1, 1, &streak);
  } while (!converged && state.updates_left);
  read_out(decoder, schedule, job, 1, 1, true);
  job->iterations = (uint32_t)((allowed - state.updates_left + layers - 1) / layers);
  job->converged = converged && !job->undecided;
}

static void decode_batch(gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_job *jobs, size_t count) {
  const gfi_ldpc_graph *graph = &decoder->code->graph;
  const size_t frames = decoder->batch.layout.frames;
  const size_t bits = (size_t)graph->columns * graph->lifting_size;
  for (size_t f = 0; f < count; f++)
    memcpy(decoder->posteriors + decoder->starts[f], jobs[f].llr, bits);
  GFI_KERNEL(permute, decoder->settings.isa, merge)
  (decoder->lanes, decoder->posteriors, &(gfi_tile){bits, frames, decoder->starts});
  gfi_ldpc_schedule_load(&decoder->batch, decoder->lanes);
  run(decoder, &decoder->batch, jobs, count);
}

void gfi_ldpc_cpu_decode(gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_job *jobs, size_t count) {
  const gfi_ldpc_layout *single = &decoder->single.layout, *batch = &decoder->batch.layout;
  while (count) {
    size_t taken = GFI_MIN(count, batch->frames);
    if (taken > 1 && taken * single->vectors >= batch->vectors) {
      decode_batch(decoder, jobs, taken);
    } else {
      taken = 1;
      gfi_ldpc_schedule_load(&decoder->single, jobs->llr);
      if (decoder->code->selective && decoder->settings.early_stop)
        run_selectively(decoder, jobs);
      else
        run(decoder, &decoder->single, jobs, 1);
    }
    jobs += taken;
    count -= taken;
  }
}
