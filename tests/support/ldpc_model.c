#include "support/ldpc_model.h"

#include "codes/ldpc/code.h"
#include "support/support.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_DEGREE = 64, MAX_LIFTING_SIZE = 512 };

static size_t row_end(const gfi_ldpc_graph *graph, size_t begin) {
  size_t end = begin;
  while (end < graph->entry_count && graph->entries[end].row == graph->entries[begin].row)
    end++;
  return end;
}

/* The graph position of an entry's bit in check `lane`, or -1 if the check lacks it. */
static long position(const gfi_ldpc_graph *graph, size_t e, size_t lane) {
  const gfi_ldpc_entry entry = graph->entries[e];
  const size_t z = graph->lifting_size;
  if (graph->open_accumulator && !entry.row && !lane && entry.column == graph->columns - 1)
    return -1;
  return (long)(entry.column * z + (lane + entry.shift) % z);
}

static size_t row_violations(const gfi_ldpc_graph *graph, size_t begin, size_t end,
                             const int8_t *llr) {
  size_t violations = 0;
  for (size_t lane = 0; lane < graph->lifting_size; lane++) {
    unsigned parity = 0;
    for (size_t e = begin; e < end; e++)
      parity ^= position(graph, e, lane) >= 0 && llr[position(graph, e, lane)] < 0;
    violations += parity;
  }
  return violations;
}

static size_t all_violations(const gfi_ldpc_graph *graph, const int8_t *llr) {
  size_t violations = 0;
  for (size_t begin = 0; begin < graph->entry_count; begin = row_end(graph, begin))
    violations += row_violations(graph, begin, row_end(graph, begin), llr);
  return violations;
}

size_t model_violations(const gfi_ldpc_graph *graph, const uint8_t *word) {
  const size_t n = (size_t)graph->columns * graph->lifting_size;
  gfi_arena arena = {0};
  int8_t *llr = test_array(&arena, n);
  for (size_t i = 0; i < n; i++)
    llr[i] = (int8_t)-gfi_bit(word, i);
  const size_t violations = all_violations(graph, llr);
  gfi_arena_free(&arena);
  return violations;
}

static int clamp(int x) { return GFI_MAX(-128, GFI_MIN(x, 127)); }

static int box_plus(int a, int b) {
  const int more = (int)lround(4 * log1p(exp(-(a + b) / 4.0)));
  const int less = (int)lround(4 * log1p(exp(-abs(a - b) / 4.0)));
  return GFI_MAX(0, GFI_MIN(a, b) + more - less);
}

/* From a check's inputs to the messages that it applies. */
static void check_node(const gfi_ldpc_graph *graph, const int *x, size_t degree, gfec_rule rule,
                       int *applied) {
  const bool heavy_columns = 10 * graph->entry_count >= 38 * (size_t)graph->columns;
  const bool damped =
      rule == GFEC_RULE_BEST && graph->lifting_size < 192 && !graph->open_accumulator;
  int least[4] = {63, 63, 63}, sign = 1;
  for (size_t j = 0; j < degree; j++) {
    sign *= x[j] < 0 ? -1 : 1;
    size_t at = 3;
    for (; at && abs(x[j]) < least[at - 1]; at--)
      least[at] = least[at - 1];
    least[at] = abs(x[j]);
  }
  const int offset = rule == GFEC_RULE_BEST ? heavy_columns && degree >= 20 : degree <= 5 ? 1 : 2;
  const int weakest = rule == GFEC_RULE_BEST ? box_plus(least[1], least[2]) : least[1];
  const int others = rule == GFEC_RULE_BEST ? box_plus(least[0], weakest) : least[0];
  for (size_t j = 0; j < degree; j++) {
    const int plain = abs(x[j]) == least[0] ? weakest : others;
    const int size = plain - (damped && plain > 12 ? (plain - 12) / 4 : 0) - offset;
    applied[j] = clamp(x[j] + (x[j] < 0 ? -sign : sign) * GFI_MAX(0, size)) - x[j];
  }
}

