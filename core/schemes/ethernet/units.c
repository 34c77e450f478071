#include "schemes/ethernet/units.h"

enum {
  MAX_UNIT_BLOCKS = 2 * GFI_ETH_WORD_BLOCKS, /* of 257 bits, in one flow */
  MAX_UNIT_BYTES = 8 * (4 * MAX_UNIT_BLOCKS + 1)
};

/* What one flow carries from unit to unit. */
typedef struct flow_state {
  uint64_t before; /* the last 64 scrambled bits */
  bool spoiled;    /* those are unknown */
} flow_state;

gfec_status gfi_eth_run_create(gfi_eth_run *run, gfi_arena *arena, size_t flows,
                               gfec_error *error) {
  const size_t words = GFI_ETH_RUN_WORDS * flows;
  run->results = GFI_NEW(arena, gfi_rs_result, words);
  run->errors = GFI_NEW(arena, gfi_rs_error, words * GFI_ETH_MAX_T);
  if (!run->results || !run->errors)
    return gfi_no_memory(error);
  return gfi_eth_blocks_create(&run->blocks, arena, 4 * GFI_ETH_WORD_BLOCKS * words, error);
}

gfec_status gfi_eth_decoder_create(gfi_eth_decoder *decoder, gfi_arena *arena,
                                   const gfi_rs *const codes[2], gfi_isa isa, gfec_error *error) {
  decoder->kernels = GFI_KERNELS(pcs, isa);
  decoder->buffer = GFI_NEW(arena, uint8_t, GFI_ETH_READ_BYTES + GFI_PCS_MAX_LANES * 2 * GFI_SLACK);
  decoder->scratch = GFI_NEW(arena, uint8_t, GFI_ETH_READ_BYTES);
  decoder->symbols = GFI_NEW(arena, uint16_t, GFI_ETH_BATCH_WORDS * GFI_ETH_MAX_N);
  decoder->message = GFI_NEW(arena, uint8_t, MAX_UNIT_BYTES);
  decoder->plain = GFI_NEW(arena, uint8_t, MAX_UNIT_BYTES);
  if (!decoder->buffer || !decoder->scratch || !decoder->symbols || !decoder->message ||
      !decoder->plain)
    return gfi_no_memory(error);
  for (size_t i = 0; i < 2; i++)
    GFI_TRY(gfi_rs_work_create(&decoder->rs[i], arena, codes[i], isa, error));
  return gfi_eth_blocks_create(&decoder->flow_blocks, arena, 4 * MAX_UNIT_BLOCKS, error);
}

/* Dead lanes give the all-zero codeword, which scrambled data never is. */
static bool is_silent(const uint16_t *word, size_t depth) {
  for (size_t i = 0; i < GFI_ETH_K; i++)
    if (word[i * depth])
      return false;
  return true;
}

/* Leaves the corrected units in `symbols`, and fills in `results` and `errors`. */
static void correct(gfi_eth_decoder *decoder, const gfi_eth_link *link, size_t flow, int64_t first,
                    size_t count) {
  const gfi_eth_rate *rate = link->rate;
  const size_t ways = gfi_eth_flow_lanes(rate), unit_symbols = rate->n * rate->words;
  const size_t bits = count * (size_t)gfi_eth_unit_bits(rate);
  const size_t stride = gfi_round_up(bits / 8 + 16 + GFI_SLACK, 64);
  gfi_pcs_lane lanes[GFI_PCS_MAX_LANES];
  for (size_t l = 0; l < ways; l++) {
    const gfi_eth_lane *lane = &link->lanes[flow * ways + l];
    lanes[l] = gfi_eth_tap_read(&lane->tap, lane->origin + first * gfi_eth_unit_bits(rate), bits,
                                decoder->buffer + l * stride, decoder->scratch);
  }
  decoder->kernels.merge_lanes(decoder->symbols, lanes, ways, bits / 10, rate->words == 2);
  const gfi_rs_blocks blocks = {.data = decoder->symbols,
                                .count = count,
                                .stride_bytes = unit_symbols * sizeof(uint16_t),
                                .depth = rate->words,
                                .unpacked = true};
  gfi_rs_decode(decoder->rs[rate->n == GFI_ETH_MAX_N], blocks, decoder->results, decoder->errors);
  for (size_t unit = 0; unit < count; unit++)
    for (size_t word = 0; word < rate->words; word++)
      if (is_silent(decoder->symbols + unit * unit_symbols + word, rate->words))
        decoder->results[unit * rate->words + word] = (gfi_rs_result){.failed = true};
}

