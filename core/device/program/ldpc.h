/* The LDPC decoder's work on a device, with the arithmetic of kernels/ldpc_rule.h. Written in what
 * C, OpenCL C and CUDA share; each back end's dialect.h supplies the words in capitals and the
 * operations on four packed bytes.
 *
 * A thread takes four checks of a layer at once. Their lanes lie a quarter of a column apart, so a
 * rotation moves whole words and turns them. Each thread then rewrites just the words that it
 * read, and one barrier a layer is enough. Neighbouring threads touch neighbouring words. */

#define SIGN_BITS 0x80808080U
#define EVERY_BYTE(value) ((value)*0x01010101U)

typedef struct ldpc_thread {
  gfi_ldpc_params p;
  GLOBAL const gfi_device_layer *layers;
  GLOBAL const gfi_device_edge *edges;

  /* The rest belongs to this thread's pack. */
  GLOBAL gfi_ldpc_task *tasks;
  GLOBAL const signed char *llr;
  GLOBAL signed char *soft;
  GLOBAL unsigned char *bits;
  GLOBAL unsigned *messages, *global_posteriors;
  LOCAL unsigned *local_posteriors, *cells;
  bool is_local;
  unsigned pack, member, frames; /* a thread with no frames only keeps the barriers company */
} ldpc_thread;

#define EACH_WORD(w, t)                                                                            \
  for (unsigned(w) = (t)->frames ? (t)->member : (t)->p.words; (w) < (t)->p.words;                 \
       (w) += (t)->p.pack_threads)

DEVICE unsigned get_word(const ldpc_thread *t, unsigned at) {
  return t->is_local ? t->local_posteriors[at] : t->global_posteriors[at];
}

DEVICE void put_word(const ldpc_thread *t, unsigned at, unsigned word) {
  if (t->is_local)
    t->local_posteriors[at] = word;
  else
    t->global_posteriors[at] = word;
}

DEVICE unsigned choose(unsigned mask, unsigned then, unsigned otherwise) {
  return (then & mask) | (otherwise & ~mask);
}

/* ---- Layers ---- */

typedef struct place {
  unsigned word, turn;
} place;

DEVICE place place_of(const ldpc_thread *t, gfi_device_edge edge, unsigned w) {
  const bool wraps = w + edge.step >= t->p.words;
  const place found = {w + edge.step - (wraps ? t->p.words : 0),
                       edge.turn + (wraps ? 32 / t->p.parts : 0)};
  return found;
}

/* The bytes of an edge's word that belong to no check. */
DEVICE unsigned absent_bytes(const ldpc_thread *t, unsigned e, unsigned w) {
  return e == t->p.open_edge && !w ? 0xFFU : 0;
}

DEVICE unsigned negate_where(unsigned value, unsigned sign) {
  const unsigned negative = bytes_negative(sign);
  return bytes_sub(value ^ negative, negative);
}

/* Minus GFI_LDPC_CORRECTION, since a comparison gives -1. */
DEVICE unsigned minus_correction(unsigned i) {
  return bytes_add(bytes_add(bytes_below(i, EVERY_BYTE(1)), bytes_below(i, EVERY_BYTE(4))),
                   bytes_below(i, EVERY_BYTE(9)));
}

DEVICE unsigned limit(unsigned sizes, unsigned knee) {
  return bytes_min(sizes, (sizes + EVERY_BYTE(knee + 1)) >> 1 & EVERY_BYTE(0x7F));
}

DEVICE unsigned reduced(unsigned sizes, unsigned offset) {
  return bytes_max(sizes, EVERY_BYTE(offset)) - EVERY_BYTE(offset);
}

DEVICE unsigned box_plus(unsigned a, unsigned b) {
  const unsigned low = bytes_min(a, b), high = bytes_max(a, b);
  return bytes_add(bytes_sub(low, minus_correction(high + low)), minus_correction(high - low));
}

DEVICE unsigned v2c_of(const ldpc_thread *t, unsigned e, unsigned w, unsigned posterior) {
  const unsigned v2c = bytes_sub_saturating(posterior, t->messages[e * t->p.words + w]);
  return choose(absent_bytes(t, e, w), EVERY_BYTE(127), v2c);
}

