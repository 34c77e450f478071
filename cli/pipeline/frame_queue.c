#include "pipeline/frame_queue.h"

#include "capture/bits.h"
#include "common/message.h"
#include "pipeline/fec_stats.h"
#include "pipeline/polarity.h"

#include <gigafec/engine.h>
#include <stdlib.h>

/* A group for the engine takes long enough to decode that waking a thread for it costs little. A
 * single thread's group stays in its cache. */
enum { ENGINE_GROUP_BYTES = 1 << 21, OWN_GROUP_BYTES = 1 << 17 };
enum { MAX_GROUP_FRAMES = 1024, GROUPS_PER_THREAD = 2 };

enum { POLARITY_TRIALS = 8, ALIGNMENT = 64 };

/* Frames from `written` to `added` are pending. A group is submitted when it is full, and in parts
 * when the input pauses. */
typedef struct frame_group {
  gfec_frame *frames; /* NULL until the group is first used */
  uint8_t *rooms, *results;
  size_t written, added;
} frame_group;

struct frame_queue {
  frame_queue_setup setup;
  gfec_engine *engine; /* one of these two is NULL */
  gfec_decoder *decoder;
  int status;
  size_t group_frames, room_stride, result_stride, payload_bytes, soft_bytes, words;
  unsigned trials, inverted; /* failed frames that were tried with the other sign, and decoded */
  size_t group_count, filling, in_flight;
  frame_group groups[]; /* a ring: `in_flight` submitted ones, and then the one that is filling */
};

static size_t round_up(size_t value, size_t step) { return (value + step - 1) / step * step; }

static void try_other_sign(frame_queue *queue, const gfec_frame *failed, void *room) {
  if (symbol_bytes(failed->format) || queue->trials == POLARITY_TRIALS)
    return;
  queue->trials++;
  queue->inverted += polarity_is_opposite(queue->setup.mode, *failed, room, queue->setup.given);
  /* A short code can reach a codeword by chance. */
  frame_writer_totals(queue->setup.out)->inverted = 4 * queue->inverted > queue->trials;
}

static void write_group(frame_queue *queue, frame_group *group) {
  for (; group->written < group->added && !queue->status; group->written++) {
    const gfec_frame *frame = &group->frames[group->written];
    uint8_t *room = group->rooms + group->written * queue->room_stride;
    queue->status = frame_writer_put(queue->setup.out, queue->setup.mode, frame, NULL);
    if (!frame->ok)
      try_other_sign(queue, frame, room);
    if (frame->input != room)
      reader_give_back(queue->setup.input, frame->input);
  }
}

static void submit(frame_queue *queue, frame_group *group) {
  gfec_frame *frames = group->frames + group->written;
  const size_t count = group->added - group->written;
  gfec_error error;
  if (queue->decoder ? gfec_decode(queue->decoder, frames, count, &error)
                     : gfec_engine_submit_frames(queue->engine, queue->setup.mode, frames, count,
                                                 group, &error))
    queue->status = fail_library(&error);
  else if (queue->decoder)
    write_group(queue, group);
  else
    queue->in_flight++;
}

static void write_oldest(frame_queue *queue) {
  void *group;
  gfec_error error;
  if (gfec_engine_receive(queue->engine, NULL, &group, -1, &error)) {
    queue->status = fail_library(&error);
    return;
  }
  queue->in_flight--;
  write_group(queue, group);
}

bool frame_queue_drain(frame_queue *queue) {
  frame_group *group = &queue->groups[queue->filling];
  if (!queue->status && group->written < group->added)
    submit(queue, group);
  while (!queue->status && queue->in_flight)
    write_oldest(queue);
  if (!queue->status)
    queue->status = frame_writer_flush(queue->setup.out);
  return !queue->status;
}

static bool drain_when_idle(void *queue) { return frame_queue_drain(queue); }

