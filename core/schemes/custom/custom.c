/* Modes from a user's own code, permutation and constellation. */
#include "base/structs.h"
#include "mode/threshold.h"
#include "schemes/custom/matrix.h"
#include "schemes/mimo/mimo.h"

#include <math.h>

enum { MAX_POINTS = 4096, MAX_SENT_BITS = 1 << 26 };

/* As for a file: the payload goes wherever the matrix has room for it. */
static gfec_status take_any_matrix(gfi_chain_spec *chain, gfec_mode *mode,
                                   const gfi_ldpc_graph *graph, gfec_error *error) {
  gfec_mode *lender;
  GFI_TRY(gfi_mode_begin(&lender, mode->name, error));
  gfi_arena scratch = {0};
  const gfi_matrix matrix = {*graph,
                             GFI_NEW(&scratch, bool, (size_t)graph->columns * graph->lifting_size)};
  const gfec_status status =
      matrix.punctured ? gfi_matrix_build(lender, &matrix, &scratch, error) : gfi_no_memory(error);
  gfi_arena_free(&scratch);
  if (status == GFEC_OK)
    return gfi_chain_adopt(chain, mode, lender, error);
  gfec_mode_destroy(lender);
  return status;
}

static gfec_status take_matrix(gfi_chain_spec *chain, gfec_mode *mode, const gfec_code *code,
                               gfec_error *error) {
  gfi_arena *arena = &mode->arena;
  gfi_ldpc_entry *entries = GFI_NEW(arena, gfi_ldpc_entry, code->circulant_count);
  if (!entries)
    return gfi_no_memory(error);
  for (size_t i = 0; i < code->circulant_count; i++) {
    const gfec_circulant *given = &code->circulants[i];
    entries[i] = (gfi_ldpc_entry){given->row, given->column, given->shift};
  }
  const gfi_ldpc_graph graph = {.lifting_size = code->lifting_size,
                                .rows = code->rows,
                                .columns = code->columns,
                                .entry_count = code->circulant_count,
                                .entries = entries};
  const size_t z = graph.lifting_size;
  *chain = (gfi_chain_spec){.payload_bits = z * (graph.columns - graph.rows),
                            .coded_bits = z * graph.columns};
  GFI_TRY(gfi_ldpc_code_create(&chain->code, arena, &graph, error));
  const bool has_bch = code->bch_errors || code->bch_polynomial;
  if (!has_bch && z * GFI_MAX(graph.rows, graph.columns) <= GFI_MATRIX_MAX_SIDE &&
      z * graph.entry_count <= GFI_MATRIX_MAX_ONES)
    return take_any_matrix(chain, mode, gfi_ldpc_code_graph(chain->code), error);
  if (code->rows >= code->columns)
    return gfi_fail(error, GFEC_ERROR_MODE, "a matrix of %u rows and %u columns carries no payload",
                    code->rows, code->columns);
  if (has_bch) {
    GFI_TRY(gfi_bch_create(&chain->outer, arena, code->bch_polynomial, code->bch_errors,
                           chain->payload_bits, error));
    chain->payload_bits = gfi_bch_message_bits(chain->outer);
  }
  return gfi_mode_describe(mode, error, "information_columns", "0-%zu", chain->payload_bits - 1);
}

static gfec_status take_code(gfi_chain_spec *chain, gfec_mode *mode, const gfec_code *code,
                             gfec_error *error) {
  if (!code->mode == !code->circulants)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a gfec_code needs either a mode or circulants");
  if (code->circulants)
    return take_matrix(chain, mode, code, error);
  if (code->bch_errors || code->bch_polynomial)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a BCH code goes with circulants, not with a mode");
  return gfi_chain_borrow(chain, mode, code->mode, error);
}

