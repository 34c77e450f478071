#include "capture/writer.h"

#include "capture/metadata.h"
#include "capture/output.h"
#include "capture/sigmf.h"
#include "capture/tar.h"
#include "capture/wav.h"
#include "common/message.h"

#include <stdlib.h>
#include <string.h>

struct writer {
  output *out;
  output *meta; /* of a SigMF pair, until the first samples */
  file_format format;
  datatype type;
  double sample_rate;
  uint8_t *header; /* what precedes the samples; it is written again when their count is known */
  size_t header_bytes;
  char recording[64]; /* its name inside a SigMF archive */
  void *raw;
  size_t raw_bytes;
  uint64_t components, clipped;
};

static int start_with_header(writer *file, const char *path) {
  int status = output_open(&file->out, path, true);
  return status ? status : output_write_framing(file->out, file->header, file->header_bytes);
}

static int start_wav(writer *file, const char *path) {
  file->header_bytes = WAV_HEADER_BYTES;
  file->header = malloc(file->header_bytes);
  if (!file->header)
    return fail_memory();
  wav_make_header(file->header, LAYOUT_OPEN_END, file->sample_rate);
  return start_with_header(file, path);
}

static void make_member_header(const writer *file, uint8_t *header, const char *extension,
                               uint64_t bytes) {
  char name[sizeof file->recording + sizeof SIGMF_META];
  snprintf(name, sizeof name, "%s%s", file->recording, extension);
  tar_make_header(header, file->recording, name, bytes);
}

static int start_archive(writer *file, const char *path, const char *text) {
  const size_t bytes = strlen(text), stem = (size_t)stem_length(base_name(path));
  if (base_name(path)[0] != '.' && stem < sizeof file->recording)
    memcpy(file->recording, base_name(path), stem);
  else
    snprintf(file->recording, sizeof file->recording, "recording");
  file->header_bytes = TAR_BLOCK + bytes + tar_padding(bytes) + TAR_BLOCK;
  file->header = calloc(file->header_bytes, 1);
  if (!file->header)
    return fail_memory();
  make_member_header(file, file->header, SIGMF_META, bytes);
  memcpy(file->header + TAR_BLOCK, text, bytes + 1);
  make_member_header(file, file->header + file->header_bytes - TAR_BLOCK, SIGMF_DATA, 0);
  return start_with_header(file, path);
}

static int start_pair(writer *file, const char *path, const char *text) {
  char data_path[PATH_BYTES], meta_path[PATH_BYTES];
  if (sigmf_sibling(data_path, path, SIGMF_DATA) || sigmf_sibling(meta_path, path, SIGMF_META))
    return STATUS_INPUT;
  int status = output_open(&file->out, data_path, true);
  if (!status)
    status = output_open(&file->meta, meta_path, false);
  if (!status)
    status = output_write_framing(file->meta, text, strlen(text));
  return status ? status : output_write_framing(file->meta, "\n", 1);
}

static int start_sigmf(writer *file, const char *path, const capture_info *info) {
  if (!strcmp(path, "-"))
    return fail(STATUS_INPUT, "SigMF needs a file name; for a pipe, use a raw format such as cf32");
  char *text = metadata_make(info);
  if (!text)
    return fail_memory();
  int status = has_extension(path, SIGMF_ARCHIVE) ? start_archive(file, path, text)
                                                  : start_pair(file, path, text);
  free(text);
  return status;
}

static int release(writer *file) {
  const int status = worst_status(output_close(file->out), output_close(file->meta));
  free(file->header);
  free(file->raw);
  free(file);
  return status;
}

int writer_open(writer **opened, const char *path, file_format format, const capture_info *info) {
  static const char *const types[] = {
      [FORMAT_CF32] = "cf32", [FORMAT_CI16] = "ci16",  [FORMAT_CI8] = "ci8",
      [FORMAT_CU8] = "cu8",   [FORMAT_SIGMF] = "cf32", [FORMAT_WAV] = "ci16"};
  *opened = NULL;
  if (!format_has_symbols(format))
    return fail(STATUS_INPUT, "%s is not in a format that holds symbols", path);
  if (format_is_only_read(format))
    return fail(STATUS_INPUT, "ci32 and ziq are only read: write %s as cf32 or ci16", path);
  writer *file = calloc(1, sizeof *file);
  if (!file)
    return fail_memory();
  *file = (writer){.format = format, .sample_rate = info->sample_rate};
  datatype_parse(&file->type, types[format]);
  int status = format == FORMAT_SIGMF ? start_sigmf(file, path, info)
               : format == FORMAT_WAV ? start_wav(file, path)
                                      : output_open(&file->out, path, true);
  if (status)
    release(file);
  else
    *opened = file;
  return status;
}

static int write_metadata(writer *file) {
  output_start(file->meta);
  const int status = output_close(file->meta);
  file->meta = NULL;
  return status;
}

int writer_samples(writer *file, const float *samples, size_t count) {
  if (file->meta && count && write_metadata(file))
    return STATUS_OUTPUT;
  const size_t bytes = count * datatype_sample_bytes(file->type);
  if (file->type.kind == 'f')
    return output_write(file->out, samples, bytes);
  if (bytes > file->raw_bytes) {
    free(file->raw);
    file->raw = malloc(bytes);
    file->raw_bytes = file->raw ? bytes : 0;
    if (!file->raw)
      return fail_memory();
  }
  file->clipped += datatype_from_floats(file->type, samples, count, file->raw);
  file->components += 2 * count;
  return output_write(file->out, file->raw, bytes);
}

int writer_flush(writer *file) { return output_flush(file->out); }

/* Also after a full disk, so that the header tells what the file holds. */
static int complete_header(writer *file) {
  static const uint8_t zeros[3 * TAR_BLOCK];
  output_flush(file->out);
  if (!file->header || output_size(file->out) < file->header_bytes)
    return STATUS_OK;
  const uint64_t bytes = output_size(file->out) - file->header_bytes;
  if (file->format == FORMAT_WAV) {
    wav_make_header(file->header, bytes, file->sample_rate);
  } else {
    make_member_header(file, file->header + file->header_bytes - TAR_BLOCK, SIGMF_DATA, bytes);
    output_write_framing(file->out, zeros, tar_padding(bytes) + 2 * TAR_BLOCK);
    output_flush(file->out);
  }
  return output_rewrite_start(file->out, file->header, file->header_bytes);
}

int writer_close(writer *file) {
  if (!file)
    return STATUS_OK;
  const int status = complete_header(file);
  if (file->clipped)
    say("warning: %.3g %% of the values were clipped to the range of the output format",
        100 * (double)file->clipped / (double)file->components);
  return worst_status(status, release(file));
}
