/* One pass of a permutation: an index list, compiled into moves (copies of runs, transpositions and
 * short pieces) that kernels can execute. */
#ifndef GFI_PASS_H
#define GFI_PASS_H

#include "kernels/permute.h"

typedef struct gfi_pass {
  const struct gfi_move *moves;
  size_t count;
  size_t cost;          /* of one execution, in about tenths of a cycle */
  size_t unpacked_from; /* code bits below this are sent from `packed` alone */
  bool raw;             /* some moves do not clamp -128 to -127 */
} gfi_pass;

/* `source` is as for gfi_permutation_create, and has been checked. Returns false if out of memory.
 */
bool gfi_pass_compile(gfi_pass *pass, gfi_arena *arena, const int32_t *source, size_t sent_bits,
                      size_t code_bits);

/* If the pass begins by sending whole bytes from the start of the code, takes that move out of it.
 * Returns the number of those bytes. */
size_t gfi_pass_remove_prefix(gfi_pass *pass);

void gfi_pass_deinterleave(const gfi_pass *pass, gfi_isa isa, const int8_t *sent, int8_t *code);

/* If the code is also given as `packed` bits, runs of whole bytes come straight from there. */
void gfi_pass_interleave(const gfi_pass *pass, gfi_isa isa, const uint8_t *packed,
                         const int8_t *code, int8_t *sent);

#endif