bool gfi_eth_probe(gfi_eth_decoder *decoder, const gfi_eth_link *link, int64_t unit) {
  for (size_t flow = 0; flow < link->rate->flows; flow++) {
    correct(decoder, link, flow, unit, 1);
    if (decoder->results[0].failed && decoder->results[link->rate->words - 1].failed)
      return false;
  }
  return true;
}

/* A marker group is known by its first 128 bits, without their parity octets; both flows of 800G
 * have the same. Blocks then need no period, so a capture with one marker is like any other. */
static void learn_marker(gfi_eth_decoder *decoder, const gfi_eth_rate *rate) {
  uint8_t bips[GFI_ETH_MAX_BIPS], groups[2][GFI_ETH_GROUP_BYTES] = {{0}};
  for (size_t i = 0; i < 2; i++) {
    memset(bips, i ? 0xFF : 0, sizeof bips);
    gfi_eth_write_markers(rate, 0, bips, groups[i]);
  }
  decoder->rate = rate;
  for (size_t i = 0; i < 2; i++) {
    decoder->marker[i] = gfi_load_lsb(groups[0] + 8 * i);
    decoder->mask[i] = rate->id == GFI_ETH_25G
                           ? GFI_ETH_MARKER_MASK
                           : ~(decoder->marker[i] ^ gfi_load_lsb(groups[1] + 8 * i));
  }
}

static bool starts_with_marker(const gfi_eth_decoder *decoder) {
  return !((gfi_load_lsb(decoder->message) ^ decoder->marker[0]) & decoder->mask[0]) &&
         !((gfi_load_lsb(decoder->message + 8) ^ decoder->marker[1]) & decoder->mask[1]);
}

/* Clause 119 scrambles all 257 bits. The marker group's last bits are overwritten with the
 * descrambler's history, which steps over the group. */
static void read_late_scrambled(gfi_eth_decoder *decoder, flow_state *state, size_t skip,
                                gfi_eth_blocks out) {
  const size_t first_bit = 257 * skip, count = MAX_UNIT_BLOCKS - skip;
  uint8_t *message = decoder->message;
  if (skip) {
    const uint8_t shared = message[first_bit / 8] & (uint8_t)(0xFF << first_bit % 8);
    gfi_append_at(message, first_bit - 64, state->before, 64);
    message[first_bit / 8] |= shared;
  }
  decoder->kernels.descramble(decoder->plain, message, MAX_UNIT_BYTES / 8, state->before);
  state->before = gfi_load_at(message, 257 * MAX_UNIT_BLOCKS - 64);
  uint64_t controls = ~decoder->kernels.cut_blocks(out.payloads, decoder->plain, first_bit, count);
  memset(out.kinds, GFI_ETH_DATA, 4 * count);
  for (controls &= (UINT64_C(1) << count) - 1; controls; controls &= controls - 1)
    gfi_eth_untranscode(gfi_eth_blocks_at(out, 4 * (size_t)__builtin_ctzll(controls)), NULL, false);
}

/* Below 200G the payloads were scrambled before transcoding, and bits 8 to 12 of each 257-bit block
 * were then XORed onto its first five. */
