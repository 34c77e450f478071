/* Both directions de-interleave a group of words into 16-bit symbols and compute their syndromes.
 * The decoder hands those to locate.c. The encoder turns them into the change of the parity symbols
 * that makes them all zero. */
#include "codes/rs/rs.h"

#include "codes/rs/locate.h"

enum { MAX_PARITY = 2 * GFI_RS_MAX_T, MAX_PANELS = MAX_PARITY / GFI_RS_COSETS };

/* The decoder finds the syndromes of at least this many words before it looks at any. The branches
 * on errors are unpredictable, and would otherwise wait for each word's syndromes in turn. */
enum { QUEUED_WORDS = 16 };

struct gfi_rs {
  gfi_field field;
  size_t n, k, parity;
  bool lsb_first;
  struct {
    uint16_t sent, weight; /* its bits as sent, and how many are 1 */
  } elements[1 << GFI_RS_MAX_WIDTH];
  size_t panel_count;
  gfi_rs_panel panels[MAX_PANELS];
  const uint16_t *parity_products; /* gf_matvec's table for each GFI_RS_PANEL parity symbols */
  const gfi_rs_locator *locator;
};

struct gfi_rs_work {
  const gfi_rs *code;
  gfi_rs_kernels kernels;
  size_t stride;            /* between the words of a group, in symbols */
  uint16_t *words, *erased; /* one group */
  uint16_t *parity;         /* the group's, interleaved */
  _Alignas(64) uint16_t syndromes[QUEUED_WORDS + GFI_RS_GROUP][MAX_PARITY + GFI_RS_PANEL];
};

/* ---- Creation ---- */

static size_t products_in_panel(const gfi_rs *code) {
  return (code->parity * 2 << code->field.degree / 2) * GFI_RS_PANEL;
}

/* Between a field element and its bits as sent, in either direction. */
static unsigned reorder(const gfi_rs *code, unsigned symbol) { return code->elements[symbol].sent; }

/* The Lagrange polynomial, highest power first, that is 1 at `root` and 0 at the generator's other
 * roots. As parity symbols, it changes that one syndrome by 1. */
static void lagrange(const gfi_rs *code, const uint16_t *generator, unsigned root,
                     uint16_t *polynomial) {
  const gfi_field *field = &code->field;
  uint16_t quotient = 0, value = 0;
  for (size_t j = 0; j < code->parity; j++) {
    polynomial[j] = quotient = gfi_field_multiply(field, quotient, root) ^ generator[j];
    value = gfi_field_multiply(field, value, root) ^ quotient;
  }
  for (size_t j = 0; j < code->parity; j++)
    polynomial[j] = gfi_field_divide(field, polynomial[j], value);
}

/* The products are parity symbols as sent. */
static gfec_status create_parity_products(gfi_rs *code, gfi_arena *arena, size_t first_root,
                                          gfec_error *error) {
  const gfi_field *field = &code->field;
  const size_t size = products_in_panel(code), half = field->degree / 2, values = (size_t)1 << half;
  uint16_t *products =
      GFI_NEW(arena, uint16_t, (code->parity + GFI_RS_PANEL - 1) / GFI_RS_PANEL * size);
  if (!products)
    return gfi_no_memory(error);
  const uint16_t *roots = field->exp + first_root % field->order;
  uint16_t generator[MAX_PARITY + 1] = {1}, polynomial[MAX_PARITY];
  for (size_t i = 0; i < code->parity; i++)
    for (size_t j = i + 1; j; j--)
      generator[j] ^= gfi_field_multiply(field, generator[j - 1], roots[i]);
  for (size_t i = 0; i < code->parity; i++) {
    lagrange(code, generator, roots[i], polynomial);
    for (size_t row = 0; row < 2 * values; row++) {
      const uint32_t digit = (uint32_t)(row < values ? row : (row - values) << half);
      for (size_t j = 0; j < code->parity; j++)
        products[j / GFI_RS_PANEL * size + (2 * values * i + row) * GFI_RS_PANEL +
                 j % GFI_RS_PANEL] =
            (uint16_t)reorder(code, gfi_field_multiply(field, digit, polynomial[j]));
    }
  }
  code->parity_products = products;
  return GFEC_OK;
}

