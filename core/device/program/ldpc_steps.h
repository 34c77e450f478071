/* The LDPC kernels: the iterations and stopping rules of codes/ldpc/decoder.c as one loop of steps.
 * In each step the threads of a group work, meet at the barrier, and all choose the same next step
 * from what they have pooled. With barriers at several depths of nesting, OpenCL compilers for CPUs
 * take minutes. */

typedef enum ldpc_step {
  STEP_UPDATE,        /* update one layer */
  STEP_MERGE,         /* merge its spare columns */
  STEP_PREPARE,       /* reset saturated posteriors' messages if that is due, and fetch layer 0's */
  STEP_CHECK_SAMPLE,  /* a stopping test begins: evaluate the next layers' checks, and row 0's */
  STEP_ANY_CANDIDATE, /* ask whether a frame of the group may end */
  STEP_CHECK_ALL,     /* find the frames that satisfy all checks */
  STEP_DECIDE,        /* read out one frame of each pack, and apply the rules to it */
  STEP_ANY_RUNNING,
  STEP_DONE /* or this launch has had its share of the iterations */
} ldpc_step;

typedef struct ldpc_progress {
  /* The same in the whole group. */
  ldpc_step step;
  unsigned iteration, layer, frame; /* complete iterations; the next layer to update */
  unsigned test_layer;              /* before which the next test may fall */
  unsigned row; /* of cells; three take turns, so that the barrier also guards their clearing */

  /* A bit for each of the pack's frames, and a byte for each one's run of CRC passes. The last
   * three sets are the candidates for stopping rules 1, 2 and 3. Once a frame is read out,
   * `trying_outer` tells whether it pauses. */
  unsigned running, converged, satisfying, trying_crc, trying_outer, streaks;
} ldpc_progress;

/* ---- Pooling ---- */

enum { CELL_SIGNS, CELL_ROW_0_SIGNS, CELL_WEIGHT };
enum { CELL_CHANGED, CELL_ZEROS, CELL_RESIDUE, PACK_CELLS };
enum { SOME_RUN = 1, SOME_MAY_END = 2 }; /* in the group's cell */

DEVICE unsigned row_width(const ldpc_thread *t) { return PACK_CELLS * t->p.group_packs + 1; }

DEVICE LOCAL unsigned *group_cell(const ldpc_thread *t, const ldpc_progress *s) {
  return t->memory + s->row * row_width(t);
}

DEVICE LOCAL unsigned *pack_cells(const ldpc_thread *t, const ldpc_progress *s) {
  return group_cell(t, s) + 1 + PACK_CELLS * t->pack;
}

DEVICE void add_to(LOCAL unsigned *cell, unsigned value) {
  if (value)
    ATOMIC_ADD(cell, value);
}

DEVICE void clear_cells(const ldpc_thread *t, unsigned first, unsigned count) {
  NO_UNROLL
  for (unsigned i = THREAD; i < count; i += GROUP_SIZE)
    t->memory[first + i] = 0;
}

/* ---- The steps of a stopping test ---- */

DEVICE bool is_last(const ldpc_thread *t, const ldpc_progress *s) {
  return s->iteration == t->p.iterations;
}

DEVICE unsigned candidates(const ldpc_thread *t, const ldpc_progress *s) {
  return is_last(t, s) ? s->running : s->satisfying | s->trying_crc | s->trying_outer;
}

/* Pools `count` layers from `layer` on, cyclically. */
DEVICE void pool_violations(const ldpc_thread *t, const ldpc_progress *s, unsigned layer,
                            unsigned count, unsigned cell) {
  unsigned signs = 0, weight = 0;
  NO_UNROLL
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
  const unsigned count = t->p.any_soft ? t->p.columns * t->p.lifting_size : 0;
  NO_UNROLL
  for (unsigned i = t->member; i < count; i += t->p.pack_threads)
    t->soft[s->frame * t->p.llr_stride + i] = soft_output_at(t, s->frame, i);
}

DEVICE void pool(const ldpc_thread *t, const ldpc_progress *s) {
  if (s->step == STEP_CHECK_SAMPLE) {
    pool_violations(t, s, s->layer, t->p.solo ? t->p.test_interval : 1, CELL_SIGNS);
    pool_violations(t, s, t->p.first_row_layer, t->p.any_crc, CELL_ROW_0_SIGNS);
  } else if (s->step == STEP_CHECK_ALL) {
    pool_violations(t, s, 0, s->satisfying ? t->p.layers : 0, CELL_SIGNS);
  } else if (s->step == STEP_DECIDE) {
    if (candidates(t, s) >> s->frame & 1)
      pool_decisions(t, s);
  } else if (!t->member) {
    ATOMIC_OR(group_cell(t, s), candidates(t, s) ? SOME_RUN | SOME_MAY_END : SOME_RUN);
  }
}

