/* Soft combining. A block's `sums` are the N_cb LLRs of its circular buffer, in a caller's memory.
 * Each function touches only the information columns and the parity columns of `rows`. */
#ifndef GFI_NR_HARQ_H
#define GFI_NR_HARQ_H

#include "schemes/nr/input.h"

/* `rows`, and every other row whose parity column in `sums` is not all zero. */
uint64_t gfi_nr_rows_held(const gfi_nr_layout *layout, const int8_t *sums, uint64_t rows);

/* Marks the fillers as known zeros. */
void gfi_nr_mark_fillers(const gfi_nr_llrs *block);

/* Adds the sums to the block. `rows` are among the block's. */
void gfi_nr_load_sums(gfi_isa isa, const gfi_nr_llrs *block, const int8_t *sums, uint64_t rows);

/* Overwrites the sums with the block. */
void gfi_nr_store_sums(const gfi_nr_llrs *block, int8_t *sums, uint64_t rows);

#endif
