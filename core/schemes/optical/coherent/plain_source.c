/* The front end for bits, LLRs and symbols without pilots. */
#include "schemes/optical/coherent/source.h"

#include "kernels/soft.h"
#include "modem/modem.h"

#include <stdlib.h>

enum {
  SAMPLED_LLRS = 2048,
  SAMPLED_SYMBOLS = 8192,
  HARD_LLR = 48 /* of a hard decision: where oFEC then does best, by simulation */
};

typedef struct plain_source {
  gfi_line_source source;
  const gfi_line_format *format;
  gfec_stream_format input_format;
  gfi_isa isa;
  size_t line_bits; /* of a block */
  uint64_t blocks;

  uint8_t *held;           /* a block of the input; symbols as floats */
  size_t filled, capacity; /* in bytes of the input */
  int8_t *llr;             /* on the way to packed bits */
  const gfi_constellation *constellation;
  float *sample;
} plain_source;

/* An odd step meets every bit of a symbol equally often. */
static size_t sampling_step(size_t count) { return (count / SAMPLED_LLRS - 1) | 1; }

bool gfi_line_is_erased(const int8_t *llr, size_t count) {
  const size_t step = sampling_step(count);
  size_t zeros = 0;
  for (size_t i = 0; i < count; i += step)
    zeros += !llr[i];
  return 8 * zeros * step > count;
}

static size_t push(gfi_line_source *source, const uint8_t *data, size_t bytes) {
  plain_source *s = (plain_source *)source;
  const size_t taken = GFI_MIN(bytes, s->capacity - s->filled);
  const size_t sample_bytes = gfi_stream_sample_bytes(s->input_format);
  if (gfi_stream_is_complex(s->input_format))
    gfi_stream_to_floats(s->input_format, data, taken / sample_bytes,
                         (float *)s->held + 2 * (s->filled / sample_bytes));
  else
    memcpy(s->held + s->filled, data, taken);
  s->filled += taken;
  return taken;
}

static void demap(plain_source *s, int8_t *llr, gfi_line_facts *facts) {
  const float *symbols = (const float *)s->held;
  const size_t count = s->line_bits / s->format->symbol_bits, step = count / SAMPLED_SYMBOLS;
  gfi_coherent_demapping d = gfi_line_demapping(s->format, false);
  for (size_t p = 0; p < 2; p++) {
    for (size_t i = 0; i < SAMPLED_SYMBOLS; i++)
      memcpy(s->sample + 2 * i, symbols + 4 * step * i + 2 * p, 2 * sizeof(float));
    gfec_frame estimate = {.size = sizeof estimate};
    gfi_estimate(s->constellation, s->isa, s->sample, SAMPLED_SYMBOLS, &estimate);
    if (s->input_format == GFEC_STREAM_CU8 && estimate.used_gain < 1.0F / 128)
      estimate.used_snr = 0; /* its silence is half a step from zero */
    const gfi_line_weight weight = gfi_line_weight_at(s->format, estimate.used_snr);
    facts->snr[p] = estimate.used_snr;
    d.own[2 * p] = d.own[2 * p + 1] =
        estimate.used_snr > 0 ? weight.factor / estimate.used_gain : 0;
    d.threshold[2 * p] = d.threshold[2 * p + 1] = weight.threshold;
  }
  if (GFI_KERNEL(coherent, s->isa, demap)(llr, symbols, count, &d))
    facts->erased = gfi_count_nans(symbols, 4 * count);
}

/* Whether LLRs all have one magnitude, or are 0. Hard decisions say nothing of their worth. */
static bool are_hard(const int8_t *llr, size_t count) {
  int magnitude = 0;
  for (size_t i = 0; i < count; i += sampling_step(count)) {
    const int own = GFI_MIN(abs(llr[i]), INT8_MAX);
    if (own && magnitude && own != magnitude)
      return false;
    magnitude = GFI_MAX(magnitude, own);
  }
  return true;
}

static void make_llrs(plain_source *s, int8_t *llr, gfi_line_facts *facts) {
  const size_t count = s->line_bits;
  const uint8_t *held = s->held;
  if (gfi_stream_is_complex(s->input_format)) {
    demap(s, llr, facts);
    facts->hard = are_hard(llr, count);
    return;
  }
  if (s->input_format == GFEC_STREAM_BITS) {
    memset(llr, HARD_LLR, count);
    GFI_KERNEL(soft, s->isa, flip)(llr, llr, held, count);
    facts->hard = true;
    return;
  }
  if (s->input_format == GFEC_STREAM_LLR32) {
    gfec_frame scaled = {.size = sizeof scaled};
    gfi_quantize(s->isa, held, count, 8 * s->format->payload_bytes * count / s->format->line_bits,
                 llr, &scaled);
    facts->erased = scaled.erased;
  } else {
    memcpy(llr, held, count);
  }
  facts->hard = are_hard(llr, count);
  if (facts->hard)
    for (size_t i = 0; i < count; i++)
      llr[i] = (int8_t)(HARD_LLR * ((llr[i] > 0) - (llr[i] < 0)));
}

