/* cuda/kernels.cu compiled as C, over CUDA's built-in functions as its Math API describes them. */
#include "kernels.h"

#include "threads.h"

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

static unsigned __float_as_uint(float value) {
  unsigned bits;
  memcpy(&bits, &value, sizeof bits);
  return bits;
}

static int saturated(int value) { return value > 127 ? 127 : value < -128 ? -128 : value; }

#define ON_BYTES(name, type, expression)                                                           \
  static inline unsigned name(unsigned left, unsigned right) {                                     \
    unsigned result = 0;                                                                           \
    for (int shift = 0; shift < 32; shift += 8) {                                                  \
      const int a = (type)(left >> shift), b = (type)(right >> shift);                             \
      result |= ((unsigned)(expression)&0xFF) << shift;                                            \
    }                                                                                              \
    return result;                                                                                 \
  }
ON_BYTES(__vadd4, uint8_t, a + b)
ON_BYTES(__vsub4, uint8_t, a - b)
ON_BYTES(__vaddss4, int8_t, saturated(a + b))
ON_BYTES(__vsubss4, int8_t, saturated(a - b))
ON_BYTES(__vminu4, uint8_t, a < b ? a : b)
ON_BYTES(__vmaxu4, uint8_t, a > b ? a : b)
ON_BYTES(__vcmpeq4, uint8_t, -(a == b))
ON_BYTES(__vcmpltu4, uint8_t, -(a < b))
ON_BYTES(__vcmplts4, int8_t, -(a < b))
ON_BYTES(__vabsdiffs4, int8_t, a < b ? b - a : a - b)
#define __vabs4(a) __vabsdiffs4(a, 0)
/* NOLINTEND(bugprone-reserved-identifier) */

#include "../../../cuda/kernels.cu" /* NOLINT(bugprone-suspicious-include) */

#define BUFFERS_3 given->buffers[0], given->buffers[1], given->buffers[2]
#define BUFFERS_4 BUFFERS_3, given->buffers[3]
#define BUFFERS_5 BUFFERS_4, given->buffers[4]
#define BUFFERS_8 BUFFERS_5, given->buffers[5], given->buffers[6], given->buffers[7]

#define DEFINE_CALL(name, params_type, count)                                                      \
  static void call_##name(void *arguments) {                                                       \
    const kernel_arguments *given = arguments;                                                     \
    name(BUFFERS_##count, *(const params_type *)given->params);                                    \
  }
GFI_DEVICE_KERNELS(DEFINE_CALL)

#define ENTRY(name, params_type, count) {#name, call_##name, count, sizeof(params_type)},
const kernel_entry kernel_entries[] = {GFI_DEVICE_KERNELS(ENTRY){0}};