static void read_early_scrambled(gfi_eth_decoder *decoder, const gfi_eth_rate *rate,
                                 flow_state *state, size_t skip, gfi_eth_blocks out) {
  const size_t count = GFI_ETH_WORD_BLOCKS - skip;
  const gfi_eth_blocks line = {out.kinds, decoder->plain + 8};
  const uint64_t headers =
      decoder->kernels.cut_blocks(line.payloads, decoder->message, 257 * skip, count);
  gfi_store_lsb(decoder->plain, state->before);
  memset(out.kinds, GFI_ETH_DATA, 4 * count);
  for (size_t i = 0; i < count; i++) {
    uint8_t *payload = line.payloads + 32 * i;
    payload[0] ^= payload[1] & 15;
    if (!((headers >> i ^ payload[0] >> 7) & 1))
      gfi_eth_untranscode(gfi_eth_blocks_at(line, 4 * i), payload - 8, rate->id == GFI_ETH_25G);
  }
  decoder->kernels.descramble(out.payloads, line.payloads, 4 * count, state->before);
  state->before = gfi_load_lsb(line.payloads + 32 * count - 8);
}

/* A failed codeword takes its partner's blocks with it, and the next 257-bit block. */
static void read_unit(gfi_eth_decoder *decoder, const gfi_eth_rate *rate, flow_state *state,
                      size_t unit, gfi_eth_blocks out) {
  const gfi_rs_result *results = decoder->results + unit * rate->words;
  if (results[0].failed || results[rate->words - 1].failed) {
    memset(out.kinds, GFI_ETH_LOST, 4 * GFI_ETH_WORD_BLOCKS * rate->words);
    state->spoiled = true;
    return;
  }
  decoder->kernels.pack_symbols(decoder->message, decoder->symbols + unit * rate->n * rate->words,
                                GFI_ETH_K * rate->words);
  const size_t skip = starts_with_marker(decoder) ? rate->marker_blocks : 0;
  memset(out.kinds, GFI_ETH_MARKER, 4 * skip);
  out = gfi_eth_blocks_at(out, 4 * skip);
  if (rate->words == 2)
    read_late_scrambled(decoder, state, skip, out);
  else
    read_early_scrambled(decoder, rate, state, skip, out);
  if (state->spoiled)
    memset(out.kinds, GFI_ETH_LOST, 4);
  state->spoiled = false;
}

/* The two flows of 800G take blocks in turn. */
static void deal_blocks(gfi_eth_blocks to, gfi_eth_blocks from) {
  for (size_t i = 0; i < 4 * MAX_UNIT_BLOCKS; i++) {
    to.kinds[2 * i] = from.kinds[i];
    memcpy(to.payloads + 16 * i, from.payloads + 8 * i, 8);
  }
}

static void keep_results(const gfi_eth_decoder *decoder, const gfi_eth_rate *rate, size_t unit,
                         gfi_eth_run *run, size_t first_word) {
  for (size_t w = 0; w < rate->words; w++) {
    const size_t from = unit * rate->words + w, to = first_word + w;
    run->results[to] = decoder->results[from];
    memcpy(run->errors + to * GFI_ETH_MAX_T, decoder->errors + from * gfi_eth_t(rate),
           GFI_ETH_MAX_T * sizeof *run->errors);
  }
}

void gfi_eth_decode_run(gfi_eth_decoder *decoder, const gfi_eth_link *link, gfi_eth_run *run) {
  const gfi_eth_rate *rate = link->rate;
  const size_t batch = GFI_ETH_BATCH_WORDS / rate->words;
  GFI_ASSERT(link->count == rate->lanes && run->count * rate->words <= GFI_ETH_RUN_WORDS);
  if (decoder->rate != rate)
    learn_marker(decoder, rate);
  for (size_t flow = 0; flow < rate->flows; flow++) {
    flow_state state = {.spoiled = true};
    for (size_t unit = 0; unit < run->count; unit++) {
      if (unit % batch == 0)
        correct(decoder, link, flow, run->first + (int64_t)unit, GFI_MIN(batch, run->count - unit));
      keep_results(decoder, rate, unit % batch, run, (unit * rate->flows + flow) * rate->words);
      const gfi_eth_blocks out =
          gfi_eth_blocks_at(run->blocks, unit * gfi_eth_unit_blocks(rate) + flow);
      read_unit(decoder, rate, &state, unit % batch, rate->flows == 1 ? out : decoder->flow_blocks);
      if (rate->flows > 1)
        deal_blocks(out, decoder->flow_blocks);
    }
  }
}
