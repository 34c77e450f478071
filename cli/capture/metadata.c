#include "capture/metadata.h"

#include "capture/json_text.h"
#include "capture/sha512.h"
#include "common/message.h"

#include <iconv.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MODE_KEY "gigafec:mode"

struct metadata {
  const char *name;
  json_t *root, *global, *captures;
};

/* ---- Text ---- */

/* JSON begins with an ASCII character, so a zero byte tells UTF-16 without a byte-order mark. */
static const char *utf16_order(const char *text, size_t bytes) {
  if (bytes < 2)
    return NULL;
  if (!memcmp(text, "\xFF\xFE", 2) || (text[0] && !text[1]))
    return "UTF-16LE";
  return !memcmp(text, "\xFE\xFF", 2) || (!text[0] && text[1]) ? "UTF-16BE" : NULL;
}

static int load_utf8(metadata *meta, char *text, size_t bytes) {
  size_t mark = bytes >= 3 && !memcmp(text, "\xEF\xBB\xBF", 3) ? 3 : 0;
  json_text_adapt(text, bytes);
  json_error_t error;
  meta->root = json_loadb(text + mark, bytes - mark, 0, &error);
  if (meta->root)
    return STATUS_OK;
  bool is_encoding = json_error_code(&error) == json_error_invalid_utf8;
  return fail(STATUS_INPUT, "%s, line %d: %s: %s", meta->name, error.line,
              is_encoding ? "neither UTF-8 nor UTF-16" : "not valid JSON", error.text);
}

static int load_utf16(metadata *meta, const char *order, char *text, size_t bytes) {
  size_t room = 2 * bytes;
  char *utf8 = malloc(room), *end = utf8, *rest = text;
  if (!utf8)
    return fail_memory();
  iconv_t converter = iconv_open("UTF-8", order);
  bool converted = (intptr_t)converter != -1;
  if (converted) {
    converted = iconv(converter, &rest, &bytes, &end, &room) != (size_t)-1;
    iconv_close(converter);
  }
  int status = converted ? load_utf8(meta, utf8, (size_t)(end - utf8))
                         : fail(STATUS_INPUT, "%s cannot be read as %s: save it as UTF-8",
                                meta->name, order);
  free(utf8);
  return status;
}

/* ---- Values. One that is absent or null leaves the default in place. ---- */

static json_t *member(const json_t *object, const char *key) {
  json_t *value = json_object_get(object, key);
  return json_is_null(value) ? NULL : value;
}

static int get_whole(const metadata *meta, const json_t *object, const char *key, uint64_t *whole) {
  const json_t *value = member(object, key);
  if (!value)
    return STATUS_OK;
  double real = json_number_value(value);
  if (!json_is_number(value) || real < 0 || real > 0x1p63 || real != floor(real))
    return fail(STATUS_INPUT, "%s: %s must be a whole number, 0 or more", meta->name, key);
  *whole = json_is_integer(value) ? (uint64_t)json_integer_value(value) : (uint64_t)real;
  return STATUS_OK;
}

static int get_real(const metadata *meta, const json_t *object, const char *key, double min,
                    double max, double *real) {
  const json_t *value = member(object, key);
  if (!value)
    return STATUS_OK;
  *real = json_number_value(value);
  if (!json_is_number(value) || *real < min || *real > max)
    return fail(STATUS_INPUT, "%s: %s must be a number from %g to %g", meta->name, key, min, max);
  return STATUS_OK;
}

static int get_text(const metadata *meta, const char *key, char *text, size_t size) {
  const json_t *value = member(meta->global, key);
  if (!value)
    return STATUS_OK;
  if (!json_is_string(value) || json_string_length(value) >= size)
    return fail(STATUS_INPUT, "%s: %s must be a text of at most %zu bytes", meta->name, key,
                size - 1);
  memcpy(text, json_string_value(value), json_string_length(value) + 1);
  return STATUS_OK;
}

/* ---- The global object ---- */

