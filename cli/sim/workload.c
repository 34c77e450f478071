#include "sim/workload.h"

#include "capture/bits.h"
#include "common/message.h"

#include <math.h>
#include <stdlib.h>

enum { POOL_BITS = 1 << 22, MIN_FRAMES = 16, MAX_FRAMES = 2048 };

/* For the bare Reed-Solomon codes, which have no soft output: the LLRs that QPSK gives. `scratch`
 * has a float for each bit, and one more. */
static gfec_status draw_llrs(const frame_source *flow, size_t slot, double esn0_db, float *scratch,
                             int8_t *llrs, gfec_error *error) {
  size_t bits = gfec_mode_size(flow->mode, GFEC_CODED_BITS);
  double snr = pow(10, esn0_db / 10);
  uint8_t *codeword = (uint8_t *)llrs;
  gfec_status status =
      gfec_encode(flow->encoder, frame_source_payload(flow, slot), flow->payload_bytes, GFEC_BITS,
                  codeword, bytes_for(bits), error);
  /* Such an LLR has mean 2 snr and variance 4 snr. */
  for (size_t i = 0; i < bits; i++)
    scratch[i] = (float)(codeword[i / 8] & 128 >> i % 8 ? -2 * snr : 2 * snr);
  gfec_noise noise;
  seed_frame(&noise, ~flow->seed, esn0_db, slot);
  gfec_noise_add(&noise, scratch, (bits + 1) / 2, 8 * snr);
  for (size_t i = 0; i < bits; i++)
    llrs[i] = (int8_t)lrintf(fmaxf(-127, fminf(4 * scratch[i], 127)));
  return status;
}

static void replace_input(gfec_frame *frame, gfec_format format, const void *input, size_t bytes) {
  *frame = (gfec_frame){.size = sizeof *frame,
                        .input = input,
                        .input_bytes = bytes,
                        .payload = frame->payload,
                        .payload_bytes = frame->payload_bytes,
                        .format = format};
}

static int demap(workload *load, gfec_decoder *demapper, double esn0_db, float *scratch) {
  frame_source *flow = &load->flow;
  size_t bits = gfec_mode_size(flow->mode, GFEC_CODED_BITS);
  for (size_t slot = 0; slot < flow->count; slot++) {
    gfec_frame *frame = &flow->frames[slot];
    int8_t *llrs = (int8_t *)load->inputs + slot * bits;
    frame->soft_output = llrs;
    frame->soft_output_bytes = bits;
    gfec_error error;
    gfec_status status = gfec_decode(demapper, frame, 1, &error);
    if (status == GFEC_ERROR_UNSUPPORTED)
      status = draw_llrs(flow, slot, esn0_db, scratch, llrs, &error);
    if (status)
      return fail_library(&error);
    replace_input(frame, GFEC_LLR8, llrs, bits);
  }
  return STATUS_OK;
}

static int replace_with_llrs(workload *load, double esn0_db) {
  const gfec_mode *mode = load->flow.mode;
  gfec_options demapping = load->decoding;
  demapping.last_stage = GFEC_STAGE_DEMAP;
  gfec_decoder *demapper;
  gfec_error error;
  if (gfec_decoder_create(&demapper, mode, &demapping, &error))
    return fail_library(&error);
  size_t bits = gfec_mode_size(mode, GFEC_CODED_BITS);
  load->inputs = calloc(load->flow.count, bits);
  float *scratch = calloc(bits + 1, sizeof *scratch);
  int status = load->inputs && scratch ? demap(load, demapper, esn0_db, scratch) : fail_memory();
  free(scratch);
  gfec_decoder_destroy(demapper);
  return status;
}

/* Sends each codeword through a binary symmetric channel. */
static int replace_with_bits(workload *load, double ber) {
  frame_source *flow = &load->flow;
  const size_t bits = gfec_mode_size(flow->mode, GFEC_CODED_BITS), bytes = bytes_for(bits);
  load->inputs = calloc(flow->count, bytes);
  if (!load->inputs)
    return fail_memory();
  gfec_noise noise;
  gfec_noise_seed(&noise, ~flow->seed, 0);
  const uint64_t flips_below = (uint64_t)(ber * 0x1p64);
  for (size_t slot = 0; slot < flow->count; slot++) {
    uint8_t *codeword = load->inputs + slot * bytes;
    gfec_error error;
    if (gfec_encode(flow->encoder, frame_source_payload(flow, slot), flow->payload_bytes, GFEC_BITS,
                    codeword, bytes, &error))
      return fail_library(&error);
    for (size_t i = 0; i < bits; i++)
      codeword[i / 8] ^= (uint8_t)((gfec_noise_word(&noise) < flips_below) << (7 - i % 8));
    replace_input(&flow->frames[slot], GFEC_BITS, codeword, bytes);
  }
  return STATUS_OK;
}

int workload_open(workload *load, const gfec_mode *mode, const options *given, double esn0_db,
                  size_t batch) {
  *load = (workload){.decoding = options_for_library(given)};
  size_t count = POOL_BITS / gfec_mode_size(mode, GFEC_SENT_BITS);
  count = count < MIN_FRAMES ? MIN_FRAMES : count > MAX_FRAMES ? MAX_FRAMES : count;
  count = (count + batch - 1) / batch * batch;
  int status = frame_source_open(&load->flow, mode, given, count);
  for (size_t slot = 0; slot < count && !status; slot++)
    status = frame_source_make(&load->flow, slot, esn0_db, slot);
  if (given->stage == STAGE_CODE)
    load->decoding.last_stage = GFEC_STAGE_INNER;
  if (!status && !isnan(given->ber))
    return replace_with_bits(load, given->ber);
  return !status && given->stage == STAGE_CODE ? replace_with_llrs(load, esn0_db) : status;
}

void workload_close(workload *load) {
  free(load->inputs);
  frame_source_close(&load->flow);
}
