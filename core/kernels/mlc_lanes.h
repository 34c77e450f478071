/* The arithmetic of the multilevel mapper and soft demappers, for one lane or a vector of them.
 *
 * The including file has kernels/mlc.h, or is a GPU's, and defines the types `reals`, `integers`
 * and `words` (unsigned), and these functions: minimum, maximum, magnitude, fused (a b + c), pick
 * (by a comparison), to_reals, to_integers (the nearest), bits_of (a real), and flip_sign (a real's
 * sign, by a word's top bit). */
#ifndef GFI_MLC_LANES_H
#define GFI_MLC_LANES_H

#define MAX_AMPLITUDE 64.0F /* x is limited to this, so that an LLR fits 32 bits */
#define JACOBIAN_ROOT 1.632F
#define JACOBIAN_SLOPE 0.1133F
#define IMPOSSIBLE 0x1p60F /* a cost */

/* What is known about one axis of a symbol. */
typedef struct axis {
  reals x, prior;
  integers label;
} axis;

GFI_INLINE reals all(float value) {
  const reals zero = {0};
  return value - zero;
}

/* `value` is not NaN. */
GFI_INLINE reals scale_and_limit(reals value, float scale) {
  return maximum(minimum(value * scale, all(MAX_AMPLITUDE)), all(-MAX_AMPLITUDE));
}

GFI_INLINE integers fixed_point(reals x) {
  return to_integers(x * (float)(1 << GFI_MLC_FINE_BITS));
}

/* From that to position steps, rounded down. */
#define POSITION_SHIFT(cross) (GFI_MLC_FINE_BITS - ((cross) ? 4 : 3))

GFI_INLINE integers position_of(reals x, bool cross) {
  return fixed_point(x) >> POSITION_SHIFT(cross);
}

/* The Jacobian logarithm's correction term in LLR steps, 4 ln(1 + exp(-gap / 4)), within 0.14.
 * `gap` >= 0 is the difference between two costs. */
GFI_INLINE reals jacobian_term(reals gap) {
  const reals near = maximum(fused(gap, all(-JACOBIAN_SLOPE), all(JACOBIAN_ROOT)), all(0));
  return near * near;
}

/* The cost (negative log-likelihood) of two points together. */
GFI_INLINE reals min_star(reals a, reals b) {
  return minimum(a, b) - jacobian_term(magnitude(a - b));
}

/* On a square QAM, from the three nearest amplitudes. `offset` is from the boundary between the
 * nearest two. The third adds jacobian_term(2 w - 4 w |offset|), which here never starts above 0,
 * so that the LLR fades with the weight. */
GFI_INLINE reals square_boundary_llr(reals offset, reals weight, integers has_third) {
  const reals start = minimum(JACOBIAN_ROOT - 2 * JACOBIAN_SLOPE * weight, all(0));
  const reals root = maximum(fused(4 * JACOBIAN_SLOPE * weight, magnitude(offset), start), all(0));
  const reals third = pick(has_third, flip_sign(root, bits_of(offset)), all(0));
  return fused(third, root, -2 * weight * offset);
}

/* On the cross, from the four nearest. The outermost amplitude lacks the corner, and so a share of
 * the other axis' likelihood. */
GFI_INLINE reals cross_boundary_llr(reals offset, reals boundary, reals other_size, reals weight) {
  const reals twice = weight + weight, corner = fused(twice, other_size, -2 * twice);
  const reals penalty = maximum(corner, all(0)) + jacobian_term(magnitude(corner));
  const reals inner = weight * offset, outer = pick(boundary == 2, penalty, all(0)) - inner;
  const reals farther = pick(boundary == 2, all(IMPOSSIBLE), pick(boundary == 1, penalty, all(0)));
  const reals llr = min_star(outer, fused(inner, all(3), twice)) -
                    min_star(inner, fused(inner, all(-3), twice) + farther);
  return llr * minimum(weight * 0.25F, all(1));
}

