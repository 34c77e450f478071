/* Quasi-cyclic LDPC codes: the graph, its encoder and its layered decoder.
 *
 * Bit i of block column c has the graph position c * lifting_size + i. The first
 * columns - rows block columns are the information bits. */
#ifndef GFI_LDPC_H
#define GFI_LDPC_H

#include "base/settings.h"
#include "codes/crc/crc.h"

/* Check i of block row `row` covers bit (i + shift) mod lifting_size of block column `column`.
 * A row may name one column more than once. */
typedef struct gfi_ldpc_entry {
  uint32_t row, column, shift;
} gfi_ldpc_entry;

typedef struct gfi_ldpc_graph {
  uint32_t lifting_size, rows, columns;
  size_t entry_count;
  const gfi_ldpc_entry *entries; /* in any order */
  /* DVB: the entry {0, columns - 1, lifting_size - 1} is listed, but check 0 lacks its bit. Parity
   * bit r of the standard is bit r div rows of block column columns - rows + r mod rows. */
  bool open_accumulator;
  uint32_t unsent_columns; /* so many first columns are always punctured; sets the layer order */
} gfi_ldpc_graph;

typedef struct gfi_ldpc_code gfi_ldpc_code;

/* Copies the graph. */
gfec_status gfi_ldpc_code_create(const gfi_ldpc_code **code, gfi_arena *arena,
                                 const gfi_ldpc_graph *graph, gfec_error *error);

/* The copy, with entries sorted by row and then column. */
const gfi_ldpc_graph *gfi_ldpc_code_graph(const gfi_ldpc_code *code);

enum { GFI_LDPC_MAX_BATCH = 64 };

/* The number of frames that are decoded side by side, to fill the vector lanes. */
size_t gfi_ldpc_batch(const gfi_ldpc_code *code);

/* ---- Encoding ---- */

typedef struct gfi_ldpc_solver gfi_ldpc_solver; /* immutable: how to find the parity bits */
typedef struct gfi_ldpc_encoder gfi_ldpc_encoder;

/* GFEC_ERROR_UNSUPPORTED if the last `rows` block columns are not invertible. */
gfec_status gfi_ldpc_solver_create(const gfi_ldpc_solver **solver, gfi_arena *arena,
                                   const gfi_ldpc_code *code, gfec_error *error);
gfec_status gfi_ldpc_encoder_create(gfi_ldpc_encoder **encoder, gfi_arena *arena,
                                    const gfi_ldpc_solver *solver, gfi_isa isa, gfec_error *error);

/* `word` is arena memory, packed in graph order. Reads its information bits, writes its parity. */
void gfi_ldpc_encode(gfi_ldpc_encoder *encoder, uint8_t *word);

/* ---- Decoding ---- */

/* Schemes use backend/ldpc_decoder.h, which gives this decoder or a GPU's. */
typedef struct gfi_ldpc_cpu_decoder gfi_ldpc_cpu_decoder;

typedef struct gfi_ldpc_job gfi_ldpc_job;

/* An outer code that can finish a frame whose last few errors remain. decoder.c says when it is
 * tried, which is at most once. */
typedef struct gfi_ldpc_outer {
  uint32_t max_violations;
  /* Is given the job with its results so far, and may change `bits`. True ends the decode. */
  bool (*finish)(void *context, const gfi_ldpc_job *job);
  void *context;
} gfi_ldpc_outer;

/* One frame to decode. */
struct gfi_ldpc_job {
  /* Arena memory, in graph order: 0 for a punctured bit, 127 for a known zero. */
  const int8_t *llr;
  uint8_t *bits; /* arena memory; receives the first bit_count decisions, packed, spare bits zero */
  size_t bit_count;
  /* NULL, or other arena memory that receives an LLR for every bit, within +-127: a posteriori, or
   * extrinsic if the settings say so. */
  int8_t *soft;

  const gfi_ldpc_outer *outer; /* optional; like `crc`, not used if there is `soft` */

  /* Optional: the decode also ends once the bits have passed this CRC `crc_passes` times in a row.
   * Its degree is at least 8, and it has a constant term. */
  const gfi_crc *crc;
  uint32_t crc_passes;

  /* Results. */
  bool converged;      /* every check holds, the CRC passed, or the outer code finished the frame */
  bool undecided;      /* decisions rest on no information, as after silence: fail the frame */
  uint32_t iterations; /* rounded up */
  uint32_t corrected;  /* decisions that differ from the sign of the input */
};

gfec_status gfi_ldpc_cpu_decoder_create(gfi_ldpc_cpu_decoder **decoder, gfi_arena *arena,
                                        const gfi_ldpc_code *code, const gfi_settings *settings,
                                        gfec_error *error);

/* The same for batches of `frames` jobs, 1 to gfi_ldpc_batch. The NR workspace calls this and
 * gfi_ldpc_code_create for each grant, on a pool (base/pool.h). So for a graph with sorted entries
 * both must use no memory but the arena's, and take time in proportion to the entries only. */
gfec_status gfi_ldpc_cpu_decoder_create_for(gfi_ldpc_cpu_decoder **decoder, gfi_arena *arena,
                                            const gfi_ldpc_code *code, const gfi_settings *settings,
                                            size_t frames, gfec_error *error);

/* Any number of jobs. To decode only the first rows of a code, make a code of those rows. */
void gfi_ldpc_cpu_decode(gfi_ldpc_cpu_decoder *decoder, gfi_ldpc_job *jobs, size_t count);

#endif
