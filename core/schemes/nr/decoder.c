/* Decodes NR transport blocks. Code blocks pass through a few slots, so that a large transport
 * block stays in the cache and small ones share the vector lanes. */
#include "schemes/nr/nr.h"

#include "backend/ldpc_decoder.h"
#include "kernels/soft.h"

#include <string.h>

typedef struct slot {
  gfec_frame *frame;
  size_t block;
  int8_t *received[2]; /* for each shape, in the first code's order; unsent bits stay as set */
  int8_t *combined;    /* the soft buffer, in the order of the code that decodes it */
  int8_t *soft;
  uint8_t *bits;
} slot;

typedef struct decoder {
  const gfi_nr *nr;
  gfi_isa isa;
  gfi_soft_kernels kernels;
  gfi_modem_work *modem;
  gfi_ldpc_decoder *ldpc[GFI_NR_MAX_CODES];
  int8_t *sent;     /* a frame's descrambled LLRs */
  int8_t *gathered; /* one block's, from several transmissions */
  uint8_t *message; /* the payload and its CRC, as its blocks come out */
  void *scratch;
  slot *slots;
  gfi_ldpc_job *jobs;
  size_t capacity, waiting;
  size_t code; /* that the waiting blocks need */
} decoder;

static void mark_fillers(const gfi_nr_transport *tb, int8_t *llr) {
  memset(llr + tb->block_bits, INT8_MAX, gfi_nr_fillers(tb));
}

static gfec_status create_slot(slot *s, const decoder *d, gfi_arena *arena, gfec_error *error) {
  const gfi_nr *nr = d->nr;
  const size_t own = gfi_nr_code_bits(nr, 0), most = gfi_nr_code_bits(nr, nr->code_count - 1);
  *s = (slot){.received = {GFI_NEW(arena, int8_t, own), GFI_NEW(arena, int8_t, own)},
              .combined = GFI_NEW(arena, int8_t, most),
              .soft = GFI_NEW(arena, int8_t, most),
              .bits = GFI_NEW(arena, uint8_t, gfi_bytes(nr->tb.block_bits))};
  if (!s->received[0] || !s->received[1] || !s->combined || !s->soft || !s->bits)
    return gfi_no_memory(error);
  mark_fillers(&nr->tb, s->received[0]);
  mark_fillers(&nr->tb, s->received[1]);
  return GFEC_OK;
}

gfec_status gfi_nr_decoder_create(void **made, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_nr *nr = mode->data;
  const gfi_nr_transport *tb = &nr->tb;
  const size_t capacity = gfi_ldpc_capacity(nr->codes[0].ldpc, settings);
  decoder *d = GFI_NEW(arena, decoder, 1);
  if (!d)
    return gfi_no_memory(error);
  *d = (decoder){.nr = nr,
                 .isa = settings->isa,
                 .kernels = GFI_KERNELS(soft, settings->isa),
                 .sent = GFI_NEW(arena, int8_t, mode->sent_bits),
                 .gathered = GFI_NEW(arena, int8_t, nr->transmissions * tb->block_sent[1]),
                 .message = GFI_NEW(arena, uint8_t, gfi_bytes(tb->payload_bits + tb->crc_bits)),
                 .scratch = gfi_alloc(arena, nr->scratch_bytes, 1),
                 .slots = GFI_NEW(arena, slot, capacity),
                 .jobs = GFI_NEW(arena, gfi_ldpc_job, capacity),
                 .capacity = capacity};
  if (!d->sent || !d->gathered || !d->message || !d->scratch || !d->slots || !d->jobs)
    return gfi_no_memory(error);
  for (size_t i = 0; i < capacity; i++)
    GFI_TRY(create_slot(&d->slots[i], d, arena, error));
  for (size_t i = 0; i < nr->code_count; i++)
    GFI_TRY(gfi_ldpc_decoder_create(&d->ldpc[i], arena, nr->codes[i].ldpc, settings, error));
  *made = d;
  return gfi_modem_work_create(&d->modem, arena, nr->modem, d->isa, error);
}

/* ---- From a frame's input to a block's LLRs ---- */

