/* Checks invariants on seeded random cases of every family of modes. See docs/verification.md. */
#include "checks.h"
#include "modes.h"

#include <gigafec/stream.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>

enum { CASES_PER_MODE = 6 };

static const char usage[] =
    "usage: invariants [--cases N | --minutes M] [--seed N] [--only TEXT] [--gpu BACKEND]\n"
    "       invariants --mode MODE [--seed N] [--cases N]\n"
    "--only keeps the modes whose names hold TEXT. --gpu adds a back end to the CPU's.\n";

typedef struct run {
  const char *program, *mode, *only, *gpu;
  uint64_t seed, cases;
  double minutes;
  backend_list backends;
  uint64_t done, findings;
} run;

static double now_minutes(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return ((double)now.tv_sec + 1e-9 * (double)now.tv_nsec) / 60;
}

static void check_mode(run *suite, const char *name, uint64_t first_seed, uint64_t cases) {
  gfec_mode *mode = NULL;
  gfec_error error;
  if (!gfec_stream_family(name) && gfec_mode_create(&mode, name, &error)) {
    printf("FINDING %s: %s\n", name, error.message);
    suite->findings++;
    return;
  }
  for (uint64_t seed = first_seed; seed - first_seed < cases; seed++, suite->done++) {
    const size_t findings = mode ? check_frames(mode, seed, &suite->backends)
                                 : check_stream(name, seed, &suite->backends);
    if (findings)
      printf("  to repeat: %s --mode '%s' --seed %" PRIu64 "%s%s\n", suite->program, name, seed,
             suite->gpu ? " --gpu " : "", suite->gpu ? suite->gpu : "");
    suite->findings += findings;
  }
  gfec_mode_destroy(mode);
}

static void check_all_families(run *suite) {
  enum { MAX_SKIPPED = 10000 };
  const double deadline = now_minutes() + suite->minutes;
  for (uint64_t turn = 0;
       suite->minutes > 0 ? now_minutes() < deadline : suite->done < suite->cases; turn++) {
    gfec_noise random;
    gfec_noise_seed(&random, suite->seed, turn);
    const uint64_t first_seed = gfec_noise_word(&random) >> 24;
    char name[NAME_BYTES];
    draw_mode(name, (size_t)turn, &random);
    if (!suite->only || strstr(name, suite->only))
      check_mode(suite, name, first_seed, gfec_stream_family(name) ? 1 : CASES_PER_MODE);
    if (!suite->done && turn == MAX_SKIPPED)
      return;
  }
}

static bool parse_arguments(run *suite, char **words) {
  for (; words[0]; words += 2) {
    char *end = NULL;
    if (!words[1])
      return false;
    if (!strcmp(words[0], "--mode"))
      suite->mode = words[1];
    else if (!strcmp(words[0], "--only"))
      suite->only = words[1];
    else if (!strcmp(words[0], "--gpu"))
      suite->gpu = words[1];
    else if (!strcmp(words[0], "--seed"))
      suite->seed = strtoull(words[1], &end, 10);
    else if (!strcmp(words[0], "--cases"))
      suite->cases = strtoull(words[1], &end, 10);
    else if (!strcmp(words[0], "--minutes"))
      suite->minutes = strtod(words[1], &end);
    else
      return false;
    if (end && (*end || end == words[1]))
      return false;
  }
  return true;
}

static void find_backends(run *suite) {
  backend_list *list = &suite->backends;
  const char *name;
  for (size_t i = 0; (name = gfec_backend_name(i)) && list->count + 1 < COUNT(list->names); i++)
    if (strcmp(name, "cuda") != 0 && strcmp(name, "opencl") != 0 &&
        gfec_backend_select(name, NULL, NULL) == GFEC_OK)
      list->names[list->count++] = name;
  if (suite->gpu)
    list->names[list->count++] = suite->gpu;
}

int main(int argc, char **argv) {
  run suite = {.program = argv[0], .seed = 1};
  if (argc < 1 || !parse_arguments(&suite, argv + 1)) {
    fputs(usage, stderr);
    return 2;
  }
  setvbuf(stdout, NULL, _IOLBF, 0);
  find_backends(&suite);
  const double start = now_minutes();
  if (!suite.cases)
    suite.cases = suite.mode ? 1 : 1000;
  if (suite.mode)
    check_mode(&suite, suite.mode, suite.seed, suite.cases);
  else
    check_all_families(&suite);
  printf("%" PRIu64 " cases from seed %" PRIu64 " in %.1f minutes: %" PRIu64 " findings\n",
         suite.done, suite.seed, now_minutes() - start, suite.findings);
  return suite.findings || !suite.done ? EXIT_FAILURE : EXIT_SUCCESS;
}
