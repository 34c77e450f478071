#include "capture/output.h"
#include "capture/reader.h"
#include "capture/writer.h"
#include "commands/commands.h"
#include "common/message.h"
#include "sim/frame_source.h"
#include "sim/impairments.h"
#include "stream/ofec.h"
#include "stream/s2pl.h"

#include <gigafec/adaptive.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK_SAMPLES = 1 << 16 };

typedef struct passage {
  const options *given;
  reader *input;
  writer *out;
  output *state_file; /* --matrices or --symbol-snr; NULL for AWGN */
  gfec_mode *mode;
  fading channel;
  gfec_noise noise;
  gfec_impairments *link; /* without fading; made once the power is known */
  double sps;
  size_t block; /* samples read at a time */
  float *sent, *received, *state;
  double power;    /* of the input's samples; 0 until the first block */
  bool normalised; /* the signal leaves with power 1 */
  uint64_t samples;
} passage;

/* Fading is useless to a decoder that is not told of it, so it comes with a file that tells. */
static int prepare_fading(passage *run) {
  options settings = *run->given;
  const char *name = settings.mode ? settings.mode : reader_info(run->input)->mode;
  if (settings.matrices && settings.symbol_snr)
    return fail(STATUS_INPUT, "choose one of --matrices and --symbol-snr");
  if (!*name)
    return fail(STATUS_INPUT, "fading follows the layout of a frame: give --mode");
  int status = frame_source_mode(&run->mode, name);
  if (status)
    return status;
  if (!settings.fading && !gfec_adaptive_snrs(run->mode, NULL))
    settings.fading = FADING_RAYLEIGH;
  status = fading_open(&run->channel, run->mode, &settings);
  if (status)
    return status;
  if (fading_is_mimo(&run->channel) && !settings.matrices)
    return fail(STATUS_INPUT, "%s has several antennas: give --matrices FILE", name);
  if (!fading_is_mimo(&run->channel) && !settings.symbol_snr)
    return fail(STATUS_INPUT, "%s has no matrices; for fading, give --symbol-snr FILE", name);
  if (!run->channel.state_floats)
    return fail(STATUS_INPUT, "--symbol-snr has nothing to record with --fading none");
  run->block = run->channel.symbols;
  run->received = calloc(run->channel.received_symbols, 2 * sizeof(float));
  run->state = calloc(run->channel.state_floats, sizeof(float));
  return run->received && run->state ? output_protect_mode(name) : fail_memory();
}

/* The name decides before --format does, which may be there for the input's sake. */
static file_format output_format(const passage *run) {
  file_format named = format_of_path(run->given->output), read = reader_format(run->input);
  if (run->given->output_format)
    return (file_format)run->given->output_format;
  return named ? named : read == FORMAT_SIGMF || format_is_only_read(read) ? FORMAT_CF32 : read;
}

static int open_outputs(passage *run) {
  const options *given = run->given;
  const char *state_path = given->matrices ? given->matrices : given->symbol_snr;
  capture_info info = *reader_info(run->input);
  if (given->mode)
    snprintf(info.mode, sizeof info.mode, "%s", given->mode);
  file_format format = output_format(run);
  run->normalised = state_path || (format != FORMAT_CF32 && format != FORMAT_SIGMF);
  if (state_path && !strcmp(state_path, given->output))
    return fail(STATUS_INPUT, "%s cannot hold both the symbols and the channel", state_path);
  if (state_path && impairments_wanted(given))
    return fail(STATUS_INPUT, "fading cannot be combined with carrier, clock or receiver errors");
  run->sps = given->sps;
  int status = isnan(run->sps) ? s2pl_recorded_sps(&run->sps, &info) : STATUS_OK;
  if (!status && state_path)
    status = output_check(state_path);
  if (!status)
    status = writer_open(&run->out, given->output, format, &info);
  return !status && state_path ? output_open(&run->state_file, state_path, true) : status;
}

