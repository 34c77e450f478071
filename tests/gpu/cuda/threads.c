#include "threads.h"

#include <string.h>
#include <ucontext.h>

enum { STACK_BYTES = 32 << 10, GUARD_BYTES = 4096, POISON = 0xA5 };

coordinates threadIdx, blockIdx, blockDim;
unsigned local_memory[(MAX_SHARED_BYTES + GUARD_BYTES) / sizeof(unsigned)];

static struct {
  void (*kernel)(void *arguments);
  void *arguments;
  ucontext_t scheduler, threads[MAX_BLOCK_THREADS];
  unsigned ended;
  _Alignas(16) char stacks[MAX_BLOCK_THREADS][STACK_BYTES];
} block;

void wait_at_barrier(void) { swapcontext(&block.threads[threadIdx.x], &block.scheduler); }

static void run_thread(void) {
  block.kernel(block.arguments);
  block.ended++;
}

static void create_thread(unsigned index) {
  ucontext_t *thread = &block.threads[index];
  getcontext(thread);
  thread->uc_stack = (stack_t){.ss_sp = block.stacks[index], .ss_size = STACK_BYTES};
  thread->uc_link = &block.scheduler;
  makecontext(thread, run_thread, 0);
}

/* Each thread runs alone up to its next barrier, and the order reverses now and then. A read that
 * lacks a barrier therefore sees a value from too early or too late. */
static bool run_block(void) {
  for (unsigned i = 0; i < blockDim.x; i++)
    create_thread(i);
  block.ended = 0;
  for (unsigned turn = blockIdx.x; !block.ended; turn++)
    for (unsigned i = 0; i < blockDim.x; i++) {
      threadIdx.x = turn % 3 ? i : blockDim.x - 1 - i;
      swapcontext(&block.scheduler, &block.threads[threadIdx.x]);
    }
  return block.ended == blockDim.x;
}

bool run_grid(void (*kernel)(void *arguments), void *arguments, unsigned blocks, unsigned threads,
              size_t shared_bytes) {
  block.kernel = kernel;
  block.arguments = arguments;
  blockDim.x = threads;
  for (blockIdx.x = blocks; blockIdx.x--;) {
    const unsigned char *shared = memset(local_memory, POISON, shared_bytes + GUARD_BYTES);
    if (!run_block())
      return false;
    for (size_t i = 0; i < GUARD_BYTES; i++)
      if (shared[shared_bytes + i] != POISON)
        return false;
  }
  return true;
}
