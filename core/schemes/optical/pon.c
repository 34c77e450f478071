/* pon-50g: the PON mother code, shortened at the end of its information and punctured at the end of
 * its parity. */
#include "mode/chain.h"
#include "schemes/optical/pon_table.h"

#include <math.h>
#include <string.h>

enum {
  PARITY_BITS = GFI_PON_ROWS * GFI_PON_LIFTING,
  INFORMATION_BITS = GFI_PON_COLUMNS * GFI_PON_LIFTING - PARITY_BITS,
  DEFAULT_PUNCTURED = 384,
  MAX_PUNCTURED = 2 * GFI_PON_LIFTING /* the two heavy columns, which are made for it */
};

static const double THRESHOLD_DB = 5.47;

static gfec_status create_code(const gfi_ldpc_code **code, gfi_arena *arena, gfec_error *error) {
  gfi_ldpc_entry entries[GFI_PON_ROWS * GFI_PON_COLUMNS];
  gfi_ldpc_graph graph = {.lifting_size = GFI_PON_LIFTING,
                          .rows = GFI_PON_ROWS,
                          .columns = GFI_PON_COLUMNS,
                          .entries = entries};
  for (uint32_t row = 0; row < GFI_PON_ROWS; row++)
    for (uint32_t column = 0; column < GFI_PON_COLUMNS; column++)
      if (gfi_pon_shifts[row][column] >= 0)
        entries[graph.entry_count++] =
            (gfi_ldpc_entry){row, column, (uint32_t)gfi_pon_shifts[row][column]};
  return gfi_ldpc_code_create(code, arena, &graph, error);
}

/* A fit to measurements. It levels off, since the parity bits must converge however few the rest.
 */
static double shortening_db(long k) { return 10 * log10(((double)k + 800) / ((double)k + 5500)); }

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  if (strcmp(spec->name, "pon-50g") != 0)
    return gfi_unknown_mode(spec, error);
  long k = INFORMATION_BITS, punctured = DEFAULT_PUNCTURED;
  GFI_TRY(gfi_spec_integer(spec, "k", 1, INFORMATION_BITS, &k, error));
  GFI_TRY(gfi_spec_integer(spec, "punctured", 0, MAX_PUNCTURED, &punctured, error));
  const long n = k + PARITY_BITS - punctured;
  int32_t *codeword = GFI_NEW(&mode->arena, int32_t, (size_t)n);
  if (!codeword)
    return gfi_no_memory(error);
  for (long i = 0; i < n; i++)
    codeword[i] = (int32_t)(i < k ? i : i - k + INFORMATION_BITS);
  gfi_chain_spec chain = {.payload_bits = (size_t)k, .codeword = codeword, .coded_bits = (size_t)n};
  GFI_TRY(create_code(&chain.code, &mode->arena, error));
  GFI_TRY(gfi_chain_attach(mode, &chain, error));
  mode->threshold_db = THRESHOLD_DB + shortening_db(k) - shortening_db(INFORMATION_BITS);
  GFI_TRY(gfi_mode_describe(mode, error, "code", "LDPC(%ld,%ld)", n, k));
  GFI_TRY(gfi_mode_describe(mode, error, "lifting_size", "%d", GFI_PON_LIFTING));
  GFI_TRY(gfi_mode_describe(mode, error, "shortened", "%ld", INFORMATION_BITS - k));
  return gfi_mode_describe(mode, error, "punctured", "%ld", punctured);
}

static const char *list(size_t index) { return index ? NULL : "pon-50g"; }

const gfi_scheme gfi_scheme_pon = {"pon-", create, list};
