/** @file
 * Modes, encoders, decoders and back ends.
 *
 * A mode is immutable and may be shared between threads. An encoder or a decoder is one thread's
 * workspace, and must not outlive its mode. On a CPU back end, encoding and decoding allocate
 * nothing and take no lock. Buffers need no alignment and no slack.
 *
 * Bits are packed most significant first. LLR = ln(P0 / P1), and an int8 LLR is 4 times that.
 * Symbols are float pairs (I, Q) of mean energy 1.
 *
 * Structs that begin with `size` can grow. Set it to sizeof the struct and zero the other members,
 * which selects their defaults. The library accepts the size of every earlier release, and a longer
 * struct from a later header if the members that it does not know are zero. */
#ifndef GIGAFEC_GIGAFEC_H
#define GIGAFEC_GIGAFEC_H

#include <gigafec/export.h>
#include <gigafec/version.h>
#include <stddef.h>
#include <stdint.h>

/** The outcome of a call. */
typedef enum gfec_status {
  GFEC_OK = 0,                /**< success */
  GFEC_ERROR_ARGUMENT = 1,    /**< a null pointer, a wrong length or a value out of range */
  GFEC_ERROR_MODE = 2,        /**< an unknown mode, key or value */
  GFEC_ERROR_MEMORY = 3,      /**< an allocation failed */
  GFEC_ERROR_BACKEND = 4,     /**< the back end is unknown or not usable here */
  GFEC_ERROR_INPUT = 5,       /**< a file or stream is unreadable or malformed */
  GFEC_ERROR_UNSUPPORTED = 6, /**< the mode does not offer this */
  GFEC_ERROR_DEVICE = 7,      /**< a GPU call failed */
  GFEC_AGAIN = 8              /**< a queue is full or empty: try again */
} gfec_status;

/** Filled in when a call fails. Every `error` argument may be NULL. */
typedef struct gfec_error {
  gfec_status status; /**< what the call returned */
  char message[508];  /**< one line that names the cause */
} gfec_error;

/** @return the library's version, such as "0.2.0"; version.h has that of the headers */
GFEC_API const char *gfec_version(void);

/** @return the number of CPU cores that this process may run on: the default number of threads */
GFEC_API size_t gfec_usable_cores(void);

/* ---- Back ends ---- */

/** Lists the back ends that gigafec knows, usable here or not.
 * @param index counted from 0
 * @return a name, or NULL past the last */
GFEC_API const char *gfec_backend_name(size_t index);

/** Checks that a back end is usable.
 * @param name NULL selects GIGAFEC_BACKEND, or else the CPU's fastest. "avx512" takes the highest
 *   AVX-512 level, and "avx512bw" and "avx512gfni" exactly one. "cuda" and "opencl" take their
 *   first GPU, and "opencl:2" device 2.
 * @param selected receives the name without a device number; may be NULL
 * @param error receives the reason why it is not usable
 * @return GFEC_OK, GFEC_ERROR_BACKEND or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_backend_select(const char *name, const char **selected,
                                         gfec_error *error);

/** Describes the device of a GPU back end.
 * @param name as for gfec_backend_select
 * @param text receives one line, cut to fit; empty for a CPU back end
 * @param bytes capacity of `text`, at least 1
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT without room for text, or a status of gfec_backend_select */
GFEC_API gfec_status gfec_backend_device(const char *name, char *text, size_t bytes,
                                         gfec_error *error);

/* ---- Modes ---- */

/** A code with its interleaver and constellation, and the sizes of one frame. */
typedef struct gfec_mode gfec_mode;

/** The sizes of a frame, for gfec_mode_size. */
typedef enum gfec_size {
  GFEC_PAYLOAD_BITS = 0,      /**< bits that enter the first encoder */
  GFEC_CODED_BITS = 1,        /**< the codeword, without shortened, punctured or repeated bits */
  GFEC_SENT_BITS = 2,         /**< label bits of all sent symbols */
  GFEC_SYMBOLS = 3,           /**< symbols sent, over all antennas */
  GFEC_RECEIVED_SYMBOLS = 4,  /**< symbols received, over all antennas */
  GFEC_MATRIX_FLOATS = 5,     /**< length of gfec_frame.matrices; 0 if the mode has none */
  GFEC_SOFT_BUFFER_BYTES = 6, /**< length of gfec_frame.soft_buffer; 0 if the mode has none */
  GFEC_LEVELS = 7,            /**< levels of a multilevel mode; 0 otherwise */
  GFEC_TRANSMIT_ANTENNAS = 8, /**< columns of a channel matrix; 1 if the mode has none */
  GFEC_RECEIVE_ANTENNAS = 9,  /**< rows of a channel matrix; 1 if the mode has none */
  GFEC_TONES = 10,            /**< data tones of an OFDM symbol of Wi-Fi; 0 otherwise */
  GFEC_SPATIAL_STREAMS = 11,  /**< spatial streams that share those tones; 1 otherwise */
  GFEC_BBFRAME_BITS = 12,     /**< the payload's length if it is a DVB BBFRAME; 0 otherwise */
  GFEC_RS_WORDS = 13          /**< Reed-Solomon words in a frame of an rs-* mode; 0 otherwise */
} gfec_size;

