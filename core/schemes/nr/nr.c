/* nr: a transport block of the 5G NR shared channels, from its keys to its plans. */
#include "schemes/nr/nr.h"

#include "codes/scrambler/scrambler.h"
#include "mode/threshold.h"

#include <string.h>

/* The largest transport block of TS 38.214 has 1,277,992 bits. */
enum { MAX_PAYLOAD_BITS = 1 << 22, MAX_SENT_BITS = 1 << 25 };

static size_t offset(const gfi_nr *nr, size_t block, size_t short_size, size_t long_size) {
  const size_t short_blocks = GFI_MIN(block, nr->tb.short_blocks);
  return short_blocks * short_size + (block - short_blocks) * long_size;
}

size_t gfi_nr_sent_offset(const gfi_nr *nr, size_t transmission, size_t block) {
  return transmission * nr->tb.sent_bits +
         offset(nr, block, nr->shapes[0].sent_bits, nr->shapes[1].sent_bits);
}

size_t gfi_nr_coded_offset(const gfi_nr *nr, size_t block) {
  return offset(nr, block, nr->shapes[0].coded_bits, nr->shapes[1].coded_bits);
}

size_t gfi_nr_code_bits(const gfi_nr *nr, size_t code) {
  return gfi_ldpc_code_graph(nr->codes[code].ldpc)->columns * nr->tb.lifting_size;
}

static gfec_status read_sizes(gfi_nr_transport *tb, gfi_spec *spec, gfec_error *error) {
  long a = 0, r1024 = 0, g = 0, layers = 1, nref = 0, tbs_lbrm = 0;
  int order = 1;
  GFI_TRY(gfi_spec_integer(spec, "a", 1, MAX_PAYLOAD_BITS, &a, error));
  GFI_TRY(gfi_spec_integer(spec, "r1024", 1, 1023, &r1024, error));
  GFI_TRY(gfi_spec_integer(spec, "g", 1, MAX_SENT_BITS, &g, error));
  GFI_TRY(gfi_spec_choice(spec, "qm", "1|2|4|6|8|10", &order, error));
  GFI_TRY(gfi_spec_integer(spec, "layers", 1, 4, &layers, error));
  GFI_TRY(gfi_spec_integer(spec, "nref", 0, INT32_MAX, &nref, error));
  GFI_TRY(gfi_spec_integer(spec, "tbs_lbrm", 0, INT32_MAX / 3, &tbs_lbrm, error));
  if (!a || (!r1024 && !g))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "mode nr needs the block size a=, and the rate r1024= or the sent bits g= or "
                    "both, as in nr,a=8424,r1024=512,g=16896,qm=4");
  *tb = (gfi_nr_transport){.payload_bits = (size_t)a,
                           .r1024 = (size_t)(r1024 ? r1024 : (1024 * a + g - 1) / g),
                           .sent_bits = (size_t)g,
                           .qm = order ? 2 * (size_t)order : 1,
                           .layers = (size_t)layers,
                           .nref = (size_t)nref,
                           .tbs_lbrm = (size_t)tbs_lbrm};
  if (!g) /* TS 38.214 counts a CRC of 24 bits into the rate */
    tb->sent_bits = gfi_round_up(1024 * (tb->payload_bits + 24) / tb->r1024, tb->qm * tb->layers);
  return gfi_nr_transport_derive(tb, error);
}

static gfec_status read_versions(gfi_nr *nr, gfi_spec *spec, gfec_error *error) {
  GFI_TRY(gfi_spec_integers(spec, "rv", 0, GFI_NR_VERSIONS - 1, nr->versions,
                            GFI_COUNT(nr->versions), &nr->transmissions, error));
  nr->transmissions = GFI_MAX(nr->transmissions, 1);
  if (nr->tb.sent_bits > MAX_SENT_BITS / nr->transmissions)
    return gfi_fail(error, GFEC_ERROR_MODE, "a frame would send %zu bits; the limit is %d",
                    nr->transmissions * nr->tb.sent_bits, MAX_SENT_BITS);
  return GFEC_OK;
}

