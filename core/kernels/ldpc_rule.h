/* The arithmetic of the LDPC decoder, which every back end follows bit for bit.
 *
 * All values are int8 LLRs in steps of 1/4. Each variable node has a posterior, and each edge keeps
 * its last check-to-variable message, c2v. A check node is updated as follows; + and - saturate.
 *
 *     v2c = posterior - c2v         the variable-to-check message of each edge
 *     min1, min2, min3              the three smallest |v2c|, each at most `cap`
 *     c2v_min_edge, c2v_other_edges the magnitudes that the rule makes of them
 *     posterior = v2c + magnitude, with the sign of the product of the other edges' v2c
 *     c2v = posterior - v2c         what saturation let through, so that it can be taken out again
 *
 * GFEC_RULE_FAST is offset min-sum: the magnitudes are min2 - offset and min1 - offset.
 * GFEC_RULE_BEST is lambda-min with three minima, where [+] is the box-plus of sum-product:
 *
 *     c2v_min_edge    = limit(min2 [+] (min3 - offset))
 *     c2v_other_edges = limit(min1 [+] (min2 [+] (min3 - offset)))
 *
 * limit(x) halves what x has above `knee`, rounding up. Magnitudes never fall below 0.
 * kernels/soft_output.h turns a posterior into soft output. */
#ifndef GFI_KERNELS_LDPC_RULE_H
#define GFI_KERNELS_LDPC_RULE_H

#include "base/base.h"

/* One rule keeps the decoder stable for every code: input < message <= 127 / 3.
 *
 * A check that opposes a saturated posterior lowers it by one message, and the other checks then
 * take their own message out of it. What remains must still be a whole message, or the messages of
 * a converged frame shrink and the frame falls apart. An input is limited to less than a saturated
 * check sends, so that even a variable node of degree 1 can be outvoted. */
enum { GFI_LDPC_MAX_MESSAGE = INT8_MAX / 3, GFI_LDPC_MAX_INPUT = 32 };

/* Where a check keeps opposing a saturated posterior, v2c saturates too, and the posterior loses
 * that much in every iteration. The other checks make it up until their whole messages are in it;
 * when those then fall, it changes sign. So the stored c2v of posteriors beyond
 * GFI_LDPC_NEARLY_SATURATED are reset to 0 at intervals. The loss takes time to add up, and most
 * frames end before the first reset. */
enum {
  GFI_LDPC_NEARLY_SATURATED = INT8_MAX - GFI_LDPC_MAX_MESSAGE,
  GFI_LDPC_FIRST_RESET = 10, /* complete iterations */
  GFI_LDPC_RESET_INTERVAL = 5
};

/* round(4 ln(1 + exp(-i / 4))). a [+] b = min(a, b) + correction[a + b] - correction[|a - b|]. */
#define GFI_LDPC_CORRECTION 3, 2, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0

/* The constants of one layer. `cap` is what limit() takes to GFI_LDPC_MAX_MESSAGE. */
typedef struct gfi_ldpc_rule {
  uint8_t offset, knee, cap;
} gfi_ldpc_rule;

/* Both rules leave out the edges beyond the minima, and so overestimate: the more, the larger the
 * check. A variable node then adds up as many of these errors as it has edges. So the offset grows
 * by one step for each doubling of check degree times mean variable degree, from 24 on.
 *
 * Above degree 5, messages approach their maximum slowly. That gives a trapping set time to
 * dissolve before the frame around it saturates. Smaller checks form the long chains of low-rate
 * codes, which need large messages early. So does DVB's accumulator, and there the BCH code
 * corrects what a trapping set leaves. */
static inline gfi_ldpc_rule gfi_ldpc_rule_for(gfec_rule rule, size_t check_degree, size_t edges,
                                              size_t variable_nodes, bool has_accumulator) {
  enum { SMALL_CHECK = 5, FIRST_STEP = 24, MAX_OFFSET = 5 };
  const bool small = check_degree <= SMALL_CHECK;
  int offset = 0;
  while (offset < MAX_OFFSET &&
         (uint64_t)check_degree * edges >= (uint64_t)variable_nodes * FIRST_STEP << offset)
    offset++;
  if (rule == GFEC_RULE_FAST)
    offset = small ? 1 : GFI_MAX(offset, 2);
  const bool slow = rule == GFEC_RULE_BEST && !small && !has_accumulator;
  const int knee = GFI_LDPC_MAX_MESSAGE / (slow ? 2 : 1);
  return (gfi_ldpc_rule){(uint8_t)offset, (uint8_t)knee,
                         (uint8_t)(2 * GFI_LDPC_MAX_MESSAGE - knee)};
}

#endif
