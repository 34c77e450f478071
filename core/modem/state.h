/* What the modulator (modem.c) and the demodulator (demodulate.c) share. */
#ifndef GFI_MODEM_STATE_H
#define GFI_MODEM_STATE_H

#include "modem/geometry.h"
#include "modem/modem.h"

enum { GFI_CSI_CHUNK = 256 }; /* symbols that apply_csi takes at a time */

struct gfi_modem {
  const gfi_constellation *constellation;
  const gfi_permutation *permutation; /* between the planes and the code */
  size_t symbols;
  size_t planes, stride;
  bool quarter_turns, delay_q, is_part;
  float limit, max_weight;
};

struct gfi_modem_work {
  const gfi_modem *modem;
  gfi_isa isa;
  gfi_modem_kernels kernels;
  gfi_maxlog_kernels max_log;
  int8_t *planes;
  int8_t *label_planes; /* for a rotated QAM, when it is demapped as a point table */
  void *permutation_scratch, *point_scratch;
  float *symbols, *weights; /* a frame's, followed by zeros */
  float *gains, *snrs;      /* a chunk's */
  float *tail;              /* the last partial block of a received frame, followed by zeros */
  float *mapped_block;      /* a block, of which part is sent */
};

static inline size_t gfi_padded_symbols(size_t symbols) {
  return gfi_round_up(symbols, GFI_SYMBOL_BLOCK);
}

static inline bool gfi_modem_rotates(const gfi_modem *modem) {
  return modem->constellation->angle != 0 || modem->quarter_turns || modem->delay_q;
}

/* Rotates by `angle`, and odd symbols by `quarters` right angles more, which is -1, 0 or 1. */
gfi_rotation gfi_rotation_by(double angle, int quarters);

/* Estimates the channel and fills the work's symbols and weights, with the delay of Q and the
 * quarter turns undone. A rotated QAM stays rotated. */
void gfi_equalize_frame(gfi_modem_work *work, gfec_frame *frame);

#endif
