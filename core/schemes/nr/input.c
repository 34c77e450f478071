#include "schemes/nr/input.h"

#include "codes/scrambler/scrambler.h"
#include "kernels/permute.h"
#include "kernels/soft.h"
#include "kernels/symbol_format.h"

#include <math.h>

/* A demapper takes DEMAP_SYMBOLS at a time. A chunk is as many times that as CHUNK_BITS hold. */
enum { DEMAP_SYMBOLS = 512, CHUNK_BITS = 8192 };

/* BPSK, the five square QAMs and pi/2-BPSK. */
enum { PI2_BPSK = GFI_NR_MAX_QM / 2 + 1, MODULATIONS };

struct gfi_nr_reader {
  gfi_soft_kernels soft;
  gfi_permute_kernels permute;
  gfi_modem_work *demappers[MODULATIONS];
  gfi_gold gold;
  int8_t *chunk, *rows;
  uint8_t *sequence;
  float *symbols, *snrs; /* a demapper's input, where the caller's is too short or not aligned */
};

static bool is_factor(float value) { return isfinite(value) && value >= 0; }

gfec_status gfi_nr_check_input(const gfi_nr_input *input, size_t qm, gfec_error *error) {
  const int given = !!input->llrs + !!input->llrs16 + !!input->symbols;
  if (given != 1)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s",
                    given ? "more than one kind of input is set" : "llrs is a null pointer");
  if (!is_factor(input->llr_scale))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "llr_scale is %g; it must be positive, or 0",
                    (double)input->llr_scale);
  if (!input->symbols)
    return GFEC_OK;
  if (!gfi_holds_symbols(input->symbol_format) || input->symbol_format == GFEC_CU8)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "symbol_format is %d; it must be GFEC_CF32, GFEC_CI16 or GFEC_CI8",
                    (int)input->symbol_format);
  if (!is_factor(input->gain))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gain is %g; it must be positive, or 0",
                    (double)input->gain);
  if (!is_factor(input->snr) || (!input->symbol_snr && input->snr == 0))
    return gfi_fail(error, GFEC_ERROR_ARGUMENT,
                    "snr is %g; symbols need a positive Es/N0 ratio there, or symbol_snr",
                    (double)input->snr);
  if (input->pi2_bpsk && qm != 1)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "pi2_bpsk needs a qm of 1, not %zu", qm);
  return GFEC_OK;
}

gfec_status gfi_nr_modem_create(const gfi_modem **modem, gfi_arena *arena, size_t qm, bool pi2_bpsk,
                                size_t symbols, gfec_error *error) {
  static const float bpsk[] = {0.70710678F, 0.70710678F, -0.70710678F, -0.70710678F};
  gfi_modem_spec spec = {.symbols = symbols, .code_bits = symbols * qm, .quarter_turns = pi2_bpsk};
  if (qm == 1)
    GFI_TRY(gfi_constellation_create(&spec.constellation, arena, 1, bpsk, error));
  else
    GFI_TRY(gfi_constellation_qam(&spec.constellation, arena, (unsigned)qm, GFI_QAM_NR, error));
  return gfi_modem_create(modem, arena, &spec, error);
}

gfec_status gfi_nr_reader_create(gfi_nr_reader **reader, gfi_arena *arena, gfi_isa isa, bool demaps,
                                 gfec_error *error) {
  gfi_nr_reader *r = *reader = GFI_NEW(arena, gfi_nr_reader, 1);
  if (!r)
    return gfi_no_memory(error);
  r->soft = GFI_KERNELS(soft, isa);
  r->permute = GFI_KERNELS(permute, isa);
  r->chunk = GFI_NEW(arena, int8_t, CHUNK_BITS + DEMAP_SYMBOLS); /* see `early` below */
  r->rows = GFI_NEW(arena, int8_t, CHUNK_BITS);
  r->sequence = GFI_NEW(arena, uint8_t, CHUNK_BITS / 8);
  r->symbols = GFI_NEW(arena, float, 2 * DEMAP_SYMBOLS);
  r->snrs = GFI_NEW(arena, float, DEMAP_SYMBOLS);
  if (!r->chunk || !r->rows || !r->sequence || !r->symbols || !r->snrs)
    return gfi_no_memory(error);
  for (size_t i = 0; demaps && i < MODULATIONS; i++) {
    const size_t qm = i == 0 || i == PI2_BPSK ? 1 : 2 * i;
    const gfi_modem *modem;
    GFI_TRY(gfi_nr_modem_create(&modem, arena, qm, i == PI2_BPSK, DEMAP_SYMBOLS, error));
    GFI_TRY(gfi_modem_work_create(&r->demappers[i], arena, modem, isa, error));
  }
  return GFEC_OK;
}

