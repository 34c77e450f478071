// Ethernet through the public streams: frames to lanes, and lanes to frames on one thread. A pass
// of the receiver includes its creation and its search for the markers.
#include "common.h"

#include <gigafec/ethernet.h>

#include <algorithm>
#include <random>
#include <vector>

namespace {

constexpr size_t MESSAGE_BITS = 5140, PIECE_BYTES = 1 << 15;

using Lanes = std::vector<std::vector<uint8_t>>;

gfec_stream *open_stream(gfi_isa isa, const char *mode, gfec_stream_role role, size_t lanes) {
  const gfec_options decoding = options_for(isa);
  gfec_stream_options options = {};
  options.size = sizeof options;
  options.decoding = &decoding;
  options.lanes = static_cast<uint32_t>(lanes);
  options.threads = 1;
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, mode, role, &options, &error));
  return stream;
}

template <class Use> void pull_all(gfec_stream *stream, Use use) {
  gfec_stream_frame frame = {};
  frame.size = sizeof frame;
  while (gfec_stream_pull(stream, &frame, nullptr) == GFEC_OK)
    use(frame);
}

// Sends frames of 60 to 1514 octets, and returns their bits.
template <class Use> size_t transmit(gfi_isa isa, const char *mode, size_t frames, Use use) {
  gfec_stream *stream = open_stream(isa, mode, GFEC_TRANSMITTER, 1);
  const std::vector<uint8_t> frame(1514, 0x5A);
  std::mt19937 random(1);
  size_t bits = 0;
  for (size_t i = 0, taken; i < frames; i++) {
    MUST(gfec_stream_push(stream, 0, frame.data(), 60 + random() % 1455, &taken, &error));
    bits += 8 * taken;
    pull_all(stream, use);
  }
  gfec_stream_end(stream, GFEC_ALL_LANES);
  pull_all(stream, use);
  gfec_stream_destroy(stream);
  return bits;
}

void time_transmitter(benchmark::State &state, gfi_isa isa, const char *mode, size_t frames) {
  size_t bits = 0;
  for (auto _ : state)
    bits = transmit(isa, mode, frames, [](const gfec_stream_frame &) {});
  report_rate(state, "bits", bits);
}

gfec_eth_stats receive(gfi_isa isa, const char *mode, const Lanes &lanes) {
  gfec_stream *stream = open_stream(isa, mode, GFEC_RECEIVER, lanes.size());
  const auto ignore = [](const gfec_stream_frame &) {};
  std::vector<size_t> done(lanes.size());
  for (bool more = true; more; pull_all(stream, ignore)) {
    more = false;
    for (uint32_t i = 0; i < lanes.size(); i++) {
      size_t taken;
      MUST(gfec_stream_push(stream, i, lanes[i].data() + done[i],
                            std::min(PIECE_BYTES, lanes[i].size() - done[i]), &taken, &error));
      done[i] += taken;
      more |= done[i] < lanes[i].size();
    }
  }
  gfec_stream_end(stream, GFEC_ALL_LANES);
  pull_all(stream, ignore);
  gfec_eth_stats stats = {};
  stats.size = sizeof stats;
  MUST(gfec_eth_get_stats(stream, &stats, &error));
  gfec_stream_destroy(stream);
  return stats;
}

void time_receiver(benchmark::State &state, gfi_isa isa, const char *mode, size_t frames) {
  Lanes lanes;
  transmit(gfi_fastest_isa(), mode, frames, [&](const gfec_stream_frame &piece) {
    const auto *bytes = static_cast<const uint8_t *>(piece.data);
    lanes.resize(std::max<size_t>(lanes.size(), piece.lane + 1));
    lanes[piece.lane].insert(lanes[piece.lane].end(), bytes, bytes + piece.bytes);
  });
  gfec_eth_stats stats = {};
  for (auto _ : state)
    stats = receive(isa, mode, lanes);
  if (stats.frames != frames)
    state.SkipWithError("frames were lost");
  report_rate(state, "bits", stats.codewords * MESSAGE_BITS);
}

const bool registered =
    on_every_backend("ethernet/receive/25g", time_receiver, "eth-25g,ber=2e-5", size_t{50000}) &&
    on_every_backend("ethernet/receive/400g", time_receiver, "eth-400g,ber=2e-4", size_t{50000}) &&
    on_every_backend("ethernet/receive/400g_precoded", time_receiver,
                     "eth-400g,lanes=4,precode=1,ber=1e-4", size_t{50000}) &&
    on_every_backend("ethernet/receive/800g", time_receiver, "eth-800g,ber=2e-4", size_t{50000}) &&
    on_every_backend("ethernet/receive/100g_samples", time_receiver,
                     "eth-100g,lanes=1,format=i8,snr=18", size_t{12000}) &&
    on_every_backend("ethernet/transmit/400g", time_transmitter, "eth-400g,period=256",
                     size_t{5000});

} // namespace
