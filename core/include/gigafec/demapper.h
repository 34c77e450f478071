/** @file
 * The demapper alone, with a-priori LLRs, for iterative demapping and decoding (BICM-ID). */
#ifndef GIGAFEC_DEMAPPER_H
#define GIGAFEC_DEMAPPER_H

#include <gigafec/gigafec.h>

/** One thread's workspace. It must not outlive its mode. */
typedef struct gfec_demapper gfec_demapper;

/** Creates a log-MAP demapper for a mode's constellation and permutation.
 * @param demapper receives the demapper, or NULL
 * @param mode one that sends a single constellation on one antenna
 * @param options may be NULL. Only the back end counts, and a GPU leaves the work to the CPU.
 * @param error receives the cause of a failure; may be NULL
 * @return GFEC_OK; GFEC_ERROR_UNSUPPORTED for a MIMO, multilevel, adaptive or bare Reed-Solomon
 * mode; GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_demapper_create(gfec_demapper **demapper, const gfec_mode *mode,
                                          const gfec_options *options, gfec_error *error);

/** Frees a demapper.
 * @param demapper may be NULL */
GFEC_API void gfec_demapper_destroy(gfec_demapper *demapper);

/** Demaps one frame to extrinsic LLRs: what the symbols, and the priors of the other bits of the
 * same symbol, say about each bit of the codeword. They are true LLRs, ln(P0 / P1), ready for
 * gfec_decode as GFEC_LLR32 with an llr_scale of 1. A bit that is not sent gets 0, and the LLRs of
 * a repeated bit add up. Nothing is allocated.
 * @param demapper the workspace
 * @param frame symbols in any format, with the gains and SNRs that are known, as for gfec_decode.
 * It needs no payload. Of its results, used_gain, used_snr and erased are set.
 * @param priors the a-priori LLR of each bit of the codeword, or NULL for none. From a decoder with
 * gfec_options.extrinsic, this is soft_output divided by 4. NaN counts as 0, and values are limited
 * to +-1000.
 * @param extrinsic receives the LLRs; may be the same array as `priors`
 * @param count the length of both arrays: GFEC_CODED_BITS
 * @param error receives the cause of a failure; may be NULL
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT, or GFEC_ERROR_UNSUPPORTED if the frame has an input that
 * the mode has no use for */
GFEC_API gfec_status gfec_demap(gfec_demapper *demapper, gfec_frame *frame, const float *priors,
                                float *extrinsic, size_t count, gfec_error *error);

#endif
