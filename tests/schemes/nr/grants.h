/* What the tests of gigafec/nr.h share: random grants, a channel, and jobs with their buffers. */
#ifndef TEST_NR_GRANTS_H
#define TEST_NR_GRANTS_H

#include "support/support.h"

#include <gigafec/nr.h>
#include <math.h>

static inline uint32_t random_below(uint64_t *seed, size_t end) {
  return (uint32_t)(random_next(seed) % end);
}

static inline gfec_nr *workspace_with(const gfec_options *options) {
  gfec_nr *nr;
  MUST(gfec_nr_create(&nr, options, &error));
  return nr;
}

/* The first size from `payload_bits` on that splits into equal code blocks. */
static inline uint32_t valid_size(uint32_t payload_bits, uint32_t base_graph) {
  gfec_nr_grant grant = {sizeof grant, payload_bits, .base_graph = base_graph};
  while (!gfec_nr_harq_bytes(&grant))
    grant.payload_bits++;
  return grant.payload_bits;
}

/* Any size up to `max_bits`, with as many small as large ones, at a rate from 0.1 to 0.85. */
static inline gfec_nr_grant random_grant(uint64_t *seed, double max_bits) {
  static const uint32_t orders[] = {1, 2, 4, 6, 8, 10};
  gfec_nr_grant grant = {.size = sizeof grant};
  const uint32_t bits = (uint32_t)(8 * pow(max_bits / 8, random_below(seed, 1000) / 1000.0));
  const double rate = 0.1 + random_below(seed, 750) / 1000.0;
  grant.base_graph = gfec_nr_base_graph(bits, rate);
  grant.payload_bits = valid_size(bits, grant.base_graph);
  grant.qm = orders[random_below(seed, GFI_COUNT(orders))];
  grant.layers = 1 + random_below(seed, 4);
  grant.sent_bits = (uint32_t)gfi_round_up((size_t)((bits + 48) / rate), grant.qm * grant.layers);
  grant.scrambled = random_below(seed, 4);
  grant.c_init = random_below(seed, 65536) << 15 | random_below(seed, 1024);
  return grant;
}

static inline uint8_t *random_payload(gfi_arena *arena, uint64_t *seed, size_t bits) {
  uint8_t *payload = test_array(arena, gfi_bytes(bits));
  random_bits(seed, payload, bits);
  return payload;
}

static inline uint8_t *encoded(gfec_nr *nr, gfi_arena *arena, const gfec_nr_grant *grant,
                               const uint8_t *payload) {
  uint8_t *sent = test_array(arena, gfi_bytes(grant->sent_bits));
  memset(sent, 0xA5, gfi_bytes(grant->sent_bits));
  MUST(gfec_nr_encode(nr, grant, payload, gfi_bytes(grant->payload_bits), sent,
                      gfi_bytes(grant->sent_bits), &error));
  return sent;
}

/* The true int8 LLRs of bits sent in AWGN, at the Es/N0 that QPSK would have. */
static inline int8_t *noisy_llrs(gfi_arena *arena, uint64_t *seed, const uint8_t *bits,
                                 size_t count, double esn0_db) {
  int8_t *llr = test_array(arena, count);
  const double mean = 2 * pow(10, esn0_db / 10);
  for (size_t i = 0; i < count; i++) {
    const double value = (gfi_bit(bits, i) ? -mean : mean) + sqrt(2 * mean) * random_normal(seed);
    llr[i] = (int8_t)lround(fmax(-127, fmin(4 * value, 127)));
  }
  return llr;
}

/* A job for new data, with buffers that are full of rubbish and not aligned. */
static inline gfec_nr_job new_job(gfi_arena *arena, const gfec_nr_grant *grant,
                                  const int8_t *llrs) {
  const size_t harq = gfec_nr_harq_bytes(grant), payload = gfi_bytes(grant->payload_bits);
  return (gfec_nr_job){.size = sizeof(gfec_nr_job),
                       .grant = grant,
                       .llrs = llrs,
                       .harq = memset((char *)test_array(arena, harq + 1) + 1, 0xA5, harq),
                       .payload = memset(test_array(arena, payload), 0xA5, payload),
                       .harq_capacity = harq,
                       .payload_capacity = payload,
                       .new_data = 1};
}

/* Returns the outcome, and fails the test if that vouches for a wrong payload. */
static inline uint32_t run_job(gfec_nr *nr, gfec_nr_job *job, const uint8_t *payload) {
  MUST(gfec_nr_decode(nr, &job, 1, NULL, &error));
  if (job->outcome == GFEC_NR_PASSED)
    assert_memory_equal(job->payload, payload, gfi_bytes(job->grant->payload_bits));
  return job->outcome;
}

#endif