static gfec_status check_spec(gfi_rs_spec spec, gfec_error *error) {
  if (spec.polynomial >> 8 != 1 && spec.polynomial >> 10 != 1)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a Reed-Solomon field polynomial must have degree 8 or 10, unlike 0x%X",
                    spec.polynomial);
  const unsigned width = spec.polynomial >> 10 ? 10 : 8;
  if (spec.n >> width)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a Reed-Solomon word of %u-bit symbols has at most %u of them, not %zu", width,
                    (1U << width) - 1, spec.n);
  if (!spec.k || spec.k >= spec.n || spec.n - spec.k > MAX_PARITY)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "there is no RS(%zu,%zu): it needs a message and 1 to %d parity symbols",
                    spec.n, spec.k, MAX_PARITY);
  return GFEC_OK;
}

gfec_status gfi_rs_create(const gfi_rs **code, gfi_arena *arena, gfi_rs_spec spec,
                          gfec_error *error) {
  GFI_TRY(check_spec(spec, error));
  gfi_rs *made = GFI_NEW(arena, gfi_rs, 1);
  if (!made)
    return gfi_no_memory(error);
  *made =
      (gfi_rs){.n = spec.n, .k = spec.k, .parity = spec.n - spec.k, .lsb_first = spec.lsb_first};
  GFI_TRY(gfi_field_create(&made->field, arena, spec.polynomial, error));
  spec.first_root %= made->field.order;
  for (unsigned e = 0; e <= made->field.order; e++) {
    made->elements[e].sent = (uint16_t)(spec.lsb_first ? gfi_rs_reverse(e, made->field.degree) : e);
    made->elements[e].weight = (uint16_t)__builtin_popcount(e);
  }
  for (uint32_t done = 0; done < made->parity; done += made->panels[made->panel_count++].count)
    GFI_TRY(gfi_rs_panel_create(&made->panels[made->panel_count], arena, &made->field, spec.n,
                                spec.first_root + done, made->parity - done, error));
  GFI_TRY(create_parity_products(made, arena, spec.first_root, error));
  GFI_TRY(gfi_rs_locator_create(&made->locator, arena, &made->field, spec, error));
  *code = made;
  return GFEC_OK;
}

gfec_status gfi_rs_work_create(gfi_rs_work **work, gfi_arena *arena, const gfi_rs *code,
                               gfi_isa isa, gfec_error *error) {
  gfi_rs_work *made = GFI_NEW(arena, gfi_rs_work, 1);
  if (!made)
    return gfi_no_memory(error);
  const size_t stride = gfi_round_up(code->n, GFI_RS_PANEL);
  *made = (gfi_rs_work){.code = code,
                        .kernels = GFI_KERNELS(rs, isa),
                        .stride = stride,
                        .words = GFI_NEW(arena, uint16_t, GFI_RS_GROUP * stride),
                        .erased = GFI_NEW(arena, uint16_t, GFI_RS_GROUP * stride),
                        .parity = GFI_NEW(arena, uint16_t, GFI_RS_GROUP * code->parity)};
  if (!made->words || !made->erased || !made->parity)
    return gfi_no_memory(error);
  *work = made;
  return GFEC_OK;
}

/* ---- Steps that both directions take ---- */

/* Returns the block's words from number `first`, up to a group of them. */
static const uint16_t *load_group(const gfi_rs_work *work, uint16_t *room,
                                  const gfi_rs_blocks *blocks, const uint8_t *block, size_t first) {
  if (blocks->unpacked && blocks->depth == 1)
    return (const uint16_t *)block;
  const unsigned width = blocks->unpacked ? GFI_RS_UNPACKED : work->code->field.degree;
  const gfi_rs_matrix matrix = {block, first * width, work->code->n, blocks->depth, width};
  work->kernels.deinterleave(room, work->stride, &matrix);
  return room;
}

/* Whether the loaded symbols have their bits in the opposite order to field elements. */
static bool is_reversed(const gfi_rs *code, const gfi_rs_blocks *blocks) {
  return code->lsb_first && (!blocks->unpacked || blocks->as_sent);
}

