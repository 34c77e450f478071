#include "schemes/mimo/section.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_ROWS = 6 * GFEC_MAX_ANTENNAS };

/* The codeword as N cyclic blocks of Q bits. */
typedef struct cyclic_word {
  size_t blocks, q;
  int32_t *index;    /* in the codeword, of each bit of each block */
  uint32_t *weights; /* of each block's columns */
} cyclic_word;

typedef struct ranked {
  double merit;
  uint32_t number;
} ranked;

size_t gfi_section_use_bits(const gfec_mimo *mimo) {
  size_t bits = 0;
  for (size_t t = 0; t < mimo->transmit_antennas; t++)
    bits += 2 * gfi_axis_bits(mimo->qam[t]);
  return bits;
}

/* Keeps the block columns that the codeword holds, and removes the gaps that the others leave. */
static gfec_status close_up(cyclic_word *word, size_t columns, gfec_error *error) {
  for (size_t column = 0; column < columns; column++) {
    size_t present = 0;
    for (size_t i = 0; i < word->q; i++) {
      const int32_t index = word->index[column * word->q + i];
      word->index[word->blocks * word->q + i] = index;
      present += index >= 0;
    }
    if (present && present < word->q)
      return gfi_fail(error, GFEC_ERROR_MODE,
                      "the section interleaver needs whole cyclic blocks, but this code shortens "
                      "or punctures a part of block %zu",
                      column);
    if (present)
      word->weights[word->blocks++] = word->weights[column];
  }
  return GFEC_OK;
}

static gfec_status find_blocks(cyclic_word *word, gfi_arena *arena, const gfi_chain_spec *chain,
                               gfec_error *error) {
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(chain->code);
  const size_t q = graph->lifting_size, graph_bits = q * graph->columns;
  if (q % 2)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "the section interleaver needs cyclic blocks of even size; this code's is %zu",
                    q);
  *word = (cyclic_word){.q = q,
                        .index = GFI_NEW(arena, int32_t, graph_bits),
                        .weights = GFI_NEW(arena, uint32_t, graph->columns)};
  if (!word->index || !word->weights)
    return gfi_no_memory(error);
  for (size_t i = 0; i < graph_bits; i++)
    word->index[i] = -1;
  for (size_t i = 0; i < chain->coded_bits; i++)
    word->index[chain->codeword ? (size_t)chain->codeword[i] : i] = (int32_t)i;
  for (size_t i = 0; i < graph->entry_count; i++)
    word->weights[graph->entries[i].column]++;
  return close_up(word, graph->columns, error);
}

static int by_falling_merit(const void *left, const void *right) {
  const ranked *a = left, *b = right;
  if (a->merit != b->merit)
    return a->merit > b->merit ? -1 : 1;
  return (a->number > b->number) - (a->number < b->number);
}

/* Ranks the block positions by the reliability of their label bit, which is the width of the
 * intervals of the axis on which that bit is constant. Left-over blocks rank last. */
static void rank_places(ranked *places, size_t blocks, const gfec_mimo *mimo) {
  double widths[MAX_ROWS];
  size_t rows = 0;
  for (size_t t = 0; t < mimo->transmit_antennas; t++)
    for (unsigned bit = 0; bit < gfi_axis_bits(mimo->qam[t]); bit++)
      widths[rows++] = (1 << bit) / sqrt(mimo->qam[t] - 1);
  for (size_t first = 0; rows && first + rows <= blocks; first += rows)
    for (size_t row = 0; row < rows; row++)
      places[first + row].merit = widths[row];
  for (uint32_t i = 0; i < blocks; i++)
    places[i].number = i;
  qsort(places, blocks, sizeof *places, by_falling_merit);
}

static bool order_by_degree(uint32_t *order, gfi_arena *arena, const cyclic_word *word,
                            const gfec_mimo *mimo) {
  ranked *blocks = GFI_NEW(arena, ranked, word->blocks);
  ranked *places = GFI_NEW(arena, ranked, word->blocks);
  if (!blocks || !places)
    return false;
  for (uint32_t i = 0; i < word->blocks; i++)
    blocks[i] = (ranked){word->weights[i], i};
  qsort(blocks, word->blocks, sizeof *blocks, by_falling_merit);
  rank_places(places, word->blocks, mimo);
  for (size_t i = 0; i < word->blocks; i++)
    order[places[i].number] = blocks[i].number;
  return true;
}

