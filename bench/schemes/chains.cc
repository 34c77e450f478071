// Whole chains through the public API: payload to symbols, and noisy symbols to payload.
#include "common.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

namespace {

constexpr size_t batches = 16;

// Different random frames in white noise, 1 dB above the mode's threshold.
struct Traffic {
  gfec_mode *mode = nullptr;
  gfec_encoder *encoder = nullptr;
  gfec_decoder *decoder = nullptr;
  size_t bits, batch;
  std::vector<std::vector<uint8_t>> payloads, decoded;
  std::vector<std::vector<float>> symbols;
  std::vector<gfec_frame> frames;

  Traffic(const char *name, gfi_isa isa) {
    const gfec_options options = options_for(isa);
    MUST(gfec_mode_create(&mode, name, &error));
    MUST(gfec_encoder_create(&encoder, mode, &options, &error));
    MUST(gfec_decoder_create(&decoder, mode, &options, &error));
    bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
    batch = gfec_mode_batch(mode, NULL);
    payloads.assign(batches * batch, std::vector<uint8_t>((bits + 7) / 8));
    decoded = payloads;
    symbols.assign(payloads.size(), std::vector<float>(2 * gfec_mode_size(mode, GFEC_SYMBOLS)));
    std::mt19937 random(1);
    for (size_t i = 0; i < payloads.size(); i++)
      frames.push_back(transmit(i, random));
  }
  Traffic(const Traffic &) = delete;
  Traffic &operator=(const Traffic &) = delete;
  ~Traffic() {
    gfec_decoder_destroy(decoder);
    gfec_encoder_destroy(encoder);
    gfec_mode_destroy(mode);
  }

  void encode(size_t i) {
    MUST(gfec_encode(encoder, payloads[i].data(), payloads[i].size(), GFEC_CF32, symbols[i].data(),
                     symbols[i].size() * sizeof(float), &error));
  }

  gfec_frame transmit(size_t i, std::mt19937 &random) {
    std::generate(payloads[i].begin(), payloads[i].end(), std::ref(random));
    gfi_clear_spare_bits(payloads[i].data(), bits);
    encode(i);
    gfec_frame frame = {};
    frame.size = sizeof frame;
    frame.input = symbols[i].data();
    frame.input_bytes = symbols[i].size() * sizeof(float);
    frame.payload = decoded[i].data();
    frame.payload_bytes = decoded[i].size();
    frame.gain = 1;
    frame.snr = static_cast<float>(std::pow(10, (gfec_mode_threshold_db(mode) + 1) / 10));
    std::normal_distribution<float> noise(0, std::sqrt(0.5F / frame.snr));
    for (float &value : symbols[i])
      value += noise(random);
    return frame;
  }
};

void time_encoding(benchmark::State &state, gfi_isa isa, const char *name) {
  Traffic traffic(name, isa);
  size_t next = 0;
  while (state.KeepRunning())
    traffic.encode(next++ % traffic.frames.size());
  report_rate(state, "info_bits", traffic.bits);
}

void time_decoding(benchmark::State &state, gfi_isa isa, const char *name) {
  Traffic traffic(name, isa);
  size_t calls = 0;
  while (state.KeepRunning()) {
    gfec_frame *frames = &traffic.frames[calls++ % batches * traffic.batch];
    MUST(gfec_decode(traffic.decoder, frames, traffic.batch, &error));
  }
  const size_t count = std::min(calls, batches) * traffic.batch;
  double iterations = 0, wrong = 0;
  for (size_t i = 0; i < count; i++) {
    iterations += traffic.frames[i].iterations;
    wrong += traffic.decoded[i] != traffic.payloads[i];
  }
  state.counters["mean_iterations"] = iterations / static_cast<double>(count);
  state.counters["fer"] = wrong / static_cast<double>(count);
  report_rate(state, "info_bits", traffic.bits * traffic.batch);
}

const bool registered = [] {
  for (const char *name :
       {"s2-normal-qpsk-1_2", "s2-normal-qpsk-9_10", "s2-normal-8psk-3_5", "s2-normal-32apsk-4_5",
        "t2-normal-256qam-2_3", "t2-normal-256qam-2_3-rot", "cable-normal-4096qam-5_6", "mlc-16qam",
        "wifi-1944-5_6", "vht,bw=160,mcs=5,nss=2,fec=bcc,length=1500", "nr-bg1,z=384,rows=46",
        "turbo-lte,k=6144", "rs-kp4", "pon-50g"}) {
    on_every_backend(std::string("chain/encode/") + name, time_encoding, name);
    on_every_backend(std::string("chain/decode/") + name, time_decoding, name);
  }
  return true;
}();

} // namespace
