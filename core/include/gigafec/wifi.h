/* The segment parser of 802.11ac, for any number of frequency segments. */
#ifndef GIGAFEC_WIFI_H
#define GIGAFEC_WIFI_H

#include <gigafec/gigafec.h>

/* Deals `count` bits to `segments` equal parts in rotation: in runs of `run` bits while a whole
 * round of them is left, and then in runs of `residue_run`. A last, shorter round is split evenly.
 * `indices` receives the input index of each output bit, segment after segment.
 *
 * 802.11ac has 2 segments, run = s N_ES and residue_run = s. */
GFEC_API gfec_status gfec_segment_parser(int32_t *indices, size_t count, size_t segments,
                                         size_t run, size_t residue_run, gfec_error *error);

#endif
