/* The stages before the LDPC decoder on a device: demapping and deinterleaving. Symbols cross the
 * bus in the caller's format, and the decoder's input is formed on the device. Gain and noise are
 * estimated on the host. */
#ifndef GFI_DEVICE_RECEIVER_H
#define GFI_DEVICE_RECEIVER_H

#include "device/ldpc.h"
#include "kernels/mlc.h"
#include "modem/modem.h"

/* The graph position of each of a job's inputs; negative for padding. */
typedef struct gfi_input_order {
  const int32_t *position;
  size_t count;
} gfi_input_order;

/* How a job's input leads to the decoder's. A whole frame has the order of its sent bits and then
 * that of its codeword. Segments have the orders of their two lengths. */
typedef struct gfi_receiver_spec {
  const gfi_modem *modem;
  gfi_modem_work *estimator;
  gfi_input_order orders[2];
  size_t graph_bits;
  const int8_t *unsent; /* the LLR of each position, if it has no input */

  /* Optional, for segments in which no position has several inputs: the packed sequence that the
   * frame's sent bits were scrambled with. */
  const uint8_t *scrambling;
  size_t scrambling_bytes;
} gfi_receiver_spec;

/* What gfi_modem_estimate_channel found for a frame. */
typedef struct gfi_demapper_choice {
  gfi_demapping how;
  float scale, spacing;
  unsigned factor;
} gfi_demapper_choice;

gfi_demapper_choice gfi_choose_demapper(gfi_modem_work *estimator, gfec_frame *frame);

/* The symbols of one of a frame's several codewords. */
typedef struct gfi_segment {
  gfec_frame *frame;
  gfi_demapper_choice choice;
  size_t first_symbol, symbols;
  /* Is set if the segment did not suit the fixed-point demapper. The CPU would then demap the whole
   * frame in floats. */
  bool *out_of_range;
} gfi_segment;

/* A codeword that is level 1 of a multilevel frame. */
typedef struct gfi_first_level {
  const gfi_mlc_signal *signal; /* NULL: the frame has the codeword's LLRs */
  int8_t *llr, *positions;      /* for `demap_first` on the host; a device keeps its own */
  gfi_mlc_counts counts;
  bool on_device, has_gap; /* a device looks for a gap while it slices level 2 */
} gfi_first_level;

/* A batch of multilevel frames. A device takes them through the levels together: it slices a level,
 * the host's code corrects that, and the device slices the next. Only packed bits cross the bus. */
typedef struct gfi_multilevel {
  gfi_first_level *frames;
  uint32_t levels;
  /* Is given one frame's decisions for `level`; NULL for level 0, whose frame has its results.
   * Returns the level's bits for the labels, or NULL if the frame is to go no further. */
  const uint8_t *(*settle)(void *context, size_t frame, uint32_t level, const uint8_t *decisions);
  void *context;
} gfi_multilevel;

/* The inputs of a call, with an entry for each job: `frames` or `segments`.
 */
typedef struct gfi_inputs {
  gfec_frame *frames;
  const gfi_segment *segments;
  const gfi_multilevel *multilevel; /* optional, with `frames` */
  /* Optional: is called for each job once it has its results. */
  void (*finish)(void *context, size_t job);
  void *context;
} gfi_inputs;

typedef struct gfi_device_receiver gfi_device_receiver;

/* Gives NULL if a frame is too long for the device's buffers. */
gfec_status gfi_device_receiver_create(gfi_device_receiver **receiver, gfi_arena *arena,
                                       const gfi_device *device, const gfi_receiver_spec *spec,
                                       gfec_error *error);

/* The stage that does for each job what gfi_demodulate or gfi_deinterleave would. */
gfi_input_stage gfi_device_receiver_stage(gfi_device_receiver *receiver, gfi_inputs inputs,
                                          size_t count);

#endif
