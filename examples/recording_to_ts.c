/* Turns a DVB-S2 recording into a transport stream. The samples are unsigned bytes, as an RTL-SDR
 * gives them:  recording_to_ts < recording.cu8 > out.ts */
#include <gigafec/dvb.h>
#include <gigafec/stream.h>
#include <stdio.h>
#include <string.h>

/* Writes the packets of all frames that are ready, and returns how many frames were lost. */
static int write_packets(gfec_stream *receiver, gfec_ts_unpacker *unpacker) {
  unsigned char bbframe[64800 / 8], packets[GFEC_TS_MAX_BYTES];
  gfec_stream_frame frame = {.size = sizeof frame};
  int lost = 0;
  for (size_t bytes = 0; gfec_stream_pull(receiver, &frame, NULL) == GFEC_OK; bytes = 0) {
    if (frame.gap)
      gfec_ts_unpack(unpacker, NULL, 0, packets, sizeof packets, &bytes, NULL);
    gfec_bb_scramble(memcpy(bbframe, frame.data, frame.bytes), 8 * frame.bytes);
    const gfec_status status = gfec_ts_unpack(unpacker, frame.ok ? bbframe : NULL, 8 * frame.bytes,
                                              packets, sizeof packets, &bytes, NULL);
    lost += fwrite(packets, 1, bytes, stdout) < bytes || status || frame.gap || !frame.ok;
  }
  return lost;
}

int main(void) {
  const gfec_stream_options options = {.size = sizeof options, .format = GFEC_STREAM_CU8};
  gfec_stream *receiver = NULL;
  gfec_ts_unpacker *unpacker = NULL;
  gfec_error error;
  int lost = gfec_stream_create(&receiver, "s2-pl", GFEC_RECEIVER, &options, &error) ||
             gfec_ts_unpacker_create(&unpacker, GFEC_TS_FIRST_STREAM, &error);
  if (lost)
    fprintf(stderr, "%s\n", error.message);
  unsigned char samples[1 << 16];
  for (size_t count; unpacker && (count = fread(samples, 1, sizeof samples, stdin));)
    for (size_t done = 0, taken; done < count; done += taken) {
      gfec_stream_push(receiver, 0, samples + done, count - done, &taken, NULL);
      lost += write_packets(receiver, unpacker);
    }
  gfec_stream_end(receiver, GFEC_ALL_LANES);
  lost += write_packets(receiver, unpacker);
  lost += !gfec_ts_count(unpacker, GFEC_TS_PACKETS);
  gfec_ts_unpacker_destroy(unpacker);
  gfec_stream_destroy(receiver);
  return lost ? 1 : 0;
}
