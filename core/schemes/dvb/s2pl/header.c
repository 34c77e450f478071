/* The header search has three tests, each costlier and more selective than the last: differential
 * correlation, which needs no frequency; the start-of-frame (SOF) field on a grid of frequencies;
 * and maximum-likelihood decoding of the whole header, by a fast Hadamard transform. */
#include "schemes/dvb/s2pl/header.h"

#include <math.h>

enum { WORD_BITS = 32, GRID = 32, POSITIONS = GFI_S2PL_SEARCH + GFI_S2PL_HEADER };

/* The first two tests miss some faint headers, which the receiver finds from their neighbours. */
#define PRODUCT_THRESHOLD 5.5F
#define SOF_THRESHOLD 0.22F
#define GRID_STEP 0.004F
#define MAX_LEAN 0.05F
#define MAX_FREQUENCY 0.2F

void gfi_s2pl_detector_init(gfi_s2pl_detector *detector) {
  detector->plain = gfi_s2pl_header_of(0);
  for (unsigned pls = 0; pls < GFI_S2PL_VALUES; pls++)
    detector->length[pls] = (uint16_t)gfec_s2pl_symbols(pls);
}

/* Removes the header of PLS value 0, and scales to an energy of 1 / 90. False for silence. */
static bool strip(const gfi_s2pl_detector *detector, gfi_planes symbols, bool mirrored,
                  float complex *stripped) {
  static const float back_i[4] = {1, 0, -1, 0}, back_q[4] = {0, -1, 0, 1};
  if (mirrored)
    symbols = gfi_planes_swap(symbols);
  float energy = 0;
  for (size_t k = 0; k < GFI_S2PL_HEADER; k++)
    energy += gfi_power(gfi_planes_get(symbols, k));
  if (!(energy > 1e-36F))
    return false;
  const float scale = 1 / sqrtf(energy * GFI_S2PL_HEADER);
  for (size_t k = 0; k < GFI_S2PL_HEADER; k++) {
    const unsigned quarter = gfi_quarter(detector->plain.quarters, k);
    stripped[k] = gfi_planes_get(symbols, k) * scale * (back_i[quarter] + back_q[quarter] * I);
  }
  return true;
}

static void hadamard(float complex *values) {
  for (size_t span = 1; span < WORD_BITS; span *= 2)
    for (size_t block = 0; block < WORD_BITS; block += 2 * span)
      for (size_t k = block; k < block + span; k++) {
        const float complex a = values[k], b = values[k + span];
        values[k] = a + b;
        values[k + span] = a - b;
      }
}

/* Bit 0 of a Hadamard index is b1, and bit 4 is b5. */
static unsigned pls_of_index(unsigned index) {
  unsigned pls = 0;
  for (unsigned bit = 0; bit < 5; bit++)
    pls |= (index >> bit & 1) << (6 - bit);
  return pls;
}

/* Improves `best` by the 64 values that share b0 and b7 with `family`. */
static void try_family(const gfi_s2pl_detector *detector, const float complex *code,
                       float complex sof, unsigned family, gfi_s2pl_header *best) {
  float complex word[WORD_BITS];
  for (size_t k = 0; k < WORD_BITS; k++) {
    word[k] = family & 1 ? code[2 * k] - code[2 * k + 1] : code[2 * k] + code[2 * k + 1];
    if (family & 128)
      word[k] *= GFI_S2PL_S2X_WORD << k >> 31 ? I : -I;
  }
  hadamard(word);
  for (unsigned index = 0; index < WORD_BITS; index++)
    for (unsigned b6 = 0; b6 < 2; b6++) {
      const float fit = gfi_power(b6 ? sof - word[index] : sof + word[index]);
      if (fit <= best->fit)
        continue;
      const unsigned pls = family | pls_of_index(index) | b6 << 1;
      if (detector->length[pls]) {
        best->fit = fit;
        best->pls = pls;
      }
    }
}

static void decode(const gfi_s2pl_detector *detector, const float complex *stripped,
                   gfi_s2pl_header *header) {
  static const unsigned families[] = {0, 1, 128, 129};
  const float complex step = gfi_phasor(-header->frequency);
  float complex turned[GFI_S2PL_HEADER], phasor = 1, sof = 0;
  for (size_t k = 0; k < GFI_S2PL_HEADER; k++, phasor *= step)
    turned[k] = stripped[k] * phasor;
  for (size_t k = 0; k < GFI_S2PL_SOF; k++)
    sof += turned[k];
  header->fit = 0;
  for (size_t family = 0; family < GFI_COUNT(families); family++)
    try_family(detector, turned + GFI_S2PL_SOF, sof, families[family], header);
}

void gfi_s2pl_read_header(const gfi_s2pl_detector *detector, gfi_planes symbols,
                          gfi_s2pl_header *header) {
  float complex stripped[GFI_S2PL_HEADER];
  header->fit = 0;
  if (strip(detector, symbols, header->mirrored, stripped))
    decode(detector, stripped, header);
}

/* The start-of-frame's fit at GRID frequencies from `lowest` up, by Horner's rule. */
static void fit_sof(const float complex *stripped, float lowest, float *fits) {
  float step_i[GRID], step_q[GRID], sum_i[GRID] = {0}, sum_q[GRID] = {0}, energy = 1e-20F;
  const float complex spacing = cexpf(I * (float)GFI_TURN * GRID_STEP);
  float complex step = cexpf(I * (float)GFI_TURN * lowest);
  for (size_t f = 0; f < GRID; f++, step *= spacing) {
    step_i[f] = crealf(step);
    step_q[f] = cimagf(step);
  }
  for (size_t k = 0; k < GFI_S2PL_SOF; k++) {
    energy += gfi_power(stripped[k]);
    for (size_t f = 0; f < GRID; f++) {
      const float i = sum_i[f] * step_i[f] - sum_q[f] * step_q[f] + crealf(stripped[k]);
      sum_q[f] = sum_i[f] * step_q[f] + sum_q[f] * step_i[f] + cimagf(stripped[k]);
      sum_i[f] = i;
    }
  }
  for (size_t f = 0; f < GRID; f++)
    fits[f] = (sum_i[f] * sum_i[f] + sum_q[f] * sum_q[f]) / (energy * GFI_S2PL_SOF);
}

