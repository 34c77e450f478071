/* The LDPC kernels: the schedules of codes/ldpc/decoder.c as one loop of steps. In each step the
 * threads of a group work, meet at the barrier, and all choose the same next step from what they
 * have pooled. With barriers at several depths of nesting, compilers for processors take minutes.
 */

typedef enum ldpc_step {
  STEP_WEIGH,       /* count one layer's violated checks */
  STEP_UPDATE,      /* update it */
  STEP_MERGE,       /* merge its spare columns */
  STEP_CHECK_FIRST, /* find the frames that satisfy the first row */
  STEP_ANY_HOPE,    /* ask whether the group has one */
  STEP_CHECK_ALL,   /* find those that satisfy all rows */
  STEP_TRY_CRC,     /* on one frame of each pack */
  STEP_ANY_RUNNING,
  STEP_READ_OUT, /* one frame of each pack; those that ended early have kept their posteriors */
  STEP_DONE
} ldpc_step;

typedef struct ldpc_progress {
  /* The same in the whole group. */
  ldpc_step step;
  unsigned layer, frame, updates;
  unsigned row; /* of cells; three take turns, so that the barrier also guards their clearing */
  unsigned unchecked, satisfied, light_rounds, light; /* see codes/ldpc/code.h */

  /* A bit for each of the pack's frames, and a byte for each one's run of CRC passes. */
  unsigned running, hopeful, converged, streaks;
} ldpc_progress;

/* ---- Pooling ---- */

enum { CELL_SIGNS = 0, CELL_CHANGED = 0, CELL_ZEROS, CELL_KNOWN, CELL_RESIDUE, PACK_CELLS };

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
  return s->updates == t->p.iterations * t->p.layers;
}

DEVICE bool is_wanted(const ldpc_thread *t, const ldpc_progress *s) {
  if (s->step == STEP_READ_OUT)
    return s->frame < t->frames;
  return ((s->hopeful & ~s->converged) >> s->frame & 1) && t->tasks[s->frame].crc_degree;
}

DEVICE void pool_violations(const ldpc_thread *t, const ldpc_progress *s) {
  const unsigned begin = s->step == STEP_WEIGH         ? s->layer
                         : s->step == STEP_CHECK_FIRST ? t->p.first_row_layer
                                                       : 0;
  const unsigned end = s->step == STEP_CHECK_ALL ? t->p.layers : begin + 1;
  unsigned signs = 0, weight = 0;
  for (unsigned layer = begin; layer < end; layer++)
    EACH_WORD(w, t) {
      const unsigned found = violated(t, layer, w);
      signs |= found;
      weight += POPCOUNT(found & t->p.frame_bytes);
    }
  if (s->step == STEP_WEIGH)
    add_to(group_cell(t, s), weight);
  else if (signs)
    ATOMIC_OR(pack_cells(t, s) + CELL_SIGNS, signs);
}

DEVICE void pool_decisions(const ldpc_thread *t, const ldpc_progress *s) {
  const decisions found = decide_share(t, s->frame);
  LOCAL unsigned *cells = pack_cells(t, s);
  add_to(cells + CELL_CHANGED, found.changed);
  add_to(cells + CELL_ZEROS, found.zeros);
  add_to(cells + CELL_KNOWN, found.known);
  if (found.residue)
    ATOMIC_XOR(cells + CELL_RESIDUE, found.residue);
  const bool soft = s->step == STEP_READ_OUT && t->p.any_soft;
  for (unsigned i = t->member; soft && i < t->p.columns * t->p.lifting_size; i += t->p.pack_threads)
    t->soft[s->frame * (size_t)t->p.llr_stride + i] = posterior_at(t, s->frame, i);
}

DEVICE void perform(const ldpc_thread *t, const ldpc_progress *s) {
  if (s->step == STEP_UPDATE && s->running) {
    EACH_WORD(w, t) update_checks(t, t->layers[s->layer], w, bytes_of(t, s->running));
  } else if (s->step == STEP_MERGE && s->running) {
    EACH_WORD(w, t) merge_spares(t, t->layers[s->layer], w);
  } else if (s->step == STEP_WEIGH || s->step == STEP_CHECK_FIRST || s->step == STEP_CHECK_ALL) {
    pool_violations(t, s);
  } else if (s->step == STEP_ANY_HOPE || s->step == STEP_ANY_RUNNING) {
    add_to(group_cell(t, s), t->member ? 0 : s->step == STEP_ANY_HOPE ? s->hopeful : s->running);
  } else if ((s->step == STEP_TRY_CRC || s->step == STEP_READ_OUT) && is_wanted(t, s)) {
    pool_decisions(t, s);
  }
}

/* ---- The choice of the next step ---- */

DEVICE ldpc_step begin_layer(const ldpc_thread *t, const ldpc_progress *s) {
  return t->p.selective && !s->unchecked ? STEP_WEIGH : STEP_UPDATE;
}

