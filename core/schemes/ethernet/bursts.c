#include "schemes/ethernet/bursts.h"

static void end_burst(struct gfi_eth_burst_counts *counts) {
  if (counts->length)
    counts->by_length[GFI_MIN(counts->length, (uint32_t)GFEC_ETH_BURST_BINS) - 1]++;
  counts->longest = GFI_MAX(counts->longest, counts->length);
  counts->length = 0;
}

/* A PAM4 symbol with both bits wrong is listed twice. */
static void count_sorted(struct gfi_eth_burst_counts *counts, const int64_t *positions,
                         size_t count) {
  for (size_t i = 0; i < count; i++) {
    if (counts->length && positions[i] == counts->last)
      continue;
    if (positions[i] != counts->last + 1)
      end_burst(counts);
    counts->length++;
    counts->last = positions[i];
  }
}

void gfi_eth_bursts_add(gfi_eth_bursts *bursts, int64_t position) {
  int64_t *positions = bursts->positions;
  if (bursts->waiting == GFI_ETH_BURST_WINDOW) {
    bursts->waiting /= 2;
    count_sorted(&bursts->counts, positions, bursts->waiting);
    memcpy(positions, positions + bursts->waiting, bursts->waiting * sizeof *positions);
  }
  size_t place = bursts->waiting++;
  for (; place && positions[place - 1] > position; place--)
    positions[place] = positions[place - 1];
  positions[place] = position;
}

void gfi_eth_bursts_report(const gfi_eth_bursts *bursts, gfec_eth_stats *stats) {
  struct gfi_eth_burst_counts counts = bursts->counts;
  count_sorted(&counts, bursts->positions, bursts->waiting);
  end_burst(&counts);
  for (size_t i = 0; i < GFEC_ETH_BURST_BINS; i++)
    stats->bursts[i] += counts.by_length[i];
  stats->longest_burst = GFI_MAX(stats->longest_burst, counts.longest);
}
