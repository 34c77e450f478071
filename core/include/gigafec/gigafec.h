/* gigafec: forward error correction and coded modulation.
 *
 * A mode is immutable and may be shared between threads. An encoder or a decoder is one thread's
 * workspace; it must not outlive its mode. Encoding and decoding on a CPU back end allocate nothing
 * and take no lock. Buffers need no alignment and no slack.
 *
 * Bits are packed most significant first. LLR = ln(P0 / P1); an int8 LLR is 4 times that. Symbols
 * are float pairs (I, Q) of mean energy 1.
 *
 * Structs that begin with `size` can grow: set it to sizeof the struct and zero the other members,
 * which gives every one its default. The library accepts the size of every earlier release, and a
 * longer struct from a later header as long as the members that it does not know are zero. */
#ifndef GIGAFEC_GIGAFEC_H
#define GIGAFEC_GIGAFEC_H

#include <gigafec/export.h>
#include <gigafec/version.h>
#include <stddef.h>
#include <stdint.h>

typedef enum gfec_status {
  GFEC_OK = 0,
  GFEC_ERROR_ARGUMENT = 1,    /* a null pointer, a wrong length or a value out of range */
  GFEC_ERROR_MODE = 2,        /* an unknown mode, key or value */
  GFEC_ERROR_MEMORY = 3,      /* an allocation failed */
  GFEC_ERROR_BACKEND = 4,     /* the back end is unknown or not usable here */
  GFEC_ERROR_INPUT = 5,       /* a file or stream is unreadable or malformed */
  GFEC_ERROR_UNSUPPORTED = 6, /* the mode does not offer this */
  GFEC_ERROR_DEVICE = 7,      /* a GPU call failed */
  GFEC_AGAIN = 8              /* a queue is full or empty: try again */
} gfec_status;

/* Filled in when a call fails. Every `error` argument may be NULL. */
typedef struct gfec_error {
  gfec_status status;
  char message[508];
} gfec_error;

GFEC_API const char *gfec_version(void);

/* The number of CPU cores that this process may run on: the default number of threads. */
GFEC_API size_t gfec_usable_cores(void);

/* ---- Back ends ---- */

/* The name of each back end that gigafec knows, usable or not; NULL past the last. */
GFEC_API const char *gfec_backend_name(size_t index);

/* Checks that a back end is usable, or says why not. NULL asks for the default: GIGAFEC_BACKEND, or
 * else the processor's fastest. "cuda" and "opencl" take their first GPU, and "opencl:2" device 2.
 * `selected`, if not NULL, receives the name without a number. */
GFEC_API gfec_status gfec_backend_select(const char *name, const char **selected,
                                         gfec_error *error);

/* Describes the device of a GPU back end in a line of text. A CPU back end has an empty one. */
GFEC_API gfec_status gfec_backend_device(const char *name, char *text, size_t bytes,
                                         gfec_error *error);

/* ---- Modes ---- */

typedef struct gfec_mode gfec_mode;

typedef enum gfec_size {
  GFEC_PAYLOAD_BITS = 0,      /* bits that enter the first encoder */
  GFEC_CODED_BITS = 1,        /* the codeword, without shortened, punctured or repeated bits */
  GFEC_SENT_BITS = 2,         /* label bits of all sent symbols */
  GFEC_SYMBOLS = 3,           /* symbols sent, over all antennas */
  GFEC_RECEIVED_SYMBOLS = 4,  /* symbols received, over all antennas */
  GFEC_MATRIX_FLOATS = 5,     /* length of gfec_frame.matrices; 0 if the mode has none */
  GFEC_SOFT_BUFFER_BYTES = 6, /* length of gfec_frame.soft_buffer; 0 if the mode has none */
  GFEC_LEVELS = 7,            /* levels of a multilevel mode; 0 otherwise */
  GFEC_TRANSMIT_ANTENNAS = 8, /* columns of a channel matrix; 1 if the mode has none */
  GFEC_RECEIVE_ANTENNAS = 9,  /* rows of a channel matrix; 1 if the mode has none */
  GFEC_TONES = 10,            /* data tones of an OFDM symbol of Wi-Fi; 0 otherwise */
  GFEC_SPATIAL_STREAMS = 11,  /* spatial streams that share those tones; 1 otherwise */
  GFEC_BBFRAME_BITS = 12      /* the payload's length if it is a DVB baseband frame; 0 otherwise */
} gfec_size;

