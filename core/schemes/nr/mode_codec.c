/* The `nr` mode's frames, through the transmitter and the receiver that grants use too. */
#include "codes/scrambler/scrambler.h"
#include "kernels/permute.h"
#include "kernels/soft.h"
#include "kernels/symbol_format.h"
#include "schemes/nr/harq.h"
#include "schemes/nr/mode.h"
#include "schemes/nr/transmitter.h"

#include <math.h>

/* ---- Encoding ---- */

typedef struct encoder {
  const gfi_nr_mode *nr;
  gfi_nr_transmitter *transmitter;
  gfi_modem_work *modem;
  uint8_t *sent;
} encoder;

static gfec_status create_encoder(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_nr_mode *nr = mode->data;
  encoder *e = *made = GFI_NEW(arena, encoder, 1);
  uint8_t *sent = GFI_NEW(arena, uint8_t, gfi_bytes(mode->sent_bits));
  if (!e || !sent)
    return gfi_no_memory(error);
  *e = (encoder){.nr = nr, .sent = sent};
  GFI_TRY(gfi_nr_transmitter_create(&e->transmitter, arena, &nr->crcs, settings->isa, error));
  return gfi_modem_work_create(&e->modem, arena, nr->modem, settings->isa, error);
}

static void encode_sent(void *state, const uint8_t *payload, uint8_t *sent) {
  const encoder *e = state;
  gfi_nr_transport tb = e->nr->tb;
  for (size_t t = 0; t < e->nr->transmissions; t++) {
    tb.grant.rv = e->nr->versions[t];
    gfi_nr_transmit(e->transmitter, &tb, payload, sent, t * tb.grant.sent_bits);
  }
}

static void encode_codeword(const encoder *e, const uint8_t *payload, uint8_t *codeword) {
  const gfi_nr_mode *nr = e->nr;
  for (size_t block = 0, at = 0; block < nr->tb.blocks; block++) {
    const uint8_t *word =
        gfi_nr_encode_segment(e->transmitter, &nr->tb, payload, block, nr->codes.rows[0]);
    const gfi_nr_selected *selected = gfi_nr_selected_of(nr, block);
    for (size_t i = 0; i < selected->run_count; at += selected->runs[i++].length)
      gfi_copy_bits(codeword, at, word, selected->runs[i].position, selected->runs[i].length);
  }
}

static void encode(void *state, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  const encoder *e = state;
  if (codeword) {
    encode_codeword(e, payload, codeword);
    return;
  }
  encode_sent(state, payload, e->sent);
  gfi_modulate(e->modem, e->sent, symbols);
}

/* ---- Decoding ---- */

typedef struct decoder {
  const gfec_mode *mode;
  const gfi_nr_mode *nr;
  gfi_isa isa;
  gfi_modem_work *modem;
  gfi_nr_reader *reader;
  gfi_nr_receiver *receiver;
  int8_t *demapped; /* a frame's LLRs in the order sent */
  int8_t *trial;    /* for common_scale: a block's LLRs by graph position */
  float *trial_sums;
  bool takes_symbols; /* the LDPC decoder demaps and de-rate-matches too */
  bool *out_of_range; /* for each frame of a batch: see gfi_segment */
} decoder;

/* The code position of each bit that a block sends. */
static gfi_input_order order_of(const decoder *d, size_t block, gfi_arena *arena) {
  const gfi_nr_mode *nr = d->nr;
  const gfi_nr_selected *selected = gfi_nr_selected_of(nr, block);
  const gfi_nr_share share = gfi_nr_share_of(&nr->tb, block);
  const size_t count = share.selection.sent_bits, offset = gfi_nr_coded_offset(nr, block);
  int32_t *position = GFI_NEW(arena, int32_t, count + selected->bits);
  for (size_t r = 0, at = count; position && r < selected->run_count; r++) {
    const gfi_nr_run run = selected->runs[r];
    const size_t first = gfi_nr_code_position(&nr->tb.layout, nr->codes.rows[0], run.position);
    for (size_t i = 0; i < run.length; i++)
      position[at++] = (int32_t)(first + i);
  }
  for (size_t i = 0; position && i < count; i++)
    position[i] = position[count + (size_t)d->mode->permutation[share.first_bit + i] - offset];
  return (gfi_input_order){position, count};
}