static gfec_status take_permutation(gfi_chain_spec *chain, const gfec_modulation *given,
                                    gfec_error *error) {
  if (!given->sent_bits || given->sent_bits > MAX_SENT_BITS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a permutation has from 1 to %d entries, not %zu",
                    MAX_SENT_BITS, given->sent_bits);
  for (size_t i = 0; i < given->sent_bits; i++)
    if (given->permutation[i] < -1 || given->permutation[i] >= (int64_t)chain->coded_bits)
      return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                      "entry %zu of the permutation is %d; the codeword has %zu bits", i,
                      given->permutation[i], chain->coded_bits);
  chain->sent = given->permutation;
  chain->sent_bits = given->sent_bits;
  return GFEC_OK;
}

static gfec_status take_points(gfi_chain_spec *chain, gfi_arena *arena,
                               const gfec_modulation *given, gfec_error *error) {
  const size_t count = given->point_count;
  if (count < 2 || count > MAX_POINTS || (count & (count - 1)))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "a constellation has 2, 4, 8, ... or %d points, not %zu", MAX_POINTS, count);
  double energy = 0;
  for (size_t i = 0; i < 2 * count; i++)
    energy += pow(given->points[i], 2) / (double)count;
  if (!isfinite(energy) || energy == 0)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the points must be finite, and not all zero");
  float *points = GFI_NEW(arena, float, 2 * count);
  if (!points)
    return gfi_no_memory(error);
  for (size_t i = 0; i < 2 * count; i++)
    points[i] = (float)(given->points[i] / sqrt(energy));
  return gfi_constellation_create(&chain->constellation, arena, (unsigned)__builtin_ctzll(count),
                                  points, error);
}

static gfec_status attach_modulation(gfec_mode *mode, gfi_chain_spec *chain,
                                     const gfec_modulation *given, gfec_error *error) {
  if ((given->sent_bits && !given->permutation) || (given->point_count && !given->points))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_modulation counts a table that is null");
  if (given->permutation)
    GFI_TRY(take_permutation(chain, given, error));
  if (given->points)
    GFI_TRY(take_points(chain, &mode->arena, given, error));
  GFI_TRY(gfi_chain_attach(mode, chain, error));
  mode->threshold_db = gfi_qam_threshold_db((unsigned)(mode->sent_bits / mode->symbols),
                                            mode->sent_bits, mode->payload_bits);
  return GFEC_OK;
}

static gfec_status build(gfec_mode *mode, const gfec_code *code, const gfec_modulation *modulation,
                         const gfec_mimo *mimo, gfec_error *error) {
  gfi_chain_spec chain;
  gfec_code own_code;
  GFI_TRY(GFI_IMPORT(&own_code, code, gfec_code, reserved, error));
  GFI_TRY(take_code(&chain, mode, &own_code, error));
  if (mimo) {
    gfec_mimo own;
    GFI_TRY(GFI_IMPORT(&own, mimo, gfec_mimo, precoder_size, error));
    GFI_TRY(gfi_mimo_attach(mode, &chain, &own, error));
  } else {
    gfec_modulation own;
    GFI_TRY(GFI_IMPORT(&own, modulation, gfec_modulation, point_count, error));
    GFI_TRY(attach_modulation(mode, &chain, &own, error));
  }
  return gfi_mode_finish(mode, error);
}

static gfec_status create(gfec_mode **mode, const gfec_code *code,
                          const gfec_modulation *modulation, const gfec_mimo *mimo,
                          gfec_error *error) {
  if (mode)
    *mode = NULL;
  if (!mode || !code)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a part of the custom mode is a null pointer");
  GFI_TRY(gfi_mode_begin(mode, "custom", error));
  const gfec_status status = build(*mode, code, modulation, mimo, error);
  if (status != GFEC_OK) {
    gfec_mode_destroy(*mode);
    *mode = NULL;
  }
  return status;
}

gfec_status gfec_mode_create_custom(gfec_mode **mode, const gfec_code *code,
                                    const gfec_modulation *modulation, gfec_error *error) {
  return create(mode, code, modulation, NULL, error);
}

gfec_status gfec_mode_create_mimo(gfec_mode **mode, const gfec_code *code, const gfec_mimo *mimo,
                                  gfec_error *error) {
  return create(mode, mimo ? code : NULL, NULL, mimo, error);
}
