#include "stream/sync/edges.h"

#include <math.h>

bool edges_open(edges *detector, const vector_loops *loops, double sps, double rolloff) {
  /* A Hann window of this length passes about the band in which the edges overlap. */
  const double length = 2.4 * sps / fmin(rolloff, 0.27);
  *detector = (edges){.loops = loops, .stride = (size_t)(0.48 * length), .sps = sps};
  if (!bank_empty(&detector->cosine, (size_t)length + 2) ||
      !bank_empty(&detector->sine, (size_t)length + 2))
    return false;
  for (size_t t = 0; t < detector->cosine.taps; t++) {
    const double time = (double)t - (double)bank_lead(&detector->cosine);
    const double hann = fabs(time) < length / 2 ? (1 + cos(TURN * time / length)) / length : 0;
    detector->cosine.rows[t] = (float)(hann * cos(TURN * time / sps / 2));
    detector->sine.rows[t] = (float)(hann * sin(TURN * time / sps / 2));
  }
  for (size_t k = 0; k < EDGE_PRODUCTS; k++) {
    const double angle = -TURN * (double)(k * detector->stride) / sps;
    detector->back[0][k] = (float)cos(angle);
    detector->back[1][k] = (float)sin(angle);
  }
  return true;
}

void edges_free(edges *detector) {
  bank_free(&detector->cosine);
  bank_free(&detector->sine);
}

/* The upper edge is a - j b and the lower a + j b, for the outputs a and b of the two filters. */
tallied edges_multiply(edges *detector, planes in, size_t first, size_t count) {
  float a[2 * EDGE_PRODUCTS], b[2 * EDGE_PRODUCTS];
  const double stride = (double)detector->stride;
  bank_apply(&detector->cosine, detector->loops, in, (double)first, stride, count, a);
  bank_apply(&detector->sine, detector->loops, in, (double)first, stride, count, b);
  for (; count % MAX_LANES; count++)
    a[2 * count] = a[2 * count + 1] = b[2 * count] = b[2 * count + 1] = 0;
  return detector->loops->beat(a, b, (planes){detector->back[0], detector->back[1]}, count,
                               (planes){detector->products[0], detector->products[1]});
}
