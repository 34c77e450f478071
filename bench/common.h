// What the benchmarks share. Include the library's internal headers inside extern "C".
#ifndef BENCH_COMMON_H
#define BENCH_COMMON_H

#include <benchmark/benchmark.h>
#include <gigafec/gigafec.h>

#include <cstdio>
#include <cstdlib>
#include <string>

#define restrict __restrict // C's keyword, which the internal headers use

extern "C" {
#include "kernels/table.h"
}

// Runs a call that takes `&error`, and ends the program with its message if it fails.
#define MUST(call)                                                                                 \
  do {                                                                                             \
    gfec_error error = {GFEC_OK, ""};                                                              \
    if ((call) != GFEC_OK) {                                                                       \
      std::fprintf(stderr, "%s: %s\n", #call, error.message);                                      \
      std::exit(EXIT_FAILURE);                                                                     \
    }                                                                                              \
  } while (0)

// Registers function(state, isa, arguments...) as "name/back end" for each usable CPU back end.
// The result is there to initialise a variable:
//   const bool registered = on_every_backend("crc/24a", time_crc, 24);
template <class Function, class... Arguments>
bool on_every_backend(const std::string &name, Function function, Arguments... arguments) {
  for (int index = GFI_GENERIC; index < GFI_ISA_COUNT; index++) {
    const auto isa = static_cast<gfi_isa>(index);
    const std::string full_name = name + "/" + gfi_isa_name(isa);
    if (gfi_isa_usable(isa))
      benchmark::RegisterBenchmark(full_name.c_str(), function, isa, arguments...)
          ->Unit(benchmark::kMicrosecond);
  }
  return true;
}

inline gfec_options options_for(gfi_isa isa) {
  gfec_options options = {};
  options.size = sizeof options;
  options.backend = gfi_isa_name(isa);
  return options;
}

// Shows a rate, given the amount (of bits, say) that one pass of the timing loop handles.
inline void report_rate(benchmark::State &state, const char *unit, size_t amount) {
  state.counters[unit] = benchmark::Counter(static_cast<double>(amount),
                                            benchmark::Counter::kIsIterationInvariantRate);
}

#endif
