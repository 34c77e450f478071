#include "schemes/nr/transport.h"

#include "base/structs.h"

enum { MAX_CRC16_PAYLOAD = 3824, BLOCK_CRC_BITS = 24, MAX_LAYERS = 4, MAX_GROUPS = 32 };

uint32_t gfec_nr_base_graph(uint32_t payload_bits, double target_rate) {
  const bool second = payload_bits <= 292 || target_rate <= 0.25 ||
                      (payload_bits <= MAX_CRC16_PAYLOAD && target_rate <= 0.67);
  return second ? 2 : 1;
}

/* ---- Segmentation ---- */

static size_t count_blocks(const gfi_nr_graph *base, size_t bits) {
  const size_t largest = (size_t)base->information_columns * GFI_NR_MAX_LIFTING_SIZE;
  const size_t piece = largest - BLOCK_CRC_BITS;
  return bits <= largest ? 1 : (bits + piece - 1) / piece;
}

/* K_b: the columns that the choice of the lifting size counts on. */
static size_t usable_columns(const gfi_nr_graph *base, size_t bits) {
  if (base->number == 1 || bits > 640)
    return base->information_columns;
  return bits > 560 ? 9 : bits > 192 ? 8 : 6;
}

gfec_status gfi_nr_transport_segment(gfi_nr_transport *tb, const gfec_nr_grant *grant,
                                     gfec_error *error) {
  if (!grant)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "grant is a null pointer");
  GFI_TRY(GFI_IMPORT(&tb->grant, grant, gfec_nr_grant, groups_flushed, error));
  const size_t payload_bits = tb->grant.payload_bits;
  const gfi_nr_graph *base = gfi_nr_graph_numbered(tb->grant.base_graph);
  if (!base)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "base_graph is %u; it must be 1 or 2",
                    tb->grant.base_graph);
  if (!payload_bits || payload_bits > GFI_NR_MAX_PAYLOAD_BITS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "payload_bits is %zu; it must be 1 to %d",
                    payload_bits, GFI_NR_MAX_PAYLOAD_BITS);
  tb->crc = payload_bits > MAX_CRC16_PAYLOAD ? GFEC_NR_CRC_24A : GFEC_NR_CRC_16;
  const size_t crc_bits = gfi_nr_crc_bits(tb->crc), bits = payload_bits + crc_bits;
  tb->blocks = count_blocks(base, bits);
  if (bits % tb->blocks)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%zu payload bits and their CRC do not divide into %zu equal code blocks, as "
                    "the sizes of TS 38.214 do; the next that does is %zu",
                    payload_bits, tb->blocks, gfi_round_up(bits, tb->blocks) - crc_bits);
  tb->piece_bits = bits / tb->blocks;
  gfi_nr_layout *layout = &tb->layout;
  layout->base = base;
  layout->crc = tb->blocks > 1 ? GFEC_NR_CRC_24B : tb->crc;
  layout->block_bits = tb->piece_bits + (tb->blocks > 1 ? BLOCK_CRC_BITS : 0);
  const size_t columns = usable_columns(base, bits);
  layout->lifting_size = gfi_nr_lifting_size((layout->block_bits + columns - 1) / columns);
  const size_t whole = gfi_nr_whole_buffer(layout), limit = tb->grant.buffer_limit;
  layout->buffer_bits = limit ? GFI_MIN(whole, limit) : whole;
  return GFEC_OK;
}

/* ---- One transmission ---- */

/* The first C mod M groups have one block more than the others. */
static size_t group_size(const gfi_nr_transport *tb, size_t group) {
  return tb->blocks / tb->groups + (group < tb->blocks % tb->groups);
}

static gfec_status form_groups(gfi_nr_transport *tb, gfec_error *error) {
  const gfec_nr_grant *grant = &tb->grant;
  if (grant->groups > MAX_GROUPS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "groups is %u; the limit is %d", grant->groups,
                    MAX_GROUPS);
  tb->groups = GFI_MAX(1, GFI_MIN(grant->groups, tb->blocks));
  const uint32_t all = UINT32_MAX >> (MAX_GROUPS - tb->groups);
  tb->groups_sent = grant->groups ? grant->groups_sent & all : all;
  tb->groups_flushed = grant->groups ? grant->groups_flushed : 0;
  if (!tb->groups_sent)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "groups_sent is 0x%x, which names none of this block's %zu groups",
                    grant->groups_sent, tb->groups);
  return GFEC_OK;
}

