/* The files of one capture of serial lanes: one per lane, or text with a lane in each column. */
#ifndef CLI_CAPTURE_LANE_FILES_H
#define CLI_CAPTURE_LANE_FILES_H

#include "capture/lane_text.h"

#include <gigafec/stream.h>

enum { MAX_LANE_FILES = 64, LANE_PIECE_BYTES = 1 << 15 };

/* Starts zeroed. */
typedef struct lane_paths {
  size_t count;
  char *paths[MAX_LANE_FILES];
} lane_paths;

/* Expands folders. Files that accompany a capture, such as .json and .pcap, are left out. With
 * `any_name`, a folder's files need no known extension. Call lane_paths_free whatever it returns.
 */
int lane_paths_list(lane_paths *list, char *const *inputs, size_t count, bool any_name);
void lane_paths_free(lane_paths *list);

/* GFEC_STREAM_DEFAULT if the extension names no binary format. */
gfec_stream_format lane_format_of_path(const char *path);

typedef struct lane_file {
  char name[PATH_BYTES + 32]; /* for messages, with the column if the file has several */
  const char *path;
  stream *in;
  lane_text *text;
  size_t head, tail; /* the part of `kept` that was read but not yet taken */
  uint8_t kept[LANE_PIECE_BYTES];
} lane_file;

/* Starts zeroed. A file's name or text may leave several readings, such as the two bit orders. */
typedef struct lane_files {
  size_t count;
  lane_file *lanes[MAX_LANE_FILES];
  gfec_stream_format format;
  unsigned readings;
  char reading[96]; /* this one in words, if it is worth telling */
} lane_files;

/* `stated` is the format of all files, or GFEC_STREAM_DEFAULT to go by their names. Call
 * lane_files_close whatever it returns. */
int lane_files_open(lane_files *files, const lane_paths *list, gfec_stream_format stated,
                    unsigned reading);

/* Pushes the next piece of lane `index` into a receiver, or ends that lane and sets *ended. */
int lane_files_push(lane_files *files, size_t index, gfec_stream *receiver, bool *ended);

void lane_files_close(lane_files *files);

#endif
