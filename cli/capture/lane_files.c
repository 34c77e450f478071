#include "capture/lane_files.h"

#include "common/message.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

static const char *const text_extensions[] = {".txt", ".csv", ".tsv", ".hex", ".mem", ".dat", NULL};
static const char *const companions[] = {".json", ".jsonl", ".pcap", ".pcapng",
                                         ".svg",  ".md",    NULL};
static const char *const waveforms[] = {".trc", ".wfm", ".isf", ".h5", ".wav", ".vcd", NULL};

static bool has_any_extension(const char *path, const char *const *extensions) {
  for (; *extensions; extensions++)
    if (has_extension(path, *extensions))
      return true;
  return false;
}

gfec_stream_format lane_format_of_path(const char *path) {
  static const struct {
    const char *extension;
    gfec_stream_format format;
  } known[] = {
      {".bits", GFEC_STREAM_BITS}, {".lsb", GFEC_STREAM_BITS_LSB}, {".sym", GFEC_STREAM_U8},
      {".u8", GFEC_STREAM_U8},     {".f32", GFEC_STREAM_F32},      {".i16", GFEC_STREAM_I16},
      {".s16", GFEC_STREAM_I16},   {".i8", GFEC_STREAM_I8},        {".s8", GFEC_STREAM_I8}};
  for (size_t i = 0; i < sizeof known / sizeof known[0]; i++)
    if (has_extension(path, known[i].extension))
      return known[i].format;
  return GFEC_STREAM_DEFAULT;
}

static int add_path(lane_paths *list, const char *path) {
  if (list->count == MAX_LANE_FILES)
    return fail(STATUS_INPUT, "a capture has at most %d lanes, and %s is one more", MAX_LANE_FILES,
                path);
  return (list->paths[list->count++] = strdup(path)) ? STATUS_OK : fail_memory();
}

/* Beside binary lanes, text files are taken for notes. */
static int add_folder(lane_paths *list, const char *folder, bool any_name) {
  struct dirent **entries;
  const int count = scandir(folder, &entries, NULL, alphasort);
  if (count < 0)
    return fail(STATUS_INPUT, "cannot list %s: %s", folder, strerror(errno));
  const size_t before = list->count;
  int status = STATUS_OK;
  for (int pass = 0; pass < 2 + any_name && list->count == before; pass++)
    for (int i = 0; i < count && !status; i++) {
      const char *name = entries[i]->d_name;
      const bool wanted = pass == 0                ? lane_format_of_path(name)
                          : pass == 1 && !any_name ? has_any_extension(name, text_extensions)
                                                   : !has_any_extension(name, companions);
      char path[PATH_BYTES];
      if (!wanted || *name == '.')
        continue;
      status = make_path(path, "%s%s%s", folder, has_extension(folder, "/") ? "" : "/", name);
      if (!status && !is_folder(path))
        status = add_path(list, path);
    }
  for (int i = 0; i < count; i++)
    free(entries[i]);
  free((void *)entries);
  return status;
}

int lane_paths_list(lane_paths *list, char *const *inputs, size_t count, bool any_name) {
  int status = STATUS_OK;
  for (size_t i = 0; i < count && !status; i++)
    if (is_folder(inputs[i]))
      status = add_folder(list, inputs[i], any_name);
    else if (has_any_extension(inputs[i], companions))
      say("skipping %s, which is no lane", inputs[i]);
    else
      status = add_path(list, inputs[i]);
  if (!status && !list->count)
    return fail(STATUS_INPUT,
                "%s holds no lanes: their names end in .bits, .lsb, .sym, .f32, .i16, .i8, .txt, "
                ".csv or .hex, or else the mode needs the key format=",
                inputs[0]);
  return status;
}

void lane_paths_free(lane_paths *list) {
  for (size_t i = 0; i < list->count; i++)
    free(list->paths[i]);
}

static int add_lane(lane_files *files, const char *path, lane_file **added) {
  if (files->count == MAX_LANE_FILES)
    return fail(STATUS_INPUT, "a capture has at most %d lanes, and %s brings more", MAX_LANE_FILES,
                path);
  lane_file *lane = *added = calloc(1, sizeof *lane);
  if (!lane)
    return fail_memory();
  files->lanes[files->count++] = lane;
  lane->path = path;
  const int status = stream_open(&lane->in, path);
  if (!status)
    snprintf(lane->name, sizeof lane->name, "%s", lane->in->name);
  return status;
}

