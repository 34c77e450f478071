#include "schemes/nr/job.h"

#include "base/structs.h"
#include "schemes/nr/harq.h"

/* ---- The HARQ buffer ----
 *
 * It holds a header, a state for each code block and then a region for each, without pointers and
 * at any alignment. A state says which rows of the region hold sums, so nothing is ever cleared,
 * and a block that passes at once costs only the copy of its bits. */

typedef struct harq_header {
  uint32_t magic, payload_bits, base_graph, buffer_bits;
} harq_header;

enum { HARQ_MAGIC = 0x67664E31, CACHE_LINE = 64 };

/* A state is a row set, empty if the region holds no sums, and at most one of these. */
#define BLOCK_PASSED ((uint64_t)1 << 63) /* the region holds the block's bits */
#define BLOCK_FAILED ((uint64_t)1 << 62)

static harq_header header_for(const gfi_nr_transport *tb) {
  return (harq_header){HARQ_MAGIC, tb->grant.payload_bits, tb->grant.base_graph,
                       (uint32_t)tb->layout.buffer_bits};
}

static size_t state_offset(size_t block) { return sizeof(harq_header) + block * sizeof(uint64_t); }

static size_t region_offset(const gfi_nr_transport *tb, size_t block) {
  const size_t bytes = GFI_MAX(tb->layout.buffer_bits, gfi_bytes(tb->layout.block_bits));
  return gfi_round_up(state_offset(tb->blocks), CACHE_LINE) +
         block * gfi_round_up(bytes, CACHE_LINE);
}

size_t gfec_nr_harq_bytes(const gfec_nr_grant *grant) {
  gfi_nr_transport tb;
  return gfi_nr_transport_segment(&tb, grant, NULL) == GFEC_OK ? region_offset(&tb, tb.blocks) : 0;
}

static void *region_of(const gfi_nr_decoding *d, size_t block) {
  return (char *)d->job.harq + region_offset(&d->tb, block);
}

static void write_state(const gfi_nr_decoding *d, size_t block, uint64_t state) {
  if (d->job.harq)
    memcpy((char *)d->job.harq + state_offset(block), &state, sizeof state);
}

/* What this transmission may build on. */
static uint64_t read_state(const gfi_nr_decoding *d, size_t block, uint32_t group_bit) {
  uint64_t state = 0;
  if (d->job.harq && !d->job.new_data && !(d->tb.groups_flushed & group_bit))
    memcpy(&state, (const char *)d->job.harq + state_offset(block), sizeof state);
  return state;
}

static gfec_status check_harq(const gfi_nr_decoding *d, gfec_error *error) {
  const gfec_nr_job *job = &d->job;
  const harq_header wanted = header_for(&d->tb);
  harq_header found = wanted;
  if (!job->new_data && job->harq_capacity >= sizeof found)
    memcpy(&found, job->harq, sizeof found);
  if (found.magic != HARQ_MAGIC)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "the HARQ buffer holds no transport block: set new_data to start one");
  if (memcmp(&found, &wanted, sizeof found) != 0)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "the HARQ buffer belongs to another block: it has A %u, base graph %u and N_cb "
                    "%u, and the grant %u, %u and %u",
                    found.payload_bits, found.base_graph, found.buffer_bits, wanted.payload_bits,
                    wanted.base_graph, wanted.buffer_bits);
  return gfi_nr_check_capacity("harq", job->harq, job->harq_capacity,
                               region_offset(&d->tb, d->tb.blocks), error);
}

/* ---- Beginning and end of a job ---- */

static void write_results(gfec_nr_job *given, const gfec_nr_job *results) {
  gfi_export_range(given, results, offsetof(gfec_nr_job, outcome),
                   GFI_SIZE_THROUGH(gfec_nr_job, iterations));
}

