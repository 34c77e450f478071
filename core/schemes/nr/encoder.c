/* Encodes an NR transport block: CRCs, LDPC and rate matching for each block, then scrambling. */
#include "schemes/nr/nr.h"

#include "codes/scrambler/scrambler.h"

#include <string.h>

typedef struct encoder {
  const gfi_nr *nr;
  gfi_isa isa;
  gfi_ldpc_encoder *ldpc;
  gfi_modem_work *modem;
  uint8_t *message; /* the payload and its CRC */
  uint8_t *word;    /* one block in graph order; nothing writes to its fillers */
  uint8_t *chosen;  /* what a plan takes from it */
  uint8_t *sent;
  void *scratch;
} encoder;

gfec_status gfi_nr_encoder_create(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_nr *nr = mode->data;
  const gfi_nr_transport *tb = &nr->tb;
  encoder *e = GFI_NEW(arena, encoder, 1);
  if (!e)
    return gfi_no_memory(error);
  *e =
      (encoder){.nr = nr,
                .isa = settings->isa,
                .message = GFI_NEW(arena, uint8_t, gfi_bytes(tb->payload_bits + tb->crc_bits)),
                .word = GFI_NEW(arena, uint8_t, gfi_bytes(gfi_nr_code_bits(nr, 0))),
                .chosen = GFI_NEW(arena, uint8_t, gfi_bytes(nr->transmissions * tb->block_sent[1])),
                .sent = GFI_NEW(arena, uint8_t, gfi_bytes(mode->sent_bits)),
                .scratch = gfi_alloc(arena, nr->scratch_bytes, 1)};
  if (!e->message || !e->word || !e->chosen || !e->sent || !e->scratch)
    return gfi_no_memory(error);
  *made = e;
  GFI_TRY(gfi_ldpc_encoder_create(&e->ldpc, arena, nr->solver, e->isa, error));
  return gfi_modem_work_create(&e->modem, arena, nr->modem, e->isa, error);
}

static void encode_block(const encoder *e, size_t block) {
  const gfi_nr_transport *tb = &e->nr->tb;
  gfi_copy_bits(e->word, 0, e->message, block * tb->piece_bits, tb->piece_bits);
  if (tb->blocks > 1)
    gfi_crc_append(e->nr->block_crc, e->isa, e->word, tb->piece_bits);
  gfi_ldpc_encode(e->ldpc, e->word);
}

void gfi_nr_encode(void *state, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  const encoder *e = state;
  const gfi_nr *nr = e->nr;
  const gfi_nr_transport *tb = &nr->tb;
  memcpy(e->message, payload, gfi_bytes(tb->payload_bits));
  gfi_crc_append(nr->crc, e->isa, e->message, tb->payload_bits);
  for (size_t block = 0; block < tb->blocks; block++) {
    const gfi_nr_shape *shape = gfi_nr_shape_of(nr, block);
    encode_block(e, block);
    gfi_interleave(codeword ? shape->codeword : shape->sent, e->isa, e->word, e->chosen,
                   e->scratch);
    if (codeword)
      gfi_copy_bits(codeword, gfi_nr_coded_offset(nr, block), e->chosen, 0, shape->coded_bits);
    for (size_t t = 0; symbols && t < nr->transmissions; t++)
      gfi_copy_bits(e->sent, gfi_nr_sent_offset(nr, t, block), e->chosen, t * shape->sent_bits,
                    shape->sent_bits);
  }
  if (symbols && nr->scrambling)
    gfi_xor_bytes(e->sent, nr->scrambling, gfi_bytes(nr->transmissions * tb->sent_bits));
  if (symbols)
    gfi_modulate(e->modem, e->sent, symbols);
}
