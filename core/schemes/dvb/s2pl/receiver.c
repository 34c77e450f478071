/* Buffers the stream and walks from header to header; searches where there is none. */
#include "schemes/dvb/s2pl/receiver.h"

#include "backend/dispatch.h"
#include "base/structs.h"
#include "schemes/dvb/s2pl/frequency.h"

#include <string.h>

enum {
  MARGIN = 16, /* kept before the oldest symbol needed, and zero after the end of the stream */
  LOOK_BACK = 2 * GFEC_S2PL_MAX_SYMBOLS,
  TRAILER = GFI_S2PL_HEADER + GFI_S2PL_REACH, /* read after a frame */
  CAPACITY = 4 * GFEC_S2PL_MAX_SYMBOLS
};

/* Fits of a header. Noise reaches the first less than once in 10^9 symbols searched, and the last
 * about once in 10^6 tries at a known place and frequency. */
#define SURE_FIT 0.38F
#define PAIR_FIT 0.52F
#define EXPECTED_FIT 0.15F

#define FREQUENCY_STEP 0.002 /* cycles a symbol; half of it costs a header 3 % of its fit */

typedef enum stage { SEARCHING, CONFIRMING, LOCKED } stage;

struct gfec_s2pl_receiver {
  gfi_arena arena;
  gfi_carrier_kernels kernels;
  gfi_s2pl_demodulator *demodulator;
  gfi_s2pl_detector detector;
  gfi_planes buffer; /* from symbol `base`, with MARGIN more before it */
  struct progress {
    uint64_t base, end;
    uint64_t floor, cursor; /* where the search began, and where it goes on */
    bool ended, tracked;
    stage stage;
    gfi_s2pl_header header; /* the next frame's, unless searching */
    double drift;           /* of its frequency */
    double centre;          /* of the frequencies that are searched */
  } at, before;             /* the second is as it was for the frame that was pulled last */
  gfi_planes window;        /* for the search */
};

static gfec_status build(gfec_s2pl_receiver *receiver, const gfec_s2pl_options *options,
                         gfec_error *error) {
  gfec_s2pl_options given;
  GFI_TRY(GFI_IMPORT(&given, options, gfec_s2pl_options, reserved, error));
  gfi_settings settings;
  const gfec_options choice = {.size = sizeof choice, .backend = given.backend};
  GFI_TRY(gfi_settings_from(&settings, &choice, error));
  receiver->kernels = GFI_KERNELS(carrier, settings.isa);
  gfi_s2pl_detector_init(&receiver->detector);
  if (!gfi_planes_create(&receiver->window, &receiver->arena, GFI_S2PL_SEARCH_SPAN) ||
      !gfi_planes_create(&receiver->buffer, &receiver->arena, MARGIN + CAPACITY + 2 * TRAILER))
    return gfi_no_memory(error);
  receiver->buffer = gfi_planes_at(receiver->buffer, MARGIN);
  return gfi_s2pl_demodulator_create(&receiver->demodulator, &receiver->arena, settings.isa,
                                     given.gold, error);
}

gfec_status gfec_s2pl_receiver_create(gfec_s2pl_receiver **receiver,
                                      const gfec_s2pl_options *options, gfec_error *error) {
  if (!receiver)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "receiver is a null pointer");
  *receiver = NULL;
  gfi_arena arena = {0};
  gfec_s2pl_receiver *made = GFI_NEW(&arena, gfec_s2pl_receiver, 1);
  if (!made)
    return gfi_no_memory(error);
  made->arena = arena;
  const gfec_status status = build(made, options, error);
  if (status == GFEC_OK)
    *receiver = made;
  else
    gfec_s2pl_receiver_destroy(made);
  return status;
}

void gfec_s2pl_receiver_destroy(gfec_s2pl_receiver *receiver) {
  if (receiver)
    gfi_arena_free(&receiver->arena);
}

static gfi_planes symbols_at(const gfec_s2pl_receiver *receiver, uint64_t position) {
  return gfi_planes_at(receiver->buffer, (ptrdiff_t)(position - receiver->at.base));
}