/* TS 38.211 clause 7.3.1.1. Each transmission starts the sequence afresh. */
static gfec_status plan_scrambling(gfi_nr *nr, gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  long rnti = 0, q = 0, nid = 0;
  if (!gfi_spec_text(spec, "rnti") && !gfi_spec_text(spec, "q") && !gfi_spec_text(spec, "nid"))
    return GFEC_OK;
  GFI_TRY(gfi_spec_integer(spec, "rnti", 0, 65535, &rnti, error));
  GFI_TRY(gfi_spec_integer(spec, "q", 0, 1, &q, error));
  GFI_TRY(gfi_spec_integer(spec, "nid", 0, 1023, &nid, error));
  const uint32_t c_init = (uint32_t)(rnti << 15 | q << 14 | nid);
  const size_t g = nr->tb.sent_bits;
  uint8_t *bits = GFI_NEW(&mode->arena, uint8_t, gfi_bytes(mode->sent_bits));
  uint8_t *once = GFI_NEW(&mode->arena, uint8_t, gfi_bytes(g));
  if (!bits || !once)
    return gfi_no_memory(error);
  gfi_gold_sequence(once, c_init, g);
  for (size_t t = 0; t < nr->transmissions; t++)
    gfi_copy_bits(bits, t * g, once, 0, g);
  mode->scrambling = nr->scrambling = bits;
  return gfi_mode_describe(mode, error, "c_init", "%u", c_init);
}

static gfec_status plan_modem(gfi_nr *nr, gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  static const float bpsk[] = {0.70710678F, 0.70710678F, -0.70710678F, -0.70710678F};
  long pi2 = 0;
  GFI_TRY(gfi_spec_integer(spec, "pi2", 0, 1, &pi2, error));
  if (pi2 && nr->tb.qm != 1)
    return gfi_fail(error, GFEC_ERROR_MODE, "pi2=1 asks for pi/2-BPSK, which needs qm=1");
  if (pi2 && nr->transmissions > 1 && nr->tb.sent_bits % 2)
    return gfi_fail(error, GFEC_ERROR_MODE, "pi2=1 with several rv values needs an even g");
  gfi_modem_spec modem = {
      .symbols = mode->symbols, .code_bits = mode->sent_bits, .quarter_turns = pi2};
  if (nr->tb.qm == 1)
    GFI_TRY(gfi_constellation_create(&modem.constellation, &mode->arena, 1, bpsk, error));
  else
    GFI_TRY(gfi_constellation_qam(&modem.constellation, &mode->arena, (unsigned)nr->tb.qm,
                                  GFI_QAM_NR, error));
  return gfi_modem_create(&nr->modem, &mode->arena, &modem, error);
}

static gfec_status add_code(gfi_nr *nr, gfi_arena *arena, uint64_t rows, gfec_error *error) {
  const uint64_t before = nr->code_count ? nr->codes[nr->code_count - 1].rows : 0;
  if (!(rows & ~before))
    return GFEC_OK;
  nr->codes[nr->code_count].rows = before | rows;
  return gfi_nr_code_create(&nr->codes[nr->code_count++].ldpc, arena, nr->tb.base,
                            nr->tb.lifting_size, before | rows, error);
}

/* A decoder cannot build a code once it sees what a soft buffer holds, so these are made ahead.
 * Versions mostly go in the order 0, 2, 3, 1. */
