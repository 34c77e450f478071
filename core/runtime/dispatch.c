#include "runtime/dispatch.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_ITERATIONS = 25, MAX_ITERATIONS = 10000 };

static const char *const backend_names[] = {"generic", "avx2", "avx512", "neon"};

bool gfi_isa_usable(gfi_isa isa) {
#if defined(__x86_64__)
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("pclmul");
  if (isa == GFI_AVX2)
    return avx2;
  if (isa == GFI_AVX512)
    return avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl");
#elif defined(__aarch64__)
  if (isa == GFI_NEON)
    return true;
#endif
  return isa == GFI_GENERIC;
}

const char *gfec_backend_name(size_t index) {
  return index < GFI_COUNT(backend_names) ? backend_names[index] : NULL;
}

static gfi_isa fastest_isa(void) {
  gfi_isa isa = GFI_NEON;
  while (!gfi_isa_usable(isa))
    isa--;
  return isa;
}

static gfec_status find_backend(const char *name, gfi_isa *isa, gfec_error *error) {
  const char *origin = name ? "" : " in GIGAFEC_BACKEND";
  if (!name)
    name = getenv("GIGAFEC_BACKEND");
  *isa = fastest_isa();
  if (!name || !*name)
    return GFEC_OK;
  for (*isa = GFI_GENERIC; *isa < GFI_ISA_COUNT; ++*isa) {
    if (strcasecmp(name, backend_names[*isa]) != 0)
      continue;
    if (gfi_isa_usable(*isa))
      return GFEC_OK;
    return gfi_fail(error, GFEC_ERROR_BACKEND,
                    "back end %s%s is unavailable: this processor lacks its instructions",
                    backend_names[*isa], origin);
  }
  return gfi_fail(error, GFEC_ERROR_BACKEND,
                  "no back end '%s'%s; this build knows generic, avx2, avx512 and neon", name,
                  origin);
}

gfec_status gfec_backend_select(const char *name, const char **selected, gfec_error *error) {
  gfi_isa isa;
  GFI_TRY(find_backend(name, &isa, error));
  if (selected)
    *selected = backend_names[isa];
  return GFEC_OK;
}

gfec_status gfi_settings_from(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error) {
  const gfec_options given = options ? *options : (gfec_options){.size = sizeof given};
  if (given.size != sizeof given)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_options.size is %zu, not %zu", given.size,
                    sizeof given);
  if (given.rule != GFEC_RULE_BEST && given.rule != GFEC_RULE_FAST)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no rule %d", (int)given.rule);
  if (given.iterations > MAX_ITERATIONS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%u iterations is above the limit of %d",
                    given.iterations, MAX_ITERATIONS);
  if ((unsigned)given.last_stage > GFEC_STAGE_DEMAP)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no stage %d", (int)given.last_stage);
  *settings = (gfi_settings){.rule = given.rule,
                             .iterations = given.iterations ? given.iterations : DEFAULT_ITERATIONS,
                             .early_stop = !given.no_early_stop,
                             .inner_only = given.last_stage != GFEC_STAGE_ALL};
  if (given.last_stage == GFEC_STAGE_DEMAP)
    settings->iterations = 0;
  return find_backend(given.backend, &settings->isa, error);
}
