/* The tables of the staircase code, and its encoder. */
#include "codes/product/staircase.h"

#include "base/galois.h"
#include "codes/product/parity.h"

enum {
  FIELD_POLYNOMIAL = 0x409,
  ROWS = GFI_STAIRCASE_ROWS,
  COLUMNS = GFI_STAIRCASE_COLUMNS,
  PARITY_BITS = GFI_STAIRCASE_PARITY_BITS
};

static void fill_field_tables(gfi_staircase *code, const gfi_field *field) {
  memcpy(code->exp, field->exp, sizeof code->exp);
  for (uint32_t x = 1; x < 1024; x++) {
    const uint32_t x2 = gfi_field_multiply(field, x, x), x3 = gfi_field_multiply(field, x2, x),
                   x5 = gfi_field_multiply(field, x3, x2);
    code->log[x] = field->log[x];
    code->check[x] = x << 22 | x3 << 12 | x5 << 2 | (x % 8 >= 1 && x % 8 <= 4 ? 2 : 1);
    if (x > 1)
      code->quadratic[x2 ^ x] = (uint16_t)x;
    code->cubic[x3 ^ x][1] = code->cubic[x3 ^ x][0];
    code->cubic[x3 ^ x][0] = (uint16_t)x;
  }
}

/* The permutation of G.709.2 table A.2 moves these indices, in order, behind the others. */
static void fill_places(gfi_staircase *code) {
  static const uint16_t parity_indices[PARITY_BITS] = {0,  1,  2,  3,  4,  5,  6,  7,   9,   10, 11,
                                                       13, 17, 18, 19, 21, 25, 33, 34,  35,  37, 41,
                                                       49, 65, 66, 67, 69, 73, 81, 129, 131, 257};
  code->place[0] = code->place[1023] = GFI_STAIRCASE_NO_PLACE;
  for (size_t i = 0, passed = 0; i < COLUMNS; i++) {
    const bool is_parity = passed < PARITY_BITS && parity_indices[passed] == i;
    const size_t column = is_parity ? GFI_STAIRCASE_PAYLOAD_COLUMNS + passed++ : i - passed;
    code->column_of_word[i + 2] = (uint16_t)column;
    code->word_of_column[column] = (uint16_t)(i + 2);
    code->place[511 + i] = (uint16_t)(ROWS + column);
    code->tables.along[column] = code->check[511 + i];
  }
  for (size_t row = 0; row < ROWS; row++) {
    const size_t locator = row < 2 ? 1021 + row : row - 1;
    code->place[locator] = (uint16_t)row;
    code->tables.down[row] = code->check[locator];
  }
}

static void fill_nibbles(gfi_staircase_tables *t) {
  for (size_t g = 0; g < ROWS / 4; g++)
    for (unsigned value = 0; value < 16; value++) {
      uint32_t along = 0, down = 0;
      for (size_t i = 0; i < 4; i++)
        if (value >> (3 - i) & 1) {
          along ^= t->along[4 * g + i];
          down ^= t->down[4 * g + i];
        }
      for (size_t o = 0; o < 4; o++) {
        t->along_nibbles[g / 2 % 16][g % 2][o][g / 32][value] = (uint8_t)(along >> 8 * o);
        t->down_nibbles[g][o][value] = (uint8_t)(down >> 8 * o);
      }
    }
}

gfec_status gfi_staircase_create(const gfi_staircase **code, gfi_arena *arena, gfec_error *error) {
  gfi_field field;
  GFI_TRY(gfi_field_create(&field, arena, FIELD_POLYNOMIAL, error));
  gfi_staircase *made = GFI_NEW(arena, gfi_staircase, 1);
  if (!made)
    return gfi_no_memory(error);
  fill_field_tables(made, &field);
  fill_places(made);
  fill_nibbles(&made->tables);
  gfi_invert_checks(made->parity_of_check, made->tables.along + GFI_STAIRCASE_PAYLOAD_COLUMNS,
                    PARITY_BITS);
  *code = made;
  return GFEC_OK;
}

struct gfi_staircase_encoder {
  uint8_t rows[ROWS * GFI_STAIRCASE_ROW_BYTES];
  uint32_t of_columns[ROWS]; /* the syndromes of the block before */
  const gfi_staircase *code;
  gfi_staircase_kernels kernels;
};

gfec_status gfi_staircase_encoder_create(gfi_staircase_encoder **encoder, gfi_arena *arena,
                                         const gfi_staircase *code, gfi_isa isa,
                                         gfec_error *error) {
  *encoder = GFI_NEW(arena, gfi_staircase_encoder, 1);
  if (!*encoder)
    return gfi_no_memory(error);
  (*encoder)->code = code;
  (*encoder)->kernels = GFI_KERNELS(staircase, isa);
  return GFEC_OK;
}

void gfi_staircase_encode(gfi_staircase_encoder *encoder, const uint8_t *payload, uint8_t *block) {
  const gfi_staircase *code = encoder->code;
  uint32_t of_rows[ROWS], unused[ROWS];
  encoder->kernels.unpack(encoder->rows, payload, GFI_STAIRCASE_PAYLOAD_COLUMNS);
  for (size_t j = 0; j < ROWS; j++)
    gfi_staircase_set_parity(encoder->rows, j, 0);
  encoder->kernels.syndromes(of_rows, unused, encoder->rows, &code->tables);
  for (size_t j = 0; j < ROWS; j++) {
    const uint32_t left = j < 2 ? 0 : encoder->of_columns[code->column_of_word[j]];
    gfi_staircase_set_parity(encoder->rows, j,
                             gfi_parity_for(code->parity_of_check, PARITY_BITS, of_rows[j] ^ left));
  }
  encoder->kernels.syndromes(unused, encoder->of_columns, encoder->rows, &code->tables);
  encoder->kernels.pack(block, encoder->rows, COLUMNS);
}
