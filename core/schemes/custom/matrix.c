/* ldpc,file=: any check matrix. The codeword is in the file's column order. */
#include "schemes/custom/matrix.h"

#include "codes/ldpc/structure.h"
#include "codes/ldpc/systematic.h"
#include "mode/chain.h"
#include "mode/threshold.h"

#include <stdio.h>

enum { MAX_PUNCTURED_RUNS = 256 };

typedef struct builder {
  gfec_mode *mode;
  gfi_arena *scratch;
  gfec_error *error;
  size_t n;
  gfi_ldpc_graph graph;
  gfi_chain_spec chain;
} builder;

/* A row without ones checks nothing. */
static gfec_status drop_empty_rows(builder *b) {
  gfi_ldpc_graph *graph = &b->graph;
  gfi_ldpc_entry *entries = GFI_NEW(b->scratch, gfi_ldpc_entry, graph->entry_count);
  if (!entries)
    return gfi_no_memory(b->error);
  graph->rows = 0;
  for (size_t e = 0; e < graph->entry_count; e++) {
    graph->rows += !e || graph->entries[e].row != graph->entries[e - 1].row;
    entries[e] = graph->entries[e];
    entries[e].row = graph->rows - 1;
  }
  graph->entries = entries;
  return graph->rows ? GFEC_OK : gfi_fail(b->error, GFEC_ERROR_INPUT, "the matrix has no ones");
}

static gfec_status lay_out(builder *b, const bool *punctured) {
  int32_t *position = GFI_NEW(b->scratch, int32_t, b->n);
  if (!position)
    return gfi_no_memory(b->error);
  for (size_t bit = 0; bit < b->n; bit++)
    position[bit] = (int32_t)bit;
  GFI_TRY(drop_empty_rows(b));
  if (b->graph.lifting_size == 1)
    GFI_TRY(gfi_ldpc_lift(&b->graph, b->scratch, position, b->error));
  for (size_t bit = 0; bit < b->n; bit++)
    if (!punctured[bit])
      position[b->chain.coded_bits++] = position[bit];
  b->chain.codeword = position;
  return gfi_ldpc_code_create(&b->chain.code, &b->mode->arena, &b->graph, b->error);
}

/* Builds a systematic form of the code for the encoder, unless the matrix already is one. */
static gfec_status make_systematic(builder *b) {
  gfi_ldpc_graph plain, form;
  int32_t *position = GFI_NEW(b->scratch, int32_t, b->n);
  if (!position)
    return gfi_no_memory(b->error);
  GFI_TRY(gfi_ldpc_expand(&plain, b->scratch, &b->graph, b->error));
  GFI_TRY(gfi_ldpc_systematic(&form, position, b->scratch, &plain, b->error));
  b->chain.payload_bits = b->n - form.rows;
  if (!b->chain.payload_bits)
    return gfi_fail(b->error, GFEC_ERROR_INPUT,
                    "the matrix has rank %zu and as many columns, so it carries no information (an "
                    "alist gives the columns first, then the rows)",
                    b->n);
  bool as_it_is = b->graph.lifting_size == 1 && form.rows == plain.rows;
  for (size_t bit = 0; bit < b->n; bit++)
    as_it_is &= position[bit] == (int32_t)bit;
  if (as_it_is)
    return GFEC_OK;
  b->chain.systematic_position = position;
  return gfi_ldpc_code_create(&b->chain.systematic, &b->mode->arena, &form, b->error);
}

/* Encoding by blocks is far quicker, so a quasi-cyclic matrix is first tried as it is. */
static gfec_status attach_chain(builder *b) {
  const gfi_ldpc_graph *graph = &b->graph;
  if (graph->lifting_size > 1 && graph->rows < graph->columns) {
    b->chain.payload_bits = b->n - (size_t)graph->rows * graph->lifting_size;
    const gfec_status status = gfi_chain_attach(b->mode, &b->chain, b->error);
    if (status != GFEC_ERROR_UNSUPPORTED)
      return status;
  }
  GFI_TRY(make_systematic(b));
  return gfi_chain_attach(b->mode, &b->chain, b->error);
}

static bool is_information(const builder *b, size_t bit) {
  const int32_t *position = b->chain.systematic_position;
  return bit < b->n && (position ? (size_t)position[bit] : bit) < b->chain.payload_bits;
}

/* As in "0-40,42,45-47". */
static gfec_status describe_information(const builder *b) {
  char *text = gfi_alloc(b->scratch, b->chain.payload_bits + 1, sizeof "1048575,"), *end = text;
  if (!text)
    return gfi_no_memory(b->error);
  for (size_t bit = 0; bit < b->n; bit++) {
    const bool begins = !bit || !is_information(b, bit - 1);
    if (is_information(b, bit) && (begins || !is_information(b, bit + 1)))
      end += sprintf(end, "%c%zu", begins ? ',' : '-', bit);
  }
  return gfi_mode_describe(b->mode, b->error, "information_columns", "%s", text + 1);
}

