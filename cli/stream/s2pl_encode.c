/* encode s2-pl: payloads become PLFRAMEs, as symbols or as shaped samples. */
#include "capture/payload.h"
#include "capture/writer.h"
#include "common/message.h"
#include "pipeline/progress.h"
#include "pipeline/source.h"
#include "stream/s2pl_mode.h"
#include "stream/sync/resampler.h"

#include <gigafec/dvb.h>
#include <gigafec/s2pl.h>
#include <math.h>
#include <stdlib.h>

enum { MAX_PAYLOAD_BYTES = 64800 / 8 };

typedef struct sending {
  options given;
  pl_mode mode;
  pl_modes modes;
  gfec_encoder *encoders[PL_VALUES / 2];
  gfec_s2pl_framer *framer;
  source *in;
  writer *out;
  resampler *shaper; /* NULL at one sample a symbol */
  uint64_t frames, payload_bits;
  uint8_t payload[MAX_PAYLOAD_BYTES];
  float symbols[2 * GFEC_S2PL_MAX_SYMBOLS], frame[2 * GFEC_S2PL_MAX_SYMBOLS];
} sending;

static int write_samples(void *out, float *pairs, size_t count) {
  return writer_samples(out, pairs, count);
}

/* What decode needs to be told; the headers say the rest. */
static int choose_rates(sending *job, capture_info *info) {
  pl_mode *mode = &job->mode;
  info->sample_rate = isnan(job->given.sample_rate) ? 0 : job->given.sample_rate;
  int status = pl_complete(mode, info);
  if (mode->sps == 0)
    mode->sps = 1;
  if (mode->rolloff == 0)
    mode->rolloff = PL_USUAL_ROLLOFF;
  if (info->sample_rate == 0)
    info->sample_rate = mode->symbol_rate * mode->sps;
  snprintf(info->mode, sizeof info->mode, PL_NAME ",sps=%.12g,rolloff=%g,gold=%.0f", mode->sps,
           mode->rolloff, fmax(mode->gold, 0));
  return status;
}

/* The samples begin and end with the tails of the first and the last pulse. */
static int open_shaper(sending *job) {
  bank pulse;
  if (job->mode.sps == 1)
    return STATUS_OK;
  if (bank_pulse(&pulse, job->mode.rolloff))
    job->shaper = resampler_create(pulse, 1 / job->mode.sps, (double)bank_lead(&pulse),
                                   job->given.backend, write_samples, job->out);
  return job->shaper ? STATUS_OK : fail_memory();
}

static int prepare(sending *job, const char *text) {
  options *given = &job->given;
  capture_info info = {0};
  file_format format;
  int status = pl_parse(&job->mode, text);
  if (!status)
    status = choose_rates(job, &info);
  if (!status)
    status = format_choose(&format, given->format, given->output);
  if (status)
    return status;
  if (!format_has_symbols(format) || given->llr_order || given->llr_invert)
    return fail(STATUS_INPUT, PL_NAME " is written as samples, such as cf32, not as bits or LLRs");
  gfec_error error;
  if (gfec_s2pl_framer_create(&job->framer, (uint32_t)fmax(job->mode.gold, 0), &error))
    return fail_library(&error);
  given->payload = (int)payload_of_path(given->operands[1], given);
  status = source_open(&job->in, given->operands[1], given);
  if (!status)
    status = writer_open(&job->out, given->output, format, &info);
  return status ? status : open_shaper(job);
}

/* EN 302 307-1 clause 5.1.6. For its low roll-offs, S2X sends 3 in every other frame. */
static uint16_t matype(const sending *job) {
  enum { CONSTANT_MODE = 0x1000, ROLLOFF_SHIFT = 8 };
  const double rolloff = job->mode.rolloff > 0 ? job->mode.rolloff : PL_USUAL_ROLLOFF;
  const unsigned rank = rolloff > 0.3 ? 0 : (unsigned)fmin(fmax(round(6 - 20 * rolloff), 1), 5);
  const unsigned code = rank >= 3 && job->frames % 2 ? 3 : rank % 3;
  const unsigned varying = job->mode.pattern_length > 1 ? CONSTANT_MODE : 0;
  return (uint16_t)((GFEC_TS_MATYPE & ~varying) | code << ROLLOFF_SHIFT);
}

/* Leaves *count 0 at the end of the input. */
static int encode_payload(sending *job, unsigned pls, size_t *count) {
  const gfec_mode *mode;
  int status = pl_mode_of(&job->modes, pls, &mode);
  source_set_matype(job->in, matype(job));
  if (status || !source_frame(job->in, mode, job->payload))
    return status;
  const gfec_options settings = options_for_library(&job->given);
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  gfec_encoder **encoder = &job->encoders[pls / 2];
  gfec_error error;
  *count = gfec_mode_size(mode, GFEC_SYMBOLS);
  if ((!*encoder && gfec_encoder_create(encoder, mode, &settings, &error)) ||
      gfec_encode(*encoder, job->payload, bits / 8, GFEC_CF32, job->symbols,
                  *count * 2 * sizeof(float), &error))
    return fail_library(&error);
  job->frames++;
  job->payload_bits += bits;
  return STATUS_OK;
}

static int send_frame(sending *job, unsigned pls, size_t count) {
  const size_t length = gfec_s2pl_symbols(pls);
  gfec_error error;
  if (gfec_s2pl_frame(job->framer, pls, count ? job->symbols : NULL, count, job->frame, length,
                      &error))
    return fail_library(&error);
  return job->shaper ? resampler_push(job->shaper, job->frame, length)
                     : writer_samples(job->out, job->frame, length);
}

static bool flush_when_idle(void *out) { return !writer_flush(out); }

static int send_all(sending *job) {
  reader *input = source_reader(job->in);
  const double started = now_seconds();
  progress shown = {0};
  progress_start(reader_size(input));
  reader_on_idle(input, flush_when_idle, job->out);
  int status = STATUS_OK;
  for (size_t turn = 0; !status; turn = (turn + 1) % job->mode.pattern_length) {
    const unsigned pls = job->mode.pattern[turn];
    size_t count = 0;
    status = pls ? encode_payload(job, pls, &count) : STATUS_OK;
    if (status || (pls && !count))
      break;
    status = send_frame(job, pls, count);
    progress_update(&shown, input, job->payload_bits);
  }
  if (!status && job->shaper && job->frames)
    status = resampler_finish(job->shaper);
  if (!status)
    status = writer_flush(job->out);
  if (!status)
    say("%llu frame%s of " PL_NAME ",sps=%g, %.1f Mbit/s", (unsigned long long)job->frames,
        job->frames == 1 ? "" : "s", job->mode.sps,
        1e-6 * (double)job->payload_bits / (now_seconds() - started));
  return status;
}

int pl_encode(const char *text, const options *given) {
  sending *job = calloc(1, sizeof *job);
  if (!job)
    return fail_memory();
  job->given = *given;
  int status = prepare(job, text);
  if (!status)
    status = send_all(job);
  status = worst_status(status, source_close(job->in));
  status = worst_status(status, writer_close(job->out));
  resampler_destroy(job->shaper);
  gfec_s2pl_framer_destroy(job->framer);
  for (size_t k = 0; k < PL_VALUES / 2; k++)
    gfec_encoder_destroy(job->encoders[k]);
  pl_modes_free(&job->modes);
  free(job);
  return status;
}
