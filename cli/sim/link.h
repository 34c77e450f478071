/* A simulated link: given a frame's index, it transmits and decodes that frame and reports the
 * outcome. */
#ifndef CLI_SIM_LINK_H
#define CLI_SIM_LINK_H

#include "common/options.h"

enum { GOODPUT_UNITS = 1000000 }; /* per bit/s/Hz; integer sums do not depend on their order */

typedef struct outcome {
  uint32_t bits, bit_errors; /* of the payload */
  uint32_t iterations;
  bool ok;                           /* as the decoder reported */
  uint32_t symbols, goodput;         /* only from a link that adapts */
  uint32_t codewords, uncorrectable; /* the frame's share, where frames are not codewords */
} outcome;

/* What a simulator must know about a stream mode. */
typedef struct link_sizes {
  size_t batch;         /* the maximum number of frames in one `run` */
  double bits_a_symbol; /* of payload, for Eb/N0 */
} link_sizes;

/* Each thread opens its own. A new kind is a file, and a line in link_choose. */
typedef struct link_kind {
  /* `close` follows whatever this returns, unless it leaves *link NULL. */
  int (*open)(void **link, const gfec_mode *mode, const options *given);
  /* Runs at most gfec_mode_batch frames. Each outcome must depend only on --seed, the SNR and the
   * frame's index: see seed_frame. */
  int (*run)(void *link, double esn0_db, uint64_t first, size_t count, outcome *outcomes);
  const char *(*channel_name)(const void *link); /* a literal */
  void (*close)(void *link);
  bool adapts; /* frames differ in length */
  bool counts_codewords;

  /* A stream family's link has this in place of `open`. */
  int (*open_stream)(void **link, const char *name, const options *given, link_sizes *sizes);
  /* Optional: the bit error rate before decoding, for the results and --axis. */
  double (*input_ber)(const void *link, double esn0_db);
} link_kind;

const link_kind *link_choose(const gfec_mode *mode, const options *given);

/* Of hard decisions in AWGN: the crossover probability that --bsc gives an Es/N0. */
double qpsk_bit_error_rate(double esn0_db);

uint32_t count_bit_errors(const uint8_t *decoded, const uint8_t *sent, size_t bytes);

/* Compares a decoded frame with the payload that was sent. */
outcome outcome_of(const gfec_mode *mode, const gfec_frame *frame, const uint8_t *sent);

#endif
