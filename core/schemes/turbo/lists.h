/* The turbo modes' text files: SNR lists, loading tables and interleavers. Numbers are separated by
 * blanks, commas or semicolons, and a first line of words without digits is a heading. */
#ifndef GFI_LISTS_H
#define GFI_LISTS_H

#include "base/text.h"
#include "schemes/turbo/loading.h"

enum { GFI_MAX_LIST_BYTES = 4 << 20 };

/* Reads dB, or -inf for a dead sub-channel, and gives ratios. */
gfec_status gfi_read_snrs(gfi_text text, gfi_arena *arena, const float **snrs, size_t *count,
                          gfec_error *error);

/* A line holds an SNR in dB, information bits per symbol and, optionally, the constellation: its
 * size, or a name such as 8-PSK. */
gfec_status gfi_read_loading_table(gfi_text text, gfi_loading_table *table, gfec_error *error);

/* The file must hold a permutation of 0 to K - 1, or of 1 to K. */
gfec_status gfi_read_interleaver(gfi_text text, gfi_arena *arena, int32_t *order, size_t k,
                                 gfec_error *error);

#endif
