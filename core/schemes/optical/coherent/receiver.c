/* The receiver: a front end, the code's decoder on stretches of blocks, and then the frames. */
#include "schemes/optical/coherent/coherent.h"

#include "codes/product/ofec.h"
#include "schemes/optical/coherent/cfec.h"
#include "schemes/optical/coherent/stretches.h"
#include "schemes/optical/coherent/wport.h"

#include <math.h>

enum { DEFAULT_SOFT_PASSES = 3 };

/* An edge frame of bare oFEC has words that nothing crosses and no CRC. Up to this BER, fewer than
 * about one such frame in 1000 has a word decoded to the wrong codeword. With hard decisions, four
 * errors in a word are enough for that. */
static const double MAX_TRUSTED_EDGE_BER = 3e-3, MAX_TRUSTED_HARD_EDGE_BER = 3e-4;

/* Sums over the blocks of a frame. */
typedef struct frame_sums {
  size_t blocks, measured; /* the second: those with an SNR */
  double noise[2];
  uint32_t corrected, erased, iterations;
  bool converged, edge;
  gfi_line_facts first;
} frame_sums;

typedef struct receiver {
  const gfi_line_format *format;
  const gfi_ofec *ofec; /* one of these two */
  const gfi_staircase *staircase;
  gfi_isa isa;
  unsigned soft_passes;
  bool early_stop;
  gfi_line_checks checks;
  gfi_line_source *source;
  gfi_stretches *stretches;
  size_t edge_blocks; /* before a break, that may keep errors */
  double limit_snr;

  bool after_sound; /* the block before was sound */
  frame_sums sums;
  uint8_t *decoded, *payload; /* a frame's blocks; what they hold */
} receiver;

static gfec_status create_ofec(void **decoder, gfi_arena *arena, const void *context,
                               gfec_error *error) {
  const receiver *rx = context;
  gfi_ofec_decoder *made;
  GFI_TRY(gfi_ofec_decoder_create(&made, arena, rx->ofec, rx->isa, rx->soft_passes, rx->early_stop,
                                  error));
  *decoder = made;
  return GFEC_OK;
}
static void restart_ofec(void *decoder) { gfi_ofec_restart(decoder); }
static void decode_ofec(void *decoder, const gfi_product_input *input, uint8_t *payload,
                        gfi_product_result *result) {
  gfi_ofec_decode(decoder, input, payload, result);
}

static gfec_status create_staircase(void **decoder, gfi_arena *arena, const void *context,
                                    gfec_error *error) {
  const receiver *rx = context;
  gfi_staircase_decoder *made;
  GFI_TRY(gfi_staircase_decoder_create(&made, arena, rx->staircase, rx->isa, error));
  *decoder = made;
  return GFEC_OK;
}
static void restart_staircase(void *decoder) { gfi_staircase_restart(decoder); }
static void decode_staircase(void *decoder, const gfi_product_input *input, uint8_t *payload,
                             gfi_product_result *result) {
  gfi_staircase_decode(decoder, input, payload, result);
}

static gfec_status push(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                        size_t *taken, gfec_error *error) {
  (void)lane, (void)error;
  const receiver *rx = ((gfi_coherent *)stream->state)->role;
  *taken = rx->source->push(rx->source, data, bytes);
  return GFEC_OK;
}

/* Whether a block is part of a frame, and was received whole. */
static bool is_sound(const gfi_line_block *block) {
  return block && block->facts.wanted && block->input.data && !block->input.lost_rows;
}

static bool is_edge(const receiver *rx, const gfi_line_block *block) {
  bool edge = !rx->after_sound || !block->input.continues;
  for (size_t ahead = 1; ahead <= rx->edge_blocks && !edge; ahead++) {
    const gfi_line_block *later = gfi_stretches_peek(rx->stretches, ahead);
    edge = !is_sound(later) || !later->input.continues;
  }
  return edge;
}

/* Corrections of C-FEC's two codes partly undo each other, so they are counted on the payload. */
static uint32_t count_corrected(const receiver *rx, const gfi_line_block *block,
                                const uint8_t *decoded) {
  if (rx->format->kind != GFI_CFEC || !block->input.data)
    return block->result.corrected;
  const uint8_t *before = ((const gfi_cfec_room *)block->room)->undecoded;
  uint32_t count = 0;
  size_t at = 0;
  for (; at + 8 <= GFI_CFEC_BLOCK_PAYLOAD_BYTES; at += 8)
    count +=
        (uint32_t)__builtin_popcountll(gfi_load_word(before + at) ^ gfi_load_word(decoded + at));
  for (; at < GFI_CFEC_BLOCK_PAYLOAD_BYTES; at++)
    count += (uint32_t)__builtin_popcount(before[at] ^ decoded[at]);
  return count;
}