gfec_status gfi_nr_transport_init(gfi_nr_transport *tb, const gfec_nr_grant *grant,
                                  gfec_error *error) {
  GFI_TRY(gfi_nr_transport_segment(tb, grant, error));
  grant = &tb->grant;
  GFI_TRY(
      gfi_nr_check_selection(&(gfi_nr_selection){grant->sent_bits, grant->qm, grant->rv}, error));
  if (grant->layers > MAX_LAYERS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "layers is %u; a codeword has 1 to %d",
                    grant->layers, MAX_LAYERS);
  if (grant->scrambled && grant->c_init >> 31)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "c_init is %u; it has only 31 bits", grant->c_init);
  GFI_TRY(form_groups(tb, error));
  size_t sent_blocks = 0;
  for (size_t group = 0; group < tb->groups; group++)
    sent_blocks += tb->groups_sent >> group & 1 ? group_size(tb, group) : 0;
  const size_t unit = (size_t)GFI_MAX(grant->layers, 1) * grant->qm;
  const size_t units = grant->sent_bits / unit;
  if (grant->sent_bits % unit)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%u sent bits are not a multiple of layers times qm, %zu", grant->sent_bits,
                    unit);
  if (units < sent_blocks)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "%u sent bits leave nothing for some of the %zu code blocks", grant->sent_bits,
                    sent_blocks);
  tb->short_blocks = sent_blocks - units % sent_blocks;
  tb->block_sent[0] = unit * (units / sent_blocks);
  tb->block_sent[1] = tb->block_sent[0] + (tb->short_blocks < sent_blocks ? unit : 0);
  return GFEC_OK;
}

gfi_nr_share gfi_nr_share_of(const gfi_nr_transport *tb, size_t block) {
  GFI_ASSERT(block < tb->blocks);
  size_t group = 0, sent_before = 0;
  for (size_t size; block >= (size = group_size(tb, group)); group++) {
    sent_before += tb->groups_sent >> group & 1 ? size : 0;
    block -= size;
  }
  const bool sent = tb->groups_sent >> group & 1;
  sent_before += sent ? block : 0;
  const size_t short_before = GFI_MIN(sent_before, tb->short_blocks);
  const size_t sent_bits = sent ? tb->block_sent[sent_before >= tb->short_blocks] : 0;
  return (gfi_nr_share){{sent_bits, tb->grant.qm, tb->grant.rv},
                        short_before * tb->block_sent[0] +
                            (sent_before - short_before) * tb->block_sent[1],
                        (uint32_t)1 << group};
}

uint64_t gfi_nr_transport_rows(const gfi_nr_transport *tb, unsigned rv) {
  return gfi_nr_rows_sent(&tb->layout, &(gfi_nr_selection){tb->block_sent[1], tb->grant.qm, rv});
}

void gfi_nr_place_block(const gfi_nr_transport *tb, size_t block, const uint8_t *bits,
                        uint8_t *payload, uint32_t *check) {
  const size_t count = gfi_nr_payload_bits_in(tb, block), crc_bits = tb->piece_bits - count;
  gfi_copy_bits(payload, block * tb->piece_bits, bits, 0, count);
  if (!crc_bits)
    return;
  gfi_clear_spare_bits(payload, tb->grant.payload_bits);
  uint8_t word[8] = {0};
  gfi_copy_bits(word, 8 * sizeof word - crc_bits, bits, count, crc_bits);
  *check = (uint32_t)gfi_load_word(word);
}

gfec_status gfec_nr_segment(const gfec_nr_grant *grant, size_t index, gfec_nr_code *code,
                            size_t *first_sent_bit, size_t *count, gfec_error *error) {
  gfi_nr_transport tb;
  GFI_TRY(gfi_nr_transport_init(&tb, grant, error));
  if (count)
    *count = tb.blocks;
  if (index >= tb.blocks)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "index is %zu; the grant has %zu code blocks",
                    index, tb.blocks);
  const gfi_nr_share share = gfi_nr_share_of(&tb, index);
  if (first_sent_bit)
    *first_sent_bit = share.first_bit;
  if (code)
    *code = (gfec_nr_code){.base_graph = tb.grant.base_graph,
                           .lifting_size = (uint32_t)tb.layout.lifting_size,
                           .fillers = (uint32_t)gfi_nr_fillers(&tb.layout),
                           .buffer_bits = (uint32_t)tb.layout.buffer_bits,
                           .sent_bits = (uint32_t)share.selection.sent_bits,
                           .qm = tb.grant.qm,
                           .rv = tb.grant.rv,
                           .crc = tb.layout.crc};
  return GFEC_OK;
}
