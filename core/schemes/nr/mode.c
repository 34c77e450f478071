/* nr: a transport block of the 5G NR shared channels, from the mode's keys to its grant. */
#include "schemes/nr/mode.h"

#include "mode/threshold.h"

#include <math.h>

/* The grant's own checks speak of arguments; here the fault is in the mode's name. */
static gfec_status as_mode_error(gfec_status status, gfec_error *error) {
  if (status != GFEC_OK && error)
    error->status = GFEC_ERROR_MODE;
  return status == GFEC_OK ? GFEC_OK : GFEC_ERROR_MODE;
}

static gfec_status read_sizes(gfec_nr_grant *grant, gfi_spec *spec, gfec_error *error) {
  long a = 0, g = 0, layers = 1, bg = 0;
  double r1024 = 0;
  int order = 1;
  GFI_TRY(gfi_spec_integer(spec, "a", 1, GFI_NR_MAX_PAYLOAD_BITS, &a, error));
  GFI_TRY(gfi_spec_real(spec, "r1024", 1, 1023, &r1024, error));
  GFI_TRY(gfi_spec_integer(spec, "g", 1, GFI_NR_MAX_SENT_BITS, &g, error));
  GFI_TRY(gfi_spec_integer(spec, "bg", 1, 2, &bg, error));
  GFI_TRY(gfi_spec_choice(spec, "qm", "1|2|4|6|8|10", &order, error));
  GFI_TRY(gfi_spec_integer(spec, "layers", 1, 4, &layers, error));
  if (!a || (r1024 == 0 && !g))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "mode nr needs the block size a=, and the rate r1024= or the sent bits g= or "
                    "both, as in nr,a=8424,r1024=512,g=16896,qm=4");
  const size_t qm = order ? 2 * (size_t)order : 1;
  size_t sent_bits = (size_t)g;
  if (r1024 == 0)
    r1024 = ceil(1024 * (double)a / (double)g);
  else if (!g) /* TS 38.214 counts a CRC of 24 bits into the rate */
    sent_bits = gfi_round_up((size_t)(1024 * (double)(a + 24) / r1024), qm * (size_t)layers);
  GFI_TRY(
      as_mode_error(gfi_nr_check_selection(&(gfi_nr_selection){sent_bits, qm, 0}, error), error));
  grant->payload_bits = (uint32_t)a;
  grant->base_graph = bg ? (uint32_t)bg : gfec_nr_base_graph((uint32_t)a, r1024 / 1024);
  grant->sent_bits = (uint32_t)sent_bits;
  grant->qm = (uint32_t)qm;
  grant->layers = (uint32_t)layers;
  return GFEC_OK;
}

static gfec_status read_buffer_limit(gfec_nr_grant *grant, gfi_spec *spec, gfec_error *error) {
  long nref = 0, tbs_lbrm = 0;
  GFI_TRY(gfi_spec_integer(spec, "nref", 0, INT32_MAX, &nref, error));
  GFI_TRY(gfi_spec_integer(spec, "tbs_lbrm", 0, INT32_MAX / 3, &tbs_lbrm, error));
  if (tbs_lbrm) {
    gfi_nr_transport tb;
    GFI_TRY(as_mode_error(gfi_nr_transport_segment(&tb, grant, error), error));
    const long implied = 3 * tbs_lbrm / (2 * (long)tb.blocks);
    if (!implied || (nref && nref != implied))
      return gfi_fail(error, GFEC_ERROR_MODE, "tbs_lbrm=%ld gives a buffer of %ld bits, %s",
                      tbs_lbrm, implied,
                      implied ? "which contradicts nref" : "which holds nothing");
    nref = implied;
  }
  grant->buffer_limit = (uint32_t)nref;
  return GFEC_OK;
}

/* TS 38.211 clause 7.3.1.1. Each transmission starts the sequence afresh. */
static gfec_status read_scrambling(gfec_nr_grant *grant, gfi_spec *spec, gfec_error *error) {
  long rnti = 0, q = 0, nid = 0;
  GFI_TRY(gfi_spec_integer(spec, "rnti", 0, 65535, &rnti, error));
  GFI_TRY(gfi_spec_integer(spec, "q", 0, 1, &q, error));
  GFI_TRY(gfi_spec_integer(spec, "nid", 0, 1023, &nid, error));
  grant->scrambled =
      gfi_spec_text(spec, "rnti") || gfi_spec_text(spec, "q") || gfi_spec_text(spec, "nid");
  grant->c_init = (uint32_t)(rnti << 15 | q << 14 | nid);
  return GFEC_OK;
}

