/* The turbo encoder, 64 steps at a time. A word of bits has its earliest one highest, so the delay
 * D is a shift to the right. */
#include "codes/turbo/turbo.h"

#include <string.h>

enum { MAX_STREAMS = 5 };

struct gfi_turbo_encoder {
  const gfi_turbo_code *code;
  gfi_isa isa;
  uint8_t *interleaved;
  void *scratch;
  uint64_t spread[256]; /* a byte's bits, as far apart as the word has streams */
};

/* The last 128 bits that entered a shift register. */
typedef struct history {
  uint64_t earlier, latest;
} history;

gfec_status gfi_turbo_encoder_create(gfi_turbo_encoder **encoder, gfi_arena *arena,
                                     const gfi_turbo_code *code, gfi_isa isa, gfec_error *error) {
  gfi_turbo_encoder *made = *encoder = GFI_NEW(arena, gfi_turbo_encoder, 1);
  uint8_t *interleaved = GFI_NEW(arena, uint8_t, gfi_bytes(code->k));
  void *scratch = gfi_alloc(arena, gfi_permutation_scratch_bytes(code->interleaver), 1);
  if (!made || !interleaved || !scratch)
    return gfi_no_memory(error);
  *made = (gfi_turbo_encoder){code, isa, interleaved, scratch, {0}};
  for (size_t byte = 1; byte < 256; byte++)
    made->spread[byte] = made->spread[byte / 2] << (1 + 2 * code->parities) | byte % 2;
  return GFEC_OK;
}

static uint64_t load_word(const uint8_t *bytes) {
  uint64_t word = 0;
  for (size_t i = 0; i < 8; i++)
    word = word << 8 | bytes[i];
  return word;
}

static uint64_t delayed(history cells, unsigned delay) {
  return cells.latest >> delay | cells.earlier << (64 - delay);
}

/* Divides by the feedback 1 + D^2 + D^3, whose product with 1 + D^2 + D^3 + D^4 is 1 + D^7. */
static inline history feed(history cells, uint64_t input) {
  input ^= cells.latest << 62 ^ cells.latest << 61;
  uint64_t quotient = input ^ input >> 2 ^ input >> 3 ^ input >> 4;
  for (unsigned shift = 7; shift < 64; shift *= 2)
    quotient ^= quotient >> shift;
  return (history){cells.latest, quotient};
}

/* `steps` of the latest 64 were real. Returns the position after the tail. */
static size_t put_tail(uint8_t *word, size_t at, history cells, size_t steps, size_t parities) {
  const uint64_t last = steps == 64 ? cells.latest : delayed(cells, (unsigned)(64 - steps));
  unsigned state = (unsigned)((last & 1) << 2 | (last & 2) | (last >> 2 & 1));
  for (size_t step = 0; step < GFI_TURBO_TAIL_STEPS; step++, state /= 2) {
    const unsigned label = gfi_turbo_label(state, (state >> 1 ^ state) & 1, parities);
    for (size_t bit = 0; bit <= parities; bit++)
      gfi_set_bit(word, at++, label >> bit & 1);
  }
  return at;
}

GFI_INLINE void multiplex(uint8_t *word, const uint64_t *streams, const size_t count,
                          const uint64_t *spread) {
  for (unsigned byte = 0; byte < 8; byte++) {
    uint64_t mixed = 0;
    for (size_t s = 0; s < count; s++)
      mixed = mixed << 1 | spread[streams[s] >> (56 - 8 * byte) & 255];
    for (size_t i = 0; i < count; i++)
      word[byte * count + i] = (uint8_t)(mixed >> 8 * (count - 1 - i));
  }
}

GFI_INLINE void encode(const gfi_turbo_encoder *encoder, const uint8_t *data, uint8_t *word,
                       const size_t parities) {
  const size_t k = encoder->code->k, count = 1 + 2 * parities;
  history cells[2] = {{0}};
  for (size_t byte = 0; 8 * byte < k; byte += 8) {
    const uint64_t inputs[2] = {load_word(data + byte), load_word(encoder->interleaved + byte)};
    uint64_t streams[MAX_STREAMS] = {inputs[0]};
    for (size_t e = 0; e < 2; e++) {
      cells[e] = feed(cells[e], inputs[e]);
      uint64_t *parity = streams + 1 + e * parities;
      parity[0] = cells[e].latest ^ delayed(cells[e], 1) ^ delayed(cells[e], 3);
      if (parities == 2)
        parity[1] = parity[0] ^ delayed(cells[e], 2);
    }
    multiplex(word + byte * count, streams, count, encoder->spread);
  }
  size_t at = k * count;
  for (size_t e = 0; e < 2; e++)
    at = put_tail(word, at, cells[e], (k - 1) % 64 + 1, parities);
  gfi_clear_spare_bits(word, at);
}

void gfi_turbo_encode(gfi_turbo_encoder *encoder, const uint8_t *data, uint8_t *word) {
  gfi_interleave(encoder->code->interleaver, encoder->isa, data, encoder->interleaved,
                 encoder->scratch);
  if (encoder->code->parities == 1)
    encode(encoder, data, word, 1);
  else
    encode(encoder, data, word, 2);
}
