#include "schemes/ethernet/line.h"

#include <gigafec/channel.h>
#include <math.h>

typedef struct physical_lane {
  gfec_noise noise;
  uint64_t position;
  uint64_t next_error, next_burst; /* in bits and in symbols, from the start of the batch */
  unsigned precoder, burst_step;   /* the last level sent; 1 or -1 mod 4 within a burst, else 0 */
} physical_lane;

struct gfi_eth_line {
  gfi_eth_config config;
  gfi_pcs_kernels kernels;
  unsigned mux, width; /* PCS lanes in a physical lane, and bits in its symbols */
  size_t history, bits;
  uint8_t *inputs[GFI_ETH_MAX_LANES];
  size_t delays[GFI_ETH_MAX_LANES];
  physical_lane lanes[GFI_ETH_MAX_LANES];
  uint8_t *packed, *output;
  float *samples;
};

static double uniform(gfec_noise *noise) {
  return (double)((gfec_noise_word(noise) >> 11) + 1) * 0x1p-53;
}

/* The number of trials before the next success: the geometric distribution. */
static uint64_t trials_before(gfec_noise *noise, double chance) {
  const double never = 0x1p62;
  return (uint64_t)(chance > 0 ? fmin(log(uniform(noise)) / log1p(-chance), never) : never);
}

/* On 8 lanes, 800G sends two PCS lanes of flow 0 and then two of flow 1. */
static void pair_flows(long order[GFI_ETH_MAX_LANES]) {
  long mixed[GFI_ETH_MAX_LANES];
  size_t taken[2] = {0};
  for (size_t i = 0; i < GFI_ETH_MAX_LANES; i++) {
    const size_t flow = order[i] >= 16, rank = taken[flow]++;
    mixed[rank / 2 * 4 + 2 * flow + rank % 2] = order[i];
  }
  memcpy(order, mixed, sizeof mixed);
}

static void arrange(gfi_eth_line *line) {
  gfi_eth_config *config = &line->config;
  const size_t count = config->rate->lanes;
  gfec_noise noise;
  gfec_noise_seed(&noise, (uint64_t)config->seed, GFI_ETH_MAX_LANES);
  for (size_t l = 0; l < count; l++)
    line->delays[l] = gfec_noise_word(&noise) % (uint64_t)(config->skew + 1);
  for (size_t left = count; config->shuffle && left > 1; left--) {
    const size_t l = left - 1, other = gfec_noise_word(&noise) % left;
    const long moved = config->order[other];
    config->order[other] = config->order[l];
    config->order[l] = moved;
  }
  if (config->rate->flows > 1 && line->mux > 1 && !config->order_given)
    pair_flows(config->order);
}

gfec_status gfi_eth_line_create(gfi_eth_line **made, gfi_arena *arena, const gfi_eth_config *config,
                                gfi_isa isa, size_t max_bits, size_t history_bits,
                                gfec_error *error) {
  gfi_eth_line *line = *made = GFI_NEW(arena, gfi_eth_line, 1);
  if (!line)
    return gfi_no_memory(error);
  line->config = *config;
  line->kernels = GFI_KERNELS(pcs, isa);
  line->mux = config->rate->lanes / (unsigned)config->lanes;
  line->width = config->pam4 ? 2 : 1;
  line->history = history_bits;
  arrange(line);
  for (size_t l = 0; l < config->rate->lanes; l++)
    if (!(line->inputs[l] = GFI_NEW(arena, uint8_t, (history_bits + max_bits) / 8)))
      return gfi_no_memory(error);
  for (long l = 0; l < config->lanes; l++) {
    physical_lane *lane = &line->lanes[l];
    gfec_noise_seed(&lane->noise, (uint64_t)config->seed, (uint64_t)l);
    lane->next_error = trials_before(&lane->noise, config->ber);
    lane->next_burst = trials_before(&lane->noise, config->bursts);
  }
  const size_t symbols = gfi_round_up(max_bits * line->mux / line->width, 64);
  line->packed = GFI_NEW(arena, uint8_t, symbols * line->width / 8);
  line->samples = GFI_NEW(arena, float, symbols);
  line->output = gfi_alloc(arena, symbols, sizeof(int16_t));
  return line->packed && line->samples && line->output ? GFEC_OK : gfi_no_memory(error);
}

void gfi_eth_line_begin(gfi_eth_line *line, size_t bits) {
  for (size_t l = 0; l < line->config.rate->lanes; l++)
    memmove(line->inputs[l], line->inputs[l] + line->bits / 8, line->history / 8);
  line->bits = bits;
}

uint8_t *gfi_eth_line_input(const gfi_eth_line *line, size_t pcs_lane) {
  return line->inputs[pcs_lane] + line->history / 8;
}

/* Moves each of the low 32 bits to twice its place. */
static uint64_t spread(uint64_t bits) {
  bits &= UINT32_MAX;
  bits = (bits | bits << 16) & UINT64_C(0x0000FFFF0000FFFF);
  bits = (bits | bits << 8) & UINT64_C(0x00FF00FF00FF00FF);
  bits = (bits | bits << 4) & UINT64_C(0x0F0F0F0F0F0F0F0F);
  bits = (bits | bits << 2) & UINT64_C(0x3333333333333333);
  return (bits | bits << 1) & GFI_FIRST_BITS;
}

