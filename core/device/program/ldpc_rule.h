/* The check node update of kernels/ldpc_rule.h, for four checks at once.
 *
 * The work for each edge is done on pairs of 16-bit values: bytes 0 and 2 of a word, and bytes 1
 * and 3. In CUDA a pair is a half2. A byte with a zero above it is a subnormal half, so sums are
 * exact, magnitude and negation cost nothing, and an addition can clamp at 0. The work for each
 * check is done on four bytes, which stay below 128 there. */

#define BOTH(value) ((value)*0x00010001U)
#define EACH_HALF(h) UNROLL for (unsigned(h) = 0; (h) < 2; (h)++)

/* Four values, as two pairs. */
typedef struct pairs {
  unsigned two[2];
} pairs;

DEVICE unsigned word_of(pairs bytes) { return bytes.two[0] + 256 * bytes.two[1]; }

/* Not yet saturated, which changes neither its sign nor a minimum below the cap. */
DEVICE pairs v2c_of(unsigned posteriors, unsigned messages) {
  pairs v2c;
  EACH_HALF(h) v2c.two[h] = pair_sub(pair_of(posteriors, h), pair_of(messages, h));
  return v2c;
}

/* ---- The three smallest magnitudes, and the product of the signs ---- */

typedef struct minima {
  pairs min1, min2, min3, signs;
} minima;

DEVICE minima first_three(pairs a, pairs b, pairs c, unsigned cap) {
  minima m;
  EACH_HALF(h) {
    const unsigned x = pair_abs(a.two[h]), y = pair_abs(b.two[h]);
    const unsigned z = pair_min(pair_abs(c.two[h]), cap);
    const unsigned low = pair_min(x, y), high = pair_min(pair_max(x, y), cap);
    m.min1.two[h] = pair_min(low, z);
    m.min2.two[h] = pair_min(pair_max(low, z), high);
    m.min3.two[h] = pair_max(high, z);
    m.signs.two[h] = a.two[h] ^ b.two[h] ^ c.two[h];
  }
  return m;
}

DEVICE void take_one(minima *m, pairs v2c) {
  EACH_HALF(h) {
    const unsigned x = pair_abs(v2c.two[h]);
    m->min3.two[h] = pair_min(m->min3.two[h], pair_max(m->min2.two[h], x));
    m->min2.two[h] = pair_min(m->min2.two[h], pair_max(m->min1.two[h], x));
    m->min1.two[h] = pair_min(m->min1.two[h], x);
    m->signs.two[h] ^= v2c.two[h];
  }
}

/* An odd-even merge: eight comparisons where two single steps take ten. */
DEVICE void take_two(minima *m, pairs a, pairs b) {
  EACH_HALF(h) {
    const unsigned x = pair_abs(a.two[h]), y = pair_abs(b.two[h]), low = pair_min(x, y);
    const unsigned u = pair_max(m->min1.two[h], low);
    const unsigned v = pair_min(m->min2.two[h], pair_max(x, y));
    m->min1.two[h] = pair_min(m->min1.two[h], low);
    m->min2.two[h] = pair_min(u, v);
    m->min3.two[h] = pair_min(m->min3.two[h], pair_max(u, v));
    m->signs.two[h] ^= a.two[h] ^ b.two[h];
  }
}

/* ---- The magnitudes that a check sends ---- */

/* 1 in each byte where `step` lies in (difference, sum]. */
DEVICE unsigned passes(unsigned difference, unsigned sum, unsigned step) {
  const unsigned lift = EVERY_BYTE(128 - step);
  return ((sum + lift) & ~(difference + lift) & SIGN_BITS) >> 7;
}

/* GFI_LDPC_CORRECTION falls by one at 1, at 4 and at 9. */
DEVICE unsigned box_plus(unsigned a, unsigned b) {
  const unsigned difference = bytes_distance(a, b), sum = a + b;
  return ((sum - difference) >> 1) -
         (passes(difference, sum, 1) + passes(difference, sum, 4) + passes(difference, sum, 9));
}

DEVICE unsigned limit(unsigned sizes, unsigned knee_lift) {
  const unsigned lifted = sizes + knee_lift;
  return sizes - ((lifted & bytes_negative(lifted) & EVERY_BYTE(0x7E)) >> 1);
}

DEVICE unsigned reduced(pairs sizes, unsigned offset) {
  EACH_HALF(h) sizes.two[h] = pair_floored_sum(sizes.two[h], pair_neg(offset));
  return word_of(sizes);
}

/* With the product of all signs. The edge that has `min1` gets `other_edges` plus `extra`. */
typedef struct replies {
  pairs min1, other_edges, extra;
} replies;

DEVICE replies replies_of(const minima *m, const gfi_device_layer *layer, bool best_rule) {
  unsigned c2v_min_edge, c2v_other_edges;
  if (best_rule) {
    const unsigned without_min1 = box_plus(word_of(m->min2), reduced(m->min3, layer->offset));
    c2v_min_edge = limit(without_min1, layer->knee_lift);
    c2v_other_edges = limit(box_plus(word_of(m->min1), without_min1), layer->knee_lift);
  } else {
    c2v_min_edge = reduced(m->min2, layer->offset);
    c2v_other_edges = reduced(m->min1, layer->offset);
  }
  replies r;
  r.min1 = m->min1;
  EACH_HALF(h) {
    const unsigned signs = m->signs.two[h];
    r.other_edges.two[h] = pair_flip(pair_of(c2v_other_edges, h), signs);
    r.extra.two[h] = pair_sub(pair_flip(pair_of(c2v_min_edge, h), signs), r.other_edges.two[h]);
  }
  return r;
}

/* Returns an edge's new posteriors, and gives its new messages. Each saturation is two additions
 * that clamp at 0, the second of them counting down from 255. */
DEVICE unsigned reply(const replies *r, pairs v2c, unsigned *messages) {
  pairs headroom, posterior; /* 127 minus the saturated v2c; the posterior plus 128 */
  EACH_HALF(h) {
    const unsigned x = v2c.two[h];
    const unsigned c2v = pair_flip(
        pair_add_where_equal(r->other_edges.two[h], r->extra.two[h], pair_abs(x), r->min1.two[h]),
        x);
    headroom.two[h] = pair_floored_sum(pair_neg(pair_floored_sum(x, BOTH(128))), BOTH(255));
    const unsigned left = pair_floored_sum(pair_neg(c2v), headroom.two[h]);
    posterior.two[h] = pair_floored_sum(pair_neg(left), BOTH(255));
  }
  *messages = word_of(posterior) + word_of(headroom) - EVERY_BYTE(127);
  return word_of(posterior);
}