static void try_frequency(const gfi_s2pl_detector *detector, const float complex *stripped,
                          float frequency, gfi_s2pl_header *best) {
  gfi_s2pl_header header = *best;
  header.frequency = frequency;
  decode(detector, stripped, &header);
  if (header.fit > best->fit)
    *best = header;
}

/* `product` turns by the carrier offset, and by half a turn more if the signal is mirrored. */
static gfi_s2pl_header examine(const gfi_s2pl_detector *detector, gfi_planes symbols,
                               float complex product) {
  gfi_s2pl_header best = {.mirrored = crealf(product) < 0};
  const float guess = cargf(best.mirrored ? -conjf(product) : product) / (float)GFI_TURN;
  float complex stripped[GFI_S2PL_HEADER];
  if (fabsf(guess) > MAX_FREQUENCY || !strip(detector, symbols, best.mirrored, stripped))
    return best;
  /* At a low Es/N0 the guess is poor, so the grid leans towards a frequency that is expected. */
  const float lean = detector->is_tuned ? fmaxf(-MAX_LEAN, fminf(guess, MAX_LEAN)) : 0;
  const float lowest = guess - lean - 0.5F * GRID * GRID_STEP;
  float fits[GRID];
  fit_sof(stripped, lowest, fits);
  float threshold = SOF_THRESHOLD;
  for (size_t f = 0; f < GRID; f++)
    threshold = fmaxf(threshold, 0.7F * fits[f]);
  for (size_t f = 0; f < GRID; f++)
    if (fits[f] > threshold)
      try_frequency(detector, stripped, lowest + (float)f * GRID_STEP, &best);
  for (int halving = 1; halving <= 2 && best.fit > 0.8F * GFI_S2PL_WEAK_FIT; halving++) {
    const float centre = (float)best.frequency, step = GRID_STEP / (float)(1 << halving);
    try_frequency(detector, stripped, centre - step, &best);
    try_frequency(detector, stripped, centre + step, &best);
  }
  return best;
}

/* r[k + 1] r[k]* / j, scaled to a mean power of 1. In a header each is +1 or -1. */
static void multiply_neighbours(gfi_planes symbols, size_t count, gfi_planes products) {
  float energy = 1e-35F;
  for (size_t k = 0; k < count; k++)
    energy += symbols.i[k] * symbols.i[k] + symbols.q[k] * symbols.q[k];
  const float scale = (float)count / energy;
  for (size_t k = 0; k < count; k++) {
    products.i[k] = (symbols.q[k + 1] * symbols.i[k] - symbols.i[k + 1] * symbols.q[k]) * scale;
    products.q[k] = -(symbols.i[k + 1] * symbols.i[k] + symbols.q[k + 1] * symbols.q[k]) * scale;
  }
}

/* Correlates with the products at first, first + step, ... below `end`. */
static void correlate(const gfi_s2pl_detector *detector, const float *restrict products,
                      size_t first, size_t step, size_t end, float *restrict sums) {
  const uint8_t *quarters = detector->plain.quarters;
  for (size_t k = first; k < end; k += step) {
    const float sign = (gfi_quarter(quarters, k + 1) - gfi_quarter(quarters, k)) % 4 == 1 ? 1 : -1;
    for (size_t position = 0; position < POSITIONS; position++)
      sums[position] += sign * products[position + k];
  }
}

gfi_s2pl_header gfi_s2pl_find_header(const gfi_s2pl_detector *detector, gfi_planes symbols) {
  enum { PRODUCTS = POSITIONS + GFI_S2PL_HEADER, TERMS = GFI_S2PL_SOF - 1 + WORD_BITS };
  float products[2][PRODUCTS], sof[2][POSITIONS] = {{0}}, code[2][POSITIONS] = {{0}};
  multiply_neighbours(symbols, PRODUCTS, (gfi_planes){products[0], products[1]});
  for (size_t part = 0; part < 2; part++) {
    correlate(detector, products[part], 0, 1, GFI_S2PL_SOF - 1, sof[part]);
    /* Within each pair of the PLS code the product depends on b7 alone. */
    correlate(detector, products[part], GFI_S2PL_SOF, 2, GFI_S2PL_HEADER, code[part]);
  }
  gfi_s2pl_header best = {0};
  size_t end = GFI_S2PL_SEARCH;
  for (size_t at = 0; at < end; at++) {
    const float b7 = sof[0][at] * code[0][at] + sof[1][at] * code[1][at] < 0 ? -1 : 1;
    const float complex sum = sof[0][at] + b7 * code[0][at] + (sof[1][at] + b7 * code[1][at]) * I;
    if (!(gfi_power(sum) > PRODUCT_THRESHOLD * TERMS))
      continue;
    const gfi_s2pl_header header = examine(detector, gfi_planes_at(symbols, (ptrdiff_t)at), sum);
    if (header.fit > GFI_MAX(best.fit, GFI_S2PL_WEAK_FIT)) {
      best = header;
      best.position = at;
      end = GFI_MIN(at + GFI_S2PL_HEADER, POSITIONS); /* an overlapping one may be better */
    }
  }
  return best;
}