/** Creates a mode.
 * @param mode receives the mode, or NULL on failure
 * @param name a mode with optional ",key=value" items, such as "s2-normal-8psk-3/5"
 * @param error receives the message, which suggests near names for an unknown one
 * @return GFEC_ERROR_MODE for an unknown name, key or value, GFEC_ERROR_INPUT for a file that a key
 *   names and that cannot be read, GFEC_ERROR_UNSUPPORTED, GFEC_ERROR_ARGUMENT or
 *   GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_mode_create(gfec_mode **mode, const char *name, gfec_error *error);

/** Frees a mode that no encoder, decoder or engine still uses.
 * @param mode may be NULL */
GFEC_API void gfec_mode_destroy(gfec_mode *mode);

/** Lists each built-in mode, and an example of each family that takes keys.
 * @param index counted from 0
 * @return a name for gfec_mode_create, or NULL past the last */
GFEC_API const char *gfec_mode_list(size_t index);

/** @param mode may be NULL, which gives NULL
 * @return the mode's name in its usual spelling, with the keys as they were given */
GFEC_API const char *gfec_mode_name(const gfec_mode *mode);

/** Gives one size of a frame.
 * @param mode may be NULL, which gives 0
 * @param which the size wanted
 * @return the size, in the unit that `which` names; 0 for an unknown `which` */
GFEC_API size_t gfec_mode_size(const gfec_mode *mode, gfec_size which);

/** Small codes fill the vector lanes, or a GPU, with several frames.
 * @param mode may be NULL, which gives 0
 * @param backend as for gfec_backend_select; may be NULL
 * @return the number of frames that a gfec_decode call needs for full speed */
GFEC_API size_t gfec_mode_batch(const gfec_mode *mode, const char *backend);

/** @param mode may be NULL, which gives NaN
 * @return roughly the Es/N0 in dB from which frames decode in AWGN */
GFEC_API double gfec_mode_threshold_db(const gfec_mode *mode);

/** Lists the keys with which a mode describes itself, as `gigafec info` shows them.
 * @param mode the mode
 * @param index counted from 0
 * @return a key, or NULL past the last */
GFEC_API const char *gfec_mode_key(const gfec_mode *mode, size_t index);

/** Gives one entry of a mode's description.
 * @param mode the mode
 * @param key one of gfec_mode_key's
 * @return its value as text, owned by the mode; NULL if there is no such key */
GFEC_API const char *gfec_mode_value(const gfec_mode *mode, const char *key);

/** Gives the mode's interleaving, puncturing and repetition as one list.
 * @param mode the mode
 * @param indices receives each sent bit's index in the codeword, or -1 for padding
 * @param count length of `indices`: GFEC_SENT_BITS
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT for a null pointer or a wrong length */
GFEC_API gfec_status gfec_mode_permutation(const gfec_mode *mode, int32_t *indices, size_t count,
                                           gfec_error *error);

/* ---- Options and formats ---- */

/** The check-node rule of the LDPC decoder. */
typedef enum gfec_rule {
  GFEC_RULE_BEST = 0, /**< close to sum-product */
  GFEC_RULE_FAST = 1  /**< offset min-sum */
} gfec_rule;

/** The last stage that a decoder runs. */
typedef enum gfec_stage {
  GFEC_STAGE_ALL = 0,   /**< the whole receiver */
  GFEC_STAGE_INNER = 1, /**< no outer BCH or Reed-Solomon code: `ok` is `converged` */
  GFEC_STAGE_DEMAP = 2  /**< no iterations either: `soft_output` receives the demapper's LLRs */
} gfec_stage;

/** How an encoder or a decoder works. */
typedef struct gfec_options {
  size_t size;            /**< sizeof(gfec_options) */
  const char *backend;    /**< as for gfec_backend_select; NULL selects the default */
  uint32_t iterations;    /**< maximum number of decoder iterations; 0 selects 25 */
  gfec_rule rule;         /**< for LDPC codes */
  uint32_t no_early_stop; /**< nonzero: always run all iterations */
  gfec_stage last_stage;  /**< where decoding ends */
  /** Nonzero: gfec_frame.soft_output receives extrinsic LLRs, which leave out each bit's own input.
   * At least one iteration then runs. This needs an LDPC or turbo mode that is not multilevel, and
   * a stage other than GFEC_STAGE_DEMAP. */
  uint32_t extrinsic;
  uint32_t reserved; /**< must be 0 */
} gfec_options;

