/* The stream family s2-pl: its keys, and its two roles. */
#ifndef GFI_S2PL_STREAM_H
#define GFI_S2PL_STREAM_H

#include "mode/stream.h"
#include "schemes/dvb/s2pl/format.h"

enum { GFI_S2PL_MAX_MODCODS = 64, GFI_S2PL_MAX_PAYLOAD_BYTES = 64800 / 8 };

#define GFI_S2PL_MIN_SPS 1.05 /* but for exactly 1 */
#define GFI_S2PL_USUAL_ROLLOFF 0.35

typedef struct gfi_s2pl_keys {
  double sps, symbol_rate, rolloff; /* 0 where not stated */
  double carrier, centre, snr_db;   /* Hz, Hz and dB; NaN where not stated */
  long gold;                        /* negative where not stated */
  size_t pattern_length;
  unsigned pattern[GFI_S2PL_MAX_MODCODS]; /* the PLS values that a transmitter sends, in turn */
} gfi_s2pl_keys;

extern const gfi_stream_family gfi_stream_s2pl;

/* `format` is complex. */
static inline gfec_format gfi_s2pl_sample_format(gfec_stream_format format) {
  return format == GFEC_STREAM_CI16  ? GFEC_CI16
         : format == GFEC_STREAM_CI8 ? GFEC_CI8
         : format == GFEC_STREAM_CU8 ? GFEC_CU8
                                     : GFEC_CF32;
}

/* The mode of each PLS value, made when it is first needed. */
typedef struct gfi_s2pl_modes {
  gfec_mode *mode[GFI_S2PL_VALUES / 2];
} gfi_s2pl_modes;

/* The modes are destroyed with the arena. NULL if memory runs out. */
gfi_s2pl_modes *gfi_s2pl_modes_create(gfi_arena *arena);

/* `pls` has a gfec_s2pl_mode_name. */
gfec_status gfi_s2pl_mode_of(gfi_s2pl_modes *modes, unsigned pls, const gfec_mode **mode,
                             gfec_error *error);

/* Both find `sps` resolved from the rates, if those are known. */
gfec_status gfi_s2pl_start_receiver(gfec_stream *stream, const gfi_s2pl_keys *keys,
                                    gfi_s2pl_modes *modes, gfec_error *error);
gfec_status gfi_s2pl_start_transmitter(gfec_stream *stream, const gfi_s2pl_keys *keys,
                                       gfi_s2pl_modes *modes, gfec_error *error);

#endif
