#include "common/options.h"

#include "common/message.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef enum option_kind { FLAG, TEXT, WORD, WHOLE, REAL, REAL_OR_AUTO } option_kind;

typedef struct option_row {
  const char *name;
  const char *value; /* as the help shows it; for WORD, the choices */
  unsigned commands;
  option_kind kind;
  size_t offset;
  const char *help;
  double min, max; /* numbers only */
  int64_t absent;  /* WHOLE only */
} option_row;

enum { FILES = ENCODE | CHANNEL | DECODE | SCAN, ALL = 255 };
enum { SHARED = ALL & ~LIST };

#define AT(member) .offset = offsetof(options, member)
// clang-format off
static const option_row rows[] = {
  {"output", "OUT", FILES & ~SCAN, TEXT, AT(output), "also -o: a file, - or, for several inputs, a folder"},
  {"format", FORMAT_WORDS, FILES, WORD, AT(format), "the channel side (default: by extension)"},
  {"output-format", FORMAT_WORDS, CHANNEL, WORD, AT(output_format), "where it is not --format"},
  {"payload", "raw|u8|bbframes|ts|pcap|datafields", ENCODE | DECODE, WORD, AT(payload),
   "the user side (default: by extension, or else raw)"},
  {"stream", "N", DECODE, WHOLE, AT(stream), "the DVB input stream to keep", 0, 255, -1},
  {"channel", "N", CHANNEL | DECODE | SCAN, WHOLE, AT(channel),
   "the channel to read from a SigMF recording (default 0)", 0, 4095, 0},
  {"sample-rate", "HZ", FILES, REAL, AT(sample_rate), "in place of the file's own", 1, 1e12},
  {"report", "FILE", DECODE, TEXT, AT(report), "write one JSON line a frame"},
  {"soft-output", "FILE", DECODE, TEXT, AT(soft_output), "write the decoder's LLR for each coded bit"},
  {"extrinsic", NULL, DECODE, FLAG, AT(extrinsic), "the soft output leaves out each bit's own input"},
  {"stats", "FILE", DECODE, TEXT, AT(stats), "eth-* and rs-*: write the FEC statistics as JSON"},
  {"plot", "FILE.svg", DECODE, TEXT, AT(plot), "eth-* and rs-*: draw the histogram of symbol errors"},
  {"snr", "DB", CHANNEL | DECODE | BENCH, REAL, AT(snr_db), "Es/N0", -50, 200},
  {"snr", "A[:STEP:B]", SIM, TEXT, AT(snr_range), "Es/N0 in dB, or a sweep"},
  {"ebn0", "A[:STEP:B]", SIM, TEXT, AT(ebn0_range), "Eb/N0 in dB, in place of --snr"},
  {"gain", "X", CHANNEL | DECODE, REAL, AT(gain),
   "the signal's amplitude (default: estimated)", 1e-18, 1e18},
  {"symbol-snr", "FILE", DECODE, TEXT, AT(symbol_snr), "a float32 Es/N0 ratio for each symbol"},
  {"matrices", "FILE", DECODE, TEXT, AT(matrices), "a cf32 MIMO matrix for each channel use"},
  {"llr-order", "codeword|channel", ENCODE | DECODE, WORD, AT(llr_order), "(default codeword)"},
  {"llr-scale", "auto|X", DECODE, REAL_OR_AUTO, AT(llr_scale),
   "multiplies the LLRs (default: auto for floats, 1 for llr8)", 1e-18, 1e18},
  {"llr-invert", NULL, ENCODE | DECODE, FLAG, AT(llr_invert), "a positive LLR means bit 1"},
  {"seed", "N", CHANNEL | SIM | BENCH, WHOLE, AT(seed), "of the noise (default 1)", 0, 9e18, 1},
  {"frames", "N", SIM, WHOLE, AT(frames), "maximum number of frames at each SNR", 1, 1e15, 0},
  {"errors", "N", SIM, WHOLE, AT(errors), "end a point after so many frame errors", 1, 1e15, 0},
  {"mode", "MODE", CHANNEL, TEXT, AT(mode), "for fading: what the symbols are (default: SigMF's)"},
  {"symbol-snr", "FILE", CHANNEL, TEXT, AT(symbol_snr), "fade, and write each symbol's Es/N0 ratio"},
  {"matrices", "FILE", CHANNEL, TEXT, AT(matrices), "mix the antennas, and write each matrix"},
  {"sps", "X", CHANNEL, REAL, AT(sps), "samples a symbol (default: SigMF's, or 1)", 1, 1e6},
  {"carrier-offset", "X", CHANNEL, REAL, AT(carrier_offset), "in symbol rates", -500, 500},
  {"carrier-drift", "X", CHANNEL, REAL, AT(carrier_drift), "in symbol rates a symbol", -1e-3, 1e-3},
  {"phase", "DEGREES", CHANNEL, REAL, AT(phase), "of the carrier at the start", -360, 360},
  {"phase-noise", "DEGREES", CHANNEL, REAL, AT(phase_noise), "a random walk's step a symbol", 0, 180},
  {"clock-ppm", "X", CHANNEL, REAL, AT(clock_ppm), "how fast the sample clock runs", -1e4, 1e4},
  {"gain-swing", "DB", CHANNEL, REAL, AT(gain_swing), "the gain rises and falls by this", 0, 60},
  {"dc", "X", CHANNEL, REAL, AT(dc), "a drifting DC offset, in signal amplitudes", 0, 100},
  {"period", "SYMBOLS", CHANNEL, REAL, AT(period), "of swing and drift (default 100000)", 100, 1e15},
  {"mirror", NULL, CHANNEL, FLAG, AT(mirror), "mirror the spectrum"},
  {"fading", "none|rayleigh", CHANNEL | SIM | BENCH, WORD, AT(fading),
   "frequency-selective for vht (default: rayleigh for mimo, else none)"},
  {"taps", "N", CHANNEL | SIM | BENCH, WHOLE, AT(taps),
   "paths of frequency-selective fading (default 16)", 1, MAX_TAPS, 0},
  {"antennas", "TxR", SIM | ENCODE | CHANNEL | DECODE, TEXT, AT(antennas),
   "turbo-adaptive's MIMO-OFDM link (default 2x2)"},
  {"tones", "N", SIM, WHOLE, AT(tones), "of that link (default 64)", 2, 8192, 0},
  {"prefix", "N", SIM, WHOLE, AT(prefix), "its cyclic prefix (default: tones / 4)", 0, 8192, -1},
  {"receiver", "eigen|mmse|zf", SIM | ENCODE | CHANNEL | DECODE, WORD, AT(receiver),
   "eigenmode precoding (default), or none and a linear receiver"},
  {"csv", NULL, SIM, FLAG, AT(csv), "print CSV"},
  {"plot", "FILE.svg", SCAN, TEXT, AT(plot), "draw the spectrum and the constellations"},
  {"plot", "FILE.svg", SIM, TEXT, AT(plot), "draw the error rates"},
  {"axis", "snr|ber", SIM, WORD, AT(plot_axis), "plot against Es/N0 (default) or the input BER"},
  {"ber", "P", SIM, REAL, AT(ber), "the input BER, in place of --snr", 0, 0.5},
  {"bsc", NULL, SIM, FLAG, AT(bsc), "a binary symmetric channel: hard decisions on QPSK"},
  {"resume", "FILE", SIM, TEXT, AT(resume), "save the counts here, and go on from them"},
  {"stage", "code|chain", BENCH, WORD, AT(stage),
   "the inner decoder alone, or symbols to payload (default)"},
  {"seconds", "S", BENCH, REAL, AT(seconds), "how long to measure (default 2)", 1e-3, 1e6},
  {"ber", "P", BENCH, REAL, AT(ber), "decode packed bits at this bit error rate", 0, 0.5},
  {"engine", NULL, BENCH, FLAG, AT(engine), "decode through the engine, not by direct calls"},
  {"batch", "N", BENCH, WHOLE, AT(batch),
   "frames a call, or in the engine (default: enough for full speed)", 1, 65536, 0},
  {"permutation", NULL, INFO, FLAG, AT(permutation), "each sent bit's index in the codeword"},
  {"json", NULL, INFO | SIM | BENCH | SCAN, FLAG, AT(json), "print JSON"},
  {"backend", "NAME", SHARED, TEXT, AT(backend), "generic, avx2, avx512, neon, opencl or cuda"},
  {"threads", "N", SHARED, WHOLE, AT(threads), "(default: one a core)", 1, MAX_THREADS, 0},
  {"iterations", "N", SHARED, WHOLE, AT(iterations), "at most (default 25)", 1, 10000, 0},
  {"no-early-stop", NULL, SHARED, FLAG, AT(no_early_stop), "always run all iterations"},
  {"rule", "best|fast", SHARED, WORD, AT(rule), "the check-node rule (default best)"},
  {"help", NULL, ALL, FLAG, AT(help), "also -h: print this"},
};
// clang-format on
enum { ROW_COUNT = sizeof rows / sizeof rows[0] };

