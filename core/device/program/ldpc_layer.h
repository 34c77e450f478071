/* One layer of the LDPC decoder on a GPU: its update and its syndrome. */

DEVICE gfi_device_layer read_layer(const ldpc_thread *t, unsigned index) {
  GLOBAL const quad *from = (GLOBAL const quad *)(t->layers + index);
  const quad a = READ_ONLY(from), b = READ_ONLY(from + 1);
  const gfi_device_layer layer = {a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w};
  return layer;
}

/* ---- Layers that fit in registers ---- */

enum { MAX_QUADS = GFI_DEVICE_MAX_DEGREE / 4, MAX_EARLY_FETCH_DEGREE = 20 };

/* The routes and messages of the next layer, which are fetched before the barrier. */
typedef struct next_layer {
  unsigned routes[4 * MAX_QUADS], messages[4 * MAX_QUADS];
} next_layer;

DEVICE void unpack(unsigned *to, quad from) {
  to[0] = from.x, to[1] = from.y, to[2] = from.z, to[3] = from.w;
}

DEVICE void fetch(const ldpc_thread *t, next_layer *to, unsigned first_quad, unsigned degree) {
  GLOBAL const quad *routes = t->routes + 2 * first_quad;
  GLOBAL const quad *messages = t->messages + (first_quad * t->p.words + t->member);
  UNROLL
  for (unsigned q = 0; q < MAX_QUADS; q++)
    if (4 * q < t->max_degree && (!q || 4 * q < degree)) {
      unpack(to->routes + 4 * q, READ_ONLY(routes + 2 * q));
      unpack(to->messages + 4 * q, messages[q * t->p.words]);
    }
}

/* Adds this thread's place to an edge's route: see GFI_ROUTE. */
DEVICE unsigned follow(const ldpc_thread *t, unsigned route) {
  const unsigned own = (t->member << 24) + ((t->member + t->first_word) << 8), sum = route + own;
  return sum < own ? sum + t->p.route_wrap : sum;
}

DEVICE unsigned read_route(const ldpc_thread *t, unsigned route) {
  return rotate_right(get_word(t, middle_bytes(route)), route);
}

/* For degrees from `low` to `high`, which are constants: the loops unroll, and v2c stays in
 * registers. So each posterior and each message is read once. */
DEVICE void update_in_registers(const ldpc_thread *t, const gfi_device_layer *layer,
                                next_layer *held, const unsigned low, const unsigned high) {
#define HAS_EDGE(e) ((e) < low || ((e) < high && (e) < layer->degree))
  const pairs absent = {{layer->cap, layer->cap}};
  unsigned route[GFI_DEVICE_MAX_DEGREE];
  pairs v2c[GFI_DEVICE_MAX_DEGREE];
  UNROLL
  for (unsigned e = 0; e < UNROLLED(high); e++) {
    route[e] = HAS_EDGE(e) ? follow(t, held->routes[e]) : 0;
    v2c[e] = absent;
    if (HAS_EDGE(e))
      v2c[e] = v2c_of(read_route(t, route[e]), held->messages[e]);
  }
  if (t->max_degree <= MAX_EARLY_FETCH_DEGREE)
    fetch(t, held, layer->next_quad, layer->next_degree);
  minima m = first_three(v2c[0], v2c[1], v2c[2], layer->cap);
  UNROLL
  for (unsigned e = 3; e < UNROLLED(high); e += 2)
    if (HAS_EDGE(e) && e + 1 < high)
      take_two(&m, v2c[e], v2c[e + 1]);
    else if (HAS_EDGE(e))
      take_one(&m, v2c[e]);
  const replies r = replies_of(&m, layer, t->p.best_rule);
  GLOBAL const quad *detours = t->routes + (2 * layer->first_quad + 1);
  GLOBAL quad *messages = t->messages + (layer->first_quad * t->p.words + t->member);
  UNROLL
  for (unsigned q = 0; q < (UNROLLED(high) + 3) / 4; q++)
    if (HAS_EDGE(4 * q)) {
      unsigned detour[4], c2v[4] = {0, 0, 0, 0};
      unpack(detour, READ_ONLY(detours + 2 * q));
      UNROLL
      for (unsigned i = 0; i < 4; i++)
        if (HAS_EDGE(4 * q + i)) {
          const unsigned word = reply(&r, v2c[4 * q + i], &c2v[i]), at = route[4 * q + i];
          put_word(t, middle_bytes(at) + detour[i], rotate_left(word, at));
        }
      messages[q * t->p.words] = QUAD(c2v[0], c2v[1], c2v[2], c2v[3]);
    }
#undef HAS_EDGE
}

/* Small degrees have a body each. Above 10, testing for the last edges costs little, so a body
 * serves up to four degrees. */
DEVICE void update_by_degree(const ldpc_thread *t, const gfi_device_layer *layer,
                             next_layer *held) {
#define BODY(low, high) update_in_registers(t, layer, held, low, high)
  const unsigned d = layer->degree;
  if (!BODY_FOR_EACH_DEGREE || !t->is_local)
    BODY(1, t->max_degree);
  else if (t->max_degree > 20)
    d > 28 ? BODY(29, 32) : d > 24 ? BODY(25, 28) : d > 20 ? BODY(21, 24) : BODY(1, 20);
  else if (t->max_degree > 8 && d > 10)
    d > 16 ? BODY(17, 20) : d > 12 ? BODY(13, 16) : BODY(11, 12);
  else if (t->max_degree > 8 && d > 8)
    d > 9 ? BODY(10, 10) : BODY(9, 9);
  else if (d > 5)
    d > 7 ? BODY(8, 8) : d > 6 ? BODY(7, 7) : BODY(6, 6);
  else
    d > 4 ? BODY(5, 5) : d > 3 ? BODY(4, 4) : BODY(1, 3);
  if (t->max_degree > MAX_EARLY_FETCH_DEGREE) /* any earlier, it would not fit in the registers */
    fetch(t, held, layer->next_quad, layer->next_degree);
#undef BODY
}