static gfec_status read_keys(gfi_nr_mode *nr, gfi_spec *spec, gfec_error *error) {
  gfec_nr_grant grant = {.size = sizeof grant};
  GFI_TRY(read_sizes(&grant, spec, error));
  GFI_TRY(read_buffer_limit(&grant, spec, error));
  GFI_TRY(read_scrambling(&grant, spec, error));
  GFI_TRY(as_mode_error(gfi_nr_transport_init(&nr->tb, &grant, error), error));
  long versions[GFI_NR_MAX_TRANSMISSIONS] = {0};
  GFI_TRY(gfi_spec_integers(spec, "rv", 0, GFI_NR_VERSIONS - 1, versions, GFI_COUNT(versions),
                            &nr->transmissions, error));
  nr->transmissions = GFI_MAX(nr->transmissions, 1);
  for (size_t t = 0; t < nr->transmissions; t++)
    nr->versions[t] = (unsigned)versions[t];
  if (grant.sent_bits > GFI_NR_MAX_SENT_BITS / nr->transmissions)
    return gfi_fail(error, GFEC_ERROR_MODE, "a frame would send %zu bits; the limit is %d",
                    nr->transmissions * grant.sent_bits, GFI_NR_MAX_SENT_BITS);
  return GFEC_OK;
}

static gfec_status make_modem(gfi_nr_mode *nr, gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  const gfec_nr_grant *grant = &nr->tb.grant;
  long pi2 = 0;
  GFI_TRY(gfi_spec_integer(spec, "pi2", 0, 1, &pi2, error));
  if (pi2 && grant->qm != 1)
    return gfi_fail(error, GFEC_ERROR_MODE, "pi2=1 asks for pi/2-BPSK, which needs qm=1");
  if (pi2 && nr->transmissions > 1 && grant->sent_bits % 2)
    return gfi_fail(error, GFEC_ERROR_MODE, "pi2=1 with several rv values needs an even g");
  GFI_TRY(gfi_nr_modem_create(&nr->modem, &mode->arena, grant->qm, pi2, mode->symbols, error));
  mode->modem = nr->modem;
  mode->gold_period = grant->scrambled ? grant->sent_bits : 0;
  mode->gold_seed = grant->c_init;
  return GFEC_OK;
}

/* ---- Codes ---- */

static gfec_status add_code(gfi_nr_mode *nr, gfi_arena *arena, uint64_t rows, gfec_error *error) {
  gfi_nr_codes *codes = &nr->codes;
  const uint64_t before = codes->count ? codes->rows[codes->count - 1] : 0;
  if (!(rows & ~before))
    return GFEC_OK;
  codes->rows[codes->count] = before | rows;
  return gfi_nr_code_create(&codes->ldpc[codes->count++], arena, nr->tb.layout.base,
                            nr->tb.layout.lifting_size, before | rows, error);
}

/* A GPU's decoder cannot be built once a soft buffer shows which rows it needs, so these are made
 * ahead, and for the same results the CPU uses them too. Versions mostly go in the order 0, 2,
 * 3, 1.
 */
static gfec_status make_codes(gfi_nr_mode *nr, gfi_arena *arena, gfec_error *error) {
  const gfi_nr_transport *tb = &nr->tb;
  uint64_t sent = 0;
  for (size_t t = 0; t < nr->transmissions; t++)
    sent |= gfi_nr_transport_rows(tb, nr->versions[t]);
  GFI_TRY(add_code(nr, arena, sent, error));
  GFI_TRY(add_code(nr, arena, gfi_nr_transport_rows(tb, 0), error));
  GFI_TRY(add_code(nr, arena, gfi_nr_transport_rows(tb, 2), error));
  GFI_TRY(add_code(nr, arena, gfi_nr_rows_buffered(&tb->layout), error));
  return gfi_nr_crcs_create(&nr->crcs, arena, error);
}

/* ---- The codeword, and the permutation that leads from it to the sent bits ---- */

/* Writes the graph position of each bit that a block sends, transmission after transmission. */
static void list_positions(const gfi_nr_mode *nr, gfi_nr_selection selection, int32_t *sent) {
  const size_t symbols = selection.sent_bits / selection.qm;
  uint32_t starts[GFI_NR_MAX_QM];
  for (size_t t = 0; t < nr->transmissions; t++) {
    const gfi_nr_ring ring = gfi_nr_ring_of(&nr->tb.layout, nr->versions[t]);
    for (size_t symbol = 0, run; symbol < symbols; symbol += run) {
      run = gfi_nr_locate_symbols(&ring, &selection, symbol, symbols, starts);
      for (size_t i = 0; i < run; i++)
        for (size_t row = 0; row < selection.qm; row++)
          *sent++ = (int32_t)(starts[row] + i);
    }
  }
}

/* Finds the runs of these graph positions, and replaces each by its index in the runs. */
static void find_selected(gfi_nr_selected *selected, int32_t *sent, size_t count, int32_t *index,
                          size_t positions) {
  memset(index, 0, positions * sizeof *index);
  for (size_t i = 0; i < count; i++)
    index[sent[i]] = 1;
  for (size_t position = 0, end = 0; position < positions; position++) {
    if (!index[position])
      continue;
    if (position != end) {
      GFI_ASSERT(selected->run_count < GFI_NR_MAX_RUNS);
      selected->runs[selected->run_count++].position = position;
    }
    selected->runs[selected->run_count - 1].length++;
    end = position + 1;
    index[position] = (int32_t)selected->bits++;
  }
  for (size_t i = 0; i < count; i++)
    sent[i] = index[sent[i]];
}

