/* The stages around either code of a VHT data field: SERVICE, the scrambler and the modem. */
#include "schemes/wifi/vht.h"

#include "kernels/modem.h"
#include "mode/stuck_input.h"
#include "modem/geometry.h"
#include "modem/impulse.h"

#include <math.h>
#include <string.h>

enum { SERVICE_BYTES = GFI_VHT_SERVICE_BITS / 8 };

/* An encoder or a decoder. */
typedef struct codec {
  const gfec_mode *mode;
  const gfi_vht *vht;
  gfi_isa isa;
  gfi_modem_work *modem;
  void *code, *scratch;
  uint8_t *field, *word, *codeword; /* encoding */
  gfi_vht_slot *slots;              /* decoding */
  float *symbols;                   /* a frame's, if outliers are to be erased */
} codec;

static gfec_status codec_create(void **made, gfi_arena *arena, const gfec_mode *mode, gfi_isa isa,
                                gfec_error *error) {
  const gfi_vht *vht = mode->data;
  codec *c = *made = GFI_NEW(arena, codec, 1);
  void *scratch = gfi_alloc(arena, gfi_permutation_scratch_bytes(vht->codeword), 1);
  if (!c || !scratch)
    return gfi_no_memory(error);
  *c = (codec){.mode = mode, .vht = vht, .isa = isa, .scratch = scratch};
  return gfi_modem_work_create(&c->modem, arena, vht->modem, isa, error);
}

static gfec_status encoder_create(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  GFI_TRY(codec_create(made, arena, mode, settings->isa, error));
  codec *c = *made;
  c->field = GFI_NEW(arena, uint8_t, gfi_bytes(c->vht->field_bits));
  c->word = GFI_NEW(arena, uint8_t, gfi_bytes(c->vht->word_bits));
  c->codeword = GFI_NEW(arena, uint8_t, gfi_bytes(mode->coded_bits));
  if (!c->field || !c->word || !c->codeword)
    return gfi_no_memory(error);
  return c->vht->code->encoder_create(&c->code, arena, c->vht, c->isa, error);
}

/* Octets are sent lowest bit first. */
static void fill_field(const gfi_vht *vht, const uint8_t *payload, uint8_t *field) {
  const size_t bytes = gfi_bytes(vht->field_bits);
  if (vht->whole_field) {
    memcpy(field, payload, bytes);
  } else {
    memset(field, 0, bytes);
    field[1] = vht->signal_crc;
    gfi_reverse_bits(field + SERVICE_BYTES, payload, vht->length);
  }
  gfi_wifi_scramble(&vht->scrambler, vht->first_byte, field, bytes);
}

static void encode(void *state, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  const codec *c = state;
  fill_field(c->vht, payload, c->field);
  c->vht->code->encode(c->code, c->field, c->word);
  if (symbols) {
    gfi_modulate(c->modem, c->word, symbols);
  } else {
    gfi_interleave(c->vht->codeword, c->isa, c->word, c->codeword, c->scratch);
    memcpy(codeword, c->codeword, gfi_bytes(c->mode->coded_bits));
  }
}

static gfec_status decoder_create(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  GFI_TRY(codec_create(made, arena, mode, settings->isa, error));
  codec *c = *made;
  c->slots = GFI_NEW(arena, gfi_vht_slot, settings->batch_frames);
  if (c->vht->code == &gfi_vht_bcc)
    c->symbols = GFI_NEW(arena, float, 2 * mode->symbols);
  if (!c->slots || (c->vht->code == &gfi_vht_bcc && !c->symbols))
    return gfi_no_memory(error);
  for (gfi_vht_slot *slot = c->slots; slot < c->slots + settings->batch_frames; slot++) {
    slot->llr = GFI_NEW(arena, int8_t, c->vht->word_bits);
    slot->soft = GFI_NEW(arena, int8_t, c->vht->word_bits);
    slot->field = GFI_NEW(arena, uint8_t, gfi_bytes(c->vht->field_bits));
    if (!slot->llr || !slot->soft || !slot->field)
      return gfi_no_memory(error);
  }
  return c->vht->code->decoder_create(&c->code, arena, mode, c->slots, settings, error);
}

