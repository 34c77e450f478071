#include <gigafec/simulate.h>

#include "base/structs.h"
#include "mode/scheme.h"

#include <math.h>

enum { MIN_DB = -100, MAX_DB = 300 };

/* One frame of a batch. */
typedef struct slot {
  uint8_t *payload, *decoded;
  void *received; /* symbols, or the codeword of a binary symmetric channel */
  float *state;   /* what the decoder is told about the channel */
} slot;

struct gfec_simulator {
  gfi_arena arena;
  const gfec_mode *mode;
  uint64_t seed;
  gfec_encoder *encoder;
  gfec_decoder *decoder;
  gfec_fading *channel;
  size_t batch;
  slot *slots;
  gfec_frame *frames;
  float *symbols; /* one frame, before the channel */
};

static gfec_status build(gfec_simulator *self, const gfec_simulator_options *options,
                         gfec_error *error) {
  const gfec_mode *mode = self->mode;
  gfec_simulator_options given;
  GFI_TRY(GFI_IMPORT(&given, options, gfec_simulator_options, seed, error));
  GFI_TRY(gfec_decoder_create(&self->decoder, mode, given.decoding, error));
  GFI_TRY(gfec_encoder_create(&self->encoder, mode, given.decoding, error));
  GFI_TRY(gfec_fading_create(&self->channel, mode, given.fading, error));
  self->seed = given.seed;
  self->batch = gfec_mode_batch(mode, given.decoding ? given.decoding->backend : NULL);
  gfi_arena *arena = &self->arena;
  self->slots = GFI_NEW(arena, slot, self->batch);
  self->frames = GFI_NEW(arena, gfec_frame, self->batch);
  self->symbols = GFI_NEW(arena, float, 2 * mode->symbols);
  if (!self->slots || !self->frames || !self->symbols)
    return gfi_no_memory(error);
  const size_t input_bytes =
      GFI_MAX(2 * sizeof(float) * mode->received_symbols, gfi_bytes(mode->coded_bits));
  for (slot *at = self->slots; at < self->slots + self->batch; at++) {
    *at = (slot){GFI_NEW(arena, uint8_t, gfi_bytes(mode->payload_bits)),
                 GFI_NEW(arena, uint8_t, gfi_bytes(mode->payload_bits)),
                 gfi_alloc(arena, input_bytes, 1),
                 GFI_NEW(arena, float, gfec_fading_state_floats(self->channel))};
    if (!at->payload || !at->decoded || !at->received || !at->state)
      return gfi_no_memory(error);
  }
  return GFEC_OK;
}

gfec_status gfec_simulator_create(gfec_simulator **simulator, const gfec_mode *mode,
                                  const gfec_simulator_options *options, gfec_error *error) {
  if (simulator)
    *simulator = NULL;
  if (!simulator || !mode)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_simulator_create was given a null pointer");
  gfi_arena arena = {0};
  gfec_simulator *made = GFI_NEW(&arena, gfec_simulator, 1);
  if (!made)
    return gfi_no_memory(error);
  *made = (gfec_simulator){.arena = arena, .mode = mode};
  const gfec_status status = build(made, options, error);
  if (status == GFEC_OK)
    *simulator = made;
  else
    gfec_simulator_destroy(made);
  return status;
}

void gfec_simulator_destroy(gfec_simulator *simulator) {
  if (!simulator)
    return;
  gfec_fading_destroy(simulator->channel);
  gfec_encoder_destroy(simulator->encoder);
  gfec_decoder_destroy(simulator->decoder);
  gfi_arena_free(&simulator->arena);
}

/* The runs of right bits between errors are geometric. */
static void invert_bits(uint8_t *bits, size_t count, double probability, gfec_noise *noise) {
  const double scale = 1 / log1p(-probability);
  for (size_t at = 0;; at++) {
    const double run = scale * log((double)((gfec_noise_word(noise) >> 11) + 1) * 0x1p-53);
    if (!(run < (double)(count - at)))
      return;
    at += (size_t)run;
    gfi_flip_bit(bits, at);
  }
}

