#include "trial.h"

#include <gigafec/adaptive.h>
#include <math.h>
#include <string.h>

/* What the decoder is told where there is no noise. */
static const double MAX_SNR = 1e6;

static size_t size_of(const trial *plan, gfec_size which) {
  return gfec_mode_size(plan->mode, which);
}

static bool holds_integer_symbols(gfec_format format) {
  return format == GFEC_CI16 || format == GFEC_CI8 || format == GFEC_CU8;
}

bool holds_symbols(gfec_format format) {
  return format == GFEC_CF32 || holds_integer_symbols(format);
}

bool in_sent_order(gfec_format format) {
  return format == GFEC_SENT_LLR8 || format == GFEC_SENT_LLR32 || format == GFEC_SENT_PACKED;
}

bool holds_hard_bits(gfec_format format) {
  return format == GFEC_BITS || format == GFEC_SENT_PACKED;
}

bool holds_floats(gfec_format format) {
  return format == GFEC_CF32 || format == GFEC_LLR32 || format == GFEC_SENT_LLR32;
}

static double snr_of(const trial *plan) { return fmin(pow(10, plan->snr_db / 10), MAX_SNR); }

/* ---- The transmitter and the channel ---- */

static void fill_payload(transmission *sent, const trial *plan, gfec_noise *random) {
  const size_t bits = size_of(plan, GFEC_PAYLOAD_BITS), bytes = (bits + 7) / 8;
  sent->payload = allocate(sent->payload_bytes = bytes);
  if (plan->payload == ONES)
    memset(sent->payload, 0xFF, bytes);
  else if (plan->payload != ZEROS)
    gfec_noise_bits(random, sent->payload,
                    plan->payload == PADDED ? random_below(random, bits) : bits);
  sent->payload[bytes - 1] &= (uint8_t)(0xFF << -bits % 8);
}

static void *encode(const trial *plan, const uint8_t *payload, gfec_format format, size_t bytes) {
  void *encoded = allocate(bytes);
  gfec_error error;
  if (gfec_encode(plan->encoder, payload, (size_of(plan, GFEC_PAYLOAD_BITS) + 7) / 8, format,
                  encoded, bytes, &error)) {
    printf("%s cannot encode: %s\n", gfec_mode_name(plan->mode), error.message);
    exit(EXIT_FAILURE);
  }
  return encoded;
}

static void mix_antennas(const trial *plan, const float *h, const float *symbols, float *values) {
  const size_t transmit = size_of(plan, GFEC_TRANSMIT_ANTENNAS);
  const size_t receive = size_of(plan, GFEC_RECEIVE_ANTENNAS);
  for (size_t row = 0; row < size_of(plan, GFEC_RECEIVED_SYMBOLS); row++)
    for (size_t t = 0; t < transmit; t++, h += 2) {
      const float *x = symbols + 2 * (row / receive * transmit + t);
      values[2 * row] += h[0] * x[0] - h[1] * x[1];
      values[2 * row + 1] += h[0] * x[1] + h[1] * x[0];
    }
}

float *clean_values(const trial *plan, const transmission *sent, const uint8_t *payload) {
  const size_t count = sent->value_count;
  float *values = allocate((count + 1) * sizeof *values);
  if (holds_symbols(plan->format)) {
    float *symbols =
        encode(plan, payload, GFEC_CF32, 2 * sizeof(float) * size_of(plan, GFEC_SYMBOLS));
    if (sent->matrices)
      mix_antennas(plan, sent->matrices, symbols, values);
    else
      memcpy(values, symbols, count * sizeof *values);
    free(symbols);
  } else if (in_sent_order(plan->format)) {
    int8_t *llrs = encode(plan, payload, GFEC_SENT_LLR8, count);
    for (size_t i = 0; i < count; i++)
      values[i] = (float)llrs[i] / INT8_MAX;
    free(llrs);
  } else {
    uint8_t *bits = encode(plan, payload, GFEC_BITS, (count + 7) / 8);
    for (size_t i = 0; i < count; i++)
      values[i] = bits[i / 8] & 128 >> i % 8 ? -1 : 1;
    free(bits);
  }
  return values;
}

/* A mode that was planned for sub-channels gets their SNRs, moved to the trial's mean. */
static float *symbol_snrs(const trial *plan, size_t count, bool *is_planned) {
  size_t period = 0;
  const float *planned =
      size_of(plan, GFEC_MATRIX_FLOATS) ? NULL : gfec_adaptive_snrs(plan->mode, &period);
  double sum = 0;
  for (size_t i = 0; i < period; i++)
    sum += planned[i];
  float *snrs = allocate(count * sizeof *snrs);
  for (size_t i = 0; i < count; i++)
    snrs[i] = (float)(snr_of(plan) * (period ? planned[i % period] * (double)period / sum : 1));
  *is_planned = planned;
  return snrs;
}

