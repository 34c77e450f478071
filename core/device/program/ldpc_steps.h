/* The LDPC kernels: the iterations and stopping rules of codes/ldpc/decoder.c as one loop of steps.
 * In each step the threads of a group work, meet at the barrier, and all choose the same next step
 * from what they have pooled. With barriers at several depths of nesting, compilers for processors
 * take minutes.
 */

typedef enum ldpc_step {
  STEP_UPDATE,        /* update one layer */
  STEP_MERGE,         /* merge its spare columns */
  STEP_CHECK_SAMPLE,  /* a stopping test begins: evaluate the next layers' checks, and row 0's */
  STEP_ANY_CANDIDATE, /* ask whether a frame of the group may end */
  STEP_CHECK_ALL,     /* find the frames that satisfy all checks */
  STEP_DECIDE,        /* apply the rules to one frame of each pack */
  STEP_ANY_RUNNING,
  STEP_READ_OUT, /* one frame of each pack; those that ended early have kept their posteriors */
  STEP_DONE
} ldpc_step;

typedef struct ldpc_progress {
  /* The same in the whole group. */
  ldpc_step step;
  unsigned iteration, layer, frame; /* complete iterations; the next layer to update */
  unsigned row; /* of cells; three take turns, so that the barrier also guards their clearing */

  /* A bit for each of the pack's frames, and a byte for each one's run of CRC passes. The last
   * three sets are the candidates for stopping rules 1, 2 and 3. */
  unsigned running, converged, paused, satisfying, trying_crc, trying_outer, streaks;
} ldpc_progress;

/* ---- Pooling ---- */

enum { CELL_SIGNS, CELL_ROW_0_SIGNS, CELL_WEIGHT };
enum { CELL_CHANGED, CELL_ZEROS, CELL_RESIDUE, PACK_CELLS };

DEVICE unsigned row_width(const ldpc_thread *t) {
  return GFI_REDUCTION_WORDS(t->p.group_packs) / 3;
}

DEVICE LOCAL unsigned *group_cell(const ldpc_thread *t, const ldpc_progress *s) {
  return t->cells + s->row * row_width(t);
}

DEVICE LOCAL unsigned *pack_cells(const ldpc_thread *t, const ldpc_progress *s) {
  return group_cell(t, s) + 1 + PACK_CELLS * t->pack;
}

DEVICE void add_to(LOCAL unsigned *cell, unsigned value) {
  if (value)
    ATOMIC_ADD(cell, value);
}

/* ---- The work of a step ---- */

DEVICE bool is_last(const ldpc_thread *t, const ldpc_progress *s) {
  return s->iteration == t->p.iterations;
}

DEVICE unsigned candidates(const ldpc_progress *s) {
  return s->satisfying | s->trying_crc | s->trying_outer;
}

DEVICE bool is_wanted(const ldpc_thread *t, const ldpc_progress *s) {
  if (s->step == STEP_READ_OUT)
    return s->frame < t->frames && !t->tasks[s->frame].done;
  return candidates(s) >> s->frame & 1;
}

/* Pools `count` layers from `layer` on, cyclically. */
DEVICE void pool_violations(const ldpc_thread *t, const ldpc_progress *s, unsigned layer,
                            unsigned count, unsigned cell) {
  unsigned signs = 0, weight = 0;
  for (; count--; layer = layer + 1 < t->p.layers ? layer + 1 : 0)
    EACH_WORD(w, t) {
      const unsigned found = violated(t, layer, w);
      signs |= found;
      weight += POPCOUNT(found & t->p.frame_bytes);
    }
  if (signs)
    ATOMIC_OR(pack_cells(t, s) + cell, signs);
  add_to(pack_cells(t, s) + CELL_WEIGHT, cell == CELL_SIGNS ? weight : 0);
}

DEVICE void pool_decisions(const ldpc_thread *t, const ldpc_progress *s) {
  const decisions found = decide_share(t, s->frame);
  LOCAL unsigned *cells = pack_cells(t, s);
  add_to(cells + CELL_CHANGED, found.changed);
  add_to(cells + CELL_ZEROS, found.zeros);
  if (found.residue)
    ATOMIC_XOR(cells + CELL_RESIDUE, found.residue);
  const bool soft = s->step == STEP_READ_OUT && t->p.any_soft;
  for (unsigned i = t->member; soft && i < t->p.columns * t->p.lifting_size; i += t->p.pack_threads)
    t->soft[s->frame * (size_t)t->p.llr_stride + i] = soft_output_at(t, s->frame, i);
}

