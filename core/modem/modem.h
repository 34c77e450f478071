/* A permutation and a constellation as one stage: code bits to symbols, symbols to code LLRs. */
#ifndef GFI_MODEM_H
#define GFI_MODEM_H

#include "kernels/maxlog.h"
#include "modem/estimate.h"
#include "permute/permutation.h"

typedef struct gfi_modem gfi_modem;           /* immutable */
typedef struct gfi_modem_work gfi_modem_work; /* one thread's buffers, for both directions */

typedef struct gfi_modem_spec {
  const gfi_constellation *constellation;
  const int32_t *source; /* as for gfi_permutation_create, a label after another; NULL: in order */
  size_t symbols, code_bits;
  bool quarter_turns; /* pi/2-BPSK: odd symbols are multiplied by j */
  bool delay_q;       /* DVB-T2 rotation: Q is sent one symbol later, cyclically */
  bool is_part;       /* the symbols carry only a part of a codeword */
} gfi_modem_spec;

gfec_status gfi_modem_create(const gfi_modem **modem, gfi_arena *arena, const gfi_modem_spec *spec,
                             gfec_error *error);
gfec_status gfi_modem_work_create(gfi_modem_work **work, gfi_arena *arena, const gfi_modem *modem,
                                  gfi_isa isa, gfec_error *error);

/* `code` is packed, in arena memory; `symbols` may be a caller's. */
void gfi_modulate(gfi_modem_work *work, const uint8_t *code, float *symbols);

/* Reads the frame's input, in any symbol format, and its gain, snr, symbol_gain and symbol_snr, and
 * estimates what is missing. Sets its used_gain, used_snr, erased and clipped. Writes `llr` as
 * gfi_deinterleave does. A symbol of exactly 0, as in a gap filled with zeros, is an erasure. */
void gfi_demodulate(gfi_modem_work *work, gfec_frame *frame, int8_t *llr);

/* The same for finite, equalised symbols whose I and Q each have an Es/N0 of their own. In both
 * arrays a symbol's two floats lie `stride` symbols after the last. Returns how many LLRs clipped.
 */
size_t gfi_demodulate_axes(gfi_modem_work *work, const float *symbols, const float *axis_snr,
                           size_t stride, int8_t *llr);

enum { GFI_MAX_OTHER_GAINS = 7 };

/* For a frame whose gain was estimated: other gains that fit its symbols, the likeliest
 * first. Returns their number, which is 0 for random data. */
size_t gfi_other_gains(const gfi_constellation *constellation, size_t symbols, bool delay_q,
                       const gfec_frame *frame, float gains[GFI_MAX_OTHER_GAINS]);

/* Log-MAP demapping in floats, without the permutation. `llrs` has the a-priori LLR of each sent
 * bit, and receives its extrinsic LLR. The frame is read and set as by gfi_demodulate. */
void gfi_demap_with_priors(gfi_modem_work *work, gfec_frame *frame, float *llrs);

/* Replaces a frame's `count` symbols with `floats` where the demappers cannot read them as they
 * are: if they are misaligned floats, GFEC_CU8 with a gap, or integers without `keep_integers`. */
void gfi_convert_symbols(gfec_frame *frame, size_t count, gfi_isa isa, bool keep_integers,
                         float *floats);

/* What a demapper elsewhere, such as on a GPU, must know about the modem. */
typedef struct gfi_modem_facts {
  const gfi_constellation *constellation;
  bool quarter_turns, delay_q;
  float limit, max_weight; /* of each I and Q, and of 1 / N0 */
} gfi_modem_facts;
gfi_modem_facts gfi_modem_facts_of(const gfi_modem *modem);

typedef enum gfi_demapping {
  GFI_DEMAP_NOTHING, /* there is no signal: all LLRs are 0 */
  GFI_DEMAP_EXACTLY,
  GFI_DEMAP_MAX_LOG
} gfi_demapping;

/* The part of gfi_demodulate that sets used_gain and used_snr and chooses the demapper. For max-log
 * it also gives the job's factors. */
gfi_demapping gfi_modem_estimate_channel(gfi_modem_work *work, gfec_frame *frame,
                                         gfi_maxlog_job *job);

/* The factor that makes true LLRs of these floats, if they hold just enough information for their
 * payload; 0 if all are 0 or NaN. */
float gfi_choose_llr_scale(const void *floats, size_t count, size_t payload_bits);

/* Float LLRs, of any alignment, to int8 with the frame's llr_scale or one chosen from the values
 * and from how many bits they carry. Sets its erased and clipped. */
void gfi_quantize(gfi_isa isa, const void *floats, size_t count, size_t payload_bits, int8_t *llr,
                  gfec_frame *frame);

/* The int8 LLR of a hard decision, among `used_bits` that carry `payload_bits`: that of the binary
 * symmetric channel on which such a code just works. */
int8_t gfi_hard_llr(size_t used_bits, size_t payload_bits);

#endif
