/* The symbol clock, from the two edges of the spectrum (after Godard). They carry the same data, a
 * symbol rate apart, so the product of one with the conjugate of the other turns once a symbol and
 * points along the real axis at each symbol's centre. That needs no carrier phase and no feedback.
 */
#ifndef CLI_SYNC_EDGES_H
#define CLI_SYNC_EDGES_H

#include "stream/sync/bank.h"

enum { EDGE_PRODUCTS = 128 };

typedef struct edges {
  const vector_loops *loops;
  bank cosine, sine;
  size_t stride; /* samples from one product to the next */
  double sps;
  float back[2][EDGE_PRODUCTS],
      products[2][EDGE_PRODUCTS]; /* the first undoes the nominal clock's turn at each product */
} edges;

/* Call edges_free whatever it returns. */
bool edges_open(edges *detector, const vector_loops *loops, double sps, double rolloff);
void edges_free(edges *detector);

/* Makes up to EDGE_PRODUCTS `products`, centred on the samples first + k stride of `in`, without
 * the nominal turn since `first`. Their sum is at most as large as their energy. */
tallied edges_multiply(edges *detector, planes in, size_t first, size_t count);

#endif