static gfec_status describe_input(gfi_receiver_spec *spec, gfi_arena *arena, const void *context,
                                  gfec_error *error) {
  const decoder *d = context;
  const gfi_nr_mode *nr = d->nr;
  const gfi_ldpc_graph *graph = gfi_ldpc_code_graph(nr->codes.ldpc[0]);
  const size_t bits = (size_t)graph->columns * graph->lifting_size, period = d->mode->gold_period;
  const gfi_nr_llrs unsent = {nr->tb.layout, nr->codes.rows[0], GFI_NEW(arena, int8_t, bits), true};
  uint8_t *sequence = GFI_NEW(arena, uint8_t, gfi_bytes(period));
  *spec =
      (gfi_receiver_spec){.modem = nr->modem,
                          .orders = {order_of(d, 0, arena), order_of(d, nr->tb.blocks - 1, arena)},
                          .graph_bits = bits,
                          .unsent = unsent.llr,
                          .scrambling = sequence,
                          .scrambling_bytes = gfi_bytes(period)};
  if (!unsent.llr || !sequence || !spec->orders[0].position || !spec->orders[1].position)
    return gfi_no_memory(error);
  gfi_nr_mark_fillers(&unsent);
  gfi_gold_sequence(sequence, d->mode->gold_seed, period);
  return GFEC_OK;
}

/* Bits that are sent more than once add up with saturation, in an order that only the host keeps.
 */
static bool sends_bits_once(const gfi_nr_mode *nr) {
  const size_t last = nr->tb.blocks - 1;
  return nr->transmissions == 1 && gfi_nr_share_of(&nr->tb, 0).selection.sent_bits &&
         gfi_nr_selected_of(nr, last)->bits == gfi_nr_share_of(&nr->tb, last).selection.sent_bits;
}

static gfec_status create_decoder(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_nr_mode *nr = mode->data;
  decoder *d = *made = GFI_NEW(arena, decoder, 1);
  if (!d)
    return gfi_no_memory(error);
  *d = (decoder){.mode = mode,
                 .nr = nr,
                 .out_of_range = GFI_NEW(arena, bool, settings->batch_frames),
                 .isa = settings->isa,
                 .demapped = GFI_NEW(arena, int8_t, mode->sent_bits),
                 .trial = GFI_NEW(arena, int8_t, GFI_NR_MAX_COLUMNS * nr->tb.layout.lifting_size),
                 .trial_sums = GFI_NEW(arena, float, nr->tb.layout.buffer_bits)};
  if (!d->out_of_range || !d->demapped || !d->trial || !d->trial_sums)
    return gfi_no_memory(error);
  GFI_TRY(gfi_nr_reader_create(&d->reader, arena, d->isa, false, error));
  GFI_TRY(gfi_nr_receiver_create(&d->receiver, arena, &nr->codes, &nr->crcs, settings, error));
  if (sends_bits_once(nr))
    GFI_TRY(gfi_nr_receiver_offer_input(d->receiver, arena, describe_input, d, &d->takes_symbols,
                                        error));
  return gfi_modem_work_create(&d->modem, arena, nr->modem, d->isa, error);
}

/* Copies a block's part of the codeword to its code positions, or back. */
static void copy_selected(const decoder *d, size_t block, const gfi_nr_llrs *code, int8_t *to,
                          const int8_t *from, bool to_codeword) {
  const gfi_nr_selected *selected = gfi_nr_selected_of(d->nr, block);
  size_t coded = gfi_nr_coded_offset(d->nr, block);
  for (size_t i = 0; i < selected->run_count; coded += selected->runs[i++].length) {
    const gfi_nr_run run = selected->runs[i];
    const size_t position = gfi_nr_code_position(&code->layout, code->rows, run.position);
    GFI_KERNEL(permute, d->isa, copy)
    (to + (to_codeword ? coded : position), from + (to_codeword ? position : coded), run.length);
  }
}