void gfec_s2pl_reset(gfec_s2pl_receiver *receiver) {
  if (!receiver)
    return;
  receiver->at = (struct progress){0};
  receiver->detector.is_tuned = false;
  gfi_planes_clear(gfi_planes_at(receiver->buffer, -MARGIN), MARGIN);
  gfi_s2pl_demodulator_reset(receiver->demodulator);
}

void gfec_s2pl_end(gfec_s2pl_receiver *receiver) {
  if (!receiver)
    return;
  receiver->at.ended = true;
  gfi_planes_clear(symbols_at(receiver, receiver->at.end), TRAILER);
}

static uint64_t look_back_limit(const struct progress *at, uint64_t from) {
  return from - at->floor > LOOK_BACK ? from - LOOK_BACK : at->floor;
}

/* Moves what is still needed to the front, once that is cheap or the buffer is full. */
static void compact(gfec_s2pl_receiver *receiver) {
  struct progress *at = &receiver->at;
  const uint64_t keep = at->stage == LOCKED ? at->header.position : look_back_limit(at, at->cursor);
  const size_t spent = keep - at->base, live = at->end - keep;
  if (!spent || (spent < 2 * live && spent + live < CAPACITY))
    return;
  const gfi_planes to = gfi_planes_at(receiver->buffer, -MARGIN);
  gfi_planes_move(to, gfi_planes_at(to, (ptrdiff_t)spent), MARGIN + live);
  at->base = keep;
}

size_t gfec_s2pl_push(gfec_s2pl_receiver *receiver, const void *symbols, size_t count) {
  if (!receiver || !symbols || receiver->at.ended)
    return 0;
  compact(receiver);
  const size_t taken = GFI_MIN(count, CAPACITY - (size_t)(receiver->at.end - receiver->at.base));
  receiver->kernels.split(symbols, taken, symbols_at(receiver, receiver->at.end));
  receiver->at.end += taken;
  return taken;
}

/* Whether it is known what lies at `position`: a header, something else, or the end. */
static bool can_read(const gfec_s2pl_receiver *receiver, uint64_t position) {
  return receiver->at.ended || position + TRAILER <= receiver->at.end;
}

/* Reads at the frequency that the present header predicts. If that fits badly, it tries those to
 * which an unknown drift could have led. */
static gfi_s2pl_header read_at(const gfec_s2pl_receiver *receiver, uint64_t position) {
  const gfi_s2pl_header *present = &receiver->at.header;
  const double distance = (double)(int64_t)(position - present->position);
  gfi_s2pl_header header = *present;
  header.position = position;
  header.frequency += receiver->at.drift * distance;
  header.fit = 0;
  if (position + GFI_S2PL_HEADER > receiver->at.end)
    return header;
  gfi_s2pl_read_header(&receiver->detector, symbols_at(receiver, position), &header);
  if (header.fit > 0.8F * present->fit && present->fit > 0)
    return header;
  gfi_s2pl_header best = header;
  const int steps =
      (int)(GFI_S2PL_MAX_DRIFT * fmin(fabs(distance), GFEC_S2PL_MAX_SYMBOLS) / FREQUENCY_STEP);
  for (int step = -steps; step <= steps; step++) {
    gfi_s2pl_header other = header;
    other.frequency += step * FREQUENCY_STEP;
    gfi_s2pl_read_header(&receiver->detector, symbols_at(receiver, position), &other);
    best = other.fit > GFI_MAX(best.fit, GFI_S2PL_WEAK_FIT) ? other : best;
  }
  return best;
}

static uint64_t end_of(const gfec_s2pl_receiver *receiver, const gfi_s2pl_header *header) {
  return header->position + receiver->detector.length[header->pls];
}