/* The frame's LLRs: in the order sent and descrambled, unless its input is the codeword's. */
static const int8_t *demap(const decoder *d, gfec_frame *frame) {
  const gfi_nr *nr = d->nr;
  const int8_t *llr = frame->input;
  if (frame->format == GFEC_CF32) {
    gfi_demodulate(d->modem, frame, d->sent);
    llr = d->sent;
  }
  if (frame->format == GFEC_LLR8 || !nr->scrambling)
    return llr;
  d->kernels.flip(d->sent, llr, nr->scrambling, nr->transmissions * nr->tb.sent_bits);
  return d->sent;
}

static const int8_t *gather(const decoder *d, const int8_t *llr, size_t block) {
  const gfi_nr *nr = d->nr;
  if (nr->transmissions == 1)
    return llr + gfi_nr_sent_offset(nr, 0, block);
  const size_t count = gfi_nr_shape_of(nr, block)->sent_bits;
  for (size_t t = 0; t < nr->transmissions; t++)
    memcpy(d->gathered + t * count, llr + gfi_nr_sent_offset(nr, t, block), count);
  return d->gathered;
}

static const int8_t *receive(const decoder *d, const slot *s, const int8_t *llr) {
  const gfi_nr_shape *shape = gfi_nr_shape_of(d->nr, s->block);
  int8_t *received = s->received[shape - d->nr->shapes];
  if (s->frame->format == GFEC_LLR8)
    gfi_deinterleave(shape->codeword, d->isa, llr + gfi_nr_coded_offset(d->nr, s->block), received,
                     d->scratch);
  else
    gfi_deinterleave(shape->sent, d->isa, gather(d, llr, s->block), received, d->scratch);
  return received;
}

/* ---- HARQ ---- */

/* A column of the circular buffer. The last one may be cut short by the limit. */
typedef struct column {
  size_t number, offset, bits;
} column;

static column buffer_column(const gfi_nr_transport *tb, size_t number) {
  const size_t offset = (number - GFI_NR_UNSENT_COLUMNS) * tb->lifting_size;
  const size_t left = offset < tb->buffer_bits ? tb->buffer_bits - offset : 0;
  return (column){number, offset, GFI_MIN(left, tb->lifting_size)};
}

#define FOR_EACH_COLUMN(c, tb)                                                                     \
  for (column c = buffer_column(tb, GFI_NR_UNSENT_COLUMNS); (c).bits;                              \
       (c) = buffer_column(tb, (c).number + 1))

/* Where a column starts in one of the codes; negative if that code lacks it. */
static long position_in(const gfi_nr *nr, size_t code, size_t number) {
  return gfi_nr_column_in(nr->tb.base, nr->codes[code].rows, number) * (long)nr->tb.lifting_size;
}

static int8_t *soft_buffer_of(const gfi_nr *nr, const gfec_frame *frame, size_t block) {
  return (int8_t *)frame->soft_buffer + block * nr->tb.buffer_bits;
}

/* The smallest code with every row that earlier transmissions left something for. */
static size_t choose_code(const gfi_nr *nr, const int8_t *buffer) {
  static const int8_t nothing[GFI_NR_MAX_LIFTING_SIZE];
  size_t code = 0;
  FOR_EACH_COLUMN(c, &nr->tb) {
    while (position_in(nr, code, c.number) < 0 && memcmp(buffer + c.offset, nothing, c.bits) != 0)
      code++;
  }
  return code;
}

static const int8_t *combine(const decoder *d, const slot *s, const int8_t *received) {
  const gfi_nr *nr = d->nr;
  int8_t *buffer = soft_buffer_of(nr, s->frame, s->block);
  memset(s->combined, 0, gfi_nr_code_bits(nr, d->code));
  FOR_EACH_COLUMN(c, &nr->tb) {
    const long from = position_in(nr, 0, c.number), to = position_in(nr, d->code, c.number);
    if (from >= 0)
      d->kernels.accumulate(buffer + c.offset, received + from, c.bits);
    if (to >= 0)
      memcpy(s->combined + to, buffer + c.offset, c.bits);
  }
  mark_fillers(&nr->tb, s->combined);
  return s->combined;
}

/* ---- From a block's decisions to the frame ---- */

