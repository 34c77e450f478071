#include "schemes/wifi/code.h"

gfec_status gfi_wifi_code_create(const gfi_ldpc_code **code, gfi_arena *arena, size_t length,
                                 gfi_wifi_rate rate, gfec_error *error) {
  const int8_t(*shifts)[GFI_WIFI_COLUMNS] = gfi_wifi_shifts[length / GFI_WIFI_SHORTEST - 1][rate];
  gfi_ldpc_entry entries[GFI_WIFI_COLUMNS / 2 * GFI_WIFI_COLUMNS];
  gfi_ldpc_graph graph = {.lifting_size = (uint32_t)(length / GFI_WIFI_COLUMNS),
                          .rows = (uint32_t)(GFI_WIFI_COLUMNS / gfi_wifi_denominator(rate)),
                          .columns = GFI_WIFI_COLUMNS,
                          .entries = entries};
  for (uint32_t row = 0; row < graph.rows; row++)
    for (uint32_t column = 0; column < graph.columns; column++)
      if (shifts[row][column] >= 0)
        entries[graph.entry_count++] = (gfi_ldpc_entry){row, column, (uint32_t)shifts[row][column]};
  return gfi_ldpc_code_create(code, arena, &graph, error);
}
