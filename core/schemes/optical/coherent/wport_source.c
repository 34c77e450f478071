/* The front end for W-port symbols: it finds frames, and demaps them with the help of their pilots.
 *
 * Each frame's head is expected right behind the frame before. If it is not there, the search goes
 * on from the last head, since lost samples bring the next one nearer. Frames between two heads
 * that lie a whole number of frames apart keep their places. Blocks of a broken frame at either end
 * of a run of frames go to the decoder too, where they help the whole frame beside them.
 *
 * Positions count complex samples, so that a capture may also start between X and Y. */
#include "schemes/optical/coherent/alignment.h"
#include "schemes/optical/coherent/pilots.h"
#include "schemes/optical/coherent/source.h"

#include <math.h>

enum {
  FRAME = 2 * GFI_WPORT_SYMBOLS,
  GROUP = 2 * GFI_WPORT_GROUP,
  RING = 1 << 20,
  REPEATED = GROUP + 2 * GFI_COHERENT_OVERRUN, /* the ring's start, again behind its end */
  HISTORY = FRAME * 8 / 5 /* before a head: a frame whose head was damaged, and a block */
};
_Static_assert(HISTORY + FRAME + GFI_HEAD_SAMPLES <= RING, "the ring holds what is needed at once");

typedef struct wport_source {
  gfi_line_source source;
  const gfi_line_format *format;
  gfec_stream_format input_format;
  gfi_isa isa;
  uint8_t corners[GFI_WPORT_PART_GROUPS];
  float *ring;
  int64_t filled;

  /* The last head found, or while searching, the next place to try. The ring keeps HISTORY before
   * it, whatever more it happens to hold. */
  int64_t anchor;
  bool searching, has_locked, finished;
  gfi_orientation orientation;
  int64_t next_frame;
  bool continues, gap; /* for the next block; for the next frame */

  /* The frame whose blocks are being given out. */
  int64_t frame;
  size_t block, end_block;
  bool wanted;
  gfi_pilot_track track;
} wport_source;

static int64_t oldest(const wport_source *s) { return GFI_MAX(s->anchor - HISTORY, 0); }

static const float *sample_at(const wport_source *s, int64_t position) {
  return s->ring + 2 * (position & (RING - 1));
}

static size_t push(gfi_line_source *source, const uint8_t *data, size_t bytes) {
  wport_source *s = (wport_source *)source;
  const size_t sample_bytes = gfi_stream_sample_bytes(s->input_format);
  const size_t total = GFI_MIN(bytes / sample_bytes, (size_t)(oldest(s) + RING - s->filled));
  for (size_t done = 0, count; done < total; done += count, s->filled += (int64_t)count) {
    const size_t at = (size_t)s->filled % RING;
    count = GFI_MIN(total - done, RING - at);
    gfi_stream_to_floats(s->input_format, data + done * sample_bytes, count, s->ring + 2 * at);
    if (at < REPEATED)
      memcpy(s->ring + 2 * (size_t)RING, s->ring, 2 * sizeof(float) * REPEATED);
  }
  return total * sample_bytes;
}

static bool is_held(const wport_source *s, int64_t begin, int64_t end) {
  return begin >= oldest(s) && end <= s->filled;
}

static void track_frame(wport_source *s, int64_t frame) {
  for (size_t g = 0; g < GFI_WPORT_GROUPS; g++) {
    const int64_t position = frame + (int64_t)g * GROUP;
    const bool held = is_held(s, position, position + 2);
    const unsigned corner = s->corners[g % GFI_WPORT_PART_GROUPS];
    for (size_t c = 0; c < 2; c++) {
      const float *sample = sample_at(s, position) + 2 * c;
      const size_t p = c ^ s->orientation.swapped;
      const float re = sample[0], im = s->orientation.conjugated[c] ? -sample[1] : sample[1];
      const float i = gfi_corner_sign(corner, 2 * p), q = gfi_corner_sign(corner, 2 * p + 1);
      s->track.pilots[c][g] =
          held ? (gfi_phasor){re * i + im * q, im * i - re * q} : (gfi_phasor){0};
    }
  }
  gfi_track_pilots(&s->track);
}

