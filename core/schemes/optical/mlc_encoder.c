/* The multilevel transmitter: each level's code fills one bit of the labels. */
#include "schemes/optical/mlc.h"

gfec_status gfi_mlc_labels_create(gfi_mlc_labels *work, gfi_arena *arena, const gfec_mode *mode,
                                  const gfi_settings *settings, gfec_error *error) {
  const gfi_mlc *mlc = mode->data;
  *work = (gfi_mlc_labels){.mode = mode,
                           .mlc = mlc,
                           .kernels = GFI_KERNELS(mlc, settings->isa),
                           .labels = GFI_NEW(arena, uint8_t, mlc->lanes),
                           .bits = GFI_NEW(arena, uint8_t, gfi_bytes(mlc->lanes))};
  if (!work->labels || !work->bits)
    return gfi_no_memory(error);
  for (uint32_t l = 1; l < mlc->levels; l++)
    GFI_TRY(gfi_hard_work_create(&work->upper[l], arena, &mlc->upper[l].block, l, settings->isa,
                                 error));
  const gfi_settings on_host = {.isa = settings->isa, .batch_frames = 1};
  return mlc->first->codec->encoder_create(&work->first_encoder, arena, mlc->first, &on_host,
                                           error);
}

const uint8_t *gfi_mlc_first_bits(const gfi_mlc_labels *work, const uint8_t *payload) {
  const gfec_mode *first = work->mlc->first;
  first->codec->encode(work->first_encoder, payload, work->bits, NULL);
  gfi_clear_spare_bits(work->bits, first->coded_bits);
  return work->bits;
}

const uint8_t *gfi_mlc_upper_bits(const gfi_mlc_labels *work, uint32_t level) {
  if (!work->mlc->upper[level].shared)
    return work->upper[level].stream;
  gfi_mlc_share_bits(work->bits, work->upper[level].stream, work->mode->symbols);
  return work->bits;
}

void gfi_mlc_insert_first(const gfi_mlc_labels *work, const uint8_t *payload) {
  work->kernels.insert(work->labels, gfi_mlc_first_bits(work, payload), work->mlc->lanes, 0);
}

void gfi_mlc_insert_upper(const gfi_mlc_labels *work, uint32_t level) {
  work->kernels.insert(work->labels, gfi_mlc_upper_bits(work, level), work->mlc->lanes, level);
}

gfec_status gfi_mlc_encoder_create(void **encoder, gfi_arena *arena, const gfec_mode *mode,
                                   const gfi_settings *settings, gfec_error *error) {
  gfi_mlc_labels *work = *encoder = GFI_NEW(arena, gfi_mlc_labels, 1);
  return work ? gfi_mlc_labels_create(work, arena, mode, settings, error) : gfi_no_memory(error);
}

void gfi_mlc_encode(void *encoder, const uint8_t *payload, uint8_t *codeword, float *symbols) {
  const gfi_mlc_labels *work = encoder;
  const gfi_mlc *mlc = work->mlc;
  if (symbols)
    gfi_mlc_insert_first(work, payload);
  else
    mlc->first->codec->encode(work->first_encoder, payload, codeword, NULL);
  for (uint32_t l = 1; l < mlc->levels; l++) {
    gfi_hard_encode(&work->upper[l], payload, mlc->upper[l].payload_at);
    if (symbols)
      gfi_mlc_insert_upper(work, l);
    else
      gfi_hard_get_words(&work->upper[l], codeword, mlc->upper[l].codeword_at);
  }
  if (symbols)
    work->kernels.map(symbols, work->labels, mlc->lanes, mlc->amplitudes, mlc->spacing);
}
