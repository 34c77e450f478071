/** @file
 * Streams: receivers and transmitters for signals that do not come cut into frames, such as a
 * DVB-S2 recording. Every family has the same shape:
 *
 *     while (input remains) { gfec_stream_push; while (gfec_stream_pull == GFEC_OK) use it; }
 *     gfec_stream_end;  while (gfec_stream_pull == GFEC_OK) use it;
 *
 * Memory is constant. Results depend neither on how the input is cut into pushes nor on the number
 * of threads. One thread at a time may call a stream. Each family's header names its keys and
 * formats, and has functions for its own facts about the frame that was pulled last. */
#ifndef GIGAFEC_STREAM_H
#define GIGAFEC_STREAM_H

#include <gigafec/gigafec.h>

/** A receiver or a transmitter. */
typedef struct gfec_stream gfec_stream;

/** What a stream does. */
typedef enum gfec_stream_role {
  GFEC_RECEIVER = 0,    /**< signal in, payload out */
  GFEC_TRANSMITTER = 1, /**< payload in, signal out */
  GFEC_DESCRIPTION = 2  /**< checks the mode and answers gfec_stream_value; cheap to create */
} gfec_stream_role;

/** The signal's format, in the host's byte order. The zero of an unsigned sample is 127.5. */
typedef enum gfec_stream_format {
  GFEC_STREAM_DEFAULT = 0,   /**< the family's usual format */
  GFEC_STREAM_CF32 = 1,      /**< pairs (I, Q) of float */
  GFEC_STREAM_CI16 = 2,      /**< pairs of int16_t */
  GFEC_STREAM_CI8 = 3,       /**< pairs of int8_t */
  GFEC_STREAM_CU8 = 4,       /**< pairs of uint8_t */
  GFEC_STREAM_F32 = 5,       /**< real samples: float */
  GFEC_STREAM_I16 = 6,       /**< real samples: int16_t */
  GFEC_STREAM_I8 = 7,        /**< real samples: int8_t */
  GFEC_STREAM_LLR8 = 8,      /**< an int8_t LLR for each bit */
  GFEC_STREAM_LLR32 = 9,     /**< a float LLR for each bit */
  GFEC_STREAM_BITS = 10,     /**< packed bits, most significant first */
  GFEC_STREAM_BITS_LSB = 11, /**< packed bits, least significant first */
  GFEC_STREAM_U8 = 12        /**< one bit or hard symbol in each byte */
} gfec_stream_format;

/** How to create a stream. */
typedef struct gfec_stream_options {
  size_t size;                  /**< sizeof the struct */
  const gfec_options *decoding; /**< back end and iterations; NULL selects the defaults */
  double sample_rate;           /**< in Hz, for keys that are given in Hz; 0 if unknown */
  gfec_stream_format format;    /**< of the signal: a receiver's input, a transmitter's output */
  uint32_t lanes;               /**< number of parallel inputs of a receiver; 0 selects 1 */
  uint32_t threads;             /**< including the caller's; 0 selects one for each usable core */
  uint32_t reserved;            /**< zero */
} gfec_stream_options;

/** A receiver's payload frame, or a piece of a transmitter's signal. */
typedef struct gfec_stream_frame {
  size_t size;         /**< sizeof the struct */
  const void *data;    /**< the stream's own memory, valid until the next push, end or pull */
  size_t bytes;        /**< length of `data` */
  uint64_t position;   /**< of the frame's start in the signal, in samples (or bits, or LLRs) */
  uint32_t ok;         /**< nonzero if the frame passed its checks; a failed one keeps its place */
  uint32_t gap;        /**< nonzero if frames are missing before this one */
  uint32_t lane;       /**< the output lane that a transmitter's piece belongs to */
  uint32_t iterations; /**< of the decoder; 0 where there is no such count */
} gfec_stream_frame;

/** For gfec_stream_end. */
#define GFEC_ALL_LANES UINT32_MAX

/** Lists the stream modes.
 * @param index counted from 0
 * @return a mode's name, or NULL past the last */
GFEC_API const char *gfec_stream_list(size_t index);

/** Tells a stream mode from a mode for gfec_mode_create. Keys are not checked.
 * @param name a mode, with optional ",key=value" items
 * @return the name of its stream family, or NULL if it has none */
GFEC_API const char *gfec_stream_family(const char *name);

/** Creates a stream.
 * @param stream receives the stream, or NULL on failure
 * @param name a stream mode with optional ",key=value" items, such as "s2-pl,sps=2"
 * @param role what the stream does
 * @param options NULL selects the defaults
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_MODE for an unknown name, key or value, GFEC_ERROR_UNSUPPORTED for a format
 *   or a number of lanes that the family does not take, GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND or
 *   GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_stream_create(gfec_stream **stream, const char *name,
                                        gfec_stream_role role, const gfec_stream_options *options,
                                        gfec_error *error);

/** Stops the stream's threads and frees it, with any frames not yet pulled.
 * @param stream may be NULL */
GFEC_API void gfec_stream_destroy(gfec_stream *stream);

/** Copies input into the stream. It may be cut anywhere, even inside a sample.
 * @param stream a receiver or transmitter
 * @param lane which of a receiver's inputs this continues; otherwise 0
 * @param data at any alignment
 * @param bytes length of `data`
 * @param taken receives the number of bytes copied. Fewer than `bytes` means that the lane is full:
 *   pull until GFEC_AGAIN, feed the other lanes, and push the rest again.
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for a lane that does not exist or has ended, or GFEC_ERROR_INPUT for
 *   malformed data */
GFEC_API gfec_status gfec_stream_push(gfec_stream *stream, uint32_t lane, const void *data,
                                      size_t bytes, size_t *taken, gfec_error *error);

/** Ends an input, which releases the frames that wait for what follows them.
 * @param stream a receiver or transmitter
 * @param lane the lane that has ended, or GFEC_ALL_LANES */
GFEC_API void gfec_stream_end(gfec_stream *stream, uint32_t lane);

/** For live input that has paused: until the next push, gfec_stream_pull waits for frames that are
 * still with the stream's threads, in place of asking for more input. Results do not change.
 * @param stream a receiver or transmitter */
GFEC_API void gfec_stream_flush(gfec_stream *stream);

/** Gives the next frame.
 * @param stream a receiver or transmitter
 * @param frame receives the frame; set its `size` first
 * @param error receives the message; may be NULL
 * @return GFEC_AGAIN if more input is needed or, once every lane has ended, if nothing is left.
 *   A frame that cannot be corrected is no error: see its `ok`. */
GFEC_API gfec_status gfec_stream_pull(gfec_stream *stream, gfec_stream_frame *frame,
                                      gfec_error *error);

/** Names a stream.
 * @param stream of any role
 * @return its mode: the name in lower case, and the keys as given */
GFEC_API const char *gfec_stream_name(const gfec_stream *stream);

/** A stream describes its mode in keys and values, as `gigafec info` shows them. Every family has
 * "summary", one line of text.
 * @param stream of any role
 * @param index counted from 0
 * @return key number `index`, or NULL past the last */
GFEC_API const char *gfec_stream_key(const gfec_stream *stream, size_t index);

/** Looks up a key of the description.
 * @param stream of any role
 * @param key from gfec_stream_key
 * @return its value as text (a list is a JSON array), or NULL if there is no such key */
GFEC_API const char *gfec_stream_value(const gfec_stream *stream, const char *key);

#endif
