// Reed-Solomon through the public API, beside libfec where it is installed. gigafec starts from
// packed bits; libfec gets its symbols already unpacked.
#include "common.h"

#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#ifdef GIGAFEC_HAVE_LIBFEC
extern "C" {
#include <fec.h>
}
#endif

namespace {

constexpr size_t WORDS = 512; // too many for the branch predictor to learn

struct Code {
  const char *name;
  int width, polynomial, n, k;
};

// Calls flip(position, pattern) at `count` different positions.
template <class Flip>
void add_errors(std::mt19937 &random, const Code &code, int count, Flip flip) {
  std::vector<int> positions(code.n);
  std::iota(positions.begin(), positions.end(), 0);
  std::shuffle(positions.begin(), positions.end(), random);
  for (int e = 0; e < count; e++)
    flip(positions[e], 1 + random() % ((1U << code.width) - 1));
}

struct Words {
  gfec_mode *mode = nullptr;
  gfec_encoder *encoder = nullptr;
  gfec_decoder *decoder = nullptr;
  std::vector<std::vector<uint8_t>> payloads, received;

  Words(gfi_isa isa, const Code &code, int errors)
      : payloads(WORDS, std::vector<uint8_t>(gfi_bytes(code.k * code.width))),
        received(WORDS, std::vector<uint8_t>(gfi_bytes(code.n * code.width))) {
    const gfec_options options = options_for(isa);
    MUST(gfec_mode_create(&mode, code.name, &error));
    MUST(gfec_encoder_create(&encoder, mode, &options, &error));
    MUST(gfec_decoder_create(&decoder, mode, &options, &error));
    std::mt19937 random(1);
    for (size_t w = 0; w < WORDS; w++) {
      std::generate(payloads[w].begin(), payloads[w].end(), std::ref(random));
      gfi_clear_spare_bits(payloads[w].data(), code.k * code.width);
      encode(w);
      add_errors(random, code, errors, [&](int position, unsigned pattern) {
        for (int b = 0; b < code.width; b++)
          if (pattern >> b & 1)
            gfi_flip_bit(received[w].data(), position * code.width + b);
      });
    }
  }
  Words(const Words &) = delete;
  Words &operator=(const Words &) = delete;
  ~Words() {
    gfec_decoder_destroy(decoder);
    gfec_encoder_destroy(encoder);
    gfec_mode_destroy(mode);
  }

  void encode(size_t w) {
    MUST(gfec_encode(encoder, payloads[w].data(), payloads[w].size(), GFEC_BITS, received[w].data(),
                     received[w].size(), &error));
  }
};

void time_encoder(benchmark::State &state, gfi_isa isa, Code code) {
  Words words(isa, code, 0);
  for (size_t w = 0; state.KeepRunning(); w = (w + 1) % WORDS)
    words.encode(w);
  report_rate(state, "bits", code.k * code.width);
}

void time_decoder(benchmark::State &state, gfi_isa isa, Code code, int errors, size_t batch) {
  Words words(isa, code, errors);
  auto decoded = words.payloads;
  std::vector<gfec_frame> frames(WORDS);
  for (size_t w = 0; w < WORDS; w++) {
    std::fill(decoded[w].begin(), decoded[w].end(), 0);
    frames[w].size = sizeof frames[w];
    frames[w].format = GFEC_BITS;
    frames[w].input = words.received[w].data();
    frames[w].input_bytes = words.received[w].size();
    frames[w].payload = decoded[w].data();
    frames[w].payload_bytes = decoded[w].size();
  }
  while (state.KeepRunningBatch(WORDS))
    for (size_t w = 0; w < WORDS; w += batch)
      MUST(gfec_decode(words.decoder, &frames[w], batch, &error));
  if (decoded != words.payloads)
    state.SkipWithError("a word was not corrected");
  report_rate(state, "bits", code.k * code.width);
}

#ifdef GIGAFEC_HAVE_LIBFEC
// A negative count of errors times the encoder.
void time_libfec(benchmark::State &state, Code code, int errors) {
  void *codec = init_rs_int(code.width, code.polynomial, 0, 1, code.n - code.k,
                            (1 << code.width) - 1 - code.n);
  std::mt19937 random(1);
  std::vector<std::vector<unsigned>> words(WORDS, std::vector<unsigned>(code.n));
  for (auto &word : words) {
    std::generate(word.begin(), word.end(), [&] { return random() % (1U << code.width); });
    encode_rs_int(codec, word.data(), word.data() + code.k);
    add_errors(random, code, errors, [&](int at, unsigned pattern) { word[at] ^= pattern; });
  }
  std::vector<unsigned> word;
  for (size_t w = 0; state.KeepRunning(); w = (w + 1) % WORDS) {
    word = words[w];
    if (errors < 0)
      encode_rs_int(codec, word.data(), word.data() + code.k);
    else if (decode_rs_int(codec, word.data(), nullptr, 0) != errors)
      state.SkipWithError("a word was not corrected");
  }
  free_rs_int(codec);
  report_rate(state, "bits", code.k * code.width);
}

void add_libfec(const std::string &name, const Code &code, int errors) {
  benchmark::RegisterBenchmark((name + "/libfec").c_str(), time_libfec, code, errors)
      ->Unit(benchmark::kMicrosecond);
}
#else
void add_libfec(const std::string &, const Code &, int) {}
#endif

bool register_code(const Code &code) {
  const std::string name = code.name;
  on_every_backend(name + "/encode", time_encoder, code);
  add_libfec(name + "/encode", code, -1);
  const int t = (code.n - code.k) / 2;
  for (const int errors : {0, 1, (t + 1) / 2, t}) {
    const std::string task = name + "/decode/errors:" + std::to_string(errors);
    for (const size_t batch : {1, 16})
      on_every_backend(task + "/batch:" + std::to_string(batch), time_decoder, code, errors, batch);
    add_libfec(task, code, errors);
  }
  return true;
}

const bool registered = register_code({"rs-kp4", 10, 0x409, 544, 514}) &&
                        register_code({"rs-kr4", 10, 0x409, 528, 514}) &&
                        register_code({"rs-g709", 8, 0x11D, 255, 239});

} // namespace
