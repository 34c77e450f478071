#include "schemes/turbo/antennas.h"

#include "mimo/linear.h"
#include "schemes/turbo/loading.h"

#include <errno.h>
#include <gigafec/adaptive.h>
#include <gigafec/channel.h>
#include <stdio.h>
#include <stdlib.h>

enum { EIGENMODES, MMSE, ZERO_FORCING };
enum { DEFAULT_TONES = 64, MAX_TONES = GFI_MAX_SUBCHANNELS / GFI_MAX_ANTENNAS, MAX_DB = 100 };

static size_t matrix_floats(const gfi_antennas *link) { return 2 * link->receive * link->transmit; }

static gfec_status read_counts(gfi_antennas *link, const char *text, gfec_error *error) {
  char *end;
  link->transmit = link->receive = strtoul(text, &end, 10);
  if (*end == 'x')
    link->receive = strtoul(end + 1, &end, 10);
  if (*end || link->transmit - 1 >= GFI_MAX_ANTENNAS || link->receive - 1 >= GFI_MAX_ANTENNAS)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "antennas=%.80s: expected TRANSMITxRECEIVE, each from 1 to %d", text,
                    GFI_MAX_ANTENNAS);
  return GFEC_OK;
}

static gfec_status read_channel(gfi_antennas *link, gfi_arena *arena, const char *path,
                                gfec_error *error) {
  const size_t matrix_bytes = sizeof(float) * matrix_floats(link);
  FILE *file = fopen(path, "rb");
  if (!file)
    return gfi_fail(error, GFEC_ERROR_INPUT, "%.200s: %s", path, strerror(errno));
  float *values = gfi_alloc(arena, MAX_TONES + 1, matrix_bytes);
  const size_t bytes = values ? fread(values, 1, (MAX_TONES + 1) * matrix_bytes, file) : 0;
  fclose(file);
  if (!values)
    return gfi_no_memory(error);
  const size_t tones = bytes / matrix_bytes;
  if (!tones || bytes % matrix_bytes || tones > MAX_TONES || (link->tones && tones != link->tones))
    return gfi_fail(error, GFEC_ERROR_INPUT,
                    "%.200s must hold one %zu x %zu matrix of float32 pairs (%zu bytes) for each "
                    "tone, and %s %zu tones",
                    path, link->receive, link->transmit, matrix_bytes,
                    link->tones ? "there are" : "there may be up to",
                    link->tones ? link->tones : (size_t)MAX_TONES);
  for (size_t i = 0; i < bytes / sizeof(float); i++)
    if (!isfinite(values[i]))
      return gfi_fail(error, GFEC_ERROR_INPUT, "%.200s: the matrix of tone %zu is not finite", path,
                      i / matrix_floats(link));
  link->tones = tones;
  link->channel = values;
  return GFEC_OK;
}

/* A file, or else independent Rayleigh fading on each tone. */
static gfec_status create_channel(gfi_antennas *link, gfi_arena *arena, gfi_spec *spec,
                                  gfec_error *error) {
  const char *path = gfi_spec_path(spec, "channel");
  if (path)
    return read_channel(link, arena, path, error);
  long seed = 1;
  GFI_TRY(gfi_spec_integer(spec, "seed", 0, INT32_MAX, &seed, error));
  link->tones = link->tones ? link->tones : DEFAULT_TONES;
  float *values = GFI_NEW(arena, float, link->tones *matrix_floats(link));
  if (!values)
    return gfi_no_memory(error);
  gfec_noise noise;
  gfec_noise_seed(&noise, (uint64_t)seed, UINT64_MAX);
  gfec_noise_fill(&noise, values, link->tones * link->receive * link->transmit, 1);
  link->channel = values;
  return GFEC_OK;
}

static gfec_status find_eigenmodes(gfi_antennas *link, gfi_arena *arena, gfec_error *error) {
  const size_t subchannels = link->tones * link->streams;
  float *precoders = GFI_NEW(arena, float, 2 * subchannels * link->transmit);
  float *effective = GFI_NEW(arena, float, 2 * subchannels * link->receive);
  float *gains = GFI_NEW(arena, float, subchannels);
  if (!precoders || !effective || !gains)
    return gfi_no_memory(error);
  link->precoders = precoders;
  link->effective = effective;
  const gfec_matrices channel = {link->channel, link->receive, link->transmit, link->tones};
  return gfec_mimo_eigenmodes(&channel, precoders, effective, gains, error);
}

