#include "commands/commands.h"
#include "common/message.h"

#include <ctype.h>
#include <gigafec/stream.h>

static int folded(char letter) { return letter == '/' ? '_' : tolower((unsigned char)letter); }

static bool contains(const char *name, const char *word) {
  for (; *name; name++) {
    size_t i = 0;
    while (word[i] && folded(name[i]) == folded(word[i]))
      i++;
    if (!word[i])
      return true;
  }
  return false;
}

static void print_mode(const char *name) {
  gfec_mode *mode;
  if (gfec_mode_create(&mode, name, NULL)) {
    puts(name); /* an example that names a file has no sizes of its own */
    return;
  }
  size_t payload = gfec_mode_size(mode, GFEC_PAYLOAD_BITS);
  size_t coded = gfec_mode_size(mode, GFEC_CODED_BITS);
  printf("%-44s %6.3f %8zu %8zu %8zu\n", name, (double)payload / (double)coded, payload, coded,
         gfec_mode_size(mode, GFEC_SYMBOLS));
  gfec_mode_destroy(mode);
}

static void print_stream(const char *name) {
  gfec_stream *stream;
  gfec_stream_create(&stream, name, GFEC_DESCRIPTION, NULL, NULL);
  const char *summary = gfec_stream_value(stream, "summary");
  printf("%-44s %s\n", name, summary ? summary : "");
  gfec_stream_destroy(stream);
}

int run_list(const options *given) {
  const char *word = given->operand_count ? given->operands[0] : "";
  size_t found = 0;
  for (size_t i = 0; gfec_mode_list(i) && !interrupted() && !ferror(stdout); i++) {
    if (!contains(gfec_mode_list(i), word))
      continue;
    if (!found++)
      printf("%-44s %6s %8s %8s %8s\n", "mode", "rate", "payload", "coded", "symbols");
    print_mode(gfec_mode_list(i));
  }
  for (size_t i = 0; gfec_stream_list(i); i++)
    if (contains(gfec_stream_list(i), word)) {
      print_stream(gfec_stream_list(i));
      found++;
    }
  return found ? STATUS_OK : fail(STATUS_INPUT, "no mode has '%s' in its name", word);
}
