/** @file
 * The segment parser of 802.11ac, for any number of frequency segments. */
#ifndef GIGAFEC_WIFI_H
#define GIGAFEC_WIFI_H

#include <gigafec/gigafec.h>

/** Builds the permutation that deals a stream's bits to equal segments in rotation: in runs of
 * `run` bits while a whole round of them is left, and then in runs of `residue_run`. A last,
 * shorter round is split evenly. 802.11ac has 2 segments, run = s N_ES and residue_run = s.
 * @param indices receives the input index of each output bit, segment after segment
 * @param count the number of bits, a multiple of `segments`
 * @param segments the number of segments
 * @param run bits that a segment takes at a time
 * @param residue_run bits that a segment takes at a time from the residue
 * @param error receives the cause of a failure; may be NULL
 * @return GFEC_OK or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_segment_parser(int32_t *indices, size_t count, size_t segments,
                                         size_t run, size_t residue_run, gfec_error *error);

#endif
