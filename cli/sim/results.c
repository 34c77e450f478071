#include "sim/results.h"

#include "common/message.h"
#include "sim/link.h"

#include <jansson.h>
#include <math.h>

enum { NAME_BYTES = 4096, ROW_BYTES = 160, DIGITS = JSON_REAL_PRECISION(10) };

rates rates_of(const error_counts *counts) {
  const double z = 1.959963985, n = (double)counts->frames, errors = (double)counts->frame_errors;
  double centre = (errors + z * z / 2) / (n + z * z);
  double half_width = z * sqrt(errors * (n - errors) / n + z * z / 4) / (n + z * z);
  return (rates){.fer = errors / n,
                 .ber = (double)counts->bit_errors / (double)counts->bits,
                 .mean_iterations = (double)counts->iterations / n,
                 .goodput = (double)counts->goodput / GOODPUT_UNITS / n,
                 .fer_low = errors > 0 ? centre - half_width : 0,
                 .fer_high = errors < n ? centre + half_width : 1};
}

static double codeword_loss(const error_counts *counts) {
  return (double)counts->uncorrectable / fmax((double)counts->codewords, 1);
}

static void format_row(char *row, const point *at) {
  rates rate = rates_of(&at->counts);
  char input_ber[16] = "";
  if (at->has_input_ber)
    snprintf(input_ber, sizeof input_ber, " %10.3e", at->input_ber);
  int length = snprintf(row, ROW_BYTES, "%7.3f%s %7.3f %10llu %7llu  %.2e  %.1e..%.1e  %.2e %6.2f",
                        at->esn0_db, input_ber, at->ebn0_db, (unsigned long long)at->counts.frames,
                        (unsigned long long)at->counts.frame_errors, rate.fer, rate.fer_low,
                        rate.fer_high, rate.ber, rate.mean_iterations);
  if (at->has_goodput && length < ROW_BYTES)
    snprintf(row + length, ROW_BYTES - (size_t)length, " %9.3f", rate.goodput);
  if (at->has_codewords && length < ROW_BYTES)
    snprintf(row + length, ROW_BYTES - (size_t)length, " %10llu  %.2e",
             (unsigned long long)at->counts.codewords, codeword_loss(&at->counts));
}

void results_progress(const point *partial) {
  char row[ROW_BYTES];
  format_row(row, partial);
  show_progress("%s", row);
}

static void print_row(const point *at, const char *mode, const point *previous) {
  if (!previous || previous->mode != at->mode)
    printf("%s%s, %s\n  Es/N0%s   Eb/N0     frames  errors       FER     95 %% interval       BER  "
           "iter.%s\n",
           previous ? "\n" : "", mode, at->channel, at->has_input_ber ? "  input BER" : "",
           at->has_goodput     ? "  bit/s/Hz"
           : at->has_codewords ? "  codewords       CER"
                               : "");
  char row[ROW_BYTES];
  format_row(row, at);
  puts(row);
}

static json_t *record_of(const point *at, const char *mode) {
  const error_counts *counts = &at->counts;
  rates rate = rates_of(counts);
  json_t *record = json_pack(
      "{ss sf sf sI sI sI sI sf sf sf sf sf}", "mode", mode, "esn0_db", at->esn0_db, "ebn0_db",
      at->ebn0_db, "frames", (json_int_t)counts->frames, "frame_errors",
      (json_int_t)counts->frame_errors, "undetected_errors", (json_int_t)counts->undetected_errors,
      "bit_errors", (json_int_t)counts->bit_errors, "fer", rate.fer, "fer_low", rate.fer_low,
      "fer_high", rate.fer_high, "ber", rate.ber, "mean_iterations", rate.mean_iterations);
  if (record && at->has_input_ber)
    json_object_set_new(record, "input_ber", json_real(at->input_ber));
  if (record && at->has_codewords) {
    json_object_set_new(record, "codewords", json_integer((json_int_t)counts->codewords));
    json_object_set_new(record, "uncorrectable", json_integer((json_int_t)counts->uncorrectable));
    json_object_set_new(record, "cer", json_real(codeword_loss(counts)));
  }
  if (record && at->has_goodput)
    json_object_set_new(record, "goodput", json_real(rate.goodput));
  return record;
}

/* RFC 4180: a mode's name may hold commas and quotes. */
static void print_quoted(const char *text) {
  putchar('"');
  for (; *text; text++)
    printf(*text == '"' ? "\"%c" : "%c", *text);
  putchar('"');
}

static void print_csv_line(json_t *record, bool header) {
  const char *key, *separator = "";
  json_t *value;
  json_object_foreach(record, key, value) {
    printf("%s", separator);
    separator = ",";
    if (header)
      printf("%s", key);
    else if (json_is_string(value))
      print_quoted(json_string_value(value));
    else if (!json_is_null(value))
      json_dumpf(value, stdout, JSON_ENCODE_ANY | DIGITS);
  }
  putchar('\n');
}

int results_add(const point *points, size_t count, const options *given) {
  const point *at = &points[count - 1];
  char mode[NAME_BYTES];
  escape_text(mode, sizeof mode, at->mode);
  json_t *record = record_of(at, mode);
  if (!record)
    return fail_memory();
  show_progress("%s", "");
  if (given->json) {
    printf("%s\n  ", count == 1 ? "[" : ",");
    json_dumpf(record, stdout, DIGITS);
  } else if (given->csv) {
    if (!at->has_goodput) /* another mode of the sweep may have it */
      json_object_set_new(record, "goodput", json_null());
    if (count == 1)
      print_csv_line(record, true);
    print_csv_line(record, false);
  } else {
    print_row(at, mode, count > 1 ? at - 1 : NULL);
  }
  json_decref(record);
  /* The progress line would erase JSON's unfinished line. main says why a flush failed. */
  return !given->json && fflush(stdout) ? STATUS_OUTPUT : STATUS_OK;
}

void results_end(size_t count, const options *given) {
  if (given->json)
    puts(count ? "\n]" : "[]");
}
