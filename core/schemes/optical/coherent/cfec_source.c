/* C-FEC's front end: the inner decoder, the deinterleaver and the descrambler. A frame's last units
 * arrive with the next frame, so its blocks follow one frame behind the signal. */
#include "schemes/optical/coherent/cfec.h"
#include "schemes/optical/coherent/source.h"

enum {
  UNITS = GFI_CFEC_UNITS,
  UNIT_BITS = GFI_HAMMING_MESSAGE_BITS,
  TASK_WORDS = 224 /* that one thread decodes at a time */
};
_Static_assert(UNITS % TASK_WORDS == 0 && TASK_WORDS % GFI_CFEC_TURNS == 0, "tasks are whole");

enum { DECODED, RECEIVED };

typedef struct frame_words {
  uint8_t words[2][UNITS][GFI_HAMMING_BYTES];
  gfi_line_facts facts;
  bool present, erased;
} frame_words;

typedef struct cfec_source {
  gfi_line_source source;
  gfi_line_source *plain;
  gfi_line_block line; /* a frame of LLRs */
  gfi_hamming hamming;
  gfi_line_checks checks;
  gfi_isa isa;
  frame_words frames[2], *older, *newer;

  /* The frame whose blocks are being given out. */
  uint8_t *outer[2], *payload, *rows;
  gfi_line_facts facts;
  bool erased, lacks_end;
  size_t blocks_left;
  uint64_t blocks;
} cfec_source;

static size_t push(gfi_line_source *source, const uint8_t *data, size_t bytes) {
  gfi_line_source *plain = ((cfec_source *)source)->plain;
  return plain->push(plain, data, bytes);
}

static void decode_words(void *context, size_t task, size_t worker) {
  (void)worker;
  const cfec_source *s = context;
  const int8_t *line = (const int8_t *)s->line.room + task * TASK_WORDS * GFI_HAMMING_BITS;
  int8_t llr[TASK_WORDS * GFI_HAMMING_BITS];
  for (size_t w = 0; w < TASK_WORDS; w++)
    for (size_t byte = 0; byte < GFI_HAMMING_BYTES; byte++)
      memcpy(llr + w * GFI_HAMMING_BITS + 8 * byte, line + 8 * gfi_cfec_symbol(w, byte), 8);
  GFI_KERNEL(hamming, s->isa, decode)
  (s->newer->words[DECODED][task * TASK_WORDS], s->newer->words[RECEIVED][task * TASK_WORDS], llr,
   TASK_WORDS, &s->hamming.tables);
}

/* Joins the messages of the older frame's units. Each store overruns, and the next overwrites the
 * excess. */
static void deinterleave(const cfec_source *s, size_t plane) {
  uint8_t *outer = s->outer[plane];
  uint64_t before = 0; /* the last 55 bits of the unit before */
  for (size_t n = 0; n < UNITS; n++) {
    const size_t sent = n + gfi_cfec_delay(n);
    const uint8_t *word =
        sent < UNITS ? s->older->words[plane][sent] : s->newer->words[plane][sent - UNITS];
    const uint64_t high = gfi_load_word(word), low = gfi_load_word(word + 8);
    const unsigned used = n * UNIT_BITS % 8;
    gfi_store_word(outer + n * UNIT_BITS / 8, before << 1 << (63 - used) | high >> used);
    gfi_store_word(outer + n * UNIT_BITS / 8 + 8, high << 1 << (63 - used) | low >> used);
    before = low >> GFI_HAMMING_PARITY_BITS;
  }
  gfi_xor_bytes(outer, s->checks.sequence, GFI_CFEC_OUTER_BYTES);
}

/* Decodes the next frame of the signal, or notes its end, which completes the frame before. */
static bool advance(cfec_source *s, bool ended, gfi_workers *workers) {
  const bool more = s->plain->next(s->plain, &s->line, ended, workers);
  if (!more && !(ended && s->newer->present))
    return false;
  frame_words *finished = s->newer;
  s->newer = s->older;
  s->older = finished;
  s->newer->present = more;
  s->newer->erased = !more || !s->line.input.data;
  s->newer->facts = s->line.facts;
  if (more)
    gfi_workers_run(workers, decode_words, s, UNITS / TASK_WORDS);
  if (!finished->present)
    return true;
  deinterleave(s, DECODED);
  deinterleave(s, RECEIVED);
  s->facts = finished->facts;
  s->erased = finished->erased;
  s->lacks_end = s->newer->erased;
  s->blocks_left = GFI_CFEC_BLOCKS;
  return true;
}

