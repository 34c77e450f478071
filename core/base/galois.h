/* The Galois field GF(2^m), m <= 16, by logarithm tables, and the algebraic decoding steps that BCH
 * and Reed-Solomon codes share. */
#ifndef GFI_GALOIS_H
#define GFI_GALOIS_H

#include "base/base.h"

/* Up to this degree log[0] is 2 * order, so exp[log[a] + log[b]] is the product even of zeros. */
enum { GFI_SMALL_FIELD = 15, GFI_MAX_FIELD_DEGREE = 16 };

typedef struct gfi_field {
  uint32_t degree, order;    /* m, and 2^m - 1 */
  const uint16_t *exp;       /* alpha^i for i < 2 * order, then 0 up to i = 4 * order */
  const uint16_t *log;       /* of 0 to order; see GFI_SMALL_FIELD */
  const uint32_t *quadratic; /* [b]: y << 16 | (y^2 + y), the latter with highest bit b; or 0 */
} gfi_field;

/* `polynomial` has bit e for x^e, and must be primitive. */
gfec_status gfi_field_create(gfi_field *field, gfi_arena *arena, uint32_t polynomial,
                             gfec_error *error);

static inline uint16_t gfi_field_multiply(const gfi_field *field, uint32_t a, uint32_t b) {
  return a && b ? field->exp[field->log[a] + field->log[b]] : 0;
}

/* b is not 0. */
static inline uint16_t gfi_field_divide(const gfi_field *field, uint32_t a, uint32_t b) {
  return a ? field->exp[field->log[a] + field->order - field->log[b]] : 0;
}

/* A y with y^2 + y = c, where c is not 0; the other is y + 1. Returns 0 if there is none. */
uint16_t gfi_field_solve_quadratic(const gfi_field *field, uint32_t c);

enum { GFI_MAX_LOCATOR_DEGREE = 64 };

/* Berlekamp-Massey on `count` <= 2 * GFI_MAX_LOCATOR_DEGREE syndromes of consecutive powers. Writes
 * the error locator's count + 1 coefficients, lowest power first, and returns the length of its
 * shift register, which is the number of errors if the word can be corrected. */
size_t gfi_berlekamp_massey(const gfi_field *field, const uint16_t *syndromes, size_t count,
                            uint16_t *locator);

/* Writes the `degree` error locations p, for which alpha^-p is a root of the locator. False unless
 * it has that many different roots. The time does not depend on the length of the code. */
bool gfi_field_locations(const gfi_field *field, const uint16_t *locator, size_t degree,
                         uint32_t *locations);

#endif
