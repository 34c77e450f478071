#include "codes/bch/bch.h"

#include "base/galois.h"
#include "codes/crc/divisor.h"

#include <math.h>
#include <string.h>

enum { MAX_T = GFI_MAX_LOCATOR_DEGREE, MAX_PARITY_BITS = 64 * GFI_MAX_DIVISOR_WORDS };

enum { GROUP = 8 }; /* syndromes that are summed at once */

struct gfi_bch {
  gfi_field field;
  gfi_divisor generator;
  size_t t, length, parity_bits;
  /* At [j / GROUP][i][j % GROUP]: what parity bit i adds to syndrome 2j + 1. */
  const uint16_t (*syndrome_terms)[GROUP];
};

/* Conjugates share a minimal polynomial, so only the smallest power of each cyclotomic coset
 * counts. */
static bool leads_its_class(const gfi_field *field, uint32_t power) {
  for (uint32_t other = 2 * power % field->order; other != power; other = 2 * other % field->order)
    if (other < power)
      return false;
  return true;
}

/* The generator polynomial: the product of x + root over all conjugates of alpha^1 to alpha^2t.
 * Returns its degree. */
static size_t find_generator(const gfi_field *field, size_t t, uint64_t *terms) {
  uint16_t product[MAX_PARITY_BITS + 1] = {1}; /* highest power first */
  size_t degree = 0;
  for (uint32_t leader = 1; leader < 2 * t; leader += 2) {
    if (!leads_its_class(field, leader))
      continue;
    uint32_t power = leader;
    do {
      for (size_t i = ++degree; i > 0; i--)
        product[i] ^= gfi_field_multiply(field, product[i - 1], field->exp[power]);
      power = 2 * power % field->order;
    } while (power != leader);
  }
  for (size_t i = 0; i < degree; i++)
    terms[i / 64] |= (uint64_t)product[i + 1] << (63 - i % 64);
  return degree;
}

static gfec_status tabulate_syndromes(gfi_bch *code, gfi_arena *arena, gfec_error *error) {
  uint16_t(*terms)[GROUP] =
      gfi_alloc(arena, (code->t + GROUP - 1) / GROUP * code->parity_bits, sizeof *terms);
  if (!terms)
    return gfi_no_memory(error);
  for (size_t i = 0; i < code->parity_bits; i++)
    for (size_t j = 0; j < code->t; j++)
      terms[j / GROUP * code->parity_bits + i][j % GROUP] =
          code->field.exp[(code->parity_bits - 1 - i) * (2 * j + 1) % code->field.order];
  code->syndrome_terms = (const uint16_t(*)[GROUP])terms;
  return GFEC_OK;
}

gfec_status gfi_bch_create(const gfi_bch **code, gfi_arena *arena, uint32_t polynomial, uint32_t t,
                           size_t length, gfec_error *error) {
  gfi_bch *made = GFI_NEW(arena, gfi_bch, 1);
  if (!made)
    return gfi_no_memory(error);
  GFI_TRY(gfi_field_create(&made->field, arena, polynomial, error));
  const uint32_t order = made->field.order, most = GFI_MIN(order / 2, (uint32_t)MAX_T);
  if (!t || t > most)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "a BCH code over GF(2^%u) corrects from 1 to %u errors, not %u",
                    made->field.degree, most, t);
  uint64_t terms[GFI_MAX_DIVISOR_WORDS] = {0};
  made->t = t;
  made->length = length;
  made->parity_bits = find_generator(&made->field, t, terms);
  if (length <= made->parity_bits || length > order)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "this BCH code must be from %zu to %u bits long, not %zu",
                    made->parity_bits + 1, order, length);
  GFI_TRY(tabulate_syndromes(made, arena, error));
  *code = made;
  return gfi_divisor_create(&made->generator, arena, terms, made->parity_bits, error);
}

size_t gfi_bch_length(const gfi_bch *code) { return code->length; }
size_t gfi_bch_message_bits(const gfi_bch *code) { return code->length - code->parity_bits; }

