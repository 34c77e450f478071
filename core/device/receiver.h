/* The stages before the LDPC decoder on a device: demapping and deinterleaving. Symbols cross the
 * bus in the caller's format, and the decoder's input is formed on the device. Gain and noise are
 * estimated on the host. */
#ifndef GFI_DEVICE_RECEIVER_H
#define GFI_DEVICE_RECEIVER_H

#include "device/ldpc.h"
#include "kernels/mlc.h"
#include "modem/modem.h"

/* How a frame's input leads to the decoder's. Positions are the graph's, and negative for padding.
 */
typedef struct gfi_receiver_spec {
  const gfi_modem *modem;
  gfi_modem_work *estimator;
  const int32_t *sent, *codeword;
  size_t sent_bits, coded_bits, graph_bits;
  const int8_t *unsent; /* the LLR of each position, if it is not among those */
} gfi_receiver_spec;

/* A codeword that is level 1 of a multilevel frame: the arguments and results of `demap_first`. */
typedef struct gfi_first_level {
  const gfi_mlc_signal *signal; /* NULL: the frame has the codeword's LLRs */
  int8_t *llr, *positions;
  gfi_mlc_counts counts;
} gfi_first_level;

typedef struct gfi_device_receiver gfi_device_receiver;

/* Gives NULL if a frame is too long for the device's buffers. */
gfec_status gfi_device_receiver_create(gfi_device_receiver **receiver, gfi_arena *arena,
                                       const gfi_device *device, const gfi_receiver_spec *spec,
                                       gfec_error *error);

/* The stage that does for each frame what gfi_demodulate or gfi_deinterleave would. `levels` is
 * NULL, or has an entry for each frame. */
gfi_input_stage gfi_device_receiver_stage(gfi_device_receiver *receiver, gfec_frame *frames,
                                          gfi_first_level *levels, size_t count);

#endif
