/* Runs a solver's program on packed words, 64 or more bits at a time. */
#include "codes/ldpc/solver.h"

struct gfi_ldpc_encoder {
  const gfi_ldpc_solver *solver;
  gfi_circulant_kernels kernels;
  gfi_circulants circulants;
};

gfec_status gfi_ldpc_store_create(gfi_circulants *circulants, gfi_arena *arena,
                                  const gfi_ldpc_solver *solver, gfec_error *error) {
  enum { LEAD = 8 }; /* the word in front, and more to keep the alignment */
  const size_t z = solver->graph->lifting_size, words = (z + 63) / 64;
  uint64_t *store = GFI_NEW(arena, uint64_t, LEAD + solver->slots * solver->slot_words);
  uint64_t *column = GFI_NEW(arena, uint64_t, LEAD + words);
  if (!store || !column)
    return gfi_no_memory(error);
  *circulants = (gfi_circulants){z, words, solver->slot_words, store + LEAD, column + LEAD};
  return GFEC_OK;
}

gfec_status gfi_ldpc_encoder_create(gfi_ldpc_encoder **encoder, gfi_arena *arena,
                                    const gfi_ldpc_solver *solver, gfi_isa isa, gfec_error *error) {
  *encoder = GFI_NEW(arena, gfi_ldpc_encoder, 1);
  if (!*encoder)
    return gfi_no_memory(error);
  /* Wider loads than a column needs only cross more cache lines. */
  if (gfi_isa_is_avx512(isa) && solver->graph->lifting_size <= 256)
    isa = GFI_AVX2;
  **encoder = (gfi_ldpc_encoder){.solver = solver, .kernels = GFI_KERNELS(circulant, isa)};
  if (solver->graph->lifting_size == 1)
    (*encoder)->kernels = gfi_circulant_single;
  return gfi_ldpc_store_create(&(*encoder)->circulants, arena, solver, error);
}

/* The last column of an open accumulator is the running XOR of the trial's syndrome. While the
 * other columns are solved its last bit is hidden, since check 0 does not have it. */
static void finish_accumulator(const gfi_ldpc_encoder *encoder) {
  const gfi_circulants *c = &encoder->circulants;
  const size_t last = encoder->solver->graph->columns - 1, last_bit = c->bits - 1;
  const uint64_t *syndrome = c->store + (last + 1) * c->slot_words;
  uint64_t carry = 0;
  for (size_t w = 0; w < c->words; w++) {
    uint64_t bits = syndrome[w];
    for (unsigned step = 1; step < 64; step *= 2)
      bits ^= bits >> step;
    c->column[w] = bits ^ carry;
    carry = -(c->column[w] & 1);
  }
  const uint64_t hidden = c->column[last_bit / 64] & (uint64_t)1 << (63 - last_bit % 64);
  c->column[last_bit / 64] ^= hidden;
  encoder->kernels.set(c, last);
  encoder->kernels.run(c, encoder->solver->rest);
  c->store[last * c->slot_words + last_bit / 64] ^= hidden;
}

void gfi_ldpc_encode(gfi_ldpc_encoder *encoder, uint8_t *word) {
  const gfi_ldpc_solver *solver = encoder->solver;
  const gfi_circulant_kernels *kernels = &encoder->kernels;
  const gfi_circulants *c = &encoder->circulants;
  const size_t columns = solver->graph->columns, information = columns - solver->graph->rows;
  kernels->read(c, word, information);
  kernels->run(c, solver->trial);
  if (solver->graph->open_accumulator) {
    finish_accumulator(encoder);
  } else {
    kernels->run(c, solver->gap);
    kernels->run(c, solver->rest);
  }
  kernels->write(c, word, information, columns);
  gfi_clear_spare_bits(word, columns * c->bits);
}