DEVICE void perform(const ldpc_thread *t, const ldpc_progress *s) {
  if (s->step == STEP_UPDATE && s->running) {
    EACH_WORD(w, t) update_checks(t, t->layers[s->layer], w, bytes_of(t, s->running));
  } else if (s->step == STEP_MERGE && s->running) {
    EACH_WORD(w, t) merge_spares(t, t->layers[s->layer], w);
  } else if (s->step == STEP_CHECK_SAMPLE) {
    pool_violations(t, s, s->layer, t->p.solo ? t->p.test_interval : 1, CELL_SIGNS);
    pool_violations(t, s, t->p.first_row_layer, t->p.any_crc, CELL_ROW_0_SIGNS);
  } else if (s->step == STEP_CHECK_ALL && s->satisfying) {
    pool_violations(t, s, 0, t->p.layers, CELL_SIGNS);
  } else if (s->step == STEP_ANY_CANDIDATE || s->step == STEP_ANY_RUNNING) {
    add_to(group_cell(t, s), t->member                     ? 0
                             : s->step == STEP_ANY_RUNNING ? s->running
                                                           : candidates(s));
  } else if ((s->step == STEP_DECIDE || s->step == STEP_READ_OUT) && is_wanted(t, s)) {
    pool_decisions(t, s);
  }
}

/* ---- The choice of the next step ---- */

DEVICE ldpc_step before_layer(const ldpc_thread *t, const ldpc_progress *s) {
  const bool early = t->p.early_stop && (s->iteration || !t->p.extrinsic);
  const bool test = is_last(t, s) || (early && s->layer % t->p.test_interval == 0);
  return test ? STEP_CHECK_SAMPLE : STEP_UPDATE;
}

DEVICE ldpc_step end_layer(const ldpc_thread *t, ldpc_progress *s) {
  s->layer = s->layer + 1 < t->p.layers ? s->layer + 1 : 0;
  s->iteration += !s->layer;
  return before_layer(t, s);
}

DEVICE ldpc_step end_frames(const ldpc_thread *t, ldpc_progress *s) {
  const unsigned ended = is_last(t, s) ? s->running : s->converged | s->paused;
  for (unsigned f = 0; !t->member && f < t->frames; f++)
    if (ended >> f & 1) {
      t->tasks[f].converged = s->converged >> f & 1;
      t->tasks[f].paused = s->paused >> f & 1;
      t->tasks[f].iterations = s->iteration + (s->layer > 0);
    }
  s->running &= ~ended;
  s->converged = s->paused = 0;
  return STEP_ANY_RUNNING;
}

DEVICE void find_candidates(const ldpc_thread *t, ldpc_progress *s) {
  LOCAL const unsigned *cells = pack_cells(t, s);
  s->satisfying = s->running & ~frames_of(t, cells[CELL_SIGNS]);
  s->trying_crc = s->trying_outer = 0;
  for (unsigned f = 0; s->iteration && !s->layer && f < t->frames; f++)
    s->trying_crc |= (unsigned)(t->tasks[f].crc_degree != 0) << f;
  s->trying_crc &= s->running & ~frames_of(t, cells[CELL_ROW_0_SIGNS]);
  if (t->p.solo && s->running && s->iteration && !is_last(t, s))
    s->trying_outer = cells[CELL_WEIGHT] < t->tasks->outer_below;
}

DEVICE void take_decisions(const ldpc_thread *t, ldpc_progress *s) {
  LOCAL const unsigned *cells = pack_cells(t, s);
  GLOBAL gfi_ldpc_task *task = t->tasks + s->frame;
  const unsigned zeros = cells[CELL_ZEROS], frame = 1U << s->frame, byte = 8 * s->frame;
  const bool undecided = zeros > t->p.max_zeros || zeros > task->bit_count / 2;
  if (s->step == STEP_READ_OUT && !t->member) {
    task->undecided = undecided;
    task->corrected = cells[CELL_CHANGED];
  }
  if (s->step == STEP_READ_OUT || undecided)
    return;
  s->paused |= s->trying_outer & frame;
  s->converged |= zeros ? 0 : s->satisfying & frame;
  if (s->trying_crc & frame) {
    s->streaks = cells[CELL_RESIDUE] ? s->streaks & ~(0xFFU << byte) : s->streaks + (1U << byte);
    s->converged |= (s->streaks >> byte & 0xFF) >= task->crc_passes ? frame : 0;
  }
}

