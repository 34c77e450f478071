#include "body/ofec_chase.h"

/* Logarithms add modulo 255. The sum may be 255 in place of 0. */
GFI_INLINE vu8 add_logs(vu8 a, vu8 b) { return a + b - (vu8)(a + b < a); }

GFI_INLINE vu8 two_errors(const gfi_ofec_tables *tables, vu8 s1, vu8 s3, vu8 *x) {
  const vu8 log1 = lookup_256(tables->log, s1), log3 = lookup_256(tables->log, s3);
  const vu8 ratio = add_logs(add_logs(~log1, ~log1), add_logs(~log1, log3));
  const vu8 y = lookup_256(tables->root_log, (ratio & (vu8)(ratio != 255)) | (vu8)(s3 == 0));
  *x = lookup_256(tables->exp, add_logs(y, log1));
  return (vu8)((y == GFI_OFEC_NONE) | (s1 == 0));
}

/* Between a bit's lane in its front word and in its back word. */
GFI_INLINE vi8 twist(vi8 lanes, size_t k) { return v_lookup(lanes, counting() ^ (int8_t)k); }

/* Keeps the compiler from regrouping long sums, whose terms it would then hold on the stack. */
#define KEEP_ORDER(a, b, c) __asm__("" : IN_VECTOR(a), IN_VECTOR(b), IN_VECTOR(c))

/* Sums over the zeros of a word, which gives the same, since all ones is a codeword. */
GFI_INLINE uint64_t syndromes_as(gfi_ofec_work *work, const gfi_ofec_tables *tables,
                                 const gfi_ofec_row *row, bool magnitudes) {
  uint64_t failing = 0;
  for (size_t at = 0; at < row->lanes; at += VEC_BYTES) {
    vi8 s1 = {0}, s3 = {0}, parity = {0};
    uint8_t *soft = (uint8_t *)work->soft + at;
    /* A position in every square at a time, so that the front halves share one twist. */
    GFI_UNROLL(1)
    for (size_t k = 0; k < 16; k++) {
      GFI_UNROLL(16)
      for (size_t b = 0; b < 16; b++) {
        const gfi_ofec_column *column = &tables->columns[16 * b + k];
        const vi8 stored = v_load(row->square[b] + k * GFI_OFEC_LANES + at);
        const vi8 llr = b < 8 ? twist(stored, k) : stored;
        s1 ^= unless_negative(llr, column->locator);
        s3 ^= unless_negative(llr, column->cube);
        parity ^= llr;
        if (magnitudes)
          v_store(soft + column->soft_offset, v_abs(llr));
        if (b % 2)
          KEEP_ORDER(s1, s3, parity);
      }
    }
    v_store(work->s1 + at, s1);
    v_store(work->s3 + at, s3);
    v_store(work->odd + at, parity < 0);
    failing |= v_signs(((s1 | s3) != 0) | parity) << at;
  }
  return failing & first_lanes(row->lanes);
}

static uint64_t syndromes(gfi_ofec_work *work, const gfi_ofec_tables *tables,
                          const gfi_ofec_row *row, bool magnitudes) {
  return magnitudes ? syndromes_as(work, tables, row, true)
                    : syndromes_as(work, tables, row, false);
}

static void update(const gfi_ofec_work *work, const gfi_ofec_row *row) {
  const size_t lanes = row->lanes;
  GFI_UNROLL(2)
  for (size_t half = 0; half < 2; half++)
    for (size_t b = 8 * half; b < 8 * half + 8; b++) {
      int8_t *square = row->square[b];
      const int8_t *base = row->base[b];
      for (size_t at = 0; at < lanes; at += VEC_BYTES) {
        GFI_UNROLL(16)
        for (size_t k = 0; k < 16; k++) {
          const size_t place = k * GFI_OFEC_LANES + at;
          const vi8 given = v_load(work->soft[16 * b + k] + at);
          const vi8 message = half ? given : twist(given, k);
          const vi8 signed_message =
              select_negative(v_load(square + place), (vi8) - (vu8)message, message);
          v_store(square + place, v_adds(v_load(base + place), signed_message));
        }
      }
    }
}

