/* Valid JSON that Jansson refuses: \u0000, half of a surrogate pair, and numbers beyond int64 or
 * double. Recorders put such values under keys that gigafec ignores. */
#ifndef CLI_CAPTURE_JSON_TEXT_H
#define CLI_CAPTURE_JSON_TEXT_H

#include <stddef.h>

/* Replaces each in UTF-8 text by the nearest value that Jansson takes, of the same length: U+FFFD,
 * or a real number. Text that is not JSON stays invalid. */
void json_text_adapt(char *text, size_t bytes);

#endif
