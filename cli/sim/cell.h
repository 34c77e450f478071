/* A simulated 5G cell: a seeded scheduler with HARQ, its users' payloads, and their AWGN channels.
 * For each slot: cell_schedule, encode, cell_transmit, decode, cell_acknowledge. */
#ifndef CLI_SIM_CELL_H
#define CLI_SIM_CELL_H

#include "sim/cell_keys.h"

#include <gigafec/channel.h>
#include <gigafec/nr.h>
#include <stdbool.h>

enum { CELL_MAX_PRBS = 275, CELL_MAX_LAYERS = 4, CELL_MAX_USERS = 64, CELL_MCS_COUNT = 28 };

/* A user has one HARQ process. */
typedef struct cell_user {
  gfec_nr_grant grant;
  gfec_nr_job job; /* reads its symbols from the cell */
  uint8_t *payload;
  uint8_t *sent; /* the grant's packed bits, for the caller to encode into */
  size_t sent_capacity;
  unsigned transmissions; /* of the present block, so far; 0 if the user has none */
  unsigned mcs, first_prbs;
  bool silent; /* missed the grant, so only noise arrives */
} cell_user;

typedef struct cell_counts {
  uint64_t slots, grants, retransmissions, noise_only;
  uint64_t delivered_bits, lost; /* a block is lost after four transmissions */
  uint64_t wrong;                /* payloads that passed and are not what was sent */
} cell_counts;

typedef struct cell {
  unsigned prbs, layers, user_count;
  gfec_noise noise;
  double threshold_db[CELL_MCS_COUNT];
  cell_user users[CELL_MAX_USERS];
  cell_user *scheduled[CELL_MAX_USERS]; /* in the present slot */
  size_t scheduled_count;
  float *symbols, *snrs; /* of the whole slot */
  cell_counts counts;
} cell;

/* `self` starts zeroed, and must be closed whatever this returns. */
int cell_open(cell *self, const cell_keys *keys, uint64_t seed);
void cell_close(cell *self);

void cell_schedule(cell *self);

/* Maps each scheduled user's sent bits, adds noise, and points its job at the symbols. */
void cell_transmit(cell *self);

/* Checks the jobs' payloads, and keeps the blocks that must be sent again. */
void cell_acknowledge(cell *self);

#endif