static void *member(options *parsed, const option_row *row) { return (char *)parsed + row->offset; }

/* Other programs' names for the formats. */
static const char *usual_word(const char *text) {
  static const char *const synonyms[][2] = {{"fc32", "cf32"}, {"f32", "cf32"}, {"cs16", "ci16"},
                                            {"sc16", "ci16"}, {"s16", "ci16"}, {"cs8", "ci8"},
                                            {"sc8", "ci8"},   {"s8", "ci8"},   {"cs32", "ci32"},
                                            {"sc32", "ci32"}, {"s32", "ci32"}};
  for (size_t i = 0; i < sizeof synonyms / sizeof synonyms[0]; i++)
    if (!strcasecmp(text, synonyms[i][0]))
      return synonyms[i][1];
  return text;
}

static int parse_word(int *place, const option_row *row, const char *text) {
  const char *wanted = usual_word(text);
  const char *word = row->value;
  for (*place = 1; *word; ++*place) {
    size_t length = strcspn(word, "|");
    if (strlen(wanted) == length && !strncasecmp(word, wanted, length))
      return STATUS_OK;
    word += length + (word[length] == '|');
  }
  return fail(STATUS_INPUT, "--%s takes %s, not '%s'", row->name, row->value, text);
}

/* strtod, with an optional k, M or G, and then the row's unit: "2.4 MHz", "3dB", "10k". */
static double read_number(const option_row *row, const char *text) {
  char *end;
  double number = strtod(text, &end);
  if (end == text)
    return NAN;
  end += strspn(end, " ");
  const double factor = *end == 'k' || *end == 'K' ? 1e3
                        : *end == 'M'              ? 1e6
                        : *end == 'G'              ? 1e9
                                                   : 1;
  end += factor > 1;
  const bool has_unit = row->kind == REAL && !strcasecmp(end, row->value);
  return !*end || has_unit ? factor * number : NAN;
}