/** The form of a frame on the channel's side. */
typedef enum gfec_format {
  GFEC_CF32 = 0,       /**< symbols, as float pairs (I, Q) */
  GFEC_BITS = 1,       /**< the codeword, packed */
  GFEC_LLR8 = 2,       /**< an int8 LLR for each bit of the codeword */
  GFEC_LLR32 = 3,      /**< a float LLR for each bit of the codeword */
  GFEC_SENT_LLR8 = 4,  /**< an int8 LLR for each sent bit, in the demapper's order */
  GFEC_SENT_LLR32 = 5, /**< a float LLR for each sent bit */

  /* Symbols as integer pairs (I, Q), for decoding. Full scale is 1, also for every gain. */
  GFEC_CI16 = 6, /**< symbols as int16 pairs in the host's byte order: x stands for x / 32768 */
  GFEC_CI8 = 7,  /**< symbols as int8 pairs: x / 128 */
  GFEC_CU8 = 8,  /**< symbols as uint8 pairs, as from an RTL-SDR: (x - 127.5) / 128 */

  GFEC_SENT_PACKED = 9 /**< the sent bits, packed */
} gfec_format;

/* ---- Encoding ---- */

/** One thread's workspace for encoding one mode. */
typedef struct gfec_encoder gfec_encoder;

/** Creates an encoder.
 * @param encoder receives the encoder, or NULL on failure
 * @param mode must outlive the encoder
 * @param options chooses the back end; may be NULL
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND, GFEC_ERROR_DEVICE, GFEC_ERROR_MEMORY, or
 *   GFEC_ERROR_MODE for a mode that lacks the keys that define its frame */
GFEC_API gfec_status gfec_encoder_create(gfec_encoder **encoder, const gfec_mode *mode,
                                         const gfec_options *options, gfec_error *error);

/** Frees an encoder.
 * @param encoder may be NULL */
GFEC_API void gfec_encoder_destroy(gfec_encoder *encoder);

/** Encodes one frame.
 * @param encoder the encoder
 * @param payload GFEC_PAYLOAD_BITS bits, packed
 * @param payload_bytes exactly that many bits, rounded up to whole bytes
 * @param format GFEC_CF32, GFEC_BITS, GFEC_SENT_PACKED, or GFEC_SENT_LLR8, which gives each sent
 *   bit as +-127 and padding as 0
 * @param output receives the frame
 * @param output_bytes exactly one frame's length in that format
 * @param error receives the message
 * @return GFEC_ERROR_ARGUMENT for a null pointer, a wrong length or another format;
 *   GFEC_ERROR_DEVICE */
GFEC_API gfec_status gfec_encode(gfec_encoder *encoder, const void *payload, size_t payload_bytes,
                                 gfec_format format, void *output, size_t output_bytes,
                                 gfec_error *error);

/** Encodes frames that follow one another, each rounded up to whole bytes.
 * @param encoder the encoder
 * @param count number of frames
 * @param payloads their payloads
 * @param payload_bytes `count` times that of gfec_encode
 * @param format as for gfec_encode
 * @param output receives the frames
 * @param output_bytes `count` times that of gfec_encode
 * @param error receives the message
 * @return the statuses of gfec_encode */
GFEC_API gfec_status gfec_encode_frames(gfec_encoder *encoder, size_t count, const void *payloads,
                                        size_t payload_bytes, gfec_format format, void *output,
                                        size_t output_bytes, gfec_error *error);

/* ---- Decoding ---- */

/** One thread's workspace for decoding one mode. */
typedef struct gfec_decoder gfec_decoder;

/** The outcome of one code's check. */
typedef enum gfec_check {
  GFEC_CHECK_NONE = 0,   /**< there is no such code */
  GFEC_CHECK_PASSED = 1, /**< the word is a codeword, after any correction */
  GFEC_CHECK_FAILED = 2  /**< it could not be corrected */
} gfec_check;

/** The lengths of a frame's arrays of results by level. */
enum {
  GFEC_MAX_LEVELS = 4, /**< for levels 1 to 4 */
  GFEC_MORE_LEVELS = 2 /**< for the levels from 5 on */
};

/** One frame to decode, and its results. Only `size`, `format`, `input`, `payload` and their
 * lengths are required. Lengths must be exactly one frame's. */