static bool block_passes(const decoder *d, const uint8_t *bits) {
  return !gfi_crc_compute(d->nr->block_crc, d->isa, bits, d->nr->tb.block_bits);
}

/* Every iteration is another chance for a wrong word to pass. That would weaken a CRC of 16 bits
 * too much, so it has to pass twice in a row. */
static uint32_t passes_needed(const gfi_nr_transport *tb) { return tb->crc_bits > 16 ? 1 : 2; }

static void write_soft_output(const decoder *d, const slot *s) {
  const gfi_nr *nr = d->nr;
  FOR_EACH_COLUMN(c, &nr->tb) {
    const long to = position_in(nr, 0, c.number);
    if (d->code && to >= 0)
      memmove(s->soft + to, s->soft + position_in(nr, d->code, c.number), c.bits);
  }
  gfi_interleave_llrs(gfi_nr_shape_of(nr, s->block)->codeword, d->isa, s->soft,
                      s->frame->soft_output + gfi_nr_coded_offset(nr, s->block), d->scratch);
}

static void finish_frame(const decoder *d, gfec_frame *frame) {
  const gfi_nr_transport *tb = &d->nr->tb;
  if (frame->ok && tb->blocks > 1)
    frame->ok = !gfi_crc_compute(d->nr->crc, d->isa, d->message, tb->payload_bits + tb->crc_bits);
  frame->outer = frame->ok ? GFEC_CHECK_PASSED : GFEC_CHECK_FAILED;
  memcpy(frame->payload, d->message, frame->payload_bytes);
  gfi_clear_spare_bits(frame->payload, tb->payload_bits);
}

static void finish_block(const decoder *d, const slot *s, const gfi_ldpc_job *job) {
  const gfi_nr_transport *tb = &d->nr->tb;
  gfec_frame *frame = s->frame;
  if (s->block == 0)
    frame->ok = frame->converged = true;
  frame->ok = frame->ok && !job->undecided && block_passes(d, s->bits);
  frame->converged &= job->converged;
  frame->iterations = GFI_MAX(frame->iterations, job->iterations);
  frame->corrected += job->corrected;
  if (frame->soft_output)
    write_soft_output(d, s);
  gfi_copy_bits(d->message, s->block * tb->piece_bits, s->bits, 0, tb->piece_bits);
  if (s->block + 1 == tb->blocks)
    finish_frame(d, frame);
}

static gfec_status decode_waiting(decoder *d, gfec_error *error) {
  const size_t count = d->waiting;
  d->waiting = 0;
  GFI_TRY(gfi_ldpc_decode(d->ldpc[d->code], d->jobs, count, error));
  for (size_t i = 0; i < count; i++)
    finish_block(d, &d->slots[i], &d->jobs[i]);
  return GFEC_OK;
}

static gfec_status queue_block(decoder *d, gfec_frame *frame, size_t block, const int8_t *llr,
                               gfec_error *error) {
  const gfi_nr *nr = d->nr;
  const size_t code = frame->soft_buffer ? choose_code(nr, soft_buffer_of(nr, frame, block)) : 0;
  if (d->waiting == d->capacity || (d->waiting && code != d->code))
    GFI_TRY(decode_waiting(d, error));
  d->code = code;
  slot *s = &d->slots[d->waiting];
  s->frame = frame;
  s->block = block;
  const int8_t *received = receive(d, s, llr);
  d->jobs[d->waiting++] =
      (gfi_ldpc_job){.llr = frame->soft_buffer ? combine(d, s, received) : received,
                     .bits = s->bits,
                     .bit_count = nr->tb.block_bits,
                     .soft = frame->soft_output ? s->soft : NULL,
                     .crc = nr->block_crc,
                     .crc_passes = passes_needed(&nr->tb)};
  return GFEC_OK;
}

gfec_status gfi_nr_decode(void *state, gfec_frame *frames, size_t count, gfec_error *error) {
  decoder *d = state;
  for (gfec_frame *frame = frames; frame < frames + count; frame++) {
    const int8_t *llr = demap(d, frame);
    for (size_t block = 0; block < d->nr->tb.blocks; block++)
      GFI_TRY(queue_block(d, frame, block, llr, error));
  }
  return decode_waiting(d, error);
}
