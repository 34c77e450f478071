#include "commands/commands.h"
#include "common/message.h"
#include "sim/sweep.h"
#include "stream/families.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_POINTS = 10000, MIN_DB = -50, MAX_DB = 200 };

typedef struct snr_range {
  double first, step;
  size_t count;
} snr_range;

static int parse_range(snr_range *range, const char *flag, const char *text) {
  double numbers[3];
  size_t count = 0;
  const char *next = text;
  char *end;
  bool valid;
  do {
    numbers[count] = strtod(next, &end);
    valid = end != next && isfinite(numbers[count++]);
    next = end + 1;
  } while (valid && *end == ':' && count < 3);
  if (!valid || *end || count == 2)
    return fail(STATUS_INPUT, "%s takes A or A:STEP:B, such as 0:0.25:2, not '%s'", flag, text);
  double first = numbers[0], last = numbers[count - 1], step = count == 3 ? numbers[1] : 1;
  if (fmin(first, last) < MIN_DB || fmax(first, last) > MAX_DB)
    return fail(STATUS_INPUT, "%s %s leaves the range from %d to %d dB", flag, text, MIN_DB,
                MAX_DB);
  /* The margin keeps B itself, which rounding might put just out of reach. */
  double steps = floor((last - first) / step + 1e-6);
  if (step == 0 || steps < 0)
    return fail(STATUS_INPUT, "%s %s: steps of %g do not lead from %g to %g", flag, text, step,
                first, last);
  if (steps >= MAX_POINTS)
    return fail(STATUS_INPUT, "%s %s has more than %d points", flag, text, MAX_POINTS);
  *range = (snr_range){.first = first, .step = step, .count = (size_t)steps + 1};
  return STATUS_OK;
}

/* Rounded, so that a point is the same in every sweep that holds it. */
static double range_point(const snr_range *range, size_t index) {
  return (double)llround((range->first + (double)index * range->step) * 1e6) / 1e6;
}

/* The Es/N0 at which hard decisions have this bit error rate. */
static double qpsk_esn0_db(double ber) {
  double low = MIN_DB, high = MAX_DB;
  while (high - low > 1e-7) {
    const double middle = (low + high) / 2;
    *(qpsk_bit_error_rate(middle) > ber ? &low : &high) = middle;
  }
  return low;
}

int run_sim(const options *given) {
  if (given->json && given->csv)
    return fail(STATUS_INPUT, "choose one of --json and --csv");
  const stream_family *family = stream_family_of(given->operands[0]);
  if (family && !family->sim)
    return stream_refuse(family);
  if ((given->snr_range != NULL) + (given->ebn0_range != NULL) + !isnan(given->ber) > 1)
    return fail(STATUS_INPUT, "choose one of --snr, --ebn0 and --ber");
  if (family && given->bsc)
    return fail(STATUS_INPUT, "--bsc is not for stream modes; those of hard bits take --ber");
  for (size_t i = 1; family && i < given->operand_count; i++)
    if (stream_family_of(given->operands[i]) != family)
      return fail(STATUS_INPUT, "%s and %s are measured differently: simulate them apart",
                  given->operands[0], given->operands[i]);
  snr_range range = {0};
  const int status = given->snr_range    ? parse_range(&range, "--snr", given->snr_range)
                     : given->ebn0_range ? parse_range(&range, "--ebn0", given->ebn0_range)
                                         : STATUS_OK;
  if (!family && !isnan(given->ber))
    range = (snr_range){.first = qpsk_esn0_db(given->ber), .count = 1};
  if (status)
    return status;
  double esn0_db[MAX_POINTS];
  for (size_t i = 0; i < range.count; i++)
    esn0_db[i] = range_point(&range, i);
  return family ? family->sim(esn0_db, range.count, given)
                : sweep_run(NULL, esn0_db, range.count, given);
}
