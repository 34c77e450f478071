#include "mimo/joint.h"

#include "kernels/joint.h"

#include <math.h>

struct gfi_joint {
  gfi_joint_search search;
  size_t bits;                        /* of a frame */
  const gfi_permutation *permutation; /* from the kernel's planes to the code */
};

/* The first axis with the most bits, among those that are not rounded already. */
static size_t widest_axis(const gfi_joint_search *search, size_t taken, size_t rounded) {
  size_t widest = taken ? 0 : rounded;
  for (size_t i = 0; i < search->axes; i += rounded)
    if (i != taken && search->bits[i] > search->bits[widest])
      widest = i;
  return widest;
}

/* Rounding the widest axes leaves the fewest candidates. Returns the longer search's bits. */
static size_t order_axes(gfi_joint_search *search, size_t total_bits) {
  const size_t rounded = search->precoder ? 1 : 2, listed = search->axes - rounded;
  const size_t first = widest_axis(search, search->axes, rounded);
  const size_t second = widest_axis(search, first, rounded);
  uint8_t *order = search->order[0];
  size_t next = rounded;
  for (size_t i = 0; i < search->axes; i++) {
    const size_t start = i - i % rounded;
    order[start == first ? listed + i - first : start == second ? i - second : next++] = (uint8_t)i;
  }
  for (size_t i = 0; i < search->axes; i++)
    search->order[1][i] = order[i < rounded ? listed + i : i < listed ? i : i - listed];
  return total_bits - rounded * search->bits[second];
}

static gfec_status plan_search(gfi_joint_search *search, size_t *group_bits,
                               const gfi_multiplex_spec *spec, gfec_error *error) {
  search->span = spec->precoder ? spec->precoder->span : 1;
  search->axes = 2 * search->span * spec->transmit;
  search->precoder = spec->precoder ? spec->precoder->matrix : NULL;
  if (search->axes > GFI_MAX_JOINT_AXES)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "joint detection takes a precoder of size %d at most, not %zu; use MMSE",
                    GFI_MAX_JOINT_AXES, search->axes);
  *group_bits = 0;
  for (size_t i = 0; i < search->axes; i++) {
    const unsigned bits = spec->axis_bits[i / 2 % spec->transmit];
    search->bits[i] = (uint8_t)bits;
    search->first_plane[i] = (uint8_t)*group_bits;
    search->step[i] = sqrtf(1.5F / (float)((1U << 2 * bits) - 1));
    *group_bits += bits;
  }
  const size_t listed_bits = order_axes(search, *group_bits);
  if (listed_bits > GFI_MAX_LISTED_BITS)
    return gfi_fail(error, GFEC_ERROR_MODE,
                    "joint detection would search 2^%zu candidates, and its limit is 2^%d; use "
                    "MMSE or smaller QAMs",
                    listed_bits, GFI_MAX_LISTED_BITS);
  return GFEC_OK;
}

/* A label alternates between its I and its Q bits. */
static void list_planes(const gfi_joint_search *search, const int32_t *source, size_t groups,
                        int32_t *planes) {
  for (size_t group = 0; group < groups; group++)
    for (size_t axis = 0; axis < search->axes; axis += 2)
      for (size_t i = 0; i < 2U * search->bits[axis]; i++)
        planes[(search->first_plane[axis + i % 2] + i / 2) * groups + group] = *source++;
}

gfec_status gfi_joint_create(const gfi_joint **joint, gfi_arena *arena,
                             const gfi_multiplex_spec *spec, gfec_error *error) {
  gfi_joint *made = GFI_NEW(arena, gfi_joint, 1);
  if (!made)
    return gfi_no_memory(error);
  size_t group_bits;
  GFI_TRY(plan_search(&made->search, &group_bits, spec, error));
  const size_t groups = spec->uses / made->search.span;
  made->bits = groups * group_bits;
  int32_t *planes = GFI_NEW(arena, int32_t, made->bits);
  if (!planes)
    return gfi_no_memory(error);
  list_planes(&made->search, spec->source, groups, planes);
  *joint = made;
  return gfi_permutation_create(&made->permutation, arena, planes, made->bits, spec->code_bits,
                                error);
}

/* The int8 LLRs come first. The float ones follow, and the permutation then works in their place.
 */
static size_t floats_offset(const gfi_joint *joint) {
  return gfi_round_up(joint->bits, 64) + GFI_SLACK;
}

size_t gfi_joint_scratch_bytes(const gfi_joint *joint) {
  return floats_offset(joint) +
         GFI_MAX(sizeof(float) * joint->bits, gfi_permutation_scratch_bytes(joint->permutation));
}

void gfi_joint_detect(const gfi_joint *joint, gfi_isa isa, const gfi_linear_input *input,
                      gfec_frame *frame, int8_t *llr, void *scratch) {
  void *floats = (char *)scratch + floats_offset(joint);
  GFI_KERNEL(joint, isa, detect)(&joint->search, input, floats);
  gfec_frame exact = {.llr_scale = 1};
  gfi_quantize(isa, floats, joint->bits, 0, scratch, &exact);
  gfi_deinterleave(joint->permutation, isa, scratch, llr, floats);
  frame->clipped = exact.clipped;
  frame->erased = exact.erased ? (uint32_t)gfi_count_erased(input) : 0;
}