/* Only the `active` bytes of the posteriors change. */
DEVICE void update_checks(const ldpc_thread *t, gfi_device_layer layer, unsigned w,
                          unsigned active) {
  unsigned min1 = EVERY_BYTE(layer.cap), min2 = min1, min3 = min1, sign = 0;
  UNROLL_BY_4
  for (unsigned e = layer.begin; e < layer.end; e++) {
    const gfi_device_edge edge = t->edges[e];
    const place at = place_of(t, edge, w);
    const unsigned v2c = v2c_of(t, e, w, turn_right(get_word(t, edge.column + at.word), at.turn));
    const unsigned size = bytes_abs(v2c);
    sign ^= v2c;
    min3 = bytes_min(min3, bytes_max(min2, size));
    min2 = bytes_min(min2, bytes_max(min1, size));
    min1 = bytes_min(min1, size);
  }
  const unsigned without_min1 = box_plus(min2, reduced(min3, layer.offset));
  const unsigned c2v_min_edge =
      t->p.best_rule ? limit(without_min1, layer.knee) : reduced(min2, layer.offset);
  const unsigned c2v_other_edges = t->p.best_rule ? limit(box_plus(min1, without_min1), layer.knee)
                                                  : reduced(min1, layer.offset);
  UNROLL_BY_4
  for (unsigned e = layer.begin; e < layer.end; e++) {
    const gfi_device_edge edge = t->edges[e];
    const place at = place_of(t, edge, w);
    const unsigned old = turn_right(get_word(t, edge.column + at.word), at.turn);
    const unsigned v2c = v2c_of(t, e, w, old);
    const unsigned size = choose(bytes_equal(bytes_abs(v2c), min1), c2v_min_edge, c2v_other_edges);
    const unsigned posterior = bytes_add_saturating(v2c, negate_where(size, sign ^ v2c));
    t->messages[e * t->p.words + w] = bytes_sub(posterior, v2c);
    put_word(t, edge.target + at.word,
             turn_right(choose(active & ~absent_bytes(t, e, w), posterior, old), 32 - at.turn));
  }
}

DEVICE void merge_spares(const ldpc_thread *t, gfi_device_layer layer, unsigned w) {
  for (unsigned e = layer.plain_end; e < layer.end;) {
    const unsigned column = t->edges[e].column, old = get_word(t, column + w);
    unsigned sum = get_word(t, t->edges[e].target + w);
    while (++e < layer.end && t->edges[e].column == column)
      sum =
          bytes_add_saturating(sum, bytes_sub_saturating(get_word(t, t->edges[e].target + w), old));
    put_word(t, column + w, sum);
  }
}

/* A sign bit for each violated check. */
DEVICE unsigned violated(const ldpc_thread *t, unsigned index, unsigned w) {
  const gfi_device_layer layer = t->layers[index];
  unsigned parity = 0;
  for (unsigned e = layer.begin; e < layer.end; e++) {
    const gfi_device_edge edge = t->edges[e];
    const place at = place_of(t, edge, w);
    parity ^= turn_right(get_word(t, edge.column + at.word), at.turn) & ~absent_bytes(t, e, w);
  }
  return parity & SIGN_BITS;
}

/* ---- Frames ---- */

/* From a bit for each frame of the pack to the mask of their bytes, and back. */
DEVICE unsigned bytes_of(const ldpc_thread *t, unsigned frames) {
  unsigned bytes = 0;
  for (unsigned f = 0; f < t->frames; f++)
    bytes |= frames >> f & 1 ? t->p.frame_bytes << 8 * f : 0;
  return bytes;
}

DEVICE unsigned frames_of(const ldpc_thread *t, unsigned bytes) {
  unsigned frames = 0;
  for (unsigned f = 0; f < t->frames; f++)
    frames |= (unsigned)((bytes & t->p.frame_bytes << 8 * f) != 0) << f;
  return frames;
}

DEVICE int limited(int llr, int bound) { return llr > bound ? bound : llr < -bound ? -bound : llr; }