static void choose_sizes(frame_queue *queue, size_t group_bytes) {
  const frame_queue_setup *setup = &queue->setup;
  queue->payload_bytes = bytes_for(gfec_mode_size(setup->mode, GFEC_PAYLOAD_BITS));
  queue->soft_bytes = setup->given->soft_output ? gfec_mode_size(setup->mode, GFEC_CODED_BITS) : 0;
  queue->words = wants_stats(setup->given) ? gfec_mode_size(setup->mode, GFEC_RS_WORDS) : 0;
  queue->room_stride = round_up(setup->room_bytes, ALIGNMENT);
  queue->result_stride =
      round_up(queue->payload_bytes + queue->soft_bytes + queue->words, ALIGNMENT);
  const size_t fitting = group_bytes / (queue->room_stride + queue->result_stride) + 1;
  /* Whole batches fill the vector lanes, or the GPU. */
  queue->group_frames = round_up(fitting < MAX_GROUP_FRAMES ? fitting : MAX_GROUP_FRAMES,
                                 gfec_mode_batch(setup->mode, setup->given->backend));
}

int frame_queue_open(frame_queue **opened, const frame_queue_setup *setup) {
  const size_t threads = frame_writer_totals(setup->out)->threads;
  const size_t group_count = threads == 1 ? 1 : GROUPS_PER_THREAD * threads + 1;
  frame_queue *queue = *opened = calloc(1, sizeof *queue + group_count * sizeof *queue->groups);
  if (!queue)
    return fail_memory();
  queue->setup = *setup;
  queue->group_count = group_count;
  choose_sizes(queue, threads == 1 ? OWN_GROUP_BYTES : ENGINE_GROUP_BYTES);
  const gfec_options decoding = options_for_library(setup->given);
  const gfec_engine_options wanted = {.size = sizeof wanted,
                                      .decoding = &decoding,
                                      .threads = (uint32_t)threads,
                                      .capacity = (uint32_t)group_count};
  gfec_error error;
  if (threads == 1 ? gfec_decoder_create(&queue->decoder, setup->mode, &decoding, &error)
                   : gfec_engine_create(&queue->engine, &wanted, &error))
    return queue->status = fail_library(&error);
  reader_on_idle(setup->input, drain_when_idle, queue);
  return STATUS_OK;
}

static int allocate_group(const frame_queue *queue, frame_group *group) {
  group->frames = malloc(queue->group_frames * sizeof *group->frames);
  group->rooms = aligned_alloc(ALIGNMENT, queue->group_frames * queue->room_stride);
  group->results = aligned_alloc(ALIGNMENT, queue->group_frames * queue->result_stride);
  return group->frames && group->rooms && group->results ? STATUS_OK : fail_memory();
}

static void start_next_group(frame_queue *queue) {
  submit(queue, &queue->groups[queue->filling]);
  queue->filling = (queue->filling + 1) % queue->group_count;
  if (queue->in_flight == queue->group_count)
    write_oldest(queue);
  queue->groups[queue->filling].written = queue->groups[queue->filling].added = 0;
}

gfec_frame *frame_queue_next(frame_queue *queue, void **room) {
  frame_group *group = &queue->groups[queue->filling];
  if (!queue->status && !group->frames)
    queue->status = allocate_group(queue, group);
  if (queue->status)
    return NULL;
  *room = group->rooms + group->added * queue->room_stride;
  uint8_t *results = group->results + group->added * queue->result_stride;
  gfec_frame *frame = &group->frames[group->added];
  *frame = (gfec_frame){
      .size = sizeof *frame,
      .input = *room,
      .input_bytes = queue->setup.input_bytes,
      .payload = results,
      .payload_bytes = queue->payload_bytes,
      .soft_output = queue->soft_bytes ? (int8_t *)results + queue->payload_bytes : NULL,
      .soft_output_bytes = queue->soft_bytes,
      .word_errors = queue->words ? results + queue->payload_bytes + queue->soft_bytes : NULL,
      .word_count = queue->words};
  return frame;
}

void frame_queue_add(frame_queue *queue) {
  if (!queue->status && ++queue->groups[queue->filling].added == queue->group_frames)
    start_next_group(queue);
}

int frame_queue_close(frame_queue *queue) {
  if (!queue)
    return STATUS_OK;
  frame_queue_drain(queue);
  reader_on_idle(queue->setup.input, NULL, NULL);
  gfec_error reason;
  if (queue->engine && gfec_engine_gpu_failure(queue->engine, &reason))
    say("went on without the GPU: %s", reason.message);
  gfec_engine_destroy(queue->engine);
  gfec_decoder_destroy(queue->decoder);
  for (size_t i = 0; i < queue->group_count; i++) {
    free(queue->groups[i].frames);
    free(queue->groups[i].rooms);
    free(queue->groups[i].results);
  }
  const int status = queue->status;
  free(queue);
  return status;
}
