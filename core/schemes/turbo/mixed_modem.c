#include "schemes/turbo/mixed_modem.h"

#include "kernels/rounding.h"
#include "modem/impulse.h"
#include "schemes/turbo/constellations.h"
#include <string.h>

enum { CHUNK = 128, MAX_BITS = 12 };
enum { ESTIMATE_SYMBOLS = 1024, ENOUGH_A_LEVEL = 16, COMPARED_SYMBOLS = 64 };

/* Two estimates of the gain agree if their ratio is below this. */
#define MAX_GAIN_RATIO 1.15

struct gfi_mixed_modem {
  int8_t llrs[CHUNK * MAX_BITS + GFI_SLACK];
  uint8_t bits[CHUNK * MAX_BITS / 8 + GFI_SLACK];
  float symbols[2 * ESTIMATE_SYMBOLS], snrs[CHUNK], gains[CHUNK];
  gfi_isa isa;
  const gfi_constellation *constellations[MAX_BITS + 1]; /* by label bits */
  gfi_modem_work *works[MAX_BITS + 1];
};

gfec_status gfi_mixed_modem_create(gfi_mixed_modem **modem, gfi_arena *arena,
                                   const gfi_loading_table *table, gfi_isa isa, gfec_error *error) {
  gfi_mixed_modem *made = *modem = GFI_NEW(arena, gfi_mixed_modem, 1);
  if (!made)
    return gfi_no_memory(error);
  made->isa = isa;
  for (size_t row = 0; row < table->count; row++) {
    const unsigned bits = table->rows[row].label_bits;
    if (made->works[bits])
      continue;
    GFI_TRY(gfi_turbo_constellation(&made->constellations[bits], arena, bits, error));
    const gfi_modem_spec spec = {.constellation = made->constellations[bits],
                                 .symbols = CHUNK,
                                 .code_bits = CHUNK * bits,
                                 .is_part = true};
    const gfi_modem *chunk;
    GFI_TRY(gfi_modem_create(&chunk, arena, &spec, error));
    GFI_TRY(gfi_modem_work_create(&made->works[bits], arena, chunk, isa, error));
  }
  return GFEC_OK;
}

/* Up to CHUNK consecutive cells of one QAM. Start with {0}. */
typedef struct chunk {
  size_t first, count, first_bit;
  unsigned label_bits;
  size_t left, next_segment; /* cells of this QAM after the chunk, and the segment after those */
} chunk;

static bool next_chunk(chunk *at, const gfi_packet *packet) {
  at->first += at->count;
  at->first_bit += at->count * at->label_bits;
  for (; at->next_segment < packet->segment_count; at->next_segment++) {
    const gfi_segment *segment = &packet->segments[at->next_segment];
    if (at->left && segment->label_bits != at->label_bits)
      break;
    at->label_bits = segment->label_bits;
    at->left += segment->symbols;
  }
  at->count = GFI_MIN(at->left, (size_t)CHUNK);
  at->left -= at->count;
  return at->count > 0;
}

/* Rounds up to whole bytes, which may read a few indices into the slack of `source`. */
static void pick_bits(uint8_t *bits, const uint8_t *word, const int32_t *source, size_t count) {
  for (size_t first = 0; first < count; first += 8) {
    unsigned byte = 0;
    for (size_t i = first; i < first + 8; i++)
      byte = byte << 1 | (source[i] >= 0 ? gfi_bit(word, (size_t)source[i]) : 0);
    bits[first / 8] = (uint8_t)byte;
  }
}

void gfi_mixed_modulate(gfi_mixed_modem *modem, const gfi_packet *packet, const uint8_t *word,
                        float *symbols) {
  memset(symbols, 0, 2 * sizeof(float) * packet->span);
  for (chunk at = {0}; next_chunk(&at, packet);) {
    pick_bits(modem->bits, word, packet->source + at.first_bit, at.count * at.label_bits);
    gfi_modulate(modem->works[at.label_bits], modem->bits, modem->symbols);
    for (size_t i = 0; i < at.count; i++)
      memcpy(symbols + 2 * packet->cells[at.first + i].at, modem->symbols + 2 * i,
             2 * sizeof(float));
  }
}

static void collect(float *to, const float *symbols, const gfi_cell *cells, size_t count) {
  for (size_t i = 0; i < count; i++)
    memcpy(to + 2 * i, symbols + 2 * cells[i].at, 2 * sizeof(float));
}

