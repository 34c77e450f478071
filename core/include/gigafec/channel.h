/** @file
 * Channel models for simulation. Samples are float pairs (I, Q), aligned for float. A seed gives
 * the same noise on every CPU and back end. */
#ifndef GIGAFEC_CHANNEL_H
#define GIGAFEC_CHANNEL_H

#include <gigafec/gigafec.h>

/* ---- Random bits and AWGN ---- */

/** Samples that the generator makes at a time. */
enum { GFEC_NOISE_BLOCK = 16 };

/** A seeded random generator. It is plain data: keep it anywhere, and copy it to repeat its values.
 * Only gfec_noise_seed may set it. */
typedef struct gfec_noise {
  uint32_t state[4][GFEC_NOISE_BLOCK]; /**< private */
  uint64_t counter;                    /**< private */
} gfec_noise;

/** Starts a generator. Each pair of `seed` and `sequence` gives unrelated values.
 * @param noise the generator
 * @param seed any number
 * @param sequence any number, such as that of a thread or a frame */
GFEC_API void gfec_noise_seed(gfec_noise *noise, uint64_t seed, uint64_t sequence);

/** Draws a number.
 * @param noise the generator
 * @return 64 uniform random bits */
GFEC_API uint64_t gfec_noise_word(gfec_noise *noise);

/** Writes uniform random bits.
 * @param noise the generator
 * @param bits receives them packed; the spare bits of the last byte become zero
 * @param count number of bits */
GFEC_API void gfec_noise_bits(gfec_noise *noise, void *bits, size_t count);

/** Adds complex AWGN, with true tails to 9 standard deviations. Calls whose counts are multiples of
 * GFEC_NOISE_BLOCK give the values of one long call.
 * @param noise the generator
 * @param samples changed in place
 * @param count number of complex samples
 * @param power N0: the variance of I and Q together; 10^(-Es/N0 / 10) for symbols of energy 1 */
GFEC_API void gfec_noise_add(gfec_noise *noise, float *samples, size_t count, double power);

/** Like gfec_noise_add, but overwrites the samples.
 * @param noise the generator
 * @param samples receives the noise
 * @param count number of complex samples
 * @param power N0 */
GFEC_API void gfec_noise_fill(gfec_noise *noise, float *samples, size_t count, double power);

/* ---- Fading, a frame at a time ---- */

/** The channel between a mode's mapper and demapper. It is immutable, and must not outlive the
 * mode. */
typedef struct gfec_fading gfec_fading;

/** Which channel a mode gets. */
typedef enum gfec_fading_kind {
  /** Rayleigh fading for a mode with several antennas, or where `taps` is set; a turbo-adaptive
   * mode's own sub-channels; or else AWGN. */
  GFEC_FADING_USUAL = 0,
  GFEC_FADING_NONE = 1, /**< AWGN; receive antenna r gets transmit antenna r */
  /** A new matrix for each channel use of a mode with antennas; a new multipath response for each
   * frame of a mode with tones; or else a new gain for each symbol. The last two are equalised. */
  GFEC_FADING_RAYLEIGH = 2
} gfec_fading_kind;

/** Paths of a multipath channel, 1 / bandwidth apart. Their power falls by 20 dB over all. */
enum { GFEC_USUAL_TAPS = 16, GFEC_MAX_TAPS = 256 };

/** How a frame fades. */
typedef struct gfec_fading_options {
  size_t size;           /**< sizeof the struct */
  gfec_fading_kind kind; /**< the model */
  uint32_t taps;         /**< for a mode with tones; 0 selects GFEC_USUAL_TAPS */
} gfec_fading_options;

/** Creates a channel for a mode.
 * @param fading receives it, or NULL on failure
 * @param mode gives the layout of a frame
 * @param options NULL selects the defaults
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_UNSUPPORTED for `taps` without multipath fading, GFEC_ERROR_ARGUMENT or
 *   GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_fading_create(gfec_fading **fading, const gfec_mode *mode,
                                        const gfec_fading_options *options, gfec_error *error);

/** Frees a channel.
 * @param fading may be NULL */
GFEC_API void gfec_fading_destroy(gfec_fading *fading);

/** Names a channel.
 * @param fading the channel
 * @return a few words, such as "Rayleigh fading" */
GFEC_API const char *gfec_fading_name(const gfec_fading *fading);

/** Gives the size of the channel state that a decoder must be told.
 * @param fading the channel
 * @return floats: gfec_frame.matrices if the mode has GFEC_MATRIX_FLOATS, or else
 *   gfec_frame.symbol_snr; 0 for AWGN */
GFEC_API size_t gfec_fading_state_floats(const gfec_fading *fading);

