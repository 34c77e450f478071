/* libsndfile reads the header. The samples are read here, since it would stop at a wrong length. */
#include "capture/wav.h"

#include "common/message.h"

#include <math.h>
#include <sndfile.h>
#include <string.h>

#define PIPE_LENGTH ((sf_count_t)1 << 60)
#define UNFINISHED_LENGTH 0x2D2D2D2DU /* "----", from a recorder that was not stopped cleanly */

typedef struct cursor {
  stream *in;
  sf_count_t offset;
} cursor;

static sf_count_t cursor_length(void *context) {
  const cursor *at = context;
  return at->in->is_file ? (sf_count_t)at->in->size : PIPE_LENGTH;
}

static sf_count_t cursor_tell(void *context) { return ((cursor *)context)->offset; }

static sf_count_t cursor_seek(sf_count_t offset, int whence, void *context) {
  cursor *at = context;
  sf_count_t base = whence == SEEK_CUR ? at->offset : whence == SEEK_END ? cursor_length(at) : 0;
  if (offset < -base || offset > PIPE_LENGTH - base)
    return -1;
  return at->offset = base + offset;
}

static sf_count_t cursor_read(void *bytes, sf_count_t count, void *context) {
  cursor *at = context;
  sf_count_t got = (sf_count_t)stream_peek(at->in, (uint64_t)at->offset, bytes, (size_t)count);
  /* The end of what a pipe can show has to look like the end of the file. */
  at->offset = got < count ? cursor_length(at) : at->offset + got;
  return got;
}

static int describe_samples(layout *form, const SF_INFO *about, const char *name) {
  static const struct {
    int subtype;
    char kind;
    uint8_t bytes;
  } types[] = {{SF_FORMAT_PCM_U8, 'u', 1}, {SF_FORMAT_PCM_16, 'i', 2}, {SF_FORMAT_PCM_24, 'i', 3},
               {SF_FORMAT_PCM_32, 'i', 4}, {SF_FORMAT_FLOAT, 'f', 4},  {SF_FORMAT_DOUBLE, 'f', 8}};
  if (about->channels != 2)
    return fail(STATUS_INPUT, "%s has %d channel%s; an IQ recording has 2", name, about->channels,
                about->channels == 1 ? "" : "s");
  form->info.sample_rate = about->samplerate;
  for (size_t i = 0; i < sizeof types / sizeof types[0]; i++) {
    if (types[i].subtype == (about->format & SF_FORMAT_SUBMASK)) {
      form->type = (datatype){.kind = types[i].kind, .bytes = types[i].bytes};
      return STATUS_OK;
    }
  }
  return fail(STATUS_INPUT, "%s is compressed; only integer and float samples can be read", name);
}

static uint64_t peek_number(stream *in, uint64_t offset, size_t bytes) {
  uint64_t number = 0;
  stream_peek(in, offset, &number, bytes);
  return number;
}

/* Whether the bytes after the data are something else than more samples. */
static bool is_chunk(stream *in, uint64_t offset) {
  uint8_t name[4];
  if (offset + 8 > in->size || stream_peek(in, offset, name, sizeof name) < sizeof name)
    return true;
  for (size_t i = 0; i < sizeof name; i++)
    if (name[i] < ' ' || name[i] > '~')
      return false;
  return peek_number(in, offset + 4, 4) <= in->size - offset - 8;
}

static void find_end(stream *in, layout *form, bool is_rf64) {
  enum { DS64_DATA_SIZE = 28 };
  const uint64_t begin = form->data.begin;
  uint64_t length = is_rf64 ? peek_number(in, DS64_DATA_SIZE, 8) : peek_number(in, begin - 4, 4);
  form->data.end = LAYOUT_OPEN_END;
  if (!in->is_file) {
    /* Programs that write to a pipe put 0, or about 2 or 4 GiB. */
    if (length && length != UNFINISHED_LENGTH && length < 0x7FFF0000)
      form->data.end = begin + length;
    return;
  }
  const uint64_t rest = in->size - begin;
  bool wrapped = !is_rf64 && rest > UINT32_MAX;
  if (length <= rest && (length || !rest) && !wrapped && is_chunk(in, begin + length + length % 2))
    form->data.end = begin + length;
  else
    say("warning: %s has a wrong length field (%llu bytes for %llu); reading to the end of the "
        "file",
        in->name, (unsigned long long)length, (unsigned long long)rest);
}

int wav_read_header(stream *in, layout *form) {
  char start[12] = "";
  stream_peek(in, 0, start, sizeof start);
  bool is_rf64 = !memcmp(start, "RF64", 4);
  if (in->status)
    return in->status;
  if ((!is_rf64 && memcmp(start, "RIFF", 4) != 0) || memcmp(start + 8, "WAVE", 4) != 0)
    return fail(STATUS_INPUT, "%s is not a WAV file: it begins with neither RIFF nor RF64",
                in->name);
  SF_VIRTUAL_IO access = {cursor_length, cursor_seek, cursor_read, NULL, cursor_tell};
  cursor at = {in, 0};
  SF_INFO about = {0};
  SNDFILE *file = sf_open_virtual(&access, SFM_READ, &about, &at);
  if (!file)
    return fail(STATUS_INPUT, "%s has a broken WAV header: %s", in->name, sf_strerror(NULL));
  sf_seek(file, 0, SEEK_SET);
  form->data.begin = (uint64_t)at.offset;
  sf_close(file);
  int status = describe_samples(form, &about, in->name);
  if (!status)
    find_end(in, form, is_rf64);
  return status;
}

static uint8_t *put_number(uint8_t *at, uint64_t number, size_t bytes) {
  return (uint8_t *)memcpy(at, &number, bytes) + bytes;
}

static uint8_t *put_chunk(uint8_t *at, const char name[4], uint64_t length) {
  for (size_t i = 0; i < 4; i++)
    *at++ = (uint8_t)name[i];
  return put_number(at, length, 4);
}

void wav_make_header(uint8_t header[WAV_HEADER_BYTES], uint64_t data_bytes, double sample_rate) {
  enum { SAMPLE_BYTES = 4, PCM = 1, NOMINAL_RATE = 1000000 };
  const uint64_t riff_bytes = data_bytes + WAV_HEADER_BYTES - 8;
  const bool fits = data_bytes <= UINT32_MAX - WAV_HEADER_BYTES;
  const bool is_rf64 = !fits && data_bytes != LAYOUT_OPEN_END;
  const uint64_t rate =
      sample_rate >= 1 ? (uint64_t)llround(fmin(sample_rate, INT32_MAX)) : NOMINAL_RATE;
  uint8_t *at = put_chunk(header, is_rf64 ? "RF64" : "RIFF", fits ? riff_bytes : UINT32_MAX);
  at = put_chunk(at, "WAVE", 0) - 4;
  at = put_chunk(at, is_rf64 ? "ds64" : "JUNK", 28);
  at = put_number(at, is_rf64 ? riff_bytes : 0, 8);
  at = put_number(at, is_rf64 ? data_bytes : 0, 8);
  at = put_number(at, is_rf64 ? data_bytes / SAMPLE_BYTES : 0, 8);
  at = put_number(at, 0, 4);
  at = put_chunk(at, "fmt ", 16);
  at = put_number(at, PCM, 2);
  at = put_number(at, 2, 2);
  at = put_number(at, rate, 4);
  at = put_number(at, rate * SAMPLE_BYTES, 4);
  at = put_number(at, SAMPLE_BYTES, 2);
  at = put_number(at, 16, 2);
  put_chunk(at, "data", fits ? data_bytes : UINT32_MAX);
}
