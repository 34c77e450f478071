#include "schemes/nr/receiver.h"

#include "base/pool.h"
#include "kernels/ldpc_rule.h"
#include "schemes/nr/harq.h"

#include <time.h>

/* For a receiver of every code. The largest decoder takes under half of the pool. */
enum { SLOTS = 64, STAGING_BYTES = 256 << 10, POOL_BYTES = 1 << 20 };

/* What decides whether two blocks can go through one decoder. */
typedef struct decoder_key {
  const gfi_nr_graph *base;
  size_t lifting_size;
  uint64_t rows;
  uint32_t iterations;
  bool from_symbols;
} decoder_key;

struct gfi_nr_receiver {
  gfi_settings settings;
  gfi_nr_crcs crcs;

  const gfi_nr_codes *codes;
  gfi_ldpc_decoder *made_ahead[GFI_NR_MAX_CODES];

  gfi_arena pool;
  gfi_ldpc_cpu_decoder *pooled;
  decoder_key pooled_key;
  size_t pooled_frames;
  uint8_t lane_batch[GFI_NR_MAX_LIFTING_SIZE + 1]; /* gfi_ldpc_batch, by lifting size */
  uint8_t rounded_rows[2][GFI_NR_MAX_COLUMNS];     /* by base graph and number of rows */

  gfi_nr_slot *slots;
  size_t capacity, waiting;
  bool *done;                              /* for each waiting slot */
  gfi_ldpc_job *jobs;                      /* of the slots that are decoded together */
  size_t *members;                         /* and their indices */
  gfi_segment *segments, *member_segments; /* only if the decoder takes symbols */
  int8_t *staging;                         /* the slots' buffers */
  size_t staging_bytes, staged, max_slot_bytes;
};

static size_t buffer_bytes(size_t bytes) { return gfi_round_up(bytes, 64) + GFI_SLACK; }

static size_t slot_bytes(size_t code_bits, bool soft_output) {
  return (1 + soft_output) * buffer_bytes(code_bits) + buffer_bytes(gfi_bytes(code_bits));
}

static gfec_status make_decoders(gfi_nr_receiver *r, gfi_arena *arena, gfec_error *error) {
  const gfi_nr_codes *codes = r->codes;
  const gfi_ldpc_graph *largest = gfi_ldpc_code_graph(codes->ldpc[codes->count - 1]);
  r->capacity = gfi_ldpc_capacity(codes->ldpc[0], &r->settings);
  r->max_slot_bytes = slot_bytes((size_t)largest->columns * largest->lifting_size, true);
  r->staging_bytes = r->capacity * r->max_slot_bytes;
  for (size_t i = 0; i < codes->count; i++)
    GFI_TRY(gfi_ldpc_decoder_create(&r->made_ahead[i], arena, codes->ldpc[i], &r->settings, error));
  return GFEC_OK;
}

/* Whether the first `own` rows get the same check-node constants in a code of `more` rows.
 * edges[n] counts the entries of the first n rows. */
static bool same_arithmetic(const gfi_nr_graph *base, const size_t *edges, gfec_rule rule,
                            size_t own, size_t more) {
  for (size_t row = 0; row < own; row++) {
    const size_t degree = edges[row + 1] - edges[row];
    const gfi_ldpc_rule before =
        gfi_ldpc_rule_for(rule, degree, edges[own], base->information_columns + own, false);
    const gfi_ldpc_rule after =
        gfi_ldpc_rule_for(rule, degree, edges[more], base->information_columns + more, false);
    if (memcmp(&before, &after, sizeof before) != 0)
      return false;
  }
  return true;
}

/* Small blocks of different rates can share lanes only in one code, so their rows are rounded up
 * towards a few steps: always, so that no result depends on the other blocks of a call. A row
 * without LLRs sends only zeros and changes no decision, as long as the other rows' arithmetic
 * stays the same. It may keep the syndrome from zero for one more iteration. */
