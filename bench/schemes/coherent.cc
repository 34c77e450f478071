// The coherent line codes through the stream interface, on one thread, at their limits and on clean
// input. Each pass has a new stream, which is created outside the timing.
#include "common.h"

#include <gigafec/channel.h>
#include <gigafec/ofec.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

namespace {

using Bytes = std::vector<uint8_t>;

struct Case {
  const char *mode;
  gfec_stream_format format;
  uint32_t frames;
  double ber;
  uint32_t iterations;
};

gfec_stream *create(const Case &c, gfec_stream_role role, gfi_isa isa) {
  gfec_options decoding = options_for(isa);
  decoding.iterations = c.iterations;
  gfec_stream_options options = {};
  options.size = sizeof options;
  options.decoding = &decoding;
  options.format = c.format;
  options.threads = 1;
  gfec_stream *stream;
  MUST(gfec_stream_create(&stream, c.mode, role, &options, &error));
  return stream;
}

template <class Use> void run(gfec_stream *stream, const Bytes &input, Use use) {
  gfec_stream_frame frame = {};
  frame.size = sizeof frame;
  for (size_t at = 0, taken = 0; at < input.size(); at += taken) {
    const size_t bytes = std::min<size_t>(input.size() - at, 1 << 18);
    MUST(gfec_stream_push(stream, 0, input.data() + at, bytes, &taken, &error));
    if (at + taken == input.size())
      gfec_stream_end(stream, 0);
    while (gfec_stream_pull(stream, &frame, nullptr) == GFEC_OK)
      use(frame);
  }
}

Bytes random_payload(const Case &c, gfec_noise *noise) {
  gfec_stream *stream = create(c, GFEC_DESCRIPTION, GFI_GENERIC);
  Bytes payload(c.frames * std::stoul(gfec_stream_value(stream, "payload_bits")) / 8);
  gfec_stream_destroy(stream);
  gfec_noise_seed(noise, 1, 0);
  gfec_noise_bits(noise, payload.data(), 8 * payload.size());
  return payload;
}

Bytes noisy_signal(const Case &c, const Bytes &payload, gfec_noise *noise) {
  gfec_stream *transmitter = create(c, GFEC_TRANSMITTER, gfi_fastest_isa());
  Bytes signal;
  run(transmitter, payload, [&](const gfec_stream_frame &frame) {
    const auto *data = static_cast<const uint8_t *>(frame.data);
    signal.insert(signal.end(), data, data + frame.bytes);
  });
  if (c.format == GFEC_STREAM_CF32)
    gfec_noise_add(noise, reinterpret_cast<float *>(signal.data()), signal.size() / 8,
                   std::pow(10, -gfec_ofec_esn0_db(transmitter, c.ber) / 10));
  else
    for (long left = std::lround(c.ber * 8 * static_cast<double>(signal.size())); left; left--)
      gfi_flip_bit(signal.data(), gfec_noise_word(noise) % (8 * signal.size()));
  gfec_stream_destroy(transmitter);
  return signal;
}

template <class Use>
void time_stream(benchmark::State &state, const Case &c, gfec_stream_role role, gfi_isa isa,
                 const Bytes &input, Use use) {
  while (state.KeepRunning()) {
    state.PauseTiming();
    gfec_stream *stream = create(c, role, isa);
    state.ResumeTiming();
    run(stream, input, use);
    state.PauseTiming();
    gfec_stream_destroy(stream);
    state.ResumeTiming();
  }
}

void time_receiver(benchmark::State &state, gfi_isa isa, const Case &c) {
  gfec_noise noise;
  const Bytes payload = random_payload(c, &noise), signal = noisy_signal(c, payload, &noise);
  size_t frames = 0, right = 0;
  time_stream(state, c, GFEC_RECEIVER, isa, signal, [&](const gfec_stream_frame &frame) {
    right += !std::memcmp(frame.data, &payload[frames++ % c.frames * frame.bytes], frame.bytes);
  });
  if (10 * right < 8 * frames) // a few edge frames may be wrong
    state.SkipWithError("frames were decoded wrongly");
  report_rate(state, "bits", 8 * payload.size());
}

void time_transmitter(benchmark::State &state, const Case &c) {
  gfec_noise noise;
  const Bytes payload = random_payload(c, &noise);
  time_stream(state, c, GFEC_TRANSMITTER, gfi_fastest_isa(), payload,
              [](const gfec_stream_frame &) {});
  report_rate(state, "bits", 8 * payload.size());
}

bool register_cases() {
  static const Case cases[] = {{"ofec-16qam", GFEC_STREAM_CF32, 24, 2e-2, 2},
                               {"ofec-qpsk", GFEC_STREAM_CF32, 24, 2e-2, 3},
                               {"ofec,encoders=2", GFEC_STREAM_CF32, 96, 2e-2, 2},
                               {"staircase", GFEC_STREAM_BITS, 320, 4.5e-3, 0},
                               {"cfec", GFEC_STREAM_CF32, 24, 1.25e-2, 0}};
  for (const Case &c : cases) {
    const std::string name = std::string("coherent/") + c.mode;
    Case clean = c;
    clean.ber = 1e-5;
    on_every_backend(name + "/limit", time_receiver, c);
    on_every_backend(name + "/clean", time_receiver, clean);
    benchmark::RegisterBenchmark((name + "/encode").c_str(), time_transmitter, c)
        ->Unit(benchmark::kMicrosecond);
  }
  return true;
}

const bool registered = register_cases();

} // namespace
