// The outer layers of DVB: BCH, the CRCs that share its kernel, and transport-stream packing.
#include "common.h"

#include <gigafec/dvb.h>

#include <algorithm>
#include <random>
#include <set>
#include <vector>

extern "C" {
#include "codes/bch/bch.h"
#include "codes/crc/crc.h"
}

namespace {

constexpr size_t LENGTH = 32400, MESSAGE_BITS = 32208, BYTES = LENGTH / 8;
constexpr size_t PATTERNS = 512; // too many for the branch predictor to learn

std::vector<uint8_t> random_bytes(size_t count) {
  std::vector<uint8_t> bytes(count + GFI_SLACK);
  std::generate(bytes.begin(), bytes.end(), std::mt19937(1));
  return bytes;
}

struct Codeword {
  gfi_arena arena = {};
  const gfi_bch *code = nullptr;
  std::vector<uint8_t> bytes = random_bytes(BYTES);

  explicit Codeword(gfi_isa isa) {
    MUST(gfi_bch_create(&code, &arena, 0x1002D, 12, LENGTH, &error));
    gfi_bch_encode(code, isa, bytes.data());
  }
  ~Codeword() { gfi_arena_free(&arena); }
};

void time_encode(benchmark::State &state, gfi_isa isa) {
  Codeword word(isa);
  while (state.KeepRunning())
    gfi_bch_encode(word.code, isa, word.bytes.data());
  report_rate(state, "bit/s", MESSAGE_BITS);
}

void time_decode(benchmark::State &state, gfi_isa isa, int errors) {
  Codeword word(isa);
  const std::vector<uint8_t> sent = word.bytes;
  std::mt19937 random(2);
  std::vector<std::set<size_t>> patterns(PATTERNS);
  for (auto &pattern : patterns)
    while (pattern.size() < static_cast<size_t>(errors))
      pattern.insert(random() % LENGTH);
  bool right = true;
  for (size_t next = 0; state.KeepRunning(); next++) {
    for (const size_t bit : patterns[next % PATTERNS])
      gfi_flip_bit(word.bytes.data(), bit);
    right &= gfi_bch_decode(word.code, isa, word.bytes.data()) == errors;
  }
  if (!right || word.bytes != sent)
    state.SkipWithError("a word was not corrected");
  report_rate(state, "bit/s", MESSAGE_BITS);
}

void time_crc(benchmark::State &state, gfi_isa isa, uint64_t polynomial, size_t bits) {
  gfi_arena arena = {};
  const gfi_crc *crc = nullptr;
  MUST(gfi_crc_create(&crc, &arena, polynomial, &error));
  const std::vector<uint8_t> message = random_bytes(gfi_bytes(bits));
  while (state.KeepRunning())
    benchmark::DoNotOptimize(gfi_crc_compute(crc, isa, message.data(), bits));
  report_rate(state, "bit/s", bits);
  gfi_arena_free(&arena);
}

// Packs, scrambles, descrambles and unpacks a frame.
void time_baseband(benchmark::State &state) {
  gfec_ts_packer *packer = nullptr;
  gfec_ts_unpacker *unpacker = nullptr;
  MUST(gfec_ts_packer_create(&packer, GFEC_TS_NORMAL, &error));
  MUST(gfec_ts_unpacker_create(&unpacker, GFEC_TS_FIRST_STREAM, &error));
  std::vector<uint8_t> packets = random_bytes(GFEC_TS_MAX_BYTES), output(packets), frame(BYTES);
  for (size_t at = 0; at < packets.size(); at += GFEC_TS_PACKET_BYTES)
    packets[at] = 0x47;
  for (size_t bytes = 0; state.KeepRunning();) {
    MUST(gfec_ts_pack(packer, packets.data(), packets.size(), &bytes, GFEC_TS_MATYPE, frame.data(),
                      MESSAGE_BITS, &error));
    gfec_bb_scramble(frame.data(), MESSAGE_BITS);
    gfec_bb_scramble(frame.data(), MESSAGE_BITS);
    MUST(gfec_ts_unpack(unpacker, frame.data(), MESSAGE_BITS, output.data(), output.size(), &bytes,
                        &error));
  }
  if (gfec_ts_count(unpacker, GFEC_TS_CRC_ERRORS))
    state.SkipWithError("a packet was damaged");
  report_rate(state, "bit/s", MESSAGE_BITS);
  gfec_ts_packer_destroy(packer);
  gfec_ts_unpacker_destroy(unpacker);
}

BENCHMARK(time_baseband)->Name("baseband/round-trip")->Unit(benchmark::kMicrosecond);

const bool registered = on_every_backend("bch/encode", time_encode) &&
                        on_every_backend("bch/0-errors", time_decode, 0) &&
                        on_every_backend("bch/6-errors", time_decode, 6) &&
                        on_every_backend("bch/12-errors", time_decode, 12) &&
                        on_every_backend("crc/8-of-1496-bits", time_crc, 0x1D5, 1496) &&
                        on_every_backend("crc/24-of-8424-bits", time_crc, 0x1800063, 8424);

} // namespace