static void build_block(const cfec_source *s, size_t b, gfi_cfec_room *room) {
  const gfi_staircase_kernels kernels = GFI_KERNELS(staircase, s->isa);
  gfi_copy_bits(room->undecoded, 0, s->outer[RECEIVED], b * GFI_CFEC_SENT_PAYLOAD_BITS,
                8 * (size_t)GFI_CFEC_BLOCK_PAYLOAD_BYTES);
  gfi_copy_bits(s->payload, 0, s->outer[DECODED], b * GFI_CFEC_SENT_PAYLOAD_BITS,
                GFI_CFEC_SENT_PAYLOAD_BITS);
  gfi_cfec_spread(room->block, s->payload);
  kernels.unpack(s->rows, room->block, GFI_STAIRCASE_PAYLOAD_COLUMNS);
  for (size_t row = 0; row < GFI_STAIRCASE_ROWS; row++) {
    const size_t at = gfi_cfec_parity_start(b, row);
    gfi_staircase_set_parity(s->rows, row,
                             (uint32_t)(gfi_load_word(s->outer[DECODED] + at / 8) << at % 8 >> 32));
  }
  kernels.pack(room->block, s->rows, GFI_STAIRCASE_COLUMNS);
}

static bool is_in_next_frame(size_t outer_bit) {
  const size_t n = outer_bit / UNIT_BITS;
  return n + gfi_cfec_delay(n) >= UNITS;
}

/* For a frame that no other follows. NULL if the block has all its parity. */
static const uint64_t *find_lost_rows(size_t b, uint64_t *rows) {
  bool any = false;
  memset(rows, 0, GFI_STAIRCASE_ROWS / 8);
  for (size_t row = 0; row < GFI_STAIRCASE_ROWS; row++) {
    const bool lost = is_in_next_frame(gfi_cfec_parity_start(b, row)) ||
                      is_in_next_frame(gfi_cfec_parity_start(b, row + 1) - 1);
    rows[row / 64] |= (uint64_t)lost << row % 64;
    any |= lost;
  }
  return any ? rows : NULL;
}

static bool next(gfi_line_source *source, gfi_line_block *block, bool ended, gfi_workers *workers) {
  cfec_source *s = (cfec_source *)source;
  while (!s->blocks_left)
    if (!advance(s, ended, workers))
      return false;
  const size_t b = GFI_CFEC_BLOCKS - s->blocks_left--;
  gfi_cfec_room *room = block->room;
  build_block(s, b, room);
  block->input =
      (gfi_product_input){.data = s->erased ? NULL : room->block,
                          .continues = s->blocks > 0,
                          .may_start = s->blocks == 0,
                          .lost_rows = s->lacks_end ? find_lost_rows(b, room->lost_rows) : NULL};
  block->facts = s->facts;
  s->facts.erased = 0;
  s->blocks++;
  return true;
}

gfec_status gfi_cfec_source_create(gfi_line_source **source, gfec_stream *stream,
                                   const gfi_line_format *format, gfec_error *error) {
  gfi_arena *arena = stream->arena;
  cfec_source *s = GFI_NEW(arena, cfec_source, 1);
  if (!s)
    return gfi_no_memory(error);
  s->source = (gfi_line_source){.push = push, .next = next};
  s->isa = stream->settings.isa;
  s->older = &s->frames[0];
  s->newer = &s->frames[1];
  s->line.room = GFI_NEW(arena, int8_t, GFI_CFEC_LINE_BITS);
  s->outer[DECODED] = GFI_NEW(arena, uint8_t, GFI_CFEC_OUTER_BYTES);
  s->outer[RECEIVED] = GFI_NEW(arena, uint8_t, GFI_CFEC_OUTER_BYTES);
  s->payload = GFI_NEW(arena, uint8_t, GFI_STAIRCASE_PAYLOAD_BITS / 8);
  s->rows = gfi_alloc(arena, GFI_STAIRCASE_ROWS, GFI_STAIRCASE_ROW_BYTES);
  if (!s->line.room || !s->outer[DECODED] || !s->outer[RECEIVED] || !s->payload || !s->rows)
    return gfi_no_memory(error);
  gfi_hamming_init(&s->hamming);
  *source = &s->source;
  GFI_TRY(gfi_line_checks_create(&s->checks, arena, GFI_CFEC_OUTER_BYTES, s->isa, error));
  return gfi_plain_source_create(&s->plain, stream, format, GFI_CFEC_LINE_BITS, error);
}
