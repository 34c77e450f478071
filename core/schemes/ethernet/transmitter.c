/* The transmit PCS: frames to blocks, transcoding, scrambling, markers, encoding and distribution
 * to the PCS lanes, a batch of units at a time. The output starts with a marker and is filled with
 * idles to a whole number of periods. With skew, a few more units of idles precede and follow. */
#include "codes/rs/rs.h"
#include "schemes/ethernet/blocks.h"
#include "schemes/ethernet/line.h"

enum { MESSAGE_BYTES = 2 * GFI_ETH_K * 10 / 8 + 8 };

typedef struct flow_state {
  uint64_t scrambler; /* the last 64 bits that it put out */
  unsigned pad;       /* PRBS9, the next bit lowest */
} flow_state;

typedef struct transmitter {
  gfi_eth_config config;
  gfi_pcs_kernels kernels;
  gfi_eth_fcs fcs;
  gfi_rs_work *rs;
  gfi_eth_line *line;

  /* What is to be sent next: idles, then the rest of a frame. */
  uint64_t idles, gap_idles;
  gfi_eth_blocks frame;
  size_t frame_at, frame_end;

  int64_t unit, last_unit; /* the batch's first, counted from the first marker; the end, if known */
  int64_t period, extra;   /* in units */
  gfi_eth_blocks batch;
  size_t filled;
  size_t next_lane; /* of the encoded batch, to be pulled */

  flow_state flows[GFI_ETH_MAX_FLOWS];
  uint8_t bips[GFI_ETH_MAX_BIPS];
  size_t bip_lane;
  uint8_t *message;
  uint16_t *symbols, *row;
} transmitter;

static gfec_status push(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                        size_t *taken, gfec_error *error) {
  transmitter *tx = stream->state;
  (void)lane;
  *taken = 0;
  if (bytes > GFEC_ETH_MAX_FRAME_BYTES)
    return gfi_fail(error, GFEC_ERROR_INPUT, "a frame has at most %d octets, not %zu",
                    GFEC_ETH_MAX_FRAME_BYTES, bytes);
  if (tx->frame_at < tx->frame_end)
    return GFEC_OK;
  size_t gap;
  tx->idles += tx->gap_idles;
  tx->frame_at = 0;
  tx->frame_end = gfi_eth_encode_frame(&tx->fcs, tx->frame, data, bytes, &gap);
  tx->gap_idles = ((uint64_t)tx->config.gap + 7 - gap) / 8;
  *taken = bytes;
  return GFEC_OK;
}

/* Returns whether the batch has its `wanted` blocks. */
static bool fill(transmitter *tx, size_t wanted) {
  for (; tx->idles && tx->filled < wanted; tx->idles--, tx->filled++) {
    tx->batch.kinds[tx->filled] = GFI_ETH_CONTROL;
    gfi_store_lsb(tx->batch.payloads + 8 * tx->filled, GFI_ETH_IDLE);
  }
  const size_t count = GFI_MIN(wanted - tx->filled, tx->frame_end - tx->frame_at);
  memcpy(tx->batch.kinds + tx->filled, tx->frame.kinds + tx->frame_at, count);
  memcpy(tx->batch.payloads + 8 * tx->filled, tx->frame.payloads + 8 * tx->frame_at, 8 * count);
  tx->frame_at += count;
  tx->filled += count;
  return tx->filled == wanted;
}

static uint64_t scramble(flow_state *flow, uint64_t word) {
  word ^= gfi_scrambler_key(0, flow->scrambler);
  return flow->scrambler = word ^ gfi_scrambler_key(word, 0);
}

/* Each BIP covers the blocks of its lane of clause 82 since the last marker, that one included. */
static void add_to_bip(transmitter *tx, uint64_t payload, bool control) {
  payload ^= payload >> 32;
  payload ^= payload >> 16;
  tx->bips[tx->bip_lane] ^= (uint8_t)(payload ^ payload >> 8 ^ (control ? 0x08 : 0x10));
  if (++tx->bip_lane == 4 * tx->config.rate->marker_blocks)
    tx->bip_lane = 0;
}

/* The pad is PRBS9 and three status bits of zero from 200G; below, a pattern that is inverted in
 * every other period, but for 25G's single zero. */
