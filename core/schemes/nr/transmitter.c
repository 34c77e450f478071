#include "schemes/nr/transmitter.h"

#include "codes/scrambler/scrambler.h"
#include "kernels/circulant.h"
#include "kernels/permute.h"

/* The circulant store has a slot for each column, and then one for each core row's sum over the
 * information columns. */
enum { FIRST_SUM_SLOT = GFI_NR_MAX_COLUMNS, SLOTS = FIRST_SUM_SLOT + GFI_NR_CORE_ROWS };
enum { MAX_GRAPH_BITS = GFI_NR_MAX_COLUMNS * GFI_NR_MAX_LIFTING_SIZE, CHUNK_BITS = 8192 };

/* The XORs of rotated columns that give the parity of one code. The general solver would take
 * longer to find them than a slot lasts; NR's graphs are built so that they can be written down. */
typedef struct program {
  const gfi_nr_graph *base;
  size_t lifting_size;
  uint64_t rows;
  size_t step_count, term_count;
  gfi_ldpc_step steps[SLOTS];
  uint32_t terms[GFI_NR_MAX_ENTRIES + 2 * GFI_NR_CORE_ROWS];
} program;

struct gfi_nr_transmitter {
  gfi_isa isa;
  gfi_nr_crcs crcs;
  gfi_circulant_kernels narrow, wide;
  gfi_permute_kernels permute;
  gfi_circulants circulants;
  program program;
  gfi_gold gold;
  uint8_t *word;    /* one block, packed by graph position */
  int8_t *unpacked; /* the same, a byte per bit */
  int8_t *chunk;    /* interleaved bits, a byte each */
  uint8_t *packed, *sequence;
};

gfec_status gfi_nr_transmitter_create(gfi_nr_transmitter **transmitter, gfi_arena *arena,
                                      const gfi_nr_crcs *crcs, gfi_isa isa, gfec_error *error) {
  enum { LEAD = 8 }; /* the word in front that the kernels read, and more to keep the alignment */
  const size_t slot_words = gfi_slot_words(GFI_NR_MAX_LIFTING_SIZE);
  uint64_t *store = GFI_NEW(arena, uint64_t, LEAD + SLOTS * slot_words);
  uint64_t *column = GFI_NEW(arena, uint64_t, LEAD + slot_words);
  gfi_nr_transmitter *t = *transmitter = GFI_NEW(arena, gfi_nr_transmitter, 1);
  if (!store || !column || !t)
    return gfi_no_memory(error);
  t->isa = isa;
  t->crcs = *crcs;
  t->wide = GFI_KERNELS(circulant, isa);
  t->narrow = GFI_KERNELS(circulant, gfi_isa_is_avx512(isa) ? GFI_AVX2 : isa);
  t->permute = GFI_KERNELS(permute, isa);
  t->circulants = (gfi_circulants){.store = store + LEAD, .column = column + LEAD};
  t->word = GFI_NEW(arena, uint8_t, MAX_GRAPH_BITS / 8);
  t->unpacked = GFI_NEW(arena, int8_t, MAX_GRAPH_BITS);
  t->chunk = GFI_NEW(arena, int8_t, CHUNK_BITS);
  t->packed = GFI_NEW(arena, uint8_t, CHUNK_BITS / 8);
  t->sequence = GFI_NEW(arena, uint8_t, CHUNK_BITS / 8);
  return t->word && t->unpacked && t->chunk && t->packed && t->sequence ? GFEC_OK
                                                                        : gfi_no_memory(error);
}

/* ---- LDPC encoding ---- */

static void begin_step(program *p, size_t slot) {
  p->steps[p->step_count++] = (gfi_ldpc_step){(uint32_t)slot, 0, p->terms + p->term_count};
}

static void add_term(program *p, size_t slot, size_t shift) {
  p->terms[p->term_count++] = (uint32_t)(64 * slot * gfi_slot_words(p->lifting_size) + shift);
  p->steps[p->step_count - 1].term_count++;
}