static void round_up_rows(uint8_t *rounded, const gfi_nr_graph *base, gfec_rule rule) {
  static const uint8_t steps[] = {4, 7, 11, 16, 23, 32, UINT8_MAX};
  size_t edges[GFI_NR_MAX_COLUMNS] = {0};
  for (size_t i = 0; i < base->entry_count; i++)
    edges[base->entries[i].row + 1] = i + 1;
  for (size_t own = GFI_NR_CORE_ROWS, step = 0; own <= base->rows; own++) {
    step += own > steps[step];
    size_t more = GFI_MIN(steps[step], base->rows);
    while (!same_arithmetic(base, edges, rule, own, more))
      more--;
    rounded[own] = (uint8_t)more;
  }
}

static gfec_status make_pool(gfi_nr_receiver *r, gfi_arena *arena, gfec_error *error) {
  GFI_ASSERT(!r->settings.device);
  r->capacity = SLOTS;
  r->max_slot_bytes = slot_bytes((size_t)GFI_NR_MAX_COLUMNS * GFI_NR_MAX_LIFTING_SIZE, false);
  r->staging_bytes = STAGING_BYTES;
  round_up_rows(r->rounded_rows[0], &gfi_nr_graph_1, r->settings.rule);
  round_up_rows(r->rounded_rows[1], &gfi_nr_graph_2, r->settings.rule);
  GFI_TRY(gfi_pool_create(&r->pool, arena, POOL_BYTES, error));
  for (size_t z = 0; (z = gfi_nr_lifting_size(z + 1));) {
    const gfi_ldpc_code *code;
    gfi_pool_rewind(&r->pool);
    GFI_TRY(gfi_nr_code_create(&code, &r->pool, &gfi_nr_graph_2, z,
                               gfi_nr_first_rows(GFI_NR_CORE_ROWS), error));
    r->lane_batch[z] = (uint8_t)GFI_MIN(gfi_ldpc_batch(code), SLOTS);
  }
  return GFEC_OK;
}

gfec_status gfi_nr_receiver_create(gfi_nr_receiver **receiver, gfi_arena *arena,
                                   const gfi_nr_codes *codes, const gfi_nr_crcs *crcs,
                                   const gfi_settings *settings, gfec_error *error) {
  gfi_nr_receiver *r = *receiver = GFI_NEW(arena, gfi_nr_receiver, 1);
  if (!r)
    return gfi_no_memory(error);
  r->settings = *settings;
  r->crcs = *crcs;
  r->codes = codes;
  GFI_TRY(codes ? make_decoders(r, arena, error) : make_pool(r, arena, error));
  r->slots = GFI_NEW(arena, gfi_nr_slot, r->capacity);
  r->done = GFI_NEW(arena, bool, r->capacity);
  r->jobs = GFI_NEW(arena, gfi_ldpc_job, r->capacity);
  r->members = GFI_NEW(arena, size_t, r->capacity);
  r->staging = gfi_alloc_unset(arena, r->staging_bytes, 1);
  return r->slots && r->done && r->jobs && r->members && r->staging ? GFEC_OK
                                                                    : gfi_no_memory(error);
}

bool gfi_nr_shares_lanes(const gfi_nr_receiver *r, const gfi_nr_layout *layout) {
  return r->codes ? r->capacity > 1 : r->lane_batch[layout->lifting_size] > 1;
}

/* ---- Opening ---- */

/* The first of the codes made ahead that has all these rows. */
static size_t covering_code(const gfi_nr_codes *codes, uint64_t rows) {
  size_t index = 0;
  while (index + 1 < codes->count && rows & ~codes->rows[index])
    index++;
  GFI_ASSERT(!(rows & ~codes->rows[index]));
  return index;
}

/* A block that only its syndrome can pass keeps its rows: see round_up_rows. */
static uint64_t code_rows(const gfi_nr_receiver *r, const gfi_nr_ticket *ticket) {
  const gfi_nr_layout *layout = &ticket->layout;
  const size_t count = gfi_nr_rows_end(ticket->rows);
  if (r->codes)
    return r->codes->rows[covering_code(r->codes, ticket->rows)];
  if (!gfi_nr_shares_lanes(r, layout) || layout->crc == GFEC_NR_CRC_NONE ||
      ticket->rows != gfi_nr_first_rows(count))
    return ticket->rows;
  return gfi_nr_first_rows(r->rounded_rows[layout->base->number - 1][count]);
}