/* A packet's first 7 bits are zero, so they reveal the scrambler's sequence, which has no run of 7
 * zeros. With data=field the caller chooses those bits, so descrambling needs the mode's seed.
 * Constant input can be close to a codeword, but a scrambled packet is never constant. */
static void read_field(const gfi_vht *vht, uint8_t *field, gfec_frame *frame) {
  const uint8_t first_byte = vht->whole_field ? vht->first_byte : field[0];
  const bool is_stuck = gfi_is_constant(frame) || gfi_is_stuck_at_one(frame);
  frame->ok = frame->converged && first_byte >> 1 && (vht->whole_field || !is_stuck);
  if (vht->whole_field) {
    gfi_wifi_scramble(&vht->scrambler, first_byte, field, frame->payload_bytes);
    gfi_clear_spare_bits(field, vht->field_bits);
    memcpy(frame->payload, field, frame->payload_bytes);
  } else {
    gfi_wifi_scramble(&vht->scrambler, first_byte, field, SERVICE_BYTES + vht->length);
    gfi_reverse_bits(frame->payload, field + SERVICE_BYTES, vht->length);
  }
}

/* GFEC_CU8 has no zero, so a symbol that was erased arrives as the values nearest to it. They would
 * pass for an inner point of a QAM, although they lie well short of it. */
static bool is_erased_byte_pair(const float *symbol, float inner_amplitude) {
  const float size = GFI_MAX(fabsf(symbol[0]), fabsf(symbol[1]));
  return size < gfi_symbol_unit(GFEC_CU8) && 3 * size < inner_amplitude;
}

/* Demaps the frame again if it has impulses or such symbols, with zeros in their place. */
static void erase_outliers(const codec *c, gfec_frame *frame, int8_t *llr) {
  const size_t count = c->mode->symbols;
  const float step = gfi_modem_facts_of(c->vht->modem).constellation->qam.step;
  size_t found = 0;
  GFI_KERNEL(modem, c->isa, to_floats)(c->symbols, frame->input, frame->format, count);
  for (size_t s = 0; s < count; s++) {
    float *symbol = c->symbols + 2 * s;
    const float gain = frame->symbol_gain ? frame->symbol_gain[s] : frame->used_gain;
    if (gfi_is_impulse(symbol, gain, frame->symbol_snr ? frame->symbol_snr[s] : frame->used_snr) ||
        (frame->format == GFEC_CU8 && is_erased_byte_pair(symbol, gain * step))) {
      symbol[0] = symbol[1] = 0;
      found++;
    }
  }
  if (!found || 16 * found > count) /* so many show only that the given gain is too low */
    return;
  gfec_frame cleaned = *frame;
  cleaned.input = c->symbols;
  cleaned.format = GFEC_CF32;
  gfi_demodulate(c->modem, &cleaned, llr);
  frame->clipped = cleaned.clipped;
}

static void demodulate(const codec *c, gfec_frame *frame, int8_t *llr) {
  gfi_demodulate(c->modem, frame, llr);
  if (c->symbols)
    erase_outliers(c, frame, llr);
}

static gfec_status decode(void *state, gfec_frame *frames, size_t count, gfec_error *error) {
  const codec *c = state;
  const gfi_vht *vht = c->vht;
  for (size_t i = 0; i < count; i++)
    if (gfi_holds_symbols(frames[i].format))
      demodulate(c, &frames[i], c->slots[i].llr);
    else
      gfi_deinterleave(vht->codeword, c->isa, frames[i].input, c->slots[i].llr, c->scratch);
  GFI_TRY(vht->code->decode(c->code, c->slots, frames, count, error));
  for (size_t i = 0; i < count; i++) {
    read_field(vht, c->slots[i].field, &frames[i]);
    if (frames[i].soft_output)
      gfi_interleave_llrs(vht->codeword, c->isa, c->slots[i].soft, frames[i].soft_output,
                          c->scratch);
  }
  return GFEC_OK;
}

const gfi_codec gfi_vht_codec = {.encoder_create = encoder_create,
                                 .encode = encode,
                                 .decoder_create = decoder_create,
                                 .decode = decode};