/* Adds those of a row's entries whose columns are from `first` to `end` - 1. */
static void add_entries(program *p, size_t row_start, size_t first, size_t end) {
  const gfi_nr_entry *row = p->base->entries + row_start,
                     *last = p->base->entries + p->base->entry_count;
  for (const gfi_nr_entry *e = row; e < last && e->row == row->row && e->column < end; e++)
    if (e->column >= first)
      add_term(p, e->column, gfi_nr_shift(e, (uint32_t)p->lifting_size));
}

static void write_program(program *p) {
  const size_t z = p->lifting_size, parity = p->base->information_columns;
  uint16_t row_start[GFI_NR_MAX_COLUMNS] = {0};
  size_t unpaired_shift = 0;
  for (size_t i = p->base->entry_count; i--;) {
    const gfi_nr_entry *e = &p->base->entries[i];
    row_start[e->row] = (uint16_t)i;
    if (e->row < GFI_NR_CORE_ROWS && e->column == parity)
      unpaired_shift ^= gfi_nr_shift(e, (uint32_t)z);
  }
  p->step_count = p->term_count = 0;
  for (size_t row = 0; row < GFI_NR_CORE_ROWS; row++) {
    begin_step(p, FIRST_SUM_SLOT + row);
    add_entries(p, row_start[row], 0, parity);
  }
  /* In the sum of the core rows all parity cancels but one of the first column's three entries. */
  begin_step(p, parity);
  for (size_t row = 0; row < GFI_NR_CORE_ROWS; row++)
    add_term(p, FIRST_SUM_SLOT + row, (z - unpaired_shift) % z);
  /* Rows 0 to 2 each bring in one more column, and so does every row after the core. */
  for (size_t row = 0; row + 1 < GFI_NR_CORE_ROWS; row++) {
    begin_step(p, parity + row + 1);
    add_term(p, FIRST_SUM_SLOT + row, 0);
    add_entries(p, row_start[row], parity, parity + row + 1);
  }
  for (size_t row = GFI_NR_CORE_ROWS; p->rows >> row; row++)
    if (p->rows >> row & 1) {
      begin_step(p, parity + row);
      add_entries(p, row_start[row], 0, parity + row);
    }
}

/* Readies the word for the block's data: its fillers become zeros. */
static void clear_fillers(gfi_nr_transmitter *t, const gfi_nr_layout *layout) {
  const size_t first = layout->block_bits / 8;
  memset(t->word + first, 0, gfi_bytes(layout->block_bits + gfi_nr_fillers(layout)) - first);
}

static void add_parity(gfi_nr_transmitter *t, const gfi_nr_layout *layout, uint64_t rows) {
  const size_t z = layout->lifting_size, parity = layout->base->information_columns;
  program *p = &t->program;
  gfi_circulants *c = &t->circulants;
  if (p->base != layout->base || p->lifting_size != z || p->rows != rows) {
    p->base = layout->base;
    p->lifting_size = z;
    p->rows = rows;
    write_program(p);
    *c = (gfi_circulants){z, (z + 63) / 64, gfi_slot_words(z), c->store, c->column};
  }
  /* Wider loads than a column needs only cross more cache lines. */
  const gfi_circulant_kernels *kernels = z <= 256 ? &t->narrow : &t->wide;
  kernels->read(c, t->word, parity);
  kernels->run(c, (gfi_ldpc_steps){p->steps, p->step_count});
  kernels->write(c, t->word, parity, parity + gfi_nr_rows_end(rows));
}

const uint8_t *gfi_nr_encode_segment(gfi_nr_transmitter *t, const gfi_nr_transport *tb,
                                     const uint8_t *payload, size_t block, uint64_t rows) {
  const size_t count = gfi_nr_payload_bits_in(tb, block), crc_bits = tb->piece_bits - count;
  clear_fillers(t, &tb->layout);
  gfi_copy_bits(t->word, 0, payload, block * tb->piece_bits, count);
  if (crc_bits) {
    uint8_t check[8];
    gfi_store_word(check,
                   gfi_crc_compute(t->crcs.of[tb->crc], t->isa, payload, tb->grant.payload_bits));
    gfi_copy_bits(t->word, count, check, 8 * sizeof check - crc_bits, crc_bits);
  }
  if (tb->blocks > 1)
    gfi_crc_append(t->crcs.of[GFEC_NR_CRC_24B], t->isa, t->word, tb->piece_bits);
  add_parity(t, &tb->layout, rows);
  return t->word;
}

