#include "schemes/dvb/s2pl/format.h"

#include <string.h>

struct gfec_s2pl_framer {
  gfi_arena arena;
  gfi_s2pl_scrambling scrambling;
};

enum { SYMBOL_BYTES = 2 * sizeof(float) };

gfec_status gfec_s2pl_framer_create(gfec_s2pl_framer **framer, uint32_t gold, gfec_error *error) {
  if (!framer)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "framer is a null pointer");
  *framer = NULL;
  gfi_arena arena = {0};
  gfec_s2pl_framer *made = GFI_NEW(&arena, gfec_s2pl_framer, 1);
  if (!made)
    return gfi_no_memory(error);
  made->arena = arena;
  const gfec_status status = gfi_s2pl_scrambling_init(&made->scrambling, gold, error);
  if (status == GFEC_OK)
    *framer = made;
  else
    gfec_s2pl_framer_destroy(made);
  return status;
}

void gfec_s2pl_framer_destroy(gfec_s2pl_framer *framer) {
  if (framer)
    gfi_arena_free(&framer->arena);
}

/* Turns `count` symbols, or copies of the known one if `from` is NULL, by their quarter turns. */
static void put(const char *from, size_t count, const uint8_t *quarters, size_t first, char *to) {
  for (size_t k = 0; k < count; k++) {
    float symbol[2] = {0.70710678F, 0.70710678F};
    if (from)
      memcpy(symbol, from + k * SYMBOL_BYTES, SYMBOL_BYTES);
    const float cycle[] = {symbol[0], -symbol[1], -symbol[0], symbol[1]};
    const unsigned quarter = gfi_quarter(quarters, first + k);
    const float turned[2] = {cycle[quarter], cycle[(quarter + 3) % 4]};
    memcpy(to + k * SYMBOL_BYTES, turned, SYMBOL_BYTES);
  }
}

gfec_status gfec_s2pl_frame(const gfec_s2pl_framer *framer, unsigned pls, const void *payload,
                            size_t payload_symbols, void *frame, size_t frame_symbols,
                            gfec_error *error) {
  const size_t count = gfi_s2pl_payload_symbols(pls);
  if (!framer)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "framer is a null pointer");
  if (!count)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "PLS value %u is reserved, or VL-SNR", pls);
  if (!gfi_s2pl_is_dummy(pls))
    GFI_TRY(gfi_check_buffer("payload", payload, payload_symbols, count, error));
  else if (payload || payload_symbols)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "a dummy frame has no payload");
  GFI_TRY(gfi_check_buffer("frame", frame, frame_symbols, gfec_s2pl_symbols(pls), error));

  put(NULL, GFI_S2PL_HEADER, gfi_s2pl_header_of(pls).quarters, 0, frame);
  const uint8_t *quarters = framer->scrambling.quarters;
  char *body = (char *)frame + GFI_S2PL_HEADER * SYMBOL_BYTES;
  for (size_t place = 0, at = 0; place < count; place += GFI_S2PL_RUN) {
    if (place && gfi_s2pl_has_pilots(pls)) {
      put(NULL, GFI_S2PL_PILOTS, quarters, at, body + at * SYMBOL_BYTES);
      at += GFI_S2PL_PILOTS;
    }
    const size_t run = GFI_MIN(count - place, GFI_S2PL_RUN);
    put(payload ? (const char *)payload + place * SYMBOL_BYTES : NULL, run, quarters, at,
        body + at * SYMBOL_BYTES);
    at += run;
  }
  return GFEC_OK;
}
