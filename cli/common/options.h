/* The command line. A new option is a member here and a row in options.c. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include <gigafec/gigafec.h>
#include <stdbool.h>
#include <stdio.h>

enum { LIST = 1, INFO = 2, ENCODE = 4, CHANNEL = 8, DECODE = 16, SIM = 32, BENCH = 64, SCAN = 128 };

/* An option that takes one of several words holds the word's place in its row, counted from 1, or
 * 0 when it is absent. */
typedef enum file_format {
  FORMAT_UNKNOWN,
  FORMAT_CF32,
  FORMAT_CI16,
  FORMAT_CI8,
  FORMAT_CU8,
  FORMAT_CI32,
  FORMAT_ZIQ,
  FORMAT_SIGMF,
  FORMAT_WAV,
  FORMAT_LLR8,
  FORMAT_LLR32,
  FORMAT_BITS,
  FORMAT_U8
} file_format;
#define FORMAT_WORDS "cf32|ci16|ci8|cu8|ci32|ziq|sigmf|wav|llr8|llr32|bits|u8"

typedef enum payload_kind {
  PAYLOAD_RAW = 1,
  PAYLOAD_U8,
  PAYLOAD_BBFRAMES,
  PAYLOAD_TS,
  PAYLOAD_PCAP,
  PAYLOAD_DATAFIELDS
} payload_kind;
enum { RULE_BEST = 1, RULE_FAST };
enum { ORDER_CODEWORD = 1, ORDER_CHANNEL };
enum { STAGE_CODE = 1, STAGE_CHAIN };
enum { AXIS_SNR = 1, AXIS_BER };
enum { FADING_NONE = 1, FADING_RAYLEIGH };
enum { RECEIVER_EIGEN = 1, RECEIVER_MMSE, RECEIVER_ZF };
enum { MAX_TAPS = 256, MAX_THREADS = 1024 };

/* When absent, a text is NULL, a real number is NaN and a whole number is its row's default. */
typedef struct options {
  char **operands;
  size_t operand_count;
  bool help, json, permutation;

  const char *backend;
  int64_t threads, iterations;
  bool no_early_stop, extrinsic;
  int rule;

  const char *output, *report, *stats, *soft_output;
  bool in_batch;      /* no option: this file is one of several */
  bool takes_samples; /* no option: the mode takes neither LLRs nor bits */
  int format, output_format, payload;
  int64_t stream;  /* -1: absent */
  int64_t channel; /* of a recording that has several */
  double sample_rate;

  double snr_db, gain;
  const char *symbol_snr, *matrices;
  int llr_order;
  double llr_scale; /* 0: automatic */
  bool llr_invert;

  bool bsc;
  const char *ebn0_range, *resume;
  const char *snr_range, *plot;
  int64_t seed, frames, errors;
  const char *mode; /* where it is no operand */
  double sps;
  double carrier_offset, carrier_drift, phase, phase_noise, clock_ppm, gain_swing, dc, period;
  bool mirror;
  bool finds_frames; /* no option: the mode searches for frames, and gives its own advice */
  int stage, plot_axis, fading;
  int64_t taps, batch;
  const char *antennas;
  int64_t tones, prefix; /* prefix -1: absent */
  int receiver;
  bool csv, engine;
  double seconds, ber;
} options;

/* Parses the words after the subcommand. Operands are moved to the front of `words`. */
int options_parse(options *parsed, unsigned command, char **words, size_t count);
void options_print_help(FILE *stream, unsigned command);

/* The decoder's options, as the library takes them. */
gfec_options options_for_library(const options *given);

#endif
