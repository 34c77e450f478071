#include "capture/tar.h"

#include "common/message.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct tar_header {
  char name[100], mode[8], owner[8], group[8], size[12], time[12], checksum[8], type;
  char link[100], magic[6], version[2], owner_name[32], group_name[32], device[16];
  char prefix[155], unused[12];
} tar_header;
_Static_assert(sizeof(tar_header) == TAR_BLOCK, "the ustar header of POSIX.1");

/* Octal digits; or, after a first byte of 0x80, a big-endian number. */
static uint64_t read_number(const char *field, size_t bytes) {
  uint64_t number = 0;
  if ((uint8_t)field[0] == 0x80) {
    for (size_t i = 1; i < bytes; i++)
      number = number >> 56 ? UINT64_MAX : number << 8 | (uint8_t)field[i];
    return number;
  }
  char digits[16] = "";
  memcpy(digits, field, bytes);
  return strtoull(digits, NULL, 8);
}

static unsigned checksum(tar_header header) {
  memset(header.checksum, ' ', sizeof header.checksum);
  unsigned sum = 0;
  for (size_t i = 0; i < sizeof header; i++)
    sum += ((const uint8_t *)&header)[i];
  return sum;
}

/* A pax header ('x') holds records "LENGTH key=value\n"; a GNU one ('L') holds only a name. Both
 * describe the member that follows. */
static void read_extension(stream *in, char type, tar_member *member, uint64_t *size) {
  char text[2 * PATH_BYTES];
  uint64_t length = member->bytes.end - member->bytes.begin;
  length =
      stream_peek(in, member->bytes.begin, text, length < sizeof text ? length : sizeof text - 1);
  text[length] = '\0';
  if (type == 'L') {
    snprintf(member->name, PATH_BYTES, "%.*s", PATH_BYTES - 1, text);
    return;
  }
  for (char *record = text, *key; record < text + length;) {
    unsigned long long bytes = strtoull(record, &key, 10);
    if (!bytes || bytes > (size_t)(text + length - record))
      return;
    record += bytes;
    record[-1] = '\0';
    if (!strncmp(key, " path=", 6))
      snprintf(member->name, PATH_BYTES, "%s", key + 6);
    else if (!strncmp(key, " size=", 6))
      *size = strtoull(key + 6, NULL, 10);
  }
}

static bool refuse(const stream *in, tar_member *member, const char *reason) {
  member->status = in->status ? in->status : fail(STATUS_INPUT, "%s %s", in->name, reason);
  return false;
}

/* Reads the header after the member, and makes its content the member's. */
static bool read_header(stream *in, tar_member *member, tar_header *header, uint64_t size) {
  static const tar_header end_mark;
  const uint64_t offset = member->bytes.end + tar_padding(member->bytes.end);
  size_t got = stream_peek(in, offset, header, TAR_BLOCK);
  if (offset && !in->status && (got < TAR_BLOCK || !memcmp(header, &end_mark, TAR_BLOCK)))
    return false;
  if (got < TAR_BLOCK || checksum(*header) != read_number(header->checksum, 8))
    return refuse(in, member,
                  offset ? "has a damaged tar header"
                         : "is not a tar archive; if it is compressed, unpack it first");
  if (++member->headers > TAR_MAX_HEADERS)
    return refuse(in, member, "has more than 10000 entries, which is the limit");
  if (size == UINT64_MAX)
    size = read_number(header->size, sizeof header->size);
  if (offset + TAR_BLOCK > in->size || size > in->size - offset - TAR_BLOCK)
    return refuse(in, member, "is cut short: it ends inside a member");
  member->bytes = (extent){offset + TAR_BLOCK, offset + TAR_BLOCK + size};
  return true;
}

bool tar_next(stream *in, tar_member *member) {
  tar_header header;
  uint64_t size = UINT64_MAX;
  member->name[0] = '\0';
  while (read_header(in, member, &header, size)) {
    size = UINT64_MAX;
    if (header.type == 'x' || header.type == 'L') {
      read_extension(in, header.type, member, &size);
    } else if (header.type && header.type != '0') {
      member->name[0] = '\0';
    } else {
      bool has_prefix = header.prefix[0] && !memcmp(header.magic, "ustar", sizeof header.magic);
      if (!member->name[0])
        snprintf(member->name, PATH_BYTES, "%.*s%s%.100s", has_prefix ? 155 : 0, header.prefix,
                 has_prefix ? "/" : "", header.name);
      return true;
    }
  }
  return false;
}

void tar_make_header(uint8_t header[TAR_BLOCK], const char *folder, const char *name,
                     uint64_t bytes) {
  tar_header made = {.mode = "0000644",
                     .owner = "0000000",
                     .group = "0000000",
                     .type = '0',
                     .magic = "ustar",
                     .version = {'0', '0'}};
  const uint64_t max_octal = 077777777777;
  snprintf(made.name, sizeof made.name, "%.99s", name);
  snprintf(made.prefix, sizeof made.prefix, "%.99s", folder);
  snprintf(made.time, sizeof made.time, "%011llo", (unsigned long long)(time(NULL) & max_octal));
  if (bytes <= max_octal) {
    snprintf(made.size, sizeof made.size, "%011llo", (unsigned long long)bytes);
  } else {
    made.size[0] = (char)0x80;
    for (size_t i = 0; i < sizeof bytes; i++)
      made.size[sizeof made.size - 1 - i] = (char)(bytes >> 8 * i);
  }
  snprintf(made.checksum, sizeof made.checksum, "%06o", checksum(made) & 0777777);
  memcpy(header, &made, TAR_BLOCK);
}