/* Erasures become pseudo-random bits. A run of zeros in their place could be part of a codeword. */
static void pack_signs(uint8_t *bits, const int8_t *llr, size_t count) {
  const uint64_t low = 0x7F7F7F7F7F7F7F7F;
  uint64_t random = 1;
  for (size_t i = 0; i < count / 8; i++) {
    const uint64_t word = gfi_load_word((const uint8_t *)llr + 8 * i);
    const uint64_t erased = ~(((word & low) + low) | word);
    random = random * 6364136223846793005U + 1442695040888963407U;
    const uint64_t signs = (word | (erased & (random ^ random >> 32))) >> 7 & 0x0101010101010101;
    bits[i] = (uint8_t)(signs * 0x0102040810204080 >> 56);
  }
}

static bool next(gfi_line_source *source, gfi_line_block *block, bool ended, gfi_workers *workers) {
  (void)ended, (void)workers;
  plain_source *s = (plain_source *)source;
  if (s->filled < s->capacity)
    return false;
  const gfi_line_format *format = s->format;
  const uint64_t per_frame = format->line_bits / s->line_bits;
  const size_t frame_length =
      gfi_stream_is_complex(s->input_format) ? 2 * format->symbols : format->line_bits;
  block->facts = (gfi_line_facts){.position = s->blocks / per_frame * frame_length, .wanted = true};
  bool erased = false;
  if (format->kind == GFI_STAIRCASE && s->input_format == GFEC_STREAM_BITS) {
    memcpy(block->room, s->held, s->capacity);
  } else {
    int8_t *llr = format->kind == GFI_STAIRCASE ? s->llr : block->room;
    make_llrs(s, llr, &block->facts);
    erased = gfi_line_is_erased(llr, s->line_bits);
    if (format->kind == GFI_STAIRCASE)
      pack_signs(block->room, llr, s->line_bits);
  }
  /* Without a scrambler, a stretch of zeros in the payload would look like a start. */
  block->input = (gfi_product_input){
      .data = erased ? NULL : block->room,
      .continues = s->blocks > 0,
      .may_start = format->kind == GFI_WPORT ? s->blocks % per_frame == 0 : s->blocks == 0};
  s->blocks++;
  s->filled = 0;
  return true;
}

gfec_status gfi_plain_source_create(gfi_line_source **source, gfec_stream *stream,
                                    const gfi_line_format *format, size_t line_bits,
                                    gfec_error *error) {
  plain_source *s = GFI_NEW(stream->arena, plain_source, 1);
  if (!s)
    return gfi_no_memory(error);
  const bool has_symbols = gfi_stream_is_complex(stream->format);
  const size_t samples = has_symbols                          ? 2 * line_bits / format->symbol_bits
                         : stream->format == GFEC_STREAM_BITS ? line_bits / 8
                                                              : line_bits;
  *s = (plain_source){.source = {.push = push, .next = next},
                      .format = format,
                      .input_format = stream->format,
                      .isa = stream->settings.isa,
                      .line_bits = line_bits,
                      .capacity = samples * gfi_stream_sample_bytes(stream->format)};
  GFI_ASSERT(line_bits / format->symbol_bits % GFI_COHERENT_OVERRUN == 0);
  s->held =
      GFI_NEW(stream->arena, uint8_t, has_symbols ? 2 * samples * sizeof(float) : s->capacity);
  s->llr = GFI_NEW(stream->arena, int8_t, format->kind == GFI_STAIRCASE ? line_bits : 0);
  s->sample = GFI_NEW(stream->arena, float, 2 * (size_t)SAMPLED_SYMBOLS);
  if (!s->held || !s->llr || !s->sample)
    return gfi_no_memory(error);
  *source = &s->source;
  const unsigned axis_bits = format->symbol_bits / 4;
  float points[16][2];
  for (unsigned label = 0; label < 1U << 2 * axis_bits; label++)
    for (unsigned axis = 0; axis < 2; axis++) {
      const unsigned bits = label >> (1 - axis) * axis_bits;
      points[label][axis] = gfi_line_level(format, bits >> (axis_bits - 1) & 1, bits & 1);
    }
  return gfi_constellation_create(&s->constellation, stream->arena, 2 * axis_bits,
                                  (const float *)points, error);
}
