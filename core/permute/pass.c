#include "permute/pass.h"

#include "kernels/rounding.h"
#include "permute/permutation.h"
#include <string.h>

enum {
  MAX_PIECE = 16, /* longer runs go to a kernel */
  MIN_ROWS = 16,  /* the minimum for a vector transposition */
  TAKEN = -3      /* in an index list: a move already covers this bit */
};

typedef enum move_kind {
  RUN,
  REPEATED_RUN,
  SPLIT, /* a transposition: a matrix in the sent bits, runs in the code bits */
  MERGE, /* a transposition: runs in the sent bits, a matrix in the code bits */
  PIECES,
  REPEATED_BITS,
  ZERO_PADDING,
  ONE_PADDING
} move_kind;

typedef struct gfi_move {
  move_kind kind;
  size_t sent, code;       /* where a run or a matrix starts */
  size_t count, width;     /* a run's length; a tile's rows and columns; pieces and their length */
  const uint32_t *offsets; /* a tile's starts; a sent and a code offset for each piece */
} move;

static bool is_whole_bytes(const move *m) {
  return (m->kind == RUN || m->kind == REPEATED_RUN) && m->code % 8 == 0 && m->count % 8 == 0;
}

/* ---- Compiling ---- */

typedef struct compiler {
  gfi_arena *arena, temporary;
  size_t sent_bits, code_bits;
  int32_t *first;   /* for each sent bit: its code bit, unless it is a repeat; or TAKEN */
  int32_t *later;   /* the repeats and the padding, likewise */
  int32_t *inverse; /* of `first` */
  move *moves;
  size_t capacity;
  gfi_pass pass;
  size_t open; /* sent bits without a move: the searches end once there are none */
  bool failed;
} compiler;

static size_t move_cost(const move *m) {
  enum { CALL = 200, SCALAR = 20 };
  if (m->kind == PIECES || m->kind == REPEATED_BITS)
    return CALL + m->count * SCALAR * (m->kind == PIECES ? 1 : 2);
  if (m->kind != SPLIT && m->kind != MERGE)
    return CALL + m->count / 2;
  const size_t columns = gfi_tile_is_dense(m->width) ? m->width : gfi_round_up(m->width, 16);
  return CALL + gfi_round_up(m->count, 64) * columns * 2;
}

/* The lowest code bit that a move reads when sending. */
static size_t first_read(const move *m) {
  if (m->kind == ZERO_PADDING || m->kind == ONE_PADDING)
    return SIZE_MAX;
  if (m->kind == RUN || m->kind == REPEATED_RUN || m->kind == MERGE)
    return m->code;
  size_t first = SIZE_MAX;
  for (size_t i = 0; i < (m->kind == SPLIT ? m->width : m->count); i++)
    first = GFI_MIN(first, m->offsets[m->kind == SPLIT ? i : 2 * i + 1]);
  return first;
}

static void emit(compiler *c, move m) {
  if (c->pass.count == c->capacity) {
    move *grown = GFI_NEW(&c->temporary, move, 2 * c->capacity + 64);
    if (!grown) {
      c->failed = true;
      return;
    }
    if (c->capacity)
      memcpy(grown, c->moves, c->capacity * sizeof *grown);
    c->moves = grown;
    c->capacity = 2 * c->capacity + 64;
  }
  c->moves[c->pass.count++] = m;
  c->pass.cost += move_cost(&m);
  c->open -= m.count * GFI_MAX(m.width, 1);
}

static uint32_t *new_offsets(compiler *c, size_t count) {
  uint32_t *offsets = GFI_NEW(c->arena, uint32_t, count);
  c->failed |= !offsets;
  return offsets;
}

static size_t run_length(const int32_t *map, size_t at, size_t count) {
  const int32_t step = map[at] >= 0;
  size_t end = at + 1;
  while (end < count && map[end] == map[end - 1] + step)
    end++;
  return end - at;
}

static void take(int32_t *map, int32_t *inverse, size_t at, size_t count) {
  for (size_t i = at; i < at + count; i++) {
    if (inverse)
      inverse[map[i]] = TAKEN;
    map[i] = TAKEN;
  }
}

/* Whether this sent bit and the next look like the first two columns of a SPLIT tile. */
static bool begins_tile(const compiler *c, size_t at) {
  const size_t code = (size_t)c->first[at];
  if (code + 1 == c->code_bits || c->inverse[code + 1] <= (int64_t)at + 1)
    return false;
  const size_t below = (size_t)c->inverse[code + 1];
  return below + 1 < c->sent_bits && c->first[at + 1] >= 0 &&
         c->first[below + 1] == c->first[at + 1] + 1;
}

