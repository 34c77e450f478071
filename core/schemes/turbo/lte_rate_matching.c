#include "schemes/turbo/lte_rate_matching.h"

enum { COLUMNS = 32, STREAMS = 3, TAIL_BITS = 4 };
enum { MAX_SENT_BITS = 1 << 20, MAX_TRANSMISSIONS = 8 };

/* Each of the three streams is written by rows into 32 columns, behind dummy bits that fill them.
 */
typedef struct circular_buffer {
  size_t rows, dummies;
  size_t bits; /* N_cb, dummies included */
} circular_buffer;

/* Table 5.1.4-1 reverses the five bits of a column's number. */
static size_t permuted_column(size_t column) {
  size_t reversed = 0;
  for (size_t bit = 1; bit < COLUMNS; bit *= 2)
    reversed = 2 * reversed + (column & bit ? 1 : 0);
  return reversed;
}

/* The turbo word's bit at a position of the circular buffer, or -1 for a dummy. The buffer has the
 * systematic stream, then the two parity streams interlaced; the second is read with an offset of
 * 1. */
static int32_t word_bit(const circular_buffer *buffer, size_t place) {
  const size_t length = COLUMNS * buffer->rows;
  const size_t stream = place < length ? 0 : 1 + (place - length) % 2;
  const size_t read = stream ? (place - length) / 2 : place;
  const size_t written =
      (permuted_column(read / buffer->rows) + COLUMNS * (read % buffer->rows) + (stream == 2)) %
      length;
  return written < buffer->dummies ? -1 : (int32_t)(STREAMS * (written - buffer->dummies) + stream);
}

static size_t start_of(const circular_buffer *buffer, size_t rv) {
  const size_t eighth = (buffer->bits + 8 * buffer->rows - 1) / (8 * buffer->rows);
  return buffer->rows * (2 * eighth * rv + 2);
}

static void select_bits(const circular_buffer *buffer, size_t start, int32_t *source,
                        size_t count) {
  for (size_t place = start, sent = 0; sent < count; place++) {
    const int32_t bit = word_bit(buffer, place % buffer->bits);
    if (bit >= 0)
      source[sent++] = bit;
  }
}

gfec_status gfi_lte_rate_matching(gfec_mode *mode, gfi_spec *spec, size_t k, int32_t **source,
                                  size_t *sent_bits, gfec_error *error) {
  const size_t rows = (k + TAIL_BITS + COLUMNS - 1) / COLUMNS;
  const long whole = (long)rows * STREAMS * COLUMNS;
  long e = 0, ncb = whole, k0 = -1, versions[MAX_TRANSMISSIONS] = {0};
  size_t transmissions = 0;
  GFI_TRY(gfi_spec_integer(spec, "e", 2, MAX_SENT_BITS, &e, error));
  GFI_TRY(gfi_spec_integer(spec, "ncb", COLUMNS, whole, &ncb, error));
  GFI_TRY(gfi_spec_integer(spec, "k0", 0, ncb - 1, &k0, error));
  GFI_TRY(gfi_spec_integers(spec, "rv", 0, 3, versions, MAX_TRANSMISSIONS, &transmissions, error));
  *source = NULL;
  if (!e && (transmissions || k0 >= 0 || gfi_spec_text(spec, "ncb")))
    return gfi_fail(error, GFEC_ERROR_MODE, "rv, ncb and k0 need e=, the number of bits to send");
  if (!e)
    return GFEC_OK;
  if (e % 2)
    return gfi_fail(error, GFEC_ERROR_MODE, "e=%ld is odd; LTE sends whole symbols", e);
  if (transmissions && k0 >= 0)
    return gfi_fail(error, GFEC_ERROR_MODE, "rv and k0 both say where to start; give one");
  transmissions = GFI_MAX(transmissions, 1);
  *sent_bits = transmissions * (size_t)e;
  *source = GFI_NEW(&mode->arena, int32_t, *sent_bits);
  if (!*source)
    return gfi_no_memory(error);
  const circular_buffer buffer = {rows, COLUMNS * rows - k - TAIL_BITS, (size_t)ncb};
  const size_t first = k0 >= 0 ? (size_t)k0 : start_of(&buffer, (size_t)versions[0]);
  for (size_t t = 0; t < transmissions; t++)
    select_bits(&buffer, t ? start_of(&buffer, (size_t)versions[t]) : first,
                *source + t * (size_t)e, (size_t)e);
  GFI_TRY(gfi_mode_describe(mode, error, "buffer_bits", "%ld", ncb));
  return gfi_mode_describe(mode, error, "k0", "%zu", first);
}
