#include "mode/chain.h"

#include "mode/chain_codec.h"

/* ---- The usual front end: one antenna and one constellation ---- */

static gfec_status modem_work_create(void **work, gfi_arena *arena, const void *modem, gfi_isa isa,
                                     gfec_error *error) {
  gfi_modem_work *made = NULL;
  const gfec_status status = gfi_modem_work_create(&made, arena, modem, isa, error);
  *work = made;
  return status;
}

static void modulate(void *work, const uint8_t *word, float *symbols) {
  gfi_modulate(work, word, symbols);
}

static gfec_status demodulate(void *work, gfec_frame *frame, int8_t *llr, gfec_error *error) {
  (void)error;
  gfi_demodulate(work, frame, llr);
  return GFEC_OK;
}

static const gfi_front_end modem_front_end = {modem_work_create, modulate, demodulate};

/* ---- Building ---- */

int32_t *gfi_chain_sent_positions(const gfec_mode *mode, gfi_arena *arena) {
  const gfi_chain *stages = mode->data;
  int32_t *list = GFI_NEW(arena, int32_t, mode->sent_bits);
  for (size_t i = 0; list && i < mode->sent_bits; i++) {
    const int32_t source = gfi_mode_source(mode, i);
    list[i] = source < 0 ? source : stages->codes.codeword[source];
  }
  return list;
}

/* All ones violate a check of odd degree. In a very short code that may be one correctable error.
 */
static bool is_far_from_all_ones(const gfi_chain *stages) {
  enum { MIN_BITS = 64 };
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(stages->codes.code);
  for (size_t e = 0; e < graph->entry_count && stages->graph_bits >= MIN_BITS; e += 2)
    if (e + 1 == graph->entry_count || graph->entries[e].row != graph->entries[e + 1].row)
      return true;
  return false;
}

static gfec_status check_sizes(const gfi_chain *stages, const gfi_chain_spec *spec,
                               gfec_error *error) {
  if (spec->outer && gfi_bch_message_bits(spec->outer) != spec->payload_bits)
    return gfi_fail(error, GFEC_ERROR_MODE, "the BCH code takes %zu bits, not %zu",
                    gfi_bch_message_bits(spec->outer), spec->payload_bits);
  if (stages->codes.message_offset + stages->message_bits > stages->information_bits)
    return gfi_fail(error, GFEC_ERROR_MODE, "the LDPC code takes %zu bits, not %zu",
                    stages->information_bits, stages->codes.message_offset + stages->message_bits);
  return GFEC_OK;
}

/* A copy of `indices`, or 0, 1, 2, ... for NULL, followed by padding up to `padded`. */
static int32_t *index_list(gfi_arena *arena, const int32_t *indices, size_t count, size_t padded) {
  int32_t *list = GFI_NEW(arena, int32_t, padded);
  for (size_t i = 0; list && i < padded; i++)
    list[i] = i >= count ? GFI_PAD_ZERO : indices ? indices[i] : (int32_t)i;
  return list;
}

static gfec_status keep_permutations(gfec_mode *mode, gfi_chain *stages, const gfi_chain_spec *spec,
                                     gfec_error *error) {
  stages->codes.codeword =
      index_list(&mode->arena, spec->codeword, mode->coded_bits, mode->coded_bits);
  if (spec->sent)
    mode->permutation = index_list(&mode->arena, spec->sent, spec->sent_bits, mode->sent_bits);
  if (!stages->codes.codeword || (spec->sent && !mode->permutation))
    return gfi_no_memory(error);
  return gfi_permutation_create(&stages->codeword, &mode->arena, stages->codes.codeword,
                                mode->coded_bits, stages->graph_bits, error);
}

static gfec_status plan_systematic(gfec_mode *mode, gfi_chain *stages, const int32_t *position,
                                   gfi_arena *temporary, gfec_error *error) {
  const size_t bits = stages->graph_bits;
  int32_t *inverse = GFI_NEW(temporary, int32_t, bits);
  stages->codes.systematic_position = index_list(&mode->arena, position, bits, bits);
  if (!inverse || !stages->codes.systematic_position)
    return gfi_no_memory(error);
  for (size_t i = 0; i < bits; i++)
    inverse[position[i]] = (int32_t)i;
  GFI_TRY(
      gfi_permutation_create(&stages->from_systematic, &mode->arena, position, bits, bits, error));
  return gfi_permutation_create(&stages->to_systematic, &mode->arena, inverse,
                                stages->information_bits, bits, error);
}

