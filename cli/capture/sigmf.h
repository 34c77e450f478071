/* Finds the metadata and the dataset of a SigMF recording: a pair of files, or members of an
 * archive. "X.sigmf/NAME" is the recording NAME in an archive that holds several. */
#ifndef CLI_CAPTURE_SIGMF_H
#define CLI_CAPTURE_SIGMF_H

#include "capture/layout.h"
#include "capture/stream.h"

#define SIGMF_META ".sigmf-meta"
#define SIGMF_DATA ".sigmf-data"
#define SIGMF_ARCHIVE ".sigmf"

/* The other file of a pair, or either file for a name without their extensions. `extension` takes
 * the letter case of the one that it replaces. */
int sigmf_sibling(char *sibling, const char *path, const char *extension);

/* If `path` is "X.sigmf/NAME" for a file X.sigmf, returns NAME. Otherwise NULL. */
const char *sigmf_member_name(const char *path);

/* Calls `found` with a path for sigmf_open and about its size, for each recording in an archive.
 * One that cannot be listed is found as it is, so that opening it tells why. */
int sigmf_list_archive(const char *path,
                       int (*found)(void *context, const char *path, uint64_t bytes),
                       void *context);

/* Opens the file that holds the samples. The caller closes `*data` whatever this returns. */
int sigmf_open(stream **data, layout *form, const char *path);

#endif
