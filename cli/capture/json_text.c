#include "capture/json_text.h"

#include <ctype.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum { ESCAPE_BYTES = 6, INT64_DIGITS = 19 };

/* The UTF-16 code unit of an escape \uXXXX at `at`, or -1. */
static long code_unit(const char *at, const char *end) {
  char digits[5] = "";
  if (end - at < ESCAPE_BYTES || at[0] != '\\' || at[1] != 'u')
    return -1;
  memcpy(digits, at + 2, 4);
  return strspn(digits, "0123456789abcdefABCDEF") == 4 ? strtol(digits, NULL, 16) : -1;
}

/* `at` follows the opening quote. Returns what follows the closing one. */
static char *adapt_string(char *at, char *end) {
  enum { HALF_MASK = 0xFC00, HIGH_HALF = 0xD800, LOW_HALF = 0xDC00 };
  while (at < end && *at != '"') {
    const long unit = code_unit(at, end), half = unit & HALF_MASK;
    if (half == HIGH_HALF && (code_unit(at + ESCAPE_BYTES, end) & HALF_MASK) == LOW_HALF)
      at += ESCAPE_BYTES;
    else if (!unit || half == HIGH_HALF || half == LOW_HALF)
      memcpy(at + 2, (const char[]){'f', 'f', 'f', 'd'}, 4);
    at += *at == '\\' && at + 1 < end ? 2 : 1;
  }
  return at < end ? at + 1 : end;
}

static bool overflows(const char *number, size_t length) {
  json_error_t error;
  json_t *value = json_loadb(number, length, JSON_DECODE_ANY, &error);
  json_decref(value);
  return !value && json_error_code(&error) == json_error_numeric_overflow &&
         (size_t)error.position == length;
}

/* `at` is a number's first digit. Returns what follows the number. */
static char *adapt_number(char *at, const char *end) {
  static const char largest[] = {'1', 'e', '3', '0', '8'};
  size_t length = 0, digits = 0;
  for (; at + length < end && at[length] && strchr("0123456789+-.eE", at[length]); length++)
    digits += isdigit((unsigned char)at[length]) != 0;
  const bool is_integer = digits == length;
  if (length < (is_integer ? INT64_DIGITS : sizeof largest) || !overflows(at, length))
    return at + length;
  if (is_integer) /* its last two digits become an exponent */
    memcpy(at + length - 2, (const char[]){'e', '2'}, 2);
  if (overflows(at, length))
    memcpy(memset(at, ' ', length), largest, sizeof largest);
  return at + length;
}

void json_text_adapt(char *text, size_t bytes) {
  for (char *at = text, *end = text + bytes; at < end;)
    at = *at == '"'                    ? adapt_string(at + 1, end)
         : isdigit((unsigned char)*at) ? adapt_number(at, end)
                                       : at + 1;
}
