// The kernels of a DVB-S2 receiver, on a piece of a frame that stays in the cache.
#include "common.h"

#include <cmath>
#include <gigafec/channel.h>

extern "C" {
#include "kernels/carrier.h"
#include "kernels/sync.h"
}

namespace {

constexpr size_t symbols = 4320, block = 48, blocks = symbols / block, room = 3 * symbols;

struct Signal {
  gfi_arena arena = {};
  gfi_planes in = {}, out = {}, sums = {};
  float *pairs = GFI_NEW(&arena, float, 2 * room);
  uint8_t *quarters = GFI_NEW(&arena, uint8_t, symbols / 4);

  Signal() {
    gfi_planes_create(&in, &arena, room);
    gfi_planes_create(&out, &arena, room);
    gfi_planes_create(&sums, &arena, blocks);
    gfec_noise noise;
    gfec_noise_seed(&noise, 1, 0);
    gfec_noise_fill(&noise, pairs, room, 1);
    gfec_noise_bits(&noise, quarters, 2 * symbols);
    gfi_carrier_generic.split(pairs, room, in);
  }
  Signal(const Signal &) = delete;
  ~Signal() { gfi_arena_free(&arena); }
};

void time_rotate(benchmark::State &state, gfi_isa isa) {
  Signal signal;
  const auto rotate = GFI_KERNEL(carrier, isa, rotate);
  const gfi_derotation by = {signal.quarters, 0, 0, gfi_fixed_turns(0.01), 1};
  while (state.KeepRunning())
    rotate(signal.in, symbols, &by, signal.out);
  report_rate(state, "symbols", symbols);
}

void time_harmonic(benchmark::State &state, gfi_isa isa, unsigned order) {
  Signal signal;
  const auto harmonic = GFI_KERNEL(carrier, isa, harmonic);
  const gfi_harmonic ring = {order, 0.25F, 2.5F, 1e4F};
  while (state.KeepRunning())
    benchmark::DoNotOptimize(harmonic(signal.in, blocks, block, &ring, signal.sums));
  report_rate(state, "symbols", symbols);
}

// The work depends only on the number of points.
void time_decide(benchmark::State &state, gfi_isa isa, size_t points) {
  Signal signal;
  const auto decide = GFI_KERNEL(carrier, isa, decide);
  gfi_decision decision = {points, 0.1F, {}};
  for (size_t k = 0; k < points; k++) {
    const float angle = 6.2831853F * static_cast<float>(k) / static_cast<float>(points);
    decision.point[k] = {std::cos(angle), std::sin(angle), std::cos(angle), std::sin(angle), 1};
  }
  while (state.KeepRunning())
    benchmark::DoNotOptimize(decide(signal.in, blocks, block, &decision, signal.out, signal.sums));
  report_rate(state, "symbols", symbols);
}

void time_trellis(benchmark::State &state, gfi_isa isa) {
  constexpr size_t row = GFI_PHASES + 2 * GFI_PHASE_MARGIN;
  Signal signal;
  const auto trellis = GFI_KERNEL(carrier, isa, trellis);
  const gfi_wave wave = {};
  const gfi_trellis_step step = {GFI_PHASES, GFI_PHASE_REACH, {1, 2, 3, 4}, &wave, 1, {1}, {1}};
  float *rows = GFI_NEW(&signal.arena, float, (blocks + 1) * row) + GFI_PHASE_MARGIN;
  while (state.KeepRunning())
    for (size_t k = 0; k < blocks; k++)
      trellis(rows + k * row, &step, rows + (k + 1) * row);
  report_rate(state, "symbols", symbols);
}

void time_mixer(benchmark::State &state, gfi_isa isa) {
  Signal signal;
  const auto mix = GFI_KERNEL(sync, isa, mix);
  const gfi_mixer mixer = {{}, {}, {}, {1, 0}, {0.8F, 0.6F}};
  while (state.KeepRunning())
    mix(signal.pairs, GFEC_CU8, symbols, &mixer, signal.out);
  report_rate(state, "samples", symbols);
}

// 32 taps at 2.4 samples a symbol, as for a roll-off of 0.35.
void time_matched_filter(benchmark::State &state, gfi_isa isa) {
  Signal signal;
  const auto filter = GFI_KERNEL(sync, isa, filter);
  const gfi_polyphase taps = {signal.pairs, 32, 6};
  const auto step = static_cast<uint64_t>(std::ldexp(2.4, GFI_FRACTION_BITS));
  while (state.KeepRunning())
    filter(&taps, signal.in, 0, step, symbols, signal.out.i);
  report_rate(state, "symbols", symbols);
}

const bool registered[] = {on_every_backend("carrier/rotate", time_rotate),
                           on_every_backend("carrier/harmonic/4", time_harmonic, 4U),
                           on_every_backend("carrier/harmonic/12", time_harmonic, 12U),
                           on_every_backend("carrier/decide/8", time_decide, size_t{8}),
                           on_every_backend("carrier/decide/32", time_decide, size_t{32}),
                           on_every_backend("carrier/trellis", time_trellis),
                           on_every_backend("sync/mix", time_mixer),
                           on_every_backend("sync/matched_filter", time_matched_filter)};

} // namespace
