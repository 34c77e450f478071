/* wifi-LENGTH-RATE: one LDPC codeword of IEEE 802.11. */
#include "mode/chain.h"
#include "mode/threshold.h"
#include "schemes/wifi/code.h"

#include <string.h>

/* By length, then by rate. */
static const char *const names[GFI_WIFI_LENGTHS * GFI_WIFI_RATES] = {
    "wifi-648-1_2",  "wifi-648-2_3",  "wifi-648-3_4",  "wifi-648-5_6",
    "wifi-1296-1_2", "wifi-1296-2_3", "wifi-1296-3_4", "wifi-1296-5_6",
    "wifi-1944-1_2", "wifi-1944-2_3", "wifi-1944-3_4", "wifi-1944-5_6"};

static const char *list(size_t index) { return index < GFI_COUNT(names) ? names[index] : NULL; }

static gfec_status create(gfec_mode *mode, gfi_spec *spec, gfec_error *error) {
  size_t index = 0;
  while (list(index) && strcmp(names[index], spec->name) != 0)
    index++;
  if (!list(index))
    return gfi_unknown_mode(spec, error);
  const size_t length = GFI_WIFI_SHORTEST * (index / GFI_WIFI_RATES + 1);
  const gfi_wifi_rate rate = (gfi_wifi_rate)(index % GFI_WIFI_RATES);
  gfi_chain_spec chain = {.payload_bits = length - length / gfi_wifi_denominator(rate),
                          .coded_bits = length};
  GFI_TRY(gfi_wifi_code_create(&chain.code, &mode->arena, length, rate, error));
  mode->threshold_db = gfi_fitted_threshold_db(&(gfi_coded_frame){.code = GFI_FIT_WIFI,
                                                                  .blocks = 1,
                                                                  .k = chain.payload_bits,
                                                                  .n = length,
                                                                  .sent = length,
                                                                  .label_bits = 2});
  return gfi_chain_attach(mode, &chain, error);
}

const gfi_scheme gfi_scheme_wifi = {"wifi", create, list};
