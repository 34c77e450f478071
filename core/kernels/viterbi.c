#include "kernels/viterbi.h"

static int signed_by(int llr, unsigned taps) { return __builtin_parity(taps) ? -llr : llr; }

static int16_t select_path(int own, int partner, unsigned place, gfi_viterbi_choice *choice) {
  choice->partner |= (uint64_t)(partner > own) << place;
  choice->tied |= (uint64_t)(partner == own) << place;
  return (int16_t)GFI_MAX(own, partner);
}

static gfi_viterbi_choice take_step(int16_t *metrics, size_t step, int a, int b) {
  const unsigned bit = 1U << gfi_viterbi_bit(step);
  const unsigned taps_a = gfi_viterbi_taps(GFI_GENERATOR_A, step);
  const unsigned taps_b = gfi_viterbi_taps(GFI_GENERATOR_B, step);
  gfi_viterbi_choice choice = {0, 0};
  for (unsigned p = 0; p < GFI_VITERBI_STATES; p = ((p | bit) + 1) & ~bit) {
    const int branch = signed_by(a, p & taps_a) + signed_by(b, p & taps_b);
    const int zero = metrics[p], one = metrics[p | bit];
    metrics[p] = select_path(zero + branch, one - branch, p, &choice);
    metrics[p | bit] = select_path(one + branch, zero - branch, p | bit, &choice);
  }
  return choice;
}

static void forward(gfi_viterbi_choice *choices, const int8_t *a, const int8_t *b, size_t steps) {
  int16_t metrics[GFI_VITERBI_STATES];
  for (size_t p = 0; p < GFI_VITERBI_STATES; p++)
    metrics[p] = p ? GFI_VITERBI_IMPOSSIBLE : 0;
  for (size_t first = 0; first < steps; first += GFI_VITERBI_STEPS) {
    for (size_t step = first; step < first + GFI_VITERBI_STEPS; step++)
      choices[step] = take_step(metrics, step, a[step], b[step]);
    for (size_t p = GFI_VITERBI_STATES; p--;)
      metrics[p] = (int16_t)(metrics[p] - metrics[0]);
  }
}

const gfi_viterbi_kernels gfi_viterbi_generic = {forward, gfi_viterbi_trace_back};
