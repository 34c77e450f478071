#include "kernels/rs_panel.h"

typedef struct cosets {
  uint32_t count;
  uint32_t exponent[GFI_RS_COSETS]; /* e of each */
  uint32_t squarings[GFI_RS_PANEL]; /* k of each root */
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

static gfec_status create_matrices(gfi_rs_panel *panel, gfi_arena *arena, const cosets *found,
                                   gfec_error *error) {
  const gfi_field *field = panel->field;
  const size_t results = (size_t)field->degree * panel->slots, padded = gfi_round_up(results, 32);
  uint8_t *nibbles = GFI_NEW(arena, uint8_t, gfi_round_up(panel->length, 32) / 4 * results);
  uint8_t *octets = GFI_NEW(arena, uint8_t, gfi_round_up(panel->length, 32) / 8 * padded);
  if (!nibbles || !octets)
    return gfi_no_memory(error);
  for (size_t i = 0; i < panel->length; i++) {
    uint8_t *nibble = nibbles + (i / 32 * 2 + i / 4 % 2) * 4 * results + i / 8 % 4 * 16;
    uint8_t *octet = octets + i / 16 * 2 * padded + i / 8 % 2 * 8;
    for (size_t s = 0; s < found->count; s++) {
      unsigned h = field->exp[found->exponent[s] * (panel->length - 1 - i) % field->order];
      for (size_t result = s; result < results; result += panel->slots, h >>= 1) {
        nibble[result / 16 * 64 + result % 16] |= (uint8_t)((h & 1) << i % 4);
        octet[result / 8 * 16 + result % 8] |= (uint8_t)((h & 1) << (7 - i % 8));
      }
    }
  }
  panel->nibbles = nibbles;
  panel->octets = octets;
  return GFEC_OK;
}

/* The field element that bit `bit` of a term adds to the syndrome of root j. */
static unsigned weight_of(const gfi_rs_panel *panel, const cosets *found, bool reversed, size_t j,
                          unsigned term, unsigned bit) {
  const uint32_t width = panel->field->degree, order = panel->field->order;
  const bool high_pass = width > 8 && bit >= 8;
  const unsigned c = width > 8 ? term : term + bit / 8 * 4;
  const unsigned plane = high_pass ? 8 + bit % 2 : bit % 8;
  const size_t offset = high_pass ? (bit - 8) / 2 * panel->segment : 0;
  const size_t power = (c << found->squarings[j]) + (reversed ? width - 1 - plane : plane) + order -
                       (panel->first_root + j) * offset % order;
  return panel->field->exp[power % order];
}

static gfec_status create_masks(gfi_rs_panel *panel, gfi_arena *arena, const cosets *found,
                                bool reversed, gfec_error *error) {
  const size_t width = panel->field->degree, terms = width > 8 ? width : 4;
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
  GFI_TRY(create_matrices(panel, arena, &found, error));
  GFI_TRY(create_masks(panel, arena, &found, false, error));
  return create_masks(panel, arena, &found, true, error);
}
