/* Brings a frame's symbols into a form that the demappers read. */
#include "modem/modem.h"

/* GFEC_CU8 has no zero. Silence, or a gap that was filled, is a run of the values 127 and 128. */
enum { SILENT_RUN = 4 }; /* symbols */

static bool is_silent_run(const void *symbols, size_t first) {
  uint64_t run;
  memcpy(&run, gfi_symbol_at(symbols, GFEC_CU8, first), sizeof run);
  return ((run + 0x0101010101010101) & 0xFEFEFEFEFEFEFEFE) == 0x8080808080808080;
}

static bool has_silent_run(const void *symbols, size_t count) {
  bool found = false;
  for (size_t s = 0; s + SILENT_RUN <= count; s += SILENT_RUN)
    found |= is_silent_run(symbols, s);
  return found;
}

void gfi_convert_symbols(gfec_frame *frame, size_t count, gfi_isa isa, bool keep_integers,
                         float *floats) {
  const bool has_gap = frame->format == GFEC_CU8 && has_silent_run(frame->input, count);
  if (frame->format == GFEC_CF32 ? (uintptr_t)frame->input % sizeof(float) == 0
                                 : keep_integers && !has_gap)
    return;
  GFI_KERNEL(modem, isa, to_floats)(floats, frame->input, frame->format, count);
  for (size_t s = 0; has_gap && s + SILENT_RUN <= count; s++)
    if (is_silent_run(frame->input, s))
      memset(floats + 2 * s, 0, SILENT_RUN * gfi_symbol_bytes(GFEC_CF32));
  frame->format = GFEC_CF32;
  frame->input = floats;
  frame->input_bytes = count * gfi_symbol_bytes(GFEC_CF32);
}