static int parse_number(void *value, const option_row *row, const char *text) {
  const double number = read_number(row, text);
  if (!(number >= row->min && number <= row->max) ||
      (row->kind == WHOLE && number != floor(number)))
    return fail(STATUS_INPUT, "--%s takes a %snumber from %g to %g, not '%s'", row->name,
                row->kind == WHOLE ? "whole " : "", row->min, row->max, text);
  if (row->kind == WHOLE) {
    char *end;
    long long exact = strtoll(text, &end, 10); /* a double holds only 53 bits of a seed */
    *(int64_t *)value = *end ? (int64_t)number : exact;
  } else {
    *(double *)value = number;
  }
  return STATUS_OK;
}

static int parse_value(void *value, const option_row *row, const char *text) {
  if (row->kind == WORD)
    return parse_word(value, row, text);
  if (row->kind == TEXT)
    *(const char **)value = text;
  else if (row->kind == REAL_OR_AUTO && !strcasecmp(text, "auto"))
    *(double *)value = 0;
  else
    return parse_number(value, row, text);
  return STATUS_OK;
}

static const option_row *find_row(unsigned command, const char *word) {
  if (!strcmp(word, "-o"))
    word = "--output";
  else if (!strcmp(word, "-h"))
    word = "--help";
  if (word[1] != '-')
    return NULL;
  size_t length = strcspn(word + 2, "=");
  for (const option_row *row = rows; row < rows + ROW_COUNT; row++)
    if ((row->commands & command) && strlen(row->name) == length &&
        !strncmp(row->name, word + 2, length))
      return row;
  return NULL;
}

/* Takes the option at words[*at], and leaves *at on its last word. */
static int parse_option(options *parsed, unsigned command, char **words, size_t count, size_t *at) {
  const option_row *row = find_row(command, words[*at]);
  if (!row)
    return fail(STATUS_INPUT, "this command has no option '%s'; --help lists them", words[*at]);
  const char *equals = strchr(words[*at], '=');
  if (row->kind == FLAG) {
    *(bool *)member(parsed, row) = true;
    return equals ? fail(STATUS_INPUT, "--%s takes no value", row->name) : STATUS_OK;
  }
  if (!equals && ++*at == count)
    return fail(STATUS_INPUT, "--%s needs a value: %s", row->name, row->value);
  return parse_value(member(parsed, row), row, equals ? equals + 1 : words[*at]);
}

int options_parse(options *parsed, unsigned command, char **words, size_t count) {
  *parsed = (options){.operands = words};
  for (const option_row *row = rows; row < rows + ROW_COUNT; row++) {
    if (row->kind == WHOLE)
      *(int64_t *)member(parsed, row) = row->absent;
    else if (row->kind == REAL || row->kind == REAL_OR_AUTO)
      *(double *)member(parsed, row) = NAN;
  }
  bool only_operands = false;
  int status = STATUS_OK;
  for (size_t at = 0; at < count && !status; at++) {
    if (only_operands || words[at][0] != '-' || !words[at][1])
      words[parsed->operand_count++] = words[at];
    else if (!strcmp(words[at], "--"))
      only_operands = true;
    else
      status = parse_option(parsed, command, words, count, &at);
  }
  return status;
}

void options_print_help(FILE *stream, unsigned command) {
  enum { HELP_COLUMN = 26 };
  for (const option_row *row = rows; row < rows + ROW_COUNT; row++) {
    if (!(row->commands & command))
      continue;
    int width = fprintf(stream, "  --%s %s", row->name, row->value ? row->value : "");
    if (width >= HELP_COLUMN) {
      fputc('\n', stream);
      width = 0;
    }
    fprintf(stream, "%*s%s\n", HELP_COLUMN - width, "", row->help);
  }
}

gfec_options options_for_library(const options *given) {
  return (gfec_options){.size = sizeof(gfec_options),
                        .backend = given->backend,
                        .iterations = (uint32_t)given->iterations,
                        .rule = given->rule == RULE_FAST ? GFEC_RULE_FAST : GFEC_RULE_BEST,
                        .no_early_stop = given->no_early_stop,
                        .extrinsic = given->extrinsic};
}
