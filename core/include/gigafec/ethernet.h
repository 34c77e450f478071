/** @file
 * Ethernet with RS-FEC, from 25G to 800G, as streams (see stream.h). The modes are eth-25g,
 * eth-50g, eth-100g, eth-100g-kr4, eth-200g, eth-400g and eth-800g; a receiver also takes eth,
 * which finds the rate. docs/ethernet.md lists the keys. The formats are GFEC_STREAM_BITS (the
 * default), GFEC_STREAM_BITS_LSB, GFEC_STREAM_U8, GFEC_STREAM_F32, GFEC_STREAM_I16 and
 * GFEC_STREAM_I8.
 *
 * A **receiver** has one input for each physical lane, in any order. Feed them in turn. It gives
 * MAC frames without preamble and FCS. A frame that is cut short by an uncorrectable codeword, or
 * fails its FCS, comes out with `ok` zero, as far as it was received. `position` counts bits of a
 * PCS lane from the start of the capture. If the inputs do not make up a link, gfec_stream_pull
 * returns GFEC_ERROR_INPUT, and the functions here say what each of them holds.
 *
 * A **transmitter** takes one whole MAC frame, without FCS, in each push: all of it or nothing. It
 * gives pieces of each physical lane; gfec_stream_value(stream, "lanes") is their number. */
#ifndef GIGAFEC_ETHERNET_H
#define GIGAFEC_ETHERNET_H

#include <gigafec/stream.h>

enum {
  GFEC_ETH_MAX_FRAME_BYTES = 65535, /**< without FCS */
  GFEC_ETH_HISTOGRAM_BINS = 16,
  GFEC_ETH_BURST_BINS = 32
};

/** What a receiver has seen, up to the frame that was pulled last. */
typedef struct gfec_eth_stats {
  size_t size;
  const char *mode;         /**< the rate that the markers show, such as "eth-400g", or NULL */
  double lane_gbit_s;       /**< of one PCS lane: a position divided by this is a time in ns */
  uint32_t locked;          /**< nonzero once all lanes were found and aligned */
  uint32_t pcs_lanes;       /**< that the rate has */
  uint32_t period;          /**< codewords of one flow from one marker to the next */
  uint32_t period_measured; /**< nonzero if two markers confirm it */
  uint32_t n;               /**< 10-bit symbols in a codeword: 544 or 528 */
  uint32_t t;               /**< symbol errors that a codeword can correct: 15 or 7 */
  uint32_t interleaved;     /**< codewords that a frame is spread over: 1, 2 or 4 */
  uint32_t longest_burst;   /**< in line symbols */

  uint64_t codewords;                          /**< all that lie whole in the capture */
  uint64_t uncorrectable;                      /**< those that failed */
  uint64_t histogram[GFEC_ETH_HISTOGRAM_BINS]; /**< the others by symbol errors, 0 to t */
  uint64_t corrected_bits;                     /**< in those others */
  /** Runs of consecutive wrong symbols (NRZ or PAM4) on a physical lane, with precoding undone.
   * Entry i counts those of length i + 1; the last entry also counts all longer ones. */
  uint64_t bursts[GFEC_ETH_BURST_BINS];

  uint64_t frames;           /**< good MAC frames */
  uint64_t bad_frames;       /**< frames whose start was seen, but no end with a right FCS */
  uint64_t idle_blocks;      /**< 66-bit blocks of idle characters */
  uint64_t low_power_blocks; /**< blocks of low-power idle */
  uint64_t local_faults;     /**< blocks with the ordered set for local fault */
  uint64_t remote_faults;    /**< blocks with the ordered set for remote fault */
  uint64_t error_blocks;     /**< blocks that were sent as errors, or in no valid form */
  uint64_t events;           /**< see gfec_eth_event; the first 256 are kept */
} gfec_eth_stats;

/** A PCS lane (an FEC lane below 200G), as it was at the first lock. */
typedef struct gfec_eth_lane {
  size_t size;
  uint32_t pcs_lane;      /**< the number that its marker gives */
  uint32_t input;         /**< the receiver's input that carries it */
  uint32_t multiplexed;   /**< PCS lanes in that input: 1, 2 or 4 */
  uint32_t phase;         /**< its turn among them */
  uint32_t inverted;      /**< nonzero if the input's polarity is reversed */
  uint32_t precoded;      /**< nonzero with 1/(1 + D) mod 4 precoding */
  uint32_t markers;       /**< that voted, at most 5 */
  uint32_t marker_errors; /**< wrong bits in those markers, among the 96 that identify each */
  uint64_t skew_bits;     /**< delay after the earliest lane, in bits of a PCS lane */
  uint64_t symbol_errors; /**< corrected 10-bit symbols */
} gfec_eth_lane;

