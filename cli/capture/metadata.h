/* The JSON of a SigMF recording (SigMF 1.2.5), with the extensions "dvbs2" and "gigafec". */
#ifndef CLI_CAPTURE_METADATA_H
#define CLI_CAPTURE_METADATA_H

#include "capture/layout.h"

enum { METADATA_MAX_BYTES = 32 << 20 };

typedef struct metadata metadata;

/* Takes UTF-8 or UTF-16, which it may change, and fills in all of `form` but its extents. `name` is
 * for messages, and must outlive the result. Call metadata_free whatever it returns. */
int metadata_parse(metadata **parsed, const char *name, char *text, size_t bytes, layout *form);
void metadata_free(metadata *meta);

/* The file name that core:dataset gives, or NULL. */
const char *metadata_dataset(const metadata *meta);

/* Fills in the extents of `form` for a dataset that lies at `dataset` in its file. */
int metadata_place(const metadata *meta, extent dataset, layout *form);

/* The text for a cf32 recording, to be freed with free. NULL if memory ran out. */
char *metadata_make(const capture_info *info);

#endif
