/* In the markers of all rates, octets 4 to 6 are the inverse of octets 0 to 2, and 12 to 14 of 8 to
 * 10. That holds at either polarity, so one fast scan finds candidates for every rate and lane. */
#include "schemes/ethernet/search.h"

enum { MARKER_BITS = 120, MAX_WRONG_NIBBLES = 3, MIN_INVERSE_BITS = 38, CHUNK_BITS = 1 << 15 };

static int wrong_nibbles(uint64_t difference) {
  difference |= difference >> 1;
  return __builtin_popcountll((difference | difference >> 2) & UINT64_C(0x1111111111111111));
}

int gfi_eth_identify(const gfi_eth_rate *rate, gfi_eth_marker bits, unsigned *errors) {
  int best = -1, fewest = MAX_WRONG_NIBBLES + 1;
  for (size_t lane = 0; lane < rate->lanes; lane++) {
    const gfi_eth_marker own = gfi_eth_marker_of(rate, lane);
    const uint64_t common = (own.half[0] ^ bits.half[0]) & GFI_ETH_MARKER_MASK;
    const uint64_t unique = (own.half[1] ^ bits.half[1]) & GFI_ETH_MARKER_MASK;
    if (wrong_nibbles(common) > MAX_WRONG_NIBBLES) /* it is the same in every lane */
      break;
    if (wrong_nibbles(unique) < fewest) {
      best = (int)lane;
      fewest = wrong_nibbles(unique);
      if (errors)
        *errors = (unsigned)(__builtin_popcountll(common) + __builtin_popcountll(unique));
    }
  }
  return best;
}

static int inverse_bits(uint64_t half) {
  return __builtin_popcountll((half ^ half >> 32) & 0xFFFFFF);
}

/* Reversed polarity inverts every bit of NRZ, but only the first bit of each PAM4 symbol. */
static bool recognise(const gfi_eth_tap *tap, gfi_eth_marker bits, int64_t position,
                      gfi_eth_hit *hit) {
  static const uint64_t inversions[] = {0, UINT64_MAX, GFI_FIRST_BITS, GFI_SECOND_BITS};
  if (inverse_bits(bits.half[0]) + inverse_bits(bits.half[1]) < MIN_INVERSE_BITS)
    return false;
  const size_t count = tap->coding != GFI_ETH_PLAIN ? 1 : tap->mux > 1 ? 2 : 4;
  for (size_t i = 0; i < count; i++) {
    const uint64_t here = position % 2 && i >= 2 ? ~inversions[i] : inversions[i];
    *hit = (gfi_eth_hit){position, inversions[i], {{bits.half[0] ^ here, bits.half[1] ^ here}}};
    for (size_t rate = 0; rate < GFI_ETH_RATES; rate++)
      if (gfi_eth_identify(&gfi_eth_rates[rate], hit->bits, NULL) >= 0)
        return true;
  }
  return false;
}

/* Finds the markers that start within `count` bits from `position`. One that starts at bit b is a
 * candidate at byte b / 8, rounded up. */
static void scan(const gfi_eth_tap *tap, int64_t position, size_t count, uint8_t *buffer,
                 uint8_t *scratch, struct gfi_eth_phase *found) {
  const gfi_pcs_lane lane = gfi_eth_tap_read(tap, position, count + 256, buffer, scratch);
  const size_t end_bit = lane.first_bit + count, end = gfi_bytes(end_bit) + 1;
  for (size_t byte = 0; found->count < GFI_ETH_MAX_HITS; byte++) {
    byte = GFI_KERNEL(pcs, tap->input->isa, find_inverse_runs)(lane.bits, byte, end);
    if (byte >= end)
      return;
    for (size_t bit = GFI_MAX(8 * byte, lane.first_bit + 7) - 7; bit <= 8 * byte && bit < end_bit;
         bit++) {
      const gfi_eth_marker bits = {{gfi_load_at(lane.bits, bit), gfi_load_at(lane.bits, bit + 64)}};
      if (recognise(tap, bits, position + (int64_t)(bit - lane.first_bit),
                    &found->hits[found->count])) {
        found->count++;
        break;
      }
    }
  }
}

/* Returns the number of phases that show a marker. */
static size_t try_layout(const gfi_eth_input *input, gfi_eth_sighting *sighting, uint8_t *buffer,
                         uint8_t *scratch) {
  size_t seen = 0;
  for (unsigned phase = 0; phase < sighting->mux; phase++) {
    const gfi_eth_tap tap = {input, sighting->coding, sighting->mux, phase, 0};
    struct gfi_eth_phase *found = &sighting->phases[phase];
    const int64_t end = gfi_eth_tap_position(&tap, gfi_eth_window_end(input)) - MARKER_BITS + 1;
    for (int64_t at = gfi_eth_tap_position(&tap, input->begin);
         at < end && found->count < GFI_ETH_MAX_HITS; at += CHUNK_BITS)
      scan(&tap, at, (size_t)GFI_MIN(end - at, (int64_t)CHUNK_BITS), buffer, scratch, found);
    seen += found->count > 0;
  }
  return seen;
}

gfi_eth_sighting gfi_eth_search(const gfi_eth_input *input, const gfi_eth_sighting *guess,
                                uint8_t *buffer, uint8_t *scratch) {
  gfi_eth_sighting best = {0};
  size_t most = 0;
  for (unsigned i = 0; i < 3 * GFI_ETH_CODINGS && !(most && most == best.mux); i++) {
    gfi_eth_sighting trial = {.coding = (guess->coding + i % GFI_ETH_CODINGS) % GFI_ETH_CODINGS,
                              .mux = 1U << (guess->mux / 2 + i / GFI_ETH_CODINGS) % 3};
    const size_t seen = try_layout(input, &trial, buffer, scratch);
    if (seen > most) {
      best = trial;
      most = seen;
    }
  }
  return best;
}