static void *stage(gfi_nr_receiver *r, size_t bytes) {
  int8_t *buffer = r->staging + r->staged;
  r->staged += buffer_bytes(bytes);
  GFI_ASSERT(r->staged <= r->staging_bytes);
  return buffer;
}

static gfi_nr_llrs *open_slot(gfi_nr_receiver *r, const gfi_nr_ticket *ticket, bool has_llrs) {
  const gfi_nr_layout *layout = &ticket->layout;
  const uint64_t rows = code_rows(r, ticket);
  const size_t code_bits =
      (layout->base->information_columns + (size_t)__builtin_popcountll(rows)) *
      layout->lifting_size;
  int8_t *llr = has_llrs ? memset(stage(r, code_bits), 0, code_bits) : NULL;
  gfi_nr_slot *slot = &r->slots[r->waiting++];
  /* Each iteration is one more chance for a wrong word to pass the CRC. That would weaken one of 16
   * bits too much, so it has to pass twice in a row. */
  *slot = (gfi_nr_slot){.ticket = *ticket,
                        .llrs = {*layout, rows, llr, .blank = true},
                        .job = {.llr = llr,
                                .bits = stage(r, gfi_bytes(layout->block_bits)),
                                .bit_count = layout->block_bits,
                                .crc = r->crcs.of[layout->crc],
                                .crc_passes = layout->crc == GFEC_NR_CRC_16 ? 2 : 1}};
  if (ticket->soft_output)
    slot->job.soft = stage(r, code_bits);
  return &slot->llrs;
}

gfi_nr_llrs *gfi_nr_receiver_open(gfi_nr_receiver *r, const gfi_nr_ticket *ticket) {
  gfi_nr_llrs *llrs = open_slot(r, ticket, true);
  gfi_nr_mark_fillers(llrs);
  return llrs;
}

gfec_status gfi_nr_receiver_offer_input(gfi_nr_receiver *r, gfi_arena *arena,
                                        gfi_describe_input *describe, const void *context,
                                        bool *taken, gfec_error *error) {
  GFI_TRY(gfi_ldpc_offer_input(r->made_ahead[0], arena, describe, context, taken, error));
  if (!*taken)
    return GFEC_OK;
  r->segments = GFI_NEW(arena, gfi_segment, r->capacity);
  r->member_segments = GFI_NEW(arena, gfi_segment, r->capacity);
  return r->segments && r->member_segments ? GFEC_OK : gfi_no_memory(error);
}

void gfi_nr_receiver_open_symbols(gfi_nr_receiver *r, const gfi_nr_ticket *ticket,
                                  const gfi_segment *symbols) {
  GFI_ASSERT(r->segments && ticket->rows == r->codes->rows[0]);
  r->segments[r->waiting] = *symbols;
  open_slot(r, ticket, false);
}

/* ---- Decoding ---- */

static decoder_key key_of(const gfi_nr_receiver *r, const gfi_nr_slot *slot) {
  const uint32_t limit = slot->ticket.limits.iterations;
  return (decoder_key){slot->llrs.layout.base, slot->llrs.layout.lifting_size, slot->llrs.rows,
                       limit ? limit : r->settings.iterations, !slot->job.llr};
}

static bool same_key(decoder_key a, decoder_key b) {
  return a.base == b.base && a.lifting_size == b.lifting_size && a.rows == b.rows &&
         a.iterations == b.iterations && a.from_symbols == b.from_symbols;
}