void gfi_bch_encode(const gfi_bch *code, gfi_isa isa, uint8_t *word) {
  uint64_t remainder[GFI_MAX_DIVISOR_WORDS];
  uint8_t parity[MAX_PARITY_BITS / 8];
  gfi_divisor_remainder(&code->generator, isa, word, gfi_bch_message_bits(code), remainder);
  for (size_t w = 0; w < code->generator.words; w++)
    gfi_store_word(parity + 8 * w, remainder[w]);
  gfi_copy_bits(word, gfi_bch_message_bits(code), parity, 0, code->parity_bits);
}

/* Evaluates the syndromes on the remainder, which equals the word at the generator's roots and is
 * far shorter. */
static void find_syndromes(const gfi_bch *code, const uint64_t *remainder, uint16_t *syndromes) {
  uint16_t odd[MAX_T];
  for (size_t first = 0; first < code->t; first += GROUP) {
    const uint16_t(*terms)[GROUP] = code->syndrome_terms + first / GROUP * code->parity_bits;
    uint64_t sum[2] = {0}, term[2];
    for (size_t w = 0; w < code->generator.words; w++)
      for (uint64_t bits = remainder[w]; bits; bits &= bits - 1) {
        memcpy(term, terms[64 * w + 63 - (size_t)__builtin_ctzll(bits)], sizeof term);
        sum[0] ^= term[0];
        sum[1] ^= term[1];
      }
    memcpy(odd + first, sum, sizeof sum);
  }
  for (size_t j = 0; j < code->t; j++) {
    syndromes[2 * j] = odd[j];
    syndromes[2 * j + 1] = gfi_field_multiply(&code->field, syndromes[j], syndromes[j]);
  }
}

static int correct(const gfi_bch *code, const uint16_t *syndromes, size_t max_errors,
                   uint8_t *word) {
  uint16_t locator[2 * MAX_T + 1];
  uint32_t locations[MAX_T];
  const size_t errors = gfi_berlekamp_massey(&code->field, syndromes, 2 * code->t, locator);
  if (errors > max_errors || !gfi_field_locations(&code->field, locator, errors, locations))
    return -1;
  for (size_t i = 0; i < errors; i++)
    if (locations[i] >= code->length)
      return -1;
  for (size_t i = 0; i < errors; i++)
    gfi_flip_bit(word, code->length - 1 - locations[i]);
  return (int)errors;
}

int gfi_bch_decode_up_to(const gfi_bch *code, gfi_isa isa, size_t max_errors, uint8_t *word) {
  GFI_ASSERT(max_errors <= code->t);
  uint64_t remainder[GFI_MAX_DIVISOR_WORDS], any = 0;
  uint8_t parity[MAX_PARITY_BITS / 8] = {0};
  gfi_divisor_remainder(&code->generator, isa, word, gfi_bch_message_bits(code), remainder);
  gfi_copy_bits(parity, 0, word, gfi_bch_message_bits(code), code->parity_bits);
  for (size_t w = 0; w < code->generator.words; w++) {
    remainder[w] ^= gfi_load_word(parity + 8 * w);
    any |= remainder[w];
  }
  if (!any)
    return 0;
  uint16_t syndromes[2 * MAX_T];
  find_syndromes(code, remainder, syndromes);
  return correct(code, syndromes, max_errors, word);
}

int gfi_bch_decode(const gfi_bch *code, gfi_isa isa, uint8_t *word) {
  return gfi_bch_decode_up_to(code, isa, code->t, word);
}

/* Of the 2^parity_bits syndromes, the decoder accepts one for each error pattern that it corrects.
 */
int gfi_bch_safe_errors(const gfi_bch *code) {
  enum { MARGIN = 2, SAFETY_BITS = 40 };
  double patterns = 1, accepted = 1;
  size_t errors = 0;
  while (errors + MARGIN <= code->t && log2(accepted) + SAFETY_BITS <= (double)code->parity_bits) {
    patterns *= (double)(code->length - errors) / (double)(errors + 1);
    accepted += patterns;
    errors++;
  }
  return (int)errors - 1;
}
