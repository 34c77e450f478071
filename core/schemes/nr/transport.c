#include "schemes/nr/transport.h"

enum { LARGEST_CRC16_PAYLOAD = 3824 };

static const gfi_nr_graph *choose_graph(const gfi_nr_transport *tb) {
  const bool second = tb->payload_bits <= 292 || tb->r1024 <= 256 ||
                      (tb->payload_bits <= LARGEST_CRC16_PAYLOAD && 100 * tb->r1024 <= 67 * 1024);
  return second ? &gfi_nr_graph_2 : &gfi_nr_graph_1;
}

static size_t count_blocks(const gfi_nr_graph *base, size_t bits) {
  const size_t largest = (size_t)base->information_columns * GFI_NR_MAX_LIFTING_SIZE;
  const size_t piece = largest - GFI_NR_BLOCK_CRC_BITS;
  return bits <= largest ? 1 : (bits + piece - 1) / piece;
}

/* K_b: the columns that the choice of the lifting size counts on. */
static size_t usable_columns(const gfi_nr_graph *base, size_t bits) {
  if (base->number == 1 || bits > 640)
    return base->information_columns;
  return bits > 560 ? 9 : bits > 192 ? 8 : 6;
}

static gfec_status segment(gfi_nr_transport *tb, gfec_error *error) {
  tb->crc_bits = tb->payload_bits > LARGEST_CRC16_PAYLOAD ? 24 : 16;
  const size_t bits = tb->payload_bits + tb->crc_bits;
  tb->blocks = count_blocks(tb->base, bits);
  if (bits % tb->blocks)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a=%zu and its CRC do not divide into %zu equal code blocks, as the sizes of "
                    "TS 38.214 do; the next that does is %zu",
                    tb->payload_bits, tb->blocks, gfi_round_up(bits, tb->blocks) - tb->crc_bits);
  tb->piece_bits = bits / tb->blocks;
  tb->block_bits = tb->piece_bits + (tb->blocks > 1 ? GFI_NR_BLOCK_CRC_BITS : 0);
  const size_t columns = usable_columns(tb->base, bits);
  tb->lifting_size = gfi_nr_lifting_size((tb->block_bits + columns - 1) / columns);
  return GFEC_OK;
}

static size_t unlimited_columns(const gfi_nr_graph *base) {
  return base->information_columns + base->rows - GFI_NR_UNSENT_COLUMNS;
}

static gfec_status limit_buffer(gfi_nr_transport *tb, gfec_error *error) {
  if (tb->tbs_lbrm) {
    const size_t nref = 3 * tb->tbs_lbrm / (2 * tb->blocks);
    if (!nref || (tb->nref && tb->nref != nref))
      return gfi_fail(error, GFEC_ERROR_MODE, "tbs_lbrm=%zu gives a buffer of %zu bits, %s",
                      tb->tbs_lbrm, nref, nref ? "which contradicts nref" : "which holds nothing");
    tb->nref = nref;
  }
  const size_t whole = unlimited_columns(tb->base) * tb->lifting_size;
  tb->buffer_bits = tb->nref ? GFI_MIN(whole, tb->nref) : whole;
  return GFEC_OK;
}

static gfec_status share_out(gfi_nr_transport *tb, gfec_error *error) {
  const size_t unit = tb->layers * tb->qm, units = tb->sent_bits / unit;
  if (tb->sent_bits % unit)
    return gfi_fail(error, GFEC_ERROR_MODE, "g=%zu is not a multiple of layers times qm, %zu",
                    tb->sent_bits, unit);
  if (units < tb->blocks)
    return gfi_fail(error, GFEC_ERROR_MODE, "g=%zu leaves nothing for some of the %zu code blocks",
                    tb->sent_bits, tb->blocks);
  tb->short_blocks = tb->blocks - units % tb->blocks;
  tb->block_sent[0] = unit * (units / tb->blocks);
  tb->block_sent[1] = tb->block_sent[0] + (tb->short_blocks < tb->blocks ? unit : 0);
  return GFEC_OK;
}

gfec_status gfi_nr_transport_derive(gfi_nr_transport *tb, gfec_error *error) {
  tb->base = choose_graph(tb);
  GFI_TRY(segment(tb, error));
  GFI_TRY(limit_buffer(tb, error));
  return share_out(tb, error);
}

size_t gfi_nr_start(const gfi_nr_transport *tb, unsigned rv) {
  static const uint8_t columns[2][GFI_NR_VERSIONS] = {{0, 17, 33, 56}, {0, 13, 25, 43}};
  const size_t z = tb->lifting_size;
  return columns[tb->base->number - 1][rv] * tb->buffer_bits / (unlimited_columns(tb->base) * z) *
         z;
}

/* A walk round the circular buffer, in graph positions. */
typedef struct walk {
  size_t at, first, end, fillers, parity;
} walk;

static walk start_walk(const gfi_nr_transport *tb, unsigned rv) {
  const size_t first = GFI_NR_UNSENT_COLUMNS * tb->lifting_size;
  return (walk){first + gfi_nr_start(tb, rv), first, first + tb->buffer_bits, tb->block_bits,
                tb->block_bits + gfi_nr_fillers(tb)};
}

/* Steps over a run of at most `most` positions. It ends before w->at; returns its length. */
static size_t next_run(walk *w, size_t most) {
  if (w->at >= w->fillers && w->at < w->parity)
    w->at = w->parity;
  if (w->at >= w->end)
    w->at = w->first;
  const size_t stop = w->at < w->fillers ? GFI_MIN(w->fillers, w->end) : w->end;
  const size_t length = GFI_MIN(most, stop - w->at);
  w->at += length;
  return length;
}

void gfi_nr_select(const gfi_nr_transport *tb, unsigned rv, int32_t *positions, size_t count) {
  walk w = start_walk(tb, rv);
  for (size_t bit = 0; bit < tb->qm; bit++)
    for (size_t symbol = 0; symbol < count / tb->qm;)
      for (size_t left = next_run(&w, count / tb->qm - symbol); left; left--)
        positions[symbol++ * tb->qm + bit] = (int32_t)(w.at - left);
}

/* How many rows have their parity column wholly before a graph position. */
static size_t rows_before(const gfi_nr_transport *tb, size_t position) {
  const size_t columns = position / tb->lifting_size, information = tb->base->information_columns;
  return columns > information ? columns - information : 0;
}

static uint64_t rows_between(const gfi_nr_transport *tb, size_t first, size_t end) {
  return (gfi_nr_first_rows(rows_before(tb, end + tb->lifting_size - 1)) &
          ~gfi_nr_first_rows(rows_before(tb, first))) |
         gfi_nr_first_rows(GFI_NR_CORE_ROWS);
}

uint64_t gfi_nr_rows_sent(const gfi_nr_transport *tb, unsigned rv) {
  walk w = start_walk(tb, rv);
  uint64_t rows = 0;
  for (size_t left = GFI_MIN(tb->block_sent[1], tb->buffer_bits); left;) {
    const size_t length = next_run(&w, left);
    rows |= rows_between(tb, w.at - length, w.at);
    left -= length;
  }
  return rows;
}

uint64_t gfi_nr_rows_buffered(const gfi_nr_transport *tb) {
  return rows_between(tb, 0, start_walk(tb, 0).end);
}
