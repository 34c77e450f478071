/* The LDPC decoder on a GPU: a thread's view of its frames, and how they are loaded and read out.
 * Written in what C, OpenCL C and CUDA share; each back end's dialect supplies the words in
 * capitals and the operations on packed values.
 *
 * A thread takes four checks of a layer at once. Their variable nodes lie a quarter of a column
 * apart, so a cyclic shift moves whole words and rotates them. Each thread then rewrites just the
 * words that it read, and one barrier a layer is enough. Posteriors and messages are stored plus
 * 128, as unsigned bytes. */

#define SIGN_BITS 0x80808080U
#define EVERY_BYTE(value) ((value)*0x01010101U)

typedef struct ldpc_thread {
  gfi_ldpc_params p;
  GLOBAL const gfi_device_layer *layers;
  GLOBAL const quad *routes;
  GLOBAL const gfi_device_edge *edges;
  unsigned max_degree; /* that this kernel holds in registers; 0 if it streams the edges */
  bool is_local;       /* where the posteriors are while it runs */

  /* The rest belongs to this thread's pack of frames. */
  GLOBAL gfi_ldpc_task *tasks;
  GLOBAL const signed char *llr;
  GLOBAL signed char *soft;
  GLOBAL unsigned char *bits;
  GLOBAL quad *messages; /* of four edges; neighbouring threads have neighbouring quads */
  GLOBAL unsigned *global_posteriors;
  LOCAL unsigned *memory;        /* the group's cells for reductions, and then its posteriors */
  unsigned first_word;           /* of the pack's posteriors */
  unsigned pack, member, frames; /* a thread with no frames only meets the barriers */
} ldpc_thread;

/* A kernel with a `max_degree` has a thread for every word of a column. */
#define EACH_WORD(w, t)                                                                            \
  for (unsigned(w) = (t)->member, more = 1; more;                                                  \
       (w) += (t)->p.pack_threads, more = !(t)->max_degree && (w) < (t)->p.words)

DEVICE unsigned get_word(const ldpc_thread *t, unsigned at) {
  return t->is_local ? t->memory[at] : t->global_posteriors[at];
}

DEVICE void put_word(const ldpc_thread *t, unsigned at, unsigned word) {
  if (t->is_local)
    t->memory[at] = word;
  else
    t->global_posteriors[at] = word;
}

/* n / d, given (2^32 - 1) / d. GPUs have no integer division. */
DEVICE unsigned quotient(unsigned n, unsigned d, unsigned reciprocal) {
  const unsigned estimate = HIGH_PRODUCT(n, reciprocal);
  return estimate + (n - estimate * d >= d);
}

DEVICE int limited(int llr, int bound) { return MIN(MAX(llr, -bound), bound); }

/* From a mask of bytes to a bit for each frame of the pack that has one of them. */
DEVICE unsigned frames_of(const ldpc_thread *t, unsigned bytes) {
  unsigned frames = 0;
  UNROLL
  for (unsigned f = 0; f < 4; f++)
    frames |= (unsigned)((bytes & t->p.frame_bytes << 8 * f) != 0) << f;
  return frames;
}

/* ---- Loading ---- */

DEVICE void load_word_of_each_column(const ldpc_thread *t, unsigned w) {
  const unsigned frame_bits = 2 - t->p.log_parts;
  unsigned from[4];
  UNROLL
  for (unsigned b = 0; b < 4; b++) /* a frame that is absent repeats the last */
    from[b] = w + (b >> frame_bits) * t->p.words +
              MIN(b & ((1U << frame_bits) - 1), t->frames - 1) * t->p.llr_stride;
  UNROLL_BY_4
  for (unsigned column = 0; column < t->p.columns; column++) {
    unsigned word = SIGN_BITS;
    UNROLL
    for (unsigned b = 0; b < 4; b++) {
      const int llr = READ_ONLY(t->llr + (from[b] + column * t->p.lifting_size));
      word += (unsigned)limited(llr, (int)t->p.max_input) << 8 * b;
    }
    put_word(t, t->first_word + column * t->p.words + w, word);
  }
}

DEVICE void load_frames(const ldpc_thread *t) {
  const quad zeros = QUAD(SIGN_BITS, SIGN_BITS, SIGN_BITS, SIGN_BITS);
  EACH_WORD(w, t) {
    load_word_of_each_column(t, w);
    for (unsigned q = 0; q < t->p.quads; q++)
      t->messages[q * t->p.words + w] = zeros;
  }
}

