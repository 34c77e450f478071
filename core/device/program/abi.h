/* What the host and the device kernels both read. Every member is 32 bits wide, so C, OpenCL C and
 * CUDA lay the structs out alike. A kernel takes some buffers and then one `params` by value. */
#ifndef GFI_DEVICE_ABI_H
#define GFI_DEVICE_ABI_H

/* X(name, its params, how many buffers it takes) */
#define GFI_DEVICE_KERNELS(X)                                                                      \
  X(ldpc_8, gfi_ldpc_params, 7)                                                                    \
  X(ldpc_20, gfi_ldpc_params, 7)                                                                   \
  X(ldpc_32, gfi_ldpc_params, 7)                                                                   \
  X(ldpc_global, gfi_ldpc_params, 7)                                                               \
  X(ldpc_streaming, gfi_ldpc_params, 7)                                                            \
  X(demap_max_log, gfi_modem_params, 4)                                                            \
  X(mlc_first, gfi_modem_params, 4)                                                                \
  X(mlc_slice, gfi_modem_params, 4)                                                                \
  X(demap, gfi_modem_params, 4)                                                                    \
  X(permute, gfi_modem_params, 5)

/* ---- LDPC ---- */

/* The most that a thread holds in registers, and what GFI_ROUTE can address. */
enum { GFI_DEVICE_MAX_DEGREE = 32, GFI_ROUTE_COLUMN_WORDS = 256, GFI_ROUTE_WORDS = 65536 - 256 };

/* As in kernels/ldpc_rule.h, which a GPU's program cannot include; ldpc_plan.c compares them. */
enum {
  GFI_DEVICE_NEARLY_SATURATED = 85,
  GFI_DEVICE_FIRST_RESET = 10,
  GFI_DEVICE_RESET_INTERVAL = 5
};

typedef struct gfi_ldpc_params {
  unsigned frames, llr_stride, bits_stride;
  unsigned lifting_size, columns, layers, first_row_layer;

  /* A quad is four words, or four edges; a layer's edges are padded to whole quads. The graph's
   * buffer has the layers and layer 0 again, then routes and detours quad by quad, then edges. */
  unsigned quads, routes_at, edges_at;

  /* A word holds 2^log_parts LLRs of each of the frames that make a pack. A column takes `words` of
   * them: part p of word w is variable node p * words + w. */
  unsigned log_parts, part_bits, words;
  unsigned frame_bytes; /* mask of the first frame's bytes in a word */
  unsigned pack_words;  /* of posteriors, with the spare columns */
  unsigned pack_frames, pack_threads, group_packs;
  unsigned words_reciprocal, threads_reciprocal; /* (2^32 - 1) / words, and / pack_threads */
  unsigned route_wrap;                           /* what a route gains where its column wraps */

  /* The edge that an open accumulator's first check lacks, and where its posterior is. The thread
   * that has this check is member 0, or else one that does not exist. */
  unsigned open_member, open_edge, open_word, open_byte;

  unsigned first_iteration, end_iteration; /* this launch's share of `iterations` */
  unsigned iterations, best_rule, early_stop, any_crc, any_soft, extrinsic;
  unsigned test_interval; /* see codes/ldpc/decoder.c */
  unsigned solo;          /* a group decodes one frame, and an outer code may finish it */
  unsigned max_input, max_zeros;
} gfi_ldpc_params;

typedef struct gfi_device_layer {
  unsigned first_quad, degree, next_quad, next_degree;
  unsigned spares;      /* so many last edges share a column, and write spare columns */
  unsigned offset, cap; /* of kernels/ldpc_rule.h, in both halves of the word */
  unsigned knee_lift;   /* 128 - knee in each byte */
} gfi_device_layer;

/* Word w of the layer reads word w + step of the column, rotated right by `rotation` bits; by one
 * part more where that wraps. */
typedef struct gfi_device_edge {
  unsigned column, target; /* in words; the edge's detour is their difference */
  unsigned step, rotation;
} gfi_device_edge;

/* An edge in one word: its rotation, the word that thread 0 reads, and a top byte that overflows
 * when w is added to it just where the column wraps. */
#define GFI_ROUTE(edge, words)                                                                     \
  (((edge).step + 256 - (words)) << 24 | ((edge).column + (edge).step) << 8 | (edge).rotation)

typedef struct gfi_ldpc_task {
  unsigned bit_count;
  unsigned crc_terms, crc_degree, crc_passes; /* the terms below the top, left-aligned; 0: none */
  unsigned outer_below;      /* pause for the outer code below so many violated checks; 0: never */
  unsigned streaks;          /* of the pack's CRC passes, from one launch to the next */
  unsigned ended, collected; /* set by the kernel, and by the host */
  unsigned paused, converged, undecided, iterations, corrected;
} gfi_ldpc_task;

/* Local words for reductions, which come before the posteriors. */
#define GFI_REDUCTION_WORDS(group_packs) (3 * (3 * (group_packs) + 1))

/* ---- Demapping and deinterleaving ---- */

typedef struct gfi_modem_params {
  unsigned frame_groups; /* work-groups that share one frame */
  unsigned symbols, label_bits, code_bits, demapped_stride, llr_stride;
  unsigned scrambling;                    /* where its bits begin among the routes, or 0 */
  unsigned lanes, amplitudes;             /* of a multilevel frame: see kernels/mlc.h */
  unsigned level, bits_stride, labels_at; /* for mlc_slice, in bytes */
  unsigned quarter_turns, delay_q;
  unsigned keep_zeros; /* else a symbol of 0 is an erasure */
  float limit, weight_per_snr, max_weight;

  /* A square QAM, or a depth of 0. For each bit level of I and of Q, the first lowest: 4 bits with
   * its place in the label, and one that inverts it. The levels follow the points in their buffer.
   */
  unsigned depth, bit_levels_i, bit_levels_q;
  float step, cosine, sine;

  unsigned qam_terms; /* these are the constants of kernels/maxlog.h */
  float max_spacing, max_log_limit;
} gfi_modem_params;

enum { GFI_INPUT_LLRS, GFI_INPUT_SYMBOLS, GFI_INPUT_MULTILEVEL, GFI_INPUT_KINDS };
enum { GFI_SAMPLE_F32, GFI_SAMPLE_I16, GFI_SAMPLE_I8, GFI_SAMPLE_U8 };

/* Offsets into the input are in words; those of the gains and SNRs are 0 where there are none. A
 * multilevel frame has its weights in place of SNRs. */
typedef struct gfi_input_task {
  unsigned kind, sample_type, input, gains, snrs;
  unsigned first_symbol, symbols; /* its part of the frame */
  unsigned routes;                /* where its table begins */
  float gain, snr;
  unsigned max_log, factor; /* with scale and spacing as in gfi_maxlog_job */
  float scale, spacing;
  unsigned out_of_range, max_log_clipped, erased, clipped, gaps;
} gfi_input_task;

/* A code bit's route is the index of its one input; or GFI_INPUT_CONSTANT plus its LLR as a byte;
 * or GFI_INPUT_LIST plus the place in the table of a count and that many indices, to be summed. */
#define GFI_INPUT_CONSTANT 0x40000000U
#define GFI_INPUT_LIST 0x80000000U

#endif