typedef struct gfec_frame {
  size_t size;          /**< sizeof(gfec_frame) */
  const void *input;    /**< the received frame */
  size_t input_bytes;   /**< length of `input` */
  void *payload;        /**< receives the best estimate, even when the frame fails */
  size_t payload_bytes; /**< GFEC_PAYLOAD_BITS, rounded up to whole bytes */
  gfec_format format;   /**< of `input` */

  float llr_scale; /**< float LLRs: the factor that makes them true LLRs; 0 to choose it */
  float gain;      /**< symbols: amplitude of the signal; 0 to estimate it */
  float snr;       /**< symbols: Es/N0 as a ratio, not in dB; 0 to estimate it */

  /** Optional, in place of `gain`: one amplitude for each received symbol. */
  const float *symbol_gain;
  /** Optional, in place of `snr`: one ratio for each received symbol. Without `symbol_gain` the
   * symbols are taken as equalised: their amplitude is `gain`, or 1. */
  const float *symbol_snr;
  size_t symbol_count; /**< length of each of those two */

  /** Multi-antenna modes: a complex receive x transmit matrix, by rows, for each channel use. */
  const float *matrices;
  size_t matrix_floats; /**< length of `matrices`: GFEC_MATRIX_FLOATS */

  /** Optional, for HARQ: LLRs kept between retransmissions. Zero it before the first one. */
  void *soft_buffer;
  size_t soft_buffer_bytes; /**< GFEC_SOFT_BUFFER_BYTES */

  /** Optional: receives the inner decoder's posterior LLR for each bit of the codeword, or its
   * extrinsic LLR (gfec_options.extrinsic). A BCH code or a CRC then does not end LDPC decoding
   * early. */
  int8_t *soft_output;
  size_t soft_output_bytes; /**< GFEC_CODED_BITS */

  /* Results, written by the decoder. */

  /** Nonzero if the outer check (BCH, RS or CRC) passed or, in a mode without one, the inner
   * decoder converged. A multilevel frame needs every coded level. */
  uint32_t ok;
  uint32_t converged;  /**< nonzero if the inner decoder reached a codeword or a passed check */
  uint32_t iterations; /**< of the inner decoder */
  uint32_t corrected;  /**< bits that the inner decoder changed, among those that it put out */
  gfec_check outer;    /**< the BCH, Reed-Solomon or CRC check */
  uint32_t outer_corrected;                  /**< bits that the outer codes changed */
  uint32_t erased;                           /**< input values that were NaN */
  uint32_t clipped;                          /**< LLRs that were limited to the int8 range */
  float used_gain;                           /**< symbols: the amplitude, as given or estimated */
  float used_snr;                            /**< symbols: the Es/N0 ratio, as given or estimated */
  gfec_check level_check[GFEC_MAX_LEVELS];   /**< multilevel modes: each level's check */
  uint32_t level_corrected[GFEC_MAX_LEVELS]; /**< bits corrected on each level */
  gfec_check more_level_check[GFEC_MORE_LEVELS];   /**< continues `level_check` */
  uint32_t more_level_corrected[GFEC_MORE_LEVELS]; /**< continues `level_corrected` */

  /** Optional, for the rs-* modes: receives the number of symbols corrected in each word, or 255
   * for a word that is uncorrectable. */
  uint8_t *word_errors;
  size_t word_count; /**< GFEC_RS_WORDS */
} gfec_frame;

/** Creates a decoder.
 * @param decoder receives the decoder, or NULL on failure
 * @param mode must outlive the decoder
 * @param options NULL selects the defaults
 * @param error receives the message
 * @return the statuses of gfec_encoder_create */
GFEC_API gfec_status gfec_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                                         const gfec_options *options, gfec_error *error);

/** Frees a decoder.
 * @param decoder may be NULL */
GFEC_API void gfec_decoder_destroy(gfec_decoder *decoder);

/** Decodes frames. Results do not depend on how frames are grouped into calls. A frame that cannot
 * be corrected is no error: see its `ok`. A frame with wrong arguments is refused and has its
 * results zeroed, and the others are still decoded.
 * @param decoder the decoder
 * @param frames an array whose elements all have the same `size`
 * @param count number of frames
 * @param error receives the message, with the index of the first refused frame
 * @return GFEC_ERROR_ARGUMENT for a wrong size, length, format or value, GFEC_ERROR_UNSUPPORTED for
 *   an optional member that the mode has no use for, or GFEC_ERROR_DEVICE */
GFEC_API gfec_status gfec_decode(gfec_decoder *decoder, gfec_frame *frames, size_t count,
                                 gfec_error *error);

#endif
