/* One thread serves a 5G cell of 273 PRBs. Every grant is new, and one workspace codes them all.
 * The channel here gives int8 LLRs, as a server's own demapper would. `gigafec bench nr-cell` is
 * the same with symbols, the standard's MCS table and more options. */
#define _POSIX_C_SOURCE 200809L /* NOLINT(bugprone-reserved-identifier): for clock_gettime */
#include "radio.h"

#include <gigafec/channel.h>
#include <gigafec/nr.h>
#include <string.h>
#include <time.h>

enum { SLOTS = 100, SLOT_US = 500, USERS = 16, PRBS = 273, SYMBOLS_PER_PRB = 144 };
enum { MAX_BITS = PRBS * SYMBOLS_PER_PRB * 8, HARQ_BYTES = 1 << 20 };

/* A user with one HARQ process. All lengths are capacities, so its buffers serve every grant. */
typedef struct user {
  gfec_nr_grant grant;
  gfec_nr_job job;
  int transmissions; /* of its present block; 0 if it has none */
  int silent;        /* it missed the grant, so only noise arrives */
  double snr;
  uint8_t payload[MAX_BITS / 8], decoded[MAX_BITS / 8], sent[MAX_BITS / 8], harq[HARQ_BYTES];
  int8_t llrs[MAX_BITS];
} user;

static user users[USERS];
static gfec_noise noise;

static uint32_t below(uint32_t end) { return (uint32_t)(gfec_noise_word(&noise) % end); }

static void grant_new_block(user *u, uint32_t prbs) {
  const uint32_t mcs = below(28), qm = 2 + mcs / 7 * 2;
  const double rate = 0.12 + 0.028 * mcs;
  const uint32_t bits = prbs * SYMBOLS_PER_PRB * qm, size = 8 * (uint32_t)(bits * rate / 8);
  u->grant = (gfec_nr_grant){.size = sizeof u->grant,
                             .payload_bits = size,
                             .base_graph = gfec_nr_base_graph(size, rate),
                             .sent_bits = bits,
                             .qm = qm,
                             .scrambled = 1,
                             .c_init = below(65536) << 15};
  while (!gfec_nr_harq_bytes(&u->grant)) /* a size must split into equal code blocks */
    u->grant.payload_bits += 8;
  gfec_noise_bits(&noise, u->payload, u->grant.payload_bits);
  u->snr = (exp2(2 * rate) - 1) * (2 + 100.0 / size);
  u->silent = below(50) == 0;
}

static void grant_retransmission(user *u, uint32_t prbs) {
  static const uint32_t versions[] = {0, 2, 3, 1};
  u->grant.rv = versions[u->transmissions];
  u->grant.qm = 2 + 2 * below(4);
  u->grant.sent_bits = prbs * SYMBOLS_PER_PRB * u->grant.qm;
}

/* One new block in ten meets a fade. */
static void receive(user *u) {
  static float samples[MAX_BITS];
  const double snr = !u->transmissions && below(10) == 0 ? u->snr / 3 : u->snr;
  gfec_noise_fill(&noise, samples, u->grant.sent_bits / 2, 2 / snr);
  for (size_t i = 0; i < u->grant.sent_bits; i++) {
    const int level = u->silent ? 0 : u->sent[i / 8] >> (7 - i % 8) & 1 ? -1 : 1;
    const double llr = 2 * snr * ((float)level + samples[i]);
    u->llrs[i] = (int8_t)(llr > 15 ? 120 : llr < -15 ? -120 : 8 * llr);
  }
  u->job = (gfec_nr_job){.size = sizeof u->job,
                         .grant = &u->grant,
                         .llrs = u->llrs,
                         .llr_scale = 1.0F / 8,
                         .harq = u->harq,
                         .harq_capacity = sizeof u->harq,
                         .payload = u->decoded,
                         .payload_capacity = sizeof u->decoded,
                         .new_data = !u->transmissions};
}

static double now_us(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return 1e6 * (double)now.tv_sec + 1e-3 * (double)now.tv_nsec;
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Returns the mean. */
static double print_latencies(const char *direction, double *us) {
  double sum = 0;
  int missed = 0;
  for (int slot = 0; slot < SLOTS; slot++) {
    sum += us[slot];
    missed += us[slot] > SLOT_US;
  }
  qsort(us, SLOTS, sizeof *us, ascending);
  printf("%-8s median %.0f us, 90 %% %.0f, 99 %% %.0f; %d missed deadlines\n", direction,
         us[SLOTS / 2], us[SLOTS * 90 / 100 - 1], us[SLOTS * 99 / 100 - 1], missed);
  return sum / SLOTS;
}

int main(void) {
  gfec_nr *nr;
  CHECK(gfec_nr_create(&nr, NULL, &error));
  gfec_noise_seed(&noise, 1, 0);
  const gfec_nr_limits limits = {.size = sizeof limits, .iterations = 10};
  double downlink_us[SLOTS], uplink_us[SLOTS];
  int passed = 0, combined = 0, wrong = 0;
  for (int slot = 0; slot < SLOTS; slot++) {
    const uint32_t count = 1 + below(USERS);
    user *const end = users + count;
    for (user *u = users; u < end; u++)
      (u->transmissions ? grant_retransmission : grant_new_block)(u, PRBS / count);

    double start = now_us();
    for (user *u = users; u < end; u++)
      CHECK(gfec_nr_encode(nr, &u->grant, u->payload, sizeof u->payload, u->sent, sizeof u->sent,
                           &error));
    downlink_us[slot] = now_us() - start;

    gfec_nr_job *jobs[USERS];
    for (user *u = users; u < end; u++) {
      receive(u);
      jobs[u - users] = &u->job;
    }
    start = now_us();
    CHECK(gfec_nr_decode(nr, jobs, count, &limits, &error));
    uplink_us[slot] = now_us() - start;

    for (user *u = users; u < end; u++) {
      const int ok = u->job.outcome == GFEC_NR_PASSED;
      wrong += ok && memcmp(u->decoded, u->payload, u->grant.payload_bits / 8) != 0;
      passed += ok;
      combined += ok && u->transmissions;
      u->transmissions = ok || u->silent ? 0 : (u->transmissions + 1) % 4;
    }
  }
  gfec_nr_destroy(nr);
  printf("%d blocks passed, %d of them after retransmissions; %d wrong\n", passed, combined, wrong);
  const double uplink_mean = print_latencies("uplink", uplink_us);
  printf("%.2f cells a core\n", SLOT_US / (uplink_mean + print_latencies("downlink", downlink_us)));
  return wrong || !combined;
}
