/* Splits a turbo block into windows that are decoded in parallel, one per vector lane, and converts
 * its interleaver to that layout. */
#include "codes/turbo/turbo.h"

/* Shorter windows would spend more on training, and lose coding gain. */
enum { MIN_WINDOW = 64, LANES = GFI_TURBO_LANES };

static gfec_status finish_shuffle(gfi_turbo_shuffle *shuffle, gfi_arena *arena,
                                  const uint16_t *source, size_t rows, gfec_error *error) {
  *shuffle = (gfi_turbo_shuffle){rows, source, NULL, NULL};
  for (size_t i = 0; i < rows * LANES; i++)
    if (source[i] / LANES != source[i - i % LANES] / LANES)
      return GFEC_OK;
  uint8_t *source_lane = GFI_NEW(arena, uint8_t, rows * LANES);
  uint16_t *source_row = GFI_NEW(arena, uint16_t, rows);
  if (!source_lane || !source_row)
    return gfi_no_memory(error);
  for (size_t i = 0; i < rows * LANES; i++) {
    source_row[i / LANES] = source[i] / LANES;
    source_lane[i] = source[i] % LANES;
  }
  *shuffle = (gfi_turbo_shuffle){rows, source, source_row, source_lane};
  return GFEC_OK;
}

gfec_status gfi_turbo_code_init(gfi_turbo_code *code, gfi_arena *arena, const int32_t *order,
                                size_t k, size_t parities, gfec_error *error) {
  size_t windows = LANES;
  while (windows > 1 && k < windows * MIN_WINDOW)
    windows /= 2;
  const size_t padded = gfi_round_up(k, windows), padding = padded - k;
  *code = (gfi_turbo_code){.k = k,
                           .parities = parities,
                           .word_bits =
                               k * (1 + 2 * parities) + 2 * (1 + parities) * GFI_TURBO_TAIL_STEPS,
                           .windows = windows,
                           .steps = padded / windows,
                           .padding = padding,
                           .batch = LANES / windows};
  uint16_t *forth = GFI_NEW(arena, uint16_t, code->steps * LANES);
  uint16_t *back = GFI_NEW(arena, uint16_t, code->steps * LANES);
  if (!forth || !back)
    return gfi_no_memory(error);
  for (size_t block = 0; block < code->batch; block++)
    for (size_t step = 0; step < padded; step++) {
      const size_t to = gfi_turbo_place(code, block, step);
      const size_t from = gfi_turbo_place(
          code, block, step < padding ? step : padding + (size_t)order[step - padding]);
      forth[to] = (uint16_t)from;
      back[from] = (uint16_t)to;
    }
  GFI_TRY(finish_shuffle(&code->interleave, arena, forth, code->steps, error));
  GFI_TRY(finish_shuffle(&code->deinterleave, arena, back, code->steps, error));
  return gfi_permutation_create(&code->interleaver, arena, order, k, k, error);
}
