/* Gain and noise when some points are sent far more often than others. That happens where the
 * payload is not scrambled, as with text, constant bytes or a last frame padded with zeros. */
#ifndef GFI_UNEVEN_H
#define GFI_UNEVEN_H

#include "modem/histogram.h"
#include "modem/sample.h"

/* Signs of unevenness that the amplitudes' shares cannot show: the symbols' mean is not zero, or
 * the fit has blurred the rings into one. */
bool gfi_fit_is_doubtful(const gfi_fit *fit, const gfi_sample *sample);

/* Decision-directed estimate, for noise well below the distance between points: finds the gain at
 * which the sample lies closest to the constellation. It assumes nothing about which points are
 * used. Sets the fit's gain and variance to the best found, if any, and returns whether that fits
 * closely. `scale` is the factor that brought the symbols to the sample's units. */
bool gfi_fit_decisions(gfi_fit *fit, const gfi_constellation *constellation,
                       const gfi_sample *sample, float scale);

/* All gains that fit closely and could be those of a codeword, the likeliest first. Returns their
 * number, at most GFI_MAX_AMPLITUDES. */
size_t gfi_list_fitting_gains(float *gains, const gfi_constellation *constellation,
                              const gfi_sample *sample, float scale);

/* For stronger noise: replaces the result of gfi_fit_even with the best of several searches. One
 * starts from `suggested_gain`, unless that is 0. */
void gfi_search_uneven(gfi_fit *fit, const gfi_constellation *constellation,
                       const gfi_histogram *histogram, const gfi_sample *sample,
                       float suggested_gain);

#endif
