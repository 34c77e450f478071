#include "schemes/ethernet/rate.h"

#include <stdio.h>

const gfi_eth_rate gfi_eth_rates[GFI_ETH_RATES] = {
    /* name, summary, id, clause, n, flows, words, lanes, period, marker_blocks, muxes */
    {"eth-25g", "25GBASE-R with RS(528,514)", GFI_ETH_25G, 108, 528, 1, 1, 1, 1024, 1, 1},
    {"eth-50g", "50GBASE-R with RS(544,514)", GFI_ETH_50G, 134, 544, 1, 1, 2, 1024, 1, 1 + 2},
    {"eth-100g", "100GBASE-R with RS(544,514)", GFI_ETH_100G, 91, 544, 1, 1, 4, 4096, 5, 1 + 2 + 4},
    {"eth-100g-kr4", "100GBASE-R with RS(528,514)", GFI_ETH_100G_KR4, 91, 528, 1, 1, 4, 4096, 5, 1},
    {"eth-200g", "200GBASE-R", GFI_ETH_200G, 119, 544, 1, 2, 8, 4096, 4, 1 + 2 + 4},
    {"eth-400g", "400GBASE-R", GFI_ETH_400G, 119, 544, 1, 2, 16, 8192, 8, 1 + 2 + 4},
    {"eth-800g", "800GBASE-R", GFI_ETH_800G, 172, 544, 2, 2, 32, 8192, 8, 1 + 4}};

/* Clause 82: M0, M1 and M2 of each PCS lane. */
static const uint8_t markers_100g[20][3] = {
    {0xC1, 0x68, 0x21}, {0x9D, 0x71, 0x8E}, {0x59, 0x4B, 0xE8}, {0x4D, 0x95, 0x7B},
    {0xF5, 0x07, 0x09}, {0xDD, 0x14, 0xC2}, {0x9A, 0x4A, 0x26}, {0x7B, 0x45, 0x66},
    {0xA0, 0x24, 0x76}, {0x68, 0xC9, 0xFB}, {0xFD, 0x6C, 0x99}, {0xB9, 0x91, 0x55},
    {0x5C, 0xB9, 0xB2}, {0x1A, 0xF8, 0xBD}, {0x83, 0xC7, 0xCA}, {0x35, 0x36, 0xCD},
    {0xC4, 0x31, 0x4C}, {0xAD, 0xD6, 0xB7}, {0x5F, 0x66, 0x2A}, {0xC0, 0xF0, 0xE5}};
static const uint8_t markers_40g[4][3] = {
    {0x90, 0x76, 0x47}, {0xF0, 0xC4, 0xE6}, {0xC5, 0x65, 0x9B}, {0xA2, 0x79, 0x3D}};

/* Clause 119: UP0, UP1, UM0, UM1, UM2 and UP2 of each lane of 400G, then of lane 0 of 200G. */
static const uint8_t markers_400g[17][6] = {
    {0xB6, 0xD9, 0x01, 0x71, 0xF3, 0x26}, {0x04, 0x67, 0x5A, 0xDE, 0x7E, 0x98},
    {0x46, 0xFE, 0x3E, 0xF3, 0x56, 0x01}, {0x5A, 0x84, 0x86, 0x80, 0xD0, 0x7B},
    {0xE1, 0x19, 0x2A, 0x51, 0xF2, 0xE6}, {0xF2, 0x4E, 0x12, 0x4F, 0xD1, 0xB1},
    {0x3D, 0xEE, 0x42, 0x9C, 0xA1, 0x11}, {0x22, 0x32, 0xD6, 0x76, 0x5B, 0xCD},
    {0x60, 0x9F, 0xE1, 0x73, 0x75, 0x60}, {0x6B, 0xA2, 0x71, 0xC4, 0x3C, 0x5D},
    {0xFA, 0x04, 0x95, 0xEB, 0xD8, 0xFB}, {0x6C, 0x71, 0x22, 0x66, 0x38, 0x8E},
    {0x18, 0x5B, 0xA2, 0xF6, 0x95, 0xA4}, {0x14, 0xCC, 0x31, 0x97, 0xC3, 0x33},
    {0xD0, 0xB1, 0xCA, 0xFB, 0xA6, 0x4E}, {0xB4, 0x56, 0xA6, 0xBA, 0x79, 0xA9},
    {0x05, 0xD6, 0xB3, 0xC0, 0x8C, 0x29}};

enum { MAX_MARKER_WORDS = 5, BIP_25G = 0x33 };