static gfec_status check_job(gfi_nr_decoding *d, const gfec_nr_limits *limits, gfec_error *error) {
  const gfec_nr_job *job = &d->job;
  GFI_TRY(gfi_nr_import_limits(&d->limits, limits, error));
  GFI_TRY(GFI_IMPORT(&d->job, d->given, gfec_nr_job, iterations, error));
  GFI_TRY(gfi_nr_transport_init(&d->tb, job->grant, error));
  const gfec_nr_grant *grant = &d->tb.grant;
  d->input = (gfi_nr_input){.llrs = job->llrs,
                            .llrs16 = job->llrs16,
                            .symbols = job->symbols,
                            .llr_scale = job->llr_scale,
                            .symbol_format = job->symbol_format,
                            .gain = job->gain,
                            .snr = job->snr,
                            .symbol_snr = job->symbol_snr,
                            .pi2_bpsk = job->pi2_bpsk,
                            .scrambled = grant->scrambled,
                            .c_init = grant->c_init};
  GFI_TRY(gfi_nr_check_input(&d->input, grant->qm, error));
  GFI_TRY(gfi_nr_check_capacity("payload", job->payload, job->payload_capacity,
                                gfi_bytes(grant->payload_bits), error));
  return job->harq ? check_harq(d, error) : GFEC_OK;
}

gfec_status gfi_nr_decoding_init(gfi_nr_decoding *d, gfec_nr_job *given,
                                 const gfec_nr_limits *limits, gfec_error *error) {
  if (!given)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "the job is a null pointer");
  *d = (gfi_nr_decoding){.given = given};
  const gfec_status status = check_job(d, limits, error);
  write_results(given,
                &(gfec_nr_job){.outcome = status == GFEC_OK ? GFEC_NR_PENDING : GFEC_NR_REFUSED});
  GFI_TRY(status);
  d->rows_sent = gfi_nr_transport_rows(&d->tb, d->tb.grant.rv);
  atomic_init(&d->blocks_left, (unsigned)d->tb.blocks);
  return GFEC_OK;
}

static void finish_job(const gfec_nr *nr, gfi_nr_decoding *d) {
  const gfi_nr_transport *tb = &d->tb;
  gfec_nr_job *job = &d->job;
  job->blocks_passed = d->blocks_passed;
  job->groups_passed = UINT32_MAX >> (32 - tb->groups) & ~d->groups_not_passed;
  job->iterations = d->iterations;
  if (job->blocks_passed < tb->blocks) {
    job->outcome = d->any_failed ? GFEC_NR_FAILED : GFEC_NR_PENDING;
  } else if (gfi_crc_compute(nr->crcs.of[tb->crc], nr->isa, job->payload, tb->grant.payload_bits) ==
             d->check) {
    job->outcome = GFEC_NR_PASSED;
  } else { /* some block is wrong, and nothing says which */
    job->outcome = GFEC_NR_FAILED;
    job->blocks_passed = job->groups_passed = 0;
    for (size_t block = 0; block < tb->blocks; block++)
      write_state(d, block, BLOCK_FAILED);
  }
  const harq_header header = header_for(tb);
  if (job->harq)
    memcpy(job->harq, &header, sizeof header);
  write_results(d->given, job);
}

/* ---- Code blocks ---- */

/* `bits` is NULL if there are no decisions. */
static void end_block(const gfec_nr *nr, gfi_nr_decoding *d, size_t block, uint64_t state,
                      const uint8_t *bits) {
  static const uint8_t zeros[GFI_NR_MAX_COLUMNS * GFI_NR_MAX_LIFTING_SIZE / 8];
  gfi_nr_place_block(&d->tb, block, bits ? bits : zeros, d->job.payload, &d->check);
  write_state(d, block, state);
  if (state & BLOCK_PASSED)
    d->blocks_passed++;
  else
    d->groups_not_passed |= gfi_nr_share_of(&d->tb, block).group_bit;
  if (state & BLOCK_FAILED)
    d->any_failed = true;
  if (--d->blocks_left == 0)
    finish_job(nr, d);
}

static void finish_block(const gfi_nr_slot *slot) {
  gfi_nr_decoding *d = slot->ticket.item;
  const size_t block = slot->ticket.index;
  const bool passed = slot->outcome == GFEC_NR_PASSED, failed = slot->outcome == GFEC_NR_FAILED;
  if (d->job.harq && passed)
    memcpy(region_of(d, block), slot->job.bits, gfi_bytes(slot->job.bit_count));
  else if (d->job.harq)
    gfi_nr_store_sums(&slot->llrs, region_of(d, block), slot->ticket.rows);
  for (unsigned most = d->iterations; most < slot->job.iterations;)
    if (atomic_compare_exchange_weak(&d->iterations, &most, slot->job.iterations))
      break;
  const uint64_t state = passed ? BLOCK_PASSED : slot->ticket.rows | (failed ? BLOCK_FAILED : 0);
  end_block(slot->ticket.owner, d, block, state, passed || failed ? slot->job.bits : NULL);
}

