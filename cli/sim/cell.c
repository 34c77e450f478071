#include "sim/cell.h"

#include "common/message.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Twelve subcarriers in twelve OFDM symbols; two more of a slot carry reference signals. */
enum { SYMBOLS_PER_PRB = 144, MAX_QM = 8, MAX_TRANSMISSIONS = 4 };

/* The share of new blocks that are in a fade, and of grants that the user misses. */
enum { FADED_PERCENT = 10, SILENT_PERCENT = 2 };
static const double MARGIN_DB = 0.7, FADE_DB = 3;

/* TS 38.214 Table 5.1.3.1-2. */
static const struct {
  unsigned qm;
  double r1024;
} mcs_table[CELL_MCS_COUNT] = {{2, 120}, {2, 193}, {2, 308},   {2, 449}, {2, 602}, {4, 378},
                               {4, 434}, {4, 490}, {4, 553},   {4, 616}, {4, 658}, {6, 466},
                               {6, 517}, {6, 567}, {6, 616},   {6, 666}, {6, 719}, {6, 772},
                               {6, 822}, {6, 873}, {8, 682.5}, {8, 711}, {8, 754}, {8, 797},
                               {8, 841}, {8, 885}, {8, 916.5}, {8, 948}};

/* TS 38.214 clause 5.1.3.2, but small sizes are not rounded up to those of its table. */
static uint32_t transport_block_size(double information_bits, double rate) {
  if (information_bits <= 3824) {
    const double step = exp2(fmax(3, floor(log2(information_bits)) - 6));
    return (uint32_t)fmax(24, step * floor(information_bits / step));
  }
  const double step = exp2(floor(log2(information_bits - 24)) - 5);
  const double bits = fmax(3840, step * round((information_bits - 24) / step)) + 24;
  const double blocks = rate <= 0.25 ? ceil(bits / 3816) : bits > 8448 ? ceil(bits / 8424) : 1;
  return (uint32_t)(8 * blocks * ceil(bits / (8 * blocks)) - 24);
}

static gfec_nr_grant first_grant(const cell *self, unsigned mcs, unsigned prbs) {
  const double rate = mcs_table[mcs].r1024 / 1024;
  const uint32_t sent_bits = prbs * SYMBOLS_PER_PRB * self->layers * mcs_table[mcs].qm;
  const uint32_t payload_bits = transport_block_size(sent_bits * rate, rate);
  return (gfec_nr_grant){.size = sizeof(gfec_nr_grant),
                         .payload_bits = payload_bits,
                         .base_graph = gfec_nr_base_graph(payload_bits, rate),
                         .sent_bits = sent_bits,
                         .qm = mcs_table[mcs].qm,
                         .layers = self->layers,
                         .scrambled = 1};
}

/* ---- Creation ---- */

static int find_thresholds(cell *self) {
  for (size_t mcs = 0; mcs < CELL_MCS_COUNT; mcs++) {
    char name[64];
    snprintf(name, sizeof name, "nr,a=3824,r1024=%.0f,qm=%u", mcs_table[mcs].r1024,
             mcs_table[mcs].qm);
    gfec_mode *mode;
    gfec_error error;
    if (gfec_mode_create(&mode, name, &error))
      return fail_library(&error);
    self->threshold_db[mcs] = gfec_mode_threshold_db(mode);
    gfec_mode_destroy(mode);
  }
  return STATUS_OK;
}

/* Allocates memory and touches its pages, so that no timed call has a page fault. */
static void *resident(size_t bytes) {
  void *memory = malloc(bytes);
  return memory ? memset(memory, 0xA5, bytes) : NULL;
}

int cell_open(cell *self, const cell_keys *keys, uint64_t seed) {
  self->prbs = keys->prbs;
  self->layers = keys->layers;
  self->user_count = keys->users;
  gfec_noise_seed(&self->noise, seed, 0);
  const size_t symbols = (size_t)self->prbs * SYMBOLS_PER_PRB * self->layers;
  const size_t bytes = symbols * MAX_QM / 8;
  size_t harq_bytes = 0;
  for (unsigned mcs = 0; mcs < CELL_MCS_COUNT; mcs++)
    for (unsigned prbs = 1; prbs <= self->prbs; prbs++) {
      const gfec_nr_grant grant = first_grant(self, mcs, prbs);
      const size_t needed = gfec_nr_harq_bytes(&grant);
      harq_bytes = needed > harq_bytes ? needed : harq_bytes;
    }
  self->symbols = resident(2 * symbols * sizeof(float));
  self->snrs = resident(symbols * sizeof(float));
  bool complete = self->symbols && self->snrs;
  for (cell_user *user = self->users; user < self->users + self->user_count; user++) {
    user->payload = resident(bytes);
    user->sent = resident(bytes);
    user->sent_capacity = bytes;
    user->job = (gfec_nr_job){.size = sizeof user->job,
                              .grant = &user->grant,
                              .harq = resident(harq_bytes),
                              .payload = resident(bytes),
                              .harq_capacity = harq_bytes,
                              .payload_capacity = bytes};
    complete &= user->payload && user->sent && user->job.harq && user->job.payload;
  }
  return complete ? find_thresholds(self) : fail_memory();
}

void cell_close(cell *self) {
  for (cell_user *user = self->users; user < self->users + self->user_count; user++) {
    free(user->payload);
    free(user->sent);
    free(user->job.harq);
    free(user->job.payload);
  }
  free(self->symbols);
  free(self->snrs);
}

/* ---- The scheduler ---- */

static unsigned below(cell *self, unsigned end) {
  return (unsigned)((gfec_noise_word(&self->noise) >> 32) * end >> 32);
}

