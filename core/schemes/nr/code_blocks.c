/* gfec_nr_decode_blocks: code blocks with plain soft buffers, as bbdev has them. */
#include "base/structs.h"
#include "schemes/nr/harq.h"
#include "schemes/nr/workspace.h"

/* A caller's block, checked. */
typedef struct checked_block {
  gfec_nr_block copy;
  gfi_nr_layout layout;
  gfi_nr_selection selection;
} checked_block;

static void write_results(void *given, gfec_nr_outcome outcome, const gfi_ldpc_job *job) {
  const gfec_nr_block results = {
      .outcome = outcome, .converged = job->converged, .iterations = job->iterations};
  gfi_export_range(given, &results, offsetof(gfec_nr_block, outcome),
                   GFI_SIZE_THROUGH(gfec_nr_block, reserved));
}

static gfi_nr_input input_of(const gfec_nr_block *block) {
  return (gfi_nr_input){block->llrs, block->llrs16, .llr_scale = block->llr_scale};
}

static gfec_status check_block(checked_block *b, const gfec_nr_block *given, gfec_error *error) {
  if (!given)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "it is a null pointer");
  const gfec_nr_block *block = &b->copy;
  GFI_TRY(GFI_IMPORT(&b->copy, given, gfec_nr_block, reserved, error));
  GFI_TRY(gfi_nr_import_code(&b->layout, &b->selection, &block->code, error));
  if (block->harq)
    GFI_TRY(gfi_nr_check_capacity("harq", block->harq, block->harq_capacity, b->layout.buffer_bits,
                                  error));
  if (!b->selection.sent_bits)
    return GFEC_OK;
  const gfi_nr_input input = input_of(block);
  GFI_TRY(gfi_nr_check_input(&input, b->selection.qm, error));
  return gfi_nr_check_capacity("data", block->data, block->data_capacity,
                               gfi_bytes(b->layout.block_bits), error);
}

static void finish_block(const gfi_nr_slot *slot) {
  if (slot->outcome != GFEC_NR_PENDING)
    memcpy(slot->ticket.item, slot->job.bits, gfi_bytes(slot->job.bit_count));
  write_results(slot->ticket.owner, slot->outcome, &slot->job);
}

static gfec_status queue_block(gfec_nr *nr, const checked_block *b, gfec_nr_block *given,
                               const gfec_nr_limits *limits, gfec_error *error) {
  const gfec_nr_block *block = &b->copy;
  if (block->harq && block->new_data)
    memset(block->harq, 0, b->layout.buffer_bits);
  if (!b->selection.sent_bits)
    return GFEC_OK;
  const bool combines = block->harq && !block->new_data;
  uint64_t rows = gfi_nr_rows_sent(&b->layout, &b->selection);
  if (combines)
    rows = gfi_nr_rows_held(&b->layout, block->harq, rows);
  const gfi_nr_ticket ticket = {
      b->layout, rows, *limits, .finish = finish_block, .owner = given, .item = block->data};
  gfi_nr_llrs *llrs = gfi_nr_receiver_open(nr->receiver, &ticket);
  const gfi_nr_input input = input_of(block);
  gfi_nr_recover(nr->reader, &input, 0, &b->selection, llrs);
  if (combines)
    gfi_nr_load_sums(nr->isa, llrs, block->harq, rows);
  if (block->harq)
    gfi_nr_store_sums(llrs, block->harq, rows);
  return gfi_nr_receiver_commit(nr->receiver, error);
}

gfec_status gfec_nr_decode_blocks(gfec_nr *nr, gfec_nr_block *const *blocks, size_t count,
                                  const gfec_nr_limits *limits, gfec_error *error) {
  if (!nr || (count && !blocks))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_nr_decode_blocks was given a null pointer");
  gfec_nr_limits shared;
  gfec_error reason;
  const bool limits_valid = gfi_nr_import_limits(&shared, limits, &reason) == GFEC_OK;
  gfi_nr_refusals refusals = {0};
  /* The first pass refuses blocks and queues the small ones; the second decodes the large ones. */
  for (int pass = 0; pass < 2; pass++)
    for (size_t i = 0; i < count; i++) {
      checked_block block;
      const bool valid = limits_valid && check_block(&block, blocks[i], &reason) == GFEC_OK;
      if (!pass && blocks[i])
        write_results(blocks[i], valid ? GFEC_NR_PENDING : GFEC_NR_REFUSED, &(gfi_ldpc_job){0});
      if (!pass && !valid)
        gfi_nr_note_refusal(&refusals, i, &reason);
      if (valid && gfi_nr_shares_lanes(nr->receiver, &block.layout) == !pass)
        GFI_TRY(queue_block(nr, &block, blocks[i], &shared, error));
    }
  GFI_TRY(gfi_nr_receiver_flush(nr->receiver, error));
  return gfi_nr_report_refusals(&refusals, "block", count, error);
}
