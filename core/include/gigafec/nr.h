/** @file
 * 5G NR shared channels (TS 38.212), with the grant as an argument of each call.
 *
 * There are two layers. Code blocks are what a bbdev driver or an OpenAirInterface coding library
 * needs. Transport blocks add segmentation, scrambling, demapping and HARQ bookkeeping.
 *
 * Lengths of buffers are capacities, in bytes. Bits are packed most significant first, and a
 * positive LLR means 0. The scale of LLRs is never guessed. Every `error` may be NULL. */
#ifndef GIGAFEC_NR_H
#define GIGAFEC_NR_H

#include <gigafec/gigafec.h>

/** One thread's workspace for every NR code. No function here allocates or locks once it exists. */
typedef struct gfec_nr gfec_nr;

/** Makes a workspace, of about 2 MiB.
 * @param nr receives the workspace, or NULL on failure
 * @param options may be NULL. The work always runs on the CPU, also if a GPU back end is named
 * @param error receives the cause of a failure
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT, GFEC_ERROR_BACKEND or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_nr_create(gfec_nr **nr, const gfec_options *options, gfec_error *error);

/** Frees a workspace.
 * @param nr may be NULL */
GFEC_API void gfec_nr_destroy(gfec_nr *nr);

/** The CRCs of TS 38.212 clause 5.1. */
typedef enum gfec_nr_crc {
  GFEC_NR_CRC_NONE = 0, /**< only the syndrome judges the block */
  GFEC_NR_CRC_16 = 1,   /**< ends a transport block of up to 3824 bits */
  GFEC_NR_CRC_24A = 2,  /**< ends a larger transport block */
  GFEC_NR_CRC_24B = 3   /**< ends each of several code blocks */
} gfec_nr_crc;

/** What became of a code block or a transport block. */
typedef enum gfec_nr_outcome {
  GFEC_NR_PENDING = 0, /**< not decoded: not sent, or out of time */
  GFEC_NR_PASSED = 1,  /**< its CRC passed or, without one, its syndrome is zero */
  GFEC_NR_FAILED = 2,  /**< decoded, but wrong */
  GFEC_NR_REFUSED = 3  /**< bad parameters; the other items of the call still run */
} gfec_nr_outcome;

/** What all items of a call share. */
typedef struct gfec_nr_limits {
  size_t size; /**< sizeof(gfec_nr_limits) */
  /** On CLOCK_MONOTONIC; 0: none. Code blocks whose turn comes later are added to their HARQ
   * buffers but not decoded. One that has begun is finished. */
  uint64_t deadline_ns;
  uint32_t iterations; /**< maximum for each code block; 0 selects the workspace's */
  uint32_t reserved;   /**< zero */
} gfec_nr_limits;

/* ---- Code blocks ---- */

/** One transmission of one code block. */
typedef struct gfec_nr_code {
  uint32_t base_graph;   /**< 1 or 2 */
  uint32_t lifting_size; /**< Z, one of the 51 sizes */
  uint32_t fillers;      /**< F. Data, CRC and fillers make 22 Z or 10 Z bits */
  uint32_t buffer_bits;  /**< N_cb, fillers included; 0: all 66 Z or 50 Z */
  uint32_t sent_bits;    /**< E, a multiple of `qm`; 0: the block is not sent */
  uint32_t qm;           /**< bits per symbol: 1, 2, 4, 6, 8 or 10 */
  uint32_t rv;           /**< redundancy version, 0 to 3 */
  uint32_t crc;          /**< a gfec_nr_crc, at the end of the block's data */
} gfec_nr_code;

