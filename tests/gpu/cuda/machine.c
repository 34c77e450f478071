#include "machine.h"

#include "device/program/abi.h"
#include "kernels.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { WARP = 32, MAX_BLOCKS = 4096, BUFFERS = 7, FIRST_ARGUMENT = 0x160 / 4 };

u32 bank0[256];
u64 machine_instructions;

static const kernel_arguments *given;
static float halves[1 << 16];
static bool faulty;

/* ---- Counting ---- */

/* A count is 0 unless it was made in the present turn: of one thread, or of the whole block. */
typedef struct count {
  u64 turn;
  u32 runs;
} count;

static count own[MAX_BLOCKS], of_warp[MAX_BLOCK_THREADS / WARP][MAX_BLOCKS];
static u64 thread_turn, block_turn;

static void begin_turn(void) {
  static u32 begun;
  thread_turn++;
  block_turn += !begun;
  begun = (begun + 1) % blockDim.x;
}

static u32 *runs_of(count *counted, u64 turn) {
  if (counted->turn != turn)
    *counted = (count){turn, 0};
  return &counted->runs;
}

void count_block(u32 block, u32 instructions) {
  if (block >= MAX_BLOCKS)
    abort();
  u32 *most = runs_of(&of_warp[threadIdx.x / WARP][block], block_turn);
  if (++*runs_of(&own[block], thread_turn) > *most) {
    ++*most;
    machine_instructions += (u64)WARP * instructions;
  }
}

static void list_halves(void) {
  for (int bits = 0; bits < 1 << 15; bits++) {
    const int exponent = bits >> 10, fraction = bits & 1023;
    halves[bits] = exponent == 31 ? INFINITY
                   : exponent     ? ldexpf((float)(1024 + fraction), exponent - 25)
                                  : ldexpf((float)fraction, -24);
    halves[bits + (1 << 15)] = -halves[bits];
  }
}

void machine_start(const void *arguments) {
  if (!given) {
    list_halves();
    faulty = getenv("STAND_IN_FAULT") != NULL;
  }
  given = arguments;
  bank0[0] = blockDim.x;
  memcpy(bank0 + FIRST_ARGUMENT, given->buffers, BUFFERS * sizeof(void *));
  memcpy(&bank0[FIRST_ARGUMENT + 2 * BUFFERS], given->params, sizeof(gfi_ldpc_params));
  begin_turn();
}

void machine_barrier(void) {
  wait_at_barrier();
  begin_turn();
}

/* ---- Memory ---- */

static _Noreturn void stray(const char *space, u64 address) {
  fprintf(stderr, "a stray or misaligned access to %s memory at %#zx\n", space, (size_t)address);
  abort();
}

void *global_at(u64 address, size_t bytes) {
  for (size_t i = 0; i < BUFFERS; i++) {
    const u64 offset = address - (uintptr_t)given->buffers[i];
    if (offset <= given->buffer_bytes[i] - bytes && !(offset & (bytes - 1)))
      return (char *)given->buffers[i] + offset;
  }
  stray("global", address);
}

void *shared_at(u32 address, size_t bytes) {
  if (address + bytes > given->shared_bytes || address & (bytes - 1))
    stray("shared", address);
  return (char *)local_memory + address;
}

/* ---- Arithmetic ---- */

#define EACH_HALF(shift) for (unsigned(shift) = 0; (shift) < 32; (shift) += 16)

static double half_at(u32 pair, unsigned shift) { return halves[pair >> shift & 0xFFFF]; }

static u32 nearest_half(double value) {
  double units = fabs(value) * 0x1p24;
  u32 bits = 0;
  for (; units >= 2048 && bits < 0x7C00; bits += 1024)
    units /= 2;
  bits = isnan(units) || bits >= 0x7800 ? 0x7C00 : bits + (u32)(units + 0x1p52 - 0x1p52);
  return signbit(value) ? bits | 0x8000 : bits;
}

u32 half_fma(u32 a, u32 b, u32 c, int clamp) {
  u32 result = 0;
  EACH_HALF(shift) {
    const double value = half_at(a, shift) * half_at(b, shift) + half_at(c, shift);
    if (!clamp || value > 0)
      result |= nearest_half(clamp == CLAMP_BOTH && value > 1 ? 1 : value) << shift;
  }
  return result;
}

u32 half_min_or_max(u32 a, u32 b, u32 min) {
  u32 result = 0;
  EACH_HALF(shift) {
    const double x = half_at(a, shift), y = half_at(b, shift);
    result |= ((x < y || (x == y && signbit(x))) == min ? a : b) & 0xFFFFU << shift;
  }
  return result;
}

u32 half_equal(u32 a, u32 b, u32 truth) {
  return (half_at(a, 0) == half_at(b, 0) ? truth : 0) |
         (half_at(a, 16) == half_at(b, 16) ? truth << 16 : 0);
}

u32 lookup(u32 a, u32 b, u32 c, u32 table) {
  u32 result = 0;
  for (u32 i = 0; i < 8; i++)
    result |= -(table >> i & 1) & (i & 4 ? a : ~a) & (i & 2 ? b : ~b) & (i & 1 ? c : ~c);
  return result;
}

u32 permute_bytes(u32 a, u32 selectors, u32 b) {
  u32 result = 0;
  for (unsigned shift = 0; shift < 32; shift += 8, selectors >>= 4) {
    const u32 byte = ((u64)b << 32 | a) >> 8 * (selectors & 7) & 0xFF;
    result |= (selectors & 8 ? (byte >> 7) * 0xFF : byte) << shift;
  }
  return result;
}

/* The planted fault: in one byte of four, a distance of 6 is taken for 4. */
u32 byte_distances(u32 a, u32 b) {
  u32 result = 0;
  for (unsigned shift = 0; shift < 32; shift += 8)
    result |= (u32)abs((int)(a >> shift & 0xFF) - (int)(b >> shift & 0xFF)) << shift;
  return faulty && (result & 0xFF) == 6 ? result - 2 : result;
}
