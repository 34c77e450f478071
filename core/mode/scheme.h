/* What a scheme provides: it turns a mode's name into sizes, data and a codec. */
#ifndef GFI_SCHEME_H
#define GFI_SCHEME_H

#include "base/settings.h"
#include "mode/spec.h"

enum { GFI_MAX_PROPERTIES = 48 };

/* Runs one kind of mode. The runtime has checked all lengths and zeroed the results before it
 * calls these. The create functions take all their memory from `arena`. */
typedef struct gfi_codec {
  gfec_status (*encoder_create)(void **encoder, gfi_arena *arena, const gfec_mode *mode,
                                const gfi_settings *settings, gfec_error *error);
  /* `payload` is arena memory with its spare bits zero. Exactly one of `codeword` and `symbols` is
   * not NULL; both are the caller's memory, aligned for their type. */
  void (*encode)(void *encoder, const uint8_t *payload, uint8_t *codeword, float *symbols);

  gfec_status (*decoder_create)(void **decoder, gfi_arena *arena, const gfec_mode *mode,
                                const gfi_settings *settings, gfec_error *error);
  /* Takes 1 to settings->batch_frames frames. Each is GFEC_CF32, aligned for float, or GFEC_LLR8:
   * the runtime converts the other formats, but not float LLRs that come with a soft buffer, which
   * holds their scale. Spare bits of the payload's last byte must end up zero.
   */
  gfec_status (*decode)(void *decoder, gfec_frame *frames, size_t count, gfec_error *error);

  /* Optional: writes the sent bits, packed, and no other bit. Without it the runtime permutes the
   * codeword, which a mode that scrambles its sent bits cannot rely on. */
  void (*encode_sent)(void *encoder, const uint8_t *payload, uint8_t *sent);
} gfi_codec;

struct gfec_mode {
  gfi_arena arena; /* owns everything that the mode points to */
  const char *name;
  const gfi_codec *codec;
  const void *data; /* the codec's own */

  size_t payload_bits, coded_bits, sent_bits, symbols;
  size_t overhead_bits;    /* CRC and padding that are encoded with the payload; may be 0 if few */
  size_t received_symbols; /* 0: as many as were sent */
  size_t matrix_floats, soft_buffer_bytes, levels;
  size_t tones, spatial_streams; /* of an OFDM symbol; 0 if the mode has none */
  size_t bbframe_bits;
  size_t rs_words;     /* the codec fills gfec_frame.word_errors */
  size_t batch_frames; /* 0: one */
  /* The usual LDPC code, and its words in a frame. Without one the codec is given no device. */
  const struct gfi_ldpc_code *ldpc;
  size_t ldpc_words;
  bool has_soft_output;       /* the codec fills gfec_frame.soft_output */
  bool has_extrinsic_output;  /* and follows gfi_settings.extrinsic in that */
  bool takes_sent_llrs;       /* the codec is given GFEC_SENT_LLR8 too, as it may descramble */
  bool takes_bits;            /* the codec also takes GFEC_BITS as they are */
  bool takes_integers;        /* and GFEC_CI16, GFEC_CI8 and GFEC_CU8, at any alignment */
  const int32_t *permutation; /* codeword index of each sent bit, negative for padding */
  double threshold_db;        /* 0: the runtime estimates it from the rate */

  /* For gfec_demap: the modem of all sent bits, or NULL. Before it, each `gold_period` of them may
   * be scrambled by NR's Gold sequence. */
  const struct gfi_modem *modem;
  size_t gold_period;
  uint32_t gold_seed;
  const struct gfi_constellation *multilevel_points; /* of a mode with levels, which has no modem */

  size_t property_count;
  struct {
    const char *key, *value;
  } properties[GFI_MAX_PROPERTIES];
};

/* What the code protects. The scale of hard decisions and of unknown LLRs follows from its rate. */
static inline size_t gfi_mode_information_bits(const gfec_mode *mode) {
  return mode->payload_bits + mode->overhead_bits;
}

/* The codeword index of a sent bit. A mode without a permutation sends its codeword in order. */
static inline int32_t gfi_mode_source(const gfec_mode *mode, size_t sent_bit) {
  if (mode->permutation)
    return mode->permutation[sent_bit];
  return sent_bit < mode->coded_bits ? (int32_t)sent_bit : -1;
}

typedef struct gfi_scheme {
  const char *prefix; /* takes every name that begins so; the longest prefix wins */
  /* Fills in `mode`. The runtime refuses keys that this did not ask `spec` for. */
  gfec_status (*create)(gfec_mode *mode, gfi_spec *spec, gfec_error *error);
  /* Names for `gigafec list` and for suggestions; NULL past the last. May itself be NULL. */
  const char *(*list)(size_t index);
} gfi_scheme;

/* Makes an empty mode for a builder other than gfec_mode_create, and fills in its defaults. */
gfec_status gfi_mode_begin(gfec_mode **mode, const char *name, gfec_error *error);
gfec_status gfi_mode_finish(gfec_mode *mode, gfec_error *error);

/* Adds a line to what `gigafec info MODE` shows. `key` is a literal in snake_case. */
gfec_status gfi_mode_describe(gfec_mode *mode, gfec_error *error, const char *key,
                              const char *format, ...) __attribute__((format(printf, 4, 5)));

/* Fails with GFEC_ERROR_MODE and a message that suggests the nearest listed names. */
gfec_status gfi_unknown_mode(const gfi_spec *spec, gfec_error *error);

#endif
