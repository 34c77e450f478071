#include "commands/commands.h"
#include "common/message.h"
#include "stream/s2pl.h"
#include "stream/scan_plot.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>

enum { MAX_SAMPLES = 1 << 24, SINGLE_STREAM = 0x2000 };

/* The TS/GS field of MATYPE. */
static const char *stream_type(unsigned matype) {
  static const char *const names[] = {"generic packets", "GSE or generic", "GSE-HEM", "TS"};
  return names[matype >> 14];
}

static json_t *list_modes(const gfec_carrier *carrier) {
  json_t *modes = json_array();
  for (unsigned pls = 0; pls < 256; pls++)
    if (carrier->pls_frames[pls])
      json_array_append_new(modes,
                            json_pack("{sssbsisi}", "mode", gfec_s2pl_mode_name(pls), "pilots",
                                      pls % 2, "pls", pls, "frames", carrier->pls_frames[pls]));
  return modes;
}

static json_t *list_streams(const gfec_carrier *carrier) {
  json_t *streams = json_array();
  for (const uint16_t *at = carrier->streams; at < carrier->streams + carrier->stream_count; at++)
    json_array_append_new(streams,
                          json_pack("{soss}", "stream",
                                    *at & SINGLE_STREAM ? json_null() : json_integer(*at & 255),
                                    "type", stream_type(*at)));
  return streams;
}

static json_t *hertz(double cycles, double sample_rate) {
  return sample_rate > 0 ? json_real(cycles * sample_rate) : json_null();
}

static int print_json(const gfec_scan *scan, double sample_rate) {
  json_t *list = json_array();
  const gfec_carrier *at;
  for (size_t k = 0; (at = gfec_scan_carrier(scan, k)); k++)
    json_array_append_new(
        list, json_pack("{sf so so sf sf sf si si si si sb so so}", "frequency", at->frequency,
                        "carrier_hz", hertz(at->frequency, sample_rate), "symbol_rate",
                        hertz(1 / at->sps, sample_rate), "sps", at->sps, "rolloff", at->rolloff,
                        "snr_db", round(100 * at->snr_db) / 100, "frames", at->frames, "failed",
                        at->failed, "dummy_frames", at->dummy_frames, "gold", at->gold, "mirrored",
                        at->mirrored, "modes", list_modes(at), "streams", list_streams(at)));
  if (!list)
    return fail_memory();
  json_dumpf(list, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(8));
  putchar('\n');
  json_decref(list);
  return STATUS_OK;
}

static void print_contents(const gfec_carrier *carrier) {
  for (unsigned pls = 0; pls < 256; pls++)
    if (carrier->pls_frames[pls])
      printf("   mode      %s, %s pilots: %u frame%s\n", gfec_s2pl_mode_name(pls),
             pls % 2 ? "with" : "without", carrier->pls_frames[pls],
             carrier->pls_frames[pls] == 1 ? "" : "s");
  if (carrier->dummy_frames)
    printf("   mode      dummy: %u frame%s\n", carrier->dummy_frames,
           carrier->dummy_frames == 1 ? "" : "s");
  if (carrier->failed)
    printf("   failed    %u of %u frames\n", carrier->failed, carrier->frames);
  for (const uint16_t *at = carrier->streams; at < carrier->streams + carrier->stream_count; at++) {
    if (*at & SINGLE_STREAM)
      printf("   stream    single, %s\n", stream_type(*at));
    else
      printf("   stream    %d, %s\n", *at & 255, stream_type(*at));
  }
}

static void print_carrier(const gfec_carrier *carrier, size_t number, double sample_rate) {
  const bool is_s2 = carrier->frames || carrier->dummy_frames;
  if (sample_rate > 0)
    printf("%-2zu frequency %+.0f Hz, %.0f symbol/s", number, carrier->frequency * sample_rate,
           sample_rate / carrier->sps);
  else
    printf("%-2zu frequency %+.5f of the sample rate, %.6g samples a symbol", number,
           carrier->frequency, carrier->sps);
  if (carrier->rolloff > 0)
    printf(", roll-off %g", carrier->rolloff);
  printf(", Es/N0 %s%.1f dB%s\n", carrier->frames ? "" : "about ", carrier->snr_db,
         carrier->mirrored ? ", mirrored" : "");
  if (!is_s2) {
    puts("   no DVB-S2 frames");
    return;
  }
  print_contents(carrier);
  printf("   decode    " S2PL_NAME ",sps=%.6g,gold=%u,carrier=", carrier->sps, carrier->gold);
  if (sample_rate > 0)
    printf("%.0f\n", carrier->frequency * sample_rate);
  else
    printf("%.5f --sample-rate 1\n", carrier->frequency);
}

static int scan_input(gfec_scan **scan, reader *input, const options *given) {
  if (!format_has_symbols(reader_format(input)))
    return fail(STATUS_INPUT, "%s holds bits or LLRs; scan takes samples, such as cu8",
                reader_name(input));
  const s2pl_samples form = s2pl_sample_form(input);
  void *samples = malloc(MAX_SAMPLES * form.bytes);
  if (!samples)
    return fail_memory();
  const size_t count = s2pl_read_samples(input, samples, MAX_SAMPLES);
  const gfec_options decoding = options_for_library(given);
  const gfec_stream_options wanted = {.size = sizeof wanted,
                                      .decoding = &decoding,
                                      .format = form.format,
                                      .threads = (uint32_t)given->threads};
  gfec_error error;
  int status = reader_status(input) > STATUS_FRAMES ? reader_status(input) : STATUS_OK;
  if (!status && gfec_scan_create(scan, samples, count * form.bytes, &wanted, &error))
    status = fail_library(&error);
  if (!status && count == MAX_SAMPLES)
    say("%s: scanned the first %zu samples", reader_name(input), count);
  free(samples);
  return status;
}

static int show(const gfec_scan *scan, const reader *input, output *plot, const options *given) {
  const double sample_rate = reader_info(input)->sample_rate;
  int status = given->json ? print_json(scan, sample_rate) : STATUS_OK;
  for (size_t k = 0; !given->json && gfec_scan_carrier(scan, k); k++)
    print_carrier(gfec_scan_carrier(scan, k), k + 1, sample_rate);
  if (!status && plot)
    status = scan_plot(plot, scan, sample_rate);
  if (!status && !gfec_scan_carrier(scan, 0))
    return fail(STATUS_FRAMES, "%s: found no carrier: check the --format", reader_name(input));
  return status;
}

int run_scan(const options *given) {
  if (given->plot && !has_extension(given->plot, ".svg"))
    return fail(STATUS_INPUT, "--plot writes SVG, so '%s' must end in .svg", given->plot);
  reader *input;
  output *plot = NULL;
  gfec_scan *scan = NULL;
  options reading = *given;
  reading.takes_samples = true;
  int status = reader_open(&input, given->operands[0], &reading);
  if (!status && given->plot)
    status = output_open(&plot, given->plot, false);
  if (!status)
    status = scan_input(&scan, input, given);
  if (!status)
    status = show(scan, input, plot, given);
  gfec_scan_destroy(scan);
  reader_close(input);
  return worst_status(status, output_close(plot));
}
