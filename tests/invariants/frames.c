/* The invariants of modes with frames.
 *
 * Some hold for every frame. Others are broken now and then by any correct decoder: a short code
 * has undetected errors, and any frame in noise may fail. When one of those is broken, the trial is
 * repeated with other noise, and it is a finding only if it recurs. */
#include "trial.h"

#include <math.h>
#include <string.h>

/* A trial must decode if the ideal one does at this much less SNR: float input, the channel known,
 * and no damage, or NaNs in place of a gap. Hard decisions cost up to 3 dB more. */
static const double ALLOWANCE_DB = 2, HARD_DECISION_DB = 3;

/* A short frame, or an unscrambled payload that is not random, favours a few points of a
 * constellation, so its power does not tell the gain. A blind estimate must then resolve the
 * points, which takes more SNR. */
static const double UNEVEN_DB_PER_BIT = 2;
enum { MIN_EVEN_SYMBOLS = 100 };

/* From this far above both the threshold and 0 dB, a trial without a gap must decode in any case.
 */
static const double CLEAN_DB = 25;

/* Shorter frames cannot be expected to correct damage. */
enum { MIN_DAMAGED_SYMBOLS = 250, MIN_DAMAGED_ITERATIONS = 10 };

/* With so few checks, iterative decoding is far from maximum likelihood: noise often passes them,
 * and further iterations may drift to another codeword. A few symbols do not show the gain of a
 * QAM. */
enum { MIN_PARITY_BITS = 100, MIN_STABLE_BITS = 320, MIN_BLIND_SYMBOLS = 16 };

/* Frames this long, with an outer code, have at least a 24-bit check. */
enum { STRONG_CHECK_BITS = 3825 };

/* Where no signal was sent, the input must correlate so well with the decoded frame's signal.
 * Constant bits are a word like any other, which may lie within a code's reach: more than the third
 * that a turbo code's systematic bits would give alone. */
static const double MIN_CORRELATION = 0.9, MIN_CONSTANT_BITS_CORRELATION = 0.35;

static bool is_good(const outcome *result) { return result->frame.ok && result->right; }

static double threshold_db(const trial *plan) {
  if (holds_symbols(plan->format))
    return gfec_mode_threshold_db(plan->mode);
  const double rate = (double)gfec_mode_size(plan->mode, GFEC_PAYLOAD_BITS) /
                      (double)gfec_mode_size(plan->mode, GFEC_CODED_BITS);
  return 10 * log10(exp2(2 * rate) - 1) + 2 + (holds_hard_bits(plan->format) ? 2 : 0);
}

/* A trial with its transmission and its outcome. */
typedef struct attempt {
  trial plan;
  transmission sent;
  outcome got;
} attempt;

static attempt attempt_run(trial plan) {
  attempt run = {.plan = plan};
  transmit(&run.sent, &plan);
  receive(&run.got, &plan, &run.sent, 1);
  return run;
}

static void attempt_free(attempt *run) {
  outcome_free(&run->got);
  transmission_free(&run->sent);
}

static bool decodes(trial plan) {
  attempt run = attempt_run(plan);
  const bool good = is_good(&run.got);
  attempt_free(&run);
  return good;
}

typedef bool violation(const attempt *run);

static bool recurs(violation *is_violated, const attempt *first) {
  size_t recurrences = 0;
  trial plan = first->plan;
  for (size_t i = 0; i < REPEATS && recurrences <= MAX_RECURRENCES; i++) {
    plan.seed++;
    attempt run = attempt_run(plan);
    recurrences += is_violated(&run);
    attempt_free(&run);
  }
  return recurrences > MAX_RECURRENCES;
}

/* ---- `ok` implies the right payload ---- */

/* No decoder can tell that a codeword is wrong if the input is closer to it than to the one sent.
 * Where no signal is left, the input must itself be nearly that codeword. */
