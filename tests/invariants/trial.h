/* One frame's way through a channel and a decoder, described by plain data. */
#ifndef INVARIANTS_TRIAL_H
#define INVARIANTS_TRIAL_H

#include "checks.h"

typedef enum damage_kind {
  UNDAMAGED,
  /* Light: the code should correct it. */
  IMPULSE,  /* one strong, wrong symbol or LLR */
  GAP,      /* a short stretch of zeros */
  ERASURES, /* scattered NaNs, or zeros where the format has no NaN */
  /* Heavy: the frame may fail. */
  DROPOUT, /* zeros over much of the frame */
  /* Total: nothing of the signal is left. */
  SILENCE,
  CONSTANT,
  NOISE_ONLY,
  DAMAGE_KINDS
} damage_kind;

/* What the decoder is told about gain and noise, or about the scale of float LLRs. */
typedef enum knowledge { BLIND, TOLD, TOLD_EACH_SYMBOL } knowledge;

typedef struct trial {
  const gfec_mode *mode;
  gfec_encoder *encoder;
  payload_kind payload;
  gfec_format format;
  double snr_db; /* Es/N0; infinite for no noise. Bits and LLRs go through QPSK. */
  double scale;  /* of float symbols and float LLRs */
  damage_kind damage;
  bool marks_gap; /* a gap in floats holds NaNs in place of zeros */
  knowledge known;
  gfec_options options;
  bool wants_soft_output;
  size_t misalignment; /* of the input, in bytes */
  uint64_t seed;       /* of the payload, the noise and the damage */
} trial;

/* What was sent and what arrived. The values are I and Q of the symbols, or +-1 for each bit. */
typedef struct transmission {
  uint8_t *payload;
  size_t payload_bytes, value_count;
  float *matrices, *symbol_snr;
  float *received; /* what the input stands for: after damage and rounding, and 0 where erased */
  uint8_t *input;
  gfec_frame frame; /* without output buffers */
} transmission;

typedef struct outcome {
  gfec_error error;
  gfec_frame frame; /* owns `payload` and `soft_output` */
  bool right;       /* the payload is the one sent */
} outcome;

bool holds_symbols(gfec_format format);
bool holds_floats(gfec_format format);
bool holds_hard_bits(gfec_format format);
bool in_sent_order(gfec_format format);

void transmit(transmission *sent, const trial *plan);
void transmission_free(transmission *sent);

/* The values that another payload would have given in the same channel, without noise. */
float *clean_values(const trial *plan, const transmission *sent, const uint8_t *payload);

/* Decodes `count` transmissions of one trial's mode in one call. */
void receive(outcome *results, const trial *plan, const transmission *sent, size_t count);
void outcome_free(outcome *result);

/* Prints the trial in words, without a line end. */
void print_trial(const trial *plan);

#endif