/* Writes the LLRs of DEMAP_SYMBOLS symbols, of which the first `count` are the input's. */
static void demap_some(gfi_nr_reader *r, const gfi_nr_input *input, size_t qm, size_t first,
                       size_t count, int8_t *llr) {
  const size_t bytes = gfi_symbol_bytes(input->symbol_format);
  /* There is always an SNR for each symbol: that tells the demapper that this is no whole frame. */
  gfec_frame frame = {.input = (const char *)input->symbols + first * bytes,
                      .format = input->symbol_format,
                      .gain = input->gain > 0 ? input->gain : 1,
                      .symbol_snr = r->snrs};
  if (count < DEMAP_SYMBOLS ||
      (frame.format == GFEC_CF32 && (uintptr_t)frame.input % sizeof(float))) {
    frame.input = memcpy(r->symbols, frame.input, count * bytes);
    memset((char *)r->symbols + count * bytes, 0, (DEMAP_SYMBOLS - count) * bytes);
  }
  const float snr = input->snr;
  float *snrs = r->snrs;
  if (!input->symbol_snr) {
    for (size_t i = 0; i < DEMAP_SYMBOLS; i++)
      snrs[i] = snr;
  } else if (count < DEMAP_SYMBOLS) {
    memcpy(snrs, input->symbol_snr + first, count * sizeof(float));
    memset(snrs + count, 0, (DEMAP_SYMBOLS - count) * sizeof(float));
  } else {
    frame.symbol_snr = input->symbol_snr + first;
  }
  gfi_demodulate(r->demappers[input->pi2_bpsk ? PI2_BPSK : qm / 2], &frame, llr);
}

static const int8_t *demap(gfi_nr_reader *r, const gfi_nr_input *input, size_t qm, size_t first,
                           size_t count) {
  const size_t early = input->pi2_bpsk ? first % 2 : 0; /* its demapper starts at an even symbol */
  for (size_t done = 0; done < early + count; done += DEMAP_SYMBOLS)
    demap_some(r, input, qm, first - early + done, GFI_MIN(early + count - done, DEMAP_SYMBOLS),
               r->chunk + done * qm);
  return r->chunk + early;
}

/* Sent bits `first` to `first` + `count` - 1 as descrambled LLRs, in steps of 1/4. */
static const int8_t *read_chunk(gfi_nr_reader *r, const gfi_nr_input *input, size_t qm,
                                size_t first, size_t count) {
  const float factor = input->llr_scale > 0 ? fminf(4 * input->llr_scale, 127) : 1;
  const int8_t *llr = r->chunk;
  if (input->symbols)
    llr = demap(r, input, qm, first / qm, count / qm);
  else if (input->llrs16)
    r->soft.scale16(r->chunk, input->llrs16 + first, count, factor);
  else if (factor != 1)
    r->soft.scale8(r->chunk, input->llrs + first, count, factor);
  else
    llr = input->llrs + first;
  if (!input->scrambled)
    return llr;
  gfi_gold_read(&r->gold, r->sequence, first, count);
  r->soft.flip(r->chunk, llr, r->sequence, count);
  return r->chunk;
}

/* Takes `count` symbols of `qm` LLRs apart, to the runs of `code` that begin at `starts`. */
static void deinterleave(const gfi_nr_reader *r, int8_t *code, const int8_t *llr,
                         const gfi_tile *tile, bool adding) {
  const size_t count = tile->rows, qm = tile->columns;
  if (qm == 1) {
    (adding ? r->permute.add : r->permute.copy)(code + tile->starts[0], llr, count);
  } else if (!adding) {
    r->permute.split(code, llr, tile);
  } else {
    uint32_t apart[GFI_NR_MAX_QM];
    for (size_t row = 0; row < qm; row++)
      apart[row] = (uint32_t)(row * count);
    r->permute.split(r->rows, llr, &(gfi_tile){count, qm, apart});
    for (size_t row = 0; row < qm; row++)
      r->permute.add(code + tile->starts[row], r->rows + apart[row], count);
  }
}

void gfi_nr_recover(gfi_nr_reader *r, const gfi_nr_input *input, size_t first_bit,
                    const gfi_nr_selection *selection, gfi_nr_llrs *block) {
  const gfi_nr_ring ring = gfi_nr_ring_of(&block->layout, selection->rv);
  const bool adding = !block->blank || selection->sent_bits > ring.bits;
  const size_t qm = selection->qm, symbols = selection->sent_bits / qm;
  const size_t chunk_symbols = CHUNK_BITS / qm / DEMAP_SYMBOLS * DEMAP_SYMBOLS;
  if (input->scrambled)
    gfi_gold_seed(&r->gold, input->c_init);
  for (size_t symbol = 0; symbol < symbols; symbol += chunk_symbols) {
    const size_t count = GFI_MIN(chunk_symbols, symbols - symbol);
    const int8_t *llr = read_chunk(r, input, qm, first_bit + symbol * qm, count * qm);
    uint32_t starts[GFI_NR_MAX_QM];
    for (size_t done = 0, run; done < count; done += run) {
      run = gfi_nr_locate_symbols(&ring, selection, symbol + done, count - done, starts);
      for (size_t row = 0; row < qm; row++)
        starts[row] = (uint32_t)gfi_nr_code_position(&block->layout, block->rows, starts[row]);
      deinterleave(r, block->llr, llr + done * qm, &(gfi_tile){run, qm, starts}, adding);
    }
  }
  block->blank = false;
}