/* ---- Layers of any degree and lifting size, in two passes over their edges ---- */

typedef struct place {
  unsigned word, rotation;
} place;

DEVICE place place_of(const ldpc_thread *t, gfi_device_edge edge, unsigned w) {
  const bool wraps = w + edge.step >= t->p.words;
  const place found = {w + edge.step - (wraps ? t->p.words : 0),
                       edge.rotation + (wraps ? t->p.part_bits : 0)};
  return found;
}

DEVICE unsigned read_edge(const ldpc_thread *t, unsigned e, unsigned w) {
  const place at = place_of(t, t->edges[e], w);
  return rotate_right(get_word(t, t->first_word + t->edges[e].column + at.word), at.rotation);
}

DEVICE GLOBAL unsigned *message_of(const ldpc_thread *t, unsigned e, unsigned w) {
  return (GLOBAL unsigned *)(t->messages + (e / 4 * t->p.words + w)) + e % 4;
}

DEVICE void update_streaming(const ldpc_thread *t, const gfi_device_layer *layer, unsigned w) {
  const unsigned begin = 4 * layer->first_quad, end = begin + layer->degree;
  const pairs cap = {{layer->cap, layer->cap}};
  minima m = {cap, cap, cap, {{0, 0}}};
  UNROLL_BY_4
  for (unsigned e = begin; e < end; e++)
    take_one(&m, v2c_of(read_edge(t, e, w), *message_of(t, e, w)));
  const replies r = replies_of(&m, layer, t->p.best_rule);
  NO_UNROLL
  for (unsigned e = begin; e < end; e++) {
    const place at = place_of(t, t->edges[e], w);
    unsigned c2v;
    const unsigned word = reply(&r, v2c_of(read_edge(t, e, w), *message_of(t, e, w)), &c2v);
    *message_of(t, e, w) = c2v;
    put_word(t, t->first_word + t->edges[e].target + at.word, rotate_left(word, at.rotation));
  }
}

/* ---- Either kind ---- */

/* The bit that an open accumulator's first check lacks poses as a certain 0 while its layer is
 * updated. Only the thread that has this check touches that word. */
DEVICE void update_layer(const ldpc_thread *t, const gfi_device_layer *layer, bool is_first,
                         next_layer *held) {
  const bool open = is_first && t->member == t->p.open_member;
  const unsigned at = t->first_word + t->p.open_word, byte = t->p.open_byte;
  unsigned kept = 0;
  if (open) {
    kept = get_word(t, at);
    put_word(t, at, kept | byte);
  }
  if (t->max_degree)
    update_by_degree(t, layer, held);
  else
    EACH_WORD(w, t) update_streaming(t, layer, w);
  if (open) {
    put_word(t, at, (get_word(t, at) & ~byte) | (kept & byte));
    GLOBAL unsigned *message = message_of(t, t->p.open_edge, 0);
    *message = (*message & ~0xFFU) | 128;
  }
}

/* Edges that share a column have written spare columns. Their changes add up. */
DEVICE void merge_spares(const ldpc_thread *t, const gfi_device_layer *layer, unsigned w) {
  const unsigned end = 4 * layer->first_quad + layer->degree, own = t->first_word + w;
  NO_UNROLL
  for (unsigned e = end - layer->spares; e < end;) {
    const unsigned column = t->edges[e].column, old = get_word(t, own + column) ^ SIGN_BITS;
    unsigned sum = get_word(t, own + t->edges[e].target) ^ SIGN_BITS;
    NO_UNROLL
    while (++e < end && t->edges[e].column == column) {
      const unsigned other = get_word(t, own + t->edges[e].target) ^ SIGN_BITS;
      sum = bytes_add_saturating(sum, bytes_sub_saturating(other, old));
    }
    put_word(t, own + column, sum ^ SIGN_BITS);
  }
}

/* The edges that pad a layer to whole quads read column 0, and their messages are not used. */
DEVICE void reset_messages(const ldpc_thread *t, unsigned w) {
  NO_UNROLL
  for (unsigned e = 0; e < 4 * t->p.quads; e++) {
    const unsigned sizes = bytes_distance(read_edge(t, e, w), SIGN_BITS);
    const unsigned saturated =
        bytes_negative(sizes + EVERY_BYTE(127 - GFI_DEVICE_NEARLY_SATURATED));
    GLOBAL unsigned *message = message_of(t, e, w);
    *message = (*message & ~saturated) | (SIGN_BITS & saturated);
  }
}

/* A sign bit for each violated check. */
DEVICE unsigned violated(const ldpc_thread *t, unsigned index, unsigned w) {
  const unsigned first_quad = t->layers[index].first_quad, degree = t->layers[index].degree;
  unsigned parity = 0;
  NO_UNROLL
  for (unsigned e = 0; t->max_degree && e < degree; e += 4) {
    unsigned routes[4];
    unpack(routes, READ_ONLY(t->routes + (2 * first_quad + e / 2)));
    UNROLL
    for (unsigned i = 0; i < 4; i++)
      if (e + i < degree)
        parity ^= ~read_route(t, follow(t, routes[i]));
  }
  for (unsigned e = 0; !t->max_degree && e < degree; e++)
    parity ^= ~read_edge(t, 4 * first_quad + e, w);
  if (!index && w == t->p.open_member)
    parity ^= ~read_edge(t, t->p.open_edge, 0) & 0xFF;
  return parity & SIGN_BITS;
}