/* Whether a whole frame is there, going by its pilots alone. */
static bool has_frame_at(wport_source *s, int64_t frame) {
  if (!is_held(s, frame, frame + FRAME))
    return false;
  track_frame(s, frame);
  return 2 * s->track.matched_count > GFI_PILOT_CHUNKS;
}

static void begin_blocks(wport_source *s, int64_t frame, size_t first, size_t end, bool wanted) {
  s->frame = frame;
  s->block = first;
  s->end_block = end;
  s->wanted = wanted;
  track_frame(s, frame);
}

static void begin_frame(wport_source *s) {
  begin_blocks(s, s->next_frame, 0, s->format->blocks, true);
  s->next_frame += FRAME;
}

/* Takes up the head at the anchor. */
static void lock(wport_source *s) {
  const int64_t head = s->anchor;
  s->searching = false;
  if (s->has_locked && head >= s->next_frame && (head - s->next_frame) % FRAME == 0)
    return;
  const bool one_before = head - FRAME >= s->next_frame && has_frame_at(s, head - FRAME);
  s->next_frame = one_before ? head - FRAME : head;
  s->gap = s->has_locked;
  s->has_locked = true;
  s->continues = false;
  begin_blocks(s, s->next_frame - FRAME, s->format->blocks - 1, s->format->blocks, false);
}

static bool search(wport_source *s) {
  while (s->anchor + GFI_HEAD_SAMPLES <= s->filled) {
    const size_t count =
        (size_t)GFI_MIN(s->filled - GFI_HEAD_SAMPLES + 1 - s->anchor, RING - s->anchor % RING);
    const size_t found = gfi_find_head(sample_at(s, s->anchor), count, &s->orientation);
    s->anchor += (int64_t)found;
    if (found < count)
      return true;
  }
  return false;
}

/* At the end of the signal: a last frame whose head was damaged, or the start of a broken one. */
static bool finish(wport_source *s) {
  if (!s->has_locked || s->finished)
    return false;
  s->finished = !has_frame_at(s, s->next_frame);
  if (s->finished)
    begin_blocks(s, s->next_frame, 0, 1, false);
  else
    begin_frame(s);
  return true;
}

/* Takes one step towards the next blocks. False if that needs more of the signal. */
static bool advance(wport_source *s, bool ended) {
  if (s->searching) {
    if (!search(s))
      return ended && finish(s);
    lock(s);
  } else if (s->next_frame <= s->anchor) {
    if (s->next_frame + FRAME > s->filled)
      return ended && finish(s);
    begin_frame(s);
  } else if (s->next_frame + GFI_HEAD_SAMPLES > s->filled) {
    return false;
  } else if (gfi_match_head(sample_at(s, s->next_frame), &s->orientation)) {
    s->anchor = s->next_frame;
  } else {
    s->anchor += GFI_HEAD_SAMPLES;
    s->searching = true;
  }
  return true;
}

/* Sets the factors for the symbols from `place` to the end of its group. Between two pilots, the
 * correction is interpolated linearly. */
GFI_INLINE void set_correction(gfi_coherent_demapping *d, const wport_source *s,
                               const float *factors, size_t place) {
  const float offset = (float)(place % GFI_WPORT_GROUP);
  for (size_t c = 0; c < 2; c++) {
    const gfi_phasor *ends = s->track.correction[c] + place / GFI_WPORT_GROUP;
    const float sign = s->orientation.conjugated[c] ? -1.0F : 1.0F;
    const float re_step = (ends[1].re - ends[0].re) * factors[c] / GFI_WPORT_GROUP,
                im_step = (ends[1].im - ends[0].im) * factors[c] / GFI_WPORT_GROUP;
    const float re = ends[0].re * factors[c] + offset * re_step,
                im = ends[0].im * factors[c] + offset * im_step;
    d->own[2 * c] = re, d->own[2 * c + 1] = sign * re;
    d->other[2 * c] = -sign * im, d->other[2 * c + 1] = im;
    d->own_step[2 * c] = re_step, d->own_step[2 * c + 1] = sign * re_step;
    d->other_step[2 * c] = -sign * im_step, d->other_step[2 * c + 1] = im_step;
  }
}