static int prepare(passage *run) {
  const options *given = run->given;
  if (isnan(given->snr_db))
    return fail(STATUS_INPUT, "channel needs --snr, the Es/N0 in dB");
  int status = reader_open(&run->input, given->operands[0], given);
  if (status)
    return status;
  if (!format_has_symbols(reader_format(run->input)))
    return fail(STATUS_INPUT, "%s holds bits or LLRs; channel takes symbols, such as cf32",
                reader_name(run->input));
  /* X and Y as two channels are one signal, and leave in turn. */
  const char *family =
      gfec_stream_family(given->mode ? given->mode : reader_info(run->input)->mode);
  if (family && !strcmp(family, OFEC_FAMILY))
    reader_join_channels(run->input, 2);
  if (given->matrices || given->symbol_snr || given->taps || given->fading == FADING_RAYLEIGH)
    status = prepare_fading(run);
  if (status)
    return status;
  run->sent = calloc(run->block, 2 * sizeof(float));
  return run->sent ? open_outputs(run) : fail_memory();
}

/* Silence and broken values do not count. A result that differs from 1 by no more than chance is
 * taken as 1, so that what `encode` wrote gets exactly the stated noise. */
static double measure_power(const float *samples, size_t count) {
  double sum = 0, used = 0;
  for (const float *at = samples; at < samples + 2 * count; at += 2) {
    double power = (double)at[0] * at[0] + (double)at[1] * at[1];
    if (isfinite(power) && power > 0) {
      sum += power;
      used++;
    }
  }
  return used == 0 || fabs(sum / used - 1) < 0.01 + 3 / sqrt(used) ? 1 : sum / used;
}

static int add_fading(passage *run, size_t count) {
  const fading *channel = &run->channel;
  if (count < channel->symbols)
    return fail(STATUS_FRAMES, "%s ends inside a frame; its last %zu symbols were left out",
                reader_name(run->input), count);
  fading_apply(channel, &run->noise, run->given->snr_db, run->sent, run->received, run->state);
  int status = output_write(run->state_file, run->state, channel->state_floats * sizeof(float));
  return status ? status : writer_samples(run->out, run->received, channel->received_symbols);
}

static int pass_block(passage *run, size_t count) {
  const double gain = run->given->gain;
  if (run->power == 0)
    run->power = isnan(gain) ? measure_power(run->sent, count) : gain * gain;
  float scale = (float)(1 / sqrt(run->power));
  if (run->normalised)
    for (size_t i = 0; i < 2 * count; i++)
      run->sent[i] *= scale;
  run->samples += count;
  if (run->state_file)
    return add_fading(run, count);
  const int status = run->link ? STATUS_OK
                               : impairments_open(&run->link, run->given, run->sps,
                                                  run->normalised ? 1 : run->power);
  return status ? status : impairments_pass(run->link, run->sent, count, run->out);
}

static bool flush_outputs(void *context) {
  passage *run = context;
  return !writer_flush(run->out) && (!run->state_file || !output_flush(run->state_file));
}

static int pass_all(passage *run) {
  gfec_noise_seed(&run->noise, (uint64_t)run->given->seed, 0);
  reader_on_idle(run->input, flush_outputs, run);
  int status = STATUS_OK;
  for (size_t count = run->block; count == run->block && !status;) {
    count = reader_samples(run->input, run->sent, run->block);
    if (count)
      status = pass_block(run, count);
    show_progress("%llu samples", (unsigned long long)run->samples);
  }
  if (!status && run->link)
    status = impairments_finish(run->link, run->out);
  status = worst_status(status, reader_status(run->input));
  if (status <= STATUS_FRAMES)
    say("%llu samples of power %.3g; %s at Es/N0 %g dB", (unsigned long long)run->samples,
        run->power, run->state_file ? fading_name(&run->channel) : "white noise",
        run->given->snr_db);
  return status;
}

int run_channel(const options *given) {
  passage run = {.given = given, .block = BLOCK_SAMPLES};
  int status = prepare(&run);
  if (!status)
    status = pass_all(&run);
  gfec_impairments_destroy(run.link);
  status = worst_status(status, output_close(run.state_file));
  status = worst_status(status, writer_close(run.out));
  reader_close(run.input);
  fading_close(&run.channel);
  gfec_mode_destroy(run.mode);
  free(run.state);
  free(run.received);
  free(run.sent);
  return status;
}
