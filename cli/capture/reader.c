#include "capture/reader.h"

#include "capture/mapping.h"
#include "capture/recorder_name.h"
#include "capture/sha512.h"
#include "capture/sigmf.h"
#include "capture/wav.h"
#include "capture/ziq.h"
#include "common/message.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Holds a sample of every channel in the widest type, and stays in the cache. */
enum { RAW_BYTES = LAYOUT_MAX_CHANNELS * 2 * sizeof(double) };

struct reader {
  stream *in;
  ziq *compressed;
  file_format format;
  layout form;
  mapping map;
  size_t channel, next_gap;
  int status;
  sha512 hash;
  char name[PATH_BYTES];
  uint8_t raw[RAW_BYTES];
};

static int open_layout(reader *input, const char *path) {
  static const datatype raw_types[] = {[FORMAT_CF32] = {.kind = 'f', .bytes = 4},
                                       [FORMAT_CI16] = {.kind = 'i', .bytes = 2},
                                       [FORMAT_CI8] = {.kind = 'i', .bytes = 1},
                                       [FORMAT_CU8] = {.kind = 'u', .bytes = 1},
                                       [FORMAT_CI32] = {.kind = 'i', .bytes = 4}};
  if (input->format == FORMAT_SIGMF)
    return sigmf_open(&input->in, &input->form, path);
  int status = stream_open(&input->in, path);
  if (!status && input->format == FORMAT_WAV)
    return wav_read_header(input->in, &input->form);
  if (!status && input->format == FORMAT_ZIQ)
    return ziq_open(&input->compressed, input->in, &input->form);
  input->form.type = raw_types[input->format <= FORMAT_CI32 ? input->format : FORMAT_UNKNOWN];
  return status;
}

static int open_as(reader **opened, const char *path, file_format format, size_t channel) {
  reader *input = calloc(1, sizeof *input);
  if (!input)
    return fail_memory();
  input->format = format;
  input->channel = channel;
  input->form = (layout){.channels = 1, .data = {0, LAYOUT_OPEN_END}};
  sha512_start(&input->hash);
  int status = make_path(input->name, "%s", strcmp(path, "-") ? path : "standard input");
  if (!status)
    status = open_layout(input, path);
  if (!status && channel >= input->form.channels)
    status = fail(STATUS_INPUT, "%s has no channel %zu: it has %zu, counted from 0", input->name,
                  channel, input->form.channels);
  if (status) {
    reader_close(input);
    return status;
  }
  stream_seek(input->in, input->form.data.begin);
  *opened = input;
  return STATUS_OK;
}

/* A header counts for more than the file's name, and --sample-rate for more than both. */
static void complete_info(capture_info *info, const char *path, const options *given) {
  const recorder_name named = recorder_name_parse(base_name(path));
  if (!isnan(given->sample_rate))
    info->sample_rate = given->sample_rate;
  else if (info->sample_rate == 0)
    info->sample_rate = named.sample_rate;
  if (info->frequency == 0)
    info->frequency = named.frequency;
}

int reader_open(reader **opened, const char *path, const options *given) {
  *opened = NULL;
  file_format format = FORMAT_SIGMF;
  int status = sigmf_member_name(path) ? STATUS_OK : format_choose(&format, given->format, path);
  if (given->takes_samples)
    format = format_as_samples(format, path);
  if (!status)
    status = open_as(opened, path, format, (size_t)given->channel);
  if (!status)
    complete_info(&(*opened)->form.info, path, given);
  return status;
}

int reader_open_bytes(reader **opened, const char *path) {
  *opened = NULL;
  return open_as(opened, path, FORMAT_UNKNOWN, 0);
}

void reader_close(reader *input) {
  if (!input)
    return;
  mapping_close(&input->map);
  ziq_close(input->compressed);
  stream_close(input->in);
  free(input->form.gaps);
  free(input);
}

const char *reader_name(const reader *input) { return input->name; }
file_format reader_format(const reader *input) { return input->format; }
const capture_info *reader_info(const reader *input) { return &input->form.info; }

/* Hashes the bytes that were just read, so that a file comes from the disk only once. A mismatch is
 * only a warning: whether the damage matters is for the decoder to find. */
