/* nr-bg1 and nr-bg2: one code block of 5G NR, without CRC and rate matching. */
#include "mode/chain.h"
#include "mode/threshold.h"
#include "schemes/nr/code.h"

#include <string.h>

static const char *list(size_t index) {
  static const char *const names[] = {"nr-bg1", "nr-bg2"};
  return index < GFI_COUNT(names) ? names[index] : NULL;
}

/* The codeword lacks the unsent columns, and the fillers that follow the payload. */
static gfec_status attach(gfec_mode *mode, gfi_chain_spec *chain, gfec_error *error) {
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(chain->code);
  const size_t z = graph->lifting_size, parity = (graph->columns - graph->rows) * z;
  gfi_arena scratch = {0};
  int32_t *codeword = GFI_NEW(&scratch, int32_t, graph->columns * z);
  if (!codeword)
    return gfi_no_memory(error);
  for (size_t i = GFI_NR_UNSENT_COLUMNS * z; i < graph->columns * z; i++)
    if (i < chain->payload_bits || i >= parity)
      codeword[chain->coded_bits++] = (int32_t)i;
  chain->codeword = codeword;
  mode->threshold_db = gfi_fitted_threshold_db(&(gfi_coded_frame){
      .code = parity == gfi_nr_graph_1.information_columns * z ? GFI_FIT_NR_GRAPH_1
                                                               : GFI_FIT_NR_GRAPH_2,
      .blocks = 1,
      .k = chain->payload_bits,
      .n = chain->coded_bits,
      .sent = chain->coded_bits,
      .label_bits = 2});
  const gfec_status status = gfi_chain_attach(mode, chain, error);
  gfi_arena_free(&scratch);
  return status;
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  const bool first = !strcmp(spec->name, list(0));
  if (!first && strcmp(spec->name, list(1)) != 0)
    return gfi_unknown_mode(spec, error);
  const gfi_nr_graph *base = first ? &gfi_nr_graph_1 : &gfi_nr_graph_2;
  long z = GFI_NR_MAX_LIFTING_SIZE, rows = base->rows, fillers = 0;
  GFI_TRY(gfi_spec_integer(spec, "z", 2, GFI_NR_MAX_LIFTING_SIZE, &z, error));
  if (gfi_nr_lifting_size((size_t)z) != (size_t)z)
    return gfi_fail(error, GFEC_ERROR_MODE, "z=%ld is not a lifting size of NR; the next is %zu", z,
                    gfi_nr_lifting_size((size_t)z));
  const long information = base->information_columns * z;
  GFI_TRY(gfi_spec_integer(spec, "rows", GFI_NR_CORE_ROWS, base->rows, &rows, error));
  GFI_TRY(gfi_spec_integer(spec, "fillers", 0, information - GFI_NR_UNSENT_COLUMNS * z, &fillers,
                           error));
  gfi_chain_spec chain = {.payload_bits = (size_t)(information - fillers)};
  GFI_TRY(gfi_nr_code_create(&chain.code, &mode->arena, base, (size_t)z,
                             gfi_nr_first_rows((size_t)rows), error));
  return attach(mode, &chain, error);
}

const gfi_scheme gfi_scheme_nr_block = {"nr-", create, list};
