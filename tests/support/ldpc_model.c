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

static int limit(int size, bool slow) { return slow && size > 21 ? (size + 22) / 2 : size; }

/* From a check's v2c to the c2v that it applies. */
static void check_node(const gfi_ldpc_graph *graph, const int *v2c, size_t degree, gfec_rule rule,
                       int *c2v) {
  const bool slow = rule == GFEC_RULE_BEST && degree > 5 && !graph->open_accumulator;
  const int cap = slow ? 63 : 42;
  int min[4] = {cap, cap, cap}, sign = 1;
  for (size_t j = 0; j < degree; j++) {
    sign *= v2c[j] < 0 ? -1 : 1;
    size_t at = 3;
    for (; at && abs(v2c[j]) < min[at - 1]; at--)
      min[at] = min[at - 1];
    min[at] = abs(v2c[j]);
  }
  const double load = (double)(degree * graph->entry_count) / graph->columns;
  int offset = (int)fmin(5, fmax(0, log2(load / 12))), min_edge, other_edges;
  if (rule == GFEC_RULE_BEST) {
    const int without_min1 = box_plus(min[1], GFI_MAX(0, min[2] - offset));
    min_edge = limit(without_min1, slow);
    other_edges = limit(box_plus(min[0], without_min1), slow);
  } else {
    offset = degree <= 5 ? 1 : GFI_MAX(offset, 2);
    min_edge = GFI_MAX(0, min[1] - offset);
    other_edges = GFI_MAX(0, min[0] - offset);
  }
  for (size_t j = 0; j < degree; j++) {
    const int size = abs(v2c[j]) == min[0] ? min_edge : other_edges;
    c2v[j] = clamp(v2c[j] + (v2c[j] < 0 ? -sign : sign) * size) - v2c[j];
  }
}

static void update_layer(const gfi_ldpc_graph *graph, size_t begin, size_t end, gfec_rule rule,
                         int8_t *llr, int *messages, int (*v2c)[MAX_DEGREE],
                         int (*c2v)[MAX_DEGREE]) {
  const size_t z = graph->lifting_size;
  for (size_t lane = 0; lane < z; lane++) {
    for (size_t e = begin; e < end; e++) {
      const long at = position(graph, e, lane);
      v2c[lane][e - begin] = at < 0 ? 127 : clamp(llr[at] - messages[e * z + lane]);
    }
    check_node(graph, v2c[lane], end - begin, rule, c2v[lane]);
  }
  int8_t old[MAX_LIFTING_SIZE];
  for (size_t e = begin; e < end; e++) {
    const bool repeat = e > begin && graph->entries[e].column == graph->entries[e - 1].column;
    if (!repeat)
      memcpy(old, llr + graph->entries[e].column * z, z);
    for (size_t lane = 0; lane < z; lane++) {
      const long at = position(graph, e, lane);
      messages[e * z + lane] = c2v[lane][e - begin];
      const int posterior = v2c[lane][e - begin] + c2v[lane][e - begin];
      if (at >= 0)
        llr[at] = (int8_t)(repeat ? clamp(llr[at] + clamp(posterior - old[at % z])) : posterior);
    }
  }
}

static void reset_messages(const gfi_ldpc_graph *graph, const int8_t *llr, int *messages) {
  for (size_t e = 0; e < graph->entry_count; e++)
    for (size_t lane = 0; lane < graph->lifting_size; lane++)
      if (position(graph, e, lane) >= 0 && abs(llr[position(graph, e, lane)]) > 85)
        messages[e * graph->lifting_size + lane] = 0;
}

static int within(int value, int bound) { return GFI_MAX(-bound, GFI_MIN(value, bound)); }

/* Returns the posteriors of 0 among the job's bits. */
static size_t read_out(const int8_t *posteriors, size_t n, bool extrinsic, gfi_ldpc_job *job) {
  size_t zeros = 0;
  job->corrected = 0;
  memset(job->bits, 0, gfi_bytes(job->bit_count));
  for (size_t i = 0; i < job->bit_count; i++) {
    gfi_set_bit(job->bits, i, posteriors[i] < 0);
    job->corrected += (posteriors[i] < 0) != (job->llr[i] < 0);
    zeros += !posteriors[i];
  }
  job->undecided = zeros > 24 || 2 * zeros > job->bit_count;
  for (size_t i = 0; i < n; i++) {
    const int gained = within(posteriors[i], 127) - within(job->llr[i], 32);
    const bool confirmed = posteriors[i] * job->llr[i] > 0;
    job->soft[i] = (int8_t)within(extrinsic   ? gained
                                  : confirmed ? job->llr[i] + gained
                                              : posteriors[i],
                                  127);
  }
  return zeros;
}

static size_t violations_ahead(const gfi_ldpc_code *code, size_t layer, size_t count,
                               const int8_t *posteriors) {
  size_t violations = 0;
  for (size_t i = 0; i < count; i++) {
    const uint32_t *row = code->row_start + code->layer_row[(layer + i) % code->graph.rows];
    violations += row_violations(&code->graph, row[0], row[1], posteriors);
  }
  return violations;
}

void model_decode(const gfi_ldpc_code *code, const gfi_settings *settings, gfi_ldpc_job *job) {
  const gfi_ldpc_graph *graph = &code->graph;
  const size_t z = graph->lifting_size, n = z * graph->columns, layers = graph->rows;
  const bool solo = z >= 192 || graph->open_accumulator;
  const size_t interval = solo ? (layers + 3) / 4 : layers;
  gfi_arena arena = {0};
  int8_t *posteriors = test_array(&arena, n);
  int *messages = test_array(&arena, graph->entry_count * z * sizeof(int));
  int(*v2c)[MAX_DEGREE] = test_array(&arena, 2 * z * sizeof *v2c);
  for (size_t i = 0; i < n; i++)
    posteriors[i] = (int8_t)within(job->llr[i], 32);
  const gfi_ldpc_outer *outer = solo ? job->outer : NULL;
  for (size_t updates = 0;; updates++) {
    const size_t layer = updates % layers;
    const bool last = updates == settings->iterations * layers, begun = updates >= layers;
    if (last ||
        (settings->early_stop && layer % interval == 0 && (begun || !settings->extrinsic))) {
      job->iterations = (uint32_t)((updates + layers - 1) / layers);
      job->converged =
          !read_out(posteriors, n, settings->extrinsic, job) && !all_violations(graph, posteriors);
      if (outer && begun && !last && !job->undecided &&
          violations_ahead(code, layer, interval, posteriors) <= outer->max_violations) {
        job->converged |= outer->finish(outer->context, job);
        outer = NULL;
      }
      if (last || job->converged)
        break;
    }
    if (updates >= 10 * layers && updates % (5 * layers) == 0)
      reset_messages(graph, posteriors, messages);
    const uint32_t *row = code->row_start + code->layer_row[layer];
    update_layer(graph, row[0], row[1], settings->rule, posteriors, messages, v2c, v2c + z);
  }
  gfi_arena_free(&arena);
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
