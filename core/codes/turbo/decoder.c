/* The iterations of the turbo decoder: window borders, the exchange of LLRs, and when to stop. */
#include "codes/turbo/turbo.h"

#include "codes/turbo/parity_llrs.h"
#include "kernels/hard.h"
#include "kernels/soft_output.h"
#include <stdlib.h>
#include <string.h>

enum { LANES = GFI_TURBO_LANES, STATES = GFI_TURBO_STATES, NATURAL = 0, INTERLEAVED = 1 };

/* Training steps that a window runs in each neighbour, starting from the state metrics of the last
 * iteration. */
enum { TRAINING = 24 };

/* Two decoders can agree on a wrong bit that neither is sure of, and correct it in the next
 * iteration. So agreement counts only when no posterior is below this. */
enum { SURE = 8 };

/* Few blocks need so many iterations. From there on, a decode does not depend on its limit, and the
 * stopping test follows every half iteration. So a higher limit loses no block. */
enum { SLOW_ITERATIONS = 5 };

struct gfi_turbo_decoder {
  gfi_turbo_pass passes[2];
  const gfi_turbo_code *code;
  const gfi_crc *crc;
  gfi_settings settings;
  gfi_turbo_kernels kernels; /* for the current batch */
  int8_t *runs;              /* each lane's bytes in trellis order, on their way in or out */
  gfi_turbo_row *channel;    /* a plane of rows for each stream of the word */
  uint16_t *place;           /* the row of each byte of a run */
  gfi_turbo_row *restored;   /* the interleaved decoder's posteriors in natural order */
  gfi_turbo_costs *tails;    /* for each decoder, the backward costs of block b's tail in lane b */
  int8_t *priors;            /* scratch for the parity bits' soft output */
  gfi_turbo_state_costs *backward;
};

static bool pass_init(gfi_turbo_decoder *decoder, gfi_arena *arena, size_t which) {
  const gfi_turbo_code *code = decoder->code;
  const size_t steps = code->steps;
  gfi_turbo_pass *pass = &decoder->passes[which];
  const gfi_turbo_pass *first = &decoder->passes[NATURAL];
  pass->steps = steps;
  pass->training = GFI_MIN((size_t)TRAINING, steps);
  pass->parities = code->parities;
  for (size_t p = 0; p < code->parities; p++)
    pass->parity[p] = decoder->channel + (1 + which * code->parities + p) * steps;
  pass->posterior = GFI_NEW(arena, gfi_turbo_row, steps);
  pass->systematic = which ? GFI_NEW(arena, gfi_turbo_row, steps) : decoder->channel;
  pass->prior = which ? first->prior : GFI_NEW(arena, gfi_turbo_row, steps);
  pass->next_prior = which ? first->next_prior : GFI_NEW(arena, gfi_turbo_row, steps);
  pass->backward = which ? first->backward : GFI_NEW(arena, gfi_turbo_costs, steps);
  return pass->posterior && pass->systematic && pass->prior && pass->next_prior && pass->backward;
}

