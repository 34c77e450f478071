#include "schemes/turbo/puncturer.h"

#include "permute/permutation.h"
#include <string.h>

enum { STREAM_TAIL = GFI_TURBO_TAIL_BITS / 2, SPARE = -3, MAX_LEVELS = 6, PERIOD = 7 };
enum { COLUMNS = 32, COLUMN_STEP = 13, FEWEST_COLUMNS = 5, MAX_COLUMNS = 20 };

/* The step near n / 2.618 that visits all of 0 to n - 1, and keeps neighbours far apart. */
static size_t golden_step(size_t n) {
  for (size_t step = GFI_MAX(n * 382 / 1000, 1);; step++) {
    size_t a = n, b = step;
    while (b) {
      const size_t rest = a % b;
      a = b;
      b = rest;
    }
    if (a <= 1)
      return step;
  }
}

/* Writes by rows, permutes the rows and the positions within them, and reads by columns. A `from`
 * of NULL stands for 0, 1, 2, ... */
static void interleave(int32_t *to, const int32_t *from, size_t count, size_t columns,
                       size_t column_step) {
  const size_t rows = (count + columns - 1) / columns, size = rows * columns;
  const size_t row_step = golden_step(rows) * columns;
  for (size_t column = 0; column < columns; column++)
    for (size_t row = 0, at = column * column_step % columns; row < rows; row++) {
      if (at < count)
        *to++ = from ? from[at] : (int32_t)at;
      at += row_step;
      at -= at >= size ? size : 0;
    }
}

/* The accumulator gains P a step, modulo Q, and a bit is kept at step 0 and at each wrap: at the
 * steps ceil(i Q / P). Kept bits go to y and z in turn, from position step / 2 after `first`. */
static void puncture(int32_t *const kept[2], const gfi_segment *segment, size_t first) {
  const size_t p = segment->kept, q = segment->parity;
  if (!p)
    return;
  const size_t stride = q / p, rest = q % p;
  for (size_t i = 0, step = 0, accumulator = 0; i < p; i++) {
    kept[i % 2][i / 2] = (int32_t)(first + step / 2);
    const bool one_more = accumulator < rest;
    step += stride + one_more;
    accumulator += (one_more ? p : 0) - rest;
  }
}

static size_t share_of(const gfi_segment *segment, size_t stream) {
  return (segment->kept + 1 - stream) / 2;
}

/* After an input error, an encoder's parity differs by the repeating pattern 1110010 until the
 * paths merge, and only kept bits that fall on a 1 add to the distance. Returns the sum of the
 * squared gaps between those bits, over the pattern's seven phases. */
static uint64_t unevenness(const int32_t *order, size_t length, const int32_t *kept, size_t count,
                           int32_t *sorted) {
  static const unsigned ones[] = {0, 1, 2, 5};
  memset(sorted, 0, length * sizeof *sorted);
  for (size_t i = 0; i < count; i++)
    sorted[order[kept[i]]] = 1;
  for (size_t i = 0, found = 0; i < length; i++) {
    const size_t is_kept = (size_t)sorted[i];
    sorted[found] = (int32_t)i;
    found += is_kept;
  }
  uint64_t sum = 0, last[PERIOD] = {0};
  for (size_t i = 0; i < count; i++)
    for (size_t one = 0; one < GFI_COUNT(ones); one++) {
      const uint64_t at = (uint64_t)sorted[i], phase = (at + PERIOD - ones[one]) % PERIOD;
      sum += (at - last[phase]) * (at - last[phase]);
      last[phase] = at;
    }
  for (size_t phase = 0; phase < PERIOD; phase++)
    sum += (length - last[phase]) * (length - last[phase]);
  return sum;
}

/* For any one interleaver some stride of the puncturer hits the same few rows again and again. So
 * the number of columns is the one that spreads this packet's kept bits most evenly. Positions in
 * a row are only mirrored, which keeps a stride even. */
static void choose_order(int32_t *order, const gfi_packet *packet, size_t length,
                         int32_t *scratch) {
  int32_t *kept = scratch, *spare = scratch + length;
  size_t count = 0, first = 0, best = FEWEST_COLUMNS;
  for (size_t s = 0; s < packet->segment_count; s++) {
    puncture((int32_t *[]){kept + count, spare}, &packet->segments[s], first);
    count += share_of(&packet->segments[s], 0);
    first += packet->segments[s].information;
  }
  uint64_t least = UINT64_MAX;
  for (size_t columns = FEWEST_COLUMNS; columns <= MAX_COLUMNS; columns++) {
    interleave(order, NULL, length, columns, columns - 1);
    const uint64_t sum = unevenness(order, length, kept, count, spare);
    best = sum < least ? columns : best;
    least = GFI_MIN(least, sum);
  }
  interleave(order, NULL, length, best, best - 1);
}

/* A segment's bits, as indices in the word. Information bit i waits in queue i mod `levels`, for a
 * label bit of that reliability. Bits 7 apart, which form the code's lowest-weight codewords, are
 * then never both unreliable. */
typedef struct streams {
  size_t levels;
  int32_t *x[MAX_LEVELS], *x_end[MAX_LEVELS];
  int32_t *parity[2];
} streams;