static void write_marker_group(transmitter *tx, size_t flow) {
  const gfi_eth_rate *rate = tx->config.rate;
  const size_t end = 257 * (size_t)rate->marker_blocks;
  const unsigned odd = tx->unit / tx->period & 1;
  if (!tx->unit)
    memset(tx->bips, 0, sizeof tx->bips);
  size_t at = gfi_eth_write_markers(rate, flow, tx->bips, tx->message);
  memset(tx->bips, 0x08, sizeof tx->bips);
  tx->bip_lane = 0;
  for (unsigned *pad = &tx->flows[flow].pad; rate->words == 2 && at + 3 < end; at++) {
    gfi_append_at(tx->message, at, *pad & 1, 1);
    *pad = *pad >> 1 | ((*pad ^ *pad >> 4) & 1) << 8;
  }
  const unsigned tail = rate->clause == 91 ? 0x05 ^ 31 * odd : rate->id == GFI_ETH_50G ? odd : 0;
  gfi_append_at(tx->message, at, tail, (unsigned)(end - at));
}

/* Writes the 257-bit block of the batch's blocks `first`, `first + flows` and so on. */
static void write_block(transmitter *tx, flow_state *flow, size_t first, size_t at) {
  const gfi_eth_rate *rate = tx->config.rate;
  uint64_t payloads[4];
  unsigned controls = 0;
  for (size_t i = 0, block = first; i < 4; i++, block += rate->flows) {
    payloads[i] = gfi_load_lsb(tx->batch.payloads + 8 * block);
    controls |= (unsigned)tx->batch.kinds[block] << i;
    if (rate->words == 1) {
      payloads[i] = scramble(flow, payloads[i]);
      add_to_bip(tx, payloads[i], tx->batch.kinds[block]);
    }
  }
  uint64_t header = gfi_eth_transcode(payloads, controls);
  if (rate->words == 1) {
    header ^= payloads[0] >> 7 & 1;
    payloads[0] ^= payloads[0] >> 8 & 15;
  } else {
    header ^= gfi_scrambler_key(0, flow->scrambler) & 1;
    flow->scrambler = flow->scrambler >> 1 | header << 63;
    for (size_t i = 0; i < 4; i++)
      payloads[i] = scramble(flow, payloads[i]);
  }
  uint8_t *to = tx->message + at / 8;
  const unsigned shift = at % 8 + 1;
  uint64_t carry = (*to & ((1U << at % 8) - 1)) | header << at % 8;
  for (size_t i = 0; i < 4; i++) {
    gfi_store_lsb(to + 8 * i, carry | payloads[i] << shift);
    carry = payloads[i] >> (64 - shift);
  }
  to[32] = (uint8_t)carry;
}

static void encode_flow(transmitter *tx, size_t flow, size_t units, bool marked) {
  const gfi_eth_rate *rate = tx->config.rate;
  const size_t unit_symbols = rate->n * rate->words, ways = gfi_eth_flow_lanes(rate);
  size_t block = flow;
  if (marked)
    write_marker_group(tx, flow);
  for (size_t unit = 0; unit < units; unit++) {
    for (size_t i = marked && !unit ? rate->marker_blocks : 0;
         i < GFI_ETH_WORD_BLOCKS * rate->words; i++, block += 4 * rate->flows)
      write_block(tx, &tx->flows[flow], block, 257 * i);
    tx->kernels.merge_lanes(tx->symbols + unit * unit_symbols, &(gfi_pcs_lane){.bits = tx->message},
                            1, GFI_ETH_K * rate->words, false);
  }
  gfi_rs_encode(tx->rs, (gfi_rs_blocks){.data = tx->symbols,
                                        .count = units,
                                        .stride_bytes = unit_symbols * sizeof(uint16_t),
                                        .depth = rate->words,
                                        .unpacked = true});
  const size_t rounds = units * unit_symbols / ways;
  for (size_t lane = 0; lane < ways; lane++) {
    const size_t odd = ways + gfi_eth_lane_of(rate, ways + lane);
    for (size_t round = 0; round < rounds; round += 2) {
      tx->row[round] = tx->symbols[round * ways + lane];
      tx->row[round + 1] = tx->symbols[round * ways + odd];
    }
    tx->kernels.pack_symbols(gfi_eth_line_input(tx->line, flow * ways + lane), tx->row, rounds);
  }
}

/* Encodes the next batch, which never crosses a marker. Returns false if it cannot yet, or at the
 * end. */