static void finish_block(const gfi_nr_slot *slot) {
  const decoder *d = slot->ticket.owner;
  const gfi_nr_transport *tb = &d->nr->tb;
  gfec_frame *frame = slot->ticket.item;
  const size_t block = slot->ticket.index;
  if (block == 0)
    frame->ok = frame->converged = true;
  frame->ok &= slot->outcome == GFEC_NR_PASSED;
  frame->converged &= slot->job.converged;
  frame->iterations = GFI_MAX(frame->iterations, slot->job.iterations);
  frame->corrected += slot->job.corrected;
  if (frame->soft_output)
    copy_selected(d, block, &slot->llrs, frame->soft_output, slot->job.soft, true);
  uint32_t check = 0;
  gfi_nr_place_block(tb, block, slot->job.bits, frame->payload, &check);
  if (block + 1 < tb->blocks)
    return;
  if (frame->ok && tb->blocks > 1)
    frame->ok = check == gfi_crc_compute(d->nr->crcs.of[tb->crc], d->isa, frame->payload,
                                         tb->grant.payload_bits);
  frame->outer = frame->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
}

/* `llr` is the frame's codeword if its format says so, and otherwise its sent bits. */
static void receive_block(const decoder *d, const gfec_frame *frame, const int8_t *llr,
                          size_t block, gfi_nr_llrs *code) {
  const gfi_nr_mode *nr = d->nr;
  if (frame->format == GFEC_LLR8 || frame->format == GFEC_LLR32) {
    copy_selected(d, block, code, code->llr, llr, false);
    return;
  }
  const gfec_nr_grant *grant = &nr->tb.grant;
  gfi_nr_share share = gfi_nr_share_of(&nr->tb, block);
  for (size_t t = 0; t < nr->transmissions; t++) {
    const gfi_nr_input input = {llr + t * grant->sent_bits, .scrambled = grant->scrambled,
                                .c_init = grant->c_init};
    share.selection.rv = nr->versions[t];
    gfi_nr_recover(d->reader, &input, share.first_bit, &share.selection, code);
  }
}

static gfi_nr_ticket ticket_for(decoder *d, gfec_frame *frame, size_t block, uint64_t rows) {
  return (gfi_nr_ticket){
      d->nr->tb.layout,       rows,       .soft_output = frame->soft_output != NULL,
      .finish = finish_block, .owner = d, .item = frame,
      .index = block};
}

static gfec_status queue_symbols(decoder *d, gfec_frame *frame, bool *out_of_range,
                                 gfec_error *error) {
  const gfi_nr_transport *tb = &d->nr->tb;
  const gfi_demapper_choice choice = gfi_choose_demapper(d->modem, frame);
  for (size_t block = 0; block < tb->blocks; block++) {
    const gfi_nr_share share = gfi_nr_share_of(tb, block);
    const gfi_nr_ticket ticket = ticket_for(d, frame, block, d->nr->codes.rows[0]);
    const gfi_segment symbols = {frame, choice, share.first_bit / tb->grant.qm,
                                 share.selection.sent_bits / tb->grant.qm, out_of_range};
    gfi_nr_receiver_open_symbols(d->receiver, &ticket, &symbols);
    GFI_TRY(gfi_nr_receiver_commit(d->receiver, error));
  }
  return GFEC_OK;
}

static gfec_status queue_block(decoder *d, gfec_frame *frame, const int8_t *llr, size_t block,
                               gfec_error *error) {
  const gfi_nr_layout *layout = &d->nr->tb.layout;
  int8_t *sums =
      frame->soft_buffer ? (int8_t *)frame->soft_buffer + block * layout->buffer_bits : NULL;
  const uint64_t sent = d->nr->codes.rows[0];
  const uint64_t rows = sums ? gfi_nr_rows_held(layout, sums, sent) : sent;
  const gfi_nr_ticket ticket = ticket_for(d, frame, block, rows);
  gfi_nr_llrs *code = gfi_nr_receiver_open(d->receiver, &ticket);
  receive_block(d, frame, llr, block, code);
  if (sums) {
    gfi_nr_load_sums(d->isa, code, sums, rows);
    gfi_nr_store_sums(code, sums, rows);
  }
  return gfi_nr_receiver_commit(d->receiver, error);
}