/* The search misses some faint headers. With the frequency known they are plain to see. */
static bool step_back(gfec_s2pl_receiver *receiver, uint64_t limit) {
  const uint64_t position = receiver->at.header.position;
  for (unsigned pls = 0; pls < GFI_S2PL_VALUES; pls++) {
    const size_t length = receiver->detector.length[pls];
    if (!length || position - limit < length)
      continue;
    const gfi_s2pl_header header = read_at(receiver, position - length);
    if (header.pls == pls && header.fit > GFI_S2PL_WEAK_FIT) {
      receiver->at.header = header;
      return true;
    }
  }
  return false;
}

void gfi_s2pl_centre_search(gfec_s2pl_receiver *receiver, double frequency) {
  receiver->at.centre = frequency;
  receiver->detector.is_tuned = true;
}

static gfi_s2pl_header find_header(const gfec_s2pl_receiver *receiver) {
  static const uint8_t unscrambled[GFI_S2PL_SEARCH_SPAN / 4 + 16];
  const struct progress *at = &receiver->at;
  if (at->centre == 0)
    return gfi_s2pl_find_header(&receiver->detector, symbols_at(receiver, at->cursor));
  const gfi_derotation rotation = {
      .quarters = unscrambled, .step = gfi_fixed_turns(at->centre), .gain = 1};
  receiver->kernels.rotate(symbols_at(receiver, at->cursor), GFI_S2PL_SEARCH_SPAN, &rotation,
                           receiver->window);
  gfi_s2pl_header header = gfi_s2pl_find_header(&receiver->detector, receiver->window);
  header.frequency += header.mirrored ? -at->centre : at->centre;
  return header;
}

/* Each of these two makes one step towards lock, or returns false if it needs more symbols. */
static bool search(gfec_s2pl_receiver *receiver) {
  struct progress *at = &receiver->at;
  if (at->cursor + GFI_S2PL_SEARCH_SPAN > at->end)
    return false;
  at->header = find_header(receiver);
  at->header.position += at->cursor;
  if (at->header.fit > 0)
    at->stage = CONFIRMING;
  else
    at->cursor += GFI_S2PL_SEARCH;
  return true;
}

static bool confirm(gfec_s2pl_receiver *receiver) {
  struct progress *at = &receiver->at;
  if (at->header.fit < SURE_FIT) {
    const uint64_t next = end_of(receiver, &at->header);
    if (!can_read(receiver, next))
      return false;
    const float fit = read_at(receiver, next).fit;
    if (fit < GFI_S2PL_WEAK_FIT || at->header.fit + fit < PAIR_FIT) {
      at->cursor = at->header.position + 1;
      at->stage = SEARCHING;
      return true;
    }
  }
  const uint64_t limit = look_back_limit(at, at->header.position);
  while (step_back(receiver, limit))
    continue;
  at->stage = LOCKED;
  at->tracked = false;
  return true;
}

/* Samples may be missing from this frame, so the next header may lie inside it. */
static void lose_lock(struct progress *at) {
  at->floor = at->cursor = at->header.position + GFI_S2PL_HEADER;
  at->stage = SEARCHING;
}

/* Finds what follows the present frame. A ruined header counts, with a fit of 0, if it lies between
 * two that are alike. Returns false if it needs more symbols. */
static bool look_ahead(const gfec_s2pl_receiver *receiver, gfi_s2pl_header *next, bool *found) {
  const gfi_s2pl_header *header = &receiver->at.header;
  const uint64_t end = end_of(receiver, header), later = 2 * end - header->position;
  if (!can_read(receiver, end))
    return false;
  *next = read_at(receiver, end);
  /* After a ruined header the next has been read already, at a more trustworthy frequency. */
  *found = next->pls == header->pls ? next->fit > EXPECTED_FIT
                                    : next->fit > GFI_S2PL_WEAK_FIT && header->fit > 0;
  if (*found)
    return true;
  if (!can_read(receiver, later))
    return false;
  const gfi_s2pl_header after = read_at(receiver, later);
  *found = after.fit > GFI_S2PL_WEAK_FIT && after.pls == header->pls;
  next->pls = header->pls;
  next->fit = 0;
  return true;
}