static void add_noise(transmission *sent, const trial *plan, gfec_noise *random) {
  const size_t count = sent->value_count;
  float *noise = allocate((count + 1) * sizeof *noise);
  gfec_noise_fill(random, noise, (count + 1) / 2, 1);
  for (size_t i = 0; i < count; i++)
    sent->received[i] +=
        noise[i] / sqrtf(sent->symbol_snr ? sent->symbol_snr[i / 2] : (float)snr_of(plan) / 2);
  free(noise);
}

static void fill(float *values, size_t count, float value) {
  for (size_t i = 0; i < count; i++)
    values[i] = value;
}

/* Light damage is at most 20 symbols or LLRs, a 300th of the frame, and a 40th of its parity bits.
 * Hard bits have no erasure, and get one error. */
static size_t max_light_damage(const trial *plan, size_t count) {
  const size_t parity = size_of(plan, GFEC_CODED_BITS) - size_of(plan, GFEC_PAYLOAD_BITS);
  const double limit = fmin(20, fmin((double)count / 300, (double)parity / 40));
  return holds_hard_bits(plan->format) || limit < 1 ? 1 : (size_t)limit;
}

static void damage(transmission *sent, const trial *plan, gfec_noise *random) {
  const size_t width = holds_symbols(plan->format) ? 2 : 1, count = sent->value_count / width;
  const size_t few = 1 + random_below(random, max_light_damage(plan, count));
  const size_t many = (size_t)((double)count * random_between(random, 0.05, 0.98));
  float *values = sent->received, *one = values + width * random_below(random, count);
  switch (plan->damage) {
  case IMPULSE:
    for (size_t i = 0; i < width; i++)
      one[i] = -copysignf(width == 2 ? 20 : 4, one[i]);
    break;
  case GAP:
    fill(values + width * random_below(random, count - few + 1), width * few,
         plan->marks_gap ? NAN : 0);
    break;
  case ERASURES:
    for (size_t i = 0; i < few; i++)
      fill(values + width * random_below(random, count), width,
           holds_floats(plan->format) ? NAN : 0);
    break;
  case DROPOUT: {
    const size_t starts[] = {0, count - many, random_below(random, count - many)};
    fill(values + width * PICK(random, starts), width * many, 0);
    break;
  }
  case SILENCE:
    fill(values, sent->value_count, 0);
    break;
  case CONSTANT: {
    const float levels[] = {1, -1, 0.3F, 0}, pair[] = {PICK(random, levels), PICK(random, levels)};
    for (size_t i = 0; i < sent->value_count; i++)
      values[i] = pair[i % width];
    break;
  }
  case NOISE_ONLY:
    gfec_noise_fill(random, values, (sent->value_count + 1) / 2, 2 / (double)width);
    break;
  default:
    break;
  }
}

/* ---- The input formats ---- */

static float saturate(double value, double min, double max) {
  return (float)fmax(min, fmin(round(value), max));
}

/* The factor from a received value to a number in the input. Integer symbols leave room for peaks.
 */
static double input_scale(const trial *plan) {
  const double rms = sqrt((double)size_of(plan, GFEC_TRANSMIT_ANTENNAS) + 1 / snr_of(plan));
  if (holds_integer_symbols(plan->format))
    return (plan->format == GFEC_CI16 ? 4096 : 32) / rms;
  if (plan->format == GFEC_CF32)
    return plan->scale;
  return 2 * snr_of(plan) * (holds_floats(plan->format) ? plan->scale : 4);
}

static size_t input_bytes(gfec_format format, size_t values) {
  if (holds_hard_bits(format))
    return (values + 7) / 8;
  return values * (holds_floats(format) ? sizeof(float) : format == GFEC_CI16 ? 2 : 1);
}

/* Writes value `i` into the input, and returns what the input then says of it. */
static float store(uint8_t *input, size_t i, float value, gfec_format format, double scale) {
  if (holds_hard_bits(format)) {
    input[i / 8] |= (uint8_t)((value < 0) << (7 - i % 8));
    return value < 0 ? -1 : 1;
  }
  float number = (float)(value * scale);
  if (holds_floats(format)) {
    memcpy(input + i * sizeof number, &number, sizeof number);
    return isnan(value) ? 0 : value;
  }
  if (format == GFEC_CI16) {
    number = saturate(number, INT16_MIN, INT16_MAX);
    memcpy(input + 2 * i, &(int16_t){(int16_t)number}, 2);
  } else if (format == GFEC_CU8) {
    input[i] = (uint8_t)saturate(number + 127.5, 0, UINT8_MAX);
    number = value == 0 ? 0 : (float)input[i] - 127.5F;
  } else {
    number = saturate(number, INT8_MIN, INT8_MAX);
    input[i] = (uint8_t)(int8_t)number;
  }
  /* Saturated LLRs stand for the level of a clean bit. */
  return (float)(number / (holds_symbols(format) ? scale : fmin(scale, INT8_MAX)));
}