static int read_datatype(const metadata *meta, layout *form) {
  const char *text = json_string_value(member(meta->global, "core:datatype"));
  if (!text)
    return fail(STATUS_INPUT, "%s has no core:datatype", meta->name);
  if (!datatype_parse(&form->type, text))
    return fail(STATUS_INPUT, "%s: '%.80s' is not a core datatype of SigMF", meta->name, text);
  if (form->type.bytes > 1 && !strchr(text, '_'))
    say("warning: %s: the datatype %s has no byte order; taking it as %s_le", meta->name, text,
        text);
  uint64_t channels = 1;
  if (get_whole(meta, meta->global, "core:num_channels", &channels))
    return STATUS_INPUT;
  if (!channels || channels > LAYOUT_MAX_CHANNELS)
    return fail(STATUS_INPUT, "%s: core:num_channels must be from 1 to %d", meta->name,
                LAYOUT_MAX_CHANNELS);
  form->channels = (size_t)channels;
  return STATUS_OK;
}

static int check_extensions(const metadata *meta) {
  char missing[512] = "";
  size_t index, used = 0;
  const json_t *extension;
  json_array_foreach(member(meta->global, "core:extensions"), index, extension) {
    const char *name = json_string_value(member(extension, "name"));
    if (name && json_is_false(member(extension, "optional")) && strcmp(name, "gigafec") != 0 &&
        strcmp(name, "dvbs2") != 0 && used < sizeof missing)
      used += (size_t)snprintf(missing + used, sizeof missing - used, "%s'%.80s'", used ? ", " : "",
                               name);
  }
  return used ? fail(STATUS_INPUT, "%s has mandatory extensions that gigafec lacks: %s", meta->name,
                     missing)
              : STATUS_OK;
}

static int read_info(const metadata *meta, capture_info *info) {
  const json_t *global = meta->global, *first = json_array_get(meta->captures, 0);
  double gold_code = 0;
  if (get_real(meta, global, "core:sample_rate", 0, 1e12, &info->sample_rate) ||
      get_real(meta, first, "core:frequency", -1e15, 1e15, &info->frequency) ||
      get_real(meta, global, "dvbs2:symbol_rate", 0, 1e12, &info->symbol_rate) ||
      get_real(meta, global, "dvbs2:rolloff", 0, 1, &info->rolloff) ||
      get_real(meta, global, "dvbs2:gold_code", 0, 262141, &gold_code))
    return STATUS_INPUT;
  info->gold_code = (uint32_t)gold_code;
  if (info->symbol_rate > 0)
    snprintf(info->mode, sizeof info->mode, "s2-pl");
  return get_text(meta, MODE_KEY, info->mode, sizeof info->mode);
}

static int check_dataset(const metadata *meta, layout *form) {
  const char *dataset = metadata_dataset(meta);
  if (member(meta->global, "core:dataset") && (!dataset || !*dataset || strpbrk(dataset, "/\\")))
    return fail(STATUS_INPUT, "%s: core:dataset must be a file name without a folder", meta->name);
  if (!dataset && json_is_true(member(meta->global, "core:metadata_only")))
    return fail(STATUS_INPUT, "%s has no samples: it is marked core:metadata_only", meta->name);
  return get_text(meta, "core:sha512", form->sha512, SHA512_DIGITS + 1);
}

static int read_global(metadata *meta, layout *form) {
  meta->global = member(meta->root, "global");
  meta->captures = member(meta->root, "captures");
  if (!json_is_object(meta->global))
    return fail(STATUS_INPUT, "%s is not SigMF metadata: it has no 'global' object", meta->name);
  if (meta->captures && !json_is_array(meta->captures))
    return fail(STATUS_INPUT, "%s: 'captures' must be an array", meta->name);
  /* Any version will do: real files have "0.0.2" and "v1.0.0". */
  if (!json_is_string(member(meta->global, "core:version")))
    return fail(STATUS_INPUT, "%s has no core:version", meta->name);
  int status = read_datatype(meta, form);
  status = worst_status(status, check_extensions(meta));
  if (!status)
    status = read_info(meta, &form->info);
  return status ? status : check_dataset(meta, form);
}

int metadata_parse(metadata **parsed, const char *name, char *text, size_t bytes, layout *form) {
  metadata *meta = *parsed = calloc(1, sizeof *meta);
  if (!meta)
    return fail_memory();
  meta->name = name;
  const char *order = utf16_order(text, bytes);
  int status = order ? load_utf16(meta, order, text, bytes) : load_utf8(meta, text, bytes);
  return status ? status : read_global(meta, form);
}

