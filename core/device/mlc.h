/* The multilevel demappers on a device. A batch's symbols go there once and stay for all levels and
 * passes; LLRs, labels and priors travel to and from the codes. */
#ifndef GFI_DEVICE_MLC_H
#define GFI_DEVICE_MLC_H

#include "device/device.h"
#include "kernels/mlc.h"

typedef struct gfi_device_mlc gfi_device_mlc;

gfec_status gfi_device_mlc_create(gfi_device_mlc **demapper, gfi_arena *arena,
                                  const gfi_device *device, size_t frames, size_t lanes,
                                  uint32_t amplitudes, gfec_error *error);

/* Makes `signal` frame `index` of the batch. Frames come in order, from 0. */
void gfi_device_mlc_stage(gfi_device_mlc *demapper, size_t index, const gfi_mlc_signal *signal);

/* demap_first for all staged frames, and then each one's outcome. */
gfec_status gfi_device_mlc_first(gfi_device_mlc *demapper, size_t frames, gfec_error *error);
gfi_mlc_counts gfi_device_mlc_fetch(const gfi_device_mlc *demapper, size_t index, int8_t *llr,
                                    int8_t *positions);

/* demap_soft for one of them. */
gfec_status gfi_device_mlc_soft(gfi_device_mlc *demapper, size_t index, const gfi_mlc_query *query,
                                int8_t *llr, gfec_error *error);

#endif
