/* A permutation compiles to one pass or two. An interleaver that distributes bits over columns and
 * then reorders the columns is regular only after the sent bits have been transposed. */
#include "permute/permutation.h"

#include "permute/pass.h"

#include <string.h>

enum { MAX_PERIOD = 256, MAX_CANDIDATES = 5, MAX_RUNS = 4, MAX_BITS = INT32_MAX / 2 };

typedef struct bit_run {
  size_t code_bit, count;
} bit_run;

struct gfi_permutation {
  size_t sent_bits, code_bits;
  gfi_pass outer; /* between the sent side and a middle buffer; has no moves if it is not needed */
  gfi_pass inner; /* between that and the code */
  size_t
      run_count; /* not 0 if the permutation is only a few runs, which are sent without unpacking */
  bit_run runs[MAX_RUNS];
};

typedef struct request {
  const int32_t *source;
  size_t sent_bits, code_bits;
  int32_t *outer, *inner; /* room for the index lists of the two passes */
} request;

/* Compiles the permutation whose outer pass reads the sent side by rows of `columns` and writes it
 * by columns. Returns false if out of memory. */
static bool compile(gfi_permutation *permutation, gfi_arena *arena, const request *r,
                    size_t columns) {
  *permutation = (gfi_permutation){.sent_bits = r->sent_bits, .code_bits = r->code_bits};
  if (columns == 1)
    return gfi_pass_compile(&permutation->inner, arena, r->source, r->sent_bits, r->code_bits);
  const size_t rows = r->sent_bits / columns;
  for (size_t row = 0; row < rows; row++)
    for (size_t column = 0; column < columns; column++)
      r->outer[row * columns + column] = (int32_t)(column * rows + row);
  for (size_t i = rows * columns; i < r->sent_bits; i++)
    r->outer[i] = (int32_t)i;
  for (size_t i = 0; i < r->sent_bits; i++)
    r->inner[r->outer[i]] = r->source[i];
  return gfi_pass_compile(&permutation->outer, arena, r->outer, r->sent_bits, r->sent_bits) &&
         gfi_pass_compile(&permutation->inner, arena, r->inner, r->sent_bits, r->code_bits);
}

/* The smallest distance above 1 at which sent bits are often `step` apart in the code, or 1. */
static size_t find_period(const request *r, int32_t step) {
  enum { PROBE_SPACING = 61 };
  for (size_t period = 2; period <= MAX_PERIOD; period++) {
    size_t probes = 0, hits = 0;
    for (size_t i = 0; i + period < r->sent_bits; i += PROBE_SPACING, probes++)
      hits += r->source[i] >= 0 && r->source[i + period] == r->source[i] + step;
    if (hits > probes / 8)
      return period;
  }
  return 1;
}

static bool try_columns(const request *r, size_t columns, size_t *best, size_t *best_cost) {
  gfi_arena arena = {0};
  gfi_permutation trial;
  const bool compiled = compile(&trial, &arena, r, columns);
  if (compiled && gfi_permutation_cost(&trial) < *best_cost) {
    *best = columns;
    *best_cost = gfi_permutation_cost(&trial);
  }
  gfi_arena_free(&arena);
  return compiled;
}

static bool compile_cheapest(gfi_permutation *permutation, gfi_arena *arena, const request *r,
                             size_t planes) {
  const size_t good_enough = r->sent_bits / 3;
  size_t best = 1, cost = SIZE_MAX;
  if (!try_columns(r, 1, &best, &cost))
    return false;
  if (cost > good_enough) {
    const size_t candidates[MAX_CANDIDATES] = {find_period(r, 1), find_period(r, 2),
                                               planes > 1 ? r->sent_bits / planes : 1, 2, 4};
    for (size_t i = 0; i < MAX_CANDIDATES && cost > good_enough; i++)
      if (candidates[i] > 1 && !try_columns(r, candidates[i], &best, &cost))
        return false;
  }
  return compile(permutation, arena, r, best);
}

static size_t find_runs(bit_run *runs, const request *r) {
  size_t count = 0;
  for (size_t i = 0; i < r->sent_bits; i++) {
    const bool fresh = !i || r->source[i] != r->source[i - 1] + 1;
    if (r->source[i] < 0 || (fresh && count == MAX_RUNS))
      return 0;
    if (fresh)
      runs[count++] = (bit_run){(size_t)r->source[i], 0};
    runs[count - 1].count++;
  }
  return count;
}

