#include "runtime/frame.h"

#include "base/structs.h"
#include "kernels/symbol_format.h"

#include <math.h>

/* The members that the decoder writes, as ranges of bytes. All others are the caller's inputs. */
static const struct {
  size_t begin, end;
} results[] = {{offsetof(gfec_frame, ok), GFI_SIZE_THROUGH(gfec_frame, more_level_corrected)}};

bool gfi_frame_size_valid(size_t size) {
  return gfi_struct_size_valid(size, GFI_SIZE_THROUGH(gfec_frame, level_corrected));
}

/* A memset of this length would compile to REP STOS, which is slow to start. */
GFI_INLINE void clear_results(void *frame, size_t size) {
  static const gfec_frame cleared = {.size = sizeof cleared};
  for (size_t i = 0; i < GFI_COUNT(results) && results[i].begin < size; i++)
    memcpy((char *)frame + results[i].begin, (const char *)&cleared + results[i].begin,
           GFI_MIN(results[i].end, size) - results[i].begin);
}

/* A Reed-Solomon frame takes under 200 ns. So here and below, a frame of this release's size is
 * moved with constant lengths, which need no call. */
void gfi_clear_results(void *frame, size_t size) {
  if (size == sizeof(gfec_frame))
    clear_results(frame, sizeof(gfec_frame));
  else
    clear_results(frame, size);
}

size_t gfi_input_bytes(const gfec_mode *mode, gfec_format format) {
  if (gfi_holds_symbols(format))
    return gfi_symbol_bytes(format) * mode->received_symbols;
  const size_t bytes[] = {[GFEC_BITS] = gfi_bytes(mode->coded_bits),
                          [GFEC_LLR8] = mode->coded_bits,
                          [GFEC_LLR32] = sizeof(float) * mode->coded_bits,
                          [GFEC_SENT_LLR8] = mode->sent_bits,
                          [GFEC_SENT_PACKED] = gfi_bytes(mode->sent_bits),
                          [GFEC_SENT_LLR32] = sizeof(float) * mode->sent_bits};
  return (size_t)format < GFI_COUNT(bytes) ? bytes[format] : 0;
}

static gfec_status check_optional(const char *name, const void *buffer, size_t length,
                                  size_t expected, gfec_error *error) {
  if (buffer && !expected)
    return gfi_fail(error, GFEC_ERROR_UNSUPPORTED, "this mode has no use for %s", name);
  return buffer ? gfi_check_buffer(name, buffer, length, expected, error) : GFEC_OK;
}

static gfec_status check_factor(const char *name, float value, gfec_error *error) {
  if (isfinite(value) && value >= 0)
    return GFEC_OK;
  return gfi_fail(error, GFEC_ERROR_ARGUMENT, "%s is %g; it must be positive, or 0 for automatic",
                  name, (double)value);
}

gfec_status gfi_import_frame(gfec_frame *frame, const void *given, const gfec_mode *mode,
                             gfec_error *error) {
  if (given && gfi_struct_size(given) == sizeof *frame)
    memcpy(frame, given, sizeof *frame);
  else
    GFI_TRY(GFI_IMPORT(frame, given, gfec_frame, level_corrected, error));
  clear_results(frame, sizeof *frame);
  const size_t bytes = gfi_input_bytes(mode, frame->format);
  if (!bytes)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "there is no format %d", (int)frame->format);
  GFI_TRY(gfi_check_buffer("input", frame->input, frame->input_bytes, bytes, error));
  GFI_TRY(gfi_check_buffer("payload", frame->payload, frame->payload_bytes,
                           gfi_bytes(mode->payload_bits), error));
  GFI_TRY(check_optional("symbol_gain", frame->symbol_gain, frame->symbol_count,
                         mode->received_symbols, error));
  GFI_TRY(check_optional("symbol_snr", frame->symbol_snr, frame->symbol_count,
                         mode->received_symbols, error));
  GFI_TRY(check_optional("matrices", frame->matrices, frame->matrix_floats, mode->matrix_floats,
                         error));
  GFI_TRY(check_optional("soft_buffer", frame->soft_buffer, frame->soft_buffer_bytes,
                         mode->soft_buffer_bytes, error));
  GFI_TRY(check_optional("soft_output", frame->soft_output, frame->soft_output_bytes,
                         mode->has_soft_output ? mode->coded_bits : 0, error));
  GFI_TRY(
      check_optional("word_errors", frame->word_errors, frame->word_count, mode->rs_words, error));
  GFI_TRY(check_factor("llr_scale", frame->llr_scale, error));
  GFI_TRY(check_factor("gain", frame->gain, error));
  return check_factor("snr", frame->snr, error);
}

void gfi_export_results(void *given, const gfec_frame *frame) {
  for (size_t i = 0; i < GFI_COUNT(results); i++)
    if (gfi_struct_size(given) >= results[i].end)
      memcpy((char *)given + results[i].begin, (const char *)frame + results[i].begin,
             results[i].end - results[i].begin);
    else
      gfi_export_range(given, frame, results[i].begin, results[i].end);
}