static bool input_supports_payload(const attempt *run) {
  float *sent = clean_values(&run->plan, &run->sent, run->sent.payload);
  float *decoded = clean_values(&run->plan, &run->sent, run->got.frame.payload);
  double advantage = 0, product = 0, input_energy = 0, decoded_energy = 0;
  for (size_t i = 0; i < run->sent.value_count; i++) {
    const double y = run->sent.received[i], x = decoded[i];
    if (y != 0)
      advantage += (y - sent[i]) * (y - sent[i]) - (y - x) * (y - x);
    product += x * y;
    input_energy += y * y;
    decoded_energy += x * x;
  }
  free(sent);
  free(decoded);
  const bool has_constant_bits = run->plan.damage == CONSTANT && !holds_symbols(run->plan.format);
  const double min = has_constant_bits ? MIN_CONSTANT_BITS_CORRELATION : MIN_CORRELATION;
  return run->plan.damage >= SILENCE ? product > min * sqrt(input_energy * decoded_energy)
                                     : advantage > 0;
}

static bool is_falsely_ok(const attempt *run) {
  return run->got.frame.ok && (!run->got.right || run->plan.damage >= SILENCE) &&
         !input_supports_payload(run);
}

static bool has_uncoded_level(trial plan) {
  const size_t levels = gfec_mode_size(plan.mode, GFEC_LEVELS);
  if (!levels)
    return false;
  plan.damage = UNDAMAGED;
  attempt run = attempt_run(plan);
  const gfec_frame *frame = &run.got.frame;
  const bool found = (levels > GFEC_MAX_LEVELS
                          ? frame->more_level_check
                          : frame->level_check)[(levels - 1) % GFEC_MAX_LEVELS] == GFEC_CHECK_NONE;
  attempt_free(&run);
  return found;
}

/* Wi-Fi's convolutional code has no check of its payload. It corrects an impulse only where the
 * other LLRs are as strong. */
static bool is_convolutional(const trial *plan) { return gfec_mode_value(plan->mode, "encoders"); }

static const char *check_ok(const attempt *run) {
  if (!is_falsely_ok(run))
    return NULL;
  if (run->got.frame.outer == GFEC_CHECK_NONE &&
      (run->plan.damage == IMPULSE || run->plan.damage == NOISE_ONLY) &&
      gfec_mode_size(run->plan.mode, GFEC_CODED_BITS) <
          gfec_mode_size(run->plan.mode, GFEC_PAYLOAD_BITS) + MIN_PARITY_BITS)
    return NULL;
  const bool is_uncoded = has_uncoded_level(run->plan);
  /* No check covers an uncoded bit, and a few zeros among integers may be true values. */
  if (run->plan.damage < DROPOUT &&
      (is_convolutional(&run->plan) || (is_uncoded && !holds_floats(run->plan.format))))
    return NULL;
  /* Nor do hard bits have an erasure: a run of zeros is a true path of a convolutional code. */
  if (run->plan.damage == DROPOUT && holds_hard_bits(run->plan.format) &&
      is_convolutional(&run->plan))
    return NULL;
  const bool is_strong = run->got.frame.outer != GFEC_CHECK_NONE && !is_uncoded &&
                         gfec_mode_size(run->plan.mode, GFEC_PAYLOAD_BITS) >= STRONG_CHECK_BITS;
  if (!is_strong && !recurs(is_falsely_ok, run))
    return NULL;
  return run->plan.damage >= SILENCE ? "ok without a signal" : "ok with a wrong payload";
}

/* ---- What can be decoded is decoded ---- */

static bool is_clean(const trial *plan) {
  return plan->snr_db >= fmax(threshold_db(plan), 0) + CLEAN_DB;
}

static bool is_lost_needlessly(const attempt *run) {
  trial ideal = run->plan;
  if (is_good(&run->got) || (is_clean(&ideal) && ideal.damage != GAP))
    return !is_good(&run->got);
  if (is_clean(&ideal))
    ideal.payload = RANDOM_BITS;
  ideal.snr_db -= ALLOWANCE_DB + (holds_hard_bits(ideal.format) ? HARD_DECISION_DB : 0);
  const double label_bits = (double)gfec_mode_size(ideal.mode, GFEC_SENT_BITS) /
                            (double)gfec_mode_size(ideal.mode, GFEC_SYMBOLS);
  if (holds_symbols(ideal.format) && ideal.known == BLIND &&
      (ideal.payload != RANDOM_BITS || gfec_mode_size(ideal.mode, GFEC_SYMBOLS) < MIN_EVEN_SYMBOLS))
    ideal.snr_db -= UNEVEN_DB_PER_BIT * fmax(label_bits - 2, 0);
  ideal.format = holds_symbols(ideal.format)   ? GFEC_CF32
                 : in_sent_order(ideal.format) ? GFEC_SENT_LLR32
                                               : GFEC_LLR32;
  ideal.scale = 1;
  ideal.marks_gap = ideal.damage == GAP;
  ideal.damage = ideal.marks_gap ? GAP : UNDAMAGED;
  ideal.known = TOLD;
  return decodes(ideal);
}