DEVICE void find_candidates(const ldpc_thread *t, ldpc_progress *s) {
  LOCAL const unsigned *cells = pack_cells(t, s);
  s->satisfying = s->running & ~frames_of(t, cells[CELL_SIGNS]);
  s->trying_crc = s->trying_outer = 0;
  const bool tries_crc = t->p.any_crc && !s->layer, tries_outer = t->p.solo && !is_last(t, s);
  NO_UNROLL
  for (unsigned f = 0; s->iteration && f < t->frames; f++) {
    GLOBAL const gfi_ldpc_task *task = t->tasks + f;
    s->trying_crc |= (unsigned)(tries_crc && task->crc_degree) << f;
    s->trying_outer |= tries_outer && cells[CELL_WEIGHT] < task->outer_below;
  }
  s->trying_crc &= s->running & ~frames_of(t, cells[CELL_ROW_0_SIGNS]);
  s->trying_outer &= s->running;
}

DEVICE void take_decisions(const ldpc_thread *t, ldpc_progress *s) {
  LOCAL const unsigned *cells = pack_cells(t, s);
  GLOBAL gfi_ldpc_task *task = t->tasks + s->frame;
  const unsigned zeros = cells[CELL_ZEROS], frame = 1U << s->frame, byte = 8 * s->frame;
  const bool undecided = zeros > t->p.max_zeros || zeros > task->bit_count / 2;
  if (!t->member) {
    task->undecided = undecided;
    task->corrected = cells[CELL_CHANGED];
  }
  if (undecided) {
    s->trying_outer = 0;
    return;
  }
  s->converged |= zeros ? 0 : s->satisfying & frame;
  if (s->trying_crc & frame) {
    s->streaks = cells[CELL_RESIDUE] ? s->streaks & ~(0xFFU << byte) : s->streaks + (1U << byte);
    s->converged |= (s->streaks >> byte & 0xFF) >= task->crc_passes ? frame : 0;
  }
}

/* A frame that ends has just been read out, so its bytes may go on changing with the others'. */
DEVICE void end_frames(const ldpc_thread *t, ldpc_progress *s) {
  const unsigned ended = is_last(t, s) ? s->running : s->converged | s->trying_outer;
  NO_UNROLL
  for (unsigned f = 0; !t->member && f < t->frames; f++)
    if (ended >> f & 1) {
      t->tasks[f].ended = 1;
      t->tasks[f].converged = s->converged >> f & 1;
      t->tasks[f].paused = s->trying_outer >> f & 1;
      t->tasks[f].iterations = s->iteration + (s->layer > 0);
    }
  s->running &= ~ended;
  s->converged = 0;
}

DEVICE ldpc_step after_pooling(const ldpc_thread *t, ldpc_progress *s) {
  if (s->step == STEP_CHECK_SAMPLE) {
    find_candidates(t, s);
    return STEP_ANY_CANDIDATE;
  }
  if (s->step == STEP_CHECK_ALL) {
    s->satisfying &= ~frames_of(t, pack_cells(t, s)[CELL_SIGNS]);
    s->frame = 0;
    return STEP_DECIDE;
  }
  if (s->step == STEP_DECIDE) {
    if (candidates(t, s) >> s->frame & 1)
      take_decisions(t, s);
    if (++s->frame < t->p.pack_frames)
      return STEP_DECIDE;
    end_frames(t, s);
    return STEP_ANY_RUNNING;
  }
  const unsigned news = *group_cell(t, s);
  if (s->step == STEP_ANY_CANDIDATE && news & SOME_MAY_END)
    return STEP_CHECK_ALL;
  return news ? STEP_UPDATE : STEP_DONE;
}

/* ---- The iterations ---- */

DEVICE ldpc_step test_or_update(const ldpc_thread *t, const ldpc_progress *s) {
  return t->p.early_stop && (s->iteration || !t->p.extrinsic) ? STEP_CHECK_SAMPLE : STEP_UPDATE;
}

DEVICE bool reset_is_due(const ldpc_progress *s) {
  return !s->layer && s->iteration >= GFI_DEVICE_FIRST_RESET &&
         s->iteration % GFI_DEVICE_RESET_INTERVAL == 0;
}

/* After every `test_interval` layers. */
DEVICE ldpc_step at_test_layer(const ldpc_thread *t, ldpc_progress *s) {
  if (s->layer == t->p.layers)
    s->layer = 0, s->iteration++;
  s->test_layer = MIN(s->layer + t->p.test_interval, t->p.layers);
  if (is_last(t, s))
    return STEP_CHECK_SAMPLE;
  if (s->iteration == t->p.end_iteration)
    return STEP_DONE;
  return reset_is_due(s) ? STEP_PREPARE : test_or_update(t, s);
}

/* Layer 0's messages are fetched here, at the start of a launch and again after each reset. */
DEVICE void prepare_messages(const ldpc_thread *t, const ldpc_progress *s, next_layer *held,
                             unsigned degree) {
  if (reset_is_due(s))
    EACH_WORD(w, t) reset_messages(t, w);
  if (t->max_degree)
    fetch(t, held, 0, degree);
}