static void demap_block(const wport_source *s, int8_t *llr, gfi_line_facts *facts) {
  const gfi_line_format *format = s->format;
  const gfi_coherent_kernels kernels = GFI_KERNELS(coherent, s->isa);
  const float corner_energy = format->symbol_bits == 8 ? 1.8F : 1;
  gfi_coherent_demapping d = gfi_line_demapping(format, s->orientation.swapped);
  float factors[2];
  for (size_t c = 0; c < 2; c++) {
    const size_t p = c ^ s->orientation.swapped;
    facts->snr[p] = s->track.snr[c] / corner_energy;
    facts->conjugated[p] = s->orientation.conjugated[c];
    const gfi_line_weight weight = gfi_line_weight_at(format, facts->snr[p]);
    factors[c] = weight.factor * sqrtf(corner_energy / 2);
    d.threshold[2 * c] = d.threshold[2 * c + 1] = weight.threshold;
  }
  const size_t count = GFI_WPORT_DATA_SYMBOLS / format->blocks;
  for (size_t done = 0, run; done < count; done += run, llr += run * format->symbol_bits) {
    const size_t place = gfi_wport_place(s->block * count + done);
    const int64_t position = s->frame + 2 * (int64_t)place;
    run = GFI_MIN(GFI_WPORT_GROUP - place % GFI_WPORT_GROUP, count - done);
    if (!is_held(s, position, position + 2 * (int64_t)run)) {
      memset(llr, 0, run * format->symbol_bits);
      continue;
    }
    set_correction(&d, s, factors, place);
    if (kernels.demap(llr, sample_at(s, position), run, &d))
      facts->erased += gfi_count_nans(sample_at(s, position), 4 * run);
    if (!s->track.matched[place / GFI_WPORT_GROUP / GFI_PILOT_CHUNK])
      memset(llr, 0, run * format->symbol_bits);
  }
}

static bool next(gfi_line_source *source, gfi_line_block *block, bool ended, gfi_workers *workers) {
  (void)workers;
  wport_source *s = (wport_source *)source;
  while (s->block == s->end_block)
    if (!advance(s, ended))
      return false;
  block->facts = (gfi_line_facts){.position = (uint64_t)s->frame,
                                  .wanted = s->wanted,
                                  .gap = s->gap,
                                  .swapped = s->orientation.swapped};
  demap_block(s, block->room, &block->facts);
  const bool erased = gfi_line_is_erased(block->room, s->format->line_bits / s->format->blocks);
  block->input = (gfi_product_input){
      .data = erased ? NULL : block->room, .continues = s->continues, .may_start = s->block == 0};
  s->gap &= !s->wanted;
  s->continues = true;
  s->block++;
  return true;
}

gfec_status gfi_wport_source_create(gfi_line_source **source, gfec_stream *stream,
                                    const gfi_line_format *format, gfec_error *error) {
  wport_source *s = GFI_NEW(stream->arena, wport_source, 1);
  float *ring = GFI_NEW(stream->arena, float, 2 * (size_t)(RING + REPEATED));
  if (!s || !ring)
    return gfi_no_memory(error);
  s->source = (gfi_line_source){.push = push, .next = next};
  s->format = format;
  s->input_format = stream->format;
  s->isa = stream->settings.isa;
  s->ring = ring;
  s->searching = true;
  gfi_wport_pilots(s->corners);
  *source = &s->source;
  return GFEC_OK;
}
