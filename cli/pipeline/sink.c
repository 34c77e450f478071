#include "pipeline/sink.h"

#include "capture/bits.h"
#include "capture/payload.h"
#include "common/message.h"

#include <gigafec/dvb.h>
#include <stdlib.h>

struct sink {
  bit_writer out;
  payload_kind kind;
  int stream;
  uint64_t kept, passed_over; /* frames of the chosen stream, and of others */

  gfec_ts_unpacker *unpacker;
  uint64_t refused; /* decoded frames that gave no packets */
  gfec_error first_refusal;
  char name[PATH_BYTES];
  uint8_t packets[GFEC_TS_MAX_BYTES];
};

int sink_open(sink **opened, const char *path, const options *given) {
  *opened = NULL;
  sink *out = calloc(1, sizeof *out);
  if (!out)
    return fail_memory();
  out->kind = payload_of_path(path, given);
  out->out.unpacked = out->kind == PAYLOAD_U8;
  out->stream = (int)given->stream;
  gfec_error error;
  int status = make_path(out->name, "%s", path);
  if (out->stream >= 0 && out->kind < PAYLOAD_BBFRAMES)
    status = fail(STATUS_INPUT, "--stream needs --payload ts or bbframes");
  if (!status && out->kind == PAYLOAD_TS &&
      gfec_ts_unpacker_create(&out->unpacker, out->stream, &error))
    status = fail_library(&error);
  if (!status)
    status = output_open(&out->out.file, path, true);
  if (status)
    sink_close(out);
  else
    *opened = out;
  return status;
}

/* `frame` is NULL for a lost one. */
static int write_packets(sink *out, const uint8_t *frame, size_t bits) {
  size_t written = 0;
  gfec_error error;
  if (gfec_ts_unpack(out->unpacker, frame, bits, out->packets, sizeof out->packets, &written,
                     &error) &&
      frame && !out->refused++)
    out->first_refusal = error;
  return output_write(out->out.file, out->packets, written);
}

static int write_bbframe(sink *out, const uint8_t *frame, size_t bits, bool ok) {
  enum { SINGLE_STREAM = 0x20 }; /* in MATYPE-1; without it, MATYPE-2 is the stream's number */
  if (ok && out->stream >= 0 && !(frame[0] & SINGLE_STREAM) && frame[1] != out->stream) {
    out->passed_over++;
    return STATUS_OK;
  }
  out->kept += ok;
  return output_write(out->out.file, frame, bytes_for(bits));
}

int sink_frame(sink *out, const gfec_mode *mode, uint8_t *payload, bool ok) {
  const size_t bits = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  if (out->kind < PAYLOAD_BBFRAMES)
    return bits_write(&out->out, payload, bits);
  gfec_bb_scramble(payload, bits);
  return out->unpacker ? write_packets(out, ok ? payload : NULL, bits)
                       : write_bbframe(out, payload, bits, ok);
}

void sink_gap(sink *out) {
  if (out->unpacker)
    write_packets(out, NULL, 0);
}

int sink_flush(sink *out) { return output_flush(out->out.file); }

static int explain_packets(sink *out) {
  const uint64_t wrong = gfec_ts_count(out->unpacker, GFEC_TS_CRC_ERRORS);
  out->kept = gfec_ts_count(out->unpacker, GFEC_TS_PACKETS);
  out->passed_over = gfec_ts_count(out->unpacker, GFEC_TS_OTHER_FRAMES);
  if (wrong)
    say("warning: %s: %llu packets have a wrong CRC-8", out->name, (unsigned long long)wrong);
  if (!out->refused)
    return STATUS_OK;
  say("%s lacks %llu decoded frames: %s", out->name, (unsigned long long)out->refused,
      out->first_refusal.message);
  say("--payload bbframes writes such frames as they are");
  return out->kept || out->first_refusal.status != GFEC_ERROR_UNSUPPORTED ? STATUS_FRAMES
                                                                          : STATUS_INPUT;
}

static int explain_streams(const sink *out) {
  if (!out->passed_over)
    return STATUS_OK;
  if (!out->kept && out->stream >= 0)
    return fail(STATUS_INPUT, "%s: no frame belongs to stream %d", out->name, out->stream);
  say("%s: passed over %llu frames of other streams%s", out->name,
      (unsigned long long)out->passed_over, out->stream < 0 ? "; --stream chooses one" : "");
  return STATUS_OK;
}

int sink_close(sink *out) {
  if (!out)
    return STATUS_OK;
  int status = bits_close(&out->out);
  if (out->unpacker)
    status = worst_status(status, explain_packets(out));
  status = worst_status(status, explain_streams(out));
  gfec_ts_unpacker_destroy(out->unpacker);
  free(out);
  return status;
}