/* Collects the first cells of one QAM, and returns their number. */
static size_t collect_qam(gfi_mixed_modem *modem, const gfi_packet *packet, const float *symbols,
                          unsigned label_bits) {
  size_t count = 0;
  for (chunk at = {0}; next_chunk(&at, packet) && count + CHUNK <= ESTIMATE_SYMBOLS;)
    if (at.label_bits == label_bits) {
      collect(modem->symbols + 2 * count, symbols, packet->cells + at.first, at.count);
      count += at.count;
    }
  return count;
}

/* Each QAM's estimate of the gain, by label bits, and the gain if all its labels are 0. */
typedef struct gain_estimates {
  double gain[MAX_BITS + 1], zero_label_gain[MAX_BITS + 1];
  double weight[MAX_BITS + 1]; /* 0 where the QAM is unused or silent */
} gain_estimates;

/* The gain if all symbols are `point`, or 0 if they do not lie on its side. The mean is geometric,
 * so that an impulse moves it little. */
static double gain_of_one_point(const float *symbols, size_t count, const float *point) {
  size_t opposite = 0, used = 0;
  for (const float *y = symbols; y < symbols + 2 * count; y += 2)
    opposite += y[0] * point[0] + y[1] * point[1] < 0;
  double logs = 0;
  for (const float *y = symbols; 5 * opposite < count && y < symbols + 2 * count; y += 2) {
    const float along = y[0] * point[0] + y[1] * point[1];
    if (along > 0 && isfinite(along)) {
      logs += logf(along);
      used++;
    }
  }
  return used ? exp(logs / (double)used) / (point[0] * point[0] + point[1] * point[1]) : 0;
}

/* A larger QAM has the better SNR and gets more weight, unless it has few symbols for its size,
 * which fit many gains. */
static void estimate_qam(gain_estimates *all, gfi_mixed_modem *modem, size_t count, unsigned bits) {
  gfec_frame frame = {0};
  gfi_estimate(modem->constellations[bits], modem->isa, modem->symbols, count, &frame);
  if (!(frame.used_snr > 0))
    return;
  const bool trusted = count >= (size_t)ENOUGH_A_LEVEL << bits / 2;
  all->gain[bits] = frame.used_gain;
  all->weight[bits] = (double)count * (trusted ? (double)(1U << bits) : 1e-3);
  all->zero_label_gain[bits] = gain_of_one_point(
      modem->symbols, count, gfi_constellation_points(modem->constellations[bits]));
}

static bool agree(double a, double b) { return a < MAX_GAIN_RATIO * b && b < MAX_GAIN_RATIO * a; }

/* The gain at which every QAM's symbols lie about its point of label 0, or 0 if there is none. */
static double zero_word_gain(const gain_estimates *all) {
  double first = 0, sum = 0, total = 0;
  for (unsigned bits = 2; bits <= MAX_BITS; bits++) {
    if (all->weight[bits] == 0)
      continue;
    first = total > 0 ? first : all->zero_label_gain[bits];
    if (!agree(first, all->zero_label_gain[bits]))
      return 0;
    sum += all->weight[bits] * all->zero_label_gain[bits];
    total += all->weight[bits];
  }
  return total > 0 ? sum / total : 0;
}

/* The mean logarithm of the squared distance to the nearest point, summed over the QAMs. */
static double misfit(gfi_mixed_modem *modem, const gfi_packet *packet, const float *symbols,
                     double gain) {
  double total = 0;
  for (unsigned bits = 2; bits <= MAX_BITS; bits++) {
    const size_t collected = collect_qam(modem, packet, symbols, bits);
    const size_t count = GFI_MIN(collected, (size_t)COMPARED_SYMBOLS);
    for (const float *y = modem->symbols; y < modem->symbols + 2 * count; y += 2) {
      const float *points = gfi_constellation_points(modem->constellations[bits]);
      const double power = (double)y[0] * y[0] + (double)y[1] * y[1];
      double least = INFINITY;
      for (const float *x = points; x < points + (2U << bits); x += 2) {
        const double i = y[0] - gain * x[0], q = y[1] - gain * x[1];
        if (i * i + q * q < least) /* fmin here crashes GCC 12 for ARM */
          least = i * i + q * q;
      }
      total += isnormal(power) ? log(least + 1e-4 * power) / (double)count : 0;
    }
  }
  return total;
}

/* The weighted mean of the QAMs' estimates, or 0 for silence. The all-zero word repeats one point
 * of each QAM, which alone fits several gains; there the QAMs decide together. */
