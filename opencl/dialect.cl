/* The words that core/device/program is written in, as OpenCL C 1.2. cuda/dialect.h explains them. */
#pragma OPENCL FP_CONTRACT OFF
#define KERNEL __kernel void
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
#define HIGH_PRODUCT mul_hi
#define MIN min
#define MAX max
#define NO_UNROLL _Pragma("unroll 1")
#ifdef FOR_CPU /* where unrolling only slows the compiler, and Oclgrind fails on forced inlining */
#define DEVICE static inline
#define UNROLL
#define UNROLL_BY_4
#define UNROLLED(degree) (degree)
#else
#define DEVICE static inline __attribute__((always_inline))
#define UNROLL _Pragma("unroll")
#define UNROLL_BY_4 _Pragma("unroll 4")
#define UNROLLED(degree) GFI_DEVICE_MAX_DEGREE /* clang unrolls before it inlines */
#endif

/* The program is compiled each time that it is opened, so a kernel has one body, for its largest
 * degree, and skips the edges that a layer lacks. */
#define BODY_FOR_EACH_DEGREE false

typedef uint4 quad;
#define QUAD (uint4)
#define READ_ONLY(address) (*(address))

#define ON_LANES(name, type, expression)                                                           \
  DEVICE unsigned name(unsigned left, unsigned right) {                                            \
    const type a = as_##type(left), b = as_##type(right);                                          \
    return as_uint(expression);                                                                    \
  }
ON_LANES(bytes_add_saturating, char4, add_sat(a, b))
ON_LANES(bytes_sub_saturating, char4, sub_sat(a, b))
ON_LANES(bytes_distance, uchar4, abs_diff(a, b))

DEVICE unsigned bytes_negative(unsigned a) { return (a >> 7 & 0x01010101U) * 255; }
DEVICE unsigned middle_bytes(unsigned a) { return a >> 8 & 0xFFFF; }
DEVICE unsigned rotate_right(unsigned a, unsigned bits) { return rotate(a, (32 - bits) & 31); }
DEVICE unsigned rotate_left(unsigned a, unsigned bits) { return rotate(a, bits & 31); }

/* A pair is a short2: halves are optional in OpenCL, and so are their subnormals. */
ON_LANES(pair_sub, short2, a - b)
ON_LANES(pair_min, short2, min(a, b))
ON_LANES(pair_max, short2, max(a, b))
ON_LANES(pair_floored_sum, short2, max(a + b, (short2)0))
ON_LANES(pair_flip, short2, (a ^ b >> (short2)15) - (b >> (short2)15))

DEVICE unsigned pair_of(unsigned a, unsigned odd) { return a >> 8 * odd & 0x00FF00FFU; }
DEVICE unsigned pair_neg(unsigned a) { return pair_sub(0, a); }
DEVICE unsigned pair_abs(unsigned a) { return pair_max(a, pair_neg(a)); }
DEVICE unsigned pair_add_where_equal(unsigned a, unsigned extra, unsigned x, unsigned y) {
  return as_uint(as_short2(a) + (as_short2(extra) & (as_short2(x) == as_short2(y))));
}
