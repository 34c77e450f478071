/* gpu_time BACKEND MODE: prints Mbit/s of the decoder without and with transfers, and of the whole
 * chain. For the first, a driver that drops the copies of LLRs and bits is put in once the device
 * holds its input.
 */
#include "backend/dispatch.h"
#include "device/driver.h"
#include "runtime/decoder.h"
#include "support/support.h"

#include <string.h>
#include <time.h>

static const double SECONDS = 1;

typedef struct load {
  gfi_arena arena;
  gfec_mode *mode;
  size_t count;
  uint8_t *payloads;
  gfec_frame *symbols, *llrs;
} load;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void make_frames(load *work) {
  const gfec_mode *mode = work->mode;
  const size_t bytes = gfi_bytes(mode->payload_bits), input = 2 * sizeof(float) * mode->symbols;
  const gfec_options demapping = {.size = sizeof demapping, .last_stage = GFEC_STAGE_DEMAP};
  gfec_encoder *encoder;
  gfec_decoder *demapper;
  MUST(gfec_encoder_create(&encoder, mode, NULL, &error));
  MUST(gfec_decoder_create(&demapper, mode, &demapping, &error));
  work->payloads = test_array(&work->arena, work->count * bytes);
  work->symbols = test_array(&work->arena, work->count * sizeof(gfec_frame));
  work->llrs = test_array(&work->arena, work->count * sizeof(gfec_frame));
  uint64_t seed = 1;
  for (size_t f = 0; f < work->count; f++) {
    float *symbols = test_array(&work->arena, input);
    random_bits(&seed, work->payloads + f * bytes, mode->payload_bits);
    MUST(
        gfec_encode(encoder, work->payloads + f * bytes, bytes, GFEC_CF32, symbols, input, &error));
    add_noise(&seed, symbols, mode->symbols, mode->threshold_db + 1);
    gfec_frame frame = work->symbols[f] = (gfec_frame){.size = sizeof frame,
                                                       .input = symbols,
                                                       .input_bytes = input,
                                                       .payload = test_array(&work->arena, bytes),
                                                       .payload_bytes = bytes};
    work->llrs[f] = frame;
    work->llrs[f].format = GFEC_LLR8;
    work->llrs[f].input = frame.soft_output = test_array(&work->arena, mode->coded_bits);
    work->llrs[f].input_bytes = frame.soft_output_bytes = mode->coded_bits;
    MUST(gfec_decode(demapper, &frame, 1, &error));
  }
  gfec_encoder_destroy(encoder);
  gfec_decoder_destroy(demapper);
}

/* Counts only the frames that came out right. */
static double megabits_a_second(const load *work, gfec_decoder *decoder, gfec_frame *frames) {
  const double start = now();
  size_t calls = 0, right = 0;
  for (; now() < start + SECONDS; calls++)
    MUST(gfec_decode(decoder, frames, work->count, &error));
  const double seconds = now() - start;
  for (size_t f = 0; f < work->count; f++)
    right += !memcmp(frames[f].payload, work->payloads + f * frames[f].payload_bytes,
                     frames[f].payload_bytes);
  return 1e-6 * (double)(calls * right * work->mode->payload_bits) / seconds;
}

static gfi_driver real_driver;

/* Passes on only the tasks, which tell the kernels what is left to do. */
static gfec_status copy_tasks(const gfi_queue *queue, const gfi_buffer *buffer, size_t bytes,
                              bool to_device, gfec_error *error) {
  if (buffer != &queue->buffers[GFI_BUFFER_LDPC_TASKS])
    return GFEC_OK;
  return real_driver.copy(queue, buffer, bytes, to_device, error);
}

/* All frames become the first, so that whatever the queues last held is their input. */
static double megabits_of_kernels(load *work, gfec_decoder *decoder, gfi_driver *driver) {
  const size_t bytes = work->llrs->payload_bytes;
  for (size_t f = 1; f < work->count; f++) {
    work->llrs[f].input = work->llrs->input;
    memcpy(work->payloads + f * bytes, work->payloads, bytes);
  }
  for (int i = 0; i < 2; i++)
    MUST(gfec_decode(decoder, work->llrs, work->count, &error));
  real_driver = *driver;
  driver->copy = copy_tasks;
  return megabits_a_second(work, decoder, work->llrs);
}

int main(int argc, char **argv) {
  if (argc != 3)
    return 2;
  load work = {0};
  gfi_settings settings;
  const gfec_options options = {.size = sizeof options, .backend = argv[1]};
  MUST(gfi_settings_open(&settings, &options, &error));
  MUST(gfec_mode_create(&work.mode, argv[2], &error));
  if (!settings.device)
    return 2;
  gfi_driver driver = *settings.device->driver;
  gfi_device device = *settings.device;
  device.driver = &driver;
  settings.device = &device;
  work.count = gfi_batch_frames(work.mode, &device);
  make_frames(&work);

  gfec_decoder *chain, *code;
  MUST(gfi_decoder_create(&chain, work.mode, &settings, &error));
  MUST(gfec_decode(chain, work.symbols, work.count, &error));
  const double whole = megabits_a_second(&work, chain, work.symbols);
  gfec_decoder_destroy(chain);
  settings.inner_only = true;
  MUST(gfi_decoder_create(&code, work.mode, &settings, &error));
  MUST(gfec_decode(code, work.llrs, work.count, &error));
  const double with_transfers = megabits_a_second(&work, code, work.llrs);
  printf("%.1f | %.1f | %.1f\n", megabits_of_kernels(&work, code, &driver), with_transfers, whole);
  gfec_decoder_destroy(code);
  gfec_mode_destroy(work.mode);
  gfi_arena_free(&work.arena);
  return 0;
}