static void find_runs(compiler *c, int32_t *map, int32_t *inverse, move_kind kind) {
  for (size_t at = 0, length; c->open && at < c->sent_bits; at += length) {
    length = run_length(map, at, c->sent_bits);
    /* A tile without its first bit, such as DVB's parity, would leave a whole row of pieces. */
    if (kind == RUN && length > MAX_PIECE && map[at] >= 0 && begins_tile(c, at + length - 1))
      length--;
    if (map[at] >= 0 && length > MAX_PIECE)
      emit(c, (move){.kind = kind, .sent = at, .code = map[at], .count = length});
    else if (map[at] == GFI_PAD_ZERO || map[at] == GFI_PAD_ONE)
      emit(c, (move){.kind = map[at] == GFI_PAD_ZERO ? ZERO_PADDING : ONE_PADDING,
                     .sent = at,
                     .count = length});
    else
      continue;
    take(map, inverse, at, length);
  }
}

/* Finds transpositions. A tile is a stretch of `map` in which each entry is one more than the entry
 * a row before it. */
static void find_tiles(compiler *c, int32_t *map, size_t count, int32_t *inverse,
                       size_t inverse_count, move_kind kind) {
  for (size_t at = 0; c->open && at < count; at++) {
    if (map[at] < 0 || (size_t)map[at] + 1 == inverse_count)
      continue;
    const int64_t distance = inverse[map[at] + 1] - (int64_t)at;
    if (distance < 1)
      continue;
    const size_t columns = (size_t)distance;
    size_t end = at;
    while (end + columns < count && map[end] >= 0 && map[end + columns] == map[end] + 1)
      end++;
    const size_t rows = (end - at) / columns + 1;
    if (rows < MIN_ROWS || columns == 1) {
      at = end - 1;
      continue;
    }
    uint32_t *starts = new_offsets(c, columns);
    if (!starts)
      return;
    memcpy(starts, map + at, columns * sizeof *starts);
    emit(c, (move){kind, at, at, rows, columns, starts});
    take(map, inverse, at, rows * columns);
  }
}

/* Covers the rest of `map` with short copies: one move for each length of run, up to `widest`. */
static void find_pieces(compiler *c, const int32_t *map, size_t widest, move_kind kind) {
  if (!c->open)
    return;
  size_t counts[MAX_PIECE + 1] = {0};
  uint32_t *next[MAX_PIECE + 1] = {0};
  for (size_t at = 0, width; at < c->sent_bits; at += width) {
    width = run_length(map, at, GFI_MIN(at + widest, c->sent_bits));
    counts[width] += map[at] >= 0;
  }
  for (size_t width = 1; width <= widest; width++)
    if (counts[width]) {
      next[width] = new_offsets(c, 2 * counts[width]);
      emit(c, (move){kind, 0, 0, counts[width], width, next[width]});
      c->pass.raw = true;
    }
  for (size_t at = 0, width; at < c->sent_bits; at += width) {
    width = run_length(map, at, GFI_MIN(at + widest, c->sent_bits));
    if (map[at] >= 0 && next[width]) {
      *next[width]++ = (uint32_t)at;
      *next[width]++ = (uint32_t)map[at];
    }
  }
}

/* Moves that write a code bit come before those that add to it. */
static void find_moves(compiler *c, const int32_t *source) {
  for (size_t i = 0; i < c->code_bits; i++)
    c->inverse[i] = TAKEN;
  for (size_t i = 0; i < c->sent_bits; i++) {
    const bool first = source[i] >= 0 && c->inverse[source[i]] == TAKEN;
    if (first)
      c->inverse[source[i]] = (int32_t)i;
    c->first[i] = first ? source[i] : TAKEN;
    c->later[i] = first ? TAKEN : source[i];
  }
  find_runs(c, c->first, c->inverse, RUN);
  find_tiles(c, c->first, c->sent_bits, c->inverse, c->code_bits, SPLIT);
  find_tiles(c, c->inverse, c->code_bits, c->first, c->sent_bits, MERGE);
  find_pieces(c, c->first, MAX_PIECE, PIECES);
  find_runs(c, c->later, NULL, REPEATED_RUN);
  find_pieces(c, c->later, 1, REPEATED_BITS);
}