static void update_layer(const gfi_ldpc_graph *graph, size_t begin, size_t end, gfec_rule rule,
                         int8_t *llr, int *messages, int (*x)[MAX_DEGREE],
                         int (*applied)[MAX_DEGREE]) {
  const size_t z = graph->lifting_size;
  for (size_t lane = 0; lane < z; lane++) {
    for (size_t e = begin; e < end; e++) {
      const long at = position(graph, e, lane);
      x[lane][e - begin] = at < 0 ? 127 : clamp(llr[at] - messages[e * z + lane]);
    }
    check_node(graph, x[lane], end - begin, rule, applied[lane]);
  }
  int8_t old[MAX_LIFTING_SIZE];
  for (size_t e = begin; e < end; e++) {
    const bool repeat = e > begin && graph->entries[e].column == graph->entries[e - 1].column;
    if (!repeat)
      memcpy(old, llr + graph->entries[e].column * z, z);
    for (size_t lane = 0; lane < z; lane++) {
      const long at = position(graph, e, lane);
      messages[e * z + lane] = applied[lane][e - begin];
      const int posterior = x[lane][e - begin] + applied[lane][e - begin];
      if (at >= 0)
        llr[at] = (int8_t)(repeat ? clamp(llr[at] + clamp(posterior - old[at % z])) : posterior);
    }
  }
}

uint32_t model_decode(const gfi_ldpc_code *code, const gfi_settings *settings, int8_t *llr) {
  const gfi_ldpc_graph *graph = &code->graph;
  const size_t z = graph->lifting_size, layers = graph->rows;
  const bool selective = settings->early_stop && code->selective;
  gfi_arena arena = {0};
  int *messages = test_array(&arena, graph->entry_count * z * sizeof(int));
  int(*x)[MAX_DEGREE] = test_array(&arena, 2 * z * sizeof *x);
  size_t updates = 0, unchecked = 0, satisfied = 0, light_rounds = 0;
  bool light = false;
  for (size_t i = 0; i < z * graph->columns; i++)
    llr[i] = (int8_t)GFI_MAX(-80, GFI_MIN(llr[i], 80));
  for (size_t step = 0; updates < settings->iterations * layers && satisfied < layers; step++) {
    const uint32_t *row = code->row_start + code->layer_row[step % layers];
    if (step % layers == 0) {
      if (settings->early_stop && !selective && !all_violations(graph, llr))
        break;
      light_rounds = light ? light_rounds + 1 : 0;
      light = false;
    }
    if (selective && !unchecked) {
      const size_t weight = row_violations(graph, row[0], row[1], llr);
      satisfied = weight ? 0 : satisfied + 1;
      light |= !weight;
      if (!weight)
        continue;
      unchecked = weight >= 4 ? GFI_MIN(8, layers) : 1;
      if (light_rounds >= 3) {
        unchecked = layers;
        light_rounds = light = false;
      }
    }
    update_layer(graph, row[0], row[1], settings->rule, llr, messages, x, x + z);
    unchecked -= selective;
    updates++;
  }
  for (size_t i = 0; i < graph->columns * z; i++)
    llr[i] = GFI_MAX(llr[i], -127);
  gfi_arena_free(&arena);
  return (uint32_t)((updates + layers - 1) / layers);
}

/* Returns the parity that the check had before. */
static bool sum_product_check(const gfi_ldpc_graph *graph, size_t begin, size_t end, size_t lane,
                              float *llr, float *messages) {
  float halves[MAX_DEGREE] = {0}, product = 1;
  bool parity = false;
  for (size_t e = begin; e < end; e++) {
    const long at = position(graph, e, lane);
    if (at < 0)
      continue;
    parity ^= llr[at] < 0;
    llr[at] -= messages[e];
    const float decay = expf(-fabsf(llr[at]) - 1e-4F);
    product *= halves[e - begin] = copysignf((1 - decay) / (1 + decay), llr[at]);
  }
  for (size_t e = begin; e < end; e++) {
    const long at = position(graph, e, lane);
    if (at < 0)
      continue;
    const float others = GFI_MAX(-0.999999F, GFI_MIN(product / halves[e - begin], 0.999999F));
    llr[at] += messages[e] = logf((1 + others) / (1 - others));
  }
  return parity;
}

void model_sum_product(const gfi_ldpc_graph *graph, uint32_t iterations, float *llr) {
  gfi_arena arena = {0};
  float *messages = test_array(&arena, graph->entry_count * graph->lifting_size * sizeof(float));
  for (bool violated = true; violated && iterations--;) {
    violated = false;
    for (size_t begin = 0, end; begin < graph->entry_count; begin = end) {
      end = row_end(graph, begin);
      for (size_t lane = 0; lane < graph->lifting_size; lane++)
        violated |=
            sum_product_check(graph, begin, end, lane, llr, messages + lane * graph->entry_count);
    }
  }
  gfi_arena_free(&arena);
}
