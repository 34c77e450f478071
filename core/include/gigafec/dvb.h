/** @file
 * The DVB baseband layer: transport streams to BBFRAMEs and back (EN 302 307-1 clauses 5.1 and 5.2,
 * EN 302 755 clauses 5.1 and 5.2). IP packets are in gse.h.
 *
 * The payload of a DVB mode is a scrambled BBFRAME of GFEC_PAYLOAD_BITS bits:
 *
 *     gfec_ts_pack -> gfec_bb_scramble -> gfec_encode
 *     gfec_decode -> gfec_bb_scramble -> gfec_ts_unpack
 *
 * Such a mode has the value "standard" (see gfec_mode_value): DVB-S2, DVB-S2X, DVB-T2, DVB-T2-Lite
 * or DVB-C2. S2 and S2X modes also have "pls_code", with pilots off. A frame has from 81 to 64,800
 * bits, and its size may change from one call to the next. Only the create functions allocate. */
#ifndef GIGAFEC_DVB_H
#define GIGAFEC_DVB_H

#include <gigafec/gigafec.h>

/** Sizes and special values. */
enum {
  GFEC_BB_HEADER_BYTES = 10,    /**< the BBHEADER, which the data field follows */
  GFEC_TS_PACKET_BYTES = 188,   /**< a transport-stream packet */
  GFEC_TS_MAX_BYTES = 45 * 188, /**< more than a frame takes or gives, null packets aside */
  /** More than a frame gives when its deleted null packets are restored. */
  GFEC_TS_MAX_RESTORED_BYTES = 256 * GFEC_TS_MAX_BYTES,
  GFEC_TS_MATYPE = 0xF000,  /**< one transport stream, constant mode, roll-off 0.35 */
  GFEC_TS_FIRST_STREAM = -1 /**< selects the first stream that an unpacker can read */
};

/** Scrambles or descrambles one frame in place.
 * @param frame the frame, or its beginning; spare bits of the last byte are left alone
 * @param frame_bits the number of bits to change */
GFEC_API void gfec_bb_scramble(void *frame, size_t frame_bits);

/* ---- Headers and bare data fields ---- */

/** What a data field holds: the TS/GS bits of MATYPE. */
typedef enum gfec_bb_content {
  GFEC_BB_GENERIC_PACKETS = 0,    /**< packets of one fixed length */
  GFEC_BB_GENERIC_CONTINUOUS = 1, /**< GSE, or any other bits */
  GFEC_BB_GSE_HEM = 2,            /**< GSE packets that may cross frames */
  GFEC_BB_TS = 3                  /**< a transport stream */
} gfec_bb_content;

/** What a BBHEADER says. */
typedef struct gfec_bb_info {
  size_t size;             /**< sizeof the struct */
  size_t data_bits;        /**< length of the data field (DFL) */
  gfec_bb_content content; /**< what the data field holds */
  int stream;              /**< input stream identifier (ISI), or -1 if there is only one stream */
} gfec_bb_info;

/** Reads and checks a frame's header.
 * @param frame a descrambled frame, of which only GFEC_BB_HEADER_BYTES are read
 * @param frame_bits the whole frame's length
 * @param info receives the result; set its `size` first
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_ERROR_INPUT if the header fails its CRC, or its data field does not fit */
GFEC_API gfec_status gfec_bb_inspect(const void *frame, size_t frame_bits, gfec_bb_info *info,
                                     gfec_error *error);

/** Makes a frame of a generic continuous stream around a data field: writes the header, and zeroes
 * the padding.
 * @param frame an unscrambled frame, with the data already in place after GFEC_BB_HEADER_BYTES
 * @param frame_bits its length
 * @param data_bits the length of the data field
 * @param matype the header's first two bytes; the TS/GS bits are replaced
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_ERROR_ARGUMENT if the data field does not fit */
GFEC_API gfec_status gfec_bb_wrap(void *frame, size_t frame_bits, size_t data_bits, uint16_t matype,
                                  gfec_error *error);

/* ---- Packing ---- */

/** Cuts a transport stream into frames. */
typedef struct gfec_ts_packer gfec_ts_packer;

/** How packets lie in the data field. */
typedef enum gfec_ts_input_mode {
  GFEC_TS_NORMAL = 0,         /**< the previous packet's CRC-8 replaces the sync byte */
  GFEC_TS_HIGH_EFFICIENCY = 1 /**< T2 and C2: the sync byte is left out */
} gfec_ts_input_mode;

