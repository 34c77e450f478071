/* What chain.c builds for a mode, and chain_codec.c runs. */
#ifndef GFI_CHAIN_CODEC_H
#define GFI_CHAIN_CODEC_H

#include "mode/chain.h"

typedef struct gfi_chain {
  gfi_chain_spec codes; /* without anything of the modulation */
  const gfi_ldpc_solver *solver;
  const gfi_permutation *codeword; /* between graph order and the codeword */
  const gfi_permutation *from_systematic,
      *to_systematic; /* NULL if the graph is systematic itself */
  const gfi_front_end *front_end;
  const void *front_end_data;
  const gfi_modem *modem; /* if that is the front end */
  size_t graph_bits, information_bits, message_bits;
  bool far_from_all_ones; /* no codeword is near the word of all ones */
} gfi_chain;

extern const gfi_codec gfi_chain_codec;

/* The graph position of each sent bit: both permutations in one, so that each LLR moves once. */
int32_t *gfi_chain_sent_positions(const gfec_mode *mode, gfi_arena *arena);

#endif
