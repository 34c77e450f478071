/* The demapper of priors.h, with one symbol in each lane. Include scalar_lanes.h, or its vector
 * form, first. Likelihoods stay logarithms, and add by the Jacobian logarithm. */
#ifndef GFI_PRIORS_LANES_H
#define GFI_PRIORS_LANES_H

#include "kernels/priors.h"

/* ln(e^a + e^b) = max(a, b) + ln(1 + t), with t = e^-|a - b|. Here t is the 16th power of a short
 * series, and ln(1 + t) = 2 atanh(t / (2 + t)). Beyond a difference of 16 it is under 1e-6. */
GFI_INLINE lanes max_star(lanes a, lanes b) {
  const lanes larger = lanes_max(a, b), x = lanes_min(larger - lanes_min(a, b), same(16)) / -16;
  lanes t = 1 + x * (1 + x * (1 / 2.0F + x * (1 / 6.0F + x * (1 / 24.0F))));
  GFI_UNROLL(4)
  for (int i = 0; i < 4; i++)
    t *= t;
  const lanes s = t / (2 + t), u = s * s;
  return larger + s * (2 + u * (2 / 3.0F + u * (2 / 5.0F + u * (2 / 6.4F))));
}

/* Each label's log-prior, less that of the likeliest label. */
GFI_INLINE void label_priors(lanes *metrics, const lanes *priors, unsigned bits) {
  metrics[0] = same(0);
  for (unsigned b = 0; b < bits; b++) {
    const lanes zero = lanes_min(priors[b], same(0)), one = lanes_min(-priors[b], same(0));
    for (size_t label = (size_t)1 << b; label--;) {
      metrics[2 * label + 1] = metrics[label] + one;
      metrics[2 * label] = metrics[label] + zero;
    }
  }
}

/* The posterior LLR of the first of `bits` label bits. Leaves the metrics of the labels without it.
 */
GFI_INLINE lanes marginalise(lanes *metrics, unsigned bits) {
  const size_t half = (size_t)1 << (bits - 1);
  lanes zero = metrics[0], one = metrics[half];
  metrics[0] = max_star(zero, one);
  for (size_t p = 1; p < half; p++) {
    zero = max_star(zero, metrics[p]);
    one = max_star(one, metrics[p + half]);
    metrics[p] = max_star(metrics[p], metrics[p + half]);
  }
  return zero - one;
}

static void demap(gfi_prior_block *block, const float *points, unsigned bits, void *scratch) {
  lanes *metrics = scratch;
  for (size_t at = 0; at < GFI_SYMBOL_BLOCK; at += LANES) {
    lanes y[2], weight[2], priors[GFI_MAX_LABEL_BITS];
    for (size_t axis = 0; axis < 2; axis++) {
      memcpy(&y[axis], block->values[axis] + at, sizeof(lanes));
      memcpy(&weight[axis], block->weights[axis] + at, sizeof(lanes));
    }
    for (unsigned b = 0; b < bits; b++)
      memcpy(&priors[b], block->llrs[b] + at, sizeof(lanes));
    label_priors(metrics, priors, bits);
    for (size_t p = 0; p < (size_t)1 << bits; p++) {
      const lanes i = y[0] - points[2 * p], q = y[1] - points[2 * p + 1];
      metrics[p] -= weight[0] * i * i + weight[1] * q * q;
    }
    for (unsigned b = 0; b < bits; b++) {
      const lanes llr = marginalise(metrics, bits - b) - priors[b];
      const lanes extrinsic = lanes_if_zero(weight[0] + weight[1], same(0), llr);
      memcpy(block->llrs[b] + at, &extrinsic, sizeof extrinsic);
    }
  }
}

#endif