/* Between two launches, posteriors wait in global memory. */
DEVICE void move_posteriors(const ldpc_thread *t, bool to_global) {
  NO_UNROLL
  for (unsigned i = t->member; t->is_local && i < t->p.columns * t->p.words; i += t->p.words)
    if (to_global)
      t->global_posteriors[i] = t->memory[t->first_word + i];
    else
      t->memory[t->first_word + i] = t->global_posteriors[i];
}

/* ---- Reading out ---- */

/* A position in graph order: word `w` of run `run`, where a column has one run for each part. */
typedef struct cursor {
  unsigned run, w;
} cursor;

DEVICE cursor cursor_at(const ldpc_thread *t, unsigned position) {
  const unsigned run = quotient(position, t->p.words, t->p.words_reciprocal);
  const cursor at = {run, position - run * t->p.words};
  return at;
}

DEVICE int posterior_at(const ldpc_thread *t, unsigned frame, cursor at) {
  const unsigned word = get_word(t, t->first_word + (at.run >> t->p.log_parts) * t->p.words + at.w);
  return (int)(rotate_right(word, at.run * t->p.part_bits + 8 * frame) & 0xFF) - 128;
}

/* See kernels/soft_output.h. */
DEVICE signed char soft_output_at(const ldpc_thread *t, unsigned frame, unsigned position) {
  const int posterior = limited(posterior_at(t, frame, cursor_at(t, position)), 127);
  const int input = t->llr[frame * t->p.llr_stride + position];
  const int taken = limited(input, (int)t->p.max_input);
  const int change = t->p.extrinsic ? -taken : posterior * input > 0 ? input - taken : 0;
  return (signed char)limited(posterior + change, 127);
}

/* Residues modulo the CRC's polynomial are left-aligned. */
DEVICE unsigned times_power(unsigned residue, unsigned power, unsigned terms) {
  NO_UNROLL
  while (power--)
    residue = residue << 1 ^ (residue >> 31 ? terms : 0);
  return residue;
}

DEVICE unsigned times(unsigned a, unsigned b, unsigned terms, unsigned degree) {
  unsigned product = 0;
  NO_UNROLL
  for (unsigned i = 0; i < degree; i++)
    product = times_power(product, 1, terms) ^ (b << i >> 31 ? a : 0);
  return product;
}

typedef struct decisions {
  unsigned changed, zeros, residue;
} decisions;

/* Returns the decisions for bits 8 * `byte` on, of which `count` are wanted, and counts them. */
DEVICE unsigned decide_byte(const ldpc_thread *t, unsigned frame, unsigned byte, unsigned count,
                            decisions *found) {
  GLOBAL const signed char *input = t->llr + (frame * t->p.llr_stride + 8 * byte);
  cursor at = cursor_at(t, 8 * byte);
  unsigned packed = 0, given = 0;
  UNROLL
  for (unsigned i = 0; i < 8; i++)
    if (i < count) {
      const int posterior = posterior_at(t, frame, at);
      packed |= (unsigned)posterior & 0x8000U >> i;
      given |= (unsigned)(int)input[i] & 0x8000U >> i;
      found->zeros += posterior == 0;
      if (++at.w == t->p.words)
        at.w = 0, at.run++;
    }
  found->changed += POPCOUNT(packed ^ given);
  return packed >> 8;
}

/* Writes this thread's share of a frame's bits. The residues of all shares add up to the message
 * times a power of x, which is zero just if the CRC passes. */
DEVICE decisions decide_share(const ldpc_thread *t, unsigned frame) {
  GLOBAL const gfi_ldpc_task *task = t->tasks + frame;
  const unsigned bit_count = task->bit_count, terms = task->crc_terms, degree = task->crc_degree;
  const unsigned bytes = (bit_count + 7) / 8, threads = t->p.pack_threads;
  const unsigned stride = degree ? times_power(1U << (32 - degree), 8 * threads, terms) : 0;
  decisions found = {0, 0, 0};
  unsigned byte = t->member;
  NO_UNROLL
  for (; byte < bytes; byte += threads) {
    const unsigned packed = decide_byte(t, frame, byte, bit_count - 8 * byte, &found);
    t->bits[frame * t->p.bits_stride + byte] = (unsigned char)packed;
    found.residue = times(found.residue, stride, terms, degree) ^ packed << 24;
  }
  found.residue = times_power(found.residue, degree ? 8 * (bytes - 1 + threads - byte) : 0, terms);
  return found;
}