gfec_status gfi_permutation_create_planar(const gfi_permutation **permutation, gfi_arena *arena,
                                          const int32_t *source, size_t sent_bits, size_t planes,
                                          size_t code_bits, gfec_error *error) {
  if (sent_bits > MAX_BITS || code_bits > MAX_BITS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a permutation has at most %d bits", MAX_BITS);
  for (size_t i = 0; source && i < sent_bits; i++)
    if (source[i] < GFI_PAD_ONE || source[i] >= (int64_t)code_bits)
      return gfi_fail(error, GFEC_ERROR_ARGUMENT, "sent bit %zu names bit %d of a code of %zu", i,
                      source[i], code_bits);
  gfi_arena temporary = {0};
  gfi_permutation *made = GFI_NEW(arena, gfi_permutation, 1);
  int32_t *lists = made ? GFI_NEW(&temporary, int32_t, (source ? 2 : 3) * sent_bits) : NULL;
  if (!lists)
    return gfi_no_memory(error);
  int32_t *in_order = lists + 2 * sent_bits;
  for (size_t i = 0; !source && i < sent_bits; i++)
    in_order[i] = i < code_bits ? (int32_t)i : GFI_PAD_ZERO;
  const request r = {source ? source : in_order, sent_bits, code_bits, lists, lists + sent_bits};
  const bool compiled = compile_cheapest(made, arena, &r, planes);
  made->run_count = find_runs(made->runs, &r);
  gfi_arena_free(&temporary);
  *permutation = made;
  return compiled ? GFEC_OK : gfi_no_memory(error);
}

gfec_status gfi_permutation_create(const gfi_permutation **permutation, gfi_arena *arena,
                                   const int32_t *source, size_t sent_bits, size_t code_bits,
                                   gfec_error *error) {
  return gfi_permutation_create_planar(permutation, arena, source, sent_bits, 1, code_bits, error);
}

size_t gfi_permutation_cost(const gfi_permutation *permutation) {
  return (permutation->outer.cost + permutation->inner.cost) / 10;
}

/* Scratch memory holds the middle buffer, a sent side and a code, each as LLRs. */
static size_t sent_bytes(const gfi_permutation *permutation) {
  return gfi_round_up(permutation->sent_bits, 64);
}

size_t gfi_permutation_scratch_bytes(const gfi_permutation *permutation) {
  return 2 * sent_bytes(permutation) + gfi_round_up(permutation->code_bits, 64);
}

static void send(const gfi_permutation *permutation, gfi_isa isa, const uint8_t *packed,
                 const int8_t *code, int8_t *sent, int8_t *middle) {
  gfi_pass_interleave(&permutation->inner, isa, packed, code,
                      permutation->outer.count ? middle : sent);
  gfi_pass_interleave(&permutation->outer, isa, NULL, middle, sent);
}

void gfi_interleave_unpacked(const gfi_permutation *permutation, gfi_isa isa, const uint8_t *code,
                             int8_t *sent, void *scratch) {
  int8_t *unpacked = (int8_t *)scratch + 2 * sent_bytes(permutation);
  const size_t first = permutation->inner.unpacked_from / 64 * 8;
  GFI_KERNEL(permute, isa, unpack)
  (unpacked + 8 * first, code + first, gfi_bytes(permutation->code_bits) - first);
  send(permutation, isa, code, unpacked, sent, scratch);
}

void gfi_interleave(const gfi_permutation *permutation, gfi_isa isa, const uint8_t *code,
                    uint8_t *sent, void *scratch) {
  for (size_t i = 0, at = 0; i < permutation->run_count; at += permutation->runs[i++].count)
    gfi_copy_bits(sent, at, code, permutation->runs[i].code_bit, permutation->runs[i].count);
  if (!permutation->run_count) {
    /* Information bits that are sent first and in order need no unpacking either. */
    gfi_permutation rest = *permutation;
    const size_t prefix = rest.outer.count ? 0 : gfi_pass_remove_prefix(&rest.inner);
    int8_t *unpacked = (int8_t *)scratch + sent_bytes(permutation);
    memcpy(sent, code, prefix);
    gfi_interleave_unpacked(&rest, isa, code, unpacked, scratch);
    GFI_KERNEL(permute, isa, pack)
    (sent + prefix, unpacked + 8 * prefix, gfi_bytes(permutation->sent_bits) - prefix);
  }
  gfi_clear_spare_bits(sent, permutation->sent_bits);
}

void gfi_interleave_llrs(const gfi_permutation *permutation, gfi_isa isa, const int8_t *code,
                         int8_t *sent, void *scratch) {
  if (permutation->inner.raw || permutation->outer.raw) {
    int8_t *limited = (int8_t *)scratch + 2 * sent_bytes(permutation);
    GFI_KERNEL(permute, isa, copy)(limited, code, permutation->code_bits);
    code = limited;
  }
  send(permutation, isa, NULL, code, sent, scratch);
}

void gfi_deinterleave_limited(const gfi_permutation *permutation, gfi_isa isa, const int8_t *sent,
                              int8_t *code, void *scratch) {
  gfi_pass_deinterleave(&permutation->outer, isa, sent, scratch);
  gfi_pass_deinterleave(&permutation->inner, isa, permutation->outer.count ? scratch : sent, code);
}

void gfi_deinterleave(const gfi_permutation *permutation, gfi_isa isa, const int8_t *sent,
                      int8_t *code, void *scratch) {
  if (permutation->outer.count ? permutation->outer.raw : permutation->inner.raw) {
    int8_t *limited = (int8_t *)scratch + sent_bytes(permutation);
    GFI_KERNEL(permute, isa, copy)(limited, sent, permutation->sent_bits);
    sent = limited;
  }
  gfi_deinterleave_limited(permutation, isa, sent, code, scratch);
}
