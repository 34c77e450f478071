// The LDPC kernels alone: encoding, and exactly ten iterations of each rule.
#include "common.h"

#include <random>
#include <vector>

extern "C" {
#include "backend/ldpc_decoder.h"
#include "schemes/dvb/code.h"
#include "schemes/nr/code.h"
#include "schemes/wifi/code.h"
}

namespace {

constexpr uint32_t iterations = 10;

struct Code {
  gfi_arena arena = {};
  const gfi_ldpc_code *code = nullptr;
  size_t bits, information_bits, edges;

  explicit Code(const std::string &name) {
    gfi_dvb_code dvb;
    if (name == "nr-bg1") {
      MUST(gfi_nr_code_create(&code, &arena, &gfi_nr_graph_1, 384, gfi_nr_first_rows(46), &error));
    } else if (name == "wifi-1944-5_6") {
      MUST(gfi_wifi_code_create(&code, &arena, 1944, GFI_WIFI_5_6, &error));
    } else {
      MUST(gfi_dvb_code_named(&dvb, &arena, name.c_str(), 0, &error));
      code = dvb.ldpc;
    }
    const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(code);
    bits = size_t{graph->columns} * graph->lifting_size;
    information_bits = bits - size_t{graph->rows} * graph->lifting_size;
    edges = graph->entry_count * graph->lifting_size;
  }
  Code(const Code &) = delete;
  Code &operator=(const Code &) = delete;
  ~Code() { gfi_arena_free(&arena); }

  // One for each bit of the graph.
  template <class Byte> Byte *random_bytes() {
    auto *bytes = static_cast<Byte *>(gfi_alloc(&arena, bits, 1));
    std::mt19937 random(1);
    for (size_t i = 0; bytes && i < bits; i++)
      bytes[i] = static_cast<Byte>(random());
    return bytes;
  }
};

void time_encoder(benchmark::State &state, gfi_isa isa, const char *name) {
  Code code(name);
  const gfi_ldpc_solver *solver;
  gfi_ldpc_encoder *encoder;
  MUST(gfi_ldpc_solver_create(&solver, &code.arena, code.code, &error));
  MUST(gfi_ldpc_encoder_create(&encoder, &code.arena, solver, isa, &error));
  auto *word = code.random_bytes<uint8_t>();
  while (state.KeepRunning())
    gfi_ldpc_encode(encoder, word);
  report_rate(state, "info_bits", code.information_bits);
}

// Without early stop, the time does not depend on the LLRs.
void time_decoder(benchmark::State &state, gfi_isa isa, const char *name, gfec_rule rule) {
  Code code(name);
  gfi_settings settings = {};
  settings.isa = isa;
  settings.rule = rule;
  settings.iterations = iterations;
  gfi_ldpc_decoder *decoder;
  MUST(gfi_ldpc_decoder_create(&decoder, &code.arena, code.code, &settings, &error));
  std::vector<gfi_ldpc_job> jobs(gfi_ldpc_batch(code.code));
  for (gfi_ldpc_job &job : jobs) {
    job.llr = code.random_bytes<int8_t>();
    job.bits = code.random_bytes<uint8_t>();
    job.bit_count = code.information_bits;
  }
  while (state.KeepRunning())
    MUST(gfi_ldpc_decode(decoder, jobs.data(), jobs.size(), &error));
  report_rate(state, "info_bits", jobs.size() * code.information_bits);
  report_rate(state, "edges", jobs.size() * code.edges * iterations);
}

const bool registered = [] {
  for (const char *name :
       {"s2-normal-1_2", "s2-normal-3_4", "s2-normal-9_10", "nr-bg1", "wifi-1944-5_6"}) {
    on_every_backend(std::string("ldpc/encode/") + name, time_encoder, name);
    on_every_backend(std::string("ldpc/fast/") + name, time_decoder, name, GFEC_RULE_FAST);
    on_every_backend(std::string("ldpc/best/") + name, time_decoder, name, GFEC_RULE_BEST);
  }
  return true;
}();

} // namespace