float gfi_mixed_estimate_gain(gfi_mixed_modem *modem, const gfi_packet *packet,
                              const float *symbols) {
  gain_estimates all = {0};
  double sum = 0, total = 0;
  for (unsigned bits = 2; bits <= MAX_BITS; bits++) {
    const size_t count = collect_qam(modem, packet, symbols, bits);
    if (count)
      estimate_qam(&all, modem, count, bits);
    sum += all.weight[bits] * all.gain[bits];
    total += all.weight[bits];
  }
  if (total == 0)
    return 0;
  const double mean = sum / total, rival = zero_word_gain(&all);
  const bool rival_wins =
      rival > 0 && misfit(modem, packet, symbols, rival) < misfit(modem, packet, symbols, mean);
  return (float)(rival_wins ? rival : mean);
}

/* Constant input, such as a stuck converter's, would decode as the all-zero codeword. A real packet
 * can be one repeated symbol only if it has a single constellation. */
static bool is_blank(const gfi_mixed_modem *modem, const gfi_packet *packet, const float *symbols) {
  const float *first = symbols + 2 * packet->cells[0].at;
  for (const gfi_cell *cell = packet->cells; cell < packet->cells + packet->symbols; cell++)
    if (symbols[2 * cell->at] != first[0] || symbols[2 * cell->at + 1] != first[1])
      return false;
  const unsigned bits = packet->segments[0].label_bits;
  for (size_t s = 1; s < packet->segment_count; s++)
    if (packet->segments[s].label_bits != bits)
      return true;
  return gfi_detect_blank(modem->constellations[bits],
                          (float[]){first[0], first[1], first[0], first[1]}, 2,
                          GFI_CONSTANT_CODEWORD, &(gfec_frame){0});
}

/* Returns the sum of the SNRs. Cells past the chunk's end get an SNR of 0, which erases them. */
static float gather_chunk(gfi_mixed_modem *modem, const gfi_cell *cells, size_t count, size_t start,
                          const gfec_frame *frame) {
  collect(modem->symbols, (const float *)frame->input + 2 * start, cells, count);
  float sum = 0;
  for (size_t i = 0; i < count; i++) {
    const size_t at = start + cells[i].at;
    modem->gains[i] = frame->symbol_gain ? frame->symbol_gain[at] : frame->used_gain;
    modem->snrs[i] = frame->symbol_snr ? frame->symbol_snr[at]
                     : frame->snr > 0  ? frame->snr
                                       : cells[i].snr;
    sum += modem->snrs[i];
    if (gfi_is_impulse(modem->symbols + 2 * i, modem->gains[i], modem->snrs[i]))
      modem->snrs[i] = 0;
  }
  for (size_t i = count; i < CHUNK; i++) {
    modem->symbols[2 * i] = modem->symbols[2 * i + 1] = modem->snrs[i] = 0;
    modem->gains[i] = 1;
  }
  return sum;
}

/* Only spare bits can be padding or repeats. */
static void scatter(int8_t *word, const int32_t *source, const int8_t *llrs, size_t count,
                    bool spare) {
  if (!spare) {
    for (size_t i = 0; i < count; i++)
      word[source[i]] = llrs[i];
    return;
  }
  for (size_t i = 0; i < count; i++)
    if (source[i] >= 0) {
      const int sum = word[source[i]] + llrs[i];
      word[source[i]] = gfi_limit_llr(sum);
    }
}

void gfi_mixed_demodulate(gfi_mixed_modem *modem, const gfi_packet *packet, size_t start,
                          gfec_frame *frame, int8_t *word) {
  const float *symbols = (const float *)frame->input + 2 * start;
  frame->used_gain = frame->gain > 0 ? frame->gain : 1;
  if (is_blank(modem, packet, symbols))
    return;
  if (!(frame->gain > 0 || frame->symbol_gain || frame->symbol_snr))
    frame->used_gain = gfi_mixed_estimate_gain(modem, packet, symbols);
  float snr_sum = 0;
  const bool spare = gfi_spare_bits(packet) > 0;
  for (chunk at = {0}; next_chunk(&at, packet);) {
    snr_sum += gather_chunk(modem, packet->cells + at.first, at.count, start, frame);
    gfec_frame part = {.input = modem->symbols,
                       .gain = 1,
                       .symbol_gain = modem->gains,
                       .symbol_snr = modem->snrs,
                       .symbol_count = CHUNK};
    gfi_demodulate(modem->works[at.label_bits], &part, modem->llrs);
    frame->erased += part.erased;
    frame->clipped += part.clipped;
    scatter(word, packet->source + at.first_bit, modem->llrs, at.count * at.label_bits, spare);
  }
  frame->used_snr =
      frame->used_gain > 0 && isfinite(snr_sum) ? snr_sum / (float)packet->symbols : 0;
}
