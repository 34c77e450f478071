/* LDPC decoders written one check at a time, with none of the library's layout. */
#ifndef TEST_LDPC_MODEL_H
#define TEST_LDPC_MODEL_H

#include "codes/ldpc/ldpc.h"

/* The number of checks that a packed word violates. */
size_t model_violations(const gfi_ldpc_graph *graph, const uint8_t *word);

/* The library's int8 arithmetic. Works in place on the LLRs; returns the iterations taken. */
uint32_t model_decode(const gfi_ldpc_code *code, const gfi_settings *settings, int8_t *llr);

/* Layered sum-product in floats, with early stop. Works in place on the LLRs. */
void model_sum_product(const gfi_ldpc_graph *graph, uint32_t iterations, float *llr);

#endif