DEVICE ldpc_step end_frames(const ldpc_thread *t, ldpc_progress *s) {
  const unsigned ended = is_last(t, s) ? s->running : s->converged;
  for (unsigned f = 0; !t->member && f < t->frames; f++)
    if (ended >> f & 1) {
      t->tasks[f].converged = s->converged >> f & 1;
      t->tasks[f].iterations = (s->updates + t->p.layers - 1) / t->p.layers;
    }
  s->running &= ~ended;
  s->converged = 0;
  return STEP_ANY_RUNNING;
}

DEVICE ldpc_step end_layer(const ldpc_thread *t, ldpc_progress *s) {
  if (s->satisfied == t->p.layers) {
    s->converged = s->running;
    return end_frames(t, s);
  }
  if (++s->layer < t->p.layers && !is_last(t, s))
    return begin_layer(t, s);
  s->layer = 0;
  s->light_rounds = s->light ? s->light_rounds + 1 : 0;
  s->light = false;
  const bool check = is_last(t, s) || (t->p.selective ? t->p.any_crc : t->p.early_stop);
  return check ? STEP_CHECK_FIRST : begin_layer(t, s);
}

DEVICE ldpc_step after_weighing(const ldpc_thread *t, ldpc_progress *s, unsigned weight) {
  s->satisfied = weight ? 0 : s->satisfied + 1;
  if (!weight) {
    s->light = true;
    return end_layer(t, s);
  }
  s->unchecked = weight >= t->p.busy_weight ? t->p.busy_run : 1;
  if (s->light_rounds >= t->p.light_rounds) {
    s->unchecked = t->p.layers;
    s->light_rounds = s->light = 0;
  }
  return STEP_UPDATE;
}

DEVICE ldpc_step after_checks(const ldpc_thread *t, ldpc_progress *s) {
  s->frame = 0;
  return t->p.any_crc && (t->p.selective || s->updates) ? STEP_TRY_CRC : end_frames(t, s);
}

DEVICE void take_decisions(const ldpc_thread *t, ldpc_progress *s) {
  LOCAL const unsigned *cells = pack_cells(t, s);
  GLOBAL gfi_ldpc_task *task = t->tasks + s->frame;
  const bool undecided = 2 * cells[CELL_ZEROS] > task->bit_count - cells[CELL_KNOWN];
  const unsigned byte = 8 * s->frame;
  if (s->step == STEP_READ_OUT && !t->member) {
    task->undecided = undecided;
    task->corrected = cells[CELL_CHANGED];
  } else if (s->step == STEP_TRY_CRC && !undecided) {
    s->streaks = cells[CELL_RESIDUE] ? s->streaks & ~(0xFFU << byte) : s->streaks + (1U << byte);
    s->converged |= (unsigned)((s->streaks >> byte & 0xFF) >= task->crc_passes) << s->frame;
  }
}

DEVICE ldpc_step next_step(const ldpc_thread *t, ldpc_progress *s) {
  switch (s->step) {
  case STEP_WEIGH:
    return after_weighing(t, s, *group_cell(t, s));
  case STEP_UPDATE:
    s->updates++;
    s->unchecked -= t->p.selective;
    return t->layers[s->layer].plain_end < t->layers[s->layer].end ? STEP_MERGE : end_layer(t, s);
  case STEP_MERGE:
    return end_layer(t, s);
  case STEP_CHECK_FIRST:
    s->hopeful = s->running & ~frames_of(t, pack_cells(t, s)[CELL_SIGNS]);
    return STEP_ANY_HOPE;
  case STEP_ANY_HOPE:
    if (!*group_cell(t, s))
      return end_frames(t, s);
    return t->p.selective && !is_last(t, s) ? after_checks(t, s) : STEP_CHECK_ALL;
  case STEP_CHECK_ALL:
    s->converged = s->hopeful & ~frames_of(t, pack_cells(t, s)[CELL_SIGNS]);
    return after_checks(t, s);
  case STEP_ANY_RUNNING:
    s->frame = 0;
    return *group_cell(t, s) ? begin_layer(t, s) : STEP_READ_OUT;
  default:
    if (is_wanted(t, s))
      take_decisions(t, s);
    if (++s->frame < t->p.pack_frames)
      return s->step;
    return s->step == STEP_TRY_CRC ? end_frames(t, s) : STEP_DONE;
  }
}

DEVICE void decode_pack(const ldpc_thread *t) {
  ldpc_progress s = {STEP_CHECK_FIRST, 0, 0, 0, 0, 0, 0, 0, 0, (1U << t->frames) - 1, 0, 0, 0};
  if (t->p.iterations && (t->p.selective || !t->p.early_stop))
    s.step = begin_layer(t, &s);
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
