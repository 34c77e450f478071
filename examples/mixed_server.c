/* A server loop: frames of several modes go through one engine, and come back as they finish. */
#include "radio.h"

#include <gigafec/engine.h>
#include <string.h>

enum { MODES = 3, REQUESTS = 8, FRAMES = 60, MAX_BYTES = 2025, MAX_SYMBOLS = 8100 };

/* The engine copies nothing, so a request must stay put from submission to receipt. */
typedef struct request {
  gfec_frame frame;
  float symbols[2 * MAX_SYMBOLS];
  uint8_t sent[MAX_BYTES], decoded[MAX_BYTES];
} request;

static void submit(gfec_engine *engine, const gfec_mode *mode, request *job) {
  random_payload(job->sent, payload_bytes(mode));
  job->frame = transmit(mode, job->sent, gfec_mode_threshold_db(mode) + 2, job->symbols);
  job->frame.payload = job->decoded;
  CHECK(gfec_engine_submit(engine, mode, &job->frame, job, &error));
}

int main(void) {
  const char *names[MODES] = {"s2-short-8psk-2/3", "wifi-1296-1/2", "nr-bg1,z=96,rows=24"};
  gfec_mode *modes[MODES];
  for (int i = 0; i < MODES; i++)
    CHECK(gfec_mode_create(&modes[i], names[i], &error));

  /* With room for every request, a submission is never answered with GFEC_AGAIN. */
  gfec_engine_options options = {.size = sizeof options, .capacity = REQUESTS, .unordered = 1};
  gfec_engine *engine;
  CHECK(gfec_engine_create(&engine, &options, &error));

  static request requests[REQUESTS];
  int submitted = 0, correct = 0;
  for (; submitted < REQUESTS; submitted++)
    submit(engine, modes[submitted % MODES], &requests[submitted]);
  for (int received = 0; received < FRAMES; received++) {
    void *tag;
    CHECK(gfec_engine_receive(engine, NULL, &tag, -1, &error));
    request *job = tag;
    correct += job->frame.ok && !memcmp(job->decoded, job->sent, job->frame.payload_bytes);
    if (submitted < FRAMES)
      submit(engine, modes[submitted++ % MODES], job);
  }
  printf("%d of %d frames correct, on %d threads\n", correct, FRAMES,
         (int)gfec_engine_counter(engine, GFEC_COUNT_THREADS));

  gfec_engine_destroy(engine); /* before its modes, unless gfec_engine_forget has released them */
  for (int i = 0; i < MODES; i++)
    gfec_mode_destroy(modes[i]);
  return correct != FRAMES;
}
