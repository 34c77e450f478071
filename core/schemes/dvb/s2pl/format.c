#include "schemes/dvb/s2pl/format.h"

#include "schemes/dvb/dvb.h"
#include "schemes/dvb/tables.h"

#include <math.h>
#include <string.h>

enum { VLSNR_SET_1 = 129, VLSNR_SET_2 = 131 };

static const gfi_dvb_mode_row *row_of(unsigned pls) {
  if (gfi_s2pl_is_dummy(pls))
    return NULL;
  /* The VL-SNR modes have odd codes, so they never match. */
  for (const gfi_dvb_mode_row *row = gfi_dvb_mode_rows; row->name; row++)
    if (row->pls_code == (pls & ~1U))
      return row;
  return NULL;
}

const char *gfec_s2pl_mode_name(unsigned pls) {
  const gfi_dvb_mode_row *row = row_of(pls);
  return row ? row->name : NULL;
}

const char *gfi_s2pl_code_name(unsigned pls) {
  const gfi_dvb_mode_row *row = row_of(pls);
  return row ? row->code : "";
}

size_t gfi_s2pl_payload_symbols(unsigned pls) {
  const gfi_dvb_mode_row *row = row_of(pls);
  if (!row)
    return gfi_s2pl_is_dummy(pls) ? GFI_S2PL_DUMMY_PAYLOAD : 0;
  const size_t bits = strstr(row->name, "-short-") ? 16200 : 64800;
  return gfi_round_up(bits, row->label_bits * GFI_S2PL_HEADER) / row->label_bits;
}

size_t gfec_s2pl_symbols(unsigned pls) {
  /* EN 302 307-2 clause 5.5.2.2 fixes these, so that a receiver can step over them. */
  static const uint16_t others[][2] = {
      {128, 21690}, {VLSNR_SET_1, 33282}, {130, 16290}, {VLSNR_SET_2, 16686}, {176, 13050},
      {177, 13338}, {188, 10890},         {189, 11142}, {192, 10890},         {193, 11142},
      {196, 10890}, {197, 11142},         {250, 22194}, {251, 16686},         {252, 13338},
      {253, 11142}, {254, 8370},          {255, 6714}};
  const size_t payload = gfi_s2pl_payload_symbols(pls);
  if (payload)
    return GFI_S2PL_HEADER + payload +
           (gfi_s2pl_has_pilots(pls) ? (payload - 1) / GFI_S2PL_RUN * GFI_S2PL_PILOTS : 0);
  for (size_t k = 0; k < GFI_COUNT(others); k++)
    if (others[k][0] == pls)
      return others[k][1];
  return 0;
}

size_t gfi_s2pl_points(unsigned pls, float *points) {
  const gfi_dvb_mode_row *row = row_of(pls);
  if (row && row->apsk) {
    gfi_dvb_apsk_points(row->apsk, points);
    return (size_t)1 << row->label_bits;
  }
  const float a = sqrtf(0.5F), qpsk[] = {a, a, a, -a, -a, a, -a, -a};
  memcpy(points, qpsk, sizeof qpsk);
  return 4;
}

/* EN 302 307-1 clause 5.5.2.4, and EN 302 307-2 clause 5.5.2.4 for b0. */
static uint64_t pls_code(unsigned pls) {
  static const uint32_t generators[] = {GFI_S2PL_S2X_WORD, 0x55555555, 0x33333333, 0x0F0F0F0F,
                                        0x00FF00FF,        0x0000FFFF, 0xFFFFFFFF};
  uint32_t word = 0;
  for (size_t b = 0; b < GFI_COUNT(generators); b++)
    word ^= pls >> (7 - b) & 1 ? generators[b] : 0;
  uint64_t code = 0;
  for (int k = 31; k >= 0; k--)
    code = code << 2 | ((word >> k & 1) * 3 ^ (pls & 1));
  return code ^ 0x719D83C953422DFA;
}

gfi_s2pl_header_turns gfi_s2pl_header_of(unsigned pls) {
  const uint32_t start_of_frame = 0x18D2E82;
  const uint64_t code = pls_code(pls);
  gfi_s2pl_header_turns header = {{0}};
  for (unsigned k = 0; k < GFI_S2PL_HEADER; k++) {
    const bool in_code = k >= GFI_S2PL_SOF;
    const unsigned bit = in_code ? code >> (GFI_S2PL_HEADER - 1 - k) & 1
                                 : start_of_frame >> (GFI_S2PL_SOF - 1 - k) & 1;
    const unsigned quarter = 2 * bit + k % 2 + (in_code && pls >= 128);
    header.quarters[k / 4] |= (uint8_t)(quarter % 4 << 2 * (k % 4));
  }
  return header;
}