/** A code block to decode, and what came of it. */
typedef struct gfec_nr_block {
  size_t size;           /**< sizeof(gfec_nr_block) */
  gfec_nr_code code;     /**< the code and its rate matching */
  const int8_t *llrs;    /**< E LLRs in the order sent, descrambled; or NULL with `llrs16` */
  int8_t *harq;          /**< optional: N_cb sums of LLRs in steps of 1/4, with +127 for fillers */
  void *data;            /**< receives the block's bits with their CRC, without fillers */
  size_t harq_capacity;  /**< at least N_cb */
  size_t data_capacity;  /**< at least (22 Z or 10 Z - F) / 8, rounded up */
  float llr_scale;       /**< the factor that makes true LLRs of the input; 0 selects 0.25 */
  uint32_t new_data;     /**< nonzero: `harq` is overwritten, not read */
  uint32_t outcome;      /**< written: a gfec_nr_outcome */
  uint32_t converged;    /**< written: nonzero if the decoder stopped on its syndrome or CRC */
  uint32_t iterations;   /**< written */
  uint32_t reserved;     /**< written: zero */
  const int16_t *llrs16; /**< in place of `llrs` */
} gfec_nr_block;

/** Decodes code blocks. Small ones go first, and those of one lifting size share vector lanes.
 * Results do not depend on how blocks are grouped into calls.
 * @param nr the workspace
 * @param blocks the blocks. Those that share a HARQ buffer are combined in this order
 * @param count how many
 * @param limits may be NULL
 * @param error names the first refused block and the cause
 * @return GFEC_OK, also if blocks failed; GFEC_ERROR_ARGUMENT if any was refused */
GFEC_API gfec_status gfec_nr_decode_blocks(gfec_nr *nr, gfec_nr_block *const *blocks, size_t count,
                                           const gfec_nr_limits *limits, gfec_error *error);

/** Appends the CRC, encodes and rate-matches one code block.
 * @param nr the workspace
 * @param code the code and its rate matching
 * @param data the block's bits without CRC and fillers
 * @param data_bytes the capacity of `data`
 * @param sent receives E packed bits, not scrambled. Spare bits of the last byte are zero
 * @param capacity of `sent`
 * @param error receives the cause of a failure
 * @return GFEC_OK or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_nr_encode_block(gfec_nr *nr, const gfec_nr_code *code, const void *data,
                                          size_t data_bytes, void *sent, size_t capacity,
                                          gfec_error *error);

/* ---- Transport blocks ---- */

/** One transmission of one transport block. `payload_bits`, `base_graph` and `buffer_limit` are
 * fixed for the life of the block; the rest may change with each transmission. */
typedef struct gfec_nr_grant {
  size_t size;             /**< sizeof(gfec_nr_grant) */
  uint32_t payload_bits;   /**< A, up to 2^22. It must split evenly, as TS 38.214's sizes do */
  uint32_t base_graph;     /**< 1 or 2: see gfec_nr_base_graph */
  uint32_t buffer_limit;   /**< N_ref; 0: none */
  uint32_t sent_bits;      /**< G, up to 2^25: a multiple of `layers` times `qm` */
  uint32_t qm;             /**< bits per symbol: 1, 2, 4, 6, 8 or 10 */
  uint32_t layers;         /**< 1 to 4; 0 selects 1 */
  uint32_t rv;             /**< redundancy version, 0 to 3 */
  uint32_t scrambled;      /**< nonzero: the G bits are scrambled as in TS 38.211 clause 5.2.1 */
  uint32_t c_init;         /**< of the scrambler, below 2^31 */
  uint32_t groups;         /**< the configured maximum of code block groups, up to 32; 0: none */
  uint32_t groups_sent;    /**< with `groups`, bit m: group m is in this transmission */
  uint32_t groups_flushed; /**< with `groups`, bit m: forget what the buffer holds of group m */
} gfec_nr_grant;

/** A transmission to decode, and what came of it. Exactly one of `llrs`, `llrs16` and `symbols` is
 * the input. */
