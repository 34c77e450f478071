/* A receiver's state, which receiver.c keeps and report.c reads. */
#ifndef GFI_ETHERNET_RECEIVER_H
#define GFI_ETHERNET_RECEIVER_H

#include "base/workers.h"
#include "schemes/ethernet/diagnosis.h"
#include "schemes/ethernet/monitor.h"

typedef enum gfi_eth_stage {
  GFI_ETH_SEARCHING,
  GFI_ETH_DECODING,
  GFI_ETH_REALIGNING,
  GFI_ETH_FINISHED,
  GFI_ETH_FAILED
} gfi_eth_stage;

typedef struct gfi_eth_slot {
  gfi_job job;
  struct gfi_eth_receiver *owner;
  gfi_eth_run run;
  size_t next; /* the first unit of the run that is not yet counted */
} gfi_eth_slot;

typedef struct gfi_eth_receiver {
  gfec_stream *stream;
  gfi_eth_stage stage;
  gfi_eth_finder finder;
  gfi_eth_link link, reported; /* the present alignment; the first, or the best attempt at one */
  gfi_eth_fault *faults;
  gfec_error failure;
  int64_t realigned_at; /* the position of the last new alignment, which ensures progress */

  gfi_workers *workers;
  gfi_eth_decoder *decoders;
  gfi_eth_slot *slots;
  size_t slot_count, oldest, queued;
  bool oldest_done;
  int64_t submitted, counted; /* units */

  gfi_eth_monitor monitor;
  gfec_eth_stats stats; /* only the deframer's counters are kept here */
  gfi_eth_deframer deframer;
  gfi_eth_blocks blocks; /* of the unit that was counted last */
  size_t block, block_count;
  int64_t origin, frame_position; /* of unit 0 and of the open frame, on the earliest lane */
  bool gap;
} gfi_eth_receiver;

#endif
