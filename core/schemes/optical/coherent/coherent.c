/* The family's mode names, their description, and the functions of gigafec/ofec.h. */
#include "schemes/optical/coherent/coherent.h"

#include "base/structs.h"
#include "schemes/optical/coherent/wport.h"

#include <math.h>

static const struct named_mode {
  const char *name, *summary;
  gfi_line_kind kind;
  unsigned symbol_bits;
} modes[] = {{"ofec-16qam", "Open ROADM 800G W-port frame: oFEC on DP-16QAM", GFI_WPORT, 8},
             {"ofec-qpsk", "Open ROADM 400G W-port frame: oFEC on DP-QPSK", GFI_WPORT, 4},
             {"ofec", "oFEC and its interleaver without framing; keys encoders=2|4, qam=4|16",
              GFI_BARE_OFEC, 8},
             {"staircase", "the staircase code of G.709.2, without OTU4 framing", GFI_STAIRCASE, 4},
             {"cfec", "400ZR's staircase and Hamming codes; its line format does not interwork",
              GFI_CFEC, 8}};

static const char *list(size_t index) {
  return index < GFI_COUNT(modes) ? modes[index].name : NULL;
}

static gfec_status describe(gfec_stream *stream, const gfi_line_format *f, const char *summary,
                            gfec_error *error) {
  const double payload_bits = 8 * (double)f->payload_bytes;
  GFI_TRY(gfi_stream_describe(stream, error, "summary", "%s", summary));
  GFI_TRY(gfi_stream_describe(stream, error, "payload_bits", "%zu", 8 * f->payload_bytes));
  GFI_TRY(gfi_stream_describe(stream, error, "coded_bits", "%zu", f->line_bits));
  GFI_TRY(gfi_stream_describe(stream, error, "symbols", "%zu", f->symbols));
  GFI_TRY(gfi_stream_describe(stream, error, "rate", "%.4f", payload_bits / (double)f->line_bits));
  GFI_TRY(gfi_stream_describe(stream, error, "modulation", "DP-%s",
                              f->symbol_bits == 8 ? "16QAM" : "QPSK"));
  if (f->kind == GFI_WPORT)
    GFI_TRY(gfi_stream_describe(stream, error, "pilots", "%d", GFI_WPORT_GROUPS));
  if (gfi_line_has_ofec(f))
    GFI_TRY(gfi_stream_describe(stream, error, "encoders", "%u", f->encoders));
  GFI_TRY(gfi_stream_describe(stream, error, "limit_ber", "%g", f->limit_ber));
  return gfi_stream_describe(stream, error, "threshold_db", "%.2f",
                             10 * log10(gfi_line_snr(f, f->limit_ber)));
}

static gfec_status create(gfec_stream *stream, gfi_spec *spec, gfec_error *error) {
  const struct named_mode *mode = modes;
  while (strcmp(mode->name, spec->name) != 0)
    if (++mode == modes + GFI_COUNT(modes))
      return gfi_unknown_mode(spec, error);
  int four_encoders = 1, is_16qam = mode->symbol_bits == 8;
  if (mode->kind == GFI_BARE_OFEC) {
    GFI_TRY(gfi_spec_choice(spec, "encoders", "2|4", &four_encoders, error));
    GFI_TRY(gfi_spec_choice(spec, "qam", "4|16", &is_16qam, error));
  }
  gfi_coherent *state = stream->state = GFI_NEW(stream->arena, gfi_coherent, 1);
  if (!state)
    return gfi_no_memory(error);
  state->format = gfi_line_format_of(mode->kind, four_encoders ? 4 : 2, is_16qam ? 8 : 4);
  GFI_TRY(describe(stream, &state->format, mode->summary, error));
  if (stream->role == GFEC_DESCRIPTION)
    return GFEC_OK;
  if (stream->lanes != 1)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "%s has one lane, in which X and Y alternate",
                    mode->name);
  if (stream->format == GFEC_STREAM_DEFAULT)
    stream->format = mode->kind == GFI_STAIRCASE ? GFEC_STREAM_BITS : GFEC_STREAM_CF32;
  return stream->role == GFEC_RECEIVER ? gfi_coherent_receiver_create(stream, error)
                                       : gfi_coherent_transmitter_create(stream, error);
}

const gfi_stream_family gfi_stream_ofec = {.name = "ofec", .list = list, .create = create};

gfec_status gfec_ofec_frame_facts(const gfec_stream *stream, gfec_ofec_facts *facts,
                                  gfec_error *error) {
  const gfi_coherent *state = gfi_stream_state(stream, &gfi_stream_ofec, GFEC_RECEIVER);
  if (!state || !state->facts.size || !facts)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "gfec_ofec_frame_facts needs a receiver of the ofec family that has given a "
                    "frame, and a struct to fill");
  gfec_ofec_facts given;
  GFI_TRY(GFI_IMPORT(&given, facts, gfec_ofec_facts, erased, error));
  GFI_EXPORT(facts, &state->facts);
  return GFEC_OK;
}

static const gfi_coherent *state_in_any_role(const gfec_stream *stream) {
  return stream ? gfi_stream_state(stream, &gfi_stream_ofec, stream->role) : NULL;
}

double gfec_ofec_input_ber(const gfec_stream *stream, double esn0_db) {
  const gfi_coherent *state = state_in_any_role(stream);
  return state ? gfi_line_ber(&state->format, pow(10, esn0_db / 10)) : NAN;
}

double gfec_ofec_esn0_db(const gfec_stream *stream, double input_ber) {
  const gfi_coherent *state = state_in_any_role(stream);
  if (!state || !(input_ber > 0 && input_ber < 0.5))
    return NAN;
  return 10 * log10(gfi_line_snr(&state->format, input_ber));
}
