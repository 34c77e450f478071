#include "dsp/spurs.h"

#include "dsp/fft.h"

enum { BINS = 2 * GFI_SPUR_SYMBOLS, LINE_BINS = 16, MEMORY = 2048 /* symbols */ };

/* A line's power over the mean bin's. That is 26 dB below the signal, and beyond chance. */
#define PROOF 20

static void collect(gfi_planes symbols, gfi_symbol_sync *sync, const gfi_sample_view *view,
                    gfi_symbol_block *block) {
  for (size_t done = 0; done < GFI_SPUR_SYMBOLS && !block->past_end;) {
    gfi_symbol_sync_next(sync, view, 0, block);
    for (size_t k = 0; k < block->count && done < GFI_SPUR_SYMBOLS; k++)
      gfi_planes_set(symbols, done++, gfi_complex(block->pairs[2 * k], block->pairs[2 * k + 1]));
  }
}

/* Removes the strongest line, with its side lobes as far as they could pass for lines. */
static struct gfi_spur take_line(gfi_planes bins, double proof) {
  double height;
  const double bin = gfi_strongest_line(bins, BINS, BINS / 2, &height);
  const long lobes = LINE_BINS + (long)(2 * height / sqrt(proof));
  for (long k = lround(bin) - lobes; k <= lround(bin) + lobes; k++)
    gfi_planes_set(bins, (size_t)k % BINS, 0);
  return (struct gfi_spur){bin / BINS, 0, (float)pow(height / GFI_SPUR_SYMBOLS, 2)};
}

/* Frames that repeat, such as idle ones, make a comb of lines: a spur must stand above those. */
static void choose_lines(gfi_spurs *spurs, gfi_planes bins) {
  double proof = 0;
  for (size_t k = 0; k < BINS; k++)
    proof += PROOF * (double)gfi_power(gfi_planes_get(bins, k)) / BINS;
  const double least = proof / GFI_SPUR_SYMBOLS / GFI_SPUR_SYMBOLS;
  double comb = 0;
  for (size_t k = 0; k < 2 * GFI_MAX_SPURS && isnormal(proof); k++) {
    const struct gfi_spur line = take_line(bins, proof);
    comb = line.strength;
    if (line.strength > least && k < GFI_MAX_SPURS)
      spurs->spur[spurs->count++] = line;
    if (!spurs->count)
      return;
  }
  while (spurs->count && spurs->spur[spurs->count - 1].strength < 2.2 * comb)
    spurs->count--;
}

bool gfi_spurs_find(gfi_spurs *spurs, gfi_isa isa, const gfi_sample_view *view,
                    const gfi_tuning *tuning, int64_t start) {
  GFI_ASSERT(view->ended);
  *spurs = (gfi_spurs){0};
  gfi_arena arena = {0};
  gfi_symbol_sync *sync = gfi_symbol_sync_create(&arena, isa, tuning, start);
  gfi_symbol_block *block = GFI_NEW(&arena, gfi_symbol_block, 1);
  const gfi_fft *fft = gfi_fft_create(&arena, BINS);
  gfi_planes bins;
  const bool made = sync && block && fft && gfi_planes_create(&bins, &arena, BINS);
  if (made) {
    collect(bins, sync, view, block);
    gfi_fft_run(fft, bins, BINS);
    choose_lines(spurs, bins);
  }
  gfi_arena_free(&arena);
  return made;
}

/* A second-order loop, which is updated once a block. */
static void cancel(struct gfi_spur *tone, float complex *symbols, size_t count, size_t seen) {
  const float complex step = gfi_phasor(tone->frequency);
  float complex sum = 0, phasor = 1;
  for (size_t k = 0; k < count; k++, phasor *= step)
    sum += symbols[k] * conjf(phasor);
  const float complex residual = sum / (float)count - tone->value;
  const float share = (float)count / (float)(seen + count);
  if (seen >= MEMORY) {
    const float slip =
        cimagf(residual * conjf(tone->value)) / (gfi_power(tone->value) + tone->strength);
    tone->frequency += 0.5 * share * share * fmaxf(-1, fminf(slip, 1)) / (GFI_TURN * (double)count);
  }
  tone->value += share * residual;
  for (size_t k = 0; k < count; k++, tone->value *= step)
    symbols[k] -= tone->value;
}

void gfi_spurs_cancel(gfi_spurs *spurs, float *pairs, size_t count) {
  for (size_t k = 0; count && k < spurs->count; k++)
    cancel(&spurs->spur[k], (float complex *)pairs, count, spurs->seen);
  spurs->seen = spurs->seen + count < MEMORY ? spurs->seen + count : MEMORY;
}