static gfec_status make_frame(const gfec_simulator *self, const gfec_point *point, uint64_t index,
                              const slot *at, gfec_frame *frame, gfec_error *error) {
  const gfec_mode *mode = self->mode;
  const size_t payload_bytes = gfi_bytes(mode->payload_bits);
  gfec_noise noise;
  gfec_noise_seed(&noise, self->seed, (uint64_t)llround(point->esn0_db * 1e6));
  gfec_noise_seed(&noise, gfec_noise_word(&noise), index);
  gfec_noise_bits(&noise, at->payload, mode->payload_bits);
  *frame = (gfec_frame){.size = sizeof *frame,
                        .input = at->received,
                        .payload = at->decoded,
                        .payload_bytes = payload_bytes};
  if (point->crossover > 0) {
    frame->format = GFEC_BITS;
    frame->input_bytes = gfi_bytes(mode->coded_bits);
    GFI_TRY(gfec_encode(self->encoder, at->payload, payload_bytes, GFEC_BITS, at->received,
                        frame->input_bytes, error));
    invert_bits(at->received, mode->coded_bits, point->crossover, &noise);
    return GFEC_OK;
  }
  GFI_TRY(gfec_encode(self->encoder, at->payload, payload_bytes, GFEC_CF32, self->symbols,
                      2 * sizeof(float) * mode->symbols, error));
  gfec_fading_apply(self->channel, &noise, point->esn0_db, self->symbols, at->received, at->state);
  frame->input_bytes = 2 * sizeof(float) * mode->received_symbols;
  frame->gain = 1;
  frame->snr = (float)pow(10, point->esn0_db / 10);
  const size_t state_floats = gfec_fading_state_floats(self->channel);
  if (mode->matrix_floats) {
    frame->matrices = at->state;
    frame->matrix_floats = state_floats;
  } else if (state_floats) {
    frame->symbol_snr = at->state;
    frame->symbol_count = state_floats;
  }
  return GFEC_OK;
}

static void count_frame(gfec_point *point, const slot *at, const gfec_frame *frame) {
  gfec_outcome outcome = {0, frame->iterations, frame->ok};
  if (memcmp(at->decoded, at->payload, frame->payload_bytes) != 0)
    for (size_t i = 0; i < frame->payload_bytes; i++)
      outcome.bit_errors += (uint32_t)__builtin_popcount(at->decoded[i] ^ at->payload[i]);
  if (point->outcomes)
    point->outcomes[point->frames] = outcome;
  point->frames++;
  point->frame_errors += outcome.bit_errors > 0;
  point->undetected_errors += outcome.bit_errors > 0 && outcome.ok;
  point->bit_errors += outcome.bit_errors;
  point->iterations += outcome.iterations;
}

static bool is_finished(const gfec_point *point) {
  return point->frames == point->max_frames ||
         (point->max_frame_errors && point->frame_errors == point->max_frame_errors);
}

static gfec_status run(const gfec_simulator *self, gfec_point *point, gfec_error *error) {
  if (!(point->esn0_db >= MIN_DB && point->esn0_db <= MAX_DB))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "Es/N0 is %g dB; it must be from %d to %d",
                    point->esn0_db, MIN_DB, MAX_DB);
  if (!(point->crossover >= 0 && point->crossover <= 0.5))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "the crossover probability is %g; it must be from 0 to 0.5", point->crossover);
  while (!is_finished(point)) {
    const size_t count = (size_t)GFI_MIN(self->batch, point->max_frames - point->frames);
    for (size_t i = 0; i < count; i++)
      GFI_TRY(make_frame(self, point, point->first_frame + point->frames + i, &self->slots[i],
                         &self->frames[i], error));
    GFI_TRY(gfec_decode(self->decoder, self->frames, count, error));
    for (size_t i = 0; i < count && !is_finished(point); i++)
      count_frame(point, &self->slots[i], &self->frames[i]);
  }
  return GFEC_OK;
}

gfec_status gfec_simulate(gfec_simulator *simulator, gfec_point *point, gfec_error *error) {
  if (!simulator || !point)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_simulate was given a null pointer");
  gfec_point own;
  GFI_TRY(GFI_IMPORT(&own, point, gfec_point, iterations, error));
  own.frames = own.frame_errors = own.undetected_errors = own.bit_errors = own.iterations = 0;
  const gfec_status status = run(simulator, &own, error);
  GFI_EXPORT(point, &own);
  return status;
}
