#include "schemes/dvb/code.h"

#include "schemes/dvb/code_table.h"

#include <stdio.h>
#include <string.h>

enum { Z = GFI_DVB_LIFTING };

/* EN 302 307-1 tables 6a and 6b, EN 302 307-2 table 7. */
static uint32_t field_polynomial(size_t n) {
  return n == 64800 ? 0x1002D : n == 32400 ? 0x802D : 0x402B;
}

/* Bit i of a group with the address x feeds check (x + i q) mod (n - k), which is check
 * (x div q + i) mod 360 of block row x mod q. */
static size_t list_entries(const gfi_dvb_code_row *row, gfi_ldpc_entry *entries) {
  const uint32_t groups = row->k / Z, q = (row->n - row->k) / Z;
  const uint16_t *next = row->addresses;
  size_t count = 0;
  for (uint32_t group = 0; group < groups; group++)
    for (size_t left = *next++; left; left--, next++)
      entries[count++] = (gfi_ldpc_entry){*next % q, group, (Z - *next / q) % Z};
  for (uint32_t r = 0; r < q; r++) {
    entries[count++] = (gfi_ldpc_entry){r, groups + r, 0};
    entries[count++] = (gfi_ldpc_entry){r, groups + (r + q - 1) % q, r ? 0 : Z - 1};
  }
  return count;
}

static gfec_status create_ldpc(const gfi_ldpc_code **ldpc, gfi_arena *arena,
                               const gfi_dvb_code_row *row, gfec_error *error) {
  const uint32_t q = (row->n - row->k) / Z;
  gfi_ldpc_entry *entries = GFI_NEW(arena, gfi_ldpc_entry, row->length + 2 * q);
  if (!entries)
    return gfi_no_memory(error);
  const gfi_ldpc_graph graph = {Z, q, row->n / Z, list_entries(row, entries), entries, true, 0};
  return gfi_ldpc_code_create(ldpc, arena, &graph, error);
}

static const gfi_dvb_code_row *find_row(const char *name) {
  for (const gfi_dvb_code_row *row = gfi_dvb_code_rows; row->name; row++)
    if (!strcmp(row->name, name))
      return row;
  return NULL;
}

gfec_status gfi_dvb_code_named(gfi_dvb_code *code, gfi_arena *arena, const char *name,
                               size_t shortened, gfec_error *error) {
  const gfi_dvb_code_row *row = find_row(name);
  if (!row)
    return gfi_fail(error, GFEC_ERROR_MODE, "there is no DVB code '%.80s'", name);
  int32_t *position = GFI_NEW(arena, int32_t, row->n);
  if (!position)
    return gfi_no_memory(error);
  const uint32_t q = (row->n - row->k) / Z;
  for (uint32_t i = 0; i < row->k; i++)
    position[i] = (int32_t)i;
  for (uint32_t s = 0; s < Z; s++)
    for (uint32_t t = 0; t < q; t++)
      position[row->k + q * s + t] = (int32_t)(row->k + Z * t + s);
  *code = (gfi_dvb_code){.n = row->n, .k = row->k, .shortened = shortened, .position = position};
  GFI_TRY(gfi_bch_create(&code->bch, arena, field_polynomial(row->n), row->bch_t,
                         row->k - shortened, error));
  code->payload_bits = gfi_bch_message_bits(code->bch);
  return create_ldpc(&code->ldpc, arena, row, error);
}

gfec_status gfi_dvb_code_create(gfi_dvb_code *code, gfi_arena *arena, const char *frame,
                                const char *rate, gfec_error *error) {
  if (strcmp(frame, "normal") != 0 && strcmp(frame, "short") != 0)
    return gfi_fail(error, GFEC_ERROR_MODE, "a DVB-S2 frame is normal or short, not '%.80s'",
                    frame);
  char name[64], rates[128] = "";
  snprintf(name, sizeof name, "s2-%s-%.40s", frame, rate);
  if (find_row(name))
    return gfi_dvb_code_named(code, arena, name, 0, error);
  const size_t prefix = strlen("s2--") + strlen(frame);
  char *end = rates;
  for (const gfi_dvb_code_row *row = gfi_dvb_code_rows; row->name; row++)
    if (!strncmp(row->name, name, prefix))
      end = stpcpy(stpcpy(end, end == rates ? "" : ", "), row->name + prefix);
  return gfi_fail(error, GFEC_ERROR_MODE, "DVB-S2 has no %s code of rate '%.80s'; it has %s", frame,
                  rate, rates);
}

int32_t gfi_dvb_codeword_index(const gfi_dvb_code *code, size_t position) {
  if (position < code->k)
    return (int32_t)position;
  const size_t parity = position - code->k, q = (code->n - code->k) / Z;
  return (int32_t)(code->k + parity % Z * q + parity / Z);
}
