/* Kernels of the turbo decoder: max-log-MAP over the 8-state code, in 64 lanes of bytes.
 *
 * A lane holds one window of a block's trellis, and a row holds one step of every lane. Metrics are
 * unsigned costs: a branch pays |LLR| for each of its bits that goes against its LLR. Sums saturate
 * at 255, which only makes a very unlikely path a little less so. That is why these 8 bits show no
 * error floor, where signed metrics that clip at both ends do.
 *
 * `lanes` has a bit for each lane that matters. Others may or may not be computed. */
#ifndef GFI_KERNELS_TURBO_H
#define GFI_KERNELS_TURBO_H

#include "kernels/table.h"

enum {
  GFI_TURBO_LANES = 64,
  GFI_TURBO_STATES = 8,
  GFI_TURBO_CHANNEL_CAP = 48, /* keeps a branch's cost, with a prior of 128, inside a byte */
  GFI_TURBO_NORMALIZE = 4     /* steps between subtractions of the minimum cost */
};

/* A state is the cells a, b, c, with the newest highest. A branch's label is its input bit, plus 2
 * for the parity 1 + D + D^3, plus 4 for the parity 1 + D + D^2 + D^3. */
GFI_INLINE unsigned gfi_turbo_next(unsigned state, unsigned input) {
  return ((input ^ state >> 1 ^ state) & 1) << 2 | state >> 1;
}
GFI_INLINE unsigned gfi_turbo_label(unsigned state, unsigned input, size_t parities) {
  const unsigned first = (input ^ state >> 2 ^ state >> 1) & 1, second = (input ^ state >> 2) & 1;
  return input | first << 1 | (parities == 2 ? second << 2 : 0);
}

/* `sixteenths` / 16 of a low nibble. Ties round so that LLRs of either sign scale alike. */
GFI_INLINE int gfi_turbo_scale_nibble(int nibble, int sixteenths) {
  return (nibble * sixteenths + 7 + (nibble > 8)) / 16;
}

typedef int8_t gfi_turbo_row[GFI_TURBO_LANES];
typedef struct gfi_turbo_costs {
  uint8_t of[GFI_TURBO_STATES][GFI_TURBO_LANES];
} gfi_turbo_costs;

/* One constituent decoder. All rows are arena memory. */
typedef struct gfi_turbo_pass {
  /* Forward costs before the first step, and backward costs after the last. */
  gfi_turbo_costs start, end;
  /* What `decode` leaves for the next `train`: forward costs `training` steps before the end, and
   * backward costs `training` steps after the start. */
  gfi_turbo_costs forward_seed, backward_seed;
  uint8_t weakest[GFI_TURBO_LANES]; /* each lane's least |posterior| */

  size_t steps, training; /* 1 <= training <= steps */
  size_t parities;        /* 1 or 2 */
  int sixteenths;         /* the extrinsic scale, at most 16 */
  gfi_turbo_row *systematic, *parity[2];
  gfi_turbo_row *prior;      /* systematic + the other decoder's scaled extrinsic LLR */
  gfi_turbo_row *next_prior; /* the same, for the other decoder */
  gfi_turbo_row *posterior;
  gfi_turbo_costs *backward; /* scratch, one per step */
} gfi_turbo_pass;

/* Where each byte of some rows comes from. */
typedef struct gfi_turbo_shuffle {
  size_t rows;
  const uint16_t *source; /* row * 64 + lane, for each byte */
  /* The same in two parts, where each row comes from one row as with LTE's interleaver; or NULL. */
  const uint16_t *source_row;
  const uint8_t *source_lane;
} gfi_turbo_shuffle;

typedef struct gfi_turbo_kernels {
  /* Runs each lane from its seeds to its own ends. Leaves the forward costs after the last step in
   * `start` and the backward costs before the first in `end`: they belong to its neighbours. */
  void (*train)(gfi_turbo_pass *pass, uint64_t lanes);
  void (*decode)(gfi_turbo_pass *pass, uint64_t lanes);

  void (*shuffle)(gfi_turbo_row *to, const int8_t *from, const gfi_turbo_shuffle *shuffle,
                  uint64_t lanes);

  /* Transposes between 64 runs of `count` >= 16 bytes, back to back, and rows. On the way in, byte
   * i of each run goes to row place[i], limited to GFI_TURBO_CHANNEL_CAP. */
  void (*to_rows)(gfi_turbo_row *rows, const uint16_t *place, const int8_t *runs, size_t count,
                  uint64_t lanes);
  void (*from_rows)(int8_t *runs, const int8_t *rows, size_t count, uint64_t lanes);

  /* Adds up, for each lane, the rows in which the signs differ. */
  void (*count_changes)(uint16_t *changes, const int8_t *before, const int8_t *after, size_t rows);
} gfi_turbo_kernels;

GFI_DECLARE_KERNELS(turbo);

#endif