gfec_status gfi_matrix_build(gfec_mode *mode, const gfi_matrix *matrix, gfi_arena *scratch,
                             gfec_error *error) {
  const size_t z = matrix->graph.lifting_size, n = matrix->graph.columns * z;
  builder b = {.mode = mode, .scratch = scratch, .error = error, .n = n, .graph = matrix->graph};
  GFI_TRY(lay_out(&b, matrix->punctured));
  if (!b.chain.coded_bits)
    return gfi_fail(error, GFEC_ERROR_MODE, "every bit is punctured");
  GFI_TRY(attach_chain(&b));
  if (mode->coded_bits < mode->payload_bits)
    return gfi_fail(error, GFEC_ERROR_MODE, "puncturing leaves %zu bits to carry %zu",
                    mode->coded_bits, mode->payload_bits);
  mode->threshold_db = gfi_qam_threshold_db(2, mode->coded_bits, mode->payload_bits);
  GFI_TRY(gfi_mode_describe(mode, error, "columns", "%zu", n));
  GFI_TRY(gfi_mode_describe(mode, error, "rows", "%zu", matrix->graph.rows * z));
  GFI_TRY(gfi_mode_describe(mode, error, "rank", "%zu", n - mode->payload_bits));
  GFI_TRY(gfi_mode_describe(mode, error, "ones", "%zu", matrix->graph.entry_count * z));
  GFI_TRY(gfi_mode_describe(mode, error, "lifting_size", "%u", b.graph.lifting_size));
  GFI_TRY(gfi_mode_describe(mode, error, "punctured", "%zu", n - mode->coded_bits));
  return describe_information(&b);
}

/* puncture=FIRST+COUNT+FIRST+COUNT... */
static gfec_status puncture(gfi_matrix *matrix, gfi_spec *spec, gfec_error *error) {
  const long n = (long)matrix->graph.columns * (long)matrix->graph.lifting_size;
  long runs[2 * MAX_PUNCTURED_RUNS];
  size_t count;
  GFI_TRY(gfi_spec_integers(spec, "puncture", 0, n, runs, GFI_COUNT(runs), &count, error));
  if (count % 2)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "puncture takes pairs of a first column and a count, as in puncture=0+768");
  for (size_t i = 0; i < count; i += 2) {
    if (runs[i] + runs[i + 1] > n)
      return gfi_fail(error, GFEC_ERROR_MODE, "puncture=%ld+%ld goes past the matrix's %ld columns",
                      runs[i], runs[i + 1], n);
    memset(matrix->punctured + runs[i], true, (size_t)runs[i + 1]);
  }
  return GFEC_OK;
}

static gfec_status load(gfec_mode *mode, gfi_spec *spec, gfi_arena *scratch, gfec_error *error) {
  const char *path = gfi_spec_path(spec, "file");
  if (!path)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "ldpc needs a check matrix, as in ldpc,file=H.alist or ldpc,file=H.qc");
  gfi_text text;
  gfi_matrix matrix;
  GFI_TRY(gfi_text_open(&text, scratch, path, GFI_MATRIX_MAX_FILE_BYTES, error));
  GFI_TRY(gfi_matrix_read(&matrix, scratch, &text, error));
  GFI_TRY(puncture(&matrix, spec, error));
  return gfi_matrix_build(mode, &matrix, scratch, error);
}

gfec_status gfi_matrix_attach(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  gfi_arena scratch = {0};
  const gfec_status status = load(mode, spec, &scratch, error);
  gfi_arena_free(&scratch);
  return status;
}

/* Consecutive bits of the codeword make each label of a Gray QAM. */
static gfec_status attach_with_qam(gfec_mode *mode, gfi_spec *spec, unsigned bits,
                                   gfec_error *error) {
  gfec_mode *code;
  gfi_chain_spec chain;
  GFI_TRY(gfi_mode_begin(&code, mode->name, error));
  const gfec_status status = gfi_matrix_attach(code, spec, error);
  if (status != GFEC_OK) {
    gfec_mode_destroy(code);
    return status;
  }
  GFI_TRY(gfi_chain_adopt(&chain, mode, code, error));
  for (size_t i = 0; i < code->property_count; i++)
    if (!gfec_mode_value(mode, code->properties[i].key))
      GFI_TRY(
          gfi_mode_describe(mode, error, code->properties[i].key, "%s", code->properties[i].value));
  GFI_TRY(gfi_constellation_qam(&chain.constellation, &mode->arena, bits, GFI_QAM_NR, error));
  GFI_TRY(gfi_chain_attach(mode, &chain, error));
  mode->threshold_db = gfi_qam_threshold_db(bits, mode->coded_bits, mode->payload_bits);
  return gfi_mode_describe(mode, error, "qam", "%u", 1U << bits);
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  if (strcmp(spec->name, "ldpc") != 0)
    return gfi_unknown_mode(spec, error);
  int size = 0;
  GFI_TRY(gfi_spec_choice(spec, "qam", "4|16|64|256|1024|4096", &size, error));
  return size ? attach_with_qam(mode, spec, 2 + 2 * (unsigned)size, error)
              : gfi_matrix_attach(mode, spec, error);
}

static const char *list(size_t index) { return index ? NULL : "ldpc,file=H.alist"; }

const gfi_scheme gfi_scheme_matrix = {"ldpc", create, list};
