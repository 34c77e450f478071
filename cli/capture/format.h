/* The file formats of symbols, LLRs and codewords, and their extensions. */
#ifndef CLI_CAPTURE_FORMAT_H
#define CLI_CAPTURE_FORMAT_H

#include "common/options.h"

enum { PATH_BYTES = 4096, MODE_BYTES = 1024 };

/* A recording's metadata. What it lacks is zero or empty. */
typedef struct capture_info {
  char mode[MODE_BYTES];
  double sample_rate, frequency; /* Hz */
  double symbol_rate, rolloff;   /* from the dvbs2 extension of SigMF; only read */
  uint32_t gold_code;            /* the same */
} capture_info;

/* `extension` includes its dot; letter case is free. */
bool has_extension(const char *path, const char *extension);

/* To recorders, .f32 and u8 are I/Q samples, not LLRs and bits. */
file_format format_as_samples(file_format format, const char *path);

/* By the extension, and by a recorder's name. FORMAT_UNKNOWN if neither tells. */
file_format format_of_path(const char *path);

/* `stated` unless that is 0, else the extension's format. An unknown extension is refused. */
int format_choose(file_format *format, int stated, const char *path);

static inline bool format_has_symbols(file_format format) {
  return format >= FORMAT_CF32 && format <= FORMAT_WAV;
}

static inline bool format_is_only_read(file_format format) {
  return format == FORMAT_CI32 || format == FORMAT_ZIQ;
}

/* The bytes of one symbol in a format of the library; 0 for bits and LLRs. */
static inline size_t symbol_bytes(gfec_format format) {
  return format == GFEC_CF32                        ? 8
         : format == GFEC_CI16                      ? 4
         : format == GFEC_CI8 || format == GFEC_CU8 ? 2
                                                    : 0;
}

/* Formats a path into PATH_BYTES bytes, or refuses one that is too long. */
int make_path(char *path, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Copies the value that follows `equals`, an '=' in a mode, into PATH_BYTES bytes, without the
 * blanks around it. Returns the value's end in the mode. */
const char *mode_value(char *value, const char *equals);

bool is_folder(const char *path);

/* Creates the folder that -o names, with its parents. `why` begins the message if it is no folder.
 */
int make_folder(const char *folder, const char *why);

/* The part after the last slash. */
const char *base_name(const char *path);

/* The length of a path without its last extension, for "%.*s". */
int stem_length(const char *path);

#endif