/* `syndromes` has room for GFI_RS_PANEL more than there are. */
static void find_syndromes(const gfi_rs_work *work, const uint16_t *word, bool reversed,
                           uint16_t *syndromes) {
  const gfi_rs_panel *panel = work->code->panels, *end = panel + work->code->panel_count;
  do {
    work->kernels.syndromes(syndromes, panel, word, reversed);
    syndromes += panel->count;
  } while (++panel < end);
}

/* ---- Encoding ---- */

/* Writes a word's parity symbols `step` apart, in the word's own bit order. Whatever the word holds
 * in their place has entered the syndromes, and so cancels. */
static void find_parity(const gfi_rs_work *work, const uint16_t *word, bool reversed,
                        uint16_t *parity, size_t step) {
  const gfi_rs *code = work->code;
  uint16_t syndromes[MAX_PARITY + GFI_RS_PANEL], change[MAX_PARITY];
  find_syndromes(work, word, reversed, syndromes);
  for (size_t j = 0; j < code->parity; j += GFI_RS_PANEL)
    work->kernels.gf_matvec(change + j,
                            code->parity_products + j / GFI_RS_PANEL * products_in_panel(code),
                            syndromes, code->parity, code->field.degree);
  for (size_t j = 0; code->lsb_first && !reversed && j < code->parity; j++)
    change[j] = (uint16_t)reorder(code, change[j]);
  const uint16_t *old = word + code->k, mask = (uint16_t)code->field.order;
  for (size_t j = 0; j < code->parity; j++)
    parity[j * step] = (old[j] ^ change[j]) & mask;
}

static void store_symbols(const gfi_rs_work *work, const gfi_rs_blocks *blocks, uint8_t *block,
                          size_t index, const uint16_t *symbols, size_t count) {
  const unsigned width = work->code->field.degree;
  if (blocks->unpacked)
    memcpy(block + index * sizeof *symbols, symbols, count * sizeof *symbols);
  else
    work->kernels.pack(block, index * width, symbols, count, width);
}

static void encode_group(const gfi_rs_work *work, const gfi_rs_blocks *blocks, uint8_t *block,
                         size_t first) {
  const gfi_rs *code = work->code;
  const size_t depth = blocks->depth, count = GFI_MIN(depth - first, (size_t)GFI_RS_GROUP);
  const uint16_t *words = load_group(work, work->words, blocks, block, first);
  for (size_t w = 0; w < count; w++)
    find_parity(work, words + w * work->stride, is_reversed(code, blocks), work->parity + w, count);
  if (count == depth)
    store_symbols(work, blocks, block, code->k * depth, work->parity, code->parity * depth);
  for (size_t j = 0; count < depth && j < code->parity; j++)
    store_symbols(work, blocks, block, (code->k + j) * depth + first, work->parity + j * count,
                  count);
}

void gfi_rs_encode(gfi_rs_work *work, gfi_rs_blocks blocks) {
  for (size_t b = 0; b < blocks.count; b++)
    for (size_t first = 0; first < blocks.depth; first += GFI_RS_GROUP)
      encode_group(work, &blocks, (uint8_t *)blocks.data + b * blocks.stride_bytes, first);
}

/* ---- Decoding ---- */

/* Zeros follow the syndromes. */
static bool all_zero(const uint16_t *syndromes, size_t count) {
  uint64_t any = 0, four;
  for (size_t j = 0; j < count; j += 4) {
    memcpy(&four, syndromes + j, sizeof four);
    any |= four;
  }
  return !any;
}

/* Whether at least k symbols were neither erased nor corrected. */
static bool is_determined(const gfi_rs *code, const uint16_t *erased, const gfi_rs_error *errors,
                          size_t count) {
  size_t doubtful = 0;
  for (size_t i = 0; i < code->n; i++)
    doubtful += erased[i] != 0;
  for (size_t e = 0; e < count; e++)
    doubtful += !erased[errors[e].position];
  return doubtful <= code->parity;
}

