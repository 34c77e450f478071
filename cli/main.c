#include "capture/output.h"
#include "commands/commands.h"
#include "common/cluster.h"
#include "common/message.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

typedef struct command {
  const char *name;
  unsigned id;
  int (*run)(const options *given);
  size_t min_operands, max_operands;
  const char *usage, *purpose;
} command;

// clang-format off
static const command commands[] = {
  {"list", LIST, run_list, 0, 1, "[WORD]", "List the modes, with rate and size"},

  {"info", INFO, run_info, 0, 1, "[MODE] [--json]", "Show the back ends, or a mode's parameters"},
  {"encode", ENCODE, run_encode, 2, 2, "MODE IN -o OUT", "Encode a payload"},
  {"decode", DECODE, run_decode, 1, SIZE_MAX, "MODE IN... -o OUT", "Decode files or folders"},
  {"scan", SCAN, run_scan, 1, 1, "IN [--plot FILE.svg]", "List the carriers in a recording"},

  {"channel", CHANNEL, run_channel, 1, 1, "IN -o OUT --snr DB", "Add noise and fading to symbols"},
  {"sim", SIM, run_sim, 1, SIZE_MAX, "MODE... --snr A[:STEP:B]", "Measure error rates"},
  {"bench", BENCH, run_bench, 1, 1, "MODE [--snr DB]", "Measure throughput and latency"},
};
// clang-format on
enum { COMMAND_COUNT = sizeof commands / sizeof commands[0] };

static void print_overview(FILE *stream) {
  fprintf(stream, "gigafec: forward error correction and coded modulation\n\n");
  for (const command *entry = commands; entry < commands + COMMAND_COUNT; entry++)
    fprintf(stream, "  gigafec %-7s %-28s %s\n", entry->name, entry->usage, entry->purpose);
  fprintf(stream, "\n'gigafec COMMAND --help' lists a command's options.\n"
                  "Exit status: 0 all frames decoded, 1 some did not, 2 bad usage or input,\n"
                  "3 output or device failure.\n");
}

/* For captures, --antennas and --receiver are another way to write the mode's keys of those names.
 * `*extended` is the caller's to free. */
static int add_antenna_keys(options *given, unsigned id, char **extended) {
  static const char *const receivers[] = {
      [RECEIVER_EIGEN] = "eigen", [RECEIVER_MMSE] = "mmse", [RECEIVER_ZF] = "zf"};
  if (id == SIM || !(given->antennas || given->receiver))
    return STATUS_OK;
  const char *mode = id == CHANNEL ? given->mode : given->operands[0];
  if (!mode || strncasecmp(mode, "turbo-adaptive", strlen("turbo-adaptive")) != 0)
    return fail(STATUS_INPUT, "--antennas and --receiver go with the mode turbo-adaptive");
  size_t bytes;
  FILE *text = open_memstream(extended, &bytes);
  if (!text)
    return fail_memory();
  fputs(mode, text);
  if (given->antennas)
    fprintf(text, ",antennas=%s", given->antennas);
  if (given->receiver)
    fprintf(text, ",receiver=%s", receivers[given->receiver]);
  if (fclose(text))
    return fail_memory();
  if (id == CHANNEL)
    given->mode = *extended;
  else
    given->operands[0] = *extended;
  return STATUS_OK;
}

static int run_command(const command *entry, char **words, size_t count) {
  options given;
  int status = options_parse(&given, entry->id, words, count);
  if (status)
    return status;
  if (given.help) {
    printf("usage: gigafec %s %s\n%s.\n\n", entry->name, entry->usage, entry->purpose);
    options_print_help(stdout, entry->id);
    return STATUS_OK;
  }
  if (given.operand_count < entry->min_operands || given.operand_count > entry->max_operands ||
      ((entry->id & (ENCODE | CHANNEL | DECODE)) && !given.output))
    return fail(STATUS_INPUT, "usage: gigafec %s %s", entry->name, entry->usage);
  gfec_error error;
  if (entry->id != LIST && gfec_backend_select(given.backend, NULL, &error))
    return fail_library(&error);
  char *extended_mode = NULL;
  status = add_antenna_keys(&given, entry->id, &extended_mode);
  if (!status && entry->id & (SIM | DECODE))
    status = cluster_join(&given);
  if (!status) {
    catch_signals();
    status = cluster_leave(output_settle(entry->run(&given)));
  }
  free(extended_mode);
  return status;
}

static int run(char **words, size_t count) {
  if (!count) {
    print_overview(stderr);
    return STATUS_INPUT;
  }
  if (!strcmp(words[0], "--help") || !strcmp(words[0], "-h") || !strcmp(words[0], "help")) {
    print_overview(stdout);
    return STATUS_OK;
  }
  if (!strcmp(words[0], "--version")) {
    printf("gigafec %s\n", gfec_version());
    return STATUS_OK;
  }
  for (const command *entry = commands; entry < commands + COMMAND_COUNT; entry++)
    if (!strcmp(words[0], entry->name))
      return run_command(entry, words + 1, count - 1);
  return fail(STATUS_INPUT, "there is no command '%s'; --help lists them", words[0]);
}

/* A file that took the number of a closed standard stream would receive messages. The stand-ins are
 * opened in the wrong direction, so that using them still fails. */
static bool reserve_standard_streams(void) {
  for (int number = STDIN_FILENO; number <= STDERR_FILENO; number++)
    if (fcntl(number, F_GETFD) < 0 &&
        open("/dev/null", number == STDIN_FILENO ? O_WRONLY : O_RDONLY) != number)
      return false;
  return true;
}

int main(int argc, char **argv) {
  if (!reserve_standard_streams())
    return STATUS_OUTPUT;
  int status = run(argv + 1, argc > 0 ? (size_t)argc - 1 : 0);
  if (fflush(stdout) || ferror(stdout))
    /* A listing cut short by `head` needs no comment. */
    return errno == EPIPE ? STATUS_OUTPUT
                          : fail(STATUS_OUTPUT, "standard output: %s", strerror(errno));
  return status;
}
