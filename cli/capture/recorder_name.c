#include "capture/recorder_name.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

enum { MAX_DIGITS = 12 };

/* Reads a whole number and the word after it, and moves *text past both. */
static bool read_field(const char **text, double *number, const char *word) {
  const size_t digits = strspn(*text, "0123456789");
  if (!digits || digits > MAX_DIGITS || strncasecmp(*text + digits, word, strlen(word)) != 0)
    return false;
  *number = 0;
  for (size_t i = 0; i < digits; i++)
    *number = 10 * *number + ((*text)[i] - '0');
  *text += digits + strlen(word);
  return true;
}

static bool is_gqrx(const char *text, recorder_name *found) {
  static const char prefix[] = "gqrx_";
  double date, time;
  if (strncasecmp(text, prefix, strlen(prefix)) != 0)
    return false;
  text += strlen(prefix);
  return read_field(&text, &date, "_") && read_field(&text, &time, "_") &&
         read_field(&text, &found->frequency, "_") && read_field(&text, &found->sample_rate, "_fc");
}

static bool is_satdump(const char *text, recorder_name *found) {
  return read_field(&text, &found->sample_rate, "SPS_") &&
         read_field(&text, &found->frequency, "Hz");
}

recorder_name recorder_name_parse(const char *name) {
  for (const char *text = name; *text; text++) {
    /* A rate is not the tail of a longer number, such as 2.4 or 2e6. */
    const bool begins_word =
        text == name || !(isalnum((unsigned char)text[-1]) || strchr(".,+", text[-1]));
    recorder_name found = {0};
    found.writer = is_gqrx(text, &found)                     ? RECORDER_GQRX
                   : begins_word && is_satdump(text, &found) ? RECORDER_SATDUMP
                                                             : RECORDER_NONE;
    if (found.writer)
      return found;
  }
  return (recorder_name){0};
}