static gfec_status plan_codes(gfi_nr *nr, gfi_arena *arena, gfec_error *error) {
  const gfi_nr_transport *tb = &nr->tb;
  uint64_t sent = 0;
  for (size_t t = 0; t < nr->transmissions; t++)
    sent |= gfi_nr_rows_sent(tb, (unsigned)nr->versions[t]);
  GFI_TRY(add_code(nr, arena, sent, error));
  GFI_TRY(add_code(nr, arena, gfi_nr_rows_sent(tb, 0), error));
  GFI_TRY(add_code(nr, arena, gfi_nr_rows_sent(tb, 2), error));
  GFI_TRY(add_code(nr, arena, gfi_nr_rows_buffered(tb), error));
  GFI_TRY(gfi_ldpc_solver_create(&nr->solver, arena, nr->codes[0].ldpc, error));
  GFI_TRY(gfi_crc_create(&nr->crc, arena, tb->crc_bits == 24 ? GFI_CRC24A : GFI_CRC16, error));
  nr->block_crc = nr->crc;
  return tb->blocks > 1 ? gfi_crc_create(&nr->block_crc, arena, GFI_CRC24B, error) : GFEC_OK;
}

/* Fills in a shape, and turns `sent` from graph positions into indices in the block's codeword. */
static gfec_status plan_shape(gfi_nr *nr, gfi_nr_shape *shape, gfi_arena *arena, gfi_arena *scratch,
                              int32_t *sent, gfec_error *error) {
  const size_t z = nr->tb.lifting_size, code_bits = gfi_nr_code_bits(nr, 0);
  const size_t count = nr->transmissions * shape->sent_bits;
  const size_t columns = nr->tb.base->information_columns + nr->tb.base->rows;
  int32_t *codeword = GFI_NEW(scratch, int32_t, code_bits);
  int32_t *index = GFI_NEW(scratch, int32_t, code_bits);
  int32_t *moved = GFI_NEW(scratch, int32_t, columns);
  if (!codeword || !index || !moved)
    return gfi_no_memory(error);
  for (size_t c = 0; c < columns; c++)
    moved[c] = (int32_t)((gfi_nr_column_in(nr->tb.base, nr->codes[0].rows, c) - (long)c) * (long)z);
  for (size_t i = 0; i < count; i++) {
    sent[i] += moved[(uint32_t)sent[i] / (uint32_t)z];
    index[sent[i]] = 1;
  }
  for (size_t position = 0; position < code_bits; position++)
    if (index[position]) {
      index[position] = (int32_t)shape->coded_bits;
      codeword[shape->coded_bits++] = (int32_t)position;
    }
  GFI_TRY(gfi_permutation_create(&shape->sent, arena, sent, count, code_bits, error));
  GFI_TRY(gfi_permutation_create(&shape->codeword, arena, codeword, shape->coded_bits, code_bits,
                                 error));
  nr->scratch_bytes = GFI_MAX(nr->scratch_bytes, gfi_permutation_scratch_bytes(shape->sent));
  nr->scratch_bytes = GFI_MAX(nr->scratch_bytes, gfi_permutation_scratch_bytes(shape->codeword));
  for (size_t i = 0; i < count; i++)
    sent[i] = index[sent[i]];
  return GFEC_OK;
}

/* Enters one block's codeword indices into the frame's permutation. */
static void place_block(const gfi_nr *nr, size_t block, const int32_t *sent, int32_t *permutation) {
  const size_t count = gfi_nr_shape_of(nr, block)->sent_bits;
  const int32_t first = (int32_t)gfi_nr_coded_offset(nr, block);
  for (size_t t = 0; t < nr->transmissions; t++) {
    int32_t *out = permutation + gfi_nr_sent_offset(nr, t, block);
    for (size_t i = 0; i < count; i++)
      out[i] = first + sent[t * count + i];
  }
}

