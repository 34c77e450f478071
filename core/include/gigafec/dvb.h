/* The DVB baseband layer: transport streams to BBFRAMEs and back (EN 302 307-1 clauses 5.1 and 5.2,
 * EN 302 755 clauses 5.1 and 5.2).
 *
 * The payload of a DVB mode is a scrambled BBFRAME of GFEC_PAYLOAD_BITS bits:
 *
 *     gfec_ts_pack -> gfec_bb_scramble -> gfec_encode
 *     gfec_decode -> gfec_bb_scramble -> gfec_ts_unpack
 *
 * Such a mode has the value "standard" (see gfec_mode_value): DVB-S2, DVB-S2X, DVB-T2, DVB-T2-Lite
 * or DVB-C2. S2 and S2X modes also have "pls_code", with pilots off. The size of the frames may
 * change from one call to the next. Only the create functions allocate. */
#ifndef GIGAFEC_DVB_H
#define GIGAFEC_DVB_H

#include <gigafec/gigafec.h>

enum {
  GFEC_TS_PACKET_BYTES = 188,
  GFEC_TS_MAX_BYTES = 45 * 188, /* more than one frame ever takes or gives */
  GFEC_TS_MATYPE = 0xF000,      /* one transport stream, constant mode, roll-off 0.35 */
  GFEC_TS_FIRST_STREAM = -1
};

/* Scrambles or descrambles one frame in place. Spare bits of the last byte are left alone. */
GFEC_API void gfec_bb_scramble(void *frame, size_t frame_bits);

/* ---- Packing ---- */

typedef struct gfec_ts_packer gfec_ts_packer;

typedef enum gfec_ts_input_mode {
  GFEC_TS_NORMAL = 0,
  GFEC_TS_HIGH_EFFICIENCY = 1 /* T2 and C2 */
} gfec_ts_input_mode;

GFEC_API gfec_status gfec_ts_packer_create(gfec_ts_packer **packer, gfec_ts_input_mode input_mode,
                                           gfec_error *error);
GFEC_API void gfec_ts_packer_destroy(gfec_ts_packer *packer);

/* Makes one unscrambled frame from the rest of the last packet taken and from whole `packets`, and
 * sets *taken to the bytes it took. A frame is padded if they run out, so offer GFEC_TS_MAX_BYTES
 * or all that remain. GFEC_AGAIN, and no frame, when nothing is left to send. GFEC_ERROR_INPUT,
 * with nothing taken, for a packet that does not begin with 0x47. */
GFEC_API gfec_status gfec_ts_pack(gfec_ts_packer *packer, const void *packets, size_t packet_bytes,
                                  size_t *taken, uint16_t matype, void *frame, size_t frame_bits,
                                  gfec_error *error);

/* ---- Unpacking ---- */

typedef struct gfec_ts_unpacker gfec_ts_unpacker;

/* Where the signal has several streams, `stream` (0 to 255, or GFEC_TS_FIRST_STREAM) is the one to
 * keep. The input mode is read from each header. */
GFEC_API gfec_status gfec_ts_unpacker_create(gfec_ts_unpacker **unpacker, int stream,
                                             gfec_error *error);
GFEC_API void gfec_ts_unpacker_destroy(gfec_ts_unpacker *unpacker);

/* Takes one descrambled frame, or NULL in place of a lost one, and writes every packet that ends in
 * it: nothing is held back at the end of a stream. `capacity` is at least GFEC_TS_MAX_BYTES, or
 * frame_bits / 8 + 2 * 188. A packet whose CRC-8 is in the same frame and wrong has its
 * transport_error_indicator set.
 *
 * GFEC_ERROR_INPUT for a damaged header. GFEC_ERROR_UNSUPPORTED for generic streams, GSE, ISSY and
 * deleted null packets. Such a frame counts as lost, and the caller may go on to the next. */
GFEC_API gfec_status gfec_ts_unpack(gfec_ts_unpacker *unpacker, const void *frame,
                                    size_t frame_bits, void *packets, size_t capacity,
                                    size_t *written, gfec_error *error);

typedef enum gfec_ts_counter {
  GFEC_TS_PACKETS = 0,     /* packets written */
  GFEC_TS_CRC_ERRORS = 1,  /* of those, the ones whose CRC-8 was wrong */
  GFEC_TS_OTHER_FRAMES = 2 /* frames of other streams, passed over */
} gfec_ts_counter;

GFEC_API uint64_t gfec_ts_count(const gfec_ts_unpacker *unpacker, gfec_ts_counter which);

#endif
