#include "capture/format.h"

#include "capture/recorder_name.h"
#include "common/message.h"

#include <errno.h>
#include <stdarg.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

// clang-format off
static const struct {
  const char *extension;
  file_format format;
} extensions[] = {
  {".cf32", FORMAT_CF32}, {".fc32", FORMAT_CF32}, {".c64", FORMAT_CF32}, {".cfile", FORMAT_CF32},
  {".ci16", FORMAT_CI16}, {".cs16", FORMAT_CI16}, {".sc16", FORMAT_CI16}, {".s16", FORMAT_CI16},
  {".ci8", FORMAT_CI8}, {".cs8", FORMAT_CI8}, {".sc8", FORMAT_CI8}, {".s8", FORMAT_CI8},
  {".cu8", FORMAT_CU8},
  {".ci32", FORMAT_CI32}, {".cs32", FORMAT_CI32}, {".sc32", FORMAT_CI32}, {".s32", FORMAT_CI32},
  {".ziq", FORMAT_ZIQ},
  {".sigmf", FORMAT_SIGMF}, {".sigmf-meta", FORMAT_SIGMF}, {".sigmf-data", FORMAT_SIGMF},
  {".wav", FORMAT_WAV}, {".rf64", FORMAT_WAV},
  {".llr8", FORMAT_LLR8}, {".llr32", FORMAT_LLR32}, {".f32", FORMAT_LLR32},
  {".bits", FORMAT_BITS}, {".u8", FORMAT_U8},
};
// clang-format on

bool has_extension(const char *path, const char *extension) {
  size_t length = strlen(path), tail = strlen(extension);
  return length >= tail && !strcasecmp(path + length - tail, extension);
}

file_format format_as_samples(file_format format, const char *path) {
  if (format == FORMAT_LLR32 && has_extension(path, ".f32"))
    return FORMAT_CF32;
  return format == FORMAT_U8 ? FORMAT_CU8 : format;
}

file_format format_of_path(const char *path) {
  const recorder writer = recorder_name_parse(base_name(path)).writer;
  if (writer == RECORDER_GQRX && has_extension(path, ".raw"))
    return FORMAT_CF32;
  for (size_t i = 0; i < sizeof extensions / sizeof extensions[0]; i++)
    if (has_extension(path, extensions[i].extension))
      return writer ? format_as_samples(extensions[i].format, path) : extensions[i].format;
  return FORMAT_UNKNOWN;
}

int format_choose(file_format *format, int stated, const char *path) {
  *format = stated ? (file_format)stated : format_of_path(path);
  if (*format)
    return STATUS_OK;
  return fail(STATUS_INPUT, "the name '%s' does not tell its format: give --format %s", path,
              FORMAT_WORDS);
}

int make_path(char *path, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  int length = vsnprintf(path, PATH_BYTES, format, arguments);
  va_end(arguments);
  if (length < 0 || length >= PATH_BYTES)
    return fail(STATUS_INPUT, "a path is longer than %d bytes: %.100s...", PATH_BYTES - 1, path);
  return STATUS_OK;
}

const char *mode_value(char *value, const char *equals) {
  static const char blanks[] = " \t\r\n";
  const char *start = equals + 1 + strspn(equals + 1, blanks), *end = start + strcspn(start, ",");
  while (end > start && strchr(blanks, end[-1]))
    end--;
  snprintf(value, PATH_BYTES, "%.*s", (int)(end - start), start);
  return end;
}

const char *base_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

int stem_length(const char *path) {
  const char *dot = strrchr(base_name(path), '.');
  return (int)(dot ? (size_t)(dot - path) : strlen(path));
}

bool is_folder(const char *path) {
  struct stat about;
  return strcmp(path, "-") != 0 && !stat(path, &about) && S_ISDIR(about.st_mode);
}

int make_folder(const char *folder, const char *why) {
  char path[PATH_BYTES];
  if (!strcmp(folder, "-"))
    return fail(STATUS_INPUT, "%s, -o must name a folder", why);
  if (make_path(path, "%s/", folder))
    return STATUS_INPUT;
  for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = '\0';
    bool exists = !mkdir(path, 0777) || errno == EEXIST;
    if (!exists)
      return fail(STATUS_OUTPUT, "cannot create the folder %s: %s", path, strerror(errno));
    *slash = '/';
  }
  return is_folder(folder)
             ? STATUS_OK
             : fail(STATUS_INPUT, "%s, -o must name a folder, and %s is a file", why, folder);
}