static gfec_status plan_blocks(gfi_nr *nr, gfec_mode *mode, gfi_arena *scratch, gfec_error *error) {
  const gfi_nr_transport *tb = &nr->tb;
  int32_t *permutation = GFI_NEW(&mode->arena, int32_t, mode->sent_bits);
  int32_t *sent = GFI_NEW(scratch, int32_t, nr->transmissions * tb->block_sent[1]);
  if (!permutation || !sent)
    return gfi_no_memory(error);
  for (size_t block = 0; block < tb->blocks; block++) {
    if (block == 0 || block == tb->short_blocks) {
      gfi_nr_shape *shape = &nr->shapes[block != 0];
      shape->sent_bits = tb->block_sent[block != 0];
      for (size_t t = 0; t < nr->transmissions; t++)
        gfi_nr_select(tb, (unsigned)nr->versions[t], sent + t * shape->sent_bits, shape->sent_bits);
      GFI_TRY(plan_shape(nr, shape, &mode->arena, scratch, sent, error));
    }
    place_block(nr, block, sent, permutation);
  }
  mode->permutation = permutation;
  mode->coded_bits = gfi_nr_coded_offset(nr, tb->blocks);
  mode->threshold_db =
      gfi_repeated_threshold_db((unsigned)tb->qm, nr->transmissions * tb->block_sent[0],
                                nr->shapes[0].coded_bits, tb->block_bits);
  return GFEC_OK;
}

static gfec_status describe(const gfi_nr *nr, gfec_mode *mode, gfec_error *error) {
  const gfi_nr_transport *tb = &nr->tb;
  const struct {
    const char *key;
    size_t value;
  } facts[] = {{"base_graph", tb->base->number},
               {"code_blocks", tb->blocks},
               {"lifting_size", tb->lifting_size},
               {"block_bits", tb->block_bits},
               {"fillers", gfi_nr_fillers(tb)},
               {"buffer_bits", tb->buffer_bits},
               {"k0", gfi_nr_start(tb, (unsigned)nr->versions[0])},
               {"e_first", tb->block_sent[0]},
               {"e_last", tb->block_sent[1]},
               {"rows", gfi_ldpc_code_graph(nr->codes[0].ldpc)->rows}};
  for (size_t i = 0; i < GFI_COUNT(facts); i++)
    GFI_TRY(gfi_mode_describe(mode, error, facts[i].key, "%zu", facts[i].value));
  return GFEC_OK;
}

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  static const gfi_codec codec = {.encoder_create = gfi_nr_encoder_create,
                                  .encode = gfi_nr_encode,
                                  .decoder_create = gfi_nr_decoder_create,
                                  .decode = gfi_nr_decode};
  if (strcmp(spec->name, "nr") != 0)
    return gfi_unknown_mode(spec, error);
  gfi_nr *nr = GFI_NEW(&mode->arena, gfi_nr, 1);
  if (!nr)
    return gfi_no_memory(error);
  const gfi_nr_transport *tb = &nr->tb;
  GFI_TRY(read_sizes(&nr->tb, spec, error));
  GFI_TRY(read_versions(nr, spec, error));
  mode->codec = &codec;
  mode->data = nr;
  mode->payload_bits = tb->payload_bits;
  mode->sent_bits = nr->transmissions * tb->sent_bits;
  mode->symbols = mode->sent_bits / tb->qm;
  mode->soft_buffer_bytes = tb->blocks * tb->buffer_bits;
  mode->has_soft_output = mode->takes_sent_llrs = true;
  GFI_TRY(plan_codes(nr, &mode->arena, error));
  mode->has_ldpc = true;
  mode->batch_frames = (gfi_ldpc_batch(nr->codes[0].ldpc) + tb->blocks - 1) / tb->blocks;
  GFI_TRY(describe(nr, mode, error));
  GFI_TRY(plan_scrambling(nr, mode, spec, error));
  GFI_TRY(plan_modem(nr, mode, spec, error));
  gfi_arena scratch = {0};
  const gfec_status status = plan_blocks(nr, mode, &scratch, error);
  gfi_arena_free(&scratch);
  return status;
}

static const char *list(size_t index) { return index ? NULL : "nr,a=25104,r1024=658,g=39112,qm=4"; }

const gfi_scheme gfi_scheme_nr = {"nr", create, list};