bool gfi_pass_compile(gfi_pass *pass, gfi_arena *arena, const int32_t *source, size_t sent_bits,
                      size_t code_bits) {
  compiler c = {.arena = arena, .sent_bits = sent_bits, .code_bits = code_bits, .open = sent_bits};
  c.first = GFI_NEW(&c.temporary, int32_t, 2 * sent_bits + code_bits);
  if (!c.first)
    return false;
  c.later = c.first + sent_bits;
  c.inverse = c.later + sent_bits;
  find_moves(&c, source);
  move *moves = GFI_NEW(arena, move, c.pass.count);
  if (moves && c.moves)
    memcpy(moves, c.moves, c.pass.count * sizeof *moves);
  *pass = c.pass;
  pass->moves = moves;
  pass->unpacked_from = code_bits;
  for (size_t i = 0; c.moves && !c.failed && i < pass->count; i++)
    if (!is_whole_bytes(&c.moves[i]))
      pass->unpacked_from = GFI_MIN(pass->unpacked_from, first_read(&c.moves[i]));
  gfi_arena_free(&c.temporary);
  return moves && !c.failed;
}

size_t gfi_pass_remove_prefix(gfi_pass *pass) {
  const move *first = pass->moves;
  if (!pass->count || !is_whole_bytes(first) || first->sent || first->code)
    return 0;
  pass->moves++;
  pass->count--;
  return first->count / 8;
}

/* ---- Running ---- */

/* Two overlapping copies of `size` bytes cover any width up to twice that. */
GFI_INLINE void copy_each(int8_t *to, const int8_t *from, const move *m, bool sending, size_t size,
                          bool twice) {
  const uint32_t *const end = m->offsets + 2 * m->count;
  const size_t second = m->width - size;
  GFI_UNROLL(4)
  for (const uint32_t *pair = m->offsets; pair < end; pair += 2) {
    int8_t *out = to + pair[!sending];
    const int8_t *in = from + pair[sending];
    memcpy(out, in, size);
    if (twice)
      memcpy(out + second, in + second, size);
  }
}

GFI_INLINE void copy_pieces(int8_t *to, const int8_t *from, const move *m, bool sending) {
  if (m->width == 1)
    copy_each(to, from, m, sending, 1, false);
  else if (m->width == 2)
    copy_each(to, from, m, sending, 2, false);
  else if (m->width == 3)
    copy_each(to, from, m, sending, 2, true);
  else if (m->width == 4)
    copy_each(to, from, m, sending, 4, false);
  else if (m->width <= 8)
    copy_each(to, from, m, sending, 4, true);
  else
    copy_each(to, from, m, sending, 8, true);
}

static void add_bits(int8_t *code, const int8_t *sent, const move *m) {
  for (size_t i = 0; i < m->count; i++) {
    int8_t *llr = code + m->offsets[2 * i + 1];
    const int sum = *llr + sent[m->offsets[2 * i]];
    *llr = gfi_limit_llr(sum);
  }
}

void gfi_pass_deinterleave(const gfi_pass *pass, gfi_isa isa, const int8_t *sent, int8_t *code) {
  for (size_t i = 0; i < pass->count; i++) {
    const move *m = &pass->moves[i];
    const gfi_tile tile = {m->count, m->width, m->offsets};
    switch (m->kind) {
    case RUN:
      GFI_KERNEL(permute, isa, copy)(code + m->code, sent + m->sent, m->count);
      break;
    case REPEATED_RUN:
      GFI_KERNEL(permute, isa, add)(code + m->code, sent + m->sent, m->count);
      break;
    case SPLIT:
      GFI_KERNEL(permute, isa, split)(code, sent + m->sent, &tile);
      break;
    case MERGE:
      GFI_KERNEL(permute, isa, merge)(code + m->code, sent, &tile);
      break;
    case PIECES:
      copy_pieces(code, sent, m, false);
      break;
    case REPEATED_BITS:
      add_bits(code, sent, m);
      break;
    case ZERO_PADDING:
    case ONE_PADDING:
      break;
    }
  }
}

void gfi_pass_interleave(const gfi_pass *pass, gfi_isa isa, const uint8_t *packed,
                         const int8_t *code, int8_t *sent) {
  for (size_t i = 0; i < pass->count; i++) {
    const move *m = &pass->moves[i];
    const gfi_tile tile = {m->count, m->width, m->offsets};
    switch (m->kind) {
    case RUN:
    case REPEATED_RUN:
      if (packed && is_whole_bytes(m))
        GFI_KERNEL(permute, isa, unpack)(sent + m->sent, packed + m->code / 8, m->count / 8);
      else
        GFI_KERNEL(permute, isa, copy)(sent + m->sent, code + m->code, m->count);
      break;
    case SPLIT:
      GFI_KERNEL(permute, isa, merge)(sent + m->sent, code, &tile);
      break;
    case MERGE:
      GFI_KERNEL(permute, isa, split)(sent, code + m->code, &tile);
      break;
    case PIECES:
    case REPEATED_BITS:
      copy_pieces(sent, code, m, true);
      break;
    case ZERO_PADDING:
    case ONE_PADDING:
      memset(sent + m->sent, m->kind == ZERO_PADDING ? 127 : -127, m->count);
      break;
    }
  }
}
