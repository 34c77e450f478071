#include "backend/dispatch.h"

#include "base/structs.h"
#include "device/device.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_ITERATIONS = 25, MAX_DEVICES = 64 };

#ifdef GFI_WITH_CUDA
#define CUDA_DRIVER (&gfi_cuda_driver)
#else
#define CUDA_DRIVER NULL
#endif
#ifdef GFI_WITH_OPENCL
#define OPENCL_DRIVER (&gfi_opencl_driver)
#else
#define OPENCL_DRIVER NULL
#endif

/* gfec_backend_name makes this order public, so new names go last. A CPU back end takes the highest
 * usable level from `min_isa` to `max_isa`. GPU APIs are in the order that they are preferred. */
static const struct backend {
  const char *name;
  gfi_isa min_isa, max_isa;
  bool is_gpu;
  const gfi_driver *driver; /* NULL if it is not built */
} backends[] = {{"generic", GFI_GENERIC, GFI_GENERIC, false, NULL},
                {"avx2", GFI_AVX2, GFI_AVX2, false, NULL},
                {"avx512", GFI_AVX512, GFI_AVX512_GFNI, false, NULL},
                {"neon", GFI_NEON, GFI_NEON, false, NULL},
                {.name = "cuda", .is_gpu = true, .driver = CUDA_DRIVER},
                {.name = "opencl", .is_gpu = true, .driver = OPENCL_DRIVER},
                {"avx512bw", GFI_AVX512, GFI_AVX512, false, NULL},
                {"avx512gfni", GFI_AVX512_GFNI, GFI_AVX512_GFNI, false, NULL}};

typedef struct choice {
  const char *name;
  gfi_isa isa;
  gfi_device *device; /* found, and not open */
  bool automatic;
} choice;

const char *gfec_backend_name(size_t index) {
  return index < GFI_COUNT(backends) ? backends[index].name : NULL;
}

static gfi_isa level_of(const struct backend *backend) {
  return gfi_isa_usable(backend->max_isa) ? backend->max_isa : backend->min_isa;
}

static const struct backend *fastest_backend(void) {
  const struct backend *backend = backends;
  while (level_of(backend) != gfi_fastest_isa())
    backend++;
  return backend;
}

gfi_isa gfi_default_isa(void) {
  const char *name = getenv("GIGAFEC_BACKEND");
  for (size_t i = 0; name && i < GFI_COUNT(backends); i++)
    if (!strcasecmp(name, backends[i].name) && !backends[i].is_gpu &&
        gfi_isa_usable(backends[i].min_isa))
      return level_of(&backends[i]);
  return gfi_fastest_isa();
}

static gfec_status find_numbered(gfi_device **device, gfi_arena *arena, const gfi_driver *driver,
                                 size_t number, gfec_error *error) {
  if (!driver)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "this build was made without its SDK");
  *device = GFI_NEW(arena, gfi_device, 1);
  if (!*device)
    return gfi_no_memory(error);
  (*device)->driver = driver;
  (*device)->number = number;
  return driver->find(*device, arena, number, error);
}

/* This process's rank among those that an MPI launcher or Slurm has started on its machine. */
static size_t local_rank(void) {
  static const char *const names[] = {"OMPI_COMM_WORLD_LOCAL_RANK", "MV2_COMM_WORLD_LOCAL_RANK",
                                      "MPI_LOCALRANKID", "SLURM_LOCALID"};
  for (size_t i = 0; i < GFI_COUNT(names); i++) {
    const char *value = getenv(names[i]);
    if (value)
      return strtoul(value, NULL, 10);
  }
  return 0;
}

/* Discrete GPUs come before other GPUs, and those before other devices. The ranks of a machine take
 * the best kind in turn. */
static gfec_status find_best(gfi_device **device, gfi_arena *arena, const gfi_driver *driver,
                             gfec_error *error) {
  gfi_device *best[MAX_DEVICES], *next;
  GFI_TRY(find_numbered(best, arena, driver, 0, error));
  size_t count = 1;
  for (size_t number = 1;
       number < MAX_DEVICES && find_numbered(&next, arena, driver, number, NULL) == GFEC_OK;
       number++) {
    const int merit = next->is_gpu + next->is_discrete - (*best)->is_gpu - (*best)->is_discrete;
    if (merit > 0)
      count = 0;
    if (merit >= 0)
      best[count++] = next;
  }
  *device = best[local_rank() % count];
  return GFEC_OK;
}

/* `suffix` is ":N" for device N, or empty. */
static gfec_status find_device(gfi_device **device, gfi_arena *arena, const gfi_driver *driver,
                               const char *suffix, gfec_error *error) {
  if (!*suffix)
    return find_best(device, arena, driver, error);
  const size_t digits = strspn(++suffix, "0123456789");
  if (!digits || digits > 4 || suffix[digits])
    return gfi_fail(error, GFEC_ERROR_BACKEND, "a device's number must follow the colon");
  return find_numbered(device, arena, driver, strtoul(suffix, NULL, 10), error);
}

static gfec_status try_backend(choice *chosen, gfi_arena *arena, size_t index, const char *suffix,
                               gfec_error *error) {
  chosen->name = backends[index].name;
  if (backends[index].is_gpu)
    return find_device(&chosen->device, arena, backends[index].driver, suffix, error);
  chosen->isa = level_of(&backends[index]);
  if (*suffix)
    return gfi_fail(error, GFEC_ERROR_BACKEND, "only cuda and opencl have numbered devices");
  if (!gfi_isa_usable(chosen->isa))
    return gfi_fail(error, GFEC_ERROR_BACKEND, "this CPU lacks its instructions");
  return GFEC_OK;
}

