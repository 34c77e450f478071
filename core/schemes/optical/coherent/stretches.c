#include "schemes/optical/coherent/stretches.h"

/* The front end, which runs on the caller's thread, cannot feed more. */
enum { MAX_THREADS = 16 };

/* Blocks are numbered from the start of the stream. */
typedef struct stretch {
  struct gfi_stretches *all;
  void *decoder;
  gfi_job job;
  uint64_t first;       /* of the blocks that it gives out */
  uint64_t next, until; /* to feed the decoder with */
  uint64_t filled;      /* blocks that existed when `until` was set */
} stretch;

struct gfi_stretches {
  gfi_block_decoder code;
  gfi_workers *workers;
  gfi_line_block *blocks; /* a ring */
  stretch *stretches;     /* another */
  size_t block_count, stretch_count;
  uint64_t filled, given;     /* blocks taken from the source, and given out */
  uint64_t opened, submitted; /* stretches */
  bool threaded;
  bool ended; /* the source has no more */
};

static gfi_line_block *block_at(const gfi_stretches *s, uint64_t number) {
  return &s->blocks[number % s->block_count];
}

static void decode(void *context, size_t index, size_t worker) {
  (void)index, (void)worker;
  static const gfi_product_input absent = {0};
  stretch *own = context;
  const gfi_stretches *s = own->all;
  for (; own->next < own->until; own->next++) {
    gfi_line_block *out =
        own->next >= own->first + s->code.delay ? block_at(s, own->next - s->code.delay) : NULL;
    s->code.decode(own->decoder, own->next < own->filled ? &block_at(s, own->next)->input : &absent,
                   out ? out->payload : NULL, out ? &out->result : NULL);
  }
}

/* Begins a stretch if need be, and lets it use the blocks that there are now. */
static stretch *extend(gfi_stretches *s, uint64_t number) {
  stretch *own = &s->stretches[number % s->stretch_count];
  if (number == s->opened) {
    s->opened++;
    own->first = number * s->code.stretch;
    own->next = own->first - GFI_MIN(own->first, s->code.lead_in);
    s->code.restart(own->decoder);
  }
  own->filled = s->filled;
  own->until = GFI_MIN(own->first + s->code.stretch + s->code.delay,
                       s->filled + (s->ended ? s->code.delay : 0));
  return own;
}

/* Gives the threads each stretch that has all its blocks. */
static void submit(gfi_stretches *s) {
  while (s->threaded && s->submitted < s->given / s->code.stretch + s->stretch_count) {
    const uint64_t first = s->submitted * s->code.stretch;
    if (s->filled < (s->ended ? first + 1 : first + s->code.stretch + s->code.delay))
      return;
    stretch *own = extend(s, s->submitted++);
    gfi_workers_submit(s->workers, &own->job, decode, own, 1);
  }
}

/* Whether the next block to give out is decoded. With `now`, sees to that if the input allows. */
static bool is_decoded(gfi_stretches *s, bool now) {
  const uint64_t number = s->given / s->code.stretch;
  if (s->given + (s->ended ? 0 : s->code.delay) >= s->filled)
    return false;
  if (number < s->submitted) {
    const gfi_job *job = &s->stretches[number % s->stretch_count].job;
    if (now)
      gfi_workers_wait(s->workers, job);
    return gfi_workers_done(s->workers, job);
  }
  if (now)
    decode(extend(s, number), 0, 0);
  return now;
}

const gfi_line_block *gfi_stretches_next(gfi_stretches *stretches, gfi_line_source *source,
                                         bool ended, bool draining) {
  gfi_stretches *s = stretches;
  for (submit(s); !is_decoded(s, !s->threaded); submit(s)) {
    const bool full = s->filled + s->code.lead_in >= s->given + s->block_count;
    if (full || s->ended) {
      if (!is_decoded(s, true))
        return NULL;
      break;
    }
    if (source->next(source, block_at(s, s->filled), ended, s->workers))
      s->filled++;
    else if (ended)
      s->ended = true;
    else if (draining && is_decoded(s, true))
      break;
    else
      return NULL;
  }
  return block_at(s, s->given++);
}

const gfi_line_block *gfi_stretches_peek(const gfi_stretches *stretches, size_t ahead) {
  const uint64_t number = stretches->given - 1 + ahead;
  GFI_ASSERT(ahead <= stretches->code.delay);
  return number < stretches->filled ? block_at(stretches, number) : NULL;
}

gfec_status gfi_stretches_create(gfi_stretches **stretches, gfi_arena *arena,
                                 const gfi_block_decoder *decoder, size_t threads,
                                 gfec_error *error) {
  gfi_stretches *s = *stretches = GFI_NEW(arena, gfi_stretches, 1);
  if (!s)
    return gfi_no_memory(error);
  threads = GFI_MIN(threads, (size_t)MAX_THREADS);
  s->code = *decoder;
  s->threaded = threads > 1;
  /* One thread decodes each block as it comes. Several need a stretch each, and one to fill. */
  s->stretch_count = threads == 1 ? 1 : threads + 1;
  s->block_count =
      (threads == 1 ? 1 : s->stretch_count * decoder->stretch) + decoder->lead_in + decoder->delay;
  s->blocks = GFI_NEW(arena, gfi_line_block, s->block_count);
  s->stretches = GFI_NEW(arena, stretch, s->stretch_count);
  if (!s->blocks || !s->stretches)
    return gfi_no_memory(error);
  const size_t room = gfi_round_up(decoder->room_bytes, 64) + GFI_SLACK;
  const size_t both = room + gfi_round_up(decoder->payload_bytes, 64) + GFI_SLACK;
  uint8_t *memory = gfi_alloc(arena, s->block_count, both);
  if (!memory)
    return gfi_no_memory(error);
  for (size_t i = 0; i < s->block_count; i++) {
    s->blocks[i].room = memory + i * both;
    s->blocks[i].payload = memory + i * both + room;
  }
  for (size_t i = 0; i < s->stretch_count; i++) {
    s->stretches[i].all = s;
    GFI_TRY(decoder->create(&s->stretches[i].decoder, arena, decoder->context, error));
  }
  return gfi_workers_create(&s->workers, arena, threads, error);
}
