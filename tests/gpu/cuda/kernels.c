/* cuda/kernels.cu compiled as C, over CUDA's built-in functions as its Math API describes them. */
#include "kernels.h"

#include "threads.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <tgmath.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): these are CUDA's names */
#define __global__ static
#define __device__
#define __forceinline__ inline
#define __shared__
#define __syncthreads wait_at_barrier
#define __popc (unsigned)__builtin_popcount
#define __expf expf
#define __logf logf
#define atomicAdd(address, value) (*(address) += (value))
#define atomicOr(address, value) (*(address) |= (value))
#define atomicXor(address, value) (*(address) ^= (value))

static unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
  return (unsigned)(((uint64_t)high << 32 | low) >> (shift & 31));
}

static unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
  return (unsigned)(((uint64_t)high << 32 | low) << (shift & 31) >> 32);
}

static unsigned __umulhi(unsigned a, unsigned b) { return (unsigned)((uint64_t)a * b >> 32); }

static unsigned __float_as_uint(float value) {
  unsigned bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

static int saturated(int value) { return value > 127 ? 127 : value < -128 ? -128 : value; }

#define ON_LANES(name, type, expression)                                                           \
  static inline unsigned name(unsigned left, unsigned right) {                                     \
    unsigned result = 0;                                                                           \
    for (unsigned bits = 8 * sizeof(type), shift = 0; shift < 32; shift += bits) {                 \
      const int a = (type)(left >> shift), b = (type)(right >> shift);                             \
      result |= ((unsigned)(expression) & ((1U << bits) - 1)) << shift;                            \
    }                                                                                              \
    return result;                                                                                 \
  }
ON_LANES(__vaddss4, int8_t, saturated(a + b))
ON_LANES(__vsubss4, int8_t, saturated(a - b))
ON_LANES(__vabsdiffu4, uint8_t, a < b ? b - a : a - b)
/* NOLINTEND(bugprone-reserved-identifier) */

/* What cuda/dialect.h has only for nvcc. Pairs are integers here; ./dev gpu-count runs the halves.
 */
#define UNROLL
#define UNROLL_BY_4
#define NO_UNROLL
#define BODY_FOR_EACH_DEGREE true

typedef struct quad {
  unsigned x, y, z, w;
} quad;
#define QUAD(...) ((quad){__VA_ARGS__})
#define READ_ONLY(address) (*(address))

ON_LANES(pair_add, int16_t, a + b)
ON_LANES(pair_sub, int16_t, a - b)
ON_LANES(pair_min, int16_t, a < b ? a : b)
ON_LANES(pair_max, int16_t, a > b ? a : b)
ON_LANES(pair_flip, int16_t, b < 0 ? -a : a)
ON_LANES(pair_equal, int16_t, -(a == b))
#define middle_bytes(a) ((a) >> 8 & 0xFFFF)
#define bytes_negative(a) (((a) >> 7 & 0x01010101U) * 255)
#define pair_of(a, odd) ((a) >> 8 * (odd)&0x00FF00FFU)
#define pair_abs(a) pair_flip(a, a)
#define pair_neg(a) pair_sub(0, a)
#define pair_floored_sum(a, b) pair_max(pair_add(a, b), 0)
#define pair_add_where_equal(a, extra, x, y) pair_add(a, pair_equal(x, y) & (extra))

#include "../../../cuda/kernels.cu" /* NOLINT(bugprone-suspicious-include) */

#define BUFFERS_4 given->buffers[0], given->buffers[1], given->buffers[2], given->buffers[3]
#define BUFFERS_5 BUFFERS_4, given->buffers[4]
#define BUFFERS_7 BUFFERS_5, given->buffers[5], given->buffers[6]

#define DEFINE_CALL(name, params_type, count)                                                      \
  static void call_##name(void *arguments) {                                                       \
    const kernel_arguments *given = arguments;                                                     \
    name(BUFFERS_##count, *(const params_type *)given->params);                                    \
  }
GFI_DEVICE_KERNELS(DEFINE_CALL)

#define ENTRY(name, params_type, count) {#name, call_##name, count, sizeof(params_type)},
const kernel_entry kernel_entries[] = {GFI_DEVICE_KERNELS(ENTRY){0}};
