#include "schemes/ethernet/blocks.h"

enum {
  START = 0x78,
  START_4 = 0x33, /* this and the next three are clause 49's; 4 means "in octet 4" */
  ORDERED_SET_START_4 = 0x66,
  ORDERED_SET_4 = 0x2D,
  TWO_ORDERED_SETS = 0x55,
  ORDERED_SET = 0x4B
};
enum { START_DELIMITER = 0xD5, FCS_BYTES = 4, MIN_FRAME_BYTES = 60 };
enum { MAX_OCTETS = GFEC_ETH_MAX_FRAME_BYTES + FCS_BYTES };
enum { LOW_POWER = 0x06, LOCAL_FAULT = 0x010000, REMOTE_FAULT = 0x020000 };

/* By the number of data octets that the block holds. */
static const uint8_t terminate_types[8] = {0x87, 0x99, 0xAA, 0xB4, 0xCC, 0xD2, 0xE1, 0xFF};

/* Four octets ahead of a frame that bring the CRC kernel's register from zero to all ones. */
static const uint8_t crc_preset[4] = {0x62, 0xF5, 0x26, 0x92};

/* Memory with room ahead of it for the preset, and for what the CRC kernel reads ahead of that. */
static uint8_t *allocate_octets(gfi_arena *arena, size_t count) {
  uint8_t *memory = GFI_NEW(arena, uint8_t, 2 * GFI_CRC32_STEP + count);
  return memory ? memory + 2 * GFI_CRC32_STEP : NULL;
}

gfec_status gfi_eth_blocks_create(gfi_eth_blocks *blocks, gfi_arena *arena, size_t count,
                                  gfec_error *error) {
  *blocks = (gfi_eth_blocks){gfi_alloc(arena, count, 1), allocate_octets(arena, 8 * count)};
  return blocks->kinds && blocks->payloads ? GFEC_OK : gfi_no_memory(error);
}

gfec_status gfi_eth_fcs_create(gfi_eth_fcs *fcs, gfi_arena *arena, gfi_isa isa, gfec_error *error) {
  *fcs = (gfi_eth_fcs){GFI_KERNEL(pcs, isa, crc32), allocate_octets(arena, MAX_OCTETS)};
  if (!fcs->octets)
    return gfi_no_memory(error);
  memcpy(fcs->octets - sizeof crc_preset, crc_preset, sizeof crc_preset);
  return GFEC_OK;
}

static uint32_t fcs_of(const gfi_eth_fcs *fcs, const uint8_t *octets, size_t count) {
  return ~fcs->crc32(octets - sizeof crc_preset, count + sizeof crc_preset);
}

size_t gfi_eth_encode_frame(const gfi_eth_fcs *fcs, gfi_eth_blocks blocks, const uint8_t *frame,
                            size_t bytes, size_t *gap) {
  GFI_ASSERT(bytes <= GFEC_ETH_MAX_FRAME_BYTES);
  const size_t padded = GFI_MAX(bytes, (size_t)MIN_FRAME_BYTES);
  const size_t last = 1 + (padded + FCS_BYTES) / 8, rest = (padded + FCS_BYTES) % 8;
  uint8_t *tail = blocks.payloads + 8 * last;
  gfi_store_lsb(blocks.payloads, UINT64_C(0xD555555555555500) | START);
  memcpy(fcs->octets, frame, bytes);
  memset(fcs->octets + bytes, 0, padded - bytes + FCS_BYTES + 8);
  gfi_store_lsb(fcs->octets + padded, fcs_of(fcs, fcs->octets, padded));
  memcpy(blocks.payloads + 8, fcs->octets, 8 * last);
  gfi_store_lsb(tail, gfi_load_lsb(tail) << 8 | terminate_types[rest]);
  memset(blocks.kinds, GFI_ETH_DATA, last);
  blocks.kinds[0] = blocks.kinds[last] = GFI_ETH_CONTROL;
  *gap = 8 - rest;
  return last + 1;
}

