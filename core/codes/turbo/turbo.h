/* The turbo code of LTE (TS 36.212 clause 5.1.3.2) and cdma2000 (C.S0002).
 *
 * A word holds, for each of the K data bits, that bit, encoder 1's parities and encoder 2's; then
 * input and parities of encoder 1's three tail steps, and of encoder 2's. */
#ifndef GFI_TURBO_H
#define GFI_TURBO_H

#include "base/settings.h"
#include "codes/crc/crc.h"
#include "kernels/turbo.h"
#include "permute/permutation.h"

enum { GFI_TURBO_MIN_BITS = 16, GFI_TURBO_MAX_BITS = 32768, GFI_TURBO_TAIL_STEPS = 3 };

/* Interleavers: encoder 2's step i reads data bit order[i]. LTE's fails, and names the nearest
 * sizes, unless K is one of its 188. */
gfec_status gfi_turbo_lte_order(int32_t *order, size_t k, gfec_error *error);
void gfi_turbo_cdma2000_order(int32_t *order, size_t k);

/* Returns the spread S that it reached, at most sqrt(K / 2). `scratch` has K bytes. */
size_t gfi_turbo_s_random_order(int32_t *order, size_t k, uint8_t *scratch);

typedef struct gfi_turbo_code {
  size_t k, parities, word_bits;
  const gfi_permutation *interleaver;

  /* The decoder splits a block into windows, one per lane, and fills the other lanes with more
   * blocks. The split depends on K alone, so results do not depend on the batch. Known zeros before
   * the block, which leave an encoder in state 0, pad the windows to equal length. */
  size_t windows, steps, padding, batch;
  gfi_turbo_shuffle interleave, deinterleave;
} gfi_turbo_code;

/* Where a step of a block, counted with its padding, lies in the rows of lanes. */
static inline size_t gfi_turbo_place(const gfi_turbo_code *code, size_t block, size_t padded_step) {
  return padded_step % code->steps * GFI_TURBO_LANES + block * code->windows +
         padded_step / code->steps;
}

/* `order` is a permutation of 0 to K - 1, and is not kept. Each encoder has 1 or 2 `parities`. */
gfec_status gfi_turbo_code_init(gfi_turbo_code *code, gfi_arena *arena, const int32_t *order,
                                size_t k, size_t parities, gfec_error *error);

typedef struct gfi_turbo_encoder gfi_turbo_encoder;

gfec_status gfi_turbo_encoder_create(gfi_turbo_encoder **encoder, gfi_arena *arena,
                                     const gfi_turbo_code *code, gfi_isa isa, gfec_error *error);

/* Packed bits, both in arena memory. */
void gfi_turbo_encode(gfi_turbo_encoder *encoder, const uint8_t *data, uint8_t *word);

typedef struct gfi_turbo_decoder gfi_turbo_decoder;

typedef struct gfi_turbo_job {
  const int8_t *llr; /* a word's; may be a caller's memory */
  uint8_t *bits;     /* receives the K data bits */
  int8_t *soft;      /* NULL, or the same word, whose LLRs then become posteriors */
  uint32_t iterations, corrected;
  bool converged; /* the CRC holds or, without one, both decoders decide every bit alike */
} gfi_turbo_job;

/* `crc` covers all K bits, or is NULL. */
gfec_status gfi_turbo_decoder_create(gfi_turbo_decoder **decoder, gfi_arena *arena,
                                     const gfi_turbo_code *code, const gfi_crc *crc,
                                     const gfi_settings *settings, gfec_error *error);

/* Takes 1 to code->batch jobs. */
void gfi_turbo_decode(gfi_turbo_decoder *decoder, gfi_turbo_job *jobs, size_t count);

#endif