gfec_status gfi_turbo_decoder_create(gfi_turbo_decoder **decoder, gfi_arena *arena,
                                     const gfi_turbo_code *code, const gfi_crc *crc,
                                     const gfi_settings *settings, gfec_error *error) {
  const size_t streams = 1 + 2 * code->parities, rows = streams * code->steps;
  gfi_turbo_decoder *made = *decoder = GFI_NEW(arena, gfi_turbo_decoder, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (gfi_turbo_decoder){
      .code = code,
      .crc = crc,
      .settings = *settings,
      .runs = GFI_NEW(arena, int8_t, rows * LANES),
      .channel = GFI_NEW(arena, gfi_turbo_row, rows),
      .place = GFI_NEW(arena, uint16_t, rows),
      .restored = GFI_NEW(arena, gfi_turbo_row, code->steps),
      .tails = GFI_NEW(arena, gfi_turbo_costs, 2),
      .priors = GFI_NEW(arena, int8_t, code->k),
      .backward = GFI_NEW(arena, gfi_turbo_state_costs, code->k + GFI_TURBO_TAIL_STEPS)};
  if (!made->runs || !made->channel || !made->place || !made->restored || !made->tails ||
      !made->priors || !made->backward || !pass_init(made, arena, NATURAL) ||
      !pass_init(made, arena, INTERLEAVED))
    return gfi_no_memory(error);
  for (size_t i = 0; i < rows; i++)
    made->place[i] = (uint16_t)(i % streams * code->steps + i / streams);
  return GFEC_OK;
}

static uint64_t lanes_of(const gfi_turbo_code *code, size_t block) {
  if (code->windows >= LANES)
    return UINT64_MAX;
  return (((uint64_t)1 << code->windows) - 1) << block * code->windows;
}

/* Backward state metrics of the tail. Each state has one path to state 0, so its metric is a plain
 * sum. */
static void tail_costs(gfi_turbo_costs *tails, size_t block, const int8_t *llr, size_t parities) {
  int costs[STATES] = {0}, lowest = INT16_MAX;
  for (unsigned first = 0; first < STATES; first++) {
    const int8_t *next = llr;
    for (unsigned step = 0, state = first; step < GFI_TURBO_TAIL_STEPS; step++, state /= 2) {
      const unsigned label = gfi_turbo_label(state, (state >> 1 ^ state) & 1, parities);
      for (size_t bit = 0; bit <= parities; bit++, next++) {
        const int against = label >> bit & 1 ? *next : -*next;
        costs[first] += GFI_MAX(0, GFI_MIN(against, GFI_TURBO_CHANNEL_CAP));
      }
    }
    lowest = GFI_MIN(lowest, costs[first]);
  }
  for (size_t s = 0; s < STATES; s++)
    tails->of[s][block] = (uint8_t)GFI_MIN(costs[s] - lowest, 255);
}

static uint64_t load_blocks(gfi_turbo_decoder *decoder, const gfi_turbo_job *jobs, size_t count) {
  const gfi_turbo_code *code = decoder->code;
  const size_t streams = 1 + 2 * code->parities, run = streams * code->steps;
  const size_t known = streams * code->padding, body = streams * code->k;
  uint64_t lanes = 0;
  for (size_t b = 0; b < count; b++) {
    int8_t *block = decoder->runs + b * code->windows * run;
    memset(block, INT8_MAX, known);
    memcpy(block + known, jobs[b].llr, body);
    for (size_t which = 0; which < 2; which++)
      tail_costs(&decoder->tails[which], b,
                 jobs[b].llr + body + which * (code->word_bits - body) / 2, code->parities);
    lanes |= lanes_of(code, b);
  }
  /* Half a vector of lanes runs faster in the narrower instructions, with the same result. */
  const gfi_isa isa = decoder->settings.isa;
  decoder->kernels =
      GFI_KERNELS(turbo, gfi_isa_is_avx512(isa) && lanes <= UINT32_MAX ? GFI_AVX2 : isa);
  decoder->kernels.to_rows(decoder->channel, decoder->place, decoder->runs, run, lanes);
  for (gfi_turbo_pass *pass = decoder->passes; pass < decoder->passes + 2; pass++)
    pass->forward_seed = pass->backward_seed = (gfi_turbo_costs){0};
  gfi_turbo_pass *first = &decoder->passes[INTERLEAVED];
  decoder->kernels.shuffle(first->systematic, *decoder->channel, &code->interleave, lanes);
  memcpy(first->prior, first->systematic, code->steps * LANES);
  memcpy(decoder->passes[NATURAL].posterior, decoder->channel, code->steps * LANES);
  return lanes;
}

/* Passes each window's trained state metrics to its neighbours. A block begins in state 0, and ends
 * with its tail's metrics. */
static void set_borders(gfi_turbo_decoder *decoder, size_t which, size_t count, uint64_t lanes) {
  gfi_turbo_pass *pass = &decoder->passes[which];
  const size_t windows = decoder->code->windows;
  if (windows > 1) {
    decoder->kernels.train(pass, lanes);
    memmove((uint8_t *)&pass->start + 1, &pass->start, sizeof pass->start - 1);
    memmove(&pass->end, (uint8_t *)&pass->end + 1, sizeof pass->end - 1);
  }
  for (size_t s = 0; s < STATES; s++)
    for (size_t b = 0; b < count; b++) {
      pass->start.of[s][b * windows] = s ? UINT8_MAX : 0;
      pass->end.of[s][(b + 1) * windows - 1] = decoder->tails[which].of[s][b];
    }
}

static unsigned weakest_of(const gfi_turbo_pass *pass, size_t block, size_t windows) {
  uint8_t weakest = UINT8_MAX;
  for (size_t lane = block * windows; lane < (block + 1) * windows; lane++)
    weakest = GFI_MIN(weakest, pass->weakest[lane]);
  return weakest;
}

static uint32_t total_of(const uint16_t *by_lane, size_t block, size_t windows) {
  uint32_t total = 0;
  for (size_t lane = block * windows; lane < (block + 1) * windows; lane++)
    total += by_lane[lane];
  return total;
}

/* The lanes of the unfinished blocks whose smallest |posterior| is large enough for a stopping
 * test. */
static uint64_t promising(const gfi_turbo_decoder *decoder, size_t which, size_t count,
                          uint64_t open) {
  const gfi_turbo_code *code = decoder->code;
  const unsigned needed = decoder->crc ? 1 : SURE;
  uint64_t lanes = 0;
  for (size_t b = 0; b < count; b++)
    if (open & lanes_of(code, b) && weakest_of(&decoder->passes[which], b, code->windows) >= needed)
      lanes |= lanes_of(code, b);
  return lanes;
}

static bool all_zero(const uint8_t *bytes, size_t count) {
  return !bytes[0] && !memcmp(bytes, bytes + 1, count - 1);
}

/* `last` is the decoder that ran last. Its own priors are in its order of steps, and so are those
 * that it left for the other decoder. */
static void write_parity_llrs(const gfi_turbo_decoder *decoder, size_t last, size_t block,
                              int8_t *word) {
  const gfi_turbo_code *code = decoder->code;
  const gfi_turbo_pass *pass = &decoder->passes[last];
  const uint16_t *source = last == NATURAL ? code->interleave.source : code->deinterleave.source;
  for (size_t which = 0; which < 2; which++) {
    const int8_t *priors = (const int8_t *)(which == last ? pass->prior : pass->next_prior);
    for (size_t i = 0; i < code->k; i++) {
      const size_t at = gfi_turbo_place(code, block, code->padding + i);
      decoder->priors[i] = priors[which == last ? at : source[at]];
    }
    gfi_turbo_parity_llrs(code, which, decoder->priors, word, decoder->settings.extrinsic,
                          decoder->backward);
  }
}

/* Input at a small scale, such as hard decisions of +-1, never reaches SURE. It is held to the
 * mean magnitude of its systematic LLRs. */
static bool is_sure(const gfi_turbo_code *code, const int8_t *llr, unsigned weakest) {
  if (weakest >= SURE || !weakest)
    return weakest;
  size_t sum = 0;
  for (size_t i = 0; i < code->k; i++)
    sum += (size_t)abs(llr[i * (1 + 2 * code->parities)]);
  return sum < (weakest + 1) * code->k;
}

/* Packs one block's decisions. `disputed` counts the bits on which the two decoders differ. */
static bool check_block(const gfi_turbo_decoder *decoder, const int8_t *posteriors,
                        unsigned weakest, uint32_t disputed, const gfi_turbo_job *job) {
  uint8_t *bits = job->bits;
  const size_t k = decoder->code->k;
  const gfi_isa isa = decoder->settings.isa;
  uint8_t *scratch = (uint8_t *)decoder->priors;
  GFI_KERNEL(hard, isa, hard_decide)(bits, scratch, posteriors, GFEC_LLR8, k);
  if (!decoder->crc)
    return !disputed && is_sure(decoder->code, job->llr, weakest);
  /* Silence leaves every bit undecided and gives zeros, which pass any CRC. */
  return !gfi_crc_compute(decoder->crc, isa, bits, k) && (weakest || !all_zero(bits, gfi_bytes(k)));
}

/* Decides the blocks in `lanes` from one decoder's posteriors; returns the lanes that converged.
 * After the `last` iteration, a block that has converged earlier keeps its bits. */
static uint64_t decide(gfi_turbo_decoder *decoder, size_t which, gfi_turbo_job *jobs, size_t count,
                       uint64_t lanes, bool last) {
  const gfi_turbo_code *code = decoder->code;
  const gfi_turbo_kernels *kernels = &decoder->kernels;
  const int8_t *natural = *decoder->passes[NATURAL].posterior;
  const int8_t *posterior = which == NATURAL ? natural : *decoder->restored;
  uint16_t disputed[LANES], corrected[LANES];
  if (which == INTERLEAVED || !decoder->crc)
    kernels->shuffle(decoder->restored, *decoder->passes[INTERLEAVED].posterior,
                     &code->deinterleave, lanes);
  if (!decoder->crc)
    kernels->count_changes(disputed, natural, *decoder->restored, code->steps);
  kernels->count_changes(corrected, *decoder->channel, posterior, code->steps);
  kernels->from_rows(decoder->runs, posterior, code->steps, lanes);
  uint64_t converged = 0;
  for (size_t b = 0; b < count; b++) {
    if (!(lanes & lanes_of(code, b)))
      continue;
    gfi_turbo_job *job = &jobs[b];
    const int8_t *block = decoder->runs + b * code->windows * code->steps + code->padding;
    if (!job->converged) {
      job->corrected = total_of(corrected, b, code->windows);
      job->converged =
          check_block(decoder, block, weakest_of(&decoder->passes[which], b, code->windows),
                      decoder->crc ? 0 : total_of(disputed, b, code->windows), job);
    }
    converged |= job->converged ? lanes_of(code, b) : 0;
    if (!job->soft || !job->iterations ||
        !(last || (job->converged && decoder->settings.early_stop)))
      continue;
    for (size_t i = 0; i < code->k; i++) {
      int8_t *llr = &job->soft[i * (1 + 2 * code->parities)];
      *llr = gfi_soft_output(block[i], *llr, GFI_TURBO_CHANNEL_CAP, decoder->settings.extrinsic);
    }
    write_parity_llrs(decoder, which, b, job->soft);
  }
  return converged;
}

/* The extrinsic scaling factor, in sixteenths. Max-log-MAP overestimates its LLRs most in the first
 * iterations. A factor above 3/4 speeds up convergence, but a block that has not converged after
 * six iterations does better with 3/4. */
static int extrinsic_scale(uint64_t iteration, uint64_t most) {
  static const int early[] = {10, 11, 12, 13, 14, 13};
  if (iteration + 1 == most && most < SLOW_ITERATIONS)
    return 14;
  return iteration < GFI_COUNT(early) ? early[iteration] : 12;
}

/* An iteration runs the interleaved decoder first, so that it ends in natural order. */
void gfi_turbo_decode(gfi_turbo_decoder *decoder, gfi_turbo_job *jobs, size_t count) {
  const gfi_turbo_code *code = decoder->code;
  const uint64_t halves = 2 * (uint64_t)decoder->settings.iterations;
  const bool early_stop = decoder->settings.early_stop;
  uint64_t open = load_blocks(decoder, jobs, count), converged = 0;
  for (size_t b = 0; b < count; b++) {
    jobs[b].iterations = 0;
    jobs[b].converged = false;
  }
  for (uint64_t half = 0; half < halves && open; half++) {
    const size_t which = half % 2 ? NATURAL : INTERLEAVED;
    gfi_turbo_pass *pass = &decoder->passes[which];
    if (half)
      decoder->kernels.shuffle(pass->prior, *pass->next_prior,
                               which == NATURAL ? &code->deinterleave : &code->interleave, open);
    pass->sixteenths = extrinsic_scale(half / 2, halves / 2);
    set_borders(decoder, which, count, open);
    decoder->kernels.decode(pass, open);
    for (size_t b = 0; b < count; b++)
      jobs[b].iterations += which == INTERLEAVED && open & lanes_of(code, b);
    /* Further iterations can move on to a likelier but wrong codeword. So blocks are tested without
     * early stop too, and the bits that passed are kept. */
    if (half + 1 < halves && (decoder->crc || half)) {
      const uint64_t lanes = half + 1 >= 2 * SLOW_ITERATIONS
                                 ? open & ~converged
                                 : promising(decoder, which, count, open & ~converged);
      converged |= lanes ? decide(decoder, which, jobs, count, lanes, false) : 0;
      open &= early_stop ? ~converged : open;
    }
  }
  if (open)
    decide(decoder, NATURAL, jobs, count, open, true);
}
