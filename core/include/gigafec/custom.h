/** @file
 * Modes made from your own parts. They work wherever a built-in mode does, and are freed with
 * gfec_mode_destroy. Everything that the structs point to is copied. */
#ifndef GIGAFEC_CUSTOM_H
#define GIGAFEC_CUSTOM_H

#include <gigafec/gigafec.h>

/** Check i of block row `row` covers bit (i + shift) mod lifting_size of block column `column`. */
typedef struct gfec_circulant {
  uint32_t row, column, shift;
} gfec_circulant;

/** An LDPC code, with or without a BCH code outside it. Give either `mode` or a matrix. */
typedef struct gfec_code {
  size_t size;
  /** Takes the codes and the codeword of a mode that sends one LDPC codeword a frame, such as
   * "s2-normal-qpsk-3_4" or "ldpc,file=H.alist". Its constellation plays no part. */
  const char *mode;

  /** A parity-check matrix of rows x columns blocks, each lifting_size bits square: 1 for a matrix
   * without structure, whose entries are then its ones. They may come in any order, and rows may
   * be dependent. gfec_mode_value(mode, "information_columns") lists the codeword bits that hold
   * the payload, as in "0-40,42". With a BCH code, or beyond the limits of docs/matrices.md, the
   * last `rows` block columns are the parity and must be invertible. */
  const gfec_circulant *circulants;
  size_t circulant_count;
  uint32_t lifting_size, rows, columns;

  /** Optional, with a matrix: a BCH code on its information bits that corrects bch_errors. The
   * polynomial is primitive, of degree up to 16, with bit e for x^e. */
  uint32_t bch_errors, bch_polynomial;
  uint32_t reserved; /**< zero */
} gfec_code;

/* ---- One antenna ---- */

typedef struct gfec_modulation {
  size_t size;
  /** The codeword index of each sent bit, or -1 for a zero. A bit may be left out or repeated. NULL
   * sends the codeword in order. Zeros fill the last symbol. */
  const int32_t *permutation;
  size_t sent_bits;
  /** 2, 4, 8, ... 4096 points (I, Q), indexed by label; a label's first bit is its most
   * significant. They are scaled to mean energy 1. NULL is QPSK. */
  const float *points;
  size_t point_count;
} gfec_modulation;

/** Creates a mode for one antenna.
 * @param mode receives the mode, or NULL on failure
 * @param code the LDPC code
 * @param modulation NULL sends the codeword in order, on QPSK
 * @param error receives the message; may be NULL
 * @return GFEC_ERROR_ARGUMENT for a wrong size, count or table, GFEC_ERROR_MODE or GFEC_ERROR_INPUT
 *   for a matrix that is no code, GFEC_ERROR_UNSUPPORTED for one that cannot be encoded, or
 *   GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_mode_create_custom(gfec_mode **mode, const gfec_code *code,
                                             const gfec_modulation *modulation, gfec_error *error);

/* ---- Several antennas, through the section interleaver (see docs/mimo.md) ---- */

enum { GFEC_MAX_ANTENNAS = 8, GFEC_MAX_PRECODER_SIZE = 64 };

typedef enum gfec_block_order {
  GFEC_ORDER_NATURAL = 0,
  GFEC_ORDER_DEGREE = 1, /**< the blocks of highest column weight on the most robust bits */
  GFEC_ORDER_NONE = 2    /**< no interleaver: the codeword as it comes */
} gfec_block_order;

typedef enum gfec_detector {
  GFEC_DETECTOR_MMSE = 0,
  GFEC_DETECTOR_JOINT = 1 /**< max-log maximum likelihood */
} gfec_detector;

typedef struct gfec_mimo {
  size_t size;
  uint32_t transmit_antennas;
  uint32_t receive_antennas;       /**< 0: as many */
  uint32_t qam[GFEC_MAX_ANTENNAS]; /**< of each transmit antenna: 4, 16, ... 4096 */
  gfec_detector detector;
  gfec_block_order order;

  /** Optional, in place of `order`: for each of the codeword's N cyclic blocks, as they enter the
   * interleaver, its number in the codeword. */
  const uint32_t *block_order;
  size_t block_count;
  /** Optional: for each of the Q bits of a block as it enters, its number in that block. Q entries
   * serve every block; N Q entries give each block, in order of entry, its own. */
  const uint32_t *bit_order;
  size_t bit_count;

  /** Optional: an orthogonal matrix, by rows, that multiplies the floats (I, Q, I, Q, ...) of K
   * channel uses. Its size is 2 K transmit_antennas. */
  const float *precoder;
  size_t precoder_size;
} gfec_mimo;

/** Creates a mode for several antennas.
 * @param mode receives the mode, or NULL on failure
 * @param code a quasi-cyclic LDPC code
 * @param mimo the antennas, their QAMs, the interleaver's orders and the detector
 * @param error receives the message; may be NULL
 * @return the statuses of gfec_mode_create_custom */
GFEC_API gfec_status gfec_mode_create_mimo(gfec_mode **mode, const gfec_code *code,
                                           const gfec_mimo *mimo, gfec_error *error);

#endif