void metadata_free(metadata *meta) {
  if (meta)
    json_decref(meta->root);
  free(meta);
}

const char *metadata_dataset(const metadata *meta) {
  return json_string_value(member(meta->global, "core:dataset"));
}

/* ---- Capture segments ---- */

typedef struct segment {
  uint64_t start, global_index, header_bytes;
} segment;

static int read_segment(const metadata *meta, size_t index, segment *read) {
  const json_t *capture = json_array_get(meta->captures, index);
  uint64_t previous = read->start;
  read->header_bytes = 0;
  if (get_whole(meta, capture, "core:sample_start", &read->start) ||
      get_whole(meta, capture, "core:header_bytes", &read->header_bytes))
    return STATUS_INPUT;
  if (read->start < previous)
    return fail(STATUS_INPUT, "%s: the captures are not in the order of their core:sample_start",
                meta->name);
  read->global_index = read->start;
  return get_whole(meta, capture, "core:global_index", &read->global_index);
}

/* `offset` is the index of the dataset's first sample. Segments beyond the data are ignored. */
static int place_segments(const metadata *meta, uint64_t offset, layout *form) {
  const uint64_t stride = layout_stride(form);
  uint64_t origin = form->data.begin, lead = 0, jumps = 0;
  segment next = {0};
  for (size_t i = 0; i < json_array_size(meta->captures); i++) {
    if (read_segment(meta, i, &next))
      return STATUS_INPUT;
    if (!i && next.start < offset)
      offset = 0;
    if (next.start - offset >= (form->data.end - origin + stride - 1) / stride)
      break;
    uint64_t begin = origin + (next.start - offset) * stride, room = form->data.end - begin;
    uint64_t header = next.header_bytes < room ? next.header_bytes : room;
    if (!i)
      form->data.begin = begin + header;
    else if (header)
      form->gaps[form->gap_count++] = (extent){begin, begin + header};
    if (!i && begin > origin)
      say("%s: skipping %llu samples before the first capture", meta->name,
          (unsigned long long)(next.start - offset));
    origin += header;
    jumps += i && next.global_index - next.start != lead;
    lead = next.global_index - next.start;
  }
  if (jumps)
    say("warning: %s: the recorder lost samples in %llu place%s (core:global_index)", meta->name,
        (unsigned long long)jumps, jumps == 1 ? "" : "s");
  return STATUS_OK;
}

int metadata_place(const metadata *meta, extent dataset, layout *form) {
  uint64_t offset = 0, trailing = 0;
  if (get_whole(meta, meta->global, "core:offset", &offset) ||
      get_whole(meta, meta->global, "core:trailing_bytes", &trailing))
    return STATUS_INPUT;
  if (trailing > dataset.end - dataset.begin)
    return fail(STATUS_INPUT, "%s: core:trailing_bytes is more than the dataset holds", meta->name);
  form->hashed = dataset;
  form->data = (extent){dataset.begin, dataset.end - trailing};
  form->gaps = calloc(json_array_size(meta->captures) + 1, sizeof *form->gaps);
  return form->gaps ? place_segments(meta, offset, form) : fail_memory();
}

/* ---- Writing ---- */

char *metadata_make(const capture_info *info) {
  json_t *global = json_pack("{ssssso}", "core:datatype", "cf32_le", "core:version", "1.2.5",
                             "core:recorder", json_sprintf("gigafec %s", gfec_version()));
  json_t *capture = json_pack("{si}", "core:sample_start", 0);
  if (info->sample_rate >= 1)
    json_object_set_new(global, "core:sample_rate", json_real(fmin(info->sample_rate, 1e12)));
  if (info->frequency != 0)
    json_object_set_new(capture, "core:frequency", json_real(info->frequency));
  if (info->mode[0] && !json_object_set_new(global, MODE_KEY, json_string(info->mode)))
    json_object_set_new(
        global, "core:extensions",
        json_pack("[{sssssb}]", "name", "gigafec", "version", "1.0.0", "optional", 1));
  json_t *root = json_pack("{sos[o]s[]}", "global", global, "captures", capture, "annotations");
  char *text = json_dumps(root, JSON_INDENT(2));
  json_decref(root);
  return text;
}
