/** @file
 * Generic Stream Encapsulation (TS 102 606): IP packets and other protocol data units (PDUs) to
 * BBFRAMEs and back.
 *
 *     gfec_gse_put -> gfec_gse_pack -> gfec_bb_scramble -> gfec_encode
 *     gfec_decode -> gfec_bb_scramble -> gfec_gse_unpack -> gfec_gse_next, until GFEC_AGAIN
 *
 * The size of the frames may change from one call to the next. Only the create functions allocate.
 */
#ifndef GIGAFEC_GSE_H
#define GIGAFEC_GSE_H

#include <gigafec/dvb.h>

/** Limits, and the usual protocol types. */
enum {
  GFEC_GSE_MAX_BYTES = 65533, /**< of a PDU and its label together */
  GFEC_GSE_IPV4 = 0x0800,     /**< the type of an IPv4 packet */
  GFEC_GSE_IPV6 = 0x86DD      /**< the type of an IPv6 packet */
};

/** A protocol data unit. */
typedef struct gfec_gse_pdu {
  size_t size;        /**< sizeof the struct */
  const void *data;   /**< its bytes */
  size_t bytes;       /**< their number */
  size_t label_bytes; /**< 6, 3, or 0 for a broadcast */
  uint8_t label[6];   /**< the receiver's address */
  uint16_t type; /**< an EtherType. Below 0x600, `data` is signalling or has extension headers */
} gfec_gse_pdu;

/* ---- Packing ---- */

/** Cuts PDUs into the frames of a generic continuous stream. */
typedef struct gfec_gse_packer gfec_gse_packer;

/** Creates a packer.
 * @param packer receives it, or NULL on failure
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_gse_packer_create(gfec_gse_packer **packer, gfec_error *error);

/** Frees a packer.
 * @param packer may be NULL */
GFEC_API void gfec_gse_packer_destroy(gfec_gse_packer *packer);

/** Copies a PDU to the end of the packer's queue.
 * @param packer the packer
 * @param pdu the PDU
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_AGAIN, with nothing taken, if the queue already fills the longest frame.
 * GFEC_ERROR_INPUT beyond GFEC_GSE_MAX_BYTES */
GFEC_API gfec_status gfec_gse_put(gfec_gse_packer *packer, const gfec_gse_pdu *pdu,
                                  gfec_error *error);

/** Tells whether the next frame would be full.
 * @param packer the packer
 * @return the number of data-field bytes that the queue needs at least */
GFEC_API size_t gfec_gse_waiting(const gfec_gse_packer *packer);

/** Makes one unscrambled frame from the queue. A PDU that does not fit is fragmented, and the frame
 * is padded if the queue runs out.
 * @param packer the packer
 * @param matype the header's first two bytes; the TS/GS bits are replaced
 * @param frame receives the frame
 * @param frame_bits its length, at least 208
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_AGAIN, and no frame, if the queue is empty */
GFEC_API gfec_status gfec_gse_pack(gfec_gse_packer *packer, uint16_t matype, void *frame,
                                   size_t frame_bits, gfec_error *error);

/* ---- Unpacking ---- */

/** Recovers the PDUs of one stream, sent as GSE or as GSE-HEM. */
typedef struct gfec_gse_unpacker gfec_gse_unpacker;

/** Creates an unpacker. It takes 16 MiB, so that all 256 fragment IDs can be in use at once. To
 * recover several streams of a carrier, give every frame to one unpacker for each.
 * @param unpacker receives it, or NULL on failure
 * @param stream the stream to keep if there are several: 0 to 255, or GFEC_TS_FIRST_STREAM
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_gse_unpacker_create(gfec_gse_unpacker **unpacker, int stream,
                                              gfec_error *error);

/** Frees an unpacker.
 * @param unpacker may be NULL */
GFEC_API void gfec_gse_unpacker_destroy(gfec_gse_unpacker *unpacker);

/** Copies a frame for gfec_gse_next, and discards any PDUs of the last one that were not fetched.
 * Report every lost frame: in GSE-HEM, no CRC protects a packet that crosses frames.
 * @param unpacker the unpacker
 * @param frame a descrambled frame, or NULL in place of a lost one
 * @param frame_bits its length
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_ERROR_INPUT for a damaged header. GFEC_ERROR_UNSUPPORTED for a transport stream or
 * generic packets. Such a frame counts as lost, and the caller may go on to the next */
GFEC_API gfec_status gfec_gse_unpack(gfec_gse_unpacker *unpacker, const void *frame,
                                     size_t frame_bits, gfec_error *error);

/** Fetches the next PDU that ends in the last frame.
 * @param unpacker the unpacker
 * @param pdu receives the PDU, whose data is valid until the unpacker's next call; set `size` first
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_AGAIN when the frame has no more */
GFEC_API gfec_status gfec_gse_next(gfec_gse_unpacker *unpacker, gfec_gse_pdu *pdu,
                                   gfec_error *error);

/** What an unpacker counts. PDUs that the start or end of the input cuts off are not counted. */
typedef enum gfec_gse_counter {
  GFEC_GSE_PDUS = 0,         /**< PDUs recovered */
  GFEC_GSE_CRC_ERRORS = 1,   /**< fragmented PDUs that were dropped for a wrong CRC-32 */
  GFEC_GSE_OTHER_FRAMES = 2, /**< frames of other streams, which were skipped */
  GFEC_GSE_INCOMPLETE = 3,   /**< PDUs that were dropped because their start or end is missing */
  GFEC_GSE_MALFORMED = 4,    /**< GSE packets whose length is impossible */
  GFEC_GSE_WRONG_LENGTHS = 5 /**< PDUs recovered with a right CRC-32 but a wrong total length */
} gfec_gse_counter;

/** Reads a counter.
 * @param unpacker the unpacker
 * @param which the counter
 * @return its value since the unpacker was created; 0 for an unknown counter */
GFEC_API uint64_t gfec_gse_count(const gfec_gse_unpacker *unpacker, gfec_gse_counter which);

#endif
