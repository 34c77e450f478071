/* The Ethernet receiver on a damaged capture. The first byte picks a link, and each four after it
 * are an edit of one lane. No frame may come out as good unless it was sent. */
#include "support.h"

#include <gigafec/ethernet.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_LANES = 8, LANE_BYTES = 1 << 19, FRAMES = 40, FRAME_BYTES = 300, EDIT_BYTES = 4 };

typedef struct capture {
  size_t count, bytes[MAX_LANES];
  uint8_t lanes[MAX_LANES][LANE_BYTES];
} capture;

static void transmit(capture *made, const char *mode) {
  gfec_stream *stream;
  if (gfec_stream_create(&stream, mode, GFEC_TRANSMITTER, NULL, NULL))
    abort();
  made->count = strtoul(gfec_stream_value(stream, "lanes"), NULL, 10);
  memset(made->bytes, 0, sizeof made->bytes);
  for (int number = 0; number <= FRAMES; number++) {
    uint8_t frame[FRAME_BYTES];
    size_t taken;
    memset(frame, number, sizeof frame);
    if (number < FRAMES)
      gfec_stream_push(stream, 0, frame, sizeof frame, &taken, NULL);
    else
      gfec_stream_end(stream, GFEC_ALL_LANES);
    for (gfec_stream_frame piece = {.size = sizeof piece};
         !gfec_stream_pull(stream, &piece, NULL);) {
      memcpy(made->lanes[piece.lane] + made->bytes[piece.lane], piece.data, piece.bytes);
      made->bytes[piece.lane] += piece.bytes;
    }
  }
  gfec_stream_destroy(stream);
}

static void edit(capture *sent, const uint8_t *how) {
  const size_t index = how[0] / 8 % sent->count, other = (index + 1) % sent->count;
  const size_t at = sent->bytes[index] * (size_t)(how[1] << 8 | how[2]) >> 16;
  const size_t rest = sent->bytes[index] - at, wanted = (size_t)how[3] * how[3] / 16 + 1;
  const size_t count = wanted < rest ? wanted : rest;
  uint8_t *place = sent->lanes[index] + at;
  if (how[0] % 8 < 2) {
    for (size_t i = 0; i < count; i++)
      place[i] ^= how[0] % 8 ? 0xFF : how[2];
  } else if (how[0] % 8 < 4) {
    memset(place, how[0] % 2 ? how[2] : 0, count);
  } else if (how[0] % 8 == 4) {
    memmove(place, place + count, rest - count);
    sent->bytes[index] -= count;
  } else if (how[0] % 8 == 5) {
    memmove(place + count, place, rest - count);
  } else if (how[0] % 8 == 6) {
    memmove(place, sent->lanes[other] + at, rest);
  } else {
    sent->bytes[index] = at;
  }
}

static void check_frames(gfec_stream *stream) {
  for (gfec_stream_frame frame = {.size = sizeof frame}; !gfec_stream_pull(stream, &frame, NULL);) {
    const uint8_t *data = frame.data;
    if (frame.ok && (frame.bytes != FRAME_BYTES || memcmp(data, data + 1, FRAME_BYTES - 1) != 0))
      abort();
  }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  static const char *const modes[] = {"eth-25g,period=4",
                                      "eth-50g,period=2,skew=99,format=sym",
                                      "eth-50g,period=6,lanes=1,precode=1,format=f32,snr=19",
                                      "eth-100g,period=4,lanes=2,skew=500,format=i16",
                                      "eth-200g,period=4,lanes=2,precode=1,invert=1",
                                      "eth-800g,period=2,lanes=8,skew=90,format=lsb"};
  static capture sent;
  if (!size)
    return 0;
  const char *mode = modes[*data % (sizeof modes / sizeof modes[0])];
  transmit(&sent, mode);
  for (size_t at = 1; at + EDIT_BYTES <= size && at < 16 * EDIT_BYTES; at += EDIT_BYTES)
    edit(&sent, data + at);
  const gfec_stream_options options = {
      .size = sizeof options, .lanes = (uint32_t)sent.count, .threads = 1};
  gfec_stream *stream;
  if (gfec_stream_create(&stream, mode, GFEC_RECEIVER, &options, NULL))
    abort();
  for (uint32_t i = 0; i < sent.count; i++) {
    size_t taken;
    gfec_stream_push(stream, i, sent.lanes[i], sent.bytes[i], &taken, NULL);
  }
  gfec_stream_end(stream, GFEC_ALL_LANES);
  check_frames(stream);
  gfec_stream_destroy(stream);
  return 0;
}
