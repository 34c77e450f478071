/* One physical lane of a capture: its samples are sliced, and its bits kept in a ring, from which
 * the PCS lanes that it carries are read. Positions count from the start of the capture. */
#ifndef GFI_ETHERNET_INPUT_H
#define GFI_ETHERNET_INPUT_H

#include "schemes/ethernet/ethernet.h"
#include "schemes/ethernet/slicer.h"

enum { GFI_ETH_READ_BYTES = 17 << 10 }; /* the maximum span of one read */

typedef struct gfi_eth_input {
  gfec_stream_format format;
  gfi_isa isa;
  uint8_t *ring; /* its first GFI_ETH_READ_BYTES and some slack are repeated after its end */
  int64_t capacity, window; /* in bits: of the ring, and of a search for markers */
  int64_t first;            /* the first bit that was sliced */
  int64_t skipped;          /* the bits that were given up before the first lock */
  int64_t begin, end;       /* the bits that are kept */
  int64_t base;             /* the position that lies at the ring's start, modulo its capacity */
  int64_t pushed;           /* bits, or samples */
  bool ended;

  gfi_eth_slicer slicer;
  float *block; /* samples that wait to be sliced */
  size_t waiting, blocks;
} gfi_eth_input;

/* The ring holds a search window of `window` bits, and a little more. */
gfec_status gfi_eth_input_create(gfi_eth_input *input, gfi_arena *arena, gfec_stream_format format,
                                 gfi_isa isa, int64_t window, gfec_error *error);

/* Takes whole samples, as many as there is room for, and returns the number of bytes. */
size_t gfi_eth_input_push(gfi_eth_input *input, const uint8_t *data, size_t bytes);
size_t gfi_eth_input_discard(gfi_eth_input *input, size_t bytes); /* only counts them */
void gfi_eth_input_end(gfi_eth_input *input);
bool gfi_eth_input_has_room(const gfi_eth_input *input);

/* Gives up the bits before `position`, but for the few that reading from there needs. */
void gfi_eth_input_release(gfi_eth_input *input, int64_t position);

/* Moves the kept bits to the ring's start if they are few, so that a receiver that keeps up with
 * its input stays within the cache. No other thread may be reading. */
void gfi_eth_input_rewind(gfi_eth_input *input);

/* Whether the search window, from `begin` on, has all that it will get; and its end. */
bool gfi_eth_window_ready(const gfi_eth_input *input);
static inline int64_t gfi_eth_window_end(const gfi_eth_input *input) {
  return GFI_MIN(input->end, input->begin + input->window);
}

/* The end of the bits that may be read while another thread pushes: kernels read a little ahead. */
int64_t gfi_eth_input_readable(const gfi_eth_input *input);

/* Reversed polarity with precoding swaps a symbol's bits, so it must be undone first. */
typedef enum gfi_eth_coding {
  GFI_ETH_PLAIN,
  GFI_ETH_PRECODED,
  GFI_ETH_PRECODED_INVERTED,
  GFI_ETH_CODINGS
} gfi_eth_coding;

/* One of the PCS lanes in an input: every `mux`-th bit, from bit `phase` on. */
typedef struct gfi_eth_tap {
  const gfi_eth_input *input;
  gfi_eth_coding coding;
  unsigned mux, phase;
  uint64_t invert; /* XORed onto each word of the PCS lane */
} gfi_eth_tap;

/* The position on a PCS lane of its first bit at or after `position` on the physical lane. */
static inline int64_t gfi_eth_tap_position(const gfi_eth_tap *tap, int64_t position) {
  return (position + tap->mux - 1 - tap->phase) / tap->mux;
}

/* Gives `count` bits of a PCS lane from `position` on. They are left in the ring or written to
 * `buffer`; `scratch` holds GFI_ETH_READ_BYTES. */
gfi_pcs_lane gfi_eth_tap_read(const gfi_eth_tap *tap, int64_t position, size_t count,
                              uint8_t *buffer, uint8_t *scratch);

#endif