/* `name` is a mode with optional ",key=value" items, such as "s2-normal-8psk-3/5". */
GFEC_API gfec_status gfec_mode_create(gfec_mode **mode, const char *name, gfec_error *error);
GFEC_API void gfec_mode_destroy(gfec_mode *mode);

/* The name of each built-in mode, or an example of each family with keys; NULL past the last. */
GFEC_API const char *gfec_mode_list(size_t index);

GFEC_API const char *gfec_mode_name(const gfec_mode *mode);
GFEC_API size_t gfec_mode_size(const gfec_mode *mode, gfec_size which);

/* The frames that a gfec_decode call needs for full speed. `backend` may be NULL. */
GFEC_API size_t gfec_mode_batch(const gfec_mode *mode, const char *backend);

/* Roughly the Es/N0 in dB from which frames decode in white noise. */
GFEC_API double gfec_mode_threshold_db(const gfec_mode *mode);

/* A mode describes itself in key and value texts. Both return NULL when there is no such entry. */
GFEC_API const char *gfec_mode_key(const gfec_mode *mode, size_t index);
GFEC_API const char *gfec_mode_value(const gfec_mode *mode, const char *key);

/* For each of GFEC_SENT_BITS bits, its index in the codeword, or -1 for padding. */
GFEC_API gfec_status gfec_mode_permutation(const gfec_mode *mode, int32_t *indices, size_t count,
                                           gfec_error *error);

/* ---- Options and formats ---- */

typedef enum gfec_rule {
  GFEC_RULE_BEST = 0, /* near sum-product */
  GFEC_RULE_FAST = 1  /* offset min-sum */
} gfec_rule;

/* The last stage that a decoder runs. */
typedef enum gfec_stage {
  GFEC_STAGE_ALL = 0,
  GFEC_STAGE_INNER = 1, /* no outer BCH or Reed-Solomon code: `ok` is `converged` */
  GFEC_STAGE_DEMAP = 2  /* no iterations either: `soft_output` receives the demapper's LLRs */
} gfec_stage;

typedef struct gfec_options {
  size_t size;
  const char *backend; /* NULL: see gfec_backend_select */
  uint32_t iterations; /* the most; 0 means 25 */
  gfec_rule rule;
  uint32_t no_early_stop; /* nonzero: always run all iterations */
  gfec_stage last_stage;
} gfec_options;

/* The channel side of a frame. */
typedef enum gfec_format {
  GFEC_CF32 = 0,       /* symbols */
  GFEC_BITS = 1,       /* the codeword, packed */
  GFEC_LLR8 = 2,       /* an int8 LLR for each bit of the codeword */
  GFEC_LLR32 = 3,      /* a float LLR for each bit of the codeword */
  GFEC_SENT_LLR8 = 4,  /* an int8 LLR for each sent bit, in the demapper's order */
  GFEC_SENT_LLR32 = 5, /* a float LLR for each sent bit */

  /* Symbols as integer pairs (I, Q), for decoding. Full scale is 1, also for every gain. */
  GFEC_CI16 = 6, /* int16 in the host's byte order: x stands for x / 32768 */
  GFEC_CI8 = 7,  /* int8: x / 128 */
  GFEC_CU8 = 8,  /* uint8, as from an RTL-SDR: (x - 127.5) / 128 */

  GFEC_SENT_PACKED = 9 /* the sent bits, packed */
} gfec_format;