static gfec_status create_modem(gfec_mode *mode, gfi_chain *stages, const gfi_chain_spec *spec,
                                gfi_arena *temporary, gfec_error *error) {
  gfi_modem_spec modem_spec = {.constellation = spec->constellation,
                               .source = gfi_chain_sent_positions(mode, temporary),
                               .code_bits = stages->graph_bits,
                               .quarter_turns = spec->quarter_turns,
                               .delay_q = spec->delay_q};
  if (!modem_spec.source)
    return gfi_no_memory(error);
  if (!modem_spec.constellation)
    GFI_TRY(gfi_constellation_qam(&modem_spec.constellation, &mode->arena, 2, GFI_QAM_DVB, error));
  modem_spec.symbols = mode->symbols =
      mode->sent_bits / gfi_constellation_bits(modem_spec.constellation);
  GFI_TRY(gfi_modem_create(&stages->modem, &mode->arena, &modem_spec, error));
  stages->front_end = &modem_front_end;
  stages->front_end_data = mode->modem = stages->modem;
  return GFEC_OK;
}

static void set_sizes(gfec_mode *mode, const gfi_chain *stages, const gfi_chain_spec *spec) {
  const size_t label_bits = spec->constellation ? gfi_constellation_bits(spec->constellation) : 2;
  mode->payload_bits = spec->payload_bits;
  mode->coded_bits = spec->codeword ? spec->coded_bits : stages->graph_bits;
  mode->sent_bits = gfi_round_up(spec->sent ? spec->sent_bits : mode->coded_bits, label_bits);
  mode->ldpc = spec->code;
  mode->ldpc_words = 1;
  mode->batch_frames = gfi_ldpc_batch(spec->code);
  mode->has_soft_output = mode->has_extrinsic_output = true;
  mode->takes_integers = !spec->front_end;
}

gfec_status gfi_chain_attach(gfec_mode *mode, const gfi_chain_spec *spec, gfec_error *error) {
  const gfi_ldpc_code *encoded = spec->systematic ? spec->systematic : spec->code;
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(encoded);
  gfi_chain *stages = GFI_NEW(&mode->arena, gfi_chain, 1);
  if (!stages)
    return gfi_no_memory(error);
  const size_t z = graph->lifting_size;
  *stages =
      (gfi_chain){.codes = {.code = spec->code,
                            .outer = spec->outer,
                            .payload_bits = spec->payload_bits,
                            .message_offset = spec->message_offset,
                            .systematic = spec->systematic},
                  .front_end = spec->front_end,
                  .front_end_data = spec->front_end_data,
                  .graph_bits = z * graph->columns,
                  .information_bits = z * (graph->columns - GFI_MIN(graph->rows, graph->columns)),
                  .message_bits = spec->outer ? gfi_bch_length(spec->outer) : spec->payload_bits};
  stages->far_from_all_ones = is_far_from_all_ones(stages);
  GFI_TRY(check_sizes(stages, spec, error));
  GFI_TRY(gfi_ldpc_solver_create(&stages->solver, &mode->arena, encoded, error));
  mode->codec = &gfi_chain_codec;
  mode->data = stages;
  set_sizes(mode, stages, spec);
  stages->codes.coded_bits = mode->coded_bits;

  gfi_arena temporary = {0};
  gfec_status status = keep_permutations(mode, stages, spec, error);
  if (status == GFEC_OK && spec->systematic)
    status = plan_systematic(mode, stages, spec->systematic_position, &temporary, error);
  if (status == GFEC_OK && !spec->front_end)
    status = create_modem(mode, stages, spec, &temporary, error);
  gfi_arena_free(&temporary);
  return status;
}

gfec_status gfi_chain_borrow(gfi_chain_spec *spec, gfec_mode *mode, const char *name,
                             gfec_error *error) {
  gfec_mode *lender;
  GFI_TRY(gfec_mode_create(&lender, name, error));
  return gfi_chain_adopt(spec, mode, lender, error);
}

gfec_status gfi_chain_adopt(gfi_chain_spec *spec, gfec_mode *mode, gfec_mode *lender,
                            gfec_error *error) {
  static const char *const inherited[] = {"standard", "inner_code", "outer_code",
                                          "information_columns"};
  gfi_arena_adopt(&mode->arena, &lender->arena);
  if (lender->codec != &gfi_chain_codec)
    return gfi_fail(error, GFEC_ERROR_MODE, "a frame of %.200s is not one LDPC codeword",
                    lender->name);
  *spec = ((const gfi_chain *)lender->data)->codes;
  mode->bbframe_bits = lender->bbframe_bits;
  for (size_t i = 0; i < GFI_COUNT(inherited); i++) {
    const char *value = gfec_mode_value(lender, inherited[i]);
    if (value)
      GFI_TRY(gfi_mode_describe(mode, error, inherited[i], "%s", value));
  }
  return GFEC_OK;
}
