/* Float LLRs of unknown scale. Their distribution depends on the modulation and the channel, so
 * nothing is assumed about it. But true LLRs state how much information they hold, and the scale
 * only matters near the threshold, where that is a little more than the payload. */
#include "modem/modem.h"

#include "kernels/measure.h"
#include "kernels/rounding.h"
#include <math.h>

enum { STRETCHES = 32, STRETCH = 48, SAMPLES = STRETCHES * STRETCH, LANES = 8, ROUNDS = 8 };

#define MAX_INFORMATION 0.96F /* for each bit: about 1 % errors */

typedef struct sample {
  size_t count, looked_at;
  float sizes[SAMPLES + LANES]; /* those that are neither 0 nor NaN, and then zeros */
} sample;

static void take_sample(sample *s, const char *floats, size_t count) {
  const size_t spacing = GFI_MAX(count / STRETCHES, STRETCH);
  s->count = s->looked_at = 0;
  for (size_t start = 0; start < count && s->looked_at < SAMPLES; start += spacing) {
    const size_t end = GFI_MIN(start + STRETCH, count);
    size_t kept = s->count;
    for (size_t i = start; i < end; i++) {
      int32_t bits;
      memcpy(&bits, floats + i * sizeof bits, sizeof bits);
      s->sizes[kept] = gfi_bits_float(bits & INT32_MAX);
      kept += s->sizes[kept] >= 0x1p-126F;
    }
    s->count = kept;
    s->looked_at += end - start;
  }
  memset(s->sizes + s->count, 0, LANES * sizeof(float));
}

/* Roughly, from the floats' bits. Infinite values take no part. */
static float geometric_mean(const sample *s) {
  int64_t sum = 0, count = 0;
  for (size_t i = 0; i < s->count; i++) {
    const int32_t bits = gfi_float_bits(s->sizes[i]), finite = bits < gfi_float_bits(INFINITY);
    sum += finite ? bits : 0;
    count += finite;
  }
  return count ? gfi_bits_float((int32_t)(sum / count)) : 1;
}

/* The entropy of a bit, within 0.015, from the square of its LLR. */
static float entropy_of(float u) { return 1 / (1 + u * (0.18F + u * (0.0095F + u * 0.0003F))); }

/* One Newton step on ln(scale) towards a mean of `target` bits. */
static float newton_step(const sample *s, float scale, float target) {
  float information[LANES] = {0}, slope[LANES] = {0};
  for (size_t at = 0; at < s->count; at += LANES)
    for (size_t i = 0; i < LANES; i++) {
      const float x =
          gfi_bits_float(GFI_MIN(gfi_float_bits(s->sizes[at + i] * scale), gfi_float_bits(64)));
      const float u = x * x, entropy = entropy_of(u);
      information[i] += 1 - entropy;
      slope[i] += entropy * entropy * u * (0.36F + u * (0.038F + u * 0.0018F));
    }
  for (size_t i = 1; i < LANES; i++) {
    information[0] += information[i];
    slope[0] += slope[i];
  }
  const float step = (target * (float)s->count - information[0]) / (slope[0] + 1e-6F);
  return GFI_MAX(GFI_MIN(step, 0.7F), -0.7F);
}

/* The mutual information of each of `used` bits, where a code that carries the payload just works.
 */
static float threshold_information(float used, size_t payload_bits) {
  const float rate = GFI_MIN((float)payload_bits / used, 1);
  /* Short codes and codes of low rate work further from capacity. */
  const float margin = 1.12F + 0.35F * (1 - rate) * (1 - rate) + 5 / sqrtf(used);
  return GFI_MIN(1 - powf(1 - rate, margin), MAX_INFORMATION);
}

float gfi_choose_llr_scale(const void *floats, size_t count, size_t payload_bits) {
  sample s;
  take_sample(&s, floats, count);
  if (!s.count)
    return 0;
  const float used = (float)count * (float)s.count / (float)s.looked_at;
  const float target = threshold_information(used, payload_bits);
  float scale = 2.4F * sqrtf(-logf(1 - target)) / geometric_mean(&s);
  for (int round = 0; round < ROUNDS; round++) {
    const float step = newton_step(&s, scale, target);
    scale *= expf(step);
    if (fabsf(step) < 0.15F)
      break;
  }
  return scale;
}

void gfi_quantize(gfi_isa isa, const void *floats, size_t count, size_t payload_bits, int8_t *llr,
                  gfec_frame *frame) {
  const float scale =
      frame->llr_scale > 0 ? frame->llr_scale : gfi_choose_llr_scale(floats, count, payload_bits);
  frame->erased = frame->clipped = 0;
  GFI_KERNEL(measure, isa, quantize)
  (llr, floats, count, fminf(scale > 0 ? 4 * scale : 4, 0x1p127F), &frame->erased, &frame->clipped);
}

int8_t gfi_hard_llr(size_t used_bits, size_t payload_bits) {
  const float target = threshold_information((float)used_bits, payload_bits);
  int8_t steps = 1;
  while (1 - entropy_of(((float)steps + 0.5F) * ((float)steps + 0.5F) / 16) < target)
    steps++;
  return steps;
}
