#include "sim/latency.h"

#include <math.h>
#include <stddef.h>

void latencies_add(latencies *all, double seconds) {
  double bin = LATENCY_BINS_PER_OCTAVE * log2(fmax(seconds * 1e9, 1));
  all->bins[bin < LATENCY_BINS ? (size_t)bin : LATENCY_BINS - 1]++;
  all->count++;
}

void latencies_merge(latencies *all, const latencies *more) {
  for (size_t bin = 0; bin < LATENCY_BINS; bin++)
    all->bins[bin] += more->bins[bin];
  all->count += more->count;
}

double latencies_percentile(const latencies *all, double share) {
  size_t bin = 0;
  for (uint64_t below = all->bins[0]; (double)below < share * (double)all->count;)
    below += all->bins[++bin];
  return exp2(((double)bin + 0.5) / LATENCY_BINS_PER_OCTAVE) / 1e3;
}