static void follow_checksum(reader *input) {
  layout *form = &input->form;
  if (!form->sha512[0])
    return;
  const uint64_t end =
      input->in->position < form->data.end ? input->in->position : form->hashed.end;
  uint8_t bytes[1 << 14];
  for (uint64_t at; (at = form->hashed.begin + input->hash.bytes) < end;) {
    size_t got =
        stream_peek(input->in, at, bytes, end - at < sizeof bytes ? end - at : sizeof bytes);
    if (!got)
      return;
    sha512_add(&input->hash, bytes, got);
  }
  if (end < form->hashed.end)
    return;
  char digits[SHA512_DIGITS + 1];
  sha512_finish(&input->hash, digits);
  if (strcasecmp(digits, form->sha512) != 0)
    say("warning: %s does not match its core:sha512 checksum: the data was changed or cut",
        input->name);
  form->sha512[0] = '\0';
}

/* Steps over headers, and returns the number of bytes before the next one or the end. */
static uint64_t run_length(reader *input) {
  const layout *form = &input->form;
  for (; input->next_gap < form->gap_count; input->next_gap++) {
    const extent *gap = &form->gaps[input->next_gap];
    if (input->in->position < gap->begin)
      return gap->begin - input->in->position;
    stream_seek(input->in, gap->end);
  }
  return form->data.end - input->in->position;
}

size_t reader_bytes(reader *input, void *bytes, size_t count) {
  if (input->compressed)
    return ziq_read(input->compressed, bytes, count);
  size_t done = 0;
  while (done < count) {
    uint64_t run = run_length(input);
    size_t wanted = run < count - done ? (size_t)run : count - done;
    size_t got = stream_read(input->in, (uint8_t *)bytes + done, wanted);
    done += got;
    if (!got || got < wanted)
      break;
  }
  follow_checksum(input);
  return done;
}

bool reader_has_integers(const reader *input) { return input->form.type.kind != 'f'; }

bool reader_native_format(const reader *input, gfec_format *format) {
  static const struct {
    char kind;
    uint8_t bytes;
    gfec_format format;
  } types[] = {{'f', 4, GFEC_CF32}, {'i', 2, GFEC_CI16}, {'i', 1, GFEC_CI8}, {'u', 1, GFEC_CU8}};
  const datatype type = input->form.type;
  if (type.is_real || type.big_endian || input->form.channels != 1)
    return false;
  for (size_t i = 0; i < sizeof types / sizeof types[0]; i++)
    if (type.kind == types[i].kind && type.bytes == types[i].bytes) {
      *format = types[i].format;
      return true;
    }
  return false;
}

const void *reader_borrow(reader *input, size_t bytes) {
  if (input->compressed || reader_status(input) || interrupted() || run_length(input) < bytes)
    return NULL;
  const void *borrowed = mapping_find(&input->map, input->in, input->in->position, bytes);
  if (borrowed) {
    stream_seek(input->in, input->in->position + bytes);
    follow_checksum(input);
  }
  return borrowed;
}

void reader_give_back(reader *input, const void *borrowed) {
  mapping_release(&input->map, borrowed);
}

size_t reader_native_samples(reader *input, void *samples, size_t count) {
  const size_t stride = layout_stride(&input->form);
  size_t bytes = reader_bytes(input, samples, count * stride);
  if (bytes % stride && !reader_status(input) && !input->in->abandoned)
    input->status = fail(STATUS_FRAMES, "%s ends inside a sample", input->name);
  return bytes / stride;
}

size_t reader_samples(reader *input, float *samples, size_t count) {
  const datatype type = input->form.type;
  const size_t stride = layout_stride(&input->form), chunk = RAW_BYTES / stride;
  gfec_format native;
  if (reader_native_format(input, &native) && native == GFEC_CF32)
    return reader_native_samples(input, samples, count);
  const uint8_t *first = input->raw + input->channel * datatype_sample_bytes(type);
  size_t done = 0;
  while (done < count) {
    size_t wanted = count - done < chunk ? count - done : chunk;
    size_t got = reader_native_samples(input, input->raw, wanted);
    datatype_to_floats(type, first, stride, got, samples + 2 * done);
    done += got;
    if (got < wanted)
      break;
  }
  return done;
}

int reader_status(const reader *input) { return worst_status(input->status, input->in->status); }

bool reader_can_rewind(const reader *input) { return input->in->is_file; }

uint64_t reader_position(const reader *input) {
  return input->in->position - input->form.data.begin;
}

uint64_t reader_size(const reader *input) {
  const extent data = input->form.data;
  const uint64_t end = data.end < input->in->size ? data.end : input->in->size;
  return end > data.begin ? end - data.begin : 0;
}

void reader_join_channels(reader *input, size_t channels) {
  if (input->form.channels != channels)
    return;
  input->form.channels = 1;
  input->channel = 0;
}

void reader_on_idle(reader *input, bool (*idle)(void *context), void *context) {
  input->in->idle = idle;
  input->in->idle_context = context;
}
