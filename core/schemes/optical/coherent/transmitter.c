/* Payload to line bits or symbols, a frame at a time. */
#include "schemes/optical/coherent/coherent.h"

#include "codes/product/ofec.h"
#include "schemes/optical/coherent/cfec.h"
#include "schemes/optical/coherent/wport.h"

typedef struct transmitter {
  gfi_line_checks checks;
  gfi_ofec_encoder *ofec; /* one of these three */
  gfi_staircase_encoder *staircase;
  gfi_cfec_encoder *cfec;
  gfi_line_mapper mapper;
  uint8_t *payload, *adapted, *line;
  float *symbols, *framed; /* the line bits' symbols; a W-port frame */
  size_t filled;           /* bytes of `payload` */
  uint64_t frames;
} transmitter;

static gfec_status push(gfec_stream *stream, uint32_t lane, const uint8_t *data, size_t bytes,
                        size_t *taken, gfec_error *error) {
  (void)lane, (void)error;
  const gfi_coherent *state = stream->state;
  transmitter *tx = state->role;
  *taken = GFI_MIN(bytes, state->format.payload_bytes - tx->filled);
  memcpy(tx->payload + tx->filled, data, *taken);
  tx->filled += *taken;
  return GFEC_OK;
}

static void encode(transmitter *tx, const gfi_line_format *format) {
  switch (format->kind) {
  case GFI_WPORT:
    gfi_wport_adapt(format, &tx->checks, tx->payload, tx->adapted);
    for (size_t b = 0; b < format->blocks; b++)
      gfi_ofec_encode(tx->ofec, tx->adapted + b * format->block_payload_bytes,
                      tx->line + b * gfi_ofec_line_bits(format->encoders) / 8);
    break;
  case GFI_BARE_OFEC:
    gfi_ofec_encode(tx->ofec, tx->payload, tx->line);
    break;
  case GFI_STAIRCASE:
    gfi_staircase_encode(tx->staircase, tx->payload, tx->line);
    break;
  case GFI_CFEC:
    gfi_cfec_encode_outer(tx->cfec, tx->payload, tx->adapted);
    gfi_cfec_encode_inner(tx->cfec, tx->adapted, tx->line);
    break;
  }
}

static gfec_status pull(gfec_stream *stream, gfec_stream_frame *frame, gfec_error *error) {
  (void)error;
  const gfi_coherent *state = stream->state;
  const gfi_line_format *format = &state->format;
  transmitter *tx = state->role;
  if (tx->filled < (stream->ended ? 1 : format->payload_bytes))
    return GFEC_AGAIN;
  memset(tx->payload + tx->filled, 0, format->payload_bytes - tx->filled);
  tx->filled = 0;
  encode(tx, format);
  frame->ok = 1;
  frame->position = tx->frames++ * (tx->symbols ? 2 * format->symbols : format->line_bits);
  frame->data = tx->line;
  frame->bytes = format->line_bits / 8;
  if (!tx->symbols)
    return GFEC_OK;
  gfi_line_map(&tx->mapper, tx->line, frame->bytes, tx->symbols);
  if (tx->framed)
    gfi_wport_write_data(tx->symbols, tx->framed);
  frame->data = tx->framed ? tx->framed : tx->symbols;
  frame->bytes = 4 * format->symbols * sizeof(float);
  return GFEC_OK;
}

static gfec_status create_encoder(transmitter *tx, gfi_arena *arena, const gfi_line_format *format,
                                  gfi_isa isa, gfec_error *error) {
  if (format->kind == GFI_CFEC)
    return gfi_cfec_encoder_create(&tx->cfec, arena, isa, error);
  if (format->kind == GFI_STAIRCASE) {
    const gfi_staircase *code;
    GFI_TRY(gfi_staircase_create(&code, arena, error));
    return gfi_staircase_encoder_create(&tx->staircase, arena, code, isa, error);
  }
  const gfi_ofec *code;
  GFI_TRY(gfi_line_checks_create(&tx->checks, arena, format->blocks * format->block_payload_bytes,
                                 isa, error));
  GFI_TRY(gfi_ofec_create(&code, arena, format->encoders, format->symbol_bits, error));
  return gfi_ofec_encoder_create(&tx->ofec, arena, code, error);
}

static gfec_status prepare_symbols(transmitter *tx, gfi_arena *arena, const gfi_line_format *format,
                                   gfec_error *error) {
  gfi_line_mapper_init(&tx->mapper, format);
  tx->symbols = GFI_NEW(arena, float, 4 * format->line_bits / format->symbol_bits);
  if (tx->symbols && format->kind != GFI_WPORT)
    return GFEC_OK;
  tx->framed = GFI_NEW(arena, float, 4 * format->symbols);
  if (!tx->symbols || !tx->framed)
    return gfi_no_memory(error);
  gfi_wport_write_known(format, tx->framed);
  return GFEC_OK;
}

gfec_status gfi_coherent_transmitter_create(gfec_stream *stream, gfec_error *error) {
  static const gfi_stream_ops ops = {.push = push, .pull = pull};
  if (stream->format != GFEC_STREAM_CF32 && stream->format != GFEC_STREAM_BITS)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED,
                    "a transmitter of %.80s gives GFEC_STREAM_CF32 or GFEC_STREAM_BITS",
                    stream->about.name);
  gfi_coherent *state = stream->state;
  const gfi_line_format *format = &state->format;
  transmitter *tx = state->role = GFI_NEW(stream->arena, transmitter, 1);
  if (!tx)
    return gfi_no_memory(error);
  tx->payload = GFI_NEW(stream->arena, uint8_t, format->payload_bytes);
  tx->adapted = GFI_NEW(stream->arena, uint8_t, format->line_bits / 8);
  tx->line = GFI_NEW(stream->arena, uint8_t, format->line_bits / 8);
  if (!tx->payload || !tx->adapted || !tx->line)
    return gfi_no_memory(error);
  if (stream->format == GFEC_STREAM_CF32)
    GFI_TRY(prepare_symbols(tx, stream->arena, format, error));
  stream->ops = &ops;
  return create_encoder(tx, stream->arena, format, stream->settings.isa, error);
}