const char *gfi_eth_widths(const gfi_eth_rate *rate, char text[16]) {
  int length = 0;
  for (unsigned mux = 1; mux <= GFI_ETH_MAX_MUX; mux *= 2)
    if (rate->muxes & mux)
      length += snprintf(text + length, 16 - (size_t)length, "%s%u",
                         !length                 ? ""
                         : rate->muxes < 2 * mux ? " or "
                                                 : ", ",
                         rate->lanes / mux);
  return text;
}

/* Three octets, `fourth`, the inverse of the three, and `eighth`. */
static uint64_t with_inverse(const uint8_t octets[3], uint8_t fourth, uint8_t eighth) {
  const uint64_t three = octets[0] | (uint64_t)octets[1] << 8 | (uint64_t)octets[2] << 16;
  return three | (uint64_t)fourth << 24 | (three ^ 0xFFFFFF) << 32 | (uint64_t)eighth << 56;
}

static uint64_t short_marker(const uint8_t octets[3], uint8_t bip) {
  return with_inverse(octets, bip, (uint8_t)~bip);
}

/* 800G inverts UM0 and UM3 in flow 0, and the other four unique octets in flow 1. */
static size_t long_marker(const gfi_eth_rate *rate, size_t lane, uint64_t *words) {
  static const uint8_t common[3] = {0x9A, 0x4A, 0x26};
  const uint8_t *own = markers_400g[rate->id == GFI_ETH_200G && !lane ? 16 : lane % 16];
  words[0] = with_inverse(common, own[0], own[1]);
  words[1] = with_inverse(own + 2, own[5], 0);
  if (rate->id == GFI_ETH_800G)
    words[1] ^= lane < 16 ? UINT64_C(0xFF000000FF) : UINT64_C(0xFFFF0000FFFF00);
  return 120;
}

/* All that a lane sends of the markers; returns the number of bits. */
static size_t lane_marker(const gfi_eth_rate *rate, size_t lane, const uint8_t *bips,
                          uint64_t words[MAX_MARKER_WORDS]) {
  switch (rate->id) {
  case GFI_ETH_25G:
    for (size_t i = 0; i < 4; i++)
      words[i] = short_marker(i ? markers_40g[i] : markers_100g[0], BIP_25G);
    return 256;
  case GFI_ETH_50G:
    words[0] = short_marker(markers_40g[0], bips[lane]);
    words[1] = short_marker(markers_40g[lane + 2], bips[lane + 2]);
    return 128;
  case GFI_ETH_100G:
  case GFI_ETH_100G_KR4:
    /* Markers 1 to 3 show the octets of marker 0, and 17 to 19 those of 16. */
    for (size_t i = 0; i < 5; i++)
      words[i] = short_marker(markers_100g[4 * i + (i % 4 ? lane : 0)], bips[4 * i + lane]);
    return 320;
  default:
    return long_marker(rate, lane, words);
  }
}

gfi_eth_marker gfi_eth_marker_of(const gfi_eth_rate *rate, size_t lane) {
  static const uint8_t bips[GFI_ETH_MAX_BIPS];
  uint64_t words[MAX_MARKER_WORDS];
  lane_marker(rate, lane, bips, words);
  return (gfi_eth_marker){{words[0], words[1]}};
}

size_t gfi_eth_write_markers(const gfi_eth_rate *rate, size_t flow,
                             const uint8_t bips[GFI_ETH_MAX_BIPS], uint8_t *group) {
  const size_t lanes = gfi_eth_flow_lanes(rate);
  uint8_t markers[GFI_PCS_MAX_LANES][8 * (MAX_MARKER_WORDS + 1)] = {{0}};
  size_t length = 0, at = 0;
  for (size_t lane = 0; lane < lanes; lane++) {
    uint64_t words[MAX_MARKER_WORDS] = {0};
    length = lane_marker(rate, flow * lanes + lane, bips, words);
    for (size_t i = 0; i < MAX_MARKER_WORDS; i++)
      gfi_store_lsb(markers[lane] + 8 * i, words[i]);
  }
  /* Symbol by symbol; the last one of each lane is short at 25G and 50G. */
  for (size_t index = 0; index < (length + 9) / 10 * lanes; index++) {
    const size_t from = index / lanes * 10;
    const unsigned width = (unsigned)GFI_MIN(length - from, 10U);
    const uint64_t bits = gfi_load_at(markers[gfi_eth_lane_of(rate, index)], from);
    gfi_append_at(group, at, bits & ((1U << width) - 1), width);
    at += width;
  }
  return at;
}