static bool reach_frame(gfec_s2pl_receiver *receiver) {
  struct progress *at = &receiver->at;
  for (;;) {
    while (at->stage != LOCKED)
      if (!(at->stage == SEARCHING ? search(receiver) : confirm(receiver)))
        return false;
    if (!at->ended || end_of(receiver, &at->header) <= at->end)
      return true;
    lose_lock(at); /* cut off by the end, or misread */
  }
}

static bool take_frame(gfec_s2pl_receiver *receiver, gfi_s2pl_attempt attempt, void *payload,
                       gfi_s2pl_findings *findings) {
  struct progress *at = &receiver->at;
  gfi_s2pl_header next;
  bool found;
  if (!reach_frame(receiver) || !look_ahead(receiver, &next, &found))
    return false;
  receiver->before = *at;
  const unsigned pls = at->header.pls;
  const double half = (double)gfec_s2pl_symbols(pls) / 2;
  gfec_s2pl_result *result = &findings->result;
  *findings = (gfi_s2pl_findings){
      .result = {.size = sizeof *result,
                 .position = at->header.position,
                 .frequency = at->header.frequency + at->drift * half,
                 .payload_symbols = gfec_s2pl_mode_name(pls) ? gfi_s2pl_payload_symbols(pls) : 0,
                 .pls = pls,
                 .snr = at->header.fit / (1.000001F - GFI_MIN(at->header.fit, 1)),
                 .mirrored = at->header.mirrored},
      .drift = at->drift};
  if (gfi_s2pl_payload_symbols(pls)) {
    const gfi_s2pl_job job = {symbols_at(receiver, at->header.position),
                              at->header,
                              found && next.fit > 0 ? (int)next.pls : -1,
                              at->tracked,
                              attempt.rank,
                              attempt.by_known};
    gfi_s2pl_demodulate(receiver->demodulator, &job, result->payload_symbols ? payload : NULL,
                        findings);
    at->tracked = true;
  }
  at->drift = findings->drift;
  next.frequency = result->frequency + at->drift * half;
  if (at->header.mirrored) {
    result->frequency = -result->frequency;
    findings->drift = 0 - findings->drift;
  }
  if (found)
    at->header = next;
  else
    lose_lock(at);
  return true;
}

bool gfi_s2pl_pull(gfec_s2pl_receiver *receiver, void *payload, gfi_s2pl_findings *findings) {
  return take_frame(receiver, (gfi_s2pl_attempt){0}, payload, findings);
}

void gfi_s2pl_repeat(gfec_s2pl_receiver *receiver, gfi_s2pl_attempt attempt, void *payload,
                     gfi_s2pl_findings *findings) {
  GFI_ASSERT(receiver->before.end == receiver->at.end);
  receiver->at = receiver->before;
  gfi_s2pl_demodulator_rewind(receiver->demodulator, attempt.gold);
  take_frame(receiver, attempt, payload, findings);
}

void gfi_s2pl_confirm(gfec_s2pl_receiver *receiver) {
  gfi_s2pl_demodulator_confirm(receiver->demodulator);
}

gfec_status gfec_s2pl_pull(gfec_s2pl_receiver *receiver, void *payload, size_t capacity,
                           gfec_s2pl_result *result, gfec_error *error) {
  if (!receiver || !payload || !result)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "gfec_s2pl_pull was given a null pointer");
  gfi_s2pl_findings findings;
  GFI_TRY(GFI_IMPORT(&findings.result, result, gfec_s2pl_result, reserved, error));
  if (capacity < GFEC_S2PL_MAX_SYMBOLS)
    return gfi_fail(error, GFEC_ERROR_ARGUMENT, "payload holds %zu symbols, not %d", capacity,
                    GFEC_S2PL_MAX_SYMBOLS);
  if (!gfi_s2pl_pull(receiver, payload, &findings))
    return GFEC_AGAIN;
  GFI_EXPORT(result, &findings.result);
  return GFEC_OK;
}