static bool next_batch(transmitter *tx, bool ended) {
  const gfi_eth_rate *rate = tx->config.rate;
  if (ended && tx->last_unit == INT64_MAX && tx->frame_at == tx->frame_end) {
    const int64_t used = GFI_MAX(tx->unit + (tx->filled > 0), tx->config.periods * tx->period);
    tx->last_unit = (used + tx->period - 1) / tx->period * tx->period + tx->extra;
    tx->idles = UINT64_MAX;
  }
  const int64_t place = (tx->unit + tx->period) % tx->period;
  const size_t units =
      (size_t)GFI_MIN(GFI_MIN(tx->period - place, GFI_ETH_BATCH_WORDS / rate->words),
                      tx->last_unit - GFI_MAX(tx->unit, 0));
  const size_t marker_blocks = place ? 0 : 4 * rate->marker_blocks * rate->flows;
  if (!units || !fill(tx, units * gfi_eth_unit_blocks(rate) - marker_blocks))
    return false;
  gfi_eth_line_begin(tx->line, units * (size_t)gfi_eth_unit_bits(rate));
  for (size_t flow = 0; flow < rate->flows; flow++)
    encode_flow(tx, flow, units, !place);
  if (tx->unit >= 0) /* earlier units only fill the lanes' delays */
    tx->next_lane = 0;
  tx->unit += (int64_t)units;
  tx->filled = 0;
  return true;
}

static gfec_status pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  transmitter *tx = stream->state;
  (void)error;
  while (tx->next_lane == (size_t)tx->config.lanes)
    if (!next_batch(tx, stream->ended) && (!stream->ended || tx->last_unit != INT64_MAX))
      return GFEC_AGAIN;
  gfi_eth_line_output(tx->line, tx->next_lane++, frame);
  frame->ok = true;
  return GFEC_OK;
}

gfec_status gfi_eth_transmitter_create(gfec_stream *stream, const gfi_eth_config *config,
                                       gfec_error *error) {
  static const gfi_stream_ops ops = {.push = push, .pull = pull};
  const gfi_eth_rate *rate = config->rate;
  const gfi_isa isa = stream->settings.isa;
  const int64_t unit_bits = gfi_eth_unit_bits(rate);
  const int64_t extra = (config->skew + unit_bits - 1) / unit_bits;
  const size_t batch_units = GFI_ETH_BATCH_WORDS / rate->words;
  gfi_arena *arena = stream->arena;
  transmitter *tx = stream->state = GFI_NEW(arena, transmitter, 1);
  if (!tx)
    return gfi_no_memory(error);
  stream->ops = &ops;
  *tx =
      (transmitter){.config = *config,
                    .kernels = GFI_KERNELS(pcs, isa),
                    .idles = (uint64_t)config->lead + (uint64_t)extra * gfi_eth_unit_blocks(rate),
                    .unit = -extra,
                    .last_unit = INT64_MAX,
                    .period = (config->period ? config->period : (long)rate->period) / rate->words,
                    .extra = extra,
                    .next_lane = (size_t)config->lanes,
                    .message = GFI_NEW(arena, uint8_t, MESSAGE_BYTES),
                    .symbols = GFI_NEW(arena, uint16_t, GFI_ETH_BATCH_WORDS * GFI_ETH_MAX_N),
                    .row = GFI_NEW(arena, uint16_t, GFI_ETH_BATCH_WORDS * GFI_ETH_MAX_N)};
  if (!tx->message || !tx->symbols || !tx->row)
    return gfi_no_memory(error);
  for (size_t flow = 0; flow < rate->flows; flow++)
    tx->flows[flow] = (flow_state){config->scrambler << 6, (unsigned)config->pad};
  const gfi_rs *code;
  GFI_TRY(gfi_rs_create(&code, arena, gfi_rs_ethernet(rate->n, GFI_ETH_K), error));
  GFI_TRY(gfi_rs_work_create(&tx->rs, arena, code, isa, error));
  GFI_TRY(gfi_eth_fcs_create(&tx->fcs, arena, isa, error));
  GFI_TRY(gfi_eth_blocks_create(&tx->frame, arena, GFI_ETH_MAX_FRAME_BLOCKS, error));
  GFI_TRY(gfi_eth_blocks_create(&tx->batch, arena, batch_units * gfi_eth_unit_blocks(rate), error));
  return gfi_eth_line_create(&tx->line, arena, config, isa, batch_units * (size_t)unit_bits,
                             (size_t)(extra * unit_bits), error);
}