static const char *check_decodes(const attempt *run) {
  const trial *plan = &run->plan;
  const bool is_damaged = plan->damage != UNDAMAGED;
  if (plan->damage >= DROPOUT ||
      (is_damaged && (gfec_mode_size(plan->mode, GFEC_SYMBOLS) < MIN_DAMAGED_SYMBOLS ||
                      plan->options.iterations < MIN_DAMAGED_ITERATIONS)))
    return NULL;
  if (holds_symbols(plan->format) && plan->known == BLIND &&
      gfec_mode_size(plan->mode, GFEC_SYMBOLS) < MIN_BLIND_SYMBOLS)
    return NULL;
  if (is_damaged && is_convolutional(plan) && !is_clean(plan))
    return NULL;
  if (!is_lost_needlessly(run) || (is_damaged && has_uncoded_level(*plan)))
    return NULL;
  if (!is_damaged && is_clean(plan))
    return "a clean frame is lost";
  return recurs(is_lost_needlessly, run) ? "frames that can be decoded are lost" : NULL;
}

/* ---- More iterations lose no frame ---- */

/* An outer code also rescues frames that never converge, whose last errors come and go with each
 * iteration. Such a frame may later be just beyond the outer code, but must not fall apart. It
 * counts as converged if the outer code ended the iterations; in a multilevel frame, the
 * corrections may be those of other levels. */
static bool is_kept(const attempt *run, trial longer) {
  attempt later = attempt_run(longer);
  const uint8_t *payload = later.got.frame.payload;
  size_t errors = 0;
  for (size_t i = 0; i < later.sent.payload_bytes; i++)
    errors += (size_t)__builtin_popcount(payload[i] ^ later.sent.payload[i]);
  const gfec_frame *first = &run->got.frame;
  const bool needed_outer_code = !first->converged || !gfec_mode_size(longer.mode, GFEC_LEVELS);
  const bool kept = is_good(&later.got) || (needed_outer_code && !later.got.frame.ok &&
                                            errors < 2 * (size_t)first->outer_corrected);
  attempt_free(&later);
  return kept;
}

static bool is_lost_later(const attempt *run) {
  if (!is_good(&run->got))
    return false;
  trial longer = run->plan;
  longer.options.iterations *= 2;
  if (!is_kept(run, longer))
    return true;
  longer.options.no_early_stop = true;
  return !run->plan.options.no_early_stop && !is_kept(run, longer);
}

/* In hard bits, a dropout is a burst of errors. If it spares the information bits, an outer code
 * passes them at first, although the frame may be nearer to another codeword. A second multilevel
 * pass starts from the LLRs of a decode that failed, which change at random with each iteration. */
static const char *check_more_iterations(const attempt *run) {
  const bool is_short = gfec_mode_size(run->plan.mode, GFEC_PAYLOAD_BITS) < MIN_STABLE_BITS;
  const bool has_burst = run->plan.damage == DROPOUT && holds_hard_bits(run->plan.format);
  const bool took_second_pass = gfec_mode_size(run->plan.mode, GFEC_LEVELS) &&
                                run->got.frame.iterations > run->plan.options.iterations;
  if (has_burst || run->plan.damage >= SILENCE || !is_lost_later(run) ||
      (is_short && run->plan.damage == IMPULSE) ||
      ((is_short || took_second_pass) && !recurs(is_lost_later, run)))
    return NULL;
  return "twice the iterations, with or without early stop, lose the frame";
}

/* ---- Results make sense ---- */

