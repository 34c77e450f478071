/* HARQ with the `nr` mode, which suits a few fixed grants; nr_cell.c serves grants that change. A
 * block that fails stays in the soft buffer, where the next redundancy version adds to it. */
#include "radio.h"

#include <string.h>

enum { BLOCK_BITS = 8456, SENT_BITS = 13200, VERSIONS = 4, BLOCKS = 5 };

/* Too weak for one transmission of 16-QAM at rate 0.64; two are enough. */
static const double ESN0_DB = 5.5;

typedef struct worker {
  gfec_mode *modes[VERSIONS]; /* in the order that they are sent */
  gfec_decoder *decoders[VERSIONS];
  void *soft_buffer; /* a real worker has one for each HARQ process */
  size_t soft_buffer_bytes;
} worker;

/* Returns how many transmissions the block took, or 0 if it was lost. */
static int receive_block(worker *self, const uint8_t *sent, uint8_t *decoded) {
  static float symbols[2 * SENT_BITS / 4];
  memset(self->soft_buffer, 0, self->soft_buffer_bytes); /* new data */
  for (int attempt = 0; attempt < VERSIONS; attempt++) {
    gfec_frame frame = transmit(self->modes[attempt], sent, ESN0_DB, symbols);
    frame.payload = decoded;
    frame.soft_buffer = self->soft_buffer;
    frame.soft_buffer_bytes = self->soft_buffer_bytes;
    CHECK(gfec_decode(self->decoders[attempt], &frame, 1, &error));
    if (frame.ok)
      return attempt + 1;
  }
  return 0;
}

int main(void) {
  worker self;
  const int versions[VERSIONS] = {0, 2, 3, 1};
  for (int i = 0; i < VERSIONS; i++) {
    char name[80];
    snprintf(name, sizeof name, "nr,a=%d,r1024=658,g=%d,qm=4,layers=1,rv=%d", BLOCK_BITS, SENT_BITS,
             versions[i]);
    CHECK(gfec_mode_create(&self.modes[i], name, &error));
    CHECK(gfec_decoder_create(&self.decoders[i], self.modes[i], NULL, &error));
  }
  self.soft_buffer_bytes = gfec_mode_size(self.modes[0], GFEC_SOFT_BUFFER_BYTES);
  self.soft_buffer = malloc(self.soft_buffer_bytes);

  int combined = 0;
  for (int block = 0; block < BLOCKS && self.soft_buffer; block++) {
    uint8_t sent[BLOCK_BITS / 8], decoded[BLOCK_BITS / 8];
    random_payload(sent, sizeof sent);
    int transmissions = receive_block(&self, sent, decoded);
    printf("block %d: %d transmissions\n", block, transmissions);
    combined += transmissions > 1 && !memcmp(decoded, sent, sizeof sent);
  }

  free(self.soft_buffer);
  for (int i = 0; i < VERSIONS; i++) {
    gfec_decoder_destroy(self.decoders[i]);
    gfec_mode_destroy(self.modes[i]);
  }
  return combined != BLOCKS;
}
