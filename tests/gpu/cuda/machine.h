/* What machine code calls once scripts/gpu_sass.py has turned it into C. */
#ifndef STAND_IN_MACHINE_H
#define STAND_IN_MACHINE_H

#include "threads.h"

#include <stdint.h>
#include <stdlib.h>

typedef uint32_t u32;
typedef int32_t i32;
typedef uint64_t u64;

extern u32 bank0[]; /* the constant bank with the kernel's arguments */

/* Instructions so far, as 32 for each that a warp issues. From one barrier to the next, a warp
 * runs each basic block as often as the thread that runs it most. */
extern u64 machine_instructions;

void machine_start(const void *arguments);
void machine_barrier(void);
void count_block(u32 block, u32 instructions);

/* These abort on an access that is misaligned or outside the kernel's memory. */
void *global_at(u64 address, size_t bytes);
void *shared_at(u32 address, size_t bytes);

enum { CLAMP_LOW = 1, CLAMP_BOTH }; /* at 0, and at 0 and 1 */
u32 half_fma(u32 a, u32 b, u32 c, int clamp);
u32 half_min_or_max(u32 a, u32 b, u32 min);
u32 half_equal(u32 a, u32 b, u32 truth);
u32 lookup(u32 a, u32 b, u32 c, u32 table);
u32 permute_bytes(u32 a, u32 selectors, u32 b);
u32 byte_distances(u32 a, u32 b);

#endif