/* The LLR of label bit 0. Folding the axis at 0 swaps the bit's values, and so does each step
 * outwards. A boundary LLR is in favour of the amplitude just inside the nearest boundary. */
GFI_INLINE reals first_llr(reals x, reals other, reals weight, unsigned amplitudes, bool cross) {
  const float last = (float)amplitudes / 2 - 1;
  /* The sum is rounded to a whole number, and its last bit is label bit 0 of that amplitude. */
  const float shifter = 0x1p23F + last;
  const reals size = magnitude(x), shifted = minimum(size, all(last)) + shifter;
  const reals boundary = shifted - shifter;
  const reals llr = cross ? cross_boundary_llr(size - boundary, boundary, magnitude(other), weight)
                          : square_boundary_llr(size - boundary, weight, size < last);
  return flip_sign(llr, bits_of(x) ^ bits_of(shifted) << 31);
}

/* The amplitude on one axis of the cross. Each class of level 1 is a 3 x 3 grid without a corner.
 * With b2 = 1, b3 and b4 number the edges. With b2 = 0 they name a corner, and the centre stands in
 * for the missing one. */
GFI_INLINE integers cross_amplitude(integers own, integers other, integers is_q) {
  const integers on_edge = ~((own ^ other) >> 2 ^ is_q);
  const integers on_corner = (own ^ own >> 2) | (other ^ other >> 2);
  const integers off_centre = ((own >> 1 & on_edge) | (~own >> 1 & on_corner)) & 1;
  return (own & 1) | (off_centre ^ 1) << 1 | (off_centre << 2 & own);
}

GFI_INLINE reals centred(integers amplitude, unsigned amplitudes) {
  return to_reals(amplitude) - (float)(amplitudes - 1) / 2;
}

GFI_INLINE reals cost_on(const axis *on, integers amplitude, reals weight, unsigned amplitudes) {
  const reals distance = on->x - centred(amplitude, amplitudes);
  return weight * distance * distance + on->prior * to_reals(amplitude & 1);
}

/* The next larger number whose bits are all in `mask`, or 0 after the last. */
GFI_INLINE int next_subset(int subset, int mask) { return (subset - mask) & mask; }

/* The cost of a label on one axis of the cross, over all that the other axis may hold. */
GFI_INLINE reals cross_cost(const axis *own, const axis *other, integers is_q, int guess,
                            int unknown, reals weight) {
  const integers label = (own->label & ~unknown) | guess;
  reals cost = all(IMPOSSIBLE);
  int other_guess = 0;
  do {
    const integers other_label = (other->label & ~unknown) | other_guess | (guess & 2);
    const integers here = cross_amplitude(label, other_label, is_q);
    const integers there = cross_amplitude(other_label, label, is_q ^ 1);
    cost = min_star(cost, cost_on(own, here, weight, GFI_MLC_CROSS) +
                              cost_on(other, there, weight, GFI_MLC_CROSS));
    other_guess = next_subset(other_guess, unknown & ~2);
  } while (other_guess);
  return cost;
}

GFI_INLINE reals soft_llr(const axis *own, const axis *other, integers is_q, reals weight,
                          unsigned amplitudes, const gfi_mlc_query *query) {
  const int unknown = (int)query->unknown;
  reals costs[2] = {all(IMPOSSIBLE), all(IMPOSSIBLE)};
  int guess = 0;
  do {
    const reals cost = amplitudes == GFI_MLC_CROSS
                           ? cross_cost(own, other, is_q, guess, unknown, weight)
                           : cost_on(own, (own->label & ~unknown) | guess, weight, amplitudes);
    const int value = guess >> query->level & 1;
    costs[value] = min_star(costs[value], cost);
    guess = next_subset(guess, unknown);
  } while (guess);
  return maximum(minimum(costs[1] - costs[0], all(127)), all(-127));
}

#endif