/** Creates a packer.
 * @param packer receives it, or NULL on failure
 * @param input_mode the mode of all its frames
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_ts_packer_create(gfec_ts_packer **packer, gfec_ts_input_mode input_mode,
                                           gfec_error *error);

/** Frees a packer.
 * @param packer may be NULL */
GFEC_API void gfec_ts_packer_destroy(gfec_ts_packer *packer);

/** Makes one unscrambled frame from the rest of the last packet taken, and from further packets.
 * The frame is padded if they run out, so offer GFEC_TS_MAX_BYTES or all that remain.
 * @param packer the packer
 * @param packets whole packets
 * @param packet_bytes their length
 * @param taken receives the number of bytes taken
 * @param matype the header's first two bytes, such as GFEC_TS_MATYPE
 * @param frame receives the frame
 * @param frame_bits its length
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_AGAIN, and no frame, when nothing is left to send. GFEC_ERROR_INPUT, with nothing
 * taken, for a packet that does not begin with 0x47 */
GFEC_API gfec_status gfec_ts_pack(gfec_ts_packer *packer, const void *packets, size_t packet_bytes,
                                  size_t *taken, uint16_t matype, void *frame, size_t frame_bits,
                                  gfec_error *error);

/* ---- Unpacking ---- */

/** Recovers one transport stream from frames. */
typedef struct gfec_ts_unpacker gfec_ts_unpacker;

/** Creates an unpacker. It reads the input mode from each header. To recover several streams of a
 * carrier, give every frame to one unpacker for each.
 * @param unpacker receives it, or NULL on failure
 * @param stream the stream to keep if there are several: 0 to 255, or GFEC_TS_FIRST_STREAM
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_OK, GFEC_ERROR_ARGUMENT or GFEC_ERROR_MEMORY */
GFEC_API gfec_status gfec_ts_unpacker_create(gfec_ts_unpacker **unpacker, int stream,
                                             gfec_error *error);

/** Frees an unpacker.
 * @param unpacker may be NULL */
GFEC_API void gfec_ts_unpacker_destroy(gfec_ts_unpacker *unpacker);

/** Writes every packet that ends in a frame, so nothing is held back at the end of a stream. ISSY
 * fields are dropped, and deleted null packets restored. A packet whose CRC-8 is in the same frame
 * and wrong has its transport_error_indicator set.
 * @param unpacker the unpacker
 * @param frame a descrambled frame, or NULL in place of a lost one
 * @param frame_bits its length
 * @param packets receives the packets
 * @param capacity their room in bytes: at least GFEC_TS_MAX_BYTES, or frame_bits / 8 + 2 * 188. A
 * stream with deleted null packets needs GFEC_TS_MAX_RESTORED_BYTES
 * @param written receives the number of bytes written
 * @param error receives the reason for a failure; may be NULL
 * @return GFEC_ERROR_INPUT for a damaged header. GFEC_ERROR_UNSUPPORTED for generic streams and
 * GSE, and for deleted null packets without the room for them. Such a frame counts as lost, and the
 * caller may go on to the next */
GFEC_API gfec_status gfec_ts_unpack(gfec_ts_unpacker *unpacker, const void *frame,
                                    size_t frame_bits, void *packets, size_t capacity,
                                    size_t *written, gfec_error *error);

/** What an unpacker counts. */
typedef enum gfec_ts_counter {
  GFEC_TS_PACKETS = 0,      /**< packets written */
  GFEC_TS_CRC_ERRORS = 1,   /**< of those, the ones whose CRC-8 was wrong */
  GFEC_TS_OTHER_FRAMES = 2, /**< frames of other streams, which were skipped */
  /** Packets recovered from a non-standard sender, whose SYNCD points at a packet's 187 bytes and
   * whose CRC-8 follows them. */
  GFEC_TS_TRAILING_CRCS = 3
} gfec_ts_counter;

/** Reads a counter.
 * @param unpacker the unpacker
 * @param which the counter
 * @return its value since the unpacker was created; 0 for an unknown counter */
GFEC_API uint64_t gfec_ts_count(const gfec_ts_unpacker *unpacker, gfec_ts_counter which);

#endif