static gfec_status choose(choice *chosen, gfi_arena *arena, const char *name, gfec_error *error) {
  const char *origin = name ? "" : " in GIGAFEC_BACKEND";
  if (!name)
    name = getenv("GIGAFEC_BACKEND");
  *chosen = (choice){fastest_backend()->name, gfi_fastest_isa(), NULL, !name || !*name};
  if (!name || !*name)
    return GFEC_OK;
  const size_t length = strcspn(name, ":");
  for (size_t i = 0; i < GFI_COUNT(backends); i++) {
    if (strlen(backends[i].name) != length || strncasecmp(name, backends[i].name, length) != 0)
      continue;
    gfec_error reason;
    const gfec_status status = try_backend(chosen, arena, i, name + length, &reason);
    return status == GFEC_OK ? GFEC_OK
                             : gfi_fail(error, status, "back end %s%s is unavailable: %s", name,
                                        origin, reason.message);
  }
  return gfi_fail(error, GFEC_ERROR_BACKEND,
                  "no back end '%s'%s; there are generic, avx2, avx512, avx512bw, avx512gfni, "
                  "neon, opencl and cuda",
                  name, origin);
}

gfec_status gfec_backend_select(const char *name, const char **selected, gfec_error *error) {
  gfi_arena arena = {0};
  choice chosen;
  gfec_status status = choose(&chosen, &arena, name, error);
  /* Only loading the kernels shows whether a GPU's driver takes them. */
  const gfi_device *open;
  gfec_error reason;
  if (status == GFEC_OK && chosen.device && chosen.device->is_gpu &&
      gfi_device_open(&open, chosen.device, &reason) != GFEC_OK)
    status = gfi_fail(error, GFEC_ERROR_BACKEND, "back end %s is unavailable: %s", chosen.name,
                      reason.message);
  if (status == GFEC_OK && selected)
    *selected = chosen.name;
  gfi_arena_free(&arena);
  return status;
}

gfec_status gfi_find_device(const gfi_device **device, gfi_arena *arena, const char *backend,
                            gfec_error *error) {
  choice chosen;
  GFI_TRY(choose(&chosen, arena, backend, error));
  *device = chosen.device;
  return GFEC_OK;
}

gfec_status gfec_backend_device(const char *name, char *text, size_t bytes, gfec_error *error) {
  if (!text || !bytes)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_backend_device has no room for its text");
  gfi_arena arena = {0};
  const gfi_device *device = NULL;
  const gfec_status status = gfi_find_device(&device, &arena, name, error);
  *text = '\0';
  if (device)
    snprintf(text, bytes, "%s, %s, %zu compute units, %zu KiB of local memory", device->name,
             device->is_gpu ? "a GPU" : "not a GPU", device->compute_units,
             device->local_bytes / 1024);
  gfi_arena_free(&arena);
  return status;
}

gfec_status gfi_open_discrete_gpu(const gfi_device **device, gfec_error *error) {
  gfi_arena arena = {0};
  gfec_status status = gfi_fail(error, GFEC_AGAIN, "there is no discrete GPU");
  for (size_t i = 0; status != GFEC_OK && i < GFI_COUNT(backends); i++) {
    gfi_device *found;
    if (find_best(&found, &arena, backends[i].driver, NULL) != GFEC_OK || !found->is_discrete)
      continue;
    status = gfi_device_open(device, found, error);
    if (status == GFEC_OK)
      status = gfi_device_prepare(*device, error);
  }
  gfi_arena_free(&arena);
  return status;
}

static gfec_status take_options(gfi_settings *settings, gfi_device **device, gfi_arena *arena,
                                const gfec_options *options, gfec_error *error) {
  gfec_options given;
  GFI_TRY(GFI_IMPORT(&given, options, gfec_options, last_stage, error));
  if (given.rule != GFEC_RULE_BEST && given.rule != GFEC_RULE_FAST)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no rule %d", (int)given.rule);
  if (given.iterations > GFI_MAX_ITERATIONS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%u iterations is above the limit of %d",
                    given.iterations, GFI_MAX_ITERATIONS);
  if ((unsigned)given.last_stage > GFEC_STAGE_DEMAP)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no stage %d", (int)given.last_stage);
  if (given.reserved)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_options.reserved must be 0");
  if (given.extrinsic && given.last_stage == GFEC_STAGE_DEMAP)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "extrinsic output needs the decoder, which GFEC_STAGE_DEMAP leaves out");
  *settings = (gfi_settings){.rule = given.rule,
                             .iterations = given.iterations ? given.iterations : DEFAULT_ITERATIONS,
                             .early_stop = !given.no_early_stop,
                             .extrinsic = given.extrinsic != 0,
                             .inner_only = given.last_stage != GFEC_STAGE_ALL};
  if (given.last_stage == GFEC_STAGE_DEMAP)
    settings->iterations = 0;
  choice chosen;
  GFI_TRY(choose(&chosen, arena, given.backend, error));
  settings->isa = chosen.isa;
  settings->automatic = chosen.automatic;
  *device = chosen.device;
  return GFEC_OK;
}

gfec_status gfi_settings_from(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error) {
  gfi_arena arena = {0};
  gfi_device *device;
  const gfec_status status = take_options(settings, &device, &arena, options, error);
  gfi_arena_free(&arena);
  return status;
}

gfec_status gfi_settings_open(gfi_settings *settings, const gfec_options *options,
                              gfec_error *error) {
  gfi_arena arena = {0};
  gfi_device *device;
  gfec_status status = take_options(settings, &device, &arena, options, error);
  if (status == GFEC_OK && device)
    status = gfi_device_open(&settings->device, device, error);
  gfi_arena_free(&arena);
  return status;
}