/* Corrects word w of the block, and returns the number of bits that changed. */
static uint16_t correct(const gfi_rs *code, const gfi_rs_blocks *blocks, uint8_t *block, size_t w,
                        gfi_rs_error *errors, size_t count) {
  unsigned bits = 0;
  for (gfi_rs_error *at = errors; at < errors + count; at++) {
    const size_t index = at->position * blocks->depth + w;
    const uint16_t sent = (uint16_t)reorder(code, at->value);
    if (blocks->as_sent)
      at->value = sent;
    if (blocks->unpacked)
      ((uint16_t *)block)[index] ^= at->value;
    else
      gfi_rs_flip(block, index, code->field.degree, sent);
    bits += code->elements[at->value].weight;
  }
  return (uint16_t)bits;
}

/* A word of the call: number w of the block at `offset`. */
typedef struct cursor {
  size_t offset, w;
} cursor;

static void advance(cursor *at, const gfi_rs_blocks *blocks, size_t words) {
  at->w += words;
  if (at->w == blocks->depth)
    *at = (cursor){at->offset + blocks->stride_bytes, 0};
}

/* Queues the syndromes of whole groups, and returns the number of words. */
static size_t queue_syndromes(gfi_rs_work *work, const gfi_rs_blocks *blocks, cursor at,
                              size_t words_left) {
  const bool reversed = is_reversed(work->code, blocks);
  size_t queued = 0;
  while (queued < GFI_MIN(words_left, (size_t)QUEUED_WORDS)) {
    const size_t count = GFI_MIN(blocks->depth - at.w, (size_t)GFI_RS_GROUP);
    const uint16_t *words =
        load_group(work, work->words, blocks, (const uint8_t *)blocks->data + at.offset, at.w);
    for (size_t w = 0; w < count; w++)
      find_syndromes(work, words + w * work->stride, reversed, work->syndromes[queued++]);
    advance(&at, blocks, count);
  }
  return queued;
}

/* The erasures of a word. A group's words must be asked for in order. */
static const uint16_t *erasures_of(const gfi_rs_work *work, const gfi_rs_blocks *blocks,
                                   cursor at) {
  if (at.w % GFI_RS_GROUP)
    return work->erased + at.w % GFI_RS_GROUP * work->stride;
  return load_group(work, work->erased, blocks, (const uint8_t *)blocks->erased + at.offset, at.w);
}

/* Returns false if the word fails, and else writes the counts of `result`. */
static bool decode_word(const gfi_rs_work *work, const gfi_rs_blocks *blocks, cursor at,
                        const uint16_t *syndromes, gfi_rs_result *result, gfi_rs_error *errors) {
  const gfi_rs *code = work->code;
  const uint16_t *erased = blocks->erased ? erasures_of(work, blocks, at) : NULL;
  size_t count = 0;
  if (!all_zero(syndromes, code->parity)) {
    count = gfi_rs_locate(code->locator, &work->kernels, syndromes, errors);
    if (!count)
      return false;
  }
  if (erased && !is_determined(code, erased, errors, count))
    return false;
  result->symbol_errors = (uint16_t)count;
  result->bit_errors =
      correct(code, blocks, (uint8_t *)blocks->data + at.offset, at.w, errors, count);
  return true;
}

size_t gfi_rs_decode(gfi_rs_work *work, gfi_rs_blocks blocks, gfi_rs_result *results,
                     gfi_rs_error *errors) {
  const size_t words = blocks.count * blocks.depth, t = work->code->parity / 2;
  gfi_rs_error unwanted[GFI_RS_MAX_T];
  size_t failures = 0;
  cursor at = {0, 0};
  for (size_t word = 0; word < words;) {
    const size_t queued = queue_syndromes(work, &blocks, at, words - word);
    for (size_t i = 0; i < queued; i++, word++, advance(&at, &blocks, 1)) {
      results[word] = (gfi_rs_result){0};
      if (!decode_word(work, &blocks, at, work->syndromes[i], &results[word],
                       errors ? errors + word * t : unwanted)) {
        results[word].failed = true;
        failures++;
      }
    }
  }
  return failures;
}
