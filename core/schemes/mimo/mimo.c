#include "schemes/mimo/mimo.h"

#include "mimo/multiplex.h"
#include "mode/threshold.h"
#include "schemes/mimo/section.h"

#include <stdio.h>

static gfec_status work_create(void **work, gfi_arena *arena, const void *multiplex, gfi_isa isa,
                               gfec_error *error) {
  gfi_multiplex_work *made = NULL;
  const gfec_status status = gfi_multiplex_work_create(&made, arena, multiplex, isa, error);
  *work = made;
  return status;
}

static void modulate(void *work, const uint8_t *word, float *symbols) {
  gfi_multiplex_modulate(work, word, symbols);
}

static gfec_status demodulate(void *work, gfec_frame *frame, int8_t *llr, gfec_error *error) {
  return gfi_multiplex_demodulate(work, frame, llr, error);
}

static const gfi_front_end front_end = {work_create, modulate, demodulate};

static gfec_status check_antennas(const gfec_mimo *mimo, gfec_error *error) {
  if (mimo->transmit_antennas < 2 || mimo->transmit_antennas > GFEC_MAX_ANTENNAS)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "there must be from 2 to %d transmit antennas, each with its QAM, not %u",
                    GFEC_MAX_ANTENNAS, mimo->transmit_antennas);
  if (mimo->receive_antennas > GFEC_MAX_ANTENNAS)
    return gfi_fail(error, GFEC_ERROR_MODE, "there can be at most %d receive antennas, not %u",
                    GFEC_MAX_ANTENNAS, mimo->receive_antennas);
  for (size_t t = 0; t < mimo->transmit_antennas; t++) {
    const uint32_t qam = mimo->qam[t];
    if (qam < 4 || qam > 4096 || qam != 1U << 2 * gfi_axis_bits(qam))
      return gfi_fail(error, GFEC_ERROR_MODE,
                      "%u is not the size of a square QAM: 4, 16, 64, 256, 1024 or 4096", qam);
  }
  return GFEC_OK;
}

static gfec_status check_choices(const gfec_mimo *mimo, gfec_error *error) {
  if ((unsigned)mimo->detector > GFEC_DETECTOR_JOINT || (unsigned)mimo->order > GFEC_ORDER_NONE)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_mimo has an unknown detector or order");
  if ((mimo->block_count && !mimo->block_order) || (mimo->bit_count && !mimo->bit_order) ||
      (mimo->precoder_size && !mimo->precoder))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_mimo counts a table that is null");
  if (mimo->block_order && mimo->order != GFEC_ORDER_NATURAL)
    return gfi_fail(error, GFEC_ERROR_MODE, "give either an order or a list of blocks, not both");
  if (mimo->bit_order && mimo->order == GFEC_ORDER_NONE)
    return gfi_fail(error, GFEC_ERROR_MODE, "without an interleaver there can be no bit order");
  return GFEC_OK;
}

static gfec_status describe(gfec_mode *mode, const gfi_multiplex_spec *spec, gfec_error *error) {
  char sizes[8 * GFEC_MAX_ANTENNAS] = "", *end = sizes;
  for (size_t t = 0; t < spec->transmit; t++)
    end += sprintf(end, "+%u", 1U << 2 * spec->axis_bits[t]);
  GFI_TRY(gfi_mode_describe(mode, error, "transmit_antennas", "%zu", spec->transmit));
  GFI_TRY(gfi_mode_describe(mode, error, "receive_antennas", "%zu", spec->receive));
  GFI_TRY(gfi_mode_describe(mode, error, "qam", "%s", sizes + 1));
  GFI_TRY(gfi_mode_describe(mode, error, "channel_uses", "%zu", spec->uses));
  return gfi_mode_describe(mode, error, "detector", "%s", spec->joint ? "joint" : "mmse");
}

static gfec_status connect(gfec_mode *mode, gfi_chain_spec chain, gfi_multiplex_spec spec,
                           const gfec_mimo *mimo, gfi_arena *temporary, gfec_error *error) {
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(chain.code);
  chain.sent_bits = spec.uses * gfi_section_use_bits(mimo);
  int32_t *sent = GFI_NEW(temporary, int32_t, chain.sent_bits);
  int32_t *source = GFI_NEW(temporary, int32_t, chain.sent_bits);
  if (!sent || !source)
    return gfi_no_memory(error);
  GFI_TRY(gfi_section_interleave(sent, spec.uses, &chain, mimo, error));
  for (size_t i = 0; i < chain.sent_bits; i++)
    source[i] = sent[i] >= 0 && chain.codeword ? chain.codeword[sent[i]] : sent[i];
  spec.source = source;
  spec.code_bits = (size_t)graph->lifting_size * graph->columns;
  const gfi_multiplex *multiplex;
  GFI_TRY(gfi_multiplex_create(&multiplex, &mode->arena, &spec, error));
  chain.sent = sent;
  chain.front_end = &front_end;
  chain.front_end_data = multiplex;
  return gfi_chain_attach(mode, &chain, error);
}

gfec_status gfi_mimo_attach(gfec_mode *mode, const gfi_chain_spec *codes, const gfec_mimo *mimo,
                            gfec_error *error) {
  GFI_TRY(check_antennas(mimo, error));
  GFI_TRY(check_choices(mimo, error));
  gfi_multiplex_spec spec = {.transmit = mimo->transmit_antennas,
                             .receive = mimo->receive_antennas ? mimo->receive_antennas
                                                               : mimo->transmit_antennas,
                             .joint = mimo->detector == GFEC_DETECTOR_JOINT};
  for (size_t t = 0; t < spec.transmit; t++)
    spec.axis_bits[t] = gfi_axis_bits(mimo->qam[t]);
  if (mimo->precoder)
    GFI_TRY(gfi_precoder_create(&spec.precoder, &mode->arena, mimo->precoder, mimo->precoder_size,
                                spec.transmit, error));
  const size_t use_bits = gfi_section_use_bits(mimo);
  spec.uses = gfi_round_up((codes->coded_bits + use_bits - 1) / use_bits,
                           spec.precoder ? spec.precoder->span : 1);

  gfi_arena temporary = {0};
  const gfec_status status = connect(mode, *codes, spec, mimo, &temporary, error);
  gfi_arena_free(&temporary);
  GFI_TRY(status);
  mode->symbols = spec.uses * spec.transmit;
  mode->received_symbols = spec.uses * spec.receive;
  mode->matrix_floats = 2 * spec.uses * spec.receive * spec.transmit;
  GFI_TRY(gfi_rayleigh_threshold_db(&mode->threshold_db, &spec, codes->coded_bits,
                                    codes->payload_bits, error));
  return describe(mode, &spec, error);
}
