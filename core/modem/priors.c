/* Demapping with a-priori LLRs. The two axes of an unrotated square QAM are independent, so each is
 * demapped alone, as a table of points on the I axis. */
#include "modem/state.h"

#include "kernels/priors.h"

/* A table of points, and the bits of a symbol's label that it stands for. */
typedef struct point_table {
  const float *points;
  unsigned bits;
  unsigned first_axis, axes;
  unsigned label_bit[GFI_MAX_LABEL_BITS];
} point_table;

static point_table whole_table(const gfi_constellation *c) {
  point_table table = {.points = c->points, .bits = c->bits, .axes = 2};
  for (unsigned b = 0; b < c->bits; b++)
    table.label_bit[b] = b;
  return table;
}

static point_table axis_table(float *points, const gfi_square_qam *qam, unsigned axis,
                              const unsigned (*label_bit)[2]) {
  point_table table = {.points = points, .bits = qam->depth, .first_axis = axis, .axes = 1};
  size_t inverted = 0;
  for (unsigned d = 0; d < qam->depth; d++) {
    table.label_bit[d] = label_bit[d][axis];
    inverted = 2 * inverted + (qam->sign[d][axis] < 0);
  }
  for (size_t label = 0; label >> qam->depth == 0; label++) {
    points[2 * label] = qam->step * qam->levels[label ^ inverted];
    points[2 * label + 1] = 0;
  }
  return table;
}

static void demap_table(const gfi_modem_work *work, const point_table *table, float *llrs,
                        void *scratch) {
  const gfi_constellation *c = work->modem->constellation;
  const size_t symbols = work->modem->symbols, label_bits = c->bits;
  gfi_prior_block block = {0};
  for (size_t first = 0; first < symbols; first += GFI_SYMBOL_BLOCK) {
    const size_t count = GFI_MIN(symbols - first, GFI_SYMBOL_BLOCK);
    const float *y = work->symbols + 2 * first, *weights = work->weights + 2 * first;
    float *label = llrs + first * label_bits;
    for (size_t s = 0; s < count; s++) {
      const bool gap = y[2 * s] == 0 && y[2 * s + 1] == 0 && !c->has_origin;
      for (size_t axis = 0; axis < table->axes; axis++) {
        block.values[axis][s] = y[2 * s + table->first_axis + axis];
        block.weights[axis][s] = gap ? 0 : weights[2 * s + table->first_axis + axis];
      }
    }
    for (unsigned b = 0; b < table->bits; b++)
      for (size_t s = 0; s < GFI_SYMBOL_BLOCK; s++)
        block.llrs[b][s] = s < count ? label[s * label_bits + table->label_bit[b]] : 0;
    GFI_KERNEL(priors, work->isa, demap)(&block, table->points, table->bits, scratch);
    for (unsigned b = 0; b < table->bits; b++)
      for (size_t s = 0; s < count; s++)
        label[s * label_bits + table->label_bit[b]] = block.llrs[b][s];
  }
}

void gfi_demap_with_priors(gfi_modem_work *work, gfec_frame *frame, float *llrs) {
  const gfi_constellation *c = work->modem->constellation;
  gfi_equalize_frame(work, frame);
  if (!c->square || c->angle != 0) {
    const point_table table = whole_table(c);
    demap_table(work, &table, llrs, work->point_scratch);
    return;
  }
  _Alignas(64) char scratch[GFI_SCRATCH_PER_POINT << GFI_MAX_BIT_LEVELS];
  for (unsigned axis = 0; axis < 2; axis++) {
    float points[2 << GFI_MAX_BIT_LEVELS];
    const point_table table = axis_table(points, &c->qam, axis, c->label_bit);
    demap_table(work, &table, llrs, scratch);
  }
}
