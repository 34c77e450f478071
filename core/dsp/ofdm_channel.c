#include "base/structs.h"
#include "dsp/fading.h"
#include "dsp/fft.h"

enum { MAX_ANTENNAS = 64, MAX_TONES = 65536 };

struct gfec_ofdm_channel {
  gfi_arena arena;
  gfec_ofdm_options shape;
  size_t samples;       /* of an OFDM symbol, with its prefix */
  float complex *paths; /* [receive][transmit][taps] */
  float complex *lines; /* [transmit][taps + samples]: the last symbol's end, then this symbol */
  float complex *time;
  gfi_fft *fft;
  gfi_planes work;
};

static bool allocate(gfec_ofdm_channel *link) {
  const gfec_ofdm_options *shape = &link->shape;
  gfi_arena *arena = &link->arena;
  link->paths = GFI_NEW(arena, float complex, shape->receive * shape->transmit * shape->taps);
  link->lines = GFI_NEW(arena, float complex, (shape->taps + link->samples) * shape->transmit);
  link->time = GFI_NEW(arena, float complex, shape->tones);
  link->fft = gfi_fft_create(arena, shape->tones);
  return link->paths && link->lines && link->time && link->fft &&
         gfi_planes_create(&link->work, arena, shape->tones);
}

gfec_status gfec_ofdm_channel_create(gfec_ofdm_channel **link, const gfec_ofdm_options *options,
                                     gfec_error *error) {
  if (!link)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "link is a null pointer");
  *link = NULL;
  gfec_ofdm_options shape;
  GFI_TRY(GFI_IMPORT(&shape, options, gfec_ofdm_options, taps, error));
  if (shape.transmit - 1 >= MAX_ANTENNAS || shape.receive - 1 >= MAX_ANTENNAS ||
      shape.tones - 1 >= MAX_TONES || shape.taps - 1 >= shape.tones || shape.prefix > shape.tones)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "a link has 1 to %d antennas at each end and 1 to %d tones, which its prefix "
                    "and its 1 or more taps cannot exceed",
                    MAX_ANTENNAS, MAX_TONES);
  gfi_arena arena = {0};
  gfec_ofdm_channel *made = GFI_NEW(&arena, gfec_ofdm_channel, 1);
  if (!made)
    return gfi_no_memory(error);
  *made =
      (gfec_ofdm_channel){.arena = arena, .shape = shape, .samples = shape.tones + shape.prefix};
  if (!allocate(made)) {
    gfec_ofdm_channel_destroy(made);
    return gfi_no_memory(error);
  }
  *link = made;
  return GFEC_OK;
}

void gfec_ofdm_channel_destroy(gfec_ofdm_channel *link) {
  if (link)
    gfi_arena_free(&link->arena);
}

/* Transforms `time`, and writes the tones `stride` symbols apart. */
static void put_tones(gfec_ofdm_channel *link, float scale, float *tones, size_t stride) {
  for (size_t k = 0; k < link->shape.tones; k++)
    gfi_planes_set(link->work, k, link->time[k]);
  gfi_fft_run(link->fft, link->work, link->shape.tones);
  for (size_t tone = 0; tone < link->shape.tones; tone++) {
    tones[2 * tone * stride] = scale * link->work.i[tone];
    tones[2 * tone * stride + 1] = scale * link->work.q[tone];
  }
}

void gfec_ofdm_channel_draw(gfec_ofdm_channel *link, gfec_noise *noise, float *matrices) {
  const gfec_ofdm_options *shape = &link->shape;
  const size_t pairs = shape->receive * shape->transmit;
  for (size_t pair = 0; pair < pairs; pair++) {
    float complex *paths = link->paths + pair * shape->taps;
    gfi_draw_paths(noise, (float *)paths, shape->taps);
    memset(link->time, 0, shape->tones * sizeof *link->time);
    memcpy(link->time, paths, shape->taps * sizeof *paths);
    put_tones(link, 1, matrices + 2 * pair, pairs);
  }
  memset(link->lines, 0, shape->transmit * (shape->taps + link->samples) * sizeof *link->lines);
}

static void transmit(gfec_ofdm_channel *link, size_t antenna, const float *sent) {
  const gfec_ofdm_options *shape = &link->shape;
  float complex *line = link->lines + antenna * (shape->taps + link->samples);
  const float scale = 1 / sqrtf((float)shape->tones);
  for (size_t tone = 0; tone < shape->tones; tone++) {
    const float *symbol = sent + 2 * (tone * shape->transmit + antenna);
    gfi_planes_set(link->work, tone, scale * gfi_complex(symbol[0], symbol[1]));
  }
  gfi_fft_run(link->fft, gfi_planes_swap(link->work), shape->tones);
  memmove(line, line + link->samples, shape->taps * sizeof *line);
  line += shape->taps;
  for (size_t k = 0; k < shape->tones; k++)
    line[shape->prefix + k] = gfi_planes_get(link->work, k);
  memcpy(line, line + shape->tones, shape->prefix * sizeof *line);
}

/* In real arithmetic, which compilers vectorise; C's complex product checks for infinities. */
static void add_echo(float *restrict sum, const float *restrict samples, float complex gain,
                     size_t count) {
  const float re = crealf(gain), im = cimagf(gain);
  for (size_t i = 0; i < 2 * count; i += 2) {
    sum[i] += re * samples[i] - im * samples[i + 1];
    sum[i + 1] += re * samples[i + 1] + im * samples[i];
  }
}

void gfec_ofdm_channel_apply(gfec_ofdm_channel *link, gfec_noise *noise, double noise_power,
                             const float *sent, float *received) {
  const gfec_ofdm_options *shape = &link->shape;
  for (size_t t = 0; t < shape->transmit; t++)
    transmit(link, t, sent);
  const float complex *path = link->paths;
  for (size_t r = 0; r < shape->receive; r++) {
    gfec_noise_fill(noise, (float *)link->time, shape->tones, noise_power);
    for (size_t t = 0; t < shape->transmit; t++) {
      const float complex *after_prefix =
          link->lines + (t + 1) * (shape->taps + link->samples) - shape->tones;
      for (size_t tap = 0; tap < shape->taps; tap++)
        add_echo((float *)link->time, (const float *)(after_prefix - tap), *path++, shape->tones);
    }
    put_tones(link, 1 / sqrtf((float)shape->tones), received + 2 * r, shape->receive);
  }
}
