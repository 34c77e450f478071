/* LDPC decoders written one check at a time, with none of the library's layout. */
#ifndef TEST_LDPC_MODEL_H
#define TEST_LDPC_MODEL_H

#include "codes/ldpc/ldpc.h"

/* The number of checks that a packed word violates. */
size_t model_violations(const gfi_ldpc_graph *graph, const uint8_t *word);

/* The library's int8 arithmetic and its stopping rules, but for the CRC. Works in place on a job
 * with `soft`, and tries its outer code all the same. */
void model_decode(const gfi_ldpc_code *code, const gfi_settings *settings, gfi_ldpc_job *job);

/* Layered sum-product in floats, with early stop. Works in place on the LLRs. */
void model_sum_product(const gfi_ldpc_graph *graph, uint32_t iterations, float *llr);

#endif
