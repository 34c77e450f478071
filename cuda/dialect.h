/* The words that core/device/program is written in, as CUDA. */
#ifndef GFI_CUDA_DIALECT_H
#define GFI_CUDA_DIALECT_H

#define KERNEL __global__ void
#define DEVICE static __device__ __forceinline__
#define GLOBAL
#define LOCAL

/* The work-group's local memory, whose size each launch gives. */
#define LOCAL_MEMORY_ARGUMENT
#define LOCAL_MEMORY local_memory
extern __shared__ unsigned local_memory[];

#define THREAD threadIdx.x
#define GROUP blockIdx.x
#define GROUP_SIZE blockDim.x
#define BARRIER() __syncthreads() /* orders the group's local and global accesses */
#define ATOMIC_ADD atomicAdd
#define ATOMIC_OR atomicOr
#define ATOMIC_XOR atomicXor
#define POPCOUNT __popc
#define FLOAT_BITS __float_as_uint
#define FAST_EXP __expf
#define FAST_LOG __logf
#define UNROLLED(degree) (degree) /* the bound of a loop over so many edges */
#define HIGH_PRODUCT __umulhi
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* On each of four bytes. Saturation is signed. The distance is between unsigned bytes. */
#define bytes_add_saturating __vaddss4
#define bytes_sub_saturating __vsubss4
#define bytes_distance __vabsdiffu4

/* The count of bits is taken modulo 32. */
DEVICE unsigned rotate_right(unsigned a, unsigned bits) { return __funnelshift_r(a, a, bits); }
DEVICE unsigned rotate_left(unsigned a, unsigned bits) { return __funnelshift_l(a, a, bits); }

/* The stand-in driver compiles the kernels as C, and has its own form of the rest. */
#ifdef __CUDACC__
#include <cuda_fp16.h>

#define UNROLL _Pragma("unroll")
#define UNROLL_BY_4 _Pragma("unroll 4")
#define NO_UNROLL _Pragma("unroll 1")
#define BODY_FOR_EACH_DEGREE true

/* Four words that one instruction loads. READ_ONLY loads what the kernel never writes. */
typedef uint4 quad;
#define QUAD make_uint4
#define READ_ONLY __ldg

DEVICE unsigned middle_bytes(unsigned a) { return __byte_perm(a, 0, 0x4421); }

/* 255 in each byte that has its top bit set. */
DEVICE unsigned bytes_negative(unsigned a) {
  unsigned mask;
  asm("prmt.b32 %0, %1, 0, 0xBA98;" : "=r"(mask) : "r"(a));
  return mask;
}

/* A pair is two integers within +-1023, with their signs in bits 15 and 31. One that is not
 * negative has its ordinary binary form. Here they are subnormal halves. */
DEVICE __half2 halves(unsigned a) { return *reinterpret_cast<const __half2 *>(&a); }
DEVICE unsigned pair(__half2 a) { return *reinterpret_cast<const unsigned *>(&a); }

/* Bytes 0 and 2 of a word, or bytes 1 and 3. */
DEVICE unsigned pair_of(unsigned a, unsigned odd) {
  return __byte_perm(a, 0, odd ? 0x4341 : 0x4240);
}
DEVICE unsigned pair_abs(unsigned a) { return pair(__habs2(halves(a))); }
DEVICE unsigned pair_neg(unsigned a) { return pair(__hneg2(halves(a))); }
DEVICE unsigned pair_sub(unsigned a, unsigned b) { return pair(__hsub2(halves(a), halves(b))); }

/* Negates where `signs` has a sign bit. */
DEVICE unsigned pair_flip(unsigned a, unsigned signs) { return a ^ (signs & 0x80008000U); }

DEVICE unsigned pair_add_where_equal(unsigned a, unsigned extra, unsigned x, unsigned y) {
  return pair(__hfma2(__heq2(halves(x), halves(y)), halves(extra), halves(a)));
}

/* The floored sum is max(a + b, 0). */
#if __CUDA_ARCH__ >= 800
DEVICE unsigned pair_floored_sum(unsigned a, unsigned b) {
  return pair(__hfma2_relu(halves(a), halves(0x3C003C00U), halves(b)));
}
DEVICE unsigned pair_min(unsigned a, unsigned b) { return pair(__hmin2(halves(a), halves(b))); }
DEVICE unsigned pair_max(unsigned a, unsigned b) { return pair(__hmax2(halves(a), halves(b))); }
#else
DEVICE unsigned pair_floored_sum(unsigned a, unsigned b) {
  return pair(__hadd2_sat(halves(a), halves(b)));
}
DEVICE unsigned pair_min(unsigned a, unsigned b) {
  return pair_sub(a, pair_floored_sum(a, pair_neg(b)));
}
DEVICE unsigned pair_max(unsigned a, unsigned b) {
  return pair(__hadd2(halves(b), halves(pair_floored_sum(a, pair_neg(b)))));
}
#endif
#endif

#endif
