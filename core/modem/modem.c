/* Creates a modem, and maps code bits to symbols. */
#include "modem/state.h"

#include <math.h>
#include <string.h>

/* Symbols are limited to MAX_SIZE times the points' root mean square. A square QAM's Es/N0 is
 * limited to MAX_QAM_SNR, and to MAX_STEP_SNR for one step. Beyond these every LLR clips, and
 * floats lose precision. */
#define MAX_SIZE 16.0
#define MAX_QAM_SNR 1e5
#define MAX_STEP_SNR 100.0

/* Other constellations may have points that nearly coincide, as DVB's 256APSK does. At a higher
 * Es/N0 than this, the rounding of 8-bit samples would pass for information about their labels. */
#define MAX_TABLE_SNR 1e4

/* Lists the code bit at each place of the planes. */
static void list_planes(int32_t *list, const gfi_modem *modem, const gfi_modem_spec *spec) {
  const gfi_constellation *c = modem->constellation;
  const size_t width = c->bits / modem->planes;
  for (size_t plane = 0; plane < modem->planes; plane++)
    for (size_t s = 0; s < gfi_padded_symbols(modem->symbols); s++)
      for (size_t axis = 0; axis < width; axis++) {
        const size_t sent = s * c->bits + (c->square ? c->label_bit[plane][axis] : plane);
        if (s >= modem->symbols)
          *list++ = GFI_PAD_ZERO;
        else if (spec->source)
          *list++ = spec->source[sent];
        else
          *list++ = sent < spec->code_bits ? (int32_t)sent : GFI_PAD_ZERO;
      }
}

gfec_status gfi_modem_create(const gfi_modem **modem, gfi_arena *arena, const gfi_modem_spec *spec,
                             gfec_error *error) {
  const gfi_constellation *c = spec->constellation;
  const size_t places = gfi_padded_symbols(spec->symbols) * c->bits,
               planes = c->square ? c->bits / 2 : c->bits;
  gfi_arena temporary = {0};
  gfi_modem *made = GFI_NEW(arena, gfi_modem, 1);
  int32_t *list = made ? GFI_NEW(&temporary, int32_t, places) : NULL;
  if (!list)
    return gfi_no_memory(error);
  const double max_weight =
      c->square ? fmin(MAX_QAM_SNR / c->energy, MAX_STEP_SNR / (c->qam.step * c->qam.step))
                : MAX_TABLE_SNR / c->energy;
  *made = (gfi_modem){.constellation = c,
                      .symbols = spec->symbols,
                      .planes = planes,
                      .stride = places / planes,
                      .quarter_turns = spec->quarter_turns,
                      .delay_q = spec->delay_q,
                      .is_part = spec->is_part,
                      .limit = (float)(MAX_SIZE * sqrt(c->energy)),
                      .max_weight = (float)max_weight};
  *modem = made;
  list_planes(list, made, spec);
  const gfec_status status = gfi_permutation_create_planar(&made->permutation, arena, list, places,
                                                           planes, spec->code_bits, error);
  gfi_arena_free(&temporary);
  return status;
}

gfec_status gfi_modem_work_create(gfi_modem_work **work, gfi_arena *arena, const gfi_modem *modem,
                                  gfi_isa isa, gfec_error *error) {
  const gfi_constellation *c = modem->constellation;
  const size_t room = gfi_padded_symbols(modem->symbols) + GFI_SYMBOL_BLOCK;
  const size_t points = c->square && c->angle == 0 ? 0 : (size_t)1 << c->bits;
  gfi_modem_work *w = GFI_NEW(arena, gfi_modem_work, 1);
  if (!w)
    return gfi_no_memory(error);
  *w = (gfi_modem_work){.modem = modem,
                        .isa = isa,
                        .kernels = GFI_KERNELS(modem, isa),
                        .max_log = GFI_KERNELS(maxlog, isa),
                        .planes = gfi_alloc(arena, room, c->bits),
                        .label_planes = gfi_alloc(arena, c->angle == 0 ? 0 : room, c->bits),
                        .permutation_scratch =
                            gfi_alloc(arena, gfi_permutation_scratch_bytes(modem->permutation), 1),
                        .point_scratch = gfi_alloc(arena, points, GFI_SCRATCH_PER_POINT),
                        .symbols = GFI_NEW(arena, float, 2 * room),
                        .weights = GFI_NEW(arena, float, 2 * room),
                        .gains = GFI_NEW(arena, float, GFI_CSI_CHUNK),
                        .snrs = GFI_NEW(arena, float, GFI_CSI_CHUNK),
                        .tail = GFI_NEW(arena, float, 2 * GFI_SYMBOL_BLOCK),
                        .mapped_block = GFI_NEW(arena, float, 2 * GFI_SYMBOL_BLOCK)};
  *work = w;
  return w->planes && w->label_planes && w->permutation_scratch && w->point_scratch && w->symbols &&
                 w->weights && w->gains && w->snrs && w->tail && w->mapped_block
             ? GFEC_OK
             : gfi_no_memory(error);
}

gfi_rotation gfi_rotation_by(double angle, int quarters) {
  const float c = (float)cos(angle), s = (float)sin(angle);
  const float odd_c = quarters ? (float)-quarters * s : c,
              odd_s = quarters ? (float)quarters * c : s;
  return (gfi_rotation){{c, c, odd_c, odd_c}, {-s, s, -odd_s, odd_s}};
}

static void map(const gfi_modem_work *work, float *symbols, size_t first, size_t count) {
  const gfi_constellation *c = work->modem->constellation;
  const size_t stride = work->modem->stride;
  if (c->square)
    work->kernels.map_square_qam(symbols, count, &c->qam, work->planes + 2 * first, stride);
  else
    work->kernels.map_points(symbols, count, c->points, c->bits, work->planes + first, stride);
}

/* Less than a block. */
static void map_few(const gfi_modem_work *work, float *symbols, size_t first, size_t count) {
  map(work, work->mapped_block, first, gfi_padded_symbols(count));
  memcpy(symbols + 2 * first, work->mapped_block, 2 * count * sizeof(float));
}

void gfi_modulate(gfi_modem_work *work, const uint8_t *code, float *symbols) {
  const gfi_modem *modem = work->modem;
  const size_t count = modem->symbols;
  gfi_interleave_unpacked(modem->permutation, work->isa, code, work->planes,
                          work->permutation_scratch);
  float *mapped = modem->delay_q ? work->symbols : symbols;
  /* Stores that straddle cache lines take twice as long. */
  const size_t head = GFI_MIN(-(uintptr_t)mapped % 64 / (2 * sizeof(float)), count);
  const size_t rest = (count - head) % GFI_SYMBOL_BLOCK;
  map_few(work, mapped, 0, head);
  map(work, mapped + 2 * head, head, count - head - rest);
  map_few(work, mapped, count - rest, rest);
  if (!gfi_modem_rotates(modem))
    return;
  const gfi_rotation rotation = gfi_rotation_by(modem->constellation->angle, modem->quarter_turns);
  work->kernels.rotate(mapped, mapped, mapped, count, &rotation);
  if (modem->delay_q) {
    const gfi_rotation none = gfi_rotation_by(0, 0);
    work->kernels.rotate(symbols + 2, mapped + 2, mapped, count - 1, &none);
    symbols[0] = mapped[0];
    symbols[1] = mapped[2 * count - 1];
  }
}

gfi_modem_facts gfi_modem_facts_of(const gfi_modem *modem) {
  return (gfi_modem_facts){modem->constellation, modem->quarter_turns, modem->delay_q, modem->limit,
                           modem->max_weight};
}