static void multiplex(gfi_eth_line *line, size_t lane) {
  const unsigned mux = line->mux;
  const size_t words = (line->bits * mux + 63) / 64;
  memset(line->packed, 0, 8 * words);
  for (unsigned phase = 0; phase < mux; phase++) {
    const size_t source = (size_t)line->config.order[lane * mux + phase];
    const size_t first = line->history - line->delays[source];
    for (size_t w = 0; w < words; w++) {
      uint64_t bits = gfi_load_at(line->inputs[source], first + w * (64 / mux));
      for (unsigned ways = 1; ways < mux; ways *= 2)
        bits = spread(bits);
      gfi_store_lsb(line->packed + 8 * w, gfi_load_lsb(line->packed + 8 * w) | bits << phase);
    }
  }
}

/* Gray bits 00, 01, 11 and 10, first bit left, are levels 0 to 3. */
static unsigned level_at(const uint8_t *bits, unsigned width, size_t symbol) {
  const unsigned value = bits[symbol * width / 8] >> symbol * width % 8 & (2 * width - 1);
  return width == 1 ? value : 0x9CU >> 2 * value & 3;
}

static void set_level(uint8_t *bits, unsigned width, size_t symbol, unsigned level) {
  const unsigned shift = symbol * width % 8, mask = 2 * width - 1;
  const unsigned value = width == 1 ? level & 1 : 0x78U >> 2 * (level & 3) & 3;
  bits[symbol * width / 8] =
      (uint8_t)((bits[symbol * width / 8] & ~(mask << shift)) | value << shift);
}

/* Independent bit errors, and a decision-feedback equaliser's bursts: errors of one level, of
 * alternating sign. A step past the outer level wraps round, so that bursts keep their length. */
static void add_errors(gfi_eth_line *line, physical_lane *lane, size_t symbols) {
  const gfi_eth_config *config = &line->config;
  for (; lane->next_error < symbols * line->width;
       lane->next_error += 1 + trials_before(&lane->noise, config->ber))
    line->packed[lane->next_error / 8] ^= (uint8_t)(1 << lane->next_error % 8);
  lane->next_error -= symbols * line->width;
  while (lane->next_burst < symbols) {
    const size_t at = lane->next_burst++;
    lane->burst_step =
        lane->burst_step ? 4 - lane->burst_step : 1 + (unsigned)(gfec_noise_word(&lane->noise) & 2);
    set_level(line->packed, line->width, at,
              level_at(line->packed, line->width, at) + lane->burst_step);
    if (uniform(&lane->noise) > config->stay) {
      lane->burst_step = 0;
      lane->next_burst += trials_before(&lane->noise, config->bursts);
    }
  }
  lane->next_burst -= symbols;
}

/* Levels are -1 and 1, or -3, -1, 1 and 3. */
static void make_samples(gfi_eth_line *line, physical_lane *lane, size_t symbols) {
  const int top = 2 * (int)line->width - 1;
  for (size_t i = 0; i < symbols; i++)
    line->samples[i] = (float)(2 * (int)level_at(line->packed, line->width, i) - top);
  if (isfinite(line->config.snr_db))
    gfec_noise_add(&lane->noise, line->samples, symbols / 2,
                   2 * (line->width == 2 ? 5 : 1) * pow(10, -line->config.snr_db / 10));
}

/* Integer samples put PAM4's outer levels at three quarters of full scale. */
static void format_output(gfi_eth_line *line, size_t symbols, gfec_stream_frame *piece) {
  const gfec_stream_format format = line->config.format;
  piece->data = line->output;
  piece->bytes = gfi_eth_is_packed(format) ? symbols * line->width / 8
                                           : symbols * gfi_stream_sample_bytes(format);
  if (format == GFEC_STREAM_F32)
    piece->data = line->samples;
  else if (format == GFEC_STREAM_BITS_LSB)
    piece->data = line->packed;
  else if (format == GFEC_STREAM_BITS)
    line->kernels.reverse_bits(line->output, line->packed, piece->bytes);
  else if (format == GFEC_STREAM_U8)
    for (size_t i = 0; i < symbols; i++)
      line->output[i] = (uint8_t)level_at(line->packed, line->width, i);
  else if (format == GFEC_STREAM_I8)
    for (size_t i = 0; i < symbols; i++)
      line->output[i] = (uint8_t)lrintf(GFI_MAX(GFI_MIN(line->samples[i] * 32, 127), -127));
  else
    for (size_t i = 0; i < symbols; i++) {
      const int16_t value =
          (int16_t)lrintf(GFI_MAX(GFI_MIN(line->samples[i] * 8192, 32767), -32767));
      memcpy(line->output + i * sizeof value, &value, sizeof value);
    }
}

void gfi_eth_line_output(gfi_eth_line *line, size_t index, gfec_stream_frame *piece) {
  static const float thresholds[3] = {-2, 0, 2};
  const gfi_eth_config *config = &line->config;
  physical_lane *lane = &line->lanes[index];
  const size_t bits = line->bits * line->mux, symbols = bits / line->width;
  const bool hard = gfi_eth_is_packed(config->format) || config->format == GFEC_STREAM_U8;
  multiplex(line, index);
  for (size_t i = 0; config->precode && i < symbols; i++) {
    lane->precoder = (level_at(line->packed, 2, i) - lane->precoder) & 3;
    set_level(line->packed, 2, i, lane->precoder);
  }
  add_errors(line, lane, symbols);
  for (size_t i = 0; config->inverted >> index & 1 && i < bits / 8; i++)
    line->packed[i] ^= config->pam4 ? 0x55 : 0xFF;
  if (!hard || isfinite(config->snr_db))
    make_samples(line, lane, symbols);
  if (hard && isfinite(config->snr_db))
    line->kernels.slice(line->packed, line->samples, gfi_round_up(symbols, 64), thresholds,
                        config->pam4);
  format_output(line, symbols, piece);
  piece->lane = (uint32_t)index;
  piece->position = lane->position;
  lane->position += gfi_eth_is_packed(config->format) ? bits : symbols;
}