static gfi_linear_input slot_input(const gfi_antennas *link, const float *matrices,
                                   const float *received, float snr) {
  return (gfi_linear_input){.zero_forcing = link->zero_forcing,
                            .receive = link->receive,
                            .transmit = link->streams,
                            .uses = link->tones,
                            .matrices = matrices,
                            .received = received,
                            .gain = 1,
                            .snr = snr};
}

/* In generic C, so that both ends derive the same bit loading whatever their back ends. */
static gfec_status report_snrs(const gfi_antennas *link, gfi_arena *arena, const float **snrs,
                               gfec_error *error) {
  const size_t subchannels = link->tones * link->streams;
  float *silence = GFI_NEW(arena, float, 2 * link->tones * link->receive);
  float *streams = GFI_NEW(arena, float, 2 * subchannels);
  float *reported = GFI_NEW(arena, float, subchannels);
  if (!silence || !streams || !reported)
    return gfi_no_memory(error);
  const gfi_linear_input input = slot_input(link, link->effective, silence, link->snr);
  gfi_equalize(GFI_GENERIC, &input, streams, reported);
  *snrs = reported;
  return GFEC_OK;
}

/* A list of SNRs fixes the number of tones, and its mean stands in for a missing snr key. */
static gfec_status follow_list(gfi_antennas *link, const float *snrs, size_t subchannels,
                               gfec_error *error) {
  if (subchannels % link->streams || (link->tones && subchannels != link->tones * link->streams))
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "snrs lists %zu sub-channels, but must list %zu streams for each tone",
                    subchannels, link->streams);
  link->tones = subchannels / link->streams;
  double sum = 0;
  for (size_t i = 0; i < subchannels; i++)
    sum += snrs[i];
  link->snr = link->snr > 0 ? link->snr : (float)(sum / (double)subchannels);
  return GFEC_OK;
}

gfec_status gfi_antennas_create(const gfi_antennas **antennas, gfec_mode *mode, gfi_spec *spec,
                                const float **snrs, size_t *subchannels, gfec_error *error) {
  static const char *const receivers[] = {"eigen", "mmse", "zf"};
  const char *counts = gfi_spec_text(spec, "antennas");
  *antennas = NULL;
  if (!counts && !gfi_spec_text(spec, "receiver"))
    return GFEC_OK;
  gfi_antennas *link = GFI_NEW(&mode->arena, gfi_antennas, 1);
  if (!link)
    return gfi_no_memory(error);
  int receiver = EIGENMODES;
  long tones = 0;
  GFI_TRY(read_counts(link, counts ? counts : "2x2", error));
  GFI_TRY(gfi_spec_choice(spec, "receiver", "eigen|mmse|zf", &receiver, error));
  GFI_TRY(gfi_spec_integer(spec, "tones", 1, MAX_TONES, &tones, error));
  if (receiver == ZERO_FORCING && link->receive < link->transmit)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "receiver=zf needs as many receive antennas as transmit antennas");
  link->tones = (size_t)tones;
  link->zero_forcing = receiver != MMSE; /* on eigenmodes, that is the matched receiver */
  link->streams = receiver == EIGENMODES ? GFI_MIN(link->transmit, link->receive) : link->transmit;
  double snr_db = NAN;
  GFI_TRY(gfi_spec_real(spec, "snr", -MAX_DB, MAX_DB, &snr_db, error));
  if (isnan(snr_db) && !*snrs)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "with antennas, turbo-adaptive needs snr=DB, the Es/N0 that the link is "
                    "planned for, or snrs=FILE, the SNR of each sub-channel");
  link->snr = isnan(snr_db) ? 0 : gfi_ratio_of_db(snr_db);
  if (*snrs)
    GFI_TRY(follow_list(link, *snrs, *subchannels, error));
  GFI_TRY(create_channel(link, &mode->arena, spec, error));
  link->effective = link->channel;
  if (receiver == EIGENMODES)
    GFI_TRY(find_eigenmodes(link, &mode->arena, error));
  if (!*snrs)
    GFI_TRY(report_snrs(link, &mode->arena, snrs, error));
  *subchannels = link->tones * link->streams;
  *antennas = link;
  GFI_TRY(gfi_mode_describe(mode, error, "transmit_antennas", "%zu", link->transmit));
  GFI_TRY(gfi_mode_describe(mode, error, "receive_antennas", "%zu", link->receive));
  GFI_TRY(gfi_mode_describe(mode, error, "tones", "%zu", link->tones));
  return gfi_mode_describe(mode, error, "receiver", "%s", receivers[receiver]);
}