static void add_block(receiver *rx, const gfi_line_block *block) {
  frame_sums *sums = &rx->sums;
  const gfi_line_facts *facts = &block->facts;
  if (!sums->blocks)
    *sums = (frame_sums){.converged = true, .first = *facts};
  uint8_t *decoded = rx->decoded + sums->blocks * rx->format->block_payload_bytes;
  if (rx->format->kind == GFI_CFEC)
    gfi_cfec_gather(decoded, block->payload);
  else if (rx->format->kind == GFI_WPORT)
    memcpy(decoded, block->payload, rx->format->block_payload_bytes);
  sums->blocks++;
  if (facts->snr[0] > 0 && facts->snr[1] > 0) {
    sums->measured++;
    for (size_t p = 0; p < 2; p++)
      sums->noise[p] += 1.0 / facts->snr[p];
  }
  sums->corrected += count_corrected(rx, block, decoded);
  sums->erased += facts->erased;
  sums->iterations = GFI_MAX(sums->iterations, block->result.iterations);
  sums->converged &= block->result.converged;
  sums->edge |= is_edge(rx, block);
}

static gfec_ofec_facts facts_of(const receiver *rx, bool has_symbols) {
  const frame_sums *sums = &rx->sums;
  const gfi_line_format *format = rx->format;
  const size_t compared = format->kind == GFI_CFEC ? 8 * format->payload_bytes : format->line_bits;
  gfec_ofec_facts facts = {.size = sizeof facts,
                           .pre_fec_ber = sums->corrected / (double)compared,
                           .swapped = sums->first.swapped,
                           .edge = sums->edge,
                           .corrected = sums->corrected,
                           .erased = sums->erased};
  for (size_t p = 0; p < 2; p++) {
    facts.snr[p] = sums->measured ? (float)((double)sums->measured / sums->noise[p]) : 0;
    facts.conjugated[p] = sums->first.conjugated[p];
  }
  const double snr = has_symbols ? 2 * (double)sums->measured / (sums->noise[0] + sums->noise[1])
                     : sums->corrected ? gfi_line_snr(format, facts.pre_fec_ber)
                                       : INFINITY;
  facts.margin_db = 10 * log10(snr / rx->limit_snr);
  return facts;
}

static bool extract_cfec(receiver *rx) {
  const size_t bytes = GFI_CFEC_BLOCK_PAYLOAD_BYTES;
  bool ok = true;
  for (size_t b = 0; b < GFI_CFEC_BLOCKS; b++) {
    uint8_t *block = rx->decoded + b * rx->format->block_payload_bytes;
    memcpy(rx->payload + b * bytes, block, bytes);
    ok &= gfi_line_crc_holds(&rx->checks, block, bytes);
  }
  return ok;
}

static bool check_frame(receiver *rx, const gfec_ofec_facts *facts) {
  const double trusted_ber = rx->sums.first.hard ? MAX_TRUSTED_HARD_EDGE_BER : MAX_TRUSTED_EDGE_BER;
  switch (rx->format->kind) {
  case GFI_WPORT:
    return gfi_wport_extract(rx->format, &rx->checks, rx->decoded, rx->payload);
  case GFI_CFEC:
    return extract_cfec(rx);
  case GFI_BARE_OFEC:
    return rx->sums.converged && (!facts->edge || facts->pre_fec_ber <= trusted_ber);
  default:
    return rx->sums.converged;
  }
}

static gfec_status pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  (void)error;
  gfi_coherent *state = stream->state;
  receiver *rx = state->role;
  const gfi_line_block *block;
  do {
    block = gfi_stretches_next(rx->stretches, rx->source, stream->ended, stream->draining);
    if (!block)
      return GFEC_AGAIN;
    if (block->facts.wanted)
      add_block(rx, block);
    rx->after_sound = is_sound(block);
  } while (rx->sums.blocks < rx->format->blocks);
  state->facts = facts_of(rx, gfi_stream_is_complex(stream->format));
  frame->ok = check_frame(rx, &state->facts);
  frame->data = rx->format->blocks > 1 ? rx->payload : block->payload;
  frame->bytes = rx->format->payload_bytes;
  frame->position = rx->sums.first.position;
  frame->gap = rx->sums.first.gap;
  frame->iterations = rx->sums.iterations;
  rx->sums.blocks = 0;
  return GFEC_OK;
}

