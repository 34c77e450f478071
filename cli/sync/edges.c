#include "sync/edges.h"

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
  for (size_t k = 0; k < EDGE_PRODUCTS; k++)
    detector->back[k] = (float complex)cexp(-I * TURN * (double)(k * detector->stride) / sps);
  return true;
}

void edges_free(edges *detector) {
  bank_free(&detector->cosine);
  bank_free(&detector->sine);
}

/* The upper edge is a - j b and the lower a + j b, for the outputs a and b of the two filters. */
float edges_multiply(const edges *detector, planes in, size_t first, size_t count,
                     float complex *products) {
  float a[2 * (EDGE_PRODUCTS + 1)], b[2 * (EDGE_PRODUCTS + 1)], powers[EDGE_PRODUCTS], total = 0;
  const double stride = (double)detector->stride;
  bank_apply(&detector->cosine, detector->loops, in, (double)first, stride, count, a);
  bank_apply(&detector->sine, detector->loops, in, (double)first, stride, count, b);
  const float *back = (const float *)detector->back;
  float *out = (float *)products;
  for (size_t k = 0; k < count; k++) {
    const float power_a = a[2 * k] * a[2 * k] + a[2 * k + 1] * a[2 * k + 1];
    const float power_b = b[2 * k] * b[2 * k] + b[2 * k + 1] * b[2 * k + 1];
    const float i = power_a - power_b, q = -2 * (a[2 * k] * b[2 * k] + a[2 * k + 1] * b[2 * k + 1]);
    out[2 * k] = i * back[2 * k] - q * back[2 * k + 1];
    out[2 * k + 1] = i * back[2 * k + 1] + q * back[2 * k];
    powers[k] = power_a + power_b;
  }
  for (size_t k = 0; k < count; k++)
    total += powers[k];
  return total;
}