static gfec_status map_codeword(gfi_nr_mode *nr, gfec_mode *mode, gfi_arena *scratch,
                                gfec_error *error) {
  const gfi_nr_transport *tb = &nr->tb;
  const size_t positions = GFI_NR_MAX_COLUMNS * tb->layout.lifting_size;
  int32_t *permutation = GFI_NEW(&mode->arena, int32_t, mode->sent_bits);
  int32_t *sent = GFI_NEW(scratch, int32_t, nr->transmissions * tb->block_sent[1]);
  int32_t *index = GFI_NEW(scratch, int32_t, positions);
  if (!permutation || !sent || !index)
    return gfi_no_memory(error);
  for (size_t block = 0; block < tb->blocks; block++) {
    const gfi_nr_share share = gfi_nr_share_of(tb, block);
    const size_t count = share.selection.sent_bits;
    if (block == 0 || block == tb->short_blocks) {
      list_positions(nr, share.selection, sent);
      find_selected(&nr->selected[block != 0], sent, nr->transmissions * count, index, positions);
    }
    const int32_t first = (int32_t)gfi_nr_coded_offset(nr, block);
    for (size_t t = 0; t < nr->transmissions; t++) {
      int32_t *out = permutation + t * tb->grant.sent_bits + share.first_bit;
      for (size_t i = 0; i < count; i++)
        out[i] = first + sent[t * count + i];
    }
  }
  mode->permutation = permutation;
  mode->coded_bits = gfi_nr_coded_offset(nr, tb->blocks);
  mode->threshold_db = gfi_fitted_threshold_db(&(gfi_coded_frame){
      .code = tb->layout.base == &gfi_nr_graph_1 ? GFI_FIT_NR_GRAPH_1 : GFI_FIT_NR_GRAPH_2,
      .blocks = tb->blocks,
      .k = tb->layout.block_bits,
      .n = nr->selected[0].bits,
      .sent = nr->transmissions * tb->block_sent[0],
      .label_bits = tb->grant.qm});
  return GFEC_OK;
}

static gfec_status describe(const gfi_nr_mode *nr, gfec_mode *mode, gfec_error *error) {
  const gfi_nr_transport *tb = &nr->tb;
  const gfi_nr_layout *layout = &tb->layout;
  const struct {
    const char *key;
    size_t value;
  } facts[] = {{"base_graph", layout->base->number},
               {"code_blocks", tb->blocks},
               {"lifting_size", layout->lifting_size},
               {"block_bits", layout->block_bits},
               {"fillers", gfi_nr_fillers(layout)},
               {"buffer_bits", layout->buffer_bits},
               {"k0", gfi_nr_start(layout, nr->versions[0])},
               {"e_first", tb->block_sent[0]},
               {"e_last", tb->block_sent[1]},
               {"rows", gfi_ldpc_code_graph(nr->codes.ldpc[0])->rows}};
  for (size_t i = 0; i < GFI_COUNT(facts); i++)
    GFI_TRY(gfi_mode_describe(mode, error, facts[i].key, "%zu", facts[i].value));
  if (tb->grant.scrambled)
    GFI_TRY(gfi_mode_describe(mode, error, "c_init", "%u", tb->grant.c_init));
  return GFEC_OK;
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  if (strcmp(spec->name, "nr") != 0)
    return gfi_unknown_mode(spec, error);
  gfi_nr_mode *nr = GFI_NEW(&mode->arena, gfi_nr_mode, 1);
  if (!nr)
    return gfi_no_memory(error);
  const gfi_nr_transport *tb = &nr->tb;
  GFI_TRY(read_keys(nr, spec, error));
  mode->codec = &gfi_nr_codec;
  mode->data = nr;
  mode->payload_bits = tb->grant.payload_bits;
  mode->overhead_bits = tb->blocks * tb->layout.block_bits - mode->payload_bits;
  mode->sent_bits = nr->transmissions * tb->grant.sent_bits;
  mode->symbols = mode->sent_bits / tb->grant.qm;
  mode->soft_buffer_bytes = tb->blocks * tb->layout.buffer_bits + sizeof(float); /* and a scale */
  mode->has_soft_output = mode->has_extrinsic_output = mode->takes_sent_llrs =
      mode->takes_integers = true;
  GFI_TRY(make_codes(nr, &mode->arena, error));
  mode->ldpc = nr->codes.ldpc[0];
  mode->ldpc_words = tb->blocks;
  mode->batch_frames = (gfi_ldpc_batch(nr->codes.ldpc[0]) + tb->blocks - 1) / tb->blocks;
  GFI_TRY(describe(nr, mode, error));
  GFI_TRY(make_modem(nr, mode, spec, error));
  gfi_arena scratch = {0};
  const gfec_status status = map_codeword(nr, mode, &scratch, error);
  gfi_arena_free(&scratch);
  return status;
}

static const char *list(size_t index) { return index ? NULL : "nr,a=25104,r1024=658,g=39112,qm=4"; }

const gfi_scheme gfi_scheme_nr = {"nr", create, list};
