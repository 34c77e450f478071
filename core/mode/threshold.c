#include "mode/threshold.h"

#include <math.h>

enum { RATES = 8, LONG_FRAME = 64800, SAMPLE_USES = 256, BISECTIONS = 9 };

/* Joint detection does not really cancel a stream: it gives LLRs once, before any decoding. */
static const double JOINT_LOSS_DB_A_BIT = 0.32;

/* Decibels above Shannon's limit for 64,800-bit codes of rate 0.2, 0.3, ... 0.9, by QAM size. */
static const double gaps[][RATES] = {
    {2.1, 1.5, 1.2, 1.0, 1.0, 1.2, 1.5, 2.4}, {2.9, 2.2, 1.8, 1.5, 1.4, 1.5, 1.6, 2.2},
    {3.5, 2.9, 2.5, 2.2, 1.9, 1.8, 1.8, 2.2}, {4.0, 3.5, 3.2, 2.9, 2.5, 2.2, 2.0, 2.2},
    {4.3, 4.0, 3.7, 3.5, 3.0, 2.6, 2.2, 2.2}, {4.6, 4.3, 4.1, 3.9, 3.5, 3.0, 2.4, 2.2},
};

double gfi_qam_threshold_db(unsigned bits, size_t n, size_t k) {
  const double rate = (double)k / (double)n, column = fmin(fmax(10 * rate - 2, 0), RATES - 1);
  const size_t left = GFI_MIN((size_t)column, (size_t)RATES - 2);
  const double *gap = &gaps[(bits + 1) / 2 - 1][left];
  const double shortness = 0.2 * (sqrt((double)LONG_FRAME / (double)n) - 1);
  return 10 * log10(exp2(bits * rate) - 1) + gap[0] + (column - (double)left) * (gap[1] - gap[0]) +
         shortness;
}

double gfi_repeated_threshold_db(unsigned bits, size_t sent, size_t n, size_t k) {
  const double copies = (bits == 1 ? 2.0 : 1.0) * (double)sent / (double)n;
  return gfi_qam_threshold_db(GFI_MAX(bits, 2), n, k) - 10 * log10(copies);
}

/* About what a QAM can carry at this SNR: Shannon's capacity, levelling off at `bits`. */
static double information(unsigned bits, double snr) {
  return log2((1 + snr) / hypot(1, snr / (1U << bits)));
}

/* Uniform in (0, 1), by Knuth's 64-bit linear congruence. */
static double uniform(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return ((double)(*state >> 32) + 0.5) * 0x1p-32;
}

typedef struct channel_sample {
  float matrices[2 * SAMPLE_USES * GFI_MAX_ANTENNAS * GFI_MAX_ANTENNAS];
  float streams[2 * SAMPLE_USES * GFI_MAX_ANTENNAS], snr[SAMPLE_USES * GFI_MAX_ANTENNAS];
} channel_sample;

/* Bits a use. By the chain rule, joint detection carries what MMSE does when each stream is
 * cancelled once it is known; the streams then share that equally. */
static double mean_information(const gfi_multiplex_spec *spec, channel_sample *sample,
                               double snr_db) {
  gfi_linear_input input = {.receive = spec->receive,
                            .transmit = spec->transmit,
                            .uses = SAMPLE_USES,
                            .matrices = sample->matrices,
                            .received = sample->matrices,
                            .gain = 1,
                            .snr = (float)pow(10, snr_db / 10)};
  double product[SAMPLE_USES], sum = 0;
  for (size_t use = 0; use < SAMPLE_USES; use++)
    product[use] = 1;
  const size_t fewest = spec->joint ? 1 : spec->transmit;
  for (; input.transmit >= fewest; input.transmit--) {
    gfi_equalize(GFI_GENERIC, &input, sample->streams, sample->snr);
    for (size_t use = 0; use < SAMPLE_USES; use++)
      product[use] *= 1 + sample->snr[use * input.transmit];
  }
  for (size_t use = 0; use < SAMPLE_USES; use++) {
    const double shared = pow(product[use], 1 / (double)(spec->transmit - fewest + 1)) - 1;
    for (size_t t = 0; t < spec->transmit; t++)
      sum += information(2 * spec->axis_bits[t], shared);
  }
  return sum / SAMPLE_USES;
}

/* Finds where the fading channel carries as much as white noise does at its threshold. */
gfec_status gfi_rayleigh_threshold_db(double *threshold_db, const gfi_multiplex_spec *spec,
                                      size_t n, size_t k, gfec_error *error) {
  gfi_arena arena = {0};
  channel_sample *sample = GFI_NEW(&arena, channel_sample, 1);
  if (!sample)
    return gfi_no_memory(error);
  uint64_t state = 1;
  for (size_t i = 0; i < SAMPLE_USES * spec->receive * spec->transmit; i++) {
    const double radius = sqrt(-log(uniform(&state))), angle = 2 * GFI_PI * uniform(&state);
    sample->matrices[2 * i] = (float)(radius * cos(angle));
    sample->matrices[2 * i + 1] = (float)(radius * sin(angle));
  }
  double needed = 0, mean_bits = 0, low = -20, high = 60;
  for (size_t t = 0; t < spec->transmit; t++) {
    const unsigned bits = 2 * spec->axis_bits[t];
    mean_bits += bits / (double)spec->transmit;
    needed += information(bits, pow(10, gfi_qam_threshold_db(bits, n, k) / 10));
  }
  for (size_t i = 0; i < BISECTIONS; i++) {
    const double middle = (low + high) / 2;
    *(mean_information(spec, sample, middle) < needed ? &low : &high) = middle;
  }
  gfi_arena_free(&arena);
  *threshold_db = high + (spec->joint ? JOINT_LOSS_DB_A_BIT * mean_bits : 0);
  return GFEC_OK;
}