typedef struct gfec_nr_job {
  size_t size;                /**< sizeof(gfec_nr_job) */
  const gfec_nr_grant *grant; /**< read when the job is checked, and not later */
  const int8_t *llrs;         /**< G LLRs in the order sent, still scrambled */
  void *harq;              /**< the caller's, opaque and movable; optional if nothing is resent */
  void *payload;           /**< receives the best guess; zeros for a block not decoded */
  size_t harq_capacity;    /**< at least gfec_nr_harq_bytes */
  size_t payload_capacity; /**< at least A / 8, rounded up */
  float llr_scale;         /**< the factor that makes true LLRs of the input; 0 selects 0.25 */
  uint32_t new_data;       /**< nonzero: `harq` may hold anything, and starts a new block */

  /** Written: a gfec_nr_outcome. GFEC_NR_PENDING if some code block is not decoded yet and none has
   * failed. */
  uint32_t outcome;
  uint32_t groups_passed; /**< written. Bit m: all of group m has passed, now or earlier */
  uint32_t blocks_passed; /**< written: how many code blocks have passed, now or earlier */
  uint32_t iterations;    /**< written: of the slowest code block that was decoded now */

  const int16_t *llrs16;     /**< as `llrs` */
  const void *symbols;       /**< G / qm equalised symbols, after layer demapping */
  const float *symbol_snr;   /**< Es/N0 of each symbol as a ratio, or NULL to use `snr` */
  gfec_format symbol_format; /**< GFEC_CF32, GFEC_CI16 or GFEC_CI8 */
  float gain;                /**< the symbols' amplitude, with full scale as 1; 0 selects 1 */
  float snr;                 /**< Es/N0 of all symbols as a ratio */
  uint32_t pi2_bpsk;         /**< nonzero, with a `qm` of 1: the symbols are pi/2-BPSK */
} gfec_nr_job;

/** Chooses the base graph as TS 38.212 clause 7.2.2 does.
 * @param payload_bits A
 * @param target_rate the code rate of the first transmission's MCS, such as 658 / 1024.0
 * @return 1 or 2 */
GFEC_API uint32_t gfec_nr_base_graph(uint32_t payload_bits, double target_rate);

/** Sizes a HARQ buffer.
 * @param grant only its three fixed members are used
 * @return the bytes that gfec_nr_job.harq needs, or 0 if those members are not valid */
GFEC_API size_t gfec_nr_harq_bytes(const gfec_nr_grant *grant);

/** Describes one code block of a grant, for callers that spread blocks over their own threads.
 * @param grant the grant
 * @param index the block, below C
 * @param code may be NULL. Receives the block's code, with `sent_bits` 0 if it is not sent
 * @param first_sent_bit may be NULL. Receives the block's place among the G bits
 * @param count may be NULL. Receives C, also if `index` is too large
 * @param error receives the cause of a failure
 * @return GFEC_OK or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_nr_segment(const gfec_nr_grant *grant, size_t index, gfec_nr_code *code,
                                     size_t *first_sent_bit, size_t *count, gfec_error *error);

/** Decodes transport blocks, such as those of one slot. Small ones go first and share vector lanes;
 * the others follow in order. Results do not depend on how jobs are grouped into calls.
 *
 * A HARQ buffer keeps the LLRs of each code block that has not passed and the bits of each that
 * has, which is neither combined nor decoded again. If all code blocks pass and the transport
 * block's CRC fails, all count as failed and the buffer is emptied. Without `new_data`, a buffer
 * that was not started with the same A, base graph and N_cb is refused.
 * @param nr the workspace
 * @param jobs the jobs. Those that share a HARQ buffer are decoded in this order
 * @param count how many
 * @param limits may be NULL
 * @param error names the first refused job and the cause. A refused job's buffers are untouched
 * @return GFEC_OK, also if jobs failed; GFEC_ERROR_ARGUMENT if any was refused */
GFEC_API gfec_status gfec_nr_decode(gfec_nr *nr, gfec_nr_job *const *jobs, size_t count,
                                    const gfec_nr_limits *limits, gfec_error *error);

/** Encodes one transmission of a transport block.
 * @param nr the workspace
 * @param grant the grant
 * @param payload A bits
 * @param payload_bytes the capacity of `payload`
 * @param sent receives G packed bits. Spare bits of the last byte are zero
 * @param capacity of `sent`
 * @param error receives the cause of a failure
 * @return GFEC_OK or GFEC_ERROR_ARGUMENT */
GFEC_API gfec_status gfec_nr_encode(gfec_nr *nr, const gfec_nr_grant *grant, const void *payload,
                                    size_t payload_bytes, void *sent, size_t capacity,
                                    gfec_error *error);

#endif