static const char *check_results(const attempt *run) {
  const gfec_frame *frame = &run->got.frame;
  const size_t spare_bits = -gfec_mode_size(run->plan.mode, GFEC_PAYLOAD_BITS) % 8;
  if (((const uint8_t *)frame->payload)[frame->payload_bytes - 1] & ((1 << spare_bits) - 1))
    return "the payload's spare bits are not zero";
  if (frame->ok && frame->outer == GFEC_CHECK_FAILED)
    return "ok although the outer check failed";
  if (isnan(frame->used_gain) || isnan(frame->used_snr))
    return "the gain or the SNR is NaN";
  return NULL;
}

/* Without errors in the input, every check can only confirm a bit. */
static const char *check_soft_output(const attempt *run) {
  const gfec_frame *frame = &run->got.frame;
  if (!frame->soft_output || frame->format != GFEC_LLR8 || run->plan.damage != UNDAMAGED ||
      run->plan.snr_db < 16 || !is_good(&run->got))
    return NULL;
  const int8_t *input = frame->input;
  for (size_t i = 0; i < frame->input_bytes; i++)
    if (input[i] * frame->soft_output[i] < (run->plan.options.extrinsic ? 0 : 1))
      return "soft output contradicts a clean input";
  return NULL;
}

/* ---- Results depend neither on the back end nor on the other frames of a call ---- */

static bool same_results(const gfec_frame *a, const gfec_frame *b) {
  return a->ok == b->ok && a->converged == b->converged && a->iterations == b->iterations &&
         a->corrected == b->corrected && a->outer == b->outer &&
         a->outer_corrected == b->outer_corrected &&
         !memcmp(a->level_check, b->level_check, sizeof a->level_check) &&
         !memcmp(a->more_level_check, b->more_level_check, sizeof a->more_level_check) &&
         !memcmp(a->payload, b->payload, a->payload_bytes) &&
         (!a->soft_output || !memcmp(a->soft_output, b->soft_output, a->soft_output_bytes));
}

static const char *check_grouping(const attempt *run, gfec_noise *random) {
  enum { MAX_FRAMES = 70 };
  const size_t wanted = gfec_mode_batch(run->plan.mode, NULL) + 2;
  const size_t count = 2 + random_below(random, (wanted < MAX_FRAMES ? wanted : MAX_FRAMES) - 1);
  const size_t own = random_below(random, count);
  transmission *sent = allocate(count * sizeof *sent);
  outcome *got = allocate(count * sizeof *got);
  for (size_t i = 0; i < count; i++) {
    trial other = run->plan;
    if (i != own) {
      other.seed = gfec_noise_word(random);
      other.snr_db = threshold_db(&other) + random_between(random, -2, 6);
      other.damage = (damage_kind)random_below(random, DAMAGE_KINDS);
    }
    transmit(&sent[i], &other);
  }
  receive(got, &run->plan, sent, count);
  const bool same = same_results(&got[own].frame, &run->got.frame);
  for (size_t i = 0; i < count; i++) {
    outcome_free(&got[i]);
    transmission_free(&sent[i]);
  }
  free(got);
  free(sent);
  return same ? NULL : "the result changes among other frames";
}

/* Demappers may differ by one LLR step, so only integer LLRs and bits are compared. */
static const char *check_backend(const attempt *run, const char *backend) {
  trial plan = run->plan;
  plan.options.backend = backend;
  if (gfec_encoder_create(&plan.encoder, plan.mode, &plan.options, NULL))
    return "a back end has no encoder";
  transmission sent;
  transmit(&sent, &plan);
  gfec_encoder_destroy(plan.encoder);
  const bool is_exact =
      holds_hard_bits(plan.format) || plan.format == GFEC_LLR8 || plan.format == GFEC_SENT_LLR8;
  const char *finding = NULL;
  if (is_exact) {
    outcome got;
    receive(&got, &plan, &sent, 1);
    if (memcmp(sent.frame.input, run->sent.frame.input, sent.frame.input_bytes) != 0)
      finding = "back ends encode differently";
    else if (!same_results(&got.frame, &run->got.frame))
      finding = "back ends decode differently";
    outcome_free(&got);
  }
  transmission_free(&sent);
  return finding;
}

/* ---- Drawing a trial ---- */