/* Schedules a retransmission, with 60 to 120 % of the first transmission's PRBs and another
 * modulation. Returns the PRBs that it takes, or 0 if it has to wait. */
static unsigned schedule_again(cell *self, cell_user *user, unsigned free_prbs) {
  static const uint32_t versions[MAX_TRANSMISSIONS] = {0, 2, 3, 1};
  const unsigned wanted = (user->first_prbs * (60 + below(self, 61)) + 99) / 100;
  const unsigned prbs = wanted < free_prbs ? wanted : free_prbs;
  if (2 * prbs < wanted)
    return 0;
  const unsigned first_qm = mcs_table[user->mcs].qm;
  user->grant.qm = first_qm > 2 ? first_qm - 2 : 4;
  user->grant.sent_bits = prbs * SYMBOLS_PER_PRB * self->layers * user->grant.qm;
  user->grant.rv = versions[user->transmissions];
  user->job.new_data = 0;
  self->scheduled[self->scheduled_count++] = user;
  self->counts.retransmissions++;
  return prbs;
}

static void schedule_new(cell *self, cell_user *user, unsigned prbs) {
  user->mcs = below(self, CELL_MCS_COUNT);
  user->first_prbs = prbs;
  user->silent = below(self, 100) < SILENT_PERCENT;
  user->grant = first_grant(self, user->mcs, prbs);
  const uint32_t rnti = 1 + below(self, 65519);
  user->grant.c_init = rnti << 15 | below(self, 1008);
  user->job.new_data = 1;
  gfec_noise_bits(&self->noise, user->payload, user->grant.payload_bits);
  self->scheduled[self->scheduled_count++] = user;
  self->counts.noise_only += user->silent;
}

void cell_schedule(cell *self) {
  cell_user *const end = self->users + self->user_count;
  unsigned free_prbs = self->prbs, idle = 0;
  self->scheduled_count = 0;
  for (cell_user *user = self->users; user < end; user++)
    if (user->transmissions)
      free_prbs -= schedule_again(self, user, free_prbs);
    else
      idle++;
  /* New blocks share what is left, in unequal parts. */
  const unsigned wanted = 1 + below(self, self->user_count);
  unsigned left = wanted > self->scheduled_count ? wanted - (unsigned)self->scheduled_count : 1;
  left = left < idle ? left : idle;
  left = left < free_prbs ? left : free_prbs;
  for (cell_user *user = self->users; left; user++) {
    if (user->transmissions)
      continue;
    const unsigned spare = free_prbs - left;
    const unsigned prbs = left == 1 ? free_prbs : 1 + below(self, 2 * spare / left + 1);
    schedule_new(self, user, prbs);
    free_prbs -= prbs;
    left--;
  }
  self->counts.slots++;
  self->counts.grants += self->scheduled_count;
}

/* ---- The channel ---- */

/* TS 38.211 clause 5.1: a symbol's even bits give I and its odd bits Q. */
static void map_symbols(float *symbols, const uint8_t *bits, size_t count, unsigned qm) {
  float points[1 << MAX_QM][2];
  const double unit = sqrt(1.5 / (exp2(qm) - 1));
  for (unsigned label = 0; label < 1U << qm; label++)
    for (unsigned axis = 0; axis < 2; axis++) {
      int level = 0;
      for (unsigned depth = 0; depth < qm / 2; depth++) {
        level = (1 << depth) - level;
        level = label >> (2 * depth + 1 - axis) & 1 ? -level : level;
      }
      points[label][axis] = (float)(level * unit);
    }
  unsigned waiting = 0, held = 0;
  for (size_t i = 0; i < count; i++) {
    if (held < qm) {
      waiting = (waiting & 0xFF) << 8 | *bits++;
      held += 8;
    }
    held -= qm;
    memcpy(symbols + 2 * i, points[waiting >> held & ((1U << qm) - 1)], sizeof *points);
  }
}

void cell_transmit(cell *self) {
  size_t first = 0;
  for (size_t i = 0; i < self->scheduled_count; i++) {
    cell_user *user = self->scheduled[i];
    const size_t count = user->grant.sent_bits / user->grant.qm;
    /* Short blocks need a larger margin. */
    double esn0_db =
        self->threshold_db[user->mcs] + MARGIN_DB + 25 / sqrt(user->grant.payload_bits);
    if (!user->transmissions && below(self, 100) < FADED_PERCENT)
      esn0_db = self->threshold_db[user->mcs] - FADE_DB;
    const double snr = pow(10, esn0_db / 10);
    float *symbols = self->symbols + 2 * first;
    if (user->silent) {
      gfec_noise_fill(&self->noise, symbols, count, 1);
    } else {
      map_symbols(symbols, user->sent, count, user->grant.qm);
      gfec_noise_add(&self->noise, symbols, count, 1 / snr);
    }
    for (size_t s = 0; s < count; s++)
      self->snrs[first + s] = (float)snr;
    user->job.symbols = symbols;
    user->job.symbol_snr = self->snrs + first;
    first += count;
  }
}

void cell_acknowledge(cell *self) {
  for (size_t i = 0; i < self->scheduled_count; i++) {
    cell_user *user = self->scheduled[i];
    const bool passed = user->job.outcome == GFEC_NR_PASSED;
    const size_t bytes = user->grant.payload_bits / 8;
    if (passed && (user->silent || memcmp(user->job.payload, user->payload, bytes) != 0))
      self->counts.wrong++;
    else if (passed)
      self->counts.delivered_bits += user->grant.payload_bits;
    const bool lost = !passed && ++user->transmissions == MAX_TRANSMISSIONS;
    self->counts.lost += lost;
    if (passed || lost || user->silent)
      user->transmissions = 0;
  }
}