gfec_status gfi_eth_deframer_create(gfi_eth_deframer *deframer, gfi_arena *arena, gfi_isa isa,
                                    gfec_eth_stats *stats, gfec_error *error) {
  *deframer = (gfi_eth_deframer){.stats = stats};
  return gfi_eth_fcs_create(&deframer->fcs, arena, isa, error);
}

/* The number of data octets in a terminate block, or 8 for another type. */
static size_t terminate_octets(uint8_t type) {
  const size_t octets = type >> 4 & 7;
  return terminate_types[octets] == type ? octets : 8;
}

static void close_frame(gfi_eth_deframer *deframer, bool terminated, gfec_stream_frame *frame) {
  const uint32_t residue = 0x2144DF1C; /* of a frame followed by its right FCS */
  const size_t count = deframer->count;
  const bool whole = terminated && count > FCS_BYTES && count <= MAX_OCTETS;
  frame->data = deframer->octets;
  frame->bytes = whole ? count - FCS_BYTES : GFI_MIN(count, (size_t)GFEC_ETH_MAX_FRAME_BYTES);
  frame->ok =
      whole && deframer->delimited && fcs_of(&deframer->fcs, deframer->octets, count) == residue;
  deframer->stats->frames += frame->ok;
  deframer->stats->bad_frames += !frame->ok;
  deframer->open = false;
}

void gfi_eth_deframer_detach(gfi_eth_deframer *deframer) {
  if (deframer->open && deframer->octets != deframer->fcs.octets)
    memcpy(deframer->fcs.octets, deframer->octets, GFI_MIN(deframer->count, (size_t)MAX_OCTETS));
  deframer->octets = deframer->fcs.octets;
}

/* Octets past the limit are counted but not kept. */
static void append(gfi_eth_deframer *deframer, const uint8_t *octets, size_t count) {
  if (deframer->preamble && count) {
    deframer->delimited = octets[deframer->preamble - 1] == START_DELIMITER;
    octets += deframer->preamble;
    count -= deframer->preamble;
    deframer->preamble = 0;
  }
  if (deframer->octets == deframer->fcs.octets && deframer->count < MAX_OCTETS)
    memcpy(deframer->fcs.octets + deframer->count, octets,
           GFI_MIN(count, MAX_OCTETS - deframer->count));
  deframer->count += count;
}

/* Returns whether the frame has ended. A block that breaks it is left to be read again. */
static bool continue_frame(gfi_eth_deframer *deframer, gfi_eth_blocks blocks, size_t *at,
                           size_t end, gfec_stream_frame *frame) {
  size_t stop = *at;
  uint64_t kinds;
  while (!(kinds = gfi_load_lsb(blocks.kinds + stop)) && stop + 8 < end)
    stop += 8;
  stop = kinds ? GFI_MIN(stop + (size_t)__builtin_ctzll(kinds) / 8, end) : end;
  append(deframer, blocks.payloads + 8 * *at, 8 * (stop - *at));
  *at = stop;
  if (stop == end)
    return false;
  if (blocks.kinds[stop] == GFI_ETH_MARKER) {
    gfi_eth_deframer_detach(deframer);
    ++*at;
    return false;
  }
  const uint8_t *payload = blocks.payloads + 8 * stop;
  const size_t octets = blocks.kinds[stop] == GFI_ETH_CONTROL ? terminate_octets(*payload) : 8;
  if (octets < 8) {
    if (deframer->count < MAX_OCTETS)
      gfi_store_lsb(deframer->octets + deframer->count, gfi_load_lsb(payload) >> 8);
    deframer->count += octets;
    ++*at;
  }
  close_frame(deframer, octets < 8, frame);
  return true;
}

static void count_ordered_set(gfec_eth_stats *stats, uint64_t octets, uint64_t code) {
  if (code & 15) /* not a sequence ordered set */
    return;
  stats->local_faults += (octets & 0xFFFFFF) == LOCAL_FAULT;
  stats->remote_faults += (octets & 0xFFFFFF) == REMOTE_FAULT;
}