static gfec_status queue_block(gfec_nr *nr, gfi_nr_decoding *d, size_t block, gfec_error *error) {
  const gfi_nr_share share = gfi_nr_share_of(&d->tb, block);
  const uint64_t state = read_state(d, block, share.group_bit);
  if (state & BLOCK_PASSED || !share.selection.sent_bits) {
    end_block(nr, d, block, state, state & BLOCK_PASSED ? region_of(d, block) : NULL);
    return GFEC_OK;
  }
  const uint64_t rows_held = state & gfi_nr_rows_buffered(&d->tb.layout);
  const gfi_nr_ticket ticket = {d->tb.layout,  d->rows_sent | rows_held,
                                d->limits,     .finish = finish_block,
                                .owner = nr,   .item = d,
                                .index = block};
  gfi_nr_llrs *llrs = gfi_nr_receiver_open(nr->receiver, &ticket);
  gfi_nr_recover(nr->reader, &d->input, share.first_bit, &share.selection, llrs);
  if (rows_held)
    gfi_nr_load_sums(nr->isa, llrs, region_of(d, block), rows_held);
  return gfi_nr_receiver_commit(nr->receiver, error);
}

static size_t blocks_in_a_part(const gfi_nr_transport *tb) { return tb->piece_bits % 8 ? 8 : 1; }

size_t gfi_nr_decoding_parts(const gfi_nr_decoding *d) {
  return (d->tb.blocks - 1) / blocks_in_a_part(&d->tb) + 1;
}

gfec_status gfi_nr_decode_parts(gfec_nr *nr, const gfi_nr_parts *parts, size_t count,
                                gfec_error *error) {
  /* Small blocks go first: a large one would end their wait for each other. */
  for (int pass = 0; pass < 2; pass++)
    for (const gfi_nr_parts *p = parts; p < parts + count; p++) {
      const gfi_nr_transport *tb = &p->decoding->tb;
      if (gfi_nr_shares_lanes(nr->receiver, &tb->layout) != !pass)
        continue;
      const size_t step = blocks_in_a_part(tb);
      const size_t end = GFI_MIN((p->first + p->count) * step, tb->blocks);
      for (size_t block = p->first * step; block < end; block++)
        GFI_TRY(queue_block(nr, p->decoding, block, error));
    }
  return gfi_nr_receiver_flush(nr->receiver, error);
}

/* ---- The public call ---- */

/* Whether a job needs the results of one that waits in the window. */
static bool shares_harq(const gfi_nr_parts *window, size_t waiting, const gfec_nr_job *given) {
  gfec_nr_job job;
  if (GFI_IMPORT(&job, given, gfec_nr_job, iterations, NULL) != GFEC_OK || !job.harq)
    return false;
  for (size_t i = 0; i < waiting; i++)
    if (window[i].decoding->job.harq == job.harq)
      return true;
  return false;
}

gfec_status gfec_nr_decode(gfec_nr *nr, gfec_nr_job *const *jobs, size_t count,
                           const gfec_nr_limits *limits, gfec_error *error) {
  if (!nr || (count && !jobs))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_nr_decode was given a null pointer");
  gfi_nr_refusals refusals = {0};
  gfi_nr_parts window[GFI_NR_WINDOW];
  size_t waiting = 0;
  for (size_t i = 0; i < count; i++) {
    if (waiting == GFI_NR_WINDOW || shares_harq(window, waiting, jobs[i])) {
      GFI_TRY(gfi_nr_decode_parts(nr, window, waiting, error));
      waiting = 0;
    }
    gfi_nr_decoding *decoding = &nr->decodings[waiting];
    gfec_error reason;
    if (gfi_nr_decoding_init(decoding, jobs[i], limits, &reason) == GFEC_OK)
      window[waiting++] = (gfi_nr_parts){decoding, 0, gfi_nr_decoding_parts(decoding)};
    else
      gfi_nr_note_refusal(&refusals, i, &reason);
  }
  if (waiting)
    GFI_TRY(gfi_nr_decode_parts(nr, window, waiting, error));
  return gfi_nr_report_refusals(&refusals, "job", count, error);
}
