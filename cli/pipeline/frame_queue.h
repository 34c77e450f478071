/* Frames of one mode on their way through the decoder to a frame_writer, in order and in bounded
 * memory. One thread drives the queue, and decodes too if it is the only one. Otherwise frames go
 * to an engine, in groups, since handing over a short frame costs more than decoding it. */
#ifndef CLI_FRAME_QUEUE_H
#define CLI_FRAME_QUEUE_H

#include "pipeline/frame_writer.h"

typedef struct frame_queue frame_queue;

typedef struct frame_queue_setup {
  const gfec_mode *mode;
  size_t input_bytes; /* of a frame */
  size_t room_bytes;  /* that a frame needs for its input and what goes with it */
  reader *input;      /* pending frames are written when it has to wait */
  frame_writer *out;
  const options *given;
} frame_queue_setup;

int frame_queue_open(frame_queue **opened, const frame_queue_setup *setup);

/* The next frame to fill in, with its buffers and their lengths set; it waits while all are in use.
 * `*room` is the frame's `input`, which may instead be pointed at bytes from reader_borrow: the
 * queue gives those back. NULL after a failure, which frame_queue_close returns. */
gfec_frame *frame_queue_next(frame_queue *queue, void **room);

/* Adds that frame to the queue. */
void frame_queue_add(frame_queue *queue);

/* Waits for all added frames and writes them. False after a failure. */
bool frame_queue_drain(frame_queue *queue);

/* Drains and frees. `queue` may be NULL. */
int frame_queue_close(frame_queue *queue);

#endif