DEVICE ldpc_step next_step(const ldpc_thread *t, ldpc_progress *s) {
  switch (s->step) {
  case STEP_UPDATE:
    return t->layers[s->layer].plain_end < t->layers[s->layer].end ? STEP_MERGE : end_layer(t, s);
  case STEP_MERGE:
    return end_layer(t, s);
  case STEP_CHECK_SAMPLE:
    find_candidates(t, s);
    return STEP_ANY_CANDIDATE;
  case STEP_ANY_CANDIDATE:
    return *group_cell(t, s) ? STEP_CHECK_ALL : end_frames(t, s);
  case STEP_CHECK_ALL:
    s->satisfying &= ~frames_of(t, pack_cells(t, s)[CELL_SIGNS]);
    s->frame = 0;
    return STEP_DECIDE;
  case STEP_ANY_RUNNING:
    s->frame = 0;
    return *group_cell(t, s) ? STEP_UPDATE : STEP_READ_OUT;
  default:
    if (is_wanted(t, s))
      take_decisions(t, s);
    if (++s->frame < t->p.pack_frames)
      return s->step;
    return s->step == STEP_DECIDE ? end_frames(t, s) : STEP_DONE;
  }
}

DEVICE void decode_pack(const ldpc_thread *t) {
  ldpc_progress s = {STEP_UPDATE, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
  for (unsigned f = 0; f < t->frames; f++)
    s.running |= (unsigned)!t->tasks[f].done << f;
  s.step = before_layer(t, &s);
  load_frames(t);
  BARRIER();
  do {
    perform(t, &s);
    BARRIER();
    const bool pooled = s.step != STEP_UPDATE && s.step != STEP_MERGE;
    s.step = next_step(t, &s);
    for (unsigned i = THREAD; pooled && i < row_width(t); i += GROUP_SIZE)
      t->cells[(s.row + 2) % 3 * row_width(t) + i] = 0;
    s.row = (s.row + pooled) % 3;
  } while (s.step != STEP_DONE);
}

/* Returns the pack's number in the launch, or 0 for a thread that has none. */
DEVICE size_t join_pack(ldpc_thread *t, LOCAL unsigned *memory) {
  const gfi_ldpc_params *p = &t->p;
  const unsigned wanted = THREAD / p->pack_threads, pack = GROUP * p->group_packs + wanted;
  const bool busy = wanted < p->group_packs && pack * p->pack_frames < p->frames;
  const unsigned left = busy ? p->frames - pack * p->pack_frames : 0;
  t->frames = left < p->pack_frames ? left : p->pack_frames;
  t->pack = busy ? wanted : 0;
  t->member = THREAD % p->pack_threads;
  t->cells = memory;
  t->local_posteriors = memory + GFI_REDUCTION_WORDS(p->group_packs) +
                        (t->is_local ? t->pack * (p->columns + p->spares) * p->words : 0);
  return busy ? pack : 0;
}

#define LDPC_KERNEL(name, local_path)                                                              \
  KERNEL name(GLOBAL const gfi_device_layer *layers, GLOBAL const gfi_device_edge *edges,          \
              GLOBAL gfi_ldpc_task *tasks, GLOBAL const signed char *llr,                          \
              GLOBAL unsigned *messages, GLOBAL unsigned *posteriors, GLOBAL unsigned char *bits,  \
              GLOBAL signed char *soft, gfi_ldpc_params p LOCAL_MEMORY_ARGUMENT) {                 \
    ldpc_thread t;                                                                                 \
    t.p = p;                                                                                       \
    t.layers = layers;                                                                             \
    t.edges = edges;                                                                               \
    t.is_local = (local_path);                                                                     \
    const size_t pack = join_pack(&t, LOCAL_MEMORY), frame = pack * p.pack_frames;                 \
    t.tasks = tasks + frame;                                                                       \
    t.llr = llr + frame * p.llr_stride;                                                            \
    t.soft = soft + frame * p.llr_stride;                                                          \
    t.bits = bits + frame * p.bits_stride;                                                         \
    t.messages = messages + pack * p.edges * p.words;                                              \
    t.global_posteriors =                                                                          \
        posteriors + ((local_path) ? 0 : pack * (p.columns + p.spares) * p.words);                 \
    decode_pack(&t);                                                                               \
  }
LDPC_KERNEL(ldpc_local, true)
LDPC_KERNEL(ldpc_global, false)
