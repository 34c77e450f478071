/* What the host and the device kernels both read. Every member is 32 bits wide, so C, OpenCL C and
 * CUDA lay the structs out alike. A kernel takes some buffers and then one `params` by value. */
#ifndef GFI_DEVICE_ABI_H
#define GFI_DEVICE_ABI_H

/* X(name, its params, how many buffers it takes) */
#define GFI_DEVICE_KERNELS(X)                                                                      \
  X(ldpc_local, gfi_ldpc_params, 8)                                                                \
  X(ldpc_global, gfi_ldpc_params, 8)                                                               \
  X(demap_max_log, gfi_modem_params, 4)                                                            \
  X(mlc_first, gfi_mlc_params, 3)                                                                  \
  X(mlc_soft, gfi_mlc_params, 4)                                                                   \
  X(demap, gfi_modem_params, 4)                                                                    \
  X(permute, gfi_modem_params, 5)                                                                  \
  X(map, gfi_modem_params, 4)

/* ---- LDPC ---- */

typedef struct gfi_ldpc_params {
  unsigned frames, llr_stride, bits_stride;
  unsigned lifting_size, columns, spares, layers, edges;
  unsigned first_row_layer;
  unsigned open_edge; /* of layer 0, whose lane 0 an open accumulator lacks; else past its last */

  /* A word holds `parts` LLRs of each of 4 / `parts` frames, which make a pack. A column takes
   * `words` of them: part p of word w is lane p * words + w. */
  unsigned parts, words;
  unsigned frame_bytes; /* mask of the first frame's bytes in a word */
  unsigned pack_frames, pack_threads, group_packs;

  unsigned iterations, best_rule, early_stop, any_crc, any_soft, extrinsic;
  unsigned test_interval; /* see codes/ldpc/decoder.c */
  unsigned solo;          /* a group decodes one frame, and an outer code may finish it */
  unsigned max_input, max_zeros;
} gfi_ldpc_params;

typedef struct gfi_device_layer {
  unsigned begin, plain_end, end; /* edges from plain_end on write spare columns */
  unsigned offset, knee, cap;     /* see kernels/ldpc_rule.h */
} gfi_device_layer;

/* Word w of the layer reads word w + step of the column, turned by `turn` bits; one part more where
 * that wraps. */
typedef struct gfi_device_edge {
  unsigned column, target; /* in words */
  unsigned step, turn;
} gfi_device_edge;

typedef struct gfi_ldpc_task {
  unsigned bit_count;
  unsigned crc_terms, crc_degree, crc_passes; /* the terms below the top, left-aligned; 0: none */
  unsigned outer_below; /* pause for the outer code below so many violated checks; 0: never */
  unsigned done;        /* in an earlier launch */
  unsigned paused, converged, undecided, iterations, corrected;
} gfi_ldpc_task;

/* Local words for reductions, which come before the posteriors. */
#define GFI_REDUCTION_WORDS(group_packs) (3 * (3 * (group_packs) + 1))

/* ---- Mapping, demapping and permutation ---- */

typedef struct gfi_modem_params {
  unsigned frame_groups; /* work-groups that share one frame */
  unsigned symbols, label_bits, code_bits, sent_stride, llr_stride;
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

/* Offsets into the input are in words; those of the gains and SNRs are 0 where there are none. */
typedef struct gfi_modem_task {
  unsigned has_symbols, input, gains, snrs;
  float gain, snr;
  unsigned max_log, factor; /* with scale and spacing as in gfi_maxlog_job */
  float scale, spacing;
  unsigned out_of_range, max_log_clipped, erased, clipped;
} gfi_modem_task;

/* A code bit's LLR is the sum of `count` inputs, listed from `first` on, or else it is `first`. */
typedef struct gfi_device_route {
  unsigned first, count;
} gfi_device_route;

/* ---- Multilevel demapping ---- */

typedef struct gfi_mlc_params {
  unsigned frame_groups, lanes, amplitudes;
  unsigned frame, level, unknown, has_priors; /* for mlc_soft */
} gfi_mlc_params;

typedef struct gfi_mlc_task {
  unsigned input, has_weights;
  float scale, weight;
  unsigned erased, clipped;
} gfi_mlc_task;

#endif