/** Passes one frame through the channel.
 * @param fading the channel
 * @param noise the generator
 * @param esn0_db the mean Es/N0
 * @param sent GFEC_SYMBOLS symbols of mean energy 1
 * @param received receives GFEC_RECEIVED_SYMBOLS symbols; not the same memory as `sent`
 * @param state receives gfec_fading_state_floats values */
GFEC_API void gfec_fading_apply(const gfec_fading *fading, gfec_noise *noise, double esn0_db,
                                const float *sent, float *received, float *state);

/* ---- A MIMO-OFDM link ---- */

/** From tones at the transmit antennas to tones at the receive antennas: an IFFT and a cyclic
 * prefix, a multipath channel between each pair, AWGN, and an FFT. It is one thread's. */
typedef struct gfec_ofdm_channel gfec_ofdm_channel;

/** The shape of a MIMO-OFDM link. Only `prefix` may be 0. */
typedef struct gfec_ofdm_options {
  size_t size;     /**< sizeof the struct */
  size_t transmit; /**< antennas, up to 64 */
  size_t receive;  /**< antennas, up to 64 */
  size_t tones;    /**< up to 65,536 */
  size_t prefix;   /**< samples of the cyclic prefix, up to `tones` */
  size_t taps;     /**< paths between each pair of antennas, up to `tones` */
} gfec_ofdm_options;

/** Creates a link, whose paths are zero until they are drawn.
 * @param link receives it, or NULL on failure
 * @param options its shape
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_ofdm_channel_create(gfec_ofdm_channel **link,
                                              const gfec_ofdm_options *options, gfec_error *error);

/** Frees a link.
 * @param link may be NULL */
GFEC_API void gfec_ofdm_channel_destroy(gfec_ofdm_channel *link);

/** Draws new Rayleigh paths, of total mean power 1 between each pair of antennas.
 * @param link the link
 * @param noise the generator
 * @param matrices receives each tone's complex receive x transmit matrix, by rows */
GFEC_API void gfec_ofdm_channel_draw(gfec_ofdm_channel *link, gfec_noise *noise, float *matrices);

/** Passes one OFDM symbol, whose echoes reach into the next.
 * @param link the link
 * @param noise the generator
 * @param noise_power N0 on each tone and receive antenna
 * @param sent for each tone, a symbol for each transmit antenna
 * @param received receives, for each tone, a symbol for each receive antenna */
GFEC_API void gfec_ofdm_channel_apply(gfec_ofdm_channel *link, gfec_noise *noise,
                                      double noise_power, const float *sent, float *received);

/* ---- The impairments of a radio, on a stream of samples ---- */

/** One thread's radio link. Push samples, pull until nothing comes, and push again. The output does
 * not depend on how the input is cut. */
typedef struct gfec_impairments gfec_impairments;

/** The impairments, in the order in which they apply. Zero leaves one out, except for the noise. */
typedef struct gfec_impairment_options {
  size_t size;                /**< sizeof the struct */
  uint64_t seed;              /**< of the noise and the phase noise */
  double sps;                 /**< samples per symbol, to which the rest refers; 0 selects 1 */
  double power;               /**< the mean power of the input's samples; 0 selects 1 */
  double clock_ppm;           /**< the sample clock runs fast by so many parts in a million */
  double carrier_offset;      /**< at the start, in symbol rates */
  double carrier_drift;       /**< in symbol rates a symbol */
  double phase_degrees;       /**< of the carrier at the start */
  double phase_noise_degrees; /**< the standard deviation that a random walk adds in a symbol */
  double esn0_db;             /**< of the AWGN; INFINITY for none */
  double gain_swing_db;       /**< the gain follows a sine of this height */
  double dc;                  /**< an offset in signal amplitudes, which circles at half its size */
  double period;              /**< of the swing and the circle, in symbols; 0 selects 100,000 */
  uint64_t mirror;            /**< nonzero negates Q, before the DC offset is added */
} gfec_impairment_options;

/** Creates a radio link.
 * @param link receives it, or NULL on failure
 * @param options its impairments
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_impairments_create(gfec_impairments **link,
                                             const gfec_impairment_options *options,
                                             gfec_error *error);

/** Frees a radio link.
 * @param link may be NULL */
GFEC_API void gfec_impairments_destroy(gfec_impairments *link);

/** Copies samples in.
 * @param link the link
 * @param samples the input
 * @param count number of complex samples
 * @return how many it took: fewer than `count` when output is waiting, or after the end */
GFEC_API size_t gfec_impairments_push(gfec_impairments *link, const float *samples, size_t count);

/** Ends the input, which releases the last samples.
 * @param link the link */
GFEC_API void gfec_impairments_end(gfec_impairments *link);

/** Gives impaired samples.
 * @param link the link
 * @param samples receives the address of the link's own memory, valid until its next call
 * @return their number; 0 if more input is needed, or nothing is left */
GFEC_API size_t gfec_impairments_pull(gfec_impairments *link, const float **samples);

#endif
