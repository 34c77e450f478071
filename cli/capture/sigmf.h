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

/* Opens the file that holds the samples. The caller closes `*data` whatever this returns. */
int sigmf_open(stream **data, layout *form, const char *path);

#endif
