/* Runs a solver's program on packed words, 64 or more bits at a time. */
#include "codes/ldpc_solver.h"

#include "kernels/ldpc.h"

#include <string.h>

struct gfi_ldpc_encoder {
  const gfi_ldpc_solver *solver;
  gfi_isa isa;
  uint64_t *store, *sum;
};

void gfi_ldpc_store(const gfi_ldpc_solver *solver, uint64_t *store, size_t slot, uint64_t *bits) {
  const size_t z = solver->graph->lifting_size, words = solver->words;
  const unsigned tail = z % 64;
  uint64_t *first = store + slot * solver->slot_words, *second = first + z / 64;
  if (tail)
    bits[words - 1] &= UINT64_MAX << (64 - tail);
  uint64_t carry = tail ? bits[words - 1] : 0;
  for (size_t w = 0; w < z / 64; w++)
    first[w] = bits[w];
  for (size_t w = 0; w < words; w++) {
    second[w] = carry | bits[w] >> tail;
    carry = bits[w] << 1 << (63 - tail);
  }
  second[words] = carry;
}

void gfi_ldpc_run(const gfi_ldpc_solver *solver, gfi_isa isa, gfi_ldpc_steps steps, uint64_t *store,
                  uint64_t *sum) {
  const gfi_ldpc_kernels *kernels = GFI_KERNELS(ldpc, isa);
  for (const gfi_ldpc_step *step = steps.steps; step < steps.steps + steps.count; step++) {
    kernels->xor_runs(sum, store, step->terms, step->term_count, solver->words);
    gfi_ldpc_store(solver, store, step->slot, sum);
  }
}

gfec_status gfi_ldpc_encoder_create(gfi_ldpc_encoder **encoder, gfi_arena *arena,
                                    const gfi_ldpc_solver *solver, gfi_isa isa, gfec_error *error) {
  *encoder = GFI_NEW(arena, gfi_ldpc_encoder, 1);
  uint64_t *store = GFI_NEW(arena, uint64_t, solver->slots * solver->slot_words);
  uint64_t *sum = GFI_NEW(arena, uint64_t, solver->words);
  if (!*encoder || !store || !sum)
    return gfi_no_memory(error);
  **encoder = (gfi_ldpc_encoder){solver, isa, store, sum};
  return GFEC_OK;
}

/* Swaps between a word as a number and as bytes in memory, first bit first. */
static uint64_t big_endian(uint64_t word) {
  return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? __builtin_bswap64(word) : word;
}

static void read_column(gfi_ldpc_encoder *encoder, const uint8_t *word, size_t column) {
  const size_t start = column * encoder->solver->graph->lifting_size;
  const uint8_t *bytes = word + start / 8;
  for (size_t w = 0; w < encoder->solver->words; w++, bytes += 8) {
    uint64_t bits;
    memcpy(&bits, bytes, sizeof bits);
    encoder->sum[w] = big_endian(bits) << start % 8 | bytes[8] >> (8 - start % 8);
  }
  gfi_ldpc_store(encoder->solver, encoder->store, column, encoder->sum);
}

static void write_column(gfi_ldpc_encoder *encoder, uint8_t *word, size_t column) {
  const gfi_ldpc_solver *solver = encoder->solver;
  const size_t z = solver->graph->lifting_size;
  for (size_t w = 0; w < solver->words; w++)
    encoder->sum[w] = big_endian(encoder->store[column * solver->slot_words + w]);
  gfi_copy_bits(word, column * z, (const uint8_t *)encoder->sum, 0, z);
}

/* The last column of an open accumulator is the running XOR of the trial's syndrome. While the
 * other columns are solved its last bit is hidden, since check 0 does not have it. */
static void finish_accumulator(gfi_ldpc_encoder *encoder) {
  const gfi_ldpc_solver *solver = encoder->solver;
  const size_t last = solver->graph->columns - 1, last_bit = solver->graph->lifting_size - 1;
  const uint64_t *syndrome = encoder->store + (last + 1) * solver->slot_words;
  uint64_t carry = 0;
  for (size_t w = 0; w < solver->words; w++) {
    uint64_t bits = syndrome[w];
    for (unsigned step = 1; step < 64; step *= 2)
      bits ^= bits >> step;
    encoder->sum[w] = bits ^ carry;
    carry = -(encoder->sum[w] & 1);
  }
  const uint64_t hidden = encoder->sum[last_bit / 64] & (uint64_t)1 << (63 - last_bit % 64);
  encoder->sum[last_bit / 64] ^= hidden;
  gfi_ldpc_store(solver, encoder->store, last, encoder->sum);
  gfi_ldpc_run(solver, encoder->isa, solver->rest, encoder->store, encoder->sum);
  encoder->store[last * solver->slot_words + last_bit / 64] ^= hidden;
}

void gfi_ldpc_encode(gfi_ldpc_encoder *encoder, uint8_t *word) {
  const gfi_ldpc_solver *solver = encoder->solver;
  const size_t columns = solver->graph->columns, information = columns - solver->graph->rows;
  for (size_t column = 0; column < information; column++)
    read_column(encoder, word, column);
  gfi_ldpc_run(solver, encoder->isa, solver->trial, encoder->store, encoder->sum);
  if (solver->graph->open_accumulator) {
    finish_accumulator(encoder);
  } else {
    gfi_ldpc_run(solver, encoder->isa, solver->gap, encoder->store, encoder->sum);
    gfi_ldpc_run(solver, encoder->isa, solver->rest, encoder->store, encoder->sum);
  }
  for (size_t column = information; column < columns; column++)
    write_column(encoder, word, column);
}
