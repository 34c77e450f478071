#include "capture/ziq.h"

#include "common/message.h"

#include <stdlib.h>
#include <string.h>
#include <zstd.h>

/* The header's byte offsets. Numbers are little-endian, and the annotation's text follows. */
enum { IS_COMPRESSED = 4, SAMPLE_BITS = 5, SAMPLE_RATE = 6, ANNOTATION = 14, HEADER_BYTES = 22 };
enum { MAX_ANNOTATION_BYTES = 1 << 20, MAX_WINDOW_LOG = 27, CHUNK_BYTES = 1 << 14 };
static const uint64_t MAX_SAMPLE_RATE = 1000000000000;

struct ziq {
  stream *in;
  ZSTD_DCtx *context;
  bool inside_frame, ended;
  ZSTD_inBuffer chunk;
  uint8_t bytes[CHUNK_BYTES];
};

static int refuse_short(const stream *in) {
  return in->status ? in->status : fail(STATUS_INPUT, "%s ends inside its ZIQ header", in->name);
}

static int skip_annotation(stream *in, uint64_t bytes) {
  if (bytes > MAX_ANNOTATION_BYTES)
    return fail(STATUS_INPUT, "%s: its ZIQ annotation has %llu bytes; the limit is %d", in->name,
                (unsigned long long)bytes, MAX_ANNOTATION_BYTES);
  char text[4096];
  for (size_t count; bytes; bytes -= count) {
    count = bytes < sizeof text ? (size_t)bytes : sizeof text;
    if (stream_read(in, text, count) < count)
      return refuse_short(in);
  }
  return STATUS_OK;
}

static int read_header(stream *in, layout *form, bool *is_compressed) {
  uint8_t header[HEADER_BYTES] = {0};
  const size_t got = stream_read(in, header, sizeof header);
  if (!memcmp(header, "ZIQ2", IS_COMPRESSED))
    return fail(STATUS_INPUT,
                "%s is in the format ZIQ2, which is not read: have SatDump convert it", in->name);
  if (!in->status && memcmp(header, "ZIQ_", IS_COMPRESSED) != 0)
    return fail(STATUS_INPUT, "%s is not a ZIQ file: it does not begin with ZIQ_", in->name);
  if (got < sizeof header)
    return refuse_short(in);
  const unsigned bits = header[SAMPLE_BITS];
  uint64_t rate, annotation_bytes;
  memcpy(&rate, header + SAMPLE_RATE, sizeof rate);
  memcpy(&annotation_bytes, header + ANNOTATION, sizeof annotation_bytes);
  if (bits != 8 && bits != 16 && bits != 32)
    return fail(STATUS_INPUT, "%s: a ZIQ sample has 8, 16 or 32 bits, not %u", in->name, bits);
  if (rate > MAX_SAMPLE_RATE)
    return fail(STATUS_INPUT, "%s: its ZIQ header gives an impossible sample rate, %llu Hz",
                in->name, (unsigned long long)rate);
  *is_compressed = header[IS_COMPRESSED];
  form->type = (datatype){.kind = bits == 32 ? 'f' : 'i', .bytes = (uint8_t)(bits / 8)};
  form->info.sample_rate = (double)rate;
  form->data.begin = HEADER_BYTES + annotation_bytes;
  return skip_annotation(in, annotation_bytes);
}

int ziq_open(ziq **opened, stream *in, layout *form) {
  *opened = NULL;
  bool is_compressed = false;
  const int status = read_header(in, form, &is_compressed);
  if (status || !is_compressed)
    return status;
  ziq *file = calloc(1, sizeof *file);
  if (!file || !(file->context = ZSTD_createDCtx())) {
    free(file);
    return fail_memory();
  }
  ZSTD_DCtx_setParameter(file->context, ZSTD_d_windowLogMax, MAX_WINDOW_LOG);
  file->in = in;
  *opened = file;
  return STATUS_OK;
}

static void read_chunk(ziq *file) {
  stream *in = file->in;
  file->chunk = (ZSTD_inBuffer){file->bytes, stream_read(in, file->bytes, CHUNK_BYTES), 0};
  file->ended = !file->chunk.size;
  if (file->ended && file->inside_frame && !in->status && !in->abandoned)
    in->status = fail(STATUS_FRAMES, "%s ends inside its compressed data", in->name);
}

size_t ziq_read(ziq *file, void *bytes, size_t count) {
  ZSTD_outBuffer out = {bytes, count, 0};
  while (out.pos < count && !file->ended) {
    const size_t read = file->chunk.pos, written = out.pos;
    const size_t outcome = ZSTD_decompressStream(file->context, &out, &file->chunk);
    if (ZSTD_isError(outcome)) {
      file->in->status =
          fail(STATUS_INPUT, "%s: cannot decompress beyond byte %llu: %s", file->in->name,
               (unsigned long long)file->in->position, ZSTD_getErrorName(outcome));
      file->ended = true;
    } else if (file->chunk.pos > read || out.pos > written) {
      file->inside_frame = outcome;
    } else {
      read_chunk(file);
    }
  }
  return out.pos;
}

void ziq_close(ziq *file) {
  if (file)
    ZSTD_freeDCtx(file->context);
  free(file);
}