/** One input of a receiver. */
typedef struct gfec_eth_input {
  size_t size;
  const char *fault; /**< NULL, or why it gives no lock, as in "is empty"; the stream's memory */
  uint64_t bits;     /**< pushed so far; a PAM4 sample is two */
  uint64_t skipped;  /**< bits at its start that were not decoded, for want of levels or markers */
  uint32_t levels;   /**< 2 for NRZ samples, 4 for PAM4; 0 for packed bits, or if unknown */
  float thresholds[3]; /**< the levels - 1 decision thresholds, in the samples' units */
} gfec_eth_input;

/** A slip, or an outage of three or more codewords (pairs, from 200G) in a row. */
typedef struct gfec_eth_event {
  size_t size;
  uint64_t position;  /**< of the first codeword that failed, in bits of a PCS lane */
  uint64_t codeword;  /**< the number of codewords before it */
  uint64_t lost;      /**< uncorrectable codewords from there on */
  uint32_t recovered; /**< nonzero if a good codeword followed */
  uint32_t realigned; /**< nonzero if the next markers had moved, and the receiver followed */
  int32_t input;      /**< the one input that moved, or -1 if none or several did */
  int32_t slip_bits;  /**< bits that it gained, or lost if negative; also set if all moved alike */
} gfec_eth_event;

/** Gives a receiver's counters.
 * @param stream an Ethernet receiver
 * @param stats receives them; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for another kind of stream or a wrong `size` */
GFEC_API gfec_status gfec_eth_get_stats(const gfec_stream *stream, gfec_eth_stats *stats,
                                        gfec_error *error);

/** Describes the PCS lanes that were seen, in ascending order, even if they gave no lock.
 * @param stream an Ethernet receiver
 * @param index counted from 0
 * @param lane receives the facts; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_AGAIN past the last, or GFEC_ERROR_ARGUMENT as gfec_eth_get_stats */
GFEC_API gfec_status gfec_eth_get_lane(const gfec_stream *stream, size_t index, gfec_eth_lane *lane,
                                       gfec_error *error);

/** Describes one of the inputs.
 * @param stream an Ethernet receiver
 * @param index the `lane` of gfec_stream_push
 * @param input receives the facts; set its `size` first
 * @param error receives the message; may be NULL
 * @return as gfec_eth_get_lane */
GFEC_API gfec_status gfec_eth_get_input(const gfec_stream *stream, size_t index,
                                        gfec_eth_input *input, gfec_error *error);

/** Describes the slips and outages, in order of time.
 * @param stream an Ethernet receiver
 * @param index counted from 0
 * @param event receives the facts; set its `size` first
 * @param error receives the message; may be NULL
 * @return as gfec_eth_get_lane */
GFEC_API gfec_status gfec_eth_get_event(const gfec_stream *stream, size_t index,
                                        gfec_eth_event *event, gfec_error *error);

/** What a histogram of Reed-Solomon symbol errors implies. Loss ratios are those of 64-octet
 * frames: (1 + 8 X) / 8 times the share of uncorrectable codewords, where X codewords are
 * interleaved. */
typedef struct gfec_eth_projection {
  size_t size;
  double symbol_error_ratio;     /**< an uncorrectable codeword counts as t + 1 errors */
  double frame_loss_seen;        /**< from the uncorrectable codewords that were counted */
  double frame_loss_independent; /**< if symbol errors are independent: the binomial tail */
  /** From a line through the logarithms of the bins from 1 on that hold more than 10 codewords,
   * summed over t + 1 to t + 6, as SONiC does. NaN without two such bins and a falling line. */
  double frame_loss_extrapolated;
} gfec_eth_projection;

/** Projects the frame loss ratio. It serves any Reed-Solomon code, that of the rs-* modes too.
 * @param histogram t + 2 counts of codewords: with 0 to t symbol errors, then the uncorrectable
 * @param n symbols in a codeword
 * @param t symbol errors that it can correct, below n
 * @param interleaved codewords that a frame is spread over
 * @param projection receives the ratios; set its `size` first
 * @param expected NULL, or receives the t + 2 counts that independent errors would give
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for a null pointer, a wrong `size`, or a number out of range */
GFEC_API gfec_status gfec_eth_project(const uint64_t *histogram, uint32_t n, uint32_t t,
                                      uint32_t interleaved, gfec_eth_projection *projection,
                                      double *expected, gfec_error *error);

#endif