/* ---- Rate matching and scrambling ---- */

/* Where a block's sent bits go. */
typedef struct destination {
  uint8_t *sent;
  size_t first_bit;
  bool scrambled;
  size_t sequence_bit; /* the first one's place in the scrambling sequence */
} destination;

static void interleave(gfi_nr_transmitter *t, const gfi_nr_ring *ring,
                       const gfi_nr_selection *selection, size_t symbol, size_t count) {
  const size_t qm = selection->qm;
  uint32_t starts[GFI_NR_MAX_QM];
  for (size_t done = 0, run; done < count; done += run) {
    run = gfi_nr_locate_symbols(ring, selection, symbol + done, count - done, starts);
    if (qm == 1)
      memcpy(t->chunk + done, t->unpacked + starts[0], run);
    else
      t->permute.merge(t->chunk + done * qm, t->unpacked, &(gfi_tile){run, qm, starts});
  }
}

static void send_word(gfi_nr_transmitter *t, const gfi_nr_layout *layout,
                      const gfi_nr_selection *selection, const destination *to) {
  const gfi_nr_ring ring = gfi_nr_ring_of(layout, selection->rv);
  const size_t columns = layout->base->information_columns + gfi_nr_rows_end(t->program.rows);
  t->permute.unpack(t->unpacked, t->word, gfi_bytes(columns * layout->lifting_size));
  const size_t qm = selection->qm, symbols = selection->sent_bits / qm;
  const size_t chunk_symbols = CHUNK_BITS / qm / 64 * 64;
  for (size_t symbol = 0; symbol < symbols; symbol += chunk_symbols) {
    const size_t count = GFI_MIN(chunk_symbols, symbols - symbol), bits = count * qm;
    interleave(t, &ring, selection, symbol, count);
    t->permute.pack(t->packed, t->chunk, gfi_round_up(bits, 64) / 8);
    if (to->scrambled) {
      gfi_gold_read(&t->gold, t->sequence, to->sequence_bit + symbol * qm, bits);
      gfi_xor_bytes(t->packed, t->sequence, gfi_bytes(bits));
    }
    gfi_copy_bits(to->sent, to->first_bit + symbol * qm, t->packed, 0, bits);
  }
}

void gfi_nr_transmit_block(gfi_nr_transmitter *t, const gfi_nr_layout *layout,
                           const gfi_nr_selection *selection, const uint8_t *data, uint8_t *sent) {
  const size_t count = layout->block_bits - gfi_nr_crc_bits(layout->crc);
  clear_fillers(t, layout);
  gfi_copy_bits(t->word, 0, data, 0, count);
  if (layout->crc != GFEC_NR_CRC_NONE)
    gfi_crc_append(t->crcs.of[layout->crc], t->isa, t->word, count);
  add_parity(t, layout, gfi_nr_rows_sent(layout, selection));
  send_word(t, layout, selection, &(destination){.sent = sent});
}

void gfi_nr_transmit(gfi_nr_transmitter *t, const gfi_nr_transport *tb, const uint8_t *payload,
                     uint8_t *sent, size_t first_bit) {
  const uint64_t rows = gfi_nr_transport_rows(tb, tb->grant.rv);
  if (tb->grant.scrambled)
    gfi_gold_seed(&t->gold, tb->grant.c_init);
  for (size_t block = 0; block < tb->blocks; block++) {
    const gfi_nr_share share = gfi_nr_share_of(tb, block);
    if (!share.selection.sent_bits)
      continue;
    gfi_nr_encode_segment(t, tb, payload, block, rows);
    send_word(
        t, &tb->layout, &share.selection,
        &(destination){sent, first_bit + share.first_bit, tb->grant.scrambled, share.first_bit});
  }
}