static void tell_decoder(transmission *sent, const trial *plan, bool is_planned) {
  gfec_frame *frame = &sent->frame;
  if (plan->known == BLIND)
    return;
  if (!holds_symbols(plan->format)) {
    frame->llr_scale = holds_floats(plan->format) ? (float)(1 / plan->scale) : 0;
    return;
  }
  const double full_scale = plan->format == GFEC_CF32 ? 1 : plan->format == GFEC_CI16 ? 32768 : 128;
  frame->gain = (float)(input_scale(plan) / full_scale);
  if ((plan->known == TOLD && !is_planned) || sent->matrices) {
    frame->snr = (float)snr_of(plan);
    return;
  }
  frame->symbol_count = sent->value_count / 2;
  frame->symbol_snr = sent->symbol_snr;
}

void transmit(transmission *sent, const trial *plan) {
  const bool symbols = holds_symbols(plan->format);
  const size_t count =
      symbols ? 2 * size_of(plan, GFEC_RECEIVED_SYMBOLS)
              : size_of(plan, in_sent_order(plan->format) ? GFEC_SENT_BITS : GFEC_CODED_BITS);
  *sent = (transmission){.value_count = count,
                         .frame = {.size = sizeof(gfec_frame),
                                   .format = plan->format,
                                   .input_bytes = input_bytes(plan->format, count)}};
  gfec_noise random;
  gfec_noise_seed(&random, plan->seed, 0);
  fill_payload(sent, plan, &random);
  gfec_noise_seed(&random, plan->seed, 1);
  if (symbols && size_of(plan, GFEC_MATRIX_FLOATS)) {
    sent->frame.matrix_floats = size_of(plan, GFEC_MATRIX_FLOATS);
    sent->frame.matrices = sent->matrices = allocate(sent->frame.matrix_floats * sizeof(float));
    gfec_noise_fill(&random, sent->matrices, sent->frame.matrix_floats / 2, 1);
  }
  sent->received = clean_values(plan, sent, sent->payload);
  bool is_planned = false;
  sent->symbol_snr = symbols ? symbol_snrs(plan, count / 2, &is_planned) : NULL;
  if (isfinite(plan->snr_db))
    add_noise(sent, plan, &random);
  damage(sent, plan, &random);

  sent->input = allocate(plan->misalignment + sent->frame.input_bytes);
  uint8_t *input = sent->input + plan->misalignment;
  const double scale = input_scale(plan);
  for (size_t i = 0; i < count; i++)
    sent->received[i] = store(input, i, sent->received[i], plan->format, scale);
  sent->frame.input = input;
  tell_decoder(sent, plan, is_planned);
}

void transmission_free(transmission *sent) {
  free(sent->payload);
  free(sent->matrices);
  free(sent->symbol_snr);
  free(sent->received);
  free(sent->input);
}

/* ---- The receiver ---- */

void receive(outcome *results, const trial *plan, const transmission *sent, size_t count) {
  gfec_frame *frames = allocate(count * sizeof *frames);
  for (size_t i = 0; i < count; i++) {
    frames[i] = sent[i].frame;
    frames[i].payload_bytes = sent[i].payload_bytes;
    frames[i].payload = memset(allocate(sent[i].payload_bytes), 0x55, sent[i].payload_bytes);
    if (plan->wants_soft_output) {
      frames[i].soft_output_bytes = size_of(plan, GFEC_CODED_BITS);
      frames[i].soft_output = allocate(frames[i].soft_output_bytes);
    }
  }
  gfec_decoder *decoder;
  gfec_error error = {GFEC_OK, ""};
  if (!gfec_decoder_create(&decoder, plan->mode, &plan->options, &error))
    gfec_decode(decoder, frames, count, &error);
  gfec_decoder_destroy(decoder);
  for (size_t i = 0; i < count; i++)
    results[i] = (outcome){error, frames[i],
                           !memcmp(frames[i].payload, sent[i].payload, sent[i].payload_bytes)};
  free(frames);
}

void outcome_free(outcome *result) {
  free(result->frame.payload);
  free(result->frame.soft_output);
}

void print_trial(const trial *plan) {
  static const char *const formats[] = {"CF32",       "BITS", "LLR8", "LLR32", "SENT_LLR8",
                                        "SENT_LLR32", "CI16", "CI8",  "CU8",   "SENT_PACKED"};
  static const char *const damages[] = {"undamaged", "impulse", "gap",      "erasures",
                                        "dropout",   "silence", "constant", "noise only"};
  static const char *const known[] = {"blind", "told", "told each symbol's SNR"};
  printf("%s payload, %s at %.2f dB", payload_name(plan->payload), formats[plan->format],
         plan->snr_db);
  if (holds_floats(plan->format))
    printf(" x %.3g", plan->scale);
  printf(", %s, %s, %u iterations%s%s%s", damages[plan->damage], known[plan->known],
         plan->options.iterations, plan->options.rule == GFEC_RULE_FAST ? ", rule fast" : "",
         plan->options.no_early_stop ? ", no early stop" : "",
         !plan->wants_soft_output  ? ""
         : plan->options.extrinsic ? ", extrinsic output"
                                   : ", soft output");
}
