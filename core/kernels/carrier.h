/* Kernels for recovering the carrier and the level of a stream of symbols.
 *
 * A block is a
 * run of symbols, a multiple of GFI_BLOCK_STEP long, that gives one measurement. Vector code may
 * differ from generic C by rounding and by the approximations stated. */
#ifndef GFI_KERNELS_CARRIER_H
#define GFI_KERNELS_CARRIER_H

#include "kernels/planes.h"
#include "kernels/table.h"

enum { GFI_BLOCK_STEP = 16, GFI_MAX_POINTS = 256 };

/* Larger values count as 0, so that sums of squares stay finite. */
#define GFI_MAX_AMPLITUDE 1e16F

/* Symbol k is multiplied by `gain` and rotated back by phase + k step, in units of 2^-32 turns, and
 * by the quarter turns at index first + k of `quarters`. Those are packed four per byte from the
 * lowest bits, and are followed by 8 readable bytes. */
typedef struct gfi_derotation {
  const uint8_t *quarters;
  uint32_t first, phase, step;
  float gain;
} gfi_derotation;

static inline uint32_t gfi_fixed_turns(double turns) {
  return (uint32_t)(int64_t)(turns * 4294967296.0);
}

static inline unsigned gfi_quarter(const uint8_t *quarters, size_t place) {
  return quarters[place / 4] >> (2 * (place % 4)) & 3U;
}

/* Undoes an amplifier's AM/AM and AM/PM distortion. Symbol r becomes r (1 + (i + j q) (p -
 * centre)), where p is |r|^2 kept from `low` to `high`. */
typedef struct gfi_nonlinearity {
  float i, q, centre, low, high;
} gfi_nonlinearity;

static inline float gfi_excess_power(const gfi_nonlinearity *nonlinearity, float power) {
  return (power < nonlinearity->low ? nonlinearity->low : GFI_MIN(power, nonlinearity->high)) -
         nonlinearity->centre;
}

/* An M-th power phase detector for one ring. Each symbol r gives w (r / |r|)^order. As |r|^2 goes
 * from `low` to `top` w rises from 0 to 1, and from there to `high` it falls to 0. The order is
 * even. */
typedef struct gfi_harmonic {
  unsigned order;
  float low, top, high;
} gfi_harmonic;

/* Soft decisions: each point a has the weight exp(-|r - a|^2 / noise), within 4 % in vector code.
 * With v = a shape(a), and E the weighted mean over the points, a symbol r gives
 *
 *     angle = Im(r E v*)     radius = Re(r E v*) - E(|a|^2 shape(a))
 *
 * For a shape of 1 these are the slopes of the likelihood in phase and in gain. A symbol that is
 * far from all points gives 0. */
typedef struct gfi_decision {
  size_t points;
  float noise;
  struct gfi_decision_point {
    float i, q, value_i, value_q, value_energy;
  } point[GFI_MAX_POINTS];
} gfi_decision;

typedef struct gfi_decision_sums {
  float angle_squares, radius_squares;
  float distance;   /* of E |r - a|^2, for a shape of 1 */
  float likelihood; /* of the log of the total weight */
} gfi_decision_sums;

/* A row of the phase trellis has a score for each of up to GFI_PHASES steps round the circle, and
 * repeats GFI_PHASE_MARGIN of them before its start and after its end. */
enum { GFI_PHASES = 128, GFI_PHASE_MARGIN = 16, GFI_MAX_WAVES = 3 };
enum { GFI_PHASE_REACH = 4, GFI_LONG_PHASE_REACH = 10 };

typedef struct gfi_wave {
  float cosine[GFI_PHASES], sine[GFI_PHASES];
} gfi_wave;

/* What one block adds to a path's score: -cost[d - 1] for a move by d steps either way, and for the
 * step s that it ends on, the sum over the waves of i cosine[s] + q sine[s]. */
typedef struct gfi_trellis_step {
  int phases; /* more than GFI_PHASES - 2 GFI_PHASE_MARGIN */
  int reach;  /* the longest move: GFI_PHASE_REACH or GFI_LONG_PHASE_REACH */
  float cost[GFI_LONG_PHASE_REACH];
  const gfi_wave *waves;
  size_t wave_count;
  float i[GFI_MAX_WAVES], q[GFI_MAX_WAVES];
} gfi_trellis_step;

typedef struct gfi_carrier_kernels {
  /* Between a caller's float pairs and planes. `join` and `split` touch exactly `count` pairs. */
  void (*split)(const void *pairs, size_t count, gfi_planes out);
  void (*join)(gfi_planes in, size_t count, void *pairs);

  /* Within 2e-4 of the amplitude in vector code. */
  void (*rotate)(gfi_planes in, size_t count, const gfi_derotation *rotation, gfi_planes out);

  void (*nonlinearity)(gfi_planes symbols, size_t count,
                       const gfi_nonlinearity *nonlinearity); /* in place */

  /* out[k] is the sum of tap[t] in[k + t], over `length` float pairs. */
  void (*filter)(gfi_planes in, size_t count, const float *taps, size_t length, gfi_planes out);

  /* The sum of a b*, as a pair. `count` is a multiple of GFI_BLOCK_STEP. */
  void (*dot)(gfi_planes a, gfi_planes b, size_t count, float *sum);

  /* Writes each block's sum, and returns the sum of all w^2. */
  float (*harmonic)(gfi_planes in, size_t blocks, size_t length, const gfi_harmonic *harmonic,
                    gfi_planes sums);

  /* Writes r - E v for each symbol, and each block's angle and radius as the planes of `sums`. */
  gfi_decision_sums (*decide)(gfi_planes in, size_t blocks, size_t length,
                              const gfi_decision *decision, gfi_planes errors, gfi_planes sums);

  /* The best score of each phase, one block later. */
  void (*trellis)(const float *row, const gfi_trellis_step *step, float *next);
} gfi_carrier_kernels;

GFI_DECLARE_KERNELS(carrier);

/* For decisions: a term added to the weights, their minimum exponent, and the limit on I and Q. */
#define GFI_OUTLIER_WEIGHT 1e-12F
#define GFI_MIN_EXPONENT (-60.0F)
#define GFI_DECISION_LIMIT 64.0F

#endif