/* ---- Float LLRs with a soft buffer ----
 *
 * A weak transmission must count for less than a strong one, so all get the same scale, which the
 * buffer keeps after its sums. The automatic scale takes a frame to be just decodable. That is too
 * high for one that fails, so each transmission may lower it to what suits the sum. */

static void quantize_with(const decoder *d, gfec_frame *frame, float scale) {
  frame->llr_scale = scale;
  gfi_quantize(d->isa, frame->input, frame->input_bytes / sizeof(float),
               d->nr->tb.grant.payload_bits, d->demapped, frame);
}

/* Judges by the first code block. The buffer's sums are at the scale `held`. */
static float common_scale(const decoder *d, gfec_frame *frame, float own, float held) {
  const gfi_nr_layout *layout = &d->nr->tb.layout;
  const float scale = fminf(own, held);
  quantize_with(d, frame, scale);
  gfi_nr_llrs block = {*layout, gfi_nr_first_rows(layout->base->rows), d->trial, .blank = true};
  memset(d->trial, 0, GFI_NR_MAX_COLUMNS * layout->lifting_size);
  receive_block(d, frame, d->demapped, 0, &block);
  const int8_t *sums = frame->soft_buffer;
  const gfi_nr_ring ring = gfi_nr_ring_of(layout, 0);
  const float shrink = scale / held;
  for (size_t i = 0; i < ring.bits; i++) {
    const size_t at = i < ring.data_bits ? i : i + ring.fillers;
    d->trial_sums[i] = (shrink * (float)sums[at] + (float)d->trial[ring.first + at]) / 4;
  }
  const float factor = gfi_choose_llr_scale(d->trial_sums, ring.bits, layout->block_bits);
  return factor > 0 && factor < 1 ? scale * factor : scale;
}

static void quantize_for_buffer(const decoder *d, gfec_frame *frame) {
  const size_t count = frame->soft_buffer_bytes - sizeof(float);
  int8_t *sums = frame->soft_buffer;
  float held, scale = frame->llr_scale;
  memcpy(&held, sums + count, sizeof held);
  if (scale == 0) {
    scale = gfi_choose_llr_scale(frame->input, frame->input_bytes / sizeof(float),
                                 d->nr->tb.grant.payload_bits);
    if (scale > 0 && held > 0) {
      scale = common_scale(d, frame, scale, held);
      GFI_KERNEL(soft, d->isa, scale8)(sums, sums, count, scale / held);
    }
  }
  quantize_with(d, frame, scale);
  if (scale > 0)
    memcpy(sums + count, &scale, sizeof scale);
}

static gfec_status queue_llrs(decoder *d, gfec_frame *frame, gfec_error *error) {
  const int8_t *llr = frame->input;
  if (gfi_holds_symbols(frame->format)) {
    gfi_demodulate(d->modem, frame, d->demapped);
    llr = d->demapped;
  } else if (frame->format == GFEC_LLR32 || frame->format == GFEC_SENT_LLR32) {
    quantize_for_buffer(d, frame);
    llr = d->demapped;
  }
  for (size_t block = 0; block < d->nr->tb.blocks; block++)
    GFI_TRY(queue_block(d, frame, llr, block, error));
  return GFEC_OK;
}

static gfec_status decode(void *state, gfec_frame *frames, size_t count, gfec_error *error) {
  decoder *d = state;
  for (size_t i = 0; i < count; i++) {
    gfec_frame *frame = &frames[i];
    d->out_of_range[i] = false;
    GFI_TRY(d->takes_symbols && gfi_holds_symbols(frame->format) && !frame->soft_buffer
                ? queue_symbols(d, frame, &d->out_of_range[i], error)
                : queue_llrs(d, frame, error));
  }
  GFI_TRY(gfi_nr_receiver_flush(d->receiver, error));
  for (size_t i = 0; i < count; i++)
    if (d->out_of_range[i]) {
      frames[i].iterations = frames[i].corrected = 0;
      GFI_TRY(queue_llrs(d, &frames[i], error));
    }
  return gfi_nr_receiver_flush(d->receiver, error);
}

const gfi_codec gfi_nr_codec = {.encoder_create = create_encoder,
                                .encode = encode,
                                .encode_sent = encode_sent,
                                .decoder_create = create_decoder,
                                .decode = decode};
