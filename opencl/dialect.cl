/* The words that core/device/program is written in, as OpenCL C 1.2. cuda/dialect.h explains them. */
#pragma OPENCL FP_CONTRACT OFF
#define KERNEL __kernel void
#define DEVICE static inline
#define GLOBAL __global
#define LOCAL __local
#define LOCAL_MEMORY_ARGUMENT , __local unsigned *local_memory
#define LOCAL_MEMORY local_memory
#define THREAD ((unsigned)get_local_id(0))
#define GROUP ((unsigned)get_group_id(0))
#define GROUP_SIZE ((unsigned)get_local_size(0))
#define BARRIER() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#define ATOMIC_ADD atomic_add
#define ATOMIC_OR atomic_or
#define ATOMIC_XOR atomic_xor
#define POPCOUNT popcount
#define FLOAT_BITS as_uint
#define FAST_EXP exp
#define FAST_LOG log
#define UNROLL _Pragma("unroll")
#define UNROLL_BY_4 _Pragma("unroll 4")

#define ON_BYTES(name, type, expression)                                                           \
  DEVICE unsigned name(unsigned left, unsigned right) {                                            \
    const type a = as_##type(left), b = as_##type(right);                                          \
    return as_uint(expression);                                                                    \
  }
ON_BYTES(bytes_add, uchar4, a + b)
ON_BYTES(bytes_sub, uchar4, a - b)
ON_BYTES(bytes_add_saturating, char4, add_sat(a, b))
ON_BYTES(bytes_sub_saturating, char4, sub_sat(a, b))
ON_BYTES(bytes_min, uchar4, min(a, b))
ON_BYTES(bytes_max, uchar4, max(a, b))
ON_BYTES(bytes_equal, uchar4, a == b)
ON_BYTES(bytes_below, uchar4, a < b)

DEVICE unsigned bytes_abs(unsigned a) { return as_uint(abs(as_char4(a))); }
DEVICE unsigned bytes_negative(unsigned a) { return as_uint(as_char4(a) < (char4)0); }
DEVICE unsigned turn_right(unsigned a, unsigned bits) { return rotate(a, (32 - bits) & 31); }