static size_t signs(uint64_t *bits, const int8_t *row, size_t lanes) {
  size_t changed = 0;
  for (size_t i = 0; i < GFI_OFEC_HALF; i++) {
    uint64_t now = 0;
    GFI_UNROLL(4)
    for (size_t at = 0; at < GFI_OFEC_LANES; at += VEC_BYTES)
      now |= v_signs(v_load(row + i * GFI_OFEC_LANES + at)) << at;
    now &= first_lanes(lanes);
    changed += (size_t)__builtin_popcountll(bits[i] ^ now);
    bits[i] = now;
  }
  return changed;
}

/* The interleaver permutes each square of one encoder on its own, and sends its 16 columns far
 * apart. Shuffling the columns, transposing, shuffling and transposing again undoes that. */
typedef struct square_shuffles {
  uint8_t split[16];       /* 16 bytes of the line, to 8 of one encoder and then 8 of another */
  uint8_t by_word[16][16]; /* each column, to the order of the words */
  uint8_t by_bit[16][16];  /* each word, from the order of the columns to that of its positions */
} square_shuffles;

static void make_shuffles(square_shuffles *s, unsigned encoders, unsigned symbol_bits) {
  const bool by_fours = encoders == 4 && symbol_bits == 4;
  for (unsigned r = 0; r < 16; r++) {
    s->split[r] = (uint8_t)(by_fours ? (r & 3) | (r & 4) << 1 | (r & 8) >> 1 : r);
    for (unsigned column = 0; column < 16; column++) {
      const unsigned word = (column - 2 * r - r / 8) % 16, bit = (column - r - r / 8) % 16;
      s->by_word[column][word] = (uint8_t)(r % 8 * 2 + r / 8); /* two turns, zipped */
      s->by_bit[word][word ^ bit] = (uint8_t)column;
    }
  }
}

/* The segments of a vector hold neighbouring squares of a block row. */
GFI_INLINE void deinterleave_squares(int8_t *to, const int8_t *from, size_t pairs, size_t side,
                                     const square_shuffles *s) {
  const size_t column_bytes = 1344 * pairs, turn_bytes = 32 * pairs;
  const size_t offsets[4] = {0, 16 * column_bytes, 32 * column_bytes, 48 * column_bytes};
  vi8 v[16];
  GFI_UNROLL(16)
  for (size_t i = 0; i < 16; i++) {
    const int8_t *column = from + i * column_bytes;
    const vi8 a = v_lookup(load_lanes(column, offsets), v_table(s->split)),
              b = v_lookup(load_lanes(column + turn_bytes, offsets), v_table(s->split));
    v[i] = v_lookup(side ? zip_high(a, b) : zip_low(a, b), v_table(s->by_word[i]));
  }
  transpose_segments(v);
  GFI_UNROLL(16)
  for (size_t i = 0; i < 16; i++)
    v[i] = v_lookup(v[i], v_table(s->by_bit[i]));
  transpose_segments(v);
  GFI_UNROLL(16)
  for (size_t i = 0; i < 16; i++)
    store_segments(to + i * GFI_OFEC_LANES, GFI_OFEC_SQUARE_BYTES, v[i]);
}

GFI_INLINE void deinterleave_as(int8_t *rows, const int8_t *line, size_t pairs,
                                const square_shuffles *s) {
  for (size_t square = 0; square < 8; square += SEGMENTS)
    for (size_t step = 0; step < GFI_OFEC_BLOCK_ROWS; step++)
      for (size_t piece = 0; piece < pairs; piece++) {
        const size_t row = step / 2 + step % 2 * 21;
        const int8_t *from =
            line + pairs * (square * 16 * 1344 + step / 2 * 64 + step % 2 * 16) + 16 * piece;
        int8_t *to = rows + row * GFI_OFEC_ROW_BYTES + square * GFI_OFEC_SQUARE_BYTES + 16 * piece;
        deinterleave_squares(to, from, pairs, 0, s);
        deinterleave_squares(to + 16 * pairs, from, pairs, 1, s);
      }
}

static void deinterleave(int8_t *rows, const int8_t *line, unsigned encoders,
                         unsigned symbol_bits) {
  square_shuffles shuffles;
  make_shuffles(&shuffles, encoders, symbol_bits);
  if (encoders == 4)
    deinterleave_as(rows, line, 2, &shuffles);
  else
    deinterleave_as(rows, line, 1, &shuffles);
}

const gfi_ofec_kernels GFI_TABLE(ofec) = {.syndromes = syndromes,
                                          .chase = chase,
                                          .update = update,
                                          .signs = signs,
                                          .deinterleave = deinterleave};
