/* The upper levels' hard decisions for one lane, for generic C and for GPUs: see `slice` in mlc.h.
 * The file that includes this provides within(value, low, high). */

/* The points that are left lie 2^level apart from the lowest, and alternate in this level's bit. */
GFI_INLINE unsigned slice_square(int position, int label, int amplitudes, unsigned level) {
  const int from_edge = position + GFI_MLC_SQUARE_STEPS * amplitudes / 2;
  const int lowest = GFI_MLC_SQUARE_STEPS * (label & ((1 << level) - 1)) + GFI_MLC_SQUARE_STEPS / 2;
  const int rounded = from_edge - lowest + (GFI_MLC_SQUARE_STEPS / 2 << level);
  return within(rounded, 0, GFI_MLC_SQUARE_STEPS * amplitudes - 1) / GFI_MLC_SQUARE_STEPS >> level &
         1;
}

/* A position from the centre of its class of the cross. Far ones are drawn in to fit 8 bits. */
GFI_INLINE int from_centre(int position, int label) {
  return within(position, -3 * GFI_MLC_CROSS_STEPS - 7, 3 * GFI_MLC_CROSS_STEPS + 6) +
         GFI_MLC_CROSS_STEPS / 2 - GFI_MLC_CROSS_STEPS * (label & 1);
}

/* A position stands for the middle of its step, so ~p mirrors it. The arrays hold one symbol's two
 * lanes. */
GFI_INLINE unsigned slice_cross(const int *positions, const int *labels, unsigned lane,
                                unsigned level) {
  const int own = from_centre(positions[lane], labels[lane]);
  const int other = from_centre(positions[lane ^ 1], labels[lane ^ 1]);
  /* Mirrored so that the missing corner is the negative one. */
  const int x = labels[lane] & 1 ? ~own : own, y = labels[lane ^ 1] & 1 ? ~other : other;
  const int size_x = GFI_MAX(x, ~x), size_y = GFI_MAX(y, ~y);
  if (level == 1)
    return (size_x >= GFI_MLC_CROSS_STEPS) != (size_y >= GFI_MLC_CROSS_STEPS) ||
           GFI_MAX(x, y) < -GFI_MLC_CROSS_STEPS;
  if (labels[lane] & 2)
    return own + (lane % 2 ? other : ~other) >= 0;
  return (x + size_y >= 2 * GFI_MLC_CROSS_STEPS && (x >= 0 || y < 0)) ^ (labels[lane] & 1);
}

GFI_INLINE unsigned slice_lane(const int *positions, const int *labels, unsigned lane,
                               unsigned amplitudes, unsigned level) {
  return amplitudes == GFI_MLC_CROSS
             ? slice_cross(positions, labels, lane, level)
             : slice_square(positions[lane], labels[lane], (int)amplitudes, level);
}
