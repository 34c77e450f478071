#include "schemes/ethernet/input.h"

enum {
  BLOCK_SAMPLES = 1 << 15,
  TRACK_EVERY = 64,      /* blocks; before that, at each power of two */
  MARGIN_BITS = 1 << 13, /* more than any read takes before its first bit or after its last */
  MIRROR_BYTES = GFI_ETH_READ_BYTES + MARGIN_BITS / 8
};

gfec_status gfi_eth_input_create(gfi_eth_input *input, gfi_arena *arena, gfec_stream_format format,
                                 gfi_isa isa, int64_t window, gfec_error *error) {
  /* A multiple of a block's bits, so that no block is cut by the ring's end. */
  const size_t capacity = gfi_round_up((size_t)window + 4 * BLOCK_SAMPLES, 2 * BLOCK_SAMPLES);
  *input = (gfi_eth_input){.format = format,
                           .isa = isa,
                           .ring = GFI_NEW(arena, uint8_t, capacity / 8 + MIRROR_BYTES),
                           .capacity = (int64_t)capacity,
                           .window = window};
  input->block = GFI_NEW(arena, float, gfi_eth_is_packed(input->format) ? 0 : BLOCK_SAMPLES);
  return input->ring && input->block ? GFEC_OK : gfi_no_memory(error);
}

static uint8_t *address(const gfi_eth_input *input, int64_t position) {
  return input->ring + (position - input->base) % input->capacity / 8;
}

static int64_t room(const gfi_eth_input *input) {
  return input->begin + input->capacity - 2 * MARGIN_BITS - input->end;
}

bool gfi_eth_input_has_room(const gfi_eth_input *input) {
  return !input->ended && room(input) >= (gfi_eth_is_packed(input->format) ? 8 : 2 * BLOCK_SAMPLES);
}

/* Accepts bits that were written at the end. */
static void advance(gfi_eth_input *input, size_t bits) {
  const size_t offset = (size_t)(address(input, input->end) - input->ring);
  if (offset < MIRROR_BYTES && input->end - input->base >= input->capacity)
    memcpy(input->ring + input->capacity / 8 + offset, input->ring + offset,
           GFI_MIN(gfi_bytes(bits), MIRROR_BYTES - offset));
  input->end += (int64_t)bits;
}

static size_t push_bits(gfi_eth_input *input, const uint8_t *data, size_t bytes) {
  const int64_t straight = input->capacity - (input->end - input->base) % input->capacity;
  bytes = GFI_MIN(bytes, (size_t)GFI_MIN(room(input), straight) / 8);
  if (input->format == GFEC_STREAM_BITS)
    GFI_KERNEL(pcs, input->isa, reverse_bits)(address(input, input->end), data, bytes);
  else
    memcpy(address(input, input->end), data, bytes);
  advance(input, 8 * bytes);
  input->pushed = input->end;
  return bytes;
}

/* Blocks before the first that shows levels are skipped. */
static void slice_block(gfi_eth_input *input) {
  gfi_eth_slicer *slicer = &input->slicer;
  const size_t count = input->waiting, number = input->blocks;
  input->waiting = 0;
  if (!slicer->levels) {
    gfi_eth_slicer_train(slicer, input->block, count);
    input->first = input->begin = input->end =
        (input->pushed - (int64_t)count) * (slicer->levels / 2);
    if (!slicer->levels)
      return;
  } else if (count == BLOCK_SAMPLES && (number % TRACK_EVERY == 0 || !(number & (number - 1)))) {
    gfi_eth_slicer_track(slicer, input->block, count);
  }
  input->blocks++;
  GFI_KERNEL(pcs, input->isa, slice)
  (address(input, input->end), input->block, gfi_round_up(count, 64), slicer->thresholds,
   slicer->levels == 4);
  advance(input, count * (slicer->levels / 2));
}