static trial draw_trial(const gfec_mode *mode, const backend_list *backends, gfec_noise *random) {
  static const gfec_format formats[] = {
      GFEC_CF32, GFEC_CF32, GFEC_CF32,  GFEC_CI16,      GFEC_CI8,        GFEC_CU8,        GFEC_BITS,
      GFEC_LLR8, GFEC_LLR8, GFEC_LLR32, GFEC_SENT_LLR8, GFEC_SENT_LLR32, GFEC_SENT_PACKED};
  static const double margins_db[] = {-2, -0.5, 0, 1, 2.5, 4, 7, 12, 30, INFINITY, INFINITY};
  static const uint32_t iterations[] = {25, 25, 25, 5, 10, 50};
  trial plan = {.mode = mode, .options = {.size = sizeof(gfec_options)}};
  plan.payload =
      one_in(random, 3) ? RANDOM_BITS : (payload_kind)random_below(random, PAYLOAD_KINDS);
  plan.format = PICK(random, formats);
  /* Eight bits are too few for the densest constellations. */
  if ((plan.format == GFEC_CI8 || plan.format == GFEC_CU8) &&
      gfec_mode_size(mode, GFEC_SENT_BITS) >= 10 * gfec_mode_size(mode, GFEC_SYMBOLS))
    plan.format = GFEC_CI16;
  plan.snr_db = threshold_db(&plan) + PICK(random, margins_db);
  plan.snr_db += random_between(random, 0, 0.5);
  plan.scale = one_in(random, 2) ? 1 : pow(10, random_between(random, -2, 2));
  plan.damage = one_in(random, 3) ? UNDAMAGED : (damage_kind)random_below(random, DAMAGE_KINDS);
  plan.known = one_in(random, 2) ? BLIND : one_in(random, 3) ? TOLD_EACH_SYMBOL : TOLD;
  plan.options.iterations = PICK(random, iterations);
  plan.options.rule = one_in(random, 4) ? GFEC_RULE_FAST : GFEC_RULE_BEST;
  plan.options.no_early_stop = one_in(random, 6);
  plan.wants_soft_output = one_in(random, 4);
  plan.options.extrinsic = one_in(random, 2);
  plan.misalignment = one_in(random, 4) ? random_below(random, 8) : 0;
  plan.seed = gfec_noise_word(random);
  /* Mostly the fastest back end, which users get. */
  const char *any = backends->names[random_below(random, backends->count)];
  plan.options.backend = one_in(random, 4) ? any : NULL;
  return plan;
}

static size_t report(const char *finding, const trial *plan, const char *other_backend) {
  if (!finding)
    return 0;
  const char *backend = "";
  gfec_backend_select(plan->options.backend, &backend, NULL);
  printf("FINDING %s: %s (", gfec_mode_name(plan->mode), finding);
  print_trial(plan);
  printf(", %s%s%s)\n", backend, other_backend ? " against " : "",
         other_backend ? other_backend : "");
  return 1;
}

static size_t check_attempt(const attempt *run, const backend_list *backends, gfec_noise *random) {
  const trial *plan = &run->plan;
  if (run->got.error.status)
    return report(run->got.error.message, plan, NULL);
  size_t findings = report(check_ok(run), plan, NULL);
  findings += report(check_decodes(run), plan, NULL);
  findings += report(check_more_iterations(run), plan, NULL);
  findings += report(check_results(run), plan, NULL);
  findings += report(check_soft_output(run), plan, NULL);
  if (one_in(random, 4))
    findings += report(check_grouping(run, random), plan, NULL);
  for (size_t i = 0; i < backends->count; i++)
    findings += report(check_backend(run, backends->names[i]), plan, backends->names[i]);
  return findings;
}

size_t check_frames(const gfec_mode *mode, uint64_t seed, const backend_list *backends) {
  gfec_noise random;
  gfec_noise_seed(&random, seed, 0);
  trial plan = draw_trial(mode, backends, &random);
  gfec_error error;
  if (gfec_encoder_create(&plan.encoder, mode, &plan.options, &error))
    return report(error.message, &plan, NULL);
  attempt run = attempt_run(plan);
  if (run.got.error.status == GFEC_ERROR_UNSUPPORTED && plan.wants_soft_output) {
    attempt_free(&run);
    plan.wants_soft_output = false;
    run = attempt_run(plan);
  }
  const size_t findings = check_attempt(&run, backends, &random);
  attempt_free(&run);
  gfec_encoder_destroy(plan.encoder);
  return findings;
}