/* Each run of `period` entries must hold each of 0 to period - 1 once. */
static gfec_status check_order(const char *name, const uint32_t *order, size_t count, size_t period,
                               gfi_arena *arena, gfec_error *error) {
  bool *seen = GFI_NEW(arena, bool, count);
  if (!seen)
    return gfi_no_memory(error);
  for (size_t i = 0; i < count; i++) {
    if (order[i] >= period || seen[i - i % period + order[i]])
      return gfi_fail(error, GFEC_ERROR_MODE,
                      "%s is not a permutation of 0 to %zu: entry %zu is %u", name, period - 1, i,
                      order[i]);
    seen[i - i % period + order[i]] = true;
  }
  return GFEC_OK;
}

static gfec_status check_orders(const cyclic_word *word, gfi_arena *arena, const gfec_mimo *mimo,
                                gfec_error *error) {
  if (mimo->block_order && mimo->block_count != word->blocks)
    return gfi_fail(error, GFEC_ERROR_MODE, "the block order has %zu entries, not %zu",
                    mimo->block_count, word->blocks);
  if (mimo->bit_order && mimo->bit_count != word->q && mimo->bit_count != word->q * word->blocks)
    return gfi_fail(error, GFEC_ERROR_MODE, "the bit order has %zu entries, not %zu or %zu",
                    mimo->bit_count, word->q, word->q * word->blocks);
  if (mimo->block_order)
    GFI_TRY(check_order("the block order", mimo->block_order, word->blocks, word->blocks, arena,
                        error));
  if (mimo->bit_order)
    GFI_TRY(check_order("the bit order", mimo->bit_order, mimo->bit_count, word->q, arena, error));
  return GFEC_OK;
}

/* Steps 1, 2 and 4: fills y for every channel use. */
static gfec_status form_sections(int32_t *y, gfi_arena *arena, const gfi_chain_spec *chain,
                                 const gfec_mimo *mimo, gfec_error *error) {
  cyclic_word word;
  GFI_TRY(find_blocks(&word, arena, chain, error));
  GFI_TRY(check_orders(&word, arena, mimo, error));
  uint32_t *order = GFI_NEW(arena, uint32_t, word.blocks);
  for (uint32_t i = 0; order && i < word.blocks; i++)
    order[i] = mimo->block_order ? mimo->block_order[i] : i;
  if (!order || (mimo->order == GFEC_ORDER_DEGREE && !order_by_degree(order, arena, &word, mimo)))
    return gfi_no_memory(error);

  const size_t rows = gfi_section_use_bits(mimo) / 2, q = word.q;
  for (size_t place = 0; place < word.blocks; place++) {
    const size_t row = place % rows, first = place - row;
    const bool left_over = first + rows > word.blocks;
    for (size_t i = 0; i < q; i++) {
      const size_t bit = mimo->bit_order ? mimo->bit_order[(place * q + i) % mimo->bit_count] : i;
      y[left_over ? place * q + i : first * q + i * rows + row] =
          word.index[order[place] * q + bit];
    }
  }
  return GFEC_OK;
}

/* Step 3: y holds each axis from its least robust bit up; a label starts with the two signs. */
static void form_labels(int32_t *sent, const int32_t *y, size_t uses, const gfec_mimo *mimo) {
  const size_t rows = gfi_section_use_bits(mimo) / 2;
  for (size_t use = 0; use < uses; use++, y += rows)
    for (size_t t = 0; t < mimo->transmit_antennas; y += gfi_axis_bits(mimo->qam[t++]))
      for (size_t bit = gfi_axis_bits(mimo->qam[t]); bit--;) {
        *sent++ = y[bit];
        *sent++ = y[rows + bit];
      }
}

gfec_status gfi_section_interleave(int32_t *sent, size_t uses, const gfi_chain_spec *chain,
                                   const gfec_mimo *mimo, gfec_error *error) {
  const size_t count = uses * gfi_section_use_bits(mimo);
  gfi_arena arena = {0};
  int32_t *y = GFI_NEW(&arena, int32_t, count);
  if (!y)
    return gfi_no_memory(error);
  for (size_t i = 0; i < count; i++)
    y[i] = i < chain->coded_bits ? (int32_t)i : GFI_PAD_ZERO;
  const gfec_status status =
      mimo->order == GFEC_ORDER_NONE ? GFEC_OK : form_sections(y, &arena, chain, mimo, error);
  form_labels(sent, y, uses, mimo);
  gfi_arena_free(&arena);
  return status;
}
