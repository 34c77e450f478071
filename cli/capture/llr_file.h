/* Writes the library's int8 LLRs as llr8 or llr32. */
#ifndef CLI_CAPTURE_LLR_FILE_H
#define CLI_CAPTURE_LLR_FILE_H

#include "capture/output.h"

/* The int8 LLR written for a bit: confident, with room for noise to be added. */
enum { CLEAN_LLR = 40 };

/* Zeroed, it stands for no file. */
typedef struct llr_file {
  output *file;
  bool has_floats, inverts;
  void *converted;
  size_t capacity; /* of `converted`, in LLRs */
} llr_file;

int llr_file_open(llr_file *out, const char *path, bool has_floats, bool inverts);

/* Writes a frame as one unit (see output_write). No LLR may be -128. */
int llr_file_write(llr_file *out, const int8_t *llrs, size_t count);

int llr_file_close(llr_file *out);

#endif