DEVICE void load_frames(const ldpc_thread *t) {
  const gfi_ldpc_params *p = &t->p;
  for (unsigned column = 0; column < p->columns; column++)
    EACH_WORD(w, t) {
      unsigned word = 0;
      for (unsigned part = 0; part < p->parts; part++)
        for (unsigned f = 0; f < t->frames; f++) {
          const unsigned at = column * p->lifting_size + part * p->words + w;
          const unsigned byte =
              (unsigned char)limited(t->llr[f * (size_t)p->llr_stride + at], (int)p->max_input);
          word |= byte << (32 / p->parts * part + 8 * f);
        }
      put_word(t, column * p->words + w, word);
    }
  for (unsigned e = 0; e < p->edges; e++)
    EACH_WORD(w, t) t->messages[e * p->words + w] = 0;
  for (unsigned i = THREAD; i < GFI_REDUCTION_WORDS(p->group_packs); i += GROUP_SIZE)
    t->cells[i] = 0;
}

DEVICE signed char posterior_at(const ldpc_thread *t, unsigned frame, unsigned position) {
  const unsigned run = position / t->p.words, column = run / t->p.parts;
  const unsigned word = get_word(t, column * t->p.words + position % t->p.words);
  return (signed char)(word >> (32 / t->p.parts * (run % t->p.parts) + 8 * frame));
}

/* See gfi_ldpc_soft_output. */
DEVICE signed char soft_output_at(const ldpc_thread *t, unsigned frame, unsigned position) {
  const int posterior = limited(posterior_at(t, frame, position), 127);
  const int input = t->llr[frame * (size_t)t->p.llr_stride + position];
  const int taken = limited(input, (int)t->p.max_input);
  const int change = t->p.extrinsic ? -taken : posterior * input > 0 ? input - taken : 0;
  return (signed char)limited(posterior + change, 127);
}

/* Residues modulo the CRC's polynomial are left-aligned. */
DEVICE unsigned times_power(unsigned residue, unsigned power, unsigned terms) {
  while (power--)
    residue = residue << 1 ^ (residue >> 31 ? terms : 0);
  return residue;
}

DEVICE unsigned times(unsigned a, unsigned b, gfi_ldpc_task task) {
  unsigned product = 0;
  for (unsigned i = 0; i < task.crc_degree; i++)
    product = times_power(product, 1, task.crc_terms) ^ (b << i >> 31 ? a : 0);
  return product;
}

typedef struct decisions {
  unsigned changed, zeros, residue;
} decisions;

/* Writes this thread's share of a frame's bits. The residues of all shares add up to the message
 * times a power of x, which is zero just if the CRC passes. */
DEVICE decisions decide_share(const ldpc_thread *t, unsigned frame) {
  gfi_ldpc_task task;
  task.bit_count = t->tasks[frame].bit_count;
  task.crc_terms = t->tasks[frame].crc_terms;
  task.crc_degree = t->tasks[frame].crc_degree;
  const unsigned bytes = (task.bit_count + 7) / 8, threads = t->p.pack_threads;
  const unsigned leap =
      task.crc_degree ? times_power(1U << (32 - task.crc_degree), 8 * threads, task.crc_terms) : 0;
  decisions found = {0, 0, 0};
  unsigned byte = t->member;
  for (; byte < bytes; byte += threads) {
    unsigned packed = 0;
    for (unsigned i = 8 * byte; i < 8 * byte + 8 && i < task.bit_count; i++) {
      const signed char posterior = posterior_at(t, frame, i);
      const signed char input = t->llr[frame * (size_t)t->p.llr_stride + i];
      packed |= posterior < 0 ? 128U >> i % 8 : 0;
      found.changed += (posterior < 0) != (input < 0);
      found.zeros += posterior == 0;
    }
    t->bits[frame * (size_t)t->p.bits_stride + byte] = (unsigned char)packed;
    found.residue = times(found.residue, leap, task) ^ packed << 24;
  }
  const unsigned after = task.crc_degree ? bytes - 1 + threads - byte : 0;
  found.residue = times_power(found.residue, 8 * after, task.crc_terms);
  return found;
}