/* A control block outside a frame. Returns whether it starts one. */
static bool take_control(gfi_eth_deframer *deframer, uint8_t *block) {
  gfec_eth_stats *stats = deframer->stats;
  const uint64_t payload = gfi_load_lsb(block);
  const uint8_t type = (uint8_t)payload;
  if (payload == GFI_ETH_IDLE) {
    stats->idle_blocks++;
  } else if (type == START || type == START_4 || type == ORDERED_SET_START_4) {
    memcpy(block + 8 - sizeof crc_preset, crc_preset, sizeof crc_preset);
    deframer->octets = type == START ? block + 8 : deframer->fcs.octets;
    deframer->count = 0;
    deframer->preamble = type == START ? 0 : 4;
    deframer->delimited = type == START && payload >> 56 == START_DELIMITER;
    deframer->open = true;
  } else if (type == ORDERED_SET || type == TWO_ORDERED_SETS) {
    count_ordered_set(stats, payload >> 8, payload >> 32);
  } else if (type == ORDERED_SET_4) {
    count_ordered_set(stats, payload >> 40, payload >> 36);
  } else if (type == GFI_ETH_IDLE) {
    const bool low_power = (payload >> 8 & 0x7F) == LOW_POWER || payload >> 57 == LOW_POWER;
    stats->low_power_blocks += low_power;
    stats->error_blocks += !low_power;
  }
  return deframer->open;
}

bool gfi_eth_deframe(gfi_eth_deframer *deframer, gfi_eth_blocks blocks, size_t *at, size_t end,
                     size_t *start, gfec_stream_frame *frame) {
  while (*at < end) {
    if (deframer->open) {
      if (continue_frame(deframer, blocks, at, end, frame))
        return true;
      continue;
    }
    const size_t index = (*at)++;
    deframer->stats->error_blocks += blocks.kinds[index] == GFI_ETH_INVALID;
    if (blocks.kinds[index] == GFI_ETH_CONTROL &&
        take_control(deframer, blocks.payloads + 8 * index))
      *start = index;
  }
  return false;
}

/* Four flags, 1 for a data block, take the place of the high nibble of the first control block's
 * type. All that lies between them moves up by four bits. */
unsigned gfi_eth_transcode(uint64_t payloads[4], unsigned controls) {
  if (!controls)
    return 1;
  uint64_t carry = ~controls & 15;
  for (; !(controls & 1); controls >>= 1, payloads++) {
    const uint64_t top = *payloads >> 60;
    *payloads = *payloads << 4 | carry;
    carry = top;
  }
  *payloads = (*payloads & ~UINT64_C(0xFF)) | (*payloads & 15) << 4 | carry;
  return 0;
}

void gfi_eth_untranscode(gfi_eth_blocks four, const uint8_t *before, bool clause_49) {
  /* The block type by its low nibble; 0 where there is none. */
  static const uint8_t types[2][16] = {
      {0, 0xE1, 0xD2, 0, 0xB4, 0, 0, 0x87, 0x78, 0x99, 0xAA, 0x4B, 0xCC, 0, 0x1E, 0xFF},
      {0, 0xE1, 0xD2, 0x33, 0xB4, 0x55, 0x66, 0x87, 0x78, 0x99, 0xAA, 0x4B, 0xCC, 0x2D, 0x1E,
       0xFF}};
  const unsigned controls = ~*four.payloads & 15U;
  uint8_t *payload = four.payloads, type = 0;
  if (controls) {
    for (int i = __builtin_ctz(controls); i; i--, payload += 8)
      gfi_store_lsb(payload, gfi_load_shifted(payload, 4));
    const uint8_t key = before
                            ? (uint8_t)gfi_scrambler_key(
                                  0, gfi_load_lsb(payload == four.payloads ? before : payload - 8))
                            : 0;
    type = types[clause_49][(*payload >> 4 ^ key) & 15];
    *payload = type ^ key;
  }
  for (size_t i = 0; i < 4; i++)
    four.kinds[i] = type ? controls >> i & 1 : GFI_ETH_INVALID;
}