void gfi_antennas_resize(const gfi_antennas *antennas, gfec_mode *mode) {
  const size_t uses = mode->symbols / antennas->streams;
  mode->symbols = uses * antennas->transmit;
  mode->received_symbols = uses * antennas->receive;
  mode->matrix_floats = uses * matrix_floats(antennas);
  mode->threshold_db = 10 * log10((double)antennas->snr);
}

gfec_status gfi_antenna_work_create(gfi_antenna_work *work, gfi_arena *arena,
                                    const gfi_antennas *antennas, const gfec_mode *mode,
                                    gfi_isa isa, gfec_error *error) {
  const size_t uses = mode->symbols / antennas->transmit, streams = antennas->streams;
  *work = (gfi_antenna_work){
      .antennas = antennas,
      .isa = isa,
      .slots = uses / antennas->tones,
      .symbols = GFI_NEW(arena, float, 2 * uses * streams),
      .snrs = GFI_NEW(arena, float, uses *streams),
      .effective = GFI_NEW(arena, float, 2 * antennas->tones * antennas->receive * streams)};
  return work->symbols && work->snrs && work->effective ? GFEC_OK : gfi_no_memory(error);
}

void gfi_antennas_precode(const gfi_antenna_work *work, float *sent) {
  const gfi_antennas *link = work->antennas;
  if (!link->precoders) {
    memcpy(sent, work->symbols, 2 * sizeof(float) * work->slots * link->tones * link->streams);
    return;
  }
  const gfec_matrices precoders = {link->precoders, link->transmit, link->streams, link->tones};
  for (size_t use = 0; use < work->slots * link->tones; use += link->tones)
    gfec_mimo_multiply(&precoders, work->symbols + 2 * use * link->streams,
                       sent + 2 * use * link->transmit, NULL);
}

/* The effective channel: each tone's matrix times its precoder. */
static void apply_precoders(const gfi_antennas *link, const float *matrices, float *effective) {
  for (size_t row = 0; row < link->tones * link->receive; row++)
    for (size_t stream = 0; stream < link->streams; stream++) {
      const float *h = matrices + 2 * row * link->transmit;
      const float *e =
          link->precoders + 2 * (row / link->receive * link->transmit * link->streams + stream);
      float re = 0, im = 0;
      for (size_t t = 0; t < link->transmit; t++, h += 2, e += 2 * link->streams) {
        re += h[0] * e[0] - h[1] * e[1];
        im += h[0] * e[1] + h[1] * e[0];
      }
      *effective++ = re;
      *effective++ = im;
    }
}

/* A received symbol of exactly 0 fills a gap, and spoils every stream of its tone. The exception is
 * an antenna that hears only some of the streams, since those may be unused. */
static void erase_gaps(const gfi_linear_input *input, float *snrs) {
  for (size_t row = 0; row < input->uses * input->receive; row++) {
    bool gap = input->received[2 * row] == 0 && input->received[2 * row + 1] == 0;
    const float *entry = input->matrices + 2 * row * input->transmit;
    for (size_t stream = 0; gap && stream < input->transmit; stream++, entry += 2)
      gap = entry[0] != 0 || entry[1] != 0;
    if (gap)
      memset(snrs + row / input->receive * input->transmit, 0, input->transmit * sizeof *snrs);
  }
}

void gfi_antennas_equalize(const gfi_antenna_work *work, gfec_frame *frame) {
  const gfi_antennas *link = work->antennas;
  frame->used_snr = frame->snr > 0 ? frame->snr : link->snr;
  for (size_t use = 0; use < work->slots * link->tones; use += link->tones) {
    const float *matrices =
        frame->matrices ? frame->matrices + use * matrix_floats(link) : link->effective;
    if (frame->matrices && link->precoders) {
      apply_precoders(link, matrices, work->effective);
      matrices = work->effective;
    }
    const gfi_linear_input input = slot_input(
        link, matrices, (const float *)frame->input + 2 * use * link->receive, frame->used_snr);
    frame->erased +=
        (uint32_t)gfi_equalize(work->isa, &input, work->symbols + 2 * use * link->streams,
                               work->snrs + use * link->streams);
    erase_gaps(&input, work->snrs + use * link->streams);
  }
}
