#include "mode/threshold.h"

#include <math.h>

/* ---- Fitted codes ----
 *
 * A code needs a certain mutual information for each of its bits, whatever the constellation. The
 * model gives the Es/N0 at which QPSK delivers that: Shannon's limit for the rate, plus a gap that
 * is linear in the terms below. A table of bit-interleaved capacities then converts it to the
 * mode's constellation. The weights are a least-squares fit to about 850 simulated modes. */

enum { TERMS = 11, QPSK_POINTS = 11, FIRST_QPSK_DB = -10, QPSK_STEP_DB = 2 };

/* For each number of label bits, the Es/N0 in dB that gives each bit as much information as QPSK
 * does at -10, -8, ... 10 dB. Three bits are 8-PSK, and five and seven are cross constellations. */
static const float equivalent_db[][QPSK_POINTS] = {
    [3] = {-7.53, -5.51, -3.47, -1.38, 0.76, 3.02, 5.45, 8.00, 10.48, 12.80, 14.99},
    [4] = {-5.96, -3.90, -1.79, 0.39, 2.66, 5.05, 7.56, 10.06, 12.40, 14.62, 16.75},
    [5] = {-4.65, -2.52, -0.29, 2.09, 4.66, 7.43, 10.29, 12.98, 15.39, 17.62, 19.75},
    [6] = {-3.76, -1.55, 0.81, 3.38, 6.19, 9.16, 12.24, 15.30, 18.06, 20.50, 22.76},
    [7] = {-2.85, -0.55, 1.95, 4.78, 8.01, 11.38, 14.71, 17.95, 20.82, 23.32, 25.61},
    [8] = {-2.24, 0.14, 2.76, 5.74, 9.13, 12.89, 16.67, 20.34, 23.56, 26.24, 28.63},
    [10] = {-1.03, 1.51, 4.40, 7.78, 11.78, 16.33, 21.00, 25.31, 29.03, 31.96, 34.47},
    [12] = {0.00, 2.71, 5.87, 9.65, 14.24, 19.58, 25.22, 30.27, 34.50, 37.70, 40.33},
};

static const float weights[][TERMS] = {
    [GFI_FIT_WIFI] = {-0.261, -0.058, 1.176, 0.225, 5.215, -2.092, -1.741, 0.040, -0.099, 2.012,
                      1.472},
    [GFI_FIT_NR_GRAPH_1] = {1.366, -3.441, 3.468, 0.123, 2.192, 0.463, -0.158, -0.223, 0.245,
                            -0.161, -0.425},
    [GFI_FIT_NR_GRAPH_2] = {0.942, -2.518, 2.340, 0.264, 2.588, -0.031, -0.505, -0.424, 0.627,
                            -0.538, 0.134},
    [GFI_FIT_TURBO] = {1.081, -2.589, 3.091, 0.155, 1.826, 1.016, -0.450, 0.006, -0.042, 1.054,
                       0.084}};

static double from_qpsk_db(double qpsk_db, unsigned label_bits) {
  if (label_bits <= 2)
    return qpsk_db + 10 * log10(label_bits / 2.0);
  const double place = (qpsk_db - FIRST_QPSK_DB) / QPSK_STEP_DB;
  const size_t left = (size_t)fmin(fmax(place, 0), QPSK_POINTS - 2);
  const float *db = &equivalent_db[label_bits][left];
  return db[0] + (place - (double)left) * (db[1] - db[0]);
}

double gfi_fitted_threshold_db(const gfi_coded_frame *frame) {
  GFI_ASSERT(frame->label_bits <= 8 || frame->label_bits == 10 || frame->label_bits == 12);
  const double rate = fmin((double)frame->k / (double)frame->n, 0.95);
  const double shortness = 10 / sqrt(fmax((double)frame->k, 20));
  const double density = (GFI_MAX(frame->label_bits, 2) - 2) / 4.0;
  const double copies = (double)frame->sent / (double)frame->n, part = copies - floor(copies);
  const double terms[TERMS] = {1,
                               rate,
                               rate * rate,
                               rate / (1 - rate),
                               shortness,
                               shortness * rate,
                               shortness * shortness,
                               density,
                               density * rate,
                               part * (1 - part) / (copies * copies), /* unequal repetition */
                               density * log(copies)};
  double gap_db = shortness * (0.344 * log((double)frame->blocks) - 0.234 * density) +
                  0.74 * frame->punctured_share;
  for (size_t i = 0; i < TERMS; i++)
    gap_db += weights[frame->code][i] * terms[i];
  return from_qpsk_db(10 * log10((exp2(2 * rate) - 1) / copies) + gap_db, frame->label_bits);
}

/* ---- Other LDPC codes ---- */

enum { RATES = 8, LONG_FRAME = 64800, SAMPLE_USES = 256, BISECTIONS = 9 };

/* The joint detector gives LLRs once, before any decoding, so it falls short of successive
 * cancellation by this much for each label bit. */
static const double JOINT_LOSS_DB_PER_BIT = 0.32;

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

/* The approximate capacity of a QAM at this SNR: Shannon's capacity, saturating at `bits`. */
static double information(unsigned bits, double snr) {
  return log2((1 + snr) / hypot(1, snr / (1U << bits)));
}

/* Uniform in (0, 1), from Knuth's 64-bit linear congruential generator. */
static double uniform(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return ((double)(*state >> 32) + 0.5) * 0x1p-32;
}

typedef struct channel_sample {
  float matrices[2 * SAMPLE_USES * GFI_MAX_ANTENNAS * GFI_MAX_ANTENNAS];
  float streams[2 * SAMPLE_USES * GFI_MAX_ANTENNAS], snr[SAMPLE_USES * GFI_MAX_ANTENNAS];
} channel_sample;

/* Mean mutual information in bits per channel use. By the chain rule, joint detection achieves that
 * of MMSE with successive interference cancellation; the streams then share it equally. */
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

/* Bisects for the SNR at which the fading channel has the mutual information that AWGN has at its
 * threshold. */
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
  *threshold_db = high + (spec->joint ? JOINT_LOSS_DB_PER_BIT * mean_bits : 0);
  return GFEC_OK;
}