DEVICE void start_pack(const ldpc_thread *t, ldpc_progress *s) {
  NO_UNROLL
  for (unsigned f = 0; f < t->frames; f++)
    s->running |= (unsigned)!t->tasks[f].ended << f;
  s->iteration = t->p.first_iteration;
  s->test_layer = t->p.test_interval;
  s->step = is_last(t, s) ? STEP_CHECK_SAMPLE : STEP_PREPARE;
  clear_cells(t, 0, 3 * row_width(t));
  if (s->running && s->iteration) {
    s->streaks = t->tasks->streaks;
    move_posteriors(t, false);
  } else if (s->running) {
    load_frames(t);
  }
}

DEVICE void decode_pack(const ldpc_thread *t) {
  ldpc_progress s = {STEP_UPDATE, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0};
  gfi_device_layer layer = read_layer(t, 0);
  next_layer held = {{0}, {0}};
  start_pack(t, &s);
  BARRIER();
  do {
    const bool pools = s.step > STEP_PREPARE;
    if (pools) {
      if (s.running)
        pool(t, &s);
    } else if (s.step == STEP_PREPARE) {
      if (s.running)
        prepare_messages(t, &s, &held, layer.degree);
      s.step = test_or_update(t, &s);
    } else {
      if (s.running && s.step == STEP_UPDATE)
        update_layer(t, &layer, !s.layer, &held);
      else if (s.running)
        EACH_WORD(w, t) merge_spares(t, &layer, w);
      s.step = s.step == STEP_UPDATE && layer.spares ? STEP_MERGE : STEP_UPDATE;
      if (s.step == STEP_UPDATE) {
        layer = read_layer(t, ++s.layer);
        if (s.layer == s.test_layer)
          s.step = at_test_layer(t, &s);
      }
    }
    BARRIER();
    if (pools) {
      s.step = after_pooling(t, &s);
      clear_cells(t, (s.row ? s.row - 1 : 2) * row_width(t), row_width(t));
      s.row = s.row == 2 ? 0 : s.row + 1;
    }
  } while (s.step != STEP_DONE);
  if (s.running)
    move_posteriors(t, true);
  if (s.running && !t->member)
    t->tasks->streaks = s.streaks;
}

/* Returns the pack's number in the launch, or 0 for a thread that has none. */
DEVICE unsigned join_pack(ldpc_thread *t) {
  const gfi_ldpc_params *p = &t->p;
  const unsigned wanted = quotient(THREAD, p->pack_threads, p->threads_reciprocal);
  const unsigned pack = GROUP * p->group_packs + wanted;
  const bool busy = wanted < p->group_packs && pack * p->pack_frames < p->frames;
  t->frames = busy ? MIN(p->frames - pack * p->pack_frames, p->pack_frames) : 0;
  t->pack = busy ? wanted : 0;
  t->member = THREAD - wanted * p->pack_threads;
  t->first_word = t->is_local ? GFI_REDUCTION_WORDS(p->group_packs) + t->pack * p->pack_words : 0;
  return busy ? pack : 0;
}

#define LDPC_KERNEL(name, degree, local_path)                                                      \
  KERNEL name(GLOBAL const quad *graph, GLOBAL gfi_ldpc_task *tasks,                               \
              GLOBAL const signed char *llr, GLOBAL quad *messages, GLOBAL unsigned *posteriors,   \
              GLOBAL unsigned char *bits, GLOBAL signed char *soft,                                \
              gfi_ldpc_params p LOCAL_MEMORY_ARGUMENT) {                                           \
    ldpc_thread t;                                                                                 \
    t.p = p;                                                                                       \
    t.layers = (GLOBAL const gfi_device_layer *)graph;                                             \
    t.routes = graph + p.routes_at;                                                                \
    t.edges = (GLOBAL const gfi_device_edge *)(graph + p.edges_at);                                \
    t.max_degree = (degree);                                                                       \
    t.is_local = (local_path);                                                                     \
    t.memory = LOCAL_MEMORY;                                                                       \
    const unsigned pack = join_pack(&t), frame = pack * p.pack_frames;                             \
    t.tasks = tasks + frame;                                                                       \
    t.llr = llr + frame * p.llr_stride;                                                            \
    t.soft = soft + frame * p.llr_stride;                                                          \
    t.bits = bits + frame * p.bits_stride;                                                         \
    t.messages = messages + pack * p.quads * p.words;                                              \
    t.global_posteriors = posteriors + pack * p.pack_words;                                        \
    decode_pack(&t);                                                                               \
  }

/* A kernel has the registers of its largest body, so codes of small degree get their own. */
LDPC_KERNEL(ldpc_8, 8, true)
LDPC_KERNEL(ldpc_20, 20, true)
LDPC_KERNEL(ldpc_32, GFI_DEVICE_MAX_DEGREE, true)
LDPC_KERNEL(ldpc_global, GFI_DEVICE_MAX_DEGREE, false)
LDPC_KERNEL(ldpc_streaming, 0, false)
