#include "schemes/nr/workspace.h"

#include "backend/dispatch.h"
#include "base/structs.h"
#include "schemes/nr/job.h"

static gfec_status build(gfec_nr *nr, gfi_settings settings, gfec_error *error) {
  gfi_arena *arena = &nr->arena;
  settings.device = NULL;
  nr->isa = settings.isa;
  nr->decodings = GFI_NEW(arena, gfi_nr_decoding, GFI_NR_WINDOW);
  if (!nr->decodings)
    return gfi_no_memory(error);
  GFI_TRY(gfi_nr_crcs_create(&nr->crcs, arena, error));
  GFI_TRY(gfi_nr_reader_create(&nr->reader, arena, nr->isa, true, error));
  GFI_TRY(gfi_nr_receiver_create(&nr->receiver, arena, NULL, &nr->crcs, &settings, error));
  return gfi_nr_transmitter_create(&nr->transmitter, arena, &nr->crcs, nr->isa, error);
}

gfec_status gfi_nr_create(gfec_nr **nr, const gfi_settings *settings, gfec_error *error) {
  gfi_arena arena = {0};
  gfec_nr *made = GFI_NEW(&arena, gfec_nr, 1);
  if (!made)
    return gfi_no_memory(error);
  made->arena = arena;
  const gfec_status status = build(made, *settings, error);
  if (status == GFEC_OK)
    *nr = made;
  else
    gfec_nr_destroy(made);
  return status;
}

gfec_status gfec_nr_create(gfec_nr **nr, const gfec_options *options, gfec_error *error) {
  if (!nr)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_nr_create was given a null pointer");
  *nr = NULL;
  gfi_settings settings;
  GFI_TRY(gfi_settings_from(&settings, options, error));
  return gfi_nr_create(nr, &settings, error);
}

void gfec_nr_destroy(gfec_nr *nr) {
  if (nr)
    gfi_arena_free(&nr->arena);
}

/* ---- Checks ---- */

gfec_status gfi_nr_import_limits(gfec_nr_limits *limits, const gfec_nr_limits *given,
                                 gfec_error *error) {
  GFI_TRY(GFI_IMPORT(limits, given, gfec_nr_limits, reserved, error));
  if (limits->iterations > GFI_MAX_ITERATIONS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "iterations is %u; the limit is %d",
                    limits->iterations, GFI_MAX_ITERATIONS);
  return GFEC_OK;
}

gfec_status gfi_nr_check_capacity(const char *name, const void *buffer, size_t capacity,
                                  size_t needed, gfec_error *error) {
  if (!buffer)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s is a null pointer", name);
  if (capacity < needed)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s has a capacity of %zu bytes, and needs %zu",
                    name, capacity, needed);
  return GFEC_OK;
}

void gfi_nr_note_refusal(gfi_nr_refusals *refusals, size_t index, const gfec_error *reason) {
  if (!refusals->count++) {
    refusals->first = index;
    refusals->reason = *reason;
  }
}

gfec_status gfi_nr_report_refusals(const gfi_nr_refusals *refusals, const char *noun, size_t count,
                                   gfec_error *error) {
  if (!refusals->count)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s %zu: %.400s (%zu of %zu refused)", noun,
                  refusals->first, refusals->reason.message, refusals->count, count);
}

/* ---- Encoding ---- */

/* Leaves no bit of the last byte as the caller had it. */
static void clear_last_byte(uint8_t *sent, size_t bits) {
  if (bits % 8)
    sent[bits / 8] = 0;
}

gfec_status gfec_nr_encode_block(gfec_nr *nr, const gfec_nr_code *code, const void *data,
                                 size_t data_bytes, void *sent, size_t capacity,
                                 gfec_error *error) {
  if (!nr || !code)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_nr_encode_block was given a null pointer");
  gfi_nr_layout layout;
  gfi_nr_selection selection;
  GFI_TRY(gfi_nr_import_code(&layout, &selection, code, error));
  const size_t data_bits = layout.block_bits - gfi_nr_crc_bits(layout.crc);
  GFI_TRY(gfi_nr_check_capacity("data", data, data_bytes, gfi_bytes(data_bits), error));
  GFI_TRY(gfi_nr_check_capacity("sent", sent, capacity, gfi_bytes(selection.sent_bits), error));
  clear_last_byte(sent, selection.sent_bits);
  gfi_nr_transmit_block(nr->transmitter, &layout, &selection, data, sent);
  return GFEC_OK;
}

gfec_status gfi_nr_check_encoding(gfi_nr_transport *tb, const gfec_nr_grant *grant,
                                  const void *payload, size_t payload_bytes, const void *sent,
                                  size_t capacity, gfec_error *error) {
  GFI_TRY(gfi_nr_transport_init(tb, grant, error));
  GFI_TRY(gfi_nr_check_capacity("payload", payload, payload_bytes,
                                gfi_bytes(tb->grant.payload_bits), error));
  return gfi_nr_check_capacity("sent", sent, capacity, gfi_bytes(tb->grant.sent_bits), error);
}

void gfi_nr_encode_checked(gfec_nr *nr, const gfi_nr_transport *tb, const void *payload,
                           void *sent) {
  clear_last_byte(sent, tb->grant.sent_bits);
  gfi_nr_transmit(nr->transmitter, tb, payload, sent, 0);
}

gfec_status gfec_nr_encode(gfec_nr *nr, const gfec_nr_grant *grant, const void *payload,
                           size_t payload_bytes, void *sent, size_t capacity, gfec_error *error) {
  if (!nr)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_nr_encode was given a null pointer");
  gfi_nr_transport tb;
  GFI_TRY(gfi_nr_check_encoding(&tb, grant, payload, payload_bytes, sent, capacity, error));
  gfi_nr_encode_checked(nr, &tb, payload, sent);
  return GFEC_OK;
}