static void queue_information(streams *bits, int32_t *queues, const int32_t *positions,
                              size_t count) {
  for (size_t level = 0; level < MAX_LEVELS; level++)
    bits->x[level] = bits->x_end[level] = queues + level * count;
  /* 2^18 / levels, rounded up: for positions below 2^15 a product with it divides exactly. */
  static const uint32_t reciprocals[1 + MAX_LEVELS] = {0,     262144, 131072, 87382,
                                                       65536, 52429,  43691};
  const uint32_t levels = (uint32_t)bits->levels, reciprocal = reciprocals[levels];
  for (size_t i = 0; i < count; i++) {
    const uint32_t position = (uint32_t)positions[i];
    const uint32_t level = position - (uint32_t)((uint64_t)position * reciprocal >> 18) * levels;
    *bits->x_end[level]++ = (int32_t)(3 * position);
  }
}

static int32_t take_information(streams *bits, size_t level) {
  while (bits->x[level] == bits->x_end[level])
    level = level ? level - 1 : bits->levels - 1;
  return *bits->x[level]++;
}

/* Distributes the information bits evenly among the parity. Each label is rotated by an offset
 * without a short period, so that at every rate each stream gets reliable and unreliable label bits
 * alike. */
static void multiplex(int32_t *labels, const gfi_segment *segment, streams bits) {
  const size_t size = gfi_segment_bits(segment), width = segment->label_bits;
  size_t accumulator = 0, others = 0;
  for (size_t symbol = 0; symbol < segment->symbols; symbol++, labels += width) {
    size_t at = (symbol * 40503 & 0xFFFF) * width >> 16;
    for (size_t bit = 0; bit < width; bit++) {
      if (accumulator < segment->information) {
        labels[at] = take_information(&bits, at / 2);
        accumulator += size;
      } else {
        labels[at] = others < segment->kept ? bits.parity[others % 2][others / 2] : SPARE;
        others++;
      }
      accumulator -= segment->information;
      at = at + 1 < width ? at + 1 : 0;
    }
  }
}

/* Repeats cycle through the packet's bits, so none is sent three times before all are sent
 * twice. */
static void fill_spare(gfi_packet *packet, bool zeros, int32_t *scratch) {
  const size_t count = packet->sent_bits - gfi_spare_bits(packet);
  size_t next = 0;
  if (count == packet->sent_bits)
    return;
  for (size_t i = 0; i < packet->sent_bits; i++)
    if (packet->source[i] != SPARE)
      scratch[next++] = packet->source[i];
  for (size_t i = 0; i < packet->sent_bits; i++)
    if (packet->source[i] == SPARE) {
      next = next < count ? next : 0;
      packet->source[i] = zeros ? GFI_PAD_ZERO : scratch[next++];
    }
}

static int32_t parity_in_word(size_t k, size_t stream, size_t position) {
  return (int32_t)(position < k ? 3 * position + 1 + stream
                                : 2 * k + stream * STREAM_TAIL + position);
}

/* Where a segment's parity is a stretch of the trellis at its own rate, it does best with the
 * information of that stretch. Otherwise information is spread over all segments. */
static void interleave_information(int32_t *x, const gfi_packet *packet,
                                   const gfi_puncturing *rule) {
  if (rule->interleave_first || rule->common_rate) {
    interleave(x, NULL, rule->k, COLUMNS, COLUMN_STEP);
    return;
  }
  for (size_t s = 0, first = 0; s < packet->segment_count; s++) {
    const size_t count = packet->segments[s].information;
    interleave(x + first, NULL, count, COLUMNS, COLUMN_STEP);
    for (size_t i = first; i < first + count; i++)
      x[i] += (int32_t)first;
    first += count;
  }
}

void gfi_place_bits(gfi_packet *packet, const gfi_puncturing *rule, int32_t *scratch) {
  const size_t k = rule->k, length = k + STREAM_TAIL;
  int32_t *x = scratch, *order = x + length, *const kept[2] = {order + length, order + 2 * length};
  streams bits = {.parity = {kept[1] + length, kept[1] + 2 * length}};
  interleave_information(x, packet, rule);
  if (rule->interleave_first)
    choose_order(order, packet, length, kept[0]);
  int32_t *labels = packet->source;
  for (size_t s = 0, first = 0; s < packet->segment_count; s++) {
    const gfi_segment *segment = &packet->segments[s];
    puncture(kept, segment, first);
    for (size_t stream = 0; stream < 2; stream++) {
      const size_t count = share_of(segment, stream);
      int32_t *parity = bits.parity[stream];
      if (!rule->interleave_first)
        interleave(parity, kept[stream], count, COLUMNS, COLUMN_STEP);
      for (size_t i = 0; i < count; i++)
        parity[i] = parity_in_word(
            k, stream, (size_t)(rule->interleave_first ? order[kept[stream][i]] : parity[i]));
    }
    bits.levels = (segment->label_bits + 1) / 2;
    queue_information(&bits, bits.parity[1] + length, x + first, segment->information);
    multiplex(labels, segment, bits);
    labels += gfi_segment_bits(segment);
    first += segment->information;
  }
  fill_spare(packet, rule->spare_zeros, scratch);
}