/* Each lane of a file reads all of it. */
static int add_text(lane_files *files, const char *path, unsigned reading,
                    gfec_stream_format *format) {
  text_layout layout = {.lanes = 1};
  int status = STATUS_OK;
  for (unsigned column = 0; column < layout.lanes && !status; column++) {
    lane_file *lane;
    status = add_lane(files, path, &lane);
    if (!status)
      status = lane_text_open(&lane->text, lane->in, reading, column, &layout);
    if (!status && layout.lanes > 1 && !lane->in->is_file)
      return fail(STATUS_INPUT, "%s has several lanes, so it must be a file, not a pipe", path);
    if (!status && layout.lanes > 1)
      snprintf(lane->name, sizeof lane->name, "%s, signal %u", path, column + 1);
  }
  *format = layout.has_words ? GFEC_STREAM_BITS_LSB : GFEC_STREAM_F32;
  files->readings = layout.readings > files->readings ? layout.readings : files->readings;
  if (*layout.reading)
    memcpy(files->reading, layout.reading, sizeof files->reading);
  return status;
}

static int add_binary(lane_files *files, const char *path, unsigned reading, bool stated,
                      gfec_stream_format *format) {
  if (!stated && !(*format = lane_format_of_path(path)))
    return fail(
        STATUS_INPUT,
        has_any_extension(path, waveforms)
            ? "%s is an instrument's own file: recover the clock and equalise there, then "
              "export one sample a symbol as CSV or as raw samples"
            : "the name of %s does not give its format: add format=bits, lsb, sym, f32, i16 "
              "or i8 to the mode, or end a text file's name in .txt",
        path);
  if (!stated && (*format == GFEC_STREAM_BITS || *format == GFEC_STREAM_BITS_LSB)) {
    files->readings = files->readings > 2 ? files->readings : 2;
    if (reading % 2) {
      *format = *format == GFEC_STREAM_BITS ? GFEC_STREAM_BITS_LSB : GFEC_STREAM_BITS;
      snprintf(files->reading, sizeof files->reading,
               "bytes with the %s significant bit first, despite their names",
               *format == GFEC_STREAM_BITS ? "most" : "least");
    }
  }
  lane_file *lane;
  return add_lane(files, path, &lane);
}

int lane_files_open(lane_files *files, const lane_paths *list, gfec_stream_format stated,
                    unsigned reading) {
  for (size_t i = 0; i < list->count; i++) {
    const char *path = list->paths[i];
    gfec_stream_format format = stated;
    const int status = !stated && has_any_extension(path, text_extensions)
                           ? add_text(files, path, reading, &format)
                           : add_binary(files, path, reading, stated, &format);
    if (status)
      return status;
    if (i && format != files->format)
      return fail(STATUS_INPUT, "%s and %s differ in format, but the lanes of a capture need one",
                  list->paths[0], path);
    files->format = format;
  }
  for (size_t i = 0; i < files->count; i++)
    if (!files->lanes[i]->in->is_file) /* a pipe can be read only once */
      files->readings = 1;
  return STATUS_OK;
}

/* All lanes pass through one buffer, which stays in the cache. */
int lane_files_push(lane_files *files, size_t index, gfec_stream *receiver, bool *ended) {
  lane_file *lane = files->lanes[index];
  uint8_t piece[LANE_PIECE_BYTES] __attribute__((aligned(64)));
  size_t count, taken;
  *ended = false;
  if (lane->head < lane->tail) {
    gfec_stream_push(receiver, (uint32_t)index, lane->kept + lane->head, lane->tail - lane->head,
                     &taken, NULL);
    lane->head += taken;
    return STATUS_OK;
  }
  int status = STATUS_OK;
  if (lane->text)
    status = lane_text_read(lane->text, piece, sizeof piece, &count);
  else
    count = stream_read(lane->in, piece, sizeof piece);
  gfec_stream_push(receiver, (uint32_t)index, piece, count, &taken, NULL);
  memcpy(lane->kept, piece + taken, count - taken);
  lane->head = 0;
  lane->tail = count - taken;
  if ((*ended = !count))
    gfec_stream_end(receiver, (uint32_t)index);
  return worst_status(status, lane->in->status);
}

void lane_files_close(lane_files *files) {
  for (size_t i = 0; i < files->count; i++) {
    lane_text_close(files->lanes[i]->text);
    stream_close(files->lanes[i]->in);
    free(files->lanes[i]);
  }
  *files = (lane_files){0};
}