/* Integers keep their values, so that thresholds are reported in the file's units. */
static void to_floats(gfec_stream_format format, const uint8_t *restrict data, size_t count,
                      float *restrict values) {
  if (format == GFEC_STREAM_F32)
    memcpy(values, data, count * sizeof *values);
  else if (format == GFEC_STREAM_I16)
    for (size_t i = 0; i < count; i++) {
      int16_t value;
      memcpy(&value, data + i * sizeof value, sizeof value);
      values[i] = value;
    }
  else if (format == GFEC_STREAM_I8)
    for (size_t i = 0; i < count; i++)
      values[i] = (int8_t)data[i];
  else
    for (size_t i = 0; i < count; i++)
      values[i] = data[i];
}

static size_t push_samples(gfi_eth_input *input, const uint8_t *data, size_t bytes) {
  const size_t width = gfi_stream_sample_bytes(input->format);
  const size_t count = GFI_MIN(bytes / width, BLOCK_SAMPLES - input->waiting);
  to_floats(input->format, data, count, input->block + input->waiting);
  input->waiting += count;
  input->pushed += (int64_t)count;
  if (input->waiting == BLOCK_SAMPLES)
    slice_block(input);
  return count * width;
}

size_t gfi_eth_input_push(gfi_eth_input *input, const uint8_t *data, size_t bytes) {
  size_t taken = 0;
  while (taken < bytes && gfi_eth_input_has_room(input))
    taken += (gfi_eth_is_packed(input->format) ? push_bits : push_samples)(input, data + taken,
                                                                           bytes - taken);
  return taken;
}

size_t gfi_eth_input_discard(gfi_eth_input *input, size_t bytes) {
  input->pushed +=
      (int64_t)(gfi_eth_is_packed(input->format) ? 8 * bytes
                                                 : bytes / gfi_stream_sample_bytes(input->format));
  return bytes;
}

void gfi_eth_input_end(gfi_eth_input *input) {
  if (input->waiting)
    slice_block(input);
  input->ended = true;
}

/* The margin that `room` leaves keeps the bits just before `begin` intact. */
void gfi_eth_input_release(gfi_eth_input *input, int64_t position) {
  input->begin = GFI_MAX(input->begin, GFI_MIN(position / 8 * 8, input->end / 8 * 8));
}

void gfi_eth_input_rewind(gfi_eth_input *input) {
  const int64_t from = (input->begin - MARGIN_BITS) / (2 * BLOCK_SAMPLES) * (2 * BLOCK_SAMPLES);
  const int64_t kept = input->end - from, offset = (from - input->base) % input->capacity;
  if (offset < 2 * kept || offset + kept > input->capacity)
    return;
  memcpy(input->ring, input->ring + offset / 8, gfi_bytes((size_t)kept));
  input->base = from;
}

bool gfi_eth_window_ready(const gfi_eth_input *input) {
  return input->ended || input->end >= input->begin + input->window;
}

int64_t gfi_eth_input_readable(const gfi_eth_input *input) {
  return input->ended ? input->end : GFI_MAX(input->end - MARGIN_BITS, 0);
}

gfi_pcs_lane gfi_eth_tap_read(const gfi_eth_tap *tap, int64_t position, size_t count,
                              uint8_t *buffer, uint8_t *scratch) {
  const gfi_eth_input *input = tap->input;
  const size_t skip = (size_t)position % 64, words = (skip + count + 63) / 64;
  const int64_t start = position / 64 * 64 * tap->mux;
  const uint8_t *bits = address(input, start);
  GFI_ASSERT(8 * words * tap->mux <= GFI_ETH_READ_BYTES);
  if (tap->coding != GFI_ETH_PLAIN) {
    /* The precoder is taken to start from level 0. */
    const uint64_t invert = tap->coding == GFI_ETH_PRECODED_INVERTED ? GFI_FIRST_BITS : 0;
    const uint64_t before =
        start > input->first ? gfi_load_lsb(address(input, start - 64)) : invert;
    uint8_t *plain = tap->mux > 1 ? scratch : buffer;
    GFI_KERNEL(pcs, input->isa, unprecode)(plain, bits, words * tap->mux, before, invert);
    bits = plain;
  }
  if (tap->mux > 1) {
    GFI_KERNEL(pcs, input->isa, demultiplex)(buffer, bits, words, tap->mux, tap->phase);
    bits = buffer;
  }
  return (gfi_pcs_lane){bits, skip, (uint16_t)(tap->invert >> skip % 2 & 0x3FF)};
}
