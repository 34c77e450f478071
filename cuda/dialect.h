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
#ifdef __CUDACC__
#define UNROLL _Pragma("unroll")
#define UNROLL_BY_4 _Pragma("unroll 4")
#else
#define UNROLL
#define UNROLL_BY_4
#endif

/* On each of four bytes. Saturation is signed; minima, maxima and `below` are unsigned. A
 * comparison gives 255 where it holds, and the magnitude of -128 is 128. */
#define bytes_add __vadd4
#define bytes_sub __vsub4
#define bytes_add_saturating __vaddss4
#define bytes_sub_saturating __vsubss4
#define bytes_min __vminu4
#define bytes_max __vmaxu4
#define bytes_equal __vcmpeq4
#define bytes_below __vcmpltu4
#define bytes_abs __vabs4
#define bytes_negative(a) __vcmplts4(a, 0)

/* The count of bits is taken modulo 32. */
DEVICE unsigned turn_right(unsigned a, unsigned bits) { return __funnelshift_r(a, a, bits); }

#endif
