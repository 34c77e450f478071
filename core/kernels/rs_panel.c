#include "kernels/rs_panel.h"

typedef struct cosets {
  uint32_t count;
  uint32_t exponent[GFI_RS_COSETS];                /* e of each */
  uint32_t squarings[GFI_RS_PANEL];                /* k of each root */
  uint16_t basis[GFI_RS_COSETS][GFI_RS_MAX_WIDTH]; /* theta_c of each coset */
} cosets;

/* Puts the panel's next root into its coset. False if that needs one coset too many. */
static bool add_root(gfi_rs_panel *panel, cosets *found) {
  const uint32_t order = panel->field->order, root = (panel->first_root + panel->count) % order;
  for (uint32_t s = 0; s < GFI_RS_COSETS; s++) {
    if (s == found->count)
      found->exponent[found->count++] = root;
    for (uint32_t k = 0; k < panel->field->degree; k++)
      if ((found->exponent[s] << k) % order == root) {
        found->squarings[panel->count] = k;
        panel->coset[panel->count++] = (uint8_t)s;
        return true;
      }
  }
  return false;
}

/* Bit c < `count` of the result is bit 0 of alpha^(power + c e). */
static unsigned coordinates(const gfi_field *field, uint32_t power, uint32_t e, uint32_t count) {
  unsigned bits = 0;
  for (uint32_t c = 0; c < count; c++) {
    bits |= (field->exp[power] & 1U) << c;
    power += e - (power + e < field->order ? 0 : field->order);
  }
  return bits;
}

/* theta_c is the element whose only coordinate is c. If alpha^e lies in a subfield of degree d, the
 * first d coordinates determine the rest, whose theta_c stay 0. */
static void find_basis(const gfi_field *field, uint32_t e, uint16_t *basis) {
  uint32_t degree = 1;
  while ((e << degree) % field->order != e)
    degree++;
  for (uint32_t power = 0; power < field->order; power += field->order / ((1U << degree) - 1)) {
    const unsigned bits = coordinates(field, power, e, degree);
    if (!(bits & (bits - 1)))
      basis[__builtin_ctz(bits)] = field->exp[power];
  }
}

/* Bit c of the result is h_c(i), also for the position after the last. */
static unsigned column_of(const gfi_rs_panel *panel, uint32_t e, size_t i) {
  const gfi_field *field = panel->field;
  const size_t p = panel->length + field->order - 1 - i;
  return coordinates(field, (uint32_t)(e * p % field->order), e, field->degree);
}

static gfec_status create_matrices(gfi_rs_panel *panel, gfi_arena *arena, const cosets *found,
                                   gfec_error *error) {
  const size_t width = panel->field->degree, half = gfi_rs_half_results(width, panel->slots);
  const size_t length = gfi_round_up(panel->length, 32);
  uint8_t *nibbles = GFI_NEW(arena, uint8_t, length / 8 * 3 * half);
  uint8_t *octets = GFI_NEW(arena, uint8_t, length / 8 * 2 * half);
  if (!nibbles || !octets)
    return gfi_no_memory(error);
  for (size_t s = 0; s < found->count; s++)
    for (size_t i = 0; i < panel->length; i++) {
      const unsigned h = column_of(panel, found->exponent[s], i);
      for (size_t c = 0; c < width; c++) {
        const size_t result = gfi_rs_result_at(width, panel->slots, c) + s;
        octets[i / 16 * 4 * half + result / 8 * 16 + i / 8 % 2 * 8 + result % 8] |=
            (uint8_t)((h >> c & 1) << (7 - i % 8));
      }
      if (i % 2)
        continue;
      const unsigned factors[] = {h ^ h >> 1, h ^ column_of(panel, found->exponent[s], i + 1), h};
      for (size_t product = 0; product < 3; product++)
        for (size_t c = 0; c < width; c += 2) {
          const size_t result = gfi_rs_result_at(width, panel->slots, c) + s;
          nibbles[(i / 32 * 3 + product) * 4 * half + result / 16 * 64 + i / 8 % 4 * 16 +
                  result % 16] |= (uint8_t)((factors[product] >> c & 1) << i / 2 % 4);
        }
    }
  panel->nibbles = nibbles;
  panel->octets = octets;
  return GFEC_OK;
}

/* The field element that bit `bit` of a term adds to the syndrome of root j. */
static unsigned weight_of(const gfi_rs_panel *panel, const cosets *found, bool reversed, size_t j,
                          unsigned term, unsigned bit) {
  const gfi_field *field = panel->field;
  const uint32_t width = field->degree, order = field->order;
  const unsigned theta = found->basis[panel->coset[j]][width > 8 ? term : 2 * term + bit / 8];
  const bool high_pass = width > 8 && bit >= 8;
  const unsigned plane = high_pass ? 8 + bit % 2 : bit % 8;
  const size_t offset = high_pass ? (bit - 8) / 2 * panel->segment : 0;
  const size_t power = ((size_t)field->log[theta] << found->squarings[j]) +
                       (reversed ? width - 1 - plane : plane) + order -
                       (panel->first_root + j) * offset % order;
  return theta ? field->exp[power % order] : 0;
}

static gfec_status create_masks(gfi_rs_panel *panel, gfi_arena *arena, const cosets *found,
                                bool reversed, gfec_error *error) {
  const size_t width = panel->field->degree, terms = gfi_rs_terms(width);
  uint16_t *masks = GFI_NEW(arena, uint16_t, terms * width * GFI_RS_PANEL);
  if (!masks)
    return gfi_no_memory(error);
  for (unsigned term = 0; term < terms; term++)
    for (size_t j = 0; j < panel->count; j++)
      for (unsigned bit = 0; bit < 16; bit++) {
        const unsigned weight = weight_of(panel, found, reversed, j, term, bit);
        for (size_t b = 0; b < width; b++)
          masks[(term * width + b) * GFI_RS_PANEL + j] |= (uint16_t)((weight >> b & 1) << bit);
      }
  panel->masks[reversed] = masks;
  return GFEC_OK;
}

gfec_status gfi_rs_panel_create(gfi_rs_panel *panel, gfi_arena *arena, const gfi_field *field,
                                size_t length, uint32_t first_root, size_t count,
                                gfec_error *error) {
  GFI_ASSERT((field->degree == 8 || field->degree == 10) && length <= field->order && count);
  uint16_t *high_bits = GFI_NEW(arena, uint16_t, GFI_RS_SEGMENTS * GFI_RS_MAX_SEGMENT);
  if (!high_bits)
    return gfi_no_memory(error);
  *panel = (gfi_rs_panel){.field = field,
                          .length = (uint32_t)length,
                          .first_root = first_root % field->order,
                          .segment = (uint32_t)(length + GFI_RS_SEGMENTS - 1) / GFI_RS_SEGMENTS,
                          .high_bits = high_bits};
  for (size_t i = 0; i < length; i++)
    high_bits[i / panel->segment * GFI_RS_MAX_SEGMENT + i % panel->segment] = 0x300;
  cosets found = {0};
  while (panel->count < GFI_MIN(count, (size_t)GFI_RS_PANEL))
    if (!add_root(panel, &found))
      break;
  panel->slots = found.count <= GFI_RS_COSETS / 2 ? GFI_RS_COSETS / 2 : GFI_RS_COSETS;
  for (size_t s = 0; s < found.count; s++)
    find_basis(field, found.exponent[s], found.basis[s]);
  GFI_TRY(create_matrices(panel, arena, &found, error));
  GFI_TRY(create_masks(panel, arena, &found, false, error));
  return create_masks(panel, arena, &found, true, error);
}