/* ---- Encoding ---- */

typedef struct gfec_encoder gfec_encoder;

/* `options` may be NULL. */
GFEC_API gfec_status gfec_encoder_create(gfec_encoder **encoder, const gfec_mode *mode,
                                         const gfec_options *options, gfec_error *error);
GFEC_API void gfec_encoder_destroy(gfec_encoder *encoder);

/* Encodes one frame as GFEC_CF32, GFEC_BITS or GFEC_SENT_LLR8, which gives each sent bit as +-127
 * and padding as 0. Both lengths must be exactly one frame's, with bits rounded up to whole bytes.
 */
GFEC_API gfec_status gfec_encode(gfec_encoder *encoder, const void *payload, size_t payload_bytes,
                                 gfec_format format, void *output, size_t output_bytes,
                                 gfec_error *error);

/* ---- Decoding ---- */

typedef struct gfec_decoder gfec_decoder;

typedef enum gfec_check {
  GFEC_CHECK_NONE = 0, /* there is no such code */
  GFEC_CHECK_PASSED = 1,
  GFEC_CHECK_FAILED = 2
} gfec_check;

enum { GFEC_MAX_LEVELS = 4 };

/* One frame to decode, and what came of it. Only `size`, `format`, `input`, `payload` and their
 * lengths are required. Lengths must be exactly one frame's. */
typedef struct gfec_frame {
  size_t size;
  const void *input;
  size_t input_bytes;
  void *payload; /* receives the best guess, even when the frame fails */
  size_t payload_bytes;
  gfec_format format;

  float llr_scale; /* float LLRs: the factor that makes them true LLRs; 0 to choose it */
  float gain;      /* symbols: amplitude of the signal; 0 to estimate it */
  float snr;       /* symbols: Es/N0 as a ratio, not in dB; 0 to estimate it */

  /* Optional, one value a received symbol, in place of `gain` and `snr`. Where only `symbol_snr` is
   * given the symbols are taken as equalised: their amplitude is `gain`, or 1. */
  const float *symbol_gain;
  const float *symbol_snr;
  size_t symbol_count;

  /* Multi-antenna modes: a complex receive x transmit matrix, by rows, for each channel use. */
  const float *matrices;
  size_t matrix_floats;

  /* Optional: LLRs kept between retransmissions. Zero it before the first one. */
  void *soft_buffer;
  size_t soft_buffer_bytes;

  /* Optional: receives the inner decoder's LLR for each bit of the codeword. */
  int8_t *soft_output;
  size_t soft_output_bytes;

  /* Written by the decoder. */
  uint32_t ok;        /* nonzero if the payload passed every check that decides */
  uint32_t converged; /* nonzero if the inner decoder reached a codeword */
  uint32_t iterations;
  uint32_t corrected; /* bits that the inner decoder changed, among those it put out */
  gfec_check outer;   /* the BCH, Reed-Solomon or CRC check */
  uint32_t outer_corrected;
  uint32_t erased;  /* input values that were NaN */
  uint32_t clipped; /* LLRs limited to the int8 range */
  float used_gain;  /* symbols: the gain and the Es/N0 ratio, as given or estimated */
  float used_snr;
  gfec_check level_check[GFEC_MAX_LEVELS];
  uint32_t level_corrected[GFEC_MAX_LEVELS];
} gfec_frame;

/* `options` may be NULL. */
GFEC_API gfec_status gfec_decoder_create(gfec_decoder **decoder, const gfec_mode *mode,
                                         const gfec_options *options, gfec_error *error);
GFEC_API void gfec_decoder_destroy(gfec_decoder *decoder);

/* Decodes an array of frames. Results do not depend on how frames are grouped into calls. A frame
 * that cannot be corrected is no error: see its `ok`. */
GFEC_API gfec_status gfec_decode(gfec_decoder *decoder, gfec_frame *frames, size_t count,
                                 gfec_error *error);

#endif