static gfec_status create_source(receiver *rx, gfec_stream *stream, gfec_error *error) {
  const gfi_line_format *format = rx->format;
  if (format->kind == GFI_CFEC)
    return gfi_cfec_source_create(&rx->source, stream, format, error);
  if (format->kind == GFI_WPORT && gfi_stream_is_complex(stream->format))
    return gfi_wport_source_create(&rx->source, stream, format, error);
  return gfi_plain_source_create(&rx->source, stream, format, format->line_bits / format->blocks,
                                 error);
}

/* A stretch's lead-in is about three times what a decoder needs, at the code's limit, to get over a
 * start in mid-stream. Its length keeps the cost of that near 5 %. */
static gfec_status choose_decoder(receiver *rx, gfi_block_decoder *decoder, gfi_arena *arena,
                                  gfec_error *error) {
  const gfi_line_format *format = rx->format;
  *decoder = (gfi_block_decoder){.payload_bytes = format->block_payload_bytes, .context = rx};
  if (gfi_line_has_ofec(format)) {
    decoder->room_bytes = gfi_ofec_line_bits(format->encoders);
    decoder->stretch = 64;
    decoder->lead_in = 2;
    decoder->delay = gfi_ofec_delay(rx->soft_passes);
    decoder->create = create_ofec;
    decoder->restart = restart_ofec;
    decoder->decode = decode_ofec;
    rx->edge_blocks = 1;
    return gfi_ofec_create(&rx->ofec, arena, format->encoders, format->symbol_bits, error);
  }
  decoder->room_bytes = format->kind == GFI_CFEC ? sizeof(gfi_cfec_room) : GFI_STAIRCASE_BITS / 8;
  decoder->stretch = 320;
  decoder->lead_in = 12;
  decoder->delay = GFI_STAIRCASE_DELAY;
  decoder->create = create_staircase;
  decoder->restart = restart_staircase;
  decoder->decode = decode_staircase;
  rx->edge_blocks = 4;
  return gfi_staircase_create(&rx->staircase, arena, error);
}

gfec_status gfi_coherent_receiver_create(gfec_stream *stream, gfec_error *error) {
  static const gfi_stream_ops ops = {.push = push, .pull = pull};
  if (!gfi_stream_is_complex(stream->format) && stream->format != GFEC_STREAM_LLR8 &&
      stream->format != GFEC_STREAM_LLR32 && stream->format != GFEC_STREAM_BITS)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "a receiver of %.80s takes complex symbols, LLRs or GFEC_STREAM_BITS",
                    stream->about.name);
  gfi_coherent *state = stream->state;
  const gfi_line_format *format = &state->format;
  gfi_arena *arena = stream->arena;
  receiver *rx = state->role = GFI_NEW(arena, receiver, 1);
  if (!rx)
    return gfi_no_memory(error);
  const uint32_t asked = stream->decoding.iterations;
  const size_t decoded_bytes = format->blocks * format->block_payload_bytes;
  *rx = (receiver){.format = format,
                   .isa = stream->settings.isa,
                   .soft_passes = asked ? GFI_MIN(asked, (uint32_t)GFI_OFEC_MAX_SOFT_PASSES)
                                        : DEFAULT_SOFT_PASSES,
                   .early_stop = stream->settings.early_stop,
                   .limit_snr = gfi_line_snr(format, format->limit_ber),
                   .decoded = GFI_NEW(arena, uint8_t, decoded_bytes),
                   .payload = GFI_NEW(arena, uint8_t, format->payload_bytes)};
  if (!rx->decoded || !rx->payload)
    return gfi_no_memory(error);
  stream->ops = &ops;
  stream->unit = gfi_stream_sample_bytes(stream->format);
  gfi_block_decoder decoder;
  GFI_TRY(gfi_line_checks_create(&rx->checks, arena, decoded_bytes, rx->isa, error));
  GFI_TRY(create_source(rx, stream, error));
  GFI_TRY(choose_decoder(rx, &decoder, arena, error));
  return gfi_stretches_create(&rx->stretches, arena, &decoder, stream->threads, error);
}