/* Building a decoder takes about as long as one iteration of it. */
static gfec_status build_in_pool(gfi_nr_receiver *r, decoder_key key, size_t count,
                                 gfec_error *error) {
  size_t frames = 1;
  while (frames < count)
    frames *= 2; /* quick to interleave */
  frames = GFI_MIN(frames, r->lane_batch[key.lifting_size]);
  if (r->pooled_frames == frames && same_key(r->pooled_key, key))
    return GFEC_OK;
  r->pooled_frames = 0;
  gfi_pool_rewind(&r->pool);
  gfi_settings settings = r->settings;
  settings.iterations = key.iterations;
  const gfi_ldpc_code *code;
  GFI_TRY(gfi_nr_code_create(&code, &r->pool, key.base, key.lifting_size, key.rows, error));
  GFI_TRY(gfi_ldpc_cpu_decoder_create_for(&r->pooled, &r->pool, code, &settings, frames, error));
  r->pooled_key = key;
  r->pooled_frames = frames;
  return GFEC_OK;
}

static gfec_status decode_jobs(gfi_nr_receiver *r, decoder_key key, size_t count,
                               gfec_error *error) {
  if (key.from_symbols)
    return gfi_ldpc_receive(r->made_ahead[0], (gfi_inputs){.segments = r->member_segments}, r->jobs,
                            count, error);
  if (r->codes)
    return gfi_ldpc_decode(r->made_ahead[covering_code(r->codes, key.rows)], r->jobs, count, error);
  GFI_TRY(build_in_pool(r, key, count, error));
  gfi_ldpc_cpu_decode(r->pooled, r->jobs, count);
  return GFEC_OK;
}

static bool is_late(const gfi_nr_ticket *ticket) {
  if (!ticket->limits.deadline_ns)
    return false;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec >= ticket->limits.deadline_ns;
}

/* The all-zero word passes every CRC, so decisions that rest on nothing must fail by themselves. */
static gfec_nr_outcome judge(const gfi_nr_receiver *r, const gfi_ldpc_job *job) {
  const bool passed = job->crc
                          ? !gfi_crc_compute(job->crc, r->settings.isa, job->bits, job->bit_count)
                          : job->converged;
  return passed && !job->undecided ? GFEC_NR_PASSED : GFEC_NR_FAILED;
}

/* Decodes slot `first` together with the later ones of the same key. */
static gfec_status decode_alike(gfi_nr_receiver *r, size_t first, size_t end, gfec_error *error) {
  const decoder_key key = key_of(r, &r->slots[first]);
  size_t count = 0;
  for (size_t i = first; i < end; i++) {
    if (!same_key(key, key_of(r, &r->slots[i])))
      continue;
    r->done[i] = true;
    if (is_late(&r->slots[i].ticket))
      continue;
    if (key.from_symbols)
      r->member_segments[count] = r->segments[i];
    r->members[count] = i;
    r->jobs[count++] = r->slots[i].job;
  }
  if (count)
    GFI_TRY(decode_jobs(r, key, count, error));
  for (size_t i = 0; i < count; i++) {
    gfi_nr_slot *slot = &r->slots[r->members[i]];
    slot->job = r->jobs[i];
    slot->outcome = judge(r, &slot->job);
  }
  return GFEC_OK;
}

gfec_status gfi_nr_receiver_flush(gfi_nr_receiver *r, gfec_error *error) {
  const size_t count = r->waiting;
  r->waiting = r->staged = 0;
  memset(r->done, 0, count * sizeof *r->done);
  for (size_t i = 0; i < count; i++) {
    if (!r->done[i])
      GFI_TRY(decode_alike(r, i, count, error));
    r->slots[i].ticket.finish(&r->slots[i]);
  }
  return GFEC_OK;
}

gfec_status gfi_nr_receiver_commit(gfi_nr_receiver *r, gfec_error *error) {
  GFI_ASSERT(r->waiting);
  const bool has_room =
      r->waiting < r->capacity && r->staged + r->max_slot_bytes <= r->staging_bytes;
  if (has_room && gfi_nr_shares_lanes(r, &r->slots[r->waiting - 1].llrs.layout))
    return GFEC_OK;
  return gfi_nr_receiver_flush(r, error);
}
