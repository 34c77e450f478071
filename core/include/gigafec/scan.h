/** @file
 * Lists the carriers in a recording, and what the DVB-S2 ones among them carry. To receive one,
 * give its frequency to the stream mode "s2-pl" as `carrier=` (see s2pl.h). */
#ifndef GIGAFEC_SCAN_H
#define GIGAFEC_SCAN_H

#include <gigafec/stream.h>

/** The results of a scan. They are immutable. */
typedef struct gfec_scan gfec_scan;

/** One carrier. A scan owns the struct, and later releases may add members at its end. */
typedef struct gfec_carrier {
  double frequency;      /**< from the recording's centre, in cycles per sample */
  double sps;            /**< samples per symbol */
  double rolloff;        /**< 0 at one sample per symbol */
  double snr_db;         /**< Es/N0, from the frames; without frames, roughly from the spectrum */
  uint32_t frames;       /**< DVB-S2 frames with a payload that were looked at */
  uint32_t failed;       /**< of those, the ones that did not decode */
  uint32_t dummy_frames; /**< which carry nothing */
  uint32_t gold;         /**< the scrambling index */
  uint32_t mirrored;     /**< nonzero if the spectrum is mirrored */
  uint32_t pls_frames[256]; /**< the frames of each PLS value: see gfec_s2pl_mode_name */
  uint32_t stream_count;    /**< of `streams` */
  /** The first MATYPE of each stream in the BBHEADERs. If bit 13 (single stream) is clear, the low
   * byte is the stream's number. Bits 15 and 14 are 3 for a transport stream. */
  uint16_t streams[256];
  const float *symbols; /**< float pairs from the first frame, of mean signal energy 1 */
  size_t symbol_count;  /**< 0 without frames */
} gfec_carrier;

/** Scans samples in memory. It looks for carriers of 1, or 1.1 to about 250, samples per symbol in
 * up to eight stretches spread over them, and receives about 250,000 symbols of each carrier.
 * @param scan receives the results, or NULL on failure
 * @param samples in a complex format, at any alignment
 * @param bytes length of `samples`
 * @param options the format, and the decoder's options and threads; NULL selects the defaults
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_UNSUPPORTED for a format that is not complex, GFEC_ERROR_ARGUMENT,
 *   GFEC_ERROR_BACKEND or GFEC_ERROR_MEMORY. Finding nothing is no error. */
GFEC_API gfec_status gfec_scan_create(gfec_scan **scan, const void *samples, size_t bytes,
                                      const gfec_stream_options *options, gfec_error *error);

/** Frees the results.
 * @param scan may be NULL */
GFEC_API void gfec_scan_destroy(gfec_scan *scan);

/** Gives a carrier.
 * @param scan the results
 * @param index counted from 0, in order of frequency
 * @return the carrier, which lasts as long as the results; NULL past the last */
GFEC_API const gfec_carrier *gfec_scan_carrier(const gfec_scan *scan, size_t index);

/** Gives the mean power spectrum of the stretches that were studied.
 * @param scan the results
 * @param bins receives the number of values; 0 if there were too few samples
 * @return the power density in dB below its maximum, from -0.5 cycles per sample upwards */
GFEC_API const float *gfec_scan_spectrum(const gfec_scan *scan, size_t *bins);

#endif
